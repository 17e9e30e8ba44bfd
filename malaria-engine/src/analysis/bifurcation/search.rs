//! Which branches there are: those through the equilibria at a few values, and those that begin at their junctions.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use malaria_core::ErrorKind;
use malaria_core::names::brief;

use super::crossings::{self, Crossing, Test};
use super::diagram::{Branch, BranchKind, Diagram, PointKind, Rest, SpecialPoint};
use super::face::{Face, Units, along_parameter, chord, moved, split};
use super::family::{Family, Varied};
use super::follow::{End, Follower};
use super::junction::Junction;
use super::negative_rates::NegativeRates;
use super::node::Node;
use crate::analysis::differentiable::{Differentiable, FirstOrder, SecondOrder};
use crate::analysis::disease_free::DiseaseFree;
use crate::analysis::endemic;
use crate::analysis::jobs::initialized_probe;
use crate::analysis::next_generation::NextGeneration;
use crate::analysis::proof::{Traceable, trace};
use crate::analysis::refusal::not_applicable;
use crate::error::{Error, Result};
use crate::run::Run;

/// The shares of the range at which all equilibria are sought. Only a closed branch can lie wholly between them.
const SAMPLED_SHARES: [f64; 5] = [0.381_966_011, 0.723_606_798, 0.101_321_184, 0.0, 1.0];
/// Each set of independent strains has a branch of its own, so their number may be vast.
const MOST_BRANCHES: usize = 40;
/// Points that are fewer [`Units`] apart are the same.
const SAME_POINT: f64 = 1e-5;

/// The run's inputs must be written. `held_time` is the time at which to hold the rates.
pub(crate) fn bifurcate<'a, K: FirstOrder + Differentiable<SecondOrder> + Traceable>(
    kernels: &'a K,
    run: Run<'a>,
    varied: &'a Varied,
    held_time: Option<f64>,
    proceed: &dyn Fn() -> Result<()>,
) -> Result<Diagram> {
    search(prepare(kernels, kernels, run, varied, held_time)?, kernels, proceed)
}

fn prepare<'a>(
    first_order: &'a dyn FirstOrder,
    second_order: &'a dyn Differentiable<SecondOrder>,
    mut run: Run<'a>,
    varied: &'a Varied,
    held_time: Option<f64>,
) -> Result<Family<'a>> {
    varied.write(varied.generic_value(), run.machine.params(), &mut run.y);
    let given_initial = run.y.clone();
    let mut probe = initialized_probe(first_order, run, held_time)?;
    if probe.is_large() {
        let message = format!("{} compartments pass the limit of 300 for a continuation", probe.n);
        let help = "use fewer strata, or find the stable equilibria with `sweep --start equilibrium`";
        return Err(Error::new(ErrorKind::Limit, message).with_help(help));
    }
    probe
        .require_autonomous("a bifurcation diagram", |_| true)
        .map_err(|error| error.with_help("hold all rates at one time with `--at T`"))?;
    probe.require_no_count_in_rates()?;
    Family::new(probe, second_order, varied, given_initial)
}

fn search(
    family: Family<'_>,
    traceable: &dyn Traceable,
    proceed: &dyn Fn() -> Result<()>,
) -> Result<Diagram> {
    let varied = family.varied;
    let diagram =
        Diagram { name: varied.name.clone(), states: family.whole.states.clone(), ..Diagram::default() };
    let mut search = Search {
        family,
        proceed,
        diagram,
        curves: Vec::new(),
        junctions: VecDeque::new(),
        seeds: Vec::new(),
        negative_rates: NegativeRates::default(),
    };
    let has_infected = search.family.probe.infected.contains(&true);
    if let Err(reason) = search.family.disease_free.as_ref().map_err(Error::clone)
        && has_infected
    {
        search.omit(reason);
    }
    let family = &mut search.family;
    family.set(varied.generic_value())?;
    let endemic_applies = family.probe.require_totals_outlast_delays(&family.whole);
    let values = SAMPLED_SHARES.map(|share| (1.0 - share) * varied.low + share * varied.high);

    for value in values {
        search.seed_disease_free(value);
        search.follow_seeds()?;
    }
    match endemic_applies {
        Err(reason) => search.omit(reason),
        Ok(()) => {
            search.follow_all()?;
            for value in values {
                search.seed_endemic(value, traceable);
                search.follow_all()?;
            }
        }
    }
    search.finish()
}

