//! The verdict: how far off the user's model or the closest one is, in which direction, and why.
//!
//! `docs/report.md` gives the rule behind each sentence.

use super::findings::NEAR_FLOOR;
use super::format::{listed, one_line, percent, rounded};
use super::{Findings, ModelResult, NoiseFloor, Source, prose, tables, what_if};
use crate::compare::{Comparison, Errors};

/// An error below this is floating-point rounding, and has no direction or cause.
const ROUNDING: f64 = 1e-9;
/// Two measures disagree if their ratios of model to truth differ by this factor.
const DISAGREEMENT: f64 = 2.0;
/// Two measures also disagree if one is early and the other late, each by at least this.
const CLEAR_BIAS: f64 = 0.05;

/// The verdict's paragraphs. For a closed loop, the application's outcome comes first.
pub(super) fn paragraphs(findings: &Findings) -> Vec<String> {
    let mut paragraphs = Vec::new();
    let is_closed_loop = findings.application.is_closed_loop();
    if !(is_closed_loop && findings.models.is_empty()) {
        paragraphs = of_flows(findings);
    }
    if is_closed_loop {
        if let Some(first) = paragraphs.first_mut() {
            *first = format!("In the replay, {first}");
        }
        paragraphs.splice(..0, findings.application.verdict());
    }
    paragraphs.iter().map(|text| one_line(text)).collect()
}

fn errors(model: &ModelResult) -> Option<(&ModelResult, &Errors)> {
    Some((model, model.summary.flows.errors.as_ref()?))
}

fn of_flows(findings: &Findings) -> Vec<String> {
    let own = findings.models.iter().filter(|model| model.is_own);
    let mut subjects: Vec<_> = own.filter_map(errors).collect();
    if subjects.is_empty() {
        subjects.extend(findings.closest().and_then(errors));
    }
    let by_error =
        |a: &&(_, &Errors), b: &&(_, &Errors)| a.1.mean_abs_error.total_cmp(&b.1.mean_abs_error);
    let Some(&(best, best_errors)) = subjects.iter().min_by(by_error) else {
        return vec![distributions_only(findings)];
    };
    let mut paragraphs = Vec::new();
    for &(model, errors) in &subjects {
        paragraphs.push(headline(findings, model, errors));
        let has_seeds = findings.seeds.len() > 1;
        paragraphs.extend(
            model
                .diagnosis
                .iter()
                .map(|found| found.verdict(&model.name, has_seeds)),
        );
        paragraphs.extend(what_if::verdict(findings, model));
    }
    let name = (subjects.len() > 1).then_some(best.name.as_str());
    paragraphs.extend(
        findings
            .noise_floor
            .iter()
            .map(|floor| against_floor(name, best_errors, floor)),
    );
    paragraphs.extend(ranking(findings));
    paragraphs.extend(findings.ignored_settings.iter().cloned());
    if findings.seeds.len() > 1 {
        paragraphs.push(prose::intervals(findings));
    }
    paragraphs
}

fn headline(findings: &Findings, model: &ModelResult, errors: &Errors) -> String {
    let name = &model.name;
    let truth = &findings.truth.engine;
    let subject = if model.is_own || findings.models.len() == 1 {
        name.clone()
    } else {
        let any_missed = findings.models.iter().any(|other| other.summary.missed > 0);
        let among = match any_missed && model.summary.missed == 0 {
            true => " of the models that finish every flow that the truth does",
            false => "",
        };
        let runs = if findings.seeds.len() > 1 {
            "these runs"
        } else {
            "this run"
        };
        format!("{name} is closest{among} in {runs}. It")
    };
    match errors.max_abs_error {
        0.0 => format!("{subject} equals {truth} on every compared flow."),
        ..ROUNDING => format!("{subject} equals {truth} on every compared flow, but for rounding."),
        _ if model.summary.flows.compared == 1 => {
            format!(
                "{subject} is {} on the one flow, against {truth}.",
                lateness(errors.mean_error)
            )
        }
        _ => format!(
            "{subject} differs from {truth} by {} for the average flow (mean |RE|). {}",
            percent(errors.mean_abs_error),
            direction(errors)
        ),
    }
}

fn lateness(error: f64) -> String {
    format!(
        "{} by {}",
        if error < 0.0 { "early" } else { "late" },
        percent(error.abs())
    )
}

/// A relative error in words, such as "12% too long". Beyond a factor of two it gives the factor,
/// since "90% too short" hides a factor of ten.
fn too_long_or_short(error: f64) -> String {
    match 1.0 + error {
        _ if error.abs() < 1e-5 => "right".to_owned(),
        ratio @ ..0.5 => format!("{} times too short", rounded(1.0 / ratio)),
        ..1.0 => format!("{} too short", percent(-error)),
        ..2.0 => format!("{} too long", percent(error)),
        ratio => format!("{} times too long", rounded(ratio)),
    }
}

