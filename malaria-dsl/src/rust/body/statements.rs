//! Assignments, and the loops around them.

use malaria_core::layout::Product;

use super::bindings::{Body, Use};
use crate::program::{Area, Expr, Place, Statement, Target};
use crate::rust::code::Code;
use crate::rust::description::ToRust;
use crate::rust::formula::Formula;

/// As many convolutions as share one loop.
const CONVOLUTIONS_PER_LOOP: usize = 6;

impl Body<'_, '_> {
    /// Writes the statements that run once.
    pub(in crate::rust) fn first_pass(&mut self, code: &mut Code, statements: &[Statement]) {
        for statement in statements {
            self.declare_scratch(code, statement);
            self.statement(code, statement);
        }
    }

    pub(in crate::rust) fn loop_over_orders(&mut self, code: &mut Code, statements: &[Statement]) {
        for statement in statements {
            self.declare_scratch(code, statement);
        }
        code.blank();
        code.block("for k in 1..order", |code| {
            let convolution_count = self.scalar_convolutions(code, statements);
            for statement in &statements[convolution_count..] {
                self.statement(code, statement);
            }
        });
    }

    fn declare_scratch(&mut self, code: &mut Code, statement: &Statement) {
        if let Target::Store(place) = &statement.target
            && place.area == Area::Scratch
            && let array = self.variable(place)
            && array.offset == place.offset
        {
            code.line(&format!("let {} = work.array::<{}>();", array.identifier, array.shape()));
            self.uses.insert(Use::Scratch);
        }
    }

    /// Writes the scalar convolutions at the head of a list, which share their loops, and returns their number.
    fn scalar_convolutions(&mut self, code: &mut Code, statements: &[Statement]) -> usize {
        self.counters.clear();
        let mut names = Vec::new();
        let mut pairs = Vec::new();
        for statement in statements {
            let Statement { target: Target::Local(local), value: Expr::Convolution(pair), .. } = statement
            else {
                break;
            };
            names.push(self.locals[*local].clone());
            pairs.push(self.column_pair(pair));
        }
        let loop_count = names.len().div_ceil(CONVOLUTIONS_PER_LOOP).max(1);
        let per_loop = names.len().div_ceil(loop_count).max(1);
        for (names, pairs) in names.chunks(per_loop).zip(pairs.chunks(per_loop)) {
            code.line(&format!("let [{}] = convolve(isa, Y, k, [{}]);", names.join(", "), pairs.join(", ")));
        }
        names.len()
    }

    fn statement(&mut self, code: &mut Code, statement: &Statement) {
        self.name_counters(statement);
        if let Statement { target: Target::Store(target), value: Expr::Convolution(pair), .. } = statement
            && pair.iter().all(|series| series.strides == target.strides)
        {
            let starts =
                self.column_pair(&pair.each_ref().map(|series| Place { strides: Vec::new(), ..*series }));
            let sums = self.flattened(target, true);
            return code.line(&format!("convolve_arrays(isa, Y, k, {starts}, {sums});"));
        }
        if let (true, Target::Store(target)) = (statement.is_vector_function, &statement.target) {
            return self.vector_function(code, statement, target);
        }
        let assignment = self.assignment(statement);
        let counters = self.counters.iter().zip(&statement.loops);
        let heads: Vec<String> =
            counters.map(|(counter, len)| format!("for {counter} in 0..{len}")).collect();
        if let Some(assignment) = assignment {
            code.loops(&heads, &assignment);
        }
    }

    /// Fills an array with a function's arguments, and then replaces them with its values.
    fn vector_function(&mut self, code: &mut Code, statement: &Statement, target: &Place) {
        let array = self.flattened(target, true);
        let (argument, call) = match &statement.value {
            Expr::Call(function, argument) => {
                (&**argument, format!("call_each({array}, rt::Function::{function:?});"))
            }
            Expr::Binary(_, operands) => {
                (&operands[0], format!("pow_each({array}, {});", self.formula(&operands[1])))
            }
            _ => unreachable!("only functions and powers have a vector form"),
        };
        self.statement(
            code,
            &Statement { value: argument.clone(), is_vector_function: false, ..statement.clone() },
        );
        code.line(&call);
    }

