//! The direction of the bifurcation at R0 = 1.

use malaria_engine::studies::Factor;
use malaria_typeset::{Document, Math, Typesetter};

use super::prose::{draw, prose};
use crate::analysis::Findings;
use crate::bifurcate::{self, Diagram, Direction, Point, PointKind};
use crate::loaded::LoadedModel;

/// A continuation of a larger model would take longer than the rest of the report.
const MOST_STATES: usize = 40;
const MOST_PARAMETERS_TRIED: usize = 3;
/// The range of the parameter, as multiples of the estimate of its value at the threshold.
const RANGE: [f64; 2] = [0.02, 2.5];

pub(super) fn write(
    page: &mut Document,
    typesetter: &Typesetter<'_>,
    model: &LoadedModel,
    findings: &Findings,
    draws: bool,
) {
    let Ok(r0) = findings.r0() else { return };
    page.section("Bifurcation at the threshold");
    let command = || Math::Code("malaria bifurcate MODEL --vary p=LO:HI".to_owned());
    if model.layout().visible_count() > MOST_STATES {
        return page.remark("The model is too large to follow its equilibria here. {} does.", [command()]);
    }
    let mut raising = findings.ranked_indices();
    raising.retain(|&(_, index)| index > 0.0);
    let mut diagrams = raising
        .into_iter()
        .take(MOST_PARAMETERS_TRIED)
        .filter_map(|(name, index)| around_threshold(model, name, r0.powf(-1.0 / index)));
    let Some(diagram) = diagrams.find(|diagram| threshold(diagram).is_some()) else {
        return page.remark(
            "No branch of endemic equilibria was found to begin at the threshold. {} looks further.",
            [command()],
        );
    };
    describe(page, typesetter, &diagram);
    if draws {
        draw(page, diagram.figure().0.panels);
    }
}

/// The diagram around a multiple of a parameter's value.
fn around_threshold(model: &LoadedModel, name: &str, multiple: f64) -> Option<Diagram> {
    let value = model.parameters().into_iter().find(|parameter| parameter.name == name)?.value;
    let [low, high] = RANGE.map(|share| share * multiple * value);
    model.bifurcate(&bifurcate::Options::new(Factor::new(name).within(low.min(high)..=low.max(high)))).ok()
}

fn threshold(diagram: &Diagram) -> Option<(&Point, Direction)> {
    let mut thresholds = diagram.points.iter().filter(|point| point.kind == PointKind::Threshold);
    thresholds.find_map(|point| Some((point, point.direction?)))
}

fn describe(page: &mut Document, typesetter: &Typesetter<'_>, diagram: &Diagram) {
    let Some((point, direction)) = threshold(diagram) else { return };
    let number = |value: Option<f64>| Math::rounded(value.unwrap_or(f64::NAN), 6);
    let parameter = || prose(typesetter, &format!("`{}`", diagram.parameter));
    let conclusion = if direction == Direction::Backward {
        "The bifurcation is backward: endemic equilibria exist where R0 is just below 1."
    } else {
        "The bifurcation is forward: the endemic equilibria that begin there lie where R0 is above 1."
    };
    page.prose(
        "With all else fixed, {} is 1 where {} is {}. The coefficients of Castillo-Chavez and Song (2004) are {} for the \
         curvature and {} for the parameter, with the infected entries of the right eigenvector adding up to 1. {}",
        [Math::r0(), parameter(), number(Some(point.row.value)), number(point.a), number(point.b), prose(typesetter, conclusion)],
    );
    for point in &diagram.points {
        let sentence = match point.kind {
            PointKind::Fold => "A branch turns back where {} is {} and {} is {}.",
            PointKind::Hopf => "Cycles are born where {} is {} and {} is {}.",
            _ => continue,
        };
        if point.row.r0.is_some() {
            page.prose(
                sentence,
                [parameter(), number(Some(point.row.value)), Math::r0(), number(point.row.r0)],
            );
        }
    }
}
