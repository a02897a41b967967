//! The `[network]` table: its kinds, and the keys that they share.

use rand::{Rng, RngExt};

use super::file::Files;
use super::graph::{generators, gt_itm, links};
use super::{Network, limits, star};
use crate::error::{Problem, Result};
use crate::input::settings::Section;
use crate::units::{Instant, Seconds, Seed};

const DEFAULT_DELAY: Seconds = Seconds(0.002);
const DEFAULT_QUEUE: u32 = 50;

type Reader = fn(Section, &Context) -> Result<Network>;

const KINDS: [(&str, Reader); 6] = [
    ("star", star::read),
    ("graph", links::read),
    ("gt-itm", gt_itm::read),
    ("dumbbell", generators::dumbbell),
    ("parking-lot", generators::parking_lot),
    ("transit-stub", generators::transit_stub),
];

pub(super) struct Context<'a> {
    pub files: &'a Files<'a>,
    pub seed: Seed,
}

pub(super) fn read(section: Section, context: &Context) -> Result<Network> {
    if let Some(links) = section.get("links").filter(|_| section.get("kind").is_none()) {
        return Err(links.error(
            "without a `kind` the network is a star, which has no `links`",
            "add `kind = \"graph\"`",
        ));
    }
    section.or("kind", star::read as Reader, |kind| kind.choice(&KINDS))?(section, context)
}

/// The delay of an access link.
pub(super) fn read_delay(section: Section) -> Result<Seconds> {
    section.or("delay", DEFAULT_DELAY, |value| value.checked(limits::time))
}

/// A delay from `least` to `least + spread`, in whole nanoseconds.
pub(super) fn draw_delay(least: Seconds, spread: Seconds, random: &mut impl Rng) -> Result<Seconds, Problem> {
    limits::time(Seconds(Instant((least + spread * random.random::<f64>()).0).to_nanosecond().0))
}

pub(super) fn read_queue(section: Section) -> Result<u32> {
    section.or("queue", DEFAULT_QUEUE, |value| {
        limits::queue(value.whole(0..=u64::from(u32::MAX))?).map_err(|problem| value.place(problem))
    })
}
