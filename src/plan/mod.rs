//! The planner: which runs a verdict needs.
//!
//! `validate`, `study` and `refute` all ask here. They differ only in their scenarios, and in where
//! the runs are made.

mod experiments;
mod run;
mod truth;

pub(crate) use experiments::Experiments;
pub(crate) use run::{Job, Output, Run};
pub(crate) use truth::combined_truth;

use crate::engine::abilities::{Level, Reruns};
use crate::engine::{Engine, ns2, packet, recording};
use crate::error::{Problem, Result};
use crate::report::{ExperimentBasis, Findings, Role, Truth};
use crate::scenario::Scenario;
use crate::units::Seconds;

/// Unless the user fixes the number of reruns, it takes these steps until the verdict is clear.
const RERUN_STEPS: [u32; 4] = [5, 10, 20, 60];

pub(crate) fn checked_reruns(count: u64) -> Result<u32, Problem> {
    match count {
        0 | 3..=1000 => Ok(count as u32),
        _ => Err(Problem::new(
            format!("{count} reruns is out of range"),
            "give 0, or from 3 to 1000: fewer than three reruns give no floor",
        )),
    }
}

#[derive(Clone)]
pub(crate) enum TruthChoice {
    /// The best that is at hand.
    Best,
    Named(Engine),
    /// The models are only run, for an application's own outcomes.
    None,
}

/// How many reruns the noise floor gets.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum RerunCount {
    /// The user's number. Only this makes a user's own simulator rerun.
    Fixed(u32),
    /// So far, this one of [`RERUN_STEPS`].
    Step(usize),
}

impl RerunCount {
    pub fn asked(count: Option<u32>) -> Self {
        count.map_or(Self::Step(0), Self::Fixed)
    }

    fn get(self) -> u32 {
        match self {
            Self::Fixed(count) => count,
            Self::Step(step) => RERUN_STEPS[step],
        }
    }

    /// The next larger number, if there may be one.
    fn raised(self) -> Option<Self> {
        match self {
            Self::Step(step) if step + 1 < RERUN_STEPS.len() => Some(Self::Step(step + 1)),
            _ => None,
        }
    }
}

/// What a user wants to know of a scenario.
#[derive(Clone)]
pub(crate) struct Question {
    pub truth: TruthChoice,
    pub models: Vec<Engine>,
    pub reruns: RerunCount,
    /// Reruns with other numbers are independent of these.
    pub first_rerun: u32,
    /// Whether the report will say what the links did.
    pub wants_links: bool,
    /// `None` if no cause is looked for.
    pub experiments: Option<Experiments>,
}

/// The runs for one scenario.
#[derive(Clone)]
pub(crate) struct Plan {
    pub truth: Option<Truth>,
    /// The engine whose closed loop is replayed. It is the truth, if that can carry an application.
    pub driver: Option<Engine>,
    /// The most by which a rerun puts off a start.
    pub nudge: Seconds,
    pub runs: Vec<Run>,
    pub experimented: ExperimentBasis,
    pub cautions: Vec<String>,
}

impl Plan {
    pub fn has_reruns(&self) -> bool {
        self.runs
            .iter()
            .any(|run| matches!(run.role, Role::Rerun(_)))
    }
}

impl Question {
    pub fn new(truth: TruthChoice, models: Vec<Engine>, reruns: RerunCount) -> Self {
        Self {
            truth,
            models,
            reruns,
            first_rerun: 0,
            wants_links: false,
            experiments: None,
        }
    }

    /// Whether [`Self::follow_up`] can give anything.
    pub fn may_follow_up(&self) -> bool {
        let is_unplanned = |asked: Experiments| asked.is_lossless.is_none();
        self.reruns.raised().is_some() || self.experiments.is_some_and(is_unplanned)
    }

    /// The question with the further runs that these findings call for: the experiments, and more
    /// reruns if the noise floor is too rough for the verdict.
    pub fn follow_up(&self, findings: &Findings) -> Option<Self> {
        let mut next = self.clone();
        let more = self
            .reruns
            .raised()
            .filter(|_| findings.needs_more_reruns());
        next.reruns = more.unwrap_or(self.reruns);
        let unplanned = next
            .experiments
            .as_mut()
            .filter(|asked| asked.is_lossless.is_none());
        let is_new = more.is_some() || unplanned.is_some();
        if let Some(asked) = unplanned {
            asked.is_lossless = Some(findings.is_lossless);
        }
        is_new.then_some(next)
    }

