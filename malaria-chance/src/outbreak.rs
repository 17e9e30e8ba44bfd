//! The chance that one case starts a major outbreak, from the multitype branching process at the disease-free state (Allen
//! and van den Driessche 2013).
//!
//! While cases are few, a flux that changes them is linear in them, so each case of type `j` makes each jump at the rate
//! `∂flux/∂y_j`, apart from all others. Let `u` be the chance that those whom a jump adds lead to an outbreak. A case is settled at
//! the rate `A = Σ leaving rates + Σ other rates × u`, and with an outbreak at the rate `G = Σ all rates × u`. So `p = G / A`, or
//! for a stay of length `τ`, `p = G (1 - exp(-A τ)) / A + exp(-A τ) u`. The largest solution is the limit of these from `p = 1`.

use malaria_core::{ErrorKind, Floats};
use malaria_engine::support::Kernels;
use malaria_engine::{Error, Model, Result};
use rustc_hash::FxHashMap;

use crate::formula::{Clock, Id, Operation, Reads, Routine, Shared};
use crate::network::{Kind, Network, Reaction};
use crate::process::Inputs;

/// The number of cases at which slopes are taken. It is not 0, since a flux is switched off where its source is empty.
const TRACE_OF_INFECTION: f64 = 1e-60;

/// A slope below this is of a product with that trace.
const NEGLIGIBLE_RATE: f64 = 1e-30;

/// Uneven times at which the rates must all be the same, unless time is held.
const PROBING_TIMES: [f64; 6] = [0.0, 0.31, 4.7, 53.3, 211.7, 4409.1];

/// The most jumps that are looked at over all rounds of the iteration.
const MOST_WORK: usize = 300_000_000;

/// What a case of one type can do.
#[derive(Default, PartialEq)]
struct Fate {
    jumps: Vec<Jump>,
    /// The length of its stay, and those whom the end of it adds.
    stay: Option<(f64, Offspring)>,
}

#[derive(PartialEq)]
struct Jump {
    rate: f64,
    leaves: bool,
    offspring: Offspring,
}

/// Types of case, each with a number.
type Offspring = Vec<(usize, f64)>;

/// The slopes of a formula that are not 0, by slot and in order.
type Gradient = Vec<(usize, f64)>;

/// The chance for each infected compartment, in the order of the state. `disease_free` is a whole state.
pub fn outbreak_probabilities(
    model: &impl Model,
    disease_free: &[f64],
    r0: f64,
    held_time: Option<f64>,
) -> Result<Vec<f64>> {
    let kernels = model.kernels();
    let network = Network::new(kernels, malaria_engine::layout(model), kernels.sizes())?;
    probabilities(&network, &Inputs::of(model).params, disease_free, r0, held_time)
}

fn probabilities(
    network: &Network,
    params: &[f64],
    disease_free: &[f64],
    r0: f64,
    held_time: Option<f64>,
) -> Result<Vec<f64>> {
    let mut infected: Vec<usize> = network.layout.infected.iter().cloned().flatten().collect();
    infected.sort_unstable();
    infected.dedup();
    let mut slots = disease_free.to_vec();
    slots.extend(network.formulas.set_params.iter().map(|&param| params[param]));
    for &state in &infected {
        slots[state] = TRACE_OF_INFECTION;
    }
    let process = Branching::new(network, infected, slots);
    let fates = process.fates(params, held_time.unwrap_or(0.0))?;
    let graph = &network.formulas.graph;
    if held_time.is_none()
        && process.routine.nodes.iter().any(|&id| graph.reads(id, Reads::TIME | Reads::PIECE))
    {
        for t in PROBING_TIMES {
            if process.fates(params, t)? != fates {
                return Err(refusal("the rates of infection change with time")
                    .with_help("hold them with `--at T`, or take `extinction` from `simulate`"));
            }
        }
    }
    if r0 <= 1.0 { Ok(vec![0.0; fates.len()]) } else { solve(&fates) }
}

fn refusal(reason: &str) -> Error {
    Error::new(
        ErrorKind::NotApplicable,
        format!("the chance of an outbreak has no branching process here: {reason}"),
    )
    .with_help("take `extinction` from `simulate`")
}

