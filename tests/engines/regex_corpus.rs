//! The test data of the `regex` crate gives its listed spans on both engines.
//!
//! The data is kept outside the repository, and without it there is nothing to run.

use std::collections::BTreeMap;
use std::ops::Range;

use amethyst::internals::BuilderExt;
use amethyst::{Engine, Error, Grammar, Match, Parser};
use serde::Deserialize;

use crate::project;

/// The span of a match, and then those of its groups if the test lists them.
type Spans = Vec<Option<Range<usize>>>;

#[derive(Deserialize)]
struct File {
    test: Vec<Test>,
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
struct Test {
    name: String,
    regex: toml::Value,
    haystack: String,
    matches: Vec<toml::Value>,
    bounds: Option<[usize; 2]>,
    match_limit: Option<usize>,
    match_kind: Option<String>,
    search_kind: Option<String>,
    #[serde(default)]
    anchored: bool,
    #[serde(default)]
    case_insensitive: bool,
    #[serde(default)]
    unescape: bool,
    unicode: Option<bool>,
    utf8: Option<bool>,
    compiles: Option<bool>,
}

fn span(listed: &toml::Value) -> Option<Range<usize>> {
    let [start, end] = &listed.as_array()?[..] else { return None };
    Some(start.as_integer()? as usize..end.as_integer()? as usize)
}

fn unescape(mut text: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let Some((before, after)) = text.split_once('\\') {
        let (byte, length) = match after.as_bytes()[0] {
            b'x' => (u8::from_str_radix(&after[1..3], 16).unwrap(), 3),
            b'n' => (b'\n', 1),
            b'\\' => (b'\\', 1),
            _ => panic!("unknown escape in {text}"),
        };
        bytes.extend(before.bytes().chain([byte]));
        text = &after[length..];
    }
    [&bytes, text.as_bytes()].concat()
}

impl Test {
    fn text(&self) -> Vec<u8> {
        if self.unescape { unescape(&self.haystack) } else { self.haystack.clone().into_bytes() }
    }

    fn reason_to_leave_out(&self) -> Option<&'static str> {
        let is_other = |kind: &Option<String>, ours| kind.as_ref().is_some_and(|kind| kind != ours);
        let [start, end] = self.bounds.unwrap_or([0, self.text().len()]);
        if !self.regex.is_str() {
            Some("several patterns at once")
        } else if is_other(&self.match_kind, "leftmost-first") || is_other(&self.search_kind, "leftmost") {
            Some("overlapping, earliest or all matches")
        } else if end < self.text().len() {
            Some("the search ends before the text does")
        } else if self.utf8 != Some(false) && !self.haystack.is_char_boundary(start) {
            Some("a search by characters starts inside one")
        } else if self.name == "unanchored-invalid-utf8-nomatch" {
            Some("`.` must refuse a byte that is not UTF-8")
        } else {
            None
        }
    }

    /// The builder's `unicode` also decides whether a search moves by characters, which is the data's `utf8`.
    fn grammar(&self) -> Result<Grammar, Error> {
        let (unicode, utf8) = (self.unicode.unwrap_or(true), self.utf8.unwrap_or(true));
        let flag = match (unicode, utf8) {
            (true, false) => "(?u)",
            (false, true) => "(?-u)",
            _ => "",
        };
        let builder = Grammar::builder().unicode(utf8).case_insensitive(self.case_insensitive).capture_all(true);
        builder.regex(&format!("{flag}{}", self.regex.as_str().unwrap()))
    }

    fn expected(&self) -> Vec<Spans> {
        let groups = |listed: &toml::Value| listed.as_array().unwrap().iter().map(span).collect();
        self.matches
            .iter()
            .map(|listed| span(listed).map_or_else(|| groups(listed), |whole| vec![Some(whole)]))
            .collect()
    }

    fn found(&self, parser: &mut Parser) -> Result<Vec<Spans>, Error> {
        let (text, grammar) = (self.text(), parser.grammar().clone());
        let lists_groups = self.matches.iter().any(|listed| span(listed).is_none());
        let groups = grammar.fields().filter(|_| lists_groups).unwrap_or_default();
        let spans = |found: Match<'_>| -> Result<Spans, Error> {
            [Ok(Some(found.range()))].into_iter().chain(groups.iter().map(|group| found.span(group.name()))).collect()
        };
        let (mut from, limit) = (self.bounds.map_or(0, |[start, _]| start), self.match_limit.unwrap_or(usize::MAX));
        if from == 0 && !self.anchored {
            return parser.find_iter(&text).take(limit).map(|found| spans(found?)).collect();
        }
        // No iterator is anchored or starts late, so this one follows the rules of `find_iter`.
        let (mut all, mut last_end) = (Vec::new(), None);
        while all.len() < limit {
            let found = if from == 0 { parser.parse_prefix(&text)? } else { parser.find_at(&text, from)? };
            let Some(found) = found.filter(|found| !self.anchored || found.start() == from) else { break };
            if last_end == Some(found.end()) {
                from += 1;
                if self.utf8 != Some(false) && !self.haystack.is_char_boundary(from) {
                    break;
                }
            } else {
                (from, last_end) = (found.end(), Some(found.end()));
                all.push(spans(found)?);
            }
        }
        Ok(all)
    }

    fn fault(&self, engine: Engine) -> Option<String> {
        let grammar = match (self.grammar(), self.compiles.unwrap_or(true)) {
            (Ok(grammar), true) => grammar,
            (Err(_), false) => return None,
            (Ok(_), false) => return Some("it compiles".into()),
            (Err(error), true) => return Some(error.to_string()),
        };
        match self.found(grammar.parser().set_engine(engine)) {
            Ok(found) if found == self.expected() => None,
            found => Some(format!("{} on {:?} gives {found:?}, not {:?}", self.regex, self.haystack, self.expected())),
        }
    }
}

fn run(engine: Engine) {
    let directory = project::path("../shared/corpus/regex");
    let (mut faults, mut counts) = (Vec::new(), BTreeMap::new());
    for path in project::files(&directory, "toml") {
        let file: File = toml::from_str(&std::fs::read_to_string(&path).unwrap()).unwrap();
        for test in file.test {
            let reason = test.reason_to_leave_out();
            *counts.entry(reason.unwrap_or("run")).or_insert(0) += 1;
            if let Some(fault) = reason.is_none().then(|| test.fault(engine)).flatten() {
                faults.push(format!("{}, {}: {fault}", path.file_name().unwrap().display(), test.name));
            }
        }
    }
    assert!(faults.is_empty(), "{counts:?}\n{}", faults.join("\n"));
    let page = project::read("docs/limits.md");
    for (reason, count) in &counts {
        assert!(page.contains(&format!("| {count} | {reason}")), "docs/limits.md should count {counts:?}");
    }
}

#[test]
#[ignore = "needs ../shared/corpus; .ci/run runs it where that exists"]
fn on_the_interpreter() {
    run(Engine::Vm);
}

#[test]
#[ignore = "needs ../shared/corpus; .ci/run runs it where that exists"]
fn on_native_code() {
    run(Engine::Jit);
}
