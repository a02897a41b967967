//! Whether this machine can keep up with a scenario, judged from a run of the flow model `tcp`.

use super::NAME;
use super::machine::Machine;
use super::settings::{stretch_line, stretched};
use crate::engine::Engine;
use crate::error::{Problem, Result};
use crate::scenario::Scenario;
use crate::units::{Instant, Seconds};

/// The part of a core that the busiest moment may need. Bursts need the rest.
const MOST_LOAD: f64 = 0.8;
/// A process wakes some tens of microseconds late, which must be small beside a round trip.
const SHORTEST_ROUND_TRIP: Seconds = Seconds(1e-3);
/// A stretch that we suggest leaves this much room beyond the least that would do.
const MARGIN: f64 = 3.0;
const LONGEST_RUN: Seconds = Seconds(3600.0);

/// What a run will take, in real time.
pub(super) struct Estimate {
    /// The time during which any flow is open. The child skips the rest.
    pub duration: Seconds,
    /// Data packets a second, at the busiest moment.
    peak_rate: f64,
    most_open_flows: u64,
    shortest_round_trip: Seconds,
}

impl Estimate {
    /// Each flow is taken to send evenly from its start to its finish.
    pub fn of(scenario: &Scenario) -> Result<Self> {
        let tcp = scenario.tcp();
        let network = scenario.network();
        let records = Engine::named("tcp")?.run(scenario)?;
        let stop = scenario.stop_at().unwrap_or(Instant::NEVER);
        let mut changes = Vec::new();
        let mut unfinished_rates = vec![0.0; network.links().len()];
        let mut shortest = Seconds::FOREVER;
        for (flow, row) in scenario.flows_by_id().into_iter().zip(records.rows()) {
            if flow.start >= stop {
                continue;
            }
            let round_trip = flow.base_round_trip(network, tcp);
            shortest = Seconds(shortest.0.min(round_trip.0));
            let end = row.finish().unwrap_or(stop);
            let mut rate = tcp.packets(flow.bytes) as f64 / (end - flow.start).0;
            if row.finish().is_none() {
                // How far it came is not known. It had no more than its window allows, nor than
                // other such flows leave of its links.
                rate = rate.min(f64::from(tcp.window) / round_trip.0);
                for link in flow.route() {
                    let capacity = network.links()[link.index()].capacity;
                    let all = capacity.0 / tcp.packet_size().bits().0;
                    rate = rate.min(all - unfinished_rates[link.index()]);
                }
                for link in flow.route() {
                    unfinished_rates[link.index()] += rate;
                }
            }
            changes.extend([(flow.start, 1, rate), (end, -1, -rate)]);
        }
        changes.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));

        let mut duration = Seconds(0.0);
        let mut before = Instant(0.0);
        let mut open: i64 = 0;
        let mut most_open = 0;
        let mut rate = 0.0;
        let mut peak_rate: f64 = 0.0;
        for (time, opened, added) in changes {
            if open > 0 {
                duration += time - before;
            }
            before = time;
            open += opened;
            most_open = most_open.max(open);
            rate += added;
            peak_rate = peak_rate.max(rate);
        }
        Ok(Self {
            duration: stretched(duration, scenario),
            peak_rate: peak_rate / f64::from(scenario.linux().stretch),
            most_open_flows: most_open as u64,
            shortest_round_trip: stretched(shortest, scenario),
        })
    }

    pub fn check(&self, machine: &Machine, scenario: &Scenario) -> Result<(), Problem> {
        let refusal = |cause: String, remedy: String| {
            let cause = format!("`{NAME}` runs in real time, and {cause}");
            Err(Problem::new(cause, remedy))
        };
        let most_rate = MOST_LOAD / machine.time_per_packet.0;
        let too_busy = self.peak_rate / most_rate;
        let too_quick = SHORTEST_ROUND_TRIP.0 / self.shortest_round_trip.0;
        if too_busy.max(too_quick) > 1.0 {
            let cause = match too_busy > too_quick {
                true => format!(
                    "this scenario would send about {:.0} packets a second, where this machine \
                     carries {most_rate:.0}",
                    self.peak_rate
                ),
                false => format!(
                    "cannot keep to a round trip of {:.0} us",
                    self.shortest_round_trip.0 * 1e6
                ),
            };
            let stretch = f64::from(scenario.linux().stretch);
            let better = (MARGIN * too_busy.max(too_quick) * stretch).ceil();
            let remedy = format!(
                "slow it down with {}. Each run then takes about {:.0} s",
                stretch_line(better as u32),
                (self.duration.0 * better / stretch).ceil()
            );
            return refusal(cause, remedy);
        }
        if self.duration > LONGEST_RUN {
            return refusal(
                format!("each run would take about {:.0} s", self.duration.0),
                "shorten the scenario to an hour, with `stop_at` or fewer flows".to_owned(),
            );
        }
        // A flow has a socket at each end.
        if 2 * self.most_open_flows > machine.kernel.most_open_files {
            return refusal(
                format!("needs sockets for {} flows at once", self.most_open_flows),
                "raise the limit on open files, which `ulimit -Hn` shows".to_owned(),
            );
        }
        Ok(())
    }
}
