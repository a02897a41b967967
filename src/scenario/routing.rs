//! Shortest routes on a graph, for the pairs that talk.
//!
//! A route has the least delay, counted in whole picoseconds so that equal sums tie exactly; then
//! the fewest hops; then, at each node, the link that is listed first. So a node has one next hop
//! for each destination, as NS-2 needs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{Link, Route};
use crate::units::{LinkId, NodeId};

pub(super) type Pair = (NodeId, NodeId);

/// Delay, then hops.
type Cost = u128;

struct Entrance {
    from: NodeId,
    link: LinkId,
    cost: Cost,
}

pub(super) struct Router<'a> {
    links: &'a [Link],
    into: Vec<Vec<Entrance>>,
    is_leaf: Vec<bool>,
}

/// Whether each node has exactly one neighbour.
pub(super) fn leaves(nodes: usize, links: &[Link]) -> Vec<bool> {
    let (mut neighbour, mut has_several) = (vec![None; nodes], vec![false; nodes]);
    for (node, other) in links.iter().flat_map(|link| [(link.from, link.to), (link.to, link.from)]) {
        has_several[node.index()] |= *neighbour[node.index()].get_or_insert(other) != other;
    }
    neighbour.iter().zip(has_several).map(|(neighbour, several)| neighbour.is_some() && !several).collect()
}

impl<'a> Router<'a> {
    pub fn new(nodes: usize, links: &'a [Link]) -> Self {
        let mut into: Vec<Vec<Entrance>> = std::iter::repeat_with(Vec::new).take(nodes).collect();
        for (id, link) in (0..).map(LinkId).zip(links) {
            let cost = ((link.delay.0 * 1e12).round() as Cost) << 32 | 1;
            into[link.to.index()].push(Entrance { from: link.from, link: id, cost });
        }
        Self { links, into, is_leaf: leaves(nodes, links) }
    }

    /// The route of each pair, or the least pair that has none. No table of all pairs is made.
    pub fn routes(&self, mut pairs: Vec<Pair>) -> Result<FxHashMap<Pair, Route>, Pair> {
        pairs.sort_unstable_by_key(|&pair| (self.gateway(pair.1).0, pair));
        pairs.dedup();
        let groups: Vec<&[Pair]> =
            pairs.chunk_by(|a, b| self.gateway(a.1).0 == self.gateway(b.1).0).collect();
        let routed: Vec<(Pair, Option<Route>)> = groups
            .into_par_iter()
            .flat_map_iter(|group| {
                let next = self.next_links(self.gateway(group[0].1).0);
                group.iter().map(move |&pair| (pair, self.follow(&next, pair)))
            })
            .collect();
        match routed.iter().filter(|(_, route)| route.is_none()).map(|(pair, _)| *pair).min() {
            Some(pair) => Err(pair),
            None => Ok(routed.into_iter().filter_map(|(pair, route)| Some((pair, route?))).collect()),
        }
    }

    /// All ways to a node with one link in pass the node before it, so the hosts of one router
    /// share a search. Gives that node and the last link, or else the node itself.
    fn gateway(&self, dst: NodeId) -> (NodeId, Option<LinkId>) {
        match &self.into[dst.index()][..] {
            [only] => (only.from, Some(only.link)),
            _ => (dst, None),
        }
    }

    /// Dijkstra's search, backwards from `goal`.
    fn next_links(&self, goal: NodeId) -> Vec<Option<LinkId>> {
        let (mut costs, mut next) = (vec![Cost::MAX; self.into.len()], vec![None; self.into.len()]);
        costs[goal.index()] = 0;
        let mut frontier = BinaryHeap::from([Reverse((0, goal))]);
        while let Some(Reverse((cost, node))) = frontier.pop() {
            if cost > costs[node.index()] {
                continue;
            }
            for entrance in &self.into[node.index()] {
                let (from, cost) = (entrance.from.index(), cost + entrance.cost);
                if (cost, Some(entrance.link)) < (costs[from], next[from]) {
                    // No route passes through a leaf.
                    if cost < costs[from] && !self.is_leaf[from] {
                        frontier.push(Reverse((cost, entrance.from)));
                    }
                    (costs[from], next[from]) = (cost, Some(entrance.link));
                }
            }
        }
        next
    }

    fn follow(&self, next: &[Option<LinkId>], (src, dst): Pair) -> Option<Route> {
        let (gateway, last) = self.gateway(dst);
        let (mut at, mut links) = (src, Vec::new());
        while at != gateway {
            let link = next[at.index()]?;
            links.push(link);
            at = self.links[link.index()].to;
        }
        Some(Route::of(links.into_iter().chain(last)))
    }
}
