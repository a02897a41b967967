//! Consumers that each keep some downloads going, and start another as soon as one ends.

use rand::RngExt;

use super::{Run, Session};
use crate::engine::{Event, Tag, Transfer};
use crate::error::Result;
use crate::progress::Progress;
use crate::scenario::Consumers;
use crate::scenario::random::{Purpose, stream_of};
use crate::units::{Bytes, Instant, Seed};

/// Runs the consumers until `stop_at`. The tag of a transfer or a timer is its consumer's index.
pub(super) fn run(
    mut session: Session,
    settings: &Consumers,
    seed: Seed,
    progress: &Progress,
) -> Result<Run> {
    let scenario = session.scenario();
    let (providers, consumers) = scenario.network().hosts().split_at(settings.providers);
    let duration = scenario.stop_at().unwrap_or(Instant::NEVER).0;
    // With a stream of its own, a consumer asks for the same things in the same order on every
    // engine.
    let mut streams: Vec<_> = (0..consumers.len())
        .map(|consumer| stream_of(seed, Purpose::Peers, consumer))
        .collect();
    for download in 0..consumers.len() * settings.parallel {
        session.set_timer(
            Instant(scenario.nudge(download).0),
            Tag((download % consumers.len()) as u64),
        );
    }
    while let Some(event) = session.next_event() {
        match event {
            Event::Rejected(tag) => session.set_timer(session.now() + settings.retry, tag),
            Event::Timer(tag) | Event::Message(tag) | Event::Finished { tag, .. } => {
                let random = &mut streams[tag.0 as usize];
                let consumer = consumers[tag.0 as usize];
                let provider = providers[random.random_range(0..providers.len())];
                let bytes = Bytes(settings.size.draw(random) as u64);
                let download = Transfer::new(provider, consumer, bytes, tag);
                session.start(
                    download
                        .with_min_rate(scenario.sla().rate(consumer))
                        .with_deadline(scenario.sla().deadline),
                )?;
                progress.set(session.now().0 / duration);
            }
        }
    }
    let mut run = session.finish()?;
    let [of_providers, of_consumers] =
        [providers, consumers].map(|hosts| hosts.iter().map(|host| run.totals[host.index()]));
    let outcomes = &mut run.outcomes;
    let bits_on_wire = scenario.tcp().with_share_of_headers(Bytes(1)).0;
    outcomes.add_measure(
        "throughput_bps",
        of_consumers
            .clone()
            .map(|totals| Some(8.0 * totals.received / duration)),
    );
    outcomes.add_measure(
        "provider_uplink_bps",
        of_providers.map(|totals| Some(bits_on_wire * totals.sent / duration)),
    );
    outcomes.add_measure(
        "downloads",
        of_consumers
            .clone()
            .map(|totals| Some(totals.finished as f64)),
    );
    if outcomes.promises.slas.share_met().is_some() {
        outcomes.add_measure(
            "share_of_slas_met",
            of_consumers
                .clone()
                .map(|totals| totals.promises.slas.share_met()),
        );
    }
    if outcomes.promises.deadlines.share_met().is_some() {
        outcomes.add_measure(
            "share_of_deadlines_met",
            of_consumers.map(|totals| totals.promises.deadlines.share_met()),
        );
    }
    Ok(run)
}
