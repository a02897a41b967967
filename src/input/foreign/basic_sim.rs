//! basic-sim's `tcp_flows.csv`. An unfinished flow has a duration too; only `YES` is finished.

use super::{Builder, Format, Imported, schedule_ids};
use crate::error::{Problem, Result};
use crate::input::table::{Column, Table, required};
use crate::input::text::Text;
use crate::records::{FinishEvent, Ids, Origin, Record};
use crate::units::{Bytes, FlowId, Instant};

const LAYOUT: &str = "id,from,to,bytes,start_ns,end_ns,duration_ns,sent,finished,meta";

pub(super) fn read(text: &Text) -> Result<Imported> {
    let table = Table::without_header(text, 9..=usize::MAX, LAYOUT)?;
    let (id, notes) = schedule_ids(&table, Column::at(9));
    let [from, to, bytes, start, duration, state] = [1, 2, 3, 4, 6, 8].map(Column::at);
    let origin = Origin {
        ids: Ids::Foreign,
        finish_event: Some(FinishEvent::LastAck),
        ..Origin::default()
    };
    let records = Builder::read(&table, origin, |row, builder| {
        let fct = match required(row.text(state), "finished")? {
            "YES" => Some(row.nanoseconds(duration, "duration_ns")?),
            other if other.starts_with("NO") => None,
            other => return Err(Problem::unknown("state", other, &["YES", "NO_ONGOING"])),
        };
        let id = FlowId(row.required_whole(id, "id")?);
        let start = Instant(row.nanoseconds(start, "start_ns")?.0);
        let bytes = Some(Bytes(row.required_whole(bytes, "bytes")?));
        Ok(Record {
            ends: builder.ends(row, from, to),
            bytes,
            ..Record::with_fct(id, Some(start), fct)
        })
    })?;
    Ok(Imported::new(records, Format::BasicSim.name(), notes))
}
