//! R0 as the spectral radius of `F V⁻¹` (van den Driessche and Watmough 2002), and type reproduction numbers.

use malaria_core::names::list;

use super::bordered::Bordered;
use super::matrix::{self, Factors, Matrix, Vector};
use super::noise::noise;
use super::perron;
use super::probe::{Arrow, Probe};
use super::refusal::not_applicable;
use crate::error::{Error, Result};
use crate::gradient::Row;

/// The equations of the infected, linearized at a disease-free equilibrium as `F - V`.
pub(super) struct NextGeneration {
    pub(super) r0: f64,
    /// The state of each row and column.
    pub(super) infected: Vec<usize>,
    splitting: Splitting,
    /// The one with the largest R0 first. The infected of a large model are taken as one.
    pub(super) strains: Vec<Strain>,
}

enum Splitting {
    Dense { f: Matrix, v: Matrix },
    Sparse { f: Bordered, v: Bordered },
}

/// A set of infected compartments that all lead to each other, by way of new infections.
pub(super) struct Strain {
    pub(super) states: Vec<usize>,
    pub(super) r0: f64,
}

/// `x` and `w` with `F x = R0 V x` and `wᵀF = R0 wᵀV`.
pub(super) struct Eigenvectors {
    pub(super) right: Vec<f64>,
    pub(super) left: Vec<f64>,
    /// `wᵀV x`.
    pub(super) normalization: f64,
}

/// Why R0 has no one pair of eigenvectors.
pub(super) enum Degeneracy {
    Tie,
    Singular,
}

impl NextGeneration {
    pub(super) fn at(probe: &mut Probe<'_>, y: &[f64]) -> Result<Self> {
        let infected = probe.infected_states();
        let splitting = if probe.is_large() {
            Splitting::sparse(probe, y, &infected)?
        } else {
            Splitting::dense(probe, y, &infected)?
        };
        let name = |i: usize| probe.layout.state_name(infected[i]);
        if let Some((i, j)) = splitting.wrong_sign() {
            return Err(not_applicable(
                format!("R0 does not apply: more of `{}` makes a flow into `{}` negative", name(j), name(i)),
                "look for a negative parameter, or a flux that does not vanish with its source",
            ));
        }
        let strains = splitting.strains(&infected)?.map_err(|state| endless_infection(probe, state))?;
        Ok(Self { r0: largest_r0(&strains), infected, splitting, strains })
    }

    /// The cases among some infected states that one of them causes, directly or by way of any others (Roberts and
    /// Heesterbeek 2003). It is R0 with the new infections of the other states counted as transitions.
    pub(super) fn type_number(&self, probe: &Probe<'_>, types: &[usize]) -> Result<f64> {
        require_new_infections(probe, types)?;
        let is_counted: Vec<bool> =
            self.infected.iter().map(|state| types.binary_search(state).is_ok()).collect();
        let strains = self.splitting.counting_only(&is_counted).strains(&self.infected)?;
        strains.map(|strains| largest_r0(&strains)).map_err(|_| others_sustain())
    }

    /// `F` and `V`, unless the model is large.
    #[cfg(feature = "dynamic")]
    pub(super) fn dense(&self) -> Option<[&Matrix; 2]> {
        match &self.splitting {
            Splitting::Dense { f, v } => Some([f, v]),
            Splitting::Sparse { .. } => None,
        }
    }

    pub(super) fn eigenvectors(&self) -> Result<Eigenvectors, Degeneracy> {
        if self.strains.get(1).is_some_and(|runner_up| runner_up.r0 >= self.r0 * (1.0 - 1e-12)) {
            return Err(Degeneracy::Tie);
        }
        match &self.splitting {
            Splitting::Dense { f, v } => dense_eigenvectors(f, v, self.r0).ok_or(Degeneracy::Singular),
            Splitting::Sparse { f, v } => sparse_eigenvectors(f, v, self.r0),
        }
    }
}

impl Splitting {
    fn dense(probe: &mut Probe<'_>, y: &[f64], infected: &[usize]) -> Result<Self> {
        let jacobian = probe.jacobian(y, infected)?;
        let entering = probe.new_infections(y, infected);
        let relayed = probe.relayed_infections(y, infected);
        let rounding = (entering.abs() + relayed.abs()) * 1e-14;
        let without_rounding = |sum: Matrix| {
            sum.zip_map(&rounding, |entry, error| if entry.abs() <= error { 0.0 } else { entry })
        };
        let f = without_rounding(&entering + relayed);
        let mut v = without_rounding(&f - jacobian);
        for j in relay_sources(probe, infected) {
            if entering.column(j).amax() == 0.0 && v.column(j).amax() == 0.0 {
                v[(j, j)] = 1.0;
            }
        }
        Ok(Self::Dense { f, v })
    }