struct Branching<'a> {
    network: &'a Network,
    infected: Vec<usize>,
    slots: Vec<f64>,
    /// Those that change the infected.
    reactions: Vec<&'a Reaction>,
    /// The flux of each, and then the length of each stay.
    routine: Routine,
}

impl<'a> Branching<'a> {
    fn new(network: &'a Network, infected: Vec<usize>, slots: Vec<f64>) -> Self {
        let changes_infected = |reaction: &&Reaction| {
            reaction.changes.iter().any(|change| infected.binary_search(&change.slot).is_ok())
        };
        let reactions: Vec<&Reaction> = network.reactions.iter().filter(changes_infected).collect();
        let fluxes = reactions.iter().map(|reaction| reaction.unguarded_flux);
        let formulas: Vec<Id> = fluxes.chain(network.stays.iter().map(|stay| stay.length)).collect();
        Self {
            routine: Routine::new(&network.formulas.graph, &formulas, Clock::Shared),
            network,
            infected,
            slots,
            reactions,
        }
    }

    fn type_of(&self, slot: usize) -> Option<usize> {
        self.infected.binary_search(&slot).ok()
    }

    fn fates(&self, params: &[f64], t: f64) -> Result<Vec<Fate>> {
        let Network { layout, formulas, .. } = self.network;
        let mut shared = Shared::new(&formulas.graph, params);
        shared.set_time(&formulas.graph, &layout.series, t);
        let mut values = self.routine.values(&shared);
        self.routine.load(&mut values, |slot| self.slots[slot]);
        self.routine.run(&mut values, t);
        let gradients = self.gradients(&values);
        let (fluxes, lengths) = self.routine.results.split_at(self.reactions.len());
        let mut fates: Vec<Fate> = self.infected.iter().map(|_| Fate::default()).collect();
        for (reaction, &flux) in self.reactions.iter().zip(fluxes) {
            let flow = || layout.describe_flow(reaction.flow);
            if reaction.noise.is_some_and(|noise| shared[noise] != 0.0) {
                return Err(refusal(&format!("{} has noise", flow())));
            }
            let changes = reaction
                .changes
                .iter()
                .filter_map(|change| Some((self.type_of(change.slot)?, change.amount)));
            let (offspring, losses): (Offspring, Offspring) = changes.partition(|&(_, amount)| amount > 0.0);
            if let (Kind::Scheduled, &[(source, _)]) = (reaction.kind, &losses[..]) {
                let length = self
                    .network
                    .stay_in(self.infected[source])
                    .map_or(0.0, |stay| values[lengths[stay] as usize]);
                fates[source].stay = Some((length, offspring));
                continue;
            }
            for &(slot, rate) in gradients[flux as usize]
                .iter()
                .filter(|(_, rate)| !(-NEGLIGIBLE_RATE..NEGLIGIBLE_RATE).contains(rate))
            {
                let Some(case) = self.type_of(slot) else {
                    return Err(refusal(&format!(
                        "{} is driven by the var `{}`, and not by cases",
                        flow(),
                        layout.state_name(slot)
                    )));
                };
                if !(..1.0 / NEGLIGIBLE_RATE.sqrt()).contains(&rate) {
                    return Err(refusal(&format!(
                        "{} is not proportional to the cases while they are few",
                        flow()
                    )));
                }
                // A jump that needs a second case, as in `2 I -> …`, does not happen while cases are few.
                let leaves = losses == [(case, -1.0)];
                if rate > 0.0 && (leaves || losses.is_empty()) {
                    fates[case].jumps.push(Jump { rate, leaves, offspring: offspring.clone() });
                }
            }
        }
        Ok(fates)
    }

