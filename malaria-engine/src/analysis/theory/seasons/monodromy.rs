//! The growth of a few cases over a period: the spectral radius of the monodromy map, which is never formed.
//!
//! The map takes classical Runge-Kutta steps over the mesh. With delays, its vector holds the infected and then the record
//! of each step within the longest lag: every delayed quantity at the step's start, middle and end.

use std::iter::zip;

use malaria_core::ErrorKind;
use malaria_core::scheme::rk4;

use super::mesh::{Entry, Equations, INSET, Mesh, Step};
use crate::analysis::matrix::{self, Matrix};
use crate::error::{Error, Result};

/// The cases are rescaled once their size is this far from 1.
const LARGEST_SIZE: f64 = 1e60;
/// A logarithm of growth this large is so far from the threshold that two plain periods measure it well enough.
const CLEAR_GROWTH: f64 = 20.0;
/// The limit on the basis of Arnoldi's iteration.
const MOST_DIMENSIONS: usize = 80;
/// The relative change of the spectral radius at which that iteration ends.
const TOLERANCE: f64 = 1e-12;

/// The three times of a step at which the mesh has equations and a record has values.
#[derive(Clone, Copy)]
enum Node {
    Start,
    Middle,
    End,
}

pub(super) struct Monodromy<'a> {
    mesh: &'a Mesh,
    /// The infected that are held at 0. No equation reads them, and an error in them would never decay.
    ignored: &'a [usize],
    /// How many periods make up the map. A lag longer than the map would crowd its eigenvalues together.
    period_count: usize,
    /// How many steps before the period the vector has records of.
    past_steps: usize,
    /// One for each distinct lag above 0.
    readings: Vec<Readings>,
}

/// Where one lag reads the past.
struct Readings {
    /// The delayed quantities that have the lag.
    quantities: Vec<usize>,
    /// For the start, the middle and the end of each step.
    places: Vec<[Place; 3]>,
}

/// The times that a step covers.
struct Span {
    start: f64,
    length: f64,
}

/// A time in a record, as the weights of the parabola through its three values.
#[derive(Clone, Copy)]
struct Place {
    record: usize,
    weights: [f64; 3],
}

/// The working memory of one application of the map.
struct Integrator<'a> {
    map: &'a Monodromy<'a>,
    /// 1 over the divisor of `F`.
    share: f64,
    /// The record of each step, from the oldest that a lag reaches.
    records: Vec<f64>,
    /// The infected, the past value of each delayed quantity, and the sums over strata.
    inputs: Vec<f64>,
}

impl<'a> Monodromy<'a> {
    /// No step may be longer than a lag.
    pub(super) fn new(mesh: &'a Mesh, period: f64, ignored: &'a [usize]) -> Self {
        let mut lags: Vec<f64> = mesh.lags.iter().copied().filter(|&lag| lag > 0.0).collect();
        lags.sort_by(f64::total_cmp);
        lags.dedup();
        let longest_lag = lags.last().copied().unwrap_or(0.0);
        let period_count = (longest_lag / period).ceil().max(1.0) as usize;
        // The steps of the period, after those of earlier periods that a lag reaches. Each has a record.
        let mut spans = Vec::new();
        for periods_back in (0..=period_count).rev() {
            let shift = periods_back as f64 * period;
            spans.extend(
                mesh.steps.iter().map(|step| Span { start: step.start - shift, length: step.length }),
            );
        }
        let too_old = span_at(&spans, mesh.steps[0].start - longest_lag);
        spans.drain(..too_old);
        let place = |t: f64| {
            let record = span_at(&spans, t);
            let x = (t - spans[record].start) / spans[record].length;
            Place { record, weights: [(1.0 - x) * (1.0 - 2.0 * x), 4.0 * x * (1.0 - x), x * (2.0 * x - 1.0)] }
        };
        let readings = lags.iter().map(|&lag| {
            let places_of = |step: &Step| {
                [INSET, 0.5, 1.0 - INSET].map(|part| place(step.start + part * step.length - lag))
            };
            Readings {
                quantities: (0..mesh.lags.len()).filter(|&quantity| mesh.lags[quantity] == lag).collect(),
                places: mesh.steps.iter().map(places_of).collect(),
            }
        });
        Self {
            readings: readings.collect(),
            past_steps: spans.len() - mesh.steps.len(),
            mesh,
            ignored,
            period_count,
        }
    }

    fn record_len(&self) -> usize {
        3 * self.mesh.lags.len()
    }

