//! Special points, as the zeros of test functions between neighbouring nodes.

use super::face::Face;
use super::family::Family;
use super::node::Node;
use crate::analysis::equilibrium::Stability;
use crate::analysis::matrix;
use crate::error::Result;

/// How often the steps beside a near miss of 0 are halved, to find a pair of zeros within one step.
const MOST_HALVINGS: usize = 14;
const MOST_ITERATIONS: usize = 80;

/// A number that is continuous along a smooth branch, and 0 at one kind of special point.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Test {
    /// The parameter's part of the tangent, for a fold.
    Advance,
    /// The growth rate of the empty block at this position, for a threshold.
    Growth(usize),
    /// The real part of this rank, for a Hopf point. Ranks need no matching of eigenvalues between nodes.
    RealPart(usize),
}

pub(super) struct Crossing {
    pub(super) test: Test,
    pub(super) node: Node,
    /// Whether the branch turns back where it crosses another, as at a pitchfork, and so has no fold.
    pub(super) is_branch_point: bool,
}

impl Test {
    /// Those that can find something between some nodes.
    fn among(nodes: &[Node]) -> Vec<Self> {
        let rank_count = nodes.iter().map(|node| node.modes.len()).min().unwrap_or(0);
        let is_complex = |&rank: &usize| nodes.iter().any(|node| node.modes[rank].im != 0.0);
        let real_parts = (0..rank_count).filter(is_complex).map(Self::RealPart);
        let growth_rates = (0..nodes[0].growth_rates.len()).map(Self::Growth);
        [Self::Advance].into_iter().chain(growth_rates).chain(real_parts).collect()
    }

    fn at(self, node: &Node) -> f64 {
        match self {
            Self::Advance => node.advance,
            Self::Growth(block) => node.growth_rates[block],
            Self::RealPart(rank) => node.modes.get(rank).map_or(f64::NAN, |mode| mode.re),
        }
    }

    /// 1 or -1, or 0 where rounding hides the sign.
    fn sign(self, node: &Node) -> i8 {
        let rounding = if self == Self::Advance { 1e-12 } else { node.rounding };
        i8::from(self.at(node) > rounding) - i8::from(self.at(node) < -rounding)
    }

    /// Whether it comes so near 0 at the middle of three nodes that it may cross and return beside it.
    fn grazes(self, triple: &[Node]) -> bool {
        let [before, middle, after] = [0, 1, 2].map(|position| self.at(&triple[position]).abs());
        let sign = self.sign(&triple[1]);
        sign != 0
            && triple.iter().all(|node| self.sign(node) == sign)
            && middle <= before.min(after)
            && 2.0 * middle < before.max(after)
    }
}

/// Finds the special points of a branch, and puts them among its nodes.
pub(super) fn find(
    family: &mut Family<'_>,
    face: &Face,
    nodes: &mut Vec<Node>,
    proceed: &dyn Fn() -> Result<()>,
) -> Result<Vec<Crossing>> {
    for _ in 0..MOST_HALVINGS {
        proceed()?;
        halve_beside_near_misses(family, face, nodes);
    }
    let mut crossings = Vec::new();
    let mut merged = vec![nodes[0].clone()];
    for (position, pair) in nodes.windows(2).enumerate() {
        proceed()?;
        let mut inside: Vec<(f64, Node)> = Vec::new();
        for test in Test::among(pair) {
            let signs = [test.sign(&pair[0]), test.sign(&pair[1])];
            if signs[0] == signs[1] || pair.iter().any(|node| test.at(node).is_nan()) {
                continue;
            }
            // A zero on a node counts once. At a branch's end only a threshold does: the rest belong to a junction.
            let on_node = signs.iter().position(|&sign| sign == 0);
            let is_at_end =
                on_node.is_some_and(|side| position + side == 0 || position + side + 1 == nodes.len());
            let counts = match test {
                _ if !is_at_end => {
                    let next_sign =
                        nodes[position + 1..].iter().map(|node| test.sign(node)).find(|&sign| sign != 0);
                    signs[0] != 0 && next_sign == Some(-signs[0])
                }
                Test::Growth(_) => true,
                Test::Advance | Test::RealPart(_) => false,
            };
            if !counts || pair[1].follows_corner && matches!(test, Test::RealPart(_)) {
                continue;
            }
            let (share, mut node) = match on_node {
                Some(side) => (side as f64, pair[side].clone()),
                None if pair[1].follows_corner => (0.0, pair[0].clone()),
                None => locate(family, face, [&pair[0], &pair[1]], test),
            };
            if let Test::RealPart(rank) = test
                && !is_hopf_point(&node, rank)
            {
                continue;
            }
            if node.stability.is_some() && !has_growing_mode(&node, test) {
                node.stability = Some(Stability::Marginal);
            }
            if 0.0 < share && share < 1.0 {
                inside.push((share, node.clone()));
            }
            let is_branch_point = test == Test::Advance && {
                let beyond =
                    nodes[position + 1..].iter().find(|node| test.sign(node) != 0).unwrap_or(&pair[1]);
                let [before, after] = [&pair[0], beyond].map(|node| growing_mode_count(family, face, node));
                before.is_some() && before == after
            };
            crossings.push(Crossing { test, node, is_branch_point });
        }
        inside.sort_by(|a, b| a.0.total_cmp(&b.0));
        merged.extend(inside.into_iter().map(|(_, node)| node));
        merged.push(pair[1].clone());
    }
    *nodes = merged;
    Ok(crossings)
}

