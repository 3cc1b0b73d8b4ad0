//! Translates the leaves of a regex: literals, classes and assertions. `regex-syntax` decides what each means under the
//! current flags.

use amethyst_vm::bytecode::charset::{ByteSet, CharSet};
use amethyst_vm::bytecode::look::{Edge, Look};
use regex_syntax::ast::{self, Ast, Flag};
use regex_syntax::hir::translate::TranslatorBuilder;
use regex_syntax::hir::{self, Class, HirKind};

use super::RegexOptions;
use super::read::span_in;
use crate::Diagnostic;
use crate::front::sources::Source;

#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    unicode: bool,
    case_insensitive: bool,
    multi_line: bool,
    dot_matches_new_line: bool,
    crlf: bool,
    pub swap_greed: bool,
}

pub(super) enum Leaf {
    Literal(Box<[u8]>),
    Set(CharSet),
    Look(Look),
    /// A class with no member.
    Never,
}

impl Flags {
    /// Whether this character may stand for others too.
    pub fn folds(self, character: char) -> bool {
        self.case_insensitive && character.is_alphabetic()
    }

    pub fn new(options: RegexOptions) -> Self {
        Self { unicode: options.unicode, case_insensitive: options.case_insensitive, ..Self::default() }
    }

    pub fn update(&mut self, written: &ast::Flags) {
        for (flag, state) in [
            (Flag::Unicode, &mut self.unicode),
            (Flag::CaseInsensitive, &mut self.case_insensitive),
            (Flag::MultiLine, &mut self.multi_line),
            (Flag::DotMatchesNewLine, &mut self.dot_matches_new_line),
            (Flag::CRLF, &mut self.crlf),
            (Flag::SwapGreed, &mut self.swap_greed),
        ] {
            *state = written.flag_state(flag).unwrap_or(*state);
        }
    }

    pub fn translate(self, source: &Source, leaf: &Ast) -> Result<Leaf, Diagnostic> {
        let translated = TranslatorBuilder::new()
            .utf8(false)
            .unicode(self.unicode)
            .case_insensitive(self.case_insensitive)
            .multi_line(self.multi_line)
            .dot_matches_new_line(self.dot_matches_new_line)
            .crlf(self.crlf)
            .build()
            .translate(&source.text, leaf)
            .map_err(|error| {
                Diagnostic::new(format!("invalid regex: {}", error.kind()), span_in(source, error.span()))
            })?;
        Ok(match translated.into_kind() {
            HirKind::Literal(literal) => Leaf::Literal(literal.0),
            HirKind::Class(class) if !class.is_empty() => Leaf::Set(set_of(&class)),
            HirKind::Look(look) => Leaf::Look(look_of(look)),
            _ => Leaf::Never,
        })
    }
}

/// The set for a class. `.` and negated classes also match a byte that is not valid UTF-8, and are recognised by
/// containing `char::MAX`.
pub(crate) fn set_of(class: &Class) -> CharSet {
    match class {
        Class::Unicode(class) => {
            let invalid = class.ranges().last().is_some_and(|last| last.end() == char::MAX);
            CharSet::of_chars(class.iter().map(|range| (range.start(), range.end())), invalid)
        }
        Class::Bytes(class) => {
            CharSet::of_bytes(class.iter().flat_map(|range| range.start()..=range.end()).collect::<ByteSet>())
        }
    }
}

fn look_of(look: hir::Look) -> Look {
    use hir::Look::*;
    let (edge, unicode) = match look {
        Start => return Look::Start,
        End => return Look::End,
        StartLF | StartCRLF => return Look::LineStart { crlf: look == StartCRLF },
        EndLF | EndCRLF => return Look::LineEnd { crlf: look == EndCRLF },
        WordAscii | WordUnicode => (Edge::Boundary, look == WordUnicode),
        WordAsciiNegate | WordUnicodeNegate => (Edge::NoBoundary, look == WordUnicodeNegate),
        WordStartAscii | WordStartUnicode => (Edge::Start, look == WordStartUnicode),
        WordEndAscii | WordEndUnicode => (Edge::End, look == WordEndUnicode),
        WordStartHalfAscii | WordStartHalfUnicode => (Edge::StartHalf, look == WordStartHalfUnicode),
        WordEndHalfAscii | WordEndHalfUnicode => (Edge::EndHalf, look == WordEndHalfUnicode),
    };
    Look::Word { edge, unicode }
}
