//! Sets our results beside the figures that a paper published.
//!
//! The paper's figures come from `reference-data/papers/`, or from a study's own file. Each names a
//! point, a model and a [`Metric`], from which our own value is computed.

use std::sync::LazyLock;

use serde_json::{Value, json};

use super::{ModelRow, PointFindings, StudyFindings};
use crate::compare::Summary;
use crate::report::distinct;
use crate::report::format::title;
use crate::report::format::{percent, quantity, signed_percent};
use crate::report::table::Table;

/// Figures that only some paper's table uses, each with its heading.
const OF_PAPERS: [(&str, &str); 6] = [
    ("shifted_truth_mean_s", "E[T] truth"),
    ("rr", "RR model"),
    ("ps_mean_s", "E[T] M/D/1-PS"),
    ("ps_rr", "RR M/D/1-PS"),
    ("abs_error_of_mean", "|error of mean|"),
    ("gap_of_means_s", "gap of means"),
];
/// What the bundled applications report.
const OF_APPLICATIONS: [&str; 10] = [
    "job_time_s",
    "rank_time_s",
    "throughput_bps",
    "provider_uplink_bps",
    "share_of_slas_met",
    "share_of_deadlines_met",
    "download_time_s",
    "session_s",
    "anderson_darling",
    "peer_state_bytes",
];
/// Metrics that differ from run to run. Only the page shows them, so that the summaries repeat
/// exactly.
const COSTS: [&str; 2] = ["time_per_transfer_s", "peak_memory_bytes"];
const HEADINGS: [(&str, &str); 7] = [
    ("mean_error", "mean RE"),
    ("mean_abs_error", "mean |RE|"),
    ("error_std_dev", "std dev"),
    ("error_mean_abs_dev", "mean abs dev"),
    ("error_of_mean", "error of mean"),
    ("request_truth_mean_s", "E[T] truth, unshifted"),
    ("request_model_mean_s", "E[T] model"),
];

/// A number that a paper may give for a point and a model.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Metric(&'static str);

impl Metric {
    pub fn all() -> Vec<Self> {
        static BY_REQUEST: LazyLock<[String; Summary::STATISTICS.len()]> =
            LazyLock::new(|| Summary::STATISTICS.map(|(name, _)| format!("request_{name}")));
        let statistics = Summary::STATISTICS
            .map(|(name, _)| name)
            .into_iter()
            .chain(BY_REQUEST.iter().map(String::as_str));
        statistics
            .chain(OF_PAPERS.map(|(name, _)| name))
            .chain(OF_APPLICATIONS)
            .chain(COSTS)
            .map(Self)
            .collect()
    }

    pub fn name(&self) -> &'static str {
        self.0
    }

    fn is_of_run(&self) -> bool {
        OF_APPLICATIONS
            .iter()
            .chain(&COSTS)
            .any(|name| *name == self.0)
    }

    fn is_time(&self) -> bool {
        self.0.ends_with("_s")
    }

    fn heading(&self) -> String {
        OF_PAPERS
            .iter()
            .chain(&HEADINGS)
            .find(|(name, _)| *name == self.0)
            .map_or_else(|| title(self.0), |(_, heading)| (*heading).to_owned())
    }

    /// Our value, and half of its interval.
    fn ours(&self, point: &PointFindings, model: &ModelRow) -> Option<(f64, Option<f64>)> {
        if self.is_of_run() {
            let value = match self.name() {
                "time_per_transfer_s" => point.time_per_transfer(&model.name),
                "peak_memory_bytes" => point.cost(&model.name, |run| Some(run.peak_memory? as f64)),
                name => point.application.figure(&model.name, name),
            };
            return value.map(|value| (value, None));
        }
        let summary = model.summary.as_ref()?;
        let statistic = |name: &str| {
            let (group, name) = name
                .strip_prefix("request_")
                .map_or((Some(&summary.flows), name), |name| {
                    (summary.requests(), name)
                });
            Some((
                group?.statistic(name)?,
                group?.interval(name).map(|interval| interval.half_width()),
            ))
        };
        // Dandoush and Jean-Marie move the truth until its shortest download equals the model's.
        let shifted = || {
            statistic("request_truth_mean_s")
                .zip(model.gap_of_minima)
                .map(|((mean, half), gap)| (mean - gap.0, half))
        };
        let rr = |mean: f64| Some(1.0 - mean / shifted()?.0);
        let predicted = || point.prediction.as_ref().map(|queue| queue.mean().0);
        match self.name() {
            "shifted_truth_mean_s" => shifted(),
            "rr" => Some((
                rr(statistic("request_model_mean_s")?.0)?,
                statistic("request_error_of_mean")?.1,
            )),
            "ps_mean_s" => Some((predicted()?, None)),
            "ps_rr" => Some((rr(predicted()?)?, None)),
            "abs_error_of_mean" => {
                statistic("error_of_mean").map(|(error, half)| (error.abs(), half))
            }
            "gap_of_means_s" => Some((
                (statistic("model_mean_s")?.0 - statistic("truth_mean_s")?.0).abs(),
                None,
            )),
            name => statistic(name),
        }
    }

    fn shown(&self, (value, half): (f64, Option<f64>)) -> String {
        if self.is_of_run() {
            return quantity(self.0, value);
        }
        let is_signed = ["rr", "mean_error", "error_of_mean", "error_of_p99"]
            .iter()
            .any(|end| self.0.ends_with(end))
            && !self.0.starts_with("abs");
        let plain = |value: f64| {
            if self.is_time() {
                format!("{}s", with_digits(value))
            } else {
                percent(value)
            }
        };
        let middle = if is_signed {
            signed_percent(value)
        } else {
            plain(value)
        };
        half.map_or(middle.clone(), |half| format!("{middle} ±{}", plain(half)))
    }
}

