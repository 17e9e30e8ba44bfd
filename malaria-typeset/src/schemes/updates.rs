//! The section on schemes. Each update comes from [`malaria_core::scheme`], and is only regrouped here.

use malaria_core::scheme::patankar::{SOLVES, Stage};
use malaria_core::scheme::{euler, nsfd, nsfd2, rk4, theta};

use super::symbolic::{Declared, Ordered, Split, map_parts};

use crate::document::Document;
use crate::formula::Typesetter;
use crate::links::{Compartment, Link};
use crate::math::{Equation, Math};
use crate::scope::Moment;

impl Typesetter<'_> {
    /// Each scheme's update, with its denominators.
    pub fn schemes(&self, document: &mut Document) {
        let all = self.compartments();
        let h = self.step();
        let y = || self.letter(&["y"]);
        document.section("Schemes");
        document.prose(
            "The step is {}, and {} is the value at {}. A named quantity with that superscript is taken at the old state.",
            [h.clone(), self.old(y()), self.time().below([self.level(false)])],
        );
        if self.model.has_delays() {
            document.prose(
                "A delayed quantity is recorded as a whole at each step, and interpolated between the steps: by a cubic \
                 under the Runge-Kutta method, and by a straight line under the other schemes, whose order is then at most 2. A step also \
                 ends where a delayed value jumps.",
                [],
            );
            document.remark("With delays, mprk43 must be given a step.", []);
        }
        heading(document, "Euler's method", "euler");
        document.equations(self.euler(&all));
        self.runge_kutta(document);

        let (phi, definitions) = self.denominators(&all);
        heading(document, "The sequential nonstandard scheme", "nsfd");
        document.prose("Compartments are updated in this order. While no rate is negative, the scheme is positive at any step.", []);
        document.equations(self.nonstandard(&all, &phi, true));
        if definitions.iter().any(|Equation(_, value)| matches!(value, Math::Row(_))) {
            document.prose(
                "Each minimum is over the compartments and strata that flows join to the one at hand.",
                [],
            );
        }
        if !definitions.is_empty() {
            document.prose("Its denominators are these, or {} where the rate in one is 0:", [h.clone()]);
            document.equations(definitions);
        }
        heading(document, "The simultaneous nonstandard scheme", "nsfd1");
        document.prose("Every inflow is taken at the old state, with the same denominators.", []);
        document.equations(self.nonstandard(&all, &phi, false));

        self.second_order_section(&all, document);

        heading(document, "The semi-implicit theta method", "theta");
        document.prose(
            "Compartments are updated in this order, with {} from 0 to 1. The superscript {}, where it appears, takes new values for what comes before {} and old ones for the rest.",
            [self.theta(), Math::Call("before", vec![y()]), y()],
        );
        document.equations(self.semi_implicit(&all));
        self.patankar(&all, document);
    }

    fn second_order_section(&self, all: &[Compartment<'_>], document: &mut Document) {
        heading(document, "The second-order nonstandard scheme", "nsfd2");
        if self.model.has_delays() {
            return document.remark("The model has delays, so this scheme refuses it.", []);
        }
        let y = || self.letter(&["y"]);
        let [weight, f] = [self.weight(), self.slope(false)].map(|letter| letter.below([y()]));
        document.prose(
            "The weights are {}. {} is the right-hand side of {} at the old state, and {} its derivative along the solution. Where {}, the compartment stays as it is.",
            [weight.relation('≥', Math::ZERO), f.clone(), y(), self.slope(true).below([y()]), f.relation('=', Math::ZERO)],
        );
        document.equations(self.second_order(all));
    }

    fn old(&self, symbol: Math) -> Math {
        symbol.above(self.level(false))
    }

    fn update(&self, compartment: &Compartment<'_>, value: Math) -> Equation {
        Equation(compartment.symbol.clone().above(self.level(true)), value)
    }

    fn balance_of<'c>(&'c self, compartment: &'c Compartment<'c>, ordered: Ordered) -> Declared<'c> {
        Declared { typesetter: self, compartment, ordered }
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
        let update = |compartment: &Compartment<'_>| {
            let slope = self.derivative(compartment, &Moment::Old);
            self.update(compartment, euler::update(self.old(compartment.symbol.clone()), self.step(), slope))
        };
        all.iter().map(update).collect()
    }

    fn runge_kutta(&self, document: &mut Document) {
        let y = self.letter(&["y"]);
        let t = self.time().below([self.level(false)]);
        let k = |number| self.numbered(&["k"], number);
        let slope_at = |time: Math, state: Math| self.slope(false).of(Math::Tuple(vec![time, state]));
        let mut equations = vec![Equation(k(1), slope_at(t.clone(), self.old(y.clone())))];
        let mut total = k(1);
        for (number, stage) in (2..).zip(rk4::LATER_STAGES) {
            let reach = self.step() / Math::Number(stage.step_divisor);
            let state = euler::update(self.old(y.clone()), reach.clone(), k(number - 1));
            equations.push(Equation(k(number), slope_at(t.clone() + reach, state)));
            total = total + Math::Number(stage.weight) * k(number);
        }
        let new = euler::update(self.old(y.clone()), self.step() / Math::Number(rk4::TOTAL_WEIGHT), total);
        equations.push(Equation(y.clone().above(self.level(true)), new));
        heading(document, "The classical Runge-Kutta method", "rk4");
        document.prose(
            "With the state {} and the right-hand side {} of the equations:",
            [y.clone(), self.slope(false)],
        );
        document.equations(equations);
    }

    pub(crate) fn nonstandard(
        &self,
        all: &[Compartment<'_>],
        phi: &[Math],
        sequential: bool,
    ) -> Vec<Equation> {
        let update = |(compartment, phi)| {
            let new = in_terms_of_denominator(phi, |inverse| match sequential {
                true => nsfd::sequential(&self.balance_of(compartment, Ordered::Inflows), inverse),
                false => nsfd::simultaneous(&self.balance_of(compartment, Ordered::None), inverse),
            });
            self.update(compartment, new)
        };
        all.iter().zip(phi).map(update).collect()
    }

    /// The updates, then the denominator, then each compartment's `ρ`.
    pub(crate) fn second_order(&self, all: &[Compartment<'_>]) -> Vec<Equation> {
        let phi = self.letter(&["φ", "ψ"]);
        let rho = self.letter(&["ρ", "ϱ"]);
        let mut updates = Vec::new();
        let mut rhos = Vec::new();
        for compartment in all {
            let subscripted = |letter: Math| letter.below([compartment.symbol.clone()]);
            let slope = subscripted(self.slope(false));
            let acceleration = subscripted(self.slope(true));
            if compartment.signed {
                let new = nsfd2::signed_update(
                    self.old(compartment.symbol.clone()),
                    self.step(),
                    slope,
                    acceleration,
                );
                updates.push(self.update(compartment, new));
                continue;
            }
            let balance = self.balance_of(compartment, Ordered::None);
            let weight = subscripted(self.weight());
            let new = in_terms_of_denominator(&subscripted(phi.clone()), |inverse| {
                nsfd2::update(&balance, weight.clone(), inverse)
            });
            updates.push(self.update(compartment, new));
            rhos.push(Equation(subscripted(rho.clone()), nsfd2::rho(&balance, weight, acceleration / slope)));
        }
        let y = self.letter(&["y"]);
        updates
            .push(Equation(phi.below([y.clone()]), nsfd2::bounded_denominator(rho.below([y]), self.step())));
        updates.extend(rhos);
        updates
    }

    pub(crate) fn semi_implicit(&self, all: &[Compartment<'_>]) -> Vec<Equation> {
        let step = theta::Step::new(self.step(), self.theta());
        let explicit_share = Math::ONE - self.theta();
        // As the paper prints it: `y + h (… + (1 - θ) (…) + θ (…))`.
        let regroup = |formula: &Math| {
            let by_step = Split::new(formula, &self.step());
            let by_explicit = Split::new(&by_step.coefficient, &explicit_share);
            let by_implicit = Split::new(&by_explicit.rest, &self.theta());
            let change = by_implicit.rest
                + explicit_share.clone() * by_explicit.coefficient
                + self.theta() * by_implicit.coefficient;
            by_step.rest + self.step() * change
        };
        let update = |compartment| {
            let new = theta::update(&self.balance_of(compartment, Ordered::All), &step);
            self.update(compartment, map_parts(new, regroup))
        };
        all.iter().map(update).collect()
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
        let equation = |compartment: &Compartment<'_>| {
            let gains = compartment
                .inflows
                .iter()
                .map(|link| self.total(link, flux(link) * ratio(self.source(link))));
            let losses = Math::sum(compartment.outflows.iter().map(|link| self.total(link, flux(link))));
            let slope = Math::sum(gains) - losses * ratio(compartment.symbol.clone());
            let new = euler::update(self.old(compartment.symbol.clone()), self.step(), slope);
            Equation(of(&["x", "ξ"], &compartment.symbol), new)
        };
        all.iter().map(equation).collect()
    }

    fn patankar(&self, all: &[Compartment<'_>], document: &mut Document) {
        let y = self.letter(&["y"]);
        let flux = self.letter(&["F"]);
        let solve = |fluxes: Math, weights: &Math| Math::Call("MP", vec![fluxes, weights.clone()]);
        heading(document, "The modified Patankar schemes", "mprk22 or mprk43");
        document.prose(
            "Given a flux for each numbered flow and a weight for each compartment, {} is the solution {} of this linear system:",
            [solve(flux.clone(), &self.letter(&["w", "W"])), self.letter(&["x", "ξ"])],
        );
        document.equations(self.patankar_system(all));
        let t = self.time().below([self.level(false)]);
        let symbol = |stage: Stage| match stage {
            Stage::Old => self.old(y.clone()),
            Stage::Y2 => y.clone().above(Math::Tuple(vec![Math::Number(2.0)])),
            Stage::Sigma => self.letter(&["σ", "Σ"]),
            Stage::Y3 => y.clone().above(Math::Tuple(vec![Math::Number(3.0)])),
            Stage::New => y.clone().above(self.level(true)),
        };
        let mut fluxes = Math::ZERO;
        let mut equations = Vec::new();
        for stage in SOLVES {
            if let Some(added) = stage.added {
                let ahead =
                    if added.time == 0.0 { Math::ZERO } else { self.step() / Math::Number(1.0 / added.time) };
                let point = Math::Tuple(vec![t.clone() + ahead, symbol(added.state)]);
                fluxes = fluxes + Math::Number(added.weight) * flux.clone().of(point);
            }
            let mean_fluxes = fluxes.clone() / Math::Number(stage.divisor);
            equations.push(Equation(symbol(stage.result), solve(mean_fluxes, &symbol(stage.weights))));
        }
        document.prose(
            "The result of second order is {}, and that of third order the last line:",
            [symbol(Stage::Sigma)],
        );
        document.equations(equations);
    }
}

/// A scheme's heading, and for a web page its name on the command line.
fn heading(document: &mut Document, title: &str, name: &str) {
    document.subsection(title);
    document.remark("{}", [Math::Code(format!("--scheme {name}"))]);
}

/// A nonstandard update, which takes `1 / φ`, with its numerator and its denominator both multiplied by `φ`.
fn in_terms_of_denominator(phi: &Math, update: impl Fn(Math) -> Math) -> Math {
    let inverse = Math::text("1 / φ");
    map_parts(update(inverse.clone()), |formula| {
        let split = Split::new(formula, &inverse);
        split.coefficient + phi.clone() * split.rest
    })
}
