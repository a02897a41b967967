//! Finding which flows of two files are the same, when their ids may not say.
//!
//! Our own ids are trusted. Another tool's are trusted only if the flows agree with them. Otherwise
//! flows are matched by sender, receiver, size and start, after renaming nodes if need be.

mod renaming;

use rustc_hash::FxHashMap;

use super::Pairing;
use crate::records::{Ids, Record, Records};
use crate::units::{Bytes, FlowId, Instant};

/// A trace rounds times to a microsecond.
const SAME_START: f64 = 1.001e-6;

pub(crate) enum Matching {
    ById,
    /// The model's records, with the truth's names for their nodes. They pair by id.
    Renamed(Records),
    /// The model's records, under the ids of the truth's flows that have their ends, size and
    /// start.
    ByEnds(Records),
    /// Why the flows cannot be paired.
    Impossible(String),
}

impl Matching {
    pub fn of(truth: &Records, model: &Records) -> Self {
        let direct = Self::with_same_names(truth, model);
        let is_impossible = matches!(direct, Self::Impossible(_));
        let Some(renamed) = is_impossible
            .then(|| renaming::with_truths_names(truth, model))
            .flatten()
        else {
            return direct;
        };
        match Self::with_same_names(truth, &renamed) {
            Self::ById => Self::Renamed(renamed),
            Self::Impossible(_) => direct,
            by_ends => by_ends,
        }
    }

    fn with_same_names(truth: &Records, model: &Records) -> Self {
        let ids = truth.origin().ids.max(model.origin().ids);
        if ids == Ids::Scenario {
            return Self::ById;
        }
        // Another tool's ids are believed unless the flows themselves contradict them.
        let by_ends = partners(truth, model);
        let agrees = |(record, partner): (&Record, &Option<FlowId>)| {
            partner.is_none_or(|id| id == record.flow)
        };
        let are_trusted = ids == Ids::Foreign
            && by_ends
                .iter()
                .all(|partners| model.rows().iter().zip(partners).all(agrees))
            && Pairing::by_id(truth, model).is_ok_and(|pairing| {
                pairing.moved_starts == 0
                    && pairing.unmatched < truth.rows().len() + model.rows().len()
            });
        match by_ends {
            _ if are_trusted => Self::ById,
            Ok(partners) => Self::ByEnds(relabelled(truth, model, partners)),
            Err(reason) => Self::Impossible(reason),
        }
    }
}

type Key<'a> = (&'a str, &'a str, Option<Bytes>);

/// A flow's start, and its row.
type Start = (Instant, usize);

/// The flows by their ends and size, in order of start and then of id.
fn grouped(records: &Records, with_sizes: bool) -> Option<FxHashMap<Key<'_>, Vec<Start>>> {
    let mut groups = FxHashMap::<_, Vec<Start>>::default();
    for (row, record) in records.rows().iter().enumerate() {
        let (src, dst) = record.ends?;
        let key = (
            records.node_name(src),
            records.node_name(dst),
            record.bytes.filter(|_| with_sizes),
        );
        groups.entry(key).or_default().push((record.start?, row));
    }
    groups
        .values_mut()
        .for_each(|starts| starts.sort_by(|a, b| a.0.0.total_cmp(&b.0.0)));
    Some(groups)
}

/// Whether both files give every size exactly.
fn have_sizes(files: [&Records; 2]) -> bool {
    files.iter().all(|records| {
        !records.origin().padded_sizes && records.rows().iter().all(|row| row.bytes.is_some())
    })
}

/// How far apart the two files may put one flow's start, in seconds.
fn tolerance(files: [&Records; 2], start: Instant) -> f64 {
    let roundings = files.iter().filter_map(|records| records.origin().rounding);
    roundings
        .map(|rounding| 0.501 * rounding.resolution(start).0)
        .sum::<f64>()
        .max(SAME_START)
}

fn near(starts: &[Start], start: Instant, tolerance: f64) -> &[Start] {
    let first = starts.partition_point(|other| other.0.0 < start.0 - tolerance);
    &starts[first..starts.partition_point(|other| other.0.0 <= start.0 + tolerance)]
}

/// For each of the model's rows, the truth's flow with its ends, size and start.
fn partners(truth: &Records, model: &Records) -> Result<Vec<Option<FlowId>>, String> {
    let with_sizes = have_sizes([truth, model]);
    let (ours, theirs) = grouped(truth, with_sizes)
        .zip(grouped(model, with_sizes))
        .ok_or("a file gives no ends or no starts")?;
    // Flows that are alike can still be paired, if both files show in which order they started.
    let is_ordered = |records: &Records, alike: &[Start]| {
        matches!(records.origin().ids, Ids::Scenario | Ids::InOrder)
            || alike.is_sorted_by(|a, b| a.0 < b.0)
    };
    let mut ids = vec![None; model.rows().len()];
    for (candidates, starts) in theirs
        .iter()
        .filter_map(|(key, starts)| Some((ours.get(key)?, starts)))
    {
        for &(start, row) in starts {
            let tolerance = tolerance([truth, model], start);
            let found = near(candidates, start, tolerance);
            let Some(&(first, _)) = found.first() else {
                continue;
            };
            let similar = near(
                starts,
                if found.len() == 1 { first } else { start },
                tolerance,
            );
            if similar.len() != found.len()
                || !is_ordered(truth, found)
                || !is_ordered(model, similar)
            {
                return Err("several flows have the same ends, size and start".to_owned());
            }
            let place = similar.partition_point(|&other| other < (start, row));
            ids[row] = found
                .get(place)
                .map(|&(_, partner)| truth.rows()[partner].flow);
        }
    }
    let mut matched: Vec<FlowId> = ids.iter().flatten().copied().collect();
    matched.sort_unstable();
    if matched.windows(2).any(|pair| pair[0] == pair[1]) {
        return Err("several flows have the same ends, size and start".to_owned());
    }
    // A few chance matches between different workloads must not pass for a comparison.
    if 2 * matched.len() < truth.rows().len().min(model.rows().len()) {
        return Err(format!(
            "only {} flows agree in ends, size and start",
            matched.len()
        ));
    }
    Ok(ids)
}

/// A row without a partner gets an id that the truth does not have.
fn relabelled(truth: &Records, model: &Records, ids: Vec<Option<FlowId>>) -> Records {
    let mut unused = (0..).map(FlowId).filter(|id| {
        truth
            .rows()
            .binary_search_by_key(id, |row| row.flow)
            .is_err()
    });
    let relabel = |(record, id): (&Record, Option<FlowId>)| {
        Some(Record {
            flow: id.or_else(|| unused.next())?,
            ..record.clone()
        })
    };
    model.with_rows(model.rows().iter().zip(ids).filter_map(relabel).collect())
}
