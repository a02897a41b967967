//! Writes the files that programs read: `summary.json`, `summary.csv`, `errors.csv` and
//! `link-usage.csv`. Numbers keep every digit, and errors are fractions, not percentages.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Value, json};

use super::{
    CauseShare, Findings, LinkReport, ModelResult, NoiseFloor, PairedBy, verdict, what_if,
};
use crate::compare::{DistributionErrors, Floor, Summary};
use crate::output::cell::CsvWriter;
use crate::theory::Md1Ps;

pub(crate) const SUMMARY_FORMAT: u32 = 1;

#[derive(Serialize)]
struct Model<'a> {
    name: &'a str,
    paired_by: &'a str,
    #[serde(flatten)]
    summary: &'a Summary,
    causes: &'a [CauseShare],
    run_time_s: Option<f64>,
}

fn model_json(model: &ModelResult) -> Value {
    let mut json = json!(Model {
        name: &model.name,
        paired_by: match model.paired_by {
            PairedBy::Id => "id",
            PairedBy::Ends => "ends",
            PairedBy::Nothing(_) => "nothing",
        },
        summary: &model.summary,
        causes: &model.causes,
        run_time_s: model.run_time.map(|time| time.as_secs_f64()),
    });
    what_if::add_json(model.what_ifs.as_ref(), &mut json);
    json["diagnosis"] = json!(model.diagnosis);
    for (key, value) in json!(model.unpaired_errors())
        .as_object()
        .into_iter()
        .flatten()
    {
        json[key] = value.clone();
    }
    json
}

pub(crate) fn floor_json(floor: Option<&NoiseFloor>) -> Value {
    json!(floor.map(|floor| json!({
        "mean_abs_error": floor.flows.error(),
        "low": floor.flows.low,
        "high": floor.flows.high,
        "rerun_error": floor.rerun_error,
        "reruns": floor.reruns,
        "nudge_s": floor.nudge,
        "compared": floor.flows.compared,
        "request_mean_abs_error": floor.requests.map(Floor::error),
        "request_low": floor.requests.map(|floor| floor.low),
        "request_high": floor.requests.map(|floor| floor.high),
    })))
}

pub(super) fn prediction_json(prediction: Option<&Md1Ps>) -> Value {
    json!(prediction.map(|queue| json!({
        "service_time_s": queue.service_time(),
        "load": queue.load(),
        "mean_s": queue.mean(),
    })))
}

pub(super) fn summary_json(findings: &Findings) -> Value {
    let models = findings.models.iter().map(model_json);
    json!({
        "format": SUMMARY_FORMAT,
        "flowtruth": env!("CARGO_PKG_VERSION"),
        "name": findings.title,
        "seeds": findings.seeds,
        "truth": {
            "engine": findings.truth.engine,
            "source": findings.truth.source,
            "description": findings.truth.description,
            "run_time_s": findings.truth.run_time.map(|time| time.as_secs_f64()),
        },
        "noise_floor": floor_json(findings.noise_floor.as_ref()),
        "no_intervals_because": findings.no_intervals,
        "models": models.collect::<Vec<_>>(),
        "comparisons": findings.comparisons(),
        "slowdown": super::slowdown::json(findings.slowdown.as_ref()),
        "application": findings.application.json(),
        "promises": findings.application.promises_json(),
        "links": findings.links.as_ref().map(|report| json!({
            "drops": report.drops(),
            "marks": report.marks(),
            "links_with_drops": report.dropping(),
            "peak_utilisation": report.peak_utilisation(),
            "peak_queue": report.peak_queue(),
            "retransmits": report.retransmits,
            "timeouts": report.timeouts,
        })),
        "load": findings.load,
        "prediction": prediction_json(findings.prediction.as_ref()),
        "ignored_settings": findings.ignored_settings,
        "model_parameters": parameters_json(&findings.parameters),
        "notes": findings.notes,
        "real_time": findings.real_time,
        "verdict": verdict::paragraphs(findings),
        "warnings": findings.warnings(),
    })
}

/// The models' changed parameters, keyed by engine and then by name.
pub(super) fn parameters_json(parameters: &[(String, Vec<(String, f64)>)]) -> Value {
    let by_engine = parameters
        .iter()
        .map(|(engine, values)| (engine.clone(), values.iter().cloned().collect::<Value>()));
    by_engine.collect()
}

