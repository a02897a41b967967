//! The one reader of delimited tables. It finds the header and the delimiter, and knows each row's line.

use std::cell::OnceCell;
use std::ops::RangeInclusive;

use csv::{ReaderBuilder, StringRecord};

use super::limits::{MAX_LINE_BYTES, line_too_long};
use super::number::{self, Mark};
use super::text::Text;
use crate::error::{Error, Problem, Result, quoted};
use crate::output::cell::unguard;
use crate::units::Seconds;

const DELIMITERS: [u8; 5] = *b",;\t| ";
/// Titles and notes may stand above the header, within this many lines.
const HEADER_SEARCH_LINES: usize = 50;

/// A column that a reader knows by name.
#[derive(Clone, Copy)]
pub(crate) struct Column(Option<usize>);

impl Column {
    pub const ABSENT: Self = Self(None);

    /// By its place, from 0.
    pub fn at(index: usize) -> Self {
        Self(Some(index))
    }

    pub fn is_present(self) -> bool {
        self.0.is_some()
    }
}

/// A table whose header has been found.
pub(crate) struct Table<'a> {
    text: &'a Text,
    delimiter: u8,
    /// Empty if the file has none.
    header: Vec<String>,
    /// How many cells a row may have.
    widths: RangeInclusive<usize>,
    /// Where the rows start and end.
    body: usize,
    end: usize,
    mark: OnceCell<Option<Mark>>,
}

impl<'a> Table<'a> {
    /// Takes the first line that names all the `required` columns as the header.
    pub fn open(text: &'a Text, required: &[&str], example: &str) -> Result<Self> {
        refuse_long_lines(text)?;
        Self::find(text, required, example)
    }

    pub fn has_header(text: &'a Text, required: &[&str]) -> bool {
        Self::find(text, required, "").is_ok()
    }

    /// A table of numbers whose columns go by their places. Its first row is the first line that
    /// starts like a number, and has a number of cells within `widths`.
    pub fn without_header(text: &'a Text, widths: RangeInclusive<usize>, layout: &str) -> Result<Self> {
        Self::numbers_from(text, 0, widths, layout)
    }

    /// A count on a line of its own, then that many rows, after which anything may follow.
    pub fn counted(text: &'a Text, width: usize, layout: &str) -> Result<(Self, usize)> {
        let mut offset = 0;
        let lines = text.content.split_inclusive('\n').map(|line| {
            offset += line.len();
            (line.trim(), offset)
        });
        let mut lines = lines.filter(|(line, _)| !line.is_empty());
        let counted = lines.next().and_then(|(line, end)| Some((line.parse::<usize>().ok()?, end)));
        let remedy = format!("start with the number of rows, then give rows of {layout}");
        let (count, body) =
            counted.ok_or_else(|| Problem::new("the first line is not a count", remedy).at(&text.name, 1))?;
        let end = lines.take(count).last().map_or(body, |(_, end)| end);
        let table = Self::numbers_from(text, body, width..=width, layout)?;
        Ok((Self { body, end, ..table }, count))
    }

