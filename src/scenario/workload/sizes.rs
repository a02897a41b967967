//! The sizes of flows: from a formula, or from a measured table.

use rand::{Rng, RngExt};

use super::Context;
use super::cdf::Cdf;
use crate::error::Result;
use crate::input::settings::Value;
use crate::scenario::distribution::{Distribution, Unit};
use crate::scenario::limits;
use crate::units::Bytes;

#[derive(Clone, Debug)]
pub(super) enum Sizes {
    Formula(Distribution),
    Measured(Cdf),
}

impl Sizes {
    /// Reads a size, or a table that describes a distribution.
    pub fn read(value: Value, context: &Context) -> Result<Self> {
        let size = |value: Value| value.checked(|size| limits::size(size, context.tcp));
        let Ok(section) = value.section() else {
            return size(value).map(|size| Self::Formula(Distribution::fixed(size.0 as f64, Unit::Bytes)));
        };
        if section.get("kind").is_none_or(|kind| kind.shown() != "cdf") {
            return Distribution::read(value, Unit::Bytes).map(Self::Formula);
        }
        let text = context
            .files
            .open(section.allow(&["kind", "file", "unit"])?.require("file", "\"sizes.txt\"")?)?;
        Cdf::read(&text, section.get("unit").map(size).transpose()?, context.tcp.segment).map(Self::Measured)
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