    /// The logarithm of the spectral radius, with the counted new infections multiplied by `share`.
    pub(super) fn growth(&self, share: f64) -> Result<f64> {
        let infected_count = self.mesh.infected_count;
        let mut vector = vec![0.0; infected_count + self.past_steps * self.record_len()];
        vector[..infected_count].fill(1.0);
        // Two steps of power iteration give a rough growth and a rough eigenvector.
        self.apply(share, &mut vector);
        let rough_growth = self.apply(share, &mut vector);
        if rough_growth.abs() > CLEAR_GROWTH {
            return Ok(rough_growth);
        }
        // Each entry is measured against its size in this vector, since compartments differ by many orders of magnitude.
        let (infected, records) = vector.split_at(infected_count);
        let quantity_count = self.mesh.lags.len();
        let quantity_size =
            |quantity: usize| largest_magnitude(records.iter().skip(quantity).step_by(quantity_count));
        let quantity_sizes: Vec<f64> = (0..quantity_count).map(quantity_size).collect();
        let record_sizes = quantity_sizes.iter().copied().cycle().take(records.len());
        let sizes: Vec<f64> = infected.iter().map(|value| value.abs()).chain(record_sizes).collect();
        let relative = |vector: &[f64], factor: f64| {
            zip(vector, &sizes)
                .map(|(value, &size)| if size > 0.0 { factor * value / size } else { 0.0 })
                .collect()
        };
        // The map is divided by its rough growth, so that the iteration sees a radius near 1.
        let radius = dominant_eigenvalue(relative(&vector, 1.0), &|direction| {
            let mut image: Vec<f64> = zip(direction, &sizes).map(|(value, size)| value * size).collect();
            let size_before = largest_magnitude(image.iter());
            let growth = self.apply(share, &mut image);
            relative(&image, size_before * (growth - rough_growth).exp())
        })?;
        Ok(rough_growth + radius.ln())
    }

    /// Replaces a vector by its image with a largest entry of 1, and returns the logarithm of its growth.
    fn apply(&self, share: f64, vector: &mut [f64]) -> f64 {
        let mut growth = 0.0;
        normalise(vector, &mut []);
        let (cases, past) = vector.split_at_mut(self.mesh.infected_count);
        let mut integrator = Integrator { map: self, share, records: past.to_vec(), inputs: Vec::new() };
        let mut start_rows = vec![0.0; self.mesh.unknown_count()];
        let mut rows = start_rows.clone();
        for _ in 0..self.period_count {
            for (number, step) in self.mesh.steps.iter().enumerate() {
                integrator.step(number, step, cases, &mut start_rows, &mut rows);
                for &row in self.ignored {
                    cases[row] = 0.0;
                }
                let size = largest_magnitude(cases.iter());
                if size > LARGEST_SIZE || size > 0.0 && size < 1.0 / LARGEST_SIZE {
                    // Older records are never read again.
                    let first_needed = integrator.records.len().saturating_sub(2 * past.len());
                    growth += normalise(cases, &mut integrator.records[first_needed..]);
                }
            }
            integrator.records.drain(..integrator.records.len() - past.len());
        }
        past.copy_from_slice(&integrator.records);
        growth + normalise(cases, past)
    }
}

