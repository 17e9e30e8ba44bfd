//! The flow diagram: a box for each declared compartment, whatever its strata, and an arrow for each flow.

mod dot;
mod svg;

use malaria_core::layout::StateKind;
use malaria_dsl::FlowKind;
use malaria_dsl::graph::{Node, Space, Uses};
use rustc_hash::FxHashMap;

use crate::document::{Block, Document};
use crate::formula::Typesetter;
use crate::math::{Equation, Math};
use crate::print::Shape;
use crate::scope::Scope;

/// Past these, a picture is no longer readable at the width of a page.
const MOST_BOXES: usize = 40;
const MOST_ARROWS: usize = 120;
/// A rate that is wider, in ems, is defined below the picture.
const WIDEST_LABEL: f64 = 8.5;

struct Diagram {
    /// By position among the declared states.
    boxes: Vec<Compartment>,
    /// The sets of compartments that flows join.
    lanes: Vec<Lane>,
    arrows: Vec<Arrow>,
}

struct Compartment {
    label: Math,
    infected: bool,
    stratified: bool,
    lane: usize,
}

struct Lane {
    title: String,
    members: Vec<usize>,
}

/// The flows between two compartments, or one and the outside.
struct Arrow {
    from: Option<usize>,
    to: Option<usize>,
    label: Math,
}

