//! From the runs of all seeds to what the report shows.

use super::{AppTrial, Trial, Validation, causes, noise, paths, truth};
use crate::compare::Pairing;
use crate::engine::Engine;
use crate::error::Result;
use crate::records::Records;
use crate::report::{Findings, Judged};
use crate::scenario::{HEADER, Scenario};
use crate::theory::Md1Ps;

impl Validation {
    /// `command` is how to repeat the run.
    pub(super) fn findings(&self, apps: &[AppTrial], trials: &[Trial], command: String) -> Result<Findings> {
        let first = trials[0].scenario;
        let no_intervals = why_no_intervals(
            trials.len(),
            trials.iter().all(|trial| trial.scenario.has_same_workload(first)),
        );
        let judge = |index: usize| {
            let pair = |trial: &Trial| Pairing::new(&trial.truth_run.records, &trial.models[index].records);
            let pairings = trials.iter().map(pair).collect::<Result<Vec<_>>>()?;
            Ok(Judged {
                run_time: Some(trials.iter().map(|trial| trial.models[index].time).sum()),
                causes: causes::shares(trials, &pairings),
                by_round_trip: paths::errors_by_round_trip(trials, &pairings),
                ..Judged::new(self.models[index].name(), pairings, no_intervals.is_none())
            })
        };
        let reruns: Vec<_> = trials
            .iter()
            .filter_map(|trial| Some((&trial.truth_run.records, trial.reruns.as_ref()?)))
            .collect();
        let truths: Vec<_> = trials.iter().map(|trial| (trial.scenario.seed(), &trial.truth)).collect();
        let mut findings = Findings {
            title: first.name().to_owned(),
            truth: truth::combined(&truths).expect("there is a seed"),
            seeds: trials.iter().map(|trial| trial.scenario.seed()).collect(),
            no_intervals,
            batches: None,
            models: (0..self.models.len()).map(judge).collect::<Result<_>>()?,
            noise_floor: noise::floor(&reruns, no_intervals.is_none())?,
            application: self.application(apps, trials),
            links: causes::links(trials),
            prediction: first.download().and_then(|queue| Md1Ps::new(queue.service_time, queue.load).ok()),
            conventions: conventions(first),
            cautions: trials.iter().filter_map(disagreement).collect(),
            command,
            resolved_scenario: Some(first.resolved_toml()),
        };
        findings.cautions.extend(cautions(first, self.models.iter().chain(&self.truth)));
        let driver = findings.application.truth.as_ref().filter(|_| findings.application.is_closed_loop());
        if let Some((driver, _)) = driver.filter(|(driver, _)| *driver != findings.truth.engine) {
            findings.truth.description += &format!(", on the replay; the closed loop ran on {driver}");
        }
        Ok(findings)
    }
}

/// What can be said against a scenario and its engines before they run.
pub(crate) fn cautions<'a>(scenario: &Scenario, engines: impl Iterator<Item = &'a Engine>) -> Vec<String> {
    let overload = scenario.download().filter(|queue| queue.load >= 1.0).map(|queue| {
        format!("The load is {:.2}: there is no steady state, and no M/D/1-PS prediction.", queue.load)
    });
    engines.filter_map(|engine| paths::blindness(engine, scenario)).chain(overload).collect()
}

/// Why the seeds give no confidence intervals, if they give none.
pub(crate) fn why_no_intervals(seeds: usize, same_workload: bool) -> Option<&'static str> {
    match seeds {
        1 => Some("there is only one seed; several would give them"),
        _ if same_workload => Some(
            "the seed does not change the workload, so the runs are not independent samples, and each flow counts once for each seed",
        ),
        _ => None,
    }
}

/// For two runs of one scenario: how many flows' times are more than a nanosecond apart.
pub(crate) fn differing_flows(a: &Records, b: &Records) -> usize {
    let differing = a.rows().iter().zip(b.rows()).filter(|(a, b)| match (a.fct(), b.fct()) {
        (Some(a), Some(b)) => (a.0 - b.0).abs() > 1e-9,
        (a, b) => a != b,
    });
    differing.count()
}

/// The noise floor and the causes come from `packet`, so they hold for NS-2 only if the two agree.
fn disagreement(trial: &Trial) -> Option<String> {
    let (count, seed) =
        (differing_flows(&trial.truth_run.records, &trial.probe.as_ref()?.records), trial.scenario.seed());
    (count > 0).then(|| {
        format!(
            "With seed {seed}, `packet` differs from the truth on {count} flows. The noise floor and the links' \
             figures come from `packet`, and may not describe this truth. Is your NS-2 modified?"
        )
    })
}

fn conventions(scenario: &Scenario) -> Vec<String> {
    let (tcp, fluid) = (scenario.tcp(), scenario.fluid());
    let said = |asked, with, without| if asked { with } else { without };
    vec![
        format!(
            "Headers are counted: flow models other than lv08 move {} bytes for every {} of payload, as each packet has {} bytes of header.",
            tcp.packet_size().0,
            tcp.segment.0,
            HEADER.0
        ),
        format!(
            "maxmin, maxmin-plain and minshare add {} and {}. tcp and lv08 have both of their own, narses adds one path latency, and the others nothing.",
            said(fluid.latency, "two round trips of latency", "no latency"),
            said(fluid.window_cap, "a cap of one window for each round trip", "no window cap"),
        ),
        "At packet level a flow opens with a handshake, and finishes when its sender receives the last ACK."
            .to_owned(),
    ]
}
