//! Any bytes are refused, or read as finite numbers with one for each row or element.

#![no_main]

use std::sync::LazyLock;

use malaria_tables::{Table, Times, decode, format_date, parse_date, read_array};
use tempfile::NamedTempFile;

static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

fn require(values: &[f64], count: usize) {
    assert!(values.len() == count && values.iter().all(|value| value.is_finite()), "{values:?}");
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = decode(bytes) else { return };
    _ = parse_date(&text).map(format_date);
    if let Ok(table) = Table::parse("fuzz.csv", &text) {
        _ = table.column("rain");
        assert!(table.time_column() < table.width().max(1));
        for column in 0..table.width().min(4) {
            if let Ok(values) = table.numbers(column) {
                require(&values.iter().map(|value| value.unwrap_or(0.0)).collect::<Vec<_>>(), table.len());
            }
            if let Ok(Times::Numbers(times) | Times::Dates(times)) = table.times(column) {
                require(&times, table.len());
            }
        }
    }
    std::fs::write(FILE.path(), bytes).unwrap();
    let axes = [["young", "old"], ["young", "old"], ["1", "2"]].map(|axis| axis.map(String::from).to_vec());
    for rank in 0..=axes.len() {
        if let Ok(values) = read_array(FILE.path(), &axes[..rank]) {
            require(&values, 1 << rank);
        }
    }
});
