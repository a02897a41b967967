//! HPCC's `fct.txt`: `src-ip dst-ip sport dport bytes start_ns fct_ns ideal_ns`.
//!
//! Parsimon puts a flow id first, and ends a flow when it is delivered. ConWeave writes node
//! numbers in place of addresses.

use super::{Builder, Format, Imported};
use crate::error::{Problem, Result, quoted};
use crate::input::table::{Column, Row, Table, required};
use crate::input::text::Text;
use crate::records::{FinishEvent, Ids, Origin, Record, Records};
use crate::units::{Bytes, FlowId, Instant};

/// Reads a node's number from a cell.
type NodeReader = fn(&Row, Column) -> Result<u64, Problem>;

pub(super) fn read(text: &Text) -> Result<Imported> {
    let table = Table::without_header(
        text,
        8..=9,
        "src-ip dst-ip sport dport bytes start_ns fct_ns ideal_ns",
    )?;
    let format = if table.width() == 9 {
        "hpcc, as Parsimon writes it"
    } else {
        Format::Hpcc.name()
    };
    read_table(&table, format, node_of_address)
}

pub(super) fn read_conweave(text: &Text) -> Result<Imported> {
    let table = Table::without_header(
        text,
        8..=8,
        "src dst sport dport bytes start_ns fct_ns ideal_ns",
    )?;
    read_table(&table, Format::Conweave.name(), |row, column| {
        sixteen_bits(row, column, "the node")
    })
}

/// The addresses are hexadecimal, although they start with `0b`.
fn node_of_address(row: &Row, column: Column) -> Result<u64, Problem> {
    let cell = required(row.text(column), "the address")?;
    let address = u64::from_str_radix(cell, 16)
        .ok()
        .filter(|_| cell.len() == 8)
        .ok_or_else(|| {
            let remedy =
                "write eight hexadecimal digits; for node numbers, give `--format conweave`";
            Problem::new(format!("{} is not an address", quoted(cell)), remedy)
        })?;
    Ok(address >> 8 & 0xffff)
}

fn sixteen_bits(row: &Row, column: Column, name: &str) -> Result<u64, Problem> {
    match row.required_whole(column, name)? {
        value @ ..=0xffff => Ok(value),
        value => Err(Problem::new(
            format!("{name} is {value}, and cannot be above 65535"),
            "if the file has other columns than HPCC's, map them with `--columns`",
        )),
    }
}

fn read_table(table: &Table, format: &'static str, node: NodeReader) -> Result<Imported> {
    let has_ids = table.width() == 9;
    let [src, dst, sport, dport, bytes, start, fct, ideal] =
        [0, 1, 2, 3, 4, 5, 6, 7].map(|index| Column::at(index + usize::from(has_ids)));
    let (ids, event) = if has_ids {
        (Ids::Foreign, FinishEvent::LastPacketReceived)
    } else {
        (Ids::MadeUp, FinishEvent::LastAck)
    };
    let origin = Origin {
        ids,
        finish_event: Some(event),
        ..Origin::default()
    };
    let mut ports = Vec::new();
    let records = Builder::read(table, origin, |row, builder| {
        let src = builder.node(&node(row, src)?.to_string());
        let dst = builder.node(&node(row, dst)?.to_string());
        ports.push(sixteen_bits(row, sport, "sport")?);
        sixteen_bits(row, dport, "dport")?;
        let id = if has_ids {
            FlowId(row.required_whole(Column::at(0), "the flow id")?)
        } else {
            builder.next_id()
        };
        let start = Instant(row.nanoseconds(start, "start_ns")?.0);
        Ok(Record {
            ends: Some((src, dst)),
            bytes: Some(Bytes(row.required_whole(bytes, "bytes")?)),
            ideal: Some(row.nanoseconds(ideal, "ideal_ns")?).filter(|time| time.0 > 0.0),
            ..Record::with_fct(id, Some(start), Some(row.nanoseconds(fct, "fct_ns")?))
        })
    })?;
    let records = if has_ids {
        records
    } else {
        in_order_of_start(records, &ports)
    };
    let notes = vec![
        "This log has only the flows that finished. Sizes are in bytes, and times in ns."
            .to_owned(),
    ];
    Ok(Imported::new(records, format, notes))
}

/// Rows are in order of finish, but source ports count up as flows start. So flows with the same
/// ends, size and start can be renumbered in their order in `flow.txt`, which lets them be paired.
fn in_order_of_start(records: Records, ports: &[u64]) -> Records {
    let rows = records.rows();
    let key = |row: usize| {
        (
            rows[row].ends,
            rows[row].bytes,
            rows[row].start.map(|start| start.0.to_bits()),
        )
    };
    let mut order: Vec<usize> = (0..rows.len()).collect();
    order.sort_unstable_by_key(|&row| (key(row), ports[row]));
    let groups = || {
        order
            .chunk_by(|&a, &b| key(a) == key(b))
            .filter(|group| group.len() > 1)
    };
    let repeats_a_port = |group: &[usize]| {
        group
            .windows(2)
            .any(|pair| ports[pair[0]] == ports[pair[1]])
    };
    if groups().next().is_none() || groups().any(repeats_a_port) {
        return records;
    }
    let mut renumbered = rows.to_vec();
    for group in groups() {
        let mut ids: Vec<FlowId> = group.iter().map(|&row| rows[row].flow).collect();
        ids.sort_unstable();
        group
            .iter()
            .zip(ids)
            .for_each(|(&row, id)| renumbered[row].flow = id);
    }
    records.with_rows(renumbered).with_origin(Origin {
        ids: Ids::InOrder,
        ..records.origin()
    })
}
