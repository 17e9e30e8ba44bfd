//! A bar that shows how far a study is, on standard error if that is a terminal.

use std::sync::Arc;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use malaria::Monitor;

use crate::output::signals;

struct Bar(ProgressBar);

/// The bar is cleared when the last run is done, or when the monitor is dropped.
pub(crate) fn bar() -> Option<Arc<dyn Monitor>> {
    bar_of("runs")
}

/// The same for other things than runs.
pub(crate) fn bar_of(things: &str) -> Option<Arc<dyn Monitor>> {
    let style = ProgressStyle::with_template(&format!(
        "{{wide_bar}} {{human_pos}}/{{human_len}} {things}, {{eta}} left"
    ))
    .ok()?;
    Some(Arc::new(Bar(ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear))))
}

impl Monitor for Bar {
    fn progress(&self, done: u64, total: u64) {
        if done >= total {
            return self.0.finish_and_clear();
        }
        self.0.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
    }

    fn is_cancelled(&self) -> bool {
        signals::is_one_deferred()
    }
}
