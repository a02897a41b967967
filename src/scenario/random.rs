//! Seeded random numbers. Each purpose has its own ChaCha8 stream, so that a change to the flows'
//! sizes, for example, does not change their start times.

use rand::rngs::ChaCha8Rng;
use rand::{Rng, RngExt, SeedableRng};

use crate::units::Seed;

/// The numbers select streams, so changing one changes every workload.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Capacities = 1,
    Ends = 2,
    Starts = 3,
    Sizes = 4,
    Nudges = 5,
    Topology = 6,
    Settings = 7,
    Search = 8,
    Classes = 9,
    Choices = 10,
    Responses = 11,
    Peers = 12,
}

/// A separate part of a stream for one member, such as a host. Its draws then do not depend on how
/// many the other members make.
pub(crate) fn stream_of(seed: Seed, purpose: Purpose, member: usize) -> ChaCha8Rng {
    let mut generator = stream(seed, purpose);
    generator.set_word_pos((member as u128) << 40);
    generator
}

pub(crate) fn stream(seed: Seed, purpose: Purpose) -> ChaCha8Rng {
    let mut generator = ChaCha8Rng::seed_from_u64(seed.0);
    generator.set_stream(purpose as u64);
    generator
}

/// Draws one of `items`, with its share as the probability. If the shares sum to less than 1, the
/// rest is the probability of `None`.
pub(super) fn by_share<'a, T>(
    items: &'a [T],
    share: fn(&T) -> f64,
    random: &mut impl Rng,
) -> Option<&'a T> {
    let mut left = random.random::<f64>();
    items.iter().find(|item| {
        left -= share(item);
        left < 0.0
    })
}
