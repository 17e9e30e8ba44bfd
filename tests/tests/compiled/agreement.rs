//! The macro and the interpreter, and one run and lanes, give the same numbers.

use malaria_models::*;
use malaria_runtime::prelude::*;
use malaria_tests::assert_close;

fn same_end<M: Model>(model: &M, loaded: &DynamicModel, scheme: impl Scheme + Clone, end: f64) {
    let compiled = model.state_values(&model.final_state(scheme.clone(), 0.0..=end).unwrap());
    assert_close(&compiled, loaded.final_state(scheme, 0.0..=end).unwrap().values(), 1e-10);
}

fn agree<M: Model>(model: &M, text: &str, end: f64) {
    let loaded = DynamicModel::parse(text).unwrap();
    assert_eq!(model.state_names(), loaded.state_names());
    let start = model.initial_state().unwrap();
    let loaded_start = loaded.initial_state().unwrap();
    assert_close(
        &model.state_values(&model.rhs(0.3, &start).unwrap()),
        loaded.rhs(0.3, &loaded_start).unwrap().values(),
        1e-13,
    );
    assert_close(
        &model.jacobian(0.3, &start).unwrap().concat(),
        &loaded.jacobian(0.3, &loaded_start).unwrap().concat(),
        1e-11,
    );
    for (compiled, interpreted) in model.series(6).unwrap().iter().zip(loaded.series(6).unwrap()) {
        assert_close(&model.state_values(compiled), interpreted.values(), 1e-8);
    }
    same_end(model, &loaded, Auto::tol(1e-13), end);
    same_end(model, &loaded, Nsfd::step(0.25), end);
    same_end(model, &loaded, Theta::step(0.25), end);
}

include!(concat!(env!("OUT_DIR"), "/random.rs"));

include_model!("tests/compiled/shapes.epi");

#[test]
fn arrays_of_every_shape() {
    agree(&Shapes::default(), include_str!("shapes.epi"), 5.0);
}

include_model!("tests/compiled/pieces.epi");

#[test]
fn arrays_that_are_made_of_pieces() {
    agree(&Pieces::default(), include_str!("pieces.epi"), 5.0);
}

include_model!("tests/compiled/long.epi");

#[test]
fn long_loops() {
    agree(&Long::default(), include_str!("long.epi"), 5.0);
}

#[test]
fn bundled_models() {
    agree(&Seir::default(), text("seir").unwrap(), 50.0);
    agree(&ExtendedRoss::default(), text("extended-ross").unwrap(), 50.0);
    agree(&Herbal::default(), text("herbal").unwrap(), 50.0);
    agree(&Hygiene::default(), text("hygiene").unwrap(), 20.0);
    agree(&AgeStructured::default(), text("age-structured").unwrap(), 50.0);
    agree(&Seasonal::default(), text("seasonal").unwrap(), 1000.0);
}

#[test]
fn the_other_schemes() {
    let model = Ross::default();
    let loaded = DynamicModel::parse(text("ross").unwrap()).unwrap();
    same_end(&model, &loaded, Euler::step(0.5), 30.0);
    same_end(&model, &loaded, Rk4::step(0.5), 30.0);
    same_end(&model, &loaded, Nsfd1::step(0.5), 30.0);
    same_end(&model, &loaded, Nsfd2::step(0.5), 30.0);
    same_end(&model, &loaded, MsDtm::step(0.5), 30.0);
    same_end(&model, &loaded, Mprk43::step(0.5), 30.0);
    same_end(&model, &loaded, Stiff::tol(1e-12), 30.0);
}

fn same_in_lanes<M: Model>(models: &[M], scheme: impl Scheme + Copy, end: f64) {
    for (model, end_state) in models.iter().zip(final_states(models, scheme, 0.0..=end)) {
        let alone = model.final_state(scheme, 0.0..=end).unwrap();
        assert_close(&model.state_values(&end_state.unwrap()), &model.state_values(&alone), 1e-10);
    }
}

#[test]
fn compiled_lanes() {
    let models: Vec<_> =
        (1..=37).map(|i| Seasonal { biting: 0.2 + 0.005 * f64::from(i), ..Seasonal::default() }).collect();
    same_in_lanes(&models, Auto::tol(1e-13), 1000.0);
    let models: Vec<_> = (1..=37).map(|i| Seir { beta: 0.05 * f64::from(i), ..Seir::default() }).collect();
    same_in_lanes(&models, Nsfd::step(0.3), 100.0);
}
