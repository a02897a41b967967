//! A case: one seed's scenario, its plan, and the results of the runs made so far.

use crate::plan::{Job, Output, Plan, Run};
use crate::records::{Outcomes, Records};
use crate::report::Role;
use crate::scenario::Scenario;

/// Each flow's completion time in order of id. It is infinite if the flow did not finish.
pub(crate) type Times = Vec<f64>;

pub(crate) fn times(records: &Records) -> Times {
    records
        .rows()
        .iter()
        .map(|record| record.fct().map_or(f64::INFINITY, |fct| fct.0))
        .collect()
}

/// What is kept of a run. There may be many reruns and experiments, so only their times are kept.
pub(crate) enum StoredResult {
    Whole(Box<Output>),
    Rerun(Times, Outcomes),
    Experiment(Times),
}

impl StoredResult {
    pub fn new(run: &Run, output: Output) -> Self {
        match run.role {
            Role::Rerun(_) => Self::Rerun(times(&output.records), output.outcomes),
            Role::ChangedTruth(_) | Role::ChangedModel(_) => {
                Self::Experiment(times(&output.records))
            }
            _ => Self::Whole(Box::new(output)),
        }
    }
}

/// The two parts of a plan: the runs on a fixed list of flows, and those of an application.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Part {
    /// A list of flows, which may be a replay.
    Flows,
    Application,
}

impl Part {
    pub fn of(run: &Run) -> Self {
        if run.job == Job::Application {
            Self::Application
        } else {
            Self::Flows
        }
    }
}

pub(crate) struct Case {
    pub scenario: Scenario,
    pub plan: Plan,
    /// A run that failed is not here.
    results: Vec<(Run, StoredResult)>,
}

impl Case {
    pub fn new(scenario: Scenario, plan: Plan) -> Self {
        Self {
            scenario,
            plan,
            results: Vec::new(),
        }
    }

    pub fn add(&mut self, run: Run, result: StoredResult) {
        self.results.push((run, result));
    }

    /// The runs of the plan that have no result.
    pub fn missing(&self, part: Part) -> impl Iterator<Item = &Run> {
        let is_same =
            |a: &Run, b: &Run| (a.job, a.role, a.engine.name()) == (b.job, b.role, b.engine.name());
        let planned = self
            .plan
            .runs
            .iter()
            .filter(move |run| Part::of(run) == part);
        planned.filter(move |run| !self.results.iter().any(|(done, _)| is_same(done, run)))
    }

    /// The full outputs in this part of the plan. Reruns and experiments have none.
    pub fn outputs(&self, part: Part) -> impl Iterator<Item = (&Run, &Output)> {
        self.results
            .iter()
            .filter_map(move |(run, result)| match result {
                StoredResult::Whole(output) if Part::of(run) == part => Some((run, &**output)),
                _ => None,
            })
    }

    /// The outcomes of each real-time run. Reruns are included, since any of them may have been
    /// late.
    pub fn real_time_outcomes(&self) -> impl Iterator<Item = (&Run, &Outcomes)> {
        let results = self.results.iter();
        let in_real_time = results.filter(|(run, _)| run.engine.runs_in_real_time());
        in_real_time.filter_map(|(run, result)| match result {
            StoredResult::Whole(output) => Some((run, &output.outcomes)),
            StoredResult::Rerun(_, outcomes) => Some((run, outcomes)),
            StoredResult::Experiment(_) => None,
        })
    }

    pub fn output(&self, part: Part, role: Role) -> Option<&Output> {
        self.outputs(part)
            .find(|(run, _)| run.role == role)
            .map(|(_, output)| output)
    }

    pub fn model(&self, part: Part, name: &str) -> Option<&Output> {
        let is_model = |run: &Run| run.role == Role::Model && run.engine.name() == name;
        self.outputs(part)
            .find(|(run, _)| is_model(run))
            .map(|(_, output)| output)
    }

    pub fn truth(&self) -> Option<&Output> {
        self.output(Part::Flows, Role::Truth)
    }

    /// The times and outcomes of the reruns. `None` if one failed, since leaving out the hard ones
    /// would bias the floor.
    pub fn reruns(&self, part: Part) -> Option<Vec<(&Times, &Outcomes)>> {
        let found = self
            .results
            .iter()
            .filter_map(|(run, result)| match result {
                StoredResult::Rerun(times, outcomes) if Part::of(run) == part => {
                    Some((times, outcomes))
                }
                _ => None,
            });
        self.missing(part)
            .all(|run| !matches!(run.role, Role::Rerun(_)))
            .then(|| found.collect())
    }

    /// The times that an experiment of the plan gave. `None` if it failed.
    pub fn experiment(&self, wanted: &Run) -> Option<&Times> {
        let is_wanted =
            |run: &Run| run.role == wanted.role && run.engine.name() == wanted.engine.name();
        self.results.iter().find_map(|(run, result)| match result {
            StoredResult::Experiment(times) if is_wanted(run) => Some(times),
            _ => None,
        })
    }

    /// The fixed list that is judged flow by flow: the scenario itself, or its replay.
    pub fn list(&self) -> &Scenario {
        let driven = self.output(Part::Application, Role::Truth);
        driven
            .and_then(|output| output.replay.as_ref())
            .unwrap_or(&self.scenario)
    }

    /// The run with the most packet-level detail. That is `packet`'s if it ran beside the truth,
    /// and otherwise the truth's.
    pub fn packet_level(&self) -> Option<&Output> {
        self.output(Part::Flows, Role::Check).or(self.truth())
    }
}

/// Applies `pick` to each case, and gives `None` if it finds nothing in one. So a figure covers all
/// seeds or none.
pub(super) fn for_every_case<'a, T>(
    cases: &'a [Case],
    pick: impl Fn(&'a Case) -> Option<T>,
) -> Option<Vec<T>> {
    cases.iter().map(pick).collect()
}