    fn numbers_from(
        text: &'a Text,
        mut body: usize,
        widths: RangeInclusive<usize>,
        layout: &str,
    ) -> Result<Self> {
        refuse_long_lines(text)?;
        let mut lines = text.content[body..].split_inclusive('\n').take(HEADER_SEARCH_LINES);
        let is_row = |line: &str| {
            let cell = line
                .trim_start_matches([' ', '\t', '"'])
                .split([',', ';', '\t', ' ', '"', '\n'])
                .next()
                .unwrap_or_default();
            cell.parse::<f64>().is_ok()
                || (!cell.is_empty()
                    && cell.contains(|c: char| c.is_ascii_digit())
                    && cell.bytes().all(|b| b.is_ascii_hexdigit()))
        };
        // Skipping a row whose first cell is damaged would lose a flow unseen, so a title has few numbers.
        let is_title = |line: &str| {
            line.split([',', ';', '\t', ' ', '\n']).filter(|cell| cell.parse::<f64>().is_ok()).count()
                < (*widths.start() - 1).clamp(1, 2)
        };
        let first = lines.find(|line| {
            let is_skipped = !is_row(line) && is_title(line);
            body += if is_skipped { line.len() } else { 0 };
            !is_skipped
        });
        let first = first.unwrap_or_default().trim();
        let splits = |delimiter: &u8| {
            first
                .split_once(char::from(*delimiter))
                .is_some_and(|(cell, _)| !cell.trim().contains(char::is_whitespace))
        };
        let width_with = |delimiter: u8| match delimiter {
            b' ' => first.split_whitespace().count(),
            _ => first.trim_end_matches(char::from(delimiter)).split(char::from(delimiter)).count(),
        };
        let possible = || [b';', b','].into_iter().filter(splits);
        let delimiter =
            possible().find(|&delimiter| widths.contains(&width_with(delimiter))).or(possible().next());
        let (delimiter, width) = (delimiter.unwrap_or(b' '), width_with(delimiter.unwrap_or(b' ')));
        if !widths.contains(&width) {
            let problem =
                Problem::new(format!("the first row has {width} cells"), format!("give rows of {layout}"));
            return Err(problem.at(&text.name, text.line_at(body)));
        }
        // Only free text at the end of a row may vary in its number of cells.
        let widths = if *widths.end() == usize::MAX && delimiter != b' ' { widths } else { width..=width };
        Ok(Self {
            text,
            delimiter,
            header: Vec::new(),
            widths,
            body,
            end: text.content.len(),
            mark: OnceCell::new(),
        })
    }

    /// The least number of cells in a row.
    pub fn width(&self) -> usize {
        *self.widths.start()
    }

