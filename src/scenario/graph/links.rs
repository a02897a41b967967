//! A graph from `links.csv`: one row for each direction.

use super::{Builder, Wire};
use crate::error::Result;
use crate::input::settings::Section;
use crate::input::table::{Table, required};
use crate::scenario::topology::{Context, read_queue};
use crate::scenario::{Network, limits};
use crate::units::{BitRate, Seconds};

const COLUMNS: [&str; 4] = ["from", "to", "bps", "delay_s"];

pub fn read(section: Section, context: &Context) -> Result<Network> {
    section.allow(&["kind", "links", "queue", "hosts"])?;
    let (default_queue, text) =
        (read_queue(section)?, context.files.open(section.require("links", "\"links.csv\"")?)?);
    let table = Table::open(&text, &COLUMNS, "from,to,bps,delay_s,queue")?;
    let [from, to, bps, delay] = COLUMNS.map(|name| table.column(name));
    let (from, to, bps, delay, queue) = (from?, to?, bps?, delay?, table.column_with_default("queue")?);
    if !queue.is_present() {
        table.refuse_columns(&["buffer"], "name it `queue`, with its size in packets")?;
    }
    let mut graph = Builder::default();
    table.for_each_row(|row| {
        let real = |column, name| required(row.real(column, name)?, name);
        let wire = Wire {
            capacity: limits::capacity(BitRate(real(bps, "bps")?))?,
            delay: limits::time(Seconds(real(delay, "delay_s")?))
                .map_err(|problem| problem.about("delay_s"))?,
            queue: row.whole(queue, "queue")?.map_or(Ok(default_queue), limits::queue)?,
        };
        graph.link(required(row.text(from), "from")?, required(row.text(to), "to")?, wire)
    })?;
    graph.finish_listed(section)
}
