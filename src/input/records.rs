//! Flow records read from a table made anywhere.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::table::{Column, Row, Table, required};
use super::text::Text;
use crate::error::{Problem, Result};
use crate::records::{Outcome, Record, Records, TcpCounts};
use crate::units::{Bytes, FlowId, Instant, NodeId, RequestId, Seconds};

const EXAMPLE: &str = "flow,src,dst,bytes,start_s,finish_s,fct_s,status";

pub(crate) fn read(text: &Text) -> Result<Records> {
    let table = Table::open(text, &["flow"], EXAMPLE)?;
    let columns = Columns::find(&table)?;
    let mut names = Names::default();
    let (mut rows, mut positions) = (Vec::new(), Vec::new());
    table.for_each_row(|row| {
        rows.push(columns.record(row, &mut names)?);
        positions.push(row.position());
        Ok(())
    })?;
    if rows.is_empty() {
        return Err(table.header_error(Problem::new("the file lists no flows", "add a row for each flow")));
    }
    refuse_repeats(&table, rows.iter().map(|record| record.flow), &positions)?;
    Ok(Records::new(names.list, rows))
}

/// Finds a flow's line again, for a message about it.
pub(crate) fn line_of(path: &Path, flow: FlowId) -> Option<u64> {
    let text = Text::read(path).ok()?;
    let table = Table::open(&text, &["flow"], EXAMPLE).ok()?;
    let (column, mut position) = (table.column("flow").ok()?, None);
    let searched = table.for_each_row(|row| {
        position = position.or((row.whole(column, "flow")? == Some(flow.0)).then(|| row.position()));
        Ok(())
    });
    searched.ok().and(position).map(|position| table.line_at(position))
}

/// Refuses a flow id that stands in two rows.
pub(crate) fn refuse_repeats(
    table: &Table,
    ids: impl Iterator<Item = FlowId> + Clone,
    positions: &[usize],
) -> Result<()> {
    if ids.clone().is_sorted_by(|a, b| a < b) {
        return Ok(());
    }
    let mut placed: Vec<(FlowId, usize)> = ids.zip(positions.iter().copied()).collect();
    placed.sort_unstable();
    match placed.windows(2).filter(|pair| pair[0].0 == pair[1].0).min_by_key(|pair| pair[1].1) {
        None => Ok(()),
        Some(pair) => {
            let cause =
                format!("duplicate flow id {}, first seen on line {}", pair[0].0, table.line_at(pair[0].1));
            Err(table
                .error_at(pair[1].1, Problem::new(cause, "give each flow one row, and an id of its own")))
        }
    }
}

#[derive(Default)]
struct Names {
    list: Vec<String>,
    ids: FxHashMap<String, NodeId>,
}

impl Names {
    fn id(&mut self, name: &str) -> NodeId {
        let name = node_name(name);
        if let Some(&id) = self.ids.get(name) {
            return id;
        }
        let id = NodeId(self.list.len() as u32);
        self.list.push(name.to_owned());
        self.ids.insert(name.to_owned(), id);
        id
    }
}

/// Tools that hold every column as a float write node 3 as `3.0`.
pub(crate) fn node_name(cell: &str) -> &str {
    match cell.split_once(['.', ',']) {
        Some((whole, zeros))
            if !whole.is_empty()
                && whole.bytes().all(|b| b.is_ascii_digit())
                && zeros.bytes().all(|b| b == b'0') =>
        {
            whole
        }
        _ => cell,
    }
}

struct Columns {
    flow: Column,
    src: Column,
    dst: Column,
    bytes: Column,
    start: Column,
    finish: Column,
    fct: Column,
    status: Column,
    request: Column,
    warm_up: Column,
    retransmits: Column,
    timeouts: Column,
}

