//! The Jacobian at the disease-free equilibrium, as formulas where those give its numbers.

use malaria_dsl::closed::{self, Given};
use malaria_dsl::graph::Id;
use malaria_runtime::Model;
use malaria_typeset::Jacobian;

use crate::findings::Findings;
use crate::load::Loaded;

/// How closely a formula must agree, as a share of the largest entry of its row.
const TOLERANCE: f64 = 1e-8;

/// The formulas are added to the model's graph.
pub(super) fn find(loaded: &mut Loaded, findings: &Findings, params: &[f64]) -> Option<Jacobian> {
    let numbers = findings.analysis.disease_free.as_ref().ok()?.jacobian().ok()?;
    let mut initial = vec![f64::NAN; loaded.layout().state_count()];
    loaded.model.write_initial(&mut initial);
    let given = Given { params, initial: Some(&initial), drop_zeros: !findings.formulas.zeros.is_empty() };
    let entries = closed::derive(&mut loaded.checked, &given).and_then(|forms| forms.jacobian);
    let rows = entries
        .filter(|all| !all.is_empty())
        .map(|all| all.chunks(numbers.len()).map(<[_]>::to_vec).collect::<Vec<_>>());
    let value = |&node: &Id| loaded.checked.graph.evaluate(node, &[], 0.0, &|_, at| params[at])[0];
    let agrees = |(row, want): (&Vec<_>, &Vec<f64>)| {
        let largest = want.iter().fold(0.0, |most, own| own.abs().max(most));
        row.iter().map(value).zip(want).all(|(got, want)| (got - want).abs() <= TOLERANCE * largest)
    };
    Some(
        rows.filter(|rows| rows.iter().zip(&numbers).all(agrees))
            .map_or(Jacobian::Numbers(numbers), Jacobian::Formulas),
    )
}
