//! `export` and `report`. `.ci/documents` gives their output to LaTeX, Graphviz and a browser.

use crate::support::{Folder, assert_close};

const NAMES: &str = include_str!("../../../tests/documents/names.epi");

#[test]
fn exported_sbml_runs_as_the_model_does_with_the_values_given() {
    let folder = Folder::new();
    folder.run("export seir --set beta=0.9 --set I=3 --format sbml -o seir.xml").ok();
    let [exported, own] = ["seir.xml", "seir --set beta=0.9 --set I=3"]
        .map(|model| folder.run(&format!("run {model} --times 40")).ok());
    assert_close(&exported.column("I"), &own.column("I"), 1e-8);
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
    insta::assert_snapshot!(Folder::new().run("export sir --format latex").ok().stdout);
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