impl Typesetter<'_> {
    /// The flow diagram for Graphviz.
    pub fn dot(&self) -> String {
        let diagram = self.flow_diagram();
        dot::print(&self.model.layout.name, &diagram, &self.transmissions(&diagram))
    }

    /// The flow diagram as a figure, with its caption.
    pub fn diagram(&self, document: &mut Document) {
        let mut diagram = self.flow_diagram();
        if diagram.lanes.is_empty() {
            return;
        }
        document.section("Flow diagram");
        if diagram.boxes.len() > MOST_BOXES || diagram.arrows.len() > MOST_ARROWS {
            let text = "The model has too many compartments or flows to draw here. Graphviz can draw what this prints:";
            document.prose(text, []);
            return document.code("malaria export MODEL --format dot");
        }
        let mut legend: Vec<Equation> = Vec::new();
        for arrow in diagram.arrows.iter_mut().filter(|own| Shape::of(&own.label).width() > WIDEST_LABEL) {
            let at = legend.iter().position(|own| own.1 == arrow.label).unwrap_or(legend.len());
            if at == legend.len() {
                legend.push(Equation(self.numbered(&["r", "λ"], at + 1), arrow.label.clone()));
            }
            arrow.label = legend[at].0.clone();
        }
        let mut transmissions = self.transmissions(&diagram);
        transmissions.retain(|&(a, b)| diagram.boxes[a].lane / 2 == diagram.boxes[b].lane / 2);
        document.blocks.push(Block::Figure(svg::draw(&diagram, &transmissions)));
        let notes = [
            (
                true,
                "An arrow carries its rate for each member of its source, or its whole flux if it comes from the outside.",
            ),
            (diagram.boxes.iter().any(|own| own.infected), "Infected compartments are orange."),
            (diagram.boxes.iter().any(|own| own.stratified), "A stack has one compartment for each stratum."),
            (!transmissions.is_empty(), "A dashed arrow shows who infects whom."),
        ];
        document.prose(&notes.iter().filter(|own| own.0).map(|own| own.1).collect::<Vec<_>>().join(" "), []);
        document.equations(legend);
    }

    fn flow_diagram(&self) -> Diagram {
        let layout = &self.model.layout;
        let (mut arrows, mut known) = (Vec::<(Arrow, Vec<Math>)>::new(), FxHashMap::default());
        let mut neighbours = vec![Vec::new(); layout.states.len()];
        for flow in self.model.flows.iter().filter(|flow| flow.kind != FlowKind::Signed) {
            let [from, to] = [&flow.from, &flow.to].map(|end| end.as_ref().map(|end| self.state_at(end)));
            if let (Some(from), Some(to)) = (from, to) {
                neighbours[from].push(to);
                neighbours[to].push(from);
            }
            let scope = Scope::over(&flow.loops);
            let [a, b] = [&flow.from, &flow.to].map(|end| self.end(end.as_ref(), &scope));
            let whole = |at: Option<usize>| at.map(|at| self.whole(self.state(at)));
            // An arrow says which strata it joins, unless it keeps each to itself.
            if a != whole(from) || b != whole(to) {
                let [a, b] = [a, b].map(|end| match end {
                    Some(Math::Symbol(mut own)) if own.subscripts.len() == 1 => own.subscripts.pop(),
                    Some(Math::Symbol(own)) if !own.subscripts.is_empty() => {
                        Some(Math::Tuple(own.subscripts))
                    }
                    _ => None,
                });
                let strata = match (a, b) {
                    (Some(a), Some(b)) => a.relation('→', b),
                    (Some(a), None) => Math::prose("from {}", [a]),
                    (None, b) => Math::prose("into {}", b),
                };
                let label = Math::Row(vec![self.label(flow), Math::text(" "), Math::Tuple(vec![strata])]);
                arrows.push((Arrow { from, to, label: Math::ZERO }, vec![label]));
                continue;
            }
            let at = *known.entry((from, to)).or_insert(arrows.len());
            if at == arrows.len() {
                arrows.push((Arrow { from, to, label: Math::ZERO }, Vec::new()));
            }
            arrows[at].1.push(self.label(flow));
        }
        let mut infected = vec![false; layout.state_count()];
        layout.infected.iter().for_each(|range| infected[range.clone()].fill(true));
        let each = layout.states.iter().map(|state| Compartment {
            label: self.whole(&state.symbol),
            infected: infected[state.symbol.range()].contains(&true),
            stratified: !state.symbol.indices.is_empty(),
            lane: usize::MAX,
        });
        let (mut boxes, mut lanes): (Vec<Compartment>, Vec<Lane>) = (each.collect(), Vec::new());
        let titles: FxHashMap<&[usize], &str> =
            layout.populations.iter().map(|own| (&own.members[..], &*own.name)).collect();
        for first in (0..boxes.len()).filter(|&at| layout.states[at].kind == StateKind::Compartment) {
            let (mut members, mut waiting) = (Vec::new(), vec![first]);
            while let Some(at) = waiting.pop() {
                if boxes[at].lane == usize::MAX {
                    boxes[at].lane = lanes.len();
                    members.push(at);
                    waiting.extend(&neighbours[at]);
                }
            }
            members.sort_unstable();
            if !members.is_empty() {
                lanes.push(Lane {
                    title: titles.get(&members[..]).copied().unwrap_or_default().to_owned(),
                    members,
                });
            }
        }
        let arrows =
            arrows.into_iter().map(|(arrow, rates)| Arrow { label: Math::sum(rates), ..arrow }).collect();
        Diagram { boxes, lanes, arrows }
    }

    /// Pairs of an infected compartment and one in another lane whose rate of infection depends on it.
    fn transmissions(&self, diagram: &Diagram) -> Vec<(usize, usize)> {
        let mut pairs = Vec::new();
        if diagram.boxes.len() > MOST_BOXES || diagram.arrows.len() > MOST_ARROWS {
            return pairs;
        }
        let graph = &self.graph;
        for flow in &self.model.flows {
            let (Some(from), Some(to)) = (&flow.from, &flow.to) else { continue };
            let from = self.state_at(from);
            if diagram.boxes[from].infected || !diagram.boxes[self.state_at(to)].infected {
                continue;
            }
            let (mut waiting, mut seen) = (vec![flow.rate], rustc_hash::FxHashSet::default());
            while let Some(id) = waiting.pop() {
                match &graph[id] {
                    _ if !graph.uses(id, Uses::STATE) || !seen.insert(id) => {}
                    Node::Read(address) if address.space == Space::State => {
                        pairs.push((self.state_at(address), from))
                    }
                    // The total that a rate is shared among infects nobody.
                    Node::Binary(malaria_core::Operator::Share, top, _) => waiting.push(*top),
                    node => waiting.extend(node.operands()),
                }
            }
        }
        pairs.retain(|&(a, b)| diagram.boxes[a].infected && diagram.boxes[a].lane != diagram.boxes[b].lane);
        pairs.sort_unstable();
        pairs.dedup();
        pairs
    }
}

impl Compartment {
    /// Its fill and its outline.
    fn colours(&self) -> [&'static str; 2] {
        if self.infected { ["#fde9d9", "#c85a12"] } else { ["#e3f0fa", "#0b62a4"] }
    }
}
