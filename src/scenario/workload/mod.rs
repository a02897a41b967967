//! The `[workload]` table: each kind is a file that turns its keys into flows.

pub(super) mod bittorrent;
mod cdf;
pub(super) mod closed_loop;
pub(super) mod consumers;
mod download;
mod list;
mod overlay;
mod poisson;
mod random_pairs;
mod sizes;

use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand_distr::Exp1;

pub(crate) use download::DownloadLoad;

use super::file::Files;
use super::random::{Purpose, stream};
use super::{Flow, Network, TcpSettings, limits};
use crate::error::Result;
use crate::input::limits::room_for;
use crate::input::quantity::Fraction;
use crate::input::settings::{Section, Value};
use crate::units::{Bytes, FlowId, Instant, NodeId, Seconds, Seed};

type Reader = fn(Section, &Context) -> Result<Workload>;

const KINDS: [(&str, Reader); 7] = [
    ("list", list::read),
    ("overlay", overlay::read),
    ("download", download::read),
    ("random-pairs", random_pairs::read),
    ("poisson", poisson::read),
    ("consumers", consumers::read),
    ("bittorrent", bittorrent::read),
];

pub(super) struct Context<'a> {
    pub network: &'a Network,
    pub tcp: &'a TcpSettings,
    pub files: &'a Files<'a>,
    pub seed: Seed,
    pub stop_at: Option<Instant>,
}

pub(super) struct Workload {
    pub flows: Vec<Flow>,
    pub download: Option<DownloadLoad>,
    pub closed_loop: Option<closed_loop::ClosedLoop>,
}

impl From<Vec<Flow>> for Workload {
    fn from(flows: Vec<Flow>) -> Self {
        Self { flows, download: None, closed_loop: None }
    }
}

pub(super) fn read(section: Section, context: &Context) -> Result<Workload> {
    section.require("kind", "\"list\"")?.choice(&KINDS)?(section, context)
}

/// Draws flows, numbers them from 0 and checks them.
struct Generator<'a> {
    section: Section<'a>,
    context: &'a Context<'a>,
    ends: ChaCha8Rng,
    starts: ChaCha8Rng,
    sizes: ChaCha8Rng,
    flows: Vec<Flow>,
}

impl<'a> Generator<'a> {
    fn new(section: Section<'a>, context: &'a Context<'a>, groups: usize, flows_each: usize) -> Result<Self> {
        let flows = limits::flow_count(groups, flows_each)
            .and_then(room_for)
            .map_err(|problem| section.error(problem))?;
        let [ends, starts, sizes] =
            [Purpose::Ends, Purpose::Starts, Purpose::Sizes].map(|purpose| stream(context.seed, purpose));
        Ok(Self { section, context, ends, starts, sizes, flows })
    }

    fn any_of(&mut self, hosts: &[NodeId]) -> NodeId {
        hosts[self.ends.random_range(0..hosts.len())]
    }

    /// `hosts` must hold some host other than `src`.
    fn any_but(&mut self, src: NodeId, hosts: &[NodeId]) -> NodeId {
        loop {
            let host = self.any_of(hosts);
            if host != src {
                return host;
            }
        }
    }

    fn uniformly_within(&mut self, span: Seconds) -> Seconds {
        span * self.starts.random::<f64>()
    }

    fn exponential_gap(&mut self, mean: Seconds) -> Seconds {
        mean * self.starts.sample::<f64, _>(Exp1)
    }

    fn add(&mut self, src: NodeId, dst: NodeId, bytes: Bytes, start: Instant) -> Result<&mut Flow> {
        let flow = Flow::new(FlowId(self.flows.len() as u64), src, dst, bytes, start.to_nanosecond());
        flow.check(self.context.network, self.context.tcp).map_err(|problem| self.section.error(problem))?;
        Ok(self.flows.push_mut(flow))
    }
}

fn read_load(value: Value) -> Result<f64> {
    match value.quantity::<Fraction>()?.0 {
        load if load > 0.0 && load <= 10.0 => Ok(load),
        load => {
            Err(value
                .error(format!("{load} is out of range"), "give a load such as 0.5 or \"50%\", up to 10"))
        }
    }
}

/// How many of the first arrivals are left out of the statistics.
fn read_warm_up(section: Section) -> Result<usize> {
    section.or("warm_up", 0, |value| Ok(value.whole(0..=limits::MAX_FLOWS as u64)? as usize))
}
