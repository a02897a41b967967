//! Shortest routes on a graph, by Dijkstra's search backwards from each destination.
//!
//! A route has the least delay, counted in whole picoseconds so that equal sums tie exactly. Then
//! it has the fewest hops. Where several next hops tie, a switch takes the link that is listed
//! first, or under ECMP (equal-cost multipath, RFC 2992) the one that a hash of the flow picks.
//!
//! No table of all pairs is made. A search costs O(links log nodes), leaves out the nodes with one
//! neighbour, and serves all the hosts of one switch.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::link::{Link, Route};
use crate::units::{LinkId, NodeId};

/// The cached searches hold at most this many nodes in all, which is about 200 MB.
const MAX_CACHED_NODES: usize = 6_000_000;

pub(super) type Pair = (NodeId, NodeId);

/// A path's cost. The delay is in the high bits and the hop count in the low 32, so comparing costs
/// compares delays first.
type Cost = u128;

/// A request for the route of one direction of a flow.
#[derive(Clone, Copy, Debug)]
pub(super) struct RouteQuery {
    pub ends: Pair,
    /// Under ECMP, the hash of the flow.
    pub hash: Option<u64>,
}

/// A route, and whether another is as short.
#[derive(Clone, Debug)]
pub(super) struct FoundRoute {
    pub route: Route,
    pub has_equal_cost_path: bool,
}

/// Mixes words into one, each through SplitMix64's finaliser (Steele, Lea and Flood, 2014). Every
/// bit of the result depends on every word, so switches choose independently of each other.
pub(super) fn hash(words: &[u64]) -> u64 {
    words.iter().fold(0, |sum, word| {
        let mut bits = (sum ^ word).wrapping_add(0x9e37_79b9_7f4a_7c15);
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ bits >> 31
    })
}

/// A link between two switches, in the adjacency list of one of them.
#[derive(Debug)]
struct Edge {
    other: u32,
    link: LinkId,
    cost: Cost,
}

/// What a search found for one switch.
#[derive(Clone, Copy, Debug)]
struct Step {
    cost: Cost,
    /// The lowest-numbered of its best links towards the goal.
    next: Option<LinkId>,
    /// How many links are equally good.
    ties: u32,
}

/// A shortest-path tree: each switch's cost and next hop towards one goal.
type Tree = Vec<Step>;

#[derive(Clone, Copy, Debug)]
enum Node {
    /// A node with several neighbours, and its number among those.
    Switch(u32),
    /// A node with one neighbour, and its link out. No route passes through it.
    Leaf(Option<LinkId>),
}

#[derive(Debug)]
pub(super) struct Router {
    nodes: Vec<Node>,
    /// For each node that has exactly one link in, that link.
    only_link_in: Vec<Option<LinkId>>,
    /// For each switch, its links in and its links out.
    incoming: Vec<Vec<Edge>>,
    outgoing: Vec<Vec<Edge>>,
    /// For each switch, whether routes may pass through it.
    forwards: Vec<bool>,
    /// The trees that applications have needed, by goal.
    cache: Mutex<FxHashMap<NodeId, Arc<Tree>>>,
}

/// Whether each node has exactly one neighbour.
pub(super) fn leaves(nodes: usize, links: &[Link]) -> Vec<bool> {
    let mut neighbour = vec![None; nodes];
    let mut has_several = vec![false; nodes];
    for (node, other) in links
        .iter()
        .flat_map(|link| [(link.from, link.to), (link.to, link.from)])
    {
        has_several[node.index()] |= *neighbour[node.index()].get_or_insert(other) != other;
    }
    neighbour
        .iter()
        .zip(has_several)
        .map(|(neighbour, several)| neighbour.is_some() && !several)
        .collect()
}

