//! Writes the files of a study that programs read: `summary.json`, `summary.csv`, `slowdown.csv`
//! and `runs.csv`.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::{ModelRow, PointFindings, StudyFindings, published, tables};
use crate::output::cell::CsvWriter;
use crate::report::data::{
    SUMMARY_FORMAT, floor_json, prediction_json, statistics_cells, statistics_header,
};
use crate::report::{distinct, slowdown, what_if};

fn status(point: &PointFindings, model: &ModelRow) -> &'static str {
    if point.has_failed(&model.name) {
        "failed"
    } else {
        "done"
    }
}

fn intervals_over(point: &PointFindings) -> Option<&'static str> {
    point.has_intervals.then_some(if point.batches.is_some() {
        "batches"
    } else {
        "seeds"
    })
}

fn point_json(point: &PointFindings, page: String) -> Value {
    let model = |model: &ModelRow| {
        let mut json = json!({ "name": model.name, "status": status(point, model) });
        for (key, value) in json!(model.summary)
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(key, _)| *key != "by_size")
        {
            json[key] = value.clone();
        }
        what_if::add_json(model.what_ifs.as_ref(), &mut json);
        json
    };
    let anchors = point.anchors.iter().map(|anchor| {
        json!({
            "seed": anchor.seed, "shortened": anchor.shortened,
            "flows": anchor.flows, "differing": anchor.differing,
        })
    });
    let parameters = point.parameters.iter();
    let parameters = parameters.map(|parameter| (parameter.key.clone(), json!(parameter.shown)));
    let failures = point.runs.iter().filter_map(|run| {
        let (cause, command) = run.failure.as_ref()?;
        Some(json!({
            "engine": run.engine, "run": run.stage.label(run.role), "seed": run.seed,
            "cause": cause, "command": command,
        }))
    });
    let mut floor = floor_json(point.noise_floor.as_ref());
    if floor.is_object() {
        floor["shortened"] = json!(point.floor_is_shortened);
    }
    json!({
        "name": point.label,
        "parameters": parameters.collect::<Map<_, _>>(),
        "model_parameters": crate::report::data::parameters_json(&point.model_parameters),
        "page": page,
        "real_time": point.real_time,
        "seeds": point.seeds,
        "intervals_over": intervals_over(point),
        "truth": { "engine": point.truth.engine, "source": point.truth.source },
        "noise_floor": floor,
        "comparisons": point.comparisons,
        "slowdown": slowdown::json(point.slowdown.as_ref()),
        "load": point.load,
        "prediction": prediction_json(point.prediction.as_ref()),
        "models": point.models.iter().map(model).collect::<Vec<_>>(),
        "application": point.application.json(),
        "promises": point.application.promises_json(),
        "anchors": anchors.collect::<Vec<_>>(),
        "failures": failures.collect::<Vec<_>>(),
    })
}

pub(super) fn summary_json(findings: &StudyFindings) -> Value {
    let points = findings
        .points
        .iter()
        .enumerate()
        .map(|(index, point)| point_json(point, findings.point_page(index)));
    json!({
        "format": SUMMARY_FORMAT,
        "flowtruth": env!("CARGO_PKG_VERSION"),
        "name": findings.title,
        "reduced": findings.reduced,
        "points": points.collect::<Vec<_>>(),
        "published": published::json(findings),
        "warnings": findings.warnings(),
    })
}

pub(super) fn summary_csv(findings: &StudyFindings, out: impl Write) -> io::Result<()> {
    let keys = findings.parameter_keys();
    let measures = distinct(
        findings
            .points
            .iter()
            .flat_map(|point| point.application.measures()),
    );
    let mut csv = CsvWriter::new(out);
    csv.text("point").texts(&keys).texts(&[
        "model",
        "truth",
        "status",
        "reduced",
        "seeds",
        "intervals_over",
    ]);
    statistics_header(&mut csv);
    for measure in &measures {
        ["", "truth_", "error_of_"]
            .iter()
            .for_each(|start| _ = csv.text(&format!("{start}mean_{measure}")));
    }
    csv.end_row()?;
    for (point, model) in findings
        .points
        .iter()
        .flat_map(|point| point.models.iter().map(move |model| (point, model)))
    {
        csv.text(&point.label);
        keys.iter().for_each(|key| {
            _ = csv.text(
                point
                    .parameter(key)
                    .map_or("", |parameter| &parameter.shown),
            )
        });
        csv.texts(&[&model.name, &point.truth.engine, status(point, model)])
            .whole(u64::from(findings.reduced))
            .whole(point.seeds.len() as u64);
        csv.text(intervals_over(point).unwrap_or_default());
        statistics_cells(
            &mut csv,
            model.summary.as_ref(),
            point.noise_floor.as_ref(),
            None,
        );
        let application = &point.application;
        for measure in &measures {
            let errors = application
                .models
                .iter()
                .find(|(name, _)| *name == model.name)
                .and_then(|own| application.errors(measure, own));
            let own = errors
                .as_ref()
                .map_or(application.figure(&model.name, measure), |errors| {
                    errors.model_mean
                });
            csv.real(own)
                .real(errors.as_ref().and_then(|errors| errors.truth_mean))
                .real(errors.and_then(|errors| errors.error_of_mean));
        }
        csv.end_row()?;
    }
    csv.finish()
}

pub(super) fn slowdown_csv(findings: &StudyFindings, out: impl Write) -> io::Result<()> {
    let mut csv = CsvWriter::new(out);
    csv.text("point").texts(&slowdown::COLUMNS).end_row()?;
    for point in &findings.points {
        if let Some(found) = &point.slowdown {
            slowdown::csv_rows(found, &[&point.label], &mut csv)?;
        }
    }
    csv.finish()
}

pub(super) fn runs_csv(findings: &StudyFindings, out: impl Write) -> io::Result<()> {
    let mut csv = CsvWriter::new(out);
    csv.texts(&[
        "point",
        "seed",
        "engine",
        "run",
        "status",
        "run_time_s",
        "peak_memory_bytes",
        "records",
        "scenario",
    ])
    .end_row()?;
    for (point, run) in findings
        .points
        .iter()
        .flat_map(|point| point.runs.iter().map(move |run| (point, run)))
    {
        csv.text(&point.label).whole(run.seed.0).texts(&[
            &run.engine,
            &run.stage.label(run.role),
            if run.failure.is_some() {
                "failed"
            } else {
                "done"
            },
        ]);
        csv.real(tables::seconds(run))
            .whole(run.peak_memory)
            .texts(&[run.records.as_deref().unwrap_or_default(), &run.scenario])
            .end_row()?;
    }
    csv.finish()
}
