//! What the analysis says, with its names and formulas typeset.

use malaria_dsl::closed::Symbol;
use malaria_plot::Panel;
use malaria_typeset::{Document, Math, Typesetter};

use super::prose::{draw, prose};
use super::{jacobian, threshold};
use crate::analysis::{Block, Display, Findings, Medium, Quantity, Section, Topic, capitalised};
use crate::loaded::LoadedModel;

/// Writes each section of the findings, with the Jacobian after the equilibria and the bifurcation before the steps.
pub(super) fn write(
    page: &mut Document,
    typesetter: &mut Typesetter<'_>,
    model: &LoadedModel,
    findings: &Findings,
    draws: bool,
) {
    let sections = findings.sections(Medium::Page);
    let write_topics =
        |page: &mut Document, typesetter: &mut Typesetter<'_>, topics: &[Topic], panels: Vec<Panel>| {
            for section in sections.iter().filter(|section| topics.contains(&section.topic)) {
                write_section(page, typesetter, findings, section);
            }
            if draws {
                draw(page, panels);
            }
        };
    write_topics(
        page,
        typesetter,
        &[Topic::R0, Topic::Sensitivity],
        findings.index_panel().into_iter().collect(),
    );
    write_topics(page, typesetter, &[Topic::Equilibria], findings.eigenvalue_panels());
    if let Some(jacobian) = jacobian::of(model, findings) {
        typesetter.jacobian(page, &jacobian);
    }
    write_topics(page, typesetter, &[Topic::Theorems], Vec::new());
    threshold::write(page, typesetter, model, findings, draws);
    write_topics(page, typesetter, &[Topic::Steps], Vec::new());
}

fn write_section(
    page: &mut Document,
    typesetter: &mut Typesetter<'_>,
    findings: &Findings,
    section: &Section,
) {
    page.section(&section.title);
    // Neighbouring formulas are aligned with each other, so they are typeset together.
    let is_formula = |block: &Block| matches!(block, Block::Formula { .. });
    for group in section.blocks.chunk_by(|block, next| is_formula(block) && is_formula(next)) {
        let mut formulas = Vec::new();
        for block in group {
            match block {
                Block::Text(words) => page.prose("{}", [prose(typesetter, words)]),
                Block::Remark(words) => page.remark("{}", [prose(typesetter, words)]),
                Block::Table { headers, rows } => {
                    let headers: Vec<String> = headers.iter().map(|header| capitalised(header)).collect();
                    page.table(&headers, rows.iter().map(|row| typeset_row(typesetter, row)).collect());
                }
                Block::Formula { quantity, node, value } => {
                    formulas.push((symbol_of(typesetter, findings, *quantity), *node, Some(*value)));
                }
                Block::Display(display) => write_display(page, typesetter, findings, *display),
            }
        }
        // R0 is best read whole.
        if section.topic == Topic::R0 {
            typesetter.closed_forms(page, &formulas);
        } else {
            typesetter.abbreviated_forms(page, &formulas);
        }
    }
}

fn symbol_of(typesetter: &Typesetter<'_>, findings: &Findings, quantity: Quantity) -> Math {
    match quantity {
        Quantity::R0 => Math::r0(),
        Quantity::TypeNumber => Math::symbol("T"),
        Quantity::DiseaseFree(state) => typesetter.state_symbol(state).starred(),
        Quantity::Endemic(state) => typesetter.state_symbol(state).starred_twice(),
        Quantity::Bound(position) => {
            let population = findings.population_bound(position);
            typesetter.bound_symbol(&population.name, &population.members, population.is_conserved)
        }
        Quantity::Weight(state) => typesetter.weight_symbol(state),
        Quantity::EulerStep => typesetter.symbol(Symbol::Step),
    }
}

fn write_display(
    page: &mut Document,
    typesetter: &mut Typesetter<'_>,
    findings: &Findings,
    display: Display,
) {
    let formulas = &findings.formulas;
    match display {
        Display::Matrices => {
            let forms = &formulas.matrices;
            match (&forms.blocks, &forms.written_out) {
                (Some(blocks), _) => typesetter.subscripted_splitting(page, blocks),
                (None, Some(matrices)) => typesetter.splitting(page, &findings.infected, matrices),
                (None, None) => return,
            }
            // Where R0 is that matrix's one entry, or the strata are many, it would add nothing.
            let generation =
                forms.generation.as_ref().filter(|generation| (2..=4).contains(&generation.members.len()));
            if let Some(generation) = generation {
                typesetter.generation(page, &findings.infected, generation);
            }
        }
        Display::Reduction(position) => {
            let reduction = &formulas.endemic.reductions[position];
            typesetter.polynomial(page, &reduction.polynomial, &reduction.values);
        }
        Display::Lyapunov => typesetter.lyapunov_function(page, &findings.infected),
    }
}

/// The first cell of a row is a name, and the others are numbers or words.
fn typeset_row(typesetter: &Typesetter<'_>, row: &[String]) -> Vec<Math> {
    let typeset = |(column, cell): (usize, &String)| {
        let math = if column == 0 { typesetter.declared(cell) } else { cell.parse().ok().map(Math::Number) };
        math.unwrap_or_else(|| Math::text(cell))
    };
    row.iter().enumerate().map(typeset).collect()
}
