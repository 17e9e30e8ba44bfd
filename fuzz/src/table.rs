//! Any bytes are refused, or read as finite numbers with one for each row or element.

use malaria_tables::{SeriesRequest, Table, TimeRequest, decode, format_date, parse_date};

use crate::text;

fn require(values: &[f64], count: usize) {
    assert!(values.len() == count && values.iter().all(|value| value.is_finite()), "{values:?}");
}

pub(crate) fn check(bytes: &[u8]) {
    let Ok(text) = decode(bytes) else { return };
    _ = parse_date(&text).map(format_date);
    if let Ok(table) = Table::parse("fuzz.csv", &text) {
        check_readings(&table);
    }
}

pub(crate) fn check_readings(table: &Table) {
    for column in 0..table.width().min(4) {
        if let Ok(values) = table.clone().measurements(column) {
            require(&values.iter().map(|value| value.unwrap_or(0.0)).collect::<Vec<_>>(), table.len());
        }
    }
    for has_epoch in [false, true] {
        if let Ok(timeline) = table.clone().timeline(TimeRequest { has_epoch, ..TimeRequest::default() }) {
            require(&timeline.starts, table.len());
        }
        if let Ok(knots) =
            table.clone().series(SeriesRequest { name: "rain", has_epoch, ..SeriesRequest::default() })
        {
            require(&knots.values, knots.times.len());
            assert!(knots.times.is_sorted_by(|earlier, later| earlier < later));
        }
    }
    let axes = [["young", "old"], ["young", "old"], ["1", "2"]].map(|axis| axis.map(String::from).to_vec());
    for rank in 0..=axes.len() {
        if let Ok(values) = table.clone().array(&axes[..rank]) {
            require(&values, 1 << rank);
        }
    }
}

pub(crate) fn mutate(bytes: &[u8], seed: u32) -> Option<Vec<u8>> {
    text::mutate(bytes, include_str!("../table.dict"), seed)
}
