//! [`Scenario`]: a network, TCP's settings and a workload, after every check and random draw.
//!
//! It also makes the reruns for the noise floor. A rerun is the same scenario with each start
//! delayed by a tiny random amount, its nudge. `docs/metrics.md` explains why.

use std::path::PathBuf;
use std::sync::Arc;

use rand::RngExt;

use super::flow::{self, Flow};
use super::fluid::FluidSettings;
use super::inputs::Note;
use super::limits::MAX_SEED;
use super::linux::LinuxSettings;
use super::load::{AskedLoad, DownloadLoad, Load};
use super::network::Network;
use super::parameters::Parameters;
use super::random;
use super::sla::Sla;
use super::tcp::{Finish, TcpSettings};
use super::workload::closed_loop::{Application, ClosedLoop};
use crate::error::{Problem, Result};
use crate::records::{FinishEvent, Origin, Promises, Record, Records};
use crate::units::{FlowId, Instant, LinkId, Seconds, Seed};

/// A rerun delays a start by at most this.
pub(crate) const LARGEST_NUDGE: Seconds = Seconds(1e-4);
/// It also delays a start by at most this fraction of the shortest round trip.
const NUDGE_PER_ROUND_TRIP: f64 = 0.01;

/// `count` seeds from `first` upward. Fails if one would not fit in a TOML integer.
pub(crate) fn consecutive_seeds(first: Seed, count: usize) -> Result<Vec<Seed>> {
    if first.0.saturating_add(count as u64 - 1) > MAX_SEED {
        return Err(Problem::new(
            format!("the seeds run past {MAX_SEED}"),
            "start from a lower seed",
        )
        .into());
    }
    Ok((first.0..).take(count).map(Seed).collect())
}

/// Everything that an engine needs, with all random choices already made.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub(super) name: String,
    pub(super) seed: Seed,
    pub(super) stop_at: Option<Instant>,
    pub(super) network: Arc<Network>,
    pub(super) tcp: TcpSettings,
    pub(super) fluid: FluidSettings,
    pub(super) parameters: Parameters,
    pub(super) linux: LinuxSettings,
    pub(super) flows: Vec<Flow>,
    pub(super) download: Option<DownloadLoad>,
    pub(super) closed_loop: Option<ClosedLoop>,
    /// The rates and deadline promised in a closed-loop workload. In a fixed list each flow holds
    /// its own.
    pub(super) sla: Sla,
    pub(super) monitor: Option<Seconds>,
    /// Set only in a rerun: the largest delay that an application adds to a start.
    pub(super) nudge: Option<Seconds>,
    pub(super) input_files: Vec<PathBuf>,
    pub(super) asked_load: Option<AskedLoad>,
    pub(super) notes: Vec<Note>,
}

impl Scenario {
    /// A scenario with a fixed list of flows, and defaults for all else. The flows must be checked,
    /// routed and sorted by start.
    pub(super) fn new(
        name: &str,
        seed: Seed,
        network: Arc<Network>,
        tcp: TcpSettings,
        flows: Vec<Flow>,
    ) -> Self {
        Self {
            name: name.to_owned(),
            seed,
            stop_at: None,
            network,
            tcp,
            fluid: FluidSettings::default(),
            parameters: Parameters::default(),
            linux: LinuxSettings::default(),
            flows,
            download: None,
            closed_loop: None,
            sla: Sla::NONE,
            monitor: None,
            nudge: None,
            input_files: Vec::new(),
            asked_load: None,
            notes: Vec::new(),
        }
    }

    /// The bundled name, or the file's stem.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The seed from which the workload was drawn, and which engines use.
    pub fn seed(&self) -> Seed {
        self.seed
    }

    /// When the run stops, leaving open flows unfinished.
    pub fn stop_at(&self) -> Option<Instant> {
        self.stop_at
    }

    /// The nodes and links.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// TCP's settings.
    pub fn tcp(&self) -> &TcpSettings {
        &self.tcp
    }

    /// The flows in the order in which they start; those that start together are in order of id.
    pub fn flows(&self) -> &[Flow] {
        &self.flows
    }

