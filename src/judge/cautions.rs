//! Writes a report's warnings, and its notes on what each engine counts and ignores.

use statrs::statistics::Statistics;

use super::case::{Case, Part};
use super::paths;
use crate::engine::abilities::{Feature, Level, Support};
use crate::records::Records;
use crate::report::format::{count, listed};
use crate::report::{Role, RunCaution, distinct};
use crate::scenario::HEADER;

pub(super) fn of(cases: &[Case], batches: Option<usize>) -> Vec<String> {
    let first = &cases[0];
    let mut cautions = first.plan.cautions.clone();
    let warnings = first.scenario.notes().iter().filter(|note| note.is_warning);
    cautions.extend(warnings.map(|note| note.text.clone()));
    cautions.extend(disagreements(cases));
    cautions.extend(
        first
            .outputs(Part::Flows)
            .filter_map(|(run, _)| paths::core_link_warning(&run.engine, first.list())),
    );
    if let Some(queue) = first.scenario.download().filter(|queue| queue.load >= 1.0) {
        let load = queue.load;
        cautions.push(format!(
            "The load is {load:.2}: there is no steady state, and no M/D/1-PS prediction."
        ));
    }
    if batches
        .zip(first.truth())
        .is_some_and(|(count, truth)| are_too_short(count, &truth.records))
    {
        cautions.push(
            "A batch is under twice as long as the mean flow, so the intervals are likely too \
             narrow. Use fewer `batches`, a longer run or several seeds."
                .to_owned(),
        );
    }
    distinct(cautions.into_iter())
}

/// What each run on the list of flows said about itself.
pub(super) fn of_runs(cases: &[Case]) -> Vec<RunCaution> {
    let mut cautions = Vec::new();
    for case in cases {
        let whole = case
            .outputs(Part::Flows)
            .map(|(run, output)| (run, &output.outcomes));
        for (run, outcomes) in whole.chain(case.real_time_outcomes()) {
            let texts = outcomes.cautions.iter();
            cautions.extend(texts.map(|text| RunCaution::new(run.engine.name(), text)));
        }
    }
    cautions
}

/// How many flows' times in the run with this role are more than a nanosecond from the truth's.
pub(crate) fn differing_flows(case: &Case, role: Role) -> Option<usize> {
    let pairs = case
        .truth()?
        .records
        .rows()
        .iter()
        .zip(case.output(Part::Flows, role)?.records.rows());
    let differing = pairs.filter(|(a, b)| match (a.fct(), b.fct()) {
        (Some(a), Some(b)) => (a.0 - b.0).abs() > 1e-9,
        (a, b) => a != b,
    });
    Some(differing.count())
}

/// Warns if `packet` and NS-2 disagree, since each is used in place of the other.
pub(crate) fn disagreements(cases: &[Case]) -> Vec<String> {
    let differing = |role| -> (Vec<String>, Vec<usize>) {
        let of_case = |case: &Case| {
            let flows = differing_flows(case, role).filter(|&flows| flows > 0)?;
            Some((case.scenario.seed().to_string(), flows))
        };
        cases.iter().filter_map(of_case).unzip()
    };
    let mut cautions = Vec::new();
    let (seeds, flows) = differing(Role::Check);
    if !seeds.is_empty() {
        let flows = count(flows.iter().sum(), "flow");
        let (seeds, flows) = match &seeds[..] {
            [seed] => (format!("seed {seed}"), flows),
            _ => (format!("seeds {}", listed(&seeds)), flows + " in all"),
        };
        cautions.push(format!(
            "With {seeds}, `packet` differs from the truth on {flows}. The noise floor and the \
             links' figures come from `packet`, and may not describe this truth. Is your NS-2 \
             modified?"
        ));
    }
    if !differing(Role::Recorded).0.is_empty() {
        let text = "`packet` differs from NS-2's recording. Do not rely on this truth.";
        cautions.push(text.to_owned());
    }
    cautions
}

