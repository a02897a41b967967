//! The plots of a study: by point, and against each swept parameter.

use super::tables::{megabytes, seconds};
use super::{Plot, PointFindings, StudyFindings};
use crate::compare::Interval;
use crate::report::application::title;
use crate::report::distinct;
use crate::report::figures::{self, Figure};
use crate::report::format::{file_stem, trimmed, with_prefix};
use crate::report::plot::{Axis, Chart, Series, Stroke};

/// With more sweeps of one parameter than this, they are averaged into one.
const MOST_PANELS: usize = 8;
const MOST_ROWS: usize = 60;
const ERROR: &str = "Error";
const BIAS: &str = "Bias";
const FLOOR: &str = "noise floor";

/// A value and its interval.
type Estimate = (f64, Option<Interval>);

type OfEngine<'a> = Box<dyn Fn(&PointFindings, &str) -> Option<Estimate> + 'a>;

/// Something to plot for each engine.
struct Measure<'a> {
    title: String,
    axis: String,
    how_to_read: &'static str,
    /// `None` is always plotted.
    asked_by: Option<Plot>,
    /// Of a model, of the truth, or of the noise floor.
    of: OfEngine<'a>,
}

fn statistic(point: &PointFindings, model: &str, name: &str, scale: f64) -> Option<Estimate> {
    let group = &point.model(model)?.summary.as_ref()?.flows;
    let interval = group
        .interval(name)
        .map(|interval| Interval { low: scale * interval.low, high: scale * interval.high });
    Some((scale * group.statistic(name)?, interval))
}

fn measures(findings: &StudyFindings) -> Vec<Measure<'_>> {
    let measure = |title: &str, axis: &str, how_to_read, asked_by, of| Measure {
        title: title.to_owned(),
        axis: axis.to_owned(),
        how_to_read,
        asked_by,
        of,
    };
    let exact = |value: Option<f64>| value.map(|value| (value, None));
    let of_application = distinct(findings.points.iter().flat_map(|point| point.application.measures()))
        .into_iter()
        .map(|name| {
            let (unit, scale) = if name.ends_with("_bps") {
                (" (Mb/s)", 1e-6)
            } else {
                (if name.ends_with("_s") { " (s)" } else { "" }, 1.0)
            };
            let of: OfEngine = Box::new(move |point, engine| {
                exact(point.application.figure(engine, name).map(|value| scale * value))
            });
            measure(
                &format!("Mean {}", title(name)),
                &format!("mean {}{unit}", title(name)),
                "The application's own outcome on each engine, in the closed loop.",
                None,
                of,
            )
        });
    let others = [
        measure(
            ERROR,
            "mean |RE| (%)",
            "How far the average flow is from the truth. Any whiskers are 95% confidence intervals. The noise floor is an estimate, and a little high with few reruns.",
            None,
            Box::new(move |point, name| match name {
                FLOOR => exact(point.noise_floor.as_ref().map(|floor| 100.0 * floor.error)),
                model => statistic(point, model, "mean_abs_error", 100.0),
            }),
        ),
        measure(
            BIAS,
            "mean RE (%)",
            "Below 0 the model is early on balance. Any whiskers are 95% confidence intervals.",
            None,
            Box::new(|point, model| statistic(point, model, "mean_error", 100.0)),
        ),
        measure(
            "Mean completion time",
            "mean flow completion time (s)",
            "Lines can coincide while single flows are far off.",
            Some(Plot::MeanTime),
            Box::new(|point, engine| match engine == point.truth.engine {
                true => {
                    point.models.iter().find_map(|model| statistic(point, &model.name, "truth_mean_s", 1.0))
                }
                false => statistic(point, engine, "model_mean_s", 1.0),
            }),
        ),
        measure(
            "Run time",
            "run time (s)",
            "The wall time of the engine alone, averaged over the seeds.",
            Some(Plot::RunTime),
            Box::new(move |point, engine| exact(point.cost(engine, seconds))),
        ),
        measure(
            "Time for each transfer",
            "run time for each transfer (µs)",
            "The wall time of the engine and the application, over the transfers that were started.",
            Some(Plot::TimePerTransfer),
            Box::new(move |point, engine| exact(point.time_per_transfer(engine).map(|time| 1e6 * time))),
        ),
        measure(
            "Memory",
            "peak memory (MB)",
            "The peak of the whole process, which also holds the program, the scenario and its routes.",
            Some(Plot::Memory),
            Box::new(move |point, engine| exact(point.cost(engine, megabytes))),
        ),
    ];
    of_application.chain(others).collect()
}

/// Points that differ in one parameter alone. Each step holds those with one of its values.
struct Sweep<'a> {
    title: String,
    steps: Vec<Step<'a>>,
}

