//! Slowdown by flow size: its plots, its tables and `slowdown.csv`.

use std::io::{self, Write};

use maud::{Markup, html};
use serde_json::{Value, json};

use super::Figure;
use super::figure::stroke_of;
use super::figures::size_axis;
use super::format::{count, quantity, rounded, signed_percent};
use super::page::aside;
use super::table::Table;
use crate::compare::{FLOWS_FOR_P99, SizeBin, Slowdown, Slowdowns};
use crate::output::cell::CsvWriter;
use crate::plot::{Axis, Chart, Series, Stroke};

pub(super) const FILE: &str = "slowdown.csv";
pub(super) const COLUMNS: [&str; 8] = [
    "engine",
    "from_bytes",
    "below_bytes",
    "flows",
    "mean",
    "p50",
    "p95",
    "p99",
];

pub(super) fn csv(slowdowns: &Slowdowns, out: impl Write) -> io::Result<()> {
    let mut csv = CsvWriter::new(out);
    csv.texts(&COLUMNS).end_row()?;
    csv_rows(slowdowns, &[], &mut csv)?;
    csv.finish()
}

/// Each row begins with the `labels`.
pub(super) fn csv_rows(
    slowdowns: &Slowdowns,
    labels: &[&str],
    csv: &mut CsvWriter<impl Write>,
) -> io::Result<()> {
    for engine in slowdowns.engines() {
        for (bin, found) in slowdowns.bins.iter().zip(&engine.by_size) {
            csv.texts(labels).text(&engine.name);
            csv.whole(bin.from_bytes).whole(bin.below_bytes);
            csv.whole(found.map_or(0, |found| found.flows as u64));
            let values = found.map(|found| [found.mean, found.p50, found.p95, found.p99]);
            for index in 0..4 {
                csv.real(values.map(|values| values[index]));
            }
            csv.end_row()?;
        }
    }
    Ok(())
}

pub(super) fn json(slowdowns: Option<&Slowdowns>) -> Value {
    json!(slowdowns.map(|slowdowns| {
        let mut engines = slowdowns.engines().map(|engine| {
            json!({ "name": engine.name, "all": engine.overall, "by_size": engine.by_size })
        });
        let truth = engines.next();
        json!({ "bins": slowdowns.bins, "truth": truth, "models": engines.collect::<Vec<_>>() })
    }))
}

fn label(bin: &SizeBin) -> String {
    let shown = |bytes: u64| quantity("_bytes", bytes as f64);
    match bin.below_bytes {
        Some(end) => format!("{} to {}", shown(bin.from_bytes), shown(end)),
        None => format!("{} and over", shown(bin.from_bytes)),
    }
}

/// A row for each bin, with the truth's slowdowns and each model's error of p99.
pub(super) fn table(slowdowns: &Slowdowns) -> Table {
    let mut header = vec!["flow size", "flows", "true median", "true p99"];
    header.extend(slowdowns.models.iter().map(|model| model.name.as_str()));
    let mut table = Table::new(1, &header);
    let mut push = |label: String, bin: Option<usize>| {
        let mut found = slowdowns
            .engines()
            .map(|engine| bin.map_or(engine.overall, |bin| engine.by_size[bin]));
        let Some(truth) = found.next().flatten() else {
            return;
        };
        let mark = if truth.flows < FLOWS_FOR_P99 {
            " (too few)"
        } else {
            ""
        };
        let flows = format!("{}{mark}", truth.flows);
        let errors = found.map(|model| model.and_then(|model| model.error_of_p99));
        let errors = errors.map(|error| error.map_or("-".to_owned(), signed_percent));
        let own = [label, flows, rounded(truth.p50), rounded(truth.p99)];
        table.push(own.into_iter().chain(errors));
    };
    if slowdowns.bins.len() > 1 {
        for (index, bin) in slowdowns.bins.iter().enumerate() {
            push(label(bin), Some(index));
        }
    }
    push("all".to_owned(), None);
    table
}

pub(super) const TITLE: &str = "Slowdown, and each model's error of its p99";

/// A note for the table, if a bin has too few flows for a p99.
pub(super) fn note(slowdowns: &Slowdowns) -> Option<String> {
    let bins = slowdowns.truth.by_size.iter().flatten();
    bins.map(|bin| bin.flows)
        .min()
        .filter(|flows| *flows < FLOWS_FOR_P99)?;
    Some(format!(
        "A bin of under {FLOWS_FOR_P99} flows has too few for a p99, which is then little more \
         than its slowest flow. Use more flows, or more seeds."
    ))
}

pub(super) fn warning(slowdowns: &Slowdowns, is_packet_level: bool) -> Option<String> {
    (is_packet_level && slowdowns.too_quick > 0).then(|| {
        format!(
            "The truth finished {} in less than the ideal time. Check that the ideal times are for \
             the truth's links, `segment`, `last_packet` and `finish`.",
            count(slowdowns.too_quick, "flow")
        )
    })
}

pub(super) fn html(slowdowns: &Slowdowns) -> Markup {
    let text = "The first columns are the truth's slowdown. Under each model is the error of its \
                p99 slowdown.";
    html! {
        (table(slowdowns).html())
        (aside(&format!("{text} {}", note(slowdowns).unwrap_or_default())))
    }
}

/// The median and the p99 against size, on one scale. With one size there is nothing to plot.
pub(super) fn figures(slowdowns: &Slowdowns) -> Vec<Figure> {
    if slowdowns.bins.len() < 2 {
        return Vec::new();
    }
    let sizes = || slowdowns.bins.iter().map(|bin| bin.median_bytes as f64);
    let all = || {
        slowdowns
            .engines()
            .flat_map(|engine| engine.by_size.iter().flatten())
    };
    let figure = |name: &str, value: fn(&Slowdown) -> f64, least_flows: usize| {
        let x = size_axis([
            sizes().fold(f64::INFINITY, f64::min),
            sizes().fold(0.0, f64::max),
        ]);
        let values = all().flat_map(|bin| [bin.p50, bin.p99]).chain([1.0]);
        let y = Axis::logarithmic(&format!("{name} slowdown"), values);
        let mut chart = Chart::new(x, y);
        chart.mark_y(1.0, None);
        for (index, engine) in slowdowns.engines().enumerate() {
            let series = match index {
                0 => Series::marked(&format!("{} (truth)", engine.name), Stroke::Truth),
                _ => Series::marked(&engine.name, stroke_of(&engine.name)),
            };
            let bins = || {
                sizes()
                    .zip(&engine.by_size)
                    .filter_map(|(x, bin)| Some((x, (*bin)?)))
            };
            let is_rough = bins().map(|(_, bin)| bin.flows < least_flows).collect();
            let points = bins().map(|(size, bin)| (size, value(&bin)));
            chart.add(series.hollow_where(is_rough), points);
        }
        if all().any(|bin| bin.flows < least_flows) {
            chart.explain_hollow("too few flows");
        }
        let how_to_read = "Each point is a bin of flows, at their median size. A model under the \
                           truth is early. A flow model's slowdown can be under 1, as it may \
                           leave out delays.";
        Figure::new(
            &format!("slowdown-{name}"),
            "Slowdown by flow size",
            how_to_read,
            &chart,
        )
    };
    vec![
        figure("median", |bin| bin.p50, 0),
        figure("p99", |bin| bin.p99, FLOWS_FOR_P99),
    ]
}
