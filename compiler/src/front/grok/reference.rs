//! `%{NAME:field:type}`: finds the definition and reads it in place, under the flags that hold there.

use std::mem;

use amethyst_values::action::Span;

use super::fields::{Capture, Number};
use super::read::{Read, Reader};
use super::{Node, Shape};
use crate::Diagnostic;

/// The limit on a pattern's text with every reference written out.
const MAX_EXPANDED: usize = 1 << 20;

impl Reader<'_> {
    pub fn at_reference(&self) -> bool {
        self.rest.strip_prefix("%{").is_some_and(|name| name.starts_with(is_in_name))
    }

    pub fn reference(&mut self) -> Read<Node> {
        let start = self.at();
        self.eat("%{");
        let name = self.take_while(is_in_name);
        let name_span = self.span_from(start + 2);
        let capture = if self.eat(":") { Some(self.capture("{}=")?) } else { None };
        if self.eat("=") {
            let from = self.at();
            self.take_while(|next| !matches!(next, '{' | '}'));
            self.library.define(name, self.span_from(from));
        }
        if !self.eat("}") {
            let help = "a reference is `%{NAME}`, `%{NAME:field}` or `%{NAME:field:int}`";
            return Err(self.invalid(start, "expected a `}` after this").with_help(help));
        }
        let (span, definition) = (self.span_from(start), self.library.find(name, name_span)?);
        if let Some(first) = self.open.iter().position(|&open| open == name) {
            let cycle = self.open[first..].join(" -> ");
            let error = Diagnostic::new(format!("the grok pattern `{name}` refers to itself: {cycle} -> {name}"), span);
            return Err(error.with_help("a grok pattern cannot recurse, but a grammar can"));
        }
        let before = self.captures.len();
        self.open.push(name);
        let body = self.nested(start, |this| this.whole(definition, span))?.into();
        self.open.pop();
        let captures = self.captures.len() > before;
        let shape = Shape::Reference { body, name: name.to_owned(), definition, flags: self.flags, captures };
        let node = Node { shape, span };
        Ok(match capture {
            Some(capture) => Node { shape: Shape::Capture { body: node.into(), capture }, span },
            None => node,
        })
    }

    /// Reads all of `text`, the pattern or a definition, and returns to the current text. `place` is what referred to
    /// it.
    pub fn whole(&mut self, text: Span, place: Span) -> Read<Node> {
        self.expanded += (text.end - text.start) as usize;
        if self.expanded > MAX_EXPANDED {
            let limit = MAX_EXPANDED >> 20;
            let message =
                format!("this pattern is too large: the limit is {limit} MiB with its references written out");
            return Err(Diagnostic::new(message, Span { start: place.start, end: place.end.min(place.start + 80) }));
        }
        let outer = (mem::replace(&mut self.rest, self.sources.text(text)), mem::replace(&mut self.end, text.end));
        let node = self.alternatives()?;
        if self.eat(")") {
            return Err(self.invalid(self.at() - 1, "this closes no group").with_help(r"the bracket itself is `\)`"));
        }
        (self.rest, self.end) = outer;
        Ok(node)
    }

    /// Reads `field` or `field:type`, up to one of `closers`, and gives the index of the capture.
    pub fn capture(&mut self, closers: &str) -> Read<usize> {
        let belongs = |next: char| next != ':' && !next.is_whitespace() && !closers.contains(next);
        let start = self.at();
        let name = self.take_while(belongs);
        if name.is_empty() {
            return Err(self.invalid(start, "expected the name of a field"));
        }
        let span = self.span_from(start);
        // Logstash leaves a field as text when it does not know the type.
        let number = match self.eat(":").then(|| self.take_while(belongs)) {
            Some("int" | "integer" | "long") => Some(Number::Integer),
            Some("float" | "double") => Some(Number::Float),
            _ => None,
        };
        self.captures.push(Capture::new(name, number, span)?);
        Ok(self.captures.len() - 1)
    }
}

fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}
