//! All the runs that a study needs, checked before the first of them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use rayon::prelude::*;
use serde_json::{Value, json};

use super::case::{Case, Engines, Run};
use super::store::{Key, State, Store};
use super::task::Digests;
use super::{Point, Study};
use crate::engine::{Engine, packet};
use crate::error::{Problem, Result};
use crate::report::format::count;
use crate::report::table::Table;

/// Why runs failed.
pub(crate) type Failures = BTreeMap<Key, String>;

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

    fn keys(&self) -> impl Iterator<Item = &Key> {
        self.all_cases().flat_map(Case::runs).map(|(run, _)| &run.task.key)
    }
}

pub(crate) struct Plan<'a> {
    pub(super) study: &'a Study,
    pub(super) points: Vec<PointPlan<'a>>,
}

impl<'a> Plan<'a> {
    pub fn new(study: &'a Study, find: impl Fn(&str) -> Result<Engine>) -> Result<Self> {
        let default_truth = Engine::best_packet_level();
        let mut engines = Engines { known: BTreeMap::new(), default_truth: default_truth.name().to_owned() };
        for point in &study.points {
            let truth = point.truth.name().unwrap_or(default_truth.name());
            for name in point.models.iter().map(String::as_str).chain([truth, packet::NAME]) {
                if !engines.known.contains_key(name) {
                    let engine = find(name)?;
                    let version = engine.backend().version()?;
                    engines.known.insert(name.to_owned(), (engine, version));
                }
            }
        }
        let plan = |point: &'a Point| {
            let case = |seed, shortened| engines.case(point, &point.resolve(seed, shortened)?, shortened);
            let cases = |shortened| in_order(point.seeds.par_iter().map(|&seed| case(seed, shortened)));
            let planned = || {
                let mut shortened = if point.floor_changes.is_empty() { Vec::new() } else { cases(true)? };
                shortened.retain(|case| !case.flows.reruns.is_empty());
                Ok(PointPlan { point, cases: cases(false)?, shortened })
            };
            planned().map_err(|error| point.blame(error))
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

    /// For each point, an earlier one of its grid with the very same runs. A flat curve through them would pass for a finding.
    pub(super) fn earlier_twins(&self) -> Vec<Option<&str>> {
        let mut firsts = BTreeMap::new();
        let twins = self.points.iter().enumerate().map(|(index, plan)| {
            let swept: Vec<&String> = plan.point.parameters.iter().map(|(key, _)| key).collect();
            let first =
                *firsts.entry((&plan.point.family, swept, plan.keys().collect::<Vec<_>>())).or_insert(index);
            (first < index).then_some(self.points[first].point.label.as_str())
        });
        twins.collect()
    }

    fn cases(&self) -> impl Iterator<Item = (&Point, &Case)> {
        self.points.iter().flat_map(|plan| plan.all_cases().map(|case| (plan.point, case)))
    }

    /// Each run once, the longest first, so that no core is left with a long one at the end.
    pub fn runs(&self) -> Vec<Run> {
        let distinct: BTreeMap<&Key, &Run> =
            self.cases().flat_map(|(_, case)| case.runs()).map(|(run, _)| (&run.task.key, run)).collect();
        let mut runs: Vec<Run> = distinct.into_values().cloned().collect();
        runs.sort_by(|a, b| b.cost.total_cmp(&a.cost));
        runs
    }

    /// Stores the inputs of these runs. Scenarios are drawn again, because all of them may not fit in memory.
    pub fn put_inputs(&self, store: &Store, runs: &[Run]) -> Result<()> {
        let cases: BTreeMap<&Key, _> =
            self.cases().map(|(point, case)| (&case.inputs, (point, case))).collect();
        let needed: BTreeMap<&Key, _> =
            runs.iter().map(|run| (&run.task.inputs, cases[&run.task.inputs])).collect();
        needed.into_par_iter().try_for_each(|(inputs, (point, case))| {
            let scenario = point.resolve(case.seed, case.shortened)?;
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

    /// What a dry run prints, as text and as JSON.
    pub fn listing(&self, missing: &[Run]) -> (String, Value) {
        let (mut table, mut listed) =
            (Table::new(5, &["point", "seed", "engine", "run", "status"]), Vec::new());
        let missing: BTreeSet<&Key> = missing.iter().map(|run| &run.task.key).collect();
        for (point, case) in self.cases() {
            for (Run { task, .. }, role) in case.runs() {
                let status = if missing.contains(&task.key) { "to do" } else { "done" };
                listed.push(json!({ "point": point.label, "seed": case.seed, "engine": task.engine, "run": role, "status": status }));
                table.push([
                    point.label.clone(),
                    case.seed.to_string(),
                    task.engine.clone(),
                    role,
                    status.to_owned(),
                ]);
            }
        }
        let (points, all, to_do) = (count(self.points.len(), "point"), self.runs().len(), missing.len());
        let text = format!(
            "{}\n{points}, {}: {} done, {to_do} to do\n",
            table.aligned(),
            count(all, "distinct run"),
            all - to_do
        );
        (text, json!({ "done": all - to_do, "to_do": to_do, "runs": listed }))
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

/// Of several faults, the first is reported, whichever thread finds it.
fn in_order<T: Send>(results: impl IndexedParallelIterator<Item = Result<T>>) -> Result<Vec<T>> {
    results.collect::<Vec<_>>().into_iter().collect()
}
