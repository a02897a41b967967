//! Builds the tables of a report: errors by flow, by request and by size, comparisons of models,
//! and the busiest links. A function returns `None` if its table would be empty.

use super::format::{percent, rounded, run_time, signed_percent, time, with_prefix};
use super::table::{NOISE_FLOOR as FLOOR, Table};
use super::{Findings, LinkReport, ModelResult, Source};
use crate::compare::{Errors, Floor, Group, Summary};

const BUSIEST_LINKS: usize = 8;
const MAIN_COLUMNS: [&str; 6] = [
    "compared",
    "mean |RE|",
    "mean RE",
    "std dev",
    "error of mean",
    "error of p99",
];

fn summaries(findings: &Findings) -> impl Iterator<Item = (&str, &Summary)> {
    findings
        .models
        .iter()
        .map(|model| (model.name.as_str(), &model.summary))
}

/// A noise floor with its range, such as `3.1% (2.8 to 3.4%)`.
pub(super) fn floor_cell(floor: Floor) -> String {
    let [error, low, high] = [floor.error(), floor.low, floor.high].map(percent);
    if low == high {
        error
    } else {
        format!("{error} ({} to {high})", low.trim_end_matches('%'))
    }
}

/// The noise floor's row: the `labels`, the number of flows, and the floor under "mean |RE|".
fn floor_row(labels: &[&str], floor: Floor) -> Vec<String> {
    let labels = labels.iter().map(|label| (*label).to_owned());
    labels
        .chain([floor.compared.to_string(), floor_cell(floor)])
        .collect()
}

/// A model's cells under [`MAIN_COLUMNS`].
pub(super) fn main_cells(group: &Group) -> Vec<String> {
    let with_interval = |value: String, statistic| match group.interval(statistic) {
        Some(interval) => format!("{value} ±{}", percent(interval.half_width())),
        None => value,
    };
    let statistics = group
        .errors
        .as_ref()
        .map_or(["-"; 5].map(str::to_owned), |errors| {
            [
                with_interval(percent(errors.mean_abs_error), "mean_abs_error"),
                with_interval(signed_percent(errors.mean_error), "mean_error"),
                errors.error_std_dev.map_or("-".to_owned(), percent),
                signed_percent(errors.error_of_mean),
                signed_percent(errors.error_of_p99),
            ]
        });
    [group.compared.to_string()]
        .into_iter()
        .chain(statistics)
        .collect()
}

pub(super) fn main_table(labels: &[&str], after: &[&str]) -> Table {
    Table::new(labels.len(), &[labels, &MAIN_COLUMNS, after].concat())
}

pub(super) fn headline(findings: &Findings) -> Table {
    let mut table = main_table(&["model"], &["unmatched", "unfinished", "run time"]);
    let incomplete = findings
        .models
        .iter()
        .any(|model| model.summary.unmatched + model.summary.unfinished > 0);
    let mut models: Vec<_> = findings.models.iter().collect();
    models.sort_by_key(|model| !model.is_own);
    for ModelResult {
        name,
        summary,
        run_time: time,
        ..
    } in models
    {
        let counts = [summary.unmatched, summary.unfinished].map(|n| {
            if incomplete {
                n.to_string()
            } else {
                String::new()
            }
        });
        let cells = [name.to_owned()]
            .into_iter()
            .chain(main_cells(&summary.flows));
        table.push(cells.chain(counts).chain(time.map(run_time)));
    }
    findings
        .noise_floor
        .iter()
        .for_each(|floor| table.push(floor_row(&[FLOOR], floor.flows)));
    if let Some(time) = findings.truth.run_time {
        let mark = match findings.truth.source {
            Source::Recorded => " (recorded)",
            Source::Mixed => " (part recorded)",
            Source::Live | Source::File => "",
        };
        let blanks = std::iter::repeat_n(String::new(), MAIN_COLUMNS.len() + 2);
        let name = format!("truth: {}", findings.truth.engine);
        table.push(
            [name]
                .into_iter()
                .chain(blanks)
                .chain([run_time(time) + mark]),
        );
    }
    table.without_empty_columns()
}

