//! The bootstrap particle filter, whose estimate of the stochastic process's likelihood is unbiased.
//!
//! At each time with observations, every particle is advanced and weighted by their density. The mean weight multiplies the estimate,
//! and the particles are resampled. A *row* is one time of the likelihood's sampling, and a *cell* is one sampled value in a row.

use std::collections::BTreeMap;

use malaria_chance::{Inputs, Method, Process, Reader};
use malaria_core::{ErrorKind, WarningKind};
use malaria_engine::{DynamicModel, Error, Model, Result, Variant, Warning};
use rand::RngExt;

use crate::chains::generator;
use crate::likelihood::{Likelihood, Reading};
use crate::lineage::Lineage;
use crate::weights::Weights;

const MOST_PARTICLES: usize = 10_000_000;
/// With fewer effective particles than this at some observation, the estimate and its standard error are both doubtful.
const FEW_PARTICLES: f64 = 5.0;

/// Called between steps. It returns an error to stop the filter, as when the job is cancelled.
type Proceed<'a> = &'a dyn Fn() -> Result<()>;

/// A model's stochastic process with its observations. In each method, `params` holds the values of all the model's parameters.
pub struct Filter<'a> {
    model: &'a Variant<DynamicModel>,
    likelihood: &'a Likelihood,
    process: Process,
    reader: Reader,
    particles: usize,
    /// For each time of the sampling, the records at it.
    records_by_row: Vec<Vec<usize>>,
    /// An incidence is the change in a count since an earlier cell. This maps each such cell to the last row that subtracts it.
    last_row_needing: BTreeMap<usize, usize>,
}

/// The result of one filter.
pub struct Filtered {
    pub ln_likelihood: f64,
    pub standard_error: f64,
    /// Whether a start or an event's value was not whole, and was rounded at random.
    pub has_rounded: bool,
    pub warnings: Vec<Warning>,
}

/// What a filter records beside its estimate, for the standard error and the warnings. Particle MCMC does without it.
struct Diagnostics<'a> {
    lineage: Lineage,
    /// The smallest effective number of particles so far.
    fewest_effective: f64,
    /// The first record of the row at which that occurred.
    worst_record: usize,
    /// Called with the number of rows that are done, and the number in all.
    progress: &'a dyn Fn(u64, u64),
    has_rounded: bool,
}

impl<'a> Filter<'a> {
    pub fn new(
        model: &'a Variant<DynamicModel>,
        method: Method,
        likelihood: &'a Likelihood,
        particles: usize,
    ) -> Result<Self> {
        if !(2..=MOST_PARTICLES).contains(&particles) {
            let message = format!("the number of particles must be from 2 to 10 million, not {particles}");
            return Err(Error::new(ErrorKind::Setting, message));
        }
        let times = &likelihood.sampling.times;
        let mut records_by_row = vec![Vec::new(); times.len()];
        let mut last_row_needing = BTreeMap::new();
        for (position, record) in likelihood.records.iter().enumerate() {
            let row = times.partition_point(|&time| time < record.time);
            records_by_row[row].push(position);
            for &reading in &likelihood.readings[position] {
                if let Reading::Change { start, .. } = reading {
                    let last_row = last_row_needing.entry(start).or_insert(row);
                    *last_row = row.max(*last_row);
                }
            }
        }
        let process = Process::new(model, method)?;
        let reader = process.reader(&likelihood.sampling.columns)?;
        Ok(Self { model, likelihood, process, reader, particles, records_by_row, last_row_needing })
    }

    /// The estimate with its standard error. If the filter collapses, the error is of the kind `Data` and names the observation.
    pub fn estimate(
        &self,
        params: &[f64],
        seed: u64,
        proceed: Proceed<'_>,
        progress: &dyn Fn(u64, u64),
    ) -> Result<Filtered> {
        let mut diagnostics = Diagnostics {
            lineage: Lineage::new(self.particles),
            fewest_effective: f64::INFINITY,
            worst_record: 0,
            progress,
            has_rounded: false,
        };
        let mut weights = Weights::default();
        let ln_likelihood = self.run(params, seed, proceed, &mut weights, Some(&mut diagnostics))?;

        let mut warnings = Vec::new();
        let effective = diagnostics.fewest_effective;
        if effective < FEW_PARTICLES {
            let fault = format!(
                "the filter nearly collapses, to an effective {effective:.1} particles, so its estimate is probably too low"
            );
            let message =
                self.likelihood.error(diagnostics.worst_record, ErrorKind::Data, &fault).message().to_owned();
            warnings.push(
                Warning::new(WarningKind::NotConverged, message)
                    .with_help("use more particles, or values that fit better"),
            );
        }
        if let Some(invalid) = weights.first_invalid {
            let message = format!("{} in some particles, which get no weight", invalid.message());
            warnings.push(
                Warning::new(WarningKind::FailedRuns, message)
                    .with_help("check the arguments in its `observe` line"),
            );
        }
        Ok(Filtered {
            ln_likelihood,
            standard_error: diagnostics.lineage.standard_error(),
            has_rounded: diagnostics.has_rounded,
            warnings,
        })
    }

