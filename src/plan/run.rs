//! One run of a plan, and how it is made.

use std::borrow::Cow;
use std::time::Duration;

use crate::app;
use crate::engine::{Engine, Simulated, recording};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::records::{LinkUsage, Outcomes, Records};
use crate::report::Role;
use crate::scenario::Scenario;
use crate::units::{FlowId, Seconds};

/// What an engine is given to run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Job {
    List,
    /// Nothing: the result is the engine's recording for these inputs.
    Recorded,
    Application,
    /// The transfers that the application made on the plan's driver, as a list.
    Replay,
}

impl Job {
    pub const NAMES: [(&str, Self); 4] = [
        ("plain", Self::List),
        ("recorded", Self::Recorded),
        ("application", Self::Application),
        ("replay", Self::Replay),
    ];

    /// The job of the runs that are judged flow by flow.
    pub fn for_flows_of(scenario: &Scenario) -> Self {
        if scenario.is_closed_loop() {
            Self::Replay
        } else {
            Self::List
        }
    }

    pub fn name(self) -> &'static str {
        Self::NAMES
            .iter()
            .find(|(_, job)| *job == self)
            .map_or("", |(name, _)| name)
    }
}

#[derive(Clone)]
pub(crate) struct Run {
    pub engine: Engine,
    pub job: Job,
    pub role: Role,
}

/// What a run gave.
pub(crate) struct Output {
    pub records: Records,
    /// An application's own results, and any run's cautions.
    pub outcomes: Outcomes,
    pub time: Duration,
    pub log: Option<Vec<u8>>,
    /// The name and version that another program gave for itself.
    pub release: Option<String>,
    pub links: Option<Vec<LinkUsage>>,
    /// In order. Only `packet` says which flows had packets marked.
    pub marked_flows: Vec<FlowId>,
    /// The monitor's table.
    pub monitor: Option<Vec<u8>>,
    /// An application's transfers as a fixed list, if the run was the truth's.
    pub replay: Option<Scenario>,
}

impl Output {
    pub fn new(records: Records, outcomes: Outcomes, time: Duration) -> Self {
        Self {
            records,
            outcomes,
            time,
            log: None,
            release: None,
            links: None,
            marked_flows: Vec::new(),
            monitor: None,
            replay: None,
        }
    }
}

impl Run {
    pub fn new(engine: &Engine, job: Job, role: Role) -> Self {
        Self {
            engine: engine.clone(),
            job,
            role,
        }
    }

    /// The most by which it puts off a start, if it is a rerun in a plan with this nudge.
    pub fn nudge(&self, of_plan: Seconds) -> Seconds {
        match self.engine.runs_in_real_time() {
            true => Seconds(0.0),
            false => of_plan,
        }
    }

    /// For [`Job::Replay`], `scenario` is the replay. `nudge` is the plan's.
    pub fn perform(
        &self,
        scenario: &Scenario,
        nudge: Seconds,
        progress: &Progress,
    ) -> Result<Output> {
        let rerun = match self.role {
            Role::Rerun(number) => Some(number),
            _ => None,
        };
        let scenario = match self.role {
            // A recorded rerun is found by the scenario that it is a rerun of.
            Role::Rerun(_) if self.job == Job::Recorded => Cow::Borrowed(scenario),
            Role::Rerun(number) => Cow::Owned(scenario.nudged(number, self.nudge(nudge))),
            Role::ChangedTruth(experiment) | Role::ChangedModel(experiment) => {
                Cow::Owned(experiment.apply(scenario, self.engine.abilities().is_steppable))
            }
            _ => Cow::Borrowed(scenario),
        };
        if self.job != Job::Recorded {
            self.engine.backend().prepare(progress)?;
        }
        let began = std::time::Instant::now();
        match self.job {
            Job::Recorded => {
                let missing = || {
                    Error::engine(
                        self.engine.name(),
                        "it has no recording",
                        "run the same command again",
                    )
                };
                let (records, provenance) =
                    recording::find(&scenario, rerun)?.ok_or_else(missing)?;
                let time = provenance.run_time();
                // These cover the recorded reruns too, so only the first run gives them.
                let outcomes = match rerun {
                    Some(_) => Outcomes::default(),
                    None => Outcomes {
                        cautions: provenance.cautions,
                        real_time: provenance.real_time.map(Box::new),
                        ..Outcomes::default()
                    },
                };
                Ok(Output {
                    release: Some(provenance.simulator),
                    ..Output::new(records, outcomes, time)
                })
            }
            Job::Application => {
                let run = app::run_with_progress(&self.engine, &scenario, progress)?;
                let time = began.elapsed();
                let is_replayed = self.role == Role::Truth && scenario.is_closed_loop();
                let replay = is_replayed.then(|| run.replay(&scenario)).transpose()?;
                Ok(Output {
                    monitor: run.monitor,
                    replay,
                    ..Output::new(run.records, run.outcomes, time)
                })
            }
            Job::List | Job::Replay => {
                let Simulated {
                    records,
                    log,
                    links,
                    marked_flows,
                    cautions,
                    real_time,
                    release,
                } = self.engine.simulate(&scenario, progress)?;
                let outcomes = Outcomes {
                    cautions,
                    real_time: real_time.map(Box::new),
                    ..Outcomes::default()
                };
                Ok(Output {
                    log,
                    release,
                    links,
                    marked_flows,
                    ..Output::new(records, outcomes, began.elapsed())
                })
            }
        }
    }
}
