//! Our own flow-level model of TCP. `docs/tcp-model.md` derives every term.
//!
//! A flow has two phases. In its *opening*, the handshake and slow start, each round crosses the
//! queues as a few packet trains. After that it is *steady*: it moves as a fluid, at the rate that
//! the equilibrium of all windows, queues, marks and losses gives it.
//!
//! `simulation` is the event loop, with `rounds` for the first phase and `stages` for the second.

mod balance;
mod constants;
mod correction;
mod curve;
#[cfg(test)]
mod deferral_tests;
mod equilibrium;
mod flow;
mod history;
mod imbalance;
mod law;
mod link;
mod opening;
mod path;
mod receiver;
mod root;
mod rounds;
mod sawtooth;
mod simulation;
mod stages;
mod steady;
#[cfg(test)]
mod tests;
mod train;
pub(crate) mod training;
mod units;
mod wire;
mod worklist;

pub(crate) use constants::Constants;
use simulation::TcpSimulation;

use super::{Backend, Simulation};
use crate::engine::abilities::{Abilities, Feature};
use crate::error::Result;
use crate::scenario::Scenario;

/// An active flow's place in the model's tables. It is reused after the flow has left.
type Slot = u32;

/// It knows no BBR. It never loses a SYN, so the initial timeout plays no part.
const SIMULATES: &[Feature] = &[
    Feature::Graph,
    Feature::CoreLinks,
    Feature::NewReno,
    Feature::Sack,
    Feature::Cubic,
    Feature::Dctcp,
    Feature::DelayedAck,
    Feature::MinRto,
    Feature::ClockTick,
    Feature::Ecn,
    Feature::Red,
    Feature::StepMarker,
    Feature::NoHandshake,
    Feature::ExactLastPacket,
    Feature::Delivered,
];

pub(crate) struct Tcp(pub Constants);

impl Backend for Tcp {
    fn name(&self) -> &str {
        "tcp"
    }

    fn abilities(&self) -> Abilities {
        Abilities {
            simulates: SIMULATES,
            ..Abilities::FLOW_MODEL
        }
    }

    fn version(&self) -> Result<String> {
        Ok("3".to_owned())
    }

    fn parameters(&self) -> Vec<super::parameters::Parameter> {
        self.0.parameters()
    }

    fn simulation<'a>(&'a self, scenario: &'a Scenario) -> Option<Box<dyn Simulation + 'a>> {
        Some(Box::new(TcpSimulation::new(
            scenario,
            self.0.set_by(scenario),
        )))
    }
}