impl Router {
    /// `forwards` says of each node whether routes may pass through it.
    pub fn new(links: &[Link], forwards: &[bool]) -> Self {
        let mut router = Self {
            nodes: Vec::with_capacity(forwards.len()),
            only_link_in: Vec::new(),
            incoming: Vec::new(),
            outgoing: Vec::new(),
            forwards: Vec::new(),
            cache: Mutex::default(),
        };
        for (is_leaf, &forwards) in leaves(forwards.len(), links).into_iter().zip(forwards) {
            if is_leaf {
                router.nodes.push(Node::Leaf(None));
                continue;
            }
            router
                .nodes
                .push(Node::Switch(router.outgoing.len() as u32));
            router.incoming.push(Vec::new());
            router.outgoing.push(Vec::new());
            router.forwards.push(forwards);
        }
        let mut links_in = vec![(0, LinkId(0)); forwards.len()];
        for (id, link) in (0..).map(LinkId).zip(links) {
            links_in[link.to.index()] = (links_in[link.to.index()].0 + 1, id);
            match (
                router.nodes[link.from.index()],
                router.nodes[link.to.index()],
            ) {
                (Node::Leaf(_), _) => router.nodes[link.from.index()] = Node::Leaf(Some(id)),
                (Node::Switch(from), Node::Switch(to)) => {
                    let cost = ((link.delay.0 * 1e12).round() as Cost) << 32 | 1;
                    let edge = |other| Edge {
                        other,
                        link: id,
                        cost,
                    };
                    router.incoming[to as usize].push(edge(from));
                    router.outgoing[from as usize].push(edge(to));
                }
                (Node::Switch(_), Node::Leaf(_)) => {}
            }
        }
        router.only_link_in = links_in
            .into_iter()
            .map(|(count, link)| (count == 1).then_some(link))
            .collect();
        router
    }

    /// Answers each query, in order. Queries are grouped by goal, so each tree is computed once and
    /// then dropped.
    pub fn routes(&self, links: &[Link], queries: &[RouteQuery]) -> Vec<Option<FoundRoute>> {
        let goal = |index: &usize| self.goal(links, queries[*index].ends.1);
        let mut order: Vec<usize> = (0..queries.len()).collect();
        order.par_sort_unstable_by_key(|index| (goal(index), *index));
        let groups: Vec<&[usize]> = order.chunk_by(|a, b| goal(a) == goal(b)).collect();
        let route_group = |group: &[usize]| {
            let tree = self.search(goal(&group[0]));
            group
                .iter()
                .map(|&index| self.follow(links, &tree, queries[index]))
                .collect::<Vec<_>>()
        };
        let found: Vec<Vec<Option<FoundRoute>>> = groups.into_par_iter().map(route_group).collect();
        let mut routes = vec![None; queries.len()];
        for (&index, route) in order.iter().zip(found.into_iter().flatten()) {
            routes[index] = route;
        }
        routes
    }

    /// One route. Its search is cached, since an application asks for many, one at a time.
    pub fn route(&self, links: &[Link], query: RouteQuery) -> Option<Route> {
        let goal = self.goal(links, query.ends.1);
        let mut cache = self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        if cache.len() * self.incoming.len() > MAX_CACHED_NODES {
            cache.clear();
        }
        let tree = cache
            .entry(goal)
            .or_insert_with(|| Arc::new(self.search(goal)))
            .clone();
        drop(cache);
        self.follow(links, &tree, query).map(|found| found.route)
    }

    /// For each link, how many pairs of a sender and another receiver cross it. With `splits`, a
    /// pair is divided equally among tied next hops, as ECMP does on average.
    pub fn pairs_on_links(
        &self,
        links: &[Link],
        senders: &[NodeId],
        receivers: &[NodeId],
        splits: bool,
    ) -> Vec<f64> {
        let mut pairs = vec![0.0; links.len()];
        let mut is_sender = vec![false; self.nodes.len()];
        senders
            .iter()
            .for_each(|host| is_sender[host.index()] = true);
        let mut goal_of = vec![None; self.nodes.len()];
        for &host in receivers {
            goal_of[host.index()] = Some(self.goal(links, host));
            if let Some(link) = self.only_link_in[host.index()] {
                pairs[link.index()] +=
                    (senders.len() - usize::from(is_sender[host.index()])) as f64;
            }
        }
        let mut goals: Vec<NodeId> = goal_of.iter().flatten().copied().collect();
        goals.sort_unstable();
        for group in goals.chunk_by(|a, b| a == b) {
            let goal = group[0];
            let mut passing = vec![0.0; self.outgoing.len()];
            for &sender in senders.iter().filter(|&&sender| sender != goal) {
                let count =
                    (group.len() - usize::from(goal_of[sender.index()] == Some(goal))) as f64;
                let mut first = self.nodes[sender.index()];
                if let Node::Leaf(Some(link)) = first {
                    pairs[link.index()] += count;
                    first = self.nodes[links[link.index()].to.index()];
                }
                if let Node::Switch(switch) = first {
                    passing[switch as usize] += count;
                }
            }
            // Go from the farthest switch towards the goal, so that each has received all its
            // traffic before it passes any on.
            let tree = self.search(goal);
            let mut switches: Vec<usize> =
                (0..tree.len()).filter(|&at| tree[at].ties > 0).collect();
            switches.sort_by_key(|&at| Reverse(tree[at].cost));
            for at in switches {
                let used = if splits { tree[at].ties } else { 1 };
                let part = passing[at] / f64::from(used);
                if part == 0.0 {
                    continue;
                }
                for exit in self.best_exits(&tree, at).take(used as usize) {
                    pairs[exit.link.index()] += part;
                    passing[exit.other as usize] += part;
                }
            }
        }
        pairs
    }

