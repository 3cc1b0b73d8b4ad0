//! `%{NAME:field:type}`: finds the definition and reads it in place, under the flags that hold there.
//!
//! Logstash ignores whatever stands between the last part that it understands and the `}`. Its own patterns rely on
//! that, with a `?` after a field's name.

use std::mem;

use amethyst_values::action::Span;

use super::fields::{Capture, Conversion};
use super::read::{Read, Reader};
use super::{Node, Shape};
use crate::Diagnostic;

/// The limit on a pattern's text with every reference written out.
const MAX_EXPANDED: usize = 1 << 20;

impl<'s> Reader<'s> {
    pub fn at_reference(&self) -> bool {
        self.rest.strip_prefix("%{").is_some_and(|name| name.starts_with(is_in_name))
    }

    pub fn reference(&mut self) -> Read<Node> {
        let start = self.at();
        self.eat("%{");
        let name = self.take_while(is_in_name);
        let name_span = self.span_from(start + 2);
        let capture = if self.eat(":") { self.field()? } else { None };
        if self.eat("=") {
            self.definition(name);
        }
        // A second reference in the ignored text means that this one's `}` was forgotten.
        if self.take_while(|next| next != '}').contains("%{") || !self.eat("}") {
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

    /// Defines `name` as the text up to the reference's `}`. Braces in it are balanced, or else escaped.
    fn definition(&mut self, name: &str) {
        let (start, mut depth) = (self.at(), 0_usize);
        while (depth > 0 || !self.rest.starts_with('}'))
            && let Some(next) = self.bump()
        {
            match next {
                '\\' => _ = self.bump(),
                '{' => depth += 1,
                '}' => depth -= 1,
                _ => {}
            }
        }
        if self.at() > start {
            self.library.define(name, self.span_from(start));
        }
    }

    /// Reads the `field` or `field:type` of a reference, and gives the index of the capture if there is a name.
    fn field(&mut self) -> Read<Option<usize>> {
        let start = self.at();
        let name = self.field_name();
        let span = self.span_from(start);
        let kind = if self.eat(":") { self.take_while(is_in_field) } else { "" };
        while self.eat(":") {
            self.take_while(is_in_field);
        }
        if name.is_empty() { Ok(None) } else { self.capture(name, kind, span).map(Some) }
    }

    /// A name ends at the first sign that Logstash does not allow in one, unless a letter or a digit comes later. So
    /// `code?` is `code`, while `cs(Referer)` and `cs(Host)` do not both become `cs`.
    fn field_name(&mut self) -> &'s str {
        let before = self.rest;
        let word = self.take_while(|next| !next.is_whitespace() && !":{}=".contains(next));
        let signs = word.trim_start_matches(is_in_field);
        if signs.contains(char::is_alphanumeric) {
            return word;
        }
        let name;
        (name, self.rest) = before.split_at(word.len() - signs.len());
        name
    }

    /// Reads the name of a group up to `closer`, and gives the index of the capture. It is `field`, `field:type`, or
    /// `NAME:field:type` as in the groups that Logstash makes of references.
    pub fn group_name(&mut self, closer: &str) -> Read<usize> {
        let start = self.at();
        let written = self.take_while(|next| next != '\n' && !closer.contains(next));
        match written.split(':').collect::<Vec<_>>()[..] {
            [name] if !name.is_empty() => self.capture(name, "", self.span_from(start)),
            [name, kind] | [_, name, kind, ..] if !name.is_empty() => self.capture(name, kind, self.span_from(start)),
            _ => Err(self.invalid(start, "expected the name of a field")),
        }
    }

    fn capture(&mut self, name: &str, kind: &str, span: Span) -> Read<usize> {
        // Logstash leaves a field as text when it does not know the type.
        let conversion = match kind {
            "int" | "integer" | "long" => Some(Conversion::Integer),
            "float" | "double" => Some(Conversion::Float),
            "time" => Some(Conversion::Time),
            _ => None,
        };
        self.captures.push(Capture::new(name, conversion, span)?);
        Ok(self.captures.len() - 1)
    }
}

fn is_in_field(character: char) -> bool {
    character.is_ascii_alphanumeric()
        || r"@[]_.-\^`".contains(character)
        || !(character.is_ascii() || character.is_whitespace())
}

fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}
