//! Runs the examples in the README and the manual. `PAGE=tutorial` in the environment runs one page.
//!
//! A fenced block headed like `epi sir.epi` is saved as that file in a folder for the page. A `console` block
//! holds `$ malaria …` (or `$ cat FILE`) lines, each followed by its standard error and standard output.
//! There, `…` stands for any lines or any part of a line, and a number matches to the digits shown. A command
//! must fail if and only if a line that is shown begins with `error`. `rust` blocks are doctests of
//! `tests/manual`.

use std::path::{Path, PathBuf};

use crate::support::Folder;

pub struct Block<'a> {
    pub info: &'a str,
    /// Each line with its number in the page.
    pub lines: Vec<(usize, &'a str)>,
}

pub fn blocks(page: &str) -> Vec<Block<'_>> {
    let mut lines = (1..).zip(page.lines());
    let mut blocks = Vec::new();
    while let Some((_, line)) = lines.next() {
        if let Some(info) = line.trim_start().strip_prefix("```") {
            let indent = &line[..line.len() - line.trim_start().len()];
            let inside = lines.by_ref().take_while(|(_, line)| line.trim() != "```");
            let lines = inside.map(|(at, line)| (at, line.strip_prefix(indent).unwrap_or(line))).collect();
            blocks.push(Block { info: info.trim(), lines });
        }
    }
    blocks
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Each page's path from the root, and its text.
fn pages() -> Vec<(String, String)> {
    let entries =
        ["", "docs", "malaria"].into_iter().flat_map(|folder| root().join(folder).read_dir().unwrap());
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "md"));
    paths.sort();
    let name = |path: &Path| path.strip_prefix(root()).unwrap().to_str().unwrap().replace('\\', "/");
    let wanted = std::env::var("PAGE").unwrap_or_default();
    let each = paths.iter().map(|path| (name(path), std::fs::read_to_string(path).unwrap()));
    let pages: Vec<_> = each.filter(|(name, _)| name.contains(&wanted)).collect();
    assert!(!pages.is_empty(), "there is no page {wanted}");
    pages
}

/// What is wrong with each of a page's examples.
fn faults(name: &str, page: &str) -> Vec<String> {
    faults_in(Folder::new(), name, page)
}

fn faults_in(mut folder: Folder, name: &str, page: &str) -> Vec<String> {
    let mut faults = Vec::new();
    for Block { info, lines } in blocks(page) {
        if let Some((_, file)) = info.split_once(' ') {
            folder = folder.with(file, lines.iter().map(|(_, line)| format!("{line}\n")).collect::<String>());
        } else if info == "console" {
            for example in lines.chunk_by(|_, next| !next.1.starts_with("$ ")) {
                let (at, command) = example[0];
                let shown: Vec<&str> = example[1..].iter().map(|(_, line)| *line).collect();
                let fault = try_example(&folder, command, &shown).err();
                faults.extend(fault.map(|fault| format!("{name}:{at}: {command}\n{fault}")));
            }
        }
    }
    faults
}

fn try_example(folder: &Folder, command: &str, shown: &[&str]) -> Result<(), String> {
    let (succeeded, printed) = execute(folder, command)?;
    let lines = |lines: &mut dyn Iterator<Item = &str>| -> Vec<Vec<String>> {
        lines.map(words).filter(|words| !words.is_empty()).collect()
    };
    let want = lines(&mut shown.iter().copied());
    let got = lines(&mut printed.lines());
    let same_line =
        |want: &Vec<String>, got: &Vec<String>| fits(want, got, |word| word == "…", |a, b| same_word(a, b));
    let fault = if succeeded == shown.iter().any(|line| line.starts_with("error")) {
        if succeeded { "it succeeds" } else { "it fails" }
    } else if !fits(&want, &got, |line| line == &["…"], same_line) {
        "its output differs"
    } else {
        return Ok(());
    };
    let printed = printed.lines().take(80).collect::<Vec<_>>().join("\n");
    Err(format!("{fault}; the page shows:\n{}\nand it prints:\n{printed}\n", shown.join("\n")))
}

/// Whether a command succeeds, and what it prints.
fn execute(folder: &Folder, command: &str) -> Result<(bool, String), String> {
    let words = command.strip_prefix("$ ").and_then(shlex::split).ok_or("this is not a command")?;
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    let (arguments, file) = match words.as_slice() {
        ["cat", file] => {
            let text = std::fs::read_to_string(folder.path(file));
            return text.map(|text| (true, text)).map_err(|error| error.to_string());
        }
        ["malaria", arguments @ .., ">", file] => (arguments, Some(file)),
        ["malaria", arguments @ ..] => (arguments, None),
        _ => return Err("only `malaria` and `cat` are run; put the rest in an `sh` block".to_owned()),
    };
    let mut output = folder.command("").args(arguments).output().unwrap();
    if let Some(file) = file {
        std::fs::write(folder.path(file), std::mem::take(&mut output.stdout)).unwrap();
    }
    Ok((output.status.success(), String::from_utf8([output.stderr, output.stdout].concat()).unwrap()))
}

