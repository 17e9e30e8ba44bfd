//! Follows a subsystem through one step of the whole model.

use super::subsystem::Subsystem;
use crate::drive::dormand_prince::{NODES, Stages, next_step};
use crate::machine::Machine;
use crate::run::Piece;
use crate::run::grid::slack;
use crate::vectors::{all_finite, error_ratio};

/// After this many attempts at substeps, the step is too long.
const MOST_ATTEMPTS: usize = 2000;

/// What a subsystem is followed through.
#[derive(Clone, Copy)]
pub(super) struct Passage<'a> {
    pub(super) t: f64,
    pub(super) h: f64,
    /// The subsystem's states at `t`, and their absolute tolerances.
    pub(super) start: &'a [f64],
    pub(super) floors: &'a [f64],
    pub(super) relative: f64,
    /// The course of its inputs.
    pub(super) inputs: &'a Piece,
}

#[derive(Default)]
pub(super) struct Substeps {
    /// The substep to try next, or 0.
    step: f64,
    stages: Stages,
    /// The first `count` are those of the last passage.
    pieces: Vec<Piece>,
    count: usize,
    pub(super) evaluations: usize,
}

impl Substeps {
    /// False if it cannot get to the end.
    pub(super) fn follow(
        &mut self,
        subsystem: &mut Subsystem,
        machine: &Machine<'_>,
        passage: Passage<'_>,
    ) -> bool {
        let mut slopes_at = |t: f64, y: &[f64], slopes: &mut [f64]| {
            passage.inputs.at(t, subsystem.input_values());
            subsystem.evaluate(machine, t, y, slopes);
        };
        let end = passage.t + passage.h;
        let mut t = passage.t;
        let mut y = passage.start.to_vec();
        let mut next = y.clone();
        let mut errors = y.clone();
        self.count = 0;
        self.stages.resize(y.len());
        slopes_at(t, &y, &mut self.stages.slopes[0]);
        for _ in 0..MOST_ATTEMPTS {
            let is_last = self.step == 0.0 || t + self.step >= end - slack(end);
            let h = if is_last { end - t } else { (t + self.step) - t };
            for (stage, node) in NODES.into_iter().enumerate().skip(1) {
                self.stages.write_state(stage, h, &y, &mut next);
                slopes_at(t + node * h, &next, &mut self.stages.slopes[stage]);
            }
            self.evaluations += NODES.len() - 1;
            self.stages.write_errors(h, &mut errors);
            let ratio = if all_finite(&next) {
                error_ratio(&errors, [&y, &next], passage.floors, passage.relative)
            } else {
                f64::INFINITY
            };
            // A substep that only the end cut short says little about the next.
            self.step = if is_last && ratio <= 1.0 {
                self.step.max(next_step(h, ratio))
            } else {
                next_step(h, ratio)
            };
            if ratio > 1.0 {
                if self.step <= slack(t) {
                    break;
                }
                continue;
            }
            self.pieces.resize_with(self.pieces.len().max(self.count + 1), Piece::default);
            self.stages.write_piece(t, h, [&y, &next], &mut self.pieces[self.count]);
            self.count += 1;
            if is_last {
                return true;
            }
            t += h;
            std::mem::swap(&mut y, &mut next);
            self.stages.advance();
        }
        self.step = 0.0;
        false
    }

    /// The subsystem's states at a time within the last passage.
    pub(super) fn at(&self, t: f64, y: &mut [f64]) {
        let pieces = &self.pieces[..self.count];
        pieces[pieces.partition_point(|piece| piece.start <= t).saturating_sub(1)].at(t, y);
    }
}
