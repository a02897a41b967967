//! The layouts that a list of flows may have, and how each is detected from a file's content.

use crate::error::{Error, Problem, Result};
use crate::input::is_whole_number;
use crate::input::schedule::exported_ids;
use crate::input::table::{self, Column, Dimension, Row, Table, opening_number, required};
use crate::input::text::Text;
use crate::scenario::workload::htsim;
use crate::units::Bytes;

const COLUMNS: [&str; 5] = ["flow", "src", "dst", "bytes", "start_s"];
const SCHEDULE: &str = "id,from,to,bytes,start_ns,extra,meta";
/// The payload of a packet in ns3-rdma's own configuration.
const RDMA_PAYLOAD: Bytes = Bytes(1000);
/// Ethernet has eight priorities.
const HIGHEST_GROUP: u64 = 7;

/// HPCC or a related simulator. Its `flow.txt` has a count, and then that many rows.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Fork {
    name: &'static str,
    columns: &'static [&'static str],
}

const HPCC: Fork = Fork {
    name: "hpcc",
    columns: &["src", "dst", "group", "dport", "bytes", "start_s"],
};
const NS3_RDMA: Fork = Fork {
    name: "ns3-rdma",
    columns: &["src", "dst", "group", "packets", "start_s", "stop_s"],
};
const CONWEAVE: Fork = Fork {
    name: "conweave",
    columns: &["src", "dst", "group", "bytes", "start_s"],
};
const PARSIMON: Fork = Fork {
    name: "parsimon",
    columns: &["id", "src", "dst", "group", "dport", "bytes", "start_s"],
};
const FORKS: [Fork; 4] = [HPCC, NS3_RDMA, CONWEAVE, PARSIMON];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Format {
    Flows,
    Counted(Fork),
    Schedule,
    Htsim,
}

pub(super) const FORMATS: [(&str, Format); 9] = [
    ("flows", Format::Flows),
    (HPCC.name, Format::Counted(HPCC)),
    (NS3_RDMA.name, Format::Counted(NS3_RDMA)),
    (CONWEAVE.name, Format::Counted(CONWEAVE)),
    (PARSIMON.name, Format::Counted(PARSIMON)),
    ("m4", Format::Counted(PARSIMON)),
    ("floodns", Format::Schedule),
    ("basic-sim", Format::Schedule),
    ("htsim", Format::Htsim),
];

impl Format {
    pub fn of(text: &Text) -> Result<Self> {
        if htsim::is_matrix(text) {
            return Ok(Self::Htsim);
        }
        if Table::has_header(text, &COLUMNS) {
            return Ok(Self::Flows);
        }
        if opening_number(text).is_some() {
            return Fork::of(text).map(Self::Counted);
        }
        // A header, even a misspelt one, is as wide as a row, and so rules a schedule out.
        let mut rows = (1..)
            .zip(text.content.lines().take(50))
            .filter_map(|(n, line)| Some((n, table::cells(line, 5)?)));
        let (line, row) = rows
            .find(|(_, cells)| !cells[1].is_empty())
            .unwrap_or_default();
        // Five bare numbers could be in seconds or in nanoseconds, so a schedule must show all
        // seven cells. One of them may be damaged, which its reader then reports.
        if row.len() < 7 || row[..5].iter().filter(|cell| is_whole_number(cell)).count() < 4 {
            return Ok(Self::Flows);
        }
        if is_whole_number(&row[5]) {
            let cause =
                format!("the sixth cell is a number, so this may not be a schedule `{SCHEDULE}`");
            let remedy = format!(
                "if it is, add `format = \"basic-sim\"`; otherwise add the header `{}`",
                COLUMNS.join(",")
            );
            return Err(Problem::new(cause, remedy).at(&text.name, line));
        }
        Ok(Self::Schedule)
    }

    /// Its name and its columns, for a note. `None` for our own table, whose header says that.
    pub fn description(self) -> Option<String> {
        match self {
            Self::Flows | Self::Htsim => None,
            Self::Counted(fork) => Some(fork.description()),
            Self::Schedule => Some(format!("a floodns or basic-sim schedule (`{SCHEDULE}`)")),
        }
    }
}

impl Fork {
    /// The one fork for which every cell is plausible.
    fn of(text: &Text) -> Result<Self> {
        let (table, _) = Table::counted(text, 5..=7, &HPCC.description())?;
        let mut fitting = Vec::new();
        let mut misfits = Vec::new();
        for fork in FORKS
            .into_iter()
            .filter(|fork| fork.columns.len() == table.width())
        {
            let mut good_rows = 0;
            match table.for_each_row(|row| fork.check(row).map(|()| good_rows += 1)) {
                Ok(()) => fitting.push(fork),
                Err(error) => misfits.push((good_rows, fork, error)),
            }
        }
        // HPCC reads its size as an integer, so `1.0` there is ns3-rdma's start.
        let mut has_decimals = false;
        if fitting.len() > 1 {
            table.for_each_row(|row| {
                has_decimals |= row
                    .text(HPCC.column("bytes"))
                    .is_some_and(|cell| cell.contains('.'));
                Ok(())
            })?;
        }
        match fitting[..] {
            [fork] => Ok(fork),
            [_, _] if has_decimals => Ok(NS3_RDMA),
            [first, second] => {
                let cause = format!(
                    "the rows fit both {} and {}",
                    first.description(),
                    second.description()
                );
                let remedy = format!(
                    "add `format = \"{}\"` or `format = \"{}\"`",
                    first.name, second.name
                );
                Err(table.header_error(Problem::new(cause, remedy)))
            }
            _ => Err(Self::closest(misfits)),
        }
    }

