//! The built-in engines, by name.

use super::ns2::Ns2;
use super::packet::Packet;
use super::slotted::Slotted;
use super::tcp::{Constants, Tcp};
use super::{Engine, fluid};
use crate::error::{Problem, Result};
use crate::scenario::{Application, Scenario};

/// What `validate` judges unless told otherwise.
pub const DEFAULT_MODELS: [&str; 6] = ["tcp", "lv08", "maxmin", "minshare", "narses", "naive"];

/// With the schedulers that the scenario is about.
pub fn default_models(scenario: &Scenario) -> Vec<&'static str> {
    let has_consumers = scenario
        .closed_loop()
        .is_some_and(|closed_loop| matches!(closed_loop.application, Application::Consumers(_)));
    match has_consumers {
        true => vec!["tcp", "lv08", "maxmin", "naive", "lock", "slots", "reserve"],
        false => DEFAULT_MODELS.into_iter().chain(scenario.has_promises().then_some("reserve")).collect(),
    }
}

/// Every engine, with a line on what it is.
pub fn all() -> Vec<(Box<dyn Engine>, &'static str)> {
    let mut engines: Vec<(Box<dyn Engine>, _)> = vec![
        (Box::new(Ns2::from_environment()), "real NS-2: TCP Reno, packet by packet"),
        (Box::new(Packet), "built in, and equal to NS-2 to the nanosecond"),
        (
            Box::new(Tcp(Constants::FITTED)),
            "our own flow model: slow start, windows, queueing delay and loss",
        ),
    ];
    engines.extend(fluid::MODELS.iter().map(|model| (Box::new(*model) as Box<dyn Engine>, model.summary)));
    engines.push((Box::new(Slotted::Lock), "one transfer at a time at each end, first come first served"));
    engines.push((Box::new(Slotted::Slots), "chunks in slots of bandwidth, with a queue"));
    engines
}

/// The built-in engine of this name; `flowtruth list` shows them.
pub fn by_name(name: &str) -> Result<Box<dyn Engine>> {
    among(std::iter::empty(), name)
}

/// The engine of this name, among the built-in ones and some `others`.
pub fn among(others: impl Iterator<Item = Box<dyn Engine>>, name: &str) -> Result<Box<dyn Engine>> {
    let mut engines: Vec<_> = all().into_iter().map(|(engine, _)| engine).chain(others).collect();
    match engines.iter().position(|engine| engine.name() == name) {
        Some(index) => Ok(engines.swap_remove(index)),
        None => {
            let known: Vec<&str> = engines.iter().map(|engine| engine.name()).collect();
            Err(Problem::unknown("engine", name, &known).into())
        }
    }
}