struct Curve {
    face: Face,
    nodes: Vec<Node>,
}

struct Search<'s, 'a> {
    family: Family<'a>,
    proceed: &'s dyn Fn() -> Result<()>,
    /// One curve for each of its branches.
    diagram: Diagram,
    curves: Vec<Curve>,
    /// Those whose branches are yet to be followed.
    junctions: VecDeque<Junction>,
    /// Points at equilibrium whose branches may be unknown.
    seeds: Vec<Vec<f64>>,
    negative_rates: NegativeRates,
}

impl Search<'_, '_> {
    fn omit(&mut self, reason: Error) {
        if !self.diagram.omissions.contains(&reason) {
            self.diagram.omissions.push(reason);
        }
    }

    fn seed_disease_free(&mut self, value: f64) {
        if self.family.disease_free.is_ok()
            && self.family.set(value).is_ok()
            && let Ok(found) = DiseaseFree::find(&mut self.family.probe)
        {
            self.seeds.push([&found.state[..], &[value]].concat());
        }
    }

    fn seed_endemic(&mut self, value: f64, traceable: &dyn Traceable) {
        if self.family.set(value).is_err() {
            return;
        }
        let probe = &mut self.family.probe;
        let disease_free = DiseaseFree::find(probe).ok();
        let bases: Vec<&[f64]> = disease_free.iter().map(|found| &found.state[..]).collect();
        let next_generation = bases.first().and_then(|base| NextGeneration::at(probe, base).ok());
        let mut traced = trace(traceable, &probe.machine, probe.held_time);
        match endemic::find(probe, Some(&mut traced), &bases, next_generation.as_ref()) {
            Ok(found) => {
                let points = found.equilibria.iter().map(|rest| [&rest.state()[..], &[value]].concat());
                self.seeds.extend(points.rev());
            }
            // An end of the range is often degenerate, as a rate of 0 is.
            Err(_) if value == self.family.varied.low || value == self.family.varied.high => {}
            Err(reason) => self.omit(reason),
        }
    }

    fn follow_all(&mut self) -> Result<()> {
        self.follow_seeds()?;
        while let Some(Junction { face, start, .. }) = self.junctions.pop_front() {
            let mut follower =
                Follower { family: &mut self.family, face: &face, goals: &[], proceed: self.proceed };
            let Some(first) = follower.first_step(&start) else { continue };
            if self.has_room() && !self.is_known(&face, &first.point) {
                let (nodes, _) = self.follow(&face, start, None)?;
                self.add(face, nodes)?;
            }
            self.follow_seeds()?;
        }
        Ok(())
    }

    fn follow_seeds(&mut self) -> Result<()> {
        while let Some(seed) = self.seeds.pop() {
            let Some((face, start)) = self.node_near(&seed) else { continue };
            if self.is_known(&face, &start.point) || !self.has_room() {
                continue;
            }
            let (ahead, is_closed) = self.follow(&face, start.clone(), Some(&start))?;
            let behind = if is_closed { Vec::new() } else { self.follow(&face, start.reversed(), None)?.0 };
            let mut nodes: Vec<Node> = behind.iter().skip(1).rev().map(Node::reversed).collect();
            nodes.extend(ahead);
            // Read backwards, a corner comes before the other of its two nodes.
            for (position, node) in nodes.iter_mut().enumerate().take(behind.len()) {
                node.follows_corner =
                    behind.get(behind.len() - position).is_some_and(|next| next.follows_corner);
            }
            self.add(face, nodes)?;
        }
        Ok(())
    }

