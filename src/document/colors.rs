//! The colours of a document, as stretches that do not overlap.

use std::cmp::Reverse;
use std::ops::Range;

use super::Document;
use crate::Value;

/// A stretch of a [`Document`] with the name that the innermost `color` around it gave.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Color {
    /// Its bytes. It is not empty, and holds whole characters.
    pub range: Range<usize>,
    /// The first argument of `color`, as text.
    pub name: String,
}

impl Document {
    /// The coloured stretches within a range, in order and cut to it. A text that does not match has none.
    ///
    /// ```
    /// use amethyst::{Document, Grammar};
    ///
    /// let grammar = Grammar::expression("color('string')(| '\"' (color('escape')(| '\\\\' . |) | <^\">)* '\"' |)")?;
    /// let mut document = Document::new(&grammar.parser(), r#""a\nb""#);
    /// let colors = document.colors(0..document.len());
    /// let colors: Vec<_> = colors.iter().map(|color| (color.range.clone(), color.name.as_str())).collect();
    /// assert_eq!(colors, [(0..2, "string"), (2..4, "escape"), (4..6, "string")]);
    /// # Ok::<(), amethyst::Error>(())
    /// ```
    pub fn colors(&mut self, within: Range<usize>) -> Vec<Color> {
        let within = self.text.widened(within);
        let mut nested: Vec<_> = self.annotations().iter().flat_map(|all| all.colours(within.clone())).collect();
        // Colours are listed as they end, so of two with one range the outer comes later. Reversing before the stable
        // sort puts it first.
        nested.reverse();
        nested.sort_by_key(|(range, _)| (range.start, Reverse(range.end)));

        // Sweep from left to right. `open` holds the enclosing colours with their ends, and the text before `done` is
        // finished. A last, empty colour at the far end flushes those that are still open.
        let (mut flat, mut open, mut done) = (Vec::new(), Vec::<(usize, Value)>::new(), within.start);
        for (range, name) in nested.into_iter().chain([(usize::MAX..usize::MAX, Value::NIL)]) {
            while let Some((end, name)) = open.last() {
                // A grammar that names bytes can end a colour inside a character.
                let stop = self.text.widened(0..within.end.min(range.start).min(*end)).end;
                if done < stop {
                    flat.push(Color { range: done..stop, name: name.to_string() });
                    done = stop;
                }
                if *end > range.start {
                    break;
                }
                open.pop();
            }
            done = done.max(self.text.widened(0..range.start).end);
            open.push((range.end, name));
        }
        flat
    }
}
