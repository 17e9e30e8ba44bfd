//! From when to when.

use std::ops::RangeInclusive;

use malaria_core::names::brief;

use super::parse;
use crate::failure::{Outcome, setting};

#[derive(clap::Args)]
pub(crate) struct SpanOptions {
    /// When each run ends
    #[arg(long, value_name = "T", value_parser = parse::finite, allow_hyphen_values = true)]
    to: f64,
    /// When each run starts
    #[arg(long, value_name = "T", default_value_t = 0.0, value_parser = parse::finite, allow_hyphen_values = true)]
    from: f64,
}

impl SpanOptions {
    pub(crate) fn span(&self) -> Outcome<RangeInclusive<f64>> {
        if self.to <= self.from {
            let message = format!("t = {} is not after the start, t = {}", brief(self.to), brief(self.from));
            return Err(setting(message).with_help("a run goes forwards from `--from`").into());
        }
        Ok(self.from..=self.to)
    }
}
