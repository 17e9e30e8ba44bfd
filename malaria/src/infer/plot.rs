//! A posterior as a figure.

use malaria_engine::studies::quantiles;
use malaria_infer::generator;
use malaria_plot::{Axis, Band, LinePanel, Panel, Scale, Series, Style};

use super::posterior::Posterior;
use crate::data::DRAW_LABELS;
use crate::failure::Outcome;
use crate::figure::Figure;
use crate::prediction_plot::{REPLICATES, prediction_panels};

/// Further parameters are in the summary only.
const MOST_PARAMETERS: usize = 12;
/// The model is run at no more draws than this, and each run gives several replicates.
const MOST_RUNS: usize = 250;
const MOST_BINS: usize = 40;
/// The number of straight pieces that a prior is drawn in.
const PRIOR_PIECES: u32 = 100;

impl Posterior {
    /// A panel for each observed column, with the observations that the posterior predicts over those that were made. Then one for
    /// each parameter, with its draws and its prior.
    ///
    /// # Errors
    ///
    /// If the model cannot be run at one of the draws.
    pub fn figure(&self) -> Outcome<Figure> {
        let problem = &self.problem;
        let mut panels =
            prediction_panels(&problem.model, &problem.likelihood, &self.replicates()?, problem.epoch);
        panels.extend(
            (0..self.parameters.len().min(MOST_PARAMETERS)).map(|unknown| self.marginal_panel(unknown)),
        );
        let remark = if self.converged { "" } else { ", not converged" };
        Ok(Figure::new(format!("{}: {} draws{remark}", problem.model.name(), self.draw_count()), panels))
    }

    /// Sets of observations from the posterior predictive distribution. A stochastic run starts afresh, and no observation steers it.
    fn replicates(&self) -> Outcome<Vec<Vec<f64>>> {
        let problem = &self.problem;
        let ode = problem.of_ode(&|| false);
        let filter = problem.filter()?;
        let mut generator = generator(problem.seed, u64::MAX);
        let runs = self.draw_count().min(MOST_RUNS);
        let mut replicates = Vec::new();
        for run in 0..runs {
            let values: Vec<f64> =
                self.draws.row(run * self.draw_count() / runs).skip(DRAW_LABELS.len()).collect();
            let params = problem.priors.params(&values);
            let cells = match &filter {
                Some(filter) => filter.simulate(&params, problem.seed, run as u64)?,
                None => ode.cells(&params)?,
            };
            for _ in 0..REPLICATES.div_ceil(runs) {
                replicates.push(problem.likelihood.replicate(&cells, &params, &mut generator)?);
            }
        }
        Ok(replicates)
    }

    /// A histogram of all but the outermost draws, scaled as a density.
    fn marginal_panel(&self, unknown: usize) -> Panel {
        let name = &self.parameters[unknown].0;
        let draws = &self.draws[name.as_str()];
        let ends = quantiles(draws, &[0.001, 0.999]);
        let low = ends[0];
        let range = (ends[1] - low).max(1e-9 * low.abs()).max(f64::MIN_POSITIVE);
        let mut counts = vec![0.0; draws.len().isqrt().min(MOST_BINS)];
        let width = range / counts.len() as f64;
        for &draw in draws.iter().filter(|&&draw| draw >= low) {
            if let Some(count) = counts.get_mut(((draw - low) / width) as usize) {
                *count += 1.0;
            }
        }
        let mut histogram = Band { name: "posterior".to_owned(), points: Vec::new() };
        for (bin, count) in counts.into_iter().enumerate() {
            let density = count / (width * draws.len() as f64);
            histogram.points.extend([bin, bin + 1].map(|edge| (low + width * edge as f64, 0.0, density)));
        }
        let outline = histogram.points.iter().map(|&(x, _, density)| (x, density)).collect();
        let mut series = vec![Series::new("posterior", Style::Line, outline)];
        let prior = (0..=PRIOR_PIECES).map(|piece| {
            let x = low + range * f64::from(piece) / f64::from(PRIOR_PIECES);
            Some((x, self.problem.priors.marginal_density(unknown, x)?))
        });
        series.extend(prior.collect::<Option<_>>().map(|points| Series::new("prior", Style::Guide, points)));
        Panel::Lines(LinePanel {
            title: name.clone(),
            x: Axis::new(name, Scale::Linear),
            y: Axis::new("density", Scale::Linear),
            series,
            bands: vec![histogram],
        })
    }
}
