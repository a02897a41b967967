//! Progress of long work, on a terminal only.

use std::io::IsTerminal;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

const STEPS: u64 = 1000;

/// Where an engine says how far it has come.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    display: Option<MultiProgress>,
    bar: Option<ProgressBar>,
}

impl Progress {
    /// Shows nothing.
    pub fn hidden() -> Self {
        Self::default()
    }

    /// Draws bars on standard error, if that is a terminal.
    pub fn on_terminal() -> Self {
        Self { display: std::io::stderr().is_terminal().then(MultiProgress::new), bar: None }
    }

    /// A bar for one piece of work, cleared when it is dropped.
    pub fn task(&self, label: &str) -> Self {
        let bar = self.display.as_ref().map(|display| {
            let style = ProgressStyle::with_template("{prefix:>20} [{bar:30}] {percent:>3}%  {elapsed}")
                .expect("the template is valid")
                .progress_chars("=> ");
            let bar = ProgressBar::new(STEPS).with_style(style).with_finish(ProgressFinish::AndClear);
            let bar = display.add(bar.with_prefix(label.to_owned()));
            bar.tick();
            bar
        });
        Self { display: self.display.clone(), bar }
    }

    /// Reports the part of the work that is done, from 0 to 1.
    pub fn set(&self, done: f64) {
        if let Some(bar) = &self.bar {
            bar.set_position((done * STEPS as f64) as u64);
        }
    }
}
