//! A model's module: which functions stand under each heading, and what the reader is told about them.

use malaria_core::layout::{Kernel, Transform};
use malaria_core::topology::Topology;

use super::code::Code;
use super::description::ToRust;
use super::function::Writer;
use super::labels::Labels;
use super::memory::Memory;
use super::nsfd;
use super::part::Part;
use super::plumbing::{Locations, Plumbing};
use super::signature::Function;
use super::types::Types;
use crate::program::{Program, Routine};
use crate::{Model, Report, Source};

/// The code that the macros compile, but for the line numbers in messages.
pub fn expand(source: &Source) -> Result<String, Report> {
    let (model, program) = crate::compile(source)?;
    Ok(crate::with_stack(|| Module::new(&model, &program, Locations::Omitted).text("::malaria_runtime")))
}

/// One part of that code, with its heading.
pub fn expand_part(source: &Source, part: Part) -> Result<String, Report> {
    let (model, program) = crate::compile(source)?;
    Ok(crate::with_stack(|| {
        Module::new(&model, &program, Locations::Omitted).parts.swap_remove(part as usize).into_text()
    }))
}

pub(super) struct Module {
    name: String,
    /// The two structs, as a list for `use`.
    exports: String,
    /// In the order of [`Part::ALL`].
    parts: Vec<Code>,
}

impl Module {
    pub(super) fn new(model: &Model, program: &Program, locations: Locations) -> Self {
        let memory = Memory::new(model, program);
        let types = Types::new(&program.layout);
        let writer = Writer { program, memory: &memory, labels: Labels::new(&program.layout) };
        let mut contents = Contents { writer, plumbing: Plumbing::default(), code: Code::default() };
        let mut parts = Vec::new();
        for &part in Part::ALL {
            contents.code.verbatim(&format!("// {:=<100}", format!("===== {} ", part.heading())));
            contents.write(part, &types, locations);
            parts.push(std::mem::take(&mut contents.code));
        }
        Self {
            name: format!("__malaria_{}", program.layout.name),
            exports: format!("{}, {}", types.params.name, types.state.name),
            parts,
        }
    }

    /// `runtime` is the path of the runtime crate.
    pub(super) fn text(&self, runtime: &str) -> String {
        let mut code = Code::default();
        code.verbatim(GUIDE);
        code.blank();
        code.line("#[allow(unused_imports, unreachable_pub)]");
        code.line(&format!("pub use {}::types::{{{}}};", self.name, self.exports));
        code.blank();
        code.verbatim(ALLOWED_LINTS);
        code.block(&format!("mod {}", self.name), |code| {
            code.line(&format!("use {runtime}::__private as rt;"));
            code.line("use self::rt::vocabulary::*;");
            for part in &self.parts {
                code.blank();
                code.append(part);
            }
        });
        code.into_text()
    }
}

const GUIDE: &str = "\
// `V` is one number, a vector of lanes, or a number with its derivative. `isa` is the instruction set for it.
// `load!` and `store!` copy named numbers from and to a slice, and `view!` borrows named arrays from one.
// `#[arithmetic]` turns each literal into a `V`. With `fused`, `a + b * c` is rounded once where the processor can.
// `share(a, b)` is `a / b`, but 0 where both are 0. A condition is 1 where it holds, and else 0.";

const ALLOWED_LINTS: &str = "#[allow(nonstandard_style, unused, unreachable_pub, missing_copy_implementations, clippy::all, clippy::pedantic)]";

const NSFD_FORMULA: &str = "In this order, `y_next = (y + φ P) / (1 + φ d)`, with top and bottom divided by `φ`. \
    `P` is the inflow and `d` the sum of the exit rates. Rates are taken at the old state, and an inflow from an \
    earlier compartment draws on that compartment's new value.";

const NO_CLOSED_FORM: &str =
    "No closed form is generated for this model. The analysis finds the value numerically.";

/// The writing of the parts, one after another.
struct Contents<'a> {
    writer: Writer<'a>,
    plumbing: Plumbing,
    /// The part at hand.
    code: Code,
}

