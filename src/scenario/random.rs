//! Seeded randomness, with a stream for each purpose: changing the sizes moves no start.

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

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
}

pub(crate) fn stream(seed: Seed, purpose: Purpose) -> ChaCha8Rng {
    let mut generator = ChaCha8Rng::seed_from_u64(seed.0);
    generator.set_stream(purpose as u64);
    generator
}
