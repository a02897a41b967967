//! What each link has done in a run.

use super::{Links, Moment};
use crate::records::LinkUsage;
use crate::units::Seconds;

impl Links {
    /// What each link has done up to now, in a run that has lasted for `duration`.
    pub fn usage(&self, duration: Seconds) -> Vec<LinkUsage> {
        let mut sent: Vec<(u64, u64)> = self
            .transmitters
            .iter()
            .map(|link| (link.accepted, link.bytes))
            .collect();
        // Packets that still wait have been accepted, but not sent.
        for event in self.calendar.pending() {
            let start = Moment {
                time: event.key.scheduled - 1,
                scheduled: event.parent_scheduled,
            };
            if start.is_after(self.now) {
                sent[event.link()].0 -= 1;
                sent[event.link()].1 -= event.segment.size().0;
            }
        }
        let usage = self.transmitters.iter().zip(&self.queues).zip(sent).map(
            |((transmitter, queue), (sent, bytes))| {
                let busy = 8.0 * bytes as f64 / transmitter.capacity.0;
                LinkUsage {
                    // The last packet counts whole, even if the run ends while it is being sent.
                    utilisation: if busy > 0.0 {
                        (busy / duration.0).min(1.0)
                    } else {
                        0.0
                    },
                    sent,
                    drops: queue.drops,
                    marks: queue.marks,
                    peak_queue: queue.peak,
                }
            },
        );
        usage.collect()
    }
}
