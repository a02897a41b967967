//! The report of a study: a row for each point and model, and a page for each point.

mod data;
mod findings;
mod page;
mod plots;
mod published;
mod tables;

pub(crate) use findings::{Anchor, ModelRow, Parameter, Plot, PointFindings, RunRow, StudyFindings};
pub(crate) use published::{Figure, Published, PublishedRow, PublishedValue};

use super::PAGE;
use super::application::Application;
use super::format::{count, percent, wrapped};
use super::table::{Table, latex_text, markdown_text};
use crate::error::Result;
use crate::output::{OutputFolder, in_memory};

const MOST_VERDICTS: usize = 5;
/// The names that a study's report always takes in its folder.
pub(crate) const FILES: [&str; 6] =
    [PAGE, "summary.json", "summary.csv", "summary.md", "summary.tex", "runs.csv"];

impl StudyFindings {
    /// Adds the report's files to the folder. The summaries hold no run times, so they repeat exactly.
    pub fn write(&self, folder: &mut OutputFolder, with_png: bool) -> Result<()> {
        let figures = plots::all(self);
        super::figures::write(&figures, folder, with_png)?;
        for (index, point) in self.points.iter().enumerate() {
            folder.add(&self.point_page(index), point.page.as_str())?;
        }
        folder.add(PAGE, page::render(self, &figures))?;
        folder.add("summary.json", format!("{:#}\n", self.json()))?;
        folder.add("summary.csv", in_memory(|out| data::summary_csv(self, out)))?;
        folder.add("summary.md", self.markdown())?;
        folder.add("summary.tex", self.latex())?;
        folder.add("runs.csv", in_memory(|out| data::runs_csv(self, out)))
    }

    fn point_page(&self, index: usize) -> String {
        format!("points/{}-{}.html", index + 1, super::format::file_stem(&self.points[index].label))
    }

    fn heading(&self) -> Vec<String> {
        let mut truths: Vec<String> = self
            .points
            .iter()
            .map(|point| format!("{} ({})", point.truth.engine, point.truth.description))
            .collect();
        truths.sort();
        truths.dedup();
        let form = if self.reduced { " (reduced: a quick form, not the full study)" } else { "" };
        let lines = [
            format!("Study: {}{form}, {}", self.title, count(self.points.len(), "point")),
            format!("Truth: {}", truths.join("; ")),
        ];
        lines.map(|line| line.replace(char::is_control, " ")).to_vec()
    }

    fn verdict(&self) -> Vec<String> {
        let of_application =
            |point: &PointFindings| Some(format!("At \"{}\": {}", point.label, point.application.verdict()?));
        let mut sentences: Vec<String> =
            self.points.iter().filter_map(of_application).take(MOST_VERDICTS).collect();
        for name in self
            .model_names()
            .into_iter()
            .filter(|_| !self.points.iter().all(|point| point.application.is_closed_loop()))
        {
            let scored: Vec<(&str, f64)> = self
                .points
                .iter()
                .filter_map(|point| Some((point.label.as_str(), point.mean_abs_error(name)?)))
                .collect();
            let by_error = |a: &&(&str, f64), b: &&(&str, f64)| a.1.total_cmp(&b.1);
            match (scored.iter().min_by(by_error), scored.iter().max_by(by_error)) {
                (Some(best), Some(worst)) if scored.len() > 1 => sentences.push(format!(
                    "{name}'s mean |RE| runs from {} at \"{}\" to {} at \"{}\".",
                    percent(best.1),
                    best.0,
                    percent(worst.1),
                    worst.0
                )),
                (Some(only), _) => {
                    sentences.push(format!("{name}'s mean |RE| is {} at \"{}\".", percent(only.1), only.0))
                }
                _ => sentences.push(format!("{name} has no result.")),
            }
        }
        let anchors: Vec<&Anchor> = self.points.iter().flat_map(|point| &point.anchors).collect();
        if !anchors.is_empty() && anchors.iter().all(|anchor| anchor.differing == 0) {
            let flows = count(anchors.iter().map(|anchor| anchor.flows).sum(), "flow");
            sentences.push(format!(
                "Real NS-2 was recorded for {} of this study, and packet equals it on all {flows}.",
                count(anchors.len(), "run")
            ));
        }
        sentences.into_iter().map(|sentence| sentence.replace(char::is_control, " ")).collect()
    }

