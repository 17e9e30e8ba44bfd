//! Strips give the numbers that one point at a time gives, for every way in which an operand can lie in memory.

use malaria_core::layout::{Kernel, Transform};

use super::loaded::DynamicModel;
use crate::kernels::Kernels;
use crate::model::Model;
use crate::number::{Isa, Plain, Real, Tracking};

const ORDER: usize = 6;

/// It reads rows, columns, transposes and neighbours, and writes parts of arrays.
fn model([rows, columns, depth]: [usize; 3], saturation: &str) -> DynamicModel {
    let text = format!(
        "model Grid {{
            index a = 1..={rows}; index b = 1..={columns}; index c = 1..={depth}
            param u[a] = 1, v[b] = 1, w[c] = 1, flipped[b, a] = 1, ends[a, c] = 1, k = 1
            state X[a, b, c] = 1, Y[a, b, c] = 1, Z[b, a] = 1
            for i in a, j in b, l in c {{
                X[i, j, l] -> Y[i, j, l] rate u[i] * Z[j, i] / (v[j] + {saturation})
                Y[i, j, l] -> Z[j, i] rate if X[i, j, l] < w[l] then flipped[j, i] * t else ends[i, l] - X[i, 1, l]
            }}
            for i, n in adjacent(a), j in b, l in c {{ X[i, j, l] -> X[n, j, l] rate u[n] }}
            for i in a, j, n in adjacent(b), l in c {{ Y[i, n, l] -> Y[i, j, l] rate max(v[j], X[i, j, l]) }}
            for i in a, j in b {{ Z[j, i] -> X[i, j, 1] rate k * sum(l in c, Y[i, j, l]) }}
        }}"
    );
    DynamicModel::parse(&text).unwrap()
}

/// The slopes, the rates and the series at an irregular point.
fn results<A: Isa>(isa: A, model: &DynamicModel) -> Vec<f64> {
    let kernels = model.kernels();
    let sizes = kernels.sizes();
    let irregular = |position: usize| isa.splat(1.1 + (position as f64).sin());
    let mut memory = vec![isa.splat(0.0); sizes.rows + (ORDER + 1) * sizes.row];
    let layout = &kernels.description().layout;
    for (position, value) in memory[..layout.hoisted()].iter_mut().enumerate() {
        *value = irregular(position);
    }
    let t = isa.splat(0.7);
    for kernel in [Kernel::Prepare, Kernel::Refresh] {
        kernels.evaluate(isa, kernel, &mut memory, t, &[], &mut []);
    }
    let y: Vec<A::V> = (7..7 + sizes.states).map(irregular).collect();
    let mut results = Vec::new();
    for (kernel, len) in [(Kernel::Rhs, sizes.states), (Kernel::Rates, sizes.flows)] {
        let mut values = vec![isa.splat(0.0); len];
        kernels.evaluate(isa, kernel, &mut memory, t, &y, &mut values);
        results.extend(values);
    }
    memory[sizes.rows..][..sizes.states].copy_from_slice(&y);
    kernels.transform(isa, Transform::Solution, &mut memory, &[], t, ORDER);
    results.extend(&memory[sizes.rows + ORDER * sizes.row..][..sizes.states]);
    results.iter().map(|value| value.lane(0)).collect()
}

#[test]
fn strips_round_as_single_points_do() {
    for shape in [[21, 5, 4], [2, 3, 7], [3, 2, 700], [300, 3, 1], [2, 40, 13], [9, 9, 6], [37, 17, 2]] {
        let model = model(shape, "Y[i, j, l] * Y[i, j, l]");
        let blocks = &model.kernels().tape.kernel(Kernel::Rhs).unwrap().once;
        assert!(blocks.iter().any(|block| block.strips.is_some()));
        // Tracked numbers do not run in strips.
        assert!(results(Plain, &model) == results(Tracking, &model), "{shape:?}");
    }
}

#[test]
fn vector_functions_differ_only_in_their_last_digits() {
    let model =
        model([7, 5, 3], "Y[i, j, l]^k + exp(-X[i, j, l]) + ln(2 + sin(Y[i, j, l]) * cos(X[i, j, l]))");
    for (got, want) in results(Plain, &model).into_iter().zip(results(Tracking, &model)) {
        assert!((got - want).abs() < 1e-14 * (1.0 + want.abs()), "{got} against {want}");
    }
}
