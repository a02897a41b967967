//! The report of a study: a row for each point and model, and a page for each point.

mod data;
mod findings;
mod measures;
mod page;
mod plots;
mod prose;
mod published;
mod sweep;
mod tables;

pub(crate) use findings::{
    ModelRow, Parameter, Plot, PointFindings, RecordingCheck, RunRow, Stage, StudyFindings,
};
pub(crate) use published::{Metric, Published, PublishedRow, PublishedValue};

use super::application::Application;
use super::format::{one_line, wrapped};
use super::table::{Table, latex_text, markdown_text};
use super::{Figure, PAGE, PlotFormats, what_if};
use crate::error::Result;
use crate::output::{OutputFolder, in_memory};

/// The files that every study's report writes to its folder.
pub(crate) const FILES: [&str; 6] = [
    PAGE,
    "summary.json",
    "summary.csv",
    "summary.md",
    "summary.tex",
    "runs.csv",
];

impl StudyFindings {
    /// Adds the report's files to the folder. The summaries hold no run times, so they repeat
    /// exactly.
    pub fn write(&self, folder: &mut OutputFolder, formats: PlotFormats) -> Result<()> {
        let figures = plots::all(self);
        Figure::write_all(&figures, folder, formats)?;
        for (index, point) in self.points.iter().enumerate() {
            folder.add(&self.point_page(index), point.page.as_str())?;
        }
        folder.add(PAGE, page::render(self, &figures))?;
        folder.add("summary.json", format!("{:#}\n", self.json()))?;
        folder.add("summary.csv", in_memory(|out| data::summary_csv(self, out)))?;
        folder.add("summary.md", self.markdown())?;
        folder.add("summary.tex", self.latex())?;
        if self.points.iter().any(|point| point.slowdown.is_some()) {
            folder.add(
                super::slowdown::FILE,
                in_memory(|out| data::slowdown_csv(self, out)),
            )?;
        }
        folder.add("runs.csv", in_memory(|out| data::runs_csv(self, out)))
    }

    fn point_page(&self, index: usize) -> String {
        format!(
            "points/{}-{}.html",
            index + 1,
            super::format::file_stem(&self.points[index].label)
        )
    }

    /// The tables of our own results, as opposed to those beside a paper's figures.
    fn own_tables(&self) -> Vec<(String, Table)> {
        let is_closed_loop = self
            .points
            .iter()
            .any(|point| point.application.is_closed_loop());
        let flows = |title: &str| {
            if is_closed_loop {
                format!("{title}, replaying the truth's transfers as a fixed list")
            } else {
                title.to_owned()
            }
        };
        let outcomes = tables::of_application(
            self,
            2,
            &Application::OUTCOME_COLUMNS,
            Application::outcome_rows,
        );
        let mut all = vec![
            (
                "The application's own outcomes, closed loop".to_owned(),
                outcomes,
            ),
            (
                "Promises kept".to_owned(),
                tables::of_application(
                    self,
                    1,
                    &Application::PROMISE_COLUMNS,
                    Application::promise_rows,
                ),
            ),
            (
                "About each run of the application".to_owned(),
                tables::application_figures(self),
            ),
        ];
        all.extend(tables::overview(self).map(|table| (flows("Mean |RE| by point"), table)));
        all.push((flows("Errors by flow"), tables::by_flow(self)));
        all.extend(tables::by_request(self).map(|table| ("Errors by request".to_owned(), table)));
        let mut experiments = what_if::empty_table(&["point", "model"]);
        for point in &self.points {
            for model in &point.models {
                if let Some(found) = &model.what_ifs {
                    let labels = [point.label.clone(), model.name.clone()];
                    experiments.push(labels.into_iter().chain(what_if::cells(found)));
                }
            }
        }
        all.push((what_if::TITLE.to_owned(), experiments));
        all.retain(|(_, table)| table.has_rows());
        all
    }

    /// The tables for the summaries: those beside a paper's figures, then our own. They hold no run
    /// times, so they are the same in every run.
    fn titled_tables(&self) -> Vec<(String, Table)> {
        published::tables(self, false)
            .into_iter()
            .chain(self.own_tables())
            .collect()
    }

    /// What `summary.json` holds.
    pub fn json(&self) -> serde_json::Value {
        data::summary_json(self)
    }

    /// The short form, for standard output.
    pub fn terminal(&self) -> String {
        let mut text = self.heading().join("\n") + "\n";
        for (title, table) in self.titled_tables() {
            text += &format!("\n{}:\n{}", one_line(&title), table.aligned());
        }
        let sentences = self
            .verdict()
            .into_iter()
            .chain([self.method()])
            .chain(self.citation());
        format!(
            "{text}\n{}\n",
            sentences
                .map(|sentence| wrapped(&sentence))
                .collect::<Vec<_>>()
                .join("\n")
        )
    }

    fn markdown(&self) -> String {
        let mut paragraphs = vec![markdown_text(&self.heading().join("\n")).replace('\n', "  \n")];
        paragraphs.extend(self.about.as_deref().map(markdown_text));
        for (title, table) in self.titled_tables() {
            paragraphs.push(format!(
                "## {}\n\n{}",
                markdown_text(&title),
                table.markdown().trim_end()
            ));
        }
        let sentences = self
            .verdict()
            .into_iter()
            .chain([self.method()])
            .chain(self.citation())
            .chain(self.warnings());
        paragraphs.extend(sentences.map(|sentence| markdown_text(&sentence)));
        paragraphs.join("\n\n") + "\n"
    }

    fn latex(&self) -> String {
        let comment = |line: &str| format!("% {}\n", latex_text(line));
        let notes = self
            .heading()
            .into_iter()
            .chain([self.method()])
            .chain(self.citation())
            .chain(self.warnings());
        let tables = self
            .titled_tables()
            .into_iter()
            .map(|(title, table)| format!("\n{}{}", comment(&title), table.latex()));
        notes.map(|line| comment(&line)).chain(tables).collect()
    }
}