fn with_digits(seconds: f64) -> String {
    if seconds >= 1.0 {
        format!("{seconds:.2}")
    } else {
        crate::report::format::rounded(seconds)
    }
}

#[derive(Clone)]
pub(crate) struct Published {
    pub source: String,
    pub rows: Vec<PublishedRow>,
}

#[derive(Clone)]
pub(crate) struct PublishedRow {
    pub point: String,
    pub model: String,
    /// Where in the paper it stands.
    pub table: String,
    pub note: String,
    pub values: Vec<PublishedValue>,
}

#[derive(Clone)]
pub(crate) struct PublishedValue {
    pub figure: Metric,
    pub value: f64,
    pub plus_minus: Option<f64>,
    /// With the paper's own digits.
    pub text: String,
}

/// The published rows whose point and model the study ran.
fn matched(findings: &StudyFindings) -> Vec<(&PublishedRow, &PointFindings, &ModelRow)> {
    let rows = findings
        .published
        .iter()
        .flat_map(|published| &published.rows);
    let found = rows.filter_map(|row| {
        let point = findings
            .points
            .iter()
            .find(|point| point.label == row.point)?;
        Some((row, point, point.model(&row.model)?))
    });
    found.collect()
}

/// One table for each of the paper's tables.
pub(super) fn tables(findings: &StudyFindings, with_costs: bool) -> Vec<(String, Table)> {
    let mut matched = matched(findings);
    let is_shown = |figure: &&Metric| with_costs || !COSTS.contains(&figure.name());
    matched.retain(|(row, ..)| row.values.iter().any(|value| is_shown(&&value.figure)));
    let table = |name: &str| {
        let rows = || matched.iter().filter(move |(row, ..)| row.table == name);
        let figures = distinct(
            rows()
                .flat_map(|(row, ..)| &row.values)
                .map(|value| &value.figure)
                .filter(is_shown),
        );
        let headings: Vec<String> = figures.iter().map(|figure| figure.heading()).collect();
        let pairs = headings.iter().flat_map(|heading| [heading, "published"]);
        let mut table = Table::new(
            2,
            &["point", "model"]
                .into_iter()
                .chain(pairs)
                .collect::<Vec<_>>(),
        );
        for (row, point, model) in rows() {
            let cells = figures.iter().flat_map(|figure| {
                let failed = if point.has_failed(&model.name) {
                    "failed"
                } else {
                    "-"
                };
                let theirs = row.values.iter().find(|value| value.figure == **figure);
                [
                    figure
                        .ours(point, model)
                        .map_or(failed.to_owned(), |ours| figure.shown(ours)),
                    theirs.map(|value| value.text.clone()).unwrap_or_default(),
                ]
            });
            table.push(
                [row.point.clone(), row.model.clone()]
                    .into_iter()
                    .chain(cells),
            );
        }
        let form = if findings.reduced {
            "Ours, reduced,"
        } else {
            "Ours"
        };
        (
            format!(
                "{form} beside the published {}",
                if name.is_empty() { "figures" } else { name }
            ),
            table,
        )
    };
    distinct(matched.iter().map(|(row, ..)| row.table.as_str()))
        .into_iter()
        .map(table)
        .collect()
}

pub(super) fn notes(findings: &StudyFindings) -> Vec<String> {
    let matched = matched(findings);
    let has_rr = matched
        .iter()
        .flat_map(|(row, ..)| &row.values)
        .any(|value| value.figure.name() == "rr");
    let rr = has_rr.then(|| {
        "E[T] is the mean time of a download. As in Dandoush and Jean-Marie's table, and only \
         here, the truth is shifted until its shortest download equals the model's, and RR = \
         (truth − model) / truth: the opposite sign to our errors."
            .to_owned()
    });
    let own = matched
        .iter()
        .filter(|(row, ..)| !row.note.is_empty())
        .map(|(row, ..)| format!("{}: {}", row.point, row.note));
    rr.into_iter().chain(own).collect()
}

pub(super) fn json(findings: &StudyFindings) -> Value {
    let figures = matched(findings)
        .into_iter()
        .flat_map(|(row, point, model)| {
            row.values
                .iter()
                .filter(|value| !COSTS.contains(&value.figure.name()))
                .map(move |value| {
                    let ours = value.figure.ours(point, model);
                    json!({
                        "point": row.point, "model": row.model, "table": row.table,
                        "figure": value.figure.name(),
                        "ours": ours.map(|(value, _)| value),
                        "ours_plus_minus": ours.and_then(|(_, half)| half),
                        "published": value.value, "published_plus_minus": value.plus_minus,
                    })
                })
        });
    json!(findings.published.as_ref().map(
        |published| json!({ "source": published.source, "figures": figures.collect::<Vec<_>>() })
    ))
}
