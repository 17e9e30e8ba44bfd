//! The search for the best controls: from a few constant guesses on a coarse mesh, and then on ever finer ones.
//!
//! Time is divided twice. The controls are linear on the intervals of a [`Mesh`], and a [`Plan`] divides those into
//! Runge-Kutta steps. Each round cuts the intervals whose [gap](crate::gap) is large, plans steps, and minimises the cost
//! on those steps.

use malaria_engine::{Error, ErrorKind, Result, Warning, WarningKind};

use crate::gap::{Assessment, assess};
use crate::integrate::{Accuracy, Integrator, Plan, Step};
use crate::mesh::{Interval, Mesh};
use crate::minimize::{Objective, Unknown, minimize};
use crate::signs::SignWatch;
use crate::system::{Lever, System};

const FIRST_INTERVALS: usize = 16;
/// The limit on the refinements of the mesh.
const MOST_ROUNDS: usize = 30;
/// The limit on the plans that are tried on one mesh.
const MOST_ATTEMPTS: usize = 8;
/// The limit on the intervals that refinement adds.
const MOST_INTERVALS: usize = 8000;
/// The limits on the iterations from each guess, and on each finer mesh.
const COARSE_ITERATIONS: usize = 60;
const FINE_ITERATIONS: usize = 400;
/// The relative saving that is enough to tell which guess leads to the least cost.
const COARSE_TOLERANCE: f64 = 1e-4;
const COARSE: Accuracy = Accuracy { tolerance: 1e-3, least_pairs: 16.0 };
/// The accuracy of the numbers that are reported.
const REPORTED: Accuracy = Accuracy { tolerance: 1e-9, least_pairs: 256.0 };

pub struct Solution {
    /// The least cost that was found.
    pub objective: f64,
    /// The gap of the minimum principle, relative to the cost.
    pub residual: f64,
    /// The time of each node of the mesh, and the value of each element of each control there.
    pub nodes: Vec<(f64, Vec<f64>)>,
    /// At each time that was asked for: each element of each control, and then the state with its counts.
    pub rows: Vec<Vec<f64>>,
    /// Why the controls may not be the best.
    pub warning: Option<Warning>,
    /// The rates and the compartments that are negative under them.
    pub sign_warnings: Vec<Warning>,
}

impl System {
    /// The best course of the controls for whose positions `is_used` holds. The others keep the model's values. `times`
    /// must be in order and within the run.
    pub fn solve(
        &self,
        is_used: &dyn Fn(usize) -> bool,
        tolerance: f64,
        times: &[f64],
        proceed: &dyn Fn() -> Result<()>,
    ) -> Result<Solution> {
        let in_force = |&lever: &Lever| match lever.is_read && is_used(lever.control) {
            true => lever,
            false => Lever { low: lever.idle, high: lever.idle, ..lever },
        };
        let levers: Vec<Lever> = self.levers.iter().map(in_force).collect();
        let mut search = Search {
            integrator: Integrator::new(self, proceed),
            mesh: Mesh::even(self, FIRST_INTERVALS),
            controls: Vec::new(),
            stiffnesses: vec![0.0; levers.len()],
            least_scale: 0.0,
            largest_scale: 0.0,
            levers,
        };
        search.controls = search.constant(|lever| lever.idle);
        let mut finish = Finish { residual: 0.0, cost: None, doubt: None };
        if search.levers.iter().any(|lever| lever.low < lever.high) {
            search.choose_guess()?;
            finish = search.refine(tolerance)?;
        }
        search.solution(finish, times)
    }
}

struct Search<'a> {
    integrator: Integrator<'a>,
    /// A lever that is not used has both its bounds at its idle value.
    levers: Vec<Lever>,
    mesh: Mesh,
    /// The value of each lever at each node of the mesh.
    controls: Vec<f64>,
    /// The largest [`Assessment::stiffnesses`] so far.
    stiffnesses: Vec<f64>,
    /// A floor under [`Plan::cost_scale`], so that a relative tolerance can be met where the best cost is 0.
    least_scale: f64,
    /// The largest [`Plan::cost_scale`] under a guess, which shows how much the controls can change.
    largest_scale: f64,
}

/// How the refinement ended.
struct Finish {
    residual: f64,
    /// The cost on the last plan, or `None` if no lever was free to move.
    cost: Option<f64>,
    /// Why the controls may not be the best.
    doubt: Option<&'static str>,
}

/// The result of minimising on one mesh.
struct Descent {
    /// The steps for the controls that were reached.
    plan: Plan,
    /// How far the cost fell, or `None` if no new plan confirmed the minimiser's result.
    fall: Option<f64>,
}

/// The controls that one guess has led to.
struct Candidate {
    cost: f64,
    controls: Vec<f64>,
}

