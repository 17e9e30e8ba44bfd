//! The differential transform: coefficient `k ≥ 1` of every node, from those of its operands.
//!
//! With `A ⋆ B = Σ A(j) B(k - j)` over `0 < j < k`, which needs only earlier orders:
//!
//! | Node | Coefficient `k` |
//! |---|---|
//! | constant | 0, the `δ(k)` that two of the papers leave out |
//! | `t` | `δ(k - 1)` |
//! | `a b` | `A(0) B(k) + B(0) A(k) + A ⋆ B` |
//! | `q = a / b` | `(A(k) - Q(0) B(k) - Q ⋆ B) / B(0)` |
//! | `f(a)`, with `u = f'(a)` | `U(0) A(k) + (j A(j)) ⋆ U / k` |
//!
//! Each is linear in the coefficients of order `k`, with factors that are fixed for the step. They are kept
//! in that form, so the factors merge, and `1 + ν I` needs no series of its own beside that of `I`.

use malaria_core::{Function, Operator};
use rustc_hash::FxHashMap;

use super::group::Linear;
use crate::graph::{Address, Graph, Id, Node, Order, Space, Uses, size};

/// Stands for `1 / 0`. It leaves a series that is all zeros as it is, and makes any other so large that
/// the runtime sees that there is no series.
const HUGE: f64 = 1e250;
/// A form with more terms is computed and then used as one.
const MOST_TERMS: usize = 8;

pub(super) struct Recurrences {
    /// Coefficient `k` of each root.
    pub(super) coefficients: Vec<Id>,
    /// The coefficients that later orders need, and where in a row they are kept.
    pub(super) kept: Vec<(Address, Id)>,
    pub(super) row: usize,
}

/// `reserved` places of a row are the caller's.
pub(super) fn recurrences(graph: &mut Graph, roots: &[Id], reserved: usize) -> Recurrences {
    let (nodes, slopes) = closure(graph, roots);
    let mut uses: FxHashMap<Id, usize> = FxHashMap::default();
    for id in nodes.iter().flat_map(|&id| graph[id].operands()).chain(roots.iter().copied()) {
        *uses.entry(id).or_default() += 1;
    }
    let mut own = Deriver {
        one: graph.number(1.0),
        graph,
        forms: FxHashMap::default(),
        places: FxHashMap::default(),
        promised: FxHashMap::default(),
        kept: Vec::new(),
        row: reserved,
    };
    for id in nodes {
        let form = own.form(id, slopes.get(&id).copied());
        let shared = form.0.len() > MOST_TERMS
            || uses.get(&id).is_some_and(|&uses| uses > 1)
            || slopes.contains_key(&id);
        own.forms.insert(id, form);
        if let Some(place) = own.promised.remove(&id) {
            let value = own.seal(id);
            own.keep(place, value);
        } else if shared {
            own.single(id);
        }
    }
    let coefficients = roots.iter().map(|&root| own.seal(root)).collect();
    Recurrences { coefficients, kept: own.kept, row: own.row }
}

/// The nodes that need a series, and the derivative of each function among them, which needs one too.
fn closure(graph: &mut Graph, roots: &[Id]) -> (Vec<Id>, FxHashMap<Id, Id>) {
    let (mut roots, mut slopes) = (roots.to_vec(), FxHashMap::default());
    loop {
        let known = roots.len();
        let mut nodes = graph.reachable_while(&roots, |id| graph.uses(id, Uses::MOVING));
        nodes.retain(|&id| graph.uses(id, Uses::MOVING));
        for &id in &nodes {
            let slope = match (graph[id].clone(), as_power(graph, id)) {
                _ if slopes.contains_key(&id) => continue,
                (_, Some((base, exponent))) => {
                    let ratio = graph.binary(Operator::Share, id, base);
                    graph.mul(exponent, ratio)
                }
                (Node::Call(function, a), _) => graph.slope(function, a),
                _ => continue,
            };
            slopes.insert(id, slope);
            roots.push(slope);
        }
        if roots.len() == known {
            return (nodes, slopes);
        }
    }
}

fn as_power(graph: &mut Graph, id: Id) -> Option<(Id, Id)> {
    match graph[id] {
        Node::Binary(Operator::Pow, base, exponent) => Some((base, exponent)),
        Node::Call(Function::Sqrt, base) => Some((base, graph.number(0.5))),
        _ => None,
    }
}

struct Deriver<'a> {
    graph: &'a mut Graph,
    one: Id,
    /// Coefficient `k` of each node so far. A node itself stands for its coefficient 0.
    forms: FxHashMap<Id, Linear>,
    /// Where the earlier orders of a coefficient are.
    places: FxHashMap<Id, Address>,
    /// Nodes whose earlier orders were used before their own form was known.
    promised: FxHashMap<Id, Address>,
    kept: Vec<(Address, Id)>,
    row: usize,
}

