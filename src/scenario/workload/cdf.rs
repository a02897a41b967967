//! A measured distribution of flow sizes, read as a CDF and sampled by inverse transform.
//!
//! Rows are `size probability`. NS-2's files have a third column in the middle, and Homa's begin
//! with their mean. None of them states its unit, so that is inferred, and the user is told.

mod rows;

use self::rows::{Middle, Point, Rows};
use crate::error::{Problem, Result};
use crate::input::text::Text;
use crate::scenario::inputs::Inputs;
use crate::units::Bytes;

/// A file in packets starts below this size, as few flows have fewer bytes than a header.
const FEW_PACKETS: f64 = 40.0;
/// No measured distribution has a flow of more bytes than this.
const HUGE_FLOW: f64 = 1e10;
/// A distribution whose largest size is below this is unlikely to be in bytes.
const TINY_FLOW: f64 = 100.0;
/// How far a stated mean may be from the rows' mean, as a fraction, and still confirm it.
const SAME_MEAN: f64 = 0.01;
/// How far it may be and still be taken for the mean, with a warning.
const NEAR_MEAN: f64 = 0.1;

/// What sizes lie between two rows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Interpolation {
    /// All sizes, uniformly.
    Linear,
    /// None: only the listed sizes occur.
    Steps,
}

impl Interpolation {
    pub const NAMES: [(&str, Self); 2] = [("linear", Self::Linear), ("steps", Self::Steps)];
}

/// What the scenario says about a file.
pub(super) struct Stated {
    pub unit: Option<Bytes>,
    pub interpolation: Option<Interpolation>,
    /// The payload of one packet.
    pub segment: Bytes,
}

/// Sizes in bytes, each with the chance of a flow being no larger. Sizes are uniform between two
/// points, so a repeated size is a point mass.
#[derive(Clone, Debug)]
pub(super) struct Cdf(pub Vec<(f64, f64)>);

impl Cdf {
    pub fn read(text: &Text, stated: &Stated, inputs: &Inputs) -> Result<Self> {
        let Rows {
            table,
            points,
            middle,
            unit,
            first_line,
        } = Rows::read(text, stated, inputs)?;
        let unit = match stated.unit.or(unit) {
            Some(unit) => unit,
            None => infer_unit(&points, middle, stated.segment)
                .map_err(|problem| table.error_at(points[0].position, problem))?,
        };
        let (interpolation, warning) = match first_line {
            Some((number, body)) => {
                check_first_line(number, &points, unit, stated.interpolation)
                    .map_err(|problem| problem.at(&text.name, text.line_at(body - 1)))?
            }
            None => (stated.interpolation.unwrap_or(Interpolation::Linear), None),
        };
        let cdf = Self::from_points(&points, unit, interpolation);
        let last = &points[points.len() - 1];
        let largest = last.size * unit.0 as f64;
        if !(1.0..=9e15).contains(&largest) {
            let cause = format!("the distribution ends at {largest} bytes");
            return Err(table.error_at(
                last.position,
                Problem::new(cause, "check the sizes and their `unit`"),
            ));
        }
        warning
            .into_iter()
            .for_each(|warning| inputs.warn(format!("{}: {warning}", text.name)));

        let is_inferred = stated.unit.is_none() || middle == Middle::Count || first_line.is_some();
        let is_uncertain =
            stated.unit.is_none() && (middle != Middle::Nothing || largest < TINY_FLOW);
        let remark = format!(
            "{}: {}",
            text.name,
            cdf.describe(stated, unit, middle, interpolation)
        );
        if is_uncertain {
            inputs.warn(remark);
        } else if is_inferred {
            inputs.note(remark);
        }
        Ok(cdf)
    }

    fn from_points(points: &[Point], unit: Bytes, interpolation: Interpolation) -> Self {
        let total = points[points.len() - 1].chance;
        let mut corners = Vec::new();
        let mut below = 0.0;
        for point in points {
            let size = point.size * unit.0 as f64;
            if corners.is_empty() || interpolation == Interpolation::Steps {
                corners.push((size, below));
            }
            below = point.chance / total;
            corners.push((size, below));
        }
        Self(corners)
    }

