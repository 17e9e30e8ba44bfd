//! The chance of a major outbreak, against closed forms.

use malaria::Outcome;

use crate::support::assert_close;

fn chances(body: &str) -> Outcome<Vec<f64>> {
    let findings = malaria::parse(&format!("model M {{ {body} }}"))?.analyze(&Default::default())?;
    Ok(findings.outbreak()?.into_iter().map(|(_, chance)| chance).collect())
}

#[test]
fn one_type_has_one_less_the_inverse_of_r0() {
    for (beta, chance) in [(3.0, 2.0 / 3.0), (1.001, 1.0 - 1.0 / 1.001), (1.0, 0.0), (0.5, 0.0)] {
        let flows = format!(
            "population N {{ S = 99, I = 1 }}; infected I; S -> I rate {beta} * I / N; I -> S rate 1"
        );
        assert_close(&chances(&flows).unwrap(), &[chance], 1e-9);
    }
    let saturating = "state S = 100, I = 0; infected I; dS/dt = I - S * (1 - exp(-0.04 * I)); dI/dt = S * (1 - exp(-0.04 * I)) - I";
    assert_close(&chances(saturating).unwrap(), &[0.75], 1e-9);
}

#[test]
fn a_host_and_a_vector_have_the_chances_of_bartlett() {
    let model = "population H { Sh = 1000, Ih = 0 }; population M { Sm = 1000, Im = 0 }; infected Ih, Im
        Sh -> Ih rate 0.3 * Im / H; Ih -> Sh rate 0.2; Sm -> Im rate 0.6 * Ih / H; Im -> Sm rate 0.125";
    // The first-generation numbers are 3 and 2.4.
    assert_close(&chances(model).unwrap(), &[6.2 / (2.4 * 4.0), 6.2 / (3.0 * 3.4)], 1e-9);
}

#[test]
fn a_stay_has_poisson_offspring_and_a_batch_comes_at_once() {
    let fixed =
        chances("population N { S = 99, I = 1 }; infected I; S -> I rate I / N; I -> S after 2").unwrap()[0];
    assert_close(&[fixed], &[1.0 - f64::exp(-2.0 * fixed)], 1e-9);
    assert!(fixed > 0.7);
    // The root below 1 of q = (1 + q³) / 2.
    let batches = chances("state I = 1; infected I; I -> 3 I rate 1; I -> _ rate 1").unwrap();
    assert_close(&batches, &[1.0 - (f64::sqrt(5.0) - 1.0) / 2.0], 1e-9);
}

#[test]
fn patches_that_are_apart_have_chances_of_their_own() {
    let model = "index patch = 1..=2; param beta[patch] = [0.5, 4]; population N { S[patch] = 50, E[patch] = 0, I[patch] = 0 }; infected E, I
        for p in patch { S[p] -> E[p] rate beta[p] * I[p] / N[p]; E[p] -> I[p] rate 1; E[p] -> S[p] rate 1; I[p] -> S[p] rate 1 }";
    assert_close(&chances(model).unwrap(), &[0.0, 0.25, 0.0, 0.5], 1e-9);
}

#[test]
fn a_model_with_no_branching_process_says_why() {
    for (rate, reason) in [("3 * delay(I, 1) / N", "delay"), ("3 * I / N noise 0.1", "noise")] {
        let model =
            format!("population N {{ S = 99, I = 1 }}; infected I; S -> I rate {rate}; I -> S rate 1");
        assert!(chances(&model).unwrap_err().to_string().contains(reason));
    }
}
