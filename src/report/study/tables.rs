//! The tables of a study's report.

use super::{ModelRow, PointFindings, RunRow, StudyFindings};
use crate::compare::{Group, Summary};
use crate::report::application::Application;
use crate::report::format::title;
use crate::report::format::{percent, rounded, run_time};
use crate::report::table::Table;
use crate::report::tables::{floor_cell, main_cells, main_table};
use crate::report::{Role, distinct};

const FAILED: &str = "failed";

fn rows(findings: &StudyFindings) -> impl Iterator<Item = (usize, &PointFindings, &ModelRow)> {
    findings
        .points
        .iter()
        .enumerate()
        .flat_map(|(index, point)| point.models.iter().map(move |model| (index, point, model)))
}

fn errors(findings: &StudyFindings, by_flow: bool) -> Table {
    let group: fn(&Summary) -> Option<&Group> = if by_flow {
        |summary| Some(&summary.flows)
    } else {
        Summary::requests
    };
    let mut table = main_table(
        &["point", "model"],
        &["noise floor", "unmatched", "unfinished"],
    );
    let incomplete = rows(findings)
        .filter_map(|(.., model)| model.summary.as_ref())
        .any(|summary| summary.unmatched + summary.unfinished > 0);
    for (index, point, model) in rows(findings) {
        let names = [point.label.clone(), model.name.clone()].into_iter();
        match model
            .summary
            .as_ref()
            .map(|summary| (summary, group(summary)))
        {
            Some((summary, Some(own))) => {
                let floor = point.noise_floor.as_ref().and_then(|floor| {
                    if by_flow {
                        Some(floor.flows)
                    } else {
                        floor.requests
                    }
                });
                let counts = [summary.unmatched, summary.unfinished].map(|count| {
                    if incomplete {
                        count.to_string()
                    } else {
                        String::new()
                    }
                });
                table.push(
                    names
                        .chain(main_cells(own))
                        .chain([floor.map(floor_cell).unwrap_or_default()])
                        .chain(counts),
                );
            }
            None if by_flow && point.has_failed(&model.name) => {
                table.push(names.chain([FAILED.to_owned()]))
            }
            _ => continue,
        }
        table.link_last_row(findings.point_page(index));
    }
    table.without_empty_columns()
}

pub(super) fn by_flow(findings: &StudyFindings) -> Table {
    errors(findings, true)
}

pub(super) fn by_request(findings: &StudyFindings) -> Option<Table> {
    Some(errors(findings, false)).filter(Table::has_rows)
}

/// Each model's mean |RE| at each point. `None` unless there are several models and points.
pub(super) fn overview(findings: &StudyFindings) -> Option<Table> {
    let names = Some(findings.model_names())
        .filter(|names| names.len() > 1 && findings.points.len() > 1)?;
    let mut table = Table::new(1, &[&["point"], &names[..], &["noise floor"]].concat());
    let floor = |point: &PointFindings| point.noise_floor.as_ref().map(|floor| floor.flows.error());
    let is_judged = |point: &&PointFindings| {
        point
            .models
            .iter()
            .any(|model| model.summary.is_some() || point.has_failed(&model.name))
    };
    let judged = findings.points.iter().filter(is_judged).count();
    for (index, point) in findings
        .points
        .iter()
        .enumerate()
        .filter(|(_, point)| is_judged(point))
    {
        let cell = |name: &&str| match point.model(name).map(|model| &model.summary) {
            Some(Some(summary)) => summary.mean_abs_error().map_or("-".to_owned(), percent),
            Some(None) if point.has_failed(name) => FAILED.to_owned(),
            _ => String::new(),
        };
        table.push(
            [point.label.clone()]
                .into_iter()
                .chain(names.iter().map(cell))
                .chain(floor(point).map(percent)),
        );
        table.link_last_row(findings.point_page(index));
    }
    let mean = |value: &dyn Fn(&PointFindings) -> Option<f64>| {
        let sum: Option<f64> = findings.points.iter().filter(is_judged).map(value).sum();
        sum.map(|sum| percent(sum / judged as f64))
            .unwrap_or_default()
    };
    let means = names
        .iter()
        .map(|name| mean(&|point| point.mean_abs_error(name)));
    table.push(
        ["mean of the points".to_owned()]
            .into_iter()
            .chain(means)
            .chain([mean(&floor)]),
    );
    (judged > 1).then(|| table.without_empty_columns())
}

