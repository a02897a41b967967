//! The bound of `worklist`, against loads summed from scratch and against the full solve.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::equilibrium::Equilibrium;
use super::law::{Conditions, Law, Sender};
use super::path::Path;
use super::simulation::TcpSimulation;
use super::units::*;
use super::{Constants, Slot};
use crate::engine::flow_list;
use crate::scenario::{Scenario, ScenarioFile};
use crate::testing::seeds;
use crate::units::{LinkId, Seed};

/// The bound as `docs/tcp-model.md` states it, in parts of a link's capacity.
const TOLERANCE: f64 = 0.02;
const WHILE_DEFERRED: f64 = 0.1;
/// 1,000 packets at 10 Gb/s, and a little for rounding.
const LONGEST_DEFERRAL: Seconds = Seconds(1.2e-3 + 1e-12);

fn fat_tree(flows: u32, seed: u64) -> Scenario {
    let toml = format!(
        "network = {{ kind = 'fat-tree', k = 4, access = '10Gbps', core = '10Gbps', \
         queue = 500, ecn_threshold = 65 }}\n\
         tcp = {{ variant = 'dctcp', window = 64, initial_window = 10, min_rto = '5ms' }}\n\
         workload = {{ kind = 'poisson', flows = {flows}, load = 0.5, \
         size = {{ kind = 'web-search' }} }}"
    );
    let file = ScenarioFile::from_toml("s.toml", &toml);
    file.resolve(Some(Seed(seed))).unwrap()
}

/// A link that has been out of balance, and not solved, since some time.
#[derive(Clone, Copy)]
struct Unbalanced {
    since: Instant,
    /// Its mean round trip, which changes whenever it is solved.
    solved_with: Seconds,
}

/// An equilibrium whose flows come, change and go at random.
struct Churn {
    law: Law,
    equilibrium: Equilibrium,
    paths: Vec<Path>,
    senders: Vec<Option<Sender>>,
    unbalanced: Vec<Option<Unbalanced>>,
    /// How often a link was seen out of balance.
    deferrals: u32,
}

impl Churn {
    fn new(scenario: &Scenario) -> Self {
        let law = Law::new(scenario.tcp(), Constants::FITTED);
        let flows = scenario.flows().iter();
        Self {
            law,
            equilibrium: Equilibrium::new(scenario, law),
            paths: flows
                .map(|flow| Path::new(scenario, &flow.routes))
                .collect(),
            senders: vec![None; scenario.flows().len()],
            unbalanced: vec![None; scenario.network().links().len()],
            deferrals: 0,
        }
    }

    /// Gives a flow a window, or with `None` removes it. Odd flows are steady.
    fn change(&mut self, flow: usize, window: Option<Packets>) {
        let slot = flow as Slot;
        if !self.equilibrium.has(slot) {
            self.equilibrium.join(slot, &self.paths[flow]);
        }
        self.senders[flow] = window.map(|window| Sender {
            window,
            ..Sender::default()
        });
        match self.senders[flow] {
            Some(sender) => self
                .equilibrium
                .set_sender(slot, sender, flow.is_multiple_of(2)),
            None => self.equilibrium.leave(slot),
        }
    }

    /// Each link's load. It uses none of the running sums.
    fn loads(&self) -> Vec<f64> {
        let mut loads = vec![0.0; self.unbalanced.len()];
        for (path, sender) in self.paths.iter().zip(&self.senders) {
            let Some(sender) = *sender else { continue };
            let mut at = Conditions {
                sender,
                round_trip: path.bare_round_trip,
                ..Conditions::default()
            };
            for hop in &path.hops {
                at = self
                    .law
                    .add(at, hop, self.equilibrium.link(hop.link).met_by(hop), 1.0);
            }
            for hop in &path.hops {
                loads[hop.link.index()] += hop.load(self.law.rate(&at).packets);
            }
        }
        loads
    }

