//! From syntax to a checked model. A mistake is recorded and checking goes on with a harmless value, so
//! that independent mistakes are reported together and none sets off others.
//!
//! Each file adds methods to the `Checker`, and calls only those of the rows below it.
//!
//! | Files | Job |
//! |---|---|
//! | `stages` | Runs the stages in order |
//! | `constants`, `declare`, `series`, `define`, `defaults`, `initial`, `equations`, `events`, `columns`, `random`, `lint` | The stages |
//! | `flows`, `recurrence` | Flows and recurrences, which `define` needs too |
//! | `values` | The right-hand sides of declarations |
//! | `expression` | The node of an expression |
//! | `guards`, `populations` | `if`s around subscripts, and `H[i]` |
//! | `places`, `loops` | Subscripts and loop variables |
//! | `affine`, `dates`, `lookup`, `order` | What names and texts stand for, and the order of definitions |
//! | `builtin` | The built-in functions |
//! | `delays` | The lengths of delays, and flows `after` a stay |
//! | `checker`, `scope`, `slices` | The state of the check |

mod affine;
mod builtin;
mod checker;
mod columns;
mod constants;
mod counted_events;
mod dates;
mod declare;
mod defaults;
mod define;
mod delays;
mod equations;
mod events;
mod expression;
mod flows;
mod guards;
mod initial;
mod lint;
mod lookup;
mod loops;
mod order;
mod places;
mod populations;
mod random;
mod reactions;
mod recurrence;
mod scope;
mod series;
mod signs;
mod slices;
mod stages;
#[cfg(test)]
mod strata_tests;
#[cfg(test)]
mod tests;
mod values;

pub(crate) use stages::check;
