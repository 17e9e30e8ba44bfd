//! What a continuation finds.

use crate::analysis::equilibrium::Stability;
use crate::error::{Error, Warning};

#[derive(Clone, Debug, Default)]
pub struct Diagram {
    /// What varies.
    pub name: String,
    /// The positions of the compartments and vars that are no tallies. Each [`Rest::state`] follows them.
    pub states: Vec<usize>,
    pub branches: Vec<Branch>,
    /// Sorted by value.
    pub points: Vec<SpecialPoint>,
    /// Why a part is missing.
    pub omissions: Vec<Error>,
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub kind: BranchKind,
    /// In order along the branch, with its special points.
    pub rests: Vec<Rest>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BranchKind {
    DiseaseFree,
    Endemic,
    /// In a model that names no infected compartments.
    Plain,
}

/// An equilibrium at one value of the parameter.
#[derive(Clone, Debug)]
pub struct Rest {
    pub value: f64,
    pub r0: Option<f64>,
    pub stability: Option<Stability>,
    pub state: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct SpecialPoint {
    pub kind: PointKind,
    /// Its branch's position. At a threshold or an invasion, that is the branch with more empty compartments.
    pub branch: usize,
    pub rest: Rest,
    /// At a threshold or an invasion.
    pub coefficients: Option<Coefficients>,
    /// At a Hopf point, that of the cycles which are born there.
    pub period: Option<f64>,
}

/// What happens at a special point of a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PointKind {
    /// R0 is 1 on a disease-free branch.
    Threshold,
    /// Two equilibria meet and vanish.
    Fold,
    /// A complex pair of eigenvalues crosses the imaginary axis.
    Hopf,
    /// Another absent strain or population starts to grow from a few members.
    Invasion,
}

/// Those of the flow on the centre manifold, `dx/dt = a x² / 2 + b x (p - p*)` (Castillo-Chavez and Song 2004).
#[derive(Clone, Copy, Debug)]
pub struct Coefficients {
    pub a: f64,
    pub b: f64,
    /// `None` if `a` is 0 to within rounding.
    pub direction: Option<Direction>,
}

/// On which side of a threshold the endemic branch begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Where a few cases grow: R0 is above 1.
    Forward,
    /// Where a few cases die out, so that the disease can persist though R0 is below 1.
    Backward,
}
