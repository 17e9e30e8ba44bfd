//! The closed forms that agree with the numerical values.

use malaria_dsl::Printer;
use malaria_dsl::closed::{self, Given};
use malaria_dsl::graph::Id;
use malaria_runtime::{Analysis, DynamicState, Model};

use crate::load::Loaded;

/// How closely a formula must agree.
const TOLERANCE: f64 = 1e-8;

/// Nodes in parameters and numbers.
#[derive(Default)]
pub(crate) struct Formulas {
    pub(crate) r0: Option<Id>,
    /// The disease-free equilibrium.
    pub(crate) state: Vec<Option<Id>>,
    /// The parameters that must stay 0 for them to hold.
    pub(crate) zeros: Vec<String>,
}

impl Formulas {
    pub(super) fn new(loaded: &mut Loaded, analysis: &Analysis<DynamicState>) -> Self {
        let (layout, n) = (loaded.layout(), loaded.layout().visible_count());
        let mut best = Self { state: vec![None; n], ..Self::default() };
        let Ok(free) = &analysis.disease_free else { return best };
        let (mut params, mut initial) =
            (vec![0.0; layout.param_count()], vec![f64::NAN; layout.state_count()]);
        loaded.model.write_params(&mut params);
        loaded.model.write_initial(&mut initial);
        // A parameter at 0 can change the model's kind: no deaths close it, and no amplitude takes time out.
        for drop_zeros in [false, true] {
            let given = Given { params: &params, initial: Some(&initial), drop_zeros };
            let Some(forms) = closed::derive(&mut loaded.checked, &given) else { continue };
            let printer = Printer::without_lets(&loaded.checked);
            let agrees = |node: Id, want: f64| {
                let got = loaded.checked.graph.evaluate(node, &[], 0.0, &|_, at| params[at])[0];
                (got - want).abs() <= TOLERANCE * want.abs() && !printer.text(node).ends_with('…')
            };
            // A value can agree by chance, so one that does not discredits the rest.
            let mut each = forms.state.iter().zip(free.state().values());
            if !each.all(|(node, &want)| node.is_none_or(|own| agrees(own, want))) {
                continue;
            }
            let r0 = forms.r0.filter(|&node| analysis.r0.as_ref().is_ok_and(|&want| agrees(node, want)));
            let zeros = forms.zeros.iter().map(|&at| loaded.layout().param_name(at)).collect();
            let found = Self { r0, state: forms.state, zeros };
            if found.count() > best.count() {
                best = found;
            }
            if best.r0.is_some() || !params.contains(&0.0) {
                break;
            }
        }
        best
    }

    fn count(&self) -> (bool, usize) {
        (self.r0.is_some(), self.state.iter().flatten().count())
    }
}
