//! An application's plots: its members' outcomes, and its curves over time.

use super::Application;
use crate::compare::sorted;
use crate::plot::{Axis, Chart, Series, Stroke, cumulative};
use crate::records::{CurvePlot, Outcomes};
use crate::report::Figure;
use crate::report::figure::stroke_of;
use crate::report::format::{axis_for, file_stem, title, with_prefix};

/// Each plot's title, axes and caption.
const PLOTS: [(CurvePlot, &str, &str, &str, &str); 7] = [
    (
        CurvePlot::PieceRequests,
        "Requests for each piece",
        "piece",
        "requests, over the mean",
        "Requests that are uniform over the pieces give a flat line at 1.",
    ),
    (
        CurvePlot::Population,
        "Seeds and leechers",
        "time (s)",
        "peers",
        "How many peers are in the swarm, at 400 evenly spread times.",
    ),
    (
        CurvePlot::Sessions,
        "Session durations",
        "time from arrival to departure (s)",
        "share of sessions that last longer",
        "Beside the log-normal distribution whose logarithms have the same mean and deviation.",
    ),
    (
        CurvePlot::BytesSent,
        "Bytes sent",
        "time (s)",
        "payload sent by all hosts",
        "At each sample of the monitor. At packet level a byte counts once it is acknowledged.",
    ),
    (
        CurvePlot::Active,
        "Active transfers",
        "time (s)",
        "transfers",
        "Those that have started and not ended, queued or moving.",
    ),
    (
        CurvePlot::Finished,
        "Finished transfers",
        "time (s)",
        "transfers",
        "Since the start.",
    ),
    (
        CurvePlot::Utilisation,
        "Uplink utilisation",
        "time (s)",
        "utilisation (%)",
        "Over each period, for the first five hosts that send. The monitor's tables have every \
         host.",
    ),
];

impl Application {
    /// Each engine with its stroke, and its outcomes for the first seed.
    fn drawn(&self) -> impl Iterator<Item = (&str, Stroke, &Outcomes)> {
        let strokes = self
            .truth
            .iter()
            .map(|_| Stroke::Truth)
            .chain(self.models.iter().map(|(name, _)| stroke_of(name)));
        self.engines()
            .zip(strokes)
            .filter_map(|((name, seeds), stroke)| Some((name.as_str(), stroke, seeds.first()?)))
    }

    /// The plots of the first seed. `subject` begins each panel's title.
    pub(in crate::report) fn figures(&self, subject: &str) -> Vec<Figure> {
        let mut figures = Vec::new();
        let mut add = |heading: String, how_to_read, panel: &str, chart: Chart| {
            let panel: Vec<&str> = [subject, panel]
                .into_iter()
                .filter(|part| !part.is_empty())
                .collect();
            let name = format!(
                "application-{}-{}",
                figures.len() + 1,
                file_stem(&heading.to_lowercase())
            );
            let chart = chart.titled(&panel.join(": "));
            figures.push(Figure::new(&name, &heading, how_to_read, &chart));
        };
        if let Some((measure, chart)) = self
            .measures()
            .first()
            .and_then(|measure| Some((measure, self.distribution(measure)?)))
        {
            add(
                format!("The members' {}", title(measure)),
                "The share of consumers or peers whose value is at most a given one, in the closed \
                 loop, for the first seed.",
                "",
                chart,
            );
        }
        for (plot, heading, x, y, how_to_read) in PLOTS {
            let curves: Vec<_> = self
                .drawn()
                .flat_map(|(engine, stroke, outcomes)| {
                    outcomes
                        .curves
                        .iter()
                        .filter(move |curve| curve.plot == plot && !curve.points.is_empty())
                        .map(move |curve| (engine, stroke, curve))
                })
                .collect();
            // An engine's only curve is drawn with the others'. Several get a panel of their own.
            for panel in curves.chunk_by(|a, b| a.0 == b.0 || a.2.name.is_empty()) {
                let points = || panel.iter().flat_map(|(.., curve)| &curve.points);
                let heights = points().map(|point| point.1);
                let y = match plot {
                    CurvePlot::Sessions => Axis::logarithmic(y, heights),
                    CurvePlot::BytesSent => Axis::linear(y, heights.chain([0.0]))
                        .labelled(|bytes| with_prefix(bytes, "B")),
                    _ => Axis::linear(y, heights.chain([0.0])),
                };
                let mut chart = Chart::new(Axis::linear(x, points().map(|point| point.0)), y);
                let is_shared = panel[0].2.name.is_empty();
                for (index, (engine, stroke, curve)) in panel.iter().enumerate() {
                    let series = if is_shared {
                        Series::line(engine, *stroke)
                    } else {
                        Series::line(&curve.name, Stroke::Model(index))
                    };
                    chart.add(series, curve.points.iter().copied());
                }
                add(
                    heading.to_owned(),
                    how_to_read,
                    if is_shared { "" } else { panel[0].0 },
                    chart,
                );
            }
        }
        figures
    }

    fn distribution(&self, measure: &str) -> Option<Chart> {
        let values = |outcomes: &Outcomes| {
            sorted(
                outcomes
                    .measure(measure)
                    .unwrap_or_default()
                    .iter()
                    .flatten()
                    .copied(),
            )
        };
        let curves: Vec<_> = self
            .drawn()
            .map(|(name, stroke, outcomes)| (name, stroke, values(outcomes)))
            .filter(|(.., values)| !values.is_empty())
            .collect();
        curves.first()?;
        let x = axis_for(
            measure,
            curves.iter().flat_map(|(.., values)| values).copied(),
        );
        let mut chart = Chart::new(x, Axis::linear("share of members up to this", [0.0, 1.0]));
        for (name, stroke, values) in curves {
            chart.add(Series::line(name, stroke), cumulative(&values));
        }
        Some(chart)
    }
}
