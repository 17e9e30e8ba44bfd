//! Function definitions: which calls are written out, and which functions the model declares.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};

use malaria_core::limits;

use super::document::{Formula, Function, Head};
use super::expr::{Expr, Op};
use super::mathml::DEEPEST;
use super::symbols::RESERVED;
use crate::SHARE;
use crate::error::{Error, Result};
use crate::unique::Unique;

/// The most parts that a function has whose call in a kinetic law is written out.
const SHORT: usize = 200;
/// The most parts of any body or argument that is written out, which also bounds the depth of the result.
const LONGEST: usize = 20_000;

/// Names that mean something before a bracket, the smooth functions aside.
const TAKEN: [&str; 13] = [
    "abs",
    "floor",
    "ceil",
    "mod",
    "min",
    "max",
    "time",
    "sum",
    "file",
    "adjacent",
    "rem",
    "quotient",
    "factorial",
];

pub(super) struct Functions<'a> {
    all: &'a [Function],
    /// Each function by its id, with its name.
    by_id: HashMap<&'a str, (&'a Function, String)>,
    /// Those that are always written out, since time or a rate is in them and would be hidden from view.
    open: HashSet<&'a str>,
    /// How many more parts may be written out.
    budget: Cell<usize>,
}

/// Whether it is COPASI's stand-in for the rate of change.
fn is_rate_of(function: &Function) -> bool {
    let numbered = function.head.id.strip_prefix("rateOf");
    numbered.is_some_and(|rest| rest.chars().all(|c| c == '_' || c.is_ascii_digit()))
        && function.arguments.len() == 1
        && function.body.number().is_some_and(f64::is_nan)
}

/// Whether it is the language's own `/`, as an export writes it.
fn is_share(function: &Function) -> bool {
    let [a, b] = &function.arguments[..] else { return false };
    let is_zero = |name: &str| Expr::Apply(Op::Compare("=="), vec![Expr::name(name), Expr::ZERO]);
    let both = Expr::Apply(Op::And, vec![is_zero(a), is_zero(b)]);
    function.head.id == SHARE
        && function.body == Expr::Apply(Op::Cases, vec![Expr::ZERO, both, Expr::name(a).over(Expr::name(b))])
}

impl<'a> Functions<'a> {
    pub(super) fn new(all: &'a [Function]) -> Result<Self> {
        let mut unique = Unique::reserving(all.iter().map(|own| own.head.id.as_str()));
        let (mut by_id, mut callers, mut stack) =
            (HashMap::new(), HashMap::<_, Vec<&str>>::new(), Vec::new());
        for function in all {
            let Head { id, at, .. } = &function.head;
            let taken = RESERVED.contains(&&**id)
                || TAKEN.contains(&&**id)
                || malaria_core::Function::named(id).is_some();
            let name = if taken { unique.fresh(&format!("{id}_")) } else { id.clone() };
            if by_id.insert(id.as_str(), (function, name)).is_some() {
                return Err(Error::new(*at, format!("the id `{id}` is used twice")));
            }
            if let Some(name) = function.arguments.iter().find(|name| !super::xml::is_id(name)) {
                return Err(Error::new(*at, format!("the argument `{name}` of `{id}` is not a valid id")));
            }
            function.body.calls().for_each(|called| callers.entry(called).or_default().push(id));
            let hidden = |part: &Expr| matches!(part, Expr::Time | Expr::Apply(Op::RateOf, _));
            stack.extend((is_rate_of(function) || function.body.parts().any(hidden)).then_some(id.as_str()));
        }
        let mut open = HashSet::new();
        while let Some(id) = stack.pop() {
            if open.insert(id) {
                stack.extend(callers.get(id).into_iter().flatten());
            }
        }
        Ok(Self { all, by_id, open, budget: Cell::new(limits::OPERATIONS) })
    }

