//! Particle marginal Metropolis–Hastings (Andrieu, Doucet and Holenstein 2010).
//!
//! It is a random walk in which a filter's estimate stands for the likelihood. Since that estimate is unbiased and is kept for as long
//! as the chain stays, the draws are those of the exact posterior, with any number of particles. The walk's covariance is learnt
//! during the warm-up (Haario, Saksman and Tamminen 2001).

use malaria_core::ErrorKind;
use malaria_engine::{Error, Result};
use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use crate::chains::{Chain, Iteration, Sampler, Schedule};
use crate::filter::Filter;
use crate::prior::Priors;
use crate::variate::standard_normal;

/// The standard deviation of each coordinate, until more is known.
const FIRST_SPREAD: f64 = 0.1;
/// The best step for a normal posterior, in standard deviations times the root of the dimension.
const STEP: f64 = 2.38;
/// Iteration `k` of the warm-up has the weight `FORGETTING / (k + PRIOR_ITERATIONS)` in the covariance, so the way in from the start
/// is forgotten.
const FORGETTING: f64 = 3.0;
const PRIOR_ITERATIONS: f64 = 30.0;
/// In the warm-up, an estimate that has held the chain for this long is replaced, since it was probably lucky.
const LONGEST_STAY_IN_WARMUP: usize = 10;

pub fn sample_by_particles(
    filter: &Filter<'_>,
    priors: &Priors,
    schedule: &Schedule<'_>,
) -> Result<Vec<Chain>> {
    let target = Target { filter, priors, is_cancelled: schedule.is_cancelled };
    schedule.run(&|generator| {
        let mut walk = Walk::start(target, generator)?;
        let mut iteration = 0;
        let sampler: Sampler<'_> = Box::new(move || {
            let has_diverged = walk.step()?;
            if iteration < schedule.warmup {
                walk.adapt(iteration)?;
            }
            iteration += 1;
            Ok(Iteration { values: priors.values(walk.position.as_slice()), has_diverged })
        });
        Ok(sampler)
    })
}

#[derive(Clone, Copy)]
struct Target<'a> {
    filter: &'a Filter<'a>,
    priors: &'a Priors,
    is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl Target<'_> {
    /// An estimate of the logarithm of the posterior's density, up to a constant. Where that is 0, the error is of the kind `Data`.
    fn ln_density(self, position: &[f64], seed: u64) -> Result<f64> {
        let placement = self.priors.place(position);
        let ln_prior = self.priors.ln_density(&placement, &mut vec![0.0; placement.params.len()]);
        let ln_prior =
            ln_prior.ok_or_else(|| Error::new(ErrorKind::Data, "the priors exclude these values"))?;
        let proceed = || {
            if (self.is_cancelled)() {
                Err(Error::new(ErrorKind::Cancelled, "the job was cancelled"))
            } else {
                Ok(())
            }
        };
        Ok(ln_prior + self.filter.ln_likelihood(&placement.params, seed, &proceed)?)
    }
}

struct Walk<'a> {
    target: Target<'a>,
    generator: ChaCha8Rng,
    position: DVector<f64>,
    ln_density: f64,
    /// The number of steps since it last moved.
    stay: usize,
    mean: DVector<f64>,
    covariance: DMatrix<f64>,
    /// The Cholesky factor of that.
    factor: DMatrix<f64>,
}

impl<'a> Walk<'a> {
    /// If no start will do, the error is that of the last, which is all but the model's own values.
    fn start(target: Target<'a>, mut generator: ChaCha8Rng) -> Result<Self> {
        let mut starts = target.priors.starts(&mut generator).into_iter().peekable();
        let (position, ln_density) = loop {
            let position = DVector::from_vec(starts.next().expect("the last start ends the loop"));
            match target.ln_density(position.as_slice(), generator.random()) {
                Ok(ln_density) => break (position, ln_density),
                Err(error) if error.kind() == ErrorKind::Cancelled || starts.peek().is_none() => {
                    return Err(error);
                }
                Err(_) => {}
            }
        };
        let factor = DMatrix::from_diagonal_element(position.len(), position.len(), FIRST_SPREAD);
        Ok(Self {
            target,
            generator,
            mean: position.clone(),
            position,
            ln_density,
            stay: 0,
            covariance: &factor * &factor,
            factor,
        })
    }

    /// Returns whether the proposal was refused because the model cannot be run there.
    fn step(&mut self) -> Result<bool> {
        let dimension = self.position.len();
        let noise = DVector::from_fn(dimension, |_, _| standard_normal(&mut self.generator));
        let proposal = &self.position + &self.factor * noise * (STEP / (dimension as f64).sqrt());
        let threshold = self.ln_density + self.generator.random::<f64>().ln();
        self.stay += 1;
        match self.target.ln_density(proposal.as_slice(), self.generator.random()) {
            Ok(ln_density) if ln_density > threshold => {
                self.position = proposal;
                self.ln_density = ln_density;
                self.stay = 0;
                Ok(false)
            }
            Ok(_) => Ok(false),
            Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
            Err(error) => Ok(error.kind() != ErrorKind::Data),
        }
    }

    fn adapt(&mut self, iteration: usize) -> Result<()> {
        let weight = FORGETTING / (iteration as f64 + PRIOR_ITERATIONS);
        let deviation = &self.position - &self.mean;
        self.mean += &deviation * weight;
        self.covariance = (&self.covariance + &deviation * deviation.transpose() * weight) * (1.0 - weight);
        if let Some(factors) = self.covariance.clone().cholesky() {
            self.factor = factors.unpack();
        }
        if self.stay >= LONGEST_STAY_IN_WARMUP {
            self.stay = 0;
            match self.target.ln_density(self.position.as_slice(), self.generator.random()) {
                Ok(ln_density) => self.ln_density = ln_density,
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(_) => {}
            }
        }
        Ok(())
    }
}
