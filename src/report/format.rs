//! Formats numbers and text for people: percentages, times with units, lists and wrapped lines.
//! Files for programs do not use these, and keep every digit.

use std::time::Duration;

pub(crate) use crate::error::count;
use crate::plot::Axis;
pub use crate::plot::trimmed;
use crate::units::Seconds;

const LINE_WIDTH: usize = 100;

/// A fraction as a percentage. Only 0 itself is shown as 0.
pub fn percent(fraction: f64) -> String {
    match (100.0 * fraction).abs() {
        0.0 => "0%".to_owned(),
        ..0.001 => "<0.001%".to_owned(),
        ..0.1 => format!("{:.3}%", 100.0 * fraction),
        ..1000.0 => format!("{:.1}%", 100.0 * fraction),
        _ => format!("{:.0}%", 100.0 * fraction),
    }
}

pub fn signed_percent(fraction: f64) -> String {
    match fraction {
        1e-5.. => format!("+{}", percent(fraction)),
        _ => percent(fraction),
    }
}

/// A number with at least three significant digits.
pub fn rounded(value: f64) -> String {
    match value.abs() {
        // This is 0 with a rounding error.
        ..1e-9 => "0".to_owned(),
        size => format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
    }
}

/// The unit that suits a time, and how many of it make a second.
fn time_unit(seconds: f64) -> (&'static str, f64) {
    match seconds.abs() {
        0.0 | 0.9995.. => ("s", 1.0),
        0.000_999_5.. => ("ms", 1e3),
        _ => ("µs", 1e6),
    }
}

/// A time to three digits, in the unit that suits it.
pub fn time(Seconds(seconds): Seconds) -> String {
    let (unit, scale) = time_unit(seconds);
    format!("{} {unit}", rounded(scale * seconds))
}

/// A time with all its digits, as a setting must be given.
pub fn exact_time(Seconds(seconds): Seconds) -> String {
    let (unit, scale) = time_unit(seconds);
    format!("{} {unit}", trimmed(scale * seconds))
}

/// Such as `a, b and c`.
pub fn listed(items: &[impl AsRef<str>]) -> String {
    match items
        .iter()
        .map(AsRef::as_ref)
        .collect::<Vec<_>>()
        .as_slice()
    {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        few => few.concat(),
    }
}

/// An axis for times in seconds, labelled in the unit that suits the longest.
pub(super) fn time_axis(title: &str, span: [f64; 2]) -> Axis {
    let (unit, _) = time_unit(span[1]);
    let axis = Axis::fitting(&format!("{title} ({unit})"), span);
    match unit {
        "ms" => axis.converted(|time| 1e3 * time, |time| trimmed(1e3 * time)),
        "µs" => axis.converted(|time| 1e6 * time, |time| trimmed(1e6 * time)),
        _ => axis,
    }
}

pub fn run_time(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..1.0 => format!("{} ms", rounded(1000.0 * seconds)),
        seconds => format!("{} s", rounded(seconds)),
    }
}

/// A value with its decimal prefix, such as `1.5 Mb/s`.
pub fn with_prefix(value: f64, unit: &str) -> String {
    let prefixes = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (scale, prefix) = prefixes
        .into_iter()
        .find(|(scale, _)| value >= scale * 0.999_999)
        .unwrap_or((1.0, ""));
    format!("{} {prefix}{unit}", trimmed(value / scale))
}

/// A value with its unit. The end of `name` gives the unit: `_s`, `_bps` or `_bytes`.
pub fn quantity(name: &str, value: f64) -> String {
    let three_digits = || format!("{value:.2e}").parse().unwrap_or(value);
    match name.rsplit('_').next() {
        Some("s") if value < 1e-3 => format!("{} µs", rounded(1e6 * value)),
        Some("s") => format!("{} s", rounded(value)),
        Some("bps") => with_prefix(three_digits(), "b/s"),
        Some("bytes") => with_prefix(three_digits(), "B"),
        _ if name.starts_with("share_") => percent(value),
        _ if value.fract() == 0.0 => value.to_string(),
        _ => rounded(value),
    }
}

/// The name of a measure or a figure in words, without its unit.
pub(super) fn title(name: &str) -> String {
    ["_s", "_bps", "_bytes"]
        .iter()
        .find_map(|unit| name.strip_suffix(unit))
        .unwrap_or(name)
        .replace("slas", "SLAs")
        .replace('_', " ")
}

/// A linear axis from 0 for the values of a named measure, in its unit.
pub(super) fn axis_for(name: &str, values: impl Iterator<Item = f64>) -> Axis {
    let title = title(name);
    let values = values.chain([0.0]);
    match name.rsplit('_').next() {
        Some("s") => Axis::linear(&format!("{title} (s)"), values),
        Some("bps") => Axis::linear(&format!("{title} (Mb/s)"), values)
            .converted(|rate| rate / 1e6, |rate| trimmed(rate / 1e6)),
        _ => Axis::linear(&title, values),
    }
}

/// Parameters with every digit, such as `a = 1, b = 2.5`.
pub fn assignments(values: &[(String, f64)]) -> String {
    let each = values
        .iter()
        .map(|(name, value)| format!("{name} = {value}"));
    each.collect::<Vec<_>>().join(", ")
}

/// A user's name for something, as part of a file's name.
pub fn file_stem(name: &str) -> String {
    let words = name
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    words
        .collect::<Vec<_>>()
        .join("-")
        .chars()
        .take(40)
        .collect()
}

/// A call of flowtruth with these arguments, as a shell would take it.
pub fn command_line(arguments: impl IntoIterator<Item = String>) -> String {
    let quote = |word: String| {
        let plain = !word.is_empty()
            && word
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || "-_./,%=".contains(c));
        if plain {
            word
        } else {
            shlex::try_quote(&word).unwrap_or_default().into_owned()
        }
    };
    std::iter::once("flowtruth".to_owned())
        .chain(arguments.into_iter().map(quote))
        .collect::<Vec<_>>()
        .join(" ")
}

/// Replaces control characters by spaces, so that a user's text cannot break a line or send escape
/// codes to the terminal.
pub fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Wraps text at spaces, to the width of the terminal report.
pub fn wrapped(text: &str) -> String {
    let mut lines = vec![String::new()];
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.is_empty() => line.push_str(word),
            Some(line) if line.len() + word.len() < LINE_WIDTH => line.extend([" ", word]),
            _ => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}
