//! The plots of a report: CCDFs of completion time, the distribution of the error, model against
//! truth, and error by size and by round trip. Each has a caption on how to read it.
//!
//! Errors are plotted as the ratio of the model's time to the truth's. A linear axis labels that as
//! a percentage error.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::figure::stroke_of;
use super::format::{file_stem, percent, time_axis, trimmed, with_prefix};
use super::{Figure, Findings, ModelResult, data, network};
use crate::compare::{Pair, Pairing, sorted};
use crate::output::in_memory;
use crate::plot::{Axis, Band, Chart, Series, Stroke, cumulative};
use crate::theory::Md1Ps;
use crate::units::Seconds;

/// The most dots in all scatter plots together. The limit keeps the page small.
const DOTS_IN_ALL: usize = 12_000;
const SIZE_BINS_PER_DECADE: f64 = 3.0;
const PREDICTION_POINTS: usize = 400;
/// Above this ratio of model to truth, every axis of errors turns logarithmic.
const WIDEST_LINEAR_RATIO: f64 = 4.0;
/// An axis of errors reaches at least this far on each side of 0.
const LEAST_ERROR_SHOWN: f64 = 0.001;
/// A logarithmic axis of errors ends at this ratio. Points beyond it are drawn on its edge.
const WIDEST_RATIO: f64 = 1e6;

type Select = fn(&Pairing) -> &[Pair];
const FLOWS: Select = |pairing| &pairing.flows;
const REQUESTS: Select = |pairing| &pairing.requests;

fn figure(
    name: &str,
    title: &str,
    how_to_read: &'static str,
    chart: Option<Chart>,
) -> Option<Figure> {
    chart.map(|chart| Figure::new(name, title, how_to_read, &chart))
}

/// The distributions of time and of error, each under `title`.
pub(super) fn distributions(findings: &Findings, title: &str) -> Vec<Figure> {
    let figure = |name, heading, how_to_read, chart: Option<Chart>| {
        figure(
            name,
            heading,
            how_to_read,
            chart.map(|chart| chart.titled(title)),
        )
    };
    let own = findings.application.figures(title);
    let figures = [
        figure(
            "error-distribution",
            "The distribution of the error",
            "The share of flows whose error is at most a given value. A perfect model is the \
             vertical line. A curve left of it is early, and a sloping one has errors that vary. \
             Any grey band is the noise floor.",
            error_distribution(findings),
        ),
        figure(
            "ccdf-requests",
            "Request completion times",
            "The share of requests that take longer than a given time. A curve left of the \
             truth's is early. M/D/1-PS, where shown, treats each client's link as a queue of its \
             own, and ignores the servers.",
            paired_curves(findings, REQUESTS)
                .map(|curves| ccdf(curves, "request", findings.prediction.as_ref())),
        ),
        figure(
            "ccdf",
            "Flow completion times",
            "The share of flows that take longer than a given time. A curve left of the truth's \
             is early. Curves can coincide while single flows are far off. All curves cover the \
             same flows.",
            paired_curves(findings, FLOWS).map(|curves| ccdf(curves, "flow", None)),
        ),
        figure(
            "ccdf-unpaired",
            "Completion times of unpaired flows",
            "The share of flows that take longer than a given time. A curve left of the truth's \
             is early. Each curve covers all the finished flows of its own file, which need not \
             be the same flows.",
            unpaired_curves(findings).map(|curves| ccdf(curves, "flow", None)),
        ),
    ];
    own.into_iter()
        .chain(figures.into_iter().flatten())
        .chain(findings.slowdown.iter().flat_map(super::slowdown::figures))
        .collect()
}

