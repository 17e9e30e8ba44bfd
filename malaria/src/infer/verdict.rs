//! Whether the draws can be trusted, and if not, why. The thresholds are those of Vehtari and others (2021).

use malaria_core::names::list;
use malaria_engine::{Warning, WarningKind};

use super::posterior::{Posterior, Summary};

const HIGHEST_RHAT: f64 = 1.01;
const LEAST_ESS_PER_CHAIN: f64 = 100.0;
/// Fewer divergences than this share of the draws get a warning, and do not deny convergence.
const MOST_DIVERGENT_SHARE: f64 = 0.01;

/// Sets `converged`, and adds the warnings.
pub(super) fn judge(posterior: &mut Posterior) {
    let draws = posterior.draw_count();
    let divergences = posterior.divergences;
    let mut warnings = Vec::new();
    let mut warn = |message: String, help: &str| {
        warnings.push(Warning::new(WarningKind::NotConverged, message).with_help(help))
    };

    if posterior.partial {
        warn(
            format!("the sampler was interrupted, and its {draws} draws are partial"),
            "run it again to its end before you rely on them",
        );
    }
    let mixing_fault = mixing_fault(posterior);
    if let Some(fault) = &mixing_fault {
        warn(
            format!("the chains have not converged: {fault}"),
            "take more `--draws` and a longer `--warmup`, or narrow the priors",
        );
    }
    let diverges_often = divergences as f64 > MOST_DIVERGENT_SHARE * draws as f64;
    if divergences > 0 {
        let verdict = if diverges_often { "the chains have not converged: " } else { "" };
        let (fault, help) = match posterior.problem.particles {
            Some(_) => {
                ("proposals could not be run", "narrow the priors to values at which every rate is valid")
            }
            None => (
                "trajectories diverged",
                "raise `--acceptance` to 0.95, or narrow the priors to values at which the model can produce the data",
            ),
        };
        warn(
            format!(
                "{verdict}{divergences} of {draws} {fault}, so the draws may miss a part of the posterior"
            ),
            help,
        );
    }
    posterior.converged = !posterior.partial && mixing_fault.is_none() && !diverges_often;
    posterior.diagnostics.extend(warnings.into_iter().map(Into::into));
}

/// Three decimals matter near 1, and two digits do for chains that are far apart.
pub(super) fn rhat_text(rhat: f64) -> String {
    if rhat < 100.0 { format!("{rhat:.3}") } else { format!("{rhat:.1e}") }
}

fn mixing_fault(posterior: &Posterior) -> Option<String> {
    if let Some((name, _)) = posterior.parameters.iter().find(|(_, summary)| summary.rhat.is_none()) {
        return Some(format!("`{name}` has too few different draws for an R-hat"));
    }
    let (names, rhats) = failing(posterior, |summary| summary.rhat.filter(|&rhat| rhat > HIGHEST_RHAT));
    if let Some(worst) = rhats.into_iter().reduce(f64::max) {
        return Some(format!(
            "R-hat is above {HIGHEST_RHAT} for {}, and at worst {}",
            list(names),
            rhat_text(worst)
        ));
    }
    let least = LEAST_ESS_PER_CHAIN * posterior.chains as f64;
    let (names, sizes) =
        failing(posterior, |summary| Some(summary.ess?.min(summary.tail_ess?)).filter(|&size| size < least));
    let worst = sizes.into_iter().reduce(f64::min)?;
    Some(format!("the effective sample size is below {least} for {}, and at worst {worst:.0}", list(names)))
}

/// The names of the parameters for which `fault` gives a value, and those values.
fn failing(posterior: &Posterior, fault: impl Fn(&Summary) -> Option<f64>) -> (Vec<&String>, Vec<f64>) {
    posterior.parameters.iter().filter_map(|(name, summary)| Some((name, fault(summary)?))).unzip()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_large_rhat_is_brief() {
        assert_eq!([1.0123, 390_681_875_433_378.75].map(super::rhat_text), ["1.012", "3.9e14"]);
    }
}
