//! The runs that one point needs for one seed.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::store::Key;
use super::task::{Digests, Job, Task};
use super::{Point, TruthChoice};
use crate::app;
use crate::engine::ns2::{self, Ns2, recording};
use crate::engine::{Engine, packet};
use crate::error::{Problem, Result};
use crate::report::Truth;
use crate::scenario::{Application, DownloadLoad, Scenario};
use crate::units::Seed;
use crate::validate::{cautions, truth};

/// About how many packets `packet` moves while a flow model moves one flow, and while NS-2 moves one packet.
const FLOW_COST: f64 = 50.0;
const NS2_COST: f64 = 20.0;

/// A task, and a guess at its length beside the others.
#[derive(Clone)]
pub(crate) struct Run {
    pub task: Task,
    pub cost: f64,
}

/// Runs to be set against each other.
#[derive(Default)]
pub(super) struct Runs {
    pub truth: Option<Run>,
    pub models: Vec<Run>,
    pub reruns: Vec<Run>,
}

impl Runs {
    pub fn model(&self, name: &str) -> Option<&Run> {
        self.models.iter().find(|run| run.task.engine == name)
    }

    fn with_roles(&self) -> impl Iterator<Item = (&Run, String)> {
        let reruns =
            self.reruns.iter().zip(1..).map(|(run, number): (_, u32)| (run, format!("rerun-{number}")));
        self.truth
            .iter()
            .map(|run| (run, "truth".to_owned()))
            .chain(self.models.iter().map(|run| (run, "model".to_owned())))
            .chain(reruns)
    }
}

pub(super) struct Case {
    pub seed: Seed,
    /// Whether it is the shorter run for the noise floor.
    pub shortened: bool,
    pub inputs: Key,
    pub truth: Option<Truth>,
    /// Of a fixed list of flows, or of the replay of a closed loop.
    pub flows: Runs,
    pub application: Runs,
    /// NS-2's recording, to hold against a truth from `packet`.
    pub anchor: Option<Run>,
    pub workload: String,
    pub download: Option<DownloadLoad>,
    pub cautions: Vec<String>,
    pub input_files: Vec<PathBuf>,
}

impl Case {
    pub fn is_closed_loop(&self) -> bool {
        self.application.truth.is_some() || !self.application.models.is_empty()
    }

    /// Each with what it is for.
    pub fn runs(&self) -> impl Iterator<Item = (&Run, String)> {
        let kind = if self.is_closed_loop() { "replay " } else { "" };
        let flows = self.flows.with_roles().map(move |(run, role)| (run, format!("{kind}{role}")));
        let all = self
            .application
            .with_roles()
            .chain(flows)
            .chain(self.anchor.iter().map(|run| (run, "recorded".to_owned())));
        all.map(|(run, role)| (run, if self.shortened { format!("shortened {role}") } else { role }))
    }
}

/// Each engine by name, with its version.
pub(super) struct Engines {
    pub known: BTreeMap<String, (Engine, String)>,
    pub default_truth: String,
}

/// The flows and the packets that a scenario has, or is likely to.
fn extent(scenario: &Scenario) -> (f64, f64) {
    let (network, segment) = (scenario.network(), scenario.tcp().segment.0 as f64);
    let (bytes, size) = match scenario.closed_loop().map(|closed_loop| &closed_loop.application) {
        None => {
            return (
                scenario.flows().len() as f64,
                scenario.flows().iter().map(|flow| scenario.tcp().packets(flow.bytes) as f64).sum(),
            );
        }
        Some(Application::Swarm(swarm)) => {
            (swarm.peers as f64 * swarm.torrent.size.0 as f64, swarm.block.0 as f64)
        }
        Some(Application::Consumers(consumers)) => {
            let rate: f64 =
                network.hosts()[..consumers.providers].iter().map(|&host| network.access(host).0.0).sum();
            (rate / 8.0 * scenario.stop_at().unwrap_or_default().0, consumers.size.mean())
        }
    };
    (bytes / size, bytes / segment)
}

