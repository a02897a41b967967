//! Running another program in a scratch folder, and saying how it failed.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::error::{Error, Result};
use crate::interrupt::{self, Leftover, Registration};

const KEPT_LINES: usize = 10;
const STDOUT: &str = "stdout.txt";

/// One run of an outside engine. Its folder is kept only if the run fails.
pub(super) struct Job<'a> {
    engine: &'a str,
    folder: TempDir,
    _cleanup: Registration,
    command_line: String,
    last_errors: VecDeque<String>,
}

impl<'a> Job<'a> {
    pub fn new(engine: &'a str) -> Result<Self> {
        let create = || tempfile::Builder::new().prefix("flowtruth-").tempdir();
        let (folder, cleanup) = interrupt::track(create, |folder| Leftover::Path(folder.path().to_owned()))
            .map_err(|source| Error::cannot_write(&std::env::temp_dir(), &source))?;
        Ok(Self {
            engine,
            folder,
            _cleanup: cleanup,
            command_line: String::new(),
            last_errors: VecDeque::new(),
        })
    }

    pub fn write(&self, name: &str, content: &[u8]) -> Result<PathBuf> {
        let path = self.folder.path().join(name);
        fs::write(&path, content).map_err(|source| Error::cannot_write(&path, &source))?;
        Ok(path)
    }

    /// Runs the command to its end and gives what it printed. `is_progress` takes the lines of
    /// standard error that are no news.
    pub fn run(&mut self, command: Command, is_progress: impl FnMut(&str) -> bool) -> Result<Vec<u8>> {
        let words = std::iter::once(command.get_program()).chain(command.get_args());
        let words: Vec<_> = words.map(|word| word.to_string_lossy()).collect();
        self.command_line = shlex::try_join(words.iter().map(AsRef::as_ref)).unwrap_or_default();
        match self.wait_for(command, is_progress) {
            Ok(status) if status.success() => fs::read(self.folder.path().join(STDOUT))
                .map_err(|source| self.fail(format!("its output is lost: {source}"))),
            Ok(status) => Err(self.fail(format!("it ended with {status}"))),
            Err(source) => Err(self.fail(format!("it could not be run: {source}"))),
        }
    }

    fn wait_for(
        &mut self,
        mut command: Command,
        mut is_progress: impl FnMut(&str) -> bool,
    ) -> std::io::Result<std::process::ExitStatus> {
        command
            .stdin(Stdio::null())
            .stdout(File::create(self.folder.path().join(STDOUT))?)
            .stderr(Stdio::piped());
        // In a group of its own, the child can be ended together with all that it starts.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let (mut child, _cleanup) =
            interrupt::track(|| command.spawn(), |child| Leftover::Child(child.id()))?;
        let errors = BufReader::new(child.stderr.take().expect("standard error is piped"));
        for line in errors.split(b'\n').map_while(Result::ok) {
            let line = String::from_utf8_lossy(&line);
            if !is_progress(&line) {
                self.last_errors.push_back(line.into_owned());
                self.last_errors.drain(..self.last_errors.len().saturating_sub(KEPT_LINES));
            }
        }
        child.wait()
    }

    /// The error for this run, with its last output and the command that repeats it.
    pub fn fail(&mut self, cause: String) -> Error {
        self.folder.disable_cleanup(true);
        let printed = fs::read(self.folder.path().join(STDOUT)).unwrap_or_default();
        let printed = String::from_utf8_lossy(&printed);
        let mut last: Vec<String> = printed.lines().rev().take(KEPT_LINES).map(str::to_owned).collect();
        last.reverse();
        last.extend(self.last_errors.drain(..));
        last.retain(|line| !line.trim().is_empty());
        let remedy = format!("its files are kept; repeat the run with: {}", self.command_line);
        Error::engine_with_output(self.engine, cause, last, remedy)
    }
}