/// A table of the application's, with each point's rows under its name.
pub(super) fn of_application(
    findings: &StudyFindings,
    labels: usize,
    header: &[&str],
    rows: impl Fn(&Application) -> Vec<Vec<String>>,
) -> Table {
    let mut table = Table::new(1 + labels, &[&["point"], header].concat());
    for (index, point) in findings.points.iter().enumerate() {
        for row in rows(&point.application) {
            table.push([point.label.clone()].into_iter().chain(row));
            table.link_last_row(findings.point_page(index));
        }
    }
    table.without_empty_columns()
}

pub(super) fn application_figures(findings: &StudyFindings) -> Table {
    let names = distinct(
        findings
            .points
            .iter()
            .flat_map(|point| point.application.figure_names()),
    );
    let header: Vec<String> = ["engine".to_owned()]
        .into_iter()
        .chain(names.iter().map(|name| title(name)))
        .collect();
    of_application(
        findings,
        1,
        &header.iter().map(String::as_str).collect::<Vec<_>>(),
        |application| {
            let engines = application
                .engines()
                .filter(|_| application.is_closed_loop());
            engines
                .map(|(engine, _)| {
                    [
                        vec![engine.clone()],
                        application.figure_cells(engine, &names),
                    ]
                    .concat()
                })
                .collect()
        },
    )
}

pub(super) fn anchors(findings: &StudyFindings) -> Option<Table> {
    let mut table = Table::new(1, &["point", "seed", "flows", "differing from NS-2"]);
    for (point, anchor) in findings
        .points
        .iter()
        .flat_map(|point| point.anchors.iter().map(move |anchor| (point, anchor)))
    {
        let label = if anchor.shortened {
            format!("{}, shortened", point.label)
        } else {
            point.label.clone()
        };
        table.push([
            label,
            anchor.seed.to_string(),
            anchor.flows.to_string(),
            anchor.differing.to_string(),
        ]);
    }
    table.has_rows().then_some(table)
}

pub(super) fn seconds(run: &RunRow) -> Option<f64> {
    run.time.map(|time| time.as_secs_f64())
}

pub(super) fn megabytes(run: &RunRow) -> Option<f64> {
    run.peak_memory.map(|bytes| bytes as f64 / 1e6)
}

pub(super) fn costs(findings: &StudyFindings) -> Table {
    let mut table = Table::new(
        2,
        &[
            "point",
            "model",
            "run time",
            "truth's",
            "speed ratio",
            "memory",
            "truth's",
            "NS-2's recorded run time",
        ],
    );
    for (_, point, model) in rows(findings) {
        let times = [&model.name, &point.truth.engine].map(|engine| point.cost(engine, seconds));
        let sizes = [&model.name, &point.truth.engine].map(|engine| {
            point
                .cost(engine, megabytes)
                .map(|size| format!("{} MB", rounded(size)))
        });
        let recorded = point
            .runs
            .iter()
            .find(|run| run.role == Role::Recorded)
            .and_then(|run| run.time);
        let cells = times
            .map(|time| time.map(|time| run_time(std::time::Duration::from_secs_f64(time))))
            .into_iter();
        let cells = cells
            .chain([times[0]
                .zip(times[1])
                .map(|(model, truth)| rounded(truth / model))])
            .chain(sizes)
            .chain([recorded.map(run_time)]);
        table.push(
            [point.label.clone(), model.name.clone()]
                .into_iter()
                .chain(cells.map(Option::unwrap_or_default)),
        );
    }
    table.without_empty_columns()
}
