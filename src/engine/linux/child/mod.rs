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

use std::io;
use std::path::Path;

use super::NAME;
use super::report::Answer;
use crate::error::{Error, Result};
use crate::interrupt;
use crate::scenario::Scenario;
use event_loop::Emulation;
use namespace::{Namespace, NotAllowed};

pub(super) fn run(scenario: &Path) -> Result<Answer> {
    let not_allowed = |NotAllowed { cause, remedy }| {
        Ok(Answer::NotAllowed {
            cause,
            remedy: remedy.to_owned(),
        })
    };
    // This comes first, since reading a scenario starts threads.
    let mut namespace = match Namespace::enter() {
        Ok(namespace) => namespace,
        Err(refusal) => return not_allowed(refusal),
    };
    interrupt::end_with_parent();
    let scenario = Scenario::load(scenario)?;
    if let Err(refusal) = namespace.configure(&scenario) {
        return not_allowed(refusal);
    }
    let failed =
        |source: io::Error| Error::engine(NAME, source.to_string(), "choose another engine");
    if let Err(refusal) = namespace.add_routes(&scenario).map_err(failed)? {
        return not_allowed(refusal);
    }
    let report = Emulation::new(&namespace, &scenario).and_then(Emulation::run);
    Ok(Answer::Done(Box::new(report.map_err(failed)?)))
}
