//! Writes a few random models for `include_model!`, which only takes files.

#[path = "src/random.rs"]
mod random;

use std::fmt::Write;

/// Between them, these have each part of a shape with and without strata.
const SEEDS: [u64; 6] = [0, 3, 5, 6, 12, 15];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::path::PathBuf::from(std::env::var("OUT_DIR")?);
    let mut code = String::new();
    for seed in SEEDS {
        let file = folder.join(format!("random{seed}.epi"));
        std::fs::write(&file, random::model(seed, random::Shape::of(seed)))?;
        writeln!(code, "include_model!({file:?});")?;
        writeln!(
            code,
            "#[test] fn random_{seed}() {{ agree(&Random{seed}::default(), include_str!({file:?}), 5.0); }}"
        )?;
    }
    println!("cargo::rerun-if-changed=src/random.rs");
    Ok(std::fs::write(folder.join("random.rs"), code)?)
}
