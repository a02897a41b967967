//! Solves one link: finds the place on its curve at which its flows just fit, with all other links
//! as they are. It costs a few passes over the link's flows.

use super::curve::Position;
use super::law::{Conditions, Congestion, Law};
use super::link::{Link, VISITS_THAT_MOVE_THE_MIX};
use super::path::Hop;
use super::root;
use super::sawtooth::Sawtooth;
use super::units::*;

/// Two queues that hold each other's ACKs can swing for ever, as they do at packet level. After
/// this many visits to a link in one settling, its ACKs keep the delay and loss that they have.
const VISITS_THAT_MOVE_ACKS: u32 = 50;
/// When two links carry the same flows, the solver converges slowly. So double the step after this
/// many increases in a row.
const RISES_BEFORE_LARGE_STEPS: u32 = 3;
/// Large steps can oscillate, so alternate this many visits with them and as many without.
const VISITS_WITH_LARGE_STEPS: u32 = 100;

impl Link {
    /// `users` are its flows, without what they meet here.
    pub fn balance(&mut self, users: &mut Vec<(Conditions, Hop)>, law: &Law) {
        let holds_acks = self.visits >= VISITS_THAT_MOVE_ACKS;
        if holds_acks {
            users.retain(|(_, hop)| hop.carries_data);
        }
        let held_load = if holds_acks {
            self.demand.load_of_acks
        } else {
            0.0
        };
        let spare_capacity = |met: Congestion| {
            let loads = users.iter().map(|(rest, hop)| {
                let load = hop.load(law.packet_rate(&law.add(*rest, hop, met, 1.0)));
                if hop.carries_data {
                    load
                } else {
                    load * (1.0 - met.loss)
                }
            });
            1.0 / (held_load * (1.0 - met.loss) + loads.sum::<f64>()) - 1.0
        };
        if self.steady_users == 0 || self.demand.load <= 0.0 {
            self.position = Position::default();
            self.met_by_data = Congestion::default();
        } else {
            self.update_mix();
            let found = self.search(spare_capacity);
            self.position = self.step_towards(found);
            self.met_by_data = self.curve.at(self.position, self.drain);
        }
        if !holds_acks {
            self.met_by_acks = self.met_by_data;
        }
        self.sawtooth = Sawtooth::of(
            users,
            self.drain * self.met_by_data.delay,
            self.met_by_data,
            law,
        );
    }

    fn update_mix(&mut self) {
        if self.visits < VISITS_THAT_MOVE_THE_MIX || self.drain == PacketRate::ZERO {
            self.drain = self.demand.packets * (1.0 / self.demand.load);
            if let Some(queue) = self
                .curve
                .only_fills(0)
                .filter(|_| self.position.segment == 0)
            {
                self.position.along = (self.drain * self.met_by_data.delay / queue).min(1.0);
            }
        }
    }

    /// Looks along the present segment, and goes on to the next or the one before from either end.
    fn search(&self, spare_capacity: impl Fn(Congestion) -> f64) -> Position {
        let Position {
            mut segment,
            mut along,
        } = self.position;
        loop {
            let slope = match self.curve.only_fills(segment) {
                Some(queue) => queue / self.drain / self.round_trip,
                None => 1.5 / along.max(0.05),
            };
            let spare_at =
                |along| spare_capacity(self.curve.at(Position { segment, along }, self.drain));
            along = root::find(spare_at, along, slope, 1.0, self.tolerance(segment) / 4.0);
            if along == 1.0
                && segment >= self.position.segment
                && segment + 1 < self.curve.segments()
            {
                segment += 1;
                along = 0.0;
            } else if along == 0.0 && segment <= self.position.segment && segment > 0 {
                segment -= 1;
                along = 1.0;
            } else {
                return Position { segment, along };
            }
        }
    }

    fn step_towards(&mut self, found: Position) -> Position {
        self.rises = if found > self.position && self.visits > 0 {
            self.rises + 1
        } else {
            0
        };
        let allows_large_steps = (self.visits / VISITS_WITH_LARGE_STEPS).is_multiple_of(2);
        if self.rises <= RISES_BEFORE_LARGE_STEPS
            || !allows_large_steps
            || found.segment != self.position.segment
        {
            return found;
        }
        let factor = f64::from(1 << (self.rises - RISES_BEFORE_LARGE_STEPS).min(20));
        let along = self.position.along + factor * (found.along - self.position.along);
        Position {
            along: along.min(1.0),
            ..found
        }
    }
}
