//! Judging one engine's records against another's. Nothing here knows of engines.

mod frames;
mod matching;
mod outcomes;
mod pairing;
mod statistics;
mod summary;

pub(crate) use matching::Matching;
pub(crate) use outcomes::{OutcomeErrors, OutcomeFloor};
pub use pairing::{Pair, Pairing};
pub use statistics::{Errors, Percentiles};
pub(crate) use statistics::{Shift, Unpaired, quantile, sorted};
pub(crate) use summary::{Group, Interval, Summary};
