//! The part that the fast states have in one step of the whole model.
//!
//! They are followed through the step first, and the other states then take the step with those values at its stages.
//! If the fast states read any slow ones, those are predicted for that first pass, and a second pass on their computed
//! course corrects it.

use std::f64::consts::PI;

use super::selection::select;
use super::substeps::{Passage, Substeps};
use super::subsystem::Subsystem;
use crate::run::{Piece, Run};
use crate::vectors::{error_ratio, interpolate};

/// The share of the tolerance that a substep may use. A step holds many, and a polynomial must then fit them all.
const SUBSTEP_SHARE: f64 = 0.1;
/// The course of the fast states is sampled at the ends of this many parts of a step.
const SAMPLE_GAPS: usize = 16;
/// The degrees that their polynomial may have. Each must divide the number above.
const DEGREES: [usize; 2] = [4, 8];
/// A polynomial whose error is within this share of the tolerance needs no higher degree.
const GOOD_FIT: f64 = 0.5;
/// The course of the slow states in one step predicts that in a next step of up to this many times its length.
const LONGEST_EXTRAPOLATION: f64 = 2.0;
/// One operation of a subsystem takes as long as this many of a whole model, which are done in vectors.
const COST_OF_AN_OPERATION: f64 = 4.0;

pub(in crate::drive) struct FastStates {
    subsystem: Subsystem,
    substeps: Substeps,
    /// Their values at the start of the step, their absolute tolerances in substeps, and room for their values.
    start: Vec<f64>,
    floors: Vec<f64>,
    values: Vec<f64>,
    /// The course of the slow states that they read, in this attempt and in the last step that was kept.
    inputs: Piece,
    previous_inputs: Option<Piece>,
    /// Their polynomial over the step.
    fitted: Piece,
}

impl FastStates {
    /// The states of `present` and further fast ones, if separating those would lengthen the steps.
    pub(in crate::drive) fn select(run: &mut Run<'_>, present: Option<&Self>) -> Option<Self> {
        let subsystem = select(run, present.map_or(&[], Self::states))?;
        Some(Self {
            values: vec![0.0; subsystem.states.len()],
            subsystem,
            substeps: Substeps::default(),
            start: Vec::new(),
            floors: Vec::new(),
            inputs: Piece::default(),
            previous_inputs: None,
            fitted: Piece::default(),
        })
    }

    pub(in crate::drive) fn states(&self) -> &[usize] {
        &self.subsystem.states
    }

    pub(in crate::drive) fn is_still_valid(&self, run: &Run<'_>) -> bool {
        self.subsystem.is_still_valid(&run.machine)
    }

    pub(in crate::drive) fn reads_slow_states(&self) -> bool {
        !self.subsystem.inputs.is_empty()
    }

    /// The cost of the substeps since the last call, in evaluations of the whole model.
    pub(in crate::drive) fn take_cost(&mut self) -> f64 {
        std::mem::take(&mut self.substeps.evaluations) as f64 * self.subsystem.share * COST_OF_AN_OPERATION
    }

    /// The first pass through a step of `h`, from the slopes and the absolute tolerances of all states. False if it fails.
    pub(in crate::drive) fn predict(
        &mut self,
        run: &Run<'_>,
        h: f64,
        slopes: &[f64],
        floors: &[f64],
        relative: f64,
    ) -> bool {
        let Subsystem { states, inputs, .. } = &self.subsystem;
        self.start = states.iter().map(|&state| run.y[state]).collect();
        self.floors = states.iter().map(|&state| SUBSTEP_SHARE * floors[state]).collect();
        match &self.previous_inputs {
            Some(previous) if previous.end == run.t && h <= LONGEST_EXTRAPOLATION * previous.unit => {
                self.inputs.clone_from(previous)
            }
            _ => {
                self.inputs.begin(run.t, 1.0, 1);
                for row in [&run.y[..], slopes] {
                    self.inputs.coefficients.extend(inputs.iter().map(|&input| row[input]));
                }
            }
        }
        self.subsystem.refresh(&run.machine);
        self.follow(run, h, relative)
    }

