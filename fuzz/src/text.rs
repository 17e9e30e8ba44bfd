//! Changes to any text that is made of lines and fields, such as a table, TOML or XML.

use fastrand::Rng;

const SEPARATORS: &[u8] = b",;\t\n\"=<>[]";
const NUMBERS: [&str; 10] =
    ["", "0", "1", "-1", "0.5", "1e308", "1e-320", "4294967296", "99999999999999999999", "NaN"];

/// Replaces a field by a number, by another field or by a word of a dictionary in libFuzzer's format, or else drops or
/// repeats a stretch of fields.
pub(crate) fn mutate(text: &[u8], dictionary: &str, seed: u32) -> Option<Vec<u8>> {
    let mut random = Rng::with_seed(seed.into());
    let is_separator = |byte: &u8| SEPARATORS.contains(byte);
    let mut pieces: Vec<&[u8]> =
        text.chunk_by(|left, right| !is_separator(left) && !is_separator(right)).collect();
    let fields: Vec<usize> =
        (0..pieces.len()).filter(|&position| !is_separator(&pieces[position][0])).collect();
    let position = *random.choice(&fields)?;
    let stretch = position..pieces.len().min(position + random.usize(1..20));
    // Words with escapes are left to libFuzzer.
    let words = dictionary.lines().filter(|word| !word.contains('\\')).map(|word| word.trim_matches('"'));
    match random.u8(..8) {
        0 => drop(pieces.drain(stretch)),
        1 => drop(pieces.splice(position..position, pieces[stretch].to_vec())),
        2 | 3 => pieces[position] = pieces[*random.choice(&fields)?],
        4 | 5 => pieces[position] = random.choice(words.collect::<Vec<_>>())?.as_bytes(),
        _ => pieces[position] = random.choice(NUMBERS)?.as_bytes(),
    }
    Some(pieces.concat())
}
