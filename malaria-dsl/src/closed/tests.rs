use super::{Given, derive, endemic};
use crate::print::Printer;
use crate::testing;

struct Formulas {
    state: Vec<String>,
    r0: String,
}

fn formulas(body: &str) -> Option<Formulas> {
    let mut model = testing::model(body);
    let params = model.layout.defaults();
    let initial = vec![f64::NAN; model.layout.state_count()];
    let forms = derive(
        &mut model,
        &Given { params: &params, initial: Some(&initial), drop_zeros: true, ..Given::default() },
    )?;
    let printer = Printer::without_lets(&model);
    let text = |node: &Option<_>| node.map_or("?".to_owned(), |node| printer.text(node));
    Some(Formulas { state: forms.state.iter().map(text).collect(), r0: text(&forms.r0) })
}

#[test]
fn seir_has_the_textbook_formulas() {
    let seir = formulas(
        "param births = 5, beta = 0.5, sigma = 0.2, gamma = 0.1, mu = 0.01
         population N { S = 9, E = 0, I = 1, R = 0 }; infected E, I
         _ -> S flux births; N -> _ rate mu
         S -> E rate beta * I / N; E -> I rate sigma; I -> R rate gamma",
    )
    .unwrap();
    assert_eq!(seir.state, ["births / mu", "0", "0", "0"]);
    assert_eq!(seir.r0, "beta * sigma / ((mu + sigma) * (mu + gamma))");
}

#[test]
fn a_closed_population_keeps_its_total() {
    let sir = formulas(
        "param beta = 0.5, gamma = 0.1; state S = 90, I = 4, R = 6; infected I
         S -> I rate beta * I; I -> R rate gamma",
    )
    .unwrap();
    assert_eq!(sir.state, ["100", "0", "0"]);
    assert_eq!(sir.r0, "100 * beta / gamma");
}

#[test]
fn logistic_growth_rests_at_its_capacity() {
    let logistic = formulas(
        "param r = 1, K = 50, beta = 0.5, mu = 0.1; state S = 9, I = 1; infected I
         _ -> S flux r * S * (1 - S / K); S -> I rate beta * I; I -> _ rate mu",
    )
    .unwrap();
    assert_eq!(logistic.state, ["K", "0"]);
}

#[test]
fn host_and_vector_give_a_square_root() {
    let ross = formulas(
        "param a = 2, b = 3, r = 0.1, mu = 0.2; state x = 0.1, z = 0.1; infected x, z
         _ -> x flux a * z * (1 - x); x -> _ rate r; _ -> z flux b * x * (1 - z); z -> _ rate mu",
    )
    .unwrap();
    assert_eq!(ross.r0, "sqrt(a * b / (r * mu))");
}

#[test]
fn imported_infection_has_no_formulas() {
    assert!(formulas("state I = 1; infected I; _ -> I flux 1; I -> _ rate 0.1").is_none());
}

#[test]
fn a_tally_of_all_deaths_does_not_hide_the_formulas() {
    let sid = formulas(
        "param births = 5, beta = 0.5, mu = 0.1; state S = 9, I = 1, D = 2; infected I
         _ -> S flux births; S -> I rate beta * I; S -> D rate mu; I -> D rate mu",
    )
    .unwrap();
    assert_eq!(sid.state, ["births / mu", "0", "2"]);
    assert_eq!(sid.r0, "births * beta / mu^2");
}

#[test]
fn two_susceptible_classes_with_waning_immunity_give_a_quartic() {
    let mut model = testing::model(
        "param L = 100, M = 1000, p = 0.46, t1 = 0.25, t2 = 0.5, d1 = 0.13, d2 = 0.06, b1 = 0.005, b2 = 0.003
         param c = 0.01, rho = 0.5, g1 = 0.05, g2 = 0.15, w = 0.8, mu = 0.001, nu = 0.002
         population N { S1 = 40, S2 = 50, I1 = 60, I2 = 35, R = 40 }; population V { U = 25, Z = 20 }
         infected I1, I2, Z
         _ -> S1 flux (1 - p) * L; _ -> S2 flux p * L; N -> _ rate mu; _ -> U flux M; V -> _ rate nu
         S1 -> I1 rate b1 * Z / N; S2 -> I2 rate b2 * Z / N; U -> Z rate c * (I1 + rho * I2) / N
         S1 -> S2 rate t1; I1 -> I2 rate t2; I1 -> R rate g1; I2 -> R rate g2; I1 -> _ rate d1; I2 -> _ rate d2
         R -> S1 rate w; R -> S2 rate w",
    );
    let params = model.layout.defaults();
    let given = Given { params: &params, drop_zeros: true, ..Given::default() };
    let polynomial = endemic(&mut model, &given, &[false; 7]).unwrap().polynomial.unwrap();
    assert_eq!(polynomial.coefficients.len(), 5);
}