    /// A formula with each call written out, or else under its function's name in the model.
    pub(super) fn resolve(&self, formula: &Formula, is_law: bool) -> Result<Expr> {
        self.expand(&formula.expr, None, (formula.at, 0), is_law)
    }

    fn expand(
        &self,
        expr: &Expr,
        scope: Option<(&Function, &[Expr])>,
        (at, depth): (usize, usize),
        is_law: bool,
    ) -> Result<Expr> {
        if depth > 2 * DEEPEST {
            return Err(Error::limit(
                Some(at),
                "the functions here call themselves, or pass the limit of nesting",
            ));
        }
        let (op, operands) = match (expr, scope) {
            (Expr::Apply(op, operands), _) => (op, operands),
            (Expr::Name(id), Some((function, values))) => {
                let Some(position) = function.arguments.iter().position(|own| own == id) else {
                    let message = format!("`{id}` is not an argument of the function `{}`", function.head.id);
                    return Err(Error::new(function.head.at, message));
                };
                return self.spend(&values[position], at).map(|()| values[position].clone());
            }
            _ => return Ok(expr.clone()),
        };
        let each = operands.iter().map(|own| self.expand(own, scope, (at, depth + 1), is_law));
        let mut values: Vec<Expr> = each.collect::<Result<_>>()?;
        let Op::Call(id) = op else { return Ok(Expr::new(op.clone(), values)) };
        let Some((function, name)) = self.by_id.get(&**id) else {
            return Err(Error::new(
                at,
                format!("this formula calls `{id}`, which is not a function with a body"),
            ));
        };
        if function.arguments.len() != values.len() {
            let message =
                format!("`{id}` takes {} argument(s), not {}", function.arguments.len(), values.len());
            return Err(Error::new(at, message));
        }
        let simple = values.iter().all(|own| !matches!(own, Expr::Apply(..)));
        if is_rate_of(function) {
            Ok(Expr::Apply(Op::RateOf, values))
        } else if is_share(function) {
            Ok(values.remove(0).over(values.remove(0)))
        } else if self.open.contains(&**id) || is_law && simple && function.body.parts().nth(SHORT).is_none()
        {
            self.spend(&function.body, at)?;
            self.expand(&function.body, Some((function, &values)), (at, depth + 1), false)
        } else {
            Ok(Expr::Apply(Op::Call(name.clone()), values))
        }
    }

    fn spend(&self, expr: &Expr, at: usize) -> Result<()> {
        let message = "with its functions written out, this passes the limit on the size of formulas";
        let size = expr.parts().count();
        let left = self.budget.get().checked_sub(size).filter(|_| size <= LONGEST);
        left.map(|left| self.budget.set(left)).ok_or_else(|| Error::limit(Some(at), message))
    }

    /// The functions of these names and those that they call, in the document's order.
    pub(super) fn declared(&self, mut called: Vec<String>) -> Result<Vec<Function>> {
        let by_name: HashMap<&str, &Function> = self.by_id.values().map(|own| (&*own.1, own.0)).collect();
        let mut done = HashMap::new();
        while let Some(name) = called.pop() {
            let function = by_name[&*name];
            if done.contains_key(&*function.head.id) {
                continue;
            }
            let mut unique = Unique::reserving(function.arguments.iter().map(String::as_str));
            let rename = |id: &String| {
                if RESERVED.contains(&&**id) { unique.fresh(&format!("{id}_")) } else { id.clone() }
            };
            let arguments: Vec<String> = function.arguments.iter().map(rename).collect();
            let values: Vec<Expr> = arguments.iter().map(|name| Expr::name(name)).collect();
            let body =
                self.expand(&function.body, Some((function, &values)), (function.head.at, 0), false)?;
            called.extend(body.calls().map(str::to_owned));
            done.insert(
                &*function.head.id,
                Function { head: Head { id: name, ..function.head.clone() }, arguments, body },
            );
        }
        Ok(self.all.iter().filter_map(|own| done.remove(&*own.head.id)).collect())
    }
}
