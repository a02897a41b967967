//! The command line: one file for each verb.

mod compare;
mod generate;
mod import;
mod init;
mod list;
mod options;
mod predict;
mod record;
mod refute;
mod run;
mod study;
mod validate;
mod work;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::{Error, Result};
use crate::interrupt;
use crate::report::format::command_line;

/// How wrong is a flow-level network simulator, measured against packet-level TCP?
#[derive(Parser)]
#[command(
    name = "flowtruth",
    version,
    after_help = "Start with: flowtruth validate\n\n\
    Exit status: 0 done, 1 --max-error exceeded, 2 bad input or usage, 3 an engine failed."
)]
struct Cli {
    #[command(subcommand)]
    verb: Verb,
}

#[derive(Subcommand)]
enum Verb {
    Validate(validate::Validate),
    Generate(generate::Generate),
    Run(run::Run),
    Compare(compare::Compare),
    Import(import::Import),
    Predict(predict::Predict),
    Study(Box<study::Study>),
    Refute(Box<refute::Refute>),
    List(list::List),
    Init(init::Init),
    Record(record::Record),
    #[command(hide = true)]
    Work(work::Work),
}

/// How a verb that did its work ended.
enum Ending {
    Done,
    ErrorExceeded,
    /// Some runs failed, and the others gave a result.
    RunsFailed,
}

/// Runs the command that the process was started with.
pub fn main() -> ExitCode {
    let verb = Cli::parse().verb;
    if let Err(source) = interrupt::install_handler() {
        note(&format!("warning: Ctrl-C will not clean up: {source}"));
    }
    let done = |result: Result<()>| result.map(|()| Ending::Done);
    let ending = match verb {
        Verb::Validate(verb) => verb.execute(),
        Verb::Compare(verb) => verb.execute(),
        Verb::Study(verb) => verb.execute(),
        Verb::Refute(verb) => verb.execute(),
        Verb::Work(verb) => done(verb.execute()),
        Verb::Generate(verb) => done(verb.execute()),
        Verb::Run(verb) => done(verb.execute()),
        Verb::Import(verb) => done(verb.execute()),
        Verb::Predict(verb) => done(verb.execute()),
        Verb::List(verb) => done(verb.execute()),
        Verb::Init(verb) => done(verb.execute()),
        Verb::Record(verb) => done(verb.execute()),
    };
    ExitCode::from(match ending.inspect_err(|error| note(&format!("error: {error}"))) {
        Ok(Ending::Done) => 0,
        Ok(Ending::ErrorExceeded) => 1,
        Err(Error::Input(_)) => 2,
        Ok(Ending::RunsFailed) | Err(Error::Engine(_)) => 3,
    })
}

/// Writes results. A reader that has stopped reading is no error.
fn to_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match write(&mut stdout).and_then(|()| stdout.flush()) {
        Err(source) if source.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::cannot_write(Path::new("standard output"), &source))
        }
        _ => Ok(()),
    }
}

fn print(text: &str) -> Result<()> {
    to_stdout(|out| out.write_all(text.as_bytes()))
}

fn note(text: &str) {
    // With standard error gone there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{text}");
}

/// The command line as a shell would take it again.
fn own_command() -> String {
    command_line(std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()))
}
