//! What is doubtful about a fit, in words.

use malaria_core::names::{brief, list};
use malaria_core::{ErrorKind, WarningKind};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::loss::Loss;
use super::problem::Problem;
use super::profile::Profiles;
use super::search::Optimum;
use crate::error::{Error, Result, Warning};
use crate::studies::estimate::Estimate;
use crate::studies::factor::Bounds;

/// An error if a count was seen where even the best fit expects none, so that its likelihood is 0.
pub(super) fn require_possible(problem: &Problem<'_>, optimum: &Optimum) -> Result<()> {
    for (item, &predicted) in problem.observations.items.iter().zip(&optimum.point.predicted) {
        if problem.likelihood.is_none()
            && problem.loss != Loss::Squares
            && item.value > 0.0
            && predicted <= 0.0
        {
            let message = format!(
                "`{}` is {} at t = {} in the best fit, which makes the count of {} there impossible",
                problem.observations.sampling.columns[item.column].name,
                brief(predicted),
                brief(item.time),
                brief(item.value)
            );
            let help = "fit an initial value too, start earlier, or use least squares";
            return Err(Error::new(ErrorKind::Data, message).with_help(help));
        }
    }
    Ok(())
}

pub(super) fn warnings(profiles: &Profiles<'_>, estimates: &[Estimate]) -> Vec<Warning> {
    let mut warnings = Vec::from_iter(without_effect(profiles));
    warnings.extend(poorly_determined(profiles, estimates));
    warnings.extend(too_few_observations(profiles));
    warnings.extend(
        estimates.iter().enumerate().filter_map(|(unknown, &estimate)| on_bound(profiles, unknown, estimate)),
    );
    if profiles.converged {
        warnings.extend(overdispersed(profiles));
    } else {
        warnings.push(not_converged(profiles.optimum));
    }
    warnings.extend(second_optimum(profiles, estimates));
    warnings
}

pub(super) fn lucky_start(starts: usize) -> Warning {
    let message =
        format!("only one of the {starts} starts led to this optimum, so there may be a better one");
    Warning::new(WarningKind::NotConverged, message).with_help("try more starts, or narrow the ranges")
}

fn undetermined(message: impl Into<String>, help: &str) -> Warning {
    Warning::new(WarningKind::Undetermined, message).with_help(help)
}

fn names(problem: &Problem<'_>, unknowns: &[usize]) -> String {
    list(unknowns.iter().map(|&unknown| problem.name(unknown)))
}

fn without_effect(&Profiles { problem, uncertainty, .. }: &Profiles<'_>) -> Option<Warning> {
    let idle: Vec<usize> =
        (0..problem.unknowns.len()).filter(|&unknown| !uncertainty.has_effect(unknown)).collect();
    if idle.is_empty() {
        return None;
    }
    let message =
        format!("near the fitted values, what is observed does not depend on {}", names(problem, &idle));
    Some(undetermined(message, "leave that out of the fit, or start it where it has an effect"))
}

/// A warning for each group of unknowns that make up for each other, and for each whose interval has no end.
fn poorly_determined(
    &Profiles { problem, uncertainty, .. }: &Profiles<'_>,
    estimates: &[Estimate],
) -> Vec<Warning> {
    let mut warnings = Vec::new();
    let mut is_reported = vec![false; estimates.len()];
    for (position, (unknown, estimate)) in problem.unknowns.iter().zip(estimates).enumerate() {
        let (low, high) = estimate.interval.unwrap_or((estimate.value, estimate.value));
        let interval = Bounds { low, high };
        let is_open = interval == unknown.bounds || !interval.width().is_finite();
        let is_wide = is_open || interval.width() > 3.0 * unknown.unit(estimate.value);
        // Where a bound causes the misfit, that widens every interval.
        let is_vague = match uncertainty.on_bound[position] {
            Some(_) => is_open && !uncertainty.presses_on_bound(position),
            None => is_wide,
        };
        let is_unidentifiable = uncertainty.is_unidentifiable(position);
        if is_reported[position] || !uncertainty.has_effect(position) || !(is_unidentifiable || is_vague) {
            continue;
        }

        let is_partner = |&other: &usize| match is_unidentifiable {
            true => uncertainty.are_confounded(position, other),
            false => other == position || uncertainty.correlation(position, other).abs() > 0.95,
        };
        let group: Vec<usize> = (0..estimates.len()).filter(is_partner).collect();
        for &member in &group {
            is_reported[member] = true;
        }
        let names = names(problem, &group);
        if group.len() > 1 {
            let message = match is_unidentifiable {
                true => format!("{names} cannot be told apart: other values of them fit as well"),
                false => format!("{names} can hardly be told apart: other values of them fit nearly as well"),
            };
            warnings
                .push(undetermined(message, "set one of them and fit the rest, or observe another quantity"));
        } else if high == f64::INFINITY && low > unknown.bounds.low {
            let message = format!("the observations set no upper limit on {names}");
            warnings.push(undetermined(message, "give it a range, or set it and fit the rest"));
        } else if is_open {
            let message = format!("the observations say next to nothing about {names}");
            warnings.push(undetermined(message, "set it and fit the rest, or observe another quantity"));
        }
    }
    warnings
}