    /// The estimate without its standard error and warnings.
    pub(crate) fn ln_likelihood(&self, params: &[f64], seed: u64, proceed: Proceed<'_>) -> Result<f64> {
        self.run(params, seed, proceed, &mut Weights::default(), None)
    }

    /// The cells of one run of the process, not conditioned on the observations.
    pub fn simulate(&self, params: &[f64], seed: u64, run: u64) -> Result<Vec<f64>> {
        let sampling = &self.likelihood.sampling;
        let proceed = &|| Ok(());
        let mut particle =
            self.process.start(&self.inputs(params, proceed)?, sampling.span.clone(), seed, run..run + 1)?;
        let mut cells = Vec::new();
        let mut row = Vec::new();
        for &time in &sampling.times {
            particle.advance(time, proceed)?;
            particle.read(&self.reader, &mut row);
            cells.extend(&row);
        }
        Ok(cells)
    }

    fn run(
        &self,
        params: &[f64],
        seed: u64,
        proceed: Proceed<'_>,
        weights: &mut Weights,
        mut diagnostics: Option<&mut Diagnostics<'_>>,
    ) -> Result<f64> {
        let sampling = &self.likelihood.sampling;
        let count = self.particles;
        let mut particles = self.process.start(
            &self.inputs(params, proceed)?,
            sampling.span.clone(),
            seed,
            0..count as u64,
        )?;
        let mut resampling_offsets = generator(seed, 0);
        let mut ln_likelihood = 0.0;
        // This row's first cell for every particle, then its second, and so on.
        let mut row_values = Vec::new();
        // Every particle's value of each cell that an incidence has yet to subtract.
        let mut period_starts: BTreeMap<usize, Vec<f64>> = BTreeMap::new();
        let mut ancestors = Vec::new();
        for (row, (&time, records)) in sampling.times.iter().zip(&self.records_by_row).enumerate() {
            proceed()?;
            particles.advance(time, proceed)?;
            particles.read(&self.reader, &mut row_values);
            let cells_of_row = sampling.cell(row, 0)..sampling.cell(row + 1, 0);
            let values_in_row = |cell: usize| &row_values[(cell - cells_of_row.start) * count..][..count];
            for (&cell, _) in self.last_row_needing.range(cells_of_row.clone()) {
                period_starts.insert(cell, values_in_row(cell).to_vec());
            }
            let Some(&first_record) = records.first() else { continue };

            let values_of = |cell: usize| {
                if cells_of_row.contains(&cell) { values_in_row(cell) } else { &period_starts[&cell] }
            };
            weights.weigh(self.likelihood, records, count, values_of, params)?;
            ln_likelihood += weights.ln_mean();
            weights.choose_ancestors(resampling_offsets.random(), &mut ancestors);
            particles.resample(&ancestors);
            // A particle inherits its ancestor's counts at the start of each open period.
            period_starts.retain(|cell, _| self.last_row_needing[cell] > row);
            for values in period_starts.values_mut() {
                *values = ancestors.iter().map(|&ancestor| values[ancestor]).collect();
            }
            if let Some(diagnostics) = &mut diagnostics {
                diagnostics.note_resampling(weights, &ancestors, first_record);
                diagnostics.has_rounded = particles.has_rounded();
                (diagnostics.progress)(row as u64 + 1, sampling.times.len() as u64);
            }
        }
        Ok(ln_likelihood)
    }

    /// The parameters and initial values of the process. A start at rest is found from the ODE, anew for each set of parameters.
    fn inputs(&self, params: &[f64], proceed: Proceed<'_>) -> Result<Inputs> {
        let given = Inputs::of(self.model);
        if self.model.lead_in().is_none() {
            return Ok(Inputs { params: params.to_vec(), ..given });
        }
        let mut model = self.model.clone();
        for param in (0..params.len()).filter(|&param| params[param] != given.params[param]) {
            model.set(&self.process.layout().param_name(param), params[param])?;
        }
        Inputs::at_start(&model, *self.likelihood.sampling.span.start(), proceed)
    }
}

impl Diagnostics<'_> {
    fn note_resampling(&mut self, weights: &Weights, ancestors: &[usize], record: usize) {
        self.lineage.weigh(&weights.relative, weights.total);
        self.lineage.resample(ancestors);
        let effective = weights.effective_count();
        if effective < self.fewest_effective {
            self.fewest_effective = effective;
            self.worst_record = record;
        }
    }
}
