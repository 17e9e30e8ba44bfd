//! Large models with fast rates, under the stiff solver and with substeps.

use crate::support::{Folder, assert_close};

/// Larvae whose rates are hundreds of times those of the 1,600 states of people.
fn larvae_and_people(biting: &str, uptake: &str) -> Folder {
    let text = format!(
        "model M {{
            index age = 1..=800
            state L = 50, Sv = 100, Iv = 5, S[age] = 1, I[a in age] = a / 4000
            let room = 20 * max(0.05, 1 + 1.2 * sin(t / 9))
            _ -> L flux 400 * (Sv + Iv)
            L -> _ rate 0.2 * L / room
            L -> Sv rate 0.01
            Sv -> Iv rate {uptake}
            Sv -> _ rate 0.1
            Iv -> _ rate 0.1
            for a in age {{ S[a] -> I[a] rate {biting} * Iv / (1 + I[a]^1.3); I[a] -> S[a] rate 0.02 + a / 40000 }}
            at 31.3 {{ L = L / 10; Sv = Sv / 2 }}
        }}"
    );
    Folder::new().with("m.epi", text)
}

fn assert_auto_agrees_with_stiff(folder: &Folder) {
    let run = |options: &str| {
        folder.run(&format!("run m.epi --to 60 --every 0.7 --columns L,Iv,I[400] {options}")).ok()
    };
    let with_substeps = run("--tol 1e-7");
    let reference = run("--scheme stiff --tol 1e-9");
    for name in ["L", "Iv", "I[400]"] {
        assert_close(&with_substeps.column(name), &reference.column(name), 1e-6);
    }
}

#[test]
fn substeps_of_states_that_read_only_the_past() {
    assert_auto_agrees_with_stiff(&larvae_and_people("0.002", "delay(sum(I) / 4000, 3)"));
}

#[test]
fn substeps_of_states_that_read_slow_ones() {
    assert_auto_agrees_with_stiff(&larvae_and_people("0.002", "sum(I) / 4000"));
}

#[test]
fn the_stiff_solver_follows_diffusion_through_every_knot() {
    // A cosine is an eigenvector of the diffusion, and the rain adds the same to every cell.
    let model = "model Band {
        index cell = 1..=5000
        series rain = linear([[0, 0], [1, 2], [2, 0], [3, 4]])
        state X[c in cell] = 2 + cos(pi * (c - 0.5) / 5000)
        for a, b in adjacent(cell) { X[a] -> X[b] rate 1e6; X[b] -> X[a] rate 1e6 }
        for c in cell { _ -> X[c] flux rain }
    }";
    let angle = std::f64::consts::PI / 10000.0;
    let exact = 6.0 + angle.cos() * (-3.0 * 4e6 * angle.sin().powi(2)).exp();
    for scheme in ["stiff", "auto"] {
        let arguments = format!("run m.epi --times 3 --columns X[1] --tol 1e-8 --scheme {scheme}");
        assert_close(&Folder::new().with("m.epi", model).run(&arguments).ok().column("X[1]"), &[exact], 1e-7);
    }
}

#[test]
fn fast_mixing_through_many_sums_does_not_hide_a_slow_decay() {
    let model = "model Mixing {
        index age = 1..=50
        index patch = 1..=20
        state X[age, patch] = 1
        let total[a in age] = sum(p in patch, X[a, p])
        for a in age, p in patch { _ -> X[a, p] flux 1e5 * total[a] / 20; X[a, p] -> _ rate 1e5 + 1e-3 }
    }";
    let run = Folder::new()
        .with("m.epi", model)
        .run("run m.epi --times 3650 --scheme stiff --tol 1e-6 --columns X[1,1]");
    let printed = run.ok().stdout;
    let end: f64 = printed.trim().rsplit(',').next().unwrap().parse().unwrap();
    assert_close(&[end], &[(-3.65_f64).exp()], 1e-5);
}

#[test]
fn a_contact_matrix_beside_fast_rates_seeds_no_epidemic() {
    let model = "model Patches {
        index patch = 1..=60
        param beta = 0.2, seed = 0
        state S[p in patch] = 100 + p, Away[patch] = 0, I[p in patch] = seed / p
        for p in patch {
            S[p] -> I[p] rate beta / 1000 * sum(q in patch, I[q] / (1 + abs(p - q)))
            I[p] -> S[p] rate 0.05
            S[p] -> Away[p] rate 300
            Away[p] -> S[p] rate 900
        }
    }";
    let folder = Folder::new().with("m.epi", model);
    let run =
        |options: &str| folder.run(&format!("run m.epi --columns I[30] {options}")).ok().column("I[30]");
    assert_eq!(run("--times 5000 --scheme stiff"), [0.0]);
    // At this rate of transmission the coupling is itself stiff.
    for beta in [0.2, 2000.0] {
        let options = format!("--times 1,4 --set seed=1 --set beta={beta}");
        assert_close(
            &run(&format!("{options} --scheme stiff")),
            &run(&format!("{options} --scheme taylor")),
            1e-7,
        );
    }
}
