//! A run that has stopped, as a value that can be copied and continued.

use std::hash::{DefaultHasher, Hash, Hasher};

use malaria_core::ErrorKind;
use malaria_core::layout::{Layout, Sizes};

use super::delays::Recorder;
use super::observer::{Observer, Watch};
use super::state::{Run, Sliding};
use super::timeline::{self, Timeline};
use crate::error::{Error, Result};
use crate::history::History;

/// All that a run needs to go on: its state, what events have done to its parameters, and which conditions hold.
///
/// It can be continued with other parameters. Those that differ from the ones that it began with take their new values,
/// and the rest keep what events made of them.
#[derive(Clone, Debug)]
pub struct Checkpoint {
    /// A hash of the names of the model's states and parameters, and of its sizes.
    signature: u64,
    /// Where the first run began. Fixed steps stay on its grid.
    origin: f64,
    pub(super) t: f64,
    pub(super) y: Vec<f64>,
    /// The parameters as they were given, before any event.
    given_params: Vec<f64>,
    /// The parameters as they are, the pieces of series, the modes, and all that is hoisted from those.
    pub(super) constants: Vec<f64>,
    pub(super) timeline: Timeline,
    pub(super) history: Option<Box<History>>,
    recorder: Recorder,
    sliding: Vec<Sliding>,
    floor: f64,
    filled: Vec<bool>,
    /// Whether all that is due at `t` is still to be done. The run that goes on from here then counts as beginning here.
    is_poised: bool,
}

impl Checkpoint {
    pub fn time(&self) -> f64 {
        self.t
    }

    #[cfg(feature = "studies")]
    pub(crate) fn constants(&self) -> &[f64] {
        &self.constants
    }

    /// The compartments, vars and counts, after any events at that time unless it is poised before them.
    pub fn state(&self) -> &[f64] {
        &self.y
    }
}

fn signature(layout: &Layout, sizes: Sizes) -> u64 {
    let mut hasher = DefaultHasher::new();
    let states = layout.states.iter().map(|state| &state.symbol);
    for symbol in states.chain(layout.params.iter().map(|param| &param.symbol)) {
        symbol.name.hash(&mut hasher);
    }
    let counts = [layout.param_count(), layout.trigger_count, layout.action_count, layout.events.len()];
    (&layout.name, sizes, counts).hash(&mut hasher);
    hasher.finish()
}

impl Run<'_> {
    pub(crate) fn checkpoint(self, given_params: Vec<f64>) -> Checkpoint {
        // The memory is taken over, since a contact matrix among the constants may be most of a run's memory.
        let mut constants = self.machine.memory;
        constants.truncate(self.machine.sizes.constants);
        constants.shrink_to_fit();
        Checkpoint {
            signature: signature(self.machine.layout, self.machine.sizes),
            origin: self.start,
            t: self.t,
            y: self.y,
            given_params,
            constants,
            timeline: self.timeline,
            history: self.machine.history,
            recorder: self.recorder,
            sliding: self.sliding,
            floor: self.floor,
            filled: self.filled,
            is_poised: self.ends_poised,
        }
    }

    /// Stands in for [`Run::begin`]. The parameters must have been written, and initial values are ignored.
    pub(crate) fn resume(&mut self, checkpoint: &Checkpoint, observer: &mut Watch<'_>) -> Result<()> {
        if checkpoint.signature != signature(self.machine.layout, self.machine.sizes) {
            let message =
                format!("the run that is to be continued is not one of `{}`", self.machine.layout.name);
            return Err(Error::new(ErrorKind::Setting, message).with_help("only parameters may differ"));
        }
        self.require_span(checkpoint.t)?;
        let mut params = self.machine.params().to_vec();
        let is_changed = params != checkpoint.given_params;
        for (i, param) in params.iter_mut().enumerate() {
            if *param == checkpoint.given_params[i] {
                *param = checkpoint.constants[i];
            }
        }
        // The interpreter also loads its literals here.
        self.machine.prepare()?;
        self.machine.memory[..checkpoint.constants.len()].copy_from_slice(&checkpoint.constants);
        self.start = if checkpoint.is_poised { checkpoint.t } else { checkpoint.origin };
        self.t = checkpoint.t;
        self.y.clone_from(&checkpoint.y);
        self.timeline.clone_from(&checkpoint.timeline);
        self.machine.set_history(checkpoint.history.clone());
        self.recorder.clone_from(&checkpoint.recorder);
        self.floor = checkpoint.floor;
        self.filled.clone_from(&checkpoint.filled);
        self.sliding.clone_from(&checkpoint.sliding);
        if is_changed {
            self.timeline.change_params(&mut self.machine, self.t, &self.y, &params)?;
            self.stop_sliding(|_| true);
        }
        if !timeline::is_smooth(self.machine.layout) {
            self.reset_stops();
            if checkpoint.is_poised {
                self.sliding.clear();
                self.timeline.set_series(&mut self.machine, self.t);
                self.timeline.set_modes(&mut self.machine, self.t, &self.y);
            }
            if is_changed || checkpoint.is_poised {
                self.timeline.plan(&mut self.machine, self.t, &self.y, self.end)?;
            }
            self.arrive(observer)?;
        }
        observer.instant(&mut self.machine, self.t, &self.y)
    }
}
