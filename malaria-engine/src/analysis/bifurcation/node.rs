//! An equilibrium on a branch, with the numbers whose signs change at special points.

use super::face::{Face, Units, chord, moved, split};
use super::family::Family;
use crate::analysis::equilibrium::{Equilibrium, Stability};
use crate::analysis::matrix::{self, Complex};
use crate::analysis::verdict;

#[derive(Clone)]
pub(super) struct Node {
    pub(super) point: Vec<f64>,
    /// Of length 1 in the units at this point, and towards the next node.
    pub(super) tangent: Vec<f64>,
    /// The parameter's part of the tangent, from -1 to 1.
    pub(super) advance: f64,
    pub(super) stability: Option<Stability>,
    /// The rate at which a few members of each empty block grow.
    pub(super) growth_rates: Vec<f64>,
    /// The eigenvalues within the face, the largest real part first. A model with delays has none.
    pub(super) modes: Vec<Complex>,
    /// A rate this small may be a rounding error.
    pub(super) rounding: f64,
    /// Whether a switch of the model lies between the node before and this one.
    pub(super) follows_corner: bool,
}

impl Node {
    /// The node at an equilibrium, with its tangent on the side of `forwards`.
    pub(super) fn at(
        family: &mut Family<'_>,
        face: &Face,
        point: Vec<f64>,
        forwards: &[f64],
    ) -> Option<Self> {
        let tangent = face.tangent(family, &point, forwards, &Units::at(family, &point))?;
        Self::with_tangent(family, face, point, &tangent)
    }

    pub(super) fn with_tangent(
        family: &mut Family<'_>,
        face: &Face,
        point: Vec<f64>,
        tangent: &[f64],
    ) -> Option<Self> {
        let (y, value) = split(&point);
        family.set(value).ok()?;
        let units = Units::at(family, &point);
        let tangent = units.normalized(tangent);
        let system = match &family.disease_free {
            Ok(disease_free) if face.is_disease_free => &disease_free.system,
            _ => &family.whole,
        };
        let mut equilibrium = Equilibrium::new(&mut family.probe, y.to_vec(), system);
        let rounding = equilibrium.linear().map_or(0.0, |linear| 100.0 * linear.rounding);
        let has_delays = family.probe.has_delays();
        let mut modes = if has_delays {
            Vec::new()
        } else if face.empty_blocks.is_empty() {
            equilibrium.modes().unwrap_or_default().to_vec()
        } else {
            // Cycles about an empty compartment would be negative half of the time, so its eigenvalues are left out.
            let jacobian = family.probe.jacobian(y, &face.occupied).ok()?;
            matrix::eigenvalues(&face.subsystem(family).reduce(&jacobian)).unwrap_or_default()
        };
        modes.sort_by(|a, b| b.re.total_cmp(&a.re));
        if has_delays && face.is_disease_free {
            let r0 = family.r0_at(y);
            verdict::judge_disease_free(&mut family.probe, &mut equilibrium, r0);
        } else if has_delays {
            verdict::withhold_if_delayed(&mut family.probe, &mut equilibrium);
        }
        let growth_rate = |block: &Vec<usize>| {
            let among_block = family.probe.jacobian(y, block);
            among_block.and_then(|jacobian| matrix::spectral_abscissa(&jacobian)).unwrap_or(f64::NAN)
        };
        Some(Self {
            growth_rates: face.empty_blocks.iter().map(growth_rate).collect(),
            advance: split(&tangent).1 / split(&units.0).1,
            stability: equilibrium.stability().ok(),
            follows_corner: false,
            point,
            tangent,
            modes,
            rounding,
        })
    }

    /// The node a share of the way from one to the next.
    pub(super) fn between(
        family: &mut Family<'_>,
        face: &Face,
        [from, to]: [&Self; 2],
        share: f64,
    ) -> Option<Self> {
        let forwards = chord(&from.point, &to.point);
        let units = Units::at(family, &from.point);
        let point = face.correct(family, &moved(&from.point, share, &forwards), &forwards, &units)?;
        Self::at(family, face, point, &forwards)
    }

    pub(super) fn value(&self) -> f64 {
        split(&self.point).1
    }

    pub(super) fn state(&self) -> &[f64] {
        split(&self.point).0
    }

    /// The same node, facing the other way.
    pub(super) fn reversed(&self) -> Self {
        Self {
            tangent: self.tangent.iter().map(|entry| -entry).collect(),
            advance: -self.advance,
            ..self.clone()
        }
    }
}
