//! A table of observations, and how its times are read.

use std::path::PathBuf;

use malaria::data::{DataFile, Dated};

use super::time::Time;

#[derive(clap::Args)]
pub(crate) struct ObservationOptions {
    /// A table of times and observations, as text or a workbook; FILE#SHEET picks a sheet
    data: PathBuf,
    /// The column of times, by header or number [default: the one with dates, periods or a header like `day`]
    #[arg(long, value_name = "COLUMN")]
    time: Option<String>,
    /// When the model has its initial values
    #[arg(long, value_name = "T", default_value = "0", value_parser = Time::parse, allow_hyphen_values = true)]
    pub(crate) from: Time,
    /// Whether a count begins or ends at its date [default: end, unless the header is like `week_start`]
    #[arg(long, value_enum, value_name = "start|end", hide_possible_values = true)]
    dated: Option<DatedName>,
    /// An incidence after a gap covers all the time since the last value, not only since the row before
    #[arg(long)]
    accumulate: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DatedName {
    Start,
    End,
}

impl ObservationOptions {
    pub(crate) fn file(&self) -> DataFile {
        let mut file = DataFile::at(&self.data);
        file.time = self.time.clone();
        file.dated = self.dated.map(|end| match end {
            DatedName::Start => Dated::Start,
            DatedName::End => Dated::End,
        });
        file.accumulate = self.accumulate;
        file
    }
}
