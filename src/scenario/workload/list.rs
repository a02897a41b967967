//! Flows from a table, in any order: our own, the `flow.txt` of HPCC and its forks, or a floodns or
//! basic-sim schedule.

mod layout;

use rustc_hash::{FxHashMap, FxHashSet};

use self::layout::{FORMATS, Format, Layout};
use super::context::{Context, FlowList};
use super::htsim;
use crate::error::{Problem, Result, count, quoted};
use crate::input::builder::refuse_repeats;
use crate::input::keys::{Key, Type};
use crate::input::limits::room_for;
use crate::input::names::node_name;
use crate::input::settings::Section;
use crate::input::table::{Row, required};
use crate::scenario::dialects::host_numbers;
use crate::scenario::flow::Flow;
use crate::scenario::limits;
use crate::units::{BitRate, Bytes, FlowId, Instant, NodeId, RequestId, Seconds};

pub(super) fn keys() -> Vec<Key> {
    vec![
        Key::required(
            "flows",
            Type::Text,
            "\"flows.csv\"",
            "A table flow,src,dst,bytes,start_s, or another tool's.",
        ),
        Key::optional(
            "format",
            Type::choice(&FORMATS),
            "\"flows\"",
            "By default, the content tells.",
        ),
        htsim::unit_key(),
        Key::optional(
            "unit",
            Type::Size,
            "\"2B\"",
            "What a size of 1 stands for: a byte, or ns3-rdma's packet.",
        ),
    ]
}

pub(super) fn read(section: Section, context: &Context) -> Result<FlowList> {
    let inputs = context.inputs;
    let text = inputs.open(section.require("flows")?)?;
    let stated_format = section.optional("format", |value| value.choice(&FORMATS))?;
    let stated_unit = section.optional("unit", |value| {
        value.checked(|size| context.tcp.check_size(size))
    })?;
    let format = stated_format.map_or_else(|| Format::of(&text), Ok)?;
    if format == Format::Htsim {
        if let Some(unit) = section.get("unit") {
            return Err(unit.error("htsim's sizes are in bytes", "remove it"));
        }
        return htsim::read(&text, section, context);
    }
    if let Some(unit) = section.get("start_unit") {
        return Err(unit.error("it applies only to htsim's files", "remove it"));
    }
    let layout = Layout::of(&text, format)?;
    inputs.check_unread_columns(&layout.table)?;

    let network = context.network;
    let mut hosts: FxHashMap<String, NodeId> = network
        .hosts()
        .iter()
        .map(|&host| (network.name(host).to_owned(), host))
        .collect();
    // Other tools number their hosts. So do our exports for them.
    let are_renumbered =
        format != Format::Flows && !hosts.keys().any(|name| name.parse::<u32>().is_ok());
    if are_renumbered {
        hosts.extend(host_numbers(network).map(|(host, number)| (number.to_string(), host)));
    }
    let reader = Reader {
        layout: &layout,
        context,
        hosts,
        unit: stated_unit.or(layout.packet),
    };
    let (flows, groups) = reader.flows()?;

    let name = &text.name;
    let mean = flows.iter().map(|flow| flow.bytes.0 as f64).sum::<f64>() / flows.len() as f64;
    if let Some(layout) = format.description().filter(|_| stated_format.is_none()) {
        inputs.note(format!(
            "{name} is read as {layout}: {}, with a mean size of {mean:.0} bytes. `format` sets \
             another layout.",
            count(flows.len(), "flow")
        ));
    }
    if let Some(Bytes(packet)) = layout.packet.filter(|_| stated_unit.is_none()) {
        inputs.warn(format!(
            "{name}: sizes are read as packets of {packet} bytes, ns3-rdma's default, so the \
             mean size is {mean:.0} bytes. Set `unit` to confirm or change that."
        ));
    }
    if layout.stop.is_present() {
        inputs.warn(format!(
            "{name}: the stop times are not simulated. Each flow runs until it has sent its size."
        ));
    }
    if groups > 1 {
        inputs.warn(format!(
            "{name}: the {groups} priority groups are not simulated. All flows share one queue."
        ));
    }
    if are_renumbered {
        inputs.note(format!(
            "{name}: the network's hosts have names, so they are numbered from 0 in its order."
        ));
    }
    Ok(flows.into())
}

struct Reader<'a> {
    layout: &'a Layout<'a>,
    context: &'a Context<'a>,
    hosts: FxHashMap<String, NodeId>,
    /// What a size of 1 stands for, if not a byte.
    unit: Option<Bytes>,
}

