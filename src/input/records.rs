//! Flow records read from a table made anywhere.

use std::borrow::Cow;
use std::path::Path;

use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use super::limits::{MAX_FLOWS, check_format, room_for, too_many_flows};
use super::table::{Column, Row, Table};
use super::text::Text;
use crate::error::{Problem, Result, quoted};
use crate::records::{FinishEvent, Ids, Origin, Outcome, Record, Records, TcpCounts};
use crate::units::{Bytes, FlowId, Instant, NodeId, RequestId, Seconds};

/// A later format must say so in a column `records_format`.
const FORMAT: u64 = 1;
const EXAMPLE: &str = "flow,src,dst,bytes,start_s,finish_s,fct_s,status";
/// Bounds on a time in seconds, which keep every ratio of two finite.
const SHORTEST: f64 = 1e-30;
const LATEST: f64 = 1e30;

/// Whether a header names `flow` and a time.
pub(super) fn has_header(text: &Text) -> bool {
    ["fct_s", "finish_s"].iter().any(|time| Table::has_header(text, &["flow", time]))
}

impl Records {
    /// Reads a table with `flow` and either `fct_s`, or `start_s` and `finish_s`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        read(&Text::read(path.as_ref())?)
    }
}

pub(crate) fn read(text: &Text) -> Result<Records> {
    read_table(text, None)
}

/// Reads a table that may leave out the starts, since they are known.
pub(crate) fn read_finishes(text: &Text, starts: &FxHashMap<FlowId, Instant>) -> Result<Records> {
    read_table(text, Some(starts))
}

fn read_table(text: &Text, starts: Option<&FxHashMap<FlowId, Instant>>) -> Result<Records> {
    let table = Table::open(text, &["flow"], EXAMPLE)?;
    let columns = Columns::find(&table, starts.is_some())?;
    let (ids, padded, event) =
        (table.column("id_origin")?, table.column("padded_size")?, table.column("finish_event")?);
    let (mut origin, format) = (Origin::default(), table.column("records_format")?);
    let records = Builder::read(&table, origin, |row, builder| {
        row.whole(format, "records_format")?.map_or(Ok(()), |format| check_format(format, FORMAT))?;
        origin.ids = origin.ids.max(row.choice(ids, "id_origin", &Ids::NAMES)?.unwrap_or_default());
        origin.padded_sizes |= row.flag(padded, "padded_size")?;
        origin.finish_event = row.choice(event, "finish_event", &FinishEvent::NAMES)?.or(origin.finish_event);
        columns.record(row, builder, starts)
    })?;
    Ok(records.with_origin(origin))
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

/// Gathers checked records, and the names of their nodes.
#[derive(Default)]
pub(super) struct Builder {
    names: Vec<String>,
    ids: FxHashMap<String, NodeId>,
    rows: Vec<Record>,
}

impl Builder {
    /// Makes a record of each row.
    pub fn read(
        table: &Table,
        origin: Origin,
        mut record: impl FnMut(&Row, &mut Self) -> Result<Record, Problem>,
    ) -> Result<Records> {
        let count = table.most_rows();
        let room = if count > MAX_FLOWS {
            Err(too_many_flows())
        } else {
            room_for(count).and_then(|rows| Ok((rows, room_for(count)?)))
        };
        let (rows, mut positions) = room.map_err(|problem| table.header_error(problem))?;
        let mut builder = Self { rows, ..Self::default() };
        table.for_each_row(|row| {
            let record = record(row, &mut builder)?;
            check(&record)?;
            builder.rows.push(record);
            positions.push(row.position());
            Ok(())
        })?;
        if builder.rows.is_empty() {
            return Err(
                table.header_error(Problem::new("the file lists no flows", "add a row for each flow"))
            );
        }
        refuse_repeats(table, builder.rows.iter().map(|record| record.flow), &positions)?;
        Ok(Records::new(builder.names, builder.rows).with_origin(origin))
    }

    /// For a format that is no table. The rows must have distinct ids.
    pub fn checked(self, rows: Vec<Record>, origin: Origin) -> Result<Records, Problem> {
        rows.iter().try_for_each(|record| {
            check(record).map_err(|problem| problem.about(&format!("flow {}", record.flow)))
        })?;
        Ok(Records::new(self.names, rows).with_origin(origin))
    }

    /// For a format without ids: the row's number, from 0.
    pub fn next_id(&self) -> FlowId {
        FlowId(self.rows.len() as u64)
    }

    pub fn ends(&mut self, row: &Row, src: Column, dst: Column) -> Option<(NodeId, NodeId)> {
        row.text(src).zip(row.text(dst)).map(|(src, dst)| (self.node(src), self.node(dst)))
    }

    pub fn node(&mut self, name: &str) -> NodeId {
        let name = &*node_name(name);
        if let Some(&id) = self.ids.get(name) {
            return id;
        }
        let id = NodeId(self.names.len() as u32);
        self.names.push(name.to_owned());
        self.ids.insert(name.to_owned(), id);
        id
    }
}

fn check(record: &Record) -> Result<(), Problem> {
    if record.bytes == Some(Bytes(0)) {
        return Err(Problem::new("the size is 0 or negative", "give the flow's size, or remove the row"));
    }
    if record.ends.is_some_and(|(src, dst)| src == dst) {
        return Err(Problem::new(
            "the flow goes to its own host",
            "correct its source or destination, or remove the row",
        ));
    }
    let mut times = [record.start.map(|start| start.0), record.fct().map(|fct| fct.0)].into_iter().flatten();
    if times.any(|time| time.abs() > LATEST) {
        return Err(Problem::new(format!("a time is above {LATEST:e} s"), "check the unit of the times"));
    }
    match record.fct() {
        Some(Seconds(fct)) if fct < SHORTEST => Err(Problem::new(
            format!("the completion time is {fct:e} s: the flow does not finish after its start"),
            "print times with more decimals, and leave them empty for an unfinished flow",
        )),
        _ => Ok(()),
    }
}

/// The name of a node that a network defines.
pub(crate) fn checked_name(cell: &str) -> Result<Cow<'_, str>, Problem> {
    if cell.contains(char::is_control) {
        let cause = format!("the name {} holds a line break or control character", quoted(cell));
        return Err(Problem::new(cause, "remove it, or close the quote that is open"));
    }
    Ok(node_name(cell))
}