    /// The second pass, on the course of the slow states in the run's piece. False if it fails.
    pub(in crate::drive) fn correct(&mut self, run: &Run<'_>, h: f64, relative: f64) -> bool {
        self.inputs.begin(run.t, run.piece.unit, run.piece.order);
        for row in run.piece.coefficients.chunks_exact(run.y.len()) {
            self.inputs.coefficients.extend(self.subsystem.inputs.iter().map(|&input| row[input]));
        }
        self.follow(run, h, relative)
    }

    fn follow(&mut self, run: &Run<'_>, h: f64, relative: f64) -> bool {
        let relative = (SUBSTEP_SHARE * relative).max(1e-15);
        let passage =
            Passage { t: run.t, h, start: &self.start, floors: &self.floors, relative, inputs: &self.inputs };
        self.substeps.follow(&mut self.subsystem, &run.machine, passage)
    }

    /// Writes their values at time `t` into a whole state.
    pub(in crate::drive) fn write_values(&mut self, t: f64, y: &mut [f64]) {
        self.substeps.at(t, &mut self.values);
        for (&state, &value) in self.subsystem.states.iter().zip(&self.values) {
            y[state] = value;
        }
    }

    /// Fits a polynomial to their course over a step of `h` from `t`, through Chebyshev's extreme points. Returns its
    /// error as a multiple of the tolerance.
    pub(in crate::drive) fn fit(&mut self, t: f64, h: f64, relative: f64) -> f64 {
        let shares: Vec<f64> =
            (0..=SAMPLE_GAPS).map(|i| (1.0 - (PI * i as f64 / SAMPLE_GAPS as f64).cos()) / 2.0).collect();
        let mut samples = vec![self.start.clone(); shares.len()];
        for (share, sample) in shares.iter().zip(&mut samples).skip(1) {
            self.substeps.at(t + share * h, sample);
        }
        let floors: Vec<f64> = self.floors.iter().map(|floor| floor / SUBSTEP_SHARE).collect();
        let mut ratio = f64::INFINITY;
        for degree in DEGREES {
            let stride = SAMPLE_GAPS / degree;
            self.fitted.begin(t, h, degree);
            self.fitted.coefficients.extend(samples.iter().step_by(stride).flatten());
            let nodes: Vec<f64> = shares.iter().copied().step_by(stride).collect();
            interpolate(&nodes, &mut self.fitted.coefficients);
            ratio = 0.0;
            for (share, sample) in shares.iter().zip(&samples) {
                self.fitted.after(share * h, &mut self.values);
                for (error, value) in self.values.iter_mut().zip(sample) {
                    *error -= value;
                }
                ratio = ratio.max(error_ratio(&self.values, [&self.start, sample], &floors, relative));
            }
            if ratio <= GOOD_FIT {
                break;
            }
        }
        ratio
    }

    /// Puts the fitted polynomial in their place in the piece of the whole state.
    pub(in crate::drive) fn write_polynomial(&self, piece: &mut Piece) {
        let all_states = piece.states();
        piece.order = self.fitted.order;
        piece.coefficients.resize((piece.order + 1) * all_states, 0.0);
        let fitted_rows = self.fitted.coefficients.chunks_exact(self.start.len());
        for (row, fitted_row) in piece.coefficients.chunks_exact_mut(all_states).zip(fitted_rows) {
            for (&state, &coefficient) in self.subsystem.states.iter().zip(fitted_row) {
                row[state] = coefficient;
            }
        }
    }

    /// Takes note that the step was kept as far as `end`, and whether the course of the states goes on smoothly from it.
    pub(in crate::drive) fn accept(&mut self, end: f64, goes_on_smoothly: bool) {
        self.inputs.end = end;
        self.previous_inputs = (goes_on_smoothly && self.reads_slow_states()).then(|| self.inputs.clone());
    }
}
