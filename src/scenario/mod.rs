//! A scenario: a network, TCP's settings and a list of flows, checked once for every engine.

pub(crate) mod bundled;
mod dialects;
mod export;
mod file;
mod flow;
mod graph;
mod limits;
mod network;
pub(crate) mod random;
mod routing;
mod sketch;
mod star;
mod topology;
mod transport;
mod workload;

use std::path::PathBuf;
use std::sync::Arc;

use rand::RngExt;

pub(crate) use dialects::Dialect;
pub use file::ScenarioFile;
pub use flow::Flow;
pub(crate) use limits::MAX_SEED;
pub(crate) use network::StarHost;
pub use network::{Link, Network, Route};
pub(crate) use sketch::Sketch;
pub use transport::TcpSettings;
pub(crate) use transport::{FluidSettings, HEADER, SubgraphSolver};
pub(crate) use workload::DownloadLoad;

use crate::error::{Problem, Result};
use crate::units::{Instant, Seconds, Seed};

pub(crate) fn consecutive_seeds(first: Seed, count: usize) -> Result<Vec<Seed>> {
    if first.0 + count as u64 - 1 > MAX_SEED {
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
        let mut nudged = Self { seed: Seed(random.random_range(0..=MAX_SEED)), ..self.clone() };
        for flow in &mut nudged.flows {
            flow.start = flow.start + most * random.random::<f64>();
        }
        flow::sort_by_start(&mut nudged.flows);
        nudged
    }

    /// Whether two scenarios differ in nothing but the engines' seed.
    pub(crate) fn has_same_workload(&self, other: &Self) -> bool {
        self.network == other.network && self.flows == other.flows
    }
}