pub(super) fn summary_csv(findings: &Findings, out: impl Write) -> io::Result<()> {
    let mut csv = CsvWriter::new(out);
    csv.texts(&["model", "truth"]);
    statistics_header(&mut csv);
    csv.text("run_time_s").end_row()?;
    for model in &findings.models {
        csv.texts(&[&model.name, &findings.truth.engine]);
        statistics_cells(
            &mut csv,
            Some(&model.summary),
            findings.noise_floor.as_ref(),
            model.unpaired_errors(),
        );
        csv.real(model.run_time.map(|time| time.as_secs_f64()))
            .end_row()?;
    }
    csv.finish()
}

/// The columns that every `summary.csv` has: the counts, then by flow, then by request.
pub(super) fn statistics_header(csv: &mut CsvWriter<impl Write>) {
    csv.texts(&["unmatched", "unfinished", "warm_up", "missed"]);
    for prefix in ["", "request_"] {
        for name in [
            "compared",
            "noise_floor",
            "noise_floor_low",
            "noise_floor_high",
        ] {
            csv.text(&format!("{prefix}{name}"));
        }
        for (name, _) in Summary::STATISTICS {
            csv.text(&format!("{prefix}{name}"));
            if Summary::has_interval(name) {
                csv.text(&format!("{prefix}{name}_low"))
                    .text(&format!("{prefix}{name}_high"));
            }
        }
    }
}

/// Writes one row's cells under [`statistics_header`]. `unpaired` fills in what is known where
/// flows could not be paired.
pub(super) fn statistics_cells(
    csv: &mut CsvWriter<impl Write>,
    summary: Option<&Summary>,
    floor: Option<&NoiseFloor>,
    unpaired: Option<DistributionErrors>,
) {
    let counts = summary.map(|summary| {
        [
            summary.unmatched,
            summary.unfinished,
            summary.warm_up,
            summary.missed,
        ]
    });
    (0..4).for_each(|index| _ = csv.whole(counts.map(|counts| counts[index] as u64)));
    let by_flow = (
        summary.map(|summary| &summary.flows),
        floor.map(|floor| floor.flows),
        json!(unpaired),
    );
    let by_request = (
        summary.and_then(Summary::requests),
        floor.and_then(|floor| floor.requests),
        Value::Null,
    );
    for (own, floor, unpaired) in [by_flow, by_request] {
        csv.whole(own.map(|group| group.compared as u64))
            .real(floor.map(Floor::error));
        csv.real(floor.map(|floor| floor.low))
            .real(floor.map(|floor| floor.high));
        for (name, _) in Summary::STATISTICS {
            let interval = own.and_then(|group| group.interval(name));
            csv.real(
                own.and_then(|group| group.statistic(name))
                    .or(unpaired[name].as_f64()),
            );
            if Summary::has_interval(name) {
                csv.real(interval.map(|interval| interval.low))
                    .real(interval.map(|interval| interval.high));
            }
        }
    }
}

pub(super) fn errors_csv(findings: &Findings, out: impl Write) -> io::Result<()> {
    let mut csv = CsvWriter::new(out);
    csv.texts(&[
        "model",
        "seed",
        "flow",
        "bytes",
        "truth_fct_s",
        "model_fct_s",
        "error",
        "ideal_s",
    ])
    .end_row()?;
    for model in &findings.models {
        for (index, pairing) in model.pairings.iter().enumerate() {
            for pair in &pairing.flows {
                csv.text(&model.name)
                    .whole(findings.seeds.get(index).map(|seed| seed.0));
                csv.whole(pair.id).whole(pair.bytes.map(|bytes| bytes.0));
                csv.time(pair.truth.0)
                    .time(pair.model.0)
                    .real(pair.error())
                    .time(pair.ideal.map(|ideal| ideal.0))
                    .end_row()?;
            }
        }
    }
    csv.finish()
}

pub(super) fn links_csv(report: &LinkReport, out: impl Write) -> io::Result<()> {
    let mut csv = CsvWriter::new(out);
    csv.texts(&[
        "seed",
        "from",
        "to",
        "bps",
        "utilisation",
        "sent",
        "drops",
        "peak_queue",
        "marks",
    ])
    .end_row()?;
    for link in &report.links {
        csv.whole(link.seed.0)
            .text(&link.from)
            .text(&link.to)
            .real(link.capacity.0)
            .real(link.utilisation);
        csv.whole(link.sent)
            .whole(link.drops)
            .whole(u64::from(link.peak_queue))
            .whole(link.marks)
            .end_row()?;
    }
    csv.finish()
}