struct Step<'a> {
    name: &'a str,
    magnitude: Option<(f64, &'static str)>,
    points: Vec<&'a PointFindings>,
}

fn sweep<'a>(key: &str, title: String, points: &[&'a PointFindings]) -> Option<Sweep<'a>> {
    let value = |point: &&'a PointFindings| point.parameter(key).map(|parameter| parameter.shown.as_str());
    let step = |name: &'a str| {
        let points: Vec<_> = points.iter().filter(|point| value(point) == Some(name)).copied().collect();
        Step { name, magnitude: points[0].parameter(key).and_then(|parameter| parameter.magnitude), points }
    };
    let mut steps: Vec<Step> = distinct(points.iter().filter_map(value)).into_iter().map(step).collect();
    if steps.iter().all(|step| step.magnitude.is_some()) {
        steps.sort_by(|a, b| a.magnitude.unwrap_or_default().0.total_cmp(&b.magnitude.unwrap_or_default().0));
    }
    (steps.len() > 1).then_some(Sweep { title, steps })
}

fn sweeps<'a>(findings: &'a StudyFindings, key: &str) -> Vec<Sweep<'a>> {
    let with_key: Vec<&PointFindings> =
        findings.points.iter().filter(|point| point.parameter(key).is_some()).collect();
    let rest = |point: &&'a PointFindings| {
        let others = point.parameters.iter().filter(|parameter| parameter.key != key);
        (
            point.family.as_str(),
            others.map(|parameter| (parameter.key.as_str(), parameter.shown.as_str())).collect::<Vec<_>>(),
        )
    };
    let one = |shared| {
        let points: Vec<_> = with_key.iter().filter(|point| rest(point) == shared).copied().collect();
        // What the points' names have in common says what is held fixed.
        let is_common =
            |part: &&str| points.iter().all(|point| point.label.split(", ").any(|other| other == *part));
        let mut title: Vec<String> =
            points[0].label.split(", ").filter(is_common).map(str::to_owned).collect();
        if title.is_empty() {
            title = shared.1.iter().map(|(key, value)| format!("{key}={value}")).collect();
        }
        sweep(key, title.join(", "), &points)
    };
    let found: Vec<Sweep> = distinct(with_key.iter().map(rest)).into_iter().filter_map(one).collect();
    match found.len() {
        ..=MOST_PANELS => found,
        _ => sweep(key, "mean over the other parameters".to_owned(), &with_key).into_iter().collect(),
    }
}

impl Step<'_> {
    fn mean(&self, value: impl Fn(&PointFindings) -> Option<Estimate>) -> Option<Estimate> {
        let values = self.points.iter().map(|point| value(point)).collect::<Option<Vec<_>>>()?;
        let mean = values.iter().map(|(value, _)| value).sum::<f64>() / values.len() as f64;
        Some((mean, values[0].1.filter(|_| values.len() == 1)))
    }
}

