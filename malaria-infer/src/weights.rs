//! The weight of each particle, given the observations of one time.
//!
//! Particles are whole numbers, and after resampling many are alike in all that is observed. The densities are therefore worked out
//! once for each *class* of such particles.

use malaria_core::ErrorKind;
use malaria_core::names::brief;
use malaria_engine::{Error, Result};

use crate::density::Law;
use crate::formula::Evaluator;
use crate::likelihood::{Likelihood, Reading};

const SLOT_BITS: u32 = 11;
/// An odd number near 2⁶⁴ over the golden ratio, whose multiples spread well.
const MIXER: u64 = 0x9E37_79B9_7F4A_7C15;

#[derive(Default)]
pub(crate) struct Weights {
    /// Each particle's, as a share of the greatest.
    pub(crate) relative: Vec<f64>,
    /// Their sum.
    pub(crate) total: f64,
    /// The logarithm of the greatest.
    ln_greatest: f64,
    /// The first observation at which a particle's distribution had invalid arguments, which gave it no weight.
    pub(crate) first_invalid: Option<Error>,
    evaluator: Evaluator,
    /// Each input that differs between particles, over all of them, one after another.
    inputs: Vec<f64>,
    class_of: Vec<usize>,
    /// A particle of each class.
    members: Vec<usize>,
}

impl Weights {
    /// `cell` gives one cell of the sampling over all `count` particles. An error names the record after which none has any weight.
    pub(crate) fn weigh<'c>(
        &mut self,
        likelihood: &Likelihood,
        records: &[usize],
        count: usize,
        cell: impl Fn(usize) -> &'c [f64],
        params: &[f64],
    ) -> Result<()> {
        self.inputs.clear();
        for &reading in records.iter().flat_map(|&record| &likelihood.readings[record]) {
            match reading {
                Reading::Known(_) | Reading::Param(_) => {}
                Reading::Cell(position) => self.inputs.extend_from_slice(cell(position)),
                Reading::Change { end, start } => {
                    self.inputs.extend(cell(end).iter().zip(cell(start)).map(|(end, start)| end - start))
                }
            }
        }
        self.classify(count);

        let mut of_class = vec![0.0; self.members.len()];
        for &record in records {
            let stream = &likelihood.streams[likelihood.records[record].stream];
            let value = likelihood.records[record].value;
            for (ln_weight, &member) in of_class.iter_mut().zip(&self.members) {
                let arguments = likelihood.arguments(
                    record,
                    &mut self.evaluator,
                    |position| cell(position)[member],
                    params,
                );
                *ln_weight += match Law::new(stream.distribution, arguments).map(|law| law.ln_density(value))
                {
                    Ok(ln_density) if ln_density < f64::INFINITY => ln_density,
                    Ok(_) => {
                        return Err(likelihood.error(
                            record,
                            ErrorKind::NotFinite,
                            "a particle has no finite density",
                        ));
                    }
                    Err(fault) => {
                        self.first_invalid
                            .get_or_insert_with(|| likelihood.error(record, ErrorKind::NotFinite, &fault));
                        f64::NEG_INFINITY
                    }
                };
            }
            self.ln_greatest = of_class.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            if self.ln_greatest == f64::NEG_INFINITY {
                let law = likelihood.law(
                    record,
                    likelihood.arguments(record, &mut self.evaluator, |position| cell(position)[0], params),
                )?;
                let fault = format!(
                    "the filter collapses: none of its {count} particles can produce {}; the first gives {law}",
                    brief(value)
                );
                let help = "check the value; otherwise use more particles, values that fit better, or a distribution with wider tails";
                return Err(likelihood.error(record, ErrorKind::Data, &fault).with_help(help));
            }
        }

        for weight in &mut of_class {
            *weight = (*weight - self.ln_greatest).exp();
        }
        self.relative.clear();
        self.relative.extend(self.class_of.iter().map(|&class| of_class[class]));
        self.total = self.relative.iter().sum();
        Ok(())
    }

    /// A particle joins the last class with its hash if their inputs are the same. So a class may occur twice, which costs only time.
    fn classify(&mut self, count: usize) {
        let mut class_in_slot = [u32::MAX; 1 << SLOT_BITS];
        let inputs: Vec<&[f64]> = self.inputs.chunks_exact(count).collect();
        self.members.clear();
        self.class_of.clear();
        for particle in 0..count {
            let hash = inputs.iter().fold(0, |hash: u64, input| {
                (hash.rotate_left(29) ^ input[particle].to_bits().rotate_left(24)).wrapping_mul(MIXER)
            });
            let class = &mut class_in_slot[(hash >> (u64::BITS - SLOT_BITS)) as usize];
            let is_alike = |&member: &usize| inputs.iter().all(|input| input[member] == input[particle]);
            if !self.members.get(*class as usize).is_some_and(is_alike) {
                *class = self.members.len() as u32;
                self.members.push(particle);
            }
            self.class_of.push(*class as usize);
        }
    }

    /// The logarithm of the mean weight, which estimates the likelihood of these observations given those before.
    pub(crate) fn ln_mean(&self) -> f64 {
        self.ln_greatest + (self.total / self.relative.len() as f64).ln()
    }

    /// The number of equal weights that would be as informative.
    pub(crate) fn effective_count(&self) -> f64 {
        self.total * self.total / self.relative.iter().map(|weight| weight * weight).sum::<f64>()
    }

    /// Systematic resampling: particle `k` descends from the one whose stretch of the cumulative weights holds `(k + offset) / n` of
    /// the total. `offset` is uniform from 0 to 1.
    pub(crate) fn choose_ancestors(&self, offset: f64, ancestors: &mut Vec<usize>) {
        let count = self.relative.len();
        let per_weight = count as f64 / self.total;
        // Each particle marks where its offspring begin. One that has none is overwritten by the next, so no branch is needed.
        ancestors.clear();
        ancestors.resize(count + 1, 0);
        let last_with_weight = self.relative.iter().rposition(|&weight| weight > 0.0).unwrap_or(0);
        let mut cumulative = 0.0;
        for (particle, weight) in self.relative[..=last_with_weight].iter().enumerate() {
            let first_offspring = (cumulative * per_weight + (1.0 - offset).next_down()) as u32;
            ancestors[count.min(first_offspring as usize)] = particle;
            cumulative += weight;
        }
        ancestors.truncate(count);
        let mut latest = 0;
        for ancestor in ancestors {
            latest = latest.max(*ancestor);
            *ancestor = latest;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_particle_has_offspring_in_proportion_to_its_weight() {
        let weights = Weights {
            relative: vec![0.0, 0.0, 0.25, 0.0, 1.0, 0.35, 0.0, 0.0],
            total: 1.6,
            ..Weights::default()
        };
        let mut offspring = [0; 8];
        let mut ancestors = Vec::new();
        for offset in 0..100 {
            weights.choose_ancestors((f64::from(offset) + 0.5) / 100.0, &mut ancestors);
            for &ancestor in &ancestors {
                offspring[ancestor] += 1;
            }
        }
        assert_eq!(offspring, [0, 0, 125, 0, 500, 175, 0, 0]);
    }
}
