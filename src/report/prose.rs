//! The heading, the warnings and the notes of a report, in plain sentences.

use super::format::{count, one_line, percent, quantity, rounded, time};
use super::{Findings, LinkReport, ModelResult, NoiseFloor, cautions};
use crate::theory::ServerCapacity;
use crate::units::Seconds;

pub(super) fn heading(findings: &Findings) -> String {
    let seeds = match findings.seeds[..] {
        [] => String::new(),
        [seed] => format!(", seed {seed}"),
        [first, .., last] if findings.seeds.is_sorted_by(|a, b| a.0 + 1 == b.0) => {
            format!(", seeds {first} to {last}")
        }
        _ => format!(
            ", seeds {}",
            findings
                .seeds
                .iter()
                .map(ToString::to_string)
                .collect::<Vec<_>>()
                .join(", ")
        ),
    };
    let subject = if findings.seeds.is_empty() {
        "Comparison"
    } else {
        "Scenario"
    };
    let truth = format!(
        "Truth: {} ({})",
        findings.truth.engine, findings.truth.description
    );
    let lines = [format!("{subject}: {}{seeds}", findings.title), truth]
        .into_iter()
        .chain(findings.real_time.iter().map(ToString::to_string))
        .chain(load(findings))
        .chain(findings.parameters.iter().map(|(engine, values)| {
            format!(
                "Parameters of {engine}: {}",
                super::format::assignments(values)
            )
        }));
    lines
        .map(|line| one_line(&line))
        .collect::<Vec<_>>()
        .join("\n")
}

/// One line on the offered load of the access and core links.
pub(super) fn load(findings: &Findings) -> Option<String> {
    let load = findings.load.as_ref()?;
    let classes = [("access", load.access), ("core", load.core)]
        .into_iter()
        .filter_map(|(name, class)| {
            let class = class?;
            Some(format!(
                "{name} links {} (busiest {})",
                rounded(class.mean),
                rounded(class.busiest)
            ))
        });
    let asked = load.asked.map(|load| format!("; asked for {}", load.asked));
    Some(format!(
        "Load offered over {}: {}{}",
        quantity("_s", load.over_s.0),
        classes.collect::<Vec<_>>().join(", "),
        asked.unwrap_or_default()
    ))
}

/// Describes the reruns from which a noise floor was estimated.
pub(super) fn reruns(floor: &NoiseFloor) -> String {
    let reruns = count(floor.reruns, "rerun");
    match floor.nudge {
        Seconds(0.0) => format!("{reruns} of each seed, which differ by themselves"),
        nudge => format!(
            "{reruns} of each seed, with every start put off by a uniform draw of up to {}",
            time(nudge)
        ),
    }
}

pub(super) fn intervals(findings: &Findings) -> String {
    match (findings.no_intervals, findings.batches) {
        (Some(reason), _) => format!("No confidence intervals: {reason}."),
        (None, Some(batches)) => format!(
            "Each ± is half of a 95% confidence interval over {batches} consecutive batches of the \
             run."
        ),
        (None, None) => {
            format!(
                "Each ± is half of a 95% confidence interval over the {} seeds.",
                findings.seeds.len()
            )
        }
    }
}

pub(super) fn warnings(findings: &Findings) -> Vec<String> {
    let mut warnings = findings.cautions.clone();
    let of_runs = findings.run_cautions.iter().cloned();
    warnings.extend(cautions::merged(
        of_runs.chain(findings.application.cautions()),
    ));
    let slowdowns = findings.slowdown.iter();
    let is_packet_level = !findings.truth.is_flow_model;
    warnings.extend(slowdowns.filter_map(|found| super::slowdown::warning(found, is_packet_level)));
    for ModelResult {
        name,
        summary,
        pairings,
        ..
    } in &findings.models
    {
        if summary.unmatched + summary.unfinished > 0 {
            let first = pairings.iter().find_map(|pairing| pairing.missed.first());
            let missed = first.map(|flow| {
                let extent = if summary.warm_up > 0 {
                    "With unmeasured flows"
                } else {
                    "In all"
                };
                format!(
                    " {extent}, it missed {} that the truth finished, such as flow {flow}.",
                    summary.missed
                )
            });
            warnings.push(format!(
                "{name}: {} unmatched and {} unfinished or rejected flows are left out of its \
                 statistics, on both sides.{}",
                summary.unmatched,
                summary.unfinished,
                missed.unwrap_or_default()
            ));
        }
        let moved: usize = pairings.iter().map(|pairing| pairing.moved_starts).sum();
        if moved > 0 {
            let flows = count(moved, "flow");
            warnings.push(format!(
                "{name}: the start differs from the truth's for {flows}. Is it the same workload?"
            ));
        }
    }
    warnings
        .into_iter()
        .map(|warning| one_line(&warning))
        .collect()
}

pub(super) fn links(report: &LinkReport) -> String {
    let loss = match report.drops() {
        0 => "No packet was dropped".to_owned(),
        drops => format!(
            "{} of {} links dropped {}",
            report.dropping(),
            report.links.len(),
            count(drops as usize, "packet")
        ),
    };
    let marks = match report.marks() {
        0 => String::new(),
        marks => format!(", and queues marked {}", count(marks as usize, "packet")),
    };
    format!(
        "{loss}{marks}; senders made {} and had {}. The busiest link was in use for {} of the run, \
         and the longest queue held {}.",
        count(report.retransmits as usize, "retransmission"),
        count(report.timeouts as usize, "timeout"),
        percent(report.peak_utilisation()),
        count(report.peak_queue() as usize, "packet"),
    )
}

pub(super) fn prediction(findings: &Findings) -> Option<String> {
    let queue = findings.prediction.as_ref()?;
    Some(format!(
        "M/D/1-PS, with a service time of {} s and a load of {}, predicts a mean of {} s in steady \
         state. To first order in the load the mean is {} s with ample servers, and {} s with \
         servers that just keep up.",
        rounded(queue.service_time().0),
        percent(queue.load()),
        rounded(queue.mean().0),
        rounded(queue.small_load_mean(ServerCapacity::Large).0),
        rounded(queue.small_load_mean(ServerCapacity::Minimal).0),
    ))
}