/// The cost on one mesh and one list of steps.
struct Discretised<'s, 'a> {
    integrator: &'s mut Integrator<'a>,
    mesh: &'s Mesh,
    steps: &'s [Step],
}

impl Objective for Discretised<'_, '_> {
    fn value(&mut self, controls: &[f64]) -> Result<f64> {
        (self.integrator.proceed)()?;
        Ok(self.integrator.cost(self.mesh, controls, self.steps))
    }

    fn gradient(&mut self, controls: &[f64]) -> Vec<f64> {
        self.integrator.gradient(self.mesh, controls, self.steps)
    }
}

impl Search<'_> {
    /// Controls that hold each lever at one value throughout the run.
    fn constant(&self, value: impl Fn(&Lever) -> f64) -> Vec<f64> {
        self.levers.iter().cycle().take(self.mesh.size()).map(value).collect()
    }

    fn plan(&mut self, accuracy: Accuracy) -> Result<Plan> {
        let plan = self.integrator.plan(&self.mesh, &self.controls, accuracy, &[])?;
        Ok(Plan { cost_scale: plan.cost_scale.max(self.least_scale).max(f64::MIN_POSITIVE), ..plan })
    }

    fn assess(&mut self, plan: &Plan) -> Assessment {
        let assessment = assess(&mut self.integrator, &self.mesh, &self.controls, &plan.steps, &self.levers);
        for (largest, &stiffness) in self.stiffnesses.iter_mut().zip(&assessment.stiffnesses) {
            *largest = largest.max(stiffness);
        }
        assessment
    }

    /// The cost may have several minima, as where a disease can be either eliminated or lived with. So the search
    /// starts from the middle of the ranges, from the model's values, and from the bounds furthest from those.
    fn choose_guess(&mut self) -> Result<()> {
        let guesses: [fn(&Lever) -> f64; 3] = [
            |lever| lever.low.midpoint(lever.high),
            |lever| lever.idle.clamp(lever.low, lever.high),
            |lever| if lever.idle < lever.low.midpoint(lever.high) { lever.high } else { lever.low },
        ];
        let mut candidates = Vec::new();
        let mut first_error = None;
        for guess in guesses {
            self.controls = self.constant(guess);
            self.stiffnesses.fill(0.0);
            match self.descend_from_guess() {
                Ok(cost) => candidates.push(Candidate { cost, controls: self.controls.clone() }),
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        self.stiffnesses.fill(0.0);
        if let Some(best) = candidates.into_iter().min_by(|first, second| first.cost.total_cmp(&second.cost))
        {
            self.controls = best.controls;
        } else if let Some(error) = first_error {
            return Err(error);
        }
        Ok(())
    }

    /// Minimises roughly on the first mesh, from the present controls, and gives the cost that is reached.
    fn descend_from_guess(&mut self) -> Result<f64> {
        let mut accuracy = COARSE;
        let mut plan = self.plan(accuracy)?;
        self.largest_scale = self.largest_scale.max(plan.cost_scale);
        if self.least_scale == 0.0 {
            self.least_scale = 1e-6 * plan.cost_scale;
        }
        // The tolerance is relative to the cost, so the descent is repeated while the cost falls tenfold.
        for _ in 0..4 {
            let curvatures = self.assess(&plan).curvatures;
            let scale = plan.cost_scale;
            plan = self
                .descend(plan, &mut accuracy, &curvatures, COARSE_TOLERANCE * scale, COARSE_ITERATIONS)?
                .plan;
            if plan.cost_scale > 0.1 * scale {
                break;
            }
        }
        Ok(plan.cost)
    }

    /// Minimises on the steps of a plan, until less than `enough` is left to save. Steps that suit one set of controls
    /// may be unstable under another, so the result is checked on a new plan. A failed check may tighten `accuracy`.
    fn descend(
        &mut self,
        mut plan: Plan,
        accuracy: &mut Accuracy,
        curvatures: &[f64],
        enough: f64,
        most_iterations: usize,
    ) -> Result<Descent> {
        let unknowns = self.unknowns(curvatures, plan.cost_scale);
        let mut total_fall = 0.0;
        for attempt in 0..MOST_ATTEMPTS {
            // Shorter steps do not mend a wrong gradient.
            if attempt > 0 && self.misses_a_jump(&plan)? {
                break;
            }
            let before = self.controls.clone();
            let mut objective =
                Discretised { integrator: &mut self.integrator, mesh: &self.mesh, steps: &plan.steps };
            let fall = minimize(&mut objective, &mut self.controls, &unknowns, enough, most_iterations)?;
            let allowance = 0.1 * fall + accuracy.tolerance * plan.cost_scale;
            match self.plan(*accuracy) {
                // The fall holds on the new steps.
                Ok(next) if next.cost <= plan.cost - fall + allowance => {
                    return Ok(Descent { plan: next, fall: Some(total_fall + fall) });
                }
                // Part of it holds, so the descent goes on from there.
                Ok(next) if next.cost < plan.cost => {
                    total_fall += plan.cost - next.cost;
                    plan = next;
                }
                Err(error) if error.kind() != ErrorKind::NotFinite => return Err(error),
                // The fall was an error of the old steps, so the descent starts again on at least twice as many.
                _ => {
                    self.controls = before;
                    accuracy.least_pairs = accuracy.least_pairs.max(plan.steps.len() as f64);
                    plan = self.plan(*accuracy)?;
                }
            }
        }
        Ok(Descent { plan, fall: None })
    }

    /// The bounds of each entry of the controls, with an estimate of the cost's second derivative by it.
    ///
    /// A cost that is linear in a lever has no curvature at one time. Its second derivative by one node then comes from
    /// the state, and is in proportion to the square of the time that the node stands for.
    fn unknowns(&self, curvatures: &[f64], cost_scale: f64) -> Vec<Unknown> {
        let duration = self.integrator.system.duration();
        let unknown = |(position, node_time): (usize, f64)| {
            let lever = position % self.levers.len();
            let Lever { low, high, .. } = self.levers[lever];
            let least_stiffness = 1e-12 * cost_scale / duration / (high - low).powi(2);
            let curvature = node_time * curvatures[position];
            let metric =
                curvature + self.stiffnesses[lever].max(least_stiffness) * node_time * node_time / duration;
            Unknown { low, high, curvature, metric }
        };
        self.mesh.weights().into_iter().enumerate().map(unknown).collect()
    }

    /// Cuts the intervals with a large gap, until the gap is within the tolerance or finer meshes stop saving cost.
    fn refine(&mut self, tolerance: f64) -> Result<Finish> {
        // An error in the state moves the best controls in proportion, and so the cost by its square.
        let mut accuracy = Accuracy { tolerance: 0.1 * tolerance.sqrt(), least_pairs: 32.0 };
        let most_intervals = self.mesh.intervals.len() + MOST_INTERVALS;
        let mut plan = self.plan(accuracy)?;
        // The number of rounds in a row that have saved next to nothing.
        let mut quiet_rounds = 0;
        let mut unconfirmed_rounds = 0;
        let mut round = 0;
        loop {
            let assessment = self.assess(&plan);
            let gap = assessment.gap();
            let allowed = tolerance * plan.cost_scale;
            if !gap.is_finite() {
                let help = "look for a root or a power below 1 of something that reaches 0";
                return Err(Error::new(
                    ErrorKind::NotFinite,
                    "the cost has no finite derivative by the controls",
                )
                .with_help(help));
            }
            // On a singular arc the gap is of first order in the error, so it overstates what is left to save.
            let is_done = gap <= allowed || quiet_rounds >= 2;
            if is_done || round == MOST_ROUNDS || unconfirmed_rounds == 2 {
                let is_overstated = is_done && gap > allowed;
                let residual =
                    gap / if is_overstated { self.first_order_scale(&plan) } else { plan.cost_scale };
                let doubt = self.doubt(&plan, is_done, residual > tolerance.sqrt().max(1e-3))?;
                return Ok(Finish { residual, cost: Some(plan.cost), doubt });
            }

            let mut pieces = pieces(&self.mesh, &assessment.gaps, allowed);
            if pieces.iter().sum::<usize>() > most_intervals {
                pieces.fill(1);
            }
            let finer = self.mesh.refined(&pieces);
            let curvatures = self.mesh.carry(&assessment.curvatures, &finer);
            self.controls = self.mesh.carry(&self.controls, &finer);
            self.mesh = finer;
            plan = self.plan(accuracy)?;
            // While the gap is large, more rounds will follow, so this one need not reach the tolerance.
            let capped_gap = gap.min(100.0 * COARSE_TOLERANCE * plan.cost_scale);
            let enough = (0.1 * allowed).max(1e-4 * capped_gap);
            let descent = self.descend(plan, &mut accuracy, &curvatures, enough, FINE_ITERATIONS)?;
            plan = descent.plan;
            unconfirmed_rounds += usize::from(descent.fall.is_none());
            let is_quiet = descent.fall.is_some_and(|fall| fall <= allowed.max(enough));
            quiet_rounds = if is_quiet { quiet_rounds + 1 } else { 0 };
            round += 1;
        }
    }

    /// What to measure the gap of a singular arc against. That gap is about the geometric mean of what is left to save
    /// and of what the controls can change, so beside a cost near 0 it is large however good they are.
    fn first_order_scale(&self, plan: &Plan) -> f64 {
        plan.cost_scale.sqrt() * self.largest_scale.max(plan.cost_scale).sqrt()
    }

    /// Why the controls at the end of the refinement may not be the best.
    fn doubt(&mut self, plan: &Plan, is_done: bool, has_large_gap: bool) -> Result<Option<&'static str>> {
        Ok(if self.misses_a_jump(plan)? {
            Some("a rate jumps with the state or with a control, which the adjoint does not see")
        } else if !is_done {
            Some("the search reached its limit before the cost had settled")
        } else if has_large_gap {
            Some("the search stopped at a corner of the cost, where the minimum principle cannot be checked")
        } else {
            None
        })
    }

    /// Whether the adjoint's derivative differs from a central difference quotient, as it does where the controls move
    /// the time at which a rate jumps. Both are taken towards a point inside the ranges, so the bounds are kept.
    fn misses_a_jump(&mut self, plan: &Plan) -> Result<bool> {
        const SHARE: f64 = 1e-3;
        if !self.integrator.system.has_moving_conditions {
            return Ok(false);
        }
        let inside = self.constant(|lever| lever.low + 0.45 * (lever.high - lever.low));
        let direction: Vec<f64> =
            inside.iter().zip(&self.controls).map(|(target, value)| target - value).collect();
        let moved = |share: f64| -> Vec<f64> {
            self.controls.iter().zip(&direction).map(|(value, change)| value + share * change).collect()
        };
        let near = moved(0.0);
        let between = moved(SHARE / 2.0);
        let far = moved(SHARE);
        let far_cost = self.integrator.plan(&self.mesh, &far, REPORTED, &[])?.cost;
        let near_cost = self.integrator.plan(&self.mesh, &near, REPORTED, &[])?.cost;
        let steps = self.integrator.plan(&self.mesh, &between, REPORTED, &[])?.steps;
        self.integrator.cost(&self.mesh, &between, &steps);
        let gradient = self.integrator.gradient(&self.mesh, &between, &steps);
        let slope: f64 = gradient.iter().zip(&direction).map(|(slope, change)| slope * change).sum();
        let quotient = (far_cost - near_cost) / SHARE;
        Ok((quotient - slope).abs() > 1e-3 * (slope.abs() + plan.cost_scale))
    }

    fn solution(mut self, finish: Finish, times: &[f64]) -> Result<Solution> {
        let plan = self.integrator.plan(&self.mesh, &self.controls, REPORTED, times)?;
        let scale = plan.cost_scale.max(self.least_scale);
        let steps_disagree = finish.cost.is_some_and(|cost| (cost - plan.cost).abs() > 1e-3 * scale);
        let doubt = finish
            .doubt
            .or(steps_disagree.then_some("shorter steps change their cost, as a brief pulse may"));
        let warning = doubt.map(|reason| {
            Warning::new(WarningKind::NotConverged, format!("the controls may not be the best: {reason}"))
                .with_help("the objective is what they do cost; smooth any jump or corner in the rates, or loosen `--tol`")
        });
        let mut signs = SignWatch::new(self.integrator.system);
        self.integrator.replay(&self.mesh, &self.controls, &plan.steps, |inputs| signs.look(inputs));
        let mut nodes = Vec::new();
        for interval in &self.mesh.intervals {
            for (node, t) in [(interval.node, interval.start), (interval.node + 1, interval.end)] {
                // Neighbouring intervals share a node, unless the controls may jump between them.
                if node == nodes.len() {
                    nodes.push((t, self.controls[node * self.levers.len()..][..self.levers.len()].to_vec()));
                }
            }
        }
        Ok(Solution {
            objective: plan.cost,
            residual: finish.residual,
            nodes,
            rows: plan.rows,
            warning,
            sign_warnings: signs.warnings,
        })
    }
}

/// Into how many pieces to cut each interval. Where the controls are smooth, its gap falls as their number to the
/// power 4.
fn pieces(mesh: &Mesh, gaps: &[f64], allowed: f64) -> Vec<usize> {
    let largest = gaps.iter().copied().fold(0.0, f64::max);
    // Each interval aims at an equal part of the allowed gap. Those far below the largest wait for a later round.
    let target = (0.3 * allowed / gaps.len() as f64).max(1e-3 * largest);
    let duration = mesh.intervals[gaps.len() - 1].end - mesh.intervals[0].start;
    let count = |(gap, interval): (&f64, &Interval)| {
        let is_shortest = interval.length() < 1e-10 * duration.max(interval.end.abs());
        if is_shortest { 1 } else { ((gap / target).powf(0.25).ceil() as usize).clamp(1, 4) }
    };
    gaps.iter().zip(&mesh.intervals).map(count).collect()
}
