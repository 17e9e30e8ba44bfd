//! What a continuation finds, as data.

use malaria_engine::Stability;
use malaria_engine::bifurcation::{Direction, PointKind};

use crate::diagnostic::Diagnostic;
use crate::loaded::LoadedModel;

/// Branches of equilibria, and the points at which they change. It serialises as `malaria bifurcate --json`
/// prints it, and its table has a row for each equilibrium of each branch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagram {
    /// The name of what varies.
    pub parameter: String,
    /// The compartments and vars that each [`Row::state`] lists. Tallies are left out.
    pub states: Vec<String>,
    /// The disease-free ones first.
    pub branches: Vec<Branch>,
    /// Sorted by the parameter's value.
    pub points: Vec<Point>,
    /// The job's warnings and notes.
    pub diagnostics: Vec<Diagnostic>,
    pub(super) model: LoadedModel,
    /// The position of each of the `states` in the model's layout.
    pub(super) positions: Vec<usize>,
}

/// A curve of non-negative equilibria.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Branch {
    /// `disease-free` or `endemic`, or `equilibrium` if no compartment is named as infected. A second branch of
    /// one kind is `endemic 2`.
    pub name: String,
    /// In order along the curve, so the parameter turns back at a fold.
    pub rows: Vec<Row>,
}

/// An equilibrium at one value of the parameter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row {
    /// The parameter's value.
    pub value: f64,
    /// The model's R0 at that value, if it has one.
    pub r0: Option<f64>,
    /// `None` where a delay hides it.
    pub stability: Option<Stability>,
    /// A value for each of [`Diagram::states`].
    pub state: Vec<f64>,
}

/// A threshold, a fold, a Hopf point or an invasion.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Point {
    /// What happens there.
    pub kind: PointKind,
    /// The name of its branch.
    pub branch: String,
    /// Where it lies.
    pub row: Row,
    /// At a threshold or an invasion, unless `a` is 0 or no branch begins there.
    pub direction: Option<Direction>,
    /// Castillo-Chavez and Song's `a`, which is positive where the direction is backward. The infected entries of the
    /// right eigenvector add up to 1, and its product with the left one is 1.
    pub a: Option<f64>,
    /// Their `b`, the derivative of the rate at which a few cases grow by the parameter.
    pub b: Option<f64>,
    /// At a Hopf point, the period of the cycles that are born there.
    pub period: Option<f64>,
}
