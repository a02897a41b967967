//! Writes a report: the text for the terminal, the HTML page, plots, and files for programs and
//! papers.
//!
//! It only presents [`Findings`], which the judge has computed, and knows nothing of engines.
//! `verdict` and `prose` write the sentences, `tables` and `figures` the tables and plots, `page`
//! the HTML, and `data` the CSV and JSON. `docs/report.md` explains how to read the result.

pub(crate) mod application;
mod cautions;
mod data;
mod diagnosis;
mod figure;
mod figures;
mod findings;
pub(crate) mod format;
mod glossary;
mod methods;
mod network;
mod page;
mod prose;
mod slowdown;
pub(crate) mod study;
pub(crate) mod table;
mod tables;
mod verdict;
mod what_if;

pub(crate) use cautions::RunCaution;
pub(crate) use data::{SUMMARY_FORMAT, floor_json};
pub(crate) use diagnosis::{Adjustment, Diagnosis, DifferingFlow, Overload, Resemblance};
pub(crate) use figure::{Figure, PlotFormats};
pub(crate) use findings::{
    Cause, CauseShare, ENOUGH_RERUNS, Findings, LinkReport, LinkRow, ModelResult, NoiseFloor,
    PairedBy, Role, Source, Truth,
};
pub(crate) use glossary::linked;
pub(crate) use methods::Methods;
pub(crate) use page::frame;
pub(crate) use what_if::{Effect, ExperimentBasis, WhatIf, WhatIfs};

use table::{Table, markdown_text};

use crate::error::Result;
use crate::output::{OutputFolder, in_memory};

pub(crate) const PAGE: &str = "report.html";
const REPLAY: &str = "Flow by flow, replaying the truth's transfers as a fixed list";
/// The files that every report writes to its folder.
pub(crate) const FILES: [&str; 6] = [
    PAGE,
    "summary.json",
    "summary.csv",
    "summary.md",
    "summary.tex",
    "errors.csv",
];

/// The items without repeats, in order of first appearance.
pub(crate) fn distinct<T: Eq + std::hash::Hash + Clone>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut seen = rustc_hash::FxHashSet::default();
    items.filter(|item| seen.insert(item.clone())).collect()
}

impl Findings {
    /// Adds the report's files to the folder.
    pub fn write(&self, folder: &mut OutputFolder, formats: PlotFormats) -> Result<()> {
        let figures = figures::all(self);
        Figure::write_all(&figures, folder, formats)?;
        folder.add(PAGE, page::render(self, &figures))?;
        folder.add("summary.json", format!("{:#}\n", self.json()))?;
        folder.add("summary.csv", in_memory(|out| data::summary_csv(self, out)))?;
        folder.add("summary.md", self.markdown())?;
        folder.add("summary.tex", self.latex())?;
        if let Some(methods) = Methods::of(self) {
            folder.add("methods.tex", methods.latex(&self.command))?;
            folder.add("references.bib", methods.bibtex())?;
        }
        if let Some(links) = &self.links {
            folder.add(
                "link-usage.csv",
                in_memory(|out| data::links_csv(links, out)),
            )?;
        }
        if let Some(found) = &self.slowdown {
            folder.add(slowdown::FILE, in_memory(|out| slowdown::csv(found, out)))?;
        }
        folder.add("errors.csv", in_memory(|out| data::errors_csv(self, out)))
    }

    /// What `summary.json` holds.
    pub fn json(&self) -> serde_json::Value {
        data::summary_json(self)
    }

    /// The tables that every format shows, each with its title. The table of errors by flow has an
    /// empty title.
    fn main_tables(&self) -> Vec<(String, Table)> {
        let own = self.application.tables().into_iter();
        let mut all: Vec<_> = own
            .map(|(title, table)| (title.to_string(), table))
            .collect();
        let title = if self.application.is_closed_loop() {
            REPLAY
        } else {
            ""
        };
        let others = [
            (title, Some(tables::headline(self))),
            ("By request", tables::by_request(self)),
            ("Distributions only", tables::distributions(self)),
        ];
        all.extend(
            others
                .into_iter()
                .filter_map(|(title, table)| Some((title.to_owned(), table?))),
        );
        all
    }

    /// The further tables that a paper may want.
    fn further_tables(&self) -> Vec<(String, Table)> {
        let all = [
            (tables::BY_SIZE, tables::by_size(self)),
            (slowdown::TITLE, self.slowdown.as_ref().map(slowdown::table)),
            (what_if::TITLE, what_if::table(self)),
            (
                tables::COMPARISONS,
                tables::comparisons(self).filter(|_| self.no_intervals.is_none()),
            ),
        ];
        all.into_iter()
            .filter_map(|(title, table)| Some((title.to_owned(), table?)))
            .collect()
    }

    /// The short form, for standard output.
    pub fn terminal(&self) -> String {
        let shown = |(title, table): (String, Table)| match title.as_str() {
            "" => table.aligned(),
            _ => format!("{}:\n{}", format::one_line(&title), table.aligned()),
        };
        let mut blocks = vec![prose::heading(self) + "\n"];
        blocks.extend(self.main_tables().into_iter().map(shown));
        blocks.extend(
            verdict::paragraphs(self)
                .iter()
                .map(|text| format::wrapped(text) + "\n"),
        );
        for model in &self.models {
            if let Some(found) = &model.diagnosis {
                blocks.extend(found.table(&model.name).map(shown));
                let step = found.next_step();
                blocks.extend(step.map(|(purpose, command)| format!("{purpose}\n  {command}\n")));
            }
        }
        blocks
            .join("\n")
            .replace(|c: char| c.is_control() && c != '\n', " ")
    }

    /// What a reader must know before quoting the numbers.
    pub fn warnings(&self) -> Vec<String> {
        prose::warnings(self)
    }

    fn markdown(&self) -> String {
        let shown = |(title, table): (String, Table)| match title.as_str() {
            "" => table.markdown(),
            _ => format!("{}:\n\n{}", markdown_text(&title), table.markdown()),
        };
        let paragraph = |text: String| markdown_text(&text) + "\n";
        let mut blocks = vec![markdown_text(&prose::heading(self)).replace('\n', "  \n") + "\n"];
        blocks.extend(self.main_tables().into_iter().map(shown));
        blocks.extend(
            verdict::paragraphs(self)
                .into_iter()
                .chain(self.warnings())
                .map(paragraph),
        );
        blocks.extend(self.further_tables().into_iter().map(shown));
        blocks.extend(
            self.slowdown
                .iter()
                .filter_map(slowdown::note)
                .map(paragraph),
        );
        blocks.extend(
            Methods::of(self).map(|methods| paragraph(format!("Methods: {}", methods.text()))),
        );
        blocks.join("\n")
    }

    fn latex(&self) -> String {
        let comment = |text: &str| -> String {
            text.lines()
                .map(|line| format!("% {}\n", table::latex_text(line)))
                .collect()
        };
        let notes = comment(&format!(
            "{}\n{}",
            prose::heading(self),
            self.warnings().join("\n")
        ));
        let all = self.main_tables().into_iter().chain(self.further_tables());
        let tables: Vec<String> = all
            .map(|(title, table)| comment(&title) + &table.latex())
            .collect();
        notes + &tables.join("\n")
    }
}
