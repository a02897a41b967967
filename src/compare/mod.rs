//! Judging one engine's records against another's.
//!
//! ```
//! use flowtruth::{Engine, Scenario, compare::Pairing};
//!
//! let scenario = Scenario::load("short-flows")?;
//! let [truth, model] = ["packet", "maxmin"].map(|name| Engine::named(name)?.run(&scenario));
//! let pairing = Pairing::new(&truth?, &model?)?;
//! // Statistics cover only the flows that finished on both sides, so look at what was left out.
//! assert!(pairing.missed.is_empty());
//! let errors = pairing.errors().expect("some flows finished");
//! assert!(errors.mean_error < 0.0, "without a handshake or slow start, max-min is early");
//! # Ok::<(), flowtruth::Error>(())
//! ```

mod floor;
mod frames;
mod matching;
mod outcomes;
mod pairing;
mod ranking;
mod slowdown;
mod statistics;
mod summary;

pub(crate) use floor::Floor;
pub(crate) use matching::Matching;
pub(crate) use outcomes::{OutcomeErrors, OutcomeFloor};
pub use pairing::{Pair, Pairing};
pub(crate) use ranking::{Comparison, Scores};
pub(crate) use slowdown::{FLOWS_FOR_P99, SizeBin, Slowdown, Slowdowns};
pub(crate) use statistics::{DistributionErrors, Unpaired, quantile, sorted};
pub use statistics::{Errors, Percentiles};
pub(crate) use summary::{Group, Interval, Summary, size_class};
