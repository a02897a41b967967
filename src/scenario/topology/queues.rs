//! Reads the keys and columns that give links RED or step marking, and warns of queue settings that
//! do not suit the TCP.

use super::shared::{node_type, read_node_name};
use crate::error::{Problem, Result, quoted};
use crate::input::keys::{Key, Type};
use crate::input::names::node_name;
use crate::input::quantity::Fraction;
use crate::input::settings::{Section, Value};
use crate::scenario::network::Network;
use crate::scenario::queueing::{Queueing, RedSettings};
use crate::scenario::tcp::TcpSettings;
use crate::scenario::variant::Variant;
use crate::units::NodeId;

fn red_keys() -> Vec<Key> {
    vec![
        Key::optional(
            "min",
            Type::Fraction,
            "2",
            "The average queue, in packets, at which drops or marks begin.",
        ),
        Key::optional(
            "max",
            Type::Fraction,
            "30",
            "The average at which their chance is `max_probability`.",
        ),
        Key::optional(
            "weight",
            Type::Fraction,
            "0.01",
            "Of each new sample in the average.",
        ),
        Key::optional("max_probability", Type::Fraction, "0.02", ""),
    ]
}

fn discipline_keys() -> Vec<Key> {
    vec![
        Key::optional(
            "red",
            Type::Table(red_keys()),
            "{ min = 1, max = 3, weight = 0.2 }",
            "Random Early Detection.",
        ),
        Key::optional(
            "ecn_threshold",
            Type::COUNT,
            "3",
            "Mark a packet that finds this many waiting.",
        ),
    ]
}

fn entry_keys() -> Vec<Key> {
    let ends = vec![
        Key::optional(
            "from",
            node_type(),
            "\"hub\"",
            "Only links that leave this node.",
        ),
        Key::optional("to", node_type(), "0", "Only links that enter this node."),
    ];
    [ends, discipline_keys()].concat()
}

pub(super) fn keys() -> Vec<Key> {
    let about = "Queues of single links. One with neither `red` nor `ecn_threshold` is DropTail.";
    let queues = Key::optional(
        "queues",
        Type::Table(entry_keys()).list(),
        "[{ to = 1, ecn_threshold = 2 }]",
        about,
    );
    [discipline_keys(), vec![queues]].concat()
}

fn read(section: Section) -> Result<Queueing> {
    if section
        .get("red")
        .or(section.get("ecn_threshold"))
        .is_none()
    {
        return Ok(Queueing::DropTail);
    }
    let value = section.either("red", "ecn_threshold")?;
    if value.key == "ecn_threshold" {
        return Queueing::threshold(value.whole(0..=u64::from(u32::MAX))?)
            .map_err(|problem| value.place(problem));
    }
    let red = value.section()?.declared(&red_keys())?;
    let mut values = [None; 4];
    for (key, number) in RedSettings::KEYS.into_iter().zip(&mut values) {
        *number = red.or(key, None, |value| Ok(Some(value.quantity::<Fraction>()?.0)))?;
    }
    RedSettings::new(values)
        .map(Queueing::Red)
        .map_err(|problem| value.place(problem))
}

/// The discipline that a row of `links.csv` gives in its [`Queueing::COLUMNS`].
pub(super) fn of_cells([threshold, red @ ..]: [Option<f64>; 5]) -> Result<Queueing, Problem> {
    match (threshold, red.iter().any(Option::is_some)) {
        (None, false) => Ok(Queueing::DropTail),
        (None, true) => RedSettings::new(red).map(Queueing::Red),
        (Some(packets), false) if packets.fract() == 0.0 && packets >= 0.0 => {
            Queueing::threshold(packets as u64)
        }
        (Some(packets), false) => Err(Problem::new(
            format!("ecn_threshold: {packets} is no number of packets"),
            "give a whole number",
        )),
        (Some(_), true) => Err(Problem::new(
            "the link has both RED and an `ecn_threshold`",
            "leave one of them empty",
        )),
    }
}

/// Sets the links' disciplines. `red` or `ecn_threshold` applies to every link that is still
/// DropTail. The entries of `queues` then override that, in order.
pub(super) fn apply(section: Section, network: &mut Network) -> Result<()> {
    let default = read(section)?;
    network.set_queueing(|link| link.queueing == Queueing::DropTail, default);
    for item in section.or("queues", Vec::new(), Value::items)? {
        let entry = item.section()?.declared(&entry_keys())?;
        let from = entry.optional("from", |value| node(value, network))?;
        let to = entry.optional("to", |value| node(value, network))?;
        let changed = network.set_queueing(
            |link| from.is_none_or(|from| from == link.from) && to.is_none_or(|to| to == link.to),
            read(entry)?,
        );
        if changed == 0 {
            return Err(item.error(
                "the network has no such link",
                "name the two ends of a link; a star's centre is `hub`",
            ));
        }
    }
    Ok(())
}

fn node(value: Value, network: &Network) -> Result<NodeId> {
    let name = read_node_name(value)?;
    let wanted = node_name(&name);
    let found = network.names().iter().position(|known| *known == *wanted);
    let unknown = || {
        value.error(
            format!("there is no node {}", quoted(&name)),
            "name a node of the network",
        )
    };
    found.map(|index| NodeId(index as u32)).ok_or_else(unknown)
}

/// Warns of valid settings that are probably mistakes, such as ECN with no queue that marks.
pub(in crate::scenario) fn warnings(network: &Network, tcp: &TcpSettings) -> Vec<String> {
    let links = network.links();
    let thresholds = || {
        links.iter().filter_map(|link| match link.queueing {
            Queueing::DropTail => None,
            Queueing::Threshold(packets) => Some((link, f64::from(packets))),
            Queueing::Red(red) => Some((link, red.min)),
        })
    };
    let mut warnings = Vec::new();
    if !tcp.ecn
        && links
            .iter()
            .any(|link| matches!(link.queueing, Queueing::Threshold(_)))
    {
        warnings.push(
            "Without `ecn = true` in `[tcp]`, queues drop the packets that `ecn_threshold` would \
             mark."
                .to_owned(),
        );
    }
    if tcp.ecn && thresholds().next().is_none() {
        let subject = if tcp.variant == Variant::Dctcp {
            "DCTCP acts as Reno does"
        } else {
            "`ecn` has no effect"
        };
        warnings.push(format!(
            "No queue marks packets, so {subject}. Give the network an `ecn_threshold` or `red`."
        ));
    }
    if let Some((link, packets)) =
        thresholds().find(|(link, packets)| *packets >= f64::from(link.queue))
    {
        warnings.push(format!(
            "The queue from {} to {} holds {} packets, so it never passes its threshold of \
             {packets}. Raise `queue`.",
            quoted(network.name(link.from)),
            quoted(network.name(link.to)),
            link.queue
        ));
    }
    warnings
}