impl Columns {
    fn find(table: &Table) -> Result<Self> {
        let columns = Self {
            flow: table.column("flow")?,
            src: table.column("src")?,
            dst: table.column("dst")?,
            bytes: table.column("bytes")?,
            start: table.column("start_s")?,
            finish: table.column("finish_s")?,
            fct: table.column("fct_s")?,
            status: table.column("status")?,
            request: table.column("request")?,
            warm_up: table.column("warm_up")?,
            retransmits: table.column("retransmits")?,
            timeouts: table.column("timeouts")?,
        };
        if columns.fct.is_present() || (columns.start.is_present() && columns.finish.is_present()) {
            return Ok(columns);
        }
        Err(table.header_error(Problem::new(
            "no column gives the flows' completion times",
            "add `fct_s`, or both `start_s` and `finish_s`, in seconds",
        )))
    }

    fn record(&self, row: &Row, names: &mut Names) -> Result<Record, Problem> {
        let start = row.real(self.start, "start_s")?.map(Instant);
        let counts = row.whole(self.retransmits, "retransmits")?.zip(row.whole(self.timeouts, "timeouts")?);
        let narrow = |count: u64| u32::try_from(count).unwrap_or(u32::MAX);
        let record = Record {
            flow: FlowId(required(row.whole(self.flow, "flow")?, "flow")?),
            ends: row.text(self.src).zip(row.text(self.dst)).map(|(src, dst)| (names.id(src), names.id(dst))),
            bytes: row.whole(self.bytes, "bytes")?.map(Bytes),
            start,
            outcome: self.outcome(row, start)?,
            request: row.whole(self.request, "request")?.map(RequestId),
            warm_up: row.flag(self.warm_up, "warm_up")?,
            tcp: counts.map(|(retransmits, timeouts)| TcpCounts {
                retransmits: narrow(retransmits),
                timeouts: narrow(timeouts),
            }),
        };
        if record.bytes == Some(Bytes(0)) {
            return Err(Problem::new("bytes: the size is 0", "give the flow's size, or remove the row"));
        }
        if record.ends.is_some_and(|(src, dst)| src == dst) {
            return Err(Problem::new(
                "the flow goes to its own host",
                "correct `src` or `dst`, or remove the row",
            ));
        }
        Ok(record)
    }

    fn outcome(&self, row: &Row, start: Option<Instant>) -> Result<Outcome, Problem> {
        const STATUSES: [&str; 3] = ["finished", "unfinished", "rejected"];
        let status = row.text(self.status);
        match status {
            Some(word) if word.eq_ignore_ascii_case("unfinished") => return Ok(Outcome::Unfinished),
            Some(word) if word.eq_ignore_ascii_case("rejected") => return Ok(Outcome::Rejected),
            Some(word) if !word.eq_ignore_ascii_case("finished") => {
                return Err(Problem::unknown("status", word, &STATUSES));
            }
            _ => {}
        }
        let at = row.real(self.finish, "finish_s")?.map(Instant);
        let elapsed = at.zip(start).map(|(at, start)| at - start);
        let stated = row.real(self.fct, "fct_s")?.map(Seconds);
        let Some(fct) = stated.or(elapsed) else {
            if status.is_none() && at.is_none() {
                return Ok(Outcome::Unfinished);
            }
            let remedy = "give `fct_s`, or `start_s` and `finish_s`; or set `status` to `unfinished`";
            return Err(Problem::new("the flow finished, but has no completion time", remedy));
        };
        if fct.0 <= 0.0 || !fct.0.is_finite() {
            return Err(Problem::new(
                format!("the completion time is {} s: the flow does not finish after its start", fct.0),
                "print times with more decimals, and leave them empty for an unfinished flow",
            ));
        }
        let rounding =
            || [self.start, self.finish, self.fct].map(|column| row.last_digit(column)).iter().sum();
        match elapsed {
            Some(elapsed)
                if (elapsed.0 - fct.0).abs() > 1e-6 * fct.0 && (elapsed.0 - fct.0).abs() > rounding() =>
            {
                Err(Problem::new(
                    format!("fct_s is {}, but finish_s - start_s is {}", fct.0, elapsed.0),
                    "check that all three are in seconds, or remove the wrong column",
                ))
            }
            _ => Ok(Outcome::Finished { fct, at }),
        }
    }
}
