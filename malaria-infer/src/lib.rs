//! Likelihoods and posteriors of a model that has priors and `observe` lines.
//!
//! | Files, from the bottom | Job |
//! |---|---|
//! | `special`, `density`, `variate`, `formula` | One distribution's density, score and draws, and the formulas of its arguments |
//! | `stream`, `observer`, `likelihood`, `scoring` | The `observe` lines, draws from them, their likelihood on a run, and what a fit needs of it |
//! | `support`, `prior` | The parameters that are sampled |
//! | `chains`, `convergence` | Markov chains on threads, and whether they have mixed |
//! | `sensitivities`, `posterior`, `nuts` | The posterior of the ODE with its gradient, and its sampler |
//! | `weights`, `lineage`, `filter`, `metropolis` | The particle filter, and particle MCMC |
//!
//! This crate is internal and promises nothing. Depend on `malaria`.

mod chains;
mod convergence;
mod density;
mod filter;
mod formula;
mod likelihood;
mod lineage;
mod metropolis;
mod nuts;
mod observer;
mod posterior;
mod prior;
mod scoring;
mod sensitivities;
mod special;
mod stream;
mod support;
mod variate;
mod weights;

pub use chains::{Chain, Schedule, generator};
pub use convergence::Mixing;
pub use filter::{Filter, Filtered};
pub use likelihood::{Likelihood, Record};
pub use metropolis::sample_by_particles;
pub use nuts::sample_by_nuts;
pub use observer::{Observer, Row};
pub use posterior::Posterior;
pub use prior::Priors;
pub use scoring::Scoring;
pub use stream::Stream;
