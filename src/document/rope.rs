//! A rope: chunks of text in a treap, which counts their bytes, characters and lines.
//!
//! A chunk takes just the memory that its text needs. The rope crates give each leaf a fixed size and split it when it
//! is full, so that scattered edits double their memory.

use std::ops::Range;

use amethyst_vm::incremental::treap::{self, Priorities, merge};

/// A chunk has at most twice this many bytes, and at least a quarter of it unless it is the only one.
const CHUNK: usize = 1024;

/// The size of a stretch of text: its bytes, its line feeds, and the length of its last line.
#[derive(Clone, Copy, Default)]
pub(super) struct Measure {
    pub(super) bytes: usize,
    pub(super) lines: usize,
    /// The characters after the last line end.
    pub(super) column: usize,
}

impl Measure {
    fn of(text: &str) -> Self {
        let lines = memchr::memchr_iter(b'\n', text.as_bytes()).count();
        let last_line = &text[text.rfind('\n').map_or(0, |newline| newline + 1)..];
        Self { bytes: text.len(), lines, column: last_line.chars().count() }
    }

    fn then(self, next: Self) -> Self {
        let column = if next.lines > 0 { next.column } else { self.column + next.column };
        Self { bytes: self.bytes + next.bytes, lines: self.lines + next.lines, column }
    }
}

type Tree = Option<Box<Node>>;

struct Node {
    chunk: Box<str>,
    /// The size of `chunk`.
    own: Measure,
    /// The size of the whole subtree.
    whole: Measure,
    priority: u64,
    children: [Tree; 2],
}

fn measure(tree: &Tree) -> Measure {
    tree.as_ref().map(|node| node.whole).unwrap_or_default()
}

impl treap::Node for Node {
    fn priority(&self) -> u64 {
        self.priority
    }

    fn detach(&mut self, side: usize) -> Tree {
        self.children[side].take()
    }

    fn attach(mut self: Box<Self>, side: usize, child: Tree) -> Tree {
        self.children[side] = child;
        self.whole = measure(&self.children[0]).then(self.own).then(measure(&self.children[1]));
        Some(self)
    }
}

/// The chunks that end by `offset`, and the others.
fn split(tree: Tree, offset: usize) -> (Tree, Tree) {
    treap::split(tree, offset, |node, offset| offset.checked_sub(measure(&node.children[0]).bytes + node.own.bytes))
}

#[derive(Default)]
pub(super) struct Rope {
    root: Tree,
    priorities: Priorities,
}

impl Rope {
    pub(super) fn len(&self) -> usize {
        measure(&self.root).bytes
    }

    /// The chunk that holds the byte at `offset`, and the size of the text before that chunk. At the end the chunk is
    /// empty.
    pub(super) fn chunk(&self, offset: usize) -> (&str, Measure) {
        let (mut tree, mut before) = (&self.root, Measure::default());
        while let Some(node) = tree {
            let start = before.then(measure(&node.children[0]));
            match offset.checked_sub(start.bytes) {
                None => tree = &node.children[0],
                Some(inside) if inside < node.own.bytes => return (&node.chunk, start),
                Some(_) => (tree, before) = (&node.children[1], start.then(node.own)),
            }
        }
        ("", before)
    }

    /// The size of the text before `offset`, which is a character boundary.
    pub(super) fn measure(&self, offset: usize) -> Measure {
        let (chunk, before) = self.chunk(offset);
        before.then(Measure::of(&chunk[..offset - before.bytes]))
    }

    /// The parts of a range, each as a chunk and some of its bytes.
    pub(super) fn parts(&self, mut range: Range<usize>) -> impl Iterator<Item = (&str, Range<usize>)> {
        std::iter::from_fn(move || {
            let (chunk, before) = self.chunk((range.start < range.end.min(self.len())).then_some(range.start)?);
            let part = range.start - before.bytes..chunk.len().min(range.end - before.bytes);
            range.start += part.len();
            Some((chunk, part))
        })
    }

    /// Replaces a range, both of whose ends must be character boundaries, by rebuilding the chunks that it touches.
    pub(super) fn replace(&mut self, range: Range<usize>, text: &str) {
        let around = |offset: usize| {
            let (chunk, before) = self.chunk(offset.min(self.len().saturating_sub(1)));
            before.bytes..before.bytes + chunk.len()
        };
        let mut cut = around(range.start).start..around(range.end).end;
        // Take in the neighbours if the new chunk would be too small.
        if cut.len() - range.len() + text.len() < CHUNK / 4 {
            cut = around(cut.start.saturating_sub(1)).start..around(cut.end).end;
        }
        let copy = |range| self.parts(range).map(|(chunk, part)| &chunk[part]).collect::<String>();
        let joined;
        let mut rest = if cut.is_empty() {
            text
        } else {
            joined = copy(cut.start..range.start) + text + &copy(range.end..cut.end);
            &joined
        };
        let (low, high) = split(self.root.take(), cut.end);
        let (mut low, _) = split(low, cut.start);
        while !rest.is_empty() {
            let length = if rest.len() <= 2 * CHUNK { rest.len() } else { rest.floor_char_boundary(CHUNK) };
            let (chunk, own) = (rest[..length].into(), Measure::of(&rest[..length]));
            let priority = self.priorities.draw();
            low = merge(low, Some(Box::new(Node { chunk, own, whole: own, priority, children: [None, None] })));
            rest = &rest[length..];
        }
        self.root = merge(low, high);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Position;

    #[test]
    fn it_holds_what_a_string_would() {
        let (mut rope, mut plain, mut seed) = (Rope::default(), String::new(), 1_u64);
        let mut below = |limit: usize| {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (seed >> 33) as usize % limit
        };
        for _ in 0..2000 {
            let start = plain.floor_char_boundary(below(plain.len() + 1));
            let range = start..plain.floor_char_boundary(start + [0, 1, 900, 6000][below(4)]);
            let text = ["", "é", "ab漢\n"][below(3)].repeat([1, 1, 1500][below(3)]);
            rope.replace(range.clone(), &text);
            plain.replace_range(range, &text);
            let parts: Vec<_> = rope.parts(0..usize::MAX).map(|(chunk, part)| &chunk[part]).collect();
            assert_eq!(parts.concat(), plain);
            assert!(parts.len() == 1 || parts.iter().all(|part| (CHUNK / 4..=2 * CHUNK).contains(&part.len())));
            let (ours, expected) = (rope.measure(start), Position::new(plain.as_bytes(), start));
            assert_eq!((ours.lines + 1, ours.column + 1), (expected.line, expected.column));
        }
    }
}
