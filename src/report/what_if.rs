//! Presents the experiments that look for the cause of a model's error. Each reruns `packet` with
//! one of TCP's mechanisms taken out. `judge/experiments.rs` decides which are causes.

use serde::Serialize;
use serde_json::{Value, json};

use super::format::{listed, percent};
use super::table::Table;
use super::{Findings, ModelResult};
use crate::scenario::Removal;

/// No cause is looked for if the error is below this.
const LEAST_ERROR: f64 = 0.001;

/// Whether the experiments were made, and what they started from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ExperimentBasis {
    No,
    /// `packet` cannot simulate this feature of the scenario.
    Refused(&'static str),
    /// The truth is `packet`, or its equal.
    OnTruth,
    /// `packet` stood in for another truth.
    OnPacket,
}

/// How much taking out a mechanism lowered the error.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Effect {
    Small,
    /// The error fell much, but that could be chance, a side effect, or a difference between
    /// `packet` and the truth.
    Unclear,
    Cause,
}

#[derive(Clone, Copy, Serialize)]
pub(crate) struct WhatIf {
    pub change: Removal,
    pub mean_abs_error: f64,
    pub effect: Effect,
}

/// One model's errors in the experiments.
pub(crate) struct WhatIfs {
    /// Its error with nothing taken out.
    pub baseline: f64,
    /// Whether the baseline, which is against `packet`, is near the model's error against the
    /// truth.
    pub is_like_truth: bool,
    pub single: Vec<WhatIf>,
    pub all_four: WhatIf,
    pub model_was_rerun: bool,
}

fn mechanism(removal: Removal) -> &'static str {
    match removal {
        Removal::Nothing => "nothing",
        Removal::Loss => "loss",
        Removal::WindowLimit => "the window limit",
        Removal::SlowStart => "slow start with the handshake",
        Removal::AckQueueing => "queueing on the ACK path",
        Removal::AllFour => "all four",
    }
}

/// Adds the keys that `summary.json` has for a model's experiments.
pub(super) fn add_json(what_ifs: Option<&WhatIfs>, model: &mut Value) {
    model["what_if"] = json!(what_ifs.map_or(&[][..], |found| &found.single));
    model["what_if_baseline"] = json!(what_ifs.map(|found| found.baseline));
    model["what_if_all_four"] = json!(what_ifs.map(|found| found.all_four.mean_abs_error));
}

/// The verdict on the cause of a model's error.
pub(super) fn verdict(findings: &Findings, model: &ModelResult) -> Option<String> {
    let error = model
        .summary
        .mean_abs_error()
        .filter(|error| *error >= LEAST_ERROR)?;
    if let ExperimentBasis::Refused(feature) = findings.experimented {
        return Some(format!(
            "No cause was looked for: the experiments run on packet, which cannot simulate \
             {feature}."
        ));
    }
    let found = model.what_ifs.as_ref()?;
    let baseline = percent(found.baseline);
    if !found.is_like_truth {
        return Some(format!(
            "No cause is named. The experiments run on packet, against which the error is \
             {baseline} and not {}, so they do not speak for {}.",
            percent(error),
            findings.truth.engine
        ));
    }
    let mut results = found.single.clone();
    results.sort_by(|a, b| a.mean_abs_error.total_cmp(&b.mean_abs_error));
    let best = results[0];
    results.retain(|result| result.effect == Effect::Cause);
    let mut sentences = match results.as_slice() {
        [] => no_single_cause(found, best),
        [cause] => vec![format!(
            "Cause: {}. Without it, the error falls from {baseline} to {}.",
            mechanism(cause.change),
            percent(cause.mean_abs_error)
        )],
        causes => {
            let each = causes.iter().map(|cause| {
                format!(
                    "to {} without {}",
                    percent(cause.mean_abs_error),
                    mechanism(cause.change)
                )
            });
            let each = listed(&each.collect::<Vec<_>>());
            vec![format!("Causes: the error falls from {baseline} {each}.")]
        }
    };
    let redraws_timeouts = results.iter().any(|cause| cause.change != Removal::Loss);
    if redraws_timeouts && findings.noise_floor.is_none() && !findings.is_lossless {
        sentences.push("Without reruns, chance is not ruled out.".to_owned());
    }
    if findings.experimented == ExperimentBasis::OnPacket {
        let truth = &findings.truth.engine;
        sentences.push(format!(
            "These figures are against packet, standing in for {truth}."
        ));
    }
    Some(sentences.join(" "))
}

fn no_single_cause(found: &WhatIfs, best: WhatIf) -> Vec<String> {
    let mut sentences = vec!["No single mechanism explains the error.".to_owned()];
    let fall = format!(
        "from {} to {}",
        percent(found.baseline),
        percent(best.mean_abs_error)
    );
    let name = mechanism(best.change);
    sentences.push(match best.effect {
        Effect::Unclear => {
            format!("Without {name} it falls {fall}, but that could be chance or a side effect.")
        }
        _ if best.mean_abs_error >= 0.99 * found.baseline => {
            "Taking out loss, the window limit, slow start or queueing on the ACK path does not \
             lower it."
                .to_owned()
        }
        _ => format!("Taking out {name} does most, and moves it only {fall}."),
    });
    let left = percent(found.all_four.mean_abs_error);
    sentences.push(match found.all_four.effect {
        Effect::Cause => format!("Taking out all four mechanisms together leaves {left}."),
        _ => format!(
            "With all four mechanisms out it is still {left}. What the truth then has left is the \
             delay along each route, and packets that wait their turn in queues."
        ),
    });
    sentences
}

const COLUMNS: [&str; 6] = [
    "as it is",
    "no loss",
    "no window limit",
    "no slow start",
    "no ACK queueing",
    "all four out",
];

pub(super) fn empty_table(labels: &[&str]) -> Table {
    Table::new(labels.len(), &[labels, &COLUMNS].concat())
}

/// A model's errors, in the order of the table's columns.
pub(super) fn cells(found: &WhatIfs) -> impl Iterator<Item = String> {
    let singles = found.single.iter().map(|result| {
        let mark = match result.effect {
            Effect::Small => "",
            Effect::Unclear => " (unclear)",
            Effect::Cause => " (cause)",
        };
        percent(result.mean_abs_error) + mark
    });
    let all_four = percent(found.all_four.mean_abs_error);
    [percent(found.baseline)]
        .into_iter()
        .chain(singles)
        .chain([all_four])
}

pub(super) const TITLE: &str = "Mean |RE| with one mechanism taken out";

pub(super) fn table(findings: &Findings) -> Option<Table> {
    let mut table = empty_table(&["model"]);
    for model in &findings.models {
        if let Some(found) = &model.what_ifs {
            table.push([model.name.clone()].into_iter().chain(cells(found)));
        }
    }
    table.has_rows().then_some(table)
}

/// How to read the table.
pub(super) fn note(findings: &Findings) -> String {
    let mut text = "Each column is an experiment: a run of packet on a changed scenario. A \
                    mechanism is a cause if a third of the error goes with it, and the reruns show \
                    that chance does not do as much. Built-in models get the changed scenario too."
        .to_owned();
    for model in findings.models.iter().filter(|model| model.is_own) {
        if model
            .what_ifs
            .as_ref()
            .is_some_and(|found| !found.model_was_rerun)
        {
            text += &format!(
                " {} was run only once. If it models windows or queues, add --rerun-exec to run \
                 it on the changed scenarios too.",
                model.name
            );
        }
    }
    text
}
