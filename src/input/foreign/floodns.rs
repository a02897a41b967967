//! floodns's `connection_info.csv`, in bits and nanoseconds.

use super::{Builder, Format, Imported, schedule_ids};
use crate::error::{Problem, Result};
use crate::input::table::{Column, Table, required};
use crate::input::text::Text;
use crate::records::{FinishEvent, Ids, Origin, Record};
use crate::units::{Bytes, FlowId, Instant};

const LAYOUT: &str = "id,src,dst,size,sent,flows,start,end,duration,bandwidth,T or F,meta";

pub(super) fn read(text: &Text) -> Result<Imported> {
    let table = Table::without_header(text, 11..=usize::MAX, LAYOUT)?;
    let (id, notes) = schedule_ids(&table, Column::at(11));
    let [src, dst, size, start, duration, state] = [1, 2, 3, 6, 8, 10].map(Column::at);
    let origin = Origin {
        ids: Ids::Foreign,
        finish_event: Some(FinishEvent::LastByteSent),
        ..Origin::default()
    };
    let records = Builder::read(&table, origin, |row, builder| {
        let fct = match required(row.text(state), "finished")? {
            "T" => Some(row.nanoseconds(duration, "duration")?),
            "F" => None,
            other => return Err(Problem::unknown("state", other, &["T", "F"])),
        };
        let id = FlowId(row.required_whole(id, "id")?);
        let start = Instant(row.nanoseconds(start, "start")?.0);
        let bytes = Some(Bytes(
            (required(row.real(size, "size")?, "size")? / 8.0).ceil() as u64,
        ));
        Ok(Record {
            ends: builder.ends(row, src, dst),
            bytes,
            ..Record::with_fct(id, Some(start), fct)
        })
    })?;
    Ok(Imported::new(records, Format::Floodns.name(), notes))
}
