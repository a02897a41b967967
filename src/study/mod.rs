//! Studies: many validations, whose runs are stored one by one so that the work can resume.

mod case;
mod changes;
mod file;
mod fit;
mod judge;
pub(crate) mod local;
mod plan;
mod published;
pub(crate) mod slurm;
mod store;
mod task;

use std::path::PathBuf;

pub(crate) use case::Run;
pub(crate) use file::Overrides;
pub(crate) use plan::{Failures, Plan};
pub(crate) use store::{Key, Store};
pub(crate) use task::{Job, Task, Workers};

use crate::report::study::{Plot, Published};
use crate::scenario::ScenarioFile;
use crate::units::Seed;

/// A study file, with its grids multiplied out.
pub(crate) struct Study {
    pub name: String,
    about: Option<String>,
    pub reduced: bool,
    points: Vec<Point>,
    published: Option<Published>,
    input_files: Vec<PathBuf>,
}

#[derive(Clone, PartialEq)]
enum Truth {
    /// The best that is at hand.
    Best,
    Named(String),
    /// The models are only run, for an application's own outcomes.
    None,
}

/// One scenario of a study, and how to judge it.
#[derive(Clone)]
struct Point {
    label: String,
    /// Points of one family differ only in their parameters.
    family: String,
    parameters: Vec<(String, String)>,
    scenario: ScenarioFile,
    /// Settings that each seed draws anew.
    draws: Vec<changes::Draw>,
    seeds: Vec<Seed>,
    models: Vec<String>,
    truth: Truth,
    reruns: u32,
    /// Make a shorter run on which to measure the noise floor.
    floor_changes: Vec<crate::input::changes::Change>,
    /// For intervals from a single seed.
    batches: Option<usize>,
    plots: Vec<Plot>,
}