/// Compares distributions of time, for the models whose flows could not be paired.
pub(super) fn distributions(findings: &Findings) -> Option<Table> {
    let mut table = Table::new(
        1,
        &[
            "model",
            "flows",
            "truth's flows",
            "mean time",
            "truth's",
            "error of mean",
            "error of p99",
            "KS",
        ],
    );
    for (model, unpaired) in findings
        .models
        .iter()
        .filter_map(|model| Some((model, model.unpaired()?)))
    {
        let statistics = unpaired.shift.into_iter().flat_map(|shift| {
            let [ours, theirs] = [shift.model_mean_s, shift.truth_mean_s].map(time);
            [
                ours,
                theirs,
                signed_percent(shift.error_of_mean),
                signed_percent(shift.error_of_p99),
                rounded(shift.ks_distance),
            ]
        });
        let counts = [unpaired.model.len(), unpaired.truth.len()].map(|count| count.to_string());
        table.push(
            [model.name.clone()]
                .into_iter()
                .chain(counts)
                .chain(statistics),
        );
    }
    table.has_rows().then_some(table)
}

pub(super) fn by_request(findings: &Findings) -> Option<Table> {
    let mut table = main_table(&["model"], &["mean time", "truth's"]);
    for (name, summary) in summaries(findings) {
        let Some(group) = summary.requests() else {
            continue;
        };
        let means = group
            .errors
            .iter()
            .flat_map(|errors| [errors.model_mean_s, errors.truth_mean_s]);
        let cells = [name.to_owned()].into_iter().chain(main_cells(group));
        table.push(cells.chain(means.map(time)));
    }
    let floor = findings
        .noise_floor
        .as_ref()
        .and_then(|floor| floor.requests)
        .filter(|_| table.has_rows());
    floor
        .into_iter()
        .for_each(|floor| table.push(floor_row(&[FLOOR], floor)));
    table.has_rows().then_some(table)
}

pub(super) const BY_SIZE: &str = "Times and errors by flow size";

/// For each class of size, the truth's times, then each model's times and errors.
pub(super) fn by_size(findings: &Findings) -> Option<Table> {
    let times = ["flows", "mean time", "p50", "p99"];
    let errors = ["mean |RE|", "mean RE", "error of mean", "error of p99"];
    let mut table = Table::new(2, &[&["flow size", "engine"][..], &times, &errors].concat());
    let classes = summaries(findings).flat_map(|(_, summary)| &summary.by_size);
    let mut sizes: Vec<_> = classes
        .map(|class| (class.from_bytes, class.size))
        .collect();
    sizes.sort_unstable();
    sizes.dedup();
    if sizes.len() != 1 {
        let groups = summaries(findings).map(|(name, summary)| (name, &summary.flows));
        push_class(&mut table, findings, "all", groups.collect());
    }
    for (_, size) in sizes {
        let groups = summaries(findings).filter_map(|(name, summary)| {
            Some((
                name,
                &summary
                    .by_size
                    .iter()
                    .find(|class| class.size == size)?
                    .flows,
            ))
        });
        push_class(&mut table, findings, size, groups.collect());
    }
    table.has_rows().then_some(table)
}

fn push_class(table: &mut Table, findings: &Findings, size: &str, groups: Vec<(&str, &Group)>) {
    // Where models left out flows, the truth's row covers those of the model that has the most.
    let fullest = groups
        .iter()
        .map(|(_, group)| group)
        .max_by_key(|group| group.compared);
    let Some((flows, Some(errors))) = fullest.map(|group| (group.compared, &group.errors)) else {
        return;
    };
    let labels = [
        size.to_owned(),
        format!("{} (truth)", findings.truth.engine),
        flows.to_string(),
    ];
    let times = [errors.truth_mean_s, errors.truth_p50_s, errors.truth_p99_s].map(time);
    table.push(labels.into_iter().chain(times));
    for (name, group) in groups {
        if let Some(errors) = &group.errors {
            let labels = [String::new(), name.to_owned(), group.compared.to_string()];
            let times = [errors.model_mean_s, errors.model_p50_s, errors.model_p99_s].map(time);
            let main = main_cells(group);
            let errors = [1, 2, 4, 5].map(|column| main[column].clone());
            table.push(labels.into_iter().chain(times).chain(errors));
        }
    }
    let floors = findings.noise_floor.iter().flat_map(|floor| &floor.by_size);
    for (_, floor) in floors.filter(|(class, _)| *class == size) {
        let labels = ["", FLOOR, &floor.compared.to_string(), "", "", ""].map(str::to_owned);
        table.push(labels.into_iter().chain([floor_cell(*floor)]));
    }
}

