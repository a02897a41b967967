//! A flow: one transfer between two hosts, with its routes and any promised rate or deadline.

use super::limits;
use super::link::Routes;
use super::network::Network;
use super::tcp::{HEADER, TcpSettings};
use crate::error::Problem;
use crate::records::{Promises, Record, Status, TcpCounts};
use crate::units::{BitRate, Bytes, FlowId, Instant, LinkId, NodeId, RequestId, Seconds};

/// Times are floats, which get coarser as they grow. A flow's shortest possible duration must be at
/// least this many float steps at its start time.
const LEAST_CLOCK_STEPS: f64 = 1000.0;

/// A transfer from one host to another.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Flow {
    /// Its number in files.
    pub id: FlowId,
    /// The sender.
    pub src: NodeId,
    /// The receiver.
    pub dst: NodeId,
    /// The payload, without headers.
    pub bytes: Bytes,
    /// When it starts.
    pub start: Instant,
    /// The download that it belongs to.
    pub request: Option<RequestId>,
    /// The rate on the wire that it asks to have reserved, or 0.
    pub min_rate: BitRate,
    /// How long it may take, or infinity.
    pub deadline: Seconds,
    /// Whether it only serves to load the network, and is left out of statistics.
    pub warm_up: bool,
    /// Empty until [`choose_routes`] has run.
    pub(crate) routes: Routes,
}

impl Flow {
    pub(crate) fn new(id: FlowId, src: NodeId, dst: NodeId, bytes: Bytes, start: Instant) -> Self {
        Self {
            id,
            src,
            dst,
            bytes,
            start,
            request: None,
            min_rate: BitRate(0.0),
            deadline: Seconds::FOREVER,
            warm_up: false,
            routes: Routes::default(),
        }
    }

    /// The links that its data crosses, on every engine.
    pub fn route(&self) -> &[LinkId] {
        self.routes.data()
    }

    /// The links that its ACKs cross.
    pub fn ack_route(&self) -> &[LinkId] {
        self.routes.ack()
    }

    pub(crate) fn base_round_trip(&self, network: &Network, tcp: &TcpSettings) -> Seconds {
        base_round_trip(&self.routes, network, tcp)
    }

    /// Refuses a flow that some engine would get silently wrong.
    pub(crate) fn check(&self, network: &Network, tcp: &TcpSettings) -> Result<(), Problem> {
        if self.src == self.dst {
            let cause = format!("flow {} goes to its own host", self.id);
            return Err(Problem::new(cause, "give it a `dst` other than its `src`"));
        }
        tcp.check_size(self.bytes)
            .map_err(|problem| problem.about("bytes"))?;
        limits::time(Seconds(self.start.0)).map_err(|problem| problem.about("start_s"))?;
        let shortest =
            self.bytes.bits() / network.access(self.src).0.min(network.access(self.dst).1);
        if shortest.0 < LEAST_CLOCK_STEPS * (self.start.0.next_up() - self.start.0) {
            return Err(Problem::new(
                format!(
                    "flow {} could end within {:e} s, which the clock cannot resolve as late as \
                     {} s",
                    self.id, shortest.0, self.start.0
                ),
                "shift all starts nearer to 0, or make the flow larger",
            ));
        }
        Ok(())
    }

    pub(crate) fn has_promise(&self) -> bool {
        self.min_rate.0 > 0.0 || self.deadline < Seconds::FOREVER
    }

    /// Whether it met its promised rate and its deadline, given its status when the run ended at
    /// `end`.
    pub(crate) fn promises(&self, tcp: &TcpSettings, status: Status, end: Instant) -> Promises {
        let elapsed = if let Status::Finished { fct, .. } = status {
            fct
        } else {
            end - self.start
        };
        Promises::of(
            [
                tcp.on_wire(self.bytes) / BitRate(self.min_rate.0 + 0.0),
                self.deadline,
            ],
            elapsed,
            status,
        )
    }

    /// The record of this flow, which finished at `finish` or not at all.
    pub(crate) fn record(&self, finish: Option<Instant>, tcp: Option<TcpCounts>) -> Record {
        Record {
            flow: self.id,
            ends: Some((self.src, self.dst)),
            bytes: Some(self.bytes),
            start: Some(self.start),
            status: finish.map_or(Status::Unfinished, |at| Status::finished(self.start, at)),
            request: self.request,
            warm_up: self.warm_up,
            tcp,
            ideal: None,
        }
    }
}

/// The order in which every engine starts flows, whatever their order in a file.
pub(super) fn sort_by_start(flows: &mut [Flow]) {
    flows.sort_unstable_by(|a, b| a.start.0.total_cmp(&b.start.0).then(a.id.cmp(&b.id)));
}

/// Gives each flow its routes. Returns how many flows had a choice of equal-cost paths.
pub(super) fn choose_routes(flows: &mut [Flow], network: &Network) -> Result<usize, Problem> {
    let wanted: Vec<_> = flows
        .iter()
        .map(|flow| ((flow.src, flow.dst), flow.id))
        .collect();
    let routed = network.routes_of_all(&wanted)?;
    for (flow, routes) in flows.iter_mut().zip(routed.routes) {
        flow.routes = routes;
    }
    Ok(routed.with_choice)
}

/// The base RTT: the time that a full packet and its ACK take when all queues are empty.
pub(crate) fn base_round_trip(routes: &Routes, network: &Network, tcp: &TcpSettings) -> Seconds {
    network.crossing_time(routes.data(), tcp.packet_size())
        + network.crossing_time(routes.ack(), HEADER)
}
