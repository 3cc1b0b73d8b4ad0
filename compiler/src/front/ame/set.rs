//! Sets of characters: `<a-z>`, `<^"\\>`, `<<vowel>\d>`, `<\p{Greek}>`.

use amethyst_vm::bytecode::charset::{ByteSet, CharSet};
use regex_syntax::hir::{Class, HirKind};

use super::ast::{Kind, Name};
use super::cursor::Escape;
use super::parser::{Parsed, Parser};

#[derive(Default)]
struct Members<'a> {
    chars: Vec<(char, char)>,
    /// Whether a negated class has brought in the bytes that are not UTF-8.
    invalid: bool,
    /// What was written with a `\xHH` above ASCII.
    bytes: ByteSet,
    classes: Vec<Name<'a>>,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn set(&mut self) -> Parsed<Kind<'a>> {
        let start = self.cursor.at;
        self.cursor.bump();
        let negated = self.cursor.eat("^");
        if self.cursor.eat(">") {
            return Err(self.error_from(start, "this set is empty").with_help(r"in a set, write `\>` and `\^`"));
        }
        let mut members = Members::default();
        while !self.cursor.eat(">") {
            if matches!(self.cursor.peek(), None | Some('\n')) {
                let error = self.error_from(start, "this set is never closed");
                return Err(error.with_help("a set ends with `>` on its line; a less-than sign is `'<'`"));
            }
            self.set_member(&mut members)?;
        }
        let mut set = CharSet::of_chars(members.chars, members.invalid);
        if !members.bytes.is_empty() {
            set = set.union(&CharSet::of_bytes(members.bytes)).ok_or_else(|| {
                let error = self.error_from(start, "a set cannot hold both raw bytes and characters beyond ASCII");
                error.with_help(r"`\xE9` is one byte, and `\u{E9}` is the character é")
            })?;
        }
        Ok(Kind::Set {
            set: self.builder.set(set),
            classes: self.builder.arena.alloc_slice_copy(&members.classes),
            negated,
        })
    }

    fn set_member(&mut self, members: &mut Members<'a>) -> Parsed<()> {
        let start = self.cursor.at;
        if self.cursor.eat("<") {
            let name = self.name("a name").ok().filter(|_| self.cursor.eat(">"));
            members.classes.push(name.ok_or_else(|| {
                let error = self.error_from(start, "a `<` in a set must start the name of a rule, as in `<<digit>_>`");
                error.with_help(r"a less-than sign is `\<`")
            })?);
            return Ok(());
        }
        if let Some(class) = self.class_escape()? {
            let (chars, invalid) = class.chars();
            members.chars.extend(chars);
            members.invalid |= invalid;
            return Ok(());
        }
        let low = self.set_character()?;
        let high = if !self.sees("->") && self.cursor.eat("-") { self.set_character()? } else { low };
        let byte = |end| match end {
            Escape::Byte(byte) => Some(byte),
            Escape::Char(character) => character.is_ascii().then_some(character as u8),
        };
        match (low, high, byte(low).zip(byte(high))) {
            (Escape::Char(low), Escape::Char(high), _) if low <= high => members.chars.push((low, high)),
            (_, Escape::Byte(_), Some((low, high))) if low <= high => {
                members.bytes = members.bytes | ByteSet::range(low, high);
            }
            (Escape::Char(_), Escape::Char(_), _) | (_, _, Some(_)) => {
                return Err(self.error_from(start, "this range runs backwards").with_help(r"a minus sign is `\-`"));
            }
            _ => return Err(self.error_from(start, "a range cannot join a raw byte and a character beyond ASCII")),
        }
        Ok(())
    }

    /// Parses one character of a set. The result is a `Byte` only for a `\xHH` above ASCII.
    fn set_character(&mut self) -> Parsed<Escape> {
        let start = self.cursor.at;
        if self.class_escape()?.is_some() {
            return Err(self.error_from(start, "a class cannot end a range").with_help(r"a minus sign is `\-`"));
        }
        Ok(match self.cursor.peek() {
            Some('\\') => match self.cursor.escape()? {
                Escape::Byte(byte) if byte.is_ascii() => Escape::Char(byte.into()),
                escape => escape,
            },
            None | Some('\n') => return Err(self.expected("the end of the range")),
            Some(character) => {
                self.cursor.bump();
                Escape::Char(character)
            }
        })
    }

    /// `\d`, `\w` and `\s`, which are ASCII, and `\p{Name}`. A capital negates.
    fn class_escape(&mut self) -> Parsed<Option<CharSet>> {
        let start = self.cursor.at;
        let &[b'\\', letter @ (b'd' | b'D' | b'w' | b'W' | b's' | b'S' | b'p' | b'P'), ..] =
            self.cursor.rest().as_bytes()
        else {
            return Ok(None);
        };
        self.cursor.at += 2;
        let chars = match letter.to_ascii_lowercase() {
            b'd' => vec![('0', '9')],
            b'w' => vec![('0', '9'), ('A', 'Z'), ('_', '_'), ('a', 'z')],
            b's' => vec![('\t', '\r'), (' ', ' ')],
            _ => self.unicode_class(start)?,
        };
        let set = CharSet::of_chars(chars, false);
        Ok(Some(if letter.is_ascii_uppercase() { set.negated() } else { set }))
    }

    fn unicode_class(&mut self, start: usize) -> Parsed<Vec<(char, char)>> {
        let name = if self.cursor.eat("{") { self.cursor.take_while(|next| !"}>\n".contains(next)) } else { "" };
        let examples = r"classes are Unicode's, such as `\p{Letter}`, `\p{Lu}` and `\p{Greek}`";
        if !self.cursor.eat("}") {
            return Err(self.error_from(start, r"`\p` needs a name in braces").with_help(examples));
        }
        let class = regex_syntax::parse(&format!(r"\p{{{name}}}"));
        let class = class.map_err(|_| self.error_from(start, format!("unknown class `{name}`")).with_help(examples))?;
        Ok(match class.kind() {
            HirKind::Class(Class::Unicode(class)) => class.iter().map(|range| (range.start(), range.end())).collect(),
            HirKind::Literal(only) => String::from_utf8_lossy(&only.0).chars().map(|only| (only, only)).collect(),
            _ => Vec::new(),
        })
    }
}
