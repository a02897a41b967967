//! An application's tables: outcomes, promises kept, and figures about each run.

use maud::{Markup, html};

use super::Application;
use crate::records::Promises;
use crate::report::format::{percent, quantity, signed_percent, title};
use crate::report::page::aside;
use crate::report::table::Table;

impl Application {
    pub(in crate::report) const OUTCOME_COLUMNS: [&'static str; 7] = [
        "outcome",
        "model",
        "mean",
        "truth's",
        "error of mean",
        "mean |RE| of members",
        "left out",
    ];

    /// The rows under [`Self::OUTCOME_COLUMNS`].
    pub(in crate::report) fn outcome_rows(&self) -> Vec<Vec<String>> {
        let mut rows = Vec::new();
        for measure in self.measures() {
            let shown =
                |value: Option<f64>| value.map_or("-".to_owned(), |value| quantity(measure, value));
            let error = |value: Option<f64>| value.map_or("-".to_owned(), percent);
            for model in &self.models {
                let cells = self.errors(measure, model).map_or_else(
                    || vec![shown(self.figure(&model.0, measure))],
                    |errors| {
                        let spread = errors
                            .error_of_mean_interval
                            .map(|interval| format!(" ±{}", percent(interval.half_width())))
                            .unwrap_or_default();
                        let left_out = if errors.left_out > 0 {
                            errors.left_out.to_string()
                        } else {
                            String::new()
                        };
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

    pub(in crate::report) const PROMISE_COLUMNS: [&'static str; 7] = [
        "engine",
        "SLAs met",
        "SLAs missed",
        "of which rejected",
        "deadlines met",
        "deadlines missed",
        "of which rejected",
    ];

    /// The rows under [`Self::PROMISE_COLUMNS`].
    pub(in crate::report) fn promise_rows(&self) -> Vec<Vec<String>> {
        let row = |(name, promises): (&str, Promises)| {
            let cells = [promises.slas, promises.deadlines]
                .into_iter()
                .flat_map(|kept| {
                    [kept.met, kept.missed, kept.rejected].map(|count| {
                        if kept.share_met().is_some() {
                            count.to_string()
                        } else {
                            String::new()
                        }
                    })
                });
            [name.to_owned()].into_iter().chain(cells).collect()
        };
        self.promises().into_iter().map(row).collect()
    }

    pub(in crate::report) fn figure_cells(&self, engine: &str, names: &[&str]) -> Vec<String> {
        names
            .iter()
            .map(|name| {
                self.figure(engine, name)
                    .map(|value| quantity(name, value))
                    .unwrap_or_default()
            })
            .collect()
    }

    pub(in crate::report) fn note_on_figures(&self) -> Option<&'static str> {
        self.figure_names().contains(&"blocks").then_some(
            "Peer state is the mean of each peer's largest state in memory. Piece request \
             variation is the standard deviation of the requests for each piece, over their mean. \
             The session columns fit a log-normal distribution to the sessions' durations in \
             seconds, and Anderson and Darling's statistic is smaller for a better fit.",
        )
    }

    /// The tables that have rows, each with its title.
    pub(in crate::report) fn tables(&self) -> Vec<(&'static str, Table)> {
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
            (
                "Promises kept",
                table(1, &Self::PROMISE_COLUMNS, self.promise_rows()),
            ),
        ];
        all.into_iter()
            .filter(|(_, table)| table.has_rows())
            .collect()
    }

    pub(in crate::report) fn html(&self) -> Markup {
        let names = self.figure_names();
        let header: Vec<String> = ["engine".to_owned()]
            .into_iter()
            .chain(names.iter().map(|name| title(name)))
            .collect();
        let mut figures = Table::new(1, &header.iter().map(String::as_str).collect::<Vec<_>>());
        self.engines().for_each(|(engine, _)| {
            figures.push(
                [engine.clone()]
                    .into_iter()
                    .chain(self.figure_cells(engine, &names)),
            )
        });
        html! {
            @if !self.promises().is_empty() {
                (aside("An SLA is met if the transfer's mean rate on the wire reaches it. Only \
                        reserve knows of promises. A transfer that the end of the run cut short \
                        counts only if it was already late."))
            }
            @if self.is_closed_loop() {
                (aside("For the outcomes, the application ran on each engine as a closed loop. \
                        Such runs do not have the same flows, but they have the same members: \
                        consumers, providers or peers. The noise floor comes from reruns of the \
                        truth. For the mean it is a single rerun's distance, and for members that \
                        of the best guess for each one. Errors are relative, for shares too. A \
                        member whose true value is 0 has no RE, and counts only in the means."))
                h3 { "About each run" } (figures.html())
                @if let Some(note) = self.note_on_figures() { p.aside { (note) } }
            }
        }
    }
}
