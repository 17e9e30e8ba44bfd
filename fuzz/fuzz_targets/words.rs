//! Changes one word or line of a model for another of its kind.
//!
//! Changed bytes nearly always break the grammar, so alone they would seldom reach the checker.

const KEYWORDS: &str = "model param state var population infected let output count incidence fn denominator index \
    series epoch for in at every from until when becomes rate flux amount if then else and or not sum adjacent dt";
const KINDS: [&str; 6] = [
    "+ - * / ^ < >",
    "rate flux",
    "let output count incidence",
    "state var param",
    "at every when",
    "exp ln sqrt abs floor sin min max mod",
];
const NUMBERS: [&str; 8] = ["0", "1", "2", "3", "-1", "0.5", "1e308", "1e-320"];

/// Runs of letters and digits, and single other characters.
fn split(text: &str) -> Vec<&str> {
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let (mut rest, mut words) = (text, Vec::new());
    while let Some(first) = rest.chars().next() {
        let (word, after) =
            rest.split_at(rest.find(|c| !in_word(c)).unwrap_or(rest.len()).max(first.len_utf8()));
        words.push(word);
        rest = after;
    }
    words
}

pub fn mutate(text: &str, seed: u32) -> Option<String> {
    let mut random = fastrand::Rng::with_seed(seed.into());
    if random.u8(..5) == 0 {
        let mut lines: Vec<&str> = text.lines().collect();
        let line = lines.remove(random.choice(0..lines.len())?);
        for _ in 0..random.u8(..3) {
            lines.insert(random.usize(..=lines.len()), line);
        }
        return Some(lines.join("\n"));
    }
    let is_name =
        |word: &&str| word.starts_with(char::is_alphabetic) && !KEYWORDS.split(' ').any(|own| own == *word);
    let kind_of = |word: &str| KINDS.into_iter().find(|kind| kind.split(' ').any(|own| own == word));
    let is_number = |word: &str| word.starts_with(|c: char| c.is_ascii_digit());
    let mut words = split(text);
    let open = (0..words.len())
        .filter(|&at| is_name(&words[at]) || is_number(words[at]) || kind_of(words[at]).is_some());
    let at = random.choice(open.collect::<Vec<_>>())?;
    let names: Vec<&str> = words.iter().copied().filter(is_name).chain(["t"]).collect();
    let (own, name, number) = (words[at], random.choice(names)?, random.choice(NUMBERS)?);
    let (sign, function) = (random.choice(split_kind(KINDS[0]))?, random.choice(split_kind(KINDS[5]))?);
    let new = match (kind_of(own), random.u8(..6)) {
        (Some(kind), _) => random.choice(split_kind(kind))?.to_owned(),
        (_, 0) => number.to_owned(),
        (_, 1) => format!("({own} {sign} {name})"),
        (_, 2) => format!("{function}({own})"),
        (_, 3) => format!("(if {name} > {number} then {own} else {number})"),
        _ => name.to_owned(),
    };
    words[at] = &new;
    Some(words.concat())
}

fn split_kind(kind: &str) -> Vec<&str> {
    kind.split(' ').collect()
}
