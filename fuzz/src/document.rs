//! Edits a document, and after the edits compares it with a fresh document and with `Parser::parse`.
//!
//! Its pieces are a few bytes long, so that a short text has many, in trees of several levels.

use std::fmt;
use std::ops::Range;

use amethyst::internals::{DocumentExt, GrammarExt};
use amethyst::{Document, Engine, Error, ErrorKind, Grammar, Parser};
use amethyst_compiler::Want;
use amethyst_vm::bytecode::program::{Mode, Variant};

use crate::comparison::{Configuration, guarded};
use crate::generate::{self, Dice};
use crate::shrink::{has_time, smaller_patterns};
use crate::{Language, Parsed, Pattern, Tally};

const EDITS: usize = 16;
const MAX_STEPS: u64 = 100_000;
const MAX_TEXT: usize = 400;

/// Ways to repeat a generated grammar's `start`, so that long texts match and most edits change a small part.
const FRAMES: [&str; 12] = [
    "top = start",
    "top = (start:[xs] | .)* {xs}",
    "top = (atomic(| start |) | .)*",
    "top = (color('x')(| start |):v ';' {v})*",
    "top = recover((| start:v ';' {[v]} |), ';')*",
    "top = (start:v {[v, pos]} | .)*",
    "top = (start:[xs] break | .)* (start:last | .)* {[xs, last]}",
    "top = $(start | .)*:all {all}",
    "top = item*\nitem = color('n')(| nested('(', (| item* |), ')') |) | start:v ';' {v}",
    "top = item*\nitem = '(' item*:v ')' {v} | recover(start, (| ';' | &<()> |)):v ';' {v}",
    "top = {0}:@>d item*\nitem = '(' {@>d + 1}:@>d item*:v ')' {v} | start:v ';' &{@>d < 3} {[@>d, v]}",
    "top = ($.:k (start | ';'):v {[k, v]}):[ps]* {ps}:qs {qs.to_h}",
];

/// A text and what happens to it.
#[derive(Clone)]
pub struct Script {
    pub pattern: Pattern,
    pub configuration: Configuration,
    /// The sizes of a piece, the watched range and a page.
    pub granularity: [usize; 3],
    pub text: String,
    /// Each edit is a range, its replacement, and whether a parse follows. The range is cut to the text as it then is,
    /// and to whole characters.
    pub edits: Vec<(Range<usize>, String, bool)>,
}

impl fmt::Display for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { pattern, configuration, granularity, text, edits } = self;
        write!(
            f,
            "{}\n  [{configuration}] in grains of {granularity:?}, {text:?} with {edits:?}",
            pattern.source.trim_end()
        )
    }
}

/// What an error says, or `None` for a limit, which a document meets later than a fresh parse does.
fn described(error: &Error) -> Option<String> {
    // An ambiguous recursion reaches the place at several depths, and which is named depends on the use of the memo.
    let mut rules = error.mismatch().map(|mismatch| mismatch.rules().to_vec());
    rules.iter_mut().for_each(|rules| rules.dedup());
    let is_cut_short = error.mismatch().is_some_and(|mismatch| mismatch.expected().is_empty());
    match error.kind() {
        ErrorKind::Limit => None,
        _ if is_cut_short => Some("no match".to_owned()),
        kind => Some(format!("{kind:?} at {:?} in {rules:?}: {}", error.position(), error.message())),
    }
}

/// The result or the first error, with the output, as `Parser::parse` has them.
fn plainly(result: Result<amethyst::Value, Error>, output: &[u8]) -> Option<String> {
    match result {
        Ok(value) => Some(format!("{value:?}, printing {:?}", String::from_utf8_lossy(output))),
        Err(error) => described(&error),
    }
}

/// All that a document reports, as one text to compare. `None` if it met a limit.
fn everything(document: &mut Document) -> Option<String> {
    let errors: Vec<_> = document.errors().take(4).map(|error| described(&error)).collect::<Option<_>>()?;
    let (length, value, output) = (document.len(), document.recovered(), document.output());
    let colors = [0..length, length / 3..length / 2].map(|range| document.colors(range));
    Some(format!("{value:?}, printing {:?}, with {errors:?} and {colors:?}", String::from_utf8_lossy(&output)))
}

