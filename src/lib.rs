//! How wrong is a flow-level network simulator, measured against packet-level TCP?
//!
//! A [`Scenario`] goes into an [`Engine`](engine::Engine), which gives [`Records`];
//! [`compare::Pairing`] judges one engine's records against another's.
//!
//! ```
//! use flowtruth::{Progress, Scenario, compare::Pairing, engine};
//!
//! let scenario = Scenario::load("tiny")?;
//! let truth = engine::by_name("packet")?.run(&scenario, &Progress::hidden())?;
//! let model = engine::by_name("maxmin")?.run(&scenario, &Progress::hidden())?;
//! let errors = Pairing::new(&truth, &model)?.errors().expect("some flows finished");
//! assert!(errors.mean_abs_error < 0.5);
//! # Ok::<(), flowtruth::Error>(())
//! ```

pub mod app;
#[doc(hidden)]
pub mod cli;
pub mod compare;
pub mod engine;
mod error;
mod input;
mod interrupt;
mod output;
mod progress;
mod records;
mod refute;
mod report;
mod scenario;
mod study;
pub mod theory;
pub mod units;
mod validate;

pub use error::{EngineError, Error, InputError, Result};
pub use progress::Progress;
pub use records::{Outcome, Record, Records, TcpCounts};
/// For the benchmarks' figures. Not a supported interface.
#[doc(hidden)]
pub mod plot {
    pub use crate::report::plot::{Axis, Chart, Series, Stroke};
}
pub use scenario::{Flow, Link, Network, Route, Scenario, ScenarioFile, TcpSettings};
