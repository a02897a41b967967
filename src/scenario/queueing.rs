//! A link's queue discipline: DropTail, RED, or ECN marking at a fixed threshold as DCTCP uses.

use crate::error::Problem;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Queueing {
    #[default]
    DropTail,
    Red(RedSettings),
    /// Step marking: a packet is marked if it finds this many packets waiting.
    Threshold(u32),
}

/// Random Early Detection (Floyd and Jacobson, 1993).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct RedSettings {
    /// The average queue, in packets, at which drops or marks begin.
    pub min: f64,
    /// The average at which their chance is `max_probability`. It rises to 1 at twice this.
    pub max: f64,
    /// How much each new sample of the queue counts in the average.
    pub weight: f64,
    pub max_probability: f64,
}

impl RedSettings {
    /// The names of [`Self::values`].
    pub const KEYS: [&str; 4] = ["min", "max", "weight", "max_probability"];
    /// Floyd's "RED: Discussions of Setting Parameters", 1997.
    pub const USUAL: Self = Self {
        min: 5.0,
        max: 15.0,
        weight: 0.002,
        max_probability: 0.1,
    };

    /// From the values of [`Self::KEYS`]. `max` is three times `min` unless it is given.
    pub fn new([min, max, weight, max_probability]: [Option<f64>; 4]) -> Result<Self, Problem> {
        let min = min.or(max.map(|max| max / 3.0)).unwrap_or(Self::USUAL.min);
        let red = Self {
            min,
            max: max.unwrap_or(3.0 * min),
            weight: weight.unwrap_or(Self::USUAL.weight),
            max_probability: max_probability.unwrap_or(Self::USUAL.max_probability),
        };
        if !(0.0 < red.min && red.min < red.max && red.max <= 1e9) {
            let cause = format!("RED's thresholds are {} and {} packets", red.min, red.max);
            return Err(Problem::new(
                cause,
                "give a `min` above 0 and a larger `max`; for one threshold, use `ecn_threshold`",
            ));
        }
        for (key, value) in [
            ("weight", red.weight),
            ("max_probability", red.max_probability),
        ] {
            if !(1e-6..=1.0).contains(&value) {
                return Err(Problem::new(
                    format!("RED's `{key}` is {value}"),
                    "give 0.000001 to 1",
                ));
            }
        }
        Ok(red)
    }

    pub fn values(&self) -> [f64; 4] {
        [self.min, self.max, self.weight, self.max_probability]
    }

    /// NS-2 and ns-3 take the probability in this form.
    pub fn inverse_probability(&self) -> f64 {
        1.0 / self.max_probability
    }
}

impl Queueing {
    /// The columns of `links.csv` that hold it.
    pub const COLUMNS: [&str; 5] = [
        "ecn_threshold",
        "red_min",
        "red_max",
        "red_weight",
        "red_max_probability",
    ];

    pub fn threshold(packets: u64) -> Result<Self, Problem> {
        match packets {
            1..=1_000_000_000 => Ok(Self::Threshold(packets as u32)),
            _ => Err(Problem::new(
                format!("a threshold of {packets} packets is out of range"),
                "give 1 to 1000000000",
            )),
        }
    }

    /// The values of [`Self::COLUMNS`].
    pub fn cells(self) -> [Option<f64>; 5] {
        let mut cells = [None; 5];
        match self {
            Self::DropTail => {}
            Self::Threshold(packets) => cells[0] = Some(packets.into()),
            Self::Red(red) => cells[1..].copy_from_slice(&red.values().map(Some)),
        }
        cells
    }

    /// As a key and its value. `None` for DropTail.
    pub fn toml(self) -> Option<String> {
        match self {
            Self::DropTail => None,
            Self::Threshold(packets) => Some(format!("ecn_threshold = {packets}")),
            Self::Red(red) => {
                let entries = RedSettings::KEYS
                    .iter()
                    .zip(red.values())
                    .map(|(key, value)| format!("{key} = {value}"));
                Some(format!(
                    "red = {{ {} }}",
                    entries.collect::<Vec<_>>().join(", ")
                ))
            }
        }
    }
}
