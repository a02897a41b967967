//! Groups a study's points into sweeps, and draws them. A sweep is a set of points that differ in
//! one parameter only.

use super::measures::{Estimate, FLOOR, Measure};
use super::{Plot, PointFindings, StudyFindings};
use crate::plot::{Axis, Chart, Series, Stroke};
use crate::report::figure::stroke_of;
use crate::report::format::{trimmed, with_prefix};
use crate::report::{distinct, figures};

/// With more sweeps of one parameter than this, they are averaged into one.
const MOST_PANELS: usize = 8;
const MOST_ROWS: usize = 60;

/// Points that differ in one parameter only.
pub(super) struct Sweep<'a> {
    pub title: String,
    pub steps: Vec<Step<'a>>,
}

/// The points of a sweep that have one value of its parameter.
pub(super) struct Step<'a> {
    pub name: &'a str,
    pub magnitude: Option<(f64, &'static str)>,
    pub points: Vec<&'a PointFindings>,
}

fn sweep<'a>(key: &str, title: String, points: &[&'a PointFindings]) -> Option<Sweep<'a>> {
    let value = |point: &&'a PointFindings| {
        point
            .parameter(key)
            .map(|parameter| parameter.shown.as_str())
    };
    let step = |name: &'a str| {
        let points: Vec<_> = points
            .iter()
            .filter(|point| value(point) == Some(name))
            .copied()
            .collect();
        Step {
            name,
            magnitude: points[0]
                .parameter(key)
                .and_then(|parameter| parameter.magnitude),
            points,
        }
    };
    let mut steps: Vec<Step> = distinct(points.iter().filter_map(value))
        .into_iter()
        .map(step)
        .collect();
    if steps.iter().all(|step| step.magnitude.is_some()) {
        steps.sort_by(|a, b| {
            a.magnitude
                .unwrap_or_default()
                .0
                .total_cmp(&b.magnitude.unwrap_or_default().0)
        });
    }
    (steps.len() > 1).then_some(Sweep { title, steps })
}

pub(super) fn sweeps<'a>(findings: &'a StudyFindings, key: &str) -> Vec<Sweep<'a>> {
    let with_key: Vec<&PointFindings> = findings
        .points
        .iter()
        .filter(|point| point.parameter(key).is_some())
        .collect();
    let rest = |point: &&'a PointFindings| {
        let others = point
            .parameters
            .iter()
            .filter(|parameter| parameter.key != key);
        (
            point.family.as_str(),
            others
                .map(|parameter| (parameter.key.as_str(), parameter.shown.as_str()))
                .collect::<Vec<_>>(),
        )
    };
    let one = |shared| {
        let points: Vec<_> = with_key
            .iter()
            .filter(|point| rest(point) == shared)
            .copied()
            .collect();
        // What the points' names have in common says what is held fixed.
        let is_common = |part: &&str| {
            points
                .iter()
                .all(|point| point.label.split(", ").any(|other| other == *part))
        };
        let mut title: Vec<String> = points[0]
            .label
            .split(", ")
            .filter(is_common)
            .map(str::to_owned)
            .collect();
        if title.is_empty() {
            title = shared
                .1
                .iter()
                .map(|(key, value)| format!("{key}={value}"))
                .collect();
        }
        sweep(key, title.join(", "), &points)
    };
    let found: Vec<Sweep> = distinct(with_key.iter().map(rest))
        .into_iter()
        .filter_map(one)
        .collect();
    match found.len() {
        ..=MOST_PANELS => found,
        _ => sweep(key, "mean over the other parameters".to_owned(), &with_key)
            .into_iter()
            .collect(),
    }
}

impl Step<'_> {
    fn mean(&self, value: impl Fn(&PointFindings) -> Option<Estimate>) -> Option<Estimate> {
        let values = self
            .points
            .iter()
            .map(|point| value(point))
            .collect::<Option<Vec<_>>>()?;
        let mean = values.iter().map(|(value, _)| value).sum::<f64>() / values.len() as f64;
        Some((mean, values[0].1.filter(|_| values.len() == 1)))
    }
}

