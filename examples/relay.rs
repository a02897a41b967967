//! An application of your own: a file is passed down a chain of hosts, chunk by chunk.
//!
//!     cargo run --example relay
//!
//! The same code runs on every engine, and so shows what the choice of model does to its result.

use flowtruth::app::{Event, Session, Tag, Transfer};
use flowtruth::units::{Bytes, Instant};
use flowtruth::{Engine, Result, Scenario};

const CHUNKS: u64 = 20;
const CHUNK: Bytes = Bytes(146_000);
const HOSTS: u64 = 5;

/// When the first host hears that the last has the whole file. A tag is a chunk and its sender.
fn relay(engine: &Engine, scenario: &Scenario) -> Result<Instant> {
    let host = |index: u64| scenario.network().hosts()[index as usize];
    let pass_on = |chunk: u64, from: u64| {
        Transfer::new(host(from), host(from + 1), CHUNK, Tag(chunk * HOSTS + from)).persistent()
    };
    let mut session = Session::new(engine, scenario)?;
    for chunk in 0..CHUNKS {
        session.start(pass_on(chunk, 0))?;
    }
    while let Some(event) = session.next_event() {
        if let Event::Finished { tag: Tag(tag), .. } = event {
            let chunk = tag / HOSTS;
            let holder = tag % HOSTS + 1;
            if holder < HOSTS - 1 {
                session.start(pass_on(chunk, holder))?;
            } else if chunk == CHUNKS - 1 {
                session.send(host(holder), host(0), Tag(0))?;
            }
        }
    }
    let end = session.now();
    session.finish()?;
    Ok(end)
}

fn main() -> Result<()> {
    let scenario = Scenario::load("gkogkas-10")?;
    let truth = relay(&Engine::named("packet")?, &scenario)?.0;
    for name in ["packet", "tcp", "lv08", "maxmin", "narses", "lock"] {
        let time = relay(&Engine::named(name)?, &scenario)?.0;
        println!(
            "{name:8} {time:.3} s  {:+.1}%",
            100.0 * (time / truth - 1.0)
        );
    }
    Ok(())
}
