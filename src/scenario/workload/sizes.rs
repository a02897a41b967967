//! The `size` key of a workload: a fixed size, a standard distribution, or a measured CDF from a
//! file or built in.

use rand::{Rng, RngExt};

use super::cdf::{Cdf, Interpolation, Stated};
use super::context::Context;
use super::usual_sizes::{Points, USUAL_SIZES};
use crate::error::Result;
use crate::input::keys::{Key, Type};
use crate::input::settings::{Section, Value};
use crate::scenario::distribution::{Distribution, Unit};
use crate::units::Bytes;

#[derive(Clone, Debug)]
pub(super) enum Sizes {
    Formula(Distribution),
    Measured(Cdf),
}

/// Where a table's `kind` says that the sizes come from.
#[derive(Clone, Copy)]
enum Kind {
    Formula,
    File,
    BuiltIn(&'static str, Points),
}

fn kinds() -> Vec<(&'static str, Kind)> {
    Distribution::kinds()
        .map(|name| (name, Kind::Formula))
        .chain([("cdf", Kind::File)])
        .chain(USUAL_SIZES.map(|(name, points)| (name, Kind::BuiltIn(name, points))))
        .collect()
}

fn read_size(value: Value, context: &Context) -> Result<Bytes> {
    value.checked(|size| context.tcp.check_size(size))
}

fn read_cdf(section: Section, context: &Context) -> Result<Cdf> {
    let file = section.declared(&cdf_keys())?.require("file")?;
    let text = context.inputs.open(file)?;
    let stated = Stated {
        unit: section.optional("unit", |value| read_size(value, context))?,
        interpolation: section
            .optional("interpolation", |value| value.choice(&Interpolation::NAMES))?,
        segment: context.tcp.segment,
    };
    Cdf::read(&text, &stated, context.inputs)
}

fn cdf_keys() -> Vec<Key> {
    vec![
        Key::kind("cdf"),
        Key::required(
            "file",
            Type::Text,
            "\"sizes.txt\"",
            "Sizes, each with its cumulative probability.",
        ),
        Key::optional(
            "unit",
            Type::Size,
            "\"1kB\"",
            "What a size of 1 in the file stands for.",
        ),
        Key::optional(
            "interpolation",
            Type::choice(&Interpolation::NAMES),
            "\"steps\"",
            "Whether sizes between two rows occur. By default they do, unless a stated mean \
             shows steps.",
        ),
    ]
}

impl Sizes {
    pub fn key() -> Key {
        let mut forms = vec![Unit::Bytes.drawn(), Type::Table(cdf_keys())];
        forms.extend(USUAL_SIZES.map(|(name, _)| Type::Table(vec![Key::kind(name)])));
        let takes = Type::AnyOf(forms).named("flow_size");
        Key::required("size", takes, "\"100kB\"", "Of each flow.")
    }

    /// Reads a size, or a table that describes a distribution.
    pub fn read(value: Value, context: &Context) -> Result<Self> {
        let Ok(section) = value.section() else {
            let size = read_size(value, context)?.0 as f64;
            return Ok(Self::Formula(Distribution::fixed(size, Unit::Bytes)));
        };
        // Without a `kind`, the reader of distributions asks for one.
        match section.or("kind", Kind::Formula, |kind| kind.choice(&kinds()))? {
            Kind::Formula => Distribution::read(value, Unit::Bytes).map(Self::Formula),
            Kind::File => read_cdf(section, context).map(Self::Measured),
            Kind::BuiltIn(name, points) => {
                section.declared(&[Key::kind(name)])?;
                Ok(Self::Measured(Cdf(points.to_vec())))
            }
        }
    }

    /// The mean, in bytes.
    pub fn mean(&self) -> f64 {
        match self {
            Self::Formula(distribution) => distribution.mean(),
            Self::Measured(cdf) => cdf.mean(),
        }
    }

    /// A size in whole bytes, of at least one.
    pub fn draw(&self, random: &mut impl Rng) -> Bytes {
        Bytes(match self {
            Self::Formula(distribution) => distribution.draw(random) as u64,
            Self::Measured(cdf) => (cdf.quantile(random.random()).round() as u64).max(1),
        })
    }
}