/// The number of eigenvalues within the face that have a positive real part, with any delays taken as 0. One passes
/// through 0 at a fold, whereas at a pitchfork it touches 0 and returns.
fn growing_mode_count(family: &mut Family<'_>, face: &Face, node: &Node) -> Option<usize> {
    family.set(node.value()).ok()?;
    let jacobian = family.probe.jacobian(node.state(), &face.occupied).ok()?;
    let modes = matrix::eigenvalues(&face.subsystem(family).reduce(&jacobian)).ok()?;
    Some(modes.iter().filter(|mode| mode.re > if mode.im == 0.0 { 0.0 } else { node.rounding }).count())
}

/// Whether the eigenvalue of this rank is the first of a complex pair on the imaginary axis.
fn is_hopf_point(node: &Node, rank: usize) -> bool {
    let mode = node.modes[rank];
    let is_first = node.modes.get(rank + 1).is_some_and(|next| *next == mode.conj());
    is_first && mode.im.abs() > node.rounding && mode.re.abs() <= node.rounding.max(1e-6 * mode.im.abs())
}

/// Whether a disturbance grows at a special point, apart from the one that is neutral there.
fn has_growing_mode(node: &Node, test: Test) -> bool {
    let rates = node.modes.iter().map(|mode| mode.re).chain(node.growth_rates.iter().copied());
    let neutral = if test == Test::Advance { 0.0 } else { test.at(node).abs() };
    rates.into_iter().any(|rate| rate > 2.0 * neutral + 100.0 * node.rounding)
}

fn halve_beside_near_misses(family: &mut Family<'_>, face: &Face, nodes: &mut Vec<Node>) {
    let mut is_halved = vec![false; nodes.len()];
    for (first, triple) in nodes.windows(3).enumerate() {
        let is_smooth = !triple[1].follows_corner && !triple[2].follows_corner;
        if is_smooth && Test::among(triple).into_iter().any(|test| test.grazes(triple)) {
            is_halved[first..first + 2].fill(true);
        }
    }
    for step in (0..nodes.len()).rev().filter(|&step| is_halved[step]) {
        if let Some(middle) = Node::between(family, face, [&nodes[step], &nodes[step + 1]], 0.5) {
            nodes.insert(step + 1, middle);
        }
    }
}

/// The zero of a test between two nodes, and its share of the way, by false position with the Illinois rule.
fn locate(family: &mut Family<'_>, face: &Face, ends: [&Node; 2], test: Test) -> (f64, Node) {
    let mut shares = [0.0, 1.0];
    let mut values = ends.map(|node| test.at(node));
    let nearer = usize::from(values[1].abs() < values[0].abs());
    let mut best = (shares[nearer], ends[nearer].clone());
    let mut last_side = None;
    for _ in 0..MOST_ITERATIONS {
        let share = shares[0] + (shares[1] - shares[0]) * values[0] / (values[0] - values[1]);
        let Some(node) = Node::between(family, face, ends, share) else { break };
        let value = test.at(&node);
        let has_settled = value == 0.0 || shares.iter().any(|end| (share - end).abs() < 1e-14);
        if value.abs() <= test.at(&best.1).abs() {
            best = (share, node);
        }
        if has_settled || value.is_nan() {
            break;
        }
        let side = usize::from((value > 0.0) == (values[1] > 0.0));
        if last_side.replace(side) == Some(side) {
            values[1 - side] /= 2.0;
        }
        shares[side] = share;
        values[side] = value;
    }
    best
}
