//! Brackets, names and escapes, which the reader of formulas never sees.

use super::case::check;
use crate::scope::Scope;
use crate::{Document, Typesetter};

/// The LaTeX of an expression.
fn latex(expression: &str) -> String {
    let names = "param a = 1, b = 2, c = 3, beta_h = 1, mu = 1, μ = 1, net_effect = 1, bites = 1";
    let model = check(&format!("model M {{ {names} state X = 1; _ -> X flux {expression} }}"));
    let mut document = Document::default();
    document.prose("{}", [Typesetter::new(&model).formula(model.flows[0].flux, &Scope::default())]);
    let text = document.latex();
    text.rsplit('$').nth(1).unwrap().replace("\\,", " ").split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn brackets_stand_where_the_meaning_needs_them() {
    for (expression, want) in [
        ("a - (b - c)", "a - (b - c)"),
        ("a + (b - c)", "a + b - c"),
        ("-(a + b) * c", "-(a + b) c"),
        ("(a + b) / (c * X)", r"\frac{a + b}{c X}"),
        ("(a^b)^c", "(a^{b})^{c}"),
        ("(-a)^2", "(-a)^{2}"),
        ("(a / b)^c", r"\left(\frac{a}{b}\right)^{c}"),
        ("a * 2", r"a \cdot 2"),
        ("2.5e-7^a", r"(2.5 \times 10^{-7})^{a}"),
        ("1.23456789 * a", "1.23456789 a"),
        ("not (a < b and X != 1)", r"[a \ge b \lor X = 1]"),
        ("(a < b or b < c) and X > 1", r"[(a < b \lor b < c) \land 1 < X]"),
    ] {
        assert_eq!(latex(expression), want, "{expression}");
    }
}

#[test]
fn different_names_look_different() {
    assert_eq!(latex("beta_h"), r"\beta_{h}");
    assert_eq!(latex("mu * μ"), r"\text{mu} \mu");
    assert_eq!(latex("net_effect * bites"), r"\text{net\_effect} \cdot \text{bites}");
}

#[test]
fn a_users_text_stays_text() {
    let document = Document::new("<b>", r"<script>alert(1)</script> \input{x} 5% & $y_1$");
    assert!(
        document.html().contains(r"<p>&lt;script&gt;alert(1)&lt;/script&gt; \input{x} 5% &amp; $y_1$</p>")
    );
    assert!(document.html().contains("<title>&lt;b&gt;</title>"));
    assert!(document.latex().contains(r"\textbackslash{}input\{x\} 5\% \& \$y\_\allowbreak{}1\$"));
}

#[test]
fn the_text_grows_with_the_graph_and_not_with_its_expansion() {
    let length = |depth: usize| {
        let nested = format!("{}X{}", "f(".repeat(depth), ")".repeat(depth));
        let model =
            check(&format!("model M {{ fn f(x) = x * x / (1 + x) state X = 1; X -> _ rate {nested} }}"));
        let mut set = Typesetter::new(&model);
        let mut document = Document::default();
        set.equations(&mut document);
        set.schemes(&mut document);
        set.transform(&mut document);
        document.latex().len()
    };
    assert!(length(40) < 3 * length(20));
}

/// The LaTeX of a model's equations, schemes and transform, without its spaces.
fn sections(body: &str) -> String {
    let model = check(&format!("model M {{ {body} }}"));
    let mut set = Typesetter::new(&model);
    let mut document = Document::default();
    set.equations(&mut document);
    set.schemes(&mut document);
    set.transform(&mut document);
    document.latex().replace("\\,", "").replace(' ', "")
}

#[track_caller]
fn assert_shows(text: &str, formula: &str) {
    assert!(text.contains(&formula.replace(' ', "")), "no {formula} in\n{text}");
}

#[test]
fn a_delay_shifts_the_time_of_all_that_changes() {
    assert_eq!(latex("delay(a * X * sin(t), b)"), r"a X(t - b) \text{sin}(t - b)");
    assert_eq!(latex("delay(delay(X, a), b + c)"), "X(t - (b + c) - a)");
    let reset = sections("param k = 1; state X = 1; _ -> X flux delay(k, 2); at 1 { k = 3 }");
    assert_shows(&reset, "k(t - 2)");
    assert_shows(&reset, "k(t_{n} - 2)");
}

#[test]
fn a_stay_is_its_entry_times_its_survival() {
    let stay = "param g = 1, n = 2; state U = 1, E = 0, Z = 0; U -> E rate 3; E -> Z after n";
    let steady = sections(&format!("{stay}; E -> _ rate g"));
    assert_shows(&steady, r"X_{1} &= 3 U(t - n) \text{exp}(-g n)");
    assert!(!steady.contains("second-order") && !steady.contains("transform"), "{steady}");
    let crowded = sections(&format!("{stay}; E -> _ rate g * Z; Z -> E after 1"));
    assert_shows(&crowded, r"\text{exp}(E_{\text{hazard}}(t - n) - E_{\text{hazard}}(t))");
    assert_shows(&crowded, "X_{2} &= X_{1}(t - 1)");
}

#[test]
fn a_recurrence_keeps_its_subscripts_at_any_length() {
    let chain = "index k = 1..=300; param a = 2; state S[k] = 1; for i in k { S[i] -> _ rate x[i] }
        let x[i in k] = a + if i > 1 then x[i - 1] / a else 0";
    let text = sections(chain);
    assert_shows(&text, r"x_{i} &= a + [i > 1] \frac{x_{i - 1}}{a}");
    assert!(text.len() < 10_000, "{text}");
}
