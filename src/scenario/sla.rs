//! The `[sla]` table: a minimum rate for each host's downloads, and a deadline for all transfers
//! (Silvestre and Monnet, 2013).
//!
//! Rates belong to classes. A host gets its class from a table, or by a draw weighted by the
//! classes' shares.

use rustc_hash::FxHashMap;

use super::limits;
use super::network::Network;
use super::random::{Purpose, by_share, stream};
use super::workload::context::Context;
use crate::error::{Problem, Result, quoted};
use crate::input::keys::{Key, Type};
use crate::input::names::node_name;
use crate::input::quantity::{Fraction, Quantity};
use crate::input::settings::Value;
use crate::input::table::{Table, required};
use crate::input::text::Text;
use crate::output::cell::CsvWriter;
use crate::output::in_memory;
use crate::units::{BitRate, NodeId, Seconds};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sla {
    /// By node. Empty if there are no classes.
    rates: Vec<BitRate>,
    pub deadline: Seconds,
}

struct Class {
    name: String,
    rate: BitRate,
    share: Option<f64>,
}

impl Sla {
    pub const NONE: Self = Self {
        rates: Vec::new(),
        deadline: Seconds::FOREVER,
    };

    pub fn rate(&self, receiver: NodeId) -> BitRate {
        self.rates
            .get(receiver.index())
            .copied()
            .unwrap_or(BitRate(0.0))
    }

    pub(super) fn keys() -> Vec<Key> {
        vec![
            Key::optional(
                "classes",
                Type::Text,
                "\"classes.csv\"",
                "A table class,min_bps[,share].",
            ),
            Key::optional(
                "deadline",
                Type::Time,
                "\"2s\"",
                "How long each transfer may take.",
            ),
            Key::optional("hosts", Type::Text, "\"hosts.csv\"", "A table node,class."),
        ]
    }

    pub(super) fn read(table: Value, context: &Context) -> Result<Self> {
        let section = table.section()?.declared(&Self::keys())?;
        let deadline = section.or("deadline", Seconds::FOREVER, |value| {
            value.checked(limits::positive_time)
        })?;
        if section.get("classes").or(section.get("hosts")).is_none() {
            return Ok(Self {
                deadline,
                ..Self::NONE
            });
        }
        let named = section
            .get("classes")
            .ok_or_else(|| section.lacks("classes", "\"classes.csv\""))?;
        let classes = read_classes(&context.inputs.open(named)?, context)?;
        let network = context.network;
        let mut rates = vec![BitRate(0.0); network.names().len()];
        if let Some(hosts) = section.get("hosts") {
            assign(&context.inputs.open(hosts)?, &classes, context, &mut rates)?;
            return Ok(Self { rates, deadline });
        }
        let fault = match classes.iter().map(|class| class.share).sum::<Option<f64>>() {
            None => Some("nothing says which hosts are in which class".to_owned()),
            Some(total) if total <= 0.0 || total > 1.0 + 1e-6 => {
                Some(format!("the shares add up to {total}"))
            }
            Some(_) => None,
        };
        if let Some(cause) = fault {
            let remedy = "give each class a `share` such as 0.6, adding up to at most 1; or add \
                          `hosts`, a table of node,class";
            return Err(named.error(cause, remedy));
        }
        let mut random = stream(context.inputs.seed, Purpose::Classes);
        for host in network.hosts() {
            let drawn = by_share(&classes, |class| class.share.unwrap_or(0.0), &mut random);
            rates[host.index()] = drawn.map_or(BitRate(0.0), |class| class.rate);
        }
        Ok(Self { rates, deadline })
    }