/// Says whether the model is early or late by three measures: the mean RE, the error of the mean
/// time, and the error of the p99. It warns if they disagree.
fn direction(errors: &Errors) -> String {
    let measures = [errors.mean_error, errors.error_of_mean, errors.error_of_p99];
    let least = measures.into_iter().fold(f64::INFINITY, f64::min);
    let most = measures.into_iter().fold(f64::NEG_INFINITY, f64::max);
    let disagree =
        1.0 + most > DISAGREEMENT * (1.0 + least) || (least < -CLEAR_BIAS && most > CLEAR_BIAS);
    let bias = lateness(errors.mean_error);
    let mean = too_long_or_short(errors.error_of_mean);
    let tail = too_long_or_short(errors.error_of_p99);
    if disagree {
        format!(
            "The measures disagree, so quote more than one: its mean time is {mean} and its p99 is \
             {tail}, while on balance a flow is {bias}."
        )
    } else {
        format!("On balance a flow is {bias}, the mean time is {mean}, and the p99 is {tail}.")
    }
}

fn distributions_only(findings: &Findings) -> String {
    let models = findings.models.iter();
    let shifts = models.filter_map(|model| Some((&model.name, model.unpaired_errors()?)));
    match shifts.min_by(|a, b| a.1.ks_distance.total_cmp(&b.1.ks_distance)) {
        None => "No flow finished on both sides, so nothing was compared.".to_owned(),
        Some((name, shift)) => format!(
            "Flows could not be paired, so only distributions are compared. The nearest is \
             {name}'s: its mean time is {}, its p99 is {}, and the KS distance is {}.",
            too_long_or_short(shift.error_of_mean),
            too_long_or_short(shift.error_of_p99),
            rounded(shift.ks_distance)
        ),
    }
}

/// Compares a model's error with the noise floor. `name` is given if the verdict covers several
/// models.
fn against_floor(name: Option<&str>, errors: &Errors, floor: &NoiseFloor) -> String {
    let error = errors.mean_abs_error;
    let model = name.unwrap_or("this model");
    let judgement = if NEAR_FLOOR * error < floor.flows.low {
        format!(
            "Against this one run {model} is under it, which is luck: the floor is a mean over runs"
        )
    } else if error <= NEAR_FLOOR * floor.flows.low.max(ROUNDING) {
        format!("So a better model would gain little over {model}")
    } else if error <= NEAR_FLOOR * floor.flows.high {
        "That is too wide to say whether a better model could gain much; more --reruns narrow it"
            .to_owned()
    } else {
        let share = 100.0 * (1.0 - floor.flows.error() / error);
        format!("So a better model could remove about {share:.0}% of {model}'s error")
    };
    format!(
        "The noise floor, estimated from {} reruns, is {}. {judgement}.",
        floor.reruns,
        tables::floor_cell(floor.flows),
    )
}

/// The order of the models, as far as the intervals allow. A model that missed flows is left out,
/// as it may have missed the hard ones.
pub(super) fn ranking(findings: &Findings) -> Option<String> {
    let is_complete = |model: &&ModelResult| model.summary.missed == 0;
    let complete = findings.models.iter().filter(is_complete);
    let mut scored: Vec<(&str, f64)> = complete
        .filter_map(|model| Some((&*model.name, model.scores.pooled?)))
        .collect();
    scored.get(1)?;
    scored.sort_by(|a, b| a.1.total_cmp(&b.1));
    if findings.no_intervals.is_some() {
        return Some(match findings.seeds.len() {
            _ if findings.truth.source == Source::File => {
                "Each file is a single run, which cannot show that one model is better.".to_owned()
            }
            1 => "One seed cannot show that one model is better than another. To rank them, add \
                  --seeds 10."
                .to_owned(),
            _ => return None,
        });
    }
    let names: Vec<&str> = scored.iter().map(|(name, _)| *name).collect();
    let ranks = Comparison::ranks(&findings.comparisons(), &names);
    if let [all] = ranks.as_slice() {
        return Some(format!(
            "The 95% intervals of their paired differences give no ranking of {}. More seeds may.",
            listed(all)
        ));
    }
    let rank = |names: &Vec<&str>| match names.as_slice() {
        [name] => (*name).to_owned(),
        _ => format!("{} (not ranked among themselves)", listed(names)),
    };
    Some(format!(
        "From best to worst, as far as the 95% intervals of their paired differences allow: {}.",
        ranks.iter().map(rank).collect::<Vec<_>>().join("; ")
    ))
}
