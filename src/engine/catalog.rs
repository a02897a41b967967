//! The built-in engines, by name.

use super::ns2::Ns2;
use super::packet::Packet;
use super::tcp::{Constants, Tcp};
use super::{Engine, fluid};
use crate::error::{Problem, Result};

/// What `validate` judges unless told otherwise.
pub const DEFAULT_MODELS: [&str; 6] = ["tcp", "lv08", "maxmin", "minshare", "narses", "naive"];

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
