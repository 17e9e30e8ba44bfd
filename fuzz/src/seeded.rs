//! Changed seeds through each reader. `FUZZ_ROUNDS` in the environment asks for more than the default.

use std::fs;
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};

use fastrand::Rng;

use crate::{READERS, Reader};

const ROUNDS: u64 = 150;

fn seeds(reader: &Reader) -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("seeds").join(reader.name);
    let mut files: Vec<PathBuf> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files.iter().map(|file| fs::read(file).unwrap()).collect()
}

fn changed(reader: &Reader, seed: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut input = seed.to_vec();
    for _ in 0..random.u8(1..4) {
        match (reader.mutate)(&input, random.u32(..)).filter(|_| random.u8(..10) > 0) {
            Some(changed) => input = changed,
            None if input.is_empty() => {}
            None => {
                let position = random.usize(..input.len());
                input[position] = random.u8(..);
            }
        }
    }
    input
}

fn fuzz(name: &str) {
    let reader = READERS.iter().find(|reader| reader.name == name).unwrap();
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(ROUNDS, |rounds| rounds.parse().unwrap());
    let seeds = seeds(reader);
    let mut saved = Vec::new();
    for (round, seed) in (0..rounds).zip(seeds.iter().cycle()) {
        let input = changed(reader, seed, &mut Rng::with_seed(round));
        if catch_unwind(|| (reader.check)(&input)).is_err() {
            let file = std::env::temp_dir().join(format!("malaria-{name}-{round}"));
            fs::write(&file, input).unwrap();
            saved.push(file);
        }
    }
    assert!(saved.is_empty(), "these inputs are mishandled: {saved:#?}");
}

#[test]
fn model() {
    fuzz("model");
}

#[test]
fn table() {
    fuzz("table");
}

#[test]
fn workbook() {
    fuzz("workbook");
}

#[test]
fn data() {
    fuzz("data");
}

#[test]
fn sbml() {
    fuzz("sbml");
}

/// A seed that is refused at its first line would exercise nothing.
#[test]
fn every_model_among_the_seeds_compiles() {
    for seed in seeds(&READERS[0]) {
        let text = String::from_utf8(seed).unwrap();
        if let Err(report) = malaria_dsl::compile(&crate::model::source(&text)) {
            panic!("{report}");
        }
    }
}