    fn rows_text(&self) -> &'a str {
        &self.text.content[self.body..self.end]
    }

    fn find(text: &'a Text, required: &[&str], example: &str) -> Result<Self> {
        let mut closest: Option<(usize, Self)> = None;
        let mut body = 0;
        for line in text
            .content
            .split_inclusive('\n')
            .take(HEADER_SEARCH_LINES)
            .take_while(|line| line.len() <= MAX_LINE_BYTES + 1)
        {
            body += line.len();
            for delimiter in DELIMITERS {
                let header = split_header(line, delimiter);
                let (widths, end) = (header.len()..=header.len(), text.content.len());
                let table = Self { text, delimiter, header, widths, body, end, mark: OnceCell::new() };
                let found = required.iter().filter(|name| table.position(name).is_some()).count();
                // A title such as "Results, by flow" can name a lone required column too.
                let is_title =
                    required.len() == 1 && example.contains(',') && !table.names_several_of(example);
                if found == required.len() && !is_title {
                    return Ok(table);
                }
                if found > closest.as_ref().map_or(0, |(most, _)| *most) {
                    closest = Some((found, table));
                }
            }
        }
        let remedy = format!("start the file with a header such as `{example}`");
        let Some((_, table)) = closest else {
            let cause = if text.content.trim().is_empty() { "the file is empty" } else { "no header found" };
            return Err(Problem::new(cause, remedy).at(&text.name, 1));
        };
        let cause = match required.iter().find(|name| table.position(name).is_none()) {
            Some(missing) => format!("the header has no column `{missing}`"),
            None => "the header lacks the columns that are needed".to_owned(),
        };
        Err(table.header_error(Problem::new(cause, remedy)))
    }

    fn names_several_of(&self, example: &str) -> bool {
        example.split(',').filter(|name| self.position(name).is_some()).count() > 1
    }

    fn position(&self, name: &str) -> Option<usize> {
        let wanted = comparable(name);
        self.header.iter().position(|cell| *cell == wanted)
    }

    pub fn column(&self, name: &str) -> Result<Column> {
        let wanted = comparable(name);
        if self.header.iter().filter(|cell| **cell == wanted).count() > 1 {
            let cause = format!("the header names `{name}` twice");
            return Err(self.header_error(Problem::new(cause, "rename or remove one of the two")));
        }
        Ok(Column(self.position(name)))
    }

    /// A column with a default. Ignoring a misspelt one would silently apply that default.
    pub fn column_with_default(&self, name: &str) -> Result<Column> {
        let (column, wanted) = (self.column(name)?, comparable(name));
        let stem = name.rsplit_once('_').map_or(name, |(stem, _unit)| stem);
        let resembles = |cell: &&String| cell.starts_with(stem) || strsim::osa_distance(cell, &wanted) == 1;
        match self.header.iter().find(resembles) {
            Some(cell) if !column.is_present() => Err(self.header_error(Problem::new(
                format!("the column {} looks like `{name}`, and would be ignored", quoted(cell)),
                format!("name it `{name}`, with values in that unit, or give it an unrelated name"),
            ))),
            _ => Ok(column),
        }
    }

    pub fn header_error(&self, problem: Problem) -> Error {
        self.error_at(self.body.saturating_sub(1), problem)
    }

    /// An error at a position that [`Row::position`] gave.
    pub fn error_at(&self, position: usize, problem: Problem) -> Error {
        problem.at(&self.text.name, self.line_at(position))
    }

    pub fn line_at(&self, position: usize) -> u64 {
        self.text.line_at(position)
    }

    /// An upper bound on the number of rows.
    pub fn most_rows(&self) -> usize {
        self.rows_text().lines().filter(|line| !line.is_empty()).count()
    }

    /// Visits each row that holds data. A problem that `visit` returns is placed at the row's line.
    pub fn for_each_row(&self, mut visit: impl FnMut(&Row) -> Result<(), Problem>) -> Result<()> {
        let body = self.rows_text();
        let mut reader = reader(body, self.delimiter);
        let mut row = Row { table: self, cells: StringRecord::new(), position: self.body };
        loop {
            let after_previous = reader.position().byte() as usize;
            let blank_lines = body.as_bytes()[after_previous..].iter().take_while(|&&b| b == b'\n').count();
            row.position = self.body + after_previous + blank_lines;
            let outcome = match reader.read_record(&mut row.cells) {
                Ok(false) => return Ok(()),
                Ok(true) => row.holds_data().and_then(|data| if data { visit(&row) } else { Ok(()) }),
                Err(source) => Err(Problem::new(source.to_string(), "save the file as CSV")),
            };
            outcome.map_err(|problem| self.error_at(row.position, problem))?;
        }
    }

    /// The decimal mark that the file's numbers prove, or else the one that goes with its delimiter.
    fn decimal_mark(&self, doubtful: &str) -> Option<Mark> {
        let proven = self.mark.get_or_init(|| {
            let rows = reader(self.rows_text(), self.delimiter).into_records();
            let mut marks = rows.flatten().take(10_000).flat_map(|row| {
                row.iter().filter_map(|cell| number::proven_mark(cell.trim())).collect::<Vec<_>>()
            });
            marks.next().filter(|first| marks.all(|mark| mark == *first))
        });
        match (self.delimiter, doubtful.contains(',')) {
            (b',', false) if *proven != Some(Mark::Comma) => Some(Mark::Point),
            _ if proven.is_some() => *proven,
            (b';', true) => Some(Mark::Comma),
            (b';', false) | (_, true) => None,
            (_, false) => Some(Mark::Point),
        }
    }
}

/// One row of a [`Table`].
pub(crate) struct Row<'a> {
    table: &'a Table<'a>,
    cells: StringRecord,
    position: usize,
}

