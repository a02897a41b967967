//! The quantities that a study plots for each engine: error, bias, completion time, run time,
//! memory and an application's outcomes.

use super::tables::{megabytes, seconds};
use super::{Plot, PointFindings, StudyFindings};
use crate::compare::Interval;
use crate::plot::Axis;
use crate::report::distinct;
use crate::report::format::title;

pub(super) const ERROR: &str = "Error";
const BIAS: &str = "Bias";
pub(super) const FLOOR: &str = "noise floor";

/// A value and its interval.
pub(super) type Estimate = (f64, Option<Interval>);

type OfEngine<'a> = Box<dyn Fn(&PointFindings, &str) -> Option<Estimate> + 'a>;

/// Something to plot for each engine.
pub(super) struct Measure<'a> {
    pub title: String,
    pub axis: String,
    pub how_to_read: &'static str,
    /// The entry of a study's `plots` that turns it on. With `None` it is always plotted.
    pub asked_by: Option<Plot>,
    /// Its value at a point for a model, the truth or the noise floor, by name.
    pub of: OfEngine<'a>,
}

impl Measure<'_> {
    /// One axis for all its plots. `None` if no engine has a value at these points.
    pub fn scale(&self, points: &[&PointFindings], models: &[&str]) -> Option<Axis> {
        let mut estimates = Vec::new();
        for point in points {
            let engines = [FLOOR, &point.truth.engine]
                .into_iter()
                .chain(models.iter().copied());
            estimates.extend(engines.filter_map(|engine| (self.of)(point, engine)));
        }
        let values = || estimates.iter().map(|(value, _)| *value);
        let least = values().reduce(f64::min)?;
        let most = values().reduce(f64::max)?;
        if self.asked_by.is_some() && least > 0.0 && most > 50.0 * least {
            return Some(Axis::logarithmic(&self.axis, [least, most]));
        }
        let ranges = estimates.iter().filter_map(|(_, range)| *range);
        let ends = ranges.flat_map(|range| [range.low, range.high]);
        let ends = ends.map(|end| {
            if self.title == BIAS {
                end
            } else {
                end.max(0.0)
            }
        });
        // An error that is 0 but for rounding must not set the scale.
        let least_span = [ERROR, BIAS].contains(&self.title.as_str()).then_some(0.1);
        Some(Axis::linear(
            &self.axis,
            values().chain(ends).chain([0.0]).chain(least_span),
        ))
    }
}

fn statistic(point: &PointFindings, model: &str, name: &str, scale: f64) -> Option<Estimate> {
    let group = &point.model(model)?.summary.as_ref()?.flows;
    let interval = group.interval(name).map(|interval| Interval {
        low: scale * interval.low,
        high: scale * interval.high,
    });
    Some((scale * group.statistic(name)?, interval))
}

pub(super) fn measures(findings: &StudyFindings) -> Vec<Measure<'_>> {
    let measure = |title: &str, axis: &str, how_to_read, asked_by, of| Measure {
        title: title.to_owned(),
        axis: axis.to_owned(),
        how_to_read,
        asked_by,
        of,
    };
    let exact = |value: Option<f64>| value.map(|value| (value, None));
    let of_application = distinct(
        findings
            .points
            .iter()
            .flat_map(|point| point.application.measures()),
    )
    .into_iter()
    .map(|name| {
        let (unit, scale) = if name.ends_with("_bps") {
            (" (Mb/s)", 1e-6)
        } else {
            (if name.ends_with("_s") { " (s)" } else { "" }, 1.0)
        };
        let of: OfEngine = Box::new(move |point, engine| {
            exact(
                point
                    .application
                    .figure(engine, name)
                    .map(|value| scale * value),
            )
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
            "How far the average flow is from the truth. A model's whiskers are 95% confidence \
             intervals, and the noise floor's are its range.",
            None,
            Box::new(move |point, name| match name {
                FLOOR => point.noise_floor.as_ref().map(|floor| {
                    let range = Interval {
                        low: 100.0 * floor.flows.low,
                        high: 100.0 * floor.flows.high,
                    };
                    (100.0 * floor.flows.error(), Some(range))
                }),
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
                true => point
                    .models
                    .iter()
                    .find_map(|model| statistic(point, &model.name, "truth_mean_s", 1.0)),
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
            "The wall time of the engine and the application, over the transfers that were \
             started.",
            Some(Plot::TimePerTransfer),
            Box::new(move |point, engine| {
                exact(point.time_per_transfer(engine).map(|time| 1e6 * time))
            }),
        ),
        measure(
            "Memory",
            "peak memory (MB)",
            "The peak of the whole process, which also holds the program, the scenario and its \
             routes.",
            Some(Plot::Memory),
            Box::new(move |point, engine| exact(point.cost(engine, megabytes))),
        ),
    ];
    of_application.chain(others).collect()
}
