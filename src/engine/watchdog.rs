//! Ends a run in which transfers are open, but none has started or advanced for an hour.
//!
//! `ns2/flows.tcl` has the same rule, so that NS-2 and `packet` stop together.

use super::{Simulation, Tag};
use crate::units::Seconds;

const STALL_TIME: Seconds = Seconds(3600.0);

#[derive(Default)]
pub(crate) struct Watchdog {
    /// While its timer is set, the simulation's count of advances at that time.
    advances: Option<u64>,
}

impl Watchdog {
    pub const TIMER: Tag = Tag(u64::MAX - 1);

    /// To be called when a transfer has started.
    pub fn start(&mut self, simulation: &mut dyn Simulation) {
        if self.advances.is_none() {
            self.advances = simulation.advances();
            self.advances
                .inspect(|_| simulation.set_timer(simulation.now() + STALL_TIME, Self::TIMER));
        }
    }

    /// To be called when its timer is due. Says whether the run has stalled.
    pub fn has_stalled(
        &mut self,
        simulation: &mut dyn Simulation,
        has_open_transfers: bool,
    ) -> bool {
        let before = self.advances.take();
        if has_open_transfers {
            self.start(simulation);
        }
        has_open_transfers && before == self.advances
    }
}