impl Reader<'_> {
    /// The flows, and how many priority groups they are in.
    fn flows(&self) -> Result<(Vec<Flow>, usize)> {
        let table = &self.layout.table;
        let room = limits::flow_count(table.most_rows(), 1)
            .and_then(|count| Ok((room_for::<Flow>(count)?, room_for(count)?)));
        let (mut flows, mut positions) = room.map_err(|problem| table.header_error(problem))?;
        let mut groups = FxHashSet::default();
        table.for_each_row(|row| {
            flows.push(self.flow(row, FlowId(flows.len() as u64))?);
            positions.push(row.position());
            groups.extend(row.whole(self.layout.group, "group")?);
            Ok(())
        })?;
        if let Some(stated) = self
            .layout
            .stated_rows
            .filter(|&stated| stated != flows.len())
        {
            let cause = format!(
                "the file announces {stated} flows, but lists {}",
                flows.len()
            );
            return Err(table.header_error(Problem::new(
                cause,
                "correct the count, or add the missing rows",
            )));
        }
        if flows.is_empty() {
            return Err(table.header_error(Problem::new(
                "the list of flows is empty",
                "add a row for each flow",
            )));
        }
        refuse_repeats(table, flows.iter().map(|flow| flow.id), &positions)?;
        Ok((flows, groups.len()))
    }

    fn flow(&self, row: &Row, next_id: FlowId) -> Result<Flow, Problem> {
        let layout = self.layout;
        let host = |column, name| {
            let cell = required(row.text(column), name)?;
            self.hosts
                .get(&*node_name(cell))
                .copied()
                .ok_or_else(|| unknown_host(cell, self.context).about(name))
        };
        let id = if layout.id.is_present() {
            FlowId(row.required_whole(layout.id, "flow")?)
        } else {
            next_id
        };
        let src = host(layout.src, "src")?;
        let dst = host(layout.dst, "dst")?;
        let bytes = Bytes(match self.unit {
            Some(unit) => row
                .required_whole(layout.size.bare(), "the size")?
                .saturating_mul(unit.0),
            None => row.required_whole(layout.size, "bytes")?,
        });
        let start = Instant(required(row.real(layout.start, "start_s")?, "start_s")?);
        let flow = Flow {
            request: row.whole(layout.request, "request")?.map(RequestId),
            min_rate: BitRate(row.real(layout.min_rate, "min_bps")?.unwrap_or(0.0)),
            deadline: row.real(layout.deadline, "deadline_s")?.map_or(
                Ok(Seconds::FOREVER),
                |time| {
                    limits::positive_time(Seconds(time))
                        .map_err(|problem| problem.about("deadline_s"))
                },
            )?,
            warm_up: row.flag(layout.warm_up, "warm_up")?,
            ..Flow::new(id, src, dst, bytes, start)
        };
        if flow.min_rate.0 < 0.0 {
            return Err(Problem::new(
                "min_bps is negative",
                "give a rate from 0 up, or leave it empty",
            ));
        }
        row.real(layout.stop, "stop_s")?
            .map_or(Ok(()), |stop| self.check_stop(&flow, Instant(stop)))?;
        flow.check(self.context.network, self.context.tcp)?;
        Ok(flow)
    }

    /// ns3-rdma's files often give a flow an endless size, and end it by its stop time.
    fn check_stop(&self, flow: &Flow, stop: Instant) -> Result<(), Problem> {
        let network = self.context.network;
        let fastest = network.access(flow.src).0.min(network.access(flow.dst).1);
        if fastest.0 > 0.0 && flow.start + flow.bytes.bits() / fastest > stop {
            return Err(Problem::new(
                format!(
                    "ns3-rdma would cut this flow short at {} s, and stop times are not simulated",
                    stop.0
                ),
                "give the flow a size that it can send by then, or give it a later stop and set \
                 `stop_at`",
            ));
        }
        Ok(())
    }
}

fn unknown_host(name: &str, context: &Context) -> Problem {
    let hosts = context.network.hosts();
    let [first, last] =
        [0, hosts.len() - 1].map(|index| quoted(context.network.name(hosts[index])));
    Problem::new(
        format!("unknown host {}", quoted(name)),
        format!(
            "name one of the network's {} hosts, which run from {first} to {last}",
            hosts.len()
        ),
    )
}
