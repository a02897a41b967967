//! Checks that all hosts can reach each other. That holds if each can reach the first host and be
//! reached from it.

use super::Network;
use crate::error::Problem;
use crate::units::FlowId;

impl Network {
    /// The index of a host that has no way to the first host, or none back.
    pub(in crate::scenario) fn first_cut_off(&self) -> Option<usize> {
        let reached = |is_forward: bool| {
            let mut next = vec![Vec::new(); self.names.len()];
            for link in &self.links {
                let (from, to) = if is_forward {
                    (link.from, link.to)
                } else {
                    (link.to, link.from)
                };
                next[from.index()].push(to);
            }
            let mut is_reached = vec![false; next.len()];
            let mut frontier = vec![self.hosts[0]];
            while let Some(node) = frontier.pop() {
                is_reached[node.index()] = true;
                frontier.append(&mut next[node.index()]);
            }
            is_reached
        };
        let ways = [true, false].map(reached);
        self.hosts
            .iter()
            .position(|host| ways.iter().any(|is_reached| !is_reached[host.index()]))
    }

    /// Whether every host reaches the first, and the first every host. Gives how many of them have
    /// a choice of equal-cost paths.
    pub(in crate::scenario) fn check_connected(&self) -> Result<usize, Problem> {
        let pairs: Vec<_> = self.hosts[1..]
            .iter()
            .map(|&host| ((host, self.hosts[0]), FlowId(0)))
            .collect();
        self.search_all(&pairs).map(|routed| routed.with_choice)
    }
}