    /// The flows in the order of their records.
    pub(crate) fn flows_by_id(&self) -> Vec<&Flow> {
        let mut flows: Vec<&Flow> = self.flows.iter().collect();
        flows.sort_unstable_by_key(|flow| flow.id);
        flows
    }

    pub(crate) fn fluid(&self) -> &FluidSettings {
        &self.fluid
    }

    pub(crate) fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    pub(crate) fn with_parameters(&self, parameters: Parameters) -> Self {
        Self {
            parameters,
            ..self.clone()
        }
    }

    pub(crate) fn linux(&self) -> &LinuxSettings {
        &self.linux
    }

    /// The processor-sharing queue that approximates a `download` workload. It is known only if all
    /// clients have one capacity, and all servers have one.
    pub(crate) fn download(&self) -> Option<DownloadLoad> {
        self.download
    }

    /// The user's files from which it was read.
    pub(crate) fn input_files(&self) -> &[PathBuf] {
        &self.input_files
    }

    /// What the user should know about how it was read.
    pub(crate) fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The load that its flows offer to the links. If they all start at once, it is averaged over
    /// `run_length`.
    pub(crate) fn offered_load(&self, run_length: Seconds) -> Option<Load> {
        Load::of(
            &self.flows,
            &self.network,
            &self.tcp,
            self.asked_load,
            run_length,
        )
    }

    /// The largest delay that a rerun adds to a start. It is much less than any round trip, so a
    /// rerun still has the same workload.
    pub(crate) fn largest_nudge(&self) -> Seconds {
        let of_flows = self
            .flows
            .iter()
            .map(|flow| flow.base_round_trip(&self.network, &self.tcp).0);
        let shortest = of_flows
            .reduce(f64::min)
            .unwrap_or_else(|| self.shortest_possible_round_trip().0);
        Seconds(LARGEST_NUDGE.0.min(NUDGE_PER_ROUND_TRIP * shortest))
    }

    /// The shortest round trip that an application could have. Trying all pairs of hosts would be
    /// slow, so hosts are sorted by switch and by the speed of their uplinks, and only neighbours
    /// in that order are tried.
    fn shortest_possible_round_trip(&self) -> Seconds {
        let links = self.network.links().iter().zip((0..).map(LinkId));
        let is_host = self.network.host_flags();
        let crossing = |id| self.network.crossing_time(&[id], self.tcp.packet_size()).0;
        let mut exits: Vec<_> = links
            .filter(|(link, _)| is_host[link.from.index()])
            .map(|(link, id)| (link.to, crossing(id), link.from))
            .collect();
        exits.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        // Some neighbours are on different switches, which covers a host that is alone on its
        // switch.
        let pairs = exits
            .windows(2)
            .map(|pair| (pair[0].2, pair[1].2))
            .filter(|(src, dst)| src != dst);
        let pairs = pairs.flat_map(|(a, b)| [(a, b), (b, a)]);
        let pairs: Vec<_> = pairs.map(|ends| (ends, FlowId(0))).collect();
        let routed = self.network.search_all(&pairs);
        let routes = routed.map_or(Vec::new(), |routed| routed.routes);
        let round_trips = routes
            .iter()
            .map(|routes| flow::base_round_trip(routes, &self.network, &self.tcp).0);
        Seconds(round_trips.fold(f64::INFINITY, f64::min))
    }

    /// Rerun number `rerun`: the same scenario under another seed, with each start delayed by a
    /// uniform draw below `most`.
    pub(crate) fn nudged(&self, rerun: u32, most: Seconds) -> Self {
        let mut random = random::stream(self.seed, random::Purpose::Nudges);
        // Each rerun reads its own part of the random stream.
        random.set_word_pos(u128::from(rerun) << 32);
        let mut nudged = Self {
            seed: Seed(random.random_range(0..=MAX_SEED)),
            nudge: Some(most),
            ..self.clone()
        };
        for flow in &mut nudged.flows {
            flow.start = flow.start + most * random.random::<f64>();
        }
        flow::sort_by_start(&mut nudged.flows);
        nudged
    }

    /// The delay that an application adds to its start number `start`. It is 0 unless this is a
    /// rerun.
    pub(crate) fn nudge(&self, start: usize) -> Seconds {
        self.nudge.map_or(Seconds(0.0), |most| {
            most * random::stream_of(self.seed, random::Purpose::Nudges, start).random::<f64>()
        })
    }

