//! Every way to write a time gives the same instants or periods.

use malaria_tables::{Table, TimeRequest, Timeline, format_date};

/// Rows are separated by `|`, and the last column holds the values.
fn read(text: &str, named: Option<&str>, has_epoch: bool) -> Result<(Table, Timeline), String> {
    let mut table = Table::parse("x.csv", &text.replace('|', "\n")).map_err(|error| error.to_string())?;
    table.unfold_times().unwrap();
    let value_columns = &[table.width() - 1];
    let timeline =
        table.timeline(TimeRequest { named, value_columns, has_epoch }).map_err(|error| error.to_string())?;
    Ok((table, timeline))
}

fn show(timeline: &Timeline) -> String {
    let time = |time: f64| if timeline.dated { format_date(time) } else { time.to_string() };
    let row = |row: usize| match timeline.ends {
        Some(_) => format!("{}..{}", time(timeline.starts[row]), time(timeline.end(row))),
        None => time(timeline.starts[row]),
    };
    (0..timeline.starts.len()).map(row).collect::<Vec<_>>().join(" ")
}

fn agree(expected: &str, texts: &[&str]) {
    for text in texts {
        assert_eq!(
            read(text, None, true).map(|(_, timeline)| show(&timeline)).as_deref(),
            Ok(expected),
            "{text}"
        );
    }
}

#[test]
fn weeks_across_a_year_with_53() {
    agree(
        "2020-12-28..2021-01-04 2021-01-04..2021-01-11",
        &[
            "period,n|2020W53,1|2021W1,2",
            ",pe,n|0,2020-W53,1|1,2021-w01,2",
            "x,n|W53 2020,1|Week 1 2021,2",
            "epiweek,n|202053,1|202101,2",
            "year_week,n|2020-53,1|2021-01,2",
            "Year,Epi week,n|2020,53,1|2021,W01,2",
            "semaine,année,n|53,2020,1|1,2021,2",
            "year,period,n|2020,W53,1|2021,W1,2",
            "year,month,week,n|2020,12,53,1|2021,1,1,2",
            "period,n|2020-12-28/2021-01-03,1|2021-01-04/2021-01-10,2",
            "period,n|2020-12-28/2021-01-04,1|2021-01-04/2021-01-11,2",
            "period,n|28/12/2020 - 03/01/2021,1|04/01/2021 - 10/01/2021,2",
            "periodname,n|Week 53 2020-12-28 - 2021-01-03,1|Week 1 2021-01-04 - 2021-01-10,2",
            "start_date,end_date,n|2020-12-28,2021-01-03,1|2021-01-04,2021-01-10,2",
            "exported,year,week,n|2024-05-01,2020,53,1|2024-05-01,2021,1,2",
        ],
    );
    agree("2023-12-31..2024-01-07", &["period,n|2024SunW1,1", "MMWR year,MMWR week,n|2024,1,1"]);
}

#[test]
fn months_with_a_gap() {
    agree(
        "2023-12-01..2024-01-01 2024-02-01..2024-03-01",
        &[
            "period,n|202312,1|202402,2",
            "No,periodid,periodname,n|1,202312,December 2023,1|2,202402,February 2024,2",
            "X,when,n|1,202312,1|2,202402,2",
            "x,n|2023-12,1|2024-02,2",
            "x,n|12/2023,1|2/2024,2",
            "x,n|2023M12,1|2024M02,2",
            "x,n|Dec-23,1|Feb-24,2",
            "x,n|2023 Dec,1|2024 Feb,2",
            "mois,n|Décembre 2023,1|févr. 2024,2",
            "YEAR,MO,n|2023,12,1|2024,2,2",
            "Month,Year,n|December,2023.0,1|February,2024.0,2",
        ],
    );
    agree(
        "2024-01-01..2024-02-01 2024-02-01..2024-03-01 2024-03-01..2024-04-01",
        &[
            "year,month,n|2024,Jan,1|,Feb,2|,Mar,3",
            "PARAMETER,YEAR,JAN,FEB,MAR,ANN|RAIN,2024,1,2,3,6",
            "district,January 2024,February 2024,March 2024,Total|North,1,2,3,6",
            "district,202401,202402,202403|North,1,2,3",
        ],
    );
}

#[test]
fn quarters_dekads_and_years() {
    agree(
        "2024-10-01..2025-01-01",
        &["x,n|2024Q4,1", "x,n|Q4 2024,1", "x,n|October - December 2024,1", "year,quarter,n|2024,Q4,1"],
    );
    agree("2024-02-21..2024-03-01", &["year,month,dekad,n|2024,2,3,1", "year,dekad,n|2024,6,1"]);
    agree("2023-01-01..2024-01-01 2024-01-01..2025-01-01", &["year,n|2023,1|2024,2"]);
}