impl Sweep<'_> {
    pub fn asks_for(&self, plot: Option<Plot>) -> bool {
        plot.is_none_or(|plot| {
            self.steps
                .iter()
                .flat_map(|step| &step.points)
                .all(|point| point.plots.contains(&plot))
        })
    }

    /// Plots a measure along the sweep. A numeric parameter is the x axis. Any other gets one row
    /// for each value.
    pub fn chart(
        &self,
        key: &str,
        measure: &Measure,
        models: &[&str],
        scale: &Axis,
    ) -> Option<Chart> {
        let line = |value: &dyn Fn(&PointFindings) -> Option<Estimate>| -> Vec<(usize, Estimate)> {
            self.steps
                .iter()
                .enumerate()
                .filter_map(|(index, step)| Some((index, step.mean(value)?)))
                .collect()
        };
        let points = || self.steps.iter().flat_map(|step| &step.points);
        let truths = distinct(points().map(|point| point.truth.engine.as_str()))
            .into_iter()
            .filter(|truth| !models.contains(truth));
        let references = truths
            .map(|truth| (truth, format!("{truth} (truth)"), Stroke::Truth))
            .chain([(FLOOR, FLOOR.to_owned(), Stroke::Theory)]);
        let of_models = models
            .iter()
            .map(|name| (*name, (*name).to_owned(), stroke_of(name)));
        let engines = references.chain(of_models);
        let lines = engines.map(|(engine, name, stroke)| {
            (name, stroke, line(&|point| (measure.of)(point, engine)))
        });
        let lines: Vec<_> = lines.filter(|(.., line)| !line.is_empty()).collect();
        lines.first()?;
        let values = scale.clone();
        let magnitudes: Option<Vec<(f64, &str)>> =
            self.steps.iter().map(|step| step.magnitude).collect();
        let mut chart = match &magnitudes {
            Some(magnitudes) => {
                Chart::new(parameter_axis(key, magnitudes, self.steps[0].name), values)
            }
            None if self.steps.len() > MOST_ROWS => return None,
            None => Chart::rows(
                values,
                self.steps.iter().map(|step| step.name.to_owned()).collect(),
            ),
        };
        for (place, (name, stroke, line)) in lines.iter().enumerate() {
            // Offset each engine within its row, so that equal values do not hide each other.
            let level = 0.6 * ((place as f64 + 0.5) / lines.len() as f64 - 0.5);
            let at = |index: usize, value| {
                magnitudes
                    .as_ref()
                    .map_or((value, -(index as f64) - level), |magnitudes| {
                        (magnitudes[index].0, value)
                    })
            };
            let whiskers = line.iter().filter_map(|(index, (_, range))| {
                range.map(|range| [at(*index, range.low), at(*index, range.high)])
            });
            let series = if magnitudes.is_some() {
                Series::marked(name, *stroke)
            } else {
                Series::marks(name, *stroke)
            };
            chart.add(
                series.with_whiskers(whiskers.collect()),
                line.iter().map(|(index, (value, _))| at(*index, *value)),
            );
        }
        Some(chart.titled(&self.title))
    }

    pub fn truth_ccdfs(&self, key: &str) -> Option<Chart> {
        let name = key.rsplit('.').next().unwrap_or(key);
        let curves = self.steps.iter().enumerate().map(|(index, step)| {
            (
                format!("{name}={}", step.name),
                Stroke::Model(index),
                step.points[0].truth_times.clone(),
            )
        });
        let curves: Vec<_> = curves.filter(|(.., times)| !times.is_empty()).collect();
        let has_requests = self.steps[0].points[0].models.iter().any(|model| {
            model
                .summary
                .as_ref()
                .is_some_and(|summary| summary.by_request.is_some())
        });
        (!curves.is_empty()).then(|| {
            figures::ccdf(curves, if has_requests { "request" } else { "flow" }, None)
                .titled(&self.title)
        })
    }
}

fn parameter_axis(key: &str, magnitudes: &[(f64, &str)], example: &str) -> Axis {
    let values = magnitudes.iter().map(|(value, _)| *value);
    let title = if magnitudes[0].1 == "s" {
        format!("{key} (s)")
    } else {
        key.to_owned()
    };
    let axis = if values.clone().all(|value| value > 0.0) {
        Axis::fitting(&title, values)
    } else {
        Axis::linear(&title, values)
    };
    match magnitudes[0].1 {
        "B" => axis.labelled(|bytes| with_prefix(bytes, "B")),
        "b/s" => axis.labelled(|rate| with_prefix(rate, "b/s")),
        _ if example.ends_with('%') => axis.labelled(|part| format!("{}%", trimmed(100.0 * part))),
        _ => axis,
    }
}
