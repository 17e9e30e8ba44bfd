//! Each fixed-step scheme, written out for one model. The tests evaluate these against the runtime.

use malaria_core::topology::Topology;
use malaria_dsl::graph::Uses;
use rustc_hash::FxHashMap;

use crate::document::Document;
use crate::formula::Typesetter;
use crate::links::{Compartment, Link};
use crate::math::{Equation, Math};
use crate::scope::{Moment, Scope};

impl Typesetter<'_> {
    /// Each scheme's update, with its denominators.
    pub fn schemes(&self, document: &mut Document) {
        let all = self.compartments();
        let (h, y) = (self.step(), || self.letter(&["y"]));
        document.section("Schemes");
        document.prose(
            "The step is {}, and {} is the value at {}. A named quantity with that superscript is taken at the old state.",
            [h.clone(), self.old(y()), self.time().below([self.level(false)])],
        );
        document.subsection("Euler's method (euler)");
        document.equations(self.euler(&all));
        self.runge_kutta(document);

        let (phi, definitions) = self.denominators(&all);
        document.subsection("The sequential nonstandard scheme (nsfd)");
        document.prose("Compartments are updated in this order. The scheme is positive at any step.", []);
        document.equations(self.nonstandard(&all, &phi, true));
        if definitions.iter().any(|own| matches!(own.1, Math::Row(_))) {
            document.prose(
                "Each minimum is over the compartments and strata that flows join to the one at hand.",
                [],
            );
        }
        if !definitions.is_empty() {
            document.prose("Its denominators are these, or {} where the rate in one is 0:", [h.clone()]);
            document.equations(definitions);
        }
        document.subsection("The simultaneous nonstandard scheme (nsfd1)");
        document.prose("Every inflow is taken at the old state, with the same denominators.", []);
        document.equations(self.nonstandard(&all, &phi, false));

        document.subsection("The second-order nonstandard scheme (nsfd2)");
        let [weight, f] = [self.weight(), self.slope(false)].map(|own| own.below([y()]));
        document.prose(
            "The weights {} are 0 unless given. {} is the right-hand side of {} at the old state, and {} its derivative along the solution. Where {}, the compartment stays as it is.",
            [weight.relation('≥', Math::ZERO), f.clone(), y(), self.slope(true).below([y()]), f.relation('=', Math::ZERO)],
        );
        document.equations(self.second_order(&all));

        document.subsection("The semi-implicit theta method (theta)");
        document.prose(
            "Compartments are updated in this order, with {} from 0 to 1. The superscript {}, where it appears, takes new values for what comes before {} and old ones for the rest.",
            [self.theta(), Math::Call("before", vec![y()]), y()],
        );
        document.equations(self.semi_implicit(&all));
        self.patankar(&all, document);
    }

    fn old(&self, symbol: Math) -> Math {
        symbol.above(self.level(false))
    }

    fn update(&self, own: &Compartment<'_>, value: Math) -> Equation {
        Equation(own.symbol.clone().above(self.level(true)), value)
    }

    pub(crate) fn theta(&self) -> Math {
        self.letter(&["θ", "ϑ", "Θ"])
    }

    pub(crate) fn weight(&self) -> Math {
        self.letter(&["Φ", "Ψ"])
    }

    pub(crate) fn slope(&self, differentiated: bool) -> Math {
        if differentiated { self.letter(&["g", "G"]) } else { self.letter(&["f"]) }
    }

    pub(crate) fn euler(&self, all: &[Compartment<'_>]) -> Vec<Equation> {
        let change = |own| Math::product([self.step(), self.derivative(own, &Moment::Old)]);
        all.iter().map(|own| self.update(own, self.old(own.symbol.clone()).plus(change(own)))).collect()
    }

    fn runge_kutta(&self, document: &mut Document) {
        let (y, t) = (self.letter(&["y"]), self.time().below([self.level(false)]));
        let (k, part) =
            (|number| self.numbered(&["k"], number), |of: f64| self.step().over(Math::Number(of)));
        let stage = |number: usize, of: f64| {
            let (ahead, slope) =
                if number == 1 { (Math::ZERO, Math::ZERO) } else { (part(of), k(number - 1)) };
            let state = self.old(y.clone()).plus(Math::product([ahead.clone(), slope]));
            Equation(k(number), self.slope(false).of(Math::Tuple(vec![t.clone().plus(ahead), state])))
        };
        let slopes = (1..)
            .zip([1.0, 2.0, 2.0, 1.0])
            .map(|(number, weight)| Math::product([Math::Number(weight), k(number)]));
        let new = self.old(y.clone()).plus(Math::product([part(6.0), Math::sum(slopes)]));
        document.subsection("The classical Runge-Kutta method (rk4)");
        document.prose(
            "With the state {} and the right-hand side {} of the equations:",
            [y.clone(), self.slope(false)],
        );
        let last = Equation(y.clone().above(self.level(true)), new);
        document.equations(vec![stage(1, 1.0), stage(2, 2.0), stage(3, 2.0), stage(4, 1.0), last]);
    }

    /// The inflows at their old rates, from the new value of each earlier source if `sequential`.
    fn gains(&self, own: &Compartment<'_>, sequential: bool) -> Math {
        let links =
            own.inflows.iter().flat_map(|link| if sequential { link.ordered() } else { vec![link.clone()] });
        Math::sum(links.map(|link| {
            let source = self.source(&link).above(self.level(sequential && link.earlier == Some(true)));
            self.total(&link, Math::product([self.rate(&link, Moment::Old), source]))
        }))
    }

    fn quotient(&self, own: &Compartment<'_>, phi: &Math, gains: Math, exits: Math) -> Equation {
        let top = self.old(own.symbol.clone()).plus(Math::product([phi.clone(), gains]));
        self.update(own, top.over(Math::ONE.plus(Math::product([phi.clone(), exits]))))
    }

    pub(crate) fn nonstandard(
        &self,
        all: &[Compartment<'_>],
        phi: &[Math],
        sequential: bool,
    ) -> Vec<Equation> {
        let each = all.iter().zip(phi);
        each.map(|(own, phi)| {
            self.quotient(own, phi, self.gains(own, sequential), self.exits(&own.outflows, &Moment::Old))
        })
        .collect()
    }

    /// Each declared state's denominator, and the definitions of those that are not the step.
    pub(crate) fn denominators(&self, all: &[Compartment<'_>]) -> (Vec<Math>, Vec<Equation>) {
        let groups = Topology::new(&self.model.layout).groups();
        let mut members: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        for own in all {
            for position in self.state(own.at).range() {
                members.entry(groups[position]).or_default().push(own.at);
            }
        }
        members.values_mut().for_each(Vec::dedup);
        let exits: Vec<Vec<&Link<'_>>> = all.iter().map(|own| self.constant_exits(own)).collect();
        let least: FxHashMap<usize, Option<Math>> = members
            .iter()
            .map(|(&group, members)| (group, self.least_exits(members.iter().map(|&at| &exits[at]))))
            .collect();
        let declared: FxHashMap<usize, _> = self.model.denominators.iter().copied().collect();
        let exponential = |rate: Math| {
            Math::Call("exp", vec![Math::product([rate.clone(), self.step()])]).minus(Math::ONE).over(rate)
        };
        let (mut definitions, mut general) = (Vec::<Equation>::new(), Vec::new());
        let each = all.iter().map(|own| {
            let mut rates = self.state(own.at).range().map(|position| &least[&groups[position]]);
            let shared = rates.next().filter(|&first| rates.all(|rate| rate == first)).cloned().flatten();
            let value = match (declared.get(&own.at), shared) {
                (Some(&id), _) => self.formula(id, &Scope::default().at(Moment::Step)),
                (None, Some(Math::Number(0.0))) => return self.step(),
                (None, Some(rate)) => exponential(rate),
                (None, None) => {
                    let [phi, mu] =
                        [["φ", "ψ"], ["m", "M"]].map(|own_| self.letter(&own_).below([own.symbol.clone()]));
                    general.push(Equation(phi.clone(), exponential(mu.clone())));
                    let least = Math::Call("min", vec![self.letter(&["c", "C"])]);
                    general.push(Equation(mu, Math::Row(vec![least])));
                    return phi;
                }
            };
            if let Some(known) = definitions.iter().rev().take(64).find(|own| own.1 == value) {
                return known.0.clone();
            }
            let phi = self.numbered(&["φ", "ψ"], definitions.len() + 1);
            definitions.push(Equation(phi.clone(), value));
            phi
        });
        let phi = each.collect();
        if !general.is_empty() {
            let each = all.iter().zip(&exits).filter(|own| !own.0.signed).map(|(own, exits)| {
                let symbol = self.letter(&["c", "C"]).below([own.symbol.clone()]);
                Equation(symbol, self.exits(exits.iter().copied(), &Moment::Continuous))
            });
            definitions.extend(general.into_iter().chain(each));
        }
        (phi, definitions)
    }

    fn constant_exits<'l>(&self, own: &'l Compartment<'l>) -> Vec<&'l Link<'l>> {
        let constant =
            |link: &&Link<'_>| link.other.is_none() && !self.graph.uses(link.flow.rate, Uses::VARYING);
        own.outflows.iter().filter(constant).collect()
    }

    /// The smallest of some sums of exit rates, unless that differs between strata. Rates are not negative,
    /// so a sum that holds all of another is never the smallest.
    fn least_exits<'l>(&self, sums: impl Iterator<Item = &'l Vec<&'l Link<'l>>>) -> Option<Math> {
        let uniform = |link: &&Link<'_>| link.is_plain() && self.graph.axes(link.flow.rate).is_empty();
        let holds = |long: &[&Link<'_>], short: &[&Link<'_>]| {
            let count = |links: &[&Link<'_>], rate| {
                links.iter().filter(|own| uniform(own) && own.flow.rate == rate).count()
            };
            short.iter().all(|link| count(long, link.flow.rate) >= count(short, link.flow.rate))
        };
        let (mut sums, mut least): (Vec<_>, Vec<&Vec<&Link<'_>>>) = (sums.collect(), Vec::new());
        sums.sort_by_key(|links| (!links.iter().all(uniform), links.len()));
        for links in sums {
            if !least.iter().any(|short| holds(links, short)) {
                (links.iter().all(uniform) && least.len() < 16).then_some(())?;
                least.push(links);
            }
        }
        let mut each: Vec<Math> =
            least.iter().map(|links| self.exits(links.iter().copied(), &Moment::Continuous)).collect();
        Some(if each.len() == 1 { each.remove(0) } else { Math::Call("min", each) })
    }

    pub(crate) fn second_order(&self, all: &[Compartment<'_>]) -> Vec<Equation> {
        let (h, two) = (self.step(), Math::Number(2.0));
        let (mut updates, mut rhos) = (Vec::new(), Vec::new());
        let symbols = |of: &Math| {
            let letters = [
                self.letter(&["φ", "ψ"]),
                self.letter(&["ρ", "ϱ"]),
                self.weight(),
                self.slope(false),
                self.slope(true),
            ];
            letters.map(|letter| letter.below([of.clone()]))
        };
        for own in all {
            let ([phi, rho, weight, f, g], old) = (symbols(&own.symbol), self.old(own.symbol.clone()));
            if own.signed {
                let bend = Math::product([Math::Power([h.clone(), two.clone()].into()).over(two.clone()), g]);
                updates.push(self.update(own, Math::sum([old, Math::product([h.clone(), f]), bend])));
                continue;
            }
            let exits = self.exits(&own.outflows, &Moment::Old).plus(weight.clone());
            let gains = self.gains(own, false).plus(Math::product([weight, old]));
            updates.push(self.quotient(own, &phi, gains, exits.clone()));
            rhos.push(Equation(rho, Math::product([two.clone(), exits]).plus(g.over(f))));
        }
        let [phi, rho, ..] = symbols(&self.letter(&["y"]));
        let bend = Math::Call("tanh", vec![Math::product([rho, h.clone()])]).over(two);
        updates.push(Equation(phi, Math::product([h, Math::ONE.plus(bend)])));
        updates.into_iter().chain(rhos).collect()
    }

    pub(crate) fn semi_implicit(&self, all: &[Compartment<'_>]) -> Vec<Equation> {
        let (h, theta) = (self.step(), self.theta());
        let early = Math::ONE.minus(theta.clone());
        let each = all.iter().map(|own| {
            let gains = own.inflows.iter().flat_map(Link::ordered).map(|link| {
                let explicit = Math::product([self.rate(&link, Moment::Old), self.old(self.source(&link))]);
                let Some((state, places)) = link.other.clone().filter(|_| link.earlier == Some(true)) else {
                    return self.total(&link, explicit);
                };
                let (rate, new) = (
                    self.rate(&link, Moment::Before(state, places)),
                    self.source(&link).above(self.level(true)),
                );
                self.total(
                    &link,
                    Math::product([early.clone(), explicit]).plus(Math::product([theta.clone(), rate, new])),
                )
            });
            let (back, forward): (Vec<_>, Vec<_>) =
                own.outflows.iter().flat_map(Link::ordered).partition(|link| link.earlier == Some(true));
            let lost = Math::product([early.clone(), self.exits(&forward, &Moment::Old)])
                .plus(self.exits(&back, &Moment::Old));
            let kept = Math::product([
                Math::ONE.minus(Math::product([h.clone(), lost])),
                self.old(own.symbol.clone()),
            ]);
            let late = self.exits(&forward, &Moment::Before(own.at, own.places.clone()));
            let top = kept.plus(Math::product([h.clone(), Math::sum(gains)]));
            self.update(own, top.over(Math::ONE.plus(Math::product([h.clone(), theta.clone(), late]))))
        });
        each.collect()
    }

    /// The system `MP(F; w)`, with a flux `F` for each row of the table of flows.
    pub(crate) fn patankar_system(&self, all: &[Compartment<'_>]) -> Vec<Equation> {
        let of = |letters: &[&str], state: &Math| self.letter(letters).below([state.clone()]);
        let ratio = |state: Math| {
            if state == Math::ONE { state } else { of(&["x", "ξ"], &state).over(of(&["w", "W"], &state)) }
        };
        let flux = |link: &Link<'_>| {
            let places = link.scope.places(&link.flow.loops).into_iter();
            self.numbered(&["F"], link.number).below(places.map(|place| self.position(place, None)))
        };
        let each = all.iter().map(|own| {
            let gains = own
                .inflows
                .iter()
                .map(|link| self.total(link, Math::product([flux(link), ratio(self.source(link))])));
            let losses = Math::sum(own.outflows.iter().map(|link| self.total(link, flux(link))));
            let change = Math::sum(gains).minus(Math::product([losses, ratio(own.symbol.clone())]));
            Equation(
                of(&["x", "ξ"], &own.symbol),
                self.old(own.symbol.clone()).plus(Math::product([self.step(), change])),
            )
        });
        each.collect()
    }

    fn patankar(&self, all: &[Compartment<'_>], document: &mut Document) {
        let (y, flux) = (self.letter(&["y"]), self.letter(&["F"]));
        let solve = |fluxes: Math, weights: &Math| Math::Call("MP", vec![fluxes, weights.clone()]);
        document.subsection("The modified Patankar schemes (mprk22, mprk43)");
        document.prose(
            "Given a flux for each numbered flow and a weight for each compartment, {} is the solution {} of this linear system:",
            [solve(flux.clone(), &self.letter(&["w", "W"])), self.letter(&["x", "ξ"])],
        );
        document.equations(self.patankar_system(all));
        let t = self.time().below([self.level(false)]);
        let stage = |number: f64| y.clone().above(Math::Tuple(vec![Math::Number(number)]));
        let at = |ahead: Math, state: Math| flux.clone().of(Math::Tuple(vec![t.clone().plus(ahead), state]));
        let (old, sigma) = (self.old(y.clone()), self.letter(&["σ", "Σ"]));
        let two = at(Math::ZERO, old.clone()).plus(at(self.step(), stage(2.0)));
        let middle = Math::product([Math::Number(4.0), at(self.step().over(Math::Number(2.0)), stage(3.0))]);
        document.prose("The result of mprk22 is {}, and that of mprk43 the last line:", [sigma.clone()]);
        document.equations(vec![
            Equation(stage(2.0), solve(at(Math::ZERO, old.clone()), &old)),
            Equation(sigma.clone(), solve(two.clone().over(Math::Number(2.0)), &stage(2.0))),
            Equation(stage(3.0), solve(two.clone().over(Math::Number(4.0)), &stage(2.0))),
            Equation(
                y.clone().above(self.level(true)),
                solve(two.plus(middle).over(Math::Number(6.0)), &sigma),
            ),
        ]);
    }
}
