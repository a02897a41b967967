//! Merges the cautions that single runs give, so that a report says each only once.
//!
//! Runs with different seeds often give the same sentence with another count. Stored runs hold
//! their cautions as text, so sentences are compared word by word. Those of one engine that differ
//! only in whole numbers become one sentence with the range of each number.

/// A warning that one run of an engine gave about itself.
///
/// A whole number that stands as a word in `text` must be a quantity, not the id of a flow or a
/// host, since it may be replaced by a range.
#[derive(Clone)]
pub(crate) struct RunCaution {
    pub engine: String,
    pub text: String,
}

impl RunCaution {
    pub fn new(engine: &str, text: &str) -> Self {
        Self {
            engine: engine.to_owned(),
            text: text.to_owned(),
        }
    }
}

/// One line for each kind of caution of each engine, in order of first appearance.
pub(super) fn merged(cautions: impl IntoIterator<Item = RunCaution>) -> Vec<String> {
    let mut groups: Vec<(String, Vec<Word>)> = Vec::new();
    for RunCaution { engine, text } in cautions {
        let words: Vec<Word> = text.split(' ').map(Word::new).collect();
        let group = groups
            .iter_mut()
            .filter(|(known, _)| *known == engine)
            .find_map(|(_, known)| Some((merge(known, &words)?, known)));
        match group {
            Some((both, known)) => *known = both,
            None => groups.push((engine, words)),
        }
    }
    let line = |(engine, words): (String, Vec<Word>)| {
        let text: Vec<String> = words.iter().map(Word::shown).collect();
        let remark = match words.iter().any(Word::is_range) {
            true => " (The range is over the runs that gave this warning.)",
            false => "",
        };
        format!("{engine}: {}{remark}", text.join(" "))
    };
    groups.into_iter().map(line).collect()
}

enum Word {
    Text(String),
    Count { least: u64, most: u64 },
}

impl Word {
    fn new(word: &str) -> Self {
        match word.parse::<u64>() {
            Ok(count) if count.to_string() == word => Self::Count {
                least: count,
                most: count,
            },
            _ => Self::Text(word.to_owned()),
        }
    }

    fn is_range(&self) -> bool {
        matches!(self, Self::Count { least, most } if least < most)
    }

    fn shown(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Count { least, most } if least < most => format!("{least} to {most}"),
            Self::Count { least, .. } => least.to_string(),
        }
    }
}

/// The sentence that covers both, if they differ only in counts and in the plural after a count.
fn merge(first: &[Word], second: &[Word]) -> Option<Vec<Word>> {
    if first.len() != second.len() {
        return None;
    }
    let mut words: Vec<Word> = Vec::new();
    for pair in first.iter().zip(second) {
        let follows_range = words.last().is_some_and(Word::is_range);
        words.push(match pair {
            (&Word::Count { least: a, most: b }, &Word::Count { least, most }) => Word::Count {
                least: least.min(a),
                most: most.max(b),
            },
            (Word::Text(a), Word::Text(b)) if a == b => Word::Text(a.clone()),
            (Word::Text(a), Word::Text(b)) if follows_range => Word::Text(plural_of(a, b)?),
            _ => return None,
        });
    }
    Some(words)
}

/// Of "sender," and "senders," in either order, the second. `None` for any other two words.
fn plural_of(a: &str, b: &str) -> Option<String> {
    let (singular, plural) = if a.len() < b.len() { (a, b) } else { (b, a) };
    let noun = singular.trim_end_matches(|c: char| c.is_ascii_punctuation());
    let punctuation = &singular[noun.len()..];
    // The noun must be longer than a unit's prefix, or "1 m" would pair with "2 ms".
    (noun.len() > 1 && plural == format!("{noun}s{punctuation}")).then(|| plural.to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(cautions: &[(&str, &str)]) -> Vec<String> {
        merged(cautions.iter().map(|(by, text)| RunCaution::new(by, text)))
    }

    #[test]
    fn counts_become_a_range_with_a_plural() {
        let found = lines(&[
            ("packet", "It failed in 1 sender, of 20 hosts."),
            ("packet", "It failed in 10 senders, of 20 hosts."),
            ("packet", "It failed in 1 sender, of 20 hosts."),
            ("packet", "It failed in 9 senders, of 20 hosts."),
        ]);
        let expected = "packet: It failed in 1 to 10 senders, of 20 hosts. (The range is over the \
                        runs that gave this warning.)";
        assert_eq!(found, [expected]);
    }

    #[test]
    fn equal_cautions_are_said_once_and_unchanged() {
        let caution = ("lock", "Only 007 or  1000 transfers.");
        assert_eq!(lines(&[caution; 3]), ["lock: Only 007 or  1000 transfers."]);
    }

    #[test]
    fn other_engines_units_and_releases_stay_apart() {
        let cautions = [
            ("a", "The step is 1 ms here."),
            ("b", "The step is 2 ms here."),
            ("a", "The step is 10 us here."),
            ("a", "The step is 10 s here."),
            ("a", "The CUBIC of ns-3.37 is slow."),
            ("a", "The CUBIC of ns-3.38 is slow."),
        ];
        assert_eq!(lines(&cautions).len(), cautions.len());
    }
}
