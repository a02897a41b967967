//! Pairs each flow of a model with the same flow in the truth, and each request likewise. Flows
//! that cannot be compared are counted, never dropped in silence.

use polars_core::error::PolarsError;
use rustc_hash::FxHashMap;

use super::frames::{self, Fragment};
use super::{Errors, Matching};
use crate::error::{Problem, Result, quoted};
use crate::records::{Record, Records};
use crate::units::{Bytes, FlowId, Seconds};

/// Starts that differ by more than this, and by more than printing six digits would, are noted.
const START_TOLERANCE: f64 = 1e-3;

/// A flow, or a request, that finished on both sides.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pair {
    /// The flow's or the request's id.
    pub id: u64,
    /// A flow's size, if either side gives it.
    pub bytes: Option<Bytes>,
    /// Its completion time in the truth.
    pub truth: Seconds,
    /// Its completion time in the model.
    pub model: Seconds,
    /// The least time that a flow's route allows it, if that is known.
    pub ideal: Option<Seconds>,
}

impl Pair {
    /// RE = (model - truth) / truth. It is negative when the model is early.
    pub fn error(&self) -> f64 {
        (self.model.0 - self.truth.0) / self.truth.0
    }
}

/// A model's records set against the truth's. Every flow of either side is in exactly one of
/// `flows`, `unmatched`, `unfinished` and `warm_up`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Pairing {
    /// The flows that finished on both sides, by id.
    pub flows: Vec<Pair>,
    /// The requests all of whose flows finished on both sides, by id.
    pub requests: Vec<Pair>,
    /// How many flows have a row on one side only.
    pub unmatched: usize,
    /// How many have a row on both, but did not finish on both.
    pub unfinished: usize,
    /// How many have a row on both, but belong to the warm-up.
    pub warm_up: usize,
    /// The flows that the truth finished, and that the model left out or did not finish.
    pub missed: Vec<FlowId>,
    /// How many requests were left out because one of their flows was.
    pub requests_left_out: usize,
    /// How many flows start at different times on the two sides.
    pub moved_starts: usize,
}

impl Pairing {
    /// Pairs flows by id; or by ends, size and start, if one side was imported from a tool with
    /// other ids. It is an error if that cannot be done, or if the two sides disagree about what a
    /// flow is.
    pub fn new(truth: &Records, model: &Records) -> Result<Self> {
        let paired = match Matching::of(truth, model) {
            Matching::ById => Self::by_id(truth, model),
            Matching::Renamed(relabelled) | Matching::ByEnds(relabelled) => {
                Self::by_id(truth, &relabelled)
            }
            Matching::Impossible(reason) => {
                let cause = format!("the two sides share no flow ids, and {reason}");
                Err((
                    None,
                    Problem::new(
                        cause,
                        "compare their distributions, with `flowtruth compare`",
                    ),
                ))
            }
        };
        paired.map_err(|(_, problem)| problem.into())
    }

    /// The errors over the compared flows, if there are any.
    pub fn errors(&self) -> Option<Errors> {
        Errors::of(self.flows.iter())
    }

    /// Cuts the run into `count` consecutive batches with equally many flows and requests, for the
    /// method of batch means. The first batch keeps the counts of what was left out.
    pub(crate) fn into_batches(mut self, truth: &Records, count: usize) -> Vec<Self> {
        let mut request_starts = FxHashMap::default();
        for (request, start) in truth
            .rows()
            .iter()
            .filter_map(|row| row.request.zip(row.start))
        {
            request_starts.entry(request.0).or_insert(start);
        }
        let flow_start = |id| {
            truth
                .rows()
                .binary_search_by_key(&FlowId(id), |row| row.flow)
                .ok()
                .and_then(|row| truth.rows()[row].start)
        };
        let mut flows = std::mem::take(&mut self.flows);
        let mut requests = std::mem::take(&mut self.requests);
        flows.sort_by_cached_key(|pair| flow_start(pair.id).map(|start| start.0.to_bits()));
        requests
            .sort_by_cached_key(|pair| request_starts.get(&pair.id).map(|start| start.0.to_bits()));
        let part = |pairs: &[Pair], batch: usize| {
            pairs[batch * pairs.len() / count..(batch + 1) * pairs.len() / count].to_vec()
        };
        let batch = |batch| Self {
            flows: part(&flows, batch),
            requests: part(&requests, batch),
            ..std::mem::take(&mut self)
        };
        (0..count).map(batch).collect()
    }

