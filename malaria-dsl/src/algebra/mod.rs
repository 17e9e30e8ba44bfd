//! The compiler's computer algebra, on the arithmetic of [`malaria_core::algebra`].
//!
//! | Type | Stands for |
//! |---|---|
//! | [`Monomial`] | Factors with whole powers, which may be negative |
//! | [`Product`] | A number times a monomial |
//! | [`Polynomial`] | A sum of products, multiplied out |
//! | [`Rational`] | A product whose factors are sums, kept by an [`Algebra`] |
//!
//! The first three take any kind of factor. With nodes of the graph as factors (`expansion`) they serve to
//! match the terms of equations. Rationals (`rational`, `read` and `write`) give formulas as compact as a
//! paper's, and use polynomials to tell which sums are equal or divide each other. `univariate` solves them for one
//! unknown.

mod expansion;

mod polynomial;
mod product;
mod rational;
mod read;
mod univariate;
mod write;

pub(crate) use expansion::{MOST_TERMS, expand};
pub(crate) use malaria_core::algebra::Monomial;
pub(crate) use polynomial::Polynomial;
pub(crate) use product::Product;
pub(crate) use rational::{Algebra, Form, Rational};
pub(crate) use univariate::Coefficients;