pub(super) fn all(findings: &Findings) -> Vec<Figure> {
    let mut figures: Vec<_> = distributions(findings, "").into_iter().map(Some).collect();
    let times = findings.models.iter().flat_map(|model| pairs(model, FLOWS));
    let times = extent(times.flat_map(|pair| [pair.truth.0, pair.model.0]));
    for (index, model) in findings.models.iter().enumerate() {
        figures.push(figure(
            &format!("model-vs-truth-{}-{}", index + 1, file_stem(&model.name)),
            "Model against truth",
            "Each dot is a flow. On the diagonal the model is right, and below it early. Any grey \
             band is the noise floor. Dots that would overlap are drawn once, so outliers all \
             show but density does not.",
            scatter(findings, model, times),
        ));
    }
    let [by_size, by_round_trip] = mean_error_charts(findings);
    figures.push(figure(
        "error-by-size",
        "Error by flow size",
        "The bias of flows of about the same size. A dip towards small flows is typical of a \
         model that leaves out the handshake and slow start. Any grey band is the noise floor \
         over all flows.",
        by_size,
    ));
    figures.push(figure(
        "error-by-round-trip",
        "Error by round-trip time",
        "The bias of flows with about the same propagation delay there and back. TCP favours \
         short round trips, so a model that ignores them is late on the left and early on the \
         right. Any grey band is the noise floor.",
        by_round_trip,
    ));
    if let Some(links) = &findings.links {
        let title = "The network";
        let how_to_read = "Each line is the busier direction of a link at packet level, for the \
                           first seed. A cross marks a link that dropped packets. A network of \
                           over 150 nodes is drawn without its hosts, if at all, and is \
                           summarised by the distribution of its links' utilisation.";
        figures.push(network::drawing(links).map(|svg| Figure {
            name: "network".to_owned(),
            title: title.to_owned(),
            how_to_read,
            svg,
            data: in_memory(|out| data::links_csv(links, out)),
        }));
        figures.push(figure(
            "utilisation",
            title,
            how_to_read,
            network::summary(links),
        ));
    }
    figures.into_iter().flatten().collect()
}

fn pairs(model: &ModelResult, select: Select) -> impl Iterator<Item = &Pair> + Clone {
    model.pairings.iter().flat_map(select)
}

/// The models that have something to plot.
fn plotted(findings: &Findings, select: Select) -> Vec<&ModelResult> {
    let models = findings.models.iter();
    models
        .filter(|model| pairs(model, select).next().is_some())
        .collect()
}

/// The least and the greatest.
fn extent(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let widen = |[low, high]: [f64; 2], value: f64| [low.min(value), high.max(value)];
    values.fold([f64::INFINITY, f64::NEG_INFINITY], widen)
}

/// A name, a style and sorted completion times.
type Curve = (String, Stroke, Vec<f64>);

fn unpaired_curves(findings: &Findings) -> Option<Vec<Curve>> {
    let models = findings.models.iter();
    let unpaired = models.filter_map(|model| Some((&model.name, model.unpaired()?)));
    let unpaired: Vec<_> = unpaired
        .filter(|(_, times)| times.shift.is_some())
        .collect();
    let truth = (
        format!("{} (truth)", findings.truth.engine),
        Stroke::Truth,
        unpaired.first()?.1.truth.clone(),
    );
    let models = unpaired.into_iter();
    let models = models.map(|(name, times)| (name.clone(), stroke_of(name), times.model.clone()));
    Some([truth].into_iter().chain(models).collect())
}

fn paired_curves(findings: &Findings, select: Select) -> Option<Vec<Curve>> {
    let models = plotted(findings, select);
    let keyed = |model| keyed_pairs(model, select);
    let keys = |model| keyed(model).map(|(key, _)| key);
    let first = *models.first()?;
    // Where the models finished different flows, only those common to all are drawn.
    let mut seen = FxHashMap::default();
    if !models.iter().all(|model| keys(model).eq(keys(first))) {
        models
            .iter()
            .flat_map(|model| keys(model))
            .for_each(|key| *seen.entry(key).or_insert(0) += 1);
    }
    let times = |model, time: fn(&Pair) -> Seconds| {
        let common = keyed(model).filter(|(key, _)| seen.is_empty() || seen[key] == models.len());
        sorted(common.map(|(_, pair)| time(pair).0))
    };
    let truth = times(first, |pair| pair.truth);
    let mut curves = vec![(
        format!("{} (truth)", findings.truth.engine),
        Stroke::Truth,
        truth,
    )];
    curves.extend(models.iter().map(|&model| {
        (
            model.name.clone(),
            stroke_of(&model.name),
            times(model, |pair| pair.model),
        )
    }));
    (!curves[0].2.is_empty()).then_some(curves)
}

