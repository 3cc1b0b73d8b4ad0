//! The two engines, each holding a text and its tree.

use std::hint::black_box;

use amethyst::{Document, Grammar};
use ropey::{LineType, Rope};
use tree_sitter::{InputEdit, Parser, Point, Tree};

use super::edits::Edit;
use crate::Result;
use crate::parts::json::GRAMMAR;

pub(super) trait Editor: Sized {
    const NAME: &str;

    /// Everything up to the first tree.
    fn open(text: &str) -> Result<Self>;

    /// Edits and parses, and tells whether the text is valid.
    fn edit(&mut self, edit: &Edit) -> Result<bool>;

    /// Whether it holds this valid text, and the right tree for it.
    fn holds(&mut self, text: &str) -> Result<bool>;
}

impl Editor for Document {
    const NAME: &str = "Document";

    fn open(text: &str) -> Result<Self> {
        let mut document = Self::new(&Grammar::new(GRAMMAR)?.parser(), text);
        document.parse()?;
        Ok(document)
    }

    fn edit(&mut self, edit: &Edit) -> Result<bool> {
        self.replace(edit.range.clone(), &edit.text)?;
        Ok(black_box(self.parse().map_err(|error| error.to_string())).is_ok())
    }

    fn holds(&mut self, text: &str) -> Result<bool> {
        let fresh = Grammar::new(GRAMMAR)?.parser().parse(text)?;
        // As text, so that the order of keys counts.
        Ok(self.text() == text && serde_json::to_vec(&self.parse()?)? == serde_json::to_vec(&fresh)?)
    }
}

pub(super) struct TreeSitter {
    parser: Parser,
    text: Rope,
    tree: Tree,
}

impl TreeSitter {
    fn parse(parser: &mut Parser, text: &Rope, old: Option<&Tree>) -> Result<Tree> {
        let mut read = |offset: usize, _| {
            let offset = offset.min(text.len());
            let (chunk, start) = text.chunk(offset);
            &chunk.as_bytes()[offset - start..]
        };
        Ok(parser.parse_with_options(&mut read, old, None).ok_or("tree-sitter gave no tree")?)
    }

    fn point(&self, offset: usize) -> Point {
        let row = self.text.byte_to_line_idx(offset, LineType::LF);
        Point { row, column: offset - self.text.line_to_byte_idx(row, LineType::LF) }
    }
}

impl Editor for TreeSitter {
    const NAME: &str = "tree-sitter";

    fn open(text: &str) -> Result<Self> {
        let (mut parser, text) = (Parser::new(), Rope::from_str(text));
        parser.set_language(&tree_sitter_json::LANGUAGE.into())?;
        let tree = Self::parse(&mut parser, &text, None)?;
        Ok(Self { parser, text, tree })
    }

    fn edit(&mut self, edit: &Edit) -> Result<bool> {
        let (start_byte, old_end_byte) = (edit.range.start, edit.range.end);
        let (start_position, old_end_position) = (self.point(start_byte), self.point(old_end_byte));
        edit.apply(&mut self.text);
        let new_end_byte = start_byte + edit.text.len();
        let new_end_position = self.point(new_end_byte);
        self.tree.edit(&InputEdit {
            start_byte,
            old_end_byte,
            new_end_byte,
            start_position,
            old_end_position,
            new_end_position,
        });
        self.tree = Self::parse(&mut self.parser, &self.text, Some(&self.tree))?;
        Ok(!self.tree.root_node().has_error())
    }

    fn holds(&mut self, text: &str) -> Result<bool> {
        let root = self.tree.root_node();
        let ends_right = root.end_byte() == text.len() && root.end_position() == self.point(text.len());
        Ok(self.text == text && ends_right && !root.has_error())
    }
}
