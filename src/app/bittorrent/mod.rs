//! A BitTorrent swarm, after De Vogeleer, Erman and Popescu, "Simulating BitTorrent", 2008.
//!
//! Each peer runs the peer wire protocol: it asks a tracker for neighbours, requests blocks from
//! those that unchoke it, and uploads to four at a time. Blocks are the engine's transfers, and all
//! other messages only take the latency of their route.
//!
//! A scenario's `bittorrent` workload runs through [`app::run`](crate::app::run). Use [`Swarm`] to
//! give its peers a [`PieceSelection`] or a [`PeerSelection`] of your own:
//!
//! ```
//! use flowtruth::app::bittorrent::{Dice, Offer, PieceSelection, Swarm};
//! use flowtruth::{Engine, Scenario};
//!
//! struct Backwards;
//! impl PieceSelection for Backwards {
//!     fn choose(&mut self, offers: &[Offer], _have: usize, _dice: &mut Dice) -> usize {
//!         offers.len() - 1
//!     }
//! }
//!
//! let scenario = Scenario::load("bittorrent")?;
//! let swarm = Swarm::new(&scenario)?.with_piece_selection(|| Box::new(Backwards));
//! let run = swarm.run(&Engine::named("maxmin")?)?;
//! assert!(run.outcomes.figure("download_time_s").unwrap() > 0.0);
//! # Ok::<(), flowtruth::Error>(())
//! ```

mod bitfield;
mod choking;
mod download;
mod exchange;
mod membership;
mod peer_selection;
mod piece_selection;
mod state;
mod statistics;
#[cfg(test)]
mod tests;

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

pub use peer_selection::{Candidate, PeerSelection, TitForTat, Turn};
pub use piece_selection::{InOrder, Offer, PieceSelection, RandomPiece, RarestFirst};

use super::{Run, Session};
use crate::engine::Engine;
use crate::error::{Problem, Result};
use crate::progress::Progress;
use crate::scenario::{self, Application, Scenario};
use crate::units::Seed;

/// A seeded random number generator, for a selection to use.
#[derive(Debug)]
pub struct Dice(ChaCha8Rng);

impl Dice {
    /// One of the numbers from 0 up to but not including `count`, or 0 if there is none.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count.max(1))
    }
}

/// A scenario's swarm, ready to run on any built-in engine.
pub struct Swarm<'a> {
    scenario: &'a Scenario,
    settings: &'a scenario::Swarm,
    seed: Seed,
    /// `None` follows the scenario.
    piece_selection: Option<Box<dyn Fn() -> Box<dyn PieceSelection> + 'a>>,
    peer_selection: Box<dyn Fn() -> Box<dyn PeerSelection> + 'a>,
}

impl<'a> Swarm<'a> {
    /// Fails unless the scenario's workload is `bittorrent`.
    pub fn new(scenario: &'a Scenario) -> Result<Self> {
        if let Some(closed_loop) = scenario.closed_loop()
            && let Application::Swarm(settings) = &closed_loop.application
        {
            return Ok(Self {
                scenario,
                settings,
                seed: closed_loop.seed,
                piece_selection: None,
                peer_selection: Box::new(|| Box::new(TitForTat::default())),
            });
        }
        let remedy = "give it a workload of kind `bittorrent`";
        Err(Problem::new("the scenario has no swarm", remedy).into())
    }

    /// `make` is called once for each peer.
    pub fn with_piece_selection(self, make: impl Fn() -> Box<dyn PieceSelection> + 'a) -> Self {
        Self {
            piece_selection: Some(Box::new(make)),
            ..self
        }
    }

    /// `make` is called once for each peer.
    pub fn with_peer_selection(self, make: impl Fn() -> Box<dyn PeerSelection> + 'a) -> Self {
        Self {
            peer_selection: Box::new(make),
            ..self
        }
    }

    /// Runs until every peer has had the whole file and left, or until `stop_at`.
    pub fn run(&self, engine: &Engine) -> Result<Run> {
        self.run_with_progress(engine, &Progress::hidden())
    }

    pub(super) fn run_with_progress(&self, engine: &Engine, progress: &Progress) -> Result<Run> {
        let mut state = state::State::new(self, Session::new(engine, self.scenario)?);
        while state.step()? {
            progress.set(state.statistics.completed as f64 / self.settings.peers as f64);
        }
        state.finish()
    }
}
