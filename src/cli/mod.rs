//! The command line: one file for each verb.

mod compare;
mod generate;
mod import;
mod init;
mod list;
mod options;
mod predict;
mod record;
mod run;
mod validate;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::{Error, Result};
use crate::interrupt;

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
    List(list::List),
    Init(init::Init),
    Record(record::Record),
}

/// How a verb that did its work ended.
enum Ending {
    Done,
    ErrorExceeded,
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
        Err(Error::Engine(_)) => 3,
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
    let quote = |word: std::ffi::OsString| {
        let word = word.to_string_lossy();
        let plain =
            !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./,%=".contains(c));
        if plain { word.into_owned() } else { shlex::try_quote(&word).unwrap_or_default().into_owned() }
    };
    std::iter::once("flowtruth".to_owned())
        .chain(std::env::args_os().skip(1).map(quote))
        .collect::<Vec<_>>()
        .join(" ")
}
