//! The keys and readers that several kinds of network share: queue limits, access delays and node
//! names.

use rand::{Rng, RngExt};

use crate::error::{Problem, Result};
use crate::input::keys::{Key, Type};
use crate::input::settings::{Section, Value};
use crate::scenario::limits;
use crate::units::{Instant, Seconds};

const DEFAULT_DELAY: Seconds = Seconds(0.002);
const DEFAULT_QUEUE: u32 = 50;

/// The keys of every kind.
pub(super) fn keys() -> Vec<Key> {
    vec![Key::optional(
        "queue",
        Type::Whole(2),
        "8",
        "NS-2's queue limit, in packets.",
    )]
}

pub(super) fn delay_keys() -> Vec<Key> {
    vec![
        Key::optional(
            "delay",
            Type::Time,
            "\"5ms\"",
            "Of each access link, each way.",
        ),
        Key::optional(
            "delay_spread",
            Type::Time,
            "\"1ms\"",
            "Each access link adds a draw of up to this.",
        ),
    ]
}

/// The delay of an access link.
pub(super) fn read_delay(section: Section) -> Result<Seconds> {
    section.or("delay", DEFAULT_DELAY, |value| value.checked(limits::time))
}

/// A delay from `least` to `least + spread`, in whole nanoseconds.
pub(super) fn draw_delay(
    least: Seconds,
    spread: Seconds,
    random: &mut impl Rng,
) -> Result<Seconds, Problem> {
    limits::time(Seconds(
        Instant((least + spread * random.random::<f64>()).0)
            .to_nanosecond()
            .0,
    ))
}

pub(super) fn read_queue(section: Section) -> Result<u32> {
    section.or("queue", DEFAULT_QUEUE, |value| {
        limits::queue(value.whole(0..=u64::from(u32::MAX))?).map_err(|problem| value.place(problem))
    })
}

/// The type of a key that names a node: text, or a number.
pub(super) fn node_type() -> Type {
    Type::AnyOf(vec![Type::Text, Type::Whole(0)])
}

/// Reads a value of [`node_type`] as a name.
pub(super) fn read_node_name(value: Value) -> Result<String> {
    if let Ok(name) = value.string() {
        return Ok(name.to_owned());
    }
    let number = value.whole(0..=u64::MAX).map_err(|_| {
        value.error(
            "it does not name a node",
            "write a node's name in quotes, or its number",
        )
    })?;
    Ok(number.to_string())
}