pub(super) fn ccdf(curves: Vec<Curve>, noun: &str, prediction: Option<&Md1Ps>) -> Chart {
    let total = curves
        .iter()
        .map(|(.., times)| times.len())
        .max()
        .unwrap_or(1) as f64;
    let extremes = curves
        .iter()
        .flat_map(|(.., times)| [times[0], times[times.len() - 1]]);
    let x = time_axis(&format!("{noun} completion time"), extent(extremes));
    let y = Axis::logarithmic(
        &format!("share of {noun}s that take longer"),
        [(1.0 / total).min(0.5), 1.0],
    );
    let span = x.span();
    let bottom = y.span().0;
    let mut chart = Chart::new(x, y);
    for (name, stroke, times) in curves {
        let steps = cumulative(&times).map(|(time, share)| (time, (1.0 - share).max(bottom)));
        chart.add(
            Series::line(&name, stroke),
            [(span.0, 1.0)].into_iter().chain(steps),
        );
    }
    if let Some(queue) = prediction {
        let start = queue.service_time().0.clamp(span.0, span.1);
        let times = (0..=PREDICTION_POINTS)
            .map(|step| start * (span.1 / start).powf(step as f64 / PREDICTION_POINTS as f64));
        let curve = times
            .map(|time| (time, queue.ccdf(Seconds(time))))
            .take_while(|(_, share)| *share >= bottom);
        chart.add(
            Series::line("M/D/1-PS", Stroke::Theory),
            [(span.0, 1.0), (start, 1.0)].into_iter().chain(curve),
        );
    }
    chart
}

/// Each pair with its seed's index and its id.
fn keyed_pairs(model: &ModelResult, select: Select) -> impl Iterator<Item = ((usize, u64), &Pair)> {
    let by_seed = model.pairings.iter().enumerate();
    by_seed.flat_map(move |(seed, pairing)| {
        select(pairing)
            .iter()
            .map(move |pair| ((seed, pair.id), pair))
    })
}

/// An axis for these ratios of model to truth. It always includes the ratio 1 and the noise floor.
/// Whether it is logarithmic depends on all flows, so that all plots of a report agree.
fn error_axis(findings: &Findings, prefix: &str, ratios: impl Iterator<Item = f64>) -> Axis {
    let band = floor_band(findings)
        .into_iter()
        .flat_map(|band| [band.low, band.high]);
    let least = [1.0 - LEAST_ERROR_SHOWN, 1.0 + LEAST_ERROR_SHOWN];
    let span = extent(ratios.chain(band).chain(least));
    let mut all = findings.models.iter().flat_map(|model| pairs(model, FLOWS));
    if all.any(|pair| ratio(pair) > WIDEST_LINEAR_RATIO) {
        let span = span.map(|ratio| ratio.clamp(1.0 / WIDEST_RATIO, WIDEST_RATIO));
        return Axis::logarithmic(&format!("{prefix}model time / true time"), span);
    }
    Axis::linear(&format!("{prefix}relative error (%)"), span).converted(
        |ratio| 100.0 * (ratio - 1.0),
        |ratio| trimmed(100.0 * (ratio - 1.0)),
    )
}

fn floor_band(findings: &Findings) -> Option<Band> {
    let floor = findings.noise_floor.as_ref()?.flows.error();
    Some(Band {
        name: format!("noise floor ±{}", percent(floor)),
        low: (1.0 - floor).max(0.01),
        high: 1.0 + floor,
    })
}

fn ratio(pair: &Pair) -> f64 {
    pair.model.0 / pair.truth.0
}

/// The CDF of each model's error. `None` if no error is large enough to see.
fn error_distribution(findings: &Findings) -> Option<Chart> {
    let models = plotted(findings, FLOWS);
    let ratios = || {
        models
            .iter()
            .flat_map(|model| pairs(model, FLOWS).map(ratio))
    };
    ratios().find(|ratio| is_visible(*ratio))?;
    let y = Axis::linear("share of flows up to this error", [0.0, 1.0]);
    let mut chart = Chart::new(error_axis(findings, "", ratios()), y);
    chart.mark_x(1.0, floor_band(findings));
    for model in models {
        let ratios = sorted(pairs(model, FLOWS).map(ratio));
        chart.add(
            Series::line(&model.name, stroke_of(&model.name)),
            cumulative(&ratios),
        );
    }
    Some(chart)
}

