//! The commands and links in the README and the manual.
#![cfg(unix)]

use std::path::{Path, PathBuf};

use crate::support::*;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn pages() -> Vec<(PathBuf, String)> {
    let docs = std::fs::read_dir(root().join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let others = ["README.md", "CONTRIBUTING.md", "CHANGELOG.md"];
    let paths = docs.chain(others.map(|name| root().join(name)));
    let pages = paths.filter(|path| path.extension().is_some_and(|end| end == "md"));
    pages
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
        .collect()
}

#[test]
fn every_link_leads_to_a_file_and_its_heading() {
    let anchor = |heading: &str| -> String {
        let kept = heading
            .trim_start_matches('#')
            .trim()
            .chars()
            .filter(|c| c.is_alphanumeric() || " -_".contains(*c));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    for (page, text) in pages() {
        let targets = text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next());
        for target in targets.filter(|target| !target.starts_with("http")) {
            let (file, heading) = target.split_once('#').unwrap_or((target, ""));
            let path = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            assert!(path.exists(), "{page:?}: {target}");
            let headings = || {
                std::fs::read_to_string(&path)
                    .unwrap()
                    .lines()
                    .filter(|line| line.starts_with('#'))
                    .map(anchor)
                    .collect::<Vec<_>>()
            };
            assert!(
                heading.is_empty() || headings().contains(&heading.to_owned()),
                "{page:?}: {target}"
            );
        }
    }
}

/// The lines of a page's `sh` blocks, without their comments. Cargo's own commands are left out, as
/// they are those that build and run these tests.
fn commands(page: &str) -> Vec<&str> {
    page.split("```sh\n")
        .skip(1)
        .filter_map(|rest| rest.split("```").next())
        .flat_map(str::lines)
        .filter_map(|line| line.split("  #").next())
        .map(str::trim_end)
        .filter(|line| !line.contains("cargo "))
        .collect()
}

/// Runs these lines in order, in a folder that has only the reader's files and what Cargo builds.
fn run_in_a_new_folder(lines: &[&str]) {
    let binary = Path::new(env!("CARGO_BIN_EXE_flowtruth")).parent().unwrap();
    let path = format!("{}:{}", binary.display(), std::env::var("PATH").unwrap());
    let workdir = Workdir::with_ns2();
    workdir
        .write("target/.keep", "")
        .write(".local/share/bash-completion/completions/.keep", "");
    std::os::unix::fs::symlink(binary, workdir.path("target/release")).unwrap();
    let shell = |line: &str| {
        Ran::of(
            workdir
                .program("sh")
                .args(["-c", line])
                .env("PATH", &path)
                .env("HOME", workdir.path("")),
        )
    };
    if lines.iter().any(|line| line.contains("out.tr.gz")) {
        shell("flowtruth generate tiny --trace --out .").ok();
        shell("$FLOWTRUTH_NS scenario.tcl && gzip -c *.tr > out.tr.gz").ok();
        shell("flowtruth import out.tr.gz --out mine.csv").ok();
        workdir.write("log.txt", "id size start duration\n0 10 5 20\n");
    }
    for line in lines {
        let ran = shell(line);
        let may_exceed = line.contains("--max-error") && ran.status == Some(1);
        assert!(
            ran.status == Some(0) || may_exceed,
            "{line}\n{}",
            ran.stderr
        );
    }
}

#[test]
#[ignore = "needs NS-2, ns-3, SimGrid and Python"]
fn every_command_shown_runs() {
    let mut count = 0;
    for (_, text) in pages() {
        let lines = commands(&text);
        run_in_a_new_folder(&lines);
        count += lines.len();
    }
    assert!(count > 25);
}

/// A paragraph is skipped if today's manual has all its lines, since the test above runs those.
#[test]
#[ignore = "needs NS-2, SimGrid and Python"]
fn every_command_shown_by_the_first_release_runs() {
    let pages = pages();
    let today: Vec<&str> = pages.iter().flat_map(|(_, text)| commands(text)).collect();
    let mut count = 0;
    for paragraph in include_str!("../data/release-0.1.0/commands.txt").split("\n\n") {
        let lines: Vec<&str> = paragraph
            .lines()
            .filter(|line| !line.starts_with('#'))
            .collect();
        if !lines.iter().all(|line| today.contains(line)) {
            run_in_a_new_folder(&lines);
            count += lines.len();
        }
    }
    assert!(count > 0);
}

#[test]
fn every_verb_keeps_the_options_of_the_first_release() {
    let workdir = Workdir::new();
    for line in include_str!("../data/release-0.1.0/options.txt").lines() {
        let (verb, options) = line.split_once(' ').unwrap();
        let help = workdir.run(&format!("{verb} --help")).ok();
        let offered: Vec<&str> = help
            .lines()
            .filter(|line| line.trim_start().starts_with('-'))
            .filter_map(|line| line.split(' ').find(|word| word.starts_with("--")))
            .collect();
        for option in options.split(' ') {
            assert!(offered.contains(&option), "{verb} has lost {option}");
        }
    }
}

#[test]
fn the_changelog_and_the_citation_are_of_this_version() {
    let version = env!("CARGO_PKG_VERSION");
    let read = |name: &str| std::fs::read_to_string(root().join(name)).unwrap();
    assert!(read("CHANGELOG.md").contains(&format!("\n## {version}\n")));
    assert!(read("CITATION.cff").contains(&format!("\nversion: {version}\n")));
}

#[test]
fn each_module_uses_only_those_above_it_in_the_architecture() {
    let page = std::fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let table = page
        .split("| In `src/`")
        .nth(1)
        .unwrap()
        .lines()
        .take_while(|line| !line.is_empty());
    let order: Vec<&str> = table
        .flat_map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2))
        .collect();
    for path in files(&root().join("src"), "rs") {
        let module = path
            .strip_prefix(root().join("src"))
            .unwrap()
            .iter()
            .next()
            .unwrap()
            .to_str()
            .unwrap();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if ["lib", "main", "testing", "fuzz"].contains(&name) || name.ends_with("tests") {
            continue;
        }
        let rank = order
            .iter()
            .position(|known| *known == module.trim_end_matches(".rs"))
            .expect(module);
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text
            .split("#[cfg(test)]\nmod tests {")
            .next()
            .unwrap()
            .lines();
        for used in code
            .filter(|line| !line.trim().starts_with("//"))
            .flat_map(|line| line.split("crate::").skip(1))
        {
            let used = used.split(|c: char| !c.is_alphanumeric()).next().unwrap();
            assert!(order[..=rank].contains(&used), "{path:?} uses `{used}`");
        }
    }
}
