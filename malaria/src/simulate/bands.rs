//! Quantiles and means over stochastic runs.

use std::ops::ControlFlow;

use malaria_chance::{BandGatherer, Block};

use super::options::Options;
use super::plan::{Plan, Wanted};
use crate::bands::{Quantiles, distinct};
use crate::failure::{Failure, Outcome, with_diagnostics};
use crate::loaded::LoadedModel;

impl LoadedModel {
    /// Does stochastic runs, and gives the [`quantiles`](Options::quantiles) and the mean over them at each time. Memory
    /// does not grow with the runs.
    ///
    /// # Errors
    ///
    /// As [`simulate`](Self::simulate), and for a shard, whose bands could not be joined with those of others.
    pub fn simulate_bands(&self, options: &Options) -> Outcome<Quantiles> {
        with_diagnostics(|diagnostics| {
            if options.shard.is_some() {
                return Err(Failure::setting("bands are taken over all runs, and cannot be cut into shards"));
            }
            let plan = Plan::new(self, options, Wanted::Rows, diagnostics)?;
            let probabilities = distinct(options.quantiles.clone());
            let mut gatherer = BandGatherer::new(&plan.sampling, &probabilities, options.runs)?;
            let mut gather = |block: &Block, ()| {
                gatherer.add(block);
                ControlFlow::Continue(())
            };
            plan.execute(&|_| (), &mut gather, diagnostics)?;
            let bands = gatherer.finish();
            Ok(Quantiles {
                times: plan.sampling.times,
                quantities: bands.names,
                probabilities,
                values: bands.quantiles,
                means: Some(bands.means),
                seed: Some(options.seed),
                runs: options.runs,
                failed: 0,
                diagnostics: std::mem::take(diagnostics),
                model: self.clone(),
                start: options.from,
                dates: plan.dates.and_then(|_| self.date_column("date", 1).ok()?),
            })
        })
    }
}
