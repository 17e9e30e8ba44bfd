//! Any workbook is refused, or read as a table is.

use std::io::{Cursor, Read, Write};

use malaria_tables::Table;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::{table, text};

pub(crate) fn check(bytes: &[u8]) {
    for name in ["fuzz.xlsx", "fuzz.xlsx#2"] {
        if let Ok(sheet) = Table::from_bytes(name, bytes) {
            table::check_readings(&sheet);
        }
    }
}

/// Changes the XML inside the archive. A changed byte of the archive itself would only fail its checksum.
pub(crate) fn mutate(bytes: &[u8], seed: u32) -> Option<Vec<u8>> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).ok()?;
    let mut changed = ZipWriter::new(Cursor::new(Vec::new()));
    let parts = archive.len();
    for position in 0..parts {
        let mut part = archive.by_index(position).ok()?;
        let name = String::from_utf8_lossy(part.name_raw()).into_owned();
        let mut xml = Vec::new();
        part.by_ref().take(1 << 20).read_to_end(&mut xml).ok()?;
        let has_cells = name.contains("worksheets/") || name == "content.xml";
        if has_cells || (seed as usize) % (2 * parts) == position {
            xml = text::mutate(&xml, include_str!("../workbook.dict"), seed).unwrap_or(xml);
        }
        changed
            .start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored))
            .ok()?;
        changed.write_all(&xml).ok()?;
    }
    Some(changed.finish().ok()?.into_inner())
}
