//! A scenario: a network, TCP's settings and a list of flows, checked once for every engine.

pub(crate) mod bundled;
mod dialects;
mod digest;
pub(crate) mod distribution;
mod export;
mod file;
mod flow;
mod graph;
pub(crate) mod limits;
mod network;
pub(crate) mod random;
mod routing;
mod sketch;
mod sla;
mod star;
mod topology;
mod transport;
mod workload;

use std::path::PathBuf;
use std::sync::Arc;

use rand::RngExt;

pub(crate) use dialects::Dialect;
pub use file::ScenarioFile;
pub(crate) use file::{check_bare_name, name_of};
pub use flow::Flow;
pub(crate) use limits::{MAX_PACKETS, MAX_SEED};
pub(crate) use network::StarHost;
pub use network::{Link, Network, Route};
pub(crate) use sketch::Sketch;
use sla::Sla;
pub use transport::TcpSettings;
pub(crate) use transport::{FluidSettings, HEADER, SubgraphSolver};
pub(crate) use workload::DownloadLoad;
pub(crate) use workload::bittorrent::{PieceOrder, Swarm};
pub(crate) use workload::closed_loop::{Application, ClosedLoop};
pub(crate) use workload::consumers::Consumers;

use crate::error::{Problem, Result};
use crate::records::{Promises, Record, Records};
use crate::units::{Instant, Seconds, Seed};

pub(crate) fn consecutive_seeds(first: Seed, count: usize) -> Result<Vec<Seed>> {
    if first.0.saturating_add(count as u64 - 1) > MAX_SEED {
        return Err(Problem::new(format!("the seeds run past {MAX_SEED}"), "start from a lower seed").into());
    }
    Ok((first.0..).take(count).map(Seed).collect())
}

/// Everything that an engine needs, with all random choices already made.
#[derive(Clone, Debug)]
pub struct Scenario {
    name: String,
    seed: Seed,
    stop_at: Option<Instant>,
    network: Arc<Network>,
    tcp: TcpSettings,
    fluid: FluidSettings,
    flows: Vec<Flow>,
    download: Option<DownloadLoad>,
    closed_loop: Option<ClosedLoop>,
    /// For a closed-loop workload. A list's flows carry their own promises.
    sla: Sla,
    monitor: Option<Seconds>,
    /// In a rerun, the most by which an application puts off each start.
    nudge: Option<Seconds>,
    input_files: Vec<PathBuf>,
}

impl Scenario {
    /// Reads and checks a scenario, given its path or the name of a bundled one.
    pub fn load(path_or_name: impl AsRef<std::path::Path>) -> Result<Self> {
        ScenarioFile::open(path_or_name)?.resolve(None)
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

    /// The links and routes.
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

    pub(crate) fn fluid(&self) -> &FluidSettings {
        &self.fluid
    }

    /// The queue that a `download` workload resembles, if its clients and its servers are each alike.
    pub(crate) fn download(&self) -> Option<DownloadLoad> {
        self.download
    }

    /// The user's files from which it was read.
    pub(crate) fn input_files(&self) -> &[PathBuf] {
        &self.input_files
    }

    /// The same scenario under another seed, with each start put off by its own draw below `most`.
    pub(crate) fn nudged(&self, rerun: u32, most: Seconds) -> Self {
        let mut random = random::stream(self.seed, random::Purpose::Nudges);
        // Each rerun has its own stretch of the stream.
        random.set_word_pos(u128::from(rerun) << 32);
        let mut nudged =
            Self { seed: Seed(random.random_range(0..=MAX_SEED)), nudge: Some(most), ..self.clone() };
        for flow in &mut nudged.flows {
            flow.start = flow.start + most * random.random::<f64>();
        }
        flow::sort_by_start(&mut nudged.flows);
        nudged
    }

    /// By how much an application puts off a start: 0, unless this is a rerun.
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

    /// Whether any transfer is promised a rate or a deadline.
    pub(crate) fn has_promises(&self) -> bool {
        self.sla != Sla::NONE || self.flows.iter().any(Flow::has_promise)
    }

    /// What became of the promises to its measured flows, in a run that gave these records.
    pub(crate) fn promises(&self, records: &Records) -> Promises {
        let (rows, end) = (records.rows(), self.stop_at.unwrap_or(Instant::NEVER));
        let of_flow = |flow: &Flow| {
            Some(flow.promises(
                &self.tcp,
                rows[rows.binary_search_by_key(&flow.id, |row| row.flow).ok()?].status,
                end,
            ))
        };
        let measured = self.flows.iter().filter(|flow| !flow.warm_up && flow.has_promise());
        measured.filter_map(of_flow).fold(Promises::default(), Promises::plus)
    }

    /// These rows, with the names of its nodes.
    pub(crate) fn records(&self, rows: Vec<Record>) -> Records {
        Records::new(self.network.names().clone(), rows)
    }

    pub(crate) fn sla(&self) -> &Sla {
        &self.sla
    }

    /// The period at which hosts are monitored, if they are.
    pub(crate) fn monitor(&self) -> Option<Seconds> {
        self.monitor
    }

    pub(crate) fn monitored(self, period: Option<Seconds>) -> Self {
        Self { monitor: period.or(self.monitor), ..self }
    }

    /// The same network with a fixed list of flows, which runs to its end. They must be checked and in order.
    pub(crate) fn with_flows(&self, flows: Vec<Flow>) -> Self {
        Self { flows, stop_at: None, closed_loop: None, sla: Sla::NONE, monitor: None, ..self.clone() }
    }

    /// Whether two scenarios differ in nothing but the engines' seed.
    pub(crate) fn has_same_workload(&self, other: &Self) -> bool {
        self.closed_loop == other.closed_loop && self.network == other.network && self.flows == other.flows
    }
}
