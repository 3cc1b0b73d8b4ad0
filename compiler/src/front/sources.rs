//! The source texts of one compilation. They are laid end to end in one space of offsets, so a [`Span`] identifies its
//! file as well as its place there.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use amethyst_values::action::Span;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Prologue,
    /// A bundled format that a grammar inherits.
    Bundled,
    User,
}

#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: Cow<'static, str>,
    /// The offset of the text's first byte.
    pub base: u32,
    pub origin: Origin,
}

/// All the texts of a compilation. The first is always the prologue.
#[derive(Clone, Debug)]
pub struct Sources(Arc<Vec<Source>>);

impl Sources {
    pub(crate) fn new() -> Self {
        let text = amethyst_prologue::STANDARD.into();
        Self(Arc::new(vec![Source { name: "<prologue>".into(), text, base: 0, origin: Origin::Prologue }]))
    }

    /// Adds a text and returns its index. A gap of one keeps the end of a text apart from the start of the next.
    pub(crate) fn add(&mut self, name: &str, text: Cow<'static, str>, origin: Origin) -> usize {
        let base = self.end() as u32 + 1;
        Arc::make_mut(&mut self.0).push(Source { name: name.into(), text, base, origin });
        self.0.len() - 1
    }

    pub(crate) fn end(&self) -> usize {
        self.0.last().map_or(0, |last| last.base as usize + last.text.len())
    }

    pub fn get(&self, index: usize) -> &Source {
        &self.0[index]
    }

    pub fn at(&self, offset: u32) -> &Source {
        &self.0[self.0.partition_point(|source| source.base <= offset) - 1]
    }

    /// The name of the file, and the line and the column in characters, both from 1.
    pub fn locate(&self, offset: u32) -> (&str, usize, usize) {
        let source = self.at(offset);
        let before = &source.text[..source.range(Span { start: offset, end: offset }).start];
        let column = before.chars().rev().take_while(|&character| character != '\n').count();
        (&source.name, before.matches('\n').count() + 1, column + 1)
    }

    pub fn text(&self, span: Span) -> &str {
        let source = self.at(span.start);
        &source.text[source.range(span)]
    }

    /// Whether `word` occurs anywhere in the texts. This is a cheap, conservative test that needs no parsing.
    pub fn mentions(&self, word: &str) -> bool {
        self.0.iter().any(|source| source.text.contains(word))
    }

    /// Whether the span is in the prologue.
    pub fn is_builtin(&self, span: Span) -> bool {
        self.at(span.start).origin == Origin::Prologue
    }

    /// Shows an error with its file, line and column, and the source around it.
    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        self.render_as(Level::ERROR, diagnostic, colour)
    }

    pub fn render_warning(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        self.render_as(Level::WARNING, diagnostic, colour)
    }

    fn render_as(&self, level: Level<'_>, diagnostic: &Diagnostic, colour: bool) -> String {
        let mut group = Group::with_title(level.primary_title(&diagnostic.message));
        if let Some(span) = diagnostic.span {
            let source = self.at(span.start);
            let mark = AnnotationKind::Primary.span(source.range(span));
            group = group.element(Snippet::source(&*source.text).path(source.name.as_str()).annotation(mark));
        }
        if let Some(help) = &diagnostic.help {
            group = group.element(Level::HELP.message(help.replace(char::is_control, "\u{FFFD}")));
        }
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

impl Source {
    /// The part of the text that `span` covers.
    fn range(&self, span: Span) -> Range<usize> {
        let start = self.text.floor_char_boundary((span.start - self.base) as usize);
        start..self.text.floor_char_boundary(span.end.saturating_sub(self.base) as usize).max(start)
    }
}
