//! Priors and `observe` lines.

use malaria_core::layout::Symbol;
use malaria_core::{ErrorKind, Operator, names};

use super::checker::{Checker, Meaning, Nested};
use super::order::{components, cycle_in, is_cycle};
use super::scope::{Local, Scope};
use crate::distribution::Distribution;
use crate::graph::{Id, Node, Space, Uses, Values, size};
use crate::model::Random;
use crate::source::Span;
use crate::syntax::ast::{Dimension, Domain, Heading, Law, Name, StatementKind};

/// The most operations that one prior or `observe` line may take over its strata, since each is written out.
const MOST_WORK: usize = 2_000_000;

/// A dimension of an `observe` line, with the loop variable that stands for it.
struct Stratum<'a> {
    variable: Option<&'a Name>,
    index: usize,
}

impl<'a> Checker<'a> {
    pub(super) fn priors(&mut self) {
        let mut names: Vec<&Name> = Vec::new();
        for declaration in 0..self.declarations.len() {
            let Meaning::Param(item, param) = self.declarations[declaration].meaning else { continue };
            let Some(law) = &item.prior else { continue };
            let symbol = self.model.layout.params[param].symbol.clone();
            let scope = Scope::of_item(item, &self.variables_over(&symbol.indices));
            if let Some(prior) = self.random(symbol, law, &scope).and_then(|prior| self.as_prior(prior, law))
            {
                self.model.priors.push(prior);
                names.push(&item.name);
            }
        }
        let uses: Vec<Vec<usize>> = self.model.priors.iter().map(|prior| self.priors_below(prior)).collect();
        for members in components(&uses).iter().filter(|members| is_cycle(members, &uses)) {
            let steps: Vec<&Name> = cycle_in(members, &uses).iter().map(|&step| names[step]).collect();
            self.report_cycle(
                &steps,
                "a prior may use other parameters, whose priors must not lead back to it",
            );
        }
    }

    fn as_prior(&mut self, prior: Random, law: &Law) -> Option<Random> {
        if prior.distribution.is_discrete() {
            let message = format!("`{}` is a distribution of counts, so it cannot be a prior", law.name.text);
            let help = "use `normal`, `lognormal`, `exponential`, `gamma`, `beta` or `uniform`";
            return self.refuse(ErrorKind::Misuse, law.name.span, message, help);
        }
        for (&argument, written) in prior.arguments.iter().zip(&law.arguments) {
            if self.model.graph.uses(argument, Uses::VARYING) {
                let message = "a prior cannot depend on compartments or time";
                return self.refuse(
                    ErrorKind::NotConstant,
                    written.span,
                    message,
                    "use numbers and other parameters",
                );
            }
        }
        Some(prior)
    }

    /// The priors of the parameters that a prior's arguments read.
    fn priors_below(&self, prior: &Random) -> Vec<usize> {
        let graph = &self.model.graph;
        let prior_read_by = |id: Id| match &graph[id] {
            Node::Read(address) if address.space == Space::Param => {
                self.model.priors.iter().position(|other| other.symbol.range().contains(&address.offset))
            }
            _ => None,
        };
        graph.reachable(&prior.arguments).into_iter().filter_map(prior_read_by).collect()
    }

    pub(super) fn observations(&mut self, statements: &[Nested<'a>]) {
        self.is_observing = true;
        for nested in statements {
            if let StatementKind::Observe(heading, law) = &nested.statement.kind
                && let Some(observation) = self.observation(nested, heading, law)
            {
                self.model.observations.push(observation);
            }
        }
        self.is_observing = false;
    }

    fn observation(&mut self, nested: &Nested<'a>, heading: &'a Heading, law: &'a Law) -> Option<Random> {
        let name = &heading.name;
        let strata = self.strata_of(nested, heading)?;
        let indices: Vec<usize> = strata.iter().map(|stratum| stratum.index).collect();
        let loops = self.axes_over(&indices);
        self.require_room(&loops, name.span)?;
        let symbol = Symbol {
            name: name.text.clone(),
            doc: nested.statement.doc.clone(),
            offset: self.model.observations.last().map_or(0, |earlier| earlier.symbol.range().end),
            len: size(&loops),
            indices,
        };
        let mut scope = Scope { loops, ..Scope::default() };
        for (stratum, variable) in strata.iter().zip(self.variables_over(&symbol.indices)) {
            scope.locals.extend(stratum.variable.map(|name| (name.text.as_str(), Local::Variable(variable))));
        }
        let observation = self.random(symbol, law, &scope)?;

        if self.model.observations.iter().any(|earlier| earlier.symbol.name == name.text) {
            let message = format!("the column `{}` has two `observe` lines", name.text);
            return self.refuse(
                ErrorKind::Repeated,
                name.span,
                message,
                "remove one, or name another column",
            );
        }
        if matches!(self.meaning(name), Some(Meaning::Data)) {
            let message = format!("the column `{}` is both observed and declared as `data`", name.text);
            return self.refuse(
                ErrorKind::Repeated,
                name.span,
                message,
                "`data` is for the columns that are given",
            );
        }
        for (&argument, written) in observation.arguments.iter().zip(&law.arguments) {
            self.require_no_unnamed_past(argument, written.span)?;
        }
        Some(observation)
    }

    /// The dimensions of an `observe` line. Within `for a in age`, `cases[a]` stands for `cases[a in age]`.
    fn strata_of(&mut self, nested: &Nested<'a>, heading: &'a Heading) -> Option<Vec<Stratum<'a>>> {
        let mut strata = Vec::new();
        for Dimension { variable, index } in &heading.dimensions {
            let binder = nested.binders.iter().find(|binder| variable.is_none() && binder.binds(index));
            strata.push(match binder.map(|binder| &binder.domain) {
                Some(Domain::Index(looped)) => {
                    Stratum { variable: Some(index), index: self.find_index(looped)? }
                }
                Some(_) => {
                    let message = "a `for` around an `observe` line must run over a whole index";
                    return self.refuse(
                        ErrorKind::Subscript,
                        index.span,
                        message,
                        "leave the other strata's cells empty",
                    );
                }
                None => Stratum { variable: variable.as_ref(), index: self.find_index(index)? },
            });
        }
        self.require_distinct(strata.iter().filter_map(|stratum| stratum.variable));
        for looped in nested.binders.iter().flat_map(|binder| &binder.variables) {
            if !strata
                .iter()
                .filter_map(|stratum| stratum.variable)
                .any(|variable| variable.text == looped.text)
            {
                let name = &heading.name;
                let message = format!("`{}` would be observed once for each `{}`", name.text, looped.text);
                let help =
                    format!("write `{}[{}]`, or move the line out of the `for`", name.text, looped.text);
                return self.refuse(ErrorKind::Repeated, name.span, message, help);
            }
        }
        Some(strata)
    }

