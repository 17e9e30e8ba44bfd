//! From options to a problem and its equations.

use malaria_control::{Control, Problem, System};
use malaria_core::names::exact;
use malaria_dsl::with_stack;
use malaria_engine::{Auto, ErrorKind, Model};

use super::options::Options;
use crate::document::Document;
use crate::failure::{Failure, Outcome};
use crate::loaded::LoadedModel;
use crate::times;

impl LoadedModel {
    /// Writes a LaTeX document with the Hamiltonian, the adjoint equations and the characterisation of each control.
    /// Each formula has been compared with difference quotients.
    ///
    /// # Errors
    ///
    /// If the problem is invalid, as for [`control`](Self::control), or has more than 100 compartments.
    pub fn control_latex(&self, options: &Options) -> Outcome<Document> {
        let problem = self.control_problem(options)?;
        let initial = self.initial_values()?;
        Ok(Document::plain(with_stack(|| malaria_control::latex(&problem, &initial))?))
    }

    pub(super) fn control_problem(&self, options: &Options) -> Outcome<Problem<'_>> {
        let controls = Control::named(self.layout(), &options.controls)?;
        let cost = Problem::count(self.layout(), &options.minimize)?;
        times::lasting_span(options.from, options.to)?;
        if !(Options::LEAST_TOL..1.0).contains(&options.tol) {
            let message = format!(
                "the tolerance must be at least {} and below 1, not {}",
                exact(Options::LEAST_TOL),
                exact(options.tol)
            );
            return Err(Failure::setting(message));
        }
        let params = self.parameter_values();
        Ok(Problem { model: &self.checked, params, controls, cost, from: options.from, to: options.to })
    }

    /// The run starts where the model's own does, after any rest, burn-in and events at the start.
    pub(super) fn control_system(&self, problem: &Problem<'_>) -> Outcome<System> {
        let start = problem.from;
        let initial = self.runnable.final_state(Auto::default(), start..=start)?;
        let param_at_start = |position: usize| {
            let name = self.layout().param_name(position);
            Ok(self.runnable.sample(Auto::default(), start, &[start], &[&name])?[0][0])
        };
        let system = System::new(problem, initial.values(), &param_at_start)?;
        if system.longest_lag() > 0.0 {
            self.require_same_past(problem, &system)?;
        }
        Ok(system)
    }

    /// The system's past before the start is the state there. A run's may be another, which shows within a few lags.
    fn require_same_past(&self, problem: &Problem<'_>, system: &System) -> Outcome {
        let time = (problem.from + 2.0 * system.longest_lag()).min(problem.to);
        let run = self.runnable.final_state(Auto::default(), problem.from..=time)?;
        let rows = system.solve(&|_| false, 0.0, &[time], &|| Ok(()))?.rows;
        let largest = run.values().iter().map(|value| value.abs()).fold(0.0, f64::max);
        let differs = |(a, b): (&f64, &f64)| (a - b).abs() > 1e-5 * a.abs() + 1e-9 * largest;
        if !run.values().iter().zip(&rows[0][problem.elements().count()..]).any(differs) {
            return Ok(());
        }
        let message = "optimal control needs a delay to read the starting state before the start, and this run has another past";
        Err(Failure::new(ErrorKind::NotApplicable, message).with_help(
            "leave out `--burn-in`, `--start cycle`, events at the start, and delays of time within delays",
        ))
    }
}
