//! How a name is set: `beta_h` as β with the subscript h, `N0` as N with the subscript 0.

/// Each letter with its name, which is also its command in TeX.
const GREEK: [(&str, char); 38] = [
    ("alpha", 'α'),
    ("beta", 'β'),
    ("gamma", 'γ'),
    ("delta", 'δ'),
    ("epsilon", 'ϵ'),
    ("varepsilon", 'ε'),
    ("zeta", 'ζ'),
    ("eta", 'η'),
    ("theta", 'θ'),
    ("vartheta", 'ϑ'),
    ("iota", 'ι'),
    ("kappa", 'κ'),
    ("lambda", 'λ'),
    ("mu", 'μ'),
    ("nu", 'ν'),
    ("xi", 'ξ'),
    ("pi", 'π'),
    ("rho", 'ρ'),
    ("varrho", 'ϱ'),
    ("sigma", 'σ'),
    ("tau", 'τ'),
    ("upsilon", 'υ'),
    ("phi", 'ϕ'),
    ("varphi", 'φ'),
    ("chi", 'χ'),
    ("psi", 'ψ'),
    ("omega", 'ω'),
    ("Gamma", 'Γ'),
    ("Delta", 'Δ'),
    ("Theta", 'Θ'),
    ("Lambda", 'Λ'),
    ("Xi", 'Ξ'),
    ("Pi", 'Π'),
    ("Sigma", 'Σ'),
    ("Upsilon", 'Υ'),
    ("Phi", 'Φ'),
    ("Psi", 'Ψ'),
    ("Omega", 'Ω'),
];

pub(crate) fn greek_name(letter: char) -> Option<&'static str> {
    GREEK.iter().find(|own| own.1 == letter).map(|own| own.0)
}

/// The base and then each subscript, with Greek names as letters. A name such as `net_effect` is one word.
pub(crate) fn parts(name: &str) -> Vec<String> {
    let letter =
        |part: &str| GREEK.iter().find(|own| own.0 == part).map_or(part.to_owned(), |own| own.1.into());
    let mut parts: Vec<&str> = name.split('_').collect();
    let stem = parts[0].trim_end_matches(|c: char| c.is_ascii_digit());
    let short = letter(stem).chars().count() == 1;
    let words = parts[1..].iter().filter(|part| letter(part).chars().count() > 2).count();
    if parts.contains(&"") || words > usize::from(short) {
        return vec![name.to_owned()];
    }
    if short && stem != parts[0] {
        parts.insert(1, &parts[0][stem.len()..]);
        parts[0] = stem;
    }
    parts.into_iter().map(letter).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn names_split_as_a_paper_would_set_them() {
        let cases = [
            ("beta_1m", "β 1m"),
            ("N0", "N 0"),
            ("Lambda_h", "Λ h"),
            ("tau2_mu", "τ 2 μ"),
            ("bites_h", "bites h"),
            ("net_effect", "net_effect"),
            ("_x", "_x"),
            ("x__y", "x__y"),
            ("covid19", "covid19"),
            ("Ж_1", "Ж 1"),
            ("I_old", "I old"),
            ("a_long_name", "a_long_name"),
        ];
        for (name, want) in cases {
            assert_eq!(super::parts(name).join(" "), want);
        }
    }
}
