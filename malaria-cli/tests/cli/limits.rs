//! The limits of `docs/limits.md`, large but legal models, and what a failure leaves behind.
//!
//! `expand` calls the function that the macros call, so it stands for them here.

#![cfg(target_os = "linux")]

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use crate::support::{Folder, Output, assert_close};

/// Runs with 4 GiB of memory and a minute of processor time, which only a runaway would reach.
fn capped(folder: &Folder, arguments: &str) -> Output {
    let script = format!("ulimit -v 4194304; ulimit -t 60; exec \"$0\" {arguments}");
    let mut shell = Command::new("sh");
    shell.current_dir(folder.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_malaria")]);
    let output = shell.output().unwrap();
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    let status = output.status.code().unwrap_or_else(|| panic!("`{arguments}` was killed: {stderr}"));
    Output { status, stdout, stderr }
}

fn model(body: &str) -> Folder {
    Folder::new().with("m.epi", format!("model M {{\n{body}\n}}\n"))
}

/// `pattern` for `#` from 1 to `count`, with `@` for the number before.
fn repeat(pattern: &str, count: usize) -> String {
    (1..=count).map(|i| pattern.replace('#', &i.to_string()).replace('@', &(i - 1).to_string())).collect()
}

#[track_caller]
fn assert_refused(folder: &Folder, limit: &str) {
    for command in ["run m.epi --times 1", "expand m.epi"] {
        let stderr = capped(folder, command).says(1, &["error[E12]", "limit", limit]).stderr;
        assert!(stderr.matches("error[").count() == 1 && stderr.len() < 2000, "{stderr}");
    }
}

/// The model's `X` at t = 1.
#[track_caller]
fn assert_ends_at(body: &str, want: f64) {
    let output = capped(&model(body), "run m.epi --times 1 --columns X").ok();
    assert_eq!(output.stderr, "");
    assert_close(&output.column("X"), &[want], 1e-7);
}

const DECAYED: f64 = 1.0 / std::f64::consts::E;

#[test]
fn nesting_stops_at_256() {
    for (open, close) in [("(", ")"), ("sqrt(", ")"), ("if t < 0 then 0 else ", ""), ("1^", ""), ("+", "")] {
        let nested =
            |depth| format!("state X = 1\nX -> _ rate {}1{}", open.repeat(depth), close.repeat(depth));
        assert_ends_at(&nested(256), DECAYED);
        assert_refused(&model(&nested(257)), "256");
        assert_refused(&model(&nested(20_000)), "256");
    }
    assert_refused(&model(&"for i in 1..=1 {".repeat(20_000)), "256");
}

#[test]
fn compartments_stop_at_100_000() {
    let with = |count| format!("index i = 1..={count}\nstate S[i] = 1, X = 1\nX -> _ rate 1");
    assert_ends_at(&with(99_999), DECAYED);
    assert_refused(&model(&with(100_000)), "100,000");
}

#[test]
fn arrays_stop_at_10_million_elements() {
    let indices = "index i = 1..=1000 index j = 1..=10000 index k = 1..=10001 state X = 1";
    assert_ends_at(&format!("{indices} param p[i, j] = 1 X -> _ rate p[1000, 10000]"), DECAYED);
    for large in [
        "param p[i, k] = 1",
        "let p[k, k, k, k, k, k] = 1",
        "X -> _ rate sum(a in i, b in k, a * b)",
        "for a in i, b in k { X -> _ rate a * b }",
        "index huge = 1..=99999999999999999999999",
    ] {
        assert_refused(&model(&format!("{indices} {large}")), "10 million");
    }
}

#[test]
fn arrays_that_each_fit_may_not_fit_together() {
    for (pattern, count, limit) in [
        ("param p#[i] = 1\n", 6, "50 million"),
        ("output o#[a in i] = X / (a + #)\n", 21, "200 million"),
        ("for a in i { X -> _ rate # }\n", 3, "20 million"),
        ("for a in i { at # { X = 1 } }\n", 2, "10 million"),
    ] {
        assert_refused(
            &model(&format!("index i = 1..=10000000 state X = 1\n{}", repeat(pattern, count))),
            limit,
        );
    }
}

#[test]
fn text_stops_at_4_million_tokens_and_a_table_at_a_million_columns() {
    assert_refused(&model(&format!("state X = 1{}", "+1".repeat(2_000_000))), "4 million");
    let wide =
        model("series s = linear(\"a.csv\")").with("a.csv", format!("sep=,\n{}", "1,".repeat(1_000_001)));
    assert_refused(&wide, "1,000,000 columns");
}

#[test]
fn the_stiff_solver_takes_20000_compartments_that_one_sum_couples() {
    // Each cell relaxes fast towards the mean, and the total decays.
    let folder = model(
        "index i = 1..=20000 state X[a in i] = a
        for a in i { X[a] -> _ rate 1e6 + 1; _ -> X[a] flux 1e6 * sum(X) / 20000 }",
    );
    let run = capped(&folder, "run m.epi --times 1 --scheme stiff --tol 1e-6 --columns X[1]").ok();
    assert_close(&run.column("X[1]"), &[10000.5 * (-1.0_f64).exp()], 1e-6);
}

#[test]
fn files_stop_at_64_mib() {
    let huge = |folder: Folder, name: &str| {
        fs::File::create(folder.path(name)).unwrap().set_len((64 << 20) + 1).unwrap();
        folder
    };
    assert_refused(&huge(Folder::new(), "m.epi"), "64 MiB");
    assert_refused(&huge(model("series s = linear(\"a.csv\")"), "a.csv"), "64 MiB");
    assert_refused(&huge(model("index i = 1..=2 param p[i] = file(\"a.csv\")"), "a.csv"), "64 MiB");
    capped(&huge(Folder::new(), "a.csv"), "run sir --to 1 --params a.csv").says(1, &["E12", "64 MiB"]);
}

#[test]
fn steps_rows_events_and_orders_are_refused_before_the_run() {
    let folder = model("state X = 1\nevery 1e-9 { X = 1 }");
    for arguments in [
        "run sir --times 11 --scheme nsfd --step 1e-9",
        "run sir --to 11 --every 1e-9",
        "run sir --to 1e300 --scheme euler --step 1e-300",
        "run m.epi --times 1",
        "series sir --order 1001",
        "run sir --to 1 --scheme dtm --order 1e18",
    ] {
        capped(&folder, arguments).says(1, &["error[E12]", "limit"]);
    }
}

#[test]
fn long_sums_and_products_run() {
    assert_ends_at(&format!("state X = 1\nX -> _ flux 0 {}", repeat("+ # * X / 200010000", 20_000)), DECAYED);
    // Written out, this has 3^200 terms.
    let factors = repeat("* (1 + # * X + Y) / (Y + 1 + # * X)", 200);
    assert_ends_at(&format!("state X = 1, Y = 0\ndX/dt = -X {factors}\ndY/dt = X"), DECAYED);
}

#[test]
fn long_equations_are_matched_term_by_term() {
    let params = repeat("param p# = 1 / 3000\n", 3000);
    let [lost, gained] = ["- p# * X ", "+ p# * X "].map(|term| repeat(term, 3000));
    let body = format!("state X = 1, Y = 0\n{params}dX/dt = {lost}\ndY/dt = {gained}");
    assert_ends_at(&body, DECAYED);
    assert_eq!(capped(&model(&body), "check m.epi").ok().stdout.matches("X -> Y").count(), 3000);
}

#[test]
fn a_short_text_cannot_stand_for_a_huge_model() {
    let calls = repeat("fn f#(x) = f@(f@(x))\n", 60);
    assert_refused(&model(&format!("state X = 1 fn f0(x) = sin(x) {calls} X -> _ flux f60(X)")), "500,000");
    let members = repeat("X# = 1,", 2000);
    let flows = repeat("N -> _ rate #\n", 2000);
    assert_refused(&model(&format!("population N {{ {members} }}\n{flows}")), "500,000");
}

#[test]
fn a_long_comment_is_not_copied_for_each_name() {
    let body = format!("{}param p0 = 0 {}", "/// Words.\n".repeat(2000), repeat(", p# = 1", 2000));
    assert!(capped(&model(&body), "check m.epi").ok().stdout.len() < 2 * body.len());
}

#[test]
fn doubling_chains_are_shared_and_not_written_out() {
    let lets = repeat("let a# = p * a@ + (1 - p) * a@\n", 200);
    let calls = repeat("fn f#(x) = p * f@(x) + (1 - p) * f@(x)\n", 200);
    let start = format!("param p = 0.25 state X = 1 let a0 = X fn f0(x) = x\n{lets}{calls}");
    for end in ["X -> _ flux a200", "dX/dt = -a200", "X -> _ flux f200(X)"] {
        let body = format!("{start}{end}");
        assert_ends_at(&body, DECAYED);
        for command in ["check", "expand"] {
            assert!(capped(&model(&body), &format!("{command} m.epi")).ok().stdout.len() < 1 << 20);
        }
    }
}

fn names(folder: &Folder) -> Vec<String> {
    let entries = fs::read_dir(folder.path("")).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

fn with_results(folder: Folder) -> Folder {
    folder.with("out.csv", "old").with("out.svg", "old")
}

#[track_caller]
fn assert_untouched(folder: &Folder) {
    assert_eq!(names(folder), ["m.epi", "out.csv", "out.svg"]);
    for name in ["out.csv", "out.svg"] {
        assert_eq!(fs::read_to_string(folder.path(name)).unwrap(), "old");
    }
}

#[test]
fn a_failure_leaves_existing_files_as_they_were() {
    // Thousands of rows are written before this blows up.
    let folder = with_results(model("state X = 1\n_ -> X flux X^2"));
    folder.run("run m.epi --to 2 --every 1e-4 -o out.csv --plot out.svg").says(1, &["E17"]);
    folder.run("run m.epi --to 0.5 -o out.csv --plot none/out.svg").says(1, &["E13"]);
    folder.run("run m.epi --to 0.5 -o none/out.csv --plot out.svg").says(1, &["E13"]);
    for command in ["check", "expand", "series", "import", "analyze", "report"] {
        folder.run(&format!("{command} none.epi -o out.csv")).says(1, &["E13"]);
    }
    for study in ["converge --scheme rk4 --step 0.1 --levels 2", "compare --schemes euler --steps 1"] {
        folder.run(&format!("{study} m.epi --to 2 -o out.csv --plot out.svg")).says(1, &["error["]);
    }
    assert_untouched(&folder);
}

#[test]
fn an_interruption_leaves_existing_files_as_they_were() {
    let folder = with_results(model("state X = 1\nX -> _ rate 1 + sin(t)"));
    let mut command = folder.command("run m.epi --to 1e9 --every 1 -o out.csv --plot out.svg");
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    let has_rows = |name: &String| name.starts_with('.') && folder.path(name).metadata().unwrap().len() > 0;
    while !names(&folder).iter().any(has_rows) {
        assert!(child.try_wait().unwrap().is_none(), "it ended by itself");
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(15));
    assert_untouched(&folder);
}
