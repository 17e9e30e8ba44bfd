//! A model's kernels on numbers with derivatives, behind a `dyn`.

use malaria_core::layout::Kernel;

use crate::kernels::Kernels;
use crate::number::{Dual, Duals, Isa, Plain, Tracked, Tracking};

/// A number with two first derivatives and the mixed second one.
pub(super) type SecondOrder = Dual<Dual>;

/// [`Kernels`] on one kind of number with derivatives.
pub(crate) trait Differentiable<V>: Sync {
    fn call(&self, kernel: Kernel, memory: &mut [V], t: f64, y: &[V], out: &mut [V]);
}

/// First derivatives, in one direction or in all at once.
pub(crate) trait FirstOrder: Differentiable<Dual> + Differentiable<Tracked> {}

impl<K: Kernels> FirstOrder for K {}

impl<K: Kernels> Differentiable<Dual> for K {
    fn call(&self, kernel: Kernel, memory: &mut [Dual], t: f64, y: &[Dual], out: &mut [Dual]) {
        self.evaluate(Duals(Plain), kernel, memory, constant(t), y, out);
    }
}

impl<K: Kernels> Differentiable<Tracked> for K {
    fn call(&self, kernel: Kernel, memory: &mut [Tracked], t: f64, y: &[Tracked], out: &mut [Tracked]) {
        self.evaluate(Tracking, kernel, memory, t.into(), y, out);
    }
}

impl<K: Kernels> Differentiable<SecondOrder> for K {
    fn call(
        &self,
        kernel: Kernel,
        memory: &mut [SecondOrder],
        t: f64,
        y: &[SecondOrder],
        out: &mut [SecondOrder],
    ) {
        let isa = Duals(Duals(Plain));
        self.evaluate(isa, kernel, memory, isa.splat(t), y, out);
    }
}

/// A number whose derivative is 0.
pub(super) fn constant(value: f64) -> Dual {
    Dual { value, slope: 0.0 }
}
