//! Takes values at the stages of a step to the eigenmodes of its tableau, and back.

use super::complexes::{Complexes, LANES};
use super::tableau::Tableau;
use crate::number::{Isa, Plain};

/// Room for the stages of the largest tableau, in two vectors.
const MOST_STAGES: usize = 2 * LANES;

pub(super) struct Eigenbasis {
    /// The eigenvalues, the real one first. Lanes past the last repeat the first.
    pub(super) eigenvalues: Complexes,
    /// For each stage, its weight in each eigenmode.
    from_stages: Vec<Complexes>,
    /// For each eigenmode, the weights of its real and its imaginary part in each stage.
    to_stages: Vec<[[f64; MOST_STAGES]; 2]>,
}

impl Eigenbasis {
    pub(super) fn new(tableau: &Tableau) -> Self {
        let modes = &tableau.eigenmodes;
        let eigenvalues = Complexes::from_lanes(|lane| modes.get(lane).unwrap_or(&modes[0]).eigenvalue);
        let weights_of = |stage: usize| {
            Complexes::from_lanes(|lane| {
                modes.get(lane).map(|mode| mode.from_stages[stage]).unwrap_or_default()
            })
        };
        let mut to_stages = vec![[[0.0; MOST_STAGES]; 2]; modes.len()];
        for ([of_real, of_imaginary], mode) in to_stages.iter_mut().zip(modes) {
            for (stage, weight) in mode.to_stages.iter().enumerate() {
                of_real[stage] = weight.re;
                of_imaginary[stage] = -weight.im;
            }
        }
        Self { eigenvalues, from_stages: (0..tableau.nodes.len()).map(weights_of).collect(), to_stages }
    }

    pub(super) fn mode_count(&self) -> usize {
        self.to_stages.len()
    }

    /// Takes a list of states for each stage, and writes each state's amplitudes.
    pub(super) fn analyse(&self, stages: &[Vec<f64>], amplitudes: &mut [Complexes]) {
        Plain.enter_vectors(
            #[inline(always)]
            || match stages.len() {
                3 => self.analyse_stages::<3>(stages, amplitudes),
                5 => self.analyse_stages::<5>(stages, amplitudes),
                _ => self.analyse_stages::<7>(stages, amplitudes),
            },
        );
    }

    /// The reverse.
    pub(super) fn synthesise(&self, amplitudes: &[Complexes], stages: &mut [Vec<f64>]) {
        Plain.enter_vectors(
            #[inline(always)]
            || match stages.len() {
                3 => self.synthesise_stages::<3>(amplitudes, stages),
                5 => self.synthesise_stages::<5>(amplitudes, stages),
                _ => self.synthesise_stages::<7>(amplitudes, stages),
            },
        );
    }

    #[inline(always)]
    fn analyse_stages<const STAGES: usize>(&self, stages: &[Vec<f64>], amplitudes: &mut [Complexes]) {
        let stages: [&[f64]; STAGES] = std::array::from_fn(|stage| &stages[stage][..amplitudes.len()]);
        let weights = &self.from_stages[..STAGES];
        for (state, amplitude) in amplitudes.iter_mut().enumerate() {
            let mut sum = Complexes::default();
            for (values, weight) in stages.iter().zip(weights) {
                sum = sum.plus_multiple(values[state], weight);
            }
            *amplitude = sum;
        }
    }

    #[inline(always)]
    fn synthesise_stages<const STAGES: usize>(&self, amplitudes: &[Complexes], stages: &mut [Vec<f64>]) {
        let mut lists = stages.iter_mut().map(|values| &mut values[..amplitudes.len()]);
        let mut stages: [&mut [f64]; STAGES] = std::array::from_fn(|_| lists.next().unwrap_or_default());
        let weights = &self.to_stages[..STAGES.div_ceil(2)];
        for (state, amplitude) in amplitudes.iter().enumerate() {
            let mut sums = [0.0; MOST_STAGES];
            for (lane, [of_real, of_imaginary]) in weights.iter().enumerate() {
                for (stage, sum) in sums.iter_mut().enumerate() {
                    *sum += amplitude.re[lane] * of_real[stage] + amplitude.im[lane] * of_imaginary[stage];
                }
            }
            for (values, sum) in stages.iter_mut().zip(sums) {
                values[state] = sum;
            }
        }
    }
}