#[test]
fn days() {
    agree(
        "2024-02-29 2024-03-01",
        &[
            "YEAR,DOY,n|2024,60,1|2024,61,2",
            "year,day,n|2024,60,1|2024,61,2",
            "day,month,year,n|29,2,2024,1|1,3,2024,2",
            "LAT,LON,YEAR,MO,DY,n|1.5,30,2024,2,29,1|1.5,30,2024,3,1,2",
            "system:index,n|20240229,1|20240301,2",
            "day,date,n|29,2024-02-29,1|1,2024-03-01,2",
            "Week,Week ending,n|9,2024-02-29,1|10,2024-03-01,2",
            "-BEGIN HEADER-|Dates: 02/29/2024 through 03/01/2024|Missing: -999, 1, 2|-END HEADER-|YEAR,DOY,n|2024,60,1|2024,61,2",
        ],
    );
    agree("2024-01-01T06:00:00", &["YEAR,MO,DY,HR,n|2024,1,1,6,1"]);
    agree(
        "2024-01-30 2024-01-31 2024-02-01",
        &["month,date,n|2024-01,2024-01-30,1|2024-01,2024-01-31,1|2024-02,2024-02-01,1"],
    );
}

#[test]
fn without_an_epoch_numbers_are_in_the_models_unit() {
    for (text, named, expected) in [
        ("year,n|2023,1|2024,2", None, "2023 2024"),
        ("site,week,n|A,1,1|A,2,2", None, "1 2"),
        ("day,date,n|1,2024-01-07,3|8,2024-01-14,3", None, "1 8"),
        ("year,day,n|2024,0,1|2024,9,2", None, "0 9"),
        ("year,week,n|2024,1,1|2024,2,2", Some("week"), "1 2"),
        ("\"\",tid,n|1,7,1|2,14,2", None, "7 14"),
        ("X,days_since_start,n|1,7,1|2,14,2", None, "7 14"),
        (",n|0,1|7,2", None, "0 7"),
        (",n|0,1|1,2", Some("1"), "0 1"),
        ("t,n|-999,1|0,2", None, "-999 0"),
    ] {
        assert_eq!(show(&read(text, named, false).unwrap().1), expected, "{text}");
    }
}

#[test]
fn doubtful_times_are_errors() {
    for (text, expected) in [
        ("period,n|2024W52,1|2024W53,2", "row 3, column 1 (`period`): `2024W53` is not a week of 2024"),
        ("year,week,n|2024,0,1", "is not a week of 2024"),
        ("period,n|202412,1|202413,2", "head the column `week`"),
        ("period,n|2021-22,1|2022-23,2|2023-24,3", "is not a month"),
        ("period,n|2024April,1", "neither a number nor a date"),
        ("period,n|2024-01,1|2024-02-15,2", "is not a period"),
        ("x,n|Jan-01,1|Jan-08,2", "a month or a day"),
        ("year,month,day,n|2023,2,29,1", "is not a day of its month"),
        ("year,doy,n|2023,366,1", "is not a day of its year"),
        ("year,month,n|1,1,1|1,2,1", "four digits"),
        ("period,n|2024-01-07/2024-01-01,1", "ends before it starts"),
        ("\"\",n|1,5|2,6", "only numbers the rows"),
        ("week,n|1,5|2,6", "counts periods"),
        ("year,period,n|2024,1,5|2024,2,6", "counts periods"),
    ] {
        let error = read(text, None, true).unwrap_err();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

#[test]
fn a_start_opens_a_period_of_the_usual_length() {
    for (text, expected) in [
        ("t,n|0,1|7,1|14,1|28,1", "0..7 7..14 14..21 28..35"),
        ("t,n|0,1|3,1|8,1", "0..3 3..8 8..13"),
        ("t,n|2024-01-01,1|2024-02-01,1", "2024-01-01..2024-02-01 2024-02-01..2024-03-01"),
    ] {
        let (table, mut timeline) = read(text, None, true).unwrap();
        timeline.extend_forwards(&table).unwrap();
        assert_eq!(show(&timeline), expected);
    }
}

#[test]
fn a_missing_time_is_blamed_on_its_own_row() {
    for (text, row) in [
        ("date,y|,1|2024-01-15,2|2024-01-22,3", 2),
        ("date,y|NaT,1|2024-01-15,2|2024-01-22,3", 2),
        ("date,y|2024-01-08,1|<NA>,2|2024-01-22,3", 3),
        ("id,seen,y|5,,1|7,2024-01-15,2|9,2024-01-22,3", 2),
        ("start_date,end_date,y|2024-01-01,,1|2024-01-08,2024-01-14,2", 2),
        ("month,y|NA,1|2024-02,2|2024-03,3", 2),
    ] {
        let message = read(text, None, true).map(|(_, timeline)| show(&timeline)).unwrap_err();
        assert!(
            message.contains(&format!("row {row},")) && message.contains("gives no time"),
            "{text}: {message}"
        );
    }
}
