//! A study's findings in plain sentences.

use super::{PointFindings, RecordingCheck, StudyFindings};
use crate::records::RealTime;
use crate::report::format::{assignments, count, one_line, percent};

const MOST_VERDICTS: usize = 5;

impl StudyFindings {
    pub(super) fn heading(&self) -> Vec<String> {
        let mut truths: Vec<String> = self
            .points
            .iter()
            .map(|point| format!("{} ({})", point.truth.engine, point.truth.description))
            .collect();
        truths.sort();
        truths.dedup();
        let form = if self.reduced {
            " (reduced: a quick form, not the full study)"
        } else {
            ""
        };
        let lines = [
            format!(
                "Study: {}{form}, {}",
                self.title,
                count(self.points.len(), "point")
            ),
            format!("Truth: {}", truths.join("; ")),
        ];
        let runs = self.points.iter().flat_map(|point| &point.real_time);
        let real_time = RealTime::by_kernel(runs);
        // Each point's page has its own parameters. Those of all points are said here too.
        let first = self
            .points
            .iter()
            .take(1)
            .flat_map(|point| &point.model_parameters);
        let shared = first
            .filter(|set| {
                self.points
                    .iter()
                    .all(|point| point.model_parameters.contains(set))
            })
            .map(|(engine, values)| format!("Parameters of {engine}: {}", assignments(values)));
        lines
            .into_iter()
            .chain(real_time.iter().map(ToString::to_string))
            .chain(shared)
            .map(|line| one_line(&line))
            .collect()
    }

    pub(super) fn verdict(&self) -> Vec<String> {
        let of_application = |point: &PointFindings| {
            Some(format!(
                "At \"{}\": {}",
                point.label,
                point.application.verdict()?
            ))
        };
        let mut sentences: Vec<String> = self
            .points
            .iter()
            .filter_map(of_application)
            .take(MOST_VERDICTS)
            .collect();
        let closed_loop = |point: &PointFindings| point.application.is_closed_loop();
        if !self.points.iter().all(closed_loop) {
            let names = self.model_names().into_iter();
            sentences.extend(names.map(|name| self.range_of_errors(name)));
        }
        let mut anchors: Vec<&RecordingCheck> = self
            .points
            .iter()
            .flat_map(|point| &point.anchors)
            .collect();
        anchors.sort_by_key(|anchor| &anchor.records);
        anchors.dedup_by_key(|anchor| &anchor.records);
        if !anchors.is_empty() && anchors.iter().all(|anchor| anchor.differing == 0) {
            let flows = count(anchors.iter().map(|anchor| anchor.flows).sum(), "flow");
            sentences.push(format!(
                "Real NS-2 was recorded for {} of this study, and packet equals it on all {flows}.",
                count(anchors.len(), "run")
            ));
        }
        sentences
            .into_iter()
            .map(|sentence| one_line(&sentence))
            .collect()
    }

    /// Says where a model is best and where it is worst.
    fn range_of_errors(&self, name: &str) -> String {
        let scored: Vec<(&str, f64)> = self
            .points
            .iter()
            .filter_map(|point| Some((point.label.as_str(), point.mean_abs_error(name)?)))
            .collect();
        let by_error = |a: &&(&str, f64), b: &&(&str, f64)| a.1.total_cmp(&b.1);
        let best = scored.iter().min_by(by_error);
        let worst = scored.iter().max_by(by_error);
        let Some((&(best_point, least), &(worst_point, most))) = best.zip(worst) else {
            return format!("{name} has no result.");
        };
        let least = percent(least);
        let most = percent(most);
        match scored.len() {
            1 => format!("{name}'s mean |RE| is {least} at \"{best_point}\"."),
            points if least == most => {
                format!("{name}'s mean |RE| is {least} at each of its {points} points.")
            }
            _ => format!(
                "{name}'s mean |RE| runs from {least} at \"{best_point}\" to {most} at \
                 \"{worst_point}\"."
            ),
        }
    }

    /// What the ± and the noise floor stand for.
    pub(super) fn method(&self) -> String {
        let any = |test: fn(&PointFindings) -> bool| self.points.iter().any(test);
        let sentences = [
            (
                any(|point| point.has_intervals),
                "Each ± of ours is half of a 95% confidence interval.",
            ),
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
            (
                any(|point| point.floor_is_shortened),
                "The noise floor is measured on a shortened run.",
            ),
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
        for (warning, point) in self
            .points
            .iter()
            .flat_map(|point| point.warnings.iter().map(move |warning| (warning, point)))
        {
            match grouped.iter_mut().find(|(known, _)| *known == warning) {
                Some((_, labels)) => labels.push(&point.label),
                None => grouped.push((warning, vec![&point.label])),
            }
        }
        let line = |(warning, labels): (&String, Vec<&str>)| match labels.len() {
            1 => format!("At \"{}\": {warning}", labels[0]),
            all => format!(
                "At \"{}\" and {}: {warning}",
                labels[0],
                count(all - 1, "other point")
            ),
        };
        grouped
            .into_iter()
            .map(line)
            .map(|line| one_line(&line))
            .collect()
    }

    /// Each failed run, with the command that repeats it.
    pub fn failures(&self) -> Vec<String> {
        let runs = self
            .points
            .iter()
            .flat_map(|point| point.runs.iter().map(move |run| (point, run)));
        let failed = runs.filter_map(|(point, run)| {
            let (cause, command) = run.failure.as_ref()?;
            let text = format!(
                "{} ({}) failed at \"{}\", seed {}: {cause}\nrepeat it with: {command}",
                run.engine,
                run.stage.label(run.role),
                point.label,
                run.seed
            );
            Some(text.replace(|c: char| c.is_control() && c != '\n', " "))
        });
        failed.collect()
    }

    pub(super) fn citation(&self) -> Option<String> {
        self.published.as_ref().map(|published| {
            format!(
                "Published figures: {}.",
                one_line(published.source.trim_end_matches('.'))
            )
        })
    }
}