    /// The table for a resolved scenario, and the files that it names. A class is named after its
    /// rate.
    pub(super) fn resolved(&self, network: &Network) -> (String, Vec<(&'static str, Vec<u8>)>) {
        let mut toml = if *self == Self::NONE {
            String::new()
        } else {
            "\n[sla]\n".to_owned()
        };
        if self.deadline < Seconds::FOREVER {
            toml += &format!("deadline = \"{}s\"\n", self.deadline.0);
        }
        if self.rates.is_empty() {
            return (toml, Vec::new());
        }
        let mut distinct: Vec<f64> = self.rates.iter().map(|rate| rate.0).collect();
        distinct.sort_by(f64::total_cmp);
        distinct.dedup();
        let classes: String = distinct
            .iter()
            .map(|rate| format!("c{rate},{rate}\n"))
            .collect();
        let hosts = in_memory(|out| {
            let mut csv = CsvWriter::new(out);
            csv.texts(&["node", "class"]).end_row()?;
            network.hosts().iter().try_for_each(|&host| {
                csv.texts(&[network.name(host), &format!("c{}", self.rate(host).0)])
                    .end_row()
            })?;
            csv.finish()
        });
        toml += "classes = \"sla-classes.csv\"\nhosts = \"sla-hosts.csv\"\n";
        (
            toml,
            vec![
                (
                    "sla-classes.csv",
                    format!("class,min_bps\n{classes}").into_bytes(),
                ),
                ("sla-hosts.csv", hosts),
            ],
        )
    }
}

fn read_classes(text: &Text, context: &Context) -> Result<Vec<Class>> {
    let table = Table::open(text, &["class", "min_bps"], "class,min_bps,share")?;
    let name = table.column("class")?;
    let rate = table.column("min_bps")?;
    let share = table.column_with_default("share")?;
    context.inputs.check_unread_columns(&table)?;
    let mut classes: Vec<Class> = Vec::new();
    table.for_each_row(|row| {
        let name = node_name(required(row.text(name), "class")?).into_owned();
        if classes.iter().any(|class| class.name == name) {
            return Err(Problem::new(
                format!("duplicate class {}", quoted(&name)),
                "give each class one row",
            ));
        }
        let class = Class {
            name,
            rate: BitRate(row.real(rate, "min_bps")?.unwrap_or(0.0)),
            share: match row.text(share).filter(|cell| cell.ends_with('%')) {
                Some(cell) => Some(
                    Fraction::parse(cell)
                        .map_err(|problem| problem.about("share"))?
                        .0,
                ),
                None => row.real(share, "share")?,
            },
        };
        if class.rate.0 < 0.0 || class.share.is_some_and(|share| share < 0.0) {
            return Err(Problem::new(
                "min_bps or share is negative",
                "give numbers from 0 up",
            ));
        }
        classes.push(class);
        Ok(())
    })?;
    if classes.is_empty() {
        return Err(table.header_error(Problem::new(
            "the file lists no classes",
            "add a row for each class",
        )));
    }
    Ok(classes)
}

/// Reads the table of hosts and classes into `rates`.
fn assign(text: &Text, classes: &[Class], context: &Context, rates: &mut [BitRate]) -> Result<()> {
    let network = context.network;
    let table = Table::open(text, &["node", "class"], "node,class")?;
    let node = table.column("node")?;
    let class = table.column("class")?;
    context.inputs.check_unread_columns(&table)?;
    let mut unassigned: FxHashMap<&str, NodeId> = network
        .hosts()
        .iter()
        .map(|&host| (network.name(host), host))
        .collect();
    let classes: Vec<(&str, BitRate)> = classes
        .iter()
        .map(|class| (class.name.as_str(), class.rate))
        .collect();
    table.for_each_row(|row| {
        let name = required(row.text(node), "node")?;
        let unknown = || match network
            .hosts()
            .iter()
            .any(|&host| network.name(host) == node_name(name))
        {
            true => Problem::new(
                format!("host {} is listed twice", quoted(name)),
                "give each host at most one row",
            ),
            false => Problem::new(
                format!("{} is no host", quoted(name)),
                "name a host of the scenario's network",
            ),
        };
        let host = unassigned.remove(&*node_name(name)).ok_or_else(unknown)?;
        rates[host.index()] = Problem::choose(
            "class",
            &node_name(required(row.text(class), "class")?),
            &classes,
        )?;
        Ok(())
    })?;
    if unassigned.len() == network.hosts().len() {
        return Err(table.header_error(Problem::new(
            "the file lists no hosts",
            "add a row for each host that has a class",
        )));
    }
    Ok(())
}
