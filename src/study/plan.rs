//! All the runs that a study needs, checked before the first of them.

use std::collections::BTreeMap;
use std::path::PathBuf;

use rayon::prelude::*;

use super::store::{Key, State, Store};
use super::task::{Digests, Task, Variant};
use super::{Point, Study};
use crate::engine::ns2::{Ns2, recording};
use crate::engine::{Engine, Packet};
use crate::error::{Problem, Result, quoted};
use crate::report::format::count;
use crate::report::table::Table;
use crate::scenario::{DownloadLoad, Scenario};
use crate::units::Seed;
use crate::validate::cautions;

/// About how many packets `packet` moves while a flow model moves one flow, and while NS-2 moves one packet.
const FLOW_COST: f64 = 50.0;
const NS2_COST: f64 = 20.0;

/// Why runs failed.
pub(crate) type Failures = BTreeMap<Key, String>;

/// A task, and a guess at its length beside the others.
#[derive(Clone)]
pub(crate) struct Run {
    pub task: Task,
    pub cost: f64,
}

/// One drawn scenario, and its runs.
pub(super) struct Case {
    pub seed: Seed,
    /// Whether it is the shorter run for the noise floor.
    shortened: bool,
    pub truth: Run,
    pub models: Vec<Run>,
    pub reruns: Vec<Run>,
    /// NS-2's recording, to hold against a truth from `packet`.
    pub anchor: Option<Run>,
    pub workload: String,
    pub download: Option<DownloadLoad>,
    pub cautions: Vec<String>,
    input_files: Vec<PathBuf>,
}

impl Case {
    pub fn runs(&self) -> impl Iterator<Item = &Run> {
        [&self.truth].into_iter().chain(&self.models).chain(&self.reruns).chain(&self.anchor)
    }
}

pub(super) struct PointPlan<'a> {
    pub point: &'a Point,
    /// One for each seed.
    pub cases: Vec<Case>,
    pub shortened: Vec<Case>,
}

impl PointPlan<'_> {
    pub fn all_cases(&self) -> impl Iterator<Item = &Case> {
        self.cases.iter().chain(&self.shortened)
    }
}

pub(crate) struct Plan<'a> {
    pub(super) study: &'a Study,
    pub(super) points: Vec<PointPlan<'a>>,
}

/// Each engine by name, with its version.
struct Engines(BTreeMap<String, (Box<dyn Engine>, String)>);

impl<'a> Plan<'a> {
    pub fn new(study: &'a Study, find: impl Fn(&str) -> Result<Box<dyn Engine>>) -> Result<Self> {
        let default_truth = if Ns2::from_environment().locate().is_ok() { "ns2" } else { "packet" };
        let mut engines = Engines(BTreeMap::new());
        for point in &study.points {
            for name in point
                .models
                .iter()
                .map(String::as_str)
                .chain([point.truth.as_deref().unwrap_or(default_truth), "packet"])
            {
                if !engines.0.contains_key(name) {
                    let engine = find(name)?;
                    let version = engine.version()?;
                    engines.0.insert(name.to_owned(), (engine, version));
                }
            }
        }
        let plan = |point: &'a Point| {
            let truth = point.truth.as_deref().unwrap_or(default_truth);
            let cases = |shortened| {
                in_order(point.seeds.par_iter().map(|&seed| engines.case(point, truth, seed, shortened)))
            };
            let shortens =
                point.reruns > 0 && !point.floor_changes.is_empty() && engines.0[truth].0.is_packet_level();
            let planned = || {
                Ok(PointPlan {
                    point,
                    cases: cases(false)?,
                    shortened: if shortens { cases(true)? } else { Vec::new() },
                })
            };
            planned().map_err(|error: crate::Error| {
                error.during(&format!("at the point {}", quoted(&point.label)))
            })
        };
        Ok(Self { study, points: in_order(study.points.par_iter().map(plan))? })
    }

    /// The user's files, which no result may replace.
    pub fn input_files(&self) -> Vec<PathBuf> {
        let mut files: Vec<PathBuf> = self
            .cases()
            .flat_map(|(_, case)| &case.input_files)
            .chain(&self.study.input_files)
            .cloned()
            .collect();
        files.sort();
        files.dedup();
        files
    }

    fn cases(&self) -> impl Iterator<Item = (&Point, &Case)> {
        self.points.iter().flat_map(|plan| plan.all_cases().map(|case| (plan.point, case)))
    }

    /// Each run once, the longest first, so that no core is left with a long one at the end.
    pub fn runs(&self) -> Vec<Run> {
        let distinct: BTreeMap<&Key, &Run> =
            self.cases().flat_map(|(_, case)| case.runs()).map(|run| (&run.task.key, run)).collect();
        let mut runs: Vec<Run> = distinct.into_values().cloned().collect();
        runs.sort_by(|a, b| b.cost.total_cmp(&a.cost));
        runs
    }

    /// Stores the inputs of these runs. Scenarios are drawn again, because all of them may not fit in memory.
    pub fn put_inputs(&self, store: &Store, runs: &[Run]) -> Result<()> {
        let cases: BTreeMap<&Key, _> =
            self.cases().map(|(point, case)| (&case.truth.task.inputs, (point, case))).collect();
        let needed: BTreeMap<&Key, _> =
            runs.iter().map(|run| (&run.task.inputs, cases[&run.task.inputs])).collect();
        needed.into_par_iter().try_for_each(|(inputs, (point, case))| {
            let scenario = resolve(point, case.seed, case.shortened)?;
            if Digests::of(&scenario).inputs() != *inputs {
                return Err(Problem::new(
                    "an input changed while the study was being checked",
                    "run the same command again",
                )
                .into());
            }
            store.put_inputs(inputs, &scenario)
        })
    }

    /// What a dry run prints.
    pub fn listing(&self, missing: &[Run]) -> String {
        let mut table = Table::new(5, &["point", "seed", "engine", "run", "state"]);
        let missing: std::collections::BTreeSet<&Key> = missing.iter().map(|run| &run.task.key).collect();
        for (point, case) in self.cases() {
            for Run { task, .. } in case.runs() {
                let state = if missing.contains(&task.key) { "to do" } else { "done" };
                table.push([
                    point.label.clone(),
                    case.seed.to_string(),
                    task.engine.clone(),
                    case.role(task),
                    state.to_owned(),
                ]);
            }
        }
        let (points, runs) = (count(self.points.len(), "point"), self.runs().len());
        format!(
            "{}\n{points}, {}: {} done, {} to do\n",
            table.aligned(),
            count(runs, "distinct run"),
            runs - missing.len(),
            missing.len()
        )
    }
}

