//! The runs that find the cause of a model's error: `packet` with one mechanism taken out.
//!
//! A built-in model gets the changed scenario too. Otherwise a model that allows for a mechanism
//! would be blamed for doing so. A user's simulator may take hours, so it is rerun only on request.

use super::{Job, Plan, Question, Run};
use crate::engine::abilities::{Level, Reruns};
use crate::engine::{Engine, packet};
use crate::report::{ExperimentBasis, Role};
use crate::scenario::{Experiment, Removal, Scenario};

#[derive(Clone, Copy)]
pub(crate) struct Experiments {
    reruns_own: bool,
    /// Whether the truth lost no packet. They are planned once that is known.
    pub(super) is_lossless: Option<bool>,
}

impl Experiments {
    /// `reruns_own` says whether a user's simulator is run on the changed scenarios.
    pub fn new(reruns_own: bool) -> Self {
        Self {
            reruns_own,
            is_lossless: None,
        }
    }
}

impl Question {
    pub(super) fn add_experiments(&self, plan: &mut Plan, truth: &Engine, scenario: &Scenario) {
        let is_flow_model = |model: &&Engine| !model.abilities().is_packet_level();
        let models: Vec<&Engine> = self.models.iter().filter(is_flow_model).collect();
        let Some(asked) = self.experiments.filter(|_| !models.is_empty()) else {
            return;
        };
        let Level::Packet(reruns) = truth.abilities().level else {
            return;
        };
        let packet = Engine::packet();
        if let Some(feature) = packet.abilities().refusal(scenario) {
            plan.experimented = ExperimentBasis::Refused(feature.name());
            return;
        }
        let Some(is_lossless) = asked.is_lossless else {
            return;
        };
        let equals_truth = reruns == Reruns::ByPacket || truth.name() == packet::NAME;
        plan.experimented = if equals_truth {
            ExperimentBasis::OnTruth
        } else {
            ExperimentBasis::OnPacket
        };
        let job = Job::for_flows_of(scenario);
        let baseline = (!equals_truth).then_some(Removal::Nothing);
        for removal in Removal::SINGLE
            .into_iter()
            .chain([Removal::AllFour])
            .chain(baseline)
        {
            let experiment = Experiment {
                removal,
                is_lossless: is_lossless && equals_truth,
            };
            if !experiment.matters_to(scenario) {
                continue;
            }
            plan.runs
                .push(Run::new(&packet, job, Role::ChangedTruth(experiment)));
            let is_rerun = |model: &&&Engine| match (removal, model.abilities().level) {
                (Removal::Nothing, _) | (Removal::AckQueueing, Level::Unknown) => false,
                (_, Level::Unknown) => asked.reruns_own,
                _ => model.backend().depends_on_tcp(scenario),
            };
            let rerun = |model: &&Engine| Run::new(model, job, Role::ChangedModel(experiment));
            plan.runs.extend(models.iter().filter(is_rerun).map(rerun));
        }
    }
}
