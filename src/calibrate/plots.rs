//! Plots the error against each parameter: a dot for each trial, and a line for the parameter's
//! sweep.

use super::Calibrated;
use super::trials::Trial;
use crate::plot::{Axis, Chart, Series, Stroke, trimmed};

/// More dots than this are thinned.
const MOST_DOTS: usize = 1000;
/// The axis ends at this multiple of the error from before or after, whichever is larger. A few
/// wild trials would otherwise flatten the part that matters.
const HEADROOM: f64 = 3.0;

impl Calibrated<'_> {
    /// The plot for one dimension, as SVG.
    pub(super) fn plot(&self, index: usize) -> Chart {
        let dimension = &self.calibration.dimensions[index];
        let ends = [dimension.low, dimension.high];
        let x = match dimension.is_logarithmic() {
            true => Axis::logarithmic(&dimension.name, ends),
            false => Axis::linear(&dimension.name, ends),
        };
        let y = Axis::linear(
            "mean |RE| on the training seeds",
            [0.0, self.highest_plotted()],
        )
        .labelled(|error| format!("{}%", trimmed(100.0 * error)));
        let top = y.span().1;
        let mut chart = Chart::new(x, y);

        let dots = self
            .trials
            .iter()
            .filter_map(|trial| Some((trial.values[index], trial.error()?)));
        let dots = dots.filter(|(value, error)| dimension.contains(*value) && *error <= top);
        chart.add(Series::dots("trials", Stroke::Model(5), MOST_DOTS), dots);
        if let Some(sweep) = self.fit.sweeps.get(index) {
            let points: Vec<(f64, f64)> = sweep
                .points
                .iter()
                .filter_map(|(value, error)| Some((*value, (*error)?)))
                .collect();
            chart.add(Series::line("sweep", Stroke::Truth), cut_at(top, &points));
        }
        if self.failures().next().is_some() {
            let failed = self.failures().map(|(values, _)| (values[index], top));
            chart.add(Series::marks("failed", Stroke::Model(3)), failed);
        }
        let before = self.training_error(&self.calibration.values_before());
        if let Some(error) = before {
            let point = std::iter::once((dimension.before, error));
            chart.add(Series::marks("before", Stroke::Model(2)), point);
        }
        let point = std::iter::once((self.fit.values[index], self.fit.error));
        chart.add(Series::marks("after", Stroke::Model(1)), point);
        chart
    }

    fn highest_plotted(&self) -> f64 {
        let errors: Vec<f64> = self.trials.iter().filter_map(Trial::error).collect();
        let before = self.training_error(&self.calibration.values_before());
        let typical = before.unwrap_or(0.0).max(errors[errors.len() / 2]);
        errors[errors.len() - 1].min(HEADROOM * typical).max(1e-6)
    }
}

/// The line through the points, which runs along `top` wherever it would be above it.
fn cut_at(top: f64, points: &[(f64, f64)]) -> impl Iterator<Item = (f64, f64)> {
    let mut line = Vec::new();
    for (index, &(x, y)) in points.iter().enumerate() {
        if let Some(&(last_x, last_y)) = points[..index].last()
            && (last_y > top) != (y > top)
        {
            line.push((last_x + (x - last_x) * (top - last_y) / (y - last_y), top));
        }
        line.push((x, y.min(top)));
    }
    line.into_iter()
}