impl Contents<'_> {
    fn write(&mut self, part: Part, types: &Types<'_>, locations: Locations) {
        match part {
            Part::Rhs => self.kernels(&[Kernel::Rhs], "The model has no equations."),
            Part::Nsfd => self.nsfd_update(),
            Part::Denominator => self.denominator(),
            Part::Rates => self.kernels(&[Kernel::Rates, Kernel::Chance], "The model has no flows."),
            Part::Dfe => self.kernels(&[Kernel::DiseaseFree, Kernel::ClosedFormsHold], NO_CLOSED_FORM),
            Part::DfeJacobian => self.kernels(&[Kernel::DiseaseFreeJacobian], NO_CLOSED_FORM),
            Part::R0 => self.kernels(&[Kernel::R0], NO_CLOSED_FORM),
            Part::Dtm => self.transform(Transform::Solution),
            Part::Constants => self.kernels(&[Kernel::Prepare, Kernel::Refresh], "The model needs none."),
            Part::Jacobian => {
                self.kernels(&[Kernel::Jacobian, Kernel::Tangent], "The model has no equations.")
            }
            Part::Initial => self.kernels(&[Kernel::Initial], "The model has no state."),
            Part::Events => {
                self.kernels(&[Kernel::Switches, Kernel::Triggers, Kernel::Actions], "The model has none.");
                self.transform(Transform::Switches);
            }
            Part::Delays => {
                self.kernels(&[Kernel::DelayedRhs, Kernel::Delayed, Kernel::Lags], "The model has none.")
            }
            Part::Outputs => self.kernels(&[Kernel::Quantities], "The model has none that changes in a run."),
            Part::Types => {
                self.code.blank();
                types.write(&mut self.code);
            }
            Part::Plumbing => {
                self.writer.labels.declare(&mut self.code);
                self.code.blank();
                self.plumbing.write(&mut self.code, self.writer.program, self.writer.memory, locations);
            }
        }
    }

    /// Those of the kernels that the model has, or a note if it has none of them.
    fn kernels(&mut self, kernels: &[Kernel], if_missing: &str) {
        let program = self.writer.program;
        let routine_of =
            |&kernel: &Kernel| Some((kernel, program.kernel(kernel).filter(|routine| !routine.is_empty())?));
        let routines: Vec<(Kernel, &Routine)> = kernels.iter().filter_map(routine_of).collect();
        if routines.is_empty() {
            self.note(if_missing);
        }
        for (kernel, routine) in routines {
            let (name, doc) = describe(kernel);
            let function = self.writer.kernel(name, kernel, routine);
            let call = match routine.has_long_loop() && kernel.is_called_at_each_step() {
                true => format!("isa.enter_vectors(#[inline(always)] || {})", function.call),
                false => function.call.clone(),
            };
            self.plumbing.kernel_arms.push(format!("{} => {call}", kernel.to_rust()));
            self.function(name, &(doc.to_owned() + &self.legend(kernel)), function);
        }
    }

    /// What each numbered switch or delayed quantity stands for.
    fn legend(&self, kernel: Kernel) -> String {
        if kernel == Kernel::Delayed {
            let delays = (1..).zip(&self.writer.program.layout.delays);
            return delays
                .map(|(number, delay)| format!("\nQuantity {number} is for `{}`.", delay.text))
                .collect();
        }
        let switches = self.writer.program.layout.switches.iter().filter(|_| kernel == Kernel::Switches);
        (1..)
            .zip(switches)
            .map(|(number, switch)| format!("\nSwitch {number} is `{}`.", switch.text))
            .collect()
    }

    fn transform(&mut self, transform: Transform) {
        let Some(routine) = self.writer.program.transform(transform).filter(|routine| !routine.is_empty())
        else {
            return;
        };
        let (name, doc) = match transform {
            Transform::Solution => (
                "dtm_recurrence",
                "The Taylor coefficients `Y[k]` of the solution, from the state in `Y[0]`: \
                 `Y[k + 1] = F[k] / (k + 1)`, where `F` is the transform of the right-hand side.\n\
                 `x_0` and `x_k` are coefficients 0 and `k` of `x`. `a_conv_b` is `Σ a[j] b[k - j]` over \
                 `0 < j < k`, so a product has `a_conv_b + a_0 b[k] + b_0 a[k]`. `inverse(isa, n)` is `1 / n`.",
            ),
            Transform::Switches => {
                ("switch_series", "The Taylor coefficients of the switches, from those of the state.")
            }
        };
        let function = self.writer.transform(name, routine);
        self.plumbing.transform_arms.push(format!("{} => {}", transform.to_rust(), function.call));
        self.function(name, doc, function);
    }

    fn nsfd_update(&mut self) {
        match nsfd::update(self.writer.program, self.writer.memory) {
            Some(function) => {
                self.plumbing.nsfd_call = Some(function.call.clone());
                self.function("nsfd_update", NSFD_FORMULA, function);
            }
            None => self.note(&format!(
                "{NSFD_FORMULA}\nWith strata or many compartments, the runtime applies this formula in a loop over \
                 the flows, whose rates are in `flow_rates`."
            )),
        }
    }

    fn denominator(&mut self) {
        let layout = &self.writer.program.layout;
        let mut note =
            "`φ = (exp(μ h) - 1) / μ` for the step `h`, or `h` where `μ` is 0. The runtime takes one `μ` \
            for each set of compartments that flows join: the least of their exit rates."
                .to_owned();
        if layout.states.iter().all(|state| state.symbol.indices.is_empty()) {
            let mut members = vec![Vec::new(); layout.state_count()];
            for (position, first) in Topology::new(layout).groups().into_iter().enumerate() {
                members[first].push(format!("{}_exit_rate", layout.state_name(position)));
            }
            for rates in members.iter().filter(|rates| rates.len() > 1) {
                note += &format!("\n`μ = min({})`", rates.join(", "));
            }
        }
        self.note(&note);
        self.kernels(&[Kernel::Exits, Kernel::Denominators], "The model has no state.");
    }

    fn function(&mut self, name: &'static str, doc: &str, function: Function) {
        self.code.blank();
        self.code.comment("///", doc);
        self.code.append(&function.code);
        self.plumbing.tables.push((name, function.tables));
    }

    fn note(&mut self, prose: &str) {
        self.code.blank();
        self.code.comment("//", prose);
    }
}