    fn sparse(probe: &mut Probe<'_>, y: &[f64], infected: &[usize]) -> Result<Self> {
        // Only the whole Jacobian shows an infinite slope.
        probe.sparse_jacobian(y, infected)?;
        let tests: [fn(&Arrow) -> bool; 3] =
            [|arrow| arrow.infects, Arrow::is_in_f, |arrow| !arrow.is_in_f()];
        let [entering, f, mut v] = probe.sparse_flow_jacobians(y, infected, tests);
        for (_, entry) in v.rows.iter_mut().flatten() {
            *entry = -*entry;
        }
        let weights: Vec<f64> = (0..infected.len()).map(|row| 1.0 + noise(0, row)).collect();
        let infections_caused = entering.transposed_times(&weights);
        let transitions_caused = v.transposed_times(&weights);
        for j in relay_sources(probe, infected) {
            if infections_caused[j] == 0.0 && transitions_caused[j] == 0.0 && v.diagonal(j) == 0.0 {
                v.rows[j].push((j, 1.0));
            }
        }
        Ok(Self::Sparse { f, v })
    }

    /// A negative entry of `F`, or a positive one of `V` off its diagonal. In a row that reads a sum, the entries that
    /// are written out are only a part.
    fn wrong_sign(&self) -> Option<(usize, usize)> {
        match self {
            Self::Dense { f, v } => {
                matrix::positions(f.nrows()).find(|&(i, j)| f[(i, j)] < 0.0 || i != j && v[(i, j)] > 0.0)
            }
            Self::Sparse { f, v } => (0..f.size()).find_map(|i| {
                let is_whole = |row: &Row| row.iter().all(|&(j, _)| j < f.size());
                let in_f = f.rows[i].iter().find(|&&(_, entry)| entry < 0.0).filter(|_| is_whole(&f.rows[i]));
                let in_v = v.rows[i].iter().find(|&&(j, entry)| i != j && entry > 0.0);
                in_f.or(in_v.filter(|_| is_whole(&v.rows[i]))).map(|&(j, _)| (i, j))
            }),
        }
    }

    /// The same equations, with the rows of `F` that are not counted moved to `V`.
    fn counting_only(&self, is_counted: &[bool]) -> Self {
        match self {
            Self::Dense { f, v } => {
                let counted = f.map_with_location(|i, _, entry| if is_counted[i] { entry } else { 0.0 });
                Self::Dense { v: v - (f - &counted), f: counted }
            }
            Self::Sparse { f, v } => {
                let rows_of_f = |counted: bool| {
                    let row =
                        |i: usize| if is_counted[i] == counted { f.rows[i].clone() } else { Row::new() };
                    Bordered::new((0..f.size()).map(row).collect(), f.sums.clone())
                };
                Self::Sparse { f: rows_of_f(true), v: v.scaled_minus(1.0, &rows_of_f(false)) }
            }
        }
    }

    /// The strains with an R0 above 0, the largest first, or else a state in which infection never ends.
    fn strains(&self, infected: &[usize]) -> Result<Result<Vec<Strain>, usize>> {
        let mut strains = Vec::new();
        match self {
            Self::Dense { f, v } => {
                for block in matrix::blocks(&(f + v.abs())) {
                    let states: Vec<usize> = block.iter().map(|&i| infected[i]).collect();
                    let generation = match matrix::m_matrix_inverse(matrix::part(v, &block)) {
                        Ok(residence_times) => matrix::part(f, &block) * residence_times,
                        Err(i) => return Ok(Err(states[i])),
                    };
                    if !matrix::is_finite(&generation) {
                        return Err(not_applicable(
                            "R0 is too large to hold in a number",
                            "check the parameters",
                        ));
                    }
                    strains.push(Strain { states, r0: matrix::spectral_radius(&generation) });
                }
            }
            Self::Sparse { f, v } => match perron::spectral_radius(f, v)? {
                Ok(r0) => strains.push(Strain { states: infected.to_vec(), r0 }),
                Err(i) => return Ok(Err(infected[i])),
            },
        }
        strains.retain(|strain| strain.r0 > 0.0);
        strains.sort_by(|a, b| b.r0.total_cmp(&a.r0));
        Ok(Ok(strains))
    }
}

