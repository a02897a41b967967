//! A session's accounting: each transfer's record, each host's totals, and the flows for a replay.

use crate::engine::Transfer;
use crate::records::{Outcomes, Promises, Record, Records, Status, TcpCounts};
use crate::scenario::{Flow, Routes, Scenario};
use crate::units::{Bytes, FlowId, Instant};

/// A transfer that has been started.
pub(super) struct Entry {
    pub number: u64,
    pub transfer: Transfer,
    pub start: Instant,
    pub routes: Routes,
}

impl Entry {
    fn flow(&self) -> Flow {
        let Transfer {
            src,
            dst,
            bytes,
            min_rate,
            deadline,
            ..
        } = self.transfer;
        Flow {
            min_rate,
            deadline,
            ..Flow::new(FlowId(self.number), src, dst, bytes, self.start)
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Totals {
    /// In bytes of payload.
    pub sent: f64,
    pub received: f64,
    /// Transfers that it sends or receives.
    pub active: u64,
    pub finished: u64,
    /// Of the transfers that it receives.
    pub promises: Promises,
}

pub(super) struct Ledger<'a> {
    scenario: &'a Scenario,
    pub started: u64,
    most_recorded: u64,
    rows: Vec<Record>,
    replayed: Vec<Flow>,
    /// By node, without the progress of open transfers.
    pub hosts: Vec<Totals>,
}

fn add_progress(
    hosts: &mut [Totals],
    Transfer {
        src, dst, bytes, ..
    }: Transfer,
    done: f64,
) {
    hosts[src.index()].sent += done * bytes.0 as f64;
    hosts[dst.index()].received += done * bytes.0 as f64;
}

impl<'a> Ledger<'a> {
    pub fn new(scenario: &'a Scenario) -> Self {
        let most_recorded = scenario
            .closed_loop()
            .map_or(u64::MAX, |closed_loop| closed_loop.recorded as u64);
        Self {
            scenario,
            started: 0,
            most_recorded,
            rows: Vec::new(),
            replayed: Vec::new(),
            hosts: vec![Totals::default(); scenario.network().names().len()],
        }
    }

    pub fn open(&mut self, transfer: Transfer, routes: Routes, start: Instant) -> Entry {
        [transfer.src, transfer.dst]
            .iter()
            .for_each(|host| self.hosts[host.index()].active += 1);
        self.started += 1;
        Entry {
            number: self.started - 1,
            transfer,
            start,
            routes,
        }
    }

    pub fn end(
        &mut self,
        entry: &Entry,
        status: Status,
        done: f64,
        tcp: Option<TcpCounts>,
        now: Instant,
    ) {
        let flow = entry.flow();
        let promises = &mut self.hosts[flow.dst.index()].promises;
        *promises = promises.plus(flow.promises(self.scenario.tcp(), status, now));
        self.close(entry, status, done, tcp);
    }

    pub fn cancel(&mut self, entry: &Entry, done: f64) {
        self.close(entry, Status::Unfinished, done, None);
    }

    fn close(&mut self, entry: &Entry, status: Status, done: f64, tcp: Option<TcpCounts>) {
        let has_finished = matches!(status, Status::Finished { .. });
        let moved = Bytes((done * entry.transfer.bytes.0 as f64) as u64);
        add_progress(&mut self.hosts, entry.transfer, done);
        for host in [entry.transfer.src, entry.transfer.dst] {
            self.hosts[host.index()].active -= 1;
            self.hosts[host.index()].finished += u64::from(has_finished);
        }
        if entry.number < self.most_recorded {
            self.rows.push(Record {
                status,
                ..entry.flow().record(None, tcp)
            });
            self.replayed.extend((moved.0 > 0).then(|| Flow {
                bytes: moved,
                warm_up: !has_finished,
                routes: entry.routes.clone(),
                ..entry.flow()
            }));
        }
    }

    /// Each host's totals, with what is done of the open transfers.
    pub fn hosts_with<'e>(&self, open: impl Iterator<Item = (&'e Entry, f64)>) -> Vec<Totals> {
        let mut hosts = self.hosts.clone();
        open.for_each(|(entry, done)| add_progress(&mut hosts, entry.transfer, done));
        hosts
    }

    /// The records, and the flows of a replay.
    pub fn report(mut self, outcomes: &mut Outcomes) -> (Records, Vec<Flow>) {
        outcomes.add_figure("transfers", self.started as f64);
        if self.started > self.most_recorded {
            let most = self.most_recorded;
            outcomes.cautions.push(format!(
                "Only the first {most} transfers have records and are replayed; `recorded` sets \
                 that. The outcomes cover all."
            ));
        }
        self.replayed.sort_unstable_by_key(|flow| flow.id);
        (self.scenario.records(self.rows), self.replayed)
    }
}
