//! Steps along a branch: a prediction along the tangent, and a correction normal to it.
//!
//! A *point* is a state followed by the parameter's value, and a [`Node`] is an equilibrium with its tangent. The
//! [`Face`] says which compartments are occupied along the branch. The others stay at 0.

use super::face::{Face, Units, along_parameter, chord, moved, split};
use super::family::Family;
use super::node::Node;
use crate::error::Result;

/// Steps are measured in [`Units`], in which the longest is 1.
const FIRST_STEP: f64 = 0.25;
const SHORTEST_STEP: f64 = 1e-8;
/// The step that passes a switch of the model.
const CORNER_STEP: f64 = 1e-4;
/// The tangent may turn by about 14 degrees in a step.
const LEAST_COSINE: f64 = 0.97;
/// After a turn of less than about 6 degrees, the step is doubled.
const STRAIGHT_COSINE: f64 = 0.995;
const MOST_NODES: usize = 5000;
/// Growth by this factor is taken to be without bound, once the parameter has all but stopped.
const UNBOUNDED_GROWTH: f64 = 1e6;
/// The parameter has all but stopped where its part of the tangent is less than this.
const STOPPED: f64 = 1e-6;
/// A state this many units below 0 is 0 but for rounding.
const ROUNDING: f64 = 1e-9;
/// Where no further step succeeds, a compartment or the rest of the range counts as 0 below this many units.
const NEGLIGIBLE: f64 = 1e-4;

/// Cases that fall below this share of their population approach 0 without reaching it, as under an incidence of `I^p`.
const VANISHED: f64 = 1e-100;

/// Why a branch goes no further.
pub(super) enum End {
    /// The parameter has reached an end of its range.
    OfRange,
    /// It has reached the goal at this position in [`Follower::goals`].
    Goal(usize),
    /// Some compartments have emptied. This is the last point with those set to 0, where another branch may pass.
    Emptied(Vec<f64>),
    /// A state grows without bound as the parameter nears some value.
    Unbounded,
    /// The cases tend to 0 faster than any power of the parameter's distance from some value.
    Vanished,
    /// No step succeeds, or there are too many nodes.
    Stalled,
}

pub(super) struct Follower<'s, 'a> {
    pub(super) family: &'s mut Family<'a>,
    pub(super) face: &'s Face,
    /// Nodes at which the branch may end, each with the tangent that it would arrive with.
    pub(super) goals: &'s [Node],
    /// Fails once the job is cancelled.
    pub(super) proceed: &'s dyn Fn() -> Result<()>,
}

impl Follower<'_, '_> {
    /// The nodes from `start` on, in the direction of its tangent.
    pub(super) fn follow(&mut self, start: Node) -> Result<(Vec<Node>, End)> {
        let start_scales = self.family.probe.scales(start.state());
        let mut nodes = vec![start];
        let mut step = FIRST_STEP;
        let end = loop {
            (self.proceed)()?;
            let last = &nodes[nodes.len() - 1];
            let units = Units::at(self.family, &last.point);
            let has_blown_up = |&state: &usize| {
                let usual = start_scales[state].max(self.family.initial_scales[state]);
                last.point[state].abs() > UNBOUNDED_GROWTH * usual
            };
            let is_vanishing = |&state: &usize| {
                self.family.probe.infected[state]
                    && last.tangent[state] < 0.0
                    && (f64::MIN_POSITIVE..VANISHED * self.family.initial_scales[state])
                        .contains(&last.point[state])
            };
            if last.value() == self.end_ahead(last) {
                break End::OfRange;
            } else if self.face.occupied.iter().any(is_vanishing) {
                break End::Vanished;
            } else if last.advance.abs() < STOPPED && self.face.occupied.iter().any(has_blown_up) {
                break End::Unbounded;
            } else if nodes.len() > MOST_NODES {
                break End::Stalled;
            } else if let Some(goal) = self.goal_within(last, step, &units) {
                nodes.push(self.goals[goal].clone());
                break End::Goal(goal);
            }

            if let Some(next) = self.try_step(last, step, &units) {
                let is_straight = units.cosine(&last.tangent, &next.tangent) > STRAIGHT_COSINE;
                step = if is_straight { (2.0 * step).min(1.0) } else { step };
                nodes.push(next);
            } else if step > SHORTEST_STEP {
                step /= 2.0;
            } else if let Some(next) = self.turn_corner(last, &units) {
                step = FIRST_STEP;
                nodes.push(next);
            } else {
                break self.reason_for_end(last, &units);
            }
        };
        Ok((nodes, end))
    }

    /// The first node past a point where two branches meet, which tells whether this one has been followed before.
    pub(super) fn first_step(&mut self, start: &Node) -> Option<Node> {
        let units = Units::at(self.family, &start.point);
        (0..20).find_map(|halvings| self.try_step(start, FIRST_STEP * 0.5_f64.powi(halvings), &units))
    }

    /// The end of the range that a node's tangent points to.
    fn end_ahead(&self, node: &Node) -> f64 {
        if node.advance > 0.0 { self.family.varied.high } else { self.family.varied.low }
    }

