//! What the generated workloads share: seeded draws, and the keys for load and warm-up.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::Exp1;

use super::context::Context;
use crate::error::Result;
use crate::input::keys::{Key, Type};
use crate::input::limits::room_for;
use crate::input::quantity::Fraction;
use crate::input::settings::{Section, Value};
use crate::scenario::flow::Flow;
use crate::scenario::limits;
use crate::scenario::random::{Purpose, stream};
use crate::units::{Bytes, FlowId, Instant, NodeId, Seconds};

/// Draws flows, numbers them from 0 and checks them.
pub(super) struct Generator<'a> {
    section: Section<'a>,
    context: &'a Context<'a>,
    pub ends: ChaCha8Rng,
    starts: ChaCha8Rng,
    pub sizes: ChaCha8Rng,
    pub flows: Vec<Flow>,
}

impl<'a> Generator<'a> {
    pub fn new(
        section: Section<'a>,
        context: &'a Context<'a>,
        groups: usize,
        flows_each: usize,
    ) -> Result<Self> {
        let flows = limits::flow_count(groups, flows_each)
            .and_then(room_for)
            .map_err(|problem| section.error(problem))?;
        let [ends, starts, sizes] = [Purpose::Ends, Purpose::Starts, Purpose::Sizes]
            .map(|purpose| stream(context.inputs.seed, purpose));
        Ok(Self {
            section,
            context,
            ends,
            starts,
            sizes,
            flows,
        })
    }

    pub fn any_of(&mut self, hosts: &[NodeId]) -> NodeId {
        hosts[self.ends.random_range(0..hosts.len())]
    }

    /// `hosts` must hold some host other than `src`.
    pub fn any_but(&mut self, src: NodeId, hosts: &[NodeId]) -> NodeId {
        loop {
            let host = self.any_of(hosts);
            if host != src {
                return host;
            }
        }
    }

    pub fn uniformly_within(&mut self, span: Seconds) -> Seconds {
        span * self.starts.random::<f64>()
    }

    pub fn exponential_gap(&mut self, mean: Seconds) -> Seconds {
        mean * self.starts.sample::<f64, _>(Exp1)
    }

    pub fn add(
        &mut self,
        src: NodeId,
        dst: NodeId,
        bytes: Bytes,
        start: Instant,
    ) -> Result<&mut Flow> {
        // With `load`, a host that has links in only one direction makes the gap between arrivals
        // infinite. Report the missing links, which are the cause.
        if !start.0.is_finite() {
            self.context
                .network
                .check_connected()
                .map_err(|problem| self.section.error(problem))?;
        }
        let flow = Flow::new(
            FlowId(self.flows.len() as u64),
            src,
            dst,
            bytes,
            start.to_nanosecond(),
        );
        flow.check(self.context.network, self.context.tcp)
            .map_err(|problem| self.section.error(problem))?;
        Ok(self.flows.push_mut(flow))
    }
}

pub(super) fn read_load(value: Value) -> Result<f64> {
    match value.quantity::<Fraction>()?.0 {
        load if load > 0.0 && load <= 10.0 => Ok(load),
        load => Err(value.error(
            format!("{load} is out of range"),
            "give a load such as 0.5 or \"50%\", up to 10",
        )),
    }
}

/// How many of the first arrivals are left out of the statistics.
pub(super) fn read_warm_up(section: Section) -> Result<usize> {
    section.or("warm_up", 0, |value| {
        Ok(value.whole(0..=limits::MAX_FLOWS as u64)? as usize)
    })
}

pub(super) fn load_key() -> Key {
    Key::optional(
        "load",
        Type::Fraction,
        "0.5",
        "Of the busiest access link: payload with its share of headers.",
    )
}

pub(super) fn warm_up_key() -> Key {
    Key::optional(
        "warm_up",
        Type::Whole(0),
        "2",
        "More arrivals at the start, left out of the statistics.",
    )
}

pub(super) fn start_within_key() -> Key {
    Key::optional(
        "start_within",
        Type::Time,
        "\"100ms\"",
        "Starts are uniform within this time.",
    )
}
