//! The equations of equilibrium among the compartments that a branch occupies.

use super::family::Family;
use crate::analysis::matrix::{self, Factors, Matrix};
use crate::analysis::subsystem::Subsystem;
use crate::analysis::totals::Total;

const MOST_ITERATIONS: usize = 12;
/// Newton's method doubles its digits, so after a correction of this many units only rounding is left.
const LAST_CORRECTION: f64 = 1e-7;
/// A full step crosses at most this share of the range.
const SHARE_OF_RANGE: f64 = 0.01;
/// A full step changes a state, or a parameter near the low end of a wide range, by about this share of itself.
const SHARE_OF_VALUE: f64 = 0.15;
/// A smaller share of its group counts as this much when a state's change is measured.
const SMALL_SHARE: f64 = 1e-3;

#[derive(Clone, PartialEq)]
pub(super) struct Face {
    pub(super) is_disease_free: bool,
    /// The unknown states, in order.
    pub(super) occupied: Vec<usize>,
    /// The other states, in sets whose members all lead to each other.
    pub(super) empty_blocks: Vec<Vec<usize>>,
}

/// Newton's equations for a change of the occupied states and the parameter, which are one equation short.
pub(super) struct Linearized {
    pub(super) matrix: Matrix,
    residual: Vec<f64>,
}

/// The size of a full step in each coordinate, near one point. Lengths and angles are measured in these units.
pub(super) struct Units(pub(super) Vec<f64>);

impl Units {
    pub(super) fn at(family: &Family<'_>, point: &[f64]) -> Self {
        let (y, value) = split(point);
        let scales = family.probe.scales(y);
        // Many states that move together must not shorten the step.
        let share = SHARE_OF_VALUE * (family.whole.states.len() as f64 / 4.0).max(1.0).sqrt();
        let mut units = vec![1.0; point.len()];
        for &state in &family.whole.states {
            let group = scales[state] + SMALL_SHARE * family.initial_scales[state];
            units[state] = share * (y[state].abs() + SMALL_SHARE * group);
        }
        let varied = family.varied;
        let smallest = if varied.low > 0.0 { varied.low } else { SMALL_SHARE * varied.width() };
        units[y.len()] = (SHARE_OF_RANGE * varied.width()).min(SHARE_OF_VALUE * value.abs().max(smallest));
        Self(units)
    }

    pub(super) fn dot(&self, first: &[f64], second: &[f64]) -> f64 {
        first.iter().zip(second).zip(&self.0).map(|((a, b), unit)| (a / unit) * (b / unit)).sum()
    }

    pub(super) fn length(&self, direction: &[f64]) -> f64 {
        self.dot(direction, direction).sqrt()
    }

    pub(super) fn cosine(&self, first: &[f64], second: &[f64]) -> f64 {
        self.dot(first, second) / (self.length(first) * self.length(second))
    }

    pub(super) fn normalized(&self, direction: &[f64]) -> Vec<f64> {
        let length = self.length(direction);
        direction.iter().map(|entry| entry / length).collect()
    }
}

/// A point's state and its value of the parameter.
pub(super) fn split(point: &[f64]) -> (&[f64], f64) {
    (&point[..point.len() - 1], point[point.len() - 1])
}

/// `point + distance * direction`.
pub(super) fn moved(point: &[f64], distance: f64, direction: &[f64]) -> Vec<f64> {
    point.iter().zip(direction).map(|(start, slope)| start + distance * slope).collect()
}

/// The direction from one point to another.
pub(super) fn chord(from: &[f64], to: &[f64]) -> Vec<f64> {
    moved(to, -1.0, from)
}

/// The direction in which only the parameter changes, for points of this length.
pub(super) fn along_parameter(len: usize) -> Vec<f64> {
    (0..len).map(|coordinate| f64::from(coordinate + 1 == len)).collect()
}

impl Face {
    /// The smallest face that holds a state and that the model does not leave.
    pub(super) fn around(family: &mut Family<'_>, y: &[f64]) -> Option<Self> {
        family.set(family.varied.generic_value()).ok()?;
        let has_cases = family.probe.infected_states().iter().any(|&state| y[state] != 0.0);
        let is_disease_free = family.disease_free.is_ok() && !has_cases;
        let system = family.system(is_disease_free);
        let keeps_total = |state: usize| system.row_of(state).is_some_and(|row| system.is_replaced(row));
        let (mut occupied, mut empty): (Vec<usize>, Vec<usize>) =
            family.whole.states.iter().partition(|&&state| y[state] != 0.0 || keeps_total(state));
        loop {
            let generic = family.probe.scatter(y, &occupied, 0);
            let f = family.probe.rhs(&generic);
            let mut filled: Vec<usize> = empty.extract_if(.., |&mut state| f[state] != 0.0).collect();
            if filled.is_empty() {
                let blocks = family.probe.jacobian(&generic, &empty).map(|among| matrix::blocks(&among));
                let states_of = |block: Vec<usize>| block.into_iter().map(|row| empty[row]).collect();
                let empty_blocks: Vec<Vec<usize>> =
                    blocks.unwrap_or_default().into_iter().map(states_of).collect();
                // Vars have no boundary at 0, and several of them may circle it.
                let can_circle = |block: &&Vec<usize>| {
                    block.len() > 1 && block.iter().all(|&state| family.probe.signed[state])
                };
                filled.extend(empty_blocks.iter().filter(can_circle).flatten());
                if filled.is_empty() {
                    occupied.sort_unstable();
                    return Some(Self { is_disease_free, occupied, empty_blocks });
                }
                empty.retain(|state| !filled.contains(state));
            }
            occupied.extend(filled);
        }
    }

