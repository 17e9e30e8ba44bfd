//! Tables as people save them give the same values, or an error that names the cause.

use malaria_tables::{Table, Times, decode, format_date, parse_date, read_text};

fn numbers(text: &str, name: &str) -> Result<Vec<f64>, String> {
    let read = || Table::parse("x.csv", text).and_then(|table| table.required_numbers(table.column(name)?));
    read().map_err(|error| error.to_string())
}

fn dates(cells: &str) -> Result<String, String> {
    match Table::parse("x.csv", &format!("date\n{cells}")).and_then(|table| table.times(0)) {
        Ok(Times::Dates(days)) => Ok(days.into_iter().map(format_date).collect::<Vec<_>>().join(" ")),
        other => Err(format!("{other:?}")),
    }
}

#[test]
fn encodings_agree() {
    let text = "µ,x\r\n1,2\r3,4\n";
    let units = || text.encode_utf16();
    let little: Vec<u8> = units().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = units().flat_map(u16::to_be_bytes).collect();
    for bytes in [
        text.as_bytes(),
        &[b"\xEF\xBB\xBF", text.as_bytes()].concat(),
        &[b"\xFF\xFE", &little[..]].concat(),
        &[b"\xFE\xFF", &big[..]].concat(),
        &little,
        &big,
        b"\xB5,x\n1,2\n3,4\n",
    ] {
        assert_eq!(decode(bytes).unwrap(), "µ,x\n1,2\n3,4\n");
    }
    assert!(decode(b"PK\x03\x04").unwrap_err().to_string().contains("xlsx"));
    assert!(decode(b"\x7FELF\x02\x01\x01\0\0\0").is_err());
}

#[cfg(unix)]
#[test]
fn an_endless_stream_meets_the_limit() {
    assert!(read_text("/dev/zero".as_ref()).unwrap_err().to_string().contains("limit"));
}

#[test]
fn layouts_agree() {
    for text in [
        "t,x\n0,1.5\n1,-2000",
        "T ; X \n0;1,5\n1;−2.000\n;\n",
        "t\tx\t\n0\t1,5\t\n\n1\t-2\u{a0}000\t\n",
        "t x\n0  1.5\n1  -2e3\n",
        "sep=;\nt;x\n0;1.5\n1;-2,000\n",
        "Cases; by day\n\n# a \"note\nt, x\n0, \"1.5\"\n1, \"-2,000\"\nTotal,7\n\nSource: a survey\n",
        "Exported,2024-05-01\nRows,2\n\nt,x\n(d),(mm)\n0,1.5\n1,-2000\n",
        "Group,\nt,x\n,-\n0,1.5\n1,-2000\n",
        "x\n1,5\n-2000\n",
        "S[a,b],x,note\n0,1.5,\"a\n\"\"b\"\"\"\n1,-2000,c; d\n",
    ] {
        assert_eq!(numbers(text, "x"), Ok(vec![1.5, -2000.0]), "{text}");
    }
}

#[test]
fn faults_are_placed() {
    for (text, expected) in [
        ("Title\n\nt,x\n0,1\n1,abc\n", "x.csv, row 5, column 2 (`x`): `abc` is not a number"),
        ("name,x\nbeta,oops\ngamma,1\n", "row 2, column 2"),
        ("name,x\nbeta,1\n\ngamma,oops\nmu,2\n", "row 4, column 2"),
        ("t,x\n0,1e999\n", "finite"),
        ("t,x\n0,NA\n", "missing"),
        ("t,x\n0,1,5\n", "decimal comma"),
        ("t,x\n0,\"1,234\"\n", "ambiguous"),
        ("t;x\n0;1.234\n", "ambiguous"),
        ("t,x\n0,\"1\n", "never closed"),
        ("x,x\n0,1\n", "both called"),
        ("t,y\n0,1\n", "`t`, `y`"),
        ("0,1\n", "no header"),
        ("\n", "empty"),
    ] {
        let error = numbers(text, "x").unwrap_err();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

#[test]
fn exact_names_win_and_gaps_are_none() {
    let table = Table::parse("x.csv", "i,I,S[a,b]\n1,NA,3\n2,,4\n3,5\n").unwrap();
    assert_eq!((table.column("I"), table.column(" s[a, b]")), (Ok(1), Ok(2)));
    assert_eq!(table.numbers(1).unwrap(), [None, None, Some(5.0)]);
}

#[test]
fn spellings_of_dates_agree() {
    let spellings = "2024-01-31|2024/1/31|31/01/2024|1/31/24|31.01.2024|31-Jan-24|Wed, January 31st, 2024|\
                     2024-01-31T00:00:00+02:00|1/31/2024 12:00 AM|20240131|45322";
    for cell in spellings.split('|') {
        assert_eq!(dates(&format!("\"{cell}\"")).as_deref(), Ok("2024-01-31"), "{cell}");
    }
    assert_eq!(parse_date("1970-01-02 18:00"), Ok(1.75));
    assert_eq!(format_date(-0.25), "1969-12-31T18:00:00");
    assert_eq!(format_date(f64::NAN), "NaN");
    assert!(parse_date("2023-02-29").is_err() && parse_date("03/04/2024").is_err());
}

#[test]
fn the_column_settles_the_order_of_day_and_month() {
    assert_eq!(dates("03/04/2024\n13/04/2024").unwrap(), "2024-04-03 2024-04-13");
    assert_eq!(dates("03/04/2024\n03/14/2024").unwrap(), "2024-03-04 2024-03-14");
    assert!(dates("03/04/2024\n04/04/2024").unwrap_err().contains("ambiguous"));
    assert!(dates("13/04/2024\n04/14/2024").unwrap_err().contains("opposite order"));
}

#[test]
fn no_text_panics() {
    let pieces: Vec<&str> =
        ",|;|\t|\n|\n|\"|[|]| |1|2024|.|-|/|:|a|é|−|#|NA|(|)|W|sep=|Total".split('|').collect();
    let mut state = 1_u64;
    let mut next = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize
    };
    for _ in 0..50_000 {
        let text: String = (0..next() % 24).map(|_| pieces[next() % pieces.len()]).collect();
        _ = parse_date(&text);
        if let Ok(table) = Table::parse("x.csv", &text) {
            for column in 0..=table.width() {
                _ = (table.numbers(column), table.times(column), table.error(table.len(), column, ""));
            }
        }
    }
}

#[test]
fn dates_are_the_times_where_weeks_only_label_them() {
    for (text, column) in [
        ("Week,Week ending,Cases\n1,2024-01-07,3\n", 1),
        ("day,date,cases\n1,2024-01-07,3\n", 0),
        ("site,week,cases\nA,1,3\n", 1),
    ] {
        assert_eq!(Table::parse("t.csv", text).unwrap().time_column(), column, "{text}");
    }
}