    /// The node from which to search for routes to `dst`. If `dst` has only one incoming link, that
    /// is the link's sender, so the hosts of one switch share a search.
    fn goal(&self, links: &[Link], dst: NodeId) -> NodeId {
        self.only_link_in[dst.index()].map_or(dst, |link| links[link.index()].from)
    }

    /// Dijkstra's algorithm, from the goal along incoming links.
    fn search(&self, goal: NodeId) -> Tree {
        let unreached = Step {
            cost: Cost::MAX,
            next: None,
            ties: 0,
        };
        let mut tree = vec![unreached; self.incoming.len()];
        let Node::Switch(goal) = self.nodes[goal.index()] else {
            return tree;
        };
        tree[goal as usize].cost = 0;
        let mut frontier = BinaryHeap::from([Reverse((0, goal))]);
        while let Some(Reverse((cost, switch))) = frontier.pop() {
            if cost > tree[switch as usize].cost || !self.can_enter(&tree, switch) {
                continue;
            }
            for entrance in &self.incoming[switch as usize] {
                let known = &mut tree[entrance.other as usize];
                let cost = cost + entrance.cost;
                if cost < known.cost {
                    *known = Step {
                        cost,
                        next: Some(entrance.link),
                        ties: 1,
                    };
                    frontier.push(Reverse((cost, entrance.other)));
                } else if cost == known.cost {
                    known.next = known.next.min(Some(entrance.link));
                    known.ties += 1;
                }
            }
        }
        tree
    }

    /// Whether the switch forwards, or is the goal.
    fn can_enter(&self, tree: &Tree, switch: u32) -> bool {
        self.forwards[switch as usize] || tree[switch as usize].cost == 0
    }

    /// A switch's equal-cost links towards the goal, in the order in which they are listed.
    fn best_exits<'a>(&'a self, tree: &'a Tree, switch: usize) -> impl Iterator<Item = &'a Edge> {
        self.outgoing[switch].iter().filter(move |exit| {
            tree[exit.other as usize].cost.checked_add(exit.cost) == Some(tree[switch].cost)
                && self.can_enter(tree, exit.other)
        })
    }

    /// Walks the tree from the query's source to its destination. `None` if there is no route.
    fn follow(&self, links: &[Link], tree: &Tree, query: RouteQuery) -> Option<FoundRoute> {
        let (src, dst) = query.ends;
        let goal = self.goal(links, dst);
        let mut route = smallvec::SmallVec::<[LinkId; 8]>::new();
        let mut has_equal_cost_path = false;
        let mut at = src;
        while at != goal {
            let link = match self.nodes[at.index()] {
                Node::Leaf(link) if route.is_empty() => link?,
                Node::Leaf(_) => return None,
                Node::Switch(switch) if !route.is_empty() && !self.can_enter(tree, switch) => {
                    return None;
                }
                Node::Switch(switch) => {
                    let step = tree[switch as usize];
                    has_equal_cost_path |= step.ties > 1;
                    match query.hash.filter(|_| step.ties > 1) {
                        None => step.next?,
                        Some(flow) => {
                            let choice = hash(&[flow, at.0.into()]) % u64::from(step.ties);
                            self.best_exits(tree, switch as usize)
                                .nth(choice as usize)?
                                .link
                        }
                    }
                }
            };
            route.push(link);
            at = links[link.index()].to;
        }
        if let Node::Switch(switch) = self.nodes[goal.index()]
            && !self.forwards[switch as usize]
            && ![src, dst].contains(&goal)
        {
            return None;
        }
        let route = Route::of(route.into_iter().chain(self.only_link_in[dst.index()]));
        Some(FoundRoute {
            route,
            has_equal_cost_path,
        })
    }
}
