//! The `[network]` table. Each kind of network declares its keys, and builds a [`Network`] from
//! them.

mod builder;
mod clos;
mod generators;
mod gt_itm;
mod guests;
mod hpcc;
mod links;
mod parallel;
pub(super) mod queues;
pub(super) mod routes;
mod shared;
mod star;
mod zoo;

use super::inputs::Inputs;
use super::network::Network;
use crate::error::Result;
use crate::input::keys::{Key, Type};
use crate::input::settings::Section;

/// A kind's own keys, and its reader.
type Kind = (fn() -> Vec<Key>, fn(Section, &Inputs) -> Result<Network>);

/// Every kind of network, by its word in `kind`. The first is the default.
const KINDS: &[(&str, Kind)] = &[
    ("star", (star::keys, star::read)),
    ("graph", (links::keys, links::read)),
    ("gt-itm", (gt_itm::keys, gt_itm::read)),
    (
        "dumbbell",
        (generators::dumbbell_keys, generators::dumbbell),
    ),
    (
        "parking-lot",
        (generators::parking_lot_keys, generators::parking_lot),
    ),
    (
        "transit-stub",
        (generators::transit_stub_keys, generators::transit_stub),
    ),
    ("leaf-spine", (clos::leaf_spine_keys, clos::leaf_spine)),
    ("fat-tree", (clos::fat_tree_keys, clos::fat_tree)),
    ("hpcc", (hpcc::keys, hpcc::read)),
    ("graphml", (zoo::graphml_keys, zoo::graphml)),
    ("gml", (zoo::gml_keys, zoo::gml)),
];

/// The kinds that use ECMP by default, and whose hosts do not forward.
const DATACENTRES: [&str; 3] = ["leaf-spine", "fat-tree", "hpcc"];

fn all_keys(&(name, (own_keys, _)): &(&'static str, Kind)) -> Vec<Key> {
    let kind = Key {
        is_required: name != KINDS[0].0,
        ..Key::kind(name)
    };
    [
        vec![kind],
        own_keys(),
        shared::keys(),
        queues::keys(),
        routes::keys(),
    ]
    .concat()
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

pub(super) fn read(section: Section, inputs: &Inputs) -> Result<Network> {
    if let Some(links) = section
        .get("links")
        .filter(|_| section.get("kind").is_none())
    {
        return Err(links.error(
            "without a `kind` the network is a star, which has no `links`",
            "add `kind = \"graph\"`",
        ));
    }
    let kind = section.or("kind", &KINDS[0], |kind| kind.entry(KINDS))?;
    let (name, (_, read)) = kind;
    let mut network = read(section.declared(&all_keys(kind))?, inputs)?;
    queues::apply(section, &mut network)?;
    routes::apply(section, &mut network, DATACENTRES.contains(name), inputs)?;
    Ok(network)
}