/// An error unless a new infection enters one of some states, which are in order.
pub(super) fn require_new_infections(probe: &Probe<'_>, types: &[usize]) -> Result<()> {
    if probe.arrows.iter().any(|arrow| arrow.is_in_f() && types.binary_search(&arrow.to).is_ok()) {
        return Ok(());
    }
    let names = list(types.iter().map(|&state| probe.layout.state_name(state)));
    Err(not_applicable(
        format!("there is no type reproduction number: no new infection enters {names}"),
        "name a compartment that infection leads into, or a whole population",
    ))
}

pub(super) fn others_sustain() -> Error {
    not_applicable(
        "there is no type reproduction number: the other types sustain the disease alone",
        "control of these types cannot end it; name more of them",
    )
}

fn largest_r0(strains: &[Strain]) -> f64 {
    strains.first().map_or(0.0, |strain| strain.r0)
}

/// The columns of the compartments that a delayed flux empties. Where such a one has no other exit and infects no one,
/// `V` is singular, but any rate of exit gives the same R0.
fn relay_sources(probe: &Probe<'_>, infected: &[usize]) -> Vec<usize> {
    let relays = probe.arrows.iter().filter(|arrow| arrow.relays);
    relays.filter_map(|arrow| infected.binary_search(&arrow.from).ok()).collect()
}

fn dense_eigenvectors(f: &Matrix, v: &Matrix, r0: f64) -> Option<Eigenvectors> {
    let pencil = v * (r0 * (1.0 + 1e-13)) - f;
    let eigenvector = |pencil: Matrix, v: &Matrix| {
        let factors = Factors::new(pencil);
        let times_v = |x: &[f64]| (v * Vector::from_column_slice(x)).as_slice().to_vec();
        matrix::inverse_iteration(&|right| factors.solve(right), &times_v, vec![1.0; v.nrows()])
    };
    let left = eigenvector(pencil.transpose(), &v.transpose())?;
    let right = eigenvector(pencil, v)?;
    let normalization = Vector::from_column_slice(&left).dot(&(v * Vector::from_column_slice(&right)));
    Some(Eigenvectors { right, left, normalization })
}

fn sparse_eigenvectors(f: &Bordered, v: &Bordered, r0: f64) -> Result<Eigenvectors, Degeneracy> {
    let pencil = v.scaled_minus(r0 * (1.0 + 1e-11), f);
    let (Ok(factors), Ok(transposed)) = (pencil.factor(), pencil.factor_transposed()) else {
        return Err(Degeneracy::Singular);
    };
    let start = |seed: usize| (0..f.size()).map(|row| 0.1 + noise(seed, row)).collect();
    let right_from = |seed: usize| {
        matrix::inverse_iteration(&|right| factors.solve(right), &|x| v.times(x), start(seed))
            .ok_or(Degeneracy::Singular)
    };
    let right = right_from(0)?;
    // At a tie, the result depends on the start.
    if right.iter().zip(right_from(1)?).any(|(first, second)| (first - second).abs() > 1e-7) {
        return Err(Degeneracy::Tie);
    }
    let left =
        matrix::inverse_iteration(&|right| transposed.solve(right), &|w| v.transposed_times(w), start(0));
    let left = left.ok_or(Degeneracy::Singular)?;
    let normalization = left.iter().zip(v.times(&right)).map(|(left, right)| left * right).sum();
    Ok(Eigenvectors { right, left, normalization })
}

fn endless_infection(probe: &Probe<'_>, state: usize) -> Error {
    let name = probe.layout.state_name(state);
    if probe.arrows.iter().any(|arrow| arrow.relays && arrow.from == state) {
        return not_applicable(
            format!(
                "R0 cannot be found: only a delayed flux leaves `{name}`, which hides how long infection lasts"
            ),
            format!("write it as a stay, as in `{name} -> R after tau`"),
        );
    }
    not_applicable(
        format!("R0 does not apply: infection in `{name}` never ends, so the matrix V is singular"),
        format!("give `{name}` a way out, by recovery or death, or take it off the `infected` line"),
    )
}
