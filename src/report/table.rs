//! A table of strings, which can be written for the terminal, Markdown, LaTeX or HTML. Cells are
//! escaped for each format.

use std::collections::BTreeMap;

use maud::{Markup, html};

use super::format::one_line;
use super::glossary::linked;

/// On a page, a longer cell may take several lines, and so may one with an interval.
const LONGEST_UNBROKEN: usize = 30;

/// The only cell in a table's body that is linked to the glossary.
pub(super) const NOISE_FLOOR: &str = "noise floor";

pub(crate) struct Table {
    /// The header, then the body.
    rows: Vec<Vec<String>>,
    /// How many of the first columns hold words. The others hold numbers, and align right.
    labels: usize,
    /// For some rows, the URL that the first cell links to in HTML.
    links: BTreeMap<usize, String>,
}

impl Table {
    pub fn new(labels: usize, header: &[&str]) -> Self {
        Self {
            rows: vec![header.iter().map(|name| (*name).to_owned()).collect()],
            labels,
            links: BTreeMap::new(),
        }
    }

    /// A short row is filled up with empty cells.
    pub fn push(&mut self, cells: impl IntoIterator<Item = String>) {
        let mut row: Vec<String> = cells.into_iter().map(|cell| one_line(&cell)).collect();
        row.resize(self.rows[0].len(), String::new());
        self.rows.push(row);
    }

    pub fn link_last_row(&mut self, target: String) {
        self.links.insert(self.rows.len() - 1, target);
    }

    /// Drops the columns that no row fills.
    pub fn without_empty_columns(mut self) -> Self {
        for column in (self.labels..self.rows[0].len()).rev() {
            if self.rows[1..].iter().all(|row| row[column].is_empty()) {
                self.rows
                    .iter_mut()
                    .for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }

    pub fn has_rows(&self) -> bool {
        self.rows.len() > 1
    }

    pub fn aligned(&self) -> String {
        let width = |column: usize| {
            self.rows
                .iter()
                .map(|row| row[column].chars().count())
                .max()
                .unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.rows[0].len()).map(width).collect();
        let line = |row: &Vec<String>| {
            let cells = row
                .iter()
                .zip(&widths)
                .enumerate()
                .map(|(column, (cell, &width))| {
                    if column < self.labels {
                        format!("{cell:<width$}")
                    } else {
                        format!("{cell:>width$}")
                    }
                });
            format!("{}\n", cells.collect::<Vec<_>>().join("  ").trim_end())
        };
        self.rows.iter().map(line).collect()
    }

    pub fn markdown(&self) -> String {
        let mut lines = self.lines(markdown_text, "| ", " | ", " |\n");
        lines.insert(1, format!("|{}\n", self.alignments(":--|", "--:|")));
        lines.concat()
    }

    /// A bare `tabular` that needs no package.
    pub fn latex(&self) -> String {
        // The braces keep a `[` or `*` from being read as part of the line break before it.
        let lines = self.lines(latex_text, "{}", " & ", " \\\\\n");
        let columns = self.alignments("l", "r");
        let header = &lines[0];
        let body = lines[1..].concat();
        format!(
            "\\begin{{tabular}}{{{columns}}}\n\\hline\n{header}\\hline\n\
             {body}\\hline\n\\end{{tabular}}\n"
        )
    }

    pub fn html(&self) -> Markup {
        html! {
            div.scroll {
                table {
                    thead { tr { @for (column, name) in self.rows[0].iter().enumerate() {
                        th.label[column < self.labels] { (linked(name)) }
                    } } }
                    tbody { @for (index, row) in self.rows.iter().enumerate().skip(1) {
                        tr { @for (column, cell) in row.iter().enumerate() {
                            @let wraps = cell.contains(" ±") || cell.len() > LONGEST_UNBROKEN;
                            td.label[column < self.labels].wraps[wraps] {
                                @match self.links.get(&index).filter(|_| column == 0) {
                                    Some(target) => a href=(target) { (cell) },
                                    None if cell == NOISE_FLOOR => (linked(cell)),
                                    None => (cell),
                                }
                            }
                        } }
                    } }
                }
            }
        }
    }

    fn lines(
        &self,
        escape: fn(&str) -> String,
        open: &str,
        between: &str,
        close: &str,
    ) -> Vec<String> {
        let cells = |row: &Vec<String>| {
            row.iter()
                .map(|cell| escape(cell))
                .collect::<Vec<_>>()
                .join(between)
        };
        self.rows
            .iter()
            .map(|row| format!("{open}{}{close}", cells(row)))
            .collect()
    }

    fn alignments(&self, left: &str, right: &str) -> String {
        left.repeat(self.labels) + &right.repeat(self.rows[0].len() - self.labels)
    }
}

pub(crate) fn markdown_text(text: &str) -> String {
    let escaped = text.chars().map(|c| match c {
        '<' => "&lt;".to_owned(),
        '&' => "&amp;".to_owned(),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '#' | '$' | '~' => format!("\\{c}"),
        _ => c.to_string(),
    });
    escaped.collect()
}

pub(crate) fn latex_text(text: &str) -> String {
    let escaped = text.chars().map(|c| match c {
        '&' | '%' | '$' | '#' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => "\\textbackslash{}".to_owned(),
        '~' => "\\textasciitilde{}".to_owned(),
        '^' => "\\textasciicircum{}".to_owned(),
        '|' | '<' | '>' => format!("${c}$"),
        'µ' => "$\\mu$".to_owned(),
        '±' => "$\\pm$".to_owned(),
        _ if c.is_control() => " ".to_owned(),
        _ => c.to_string(),
    });
    escaped.collect()
}
