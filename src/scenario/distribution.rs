//! A setting that is either one value or a random draw: uniform, exponential, log-normal or bounded
//! Pareto.
//!
//! The maths functions come from `libm`, so that every platform draws the same values.

use libm::{exp, expm1, log, pow};
use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal};

use super::limits;
use crate::error::Result;
use crate::input::keys::{Key, Type};
use crate::input::quantity::Fraction;
use crate::input::settings::{Section, Value};
use crate::units::{BitRate, Bytes, Seconds};

/// The range allowed for a log-normal's sigma and a Pareto's shape.
const EXPONENTS: std::ops::RangeInclusive<f64> = 0.01..=20.0;

/// The kind of quantity that a distribution gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    Bytes,
    Count,
    Time,
    Rate,
    Fraction,
}

impl Unit {
    fn read(self, value: Value) -> Result<f64> {
        match self {
            Self::Bytes => match value.quantity::<Bytes>()? {
                Bytes(0) => Err(value.error(
                    "the size is 0, and such a flow never finishes",
                    "give at least 1 byte",
                )),
                size => Ok(size.0 as f64),
            },
            Self::Count => Ok(value.count(limits::MAX_NODES)? as f64),
            Self::Time => Ok(value.checked::<Seconds>(limits::time)?.0),
            Self::Rate => Ok(value.checked::<BitRate>(limits::capacity)?.0),
            Self::Fraction => match value.quantity::<Fraction>()?.0 {
                part @ ..=1.0 => Ok(part),
                _ => Err(value.error("it is above 100%", "give a fraction such as \"25%\"")),
            },
        }
    }

    /// The type of one value, with a small and a large example.
    fn plain(self) -> (Type, [f64; 2]) {
        match self {
            Self::Bytes => (Type::Size, [1e4, 1e6]),
            Self::Count => (Type::COUNT, [2.0, 4.0]),
            Self::Time => (Type::Time, [0.001, 0.01]),
            Self::Rate => (Type::Rate, [1e6, 1e7]),
            Self::Fraction => (Type::Fraction, [0.1, 0.5]),
        }
    }

    /// The keys of one kind of distribution.
    fn keys(self, &(kind, (names, _)): &(&'static str, (&[&'static str], Reader))) -> Vec<Key> {
        let (takes, [small, large]) = self.plain();
        let key = |&name: &&'static str| match name {
            "sigma" => Key::required(
                name,
                Type::Fraction,
                "1.2",
                "The deviation of the logarithm.",
            ),
            "shape" => Key::optional(name, Type::Fraction, "1.2", "Give this or the mean."),
            "mean" if kind == "pareto" => {
                Key::optional(name, takes.clone(), &self.toml(1.2 * small), "")
            }
            "max" => Key::required(name, takes.clone(), &self.toml(large), ""),
            _ => Key::required(name, takes.clone(), &self.toml(small), ""),
        };
        [Key::kind(kind)]
            .into_iter()
            .chain(names.iter().map(key))
            .collect()
    }

    /// Draws one value. Sizes, counts and rates are rounded and are at least 1. Fractions are at
    /// most 1.
    pub fn drawn(self) -> Type {
        let name = match self {
            Self::Bytes => "drawn_size",
            Self::Count => "drawn_count",
            Self::Time => "drawn_time",
            Self::Rate => "drawn_rate",
            Self::Fraction => "drawn_fraction",
        };
        let tables = KINDS.iter().map(|kind| Type::Table(self.keys(kind)));
        Type::AnyOf([self.plain().0].into_iter().chain(tables).collect()).named(name)
    }

    fn toml(self, number: f64) -> String {
        match self {
            Self::Bytes => format!("\"{number}B\""),
            Self::Count | Self::Fraction => number.to_string(),
            Self::Time => format!("\"{number}s\""),
            Self::Rate => format!("\"{number}bps\""),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Fixed(f64),
    Uniform { min: f64, max: f64 },
    Exponential { mean: f64 },
    LogNormal { mean: f64, sigma: f64 },
    BoundedPareto { min: f64, max: f64, shape: f64 },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Distribution {
    shape: Shape,
    unit: Unit,
}

/// The table that describes a distribution.
struct Table<'a> {
    section: Section<'a>,
    unit: Unit,
}

type Reader = fn(&Table) -> Result<Shape>;

const KINDS: [(&str, (&[&str], Reader)); 4] = [
    (
        "uniform",
        (&["min", "max"], |keys| {
            keys.bounds().map(|(min, max)| Shape::Uniform { min, max })
        }),
    ),
    (
        "exponential",
        (&["mean"], |keys| {
            Ok(Shape::Exponential {
                mean: keys.value("mean")?,
            })
        }),
    ),
    (
        "log-normal",
        (&["mean", "sigma"], |keys| {
            Ok(Shape::LogNormal {
                mean: keys.value("mean")?,
                sigma: exponent(keys.section.require("sigma")?)?,
            })
        }),
    ),
    (
        "pareto",
        (&["min", "max", "shape", "mean"], |keys| keys.pareto()),
    ),
];

fn exponent(value: Value) -> Result<f64> {
    match value.quantity::<Fraction>() {
        Ok(Fraction(number)) if EXPONENTS.contains(&number) => Ok(number),
        _ => Err(value.error("it is out of range", "write a plain number from 0.01 to 20")),
    }
}

impl Table<'_> {
    fn value(&self, key: &str) -> Result<f64> {
        self.unit.read(self.section.require(key)?)
    }

    fn bounds(&self) -> Result<(f64, f64)> {
        match (self.value("min")?, self.value("max")?) {
            (min, max) if min < max => Ok((min, max)),
            _ => Err(self
                .section
                .require("max")?
                .error("it is not above `min`", "give a larger `max`")),
        }
    }

    /// Reads a bounded Pareto. If its mean is given, the shape is found by bisection: the mean
    /// falls as the shape rises.
    fn pareto(&self) -> Result<Shape> {
        let (min, max) = self.bounds()?;
        let given = self.section.either("shape", "mean")?;
        if min == 0.0 {
            return Err(self
                .section
                .require("min")?
                .error("it is 0", "give a `min` above 0"));
        }
        let with = |shape| Shape::BoundedPareto { min, max, shape };
        if given.key == "shape" {
            return exponent(given).map(with);
        }
        let mean = self.unit.read(given)?;
        let (mut flat, mut steep) = EXPONENTS.into_inner();
        if !(with(steep).mean()..=with(flat).mean()).contains(&mean) {
            let [least, most] = [steep, flat].map(|shape| format!("{:.3e}", with(shape).mean()));
            return Err(given.error(
                "no Pareto distribution between these bounds has this mean",
                format!("give one from {least} to {most}"),
            ));
        }
        for _ in 0..100 {
            let middle = (flat + steep) / 2.0;
            if with(middle).mean() > mean {
                flat = middle;
            } else {
                steep = middle;
            }
        }
        Ok(with(flat))
    }
}