    /// The position of a goal that lies about a step ahead, in line with the tangents at both ends.
    fn goal_within(&self, from: &Node, step: f64, units: &Units) -> Option<usize> {
        self.goals.iter().position(|goal| {
            let to_goal = chord(&from.point, &goal.point);
            units.length(&to_goal) <= 1.5 * step
                && units.cosine(&to_goal, &from.tangent) > LEAST_COSINE
                && units.cosine(&to_goal, &goal.tangent) > LEAST_COSINE
        })
    }

    /// The next node, unless the step is too long to be sure of it. It stops at the end of the range.
    fn try_step(&mut self, from: &Node, step: f64, units: &Units) -> Option<Node> {
        let end = self.end_ahead(from);
        let (_, parameter_slope) = split(&from.tangent);
        let step_to_end = (end - from.value()) / parameter_slope;
        let reaches_end = (0.0..=1.2 * step).contains(&step_to_end);
        let step = if reaches_end { step_to_end } else { step };
        let mut guess = moved(&from.point, step, &from.tangent);
        let mut normal = from.tangent.clone();
        if reaches_end {
            // The correction then holds the parameter exactly at the end.
            guess[from.state().len()] = end;
            normal = along_parameter(guess.len());
        }
        let point = self.face.correct(self.family, &guess, &normal, units)?;

        // Newton's method may fall onto the disease-free branch, which solves the same equations. With few cases that is
        // a short way in units, so it is detected by the share of the cases that the correction removes.
        let loses_cases =
            |&state: &usize| self.family.probe.infected[state] && point[state] < 0.3 * guess[state];
        // The cases may truly vanish at the very end of the range.
        let may_lose_cases = reaches_end && step < 1e-3;
        let has_left_branch = !may_lose_cases && self.face.occupied.iter().any(loses_cases);
        let correction = units.length(&chord(&guess, &point));
        if has_left_branch || correction > 0.25 * step + ROUNDING {
            return None;
        }
        let point = self.admissible(point, units)?;
        let next = Node::at(self.family, self.face, point, &from.tangent)?;
        (units.cosine(&from.tangent, &next.tangent) > LEAST_COSINE).then_some(next)
    }

    /// The point with its rounding errors below 0 removed, if it is non-negative and within the range.
    fn admissible(&self, mut point: Vec<f64>, units: &Units) -> Option<Vec<f64>> {
        for &state in self.face.occupied.iter().filter(|&&state| !self.family.probe.signed[state]) {
            if point[state] < -ROUNDING * units.0[state] {
                return None;
            }
            point[state] = point[state].max(0.0);
        }
        let (_, value) = split(&point);
        (self.family.varied.low..=self.family.varied.high).contains(&value).then_some(point)
    }

    /// The node just past a `min`, a `max` or an `if`, where the tangent jumps and may even turn back.
    fn turn_corner(&mut self, corner: &Node, units: &Units) -> Option<Node> {
        let sides_before = self.switch_sides(&moved(&corner.point, -CORNER_STEP, &corner.tangent))?;
        let beyond = moved(&corner.point, 10.0 * SHORTEST_STEP, &corner.tangent);
        let tangent = self.face.tangent(self.family, &beyond, &corner.tangent, units)?;
        // Of the two directions along the new tangent, the right one leads to the other side of the switch.
        [1.0, -1.0].into_iter().find_map(|sign| {
            let forwards: Vec<f64> = tangent.iter().map(|entry| sign * entry).collect();
            let guess = moved(&corner.point, CORNER_STEP, &forwards);
            let point = self.face.correct(self.family, &guess, &forwards, units)?;
            let correction = units.length(&chord(&guess, &point));
            if correction > CORNER_STEP || self.switch_sides(&point)? == sides_before {
                return None;
            }
            let point = self.admissible(point, units)?;
            Some(Node { follows_corner: true, ..Node::at(self.family, self.face, point, &forwards)? })
        })
    }

    /// Which side of each switch a point is on.
    fn switch_sides(&mut self, point: &[f64]) -> Option<Vec<f64>> {
        let (y, value) = split(point);
        self.family.set(value).ok()?;
        let probe = &mut self.family.probe;
        probe.go_to(probe.time(), y);
        Some(probe.machine.modes().to_vec())
    }

    /// Why no step from a node succeeds.
    fn reason_for_end(&self, last: &Node, units: &Units) -> End {
        // The model may be degenerate at the very end of the range, as it is at a death rate of 0.
        let (_, parameter_unit) = split(&units.0);
        if (last.value() - self.end_ahead(last)).abs() < NEGLIGIBLE * parameter_unit {
            return End::OfRange;
        }
        let mut point = last.point.clone();
        let mut has_emptied = false;
        for &state in self.face.occupied.iter().filter(|&&state| !self.family.probe.signed[state]) {
            if point[state] < NEGLIGIBLE * units.0[state] && last.tangent[state] < 0.0 {
                point[state] = 0.0;
                has_emptied = true;
            }
        }
        if has_emptied { End::Emptied(point) } else { End::Stalled }
    }
}
