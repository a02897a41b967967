//! The judge: turns the results of a plan's runs into the findings that a report shows.
//!
//! For each model it pairs flows with the truth's and pools the errors over the seeds. `floor`
//! estimates the noise floor, `experiments` and `causes` look for the reason for an error,
//! `diagnosis` checks a user's simulator for bugs, and `cautions` and `methods` write the warnings
//! and the methods paragraph. `docs/metrics.md` defines each number.

mod application;
mod case;
mod causes;
mod cautions;
mod diagnosis;
mod experiments;
mod floor;
mod ideal;
mod methods;
mod paths;

pub(crate) use case::{Case, Part, StoredResult, times};
pub(crate) use causes::cause;
pub(crate) use cautions::{differing_flows, disagreements};
pub(crate) use diagnosis::diagnose;
pub(crate) use floor::{noise_floor, runs_of};
pub(crate) use ideal::add_ideal_times;

use case::for_every_case;
use rayon::prelude::*;

use crate::compare::{Pairing, Scores, Summary};
use crate::engine::abilities::Level;
use crate::error::Result;
use crate::plan::combined_truth;
use crate::records::RealTime;
use crate::report::{Findings, ModelResult, Role, distinct};
use crate::theory::Md1Ps;
use crate::units::{Instant, Seconds};

/// Judges all models. `cases` holds one case for each seed. With one seed, `batches` cuts the run
/// into that many batches for confidence intervals.
pub(crate) fn findings(cases: &[Case], batches: Option<usize>) -> Result<Findings> {
    let first = &cases[0];
    let batches = batches.filter(|_| cases.len() == 1);
    let no_intervals = why_no_intervals(cases).filter(|_| batches.is_none());
    let models = first.plan.runs.iter().filter(|run| run.role == Role::Model);
    let names = distinct(models.map(|run| run.engine.name()));
    let judged = names
        .par_iter()
        .map(|name| judge_model(cases, name, no_intervals.is_none(), batches));
    let judged: Vec<Option<ModelResult>> = judged.collect::<Result<_>>()?;

    let truths = cases
        .iter()
        .filter_map(|case| Some((case.scenario.seed(), case.plan.truth.as_ref()?)));
    let mut truth = combined_truth(&truths.collect::<Vec<_>>());
    truth.run_time =
        for_every_case(cases, Case::truth).map(|runs| runs.iter().map(|run| run.time).sum());
    if let Some(driver) = first
        .plan
        .driver
        .as_ref()
        .filter(|driver| driver.name() != truth.engine)
    {
        truth.description += &format!(", on the replay; the closed loop ran on {}", driver.name());
    }
    let queue = first.scenario.download();
    Ok(Findings {
        seeds: cases.iter().map(|case| case.scenario.seed()).collect(),
        no_intervals,
        batches,
        models: judged.into_iter().flatten().collect(),
        noise_floor: noise_floor(cases),
        application: application::judge(cases, &truth, &names),
        links: causes::links(cases),
        load: first.list().offered_load(run_length(first)),
        prediction: queue.and_then(|queue| Md1Ps::new(queue.service_time, queue.load).ok()),
        ignored_settings: cautions::ignored_settings(first),
        parameters: cautions::parameters(first),
        conventions: cautions::conventions(first),
        experimented: first.plan.experimented,
        is_lossless: cases.iter().all(is_lossless),
        methods: methods::describe(cases),
        notes: first
            .scenario
            .notes()
            .iter()
            .filter(|note| !note.is_warning)
            .map(|note| note.text.clone())
            .collect(),
        real_time: real_time(cases),
        cautions: cautions::of(cases, batches),
        run_cautions: cautions::of_runs(cases),
        ..Findings::new(first.scenario.name().to_owned(), truth)
    }
    .with_slowdown())
}

/// `None` unless the model and the truth ran for every seed.
fn judge_model(
    cases: &[Case],
    name: &str,
    with_intervals: bool,
    batches: Option<usize>,
) -> Result<Option<ModelResult>> {
    let Some(runs) = for_every_case(cases, |case| {
        case.truth().zip(case.model(Part::Flows, name))
    }) else {
        return Ok(None);
    };
    let pairings = runs
        .iter()
        .map(|(truth, model)| Pairing::new(&truth.records, &model.records));
    let mut pairings = pairings.collect::<Result<Vec<_>>>()?;
    for (pairing, case) in pairings.iter_mut().zip(cases) {
        add_ideal_times(pairing, case.list())?;
    }
    let mut judged =
        ModelResult {
            run_time: Some(runs.iter().map(|(_, model)| model.time).sum()),
            causes: causes::shares(cases, &pairings),
            is_own: cases[0].plan.runs.iter().any(|run| {
                run.engine.name() == name && run.engine.abilities().level == Level::Unknown
            }),
            by_round_trip: paths::errors_by_round_trip(cases, &pairings),
            ..ModelResult::new(name, pairings, with_intervals)
        };
    judged.what_ifs = experiments::judge(cases, name, &judged.summary.flows);
    if let Some(count) = batches {
        let batches = judged.pairings[0]
            .clone()
            .into_batches(&runs[0].0.records, count);
        judged.summary = Summary::of(&batches, true);
        judged.scores = Scores::of(&batches, true);
    }
    Ok(Some(judged))
}

fn real_time(cases: &[Case]) -> Vec<RealTime> {
    let runs = cases.iter().flat_map(Case::real_time_outcomes);
    RealTime::combined(runs.filter_map(|(_, outcomes)| outcomes.real_time.as_deref()))
}

/// Whether it is known that no packet was sent again.
fn is_lossless(case: &Case) -> bool {
    case.packet_level().is_some_and(|run| {
        let mut rows = run.records.rows().iter();
        let mut links = run.links.iter().flatten();
        rows.all(|row| row.tcp.is_some_and(|tcp| tcp.retransmits == 0))
            && links.all(|link| link.drops == 0)
    })
}

fn why_no_intervals(cases: &[Case]) -> Option<&'static str> {
    let (first, others) = cases.split_first()?;
    if others.is_empty() {
        return Some("there is only one seed, and --seeds 10 would give them");
    }
    let workload = first.scenario.workload_digest();
    others.iter().all(|case| case.scenario.workload_digest() == workload).then_some(
        "the seed does not change the workload, so the runs are not independent samples, and each \
         flow counts once for each seed",
    )
}

/// From the first start to the last finish in the truth.
fn run_length(case: &Case) -> Seconds {
    let finishes = case
        .truth()
        .into_iter()
        .flat_map(|truth| truth.records.rows())
        .filter_map(|row| row.finish());
    let last = Instant(finishes.map(|finish| finish.0).fold(0.0, f64::max));
    last - case.list().flows().first().map_or(last, |flow| flow.start)
}
