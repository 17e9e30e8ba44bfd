//! From options to a diagram.

use std::sync::Arc;

use malaria_engine::bifurcation::{self, BranchKind, Rest};
use malaria_engine::studies::{self, Factor};

use super::diagram::{Branch, Diagram, Point, Row};
use crate::diagnostic::Diagnostic;
use crate::failure::Outcome;
use crate::loaded::LoadedModel;
use crate::monitor::{Monitor, Watcher};

/// What to vary.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// A parameter, or an initial value in a conserved total, with its range. All elements of a stratified name take
    /// the same value.
    pub vary: Factor,
    /// A time at which to hold all rates. Without one, they must not change with time.
    pub at: Option<f64>,
    /// May cancel the job.
    pub monitor: Option<Arc<dyn Monitor>>,
}

impl Options {
    /// A diagram across the range of this factor.
    pub fn new(vary: impl Into<Factor>) -> Self {
        Self { vary: vary.into(), at: None, monitor: None }
    }
}

impl LoadedModel {
    /// Follows each branch of equilibria as a parameter varies, and finds its thresholds, folds and Hopf points.
    ///
    /// ```
    /// use malaria::bifurcate::{Direction, Options};
    ///
    /// let sis = malaria::parse(
    ///     "model Sis { param b = 1 in [0.5, 4]; state S = 0.9, I = 0.1; infected I; S -> I rate b * I; I -> S rate 2 }",
    /// )?;
    /// let threshold = &sis.bifurcate(&Options::new("b"))?.points[0];
    /// assert!((threshold.row.value - 2.0).abs() < 1e-12);
    /// assert_eq!(threshold.direction, Some(Direction::Forward));
    /// # Ok::<(), malaria::Failure>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the parameter is unknown, has no range or changes nothing, if a rate changes with time, or if the model is
    /// too large or has no isolated equilibrium.
    pub fn bifurcate(&self, options: &Options) -> Outcome<Diagram> {
        let watcher = Watcher::of(&options.monitor);
        let found = studies::bifurcate(&self.runnable, &options.vary, options.at, &|| watcher.proceed())?;
        let mut diagnostics: Vec<Diagnostic> =
            found.omissions.iter().map(|reason| Diagnostic::note(reason.to_string())).collect();
        if !self.layout().events.is_empty() {
            diagnostics.push(Diagnostic::note("the equilibria leave the model's events out"));
        }
        diagnostics.extend(found.warnings.into_iter().map(Diagnostic::from));
        let names = branch_names(&found.branches);
        let point = |point: bifurcation::SpecialPoint| Point {
            kind: point.kind,
            branch: names[point.branch].clone(),
            direction: point.coefficients.and_then(|coefficients| coefficients.direction),
            a: point.coefficients.map(|coefficients| coefficients.a),
            b: point.coefficients.map(|coefficients| coefficients.b),
            period: point.period,
            row: row(point.rest),
        };
        let points = found.points.into_iter().map(point).collect();
        let mut branches: Vec<_> = found.branches.into_iter().zip(names).collect();
        branches.sort_by_key(|(branch, _)| branch.kind != BranchKind::DiseaseFree);
        let branch = |(branch, name): (bifurcation::Branch, String)| Branch {
            name,
            rows: branch.rests.into_iter().map(row).collect(),
        };
        Ok(Diagram {
            parameter: found.name,
            states: found.states.iter().map(|&state| self.layout().state_name(state)).collect(),
            branches: branches.into_iter().map(branch).collect(),
            points,
            diagnostics,
            model: self.clone(),
            positions: found.states,
        })
    }
}

fn row(Rest { value, r0, stability, state }: Rest) -> Row {
    Row { value, r0, stability, state }
}

fn branch_names(branches: &[bifurcation::Branch]) -> Vec<String> {
    let name = |(position, branch): (usize, &bifurcation::Branch)| {
        let kind = match branch.kind {
            BranchKind::DiseaseFree => "disease-free",
            BranchKind::Endemic => "endemic",
            BranchKind::Plain => "equilibrium",
        };
        match branches[..position].iter().filter(|earlier| earlier.kind == branch.kind).count() {
            0 => kind.to_owned(),
            earlier => format!("{kind} {}", earlier + 1),
        }
    };
    branches.iter().enumerate().map(name).collect()
}
