//! Answers a question in this process, with every run's result in memory.

mod folder;

use rayon::prelude::*;

pub(crate) use folder::add_inputs;

use crate::error::Result;
use crate::judge::{self, Case, Part, StoredResult};
use crate::plan::{Question, Run};
use crate::progress::Progress;
use crate::report::{Findings, Role};
use crate::scenario::Scenario;

pub(crate) struct Validation {
    question: Question,
    /// One for each seed.
    pub cases: Vec<Case>,
}

impl Validation {
    /// Fails, before any long work, if an engine cannot run.
    pub fn new(question: Question, scenarios: Vec<Scenario>) -> Result<Self> {
        let case = |scenario: Scenario| {
            question
                .plan(&scenario)
                .map(|plan| Case::new(scenario, plan))
        };
        Ok(Self {
            cases: scenarios.into_iter().map(case).collect::<Result<_>>()?,
            question,
        })
    }

    /// Makes the runs, and then those that their findings call for.
    pub fn answer(&mut self, progress: &Progress) -> Result<Findings> {
        loop {
            self.make_runs(progress)?;
            let findings = progress.during("judge", || judge::findings(&self.cases, None))?;
            match self.question.follow_up(&findings) {
                Some(next) => self.question = next,
                None => return Ok(findings),
            }
            for case in &mut self.cases {
                case.plan = self.question.plan(&case.scenario)?;
            }
        }
    }

    /// Takes a model out of the question. The other runs keep their results.
    pub fn drop_model(&mut self, name: &str) -> Result<()> {
        self.question.models.retain(|model| model.name() != name);
        for case in &mut self.cases {
            case.plan = self.question.plan(&case.scenario)?;
        }
        Ok(())
    }

    /// Makes the runs that have no result yet.
    pub fn make_runs(&mut self, progress: &Progress) -> Result<()> {
        // The applications give the replays. Then come the models, as a failed one makes the rest
        // pointless.
        self.make(Part::Application, |_| true, progress)?;
        self.make(Part::Flows, |run| run.role == Role::Model, progress)?;
        self.make(Part::Flows, |_| true, progress)
    }

    /// Makes some of the runs that have no result yet.
    pub fn make(
        &mut self,
        part: Part,
        is_wanted: impl Fn(&Run) -> bool,
        progress: &Progress,
    ) -> Result<()> {
        let mut jobs = Vec::new();
        for (index, case) in self.cases.iter().enumerate() {
            jobs.extend(
                case.missing(part)
                    .filter(|run| is_wanted(run))
                    .map(|run| (index, run.clone())),
            );
        }
        let perform = |(index, run): &(usize, Run)| {
            let case = &self.cases[*index];
            let scenario = if part == Part::Flows {
                case.list()
            } else {
                &case.scenario
            };
            let label = match run.role {
                Role::Rerun(_) | Role::ChangedTruth(_) => run.role.to_string(),
                _ => run.engine.name().to_owned(),
            };
            Ok(StoredResult::new(
                run,
                run.perform(scenario, case.plan.nudge, &progress.task(&label))?,
            ))
        };
        // A run in real time needs the processor to itself, so those come afterwards, one by one.
        let (alone, together): (Vec<_>, Vec<_>) = jobs
            .into_iter()
            .partition(|(_, run)| run.engine.runs_in_real_time());
        let results: Vec<Result<StoredResult>> =
            together.par_iter().with_max_len(1).map(perform).collect();
        let results = results.into_iter().chain(alone.iter().map(perform));
        let results: Vec<StoredResult> = results.collect::<Result<_>>()?;
        for ((index, run), result) in together.into_iter().chain(alone).zip(results) {
            self.cases[index].add(run, result);
        }
        Ok(())
    }
}
