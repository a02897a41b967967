//! The rows of a file of flow sizes, in the file's own unit.

use super::Stated;
use crate::error::{Problem, Result};
use crate::input::table::{Column, Dimension, Table, opening_number, required};
use crate::input::text::Text;
use crate::scenario::inputs::Inputs;
use crate::units::Bytes;

const LAYOUTS: &str = "`size probability`, `size 1 probability` or `size count probability`";
/// What a header may call the probabilities.
const PROBABILITY_HEADERS: [&str; 7] = [
    "cdf",
    "probability",
    "prob",
    "cumulative",
    "cumulative_probability",
    "percent",
    "percentile",
];

/// One row of a file.
pub(super) struct Point {
    pub size: f64,
    middle: Option<f64>,
    pub chance: f64,
    /// The value of the last digit of its probability, which bounds the rounding error.
    last_digit: f64,
    pub position: usize,
}

/// What a file has between its sizes and its probabilities.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Middle {
    Nothing,
    Constant,
    Count,
}

pub(super) struct Rows<'a> {
    pub table: Table<'a>,
    /// At least one. The last has probability 1 or 100.
    pub points: Vec<Point>,
    pub middle: Middle,
    /// What a size of 1 stands for, if the header says.
    pub unit: Option<Bytes>,
    /// A number alone on the first line, and the offset of the next line.
    pub first_line: Option<(f64, usize)>,
}

impl<'a> Rows<'a> {
    pub fn read(text: &'a Text, stated: &Stated, inputs: &Inputs) -> Result<Self> {
        // With a `unit`, the sizes must be bare numbers.
        let as_stated = |sizes: Column| {
            if stated.unit.is_some() {
                sizes.bare()
            } else {
                sizes
            }
        };
        let in_bytes = |sizes: Column| as_stated(sizes.measuring(Dimension::Size, 1.0));
        let names = [
            ("bytes", Some(Bytes(1))),
            ("packets", Some(stated.segment)),
            ("size", None),
            ("flow_size", None),
        ];
        let chance = PROBABILITY_HEADERS
            .into_iter()
            .find(|chance| Table::has_header(text, &[chance]));
        let has_both = |(size, _): &(&str, _)| {
            chance.is_some_and(|chance| Table::has_header(text, &[size, chance]))
        };
        if let Some(((size, unit), chance)) = names.into_iter().find(has_both).zip(chance) {
            let table = Table::open(text, &[size, chance], "size,cdf")?;
            let sizes = table.column(size)?;
            let sizes = if unit.is_some() {
                as_stated(sizes)
            } else {
                in_bytes(sizes)
            };
            let points = read_points(&table, [sizes, Column::ABSENT, table.column(chance)?])?;
            inputs.check_unread_columns(&table)?;
            return Ok(Self {
                table,
                points,
                middle: Middle::Nothing,
                unit,
                first_line: None,
            });
        }
        let first_line = opening_number(text);
        let table =
            Table::numbers_from(text, first_line.map_or(0, |(_, body)| body), 2..=3, LAYOUTS)?;
        let columns = match table.width() {
            2 => [in_bytes(Column::at(0)), Column::ABSENT, Column::at(1)],
            _ => [0, 1, 2].map(Column::at),
        };
        let points = read_points(&table, columns)?;
        let middle = check_middle(&table, &points)?;
        Ok(Self {
            table,
            points,
            middle,
            unit: None,
            first_line,
        })
    }
}

fn read_points(table: &Table, [sizes, middle, chances]: [Column; 3]) -> Result<Vec<Point>> {
    let mut points: Vec<Point> = Vec::new();
    table.for_each_row(|row| {
        let number = |column, name| required(row.real(column, name)?, name);
        let point = Point {
            size: number(sizes, "the size")?,
            middle: middle
                .is_present()
                .then(|| number(middle, "the middle column"))
                .transpose()?,
            chance: number(chances, "the probability")?,
            last_digit: row.last_digit(chances),
            position: row.position(),
        };
        let (smaller, lower) = points
            .last()
            .map_or((0.0, 0.0), |last| (last.size, last.chance));
        if point.size < smaller || point.chance < lower {
            let cause = "the size or the probability is negative, or below that of the row before";
            return Err(Problem::new(
                cause,
                "give rising sizes with their cumulative probabilities",
            ));
        }
        points.push(point);
        Ok(())
    })?;
    let (total, position) = points
        .last()
        .map_or((0.0, 0), |last| (last.chance, last.position));
    if ![1.0, 100.0]
        .iter()
        .any(|whole| (total / whole - 1.0).abs() < 1e-6)
    {
        let cause = format!("the distribution ends with probability {total}");
        return Err(table.error_at(position, Problem::new(cause, "end it with 1 or 100")));
    }
    Ok(points)
}

/// Checks that the middle column can safely be ignored: it is constant, or it counts flows in
/// agreement with the probabilities.
fn check_middle(table: &Table, points: &[Point]) -> Result<Middle> {
    let cells: Vec<f64> = points.iter().filter_map(|point| point.middle).collect();
    if cells.is_empty() {
        return Ok(Middle::Nothing);
    }
    if cells.iter().all(|&cell| cell == cells[0]) {
        return Ok(Middle::Constant);
    }
    let total = points[points.len() - 1].chance;
    let first_misfit = |running: &[f64]| {
        let fits = |point: &Point, count: f64| {
            let rounding = (point.last_digit / total).clamp(1e-3, 0.05);
            (count / running[running.len() - 1] - point.chance / total).abs() <= rounding
        };
        points
            .iter()
            .zip(running)
            .find(|(point, count)| !fits(point, **count))
            .map(|(point, _)| point.position)
    };
    let mut sum = 0.0;
    let summed = cells.iter().map(|cell| {
        sum += cell;
        sum
    });
    match first_misfit(&cells).zip(first_misfit(&summed.collect::<Vec<_>>())) {
        None => Ok(Middle::Count),
        Some((position, _)) => Err(table.error_at(
            position,
            Problem::new(
                "the middle column is neither constant nor a count that agrees with the \
                 probabilities",
                format!("give rows of {LAYOUTS}"),
            ),
        )),
    }
}