impl Engines {
    pub fn case(&self, point: &Point, scenario: &Scenario, shortened: bool) -> Result<Case> {
        let (digests, (flows, packets)) = (Digests::of(scenario), extent(scenario));
        let engine = |name: &str| &self.known[name].0;
        let run = |engine: &Engine, version: &str, job: Job, rerun| {
            let for_each_packet = match engine.name() {
                packet::NAME => 1.0,
                ns2::NAME if job != Job::Recorded => NS2_COST,
                _ => 0.0,
            };
            let cost =
                FLOW_COST * flows + packets * (for_each_packet + f64::from(u8::from(job == Job::Replay)));
            Run { task: digests.task(engine, version, job, rerun), cost }
        };
        let named = |name: &str, job, rerun| {
            engine(name)
                .backend()
                .check(scenario)
                .map(|()| run(engine(name), &self.known[name].1, job, rerun))
        };
        let runs = |job: Job, truth: Option<&str>, takes: &dyn Fn(&str) -> bool| -> Result<Runs> {
            let has_reruns = truth.is_some_and(|truth| engine(truth).backend().is_packet_level())
                && shortened != point.floor_changes.is_empty();
            let reruns =
                (0..point.reruns).filter(|_| has_reruns).map(|index| named(packet::NAME, job, Some(index)));
            let models = point
                .models
                .iter()
                .filter(|name| !shortened && takes(name))
                .map(|name| named(name, job, None));
            Ok(Runs {
                truth: truth.map(|truth| named(truth, job, None)).transpose()?,
                models: models.collect::<Result<_>>()?,
                reruns: reruns.collect::<Result<_>>()?,
            })
        };
        let truth = match &point.truth {
            TruthChoice::Named(name) => Some(name.as_str()),
            TruthChoice::Best if scenario.is_closed_loop() => Some(packet::NAME),
            TruthChoice::Best => Some(self.default_truth.as_str()),
            TruthChoice::None => None,
        };
        let provenance = recording::provenance(scenario)?;
        let recorded =
            provenance.as_ref().map(|_| run(&Engine::of(Ns2::from_environment()), "", Job::Recorded, None));
        let carries = |name: &str| app::runs_on(engine(name), scenario);
        let (application, mut flows) = if scenario.is_closed_loop() {
            let driver = truth.map(|truth| if carries(truth) { truth } else { packet::NAME });
            if !point.floor_changes.is_empty() {
                return Err(Problem::new(
                    "a closed-loop workload has no shortened noise floor",
                    "remove `set_for_floor`",
                )
                .into());
            }
            let replay = (driver == Some(packet::NAME)).then(|| runs(Job::Replay, truth, &|_| true));
            if let Some(name) = point.models.iter().find(|name| replay.is_none() && !carries(name)) {
                app::Session::new(engine(name), scenario)
                    .map_err(|error| error.during("a study replays only the transfers of `packet`"))?;
            }
            (runs(Job::Application, driver, &carries)?, replay.transpose()?.unwrap_or_default())
        } else if truth.is_none() {
            return Err(Problem::new(
                "without a truth, a fixed list of flows gives nothing to report",
                "name a `truth`",
            )
            .into());
        } else {
            (Runs::default(), runs(Job::List, truth, &|_| true)?)
        };
        let was_chosen = point.truth != TruthChoice::Best || scenario.is_closed_loop();
        let mut described = truth.map(|truth| truth::live(truth, was_chosen));
        if let Some(provenance) = provenance.filter(|_| !was_chosen) {
            (flows.truth, described) = (recorded.clone(), Some(truth::recorded(&provenance)));
        }
        let judged = point
            .models
            .iter()
            .map(String::as_str)
            .chain(truth)
            .map(engine)
            .filter(|_| !scenario.is_closed_loop());
        Ok(Case {
            seed: scenario.seed(),
            shortened,
            inputs: digests.inputs(),
            truth: described,
            flows,
            application,
            anchor: recorded.filter(|_| point.truth.name() == Some(packet::NAME)),
            workload: scenario.workload_digest(),
            download: scenario.download(),
            cautions: cautions(scenario, judged),
            input_files: scenario.input_files().to_vec(),
        })
    }
}
