//! Checks that all hosts can reach each other. That holds if each can reach the first host and be
//! reached from it.

use super::Network;
use crate::error::Problem;
use crate::units::FlowId;

impl Network {
    /// The index of the first host that cannot reach host 0, or be reached from it. It searches the
    /// graph once in each direction, in O(links).
    pub(in crate::scenario) fn first_unreachable_host(&self) -> Option<usize> {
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
        let directions = [true, false].map(reached);
        self.hosts.iter().position(|host| {
            directions
                .iter()
                .any(|is_reached| !is_reached[host.index()])
        })
    }

    /// Fails unless every host has a route to the first host and back. Returns how many hosts have
    /// a choice of equal-cost paths.
    pub(in crate::scenario) fn check_connected(&self) -> Result<usize, Problem> {
        let pairs: Vec<_> = self.hosts[1..]
            .iter()
            .map(|&host| ((host, self.hosts[0]), FlowId(0)))
            .collect();
        self.search_all(&pairs).map(|routed| routed.with_choice)
    }
}