    /// The occupied states, with the conserved totals among them.
    pub(super) fn subsystem(&self, family: &Family<'_>) -> Subsystem {
        let system = family.system(self.is_disease_free);
        let restricted = |total: &Total| {
            let row = self.occupied.binary_search(&system.states[total.row]).ok()?;
            let weight = |&state: &usize| system.row_of(state).map_or(0.0, |row| total.weights[row]);
            Some(Total { row, weights: self.occupied.iter().map(weight).collect() })
        };
        Subsystem {
            states: self.occupied.clone(),
            totals: system.totals.iter().filter_map(restricted).collect(),
        }
    }

    pub(super) fn linearize(&self, family: &mut Family<'_>, point: &[f64]) -> Option<Linearized> {
        let (y, value) = split(point);
        family.set(value).ok()?;
        let jacobian = family.probe.jacobian(y, &self.occupied).ok()?;
        let zeros = vec![0.0; point.len()];
        let f_slopes = family.derivatives(y, &along_parameter(point.len()), &zeros);
        let f_slopes: Vec<f64> = f_slopes.iter().map(|f| f.value.slope).collect();
        let f = family.probe.rhs(y);

        let (anchor, anchor_slopes): (Vec<f64>, Vec<f64>) =
            family.anchor(self.is_disease_free).iter().map(|entry| (entry.value, entry.slope)).unzip();
        let residual = self.residual(family, &f, y, &anchor)?;
        let mut by_parameter = self.residual(family, &f_slopes, &zeros, &anchor_slopes)?;
        let size = self.occupied.len();
        let mut matrix = self.subsystem(family).newton_matrix(&jacobian, 0.0).resize(size + 1, size + 1, 0.0);
        if family.weights_vary {
            // The weights come from an elimination and not from a formula, so their slope is a difference quotient.
            let nudge = 1e-7 * family.varied.width().copysign(family.varied.generic_value() - value);
            family.set(value + nudge).ok()?;
            let nudged = self.residual(family, &f, y, &anchor)?;
            for (row, slope) in by_parameter.iter_mut().enumerate() {
                *slope += (nudged[row] - residual[row]) / nudge;
            }
            family.set(value).ok()?;
        }
        for (row, slope) in by_parameter.into_iter().enumerate() {
            matrix[(row, size)] = -slope;
        }
        Some(Linearized { matrix, residual })
    }

    /// The occupied rows of [`Subsystem::residual`]. The totals count the anchor's members in empty states too.
    fn residual(&self, family: &Family<'_>, f: &[f64], y: &[f64], anchor: &[f64]) -> Option<Vec<f64>> {
        let system = family.system(self.is_disease_free);
        let residual = system.residual(f, y, anchor);
        self.occupied.iter().map(|&state| Some(residual[system.row_of(state)?])).collect()
    }

    /// The equilibrium near `guess` in the plane through it that is normal to a direction.
    pub(super) fn correct(
        &self,
        family: &mut Family<'_>,
        guess: &[f64],
        normal: &[f64],
        units: &Units,
    ) -> Option<Vec<f64>> {
        let holds_parameter = split(normal).0.iter().all(|&entry| entry == 0.0);
        let mut point = guess.to_vec();
        for _ in 0..MOST_ITERATIONS {
            let Linearized { matrix, mut residual } = self.linearize(family, &point)?;
            if residual.iter().all(|&entry| entry == 0.0) {
                return Some(point);
            }
            residual.push(0.0);
            let mut change = self.solve(matrix, &residual, normal, units)?;
            if holds_parameter {
                change[point.len() - 1] = 0.0;
            }
            point = moved(&point, 1.0, &change);
            if units.length(&change) < LAST_CORRECTION {
                return Some(point);
            }
        }
        None
    }

    /// The branch's direction at a point, on the side of `forwards`.
    pub(super) fn tangent(
        &self,
        family: &mut Family<'_>,
        point: &[f64],
        forwards: &[f64],
        units: &Units,
    ) -> Option<Vec<f64>> {
        let Linearized { matrix, .. } = self.linearize(family, point)?;
        let right = along_parameter(self.occupied.len() + 1);
        Some(units.normalized(&self.solve(matrix, &right, forwards, units)?))
    }

    /// Solves Newton's equations, with the component along `normal` as the last one.
    fn solve(&self, mut matrix: Matrix, right: &[f64], normal: &[f64], units: &Units) -> Option<Vec<f64>> {
        let coordinates: Vec<usize> = self.occupied.iter().copied().chain([normal.len() - 1]).collect();
        for (column, &coordinate) in coordinates.iter().enumerate() {
            matrix[(self.occupied.len(), column)] =
                normal[coordinate] / units.0[coordinate] / units.0[coordinate];
        }
        let scales = coordinates.iter().map(|&coordinate| units.0[coordinate]).collect();
        let solution = Factors::equilibrated(&matrix, scales).solve(right)?;
        let mut direction = vec![0.0; normal.len()];
        for (&coordinate, entry) in coordinates.iter().zip(solution) {
            direction[coordinate] = entry;
        }
        Some(direction)
    }
}