impl Deriver<'_> {
    fn form(&mut self, id: Id, slope: Option<Id>) -> Linear {
        let (one, mut form) = (self.one, Linear::default());
        let minus_one = self.graph.negate(one);
        let moves = |own: &Self, id: Id| own.graph.uses(id, Uses::MOVING);
        match (self.graph[id].clone(), slope) {
            (Node::Call(_, a) | Node::Binary(_, a, _), Some(slope)) => {
                let (scale, coefficient) = self.single(a);
                let (k, inverse) = (self.graph.order(Order::K), self.graph.order(Order::Inverse));
                let (factor, earlier) = self.history(slope);
                let sum = if self.graph[coefficient] == Node::Order(Order::First) {
                    // Of a line in time only `j = 1` is left. Row 0 of a kept series is never written.
                    self.graph.read(Address { space: Space::Previous, ..earlier })
                } else {
                    let weighted = self.graph.mul(k, coefficient);
                    let weighted = self.place_of(weighted);
                    self.graph.convolution(weighted, earlier)
                };
                let factor = self.graph.mul(scale, factor);
                form.0.push((factor, self.graph.mul(sum, inverse)));
                let slope =
                    if as_power(self.graph, id).is_some() { self.unless_zero(a, slope) } else { slope };
                self.add(&mut form, slope, a);
            }
            (Node::Time, _) => form.0.push((one, self.graph.order(Order::First))),
            (Node::Read(address), _) => {
                let place = Address { space: Space::Row, ..address };
                let coefficient = self.graph.read(place.clone());
                self.places.insert(coefficient, place);
                form.0.push((one, coefficient));
            }
            (Node::Negate(a), _) => self.add(&mut form, minus_one, a),
            (Node::Binary(Operator::Mul, a, b), _) => {
                if moves(self, a) && moves(self, b) {
                    self.convolve(&mut form, one, a, b);
                }
                self.add(&mut form, a, b);
                self.add(&mut form, b, a);
            }
            (Node::Binary(operator @ (Operator::Div | Operator::Share), a, b), _) => {
                let mut inverse = self.graph.binary(Operator::Div, one, b);
                if operator == Operator::Share {
                    inverse = self.unless_zero(b, inverse);
                }
                if moves(self, b) {
                    let minus_inverse = self.graph.negate(inverse);
                    self.convolve(&mut form, minus_inverse, id, b);
                    let factor = self.graph.mul(minus_inverse, id);
                    self.add(&mut form, factor, b);
                }
                self.add(&mut form, inverse, a);
            }
            (Node::Binary(operator, a, b), _) => {
                self.add(&mut form, one, a);
                self.add(&mut form, if operator == Operator::Sub { minus_one } else { one }, b);
            }
            (Node::Select(condition, a, b), _) => {
                let (a, b) = (self.seal(a), self.seal(b));
                form.0.push((one, self.graph.select(condition, a, b)));
            }
            (Node::Sum(axis, body), _) => {
                let body = self.seal(body);
                form.0.push((one, self.graph.sum(axis, body)));
            }
            (Node::At(array, subscripts), _) => {
                let array = self.seal(array);
                let coefficient = self.graph.at(array, &subscripts);
                if let Some(place) = self.places.get(&array).map(|place| place.at(&subscripts)) {
                    self.places.insert(coefficient, place);
                }
                form.0.push((one, coefficient));
            }
            _ => {}
        }
        form
    }

    fn unless_zero(&mut self, test: Id, value: Id) -> Id {
        let (zero, huge) = (self.graph.number(0.0), self.graph.number(HUGE));
        let is_zero = self.graph.binary(Operator::Equal, test, zero);
        self.graph.select(is_zero, huge, value)
    }

    /// Adds `scale` times the coefficient of a node.
    fn add(&mut self, form: &mut Linear, scale: Id, id: Id) {
        // A matrix multiplies a finished vector, not each of its terms.
        if self.graph.axes(scale).iter().any(|axis| !self.graph.axes(id).contains(axis)) {
            self.seal(id);
        }
        for (factor, core) in self.forms.get(&id).cloned().unwrap_or_default().0 {
            let factor = self.graph.mul(scale, factor);
            form.add(self.graph, factor, core);
        }
    }

    /// Adds `scale * A ⋆ B`.
    fn convolve(&mut self, form: &mut Linear, scale: Id, a: Id, b: Id) {
        let ((left, a), (right, b)) = (self.history(a), self.history(b));
        let factor = self.graph.mul(left, right);
        let (factor, sum) = (self.graph.mul(scale, factor), self.graph.convolution(a, b));
        form.add(self.graph, factor, sum);
    }

    /// The coefficient of a node as one value, which its form is from now on.
    fn seal(&mut self, id: Id) -> Id {
        let Some(form) = self.forms.get_mut(&id) else { return self.graph.number(0.0) };
        let value = form.total(self.graph);
        form.0 = vec![(self.one, value)];
        value
    }

    /// The coefficient of a node as one factor times one value.
    fn single(&mut self, id: Id) -> (Id, Id) {
        match self.forms.get(&id).map(|form| form.0.as_slice()) {
            Some(&[term]) => term,
            _ => (self.one, self.seal(id)),
        }
    }

    /// A node's earlier orders, as a factor times what is at a place in the rows.
    fn history(&mut self, id: Id) -> (Id, Address) {
        if self.graph.uses(id, Uses::MOVING) && !self.forms.contains_key(&id) {
            let place = self.promised.get(&id).cloned().unwrap_or_else(|| self.allocate(id));
            self.promised.insert(id, place.clone());
            return (self.one, place);
        }
        let (factor, coefficient) = self.single(id);
        (factor, self.place_of(coefficient))
    }

    fn place_of(&mut self, coefficient: Id) -> Address {
        self.places.get(&coefficient).cloned().unwrap_or_else(|| {
            let place = self.allocate(coefficient);
            self.keep(place.clone(), coefficient);
            place
        })
    }

    fn allocate(&mut self, like: Id) -> Address {
        let place = Address::array(Space::Row, self.row, self.graph.axes(like));
        self.row += size(self.graph.axes(like));
        place
    }

    fn keep(&mut self, place: Address, coefficient: Id) {
        self.places.insert(coefficient, place.clone());
        self.kept.push((place, coefficient));
    }
}
