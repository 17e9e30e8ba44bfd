use malaria_runtime::prelude::*;

model! {
    Names {
        param beta = 0.3, gamma = 0.1, beta = 0.4
        state S = 990, I = 10
        S -> I rate beta * I
        I -> _ rate gama
        let up = down, down = up
    }
}

model! {
    Syntax {
        param beta = 0.3
        state S = 990, I = 10
        S -> I rate beta I
        I => S rate 0.1
        # not a comment here
    }
}

model! {
    Values {
        state S = 1 - 2
    }
}

model! {
    Strata {
        index age = [young, old]
        param c[age] = [1, 2, 3]
        state S[age] = 1
        S[yuong] -> _ rate 0.1
    }
}

model! {
    model Worded { state S = 1 }
}

fn main() {
    // None of these is a further error.
    let end: NamesState = Names { beta: 0.5, ..Names::default() }.initial_state().unwrap();
    let _ = (end.S, Syntax::default().beta, Values::default(), Strata::default().c[1]);
    let _ = Worded::default();
}
