//! An application's own results on each engine: outcomes, promises kept, and curves over time.

use maud::{Markup, html};
use serde_json::{Map, Value, json};

use super::figures::Figure;
use super::format::{file_stem, percent, quantity, signed_percent, with_prefix};
use super::plot::{Axis, Chart, Series, Stroke};
use super::table::Table;
use crate::compare::{OutcomeErrors, OutcomeFloor};
use crate::records::{CurvePlot, Outcomes, Promises};

/// Each plot's title, axes and caption.
const PLOTS: [(CurvePlot, &str, &str, &str, &str); 7] = [
    (
        CurvePlot::PieceRequests,
        "Requests for each piece",
        "piece",
        "requests, over the mean of all pieces",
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
    (CurvePlot::Finished, "Finished transfers", "time (s)", "transfers", "Since the start."),
    (
        CurvePlot::Utilisation,
        "Uplink utilisation",
        "time (s)",
        "utilisation (%)",
        "Over each period, for the first five hosts that send. The monitor's tables have every host.",
    ),
];

/// An engine's name, and its outcomes for each seed.
pub(crate) type EngineOutcomes = (String, Vec<Outcomes>);

/// With a fixed list of flows there are no measures, but there may be promises and curves.
#[derive(Clone, Default)]
pub(crate) struct Application {
    pub truth: Option<EngineOutcomes>,
    pub models: Vec<EngineOutcomes>,
    /// For each seed.
    pub reruns: Vec<Vec<Outcomes>>,
}

pub(super) fn title(name: &str) -> String {
    ["_s", "_bps", "_bytes"]
        .iter()
        .find_map(|unit| name.strip_suffix(unit))
        .unwrap_or(name)
        .replace("slas", "SLAs")
        .replace('_', " ")
}

impl Application {
    pub(super) fn engines(&self) -> impl Iterator<Item = &EngineOutcomes> {
        self.truth.iter().chain(&self.models)
    }

    fn all(&self) -> impl Iterator<Item = &Outcomes> {
        self.engines().flat_map(|(_, seeds)| seeds)
    }

    pub(super) fn measures(&self) -> Vec<&str> {
        super::distinct(
            self.all().flat_map(|outcomes| &outcomes.measures).map(|measure| measure.name.as_str()),
        )
    }

    pub(super) fn figure_names(&self) -> Vec<&str> {
        super::distinct(self.all().flat_map(|outcomes| &outcomes.figures).map(|(name, _)| name.as_str()))
    }

    pub fn is_closed_loop(&self) -> bool {
        !self.measures().is_empty()
    }

    /// The mean over the seeds of a figure, or of a measure's mean.
    pub(super) fn figure(&self, engine: &str, name: &str) -> Option<f64> {
        let (_, seeds) = self.engines().find(|(known, _)| known == engine)?;
        Some(seeds.iter().map(|outcomes| outcomes.figure(name)).sum::<Option<f64>>()? / seeds.len() as f64)
    }

    pub(super) fn errors(&self, measure: &str, (_, model): &EngineOutcomes) -> Option<OutcomeErrors> {
        Some(OutcomeErrors::of(measure, &self.truth.as_ref()?.1, model))
    }

    pub(super) fn floor(&self, measure: &str) -> Option<OutcomeFloor> {
        OutcomeFloor::of(measure, &self.truth.as_ref()?.1, &self.reruns)
    }

    pub(super) fn cautions(&self) -> Vec<String> {
        let own = self.engines().flat_map(|(name, seeds)| {
            seeds
                .iter()
                .flat_map(|outcomes| &outcomes.cautions)
                .map(move |caution| format!("{name}: {caution}"))
        });
        super::distinct(own)
    }

    pub(super) const OUTCOME_COLUMNS: [&'static str; 7] =
        ["outcome", "model", "mean", "truth's", "error of mean", "mean |RE| of members", "left out"];

    /// Under [`Self::OUTCOME_COLUMNS`].
    pub(super) fn outcome_rows(&self) -> Vec<Vec<String>> {
        let mut rows = Vec::new();
        for measure in self.measures() {
            let (shown, error) = (
                |value: Option<f64>| value.map_or("-".to_owned(), |value| quantity(measure, value)),
                |value: Option<f64>| value.map_or("-".to_owned(), percent),
            );
            for model in &self.models {
                let cells = self.errors(measure, model).map_or_else(
                    || vec![shown(self.figure(&model.0, measure))],
                    |errors| {
                        let spread = errors
                            .error_of_mean_interval
                            .map(|interval| format!(" ±{}", percent(interval.half_width())))
                            .unwrap_or_default();
                        let left_out =
                            if errors.left_out > 0 { errors.left_out.to_string() } else { String::new() };
                        vec![
                            shown(errors.model_mean),
                            shown(errors.truth_mean),
                            errors.error_of_mean.map_or("-".to_owned(), signed_percent) + &spread,
                            error(errors.mean_abs_error),
                            left_out,
                        ]
                    },
                );
                rows.push([vec![title(measure), model.0.clone()], cells].concat());
            }
            rows.extend(self.floor(measure).map(|floor| {
                vec![
                    title(measure),
                    "noise floor".to_owned(),
                    String::new(),
                    String::new(),
                    error(floor.abs_error_of_mean),
                    error(floor.mean_abs_error),
                ]
            }));
        }
        rows
    }

    pub(super) const PROMISE_COLUMNS: [&'static str; 7] = [
        "engine",
        "SLAs met",
        "SLAs missed",
        "of which rejected",
        "deadlines met",
        "deadlines missed",
        "of which rejected",
    ];

    fn promises(&self) -> Vec<(&str, Promises)> {
        let total = |seeds: &[Outcomes]| {
            seeds.iter().fold(Promises::default(), |sum, outcomes| sum.plus(outcomes.promises))
        };
        let all: Vec<_> = self.engines().map(|(name, seeds)| (name.as_str(), total(seeds))).collect();
        if all.iter().all(|(_, promises)| *promises == Promises::default()) { Vec::new() } else { all }
    }

    /// Under [`Self::PROMISE_COLUMNS`].
    pub(super) fn promise_rows(&self) -> Vec<Vec<String>> {
        let row = |(name, promises): (&str, Promises)| {
            let cells = [promises.slas, promises.deadlines].into_iter().flat_map(|kept| {
                [kept.met, kept.missed, kept.rejected]
                    .map(|count| if kept.share_met().is_some() { count.to_string() } else { String::new() })
            });
            [name.to_owned()].into_iter().chain(cells).collect()
        };
        self.promises().into_iter().map(row).collect()
    }

    pub(super) fn figure_cells(&self, engine: &str, names: &[&str]) -> Vec<String> {
        names
            .iter()
            .map(|name| self.figure(engine, name).map(|value| quantity(name, value)).unwrap_or_default())
            .collect()
    }

    /// Those that have rows, each with its title.
    pub(super) fn tables(&self) -> Vec<(&'static str, Table)> {
        let table = |labels, header: &[&str], rows: Vec<Vec<String>>| {
            let mut table = Table::new(labels, header);
            rows.into_iter().for_each(|row| table.push(row));
            table.without_empty_columns()
        };
        let all = [
            (
                "The application's own outcomes, closed loop",
                table(2, &Self::OUTCOME_COLUMNS, self.outcome_rows()),
            ),
            ("Promises kept", table(1, &Self::PROMISE_COLUMNS, self.promise_rows())),
        ];
        all.into_iter().filter(|(_, table)| table.has_rows()).collect()
    }

    /// On the first measure, which is the application's main one.
    pub(super) fn verdict(&self) -> Option<String> {
        let measure = *self.measures().first()?;
        let scored = self
            .models
            .iter()
            .filter_map(|model| Some((&model.0, self.errors(measure, model)?.error_of_mean?)));
        let by_size = |a: &(&String, f64), b: &(&String, f64)| a.1.abs().total_cmp(&b.1.abs());
        let (least, most) = (scored.clone().min_by(by_size)?, scored.max_by(by_size)?);
        let range = if least.0 == most.0 {
            String::new()
        } else {
            format!(" and, at most, by {} under {}", signed_percent(most.1), most.0)
        };
        let floor = self
            .floor(measure)
            .and_then(|floor| floor.abs_error_of_mean)
            .map(|error| format!(" A rerun of the truth changes it by {}.", percent(error)));
        Some(format!(
            "The choice of model changes the application's mean {} by {} under {}{range}.{}",
            title(measure),
            signed_percent(least.1),
            least.0,
            floor.unwrap_or_default()
        ))
    }

    pub(super) fn html(&self) -> Markup {
        let names = self.figure_names();
        let header: Vec<String> =
            ["engine".to_owned()].into_iter().chain(names.iter().map(|name| title(name))).collect();
        let mut figures = Table::new(1, &header.iter().map(String::as_str).collect::<Vec<_>>());
        self.engines().for_each(|(engine, _)| {
            figures.push([engine.clone()].into_iter().chain(self.figure_cells(engine, &names)))
        });
        html! {
            @for (title, table) in self.tables() { h2 { (title) } (table.html()) }
            @if !self.promises().is_empty() {
                p.aside { "An SLA is met if the transfer's mean rate on the wire reaches it. Only reserve knows of promises. A transfer that the end of the run cut short counts only if it was already late." }
            }
            @if self.is_closed_loop() {
                p.aside {
                    "For the outcomes, the application ran on each engine, so that errors fed back. Such runs do not have the same \
                     flows, but they have the same members: consumers, providers or peers. The noise floor comes from nudged reruns \
                     of the truth: for the mean, a single rerun's distance; for members, that of each one's median. A member \
                     whose true value is 0 has no RE, and counts only in the means."
                }
                h3 { "About each run" } (figures.html())
            }
        }
    }

    pub(super) fn json(&self) -> Value {
        let measures = self.measures();
        let engine = |model: &EngineOutcomes, is_judged: bool| {
            let names = measures.iter().copied().chain(self.figure_names());
            let errors = measures
                .iter()
                .filter(|_| is_judged)
                .map(|measure| ((*measure).to_owned(), json!(self.errors(measure, model))));
            json!({ "name": model.0, "means": names.map(|name| (name.to_owned(), json!(self.figure(&model.0, name)))).collect::<Map<_, _>>(), "errors": errors.collect::<Map<_, _>>() })
        };
        json!(self.is_closed_loop().then(|| json!({
            "truth": self.truth.as_ref().map(|truth| engine(truth, false)),
            "models": self.models.iter().map(|model| engine(model, true)).collect::<Vec<_>>(),
            "noise_floor": measures.iter().map(|measure| ((*measure).to_owned(), json!(self.floor(measure)))).collect::<Map<_, _>>(),
        })))
    }

    pub(super) fn promises_json(&self) -> Value {
        self.promises().into_iter().map(|(name, promises)| json!({ "name": name, "slas": promises.slas, "deadlines": promises.deadlines })).collect()
    }

    /// Each engine with its stroke, and its outcomes for the first seed.
    fn drawn(&self) -> impl Iterator<Item = (&str, Stroke, &Outcomes)> {
        let strokes = self.truth.iter().map(|_| Stroke::Truth).chain((0..).map(Stroke::Model));
        self.engines()
            .zip(strokes)
            .filter_map(|((name, seeds), stroke)| Some((name.as_str(), stroke, seeds.first()?)))
    }

    /// For the first seed. `subject` begins each panel's own title.
    pub(super) fn figures(&self, subject: &str) -> Vec<Figure> {
        let mut figures = Vec::new();
        let mut add = |heading: String, how_to_read, panel: &str, chart: Chart| {
            let panel: Vec<&str> = [subject, panel].into_iter().filter(|part| !part.is_empty()).collect();
            let name = format!("application-{}-{}", figures.len() + 1, file_stem(&heading.to_lowercase()));
            figures.push(Figure {
                name,
                title: heading,
                how_to_read,
                svg: chart.titled(&panel.join(": ")).svg(),
            });
        };
        if let Some((measure, chart)) =
            self.measures().first().and_then(|measure| Some((measure, self.distribution(measure)?)))
        {
            add(
                format!("The members' {}", title(measure)),
                "The share of consumers or peers whose value is at most a given one, in the closed loop, for the first seed.",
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
                    CurvePlot::BytesSent => {
                        Axis::linear(y, heights.chain([0.0])).labelled(|bytes| with_prefix(bytes, "B"))
                    }
                    _ => Axis::linear(y, heights.chain([0.0])),
                };
                let (mut chart, is_shared) = (
                    Chart::new(Axis::linear(x, points().map(|point| point.0)), y),
                    panel[0].2.name.is_empty(),
                );
                for (index, (engine, stroke, curve)) in panel.iter().enumerate() {
                    let series = if is_shared {
                        Series::line(engine, *stroke)
                    } else {
                        Series::line(&curve.name, Stroke::Model(index))
                    };
                    chart.add(series, curve.points.iter().copied());
                }
                add(heading.to_owned(), how_to_read, if is_shared { "" } else { panel[0].0 }, chart);
            }
        }
        figures
    }

    fn distribution(&self, measure: &str) -> Option<Chart> {
        let values = |outcomes: &Outcomes| {
            crate::compare::sorted(outcomes.measure(measure).unwrap_or_default().iter().flatten().copied())
        };
        let curves: Vec<_> = self
            .drawn()
            .map(|(name, stroke, outcomes)| (name, stroke, values(outcomes)))
            .filter(|(.., values)| !values.is_empty())
            .collect();
        curves.first()?;
        let x = super::format::axis_for(measure, curves.iter().flat_map(|(.., values)| values).copied());
        let mut chart = Chart::new(x, Axis::linear("share of members with at most this", [0.0, 1.0]));
        for (name, stroke, values) in curves {
            let share = |rank: usize| rank as f64 / values.len() as f64;
            chart.add(
                Series::line(name, stroke),
                values
                    .iter()
                    .enumerate()
                    .flat_map(|(rank, &value)| [(value, share(rank)), (value, share(rank + 1))]),
            );
        }
        Some(chart)
    }
}
