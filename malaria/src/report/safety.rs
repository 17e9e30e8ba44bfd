//! Which scheme is safe at which step, by trying each on the report's run.

use malaria_core::names::brief;
use malaria_engine::{Comparison, Model, Reference, Result, Verdict};
use malaria_typeset::{Document, Math, Typesetter};

use super::prose::prose;
use crate::loaded::LoadedModel;
use crate::solver::{SchemeSettings, Solver};
use crate::times::decimal;

/// Operations of the right-hand side times compartments, since `theta` may repeat them for each.
const MOST_WORK: usize = 500_000;

pub(super) fn write(page: &mut Document, typesetter: &Typesetter<'_>, model: &LoadedModel, end: f64) {
    page.section("Schemes tried");
    let fluxes: Vec<_> = model.checked.flows.iter().map(|flow| flow.flux).collect();
    if model.checked.graph.work(&fluxes).saturating_mul(model.layout().state_count()) > MOST_WORK {
        page.prose(
            "The model is too large to try every scheme here. This command tries those that you name:",
            [],
        );
        page.code(&format!("malaria compare MODEL --schemes A,B --steps H1,H2 --to {}", brief(end)));
    } else if let Err(error) = write_trials(page, typesetter, model, end) {
        page.prose("There is no reference run: {}.", [prose(typesetter, error.message())]);
    }
}

/// It fails only for want of a reference run, and has then written nothing.
fn write_trials(
    page: &mut Document,
    typesetter: &Typesetter<'_>,
    model: &LoadedModel,
    end: f64,
) -> Result<()> {
    let reference = Reference::new(&model.runnable, 0.0..=end)?;
    let scale = largest_total(model, reference.end())?;
    let steps = round_steps(end);
    let mut rows = Vec::new();
    let mut first_refusal = None;
    let refused: Vec<&str> = Solver::schemes().filter(|name| model.is_refused_for_delays(name)).collect();
    for name in Solver::stepped_schemes().filter(|name| !refused.contains(name)) {
        let mut row = vec![Math::Code(name.to_owned())];
        for &step in &steps {
            let scheme = SchemeSettings::default().scheme(name, Some(step));
            row.push(match scheme.and_then(|scheme| reference.compare(&scheme)) {
                Ok(result) => verdict_cell(&result, scale),
                Err(refusal) => {
                    first_refusal.get_or_insert(refusal);
                    Math::Alert("stopped".to_owned())
                }
            });
        }
        rows.push(row);
    }

    page.prose(
        "Each fixed-step scheme is run to {} at each step. A number means that no compartment went negative. It is \
         the sum of the errors at the end, over the model's total at the start or the end, whichever is larger.",
        [Math::Number(end)],
    );
    let headers: Vec<String> = ["Step".to_owned()].into_iter().chain(steps.into_iter().map(brief)).collect();
    page.table(&headers, rows);
    if !refused.is_empty() {
        page.prose("The schemes {} refuse a model with delays.", [Math::text(refused.join(", "))]);
    }
    if let Some(refusal) = first_refusal {
        page.prose("The first that stopped did so because {}.", [prose(typesetter, refusal.message())]);
    }
    Ok(())
}

/// The sum of the sizes of the compartments and vars at the start or at the end, whichever is larger.
fn largest_total(model: &LoadedModel, last: &[f64]) -> Result<f64> {
    let visible = model.layout().visible_count();
    let total = |values: &[f64]| values[..visible].iter().map(|value| value.abs()).sum::<f64>();
    Ok(total(model.runnable.initial_state()?.values()).max(total(last)))
}

fn verdict_cell(result: &Comparison, scale: f64) -> Math {
    match result.verdict {
        Verdict::Ok => Math::rounded(if result.error == 0.0 { 0.0 } else { result.error / scale }, 2),
        Verdict::Negative => Math::Alert("negative".to_owned()),
        Verdict::Diverged => Math::Alert("diverged".to_owned()),
    }
}

/// 1 and 3 times powers of ten, for runs of about a thousand steps down to three.
fn round_steps(end: f64) -> Vec<f64> {
    let exponents = (-4..=0).map(|shift| end.log10().floor() + f64::from(shift));
    let steps = exponents.flat_map(|exponent| [1, 3].map(|digit| decimal(digit, exponent).unwrap_or(end)));
    steps.filter(|&step| end / step < 1500.0).take(6).collect()
}
