//! Runs Markov chains on threads, for any sampler.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use malaria_core::ErrorKind;
use malaria_engine::{Result, threads};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

/// How much to sample.
#[derive(Clone, Copy)]
pub struct Schedule<'a> {
    pub chains: usize,
    /// The iterations of each chain that tune the sampler, and are not kept.
    pub warmup: usize,
    /// Those that are kept.
    pub draws: usize,
    pub seed: u64,
    /// 0 for one on each core.
    pub threads: usize,
    /// Hears the number of iterations that are done, and the number in all.
    pub progress: &'a (dyn Fn(u64, u64) + Sync),
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

/// What one chain has kept.
#[derive(Clone, Debug, Default)]
pub struct Chain {
    /// For each draw, the value of each unknown.
    pub draws: Vec<Vec<f64>>,
    /// The number of those whose trajectory diverged.
    pub divergences: usize,
    /// The number at which the chain moved.
    pub moves: usize,
}

/// One iteration of a chain.
pub(crate) struct Iteration {
    pub(crate) values: Vec<f64>,
    pub(crate) has_diverged: bool,
}

/// Does the next iteration of one chain.
pub(crate) type Sampler<'a> = Box<dyn FnMut() -> Result<Iteration> + 'a>;

/// One of the independent streams of random numbers that a seed has.
pub fn generator(seed: u64, stream: u64) -> ChaCha8Rng {
    let mut generator = ChaCha8Rng::seed_from_u64(seed);
    generator.set_stream(stream);
    generator
}

impl Schedule<'_> {
    /// A chain depends only on the seed and its number. If the job is cancelled, the chains are returned as far as they have come.
    pub(crate) fn run<'s>(
        &self,
        start: &(dyn Fn(ChaCha8Rng) -> Result<Sampler<'s>> + Sync),
    ) -> Result<Vec<Chain>> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let thread_count = if self.threads == 0 { cores() } else { self.threads }.min(self.chains);
        let numbers: Vec<usize> = (0..self.chains).collect();
        let shares: Vec<&[usize]> = numbers.chunks(self.chains.div_ceil(thread_count)).collect();
        let shared = Shared { iterations_done: AtomicU64::new(0), must_stop: AtomicBool::new(false) };
        let results = threads::map(&shares, thread_count, &|share| {
            let mut chains = vec![Chain::default(); share.len()];
            let outcome = self.advance(share, start, &mut chains, &shared);
            if outcome.is_err() {
                shared.must_stop.store(true, Ordering::Relaxed);
            }
            match outcome {
                Err(error) if error.kind() != ErrorKind::Cancelled => Err(error),
                _ => Ok(chains),
            }
        });
        Ok(results.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    /// The chains of one thread take turns, so that after an interruption all have about as many draws.
    fn advance<'s>(
        &self,
        numbers: &[usize],
        start: &dyn Fn(ChaCha8Rng) -> Result<Sampler<'s>>,
        chains: &mut [Chain],
        shared: &Shared,
    ) -> Result<()> {
        let samplers = numbers.iter().map(|&number| start(generator(self.seed, number as u64)));
        let mut samplers: Vec<Sampler<'s>> = samplers.collect::<Result<_>>()?;
        let length = self.warmup + self.draws;
        for iteration in 0..length {
            for (sampler, chain) in samplers.iter_mut().zip(&mut *chains) {
                if shared.must_stop.load(Ordering::Relaxed) || (self.is_cancelled)() {
                    shared.must_stop.store(true, Ordering::Relaxed);
                    return Ok(());
                }
                let Iteration { values, has_diverged } = sampler()?;
                if iteration >= self.warmup {
                    chain.divergences += usize::from(has_diverged);
                    chain.moves += usize::from(chain.draws.last() != Some(&values));
                    chain.draws.push(values);
                }
                (self.progress)(
                    shared.iterations_done.fetch_add(1, Ordering::Relaxed) + 1,
                    (length * self.chains) as u64,
                );
            }
        }
        Ok(())
    }
}

struct Shared {
    iterations_done: AtomicU64,
    must_stop: AtomicBool,
}
