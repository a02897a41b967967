//! Judging one engine's records against another's. Nothing here knows of engines.

mod frames;
mod pairing;
mod statistics;
mod summary;

pub use pairing::{Pair, Pairing};
pub use statistics::{Errors, Percentiles};
pub(crate) use statistics::{quantile, sorted};
pub(crate) use summary::{Group, Summary};