impl Shape {
    fn mean(self) -> f64 {
        match self {
            Self::Uniform { min, max } => (min + max) / 2.0,
            Self::Fixed(mean) | Self::Exponential { mean } | Self::LogNormal { mean, .. } => mean,
            Self::BoundedPareto { min, max, shape } => {
                let span = log(max / min);
                let integral = if shape == 1.0 {
                    span
                } else {
                    expm1((1.0 - shape) * span) / (1.0 - shape)
                };
                min * shape * integral / -expm1(-shape * span)
            }
        }
    }
}

impl Distribution {
    pub const fn fixed(value: f64, unit: Unit) -> Self {
        Self {
            shape: Shape::Fixed(value),
            unit,
        }
    }

    pub fn kinds() -> impl Iterator<Item = &'static str> {
        KINDS.iter().map(|(name, _)| *name)
    }

    /// Reads a value, or a table that describes a distribution.
    pub fn read(value: Value, unit: Unit) -> Result<Self> {
        if !value.is_section() {
            return Ok(Self::fixed(unit.read(value)?, unit));
        }
        let section = value.section()?;
        let kind = section
            .get("kind")
            .ok_or_else(|| section.lacks("kind", "\"exponential\""))?
            .entry(&KINDS)?;
        let (_, (_, read)) = kind;
        Ok(Self {
            shape: read(&Table {
                section: section.declared(&unit.keys(kind))?,
                unit,
            })?,
            unit,
        })
    }

    /// The distribution in TOML, which [`Self::read`] reads back exactly.
    pub fn toml(&self) -> String {
        let of = |number| self.unit.toml(number);
        match self.shape {
            Shape::Fixed(value) => of(value),
            Shape::Uniform { min, max } => {
                format!(
                    "{{ kind = \"uniform\", min = {}, max = {} }}",
                    of(min),
                    of(max)
                )
            }
            Shape::Exponential { mean } => {
                format!("{{ kind = \"exponential\", mean = {} }}", of(mean))
            }
            Shape::LogNormal { mean, sigma } => {
                format!(
                    "{{ kind = \"log-normal\", mean = {}, sigma = {sigma} }}",
                    of(mean)
                )
            }
            Shape::BoundedPareto { min, max, shape } => {
                format!(
                    "{{ kind = \"pareto\", min = {}, max = {}, shape = {shape} }}",
                    of(min),
                    of(max)
                )
            }
        }
    }

    pub fn mean(&self) -> f64 {
        self.shape.mean()
    }

    /// Sizes and counts are whole and at least 1, rates at least 1 b/s, and fractions at most 1.
    pub fn draw(&self, random: &mut impl Rng) -> f64 {
        let is_whole = matches!(self.unit, Unit::Bytes | Unit::Count);
        let value = match self.shape {
            Shape::Fixed(value) => return value,
            Shape::Uniform { min, max } if is_whole => {
                random.random_range(min as u64..=max as u64) as f64
            }
            Shape::Uniform { min, max } => min + (max - min) * random.random::<f64>(),
            Shape::Exponential { mean } => mean * random.sample::<f64, _>(Exp1),
            Shape::LogNormal { mean, sigma } => {
                mean * exp(sigma * random.sample::<f64, _>(StandardNormal) - sigma * sigma / 2.0)
            }
            Shape::BoundedPareto { min, max, shape } => {
                min * pow(
                    1.0 - random.random::<f64>() * (1.0 - pow(min / max, shape)),
                    -1.0 / shape,
                )
            }
        };
        match self.unit {
            Unit::Bytes | Unit::Count | Unit::Rate => value.round().max(1.0),
            Unit::Fraction => value.min(1.0),
            Unit::Time => value,
        }
    }
}
