//! The main job: run the truth and the models on a scenario, and set them against each other.

mod application;
mod causes;
mod findings;
mod folder;
pub(crate) mod noise;
mod paths;
pub(crate) mod truth;

use std::time::Duration;

use rayon::prelude::*;

use crate::engine::packet::{self, LinkUsage};
use crate::engine::{Engine, Log};
use crate::error::Result;
use crate::progress::Progress;
use crate::records::Records;
use crate::report::Truth;
use crate::scenario::Scenario;

use application::AppTrial;
pub(crate) use causes::cause;
pub(crate) use findings::{cautions, differing_flows, why_no_intervals};
pub(crate) use folder::add_inputs;

/// What to run.
pub(crate) struct Validation {
    /// One for each seed.
    pub scenarios: Vec<Scenario>,
    /// `None` takes the best that is at hand.
    pub truth: Option<Engine>,
    pub models: Vec<Engine>,
    /// For the noise floor; 0 leaves it unmeasured.
    pub reruns: u32,
}

struct Timed {
    pub records: Records,
    pub time: Duration,
    pub log: Log,
}

impl Timed {
    fn run(engine: &Engine, scenario: &Scenario, progress: &Progress) -> Result<Self> {
        let (progress, began) = (progress.task(engine.name()), std::time::Instant::now());
        let (records, log) = engine.run_logged(scenario, &progress)?;
        Ok(Self { records, time: began.elapsed(), log })
    }
}

/// A run of `packet`, which can say what the links did.
struct Probe {
    pub records: Records,
    pub links: Vec<LinkUsage>,
}

impl Probe {
    fn of(scenario: &Scenario, progress: &Progress) -> Self {
        let (records, links) = packet::run_with_links(scenario, &progress.task("packet"));
        Self { records, links }
    }
}

/// All the runs of one seed.
struct Trial<'a> {
    pub scenario: &'a Scenario,
    pub truth: Truth,
    pub truth_run: Timed,
    pub models: Vec<Timed>,
    /// `None` unless the truth is packet-level.
    pub probe: Option<Probe>,
    reruns: Option<noise::Reruns>,
}

impl Validation {
    /// Fails before any long work if an engine cannot run.
    pub fn check(&self) -> Result<()> {
        let mut engines = self.truth.iter().chain(&self.models);
        engines.try_for_each(|engine| {
            self.scenarios.iter().try_for_each(|scenario| engine.backend().check(scenario))
        })
    }

    /// `lists` are the scenarios, or their replays if they are closed-loop.
    fn trials<'a>(&self, lists: &'a [Scenario], progress: &Progress) -> Result<Vec<Trial<'a>>> {
        lists.par_iter().with_max_len(1).map(|scenario| self.trial(scenario, progress)).collect()
    }

    fn trial<'a>(&self, scenario: &'a Scenario, progress: &Progress) -> Result<Trial<'a>> {
        // The models go first: they are quick, and a failed one makes the rest pointless.
        let models = self.models.iter().map(|model| Timed::run(model, scenario, progress));
        let models = models.collect::<Result<_>>()?;
        let packet_level = self.truth.as_ref().is_none_or(|engine| engine.backend().is_packet_level());
        let (truth, reruns) = rayon::join(
            || -> Result<_> {
                let (truth, run, probe) = truth::obtain(
                    self.truth.clone().or(self.scenarios[0].is_closed_loop().then(Engine::packet)).as_ref(),
                    scenario,
                    progress,
                )?;
                Ok((truth, run, probe.or_else(|| packet_level.then(|| Probe::of(scenario, progress)))))
            },
            || (packet_level && self.reruns > 0).then(|| noise::Reruns::run(scenario, self.reruns, progress)),
        );
        let (truth, truth_run, probe) = truth?;
        Ok(Trial { scenario, truth, truth_run, models, probe, reruns })
    }
}
