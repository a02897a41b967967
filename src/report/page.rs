//! Writes `report.html`, a self-contained page that loads nothing from the network.
//!
//! It opens with the verdict, one table and two plots. The rest follows under a table of contents.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::format::{count, file_stem, percent};
use super::glossary::{self, linked};
use super::table::Table;
use super::{Cause, Figure, Findings, Methods, prose, slowdown, tables, verdict, what_if};
use crate::compare::Summary;

/// The plots that may open a page, in order of preference. An application's plot comes before them.
const OPENING_PLOTS: [&str; 5] = [
    "error-distribution",
    "slowdown-p99",
    "ccdf-requests",
    "ccdf",
    "ccdf-unpaired",
];

/// A title and what stands under it. An empty section is left out.
pub(super) type Section = (&'static str, Markup);

pub(super) fn render(findings: &Findings, figures: &[Figure]) -> String {
    let is_of_application = |figure: &&Figure| figure.name.starts_with("application-");
    let is_closed_loop = findings.application.is_closed_loop();
    let named = OPENING_PLOTS
        .iter()
        .filter_map(|name| figures.iter().find(|f| f.name == *name));
    let of_application = figures.iter().filter(is_of_application);
    let opening: Vec<&Figure> = of_application
        .take(usize::from(is_closed_loop))
        .chain(named)
        .take(2)
        .collect();
    let others = |prefixes: &[&str]| {
        let is_wanted = |figure: &&Figure| {
            prefixes
                .iter()
                .any(|prefix| figure.name.starts_with(prefix))
                && opening.iter().all(|shown| shown.name != figure.name)
        };
        panels(&figures.iter().filter(is_wanted).collect::<Vec<_>>())
    };
    let mut of_outcomes = findings.application.tables();
    let first_table = match is_closed_loop && !of_outcomes.is_empty() {
        true => of_outcomes.remove(0).1,
        false => tables::headline(findings),
    };
    let top = html! {
        section.verdict {
            @for paragraph in verdict::paragraphs(findings) { p { (linked(&paragraph)) } }
        }
        @for warning in findings.warnings() { p.warning { (linked(&warning)) } }
        (first_table.html())
        p.lines.aside { (linked(&prose::heading(findings))) }
        (side_by_side(&opening))
    };
    let application = html! {
        @for (title, table) in of_outcomes { (titled(title, Some(table))) }
        (findings.application.html())
        (others(&["application-"]))
    };
    let sections = [
        ("Is it a bug?", diagnoses(findings)),
        ("The application", application),
        ("Why the models are off", why(findings)),
        ("Is one model better?", comparisons(findings)),
        (
            "Completion times",
            html! { (times(findings)) (others(&["ccdf"])) },
        ),
        (
            "Slowdown",
            html! {
                @if let Some(found) = &findings.slowdown { (slowdown::html(found)) }
                (others(&["slowdown-"]))
            },
        ),
        (
            "Errors in detail",
            html! { (details(findings)) (others(&["error-", "model-vs-"])) },
        ),
        (
            "The network",
            html! { (network(findings)) (others(&["network", "utilisation"])) },
        ),
        ("For a paper", for_a_paper(findings)),
        ("Repeating this run", repeating(findings)),
    ];
    with_sections(&format!("flowtruth: {}", findings.title), &top, &sections)
}

/// A whole page: its opening, a table of contents, the sections and the glossary.
pub(super) fn with_sections(title: &str, top: &Markup, sections: &[Section]) -> String {
    let sections = || sections.iter().filter(|(_, content)| !content.0.is_empty());
    let id = |title: &str| file_stem(title).to_lowercase();
    let body = html! {
        (top)
        nav {
            h2 { "Contents" }
            ol {
                @for title in sections().map(|(title, _)| *title).chain(["Glossary"]) {
                    li { a href={ "#" (id(title)) } { (title) } }
                }
            }
        }
        @for (title, content) in sections() { h2 id=(id(title)) { (title) } (content) }
    };
    frame(title, &body)
}

/// A whole page, which ends with the definitions of the terms that its body links to.
pub(crate) fn frame(title: &str, body: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                h1 { (title) }
                (body)
                h2 #glossary { "Glossary" }
                (glossary::definitions(&body.0))
            }
        }
    };
    page.into_string()
}

fn caption(figure: &Figure) -> Markup {
    html! { figcaption { b { (figure.title) ". " } (linked(figure.how_to_read)) } }
}

/// Each figure in a column of its own, with its own caption.
pub(super) fn side_by_side(figures: &[&Figure]) -> Markup {
    html! {
        @if !figures.is_empty() {
            div.panels {
                @for figure in figures {
                    figure {
                        (PreEscaped(&figure.svg))
                        (caption(figure))
                    }
                }
            }
        }
    }
}

/// Lays out figures. Neighbours with the same title share one caption.
pub(super) fn panels(figures: &[&Figure]) -> Markup {
    let groups: Vec<&[&Figure]> = figures.chunk_by(|a, b| a.title == b.title).collect();
    html! {
        @for groups in groups.chunk_by(|a, b| a.len() == 1 && b.len() == 1) {
            @if groups[0].len() == 1 {
                (side_by_side(&groups.concat()))
            } @else {
                figure {
                    div.panels { @for figure in groups[0] { (PreEscaped(&figure.svg)) } }
                    (caption(groups[0][0]))
                }
            }
        }
    }
}