    /// Pairs flows by id. An error names the flow that caused it, if one did.
    pub(crate) fn by_id(
        truth: &Records,
        model: &Records,
    ) -> Result<Self, (Option<FlowId>, Problem)> {
        let failed = |source: PolarsError| {
            (
                None,
                Problem::new(format!("pairing failed: {source}"), "check the free memory"),
            )
        };
        let mut pairing = Self::default();
        let mut fragments = Vec::new();
        let mut model_only = vec![true; model.rows().len()];
        for (ours, partner) in truth.rows().iter().zip(frames::partners(truth, model)) {
            let theirs = partner.map(|row| {
                model_only[row as usize] = false;
                &model.rows()[row as usize]
            });
            if let Some(theirs) = theirs {
                check_same_flow((truth, ours), (model, theirs))
                    .map_err(|problem| (Some(ours.flow), problem))?;
            }
            let pair = pairing.add(ours, theirs);
            fragments.extend(fragment(ours, theirs.unwrap_or(ours), pair));
        }
        for (theirs, _) in model
            .rows()
            .iter()
            .zip(model_only)
            .filter(|(_, only)| *only)
        {
            pairing.unmatched += 1;
            fragments.extend(fragment(theirs, theirs, None));
        }
        if !fragments.is_empty() {
            pairing.add_requests(&frames::merge_by_request(&fragments).map_err(failed)?);
        }
        Ok(pairing)
    }

    fn add(&mut self, ours: &Record, theirs: Option<&Record>) -> Option<Pair> {
        if ours.fct().is_some() && theirs.and_then(Record::fct).is_none() {
            self.missed.push(ours.flow);
        }
        let Some(theirs) = theirs else {
            self.unmatched += 1;
            return None;
        };
        if let Some((a, b)) = ours.start.zip(theirs.start) {
            self.moved_starts += usize::from((a - b).0.abs() > START_TOLERANCE + 1e-5 * a.0);
        }
        match ours.fct().zip(theirs.fct()) {
            _ if ours.warm_up || theirs.warm_up => self.warm_up += 1,
            None => self.unfinished += 1,
            Some((truth, model)) => {
                let pair = Pair {
                    id: ours.flow.0,
                    bytes: ours.bytes.or(theirs.bytes),
                    truth,
                    model,
                    ideal: ours.ideal.or(theirs.ideal),
                };
                self.flows.push(pair);
                return Some(pair);
            }
        }
        None
    }

    fn add_requests(&mut self, requests: &[Fragment]) {
        let compared = requests
            .iter()
            .filter(|request| request.compared)
            .map(|request| Pair {
                id: request.request,
                bytes: None,
                truth: Seconds(request.truth_finish - request.start),
                model: Seconds(request.model_finish - request.start),
                ideal: None,
            });
        self.requests = compared.collect();
        self.requests_left_out = requests.len() - self.requests.len();
    }
}

/// A measured flow's part in its request. Where no side gives a start, a request's flows start
/// together.
fn fragment(ours: &Record, theirs: &Record, pair: Option<Pair>) -> Option<Fragment> {
    let request = ours
        .request
        .or(theirs.request)
        .filter(|_| !ours.warm_up && !theirs.warm_up)?
        .0;
    let start = ours.start.or(theirs.start).unwrap_or_default().0;
    let (truth, model) = pair.map_or((0.0, 0.0), |pair| (pair.truth.0, pair.model.0));
    Some(Fragment {
        request,
        compared: pair.is_some(),
        start,
        truth_finish: start + truth,
        model_finish: start + model,
    })
}

fn check_same_flow<'a>(
    truth: (&'a Records, &Record),
    model: (&'a Records, &Record),
) -> Result<(), Problem> {
    let ends = |(records, record): (&'a Records, &Record)| {
        record
            .ends
            .map(|(src, dst)| (records.node_name(src), records.node_name(dst)))
    };
    let ours = truth.1;
    let theirs = model.1;
    let sizes_are_exact = !truth.0.origin().padded_sizes && !model.0.origin().padded_sizes;
    let (what, here, there) =
        if let Some((a, b)) = differing(theirs.bytes, ours.bytes).filter(|_| sizes_are_exact) {
            ("size", format!("{} bytes", a.0), format!("{} bytes", b.0))
        } else if let Some((a, b)) = differing(ends(model), ends(truth)) {
            let shown = |(src, dst)| format!("{} to {}", quoted(src), quoted(dst));
            ("ends", shown(a), shown(b))
        } else if let Some((a, b)) = differing(theirs.request, ours.request) {
            ("request", a.to_string(), b.to_string())
        } else {
            return Ok(());
        };
    Err(Problem::new(
        format!(
            "the two sides disagree about the {what} of flow {}: {here} here, {there} in the truth",
            ours.flow
        ),
        "compare runs of the same scenario, with the same flow ids",
    ))
}

fn differing<T: PartialEq>(a: Option<T>, b: Option<T>) -> Option<(T, T)> {
    a.zip(b).filter(|(a, b)| a != b)
}