/// The name of each byte's colour.
fn painted(document: &mut Document) -> Vec<Option<String>> {
    let mut names = vec![Some(String::new()); document.len()];
    document.colors(0..document.len()).into_iter().for_each(|color| names[color.range].fill(Some(color.name)));
    names
}

impl Script {
    /// Fails with the first disagreement. A grammar that does not compile has none.
    pub fn run(&self, tally: &mut Tally) -> Result<(), String> {
        let Ok(grammar) = self.pattern.grammar(self.configuration.disabled()) else {
            tally.refused += 1;
            return Ok(());
        };
        guarded(|| self.play(&grammar, tally)).unwrap_or_else(|panic| Err(panic.to_string()))
    }

    fn play(&self, grammar: &Grammar, tally: &mut Tally) -> Result<(), String> {
        let (mut parser, mut text) = (self.configuration.parser(grammar), self.text.clone());
        let mut document = Document::new(parser.set_max_steps(MAX_STEPS), &text);
        document.set_granularity(self.granularity[0], self.granularity[1], self.granularity[2]);
        parser.set_engine(Engine::Vm);
        let recovers = self.pattern.source.contains("recover(");
        // The colours of the last parse, moved by the edits since. An inserted byte has `None`.
        let mut earlier = vec![None; text.len()];
        for (range, inserted, parses) in std::iter::once(&(0..0, String::new(), true)).chain(&self.edits) {
            let range = text.floor_char_boundary(range.start)..text.floor_char_boundary(range.end);
            document.replace(range.clone(), inserted).map_err(|error| error.to_string())?;
            earlier.splice(range.clone(), vec![None; inserted.len()]);
            text.replace_range(range, inserted);
            if *parses {
                compare(&mut document, &mut parser, &text, recovers, tally)
                    .map_err(|how| format!("  on {text:?}\n{how}"))?;
                let (now, changed) = (painted(&mut document), document.changed_ranges());
                let is_missed = |at: &usize| now[*at] != earlier[*at] && !changed.iter().any(|it| it.contains(at));
                if let Some(at) = (0..text.len()).find(is_missed) {
                    return Err(format!("  byte {at} of {text:?} has changed, outside {changed:?}"));
                }
                earlier = now;
            }
        }
        tally.note_rewrites(grammar.applied());
        Ok(())
    }

    /// Scripts with one thing less.
    fn smaller(&self) -> impl Iterator<Item = Self> {
        let edits = (0..self.edits.len()).rev().map(|index| {
            let mut smaller = self.clone();
            smaller.edits.remove(index);
            smaller
        });
        let texts = [2, 8, usize::MAX].into_iter().flat_map(move |parts| {
            let length = (self.text.len() / parts).max(1);
            (0..self.text.len()).step_by(length).filter_map(move |start| {
                let text = [self.text.get(..start)?, self.text.get(start + length..)?].concat();
                Some(Self { text, ..self.clone() })
            })
        });
        edits.chain(texts).chain(smaller_patterns(&self.pattern).map(|pattern| Self { pattern, ..self.clone() }))
    }
}

fn compare(
    document: &mut Document,
    parser: &mut Parser,
    text: &str,
    recovers: bool,
    tally: &mut Tally,
) -> Result<(), String> {
    let mut fresh = Document::new(parser, text);
    fresh.set_granularity(1 << 20, 1 << 20, 1 << 10);
    let mut pairs = vec![("a fresh document", everything(&mut fresh), everything(document))];
    if !recovers {
        let plain = plainly(parser.parse(text), parser.output());
        pairs.push(("Parser::parse", plain, plainly(document.parse(), &document.output())));
    }
    tally.count_parse(text, &document.parse());
    match pairs.into_iter().find(|(_, expected, found)| expected.is_some() && found.is_some() && expected != found) {
        Some((who, expected, found)) => Err(format!("  {who}: {expected:?}\n  the document: {found:?}")),
        None if document.text() == text => Ok(()),
        None => Err(format!("  the document holds {:?}", document.text())),
    }
}