pub(super) fn titled(title: &str, table: Option<Table>) -> Markup {
    html! { @if let Some(table) = table { h3 { (title) } (table.html()) } }
}

/// A note in small print, with links to the glossary.
pub(super) fn aside(text: &str) -> Markup {
    html! { p.aside { (glossary::linked_with_code(text)) } }
}

fn diagnoses(findings: &Findings) -> Markup {
    html! {
        @for model in &findings.models {
            @if let Some(found) = &model.diagnosis {
                p { (linked(&found.verdict(&model.name, findings.seeds.len() > 1))) }
                @if let Some((title, table)) = found.table(&model.name) {
                    (titled(&title, Some(table)))
                }
                @if let Some((purpose, command)) = found.next_step() {
                    p { (purpose) }
                    pre { (command) }
                }
            }
        }
    }
}

fn why(findings: &Findings) -> Markup {
    let classes =
        Cause::ALL.map(|class| format!("{}: flows that {}.", class.name(), class.flows_that()));
    html! {
        @if let Some(table) = what_if::table(findings) {
            (titled(what_if::TITLE, Some(table)))
            p.aside { (linked(&what_if::note(findings))) }
        }
        @if let Some(table) = tables::causes(findings) {
            details {
                summary { "Which flows hold the error" }
                (aside("Each flow is put in one class by what happened to it at packet level. That \
                        shows where the error lies, and not what causes it."))
                (table.html())
                ul.aside { @for class in classes { li { (linked(&class)) } } }
            }
        }
    }
}

fn comparisons(findings: &Findings) -> Markup {
    html! {
        @if let Some(table) = tables::comparisons(findings) {
            @if let Some(ranking) = verdict::ranking(findings) { p { (linked(&ranking)) } }
            details open[findings.no_intervals.is_none()] {
                summary { "Each pair of models" }
                (table.html())
                (aside("A paired difference is A's mean |RE| less B's, in percentage points."))
            }
        }
    }
}

fn times(findings: &Findings) -> Markup {
    html! {
        @if findings.application.is_closed_loop() && !findings.models.is_empty() {
            (titled(super::REPLAY, Some(tables::headline(findings))))
            (aside("In the replay every engine ran the same list, and errors did not feed back. \
                    Each transfer is a flow of its own. It starts when it did in the closed loop, \
                    and pays a handshake and slow start even if it had a persistent connection \
                    there."))
        }
        (titled(tables::BY_SIZE, tables::by_size(findings)))
        (titled("Distributions only", tables::distributions(findings)))
        (titled("By request", tables::by_request(findings)))
        @if let Some(text) = prose::prediction(findings) { (aside(&text)) }
    }
}

fn details(findings: &Findings) -> Markup {
    let warm_up = findings
        .models
        .iter()
        .map(|model| model.summary.warm_up)
        .max();
    html! {
        (titled("By flow", tables::details(findings, |summary| Some(&summary.flows))))
        (titled("By request", tables::details(findings, Summary::requests)))
        @if !findings.models.is_empty() { (aside(&prose::intervals(findings))) }
        @if let Some(flows @ 1..) = warm_up {
            (aside(&format!("Left out as warm-up, or as cut short: {}.", count(flows, "flow"))))
        }
        @if let Some(floor) = &findings.noise_floor {
            (aside(&format!(
                "The noise floor comes from {}. A single rerun differs from the truth by {} for \
                 the average flow. That says how far to trust one packet-level run, and is not the \
                 floor.",
                prose::reruns(floor),
                percent(floor.rerun_error),
            )))
        }
        @for runs in &findings.real_time { p.aside { (runs.describe_settings()) } }
        @if !findings.conventions.is_empty() {
            h3 { "What is counted" }
            ul {
                @for text in findings.conventions.iter().chain(&findings.notes) {
                    li { (linked(text)) }
                }
            }
        }
    }
}

fn network(findings: &Findings) -> Markup {
    html! {
        @if let Some(links) = &findings.links {
            p { (prose::links(links)) }
            @let table = tables::busiest_links(links, findings.seeds.len() > 1);
            (titled("The busiest links", Some(table)))
            (aside("From a packet-level run. `link-usage.csv` lists every link."))
        }
    }
}

fn for_a_paper(findings: &Findings) -> Markup {
    html! {
        @if let Some(methods) = Methods::of(findings) {
            h3 { "Methods" }
            blockquote { (methods.text()) }
            details { summary { "BibTeX" } pre { (methods.bibtex()) } }
            (aside("`validate` also writes these as `methods.tex` and `references.bib`, and the \
                    main tables as `summary.tex`. The folder `plots/` has each plot as SVG with \
                    its data as CSV, and with `--pdf` as a PDF for LaTeX."))
        }
    }
}

fn repeating(findings: &Findings) -> Markup {
    html! {
        p { "With flowtruth " (env!("CARGO_PKG_VERSION")) ":" }
        pre { (findings.command) }
        @if let Some(toml) = &findings.resolved_scenario {
            p {
                "The folder " code { "inputs/" } " holds each seed's network and flows, and this \
                 scenario, which runs as it stands:"
            }
            pre { (toml) }
        }
    }
}