    /// Whether its workload starts transfers when others end. It then has no [flows](Self::flows).
    pub fn is_closed_loop(&self) -> bool {
        self.closed_loop.is_some()
    }

    pub(crate) fn closed_loop(&self) -> Option<&ClosedLoop> {
        self.closed_loop.as_ref()
    }

    /// Fails for a closed-loop workload, which has no fixed list of flows.
    pub(crate) fn require_list(&self) -> Result<()> {
        match self.closed_loop {
            None => Ok(()),
            Some(_) => Err(Problem::new(
                "this workload is closed-loop, and has no list of flows",
                "run it as an application, or use the replay that `flowtruth generate` writes",
            )
            .into()),
        }
    }

    /// The number of flows and the number of packets. For a closed loop both are estimates.
    pub(crate) fn extent(&self) -> (f64, f64) {
        let (bytes, flow_size) = match self
            .closed_loop
            .as_ref()
            .map(|closed_loop| &closed_loop.application)
        {
            None => {
                let packets = self
                    .flows
                    .iter()
                    .map(|flow| self.tcp.packets(flow.bytes) as f64);
                return (self.flows.len() as f64, packets.sum());
            }
            Some(Application::Collective(collective)) => {
                let chunk = collective.chunk().0 as f64;
                (collective.transfers() * chunk, chunk)
            }
            Some(Application::Swarm(swarm)) => (
                swarm.peers as f64 * swarm.torrent.size.0 as f64,
                swarm.block.0 as f64,
            ),
            Some(Application::Consumers(consumers)) => {
                let providers = self.network.hosts()[..consumers.providers].iter();
                let rate: f64 = providers.map(|&host| self.network.access(host).0.0).sum();
                (
                    rate / 8.0 * self.stop_at.unwrap_or_default().0,
                    consumers.size.mean(),
                )
            }
        };
        (bytes / flow_size, bytes / self.tcp.segment.0 as f64)
    }

    /// Whether any transfer is promised a rate or a deadline.
    pub(crate) fn has_promises(&self) -> bool {
        self.sla != Sla::NONE || self.flows.iter().any(Flow::has_promise)
    }

    /// Counts the SLAs and deadlines that its measured flows met or missed in these records.
    pub(crate) fn promises(&self, records: &Records) -> Promises {
        let rows = records.rows();
        let end = self.stop_at.unwrap_or(Instant::NEVER);
        let of_flow = |flow: &Flow| {
            Some(flow.promises(
                &self.tcp,
                rows[rows.binary_search_by_key(&flow.id, |row| row.flow).ok()?].status,
                end,
            ))
        };
        let measured = self
            .flows
            .iter()
            .filter(|flow| !flow.warm_up && flow.has_promise());
        measured
            .filter_map(of_flow)
            .fold(Promises::default(), Promises::plus)
    }

    /// Makes records from an engine's rows, adding the nodes' names and the event that ends a flow.
    pub(crate) fn records(&self, rows: Vec<Record>) -> Records {
        let is_at_delivery =
            self.tcp.finish == Finish::Delivered && rows.iter().any(|row| row.tcp.is_some());
        let finish_event = is_at_delivery.then_some(FinishEvent::LastPacketReceived);
        Records::new(self.network.names().clone(), rows).with_origin(Origin {
            finish_event,
            ..Origin::default()
        })
    }

    pub(crate) fn sla(&self) -> &Sla {
        &self.sla
    }

    /// The period at which hosts are monitored, if they are.
    pub(crate) fn monitor(&self) -> Option<Seconds> {
        self.monitor
    }

    pub(crate) fn monitored(self, period: Option<Seconds>) -> Self {
        Self {
            monitor: period.or(self.monitor),
            ..self
        }
    }

    /// The same network with this fixed list of flows and no `stop_at`. The flows must be checked
    /// and sorted by start.
    pub(crate) fn with_flows(&self, flows: Vec<Flow>) -> Self {
        Self {
            flows,
            stop_at: None,
            closed_loop: None,
            sla: Sla::NONE,
            monitor: None,
            asked_load: None,
            ..self.clone()
        }
    }
}