    /// The error from the layout that fitted the most rows. In a tie, the more common layout is
    /// chosen, which is the earlier one.
    fn closest(misfits: Vec<(usize, Self, Error)>) -> Error {
        let closest = misfits
            .into_iter()
            .rev()
            .max_by_key(|(good_rows, ..)| *good_rows);
        let (_, fork, error) = closest.expect("every width from 5 to 7 has a fork");
        error.during(&format!(
            "read as {}; `format` sets the layout",
            fork.description()
        ))
    }

    fn description(self) -> String {
        format!("{} (`{}`)", self.name, self.columns.join(" "))
    }

    fn column(self, name: &str) -> Column {
        self.columns
            .iter()
            .position(|known| *known == name)
            .map_or(Column::ABSENT, Column::at)
    }

    fn check(self, row: &Row) -> Result<(), Problem> {
        let remedy =
            "correct the cell, or convert the file to a table `flow,src,dst,bytes,start_s`";
        for (name, most) in [
            ("id", u64::MAX),
            ("group", HIGHEST_GROUP),
            ("dport", u16::MAX.into()),
            ("packets", u64::MAX),
        ] {
            if let Some(value) = row
                .whole(self.column(name), name)?
                .filter(|&value| value > most)
            {
                return Err(Problem::new(
                    format!("{name} is {value}, and cannot be above {most}"),
                    remedy,
                ));
            }
        }
        row.whole(
            self.column("bytes").measuring(Dimension::Size, 1.0),
            "bytes",
        )?;
        let time = |name| row.real(self.column(name).measuring(Dimension::Time, 1.0), name);
        let start = required(time("start_s")?, "start_s")?;
        match time("stop_s")? {
            Some(stop) if stop <= start => Err(Problem::new("stop_s is not after start_s", remedy)),
            _ => Ok(()),
        }
    }
}

/// Where a file has each part of a flow. Without an id, flows count from 0.
pub(super) struct Layout<'a> {
    pub table: Table<'a>,
    pub id: Column,
    pub src: Column,
    pub dst: Column,
    pub size: Column,
    pub start: Column,
    pub stop: Column,
    pub group: Column,
    pub request: Column,
    pub min_rate: Column,
    pub deadline: Column,
    pub warm_up: Column,
    /// What a size of 1 stands for, if sizes are not in bytes.
    pub packet: Option<Bytes>,
    /// How many rows the file says that it has.
    pub stated_rows: Option<usize>,
}

impl<'a> Layout<'a> {
    pub fn of(text: &'a Text, format: Format) -> Result<Self> {
        match format {
            Format::Htsim => unreachable!("a connection matrix is not a table"),
            Format::Flows => Self::own(text),
            Format::Counted(fork) => Self::counted(text, fork),
            Format::Schedule => {
                let table = Table::without_header(text, 5..=usize::MAX, SCHEDULE)?;
                // Between tabs, the empty cell before the metadata is lost.
                let metadata = Column::at(if table.width() == 6 { 5 } else { 6 });
                let id = exported_ids(&table, metadata).unwrap_or(Column::at(0));
                let size = Column::at(3).measuring(Dimension::Size, 1.0);
                let start = Column::at(4).measuring(Dimension::Time, 1e-9);
                Ok(Self::plain(
                    table,
                    [id, Column::at(1), Column::at(2), size, start],
                ))
            }
        }
    }

    fn plain(table: Table<'a>, [id, src, dst, size, start]: [Column; 5]) -> Self {
        let [stop, group, request, min_rate, deadline, warm_up] = [Column::ABSENT; 6];
        Self {
            table,
            id,
            src,
            dst,
            size,
            start,
            stop,
            group,
            request,
            min_rate,
            deadline,
            warm_up,
            packet: None,
            stated_rows: None,
        }
    }

    fn own(text: &'a Text) -> Result<Self> {
        let table = Table::open(text, &COLUMNS, &COLUMNS.join(","))?;
        let [id, src, dst, size, start] = COLUMNS.map(|name| table.column(name));
        Ok(Self {
            request: table.column_with_default("request")?,
            min_rate: table.column_with_default("min_bps")?,
            deadline: table.column_with_default("deadline_s")?,
            warm_up: table.column_with_default("warm_up")?,
            ..Self::plain(table, [id?, src?, dst?, size?, start?])
        })
    }

    fn counted(text: &'a Text, fork: Fork) -> Result<Self> {
        let width = fork.columns.len();
        let (table, count) = Table::counted(text, width..=width, &fork.description())?;
        let time = |name| fork.column(name).measuring(Dimension::Time, 1.0);
        let packets = fork.column("packets");
        let size = if packets.is_present() {
            packets
        } else {
            fork.column("bytes").measuring(Dimension::Size, 1.0)
        };
        Ok(Self {
            stop: time("stop_s"),
            group: fork.column("group"),
            packet: packets.is_present().then_some(RDMA_PAYLOAD),
            stated_rows: Some(count),
            ..Self::plain(
                table,
                [
                    fork.column("id"),
                    fork.column("src"),
                    fork.column("dst"),
                    size,
                    time("start_s"),
                ],
            )
        })
    }
}