pub(super) const COMPARISONS: &str = "A's mean |RE| less B's, in percentage points";

pub(super) fn comparisons(findings: &Findings) -> Option<Table> {
    let mut table = Table::new(
        2,
        &["A", "B", "paired difference", "95% interval", "better"],
    );
    let points = |difference| signed_percent(difference).replace('%', "");
    for pair in findings.comparisons() {
        let interval = pair.low.zip(pair.high);
        let better = interval.map(|_| pair.winner().unwrap_or("cannot tell").to_owned());
        let interval = interval.map(|(low, high)| format!("{} to {}", points(low), points(high)));
        let cells = [pair.a, pair.b, points(pair.difference)];
        table.push(cells.into_iter().chain(interval).chain(better));
    }
    table.has_rows().then(|| table.without_empty_columns())
}

/// The statistics that the headline leaves out, for flows or for requests.
pub(super) fn details(findings: &Findings, group: fn(&Summary) -> Option<&Group>) -> Option<Table> {
    let header = [
        "model",
        "RE p1",
        "p5",
        "p25",
        "p50",
        "p75",
        "p95",
        "p99",
        "max |RE|",
        "mean abs dev",
        "mean log error",
        "mean |log error|",
        "KS",
    ];
    let cells = |errors: &Errors| {
        let p = errors.error_percentiles;
        let percentiles = [p.p1, p.p5, p.p25, p.p50, p.p75, p.p95, p.p99].map(signed_percent);
        let spreads = [errors.max_abs_error, errors.error_mean_abs_dev].map(percent);
        let plain = [
            errors.mean_log_error,
            errors.mean_abs_log_error,
            errors.ks_distance,
        ]
        .map(rounded);
        percentiles.into_iter().chain(spreads).chain(plain)
    };
    let mut table = Table::new(1, &header);
    for (name, summary) in summaries(findings) {
        if let Some(errors) = group(summary).and_then(|group| group.errors.as_ref()) {
            table.push([name.to_owned()].into_iter().chain(cells(errors)));
        }
    }
    table.has_rows().then_some(table)
}

pub(super) fn causes(findings: &Findings) -> Option<Table> {
    let mut table = Table::new(
        2,
        &[
            "model",
            "class of flows",
            "flows",
            "mean |RE|",
            "mean RE",
            "share of the error",
        ],
    );
    for model in &findings.models {
        for share in &model.causes {
            table.push([
                model.name.clone(),
                share.cause.name().to_owned(),
                share.flows.to_string(),
                percent(share.mean_abs_error),
                signed_percent(share.mean_error),
                percent(share.share_of_error),
            ]);
        }
    }
    table.has_rows().then_some(table)
}

pub(super) fn busiest_links(report: &LinkReport, several_seeds: bool) -> Table {
    let has_marks = report.marks() > 0;
    let mut links: Vec<_> = report.links.iter().collect();
    links.sort_by(|a, b| b.utilisation.total_cmp(&a.utilisation));
    let mut table = Table::new(
        2,
        &[
            "from",
            "to",
            "seed",
            "capacity",
            "utilisation",
            "packets sent",
            "drops",
            "marks",
            "peak queue",
        ],
    );
    for link in links.into_iter().take(BUSIEST_LINKS) {
        table.push([
            link.from.clone(),
            link.to.clone(),
            if several_seeds {
                link.seed.to_string()
            } else {
                String::new()
            },
            with_prefix(link.capacity.0, "b/s"),
            percent(link.utilisation),
            link.sent.to_string(),
            link.drops.to_string(),
            if has_marks {
                link.marks.to_string()
            } else {
                String::new()
            },
            format!("{} of {}", link.peak_queue, link.room),
        ]);
    }
    table.without_empty_columns()
}
