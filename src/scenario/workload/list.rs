//! Flows from a table, in any order.

use rustc_hash::FxHashMap;

use super::{Context, Workload};
use crate::error::{Problem, Result, quoted};
use crate::input::records::{node_name, refuse_repeats};
use crate::input::settings::Section;
use crate::input::table::{Table, required};
use crate::scenario::{Flow, limits};
use crate::units::{BitRate, Bytes, FlowId, Instant, NodeId, RequestId};

const COLUMNS: [&str; 5] = ["flow", "src", "dst", "bytes", "start_s"];

pub(super) fn read(section: Section, context: &Context) -> Result<Workload> {
    let text = context.files.open(section.allow(&["kind", "flows"])?.require("flows", "\"flows.csv\"")?)?;
    let table = Table::open(&text, &COLUMNS, &COLUMNS.join(","))?;
    let [id, src, dst, bytes, start] = COLUMNS.map(|name| table.column(name));
    let (id, src, dst, bytes, start) = (id?, src?, dst?, bytes?, start?);
    let request = table.column_with_default("request")?;
    let (min_rate, warm_up) = (table.column("min_bps")?, table.column_with_default("warm_up")?);
    let count = limits::flow_count(table.most_rows(), 1).map_err(|problem| table.header_error(problem))?;
    let network = context.network;
    let hosts: FxHashMap<&str, NodeId> =
        network.hosts().iter().map(|&host| (network.name(host), host)).collect();
    let (mut flows, mut positions) = (Vec::with_capacity(count), Vec::with_capacity(count));
    table.for_each_row(|row| {
        let host = |column, name| {
            let cell = required(row.text(column), name)?;
            hosts.get(node_name(cell)).copied().ok_or_else(|| unknown_host(cell, context).about(name))
        };
        let flow = Flow {
            id: FlowId(required(row.whole(id, "flow")?, "flow")?),
            src: host(src, "src")?,
            dst: host(dst, "dst")?,
            bytes: Bytes(required(row.whole(bytes, "bytes")?, "bytes")?),
            start: Instant(required(row.real(start, "start_s")?, "start_s")?),
            request: row.whole(request, "request")?.map(RequestId),
            min_rate: BitRate(row.real(min_rate, "min_bps")?.unwrap_or(0.0)),
            warm_up: row.flag(warm_up, "warm_up")?,
        };
        if flow.min_rate.0 < 0.0 {
            return Err(Problem::new("min_bps is negative", "give a rate from 0 up, or leave it empty"));
        }
        flow.check(network, context.tcp)?;
        flows.push(flow);
        positions.push(row.position());
        Ok(())
    })?;
    if flows.is_empty() {
        return Err(table.header_error(Problem::new("the list of flows is empty", "add a row for each flow")));
    }
    refuse_repeats(&table, flows.iter().map(|flow| flow.id), &positions)?;
    Ok(flows.into())
}

fn unknown_host(name: &str, context: &Context) -> Problem {
    let hosts = context.network.hosts();
    let [first, last] = [0, hosts.len() - 1].map(|index| quoted(context.network.name(hosts[index])));
    Problem::new(
        format!("unknown host {}", quoted(name)),
        format!("name one of the network's {} hosts, which run from {first} to {last}", hosts.len()),
    )
}
