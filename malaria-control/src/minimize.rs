//! Limited-memory BFGS within bounds, by projection (Kelley 1999, section 5.5).
//!
//! A general routine would treat all unknowns alike. Here their scales differ as the mesh's intervals and the
//! Hamiltonian's curvature do, and the test for the end is the gap of the minimum principle.

use std::collections::VecDeque;

use malaria_engine::Result;

use crate::gap::saving;

const REMEMBERED_STEPS: usize = 12;
/// The share of the predicted fall that a step must achieve (Armijo's rule).
const SUFFICIENT_FALL: f64 = 1e-4;
const MOST_CUTS: usize = 30;
/// The number of iterations over which progress is judged.
const PATIENCE: usize = 10;

pub(crate) trait Objective {
    /// Infinite where there is none.
    fn value(&mut self, point: &[f64]) -> Result<f64>;

    /// At the point whose value was last taken.
    fn gradient(&mut self, point: &[f64]) -> Vec<f64>;
}

#[derive(Clone, Copy)]
pub(crate) struct Unknown {
    pub(crate) low: f64,
    pub(crate) high: f64,
    /// An estimate of the second derivative by it, which may be 0.
    pub(crate) curvature: f64,
    /// A positive stand-in for that, from which the quasi-Newton matrix starts.
    pub(crate) metric: f64,
}

/// A step and the change of the gradient over it.
struct Secant {
    step: Vec<f64>,
    change: Vec<f64>,
}

/// Moves the point until less than `enough` is left to gain, and gives the value's fall.
pub(crate) fn minimize(
    objective: &mut dyn Objective,
    point: &mut Vec<f64>,
    unknowns: &[Unknown],
    enough: f64,
    most_iterations: usize,
) -> Result<f64> {
    let mut values = vec![objective.value(point)?];
    let mut gradient = objective.gradient(point);
    let mut secants: VecDeque<Secant> = VecDeque::new();
    // The length of a step that no secant gives a scale to.
    let mut reach = 1.0;
    for iteration in 0..most_iterations {
        let value = values[values.len() - 1];
        let saving_of = |i: usize| {
            let Unknown { low, high, curvature, .. } = unknowns[i];
            saving(gradient[i], curvature, point[i], low, high)
        };
        let has_stalled = values.len() > PATIENCE && values[values.len() - 1 - PATIENCE] - value < enough;
        if has_stalled || iteration > 0 && (0..point.len()).map(saving_of).sum::<f64>() <= enough {
            break;
        }
        let (direction, is_scaled) = direction(point, &gradient, unknowns, &secants);
        let first_length = if is_scaled { 1.0 } else { reach };
        let Some(found) = search(objective, point, value, &gradient, &direction, unknowns, first_length)?
        else {
            if secants.is_empty() {
                break;
            }
            secants.clear();
            continue;
        };
        if !is_scaled {
            reach = if found.length == first_length { 4.0 * reach } else { found.length };
        }
        let new_gradient = objective.gradient(&found.point);
        let secant =
            Secant { step: difference(&found.point, point), change: difference(&new_gradient, &gradient) };
        // Where the cost is concave, earlier secants would keep the steps short.
        if dot(&secant.step, &secant.change) <= 0.0 {
            secants.clear();
        } else {
            secants.push_front(secant);
            secants.truncate(REMEMBERED_STEPS);
        }
        *point = found.point;
        gradient = new_gradient;
        values.push(found.value);
    }
    Ok(values[0] - values[values.len() - 1])
}

/// The two-loop recursion, among the unknowns that no bound holds. The flag says whether any secant took part.
fn direction(
    point: &[f64],
    gradient: &[f64],
    unknowns: &[Unknown],
    secants: &VecDeque<Secant>,
) -> (Vec<f64>, bool) {
    let is_free = |&i: &usize| {
        let Unknown { low, high, .. } = unknowns[i];
        !(point[i] <= low && gradient[i] >= 0.0 || point[i] >= high && gradient[i] <= 0.0)
    };
    let free: Vec<usize> = (0..point.len()).filter(is_free).collect();
    let pick = |all: &[f64]| -> Vec<f64> { free.iter().map(|&i| all[i]).collect() };
    let over_metric = |list: &[f64]| -> Vec<f64> {
        list.iter().zip(&free).map(|(entry, &i)| entry / unknowns[i].metric).collect()
    };

    let mut remainder = pick(gradient);
    let mut used: Vec<(Secant, f64, f64)> = Vec::new();
    for secant in secants {
        let among_free = Secant { step: pick(&secant.step), change: pick(&secant.change) };
        let curvature = dot(&among_free.step, &among_free.change);
        if curvature > 1e-3 * dot(&secant.step, &secant.change) {
            let coefficient = dot(&among_free.step, &remainder) / curvature;
            add_multiple(&mut remainder, -coefficient, &among_free.change);
            used.push((among_free, curvature, coefficient));
        }
    }
    let scale = used
        .first()
        .map_or(1.0, |(latest, curvature, _)| curvature / dot(&latest.change, &over_metric(&latest.change)));
    let mut ascent: Vec<f64> = over_metric(&remainder).iter().map(|entry| scale * entry).collect();
    for (secant, curvature, coefficient) in used.iter().rev() {
        let correction = coefficient - dot(&secant.change, &ascent) / curvature;
        add_multiple(&mut ascent, correction, &secant.step);
    }
    let mut direction = vec![0.0; point.len()];
    for (&i, entry) in free.iter().zip(ascent) {
        direction[i] = -entry;
    }
    (direction, !used.is_empty())
}

struct Found {
    point: Vec<f64>,
    value: f64,
    length: f64,
}

/// Shortens a step that is projected into the bounds, until the value falls enough.
fn search(
    objective: &mut dyn Objective,
    start: &[f64],
    start_value: f64,
    gradient: &[f64],
    direction: &[f64],
    unknowns: &[Unknown],
    mut length: f64,
) -> Result<Option<Found>> {
    for _ in 0..MOST_CUTS {
        let projected =
            |i: usize| (start[i] + length * direction[i]).clamp(unknowns[i].low, unknowns[i].high);
        let point: Vec<f64> = (0..start.len()).map(projected).collect();
        let predicted = -dot(gradient, &difference(&point, start));
        if predicted.is_nan() || predicted.abs() <= 1e-16 * start_value.abs() {
            break;
        }
        if predicted > 0.0 {
            let value = objective.value(&point)?;
            if start_value - value >= SUFFICIENT_FALL * predicted {
                return Ok(Some(Found { point, value, length }));
            }
        }
        length *= 0.3;
    }
    Ok(None)
}

fn dot(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(a, b)| a * b).sum()
}

fn difference(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().zip(second).map(|(a, b)| a - b).collect()
}

fn add_multiple(sum: &mut [f64], factor: f64, term: &[f64]) {
    for (entry, added) in sum.iter_mut().zip(term) {
        *entry += factor * added;
    }
}