impl Sweep<'_> {
    fn asks_for(&self, plot: Option<Plot>) -> bool {
        plot.is_none_or(|plot| {
            self.steps.iter().flat_map(|step| &step.points).all(|point| point.plots.contains(&plot))
        })
    }

    /// The parameter along the bottom if it is a quantity, and else a row for each value.
    fn chart(&self, key: &str, measure: &Measure, models: &[&str]) -> Option<Chart> {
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
        let references = truths.map(|truth| (truth, format!("{truth} (truth)"), Stroke::Truth)).chain([(
            FLOOR,
            FLOOR.to_owned(),
            Stroke::Theory,
        )]);
        let engines = references.chain(
            models.iter().enumerate().map(|(index, name)| (*name, (*name).to_owned(), Stroke::Model(index))),
        );
        let lines =
            engines.map(|(engine, name, stroke)| (name, stroke, line(&|point| (measure.of)(point, engine))));
        let lines: Vec<_> = lines.filter(|(.., line)| !line.is_empty()).collect();
        let estimates = || lines.iter().flat_map(|(.., line)| line).map(|(_, estimate)| *estimate);
        estimates().next()?;
        let (least, most) = estimates()
            .fold((f64::INFINITY, 0.0), |(least, most): (f64, f64), (value, _)| {
                (least.min(value), most.max(value))
            });
        let values = if measure.asked_by.is_some() && least > 0.0 && most > 50.0 * least {
            Axis::logarithmic(&measure.axis, [least, most])
        } else {
            let extent = estimates()
                .flat_map(|(value, range)| range.map_or([value; 2], |range| [range.low, range.high]));
            Axis::linear(
                &measure.axis,
                extent.map(|value| if measure.title == BIAS { value } else { value.max(0.0) }).chain([0.0]),
            )
        };
        let magnitudes: Option<Vec<(f64, &str)>> = self.steps.iter().map(|step| step.magnitude).collect();
        let mut chart = match &magnitudes {
            Some(magnitudes) => Chart::new(parameter_axis(key, magnitudes, self.steps[0].name), values),
            None if self.steps.len() > MOST_ROWS => return None,
            None => Chart::rows(values, self.steps.iter().map(|step| step.name.to_owned()).collect()),
        };
        for (place, (name, stroke, line)) in lines.iter().enumerate() {
            // Within a row each engine has a level of its own, so that equal values all show.
            let level = 0.6 * ((place as f64 + 0.5) / lines.len() as f64 - 0.5);
            let at = |index: usize, value| {
                magnitudes
                    .as_ref()
                    .map_or((value, -(index as f64) - level), |magnitudes| (magnitudes[index].0, value))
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

    fn truth_ccdfs(&self, key: &str) -> Option<Chart> {
        let name = key.rsplit('.').next().unwrap_or(key);
        let curves = self.steps.iter().enumerate().map(|(index, step)| {
            (format!("{name}={}", step.name), Stroke::Model(index), step.points[0].truth_times.clone())
        });
        let curves: Vec<_> = curves.filter(|(.., times)| !times.is_empty()).collect();
        let has_requests = self.steps[0].points[0]
            .models
            .iter()
            .any(|model| model.summary.as_ref().is_some_and(|summary| summary.by_request.is_some()));
        (!curves.is_empty()).then(|| {
            figures::ccdf(curves, if has_requests { "request" } else { "flow" }, None).titled(&self.title)
        })
    }
}

fn parameter_axis(key: &str, magnitudes: &[(f64, &str)], example: &str) -> Axis {
    let values = magnitudes.iter().map(|(value, _)| *value);
    let title = if magnitudes[0].1 == "s" { format!("{key} (s)") } else { key.to_owned() };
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

pub(super) fn all(findings: &StudyFindings) -> Vec<Figure> {
    let models = findings.model_names();
    let swept: Vec<(&str, Vec<Sweep>)> =
        findings.parameter_keys().into_iter().map(|key| (key, sweeps(findings, key))).collect();
    let mut figures = Vec::new();
    let mut add = |name: String, title: String, how_to_read, svg| {
        figures.push(Figure {
            name: format!("{}-{}", figures.len() + 1, file_stem(&name)),
            title,
            how_to_read,
            svg,
        });
    };
    for measure in &measures(findings) {
        let has_value = |point: &&PointFindings| {
            measure.asked_by.is_none_or(|plot| point.plots.contains(&plot))
                && models.iter().any(|model| (measure.of)(point, model).is_some())
        };
        let steps = findings.points.iter().filter(has_value).map(|point| Step {
            name: &point.label,
            magnitude: None,
            points: vec![point],
        });
        let by_point = Sweep { title: String::new(), steps: steps.collect() };
        let against = swept.iter().flat_map(|(key, sweeps)| {
            let asking = sweeps.iter().filter(|sweep| sweep.asks_for(measure.asked_by));
            asking
                .filter_map(|sweep| sweep.chart(key, measure, &models))
                .map(move |chart| (format!("{} against {key}", measure.title), chart))
        });
        let against: Vec<_> = against.collect();
        let overview =
            by_point.chart("", measure, &models).filter(|_| against.is_empty() || measure.title == ERROR);
        for (title, chart) in
            overview.map(|chart| (format!("{} by point", measure.title), chart)).into_iter().chain(against)
        {
            add(title.to_lowercase(), title, measure.how_to_read, chart.svg());
        }
    }
    for figure in findings
        .points
        .iter()
        .rfind(|point| point.plots.contains(&Plot::Curves))
        .into_iter()
        .flat_map(|point| point.application.figures(&point.label))
    {
        add(figure.title.to_lowercase(), figure.title, figure.how_to_read, figure.svg);
    }
    for (key, sweeps) in &swept {
        for chart in sweeps
            .iter()
            .filter(|sweep| sweep.asks_for(Some(Plot::TruthCcdfs)))
            .filter_map(|sweep| sweep.truth_ccdfs(key))
        {
            let how_to_read = "The share that take longer than a given time, in the truth alone. A curve further right is slower.";
            add(format!("ccdf-{key}"), format!("The truth for each {key}"), how_to_read, chart.svg());
        }
    }
    for (point, figure) in findings.points.iter().filter_map(|point| Some((point, point.ccdf.as_ref()?))) {
        add(format!("ccdf-{}", point.label), figure.title.clone(), figure.how_to_read, figure.svg.clone());
    }
    figures
}