    /// What the ± and the noise floor stand for.
    fn method(&self) -> String {
        let any = |test: fn(&PointFindings) -> bool| self.points.iter().any(test);
        let sentences = [
            (any(|point| point.has_intervals), "Each ± of ours is half of a 95% confidence interval."),
            (
                any(|point| point.has_intervals && point.batches.is_none()),
                "With several seeds, it is taken over the seeds.",
            ),
            (
                any(|point| point.batches.is_some()),
                "With one seed, it is taken over the means of consecutive batches of the run.",
            ),
            (
                any(|point| !point.has_intervals),
                "A point without ± has one seed, or seeds that do not change its workload.",
            ),
            (any(|point| point.floor_is_shortened), "The noise floor is measured on a shortened run."),
        ];
        sentences
            .into_iter()
            .filter(|(applies, _)| *applies)
            .map(|(_, sentence)| sentence)
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// What a reader must know before quoting the numbers.
    pub fn warnings(&self) -> Vec<String> {
        let mut grouped: Vec<(&String, Vec<&str>)> = Vec::new();
        for (warning, point) in
            self.points.iter().flat_map(|point| point.warnings.iter().map(move |warning| (warning, point)))
        {
            match grouped.iter_mut().find(|(known, _)| *known == warning) {
                Some((_, labels)) => labels.push(&point.label),
                None => grouped.push((warning, vec![&point.label])),
            }
        }
        let line = |(warning, labels): (&String, Vec<&str>)| match labels.len() {
            1 => format!("At \"{}\": {warning}", labels[0]),
            all => format!("At \"{}\" and {}: {warning}", labels[0], count(all - 1, "other point")),
        };
        grouped.into_iter().map(line).map(|line| line.replace(char::is_control, " ")).collect()
    }

    /// Each failed run, with the command that repeats it.
    pub fn failures(&self) -> Vec<String> {
        let runs = self.points.iter().flat_map(|point| point.runs.iter().map(move |run| (point, run)));
        let failed = runs.filter_map(|(point, run)| {
            let (cause, command) = run.failure.as_ref()?;
            let text = format!(
                "{} ({}) failed at \"{}\", seed {}: {cause}\nrepeat it with: {command}",
                run.engine, run.role, point.label, run.seed
            );
            Some(text.replace(|c: char| c.is_control() && c != '\n', " "))
        });
        failed.collect()
    }

    fn own_tables(&self) -> Vec<(String, Table)> {
        let is_closed_loop = self.points.iter().any(|point| point.application.is_closed_loop());
        let flows = |title: &str| {
            if is_closed_loop {
                format!("{title}, replaying the truth's transfers as a fixed list")
            } else {
                title.to_owned()
            }
        };
        let outcomes =
            tables::of_application(self, 2, &Application::OUTCOME_COLUMNS, Application::outcome_rows);
        let mut all = vec![
            ("The application's own outcomes, closed loop".to_owned(), outcomes),
            (
                "Promises kept".to_owned(),
                tables::of_application(self, 1, &Application::PROMISE_COLUMNS, Application::promise_rows),
            ),
            ("About each run of the application".to_owned(), tables::application_figures(self)),
        ];
        all.extend(tables::overview(self).map(|table| (flows("Mean |RE| by point"), table)));
        all.push((flows("Errors by flow"), tables::by_flow(self)));
        all.extend(tables::by_request(self).map(|table| ("Errors by request".to_owned(), table)));
        all.retain(|(_, table)| table.has_rows());
        all
    }

    /// Those that repeat exactly, the published ones first.
    fn titled_tables(&self) -> Vec<(String, Table)> {
        published::tables(self, false).into_iter().chain(self.own_tables()).collect()
    }

    /// What `summary.json` holds.
    pub fn json(&self) -> serde_json::Value {
        data::summary_json(self)
    }

    /// The short form, for standard output.
    pub fn terminal(&self) -> String {
        let mut text = self.heading().join("\n") + "\n";
        for (title, table) in self.titled_tables() {
            text += &format!("\n{}:\n{}", title.replace(char::is_control, " "), table.aligned());
        }
        let sentences = self.verdict().into_iter().chain([self.method()]).chain(self.citation());
        format!("{text}\n{}\n", sentences.map(|sentence| wrapped(&sentence)).collect::<Vec<_>>().join("\n"))
    }

    fn citation(&self) -> Option<String> {
        self.published.as_ref().map(|published| {
            format!(
                "Published figures: {}.",
                published.source.trim_end_matches('.').replace(char::is_control, " ")
            )
        })
    }

    fn markdown(&self) -> String {
        let mut paragraphs = vec![markdown_text(&self.heading().join("\n")).replace('\n', "  \n")];
        paragraphs.extend(self.about.as_deref().map(markdown_text));
        for (title, table) in self.titled_tables() {
            paragraphs.push(format!("## {}\n\n{}", markdown_text(&title), table.markdown().trim_end()));
        }
        let sentences =
            self.verdict().into_iter().chain([self.method()]).chain(self.citation()).chain(self.warnings());
        paragraphs.extend(sentences.map(|sentence| markdown_text(&sentence)));
        paragraphs.join("\n\n") + "\n"
    }

    fn latex(&self) -> String {
        let comment = |line: &str| format!("% {}\n", latex_text(line));
        let notes =
            self.heading().into_iter().chain([self.method()]).chain(self.citation()).chain(self.warnings());
        let tables = self
            .titled_tables()
            .into_iter()
            .map(|(title, table)| format!("\n{}{}", comment(&title), table.latex()));
        notes.map(|line| comment(&line)).chain(tables).collect()
    }
}