impl Store {
    /// The runs that are not done or are to be made `again`, and how many were found damaged.
    pub fn missing(&self, runs: Vec<Run>, again: impl Fn(&Run) -> bool + Sync) -> (Vec<Run>, usize) {
        let state = |run: Run| (if again(&run) { State::Missing } else { self.state(&run.task.key) }, run);
        let states: Vec<(State, Run)> = runs.into_par_iter().map(state).collect();
        let damaged = states.iter().filter(|(state, _)| *state == State::Damaged).count();
        (states.into_iter().filter(|(state, _)| *state != State::Done).map(|(_, run)| run).collect(), damaged)
    }
}

impl Case {
    /// What a run is for.
    pub fn role(&self, task: &Task) -> String {
        let role = match task.variant {
            _ if std::ptr::eq(task, &self.truth.task) => "truth".to_owned(),
            Variant::Plain => "model".to_owned(),
            variant => variant.name(),
        };
        if self.shortened { format!("shortened {role}") } else { role }
    }
}

/// Of several faults, the first is reported, whichever thread finds it.
fn in_order<T: Send>(results: impl IndexedParallelIterator<Item = Result<T>>) -> Result<Vec<T>> {
    results.collect::<Vec<_>>().into_iter().collect()
}

pub(super) fn resolve(point: &Point, seed: Seed, shortened: bool) -> Result<Scenario> {
    let drawn = point.draws.iter().flat_map(|draw| draw.changes(&point.label, seed));
    let shortening = point.floor_changes.iter().filter(|_| shortened).cloned();
    point.scenario.clone().changed(drawn.chain(shortening)).resolve(Some(seed))
}

impl Engines {
    fn case(&self, point: &Point, truth: &str, seed: Seed, shortened: bool) -> Result<Case> {
        let scenario = resolve(point, seed, shortened)?;
        let digests = Digests::of(&scenario);
        let flows = scenario.flows().len() as f64;
        let packets: f64 =
            scenario.flows().iter().map(|flow| scenario.tcp().packets(flow.bytes) as f64).sum();
        let run = |engine: &dyn Engine, version: &str, variant| {
            let (key, name) = (digests.run(engine, version, variant), engine.name());
            let cost = FLOW_COST * flows
                + match name {
                    "packet" => packets,
                    "ns2" if variant != Variant::Recorded => NS2_COST * packets,
                    _ => 0.0,
                };
            Run { task: Task { key, inputs: digests.inputs(), engine: name.to_owned(), variant }, cost }
        };
        let named = |name: &str, variant| {
            let (engine, version) = &self.0[name];
            engine.check(&scenario).map(|()| run(engine.as_ref(), version, variant))
        };
        let recorded =
            recording::exists(&scenario).then(|| run(&Ns2::from_environment(), "", Variant::Recorded));
        let has_reruns = self.0[truth].0.is_packet_level() && shortened != point.floor_changes.is_empty();
        let reruns = (0..point.reruns)
            .filter(|_| has_reruns)
            .map(|index| named(Packet.name(), Variant::Nudged(index)));
        let models = point.models.iter().filter(|_| !shortened);
        let engines =
            point.models.iter().map(String::as_str).chain([truth]).map(|name| self.0[name].0.as_ref());
        Ok(Case {
            seed,
            shortened,
            truth: recorded
                .clone()
                .filter(|_| point.truth.is_none())
                .map_or_else(|| named(truth, Variant::Plain), Ok)?,
            models: models.map(|name| named(name, Variant::Plain)).collect::<Result<_>>()?,
            reruns: reruns.collect::<Result<_>>()?,
            anchor: recorded.filter(|_| point.truth.as_deref() == Some(Packet.name())),
            workload: scenario.workload_digest(),
            download: scenario.download(),
            cautions: cautions(&scenario, engines),
            input_files: scenario.input_files().to_vec(),
        })
    }
}