/// Whether `got` is `want`, with any run of items in place of each gap.
fn fits<T>(want: &[T], got: &[T], is_gap: impl Fn(&T) -> bool, same: impl Fn(&T, &T) -> bool) -> bool {
    // `reached[n]`: what has been read of `want` can stand for the first `n` of `got`.
    let mut reached: Vec<bool> = (0..=got.len()).map(|n| n == 0).collect();
    for item in want {
        reached = match reached.iter().position(|&reached| reached) {
            None => return false,
            Some(first) if is_gap(item) => (0..=got.len()).map(|n| n >= first).collect(),
            _ => (0..=got.len()).map(|n| n > 0 && reached[n - 1] && same(item, &got[n - 1])).collect(),
        };
    }
    reached[got.len()]
}

/// Numbers, names and single marks.
fn words(line: &str) -> Vec<String> {
    let mut rest = line.trim_start();
    let mut words = Vec::new();
    while let Some(first) = rest.chars().next() {
        let run = |inside: fn(char) -> bool| rest.find(|c| !inside(c)).unwrap_or(rest.len());
        let digits = run(|c| c.is_ascii_digit() || ".e+-".contains(c));
        let number =
            (1..=digits).rfind(|&end| !rest[..end].ends_with('.') && rest[..end].parse::<f64>().is_ok());
        let length = number.unwrap_or(run(|c| c.is_alphanumeric() || c == '_').max(first.len_utf8()));
        words.push(rest[..length].to_owned());
        rest = rest[length..].trim_start();
    }
    words
}

fn same_word(want: &str, got: &str) -> bool {
    let (digits, exponent) = want.split_once('e').unwrap_or((want, "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    match (want.parse::<f64>(), got.parse::<f64>(), exponent.parse::<i32>()) {
        (Ok(want), Ok(got), Ok(exponent)) if want.is_finite() => {
            (want - got).abs() <= 0.500_001 * 10_f64.powi(exponent - decimals as i32)
        }
        _ => want == got,
    }
}

#[test]
fn every_example_prints_what_its_page_shows() {
    let pages = pages();
    let faults: Vec<String> = std::thread::scope(|scope| {
        let runs: Vec<_> = pages.iter().map(|(name, page)| scope.spawn(|| faults(name, page))).collect();
        runs.into_iter().flat_map(|run| run.join().unwrap()).collect()
    });
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn what_was_released_keeps_working() {
    let faults_of = |name: &str| {
        let files = root().join("tests/compatibility").read_dir().unwrap().map(Result::unwrap);
        let folder = files.fold(Folder::new(), |folder, file| {
            folder.with(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap())
        });
        let page = std::fs::read_to_string(folder.path(name)).unwrap();
        faults_in(folder, &format!("tests/compatibility/{name}"), &page)
    };
    let faults = ["commands.md", "chance.md", "field.md", "control.md", "theory.md"].map(faults_of).concat();
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| -> String {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|&c| c.is_alphanumeric() || "-_".contains(c)).collect()
    };
    for (name, page) in pages() {
        let page_path = root().join(&name);
        let prose = page.split("```").step_by(2);
        let links = prose.flat_map(|text| text.split("](").skip(1)).filter_map(|rest| rest.split_once(')'));
        for (link, _) in links.filter(|(link, _)| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let path = if file.is_empty() { page_path.clone() } else { page_path.with_file_name(file) };
            let has =
                |text: String| text.lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            let found =
                if heading.is_empty() { path.exists() } else { std::fs::read_to_string(path).is_ok_and(has) };
            assert!(found, "{name} links to {link}");
        }
    }
}

#[test]
fn every_command_is_in_the_manual() {
    let page = std::fs::read_to_string(root().join("docs/command-line.md")).unwrap();
    let help = Folder::new().run("--help").ok().stdout;
    let listed = help.split("\n\n").find_map(|part| part.strip_prefix("Commands:\n")).unwrap();
    for command in listed.lines().filter_map(|line| line.split_whitespace().next()) {
        assert!(command == "help" || page.contains(&format!("| `{command}` |")), "{command}");
    }
}

#[test]
fn a_wrong_example_is_noticed() {
    let passes = |command: &str, shown: &str| {
        let model = "```epi m.epi\nmodel M { state X = 1.2345; X -> _ rate 1 }\n```";
        faults("page", &format!("{model}\n```console\n$ malaria {command}\n{shown}\n```\n")).is_empty()
    };
    for shown in ["t,X\n0,1.23\n1,4.5e-1", "…\n1,0.454", "t,…\n…"] {
        assert!(passes("run m.epi --times '0,1'", shown), "{shown}");
    }
    for shown in ["t,X\n0,1.24\n…", "t,X\n0,1.23", "t,Y\n…", "…\n1,-0.454", "error\n…", ""] {
        assert!(!passes("run m.epi --times 0,1", shown), "{shown}");
    }
    assert!(passes("run m.epi --to 1 > out.csv", ""));
    assert!(passes("check missing.epi", "error[E13]: …\n…"));
    assert!(!passes("check missing.epi", "…"));
}
