//! Evaluates formulas as a reader of the page would: from their symbols alone, with no look at the graph.

use std::cell::RefCell;
use std::collections::HashMap;

use malaria_core::layout::{self, Layout};
use malaria_core::{Function, Operator};

use crate::math::{Equation, Math, Symbol};

pub struct Reader<'a> {
    pub layout: &'a Layout,
    pub definitions: Vec<Equation>,
    /// Letters that stand for a number, whatever their subscripts.
    pub numbers: HashMap<String, f64>,
    /// Letters that have a value for each compartment.
    pub vectors: HashMap<String, Vec<f64>>,
    /// The coefficients of the solution, of which the first is the old state.
    pub rows: Vec<Vec<f64>>,
    pub new: Vec<f64>,
    pub coefficients: RefCell<HashMap<String, f64>>,
}

#[derive(Clone)]
struct Context {
    variables: HashMap<String, f64>,
    state: Vec<f64>,
    /// The compartment that `y` stands for.
    any: Option<(String, Vec<f64>)>,
}

pub fn name_of(math: &Math) -> String {
    let Math::Symbol(symbol) = math else { panic!("{math:?} is not a symbol") };
    symbol.name.clone()
}

impl Reader<'_> {
    pub fn set(&mut self, letter: &Math, value: f64) {
        self.numbers.insert(name_of(letter), value);
    }

    /// A formula with its variables at these values.
    pub fn at(&self, math: &Math, variables: impl IntoIterator<Item = (String, f64)>) -> f64 {
        let variables = variables.into_iter().collect();
        self.value(math, &Context { variables, state: self.rows[0].clone(), any: None })
    }

    fn state(&self, name: &str) -> Option<&layout::Symbol> {
        self.layout.states.iter().map(|state| &state.symbol).find(|symbol| symbol.name == name)
    }

    fn position(&self, symbol: &layout::Symbol, subscripts: &[f64]) -> Option<usize> {
        let dims = self.layout.dims(symbol);
        assert_eq!(dims.len(), subscripts.len(), "the subscripts of {}", symbol.name);
        let within = |outer: usize, (&len, &subscript): (&usize, &f64)| {
            (1.0..=len as f64).contains(&subscript).then(|| outer * len + subscript as usize - 1)
        };
        Some(symbol.offset + dims.iter().zip(subscripts).try_fold(0, within)?)
    }

    /// The compartment in the subscript of a symbol such as `ρ_S`, and the subscripts that count strata.
    fn subscripts<'m>(&self, symbol: &'m Symbol) -> (Option<String>, &'m [Math]) {
        match &symbol.subscripts[..] {
            [Math::Symbol(inner)] if self.state(&inner.name).is_some() || inner.name == "y" => {
                (Some(inner.name.clone()), &inner.subscripts)
            }
            others => (None, others),
        }
    }

    fn value(&self, math: &Math, context: &Context) -> f64 {
        let evaluate = |math: &Math| self.value(math, context);
        match math {
            Math::Number(value) => *value,
            Math::Symbol(symbol) => self.symbol(symbol, context),
            Math::Text(label) => {
                self.layout.indices.iter().find_map(|index| index.position(label)).expect(label) as f64 + 1.0
            }
            Math::Sum(terms) => terms
                .iter()
                .map(|(is_subtracted, term)| if *is_subtracted { -evaluate(term) } else { evaluate(term) })
                .sum(),
            Math::Product(operands)
                if operands
                    .iter()
                    .any(|factor| matches!(factor, Math::Indicator(_)) && evaluate(factor) == 0.0) =>
            {
                0.0
            }
            Math::Product(operands) => operands.iter().map(evaluate).product(),
            Math::Fraction(parts) => evaluate(&parts[0]) / evaluate(&parts[1]),
            Math::Power(parts) => evaluate(&parts[0]).powf(evaluate(&parts[1])),
            Math::Call("min", operands) => {
                operands.iter().map(evaluate).fold(f64::INFINITY, |a, b| Operator::Min.apply(a, b))
            }
            Math::Call("max", operands) => {
                operands.iter().map(evaluate).fold(f64::NEG_INFINITY, |a, b| Operator::Max.apply(a, b))
            }
            Math::Call("abs", operands) => evaluate(&operands[0]).abs(),
            Math::Call("floor", operands) => evaluate(&operands[0]).floor(),
            Math::Call("ceil", operands) => evaluate(&operands[0]).ceil(),
            Math::Call(name, operands) => Function::named(name).expect(name).apply(evaluate(&operands[0])),
            Math::Relation(sign, sides) => {
                let [a, b] = sides.each_ref().map(|side| match side {
                    Math::Tuple(operands) => operands.iter().map(evaluate).collect(),
                    one => vec![evaluate(one)],
                });
                f64::from(match sign {
                    '<' => a < b,
                    '>' => a > b,
                    '≤' => a <= b,
                    '≥' => a >= b,
                    '=' => a == b,
                    '≠' => a != b,
                    '∧' => a[0] != 0.0 && b[0] != 0.0,
                    '∨' => a[0] != 0.0 || b[0] != 0.0,
                    _ => panic!("{sign} is no condition"),
                })
            }
            Math::Indicator(condition) => evaluate(condition),
            Math::Series(parts) => {
                let mut inner = context.clone();
                let terms = (evaluate(&parts[1]) as i64..=evaluate(&parts[2]) as i64).map(|at| {
                    inner.variables.insert(name_of(&parts[0]), at as f64);
                    self.value(&parts[3], &inner)
                });
                terms.sum()
            }
            Math::Cases(parts) => evaluate(&parts[if evaluate(&parts[0]) == 0.0 { 2 } else { 1 }]),
            Math::Tuple(_) | Math::Matrix(_) | Math::Row(_) | Math::Code(_) | Math::Alert(_) => {
                panic!("{math:?} has no value")
            }
        }
    }

    fn symbol(&self, symbol: &Symbol, context: &Context) -> f64 {
        let evaluate = |math: &Math| self.value(math, context);
        let name = &symbol.name;
        if let Some(&value) = context.variables.get(name).or(self.numbers.get(name)) {
            return value;
        }
        let (owner, subscripts) = self.subscripts(symbol);
        let (owner, subscripts): (_, Vec<f64>) = match &context.any {
            Some((any, subscripts)) if owner.as_deref() == Some("y") => {
                (Some(any.clone()), subscripts.clone())
            }
            _ => (owner, subscripts.iter().map(evaluate).collect()),
        };
        let element = |symbol: &layout::Symbol, values: &[f64]| {
            self.position(symbol, &subscripts).map_or(f64::NAN, |at| values[at])
        };
        let state = match symbol.superscript.as_deref() {
            None => context.state.clone(),
            Some(Math::Symbol(_)) => self.rows[0].clone(),
            Some(Math::Sum(_)) => self.new.clone(),
            Some(Math::Call("before", first)) => {
                let Math::Symbol(first) = &first[0] else { panic!("{first:?}") };
                let places: Vec<f64> = first.subscripts.iter().map(evaluate).collect();
                let at = self.position(self.state(&first.name).unwrap(), &places).unwrap_or(0);
                [&self.new[..at], &self.rows[0][at..]].concat()
            }
            Some(other) => panic!("{other:?} is no moment"),
        };
        let order = symbol.argument.as_deref().map(evaluate);
        if let Some(compartment) = self.state(name) {
            return element(compartment, order.map_or(&state, |order| &self.rows[order as usize]));
        }
        if let Some(param) = self.layout.params.iter().find(|param| param.symbol.name == *name) {
            return element(&param.symbol, &self.layout.defaults());
        }
        if let Some(values) = self.vectors.get(name)
            && let Some(owner) = &owner
        {
            return element(self.state(owner).unwrap(), values);
        }
        if name.starts_with('δ')
            && let Some(order) = order
        {
            return f64::from(order == 0.0);
        }
        let key = format!("{name} {subscripts:?} {order:?}");
        if let Some(&known) = self.coefficients.borrow().get(&key) {
            return known;
        }
        let found = self.definitions.iter().find_map(|Equation(left, right)| {
            let Math::Symbol(left) = left else { return None };
            let (whose, patterns) = self.subscripts(left);
            let is_general = whose.as_deref() == Some("y");
            (left.name == *name && (is_general || whose == owner)).then_some(())?;
            let mut variables: HashMap<_, _> = patterns.iter().map(name_of).zip(subscripts.clone()).collect();
            match (left.argument.as_deref(), order) {
                (None, None) | (Some(Math::Number(0.0)), Some(0.0)) => {}
                (Some(k @ Math::Symbol(_)), Some(order)) => drop(variables.insert(name_of(k), order)),
                _ => return None,
            }
            let any = owner.clone().map(|owner| (owner, subscripts.clone()));
            Some(self.value(right, &Context { variables, state: state.clone(), any }))
        });
        let value = found.unwrap_or_else(|| panic!("{key} is never defined"));
        if order.is_some() {
            self.coefficients.borrow_mut().insert(key, value);
        }
        value
    }
}
