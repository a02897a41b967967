//! A folder of results, which may also hold files of the user's.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Component, Path, PathBuf};

use super::digest;
use super::file::{Staged, is_input, probe, refuse_input};
use crate::error::{Problem, Result};
use crate::interrupt;

/// Lists the files that the last run wrote, with their digests.
const MANIFEST: &str = ".flowtruth-files";
/// Names that people give to files of their own making.
const USERS_NAMES: [&str; 5] = ["scenario.toml", "scenario.tcl", "nodes.csv", "links.csv", "flows.csv"];

/// Files that appear together, or not at all.
pub(crate) struct OutputFolder {
    root: PathBuf,
    inputs: Vec<PathBuf>,
    earlier: BTreeMap<String, String>,
    written: BTreeMap<String, String>,
    staged: Vec<Staged>,
}

impl OutputFolder {
    /// Checks the folder, and the names that are `planned` for it, before any long work.
    pub fn check(root: &Path, inputs: &[PathBuf], planned: &[String]) -> Result<Self> {
        probe(root)?;
        planned.iter().try_for_each(|name| refuse_input(&root.join(name), inputs))?;
        let manifest = fs::read_to_string(root.join(MANIFEST)).unwrap_or_default();
        let earlier = manifest
            .lines()
            .filter_map(|line| line.split_once("  "))
            .filter(|(_, name)| Path::new(name).components().all(|part| matches!(part, Component::Normal(_))))
            .map(|(digest, name)| (name.to_owned(), digest.to_owned()))
            .collect();
        let (root, inputs) = (root.to_owned(), inputs.to_vec());
        Ok(Self { root, inputs, earlier, written: BTreeMap::new(), staged: Vec::new() })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.join(name)
    }

    pub fn add(&mut self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        let (path, content) = (self.path(name), content.as_ref());
        refuse_input(&path, &self.inputs)?;
        if USERS_NAMES.iter().any(|users| path.ends_with(users))
            && fs::read(&path).is_ok_and(|present| present != content && !self.is_ours(name, &present))
        {
            let cause = "this file was written or edited by someone else, and would be overwritten";
            let remedy = "move it away, or choose another `--out`";
            return Err(Problem::new(cause, remedy).in_file(&path.display().to_string()));
        }
        self.staged.push(Staged::new(&path, |file| file.write_all(content))?);
        self.written.insert(name.to_owned(), digest(content));
        Ok(())
    }

    fn is_ours(&self, name: &str, content: &[u8]) -> bool {
        self.earlier.get(name) == Some(&digest(content))
    }

    /// Puts every file in place, and removes what an earlier run left that could pass for this one's.
    pub fn commit(mut self) -> Result<()> {
        let mut listed = self.written.clone();
        let mut stale = Vec::new();
        for (name, digest) in self.earlier.iter().filter(|(name, _)| !self.written.contains_key(*name)) {
            let path = self.path(name);
            // Records and inputs cost time to make, so a comparison that reads some keeps all.
            let folder = path.parent().unwrap_or(&self.root);
            let holds_inputs = self
                .inputs
                .iter()
                .any(|input| input.parent().is_some_and(|of| is_input(of, &[folder.into()])));
            if holds_inputs
                || (name.starts_with("inputs/") && !self.written.keys().any(|new| new.starts_with("inputs/")))
            {
                listed.insert(name.clone(), digest.clone());
            } else if fs::read(&path).is_ok_and(|content| self.is_ours(name, &content)) {
                stale.push(path);
            }
        }
        let manifest: String = listed.iter().map(|(name, digest)| format!("{digest}  {name}\n")).collect();
        self.staged.push(Staged::new(&self.path(MANIFEST), |file| file.write_all(manifest.as_bytes()))?);
        let _hold = interrupt::hold();
        self.staged.into_iter().try_for_each(Staged::commit)?;
        for path in stale {
            // What cannot be removed is only clutter.
            let _ = fs::remove_file(&path).map(|()| path.parent().map(fs::remove_dir));
        }
        Ok(())
    }
}
