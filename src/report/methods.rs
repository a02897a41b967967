//! Writes the methods paragraph as text and as LaTeX, with BibTeX entries from `references.bib`.
//!
//! `judge/methods.rs` describes the scenario and the engines. This adds the seeds and the
//! statistics.

use super::format::{assignments, listed, one_line};
use super::table::latex_text;
use super::{ExperimentBasis, Findings, distinct, prose};

const REFERENCES: &str = include_str!("references.bib");

/// Sentences without their full stops, each with the keys of its sources.
#[derive(Clone, Default)]
pub(crate) struct Methods(Vec<(String, &'static [&'static str])>);

impl Methods {
    pub fn add(&mut self, sentence: String, sources: &'static [&'static str]) {
        self.0.push((one_line(&sentence), sources));
    }

    /// The whole paragraph. `None` where files were compared, as we do not know how they were made.
    pub(super) fn of(findings: &Findings) -> Option<Self> {
        findings.methods.0.first()?;
        let mut methods = findings.methods.clone();
        for (engine, values) in &findings.parameters {
            methods.add(format!("We ran {engine} with {}", assignments(values)), &[]);
        }
        for runs in &findings.real_time {
            for sentence in [runs.to_string(), runs.describe_settings()] {
                methods.add(sentence.trim_end_matches('.').to_owned(), &[]);
            }
        }
        let seeds = match findings.seeds.as_slice() {
            [seed] => format!("seed {seed}"),
            [first, .., last] if findings.seeds.is_sorted_by(|a, b| a.0 + 1 == b.0) => {
                format!("seeds {first} to {last}")
            }
            all => format!(
                "seeds {}",
                listed(&all.iter().map(|seed| seed.to_string()).collect::<Vec<_>>())
            ),
        };
        let version = env!("CARGO_PKG_VERSION");
        methods.add(
            format!("We compared completion times with flowtruth {version}, on {seeds}"),
            &["flowtruth"],
        );
        let error = "A flow's relative error is its time in the model less its time in the \
                     reference, divided by the latter";
        methods.add(error.to_owned(), &[]);
        if findings.no_intervals.is_none() {
            let samples = findings.batches.map_or("the seeds".to_owned(), |batches| {
                format!("{batches} consecutive batches of the run")
            });
            methods.add(
                format!("Intervals are 95% Student's t intervals over {samples}"),
                &[],
            );
        }
        if let Some(floor) = &findings.noise_floor {
            let text = format!("The noise floor comes from {}", prose::reruns(floor));
            methods.add(text, &[]);
        }
        if [ExperimentBasis::OnTruth, ExperimentBasis::OnPacket].contains(&findings.experimented) {
            let text = "To find causes, we reran flowtruth's packet-level simulator with one \
                        mechanism taken out at a time";
            methods.add(text.to_owned(), &[]);
        }
        Some(methods)
    }

    fn joined(&self, escape: fn(&str) -> String, cite: fn(&[&str]) -> String) -> Vec<String> {
        let sentence = |(text, sources): &(String, &[&str])| match sources {
            [] => format!("{}.", escape(text)),
            _ => format!("{}{}.", escape(text), cite(sources)),
        };
        self.0.iter().map(sentence).collect()
    }

    pub(super) fn text(&self) -> String {
        self.joined(str::to_owned, |keys| format!(" [{}]", keys.join(", ")))
            .join(" ")
    }

    /// One sentence to a line. `command` goes in a comment.
    pub(super) fn latex(&self, command: &str) -> String {
        let lines = self.joined(latex_text, |keys| format!("~\\cite{{{}}}", keys.join(",")));
        format!(
            "% To repeat the run: {}\n{}\n",
            one_line(command),
            lines.join("\n")
        )
    }

    /// The entries that the paragraph cites.
    pub(super) fn bibtex(&self) -> String {
        let keys = distinct(
            self.0
                .iter()
                .flat_map(|(_, sources)| sources.iter().copied()),
        );
        let entry = |key: &str| {
            let mut entries = REFERENCES.split("\n\n");
            let found = entries.find(|entry| entry.contains(&format!("{{{key},\n")));
            let found = found.expect("every source is in references.bib");
            found.trim().replace("VERSION", env!("CARGO_PKG_VERSION")) + "\n"
        };
        keys.into_iter().map(entry).collect::<Vec<_>>().join("\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::Variant;

    #[test]
    fn every_variant_cites_entries_of_the_bibliography() {
        for key in Variant::all().flat_map(|variant| variant.info().sources) {
            let is_listed = REFERENCES.contains(&format!("{{{key},\n"));
            assert!(is_listed, "add `{key}` to src/report/references.bib");
        }
    }
}