    /// The node at a seed's value of the parameter, facing higher values.
    fn node_near(&mut self, seed: &[f64]) -> Option<(Face, Node)> {
        let family = &mut self.family;
        let face = Face::around(family, split(seed).0)?;
        let forwards = along_parameter(seed.len());
        let point = face.correct(family, seed, &forwards, &Units::at(family, seed))?;
        let is_negative = |&state: &usize| point[state] < 0.0 && !family.probe.signed[state];
        if face.occupied.iter().any(is_negative) {
            return None;
        }
        let node = Node::at(family, &face, point, &forwards)?;
        Some((face, node))
    }

    fn has_room(&mut self) -> bool {
        if self.curves.len() >= MOST_BRANCHES {
            let message = format!("only the first {MOST_BRANCHES} branches are followed");
            self.omit(Error::new(ErrorKind::Limit, message));
        }
        self.curves.len() < MOST_BRANCHES
    }

    /// The nodes from `start` on, and whether they have come round to `home`.
    fn follow(&mut self, face: &Face, start: Node, home: Option<&Node>) -> Result<(Vec<Node>, bool)> {
        let junctions = self.junctions.iter().filter(|junction| junction.face == *face);
        let goals: Vec<Node> =
            home.cloned().into_iter().chain(junctions.map(|junction| junction.start.reversed())).collect();
        let mut follower = Follower { family: &mut self.family, face, goals: &goals, proceed: self.proceed };
        let (nodes, end) = follower.follow(start)?;
        let place = format!("{} = {}", self.diagram.name, brief(nodes[nodes.len() - 1].value()));
        match end {
            End::Goal(0) if home.is_some() => return Ok((nodes, true)),
            End::OfRange | End::Goal(_) => {}
            End::Emptied(point) => self.seeds.push(point),
            End::Unbounded => {
                self.omit(not_applicable(format!("a branch grows without bound near {place}"), ""))
            }
            End::Vanished => self.omit(not_applicable(
                format!("a branch is left at {place}, where its cases have all but vanished"),
                "",
            )),
            End::Stalled => self.omit(not_applicable(
                format!("a branch cannot be followed past {place}"),
                "a rate may jump there, or have no finite value",
            )),
        }
        Ok((nodes, false))
    }

    /// Whether a point lies on a branch that has been followed.
    fn is_known(&mut self, face: &Face, point: &[f64]) -> bool {
        let units = Units::at(&self.family, point);
        let curves = self.curves.iter().filter(|curve| curve.face == *face);
        curves.flat_map(|curve| curve.nodes.windows(2)).any(|pair| {
            let forwards = chord(&pair[0].point, &pair[1].point);
            let share = units.dot(&chord(&pair[0].point, point), &forwards) / units.dot(&forwards, &forwards);
            let foot = moved(&pair[0].point, share, &forwards);
            let is_beside = (-0.1..=1.1).contains(&share)
                && units.length(&chord(&foot, point)) <= 0.25 * units.length(&forwards) + SAME_POINT;
            let is_same = |other: &[f64]| units.length(&chord(other, point)) < SAME_POINT;
            is_beside
                && (is_same(&foot)
                    || face
                        .correct(&mut self.family, &foot, &forwards, &units)
                        .is_some_and(|on| is_same(&on)))
        })
    }

    /// Adds a branch with its special points.
    fn add(&mut self, face: Face, mut nodes: Vec<Node>) -> Result<()> {
        if nodes.len() < 2 {
            return Ok(());
        }
        for crossing in crossings::find(&mut self.family, &face, &mut nodes, self.proceed)? {
            self.add_point(&face, crossing);
        }
        let kind = match self.family.probe.infected.contains(&true) {
            false => BranchKind::Plain,
            true if face.is_disease_free => BranchKind::DiseaseFree,
            true => BranchKind::Endemic,
        };
        let mut rests = Vec::new();
        for node in &nodes {
            rests.push(self.rest(&face, node));
            if self.family.set(node.value()).is_ok() {
                self.negative_rates.watch(&mut self.family.probe, node.state(), node.value());
            }
        }
        self.diagram.branches.push(Branch { kind, rests });
        self.curves.push(Curve { face, nodes });
        Ok(())
    }