    /// The sum of the relative differences in the flows' rates.
    fn distance(&self, other: &Self) -> f64 {
        let rate = |of: &Self, slot| of.equilibrium.rate(slot).packets;
        (0..self.paths.len() as Slot)
            .filter(|&slot| self.equilibrium.has(slot))
            .map(|slot| (rate(self, slot) / rate(other, slot) - 1.0).abs())
            .sum()
    }

    /// Settles, and holds every link to the bound. Gives the time of the next settling.
    fn settle(&mut self, now: Instant) -> Instant {
        let next = self.equilibrium.settle(now);
        for (id, load) in (0..).zip(self.loads()) {
            let link = self.equilibrium.link(LinkId(id));
            let has_queue = link.met_by_data.delay > Seconds::ZERO;
            let error = if has_queue {
                (load - 1.0).abs()
            } else {
                load - 1.0
            };
            let seen = &mut self.unbalanced[id as usize];
            // A link that carries only trains is never solved.
            if link.steady_users == 0 || error <= TOLERANCE + 1e-9 {
                *seen = None;
                continue;
            }
            seen.take_if(|seen| seen.solved_with.0.total_cmp(&link.round_trip.0).is_ne());
            let first = seen.get_or_insert(Unbalanced {
                since: now,
                solved_with: link.round_trip,
            });
            assert!(error <= WHILE_DEFERRED + 1e-9, "link {id}: {error}");
            assert!(next <= first.since + LONGEST_DEFERRAL, "link {id}");
            self.deferrals += 1;
        }
        next
    }
}

#[test]
fn deferred_links_keep_to_their_bound_and_end_at_the_full_solution() {
    let mut by_deferring = 0.0;
    let mut by_history = 0.0;
    for seed in seeds(20) {
        let scenario = fat_tree(40, seed);
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut deferring = Churn::new(&scenario);
        let mut full = Churn::new(&scenario);
        full.equilibrium.defer_nothing();
        let mut now = Instant(0.0);
        let mut next = Instant::NEVER;
        for _ in 0..300 {
            now = now + Seconds(random.random_range(0.0..2e-4));
            while next < now {
                next = deferring.settle(next);
            }
            let flow = random.random_range(0..40);
            let window = Packets(random.random_range(2.0..64.0));
            let window = random.random_bool(0.7).then_some(window);
            deferring.change(flow, window);
            full.change(flow, window);
            next = deferring.settle(now);
            assert_eq!(full.settle(now), Instant::NEVER);
        }
        assert!(
            deferring.deferrals > 0 && full.deferrals == 0,
            "seed {seed}"
        );

        while next < Instant::NEVER {
            assert!(next <= now + LONGEST_DEFERRAL, "seed {seed}");
            next = deferring.settle(next);
        }
        assert!(
            deferring.unbalanced.iter().all(Option::is_none),
            "seed {seed}"
        );

        // Many solutions are within the tolerances, so even a full one depends on its history.
        let mut fresh = Churn::new(&scenario);
        fresh.equilibrium.defer_nothing();
        for (flow, sender) in full.senders.iter().enumerate() {
            fresh.change(flow, sender.map(|sender| sender.window));
        }
        fresh.settle(now);
        by_deferring += deferring.distance(&full);
        by_history += fresh.distance(&full);
    }
    assert!(
        by_deferring < by_history,
        "{by_deferring} against {by_history}"
    );
}

#[test]
fn deferring_hardly_moves_the_mean_time() {
    let total_time = |defers: bool| {
        let times = (0..4).flat_map(|seed| {
            let scenario = fat_tree(800, seed);
            let mut simulation = TcpSimulation::new(&scenario, Constants::FITTED);
            if !defers {
                simulation.equilibrium.defer_nothing();
            }
            flow_list::times(&mut simulation, &scenario)
        });
        times.map(|time| time.unwrap().0).sum::<f64>()
    };
    let ratio = total_time(true) / total_time(false);
    assert!(ratio != 1.0 && (ratio - 1.0).abs() < TOLERANCE, "{ratio}");
}
