//! Reads a study's `published`: figures from a paper, to be shown beside ours.
//!
//! The ending of a figure's name gives its unit, as in `truth_mean_s`. Any other figure is a
//! fraction.

use std::path::{Path, PathBuf};

use crate::error::{Problem, Result, quoted};
use crate::input::keys::{Key, Type};
use crate::input::quantity::{Fraction, Quantity};
use crate::input::settings::{Document, Section, Value};
use crate::input::text::Text;
use crate::report::study::{Metric, Published, PublishedRow, PublishedValue};
use crate::scenario::bundled;
use crate::units::{BitRate, Bytes, Seconds};

pub(super) fn keys() -> Vec<Key> {
    let example = "[{ point = \"tiny\", model = \"maxmin\", mean_error = \"-9%\" }]";
    vec![
        Key::required("source", Type::Text, "\"Author, Title, year\"", ""),
        Key::required("figures", Type::Table(row_keys()).list(), example, ""),
    ]
}

fn row_keys() -> Vec<Key> {
    let own = [
        Key::required("point", Type::Text, "\"tiny\"", ""),
        Key::required("model", Type::Text, "\"maxmin\"", ""),
        Key::optional("table", Type::Text, "\"Table 1\"", "Groups the rows."),
        Key::optional("note", Type::Text, "\"A remark.\"", ""),
    ];
    let figure = |figure: &Metric| {
        let example = match figure.name().rsplit('_').next() {
            Some("s") => "\"1.5s\"",
            Some("bps") => "\"9Mbps\"",
            Some("bytes") => "\"2kB\"",
            _ => "\"12% ±1%\"",
        };
        Key::optional(
            figure.name(),
            Type::AnyOf(vec![Type::Text, Type::Fraction]),
            example,
            "",
        )
    };
    own.into_iter()
        .chain(Metric::all().iter().map(figure))
        .collect()
}

/// Reads a table, or the file that `value` names: beside the study, or else among the bundled
/// papers.
pub(super) fn read(
    value: Value,
    folder: Option<&Path>,
    points: &[&str],
    files: &mut Vec<PathBuf>,
) -> Result<Published> {
    if value.is_section() {
        return read_table(value.section()?, points);
    }
    let name = value.string()?;
    let bundled = bundled::reference_data().get_file(format!("papers/{name}.toml"));
    let beside = folder
        .map(|folder| folder.join(name))
        .filter(|path| path.is_file());
    let text = match (beside, bundled) {
        (Some(path), _) => Text::read(files.push_mut(path))?,
        (None, Some(file)) => Text::decode(name, file.contents().to_vec())?,
        (None, None) => {
            return Err(value.error(
                format!("there is no file {}", quoted(name)),
                "give a path relative to the study",
            ));
        }
    };
    // A user's copy of a bundled study may have fewer points than the paper. So the points of a
    // bundled paper are not checked.
    let points = if text.name == name && bundled.is_some() {
        &[]
    } else {
        points
    };
    read_table(Document::parse(&text)?.root(), points)
}

/// Each figure must name one of `points`, unless there are none.
fn read_table(section: Section, points: &[&str]) -> Result<Published> {
    section.declared(&keys())?;
    let source = section.require("source")?.string()?.to_owned();
    let figures = Metric::all();
    let row_keys = row_keys();
    let row = |item: Value| {
        let row = item.section()?.declared(&row_keys)?;
        let point = row.require("point")?;
        if !points.is_empty() && !points.contains(&point.shown().as_str()) {
            return Err(point.place(Problem::unknown("point", &point.shown(), points)));
        }
        let values = row.values().into_iter().filter_map(|value| {
            figures
                .iter()
                .find(|figure| figure.name() == value.key)
                .map(|figure| read_value(figure, value))
        });
        Ok(PublishedRow {
            point: point.shown(),
            model: row.require("model")?.string()?.to_owned(),
            table: row.get("table").map(Value::shown).unwrap_or_default(),
            note: row.get("note").map(Value::shown).unwrap_or_default(),
            values: values.collect::<Result<_>>()?,
        })
    };
    let rows = section.require("figures")?;
    Ok(Published {
        source,
        rows: rows.items()?.into_iter().map(row).collect::<Result<_>>()?,
    })
}

/// Reads a figure such as `-2.8%`, `96.062s` or `9.6% ±0.6%`.
fn read_value(figure: &Metric, value: Value) -> Result<PublishedValue> {
    let text = value.shown();
    let number = |text: &str| {
        let (sign, digits) = text
            .trim()
            .strip_prefix('-')
            .map_or((1.0, text), |digits| (-1.0, digits));
        let parsed = match figure.name().rsplit('_').next() {
            Some("s") => Seconds::parse(digits).map(|time| time.0),
            Some("bps") => BitRate::parse(digits).map(|rate| rate.0),
            Some("bytes") => Bytes::parse(digits).map(|size| size.0 as f64),
            _ => Fraction::parse(digits).map(|part| part.0),
        };
        parsed
            .map(|magnitude| sign * magnitude)
            .map_err(|problem| value.place(problem))
    };
    let (middle, spread) = text
        .split_once('±')
        .map_or((text.as_str(), None), |(middle, spread)| {
            (middle, Some(spread))
        });
    Ok(PublishedValue {
        figure: figure.clone(),
        value: number(middle)?,
        plus_minus: spread.map(number).transpose()?,
        text: text.clone(),
    })
}
