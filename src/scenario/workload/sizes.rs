//! Distributions of flow size. The maths comes from `libm`, so that every platform draws alike.

use libm::{exp, expm1, log, pow};
use rand::{Rng, RngExt};
use rand_distr::{Exp1, StandardNormal};

use super::Context;
use super::cdf::Cdf;
use crate::error::Result;
use crate::input::quantity::Fraction;
use crate::input::settings::{Section, Value};
use crate::scenario::limits;
use crate::units::Bytes;

#[derive(Clone, Debug)]
pub(super) enum Sizes {
    Fixed(Bytes),
    Uniform { min: Bytes, max: Bytes },
    Exponential { mean: f64 },
    LogNormal { mean: f64, sigma: f64 },
    BoundedPareto { min: f64, max: f64, shape: f64 },
    Measured(Cdf),
}

/// The table that describes a distribution.
struct Keys<'a> {
    section: Section<'a>,
    context: &'a Context<'a>,
}

type Reader = fn(&Keys) -> Result<Sizes>;

const KINDS: [(&str, &[&str], Reader); 5] = [
    ("cdf", &["kind", "file", "unit"], |keys| {
        let text = keys.context.files.open(keys.section.require("file", "\"sizes.txt\"")?)?;
        let unit = keys.section.get("unit").map(|_| keys.size("unit")).transpose()?;
        Cdf::read(&text, unit, keys.context.tcp.segment).map(Sizes::Measured)
    }),
    ("uniform", &["kind", "min", "max"], |keys| keys.bounds().map(|(min, max)| Sizes::Uniform { min, max })),
    ("exponential", &["kind", "mean"], |keys| Ok(Sizes::Exponential { mean: keys.size("mean")?.0 as f64 })),
    ("log-normal", &["kind", "mean", "sigma"], |keys| {
        Ok(Sizes::LogNormal { mean: keys.size("mean")?.0 as f64, sigma: keys.exponent("sigma")? })
    }),
    ("pareto", &["kind", "min", "max", "shape"], |keys| {
        let (min, max) = keys.bounds()?;
        Ok(Sizes::BoundedPareto { min: min.0 as f64, max: max.0 as f64, shape: keys.exponent("shape")? })
    }),
];

impl Keys<'_> {
    fn size(&self, key: &str) -> Result<Bytes> {
        self.section.require(key, "\"100kB\"")?.checked(|size| limits::size(size, self.context.tcp))
    }

    fn bounds(&self) -> Result<(Bytes, Bytes)> {
        match (self.size("min")?, self.size("max")?) {
            (min, max) if min < max => Ok((min, max)),
            _ => Err(self.section.require("max", "")?.error("it is not above `min`", "give a larger `max`")),
        }
    }

    fn exponent(&self, key: &str) -> Result<f64> {
        let value = self.section.require(key, "1.2")?;
        match value.quantity::<Fraction>() {
            Ok(Fraction(number)) if (0.01..=20.0).contains(&number) => Ok(number),
            _ => Err(value.error("it is out of range", "write a plain number from 0.01 to 20")),
        }
    }
}

impl Sizes {
    /// Reads a size, or a table that describes a distribution.
    pub fn read(value: Value, context: &Context) -> Result<Self> {
        if !value.is_section() {
            return value.checked(|size| limits::size(size, context.tcp)).map(Self::Fixed);
        }
        let section = value.section()?;
        let kinds = KINDS.map(|(name, keys, read)| (name, (keys, read)));
        let (keys, read) = section.require("kind", "\"exponential\"")?.choice(&kinds)?;
        read(&Keys { section: section.allow(keys)?, context })
    }

    /// The mean, in bytes.
    pub fn mean(&self) -> f64 {
        match *self {
            Self::Fixed(size) => size.0 as f64,
            Self::Measured(ref cdf) => cdf.mean(),
            Self::Uniform { min, max } => (min.0 + max.0) as f64 / 2.0,
            Self::Exponential { mean } | Self::LogNormal { mean, .. } => mean,
            Self::BoundedPareto { min, max, shape } => {
                let span = log(max / min);
                let integral = if shape == 1.0 { span } else { expm1((1.0 - shape) * span) / (1.0 - shape) };
                min * shape * integral / -expm1(-shape * span)
            }
        }
    }

    /// A size in whole bytes, of at least one.
    pub fn draw(&self, random: &mut impl Rng) -> Bytes {
        let size = match *self {
            Self::Fixed(size) => return size,
            Self::Measured(ref cdf) => cdf.quantile(random.random()),
            Self::Uniform { min, max } => return Bytes(random.random_range(min.0..=max.0)),
            Self::Exponential { mean } => mean * random.sample::<f64, _>(Exp1),
            Self::LogNormal { mean, sigma } => {
                mean * exp(sigma * random.sample::<f64, _>(StandardNormal) - sigma * sigma / 2.0)
            }
            Self::BoundedPareto { min, max, shape } => {
                min * pow(1.0 - random.random::<f64>() * (1.0 - pow(min / max, shape)), -1.0 / shape)
            }
        };
        Bytes((size.round() as u64).max(1))
    }
}
