//! The arguments that `sweep`, `sensitivity` and `fit` share.

use malaria::design::Sample;
use malaria::studies::Factor;

use super::model::ModelOptions;
use super::parse;
use super::time::Time;

#[derive(clap::Args)]
pub(crate) struct StudyOptions {
    /// When each run ends; `r0` alone needs no end
    #[arg(long, value_name = "T", value_parser = Time::parse, allow_hyphen_values = true)]
    pub(crate) to: Option<Time>,
    /// When each run starts
    #[arg(long, value_name = "T", default_value = "0", value_parser = Time::parse, allow_hyphen_values = true)]
    pub(crate) from: Time,
    /// What to sample, each in its declared range or in this one [default: every parameter that declares a
    /// range and that --set leaves alone]
    #[arg(long, value_name = "NAME[=LO:HI],…", requires = "sample", value_parser = Factors::parse)]
    vary: Vec<Factors>,
    /// The seed of the sample
    #[arg(long, value_name = "S", default_value_t = 1)]
    pub(crate) seed: u64,
    #[command(flatten)]
    pub(crate) threads: ThreadOptions,
}

#[derive(clap::Args)]
pub(crate) struct ThreadOptions {
    /// The most threads to use, which does not change the result [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse::count)]
    threads: Option<usize>,
}

impl ThreadOptions {
    /// 0 for one on each core.
    pub(crate) fn count(&self) -> usize {
        self.threads.unwrap_or(0)
    }
}

impl StudyOptions {
    /// A sample of what `--vary` names, or else of what has a range and `--set` leaves alone.
    pub(crate) fn sample(&self, size: usize, model: &ModelOptions) -> Sample {
        let mut sample = Sample::new(size as u64);
        sample.vary = Factors::joined(&self.vary);
        sample.hold = model.names_set();
        sample.seed = self.seed;
        sample
    }
}

/// The factors of one argument.
#[derive(Clone)]
pub(crate) struct Factors(Vec<Factor>);

impl Factors {
    /// `NAME` or `NAME=LO:HI`, with commas between.
    pub(crate) fn parse(list: &str) -> Result<Self, String> {
        parse::items(list).map(factor).collect::<Result<_, _>>().map(Self)
    }

    /// The factors of all the arguments of a repeated flag.
    pub(crate) fn joined(arguments: &[Self]) -> Vec<Factor> {
        arguments.iter().flat_map(|argument| argument.0.clone()).collect()
    }
}

fn factor(text: &str) -> Result<Factor, String> {
    match text.split_once('=').map(|(name, range)| (name, range.split_once(':'))) {
        None if !text.is_empty() => Ok(Factor::new(text)),
        Some((name, Some((low, high)))) if !high.contains(':') => {
            let range = parse::fraction(low)?..=parse::fraction(high)?;
            if range.start() >= range.end() {
                return Err(format!("the range of `{name}` must go from a lower value to a higher"));
            }
            Ok(Factor::new(name.trim()).within(range))
        }
        _ => Err("write each as NAME or NAME=LO:HI".to_owned()),
    }
}
