//! The invariant region, global stability and the formulas of the endemic equilibria, in words.

use malaria_core::names::brief;
use malaria_engine::theory::Lyapunov;

use super::blocks::{Block, Display, Quantity, reason, remark, sentence, text};
use super::findings::Findings;
use super::global::Global;

/// Longer formulas for the endemic states, in characters, are shown in terms of the force of infection.
const LONGEST_EXPLICIT: usize = 160;
const MOST_POPULATIONS: usize = 40;

impl Findings {
    pub(super) fn region_blocks(&self) -> Vec<Block> {
        let populations = match &self.region {
            Ok(populations) if populations.is_empty() => {
                return vec![remark("The model has no compartments.")];
            }
            Ok(populations) => populations,
            Err(error) => return vec![reason(error)],
        };
        let shown = || populations.iter().enumerate().take(MOST_POPULATIONS);
        let mut blocks = Vec::new();
        for (position, population) in shown() {
            if let Ok(value) = population.value {
                blocks.push(Block::Formula {
                    quantity: Quantity::Bound(position),
                    node: population.formula,
                    value,
                });
            }
        }
        if !blocks.is_empty() {
            let is_closed = populations.iter().all(|population| population.is_conserved);
            let claim = if is_closed {
                "No compartment goes below 0, and each total keeps this value:"
            } else {
                "Solutions that start with no compartment below 0 and no total above its bound stay so. Unless a bound is \
                 the initial total, a total that starts above it approaches it:"
            };
            blocks.insert(0, text(claim));
            blocks.extend(self.region_proviso().map(|proviso| text(sentence(&proviso))));
        }
        blocks.extend(shown().filter_map(|(_, population)| population.value.as_ref().err()).map(reason));
        if populations.len() > MOST_POPULATIONS {
            blocks.push(remark(format!("`malaria analyze --json` has all {} totals.", populations.len())));
        }
        blocks
    }

    /// That the bounds are not those of the model itself, if it changes with time and time was held.
    pub(super) fn region_proviso(&self) -> Option<String> {
        let time = brief(self.held_time.filter(|_| self.changes_with_time)?);
        let mut populations = self.region.iter().flatten();
        populations.any(|population| population.value.is_ok()).then(|| {
            format!(
                "the region is that of the model held at t = {time}, and is not proved for rates that change with time"
            )
        })
    }

    pub(super) fn global_blocks(&self, global: &Global) -> Vec<Block> {
        match global {
            Global::Proved(lyapunov) => self.lyapunov_blocks(lyapunov),
            Global::Refuted => {
                vec![text(
                    "The disease-free equilibrium is not globally stable, since an endemic equilibrium exists beside it.",
                )]
            }
            Global::Unstable => {
                vec![text("The disease-free equilibrium is unstable, so no Lyapunov function exists for it.")]
            }
            Global::Undecided(error) => vec![remark(sentence(error.message()))],
        }
    }

    fn lyapunov_blocks(&self, lyapunov: &Lyapunov) -> Vec<Block> {
        let has_totals = self.region.iter().flatten().any(|population| population.is_conserved);
        let scope = if has_totals { ", among solutions with the same conserved totals" } else { "" };
        let mut blocks = vec![
            text(format!("The disease-free equilibrium is globally asymptotically stable{scope}.")),
            Block::Display(Display::Lyapunov),
        ];
        let formulas = self.lyapunov_formulas();
        for (position, &value) in lyapunov.weights.iter().enumerate() {
            let node = formulas.map(|formulas| formulas.short[position]);
            blocks.push(Block::Formula { quantity: Quantity::Weight(self.infected[position]), node, value });
        }
        let region = if lyapunov.bounds_each_compartment {
            "In the long run no uninfected compartment is above its disease-free value. There,"
        } else {
            "In the invariant region,"
        };
        blocks.push(text(if lyapunov.is_from_eigenvector {
            format!(
                "{region} the infected grow no faster than by their linear equations at the equilibrium. The weights are the \
                 left eigenvector of the next-generation matrix, so the function falls while R0 is below 1 (Shuai and van den \
                 Driessche 2013)."
            )
        } else {
            format!("{region} and at these parameter values, the function falls at a rate in proportion to its size.")
        }));
        blocks.push(text("Without infection, the other compartments tend to their disease-free values."));
        blocks
    }

    /// The formulas of the endemic equilibria where they are short, and else their reduction to a polynomial.
    pub(super) fn endemic_formula_blocks(&self, count: usize) -> Vec<Block> {
        let forms = &self.formulas.endemic;
        let printer = self.printer();
        let is_short = |position: usize| {
            let formulas = forms.states[position].as_ref();
            formulas.is_some_and(|state| {
                state.iter().flatten().all(|&node| printer.text(node).len() <= LONGEST_EXPLICIT)
            })
        };
        let mut blocks = Vec::new();
        for (position, equilibrium) in self.analysis.endemic.iter().flatten().enumerate() {
            let Some(formulas) =
                forms.states[position].as_ref().filter(|_| is_short(position) || !forms.is_reduced(position))
            else {
                continue;
            };
            blocks.push(text(if count == 1 {
                "In the parameters:".to_owned()
            } else {
                format!("No. {} in the parameters:", position + 1)
            }));
            for (state, (&node, &value)) in formulas.iter().zip(equilibrium.state().values()).enumerate() {
                if node.is_some() && value != 0.0 {
                    blocks.push(Block::Formula { quantity: Quantity::Endemic(state), node, value });
                }
            }
        }
        for (number, reduction) in forms.reductions.iter().enumerate() {
            if reduction.roots.is_empty() || !reduction.roots.iter().all(|&(position, _)| is_short(position))
            {
                blocks.push(Block::Display(Display::Reduction(number)));
                let root = |&(position, root): &(usize, f64)| {
                    if count == 1 {
                        format!("The root is {}.", brief(root))
                    } else {
                        format!("No. {} has the root {}.", position + 1, brief(root))
                    }
                };
                let roots: Vec<String> = reduction.roots.iter().map(root).collect();
                blocks.extend((!roots.is_empty()).then(|| text(roots.join(" "))));
            }
        }
        let mut obstacles: Vec<_> =
            (0..forms.states.len()).filter_map(|position| forms.obstacle(position)).collect();
        obstacles.dedup();
        let scope = if blocks.is_empty() { "" } else { "for the other equilibria, " };
        blocks.extend(obstacles.iter().map(|obstacle| remark(sentence(&format!("{scope}{obstacle}")))));
        blocks
    }
}