    fn add_point(&mut self, face: &Face, Crossing { test, node, is_branch_point }: Crossing) {
        if is_branch_point {
            let place = format!("{} = {}", self.diagram.name, brief(node.value()));
            let message = format!(
                "branches cross at {place}, as at a pitchfork; that is not listed as a special point"
            );
            return self.omit(not_applicable(message, ""));
        }
        let rest = self.rest(face, &node);
        let branch = self.curves.len();
        let mut point =
            SpecialPoint { kind: PointKind::Fold, branch, rest, coefficients: None, period: None };
        match test {
            Test::Advance => {}
            Test::RealPart(rank) => {
                point.kind = PointKind::Hopf;
                point.period = Some(TAU / node.modes[rank].im.abs());
            }
            Test::Growth(block) => {
                let block = &face.empty_blocks[block];
                let is_infection = face.is_disease_free && self.family.probe.infected[block[0]];
                let is_threshold = is_infection && point.rest.r0.is_some_and(|r0| (r0 - 1.0).abs() < 1e-6);
                // At an end of the range, a growth rate of 0 usually means that the block's flows have stopped.
                if !is_threshold && [self.family.varied.low, self.family.varied.high].contains(&node.value())
                {
                    return;
                }
                point.kind = if is_threshold { PointKind::Threshold } else { PointKind::Invasion };
                if is_infection && self.family.system(true).totals.len() > self.family.whole.totals.len() {
                    self.omit(not_applicable(
                        "no endemic branch was found to begin at the threshold, so it has no direction",
                        "without births or a loss of immunity, an outbreak burns out",
                    ));
                } else if let Some(junction) = Junction::at(&mut self.family, &node, block) {
                    point.coefficients = junction.coefficients;
                    // A var may leave 0 on either side.
                    if self.family.probe.signed[block[0]] {
                        let start = junction.start.reversed();
                        self.junctions.push_back(Junction { start, face: junction.face.clone(), ..junction });
                    }
                    self.junctions.push_back(junction);
                }
            }
        }
        // Equal strata that do not mix all pass their thresholds at one point.
        let value = point.rest.value;
        let repeats = |other: &SpecialPoint| {
            other.kind == point.kind
                && other.branch == branch
                && other.rest.state == point.rest.state
                && (other.rest.value - value).abs() <= 1e-12 * value.abs()
        };
        if !self.diagram.points.iter().any(repeats) {
            self.diagram.points.push(point);
        }
    }

    fn rest(&mut self, face: &Face, node: &Node) -> Rest {
        let family = &mut self.family;
        let r0 = match family.set(node.value()) {
            Err(_) => None,
            Ok(()) if face.is_disease_free => family.r0_at(node.state()),
            Ok(()) => family.r0(),
        };
        Rest { value: node.value(), r0, stability: node.stability, state: family.whole.pick(node.state()) }
    }

    fn finish(mut self) -> Result<Diagram> {
        if self.curves.is_empty() {
            let varied = self.family.varied;
            let range = format!("`{}` from {} to {}", varied.name, brief(varied.low), brief(varied.high));
            let reason = self
                .diagram
                .omissions
                .first()
                .map_or("run the model to see how it behaves".into(), Error::to_string);
            return Err(not_applicable(format!("no isolated equilibrium was found for {range}"), reason));
        }
        if self.family.probe.has_delays() {
            self.omit(not_applicable(
                "with a delay, Hopf points are not sought, and only the disease-free branch can have a stability",
                "",
            ));
        }
        self.diagram.points.sort_by(|a, b| a.rest.value.total_cmp(&b.rest.value));
        self.diagram.warnings = self.negative_rates.warnings(self.family.probe.layout, &self.diagram.name);
        Ok(self.diagram)
    }
}