/// Batches are nearly independent only if few flows run in two of them.
fn are_too_short(batches: usize, truth: &Records) -> bool {
    let starts = || {
        truth
            .rows()
            .iter()
            .filter_map(|row| row.start)
            .map(|start| start.0)
    };
    let span = Statistics::max(starts()) - Statistics::min(starts());
    span / (batches as f64)
        < 2.0
            * truth
                .rows()
                .iter()
                .filter_map(|row| row.fct())
                .map(|fct| fct.0)
                .mean()
}

/// Sentences on what each engine's times include. For a user's simulator that is unknown.
pub(super) fn conventions(case: &Case) -> Vec<String> {
    let tcp = case.scenario.tcp();
    let fluid = case.scenario.fluid();
    let names = |level: fn(Level) -> bool| {
        let runs = case
            .plan
            .runs
            .iter()
            .filter(|run| level(run.engine.abilities().level));
        distinct(runs.map(|run| run.engine.name()))
    };
    let mut sentences = Vec::new();
    if !names(|level| matches!(level, Level::Packet(_))).is_empty() {
        sentences.push(format!(
            "At packet level a flow opens {} a handshake, and finishes when {}. Each packet has {} \
             bytes of header, and up to {} of payload.",
            if tcp.handshake { "with" } else { "without" },
            super::methods::finish_event(tcp.finish),
            HEADER.0,
            tcp.segment.0,
        ));
    }
    let option = |is_on, on, off| if is_on { on } else { off };
    let with_options = format!(
        "Headers are counted, with {} and {}",
        option(
            fluid.latency,
            "the latency of any handshake and of the finish",
            "no latency"
        ),
        option(
            fluid.window_cap,
            "a cap of one window for each round trip",
            "no window cap"
        ),
    );
    let counted = |model: &str| match model {
        "maxmin" | "maxmin-plain" | "minshare" => with_options.as_str(),
        "tcp" => "Headers are counted, with TCP's own latency and window",
        "lv08" => "Only payload is moved, with SimGrid's factors for latency and rate",
        "narses" => "Headers are counted, with the route's latency once and no window cap",
        _ => "Headers are counted, with no latency and no window cap",
    };
    let models = names(|level| level == Level::Flow);
    for text in distinct(models.iter().map(|model| counted(model))) {
        let alike: Vec<&str> = models
            .iter()
            .copied()
            .filter(|m| counted(m) == text)
            .collect();
        sentences.push(format!("{}: {text}.", alike.join(", ")));
    }
    sentences.extend(
        names(|level| level == Level::Unknown)
            .iter()
            .map(|name| format!("{name} is your own program. Its times are used as it gave them.")),
    );
    sentences
}

/// The settings of the scenario that each built-in model leaves out. Models that are alike share a
/// sentence.
pub(super) fn ignored_settings(case: &Case) -> Vec<String> {
    let mut groups: Vec<(Vec<&str>, Vec<&str>)> = Vec::new();
    for run in case.plan.runs.iter().filter(|run| run.role == Role::Model) {
        // `paths::core_link_warning` says more about core links.
        let ignored = run
            .engine
            .abilities()
            .features(Support::Ignores)
            .filter(|feature| *feature != Feature::CoreLinks);
        let keys: Vec<&str> = ignored
            .filter(|feature| feature.is_used_by(&case.scenario))
            .map(Feature::key)
            .collect();
        match groups.iter_mut().find(|(_, known)| *known == keys) {
            Some((names, _)) => names.push(run.engine.name()),
            None => groups.push((vec![run.engine.name()], keys)),
        }
    }
    let sentence = |(names, keys): (Vec<&str>, Vec<&str>)| {
        format!(
            "Ignored by {}: {}.",
            distinct(names.into_iter()).join(", "),
            keys.join(", ")
        )
    };
    groups
        .into_iter()
        .filter(|(_, keys)| !keys.is_empty())
        .map(sentence)
        .collect()
}

/// The truth and the models that ran with parameters other than their defaults.
pub(super) fn parameters(case: &Case) -> Vec<(String, Vec<(String, f64)>)> {
    let mut found: Vec<(String, Vec<_>)> = Vec::new();
    for run in &case.plan.runs {
        let values = run.engine.changed_parameters(&case.scenario);
        if !values.is_empty() && found.iter().all(|(name, _)| name != run.engine.name()) {
            found.push((run.engine.name().to_owned(), values));
        }
    }
    found
}