impl Integrator<'_> {
    /// Advances the cases over a step and its events, and adds its record. `start_rows` and `rows` are scratch space.
    fn step(
        &mut self,
        number: usize,
        step: &Step,
        cases: &mut [f64],
        start_rows: &mut [f64],
        rows: &mut [f64],
    ) {
        let before = cases.to_vec();
        self.evaluate(number, Node::Start, before.iter().copied(), start_rows);
        rows.copy_from_slice(start_rows);
        let step_per_weight = step.length / rk4::TOTAL_WEIGHT;
        add_multiple(cases, step_per_weight, start_rows);
        for stage in rk4::LATER_STAGES {
            let stage_step = step.length / stage.step_divisor;
            let node = if stage.step_divisor == 1.0 { Node::End } else { Node::Middle };
            self.inputs.clear();
            self.inputs.extend(zip(&before, &*rows).map(|(value, slope)| value + stage_step * slope));
            self.evaluate_inputs(number, node, rows);
            add_multiple(cases, stage.weight * step_per_weight, rows);
        }
        if self.map.record_len() > 0 {
            self.evaluate(number, Node::End, cases.iter().copied(), rows);
            let end_rows = rows.to_vec();
            // Hermite's cubic, at the middle of the step.
            let middle = (0..cases.len())
                .map(|i| before[i].midpoint(cases[i]) + step.length * (start_rows[i] - end_rows[i]) / 8.0);
            self.evaluate(number, Node::Middle, middle, rows);
            for node_rows in [&*start_rows, &*rows, &end_rows] {
                self.records.extend(&node_rows[cases.len()..]);
            }
        }
        for jump in &step.jumps {
            self.inputs.clear();
            self.inputs.extend(&*cases);
            self.read_past(number, Node::End);
            self.multiply(jump, cases);
        }
    }

    /// Fills `rows` with the slopes of the infected, followed by the present value of each delayed quantity.
    fn evaluate(&mut self, step: usize, node: Node, cases: impl Iterator<Item = f64>, rows: &mut [f64]) {
        self.inputs.clear();
        self.inputs.extend(cases);
        self.evaluate_inputs(step, node, rows);
    }

    /// The same for the cases that are already in `inputs`.
    fn evaluate_inputs(&mut self, step: usize, node: Node, rows: &mut [f64]) {
        let mesh = self.map.mesh;
        self.read_past(step, node);
        self.multiply(&mesh.equations[mesh.steps[step].equations + node as usize], rows);
    }

    /// Puts the past value of each delayed quantity in `inputs`.
    fn read_past(&mut self, step: usize, node: Node) {
        let mesh = self.map.mesh;
        self.inputs.resize(mesh.unknown_count(), 0.0);
        for readings in &self.map.readings {
            let Place { record, weights } = readings.places[step][node as usize];
            let record = &self.records[record * self.map.record_len()..];
            for &quantity in &readings.quantities {
                let values = record[quantity..].iter().step_by(mesh.lags.len());
                self.inputs[mesh.infected_count + quantity] =
                    zip(weights, values).map(|(weight, value)| weight * value).sum();
            }
        }
    }

    /// Multiplies `inputs` by the matrix of the equations.
    fn multiply(&mut self, equations: &Equations, rows: &mut [f64]) {
        let inputs = &mut self.inputs;
        inputs.resize(equations.input_count, 0.0);
        for &Entry { row, column, weight } in &equations.sums {
            inputs[row as usize] += weight * inputs[column as usize];
        }
        rows.fill(0.0);
        for (entries, factor) in [(&equations.counted, self.share), (&equations.others, 1.0)] {
            for &Entry { row, column, weight } in entries {
                rows[row as usize] += factor * weight * inputs[column as usize];
            }
        }
    }
}

/// The position of the last span that starts at or before a time, or else of the first.
fn span_at(spans: &[Span], t: f64) -> usize {
    spans.partition_point(|span| span.start <= t).saturating_sub(1)
}

fn largest_magnitude<'a>(values: impl Iterator<Item = &'a f64>) -> f64 {
    values.map(|value| value.abs()).fold(0.0, f64::max)
}

/// Divides two lists by their largest entry, and returns its logarithm.
fn normalise(first: &mut [f64], second: &mut [f64]) -> f64 {
    let size = largest_magnitude(first.iter().chain(&*second));
    if size > 0.0 {
        for value in first.iter_mut().chain(second) {
            *value /= size;
        }
    }
    size.ln()
}

fn add_multiple(sum: &mut [f64], factor: f64, terms: &[f64]) {
    for (entry, term) in zip(sum, terms) {
        *entry += factor * term;
    }
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    zip(first, second).map(|(a, b)| a * b).sum()
}

/// The largest size of an eigenvalue of a linear map, by Arnoldi's iteration.
fn dominant_eigenvalue(start: Vec<f64>, map: &dyn Fn(&[f64]) -> Vec<f64>) -> Result<f64> {
    let mut hessenberg = Matrix::zeros(MOST_DIMENSIONS + 1, MOST_DIMENSIONS);
    let mut basis: Vec<Vec<f64>> = Vec::new();
    let mut length = dot(&start, &start).sqrt();
    let mut next = start;
    let mut previous_radius = f64::NAN;
    for column in 0..MOST_DIMENSIONS {
        basis.push(next.iter().map(|entry| entry / length).collect());
        next = map(&basis[column]);
        // Gram-Schmidt is done twice, since one pass leaves rounding errors along the basis.
        for (row, direction) in basis.iter().enumerate().chain(basis.iter().enumerate()) {
            let part = dot(&next, direction);
            hessenberg[(row, column)] += part;
            add_multiple(&mut next, -part, direction);
        }
        length = dot(&next, &next).sqrt();
        hessenberg[(column + 1, column)] = length;
        if !length.is_finite() {
            break;
        }
        let projected = hessenberg.view((0, 0), (column + 1, column + 1)).into_owned();
        let radius = matrix::eigenvalues(&projected)?.iter().map(|value| value.norm()).fold(0.0, f64::max);
        if length <= TOLERANCE * radius || (radius - previous_radius).abs() <= TOLERANCE * radius {
            return Ok(radius);
        }
        previous_radius = radius;
    }
    Err(Error::new(
        ErrorKind::Stalled,
        "the iteration for the growth of infection over a period does not converge",
    ))
}
