//! `--shard`: which part of a sweep this process runs.

use crate::failure::{Outcome, setting};
use crate::message;

#[derive(Clone, Copy)]
pub(super) enum Shard {
    Given(u64, u64),
    Slurm,
}

impl Shard {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let numbers =
            text.split_once('/').and_then(|(i, n)| i.trim().parse().ok().zip(n.trim().parse().ok()));
        match numbers {
            _ if text.eq_ignore_ascii_case("slurm") => Ok(Self::Slurm),
            Some((index, count)) if (1..=count).contains(&index) => Ok(Self::Given(index, count)),
            Some(_) => Err("I must be from 1 to N".to_owned()),
            None => Err("write it as I/N, such as 2/8, or as `slurm`".to_owned()),
        }
    }

    /// The block, from 1, and the number of blocks.
    pub(super) fn resolve(self) -> Outcome<(u64, u64)> {
        if let Self::Given(index, count) = self {
            return Ok((index, count));
        }
        let read = |part: &str| {
            let name = format!("SLURM_ARRAY_TASK_{part}");
            std::env::var(&name)
                .ok()
                .and_then(|text| text.trim().parse::<u32>().ok())
                .map(u64::from)
                .ok_or_else(|| {
                    setting(format!("`--shard slurm` needs a number in the variable {name}"))
                        .with_help("submit the job with `sbatch --array=1-N`, or give `--shard I/N`")
                })
        };
        let (id, first, last, count) = (read("ID")?, read("MIN")?, read("MAX")?, read("COUNT")?);
        let step = read("STEP").unwrap_or(1).max(1);
        // From a list like 1,2,7, a task cannot tell its place.
        if !(first..=last).contains(&id) || (id - first) % step != 0 || (last - first) / step + 1 != count {
            let message =
                format!("the {count} tasks of this job array are not evenly spaced from {first} to {last}");
            return Err(setting(message)
                .with_help("to repeat some tasks, give `--shard $SLURM_ARRAY_TASK_ID/N`")
                .into());
        }
        let index = (id - first) / step + 1;
        message::note(&format!("task {id} runs shard {index}/{count}"));
        Ok((index, count))
    }
}
