//! Values of nodes at compile time, for defaults and checks.

use malaria_core::select;
use rustc_hash::FxHashMap;

use super::{Address, Axis, Graph, Id, Node, Space, size};

impl Graph {
    /// The value of `root` at each point of `loops`, in row-major order.
    pub fn evaluate(&self, root: Id, loops: &[Axis], t: f64, read: &dyn Fn(Space, usize) -> f64) -> Vec<f64> {
        self.evaluate_with(root, loops, t, read, &mut FxHashMap::default())
    }

    /// The same, with the values of nodes that earlier calls have found.
    pub(crate) fn evaluate_with(
        &self,
        root: Id,
        loops: &[Axis],
        t: f64,
        read: &dyn Fn(Space, usize) -> f64,
        values: &mut FxHashMap<Id, Vec<f64>>,
    ) -> Vec<f64> {
        let spread = |values: &[f64], address: &Address, loops: &[Axis]| -> Vec<f64> {
            let (view, dims): (_, Vec<usize>) =
                (address.view(loops), loops.iter().map(|axis| axis.len).collect());
            (0..size(loops)).map(|point| values[view.at(&dims, point)]).collect()
        };
        let whole = |id: Id| Address::array(Space::Row, 0, self.axes(id));
        for id in self.reachable_while(&[root], |id| !values.contains_key(&id)) {
            if values.contains_key(&id) {
                continue;
            }
            let axes = self.axes(id);
            let operand = |a: Id| spread(&values[&a], &whole(a), axes).into_iter();
            let own = match self[id] {
                Node::Number(bits) => vec![f64::from_bits(bits)],
                Node::Time => vec![t],
                Node::Position(axis) => (0..axis.len).map(|i| i as f64).collect(),
                Node::Read(ref address) => address.positions().map(|at| read(address.space, at)).collect(),
                Node::Negate(a) => operand(a).map(|x| -x).collect(),
                Node::Call(function, a) => operand(a).map(|x| function.apply(x)).collect(),
                Node::Binary(op, a, b) => operand(a).zip(operand(b)).map(|(x, y)| op.apply(x, y)).collect(),
                Node::Select(c, a, b) => {
                    operand(c).zip(operand(a).zip(operand(b))).map(|(c, (x, y))| select(c, x, y)).collect()
                }
                Node::Sum(axis, body) => {
                    let terms = spread(&values[&body], &whole(body), &[axes, &[axis]].concat());
                    terms.chunks(axis.len).map(|terms| terms.iter().sum()).collect()
                }
                Node::At(array, ref subscripts) => {
                    spread(&values[&array], &whole(array).at(subscripts), axes)
                }
                Node::Order(_) | Node::Convolution(_) => vec![f64::NAN; size(axes)],
            };
            values.insert(id, own);
        }
        spread(&values[&root], &whole(root), loops)
    }
}
