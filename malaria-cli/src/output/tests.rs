use std::fs;
use std::io::{ErrorKind, Write};

use super::aligned::{Aligned, rounded};
use super::*;

#[test]
fn csv_round_trips_and_keeps_text_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.csv");
    let headers = ["t", "S[child,north]", "=1+1"].map(String::from).into();
    let mut table = TableWriter::new(Sink::open(Some(&path)).unwrap(), headers);
    table.row([10.0, 0.1 + 0.2, -1e-300].map(Cell::Number)).unwrap();
    table.row([Cell::Empty, Cell::Text("a \"b\""), Cell::Text("-1")]).unwrap();
    table.finish().unwrap();
    let expected = "t,\"S[child,north]\",'=1+1\n10,0.30000000000000004,-1e-300\n,\"a \"\"b\"\"\",-1\n";
    assert_eq!(fs::read_to_string(path).unwrap(), expected);
}

#[test]
fn a_terminal_gets_aligned_rounded_columns() {
    let mut out = Vec::new();
    let mut table = Aligned::new(&mut out, &["name".into(), "x".into()]);
    table.row([Cell::Text("β"), Cell::Number(1.0 / 3.0)]).unwrap();
    table.row([Cell::Text("gamma"), Cell::Number(100.0)]).unwrap();
    drop(table);
    assert_eq!(String::from_utf8(out).unwrap(), "name          x\nβ      0.333333\ngamma       100\n");
    let numbers = [-0.0, 99_999.99, 1_234_567.8, 1.5e-7, 1e12, f64::NAN];
    assert_eq!(numbers.map(rounded), ["0", "100000", "1234568", "1.5e-7", "1e12", "NaN"]);
}

#[test]
fn an_unfinished_sink_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.csv");
    write_file(&path, "old").unwrap();
    let mut sink = Sink::open(Some(&path)).unwrap();
    sink.write_all(&[b'x'; 100_000]).unwrap();
    drop(sink);
    assert_eq!(fs::read_to_string(path).unwrap(), "old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_missing_folder_fails_at_once() {
    let folder = tempfile::tempdir().unwrap();
    let error = Sink::open(Some(&folder.path().join("none/a.csv"))).err().unwrap();
    assert!(error.kind() == ErrorKind::NotFound && error.to_string().contains("a.csv"));
}

#[cfg(unix)]
#[test]
fn links_and_permissions_survive() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let (link, file) = (folder.path().join("link"), folder.path().join("file"));
    symlink("file", &link).unwrap();
    write_file(&link, "old").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    write_file(&link, "new").unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read_to_string(&file).unwrap(), "new");
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
}
