//! SBML on the command line.

use crate::support::{Folder, assert_close};

const DECAY: &str = r#"<?xml version="1.0"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model id="Decay" name="Décroissance">
<notes><p xmlns="http://www.w3.org/1999/xhtml">First <b>line</b>
} second</p></notes>
<listOfCompartments><compartment id="V" size="4"/></listOfCompartments>
<listOfSpecies><species id="A" compartment="V" initialConcentration="2"/></listOfSpecies>
<listOfReactions><reaction id="loss"><listOfReactants><speciesReference species="A">
<stoichiometryMath><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>2</cn></math></stoichiometryMath>
</speciesReference></listOfReactants><kineticLaw>
<math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>V</ci><ci>k</ci><ci>A</ci></apply></math>
<listOfParameters><parameter id="k" value="0.5"/></listOfParameters>
</kineticLaw></reaction></listOfReactions></model></sbml>"#;

#[test]
fn the_written_file_runs_as_the_document_does() {
    let folder = Folder::new().with("decay.txt", DECAY);
    folder.run("import decay.txt -o decay.epi").ok();
    let [direct, written] = ["txt", "epi"]
        .map(|end| folder.run(&format!("run decay.{end} --times 1 --columns A,[A] --set k=1")).ok());
    assert_close(&direct.column("A"), &[8.0 * (-2.0_f64).exp()], 1e-8);
    assert_close(&direct.column("[A]"), &[2.0 * (-2.0_f64).exp()], 1e-8);
    assert_eq!(direct.stdout, written.stdout);
    assert_eq!(folder.run("check decay.epi").ok().stderr, "");
    assert!(folder.run("expand decay.txt").ok().stdout.contains("pub struct Decay"));
}

#[test]
fn names_and_notes_are_doc_comments_in_any_encoding() {
    let utf16: Vec<u8> = format!("\u{feff}{DECAY}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    let latin: Vec<u8> = DECAY.chars().map(|c| c as u8).collect();
    for bytes in [utf16, latin] {
        let text = Folder::new().with("m.xml", bytes).run("import m.xml").ok().stdout;
        assert!(text.starts_with("/// Décroissance\n///\n/// First line } second\nmodel Decay {"), "{text}");
    }
}

#[test]
fn infected_is_added_to_sbml_and_replaced_in_the_language() {
    let folder = Folder::new()
        .with("m.xml", DECAY)
        .with("m.epi", "model M {\nstate A = 1, B = 1\ninfected\nNone\nA -> B rate 1 }");
    assert!(folder.run("import m.xml --infected A").ok().stdout.contains("\n    infected A\n"));
    folder.run("check m.xml --infected a").says(1, &["`a`", "did you mean `A`"]);
    folder.run("check m.epi").says(1, &["`None`"]);
    folder.run("check m.epi --infected B").ok();
    folder.run("check m.epi --infected C").says(1, &["`C` is not declared"]);
}

#[test]
fn a_refusal_has_its_line_and_writes_nothing() {
    let folder = Folder::new().with("m.xml", DECAY.replace("id=\"loss\"", "id=\"loss\" fast=\"true\""));
    folder.run("import m.xml -o m.epi").says(1, &["E21", "fast reaction", "m.xml:7:"]);
    assert!(!folder.path("m.epi").exists());
    folder.run("import sir").says(1, &["not SBML"]);
}

#[test]
fn a_reaction_that_is_no_whole_event_has_equations_and_no_stochastic_runs() {
    let with_stoichiometry = |math: &str| {
        DECAY.replace("<cn>2</cn>", math).replace(
            "<listOfReactions>",
            r#"<listOfParameters><parameter id="n" value="2"/></listOfParameters><listOfReactions>"#,
        )
    };
    // Each event takes two of the eight.
    let whole = Folder::new().with("m.xml", DECAY).run("simulate m.xml --runs 50 --seed 1 --times 0.5").ok();
    assert!(whole.column("A").iter().all(|amount| amount % 2.0 == 0.0));

    for (math, multiple) in [("<ci>n</ci>", 2.0), ("<cn>1.5</cn>", 1.5)] {
        let folder = Folder::new().with("m.xml", with_stoichiometry(math));
        let solved = folder.run("run m.xml --times 1").ok();
        assert_close(&solved.column("A"), &[8.0 * f64::exp(-0.5 * multiple)], 1e-8);
        assert_eq!(solved.stderr, "");
        for job in [
            "simulate m.xml --seed 1",
            "sweep m.xml --grid k=1:2:2 --runs 2 --measure final(A)",
            "sweep m.xml --grid k=1:2:2 --runs 2 --bands",
        ] {
            assert_eq!(folder.run(&format!("{job} --to 1")).says(1, &["`loss`", "whole"]).stdout, "");
        }
    }
    let folder = Folder::new().with("m.xml", with_stoichiometry("<ci>n</ci>"));
    let translation = folder.run("import m.xml").says(0, &["`loss`", "not its stochastic process"]);
    assert!(translation.stdout.contains("not its stochastic events"));
}