/// The name of a kernel's function, and its doc comment.
fn describe(kernel: Kernel) -> (&'static str, &'static str) {
    match kernel {
        Kernel::Prepare => ("prepare", "What depends on the parameters alone, computed once for a run."),
        Kernel::Refresh => {
            ("refresh", "What also depends on data or on switches, computed at each knot or switch.")
        }
        Kernel::Initial => {
            ("initial_values", "Fills in each value that is not given, which is marked by NaN.")
        }
        Kernel::Rhs => ("rhs", "The derivative in time of each state."),
        Kernel::DelayedRhs => {
            ("rhs_with_history", "The derivative in time of each state, from the past values.")
        }
        Kernel::Delayed => ("delayed_quantities", "The present values, which the run keeps as its history."),
        Kernel::Lags => (
            "lags",
            "How far back each is read, and for a stay the entry and the exit rate before the start.",
        ),
        Kernel::Rates => {
            ("flow_rates", "Each flow's rate for one member of its source, or its flux if it has no source.")
        }
        Kernel::Chance => (
            "counts_and_noise",
            "For a stochastic run: what some events of the flows add to each count, and the noise of each flow.",
        ),
        Kernel::Exits => ("constant_exit_rates", "Each compartment's sum of constant rates to the outside."),
        Kernel::Denominators => {
            ("declared_denominators", "The model's `denominator`s, which take the place of that `φ`.")
        }
        Kernel::Tangent => ("tangent", "The change of the right-hand side along the direction `delta`."),
        Kernel::Jacobian => ("jacobian", "`dX_by_Y` is `∂(dX/dt)/∂Y`. The other entries are 0."),
        Kernel::Switches => {
            ("switch_functions", "The mode of a switch is the sign, or the floor, of its function.")
        }
        Kernel::Triggers => {
            ("event_triggers", "The times and conditions of the events, which are numbered as declared.")
        }
        Kernel::Actions => ("event_values", "The values that the events assign or move."),
        Kernel::Quantities => ("outputs", "The named quantities that change in a run."),
        Kernel::ClosedFormsHold => (
            "closed_form_conditions",
            "Whether the closed forms of the equilibrium, its Jacobian and R0 hold. If not, the analysis is numerical.",
        ),
        Kernel::DiseaseFree => {
            ("disease_free", "The equilibrium at which every infected compartment is empty.")
        }
        Kernel::DiseaseFreeJacobian => (
            "disease_free_jacobian",
            "`dX_by_Y` is `∂(dX/dt)/∂Y` at that equilibrium. The other entries are 0.",
        ),
        Kernel::R0 => {
            ("r0", "The spectral radius of the next-generation matrix (van den Driessche and Watmough).")
        }
    }
}
