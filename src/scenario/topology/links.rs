//! Reads a graph from `links.csv`. Each row is a directed link, or with `duplex = true` a link both
//! ways.

use super::builder::{Builder, LinkSettings, hosts_key};
use super::queues;
use super::shared::read_queue;
use crate::error::{Problem, Result};
use crate::input::keys::{Key, Type};
use crate::input::settings::Section;
use crate::input::table::{Table, required};
use crate::scenario::inputs::Inputs;
use crate::scenario::limits;
use crate::scenario::network::Network;
use crate::scenario::queueing::Queueing;
use crate::units::{BitRate, NodeId, Seconds};

const COLUMNS: [&str; 4] = ["from", "to", "bps", "delay_s"];

pub fn keys() -> Vec<Key> {
    let about = "A table from,to,bps,delay_s[,queue].";
    vec![
        Key::required("links", Type::Text, "\"links.csv\"", about),
        hosts_key(),
        Key::optional(
            "duplex",
            Type::Flag,
            "false",
            "Whether each row is a link both ways.",
        ),
    ]
}

pub fn read(section: Section, inputs: &Inputs) -> Result<Network> {
    let default_queue = read_queue(section)?;
    let text = inputs.open(section.require("links")?)?;
    if text.content.starts_with("GRAPH (") {
        let remedy = "write `kind = \"gt-itm\"`, and name it as `file`";
        return Err(
            Problem::new("this is a GT-ITM graph, not a table of links", remedy).at(&text.name, 1),
        );
    }
    let table = Table::open(&text, &COLUMNS, "from,to,bps,delay_s,queue")?;
    let [from, to, bps, delay] = COLUMNS.map(|name| table.column(name));
    let from = from?;
    let to = to?;
    let bps = bps?;
    let delay = delay?;
    let queue = table.column_with_default("queue")?;
    if !queue.is_present() {
        table.refuse_columns(&["buffer"], "name it `queue`, with its size in packets")?;
    }
    let queueing_columns = Queueing::COLUMNS
        .iter()
        .map(|name| table.column_with_default(name));
    let queueing_columns = queueing_columns.collect::<Result<Vec<_>>>()?;
    let add = match section.or("duplex", false, |value| value.flag())? {
        true => Builder::duplex,
        false => Builder::link,
    };
    inputs.check_unread_columns(&table)?;
    let mut graph = Builder::default();
    table.for_each_row(|row| {
        let real = |column, name| required(row.real(column, name)?, name);
        let mut cells = [None; Queueing::COLUMNS.len()];
        for ((cell, column), name) in cells
            .iter_mut()
            .zip(&queueing_columns)
            .zip(Queueing::COLUMNS)
        {
            *cell = row.real(*column, name)?;
        }
        let wire = LinkSettings {
            queueing: queues::of_cells(cells)?,
            capacity: limits::capacity(BitRate(real(bps, "bps")?))?,
            delay: limits::time(Seconds(real(delay, "delay_s")?))
                .map_err(|problem| problem.about("delay_s"))?,
            queue: row
                .whole(queue, "queue")?
                .map_or(Ok(default_queue), limits::queue)?,
        };
        add(
            &mut graph,
            required(row.text(from), "from")?,
            required(row.text(to), "to")?,
            wire,
        )
    })?;
    let network = graph.finish_listed(section)?;
    let has_both_ways = |host: &&NodeId| {
        let (out, back) = network.access(**host);
        out.0 > 0.0 && back.0 > 0.0
    };
    if network.hosts().iter().filter(has_both_ways).count() < 2 {
        let summary = "without `duplex = true` each row is a one-way link, so no host can \
                       reach another and get its ACKs back";
        network
            .check_connected()
            .map_err(|problem| table.header_error(problem.about(summary)))?;
    }
    Ok(network)
}