/// Tools that hold every column as a float write node 3 as `3.0`, and macOS parts a letter from
/// its accent.
pub(crate) fn node_name(cell: &str) -> Cow<'_, str> {
    match cell.split_once(['.', ',']) {
        Some((whole, zeros))
            if !whole.is_empty()
                && whole.bytes().all(|b| b.is_ascii_digit())
                && zeros.bytes().all(|b| b == b'0') =>
        {
            whole.into()
        }
        _ if cell.is_ascii() => cell.into(),
        _ => cell.nfc().collect(),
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
    fn find(table: &Table, knows_starts: bool) -> Result<Self> {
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
        if columns.fct.is_present()
            || ((knows_starts || columns.start.is_present()) && columns.finish.is_present())
        {
            return Ok(columns);
        }
        Err(table.header_error(Problem::new(
            "no column gives the flows' completion times",
            "add `fct_s`, or both `start_s` and `finish_s`, in seconds",
        )))
    }

    fn record(
        &self,
        row: &Row,
        builder: &mut Builder,
        starts: Option<&FxHashMap<FlowId, Instant>>,
    ) -> Result<Record, Problem> {
        let flow = FlowId(row.required_whole(self.flow, "flow")?);
        let unknown = || {
            Problem::new(
                format!("flow {flow} is not in the scenario"),
                "give a row for each flow, and no others",
            )
        };
        let known_start = starts.map(|starts| starts.get(&flow).copied().ok_or_else(unknown)).transpose()?;
        let start = row.real(self.start, "start_s")?.map(Instant).or(known_start);
        let counts = row.whole(self.retransmits, "retransmits")?.zip(row.whole(self.timeouts, "timeouts")?);
        let narrow = |count: u64| u32::try_from(count).unwrap_or(u32::MAX);
        Ok(Record {
            flow,
            ends: builder.ends(row, self.src, self.dst),
            bytes: row.whole(self.bytes, "bytes")?.map(Bytes),
            start,
            outcome: self.outcome(row, start)?,
            request: row.whole(self.request, "request")?.map(RequestId),
            warm_up: row.flag(self.warm_up, "warm_up")?,
            tcp: counts.map(|(retransmits, timeouts)| TcpCounts {
                retransmits: narrow(retransmits),
                timeouts: narrow(timeouts),
            }),
        })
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
        let noise = 1e-6 * fct.0.abs() + 4.0 * f64::EPSILON * at.unwrap_or_default().0.abs();
        let Some(Seconds(elapsed)) = elapsed.filter(|elapsed| (elapsed.0 - fct.0).abs() > noise) else {
            return Ok(Outcome::Finished { fct, at });
        };
        let rounding: f64 =
            [self.start, self.finish, self.fct].map(|column| row.last_digit(column)).iter().sum();
        if (elapsed - fct.0).abs() > rounding {
            return Err(Problem::new(
                format!("fct_s is {}, but finish_s - start_s is {elapsed}", fct.0),
                "check that all three are in seconds, or remove the wrong column",
            ));
        }
        // The finish is printed too coarsely to be kept beside the completion time.
        Ok(Outcome::Finished { fct, at: None })
    }
}
