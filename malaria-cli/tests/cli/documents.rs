//! `export` and `report`. `.ci/documents` gives their output to LaTeX, Graphviz and a browser.

use crate::support::{Folder, assert_close};

const NAMES: &str = include_str!("../../../tests/documents/names.epi");

#[test]
fn exported_sbml_runs_as_the_model_does_with_the_values_given() {
    let folder = Folder::new();
    folder.run("export seir --set beta=0.9 --set I=3 --format sbml -o seir.xml").ok();
    let [exported, original] = ["seir.xml", "seir --set beta=0.9 --set I=3"]
        .map(|model| folder.run(&format!("run {model} --times 40")).ok());
    assert_close(&exported.column("I"), &original.column("I"), 1e-8);
}

#[test]
fn the_format_follows_the_files_name_unless_it_is_given() {
    let folder = Folder::new();
    for (arguments, start) in [
        ("a.xml", "<?xml"),
        ("a.TEX", "\\documentclass"),
        ("a.gv", "digraph"),
        ("a.tex --format dot", "digraph"),
    ] {
        folder.run(&format!("export sir -o {arguments}")).ok();
        let text = std::fs::read_to_string(folder.path(arguments.split(' ').next().unwrap())).unwrap();
        assert!(text.starts_with(start), "{arguments}");
    }
    folder.run("export sir").says(2, &["--format"]);
    folder.run("export sir --format pdf").says(2, &["sbml, latex, dot"]);
    folder.run("export sir -o a.pdf").says(1, &["--format"]);
    assert!(!folder.path("a.pdf").exists());
}

#[test]
fn a_failure_leaves_the_file_as_it_was() {
    let folder = Folder::new().with("old.tex", "old");
    folder.run("export sir --set S=-1 -o old.tex").says(1, &["`S`"]);
    assert_eq!(std::fs::read_to_string(folder.path("old.tex")).unwrap(), "old");
}

#[test]
fn latex_of_a_small_model() {
    let text = Folder::new().run("export sir --format latex").ok().stdout;
    // These have the words of `analyze`, whose own tests hold them.
    let borrowed =
        ["{Basic", "{Sensitivity", "{Disease-free", "{Endemic", "{Invariant", "{Global", "{Largest"];
    let kept = text.split("\\section").filter(|part| !borrowed.iter().any(|title| part.starts_with(title)));
    insta::assert_snapshot!(kept.collect::<Vec<_>>().join("\\section"));
}

#[test]
fn diagram_of_hosts_and_vectors() {
    insta::assert_snapshot!(Folder::new().run("export ross --format dot").ok().stdout);
}

#[test]
fn a_doc_comment_stays_text_in_latex() {
    let text = Folder::new().with("m.epi", NAMES).run("export m.epi --format latex").ok().stdout;
    assert_eq!(text.matches("\\end{document}").count(), 1);
    assert!(text.contains("\\textbackslash{}input\\{x\\}") && !text.contains("\\input"));
}

fn report(model: &str, arguments: &str) -> String {
    Folder::new().with("m.epi", model).run(&format!("report m.epi {arguments}")).ok().stdout
}

