//! The settings of a BitTorrent swarm (De Vogeleer, Erman and Popescu, section 4.2).

use super::context::Context;
use crate::error::{Problem, Result};
use crate::input::keys::{Key, Type};
use crate::input::settings::{Section, Value};
use crate::input::torrent::Torrent;
use crate::scenario::distribution::{Distribution, Unit};
use crate::scenario::random::{Purpose, stream};
use crate::units::Bytes;

const MOST_PIECES: u64 = 1 << 20;
const MOST_BLOCKS_IN_PIECE: u64 = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum PieceOrder {
    RarestFirst,
    InOrder,
    Random,
}

const PIECE_ORDERS: [(&str, PieceOrder); 3] = [
    ("rarest-first", PieceOrder::RarestFirst),
    ("in-order", PieceOrder::InOrder),
    ("random", PieceOrder::Random),
];

/// A swarm's settings. Each distribution is drawn once for each peer, except `response_delay`,
/// which is drawn for each request.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Swarm {
    /// The first hosts, which stay throughout. The tracker is beside the first of them.
    pub seeds: usize,
    /// The next hosts, in order of arrival.
    pub peers: usize,
    pub torrent: Torrent,
    pub block: Bytes,
    /// Each peer draws one.
    pub piece_orders: Vec<PieceOrder>,
    pub interarrival: Distribution,
    pub seeding_time: Distribution,
    pub peers_wanted: Distribution,
    pub max_connections: Distribution,
    pub outstanding: Distribution,
    pub initial_pieces: Distribution,
    pub response_delay: Distribution,
}

/// The keys that take a distribution, each with its unit and its default.
const DRAWN: [(&str, Unit, f64); 7] = [
    ("interarrival", Unit::Time, 0.0),
    ("seeding_time", Unit::Time, 0.0),
    ("peers_wanted", Unit::Count, 10.0),
    ("max_connections", Unit::Count, 55.0),
    ("outstanding", Unit::Count, 1.0),
    ("initial_pieces", Unit::Fraction, 0.0),
    ("response_delay", Unit::Time, 0.0),
];

pub(super) fn keys() -> Vec<Key> {
    let size = |name, example, about| Key::optional(name, Unit::Bytes.drawn(), example, about);
    let order = Type::choice(&PIECE_ORDERS);
    let orders = Type::AnyOf(vec![order.clone(), order.list()]);
    let own = [
        Key::optional(
            "seeds",
            Unit::Count.drawn(),
            "2",
            "The first hosts, which stay throughout.",
        ),
        Key::optional(
            "peers",
            Unit::Count.drawn(),
            "1",
            "The next hosts, in order of arrival.",
        ),
        size("size", "\"128KiB\"", "Of the content."),
        Key::optional(
            "torrent",
            Type::Text,
            "\"file.torrent\"",
            "Gives the sizes of the content and its pieces.",
        ),
        size("piece", "\"32KiB\"", ""),
        size("block", "\"8KiB\"", ""),
        Key::optional(
            "piece_selection",
            orders,
            "\"in-order\"",
            "Each peer draws one.",
        ),
    ];
    let drawn = DRAWN.map(|(name, unit, default)| {
        let example = Distribution::fixed(default + 1.0, unit).toml();
        Key::optional(name, unit.drawn(), &example, "")
    });
    [own, drawn].concat()
}

pub(super) fn read(section: Section, context: &Context) -> Result<Box<Swarm>> {
    let drawn = |key, unit, default| {
        section.or(key, Distribution::fixed(default, unit), |value| {
            Distribution::read(value, unit)
        })
    };
    let mut random = stream(context.inputs.seed, Purpose::Sizes);
    let mut once = |key, unit, default| {
        drawn(key, unit, default).map(|distribution| distribution.draw(&mut random) as u64)
    };
    let hosts = context.network.hosts().len();
    let seeds = once("seeds", Unit::Count, 1.0)? as usize;
    let peers = once(
        "peers",
        Unit::Count,
        hosts.saturating_sub(seeds).max(1) as f64,
    )? as usize;
    if seeds + peers > hosts {
        let cause =
            format!("{seeds} seeds and {peers} peers each need a host, and there are {hosts}");
        return Err(section.error(Problem::new(
            cause,
            "add hosts, or lower `seeds` or `peers`",
        )));
    }
    let source = section.either("torrent", "size")?;
    let torrent = match (source.key, section.get("piece")) {
        ("torrent", Some(piece)) => {
            return Err(piece.error("the torrent sets the size of a piece", "remove this key"));
        }
        ("torrent", None) => {
            let (torrent, note) = context.inputs.open_with(source, Torrent::read)?;
            note.into_iter().for_each(|text| context.inputs.note(text));
            torrent
        }
        _ => Torrent {
            size: Bytes(once("size", Unit::Bytes, 0.0)?),
            piece: Bytes(once("piece", Unit::Bytes, 262_144.0)?),
        },
    };
    let block = Bytes(once("block", Unit::Bytes, 16_384.0)?).min(torrent.piece);
    if torrent.pieces() > MOST_PIECES || torrent.piece.0.div_ceil(block.0) > MOST_BLOCKS_IN_PIECE {
        let cause = format!(
            "there are over {MOST_PIECES} pieces, or over {MOST_BLOCKS_IN_PIECE} blocks in a piece"
        );
        return Err(source.error(cause, "use larger pieces or blocks"));
    }
    let orders = |value: Value| {
        let items = if value.is_list() {
            value.items()?
        } else {
            vec![value]
        };
        items
            .into_iter()
            .map(|item| item.choice(&PIECE_ORDERS))
            .collect()
    };
    let [
        interarrival,
        seeding_time,
        peers_wanted,
        max_connections,
        outstanding,
        initial_pieces,
        response_delay,
    ] = DRAWN.map(|(key, unit, default)| drawn(key, unit, default));
    let swarm = Swarm {
        seeds,
        peers,
        torrent,
        block,
        piece_orders: section.or("piece_selection", vec![PieceOrder::RarestFirst], orders)?,
        interarrival: interarrival?,
        seeding_time: seeding_time?,
        peers_wanted: peers_wanted?,
        max_connections: max_connections?,
        outstanding: outstanding?,
        initial_pieces: initial_pieces?,
        response_delay: response_delay?,
    };
    Ok(Box::new(swarm))
}

impl Swarm {
    pub(super) fn entries(&self) -> Vec<(&'static str, String)> {
        let orders = self
            .piece_orders
            .iter()
            .flat_map(|order| PIECE_ORDERS.iter().find(|(_, known)| known == order));
        let size = |size: Bytes| format!("\"{}B\"", size.0);
        let own = [
            ("kind", "\"bittorrent\"".to_owned()),
            ("seeds", self.seeds.to_string()),
            ("peers", self.peers.to_string()),
            ("size", size(self.torrent.size)),
            ("piece", size(self.torrent.piece)),
            ("block", size(self.block)),
            (
                "piece_selection",
                format!("{:?}", orders.map(|(name, _)| name).collect::<Vec<_>>()),
            ),
        ];
        let drawn = [
            self.interarrival,
            self.seeding_time,
            self.peers_wanted,
            self.max_connections,
            self.outstanding,
            self.initial_pieces,
            self.response_delay,
        ];
        own.into_iter()
            .chain(
                DRAWN
                    .iter()
                    .zip(drawn)
                    .map(|((key, ..), distribution)| (*key, distribution.toml())),
            )
            .collect()
    }
}
