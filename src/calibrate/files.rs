//! Writes a calibration's files: the fitted scenario, `calibration.json`, `trials.csv` and the
//! page.

use std::io;

use maud::{PreEscaped, html};
use serde_json::{Map, Value, json};

use super::space::{Dimension, assignments};
use super::{Calibrated, Gain, VALIDATION, seeds};
use crate::error::Result;
use crate::output::cell::CsvWriter;
use crate::output::{OutputFolder, in_memory};
use crate::report::{self, Figure, PAGE, PlotFormats, SUMMARY_FORMAT, floor_json};
use crate::scenario::ScenarioFile;

const SUMMARY: &str = "calibration.json";
const TRIALS: &str = "trials.csv";

/// The files that every calibration writes to its folder.
pub(crate) const FILES: [&str; 4] = [PAGE, SUMMARY, TRIALS, "scenario.toml"];

impl Calibrated<'_> {
    /// Adds its files to the folder. `source` is the scenario that was calibrated.
    pub fn write(
        &self,
        source: &ScenarioFile,
        folder: &mut OutputFolder,
        formats: PlotFormats,
    ) -> Result<()> {
        let calibration = self.calibration;
        let comment = format!("{}. The seed is the first test seed.", self.heading()[0]);
        for (name, content) in
            source.copy(&calibration.scenario_with(&self.fit.values), &comment)?
        {
            folder.add(&name, content)?;
        }
        let plot = |(index, dimension): (usize, &Dimension)| {
            Figure::new(&dimension.name, "", "", &self.plot(index))
        };
        let plots: Vec<Figure> = calibration
            .dimensions
            .iter()
            .enumerate()
            .map(plot)
            .collect();
        Figure::write_all(&plots, folder, formats)?;
        folder.add(PAGE, self.page(&plots))?;
        folder.add(SUMMARY, format!("{:#}\n", self.json()))?;
        folder.add(TRIALS, in_memory(|out| self.write_trials(out)))?;
        folder.enter(VALIDATION);
        self.findings.write(folder, formats)?;
        folder.enter("");
        Ok(())
    }

    /// What `calibration.json` holds.
    pub fn json(&self) -> Value {
        let calibration = self.calibration;
        let dimensions = &calibration.dimensions;
        let by_name = |values: &[f64]| -> Map<String, Value> {
            let named = assignments(dimensions, values).into_iter();
            named.map(|(name, value)| (name, json!(value))).collect()
        };
        let side = |side: &str, values: &[f64]| {
            json!({
                "mean_abs_error": self.test_error(side),
                "missed": self.judged(side).map(|model| model.summary.missed),
                "training_error": self.training_error(values),
                "parameters": by_name(values),
            })
        };
        let gain = |gain: Gain| {
            json!({
                "mean": gain.mean,
                "low": gain.interval.map(|interval| interval.low),
                "high": gain.interval.map(|interval| interval.high),
                "within_noise": gain.is_within_noise(),
            })
        };
        let ranges = dimensions.iter().enumerate().map(|(index, dimension)| {
            let range = json!({
                "low": dimension.low,
                "high": dimension.high,
                "at_bound": self.bound_reached(index).is_some(),
                "no_difference": self.fit.sweeps.get(index).map(|sweep| sweep.makes_no_difference),
            });
            (dimension.name.clone(), range)
        });
        json!({
            "format": SUMMARY_FORMAT,
            "flowtruth": env!("CARGO_PKG_VERSION"),
            "scenario": self.findings.title,
            "model": calibration.model.name(),
            "truth": self.findings.truth.engine,
            "parameters": by_name(&self.fit.values),
            "before": side("before", &calibration.values_before()),
            "after": side("after", &self.fit.values),
            "gain": self.gain().map(gain),
            "noise_floor": floor_json(self.findings.noise_floor.as_ref()),
            "ranges": ranges.collect::<Map<_, _>>(),
            "training_seeds": seeds(&calibration.training),
            "test_seeds": seeds(&calibration.test),
            "budget": calibration.budget,
            "trials": self.trials.len(),
            "failed_trials": self.failures().count(),
            "simgrid_flags": self.simgrid_flags(),
            "warnings": self.warnings(),
        })
    }

    fn write_trials(&self, out: impl io::Write) -> io::Result<()> {
        let mut csv = CsvWriter::new(out);
        for dimension in &self.calibration.dimensions {
            csv.text(&dimension.name);
        }
        csv.texts(&["training_error", "failure"]).end_row()?;
        for trial in &self.trials {
            for value in &trial.values {
                csv.real(*value);
            }
            let message = trial.outcome.as_ref().err();
            let first_line = message.and_then(|message| message.lines().next());
            csv.real(trial.error())
                .text(first_line.unwrap_or_default())
                .end_row()?;
        }
        csv.finish()
    }

    fn page(&self, plots: &[Figure]) -> String {
        let body = html! {
            section.verdict {
                @for sentence in self.verdict() { p { (report::linked(&sentence)) } }
            }
            @for warning in self.warnings() { p.warning { (warning) } }
            p.lines { (self.heading().join("\n")) }
            (self.error_table().html())
            p.aside {
                "Quote the second row: the first flatters the fit. The test seeds have "
                a href={ (VALIDATION) (PAGE) } { "a full report" } "."
            }
            h2 { "Fitted values" }
            (self.parameter_table().html())
            p { code { "scenario.toml" } " beside this page has them, and runs as it stands." }
            @if let Some(flags) = self.simgrid_flags() {
                p { "To apply them in SimGrid:" }
                pre { (flags.join(" ")) }
            }
            h2 { "The error against each parameter" }
            figure {
                div.panels { @for plot in plots { (PreEscaped(&plot.svg)) } }
                figcaption {
                    b { "How to read it. " }
                    "The sweep varies one parameter, and holds the others where the optimiser left \
                     them. A sharp dip means that the scenario determines the value, and a flat \
                     line that it does not. Each dot is a trial, in which the others varied too. \
                     The sweep runs along the top where it is off the scale."
                }
            }
            @if let Some((values, message)) = self.failures().next() {
                h2 { "A trial that failed" }
                p { "With " (self.calibration.listed(values)) ":" }
                pre { (message) }
            }
            h2 { "Repeating this run" }
            p { "With flowtruth " (env!("CARGO_PKG_VERSION")) ":" }
            pre { (self.findings.command) }
        };
        let model = self.calibration.model.name();
        report::frame(
            &format!("flowtruth: calibrating {model} on {}", self.findings.title),
            &body,
        )
    }
}