impl Row<'_> {
    /// Where the row starts in its file.
    pub fn position(&self) -> usize {
        self.position
    }

    fn holds_data(&mut self) -> Result<bool, Problem> {
        if self.table.delimiter == b' ' {
            self.cells = self.cells.iter().flat_map(str::split_whitespace).collect();
        }
        let (found, wanted) = (self.cells.len(), self.table.width());
        let Some(first) = self.cells.iter().map(str::trim).find(|cell| !cell.is_empty()) else {
            return Ok(false);
        };
        if found >= wanted
            && self.cells.iter().skip(*self.table.widths.end()).all(|cell| cell.trim().is_empty())
        {
            // Joining files repeats the header.
            let repeats_header = !self.table.header.is_empty()
                && first.starts_with(char::is_alphabetic)
                && self.cells.iter().zip(&self.table.header).all(|(cell, name)| comparable(cell) == *name);
            // A spreadsheet's `#REF!` is followed by numbers, and is no comment.
            let is_comment = self.table.header.is_empty()
                && first.starts_with('#')
                && !self.cells.iter().any(|cell| cell.parse::<f64>().is_ok());
            return Ok(!repeats_header && !is_comment);
        }
        if first.starts_with('#') {
            return Ok(false);
        }
        Err(Problem::new(
            format!("the row has {found} cells, but the table has {wanted} columns"),
            "give each column one cell, even if empty; check for a cut line, or a stray delimiter or quote",
        ))
    }

    /// The trimmed cell, or `None` if it is empty or the column is absent.
    pub fn text(&self, column: Column) -> Option<&str> {
        let cell = self.cells.get(column.0?)?.trim();
        // A space after the delimiter hides a quote from the CSV reader.
        let cell = match self.cells[column.0?].starts_with(' ') {
            true => cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell),
            false => cell,
        };
        Some(unguard(cell)).filter(|cell| !cell.is_empty())
    }

    pub fn real(&self, column: Column, name: &str) -> Result<Option<f64>, Problem> {
        let read = |cell| number::real(cell, || self.table.decimal_mark(cell));
        self.text(column).map(read).transpose().map_err(|problem| problem.about(name))
    }

    pub fn whole(&self, column: Column, name: &str) -> Result<Option<u64>, Problem> {
        let read = |cell| number::whole(cell, || self.table.decimal_mark(cell));
        self.text(column).map(read).transpose().map_err(|problem| problem.about(name))
    }

    pub fn required_whole(&self, column: Column, name: &str) -> Result<u64, Problem> {
        required(self.whole(column, name)?, name)
    }

    pub fn nanoseconds(&self, column: Column, name: &str) -> Result<Seconds, Problem> {
        Ok(Seconds(required(self.real(column, name)?, name)? / 1e9))
    }

    pub fn choice<T: Copy>(
        &self,
        column: Column,
        name: &str,
        choices: &[(&str, T)],
    ) -> Result<Option<T>, Problem> {
        self.text(column).map(|cell| Problem::choose(name, cell, choices)).transpose()
    }

    /// A yes or no, where an empty cell means no.
    pub fn flag(&self, column: Column, name: &str) -> Result<bool, Problem> {
        match self.text(column) {
            None | Some("0") => Ok(false),
            Some(cell) => match cell.to_lowercase().as_str() {
                "1" | "1.0" | "true" | "yes" => Ok(true),
                "0.0" | "false" | "no" => Ok(false),
                _ => Err(Problem::new(format!("{name}: {} is not a flag", quoted(cell)), "write 1 or 0")),
            },
        }
    }

    /// How finely a numeric cell is written.
    pub fn last_digit(&self, column: Column) -> f64 {
        self.text(column).map_or(0.0, number::last_digit)
    }
}

/// A line's trimmed cells, by the first delimiter that gives at least `least` of them.
pub(crate) fn cells(line: &str, least: usize) -> Option<Vec<String>> {
    let split = |delimiter| {
        reader(line.get(..MAX_LINE_BYTES).unwrap_or(line), delimiter).into_records().flatten().next()
    };
    let cells = b";\t,".iter().copied().filter_map(split).find(|cells| cells.len() >= least)?;
    Some(cells.iter().map(|cell| cell.trim().to_owned()).collect())
}

/// Insists on a cell's value.
pub(crate) fn required<T>(value: Option<T>, name: &str) -> Result<T, Problem> {
    value.ok_or_else(|| Problem::new(format!("{name} is empty"), "fill it in, or remove the row"))
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

fn split_header(line: &str, delimiter: u8) -> Vec<String> {
    let cells = reader(line, delimiter).into_records().flatten().next().unwrap_or_default();
    let mut names: Vec<String> = cells.iter().map(comparable).collect();
    if delimiter == b' ' {
        names.retain(|name| !name.is_empty());
    }
    while names.last().is_some_and(String::is_empty) {
        names.pop();
    }
    names
}

/// `Start (s)`, `START_S` and `startS` all name the column `start_s`.
fn comparable(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn refuse_long_lines(text: &Text) -> Result<()> {
    match text.content.split('\n').position(|line| line.len() > MAX_LINE_BYTES) {
        None => Ok(()),
        Some(index) => Err(line_too_long().at(&text.name, index as u64 + 1)),
    }
}