fn is_visible(ratio: f64) -> bool {
    (ratio - 1.0).abs() > LEAST_ERROR_SHOWN / 100.0
}

/// A scatter plot of one model against the truth. `times` is the range over all models, so that
/// their plots share a scale.
fn scatter(findings: &Findings, model: &ModelResult, times: [f64; 2]) -> Option<Chart> {
    pairs(model, FLOWS).nth(1)?;
    pairs(model, FLOWS).find(|pair| is_visible(ratio(pair)))?;
    let axis = |engine: &str| time_axis(&format!("time in {engine}"), times);
    let mut chart = Chart::square(axis(&findings.truth.engine), axis(&model.name));
    chart.mark_diagonal(floor_band(findings));
    let most_dots = DOTS_IN_ALL / findings.models.len();
    chart.add(
        Series::dots(&model.name, stroke_of(&model.name), most_dots),
        pairs(model, FLOWS).map(|pair| (pair.truth.0, pair.model.0)),
    );
    Some(chart)
}

/// For each bin of size or round trip, its mean value and its mean ratio of model to truth.
type MeanRatios = Vec<(f64, f64)>;

/// The charts of mean error by size and by round trip, on one scale. Each is left out if all flows
/// fall in one bin.
fn mean_error_charts(findings: &Findings) -> [Option<Chart>; 2] {
    let models = plotted(findings, FLOWS);
    let curves = |of: fn(&ModelResult) -> MeanRatios| {
        let all: Vec<MeanRatios> = models.iter().map(|model| of(model)).collect();
        let has_error = all.iter().flatten().any(|(_, ratio)| is_visible(*ratio));
        (has_error && all.iter().any(|points| points.len() > 1)).then_some(all)
    };
    let by_size = curves(ratios_by_size);
    let by_round_trip = curves(|model| {
        let bins = model.by_round_trip.iter();
        bins.map(|(time, error)| (time.0, 1.0 + error)).collect()
    });
    let all = by_size.iter().chain(&by_round_trip).flatten().flatten();
    let y = error_axis(findings, "mean ", all.map(|(_, ratio)| *ratio));
    let chart = |curves: Vec<MeanRatios>, x: fn([f64; 2]) -> Axis| {
        let span = extent(curves.iter().flatten().map(|(at, _)| *at));
        let mut chart = Chart::new(x(span), y.clone());
        chart.mark_y(1.0, floor_band(findings));
        for (model, points) in models.iter().zip(curves) {
            chart.add(
                Series::marked(&model.name, stroke_of(&model.name)),
                points.into_iter(),
            );
        }
        chart
    };
    [
        by_size.map(|curves| chart(curves, size_axis)),
        by_round_trip.map(|curves| chart(curves, |span| time_axis("round-trip time", span))),
    ]
}

pub(super) fn size_axis([smallest, largest]: [f64; 2]) -> Axis {
    let axis = Axis::logarithmic("flow size (bytes)", [smallest / 1.1, largest * 1.1]);
    axis.labelled(|bytes| with_prefix(bytes, "B"))
}

fn ratios_by_size(model: &ModelResult) -> MeanRatios {
    let mut bins = BTreeMap::<i32, (f64, f64, f64)>::new();
    for (pair, bytes) in pairs(model, FLOWS).filter_map(|pair| Some((pair, pair.bytes?.0 as f64))) {
        let bin = (bytes.log10() * SIZE_BINS_PER_DECADE) as i32;
        let (count, sizes, ratios) = bins.entry(bin).or_default();
        *count += 1.0;
        *sizes += bytes;
        *ratios += ratio(pair);
    }
    let means = |(count, sizes, ratios)| (sizes / count, ratios / count);
    bins.into_values().map(means).collect()
}