    /// Says how the file was read.
    fn describe(
        &self,
        stated: &Stated,
        unit: Bytes,
        middle: Middle,
        interpolation: Interpolation,
    ) -> String {
        let unit = match (unit.0, stated.unit) {
            (1, _) => "bytes".to_owned(),
            (bytes, None) => format!("packets of {bytes} bytes"),
            (bytes, Some(_)) => format!("units of {bytes} bytes"),
        };
        let between = match interpolation {
            Interpolation::Linear => "uniform between rows",
            Interpolation::Steps => "in steps",
        };
        let count = if middle == Middle::Count {
            " The middle column is a count."
        } else {
            ""
        };
        let advice = if stated.unit.is_none() {
            " Set `unit` to confirm or change that."
        } else {
            ""
        };
        format!(
            "sizes are read as {unit}, {between}, so the mean size is {:.0} bytes.{advice}{count}",
            self.mean()
        )
    }

    pub fn mean(&self) -> f64 {
        self.0
            .windows(2)
            .map(|pair| (pair[1].1 - pair[0].1) * (pair[0].0 + pair[1].0) / 2.0)
            .sum()
    }

    /// For a `chance` from 0 to below 1.
    pub fn quantile(&self, chance: f64) -> f64 {
        let above = self.0.partition_point(|point| point.1 <= chance);
        let (small, low) = self.0[above - 1];
        let (large, high) = self.0[above];
        small + (large - small) * (chance - low) / (high - low)
    }
}

/// Guesses whether sizes are in bytes or in packets, and fails if both are plausible. pFabric's
/// `size 1 probability` is in packets, but others use the same layout for bytes.
fn infer_unit(points: &[Point], middle: Middle, segment: Bytes) -> Result<Bytes, Problem> {
    let smallest = points
        .iter()
        .map(|point| point.size)
        .find(|&size| size > 0.0)
        .unwrap_or(0.0);
    let largest = points[points.len() - 1].size;
    if middle != Middle::Constant || largest * segment.0 as f64 > HUGE_FLOW {
        return Ok(Bytes(1));
    }
    if smallest < FEW_PACKETS {
        return Ok(segment);
    }
    Err(Problem::new(
        format!(
            "sizes from {smallest} to {largest} in three columns could be bytes, or packets as \
             in pFabric"
        ),
        format!(
            "add `unit = \"1B\"` for bytes, or `unit = \"{}B\"` for packets",
            segment.0
        ),
    ))
}

/// Interprets a number that stands alone on the first line. If it is the mean, it shows which
/// interpolation the file assumes. It may also be the number of rows. Otherwise there is a warning
/// or an error.
fn check_first_line(
    number: f64,
    points: &[Point],
    unit: Bytes,
    stated: Option<Interpolation>,
) -> Result<(Interpolation, Option<String>), Problem> {
    let mean = |interpolation| Cdf::from_points(points, Bytes(1), interpolation).mean();
    // The mean may be in the file's unit, or in bytes.
    let distance = |interpolation| {
        let ratio = mean(interpolation) / number;
        (ratio - 1.0).abs().min((ratio * unit.0 as f64 - 1.0).abs())
    };
    let choices = stated.map_or(
        vec![Interpolation::Steps, Interpolation::Linear],
        |stated| vec![stated],
    );
    if let Some(&confirmed) = choices
        .iter()
        .find(|&&choice| distance(choice) <= SAME_MEAN)
    {
        return Ok((confirmed, None));
    }
    if number == points.len() as f64 {
        return Ok((stated.unwrap_or(Interpolation::Linear), None));
    }
    let fault = format!(
        "the first line gives {number}, but the rows' mean is {:.1} as steps and {:.1} if linear",
        mean(Interpolation::Steps),
        mean(Interpolation::Linear)
    );
    if stated.is_some() || distance(Interpolation::Steps) <= NEAR_MEAN {
        return Ok((choices[0], Some(format!("{fault}. The rows are used."))));
    }
    Err(Problem::new(
        fault,
        "correct it; or add its probability, if it is a row; or choose with `interpolation = \
         \"steps\"` or `\"linear\"`",
    ))
}
