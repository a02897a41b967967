//! Matches the nodes of two files that name them differently, as when another tool numbers our
//! named hosts.
//!
//! Flows that are evidently the same give pairs of nodes. The renaming is accepted only if those
//! pairs are one-to-one and cover every node.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Start, have_sizes, near, tolerance};
use crate::records::{Ids, Record, Records};
use crate::units::{Bytes, NodeId};

/// A node of the model, and the node of the truth that it seems to be.
type NodePair = (NodeId, NodeId);

/// The model's records with the truth's names, if the flows show one name for each of its nodes.
pub(super) fn with_truths_names(truth: &Records, model: &Records) -> Option<Records> {
    let ours = names(truth);
    let theirs = names(model);
    let are_numbers =
        |names: &FxHashSet<&str>| names.iter().all(|name| name.parse::<u64>().is_ok());
    if are_numbers(&ours) == are_numbers(&theirs) && !ours.is_disjoint(&theirs) {
        return None;
    }
    let by_id =
        node_pairs_by_id(truth, model).and_then(|node_pairs| renamed(truth, model, &node_pairs));
    by_id.or_else(|| renamed(truth, model, &node_pairs_by_start(truth, model)?))
}

fn nodes(records: &Records) -> impl Iterator<Item = NodeId> {
    records
        .rows()
        .iter()
        .filter_map(|row| row.ends)
        .flat_map(<[NodeId; 2]>::from)
}

fn names(records: &Records) -> FxHashSet<&str> {
    nodes(records).map(|node| records.node_name(node)).collect()
}

/// From flows with the same id, which must all agree in size and start.
fn node_pairs_by_id(truth: &Records, model: &Records) -> Option<Vec<NodePair>> {
    if truth.origin().ids.max(model.origin().ids) != Ids::Foreign {
        return None;
    }
    let with_sizes = have_sizes([truth, model]);
    let mut node_pairs = Vec::new();
    for theirs in model.rows() {
        let Ok(row) = truth
            .rows()
            .binary_search_by_key(&theirs.flow, |row| row.flow)
        else {
            continue;
        };
        let ours = &truth.rows()[row];
        let start = ours.start?;
        if (theirs.start? - start).0.abs() > tolerance([truth, model], start)
            || (with_sizes && ours.bytes != theirs.bytes)
        {
            return None;
        }
        node_pairs.extend([
            (theirs.ends?.0, ours.ends?.0),
            (theirs.ends?.1, ours.ends?.1),
        ]);
    }
    Some(node_pairs)
}

/// From flows with the same size and start, where all such flows of the truth share a sender or a
/// receiver.
fn node_pairs_by_start(truth: &Records, model: &Records) -> Option<Vec<NodePair>> {
    let with_sizes = have_sizes([truth, model]);
    let size = |record: &Record| record.bytes.filter(|_| with_sizes);
    let mut by_size = FxHashMap::<Option<Bytes>, Vec<Start>>::default();
    for (row, record) in truth.rows().iter().enumerate() {
        by_size
            .entry(size(record))
            .or_default()
            .push((record.start?, row));
    }
    by_size
        .values_mut()
        .for_each(|starts| starts.sort_by(|a, b| a.0.0.total_cmp(&b.0.0)));
    let mut shared_ends = FxHashMap::default();
    let mut node_pairs = Vec::new();
    for record in model.rows() {
        let start = record.start?;
        let shared = shared_ends
            .entry((size(record), start.0.to_bits()))
            .or_insert_with(|| {
                let starts = by_size.get(&size(record)).map_or(&[][..], Vec::as_slice);
                let alike = near(starts, start, tolerance([truth, model], start));
                [0, 1].map(|end| {
                    let ends = alike.iter().filter_map(|&(_, row)| truth.rows()[row].ends);
                    let mut nodes = ends.map(|ends| <[NodeId; 2]>::from(ends)[end]);
                    nodes
                        .next()
                        .filter(|&first| nodes.all(|node| node == first))
                })
            });
        let ends = <[NodeId; 2]>::from(record.ends?);
        node_pairs.extend(
            ends.into_iter()
                .zip(*shared)
                .filter_map(|(theirs, ours)| Some((theirs, ours?))),
        );
    }
    Some(node_pairs)
}

/// `None` if the pairs contradict each other, or leave a node out.
fn renamed(truth: &Records, model: &Records, node_pairs: &[NodePair]) -> Option<Records> {
    let forth: FxHashMap<NodeId, NodeId> = node_pairs.iter().copied().collect();
    let back: FxHashMap<NodeId, NodeId> = node_pairs
        .iter()
        .map(|&(theirs, ours)| (ours, theirs))
        .collect();
    if node_pairs
        .iter()
        .any(|(theirs, ours)| forth[theirs] != *ours || back[ours] != *theirs)
    {
        return None;
    }
    let rename = |record: &Record| {
        let (src, dst) = record.ends?;
        Some(Record {
            ends: Some((*forth.get(&src)?, *forth.get(&dst)?)),
            ..record.clone()
        })
    };
    let rows = model.rows().iter().map(rename).collect::<Option<_>>()?;
    Some(truth.with_rows(rows).with_origin(model.origin()))
}
