//! The child process, which carries the kernel's packets through the scenario's network.
//!
//! `namespace` cuts it off from every real network, and gives it one TUN device. Each flow is a
//! `connection` between two sockets. The `event_loop` reads each `packet` from the device, passes
//! it through the links, and writes it back when it is due.

mod connection;
mod event_loop;
mod namespace;
mod packet;
mod routes;
mod sys;

use std::path::Path;

use super::NAME;
use super::report::Answer;
use crate::error::{Error, Result};
use crate::interrupt;
use crate::scenario::Scenario;
use event_loop::Emulation;
use namespace::{Namespace, SetupError};

pub(super) fn run(scenario: &Path) -> Result<Answer> {
    let failed = |cause: String| Error::engine(NAME, cause, "choose another engine");
    let not_set_up = |error| match error {
        SetupError::NotAllowed { cause, remedy } => Ok(Answer::NotAllowed {
            cause,
            remedy: remedy.to_owned(),
        }),
        SetupError::Rejected { cause } => Err(failed(cause)),
    };
    // This comes first, since reading a scenario starts threads.
    let mut namespace = match Namespace::enter() {
        Ok(namespace) => namespace,
        Err(error) => return not_set_up(error),
    };
    interrupt::end_with_parent();
    let scenario = Scenario::load(scenario)?;
    if let Err(error) = namespace.configure(&scenario) {
        return not_set_up(error);
    }
    let report = Emulation::new(&namespace, &scenario).and_then(Emulation::run);
    report
        .map(|report| Answer::Done(Box::new(report)))
        .map_err(|source| failed(source.to_string()))
}