    /// The gradient of each place by the infected compartments and the vars that follow an equation.
    fn gradients(&self, values: &[f64]) -> Vec<Gradient> {
        let mut gradients = vec![Gradient::new(); values.len()];
        let mut has_slope = vec![false; self.slots.len()];
        for equation in &self.network.drifting {
            has_slope[equation.slot] = true;
        }
        for &(place, slot) in
            self.routine.slots.iter().filter(|&&(_, slot)| has_slope[slot] || self.type_of(slot).is_some())
        {
            gradients[place as usize] = vec![(slot, 1.0)];
        }
        // A gradient is dropped after its last use, since those of a long sum's parts would fill the memory.
        let mut last_reader = FxHashMap::default();
        for instruction in &self.routine.instructions {
            last_reader.extend(instruction.operands.map(|operand| (operand, instruction.target)));
        }
        for result in &self.routine.results {
            last_reader.remove(result);
        }
        for instruction in &self.routine.instructions {
            let operands = instruction.operands.map(|operand| values[operand as usize]);
            let partials = partials(instruction.operation, operands, values[instruction.target as usize]);
            let mut terms = Gradient::new();
            for (operand, partial) in
                instruction.operands.into_iter().zip(partials).filter(|&(_, partial)| partial != 0.0)
            {
                terms
                    .extend(gradients[operand as usize].iter().map(|&(slot, slope)| (slot, partial * slope)));
            }
            terms.sort_by_key(|&(slot, _)| slot);
            let total =
                |same_slot: &[(usize, f64)]| (same_slot[0].0, same_slot.iter().map(|(_, slope)| slope).sum());
            let sums = terms.chunk_by(|first, second| first.0 == second.0).map(total);
            // This also keeps a force of infection from passing on the slopes of a total that hardly matters to it.
            gradients[instruction.target as usize] =
                sums.filter(|(_, slope): &(usize, f64)| !(-1e-50..1e-50).contains(slope)).collect();
            for operand in instruction
                .operands
                .into_iter()
                .filter(|operand| last_reader.get(operand) == Some(&instruction.target))
            {
                gradients[operand as usize] = Gradient::new();
            }
        }
        gradients
    }
}

/// The slope of an operation by each of its operands.
fn partials(operation: Operation, [a, b, _]: [f64; 3], value: f64) -> [f64; 3] {
    match operation {
        Operation::Binary(operator) => {
            let along = |da: f64, db: f64| {
                malaria_core::Operation { operator, a, b, value, da, db }.derivative(&mut Floats)
            };
            [along(1.0, 0.0), along(0.0, 1.0), 0.0]
        }
        Operation::Call(function) => [function.derivative(a, value), 0.0, 0.0],
        Operation::Select => [0.0, f64::from(a != 0.0), f64::from(a == 0.0)],
        Operation::Flux if b != 0.0 => [b, a, 0.0],
        Operation::Flux | Operation::Sign => [0.0; 3],
    }
}

/// The chance that at least one of some cases starts an outbreak.
fn any_of(offspring: &Offspring, chances: &[f64]) -> f64 {
    offspring.iter().fold(0.0, |so_far, &(case, number)| {
        let chance =
            if number == 1.0 { chances[case] } else { -(number * (-chances[case]).ln_1p()).exp_m1() };
        so_far + chance * (1.0 - so_far)
    })
}

impl Fate {
    fn chance(&self, chances: &[f64]) -> f64 {
        let mut outbreak_rate = 0.0;
        let mut settling_rate = 0.0;
        for Jump { rate, leaves, offspring } in &self.jumps {
            let gain = rate * any_of(offspring, chances);
            outbreak_rate += gain;
            settling_rate += if *leaves { *rate } else { gain };
        }
        let if_settled = if settling_rate > 0.0 { outbreak_rate / settling_rate } else { 0.0 };
        let Some((length, offspring)) = &self.stay else { return if_settled };
        let settled = -(-settling_rate * length).exp_m1();
        settled * if_settled + (1.0 - settled) * any_of(offspring, chances)
    }
}

fn solve(fates: &[Fate]) -> Result<Vec<f64>> {
    let mut chances = vec![1.0; fates.len()];
    let work: usize = fates.iter().map(|fate| 1 + fate.jumps.len()).sum();
    for _ in 0..MOST_WORK / work.max(1) {
        let mut is_settled = true;
        for (case, fate) in fates.iter().enumerate() {
            let chance = fate.chance(&chances).min(chances[case]);
            is_settled &= chances[case] - chance <= 1e-14 * chance + 1e-25;
            chances[case] = chance;
        }
        if is_settled {
            // A type that cannot start an outbreak only tends to 0.
            return Ok(chances.into_iter().map(|chance| if chance < 1e-18 { 0.0 } else { chance }).collect());
        }
    }
    Err(Error::new(
        ErrorKind::Limit,
        "R0 is so near 1 that the chance of an outbreak, which is near 0, was not found within the limit on work",
    ))
}