fn too_few_observations(profiles: &Profiles<'_>) -> Option<Warning> {
    let message = "there are no more observations than unknowns, so their scatter is unknown";
    let scatter_is_unknown = profiles.uncertainty.freedom == 0 && !profiles.problem.is_scatter_known();
    scatter_is_unknown.then(|| undetermined(message, "intervals need more observations"))
}

fn on_bound(
    &Profiles { problem, uncertainty, .. }: &Profiles<'_>,
    unknown: usize,
    estimate: Estimate,
) -> Option<Warning> {
    // An unknown that is not determined may drift to a bound, which then says nothing.
    let bound = uncertainty.on_bound[unknown].filter(|_| !uncertainty.is_unidentifiable(unknown))?;
    // An unknown with no range may drift to the end of what is searched, which is then reported as undetermined.
    let has_no_upper_end = estimate.interval.is_some_and(|(_, high)| high == f64::INFINITY);
    if has_no_upper_end && !uncertainty.presses_on_bound(unknown) {
        return None;
    }
    let side = if bound == problem.unknowns[unknown].bounds.low { "lower" } else { "upper" };
    let message = format!("`{}` sits on its {side} bound, {}", problem.name(unknown), brief(bound));
    let help = "the intervals are then only rough; widen its range, or set it and fit the rest";
    Some(Warning::new(WarningKind::OnBound, message).with_help(help))
}

fn not_converged(optimum: &Optimum) -> Warning {
    let (reason, help) = match optimum.converged {
        true => ("it stopped where the loss still falls", "look for a jump in the model, or try more starts"),
        false => {
            ("it ran out of steps that it could try", "allow more iterations, or start from better values")
        }
    };
    Warning::new(WarningKind::NotConverged, format!("the fit did not converge: {reason}")).with_help(help)
}

/// The test is by the deviance, since one count with a tiny mean would dominate Pearson's statistic.
fn overdispersed(profiles: &Profiles<'_>) -> Option<Warning> {
    if profiles.problem.loss != Loss::Poisson || profiles.problem.likelihood.is_some() {
        return None;
    }
    let deviance = profiles.objective().squares(&profiles.optimum.point.predicted);
    let freedom = profiles.uncertainty.freedom as f64;
    let p_value = ChiSquared::new(freedom).ok()?.sf(deviance);
    let ratio = deviance / freedom;
    (p_value < 1e-3 && ratio > 1.5).then(|| {
        let message = format!("the counts scatter {ratio:.1} times as much as Poisson counts would");
        let help = "the intervals are too narrow; the negative binomial loss allows for it";
        Warning::new(WarningKind::Overdispersed, message).with_help(help)
    })
}

/// A warning if another optimum fits about as well, and lies outside an interval.
fn second_optimum(profiles: &Profiles<'_>, estimates: &[Estimate]) -> Option<Warning> {
    let Profiles { problem, optimum, rivals, uncertainty, .. } = *profiles;
    let least_squares = profiles.objective().squares(&optimum.point.predicted);
    for Optimum { point, .. } in rivals {
        let rise = profiles.objective().squares(&point.predicted) - least_squares;
        for (unknown, (estimate, &value)) in estimates.iter().zip(&point.values).enumerate() {
            let margin = 0.01 * problem.unknowns[unknown].unit(estimate.value);
            if let Some((low, high)) = estimate.interval
                && (value < low - margin || value > high + margin)
                && let Some(wald) = uncertainty.wald(&uncertainty.unit_gradient(unknown))
                && rise < wald.rise + uncertainty.noise()
            {
                let name = problem.name(unknown);
                let message = format!("another optimum fits about as well, with `{name}` = {}", brief(value));
                return Some(undetermined(message, "narrow its range to the one that is meant"));
            }
        }
    }
    None
}
