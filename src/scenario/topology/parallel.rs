//! Merges parallel edges. Another tool's file may join two nodes more than once, and our graphs
//! cannot.

use rustc_hash::FxHashMap;

use super::builder::{Builder, LinkSettings};
use crate::error::{Problem, quoted};
use crate::scenario::inputs::Inputs;
use crate::scenario::limits;

/// A warning names at most this many items, and counts the rest.
const MOST_NAMED: usize = 12;

pub(super) struct Edge {
    /// Indices into the file's list of nodes.
    pub ends: [usize; 2],
    pub wire: LinkSettings,
    pub is_directed: bool,
}

/// Adds the edges to the graph. Parallel ones become one link, of their summed capacity and their
/// least delay, and a warning says so.
pub(super) fn add(
    graph: &mut Builder,
    edges: &[Edge],
    name: impl Fn(usize) -> String,
    file: &str,
    inputs: &Inputs,
) -> Result<(), Problem> {
    let mut links: Vec<([usize; 2], LinkSettings, usize)> = Vec::new();
    let mut index_of = FxHashMap::default();
    for edge in edges {
        let [a, b] = edge.ends;
        for ends in [[a, b], [b, a]]
            .into_iter()
            .take(if edge.is_directed { 1 } else { 2 })
        {
            let index = *index_of.entry(ends).or_insert(links.len());
            match links.get_mut(index) {
                None => links.push((ends, edge.wire, 1)),
                Some((_, wire, count)) => {
                    wire.capacity.0 += edge.wire.capacity.0;
                    wire.delay.0 = wire.delay.0.min(edge.wire.delay.0);
                    *count += 1;
                }
            }
        }
    }
    let mut merged = Vec::new();
    for (index, &([a, b], wire, count)) in links.iter().enumerate() {
        limits::capacity(wire.capacity)?;
        graph.link(&name(a), &name(b), wire)?;
        let was_named = index_of
            .get(&[b, a])
            .is_some_and(|&back| back < index && links[back].2 > 1);
        if count > 1 && !was_named {
            merged.push(between(&name(a), &name(b)));
        }
    }
    if !merged.is_empty() {
        inputs.warn(format!(
            "Parallel edges in {file} became one link of their summed capacity: {}.",
            listed(&merged)
        ));
    }
    Ok(())
}

pub(super) fn between(a: &str, b: &str) -> String {
    format!("{} to {}", quoted(a), quoted(b))
}

pub(super) fn listed(things: &[String]) -> String {
    match things.len().saturating_sub(MOST_NAMED) {
        0 => things.join(", "),
        rest => format!("{} and {rest} more", things[..MOST_NAMED].join(", ")),
    }
}
