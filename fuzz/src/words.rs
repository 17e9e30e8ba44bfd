//! Changes one word or line of a model for another of its kind.
//!
//! Changed bytes nearly always break the grammar, so alone they would seldom reach the checker.

use fastrand::Rng;

const KEYWORDS: &str = "model param state var population infected let output count incidence fn denominator index \
    series epoch for in at every from until when becomes rate flux amount if then else and or not sum adjacent dt \
    const delay after noise observe data";
const OPERATORS: &str = "+ - * / ^ < >";
const FUNCTIONS: &str = "exp ln sqrt abs floor sin min max mod";
/// Lists of words that can stand in for each other.
const KINDS: [&str; 8] = [
    OPERATORS,
    "rate flux after",
    "let output count incidence",
    "state var param const data",
    "at every when",
    FUNCTIONS,
    "normal lognormal beta uniform negbin binomial",
    "exponential poisson betabinomial",
];
const NUMBERS: &str = "0 1 2 3 -1 0.5 1e308 1e-320";

/// Runs of letters and digits, and single other characters.
fn split(text: &str) -> Vec<&str> {
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut words = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let len = rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()).max(first.len_utf8());
        words.push(&rest[..len]);
        rest = &rest[len..];
    }
    words
}

fn is_listed(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

fn is_name(word: &str) -> bool {
    word.starts_with(char::is_alphabetic) && !is_listed(KEYWORDS, word)
}

fn kind_of(word: &str) -> Option<&'static str> {
    KINDS.into_iter().find(|kind| is_listed(kind, word))
}

fn choose_from(random: &mut Rng, list: &'static str) -> Option<&'static str> {
    random.choice(list.split(' ').collect::<Vec<_>>())
}

/// Returns `None` if the text has nothing to change.
pub(crate) fn mutate(text: &str, seed: u32) -> Option<String> {
    let mut random = Rng::with_seed(seed.into());
    if random.u8(..5) == 0 { change_line(text, &mut random) } else { change_word(text, &mut random) }
}

/// Drops, moves or repeats a line.
fn change_line(text: &str, random: &mut Rng) -> Option<String> {
    let mut lines: Vec<&str> = text.lines().collect();
    let line = lines.remove(random.choice(0..lines.len())?);
    for _ in 0..random.u8(..3) {
        lines.insert(random.usize(..=lines.len()), line);
    }
    Some(lines.join("\n"))
}

fn change_word(text: &str, random: &mut Rng) -> Option<String> {
    let mut words = split(text);
    let can_change = |word: &str| {
        is_name(word) || word.starts_with(|c: char| c.is_ascii_digit()) || kind_of(word).is_some()
    };
    let positions: Vec<usize> = (0..words.len()).filter(|&position| can_change(words[position])).collect();
    let position = random.choice(positions)?;
    let word = words[position];

    let names: Vec<&str> = words.iter().copied().filter(|word| is_name(word)).chain(["t"]).collect();
    let name = random.choice(names)?;
    let number = choose_from(random, NUMBERS)?;
    let replacement = match (kind_of(word), random.u8(..7)) {
        (Some(kind), _) => choose_from(random, kind)?.to_owned(),
        (_, 0) => number.to_owned(),
        (_, 1) => format!("({word} {} {name})", choose_from(random, OPERATORS)?),
        (_, 2) => format!("{}({word})", choose_from(random, FUNCTIONS)?),
        (_, 3) => format!("(if {name} > {number} then {word} else {number})"),
        (_, 4) => format!("delay({word}, {})", if random.bool() { name } else { number }),
        _ => name.to_owned(),
    };
    words[position] = &replacement;
    Some(words.concat())
}