    /// A run keeps the past of its named quantities, and of nothing that only an `observe` line reads.
    fn require_no_unnamed_past(&mut self, argument: Id, span: Span) -> Option<()> {
        let graph = &self.model.graph;
        let is_unnamed = |id: Id| !self.model.quantities.contains(&id);
        let reads_past = |id: Id| matches!(graph[id], Node::Binary(Operator::Delay | Operator::Stay, ..));
        if graph
            .reachable_while(&[argument], is_unnamed)
            .into_iter()
            .any(|id| is_unnamed(id) && reads_past(id))
        {
            let message = "an `observe` line reads the past only through a name";
            let help = "write `let lagged = delay(…)`, and use `lagged` here";
            return self.refuse(ErrorKind::Misuse, span, message, help);
        }
        Some(())
    }

    fn random(&mut self, symbol: Symbol, law: &'a Law, scope: &Scope<'a>) -> Option<Random> {
        let earlier_errors = self.errors.len();
        let arguments: Vec<Id> = law.arguments.iter().map(|argument| self.expr(argument, scope)).collect();
        let distribution = self.find_distribution(law)?;
        if self.model.graph.work(&arguments).max(symbol.len) > MOST_WORK {
            let message = "over its strata this distribution passes the limit of 2 million operations";
            return self.refuse(ErrorKind::Limit, law.name.span, message, "name its sums with `let`");
        }
        let text = self.source.slice(law.span).split_whitespace().collect::<Vec<_>>().join(" ");
        let random = Random { symbol, distribution, arguments, text };
        // A name that has had its error stands for 1, which says nothing of the argument's value.
        if earlier_errors == 0 && self.errors.is_empty() {
            self.require_valid_constants(&random, law, scope)?;
        }
        Some(random)
    }

    fn find_distribution(&mut self, law: &Law) -> Option<Distribution> {
        let Name { text, span } = &law.name;
        let Some(distribution) = Distribution::ALL.into_iter().find(|known| known.name() == text) else {
            let help = match &*text.to_lowercase().replace('_', "") {
                "negativebinomial" | "negbinomial" | "negbinomial2" | "nbinom" | "dnbinom" => {
                    "write `negbin(mean, size)`".to_owned()
                }
                "halfnormal" => "write `normal(0, sd)`, which a positive parameter cuts at 0".to_owned(),
                _ => names::suggest(text, Distribution::ALL.map(Distribution::name)),
            };
            return self.refuse(
                ErrorKind::UnknownName,
                *span,
                format!("there is no distribution `{text}`"),
                help,
            );
        };
        let wanted = distribution.arguments().len();
        if law.arguments.len() != wanted {
            let plural = if wanted == 1 { "" } else { "s" };
            let message = format!("`{text}` takes {wanted} argument{plural}, not {}", law.arguments.len());
            return self.refuse(
                ErrorKind::Misuse,
                *span,
                message,
                format!("write `{}`", distribution.signature()),
            );
        }
        Some(distribution)
    }

    /// Checks the arguments that are known before any run.
    fn require_valid_constants(&mut self, random: &Random, law: &Law, scope: &Scope<'a>) -> Option<()> {
        let constants_of = |&argument: &Id| match self.model.graph.is_constant(argument) {
            true => self.model.at_defaults(argument, &scope.loops, &|_| f64::NAN, &mut Values::default()),
            false => Vec::new(),
        };
        let constants: Vec<Vec<f64>> = random.arguments.iter().map(constants_of).collect();
        let distribution = random.distribution;
        for ((argument, values), written) in
            distribution.arguments().iter().zip(&constants).zip(&law.arguments)
        {
            if let Some(&wrong) = values.iter().find(|&&value| !argument.domain.contains(value)) {
                let message = format!(
                    "the `{}` of `{}` must be {}, and is {}",
                    argument.name,
                    distribution.name(),
                    argument.domain.description(),
                    names::brief(wrong)
                );
                let help = format!("its arguments are `{}`", distribution.signature());
                return self.refuse(ErrorKind::Setting, written.span, message, help);
            }
        }
        if distribution == Distribution::Uniform
            && constants[0].iter().zip(&constants[1]).any(|(lo, hi)| lo >= hi)
        {
            return self.refuse(
                ErrorKind::Setting,
                law.span,
                "this range is empty",
                "put the smaller number first",
            );
        }
        Some(())
    }
}
