//! Arguments that can be checked on their own, which clap then refuses with status 2.

pub(crate) fn finite(text: &str) -> Result<f64, String> {
    let number = text.trim().replace('−', "-").parse::<f64>().ok().filter(|number| number.is_finite());
    number.ok_or_else(|| format!("`{text}` is not a finite number"))
}

fn within(text: &str, holds: fn(f64) -> bool, must_be: &str) -> Result<f64, String> {
    finite(text)
        .and_then(|number| if holds(number) { Ok(number) } else { Err(format!("it must be {must_be}")) })
}

pub(crate) fn positive(text: &str) -> Result<f64, String> {
    within(text, |number| number > 0.0, "more than 0")
}

pub(crate) fn not_negative(text: &str) -> Result<f64, String> {
    within(text, |number| number >= 0.0, "0 or more")
}

pub(crate) fn share(text: &str) -> Result<f64, String> {
    within(text, |number| (0.0..=1.0).contains(&number), "from 0 to 1")
}

pub(crate) fn tolerance(text: &str) -> Result<f64, String> {
    within(text, |number| (1e-20..1.0).contains(&number), "at least 1e-20 and below 1")
}

/// A whole number from 1.
pub(crate) fn count(text: &str) -> Result<usize, String> {
    within(text, |number| number >= 1.0 && number.fract() == 0.0, "a whole number from 1")
        .map(|number| number as usize)
}

/// A number, or a fraction such as `1/7`.
pub(crate) fn fraction(text: &str) -> Result<f64, String> {
    match text.split_once('/') {
        Some((numerator, denominator)) => finite(&(finite(numerator)? / finite(denominator)?).to_string()),
        None => finite(text),
    }
}

/// `NAME=VALUE`, where the value may be a fraction.
pub(crate) fn assignment(text: &str) -> Result<(String, f64), String> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.trim().is_empty()).ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().to_owned(), fraction(value)?))
}

/// The items of a list. A comma inside brackets, as in `S[child,north]`, does not split.
pub(crate) fn items(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let items = list.split(move |c| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        c == ',' && depth == 0
    });
    items.map(str::trim)
}

/// The items of all the lists that a repeated flag gives.
pub fn names(lists: &[String]) -> Vec<String> {
    lists.iter().flat_map(|list| items(list)).map(str::to_owned).collect()
}