    /// Names each loop after the index that it runs over.
    fn name_counters(&mut self, statement: &Statement) {
        let memory = self.memory;
        let mut indices: Vec<Option<usize>> = vec![None; statement.loops.len()];
        for place in statement.places().into_iter().filter(|_| !statement.loops.is_empty()) {
            for subscript in self.variable(place).subscripts(place) {
                for (index, _) in
                    indices.iter_mut().zip(&subscript.strides).filter(|(_, stride)| **stride > 0)
                {
                    *index = index.or(subscript.dimension.index);
                }
            }
        }
        let mut names: Vec<String> = Vec::new();
        for (depth, (index, &len)) in indices.into_iter().zip(&statement.loops).enumerate() {
            let name = match index.or(memory.dimension_of_len(len).index) {
                Some(index) => memory.layout.indices[index].name.clone(),
                None => ["i", "j", "l"][depth % 3].to_owned(),
            };
            let is_repeated = names.contains(&name);
            names.push(if is_repeated { format!("{name}_{}", depth + 1) } else { name });
        }
        self.counters.clear();
        for name in names {
            let known =
                self.known_counters.entry(name.clone()).or_insert_with(|| self.identifiers.fresh(&name));
            let counter =
                if self.counters.contains(known) { self.identifiers.fresh(&name) } else { known.clone() };
            self.counters.push(counter);
        }
    }

    /// None if it would change nothing.
    fn assignment(&mut self, statement: &Statement) -> Option<String> {
        let (place, value) = match (&statement.target, &statement.value) {
            (Target::Store(target), Expr::Product(shape, operands)) => {
                return Some(self.matrix_product(shape, operands, target));
            }
            (&Target::Local(local), value) => {
                let value = self.formula(value);
                return Some(format!("let {} = {value};", self.locals[local]));
            }
            (Target::Store(place), value) => (place, self.formula(value)),
            (Target::Add(_), Expr::Number(0.0)) => return None,
            (Target::Add(place), Expr::Negate(loss)) => (place, self.load(place) - self.rounded_term(loss)),
            (Target::Add(place), gain) => (place, self.load(place) + self.rounded_term(gain)),
        };
        let variable = self.variable(place);
        match self.accesses(place.area) {
            Some(accesses) if variable.is_scalar() => {
                accesses.stored.insert(variable.offset);
                let is_needed = value.to_string() != variable.identifier;
                return is_needed.then(|| format!("let {} = {value};", variable.identifier));
            }
            Some(accesses) => accesses.writes_arrays = true,
            None => {}
        }
        Some(format!("{} = {value};", self.element(place)))
    }

    /// A term that is added to a stored total. Unlike the terms within one expression, it is not fused.
    fn rounded_term(&mut self, term: &Expr) -> Formula {
        let formula = self.formula(term);
        if self.scope.is_transform { formula.enclosed() } else { formula }
    }

    fn matrix_product(&mut self, shape: &Product, [matrix, vector]: &[Place; 2], target: &Place) -> String {
        self.uses.insert(Use::SharedMatrices);
        let variable = self.variable(matrix);
        let shared = format!("at::constants::{}.within(shared)", variable.identifier);
        let start = self.linear(matrix.offset - variable.offset, &matrix.strides);
        let matrix = format!("({}, {shared}, {start})", self.flattened(matrix, false));
        let vector = format!("&{}", self.tail(vector, &vector.strides, false));
        let target = format!("&mut {}", self.tail(target, &target.strides, true));
        format!("multiply(isa, &{}, {matrix}, {vector}, {target});", shape.to_rust())
    }
}
