//! The `[workload]` table. Each kind is a file that declares its keys, and turns them into a list
//! of flows or into the settings of an application.

pub(super) mod bittorrent;
mod cdf;
pub(super) mod closed_loop;
pub(super) mod collective;
pub(super) mod consumers;
pub(super) mod context;
mod download;
mod generator;
mod htsim;
mod incast;
mod list;
mod overlay;
mod permutation;
mod poisson;
mod random_pairs;
mod sizes;
mod usual_sizes;

use closed_loop::{Application, ClosedLoop};
use context::{Context, FlowList};

use crate::error::Result;
use crate::input::keys::{Key, Type};
use crate::input::settings::Section;

enum Reader {
    List(fn(Section, &Context) -> Result<FlowList>),
    ClosedLoop(fn(Section, &Context) -> Result<Application>),
}

/// A kind's own keys, and its reader.
type Kind = (fn() -> Vec<Key>, Reader);

const KINDS: &[(&str, Kind)] = &[
    ("list", (list::keys, Reader::List(list::read))),
    ("overlay", (overlay::keys, Reader::List(overlay::read))),
    ("download", (download::keys, Reader::List(download::read))),
    (
        "random-pairs",
        (random_pairs::keys, Reader::List(random_pairs::read)),
    ),
    ("poisson", (poisson::keys, Reader::List(poisson::read))),
    ("incast", (incast::keys, Reader::List(incast::read))),
    (
        "permutation",
        (permutation::keys, Reader::List(permutation::read)),
    ),
    (
        "collective",
        (
            collective::keys,
            Reader::ClosedLoop(|s, c| collective::read(s, c).map(Application::Collective)),
        ),
    ),
    (
        "consumers",
        (
            consumers::keys,
            Reader::ClosedLoop(|s, c| consumers::read(s, c).map(Application::Consumers)),
        ),
    ),
    (
        "bittorrent",
        (
            bittorrent::keys,
            Reader::ClosedLoop(|s, c| bittorrent::read(s, c).map(Application::Swarm)),
        ),
    ),
];

fn all_keys((name, (own_keys, reader)): &(&'static str, Kind)) -> Vec<Key> {
    let recorded = matches!(reader, Reader::ClosedLoop(_)).then(ClosedLoop::key);
    [Key::kind(name)]
        .into_iter()
        .chain(own_keys())
        .chain(recorded)
        .collect()
}

/// The table's type in the schema.
pub(super) fn takes() -> Type {
    Type::AnyOf(
        KINDS
            .iter()
            .map(|kind| Type::Table(all_keys(kind)))
            .collect(),
    )
}

/// Reads the workload. A closed-loop one comes with an empty list of flows.
pub(super) fn read(section: Section, context: &Context) -> Result<(FlowList, Option<ClosedLoop>)> {
    let kind = section
        .get("kind")
        .ok_or_else(|| section.lacks("kind", "\"list\""))?
        .entry(KINDS)?;
    section.declared(&all_keys(kind))?;
    match kind {
        (_, (_, Reader::List(read))) => Ok((read(section, context)?, None)),
        (_, (_, Reader::ClosedLoop(read))) => {
            let closed_loop = ClosedLoop::read(read(section, context)?, section, context)?;
            Ok((FlowList::default(), Some(closed_loop)))
        }
    }
}