    /// Fails, before any long work, if an engine cannot run the scenario.
    pub fn plan(&self, scenario: &Scenario) -> Result<Plan> {
        let (truth, described) = truth::choose(&self.truth, scenario)?.unzip();
        let mut plan = Plan {
            truth: described,
            driver: None,
            nudge: scenario.largest_nudge(),
            runs: Vec::new(),
            experimented: ExperimentBasis::No,
            cautions: Vec::new(),
        };
        if scenario.is_closed_loop() || scenario.monitor().is_some() {
            self.add_application(&mut plan, truth.as_ref().map(|run| &run.engine), scenario);
        }
        match truth {
            Some(truth) => self.add_flows(&mut plan, truth, scenario)?,
            None => self.check_without_truth(scenario)?,
        }
        // A check may run a flow model, so each engine gets only one.
        let mut checked = rustc_hash::FxHashSet::default();
        for run in &plan.runs {
            if run.job != Job::Recorded && checked.insert(run.engine.name()) {
                run.engine.check(scenario)?;
            }
        }
        Ok(plan)
    }

    /// The workload as an application, on each engine that can carry one.
    fn add_application(&self, plan: &mut Plan, truth: Option<&Engine>, scenario: &Scenario) {
        let carries = |engine: &&Engine| engine.abilities().is_steppable;
        let driver = truth.map(|truth| {
            Some(truth)
                .filter(carries)
                .cloned()
                .unwrap_or_else(Engine::packet)
        });
        plan.runs.extend(
            driver
                .iter()
                .map(|driver| Run::new(driver, Job::Application, Role::Truth)),
        );
        let models = self.models.iter().filter(carries);
        plan.runs
            .extend(models.map(|model| Run::new(model, Job::Application, Role::Model)));
        if let Some(driver) = driver.filter(|_| scenario.is_closed_loop()) {
            plan.runs.extend(self.reruns_of(&driver, Job::Application));
            plan.driver = Some(driver);
        }
    }

    /// The list of flows, or the replay of a closed loop.
    fn add_flows(&self, plan: &mut Plan, truth: Run, scenario: &Scenario) -> Result<()> {
        let job = Job::for_flows_of(scenario);
        plan.runs.extend(
            self.models
                .iter()
                .map(|model| Run::new(model, job, Role::Model)),
        );
        plan.runs.push(truth.clone());
        let recorded = recording::provenance(scenario)?;
        let mut reruns = self.reruns_of(&truth.engine, job);
        if let Some(recorded) = recorded.as_ref().filter(|_| truth.job == Job::Recorded) {
            self.use_recorded_reruns(&mut reruns, recorded.reruns);
        }
        plan.runs.extend(reruns);
        self.add_experiments(plan, &truth.engine, scenario);

        let level = truth.engine.abilities().level;
        if level == Level::Packet(Reruns::ByPacket)
            && (self.wants_links || truth.job != Job::Recorded)
        {
            plan.runs
                .push(Run::new(&Engine::packet(), job, Role::Check));
        }
        if truth.engine.name() == packet::NAME
            && recorded.is_some_and(|recorded| recorded.engine == ns2::NAME)
        {
            plan.runs.push(Run::new(
                &Engine::named(ns2::NAME)?,
                Job::Recorded,
                Role::Recorded,
            ));
        }
        if level == Level::Flow && matches!(self.reruns, RerunCount::Fixed(1..)) {
            let name = truth.engine.name();
            plan.cautions.push(format!(
                "The truth {name} is a flow model, which has no noise: it is not rerun."
            ));
        }
        Ok(())
    }

    fn reruns_of(&self, truth: &Engine, job: Job) -> Vec<Run> {
        let engine = match (truth.abilities().level, self.reruns) {
            (Level::Packet(Reruns::ByPacket), _) => Engine::packet(),
            (Level::Packet(Reruns::ByItself | Reruns::Repeats), _)
            | (Level::Unknown, RerunCount::Fixed(_)) => truth.clone(),
            (Level::Unknown | Level::Flow, _) => return Vec::new(),
        };
        let numbers = self.first_rerun..self.first_rerun + self.reruns.get();
        numbers
            .map(|number| Run::new(&engine, job, Role::Rerun(number)))
            .collect()
    }

    /// A recording's `count` reruns stand in for live ones. Only a number that the user has fixed
    /// adds live ones to them, as those need the simulator.
    fn use_recorded_reruns(&self, reruns: &mut Vec<Run>, count: u32) {
        for run in reruns.iter_mut() {
            if matches!(run.role, Role::Rerun(number) if number < count) {
                run.job = Job::Recorded;
            }
        }
        if self.first_rerun < count && matches!(self.reruns, RerunCount::Step(_)) {
            reruns.retain(|run| run.job == Job::Recorded);
        }
    }

    fn check_without_truth(&self, scenario: &Scenario) -> Result<()> {
        let cause = match self
            .models
            .iter()
            .find(|model| !model.abilities().is_steppable)
        {
            _ if !scenario.is_closed_loop() => {
                "a fixed list of flows gives nothing to report".to_owned()
            }
            Some(model) => {
                format!(
                    "there is no replay for `{}`, which cannot carry an application",
                    model.name()
                )
            }
            None => return Ok(()),
        };
        Err(Problem::new(format!("without a truth, {cause}"), "name a `truth`").into())
    }
}
