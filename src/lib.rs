//! How wrong is a flow-level network simulator, measured against packet-level TCP?
//!
//! A [`Scenario`] goes into an [`Engine`], which gives [`Records`]. A [`compare::Pairing`] judges
//! one engine's records against another's.
//!
//! ```
//! use flowtruth::{Engine, Scenario, compare::Pairing};
//!
//! let scenario = Scenario::load("tiny")?;
//! let truth = Engine::named("packet")?.run(&scenario)?;
//! let model = Engine::named("maxmin")?.run(&scenario)?;
//! let errors = Pairing::new(&truth, &model)?.errors().expect("some flows finished");
//! assert!(errors.mean_abs_error < 0.5);
//! # Ok::<(), flowtruth::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Build a scenario | [`Scenario::load`], or [`ScenarioFile`] for TOML text and other seeds. |
//! | Run an engine | [`Engine::named`] and [`Engine::run`]. |
//! | Add a sharing rule | [`Engine::from_rule`]. |
//! | Add a whole simulator | [`Records::from_finishes`]. |
//! | Add an application | [`app::Session`]. |
//! | Compare | [`compare::Pairing`]. [`Records::read`] reads a file made anywhere. |
//!
//! Reports, studies, the noise floor and predictions belong to the `flowtruth` command, whose verbs
//! all take `--json`.

pub mod app;
mod calibrate;
#[doc(hidden)]
pub mod cli;
pub mod compare;
mod engine;
mod error;
mod input;
mod interrupt;
mod judge;
mod output;
mod plan;
mod plot;
mod progress;
mod records;
mod refute;
mod report;
mod scenario;
mod study;
#[cfg(test)]
mod testing;
mod theory;
pub mod units;
mod validate;

pub use engine::Engine;
pub use error::{EngineError, Error, InputError, Result};
pub use records::{Record, Records, Status, TcpCounts};
pub use scenario::{
    Finish, Flow, LastPacket, Link, Network, Route, Scenario, ScenarioFile, TcpSettings, Variant,
};