/// The words of a page's section, with each run of tags as one space.
fn section(page: &str, title: &str) -> String {
    let rest = page.split_once(&format!(">{title}</h2>")).unwrap_or_else(|| panic!("no section {title}")).1;
    let pieces = rest
        .split("<h2")
        .next()
        .unwrap()
        .split('<')
        .map(|piece| piece.split_once('>').map_or(piece, |(_tag, words)| words));
    pieces.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_says(page: &str, title: &str, words: &str) {
    let text = section(page, title);
    assert!(text.contains(words), "no {words:?} in: {text}");
}

#[test]
fn a_report_has_the_numbers_of_the_model() {
    let page = Folder::new().run("report sir --set beta=0.5 --to 300").ok().stdout;
    assert_says(&page, "Values", "β 0.5 [ 0.05 , 5 ] Infectious contacts");
    assert_says(&page, "Basic reproduction number", "ℛ 0 = β γ = 5 ℛ 0 is above 1");
    assert_says(&page, "Sensitivity of R0", "β 1 γ − 1");
    assert_says(&page, "Trajectories", "from 0 to 300.");
    assert_says(&page, "Jacobian at the disease-free equilibrium", "J = ( 0 − β 0 0 β − γ 0 0 γ 0 )");
}

#[test]
fn the_table_of_schemes_shows_where_euler_fails() {
    // Euler's factor 1 - h is negative past a step of 1, and grows past 2.
    let page = report("model M { state X = 1; X -> _ rate 1 }", "--to 100");
    let text = section(&page, "Schemes tried");
    assert!(text.contains("Step 0.1 0.3 1 3 10 30"), "{text}");
    let row =
        |name: &str, next: &str| text.split_once(name).unwrap().1.split_once(next).unwrap().0.to_owned();
    assert_eq!(row("euler", "rk4").matches("diverged").count(), 3);
    assert!(row("euler", "rk4").ends_with("diverged diverged diverged "));
    assert!(!row("nsfd ", "nsfd1").contains(char::is_alphabetic));
}

#[test]
fn a_report_runs_until_the_model_has_shown_what_it_does() {
    for (body, end) in [
        ("state X = 1; X -> _ rate 1", "3"),
        ("state X = 1; X -> _ rate 1e-6", "3000000"),
        ("state X = 1", "100"),
        ("state X = 1; X -> _ rate 1; at 70 { X = 1 }", "200"),
        ("state S = 1, V = 0; S -> V rate if 200 < t < 201 then 1 else 0", "500"),
        ("var x = 1, v = 0; dx/dt = v; dv/dt = -x", "30"),
        ("state X = 1; _ -> X flux X", "20"),
    ] {
        assert_says(
            &report(&format!("model M {{ {body} }}"), ""),
            "Trajectories",
            &format!("from 0 to {end}."),
        );
    }
}

#[test]
fn a_report_says_why_a_part_does_not_apply_and_keeps_the_rest() {
    let page = report("model M { state A = 1, B = 0; A -> B rate 1 }", "");
    assert_says(&page, "Basic reproduction number", "infected");
    assert!(!page.contains("Jacobian at"));
    assert_says(&page, "Schemes tried", "mprk43");

    let forced = "model M { state S = 9, I = 1; infected I; S -> I rate I * (1 + sin(t)); I -> S rate 1 }";
    assert_says(&report(forced, ""), "Basic reproduction number", "time");

    let folder = Folder::new().with("m.epi", "model M { state X = 1; _ -> X flux X^2 }");
    let page = folder.run("report m.epi --to 2").says(0, &["stops early"]).stdout;
    assert_says(&page, "Trajectories", "The run stops early.");
    assert!(!page.contains("Schemes tried"));
}

#[test]
fn many_strata_are_summed_in_the_plot() {
    let page = report(
        "model M { index p = 1..=100; state X[p] = 1; for i in p { X[i] -> _ rate 1 / i } }",
        "--to 1",
    );
    assert_says(&page, "Trajectories", "summed over its strata");
    assert_says(&page, "Trajectories", " 100 ");
}

#[test]
fn a_doc_comment_stays_text_in_a_report() {
    let page = report(NAMES, "--to 10");
    assert!(
        page.contains("<p>&lt;script&gt;document.title") && page.contains("<td>&lt;/td&gt;&lt;script&gt;")
    );
    assert!(!page.contains("<script") && !page.contains("<img") && !page.contains("<b>"));
}

#[test]
fn events_are_written_out() {
    let text = Folder::new().run("export seasonal --format latex").ok().stdout;
    assert!(text.contains(r"every $1095$ from $515$ & $\text{nets}$ becomes $\text{net\_effect}$"), "{text}");
    assert!(text.contains(r"$\text{coverage}\,E_{h}$ moves from $E_{h}$ to $P_{h}$"));
}

#[test]
fn latex_has_the_multiples_of_reactions_and_the_distributions() {
    let folder = Folder::new().with("m.epi", include_str!("../../../tests/documents/reactions.epi"));
    let latex = folder.run("export m.epi --format latex").ok().stdout.replace("\\,", "").replace(' ', "");
    for formula in [
        r"- \frac{2 k P^{2}}{20} - 1.5 k P",
        r"k \sim \text{lognormal}(\text{ln}(0.3), 0.5)",
        r"\text{pairs} \sim \text{negbin}(\text{bound}, \text{size})",
        r"\text{positive}_{i} \sim \text{binomial}\left(\text{tested}_{i}, \frac{X_{i}}{X_{i} + \text{total}}\right)",
        r"\text{total} &= P + 2 R",
    ] {
        assert!(latex.contains(&formula.replace(' ', "")), "no {formula} in\n{latex}");
    }
}

#[test]
fn check_prints_constants_as_they_were_written() {
    for rate in [
        "1 + cos(2 * pi * t / 365)",
        "X / (1 / 3)",
        "ln(2) / 7 * X + pi",
        "X^(1 / 3) - sqrt(2 * pi)",
        "X * exp(-0.5) + 0.1234567890123456",
        "(1 + 1 / 7) * X",
    ] {
        let folder = Folder::new().with("m.epi", format!("model M {{ state X = 1; X -> _ rate {rate} }}"));
        let listing = folder.run("check m.epi").ok().stdout;
        assert!(listing.ends_with(&format!("  rate {rate}\n")), "{listing}");
    }
    let folder = Folder::new().with("m.epi", "model M { param pi = 3; state X = 1; X -> _ rate pi * π }");
    assert!(folder.run("check m.epi").ok().stdout.contains("rate pi * 3.14159"));
}