/// Edits that put in derived texts, parts of the text itself and single characters, or take the last edit back.
pub fn edits(
    text: &str,
    dice: &mut Dice<'_>,
    mut derive: impl FnMut(&mut Dice<'_>) -> String,
) -> Vec<(Range<usize>, String, bool)> {
    let (mut text, mut inverse) = (text.to_owned(), (0..0, String::new()));
    let edit = |_| {
        let stretch = |dice: &mut Dice<'_>| {
            let start = (dice.below(256) << 8 | dice.below(256)) % (text.len() + 1);
            text.floor_char_boundary(start)..text.floor_char_boundary(start + dice.pick(&[0, 1, 0, 1, 2, 5, 20]))
        };
        let (range, inserted) = match dice.below(8) {
            0..=2 => inverse.clone(),
            3 => (stretch(dice), derive(dice)),
            4 => (stretch(dice), text[stretch(dice)].to_owned()),
            _ => (stretch(dice), dice.pick(&["", "a", "b", "", ";", "1", ",", "(", ")", "é", "\n", "\""]).to_owned()),
        };
        inverse = (range.start..range.start + inserted.len(), text[range.clone()].to_owned());
        text.replace_range(range.clone(), &inserted);
        (range, inserted, !dice.one_in(6))
    };
    (0..EDITS).map(edit).collect()
}

fn generate(dice: &mut Dice<'_>, configuration: Configuration) -> Option<Script> {
    let inner = generate::grammar(dice, false);
    let parent = if inner.contains("amethyst Child") { "Child" } else { "G" };
    let source = format!("{inner}amethyst Framed < {parent} {{\n{}\n}}\n", dice.pick(&FRAMES));
    let pattern = Pattern { rule: Some("top".to_owned()), ..Pattern::new(Language::Grammar, source) };
    let parsed = Parsed::new(pattern.unit().ok()?, pattern.rule.as_deref()).ok()?;
    dice.turn_round();
    let derive =
        |dice: &mut Dice<'_>| String::from_utf8_lossy(&generate::text_for(parsed.entry(), dice, false)).into_owned();
    let mut text: String = (0..=dice.below(4)).map(|_| derive(dice)).collect();
    text.truncate(text.floor_char_boundary(MAX_TEXT));
    let granularity = [dice.pick(&[1, 2, 4, 1, 9]), dice.pick(&[1, 1, 4, 16]), dice.pick(&[1, 1, 8])];
    Some(Script { edits: edits(&text, dice, derive), pattern, configuration, granularity, text })
}

pub(crate) fn run(dice: &mut Dice<'_>, jit: bool, tally: &mut Tally) -> Result<(), String> {
    let configuration = Configuration::new(if jit { Engine::Jit } else { Engine::Vm }, false, !dice.one_in(4));
    let Some(mut script) = generate(dice, configuration) else {
        tally.refused += 1;
        return Ok(());
    };
    let Err(mut finding) = script.run(tally) else {
        let variant = Variant { annotates: true, incremental: true, explains: dice.one_in(4), ..Variant::default() };
        if dice.one_in(4) {
            script.pattern.program(Want::Result, Mode::Text, variant).inspect(|it| tally.note_instructions(it));
        }
        return Ok(());
    };
    let fails = |smaller: Script| Some((smaller.run(&mut Tally::default()).err()?, smaller));
    // Shrink the script. Each search goes on from the place of the last success, and a last one starts from the top.
    let (mut place, has_time) = (0, has_time());
    while has_time() {
        let found = script
            .smaller()
            .enumerate()
            .skip(place)
            .take_while(|_| has_time())
            .find_map(|(index, it)| Some((index, fails(it)?)));
        match found {
            Some(smaller) => (place, (finding, script)) = smaller,
            None if place > 0 => place = 0,
            None => break,
        }
    }
    Err(format!("{script}\n{finding}"))
}
