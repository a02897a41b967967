//! The joins and groupings, done by polars. No sum is taken here: its order would depend on threads.

use polars::prelude::*;

use crate::records::Records;

/// For each of the truth's rows, the model's row with the same flow id.
pub(super) fn partners(truth: &Records, model: &Records) -> PolarsResult<Vec<Option<u32>>> {
    let numbered = |records: &Records, row: &str| {
        let flows: Vec<u64> = records.rows().iter().map(|record| record.flow.0).collect();
        let rows: Vec<u32> = (0..flows.len() as u32).collect();
        let columns = [
            UInt64Chunked::from_vec("flow".into(), flows).into_column(),
            UInt32Chunked::from_vec(row.into(), rows).into_column(),
        ];
        DataFrame::new(records.rows().len(), columns.into()).map(DataFrame::lazy)
    };
    let joined = numbered(truth, "truth")?.inner_join(numbered(model, "model")?, "flow", "flow").collect()?;
    let mut partners = vec![None; truth.rows().len()];
    for (truth_row, model_row) in
        joined["truth"].u32()?.into_no_null_iter().zip(joined["model"].u32()?.into_no_null_iter())
    {
        partners[truth_row as usize] = Some(model_row);
    }
    Ok(partners)
}

/// One flow of a request. Times are measured from any common origin.
pub(super) struct Fragment {
    pub request: u64,
    /// Whether the flow was compared. If not, its times mean nothing.
    pub compared: bool,
    pub start: f64,
    pub truth_finish: f64,
    pub model_finish: f64,
}

/// Merges each request's flows into one: the first start, the last finishes, and compared only if
/// all were. The result is sorted by request.
pub(super) fn merge_by_request(fragments: &[Fragment]) -> PolarsResult<Vec<Fragment>> {
    let times = |time: fn(&Fragment) -> f64| fragments.iter().map(time).collect::<Vec<_>>();
    let frame = df!(
        "request" => fragments.iter().map(|fragment| fragment.request).collect::<Vec<_>>(),
        "compared" => fragments.iter().map(|fragment| u32::from(fragment.compared)).collect::<Vec<_>>(),
        "start" => times(|fragment| fragment.start),
        "truth" => times(|fragment| fragment.truth_finish),
        "model" => times(|fragment| fragment.model_finish),
    )?;
    let extremes = [col("compared").min(), col("start").min(), col("truth").max(), col("model").max()];
    let merged = frame.lazy().group_by([col("request")]).agg(extremes).collect()?;
    let column = |name: &str| merged[name].f64().map(|times| times.into_no_null_iter().collect::<Vec<_>>());
    let (start, truth, model) = (column("start")?, column("truth")?, column("model")?);
    let keys =
        merged["request"].u64()?.into_no_null_iter().zip(merged["compared"].u32()?.into_no_null_iter());
    let mut requests: Vec<Fragment> = keys
        .enumerate()
        .map(|(row, (request, compared))| Fragment {
            request,
            compared: compared == 1,
            start: start[row],
            truth_finish: truth[row],
            model_finish: model[row],
        })
        .collect();
    requests.sort_unstable_by_key(|merged| merged.request);
    Ok(requests)
}
