//! Edits of one character at uniformly random places, chosen without the help of either engine.

use std::ops::Range;
use std::sync::LazyLock;

use fastrand::Rng;
use regex::Regex;
use ropey::{LineType, Rope};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::texts::Shape;

const TYPED: [&str; 17] = ["a", "n", "x", "é", " ", "0", "3", "7", "-", ".", ",", ":", "\"", "\\", "[", "{", "}"];

/// What tree-sitter's grammar allows and JSON does not: a point with no digit after it, and `\u` before anything.
static LAXITY: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"[0-9]\.[^0-9]|\\u").expect("the regex is valid"));

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Edit {
    pub(super) range: Range<usize>,
    pub(super) text: String,
}

impl Edit {
    pub(super) fn apply(&self, rope: &mut Rope) {
        rope.remove(self.range.clone());
        rope.insert(self.range.start, &self.text);
    }
}

/// An edit that may break the text.
pub(super) struct Slip {
    pub(super) edit: Edit,
    pub(super) undo: Edit,
    /// Whether tree-sitter may accept the result although it is not JSON.
    pub(super) is_lax: bool,
}

impl Slip {
    pub(super) fn new(text: &str, rng: &mut Rng) -> Self {
        let start = text.floor_char_boundary(rng.usize(..text.len()));
        let (end, typed) = if rng.bool() {
            (start, TYPED[rng.usize(..TYPED.len())])
        } else {
            (text.ceil_char_boundary(start + 1), "")
        };
        let (from, to) = (text.floor_char_boundary(start.saturating_sub(2)), text.ceil_char_boundary(end + 2));
        Self {
            edit: Edit { range: start..end, text: typed.into() },
            undo: Edit { range: start..start + typed.len(), text: text[start..end].into() },
            is_lax: LAXITY.is_match(&[&text[from..start], typed, &text[end..to]].concat()),
        }
    }
}

/// An endless run of edits that keep a text valid and its size steady.
pub(super) struct Typist {
    /// The text between the outer brackets with one item on each line: a line feed stands for the comma after an item,
    /// and a carriage return for a line feed. An edit is legal if its item stays valid, which is quick to tell.
    items: Rope,
    brackets: [char; 2],
    size: usize,
    rng: Rng,
}

impl Typist {
    /// A text of about `size` bytes, and its typist.
    pub(super) fn new(shape: Shape, size: usize, seed: u64) -> (String, Self) {
        let mut rng = Rng::with_seed(seed);
        let items: Vec<_> = shape.items(size, rng.fork()).collect();
        let brackets @ [open, close] = shape.brackets();
        let text = format!("{open}{}{close}", items.join(","));
        let lines: Vec<_> = items.into_iter().map(|item| item.replace('\n', "\r")).collect();
        let items = Rope::from_str(&lines.join("\n"));
        (text, Self { size: items.len(), items, brackets, rng })
    }

    /// A legal edit at this offset into `items`. There is none in the middle of `null`, say.
    fn edit_at(&mut self, start: usize) -> Option<Edit> {
        let line = self.items.byte_to_line_idx(start, LineType::LF);
        let item = self.items.line(line, LineType::LF).to_string();
        let (before, after) =
            item.trim_end_matches('\n').split_at(start - self.items.line_to_byte_idx(line, LineType::LF));
        let width = after.chars().next().map_or(0, char::len_utf8);

        let mut typed = TYPED;
        self.rng.shuffle(&mut typed);
        let resizing = if self.items.len() > self.size { vec![(width, "")] } else { typed.map(|it| (0, it)).into() };
        let mut choices = [resizing, typed.map(|it| (width, it)).into()];
        choices.rotate_left(usize::from(self.rng.u8(..3) == 0));

        let [open, close] = self.brackets;
        let is_legal = |&(removed, typed): &(usize, &str)| {
            let item = [before, typed, &after[removed..]].concat();
            after[..removed] != *typed
                && !item.trim().is_empty()
                && serde_json::from_str::<IgnoredAny>(&format!("{open}{item}{close}")).is_ok()
        };
        let (removed, typed) = choices.into_iter().flatten().find(is_legal)?;
        Some(Edit { range: start..start + removed, text: typed.into() })
    }
}

impl Iterator for Typist {
    type Item = Edit;

    fn next(&mut self) -> Option<Edit> {
        loop {
            let start = self.items.floor_char_boundary(self.rng.usize(..self.items.len()));
            if let Some(edit) = self.edit_at(start) {
                edit.apply(&mut self.items);
                // The text has a bracket before the items.
                return Some(Edit { range: edit.range.start + 1..edit.range.end + 1, ..edit });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_typist_changes_the_text_all_over_and_keeps_it_valid_and_of_one_size() {
        for shape in [Shape::Records, Shape::Object, Shape::Numbers] {
            let (mut text, typist) = Typist::new(shape, 2000, 1);
            let (size, mut quarters) = (text.len(), [0; 4]);
            for edit in typist.take(400) {
                assert_ne!(text[edit.range.clone()], edit.text);
                quarters[(4 * edit.range.start / size).min(3)] += 1;
                text.replace_range(edit.range, &edit.text);
                serde_json::from_str::<IgnoredAny>(&text).unwrap();
                assert!(text.len().abs_diff(size) < 40);
            }
            assert!(quarters.iter().all(|&count| count > 60), "{quarters:?}");
        }
    }
}
