//! What is being matched, a text or the items of a value, and the patterns that consume some of it.

use amethyst_values::internals::ValueExt;
use amethyst_values::value::{Items, Value};
use amethyst_vm::bytecode::charset::CharSet;
use amethyst_vm::bytecode::look::Look;
use amethyst_vm::utf8;

use super::Input;

pub(super) struct Subject {
    /// What `@method` is sent to.
    pub(super) value: Value,
    /// `None` for a text.
    items: Option<Items>,
}

/// Where a pattern ends, and its result.
pub(super) type Matched = Option<(usize, Value)>;

impl Subject {
    pub(super) fn of_input(input: &Input) -> Self {
        match input {
            Input::Text(text) => Self::entering(Value::captured(text, Some(0))),
            Input::Value(value) => Self::entering(Value::from(vec![value.clone()])),
        }
    }

    pub(super) fn entering(value: Value) -> Self {
        let items = value.as_bytes().is_none().then(|| value.entered());
        Self { value, items }
    }

    pub(super) fn text(&self) -> Option<&[u8]> {
        self.value.as_bytes()
    }

    pub(super) fn len(&self) -> usize {
        self.items.as_ref().map_or(self.text().map_or(0, <[u8]>::len), Items::len)
    }

    fn item(&self, pos: usize) -> Option<Value> {
        self.items.as_ref()?.get(pos)
    }

    /// What an action sees as `pos`.
    pub(super) fn position(&self, pos: usize) -> usize {
        self.value.origin().unwrap_or(0) + pos
    }

    pub(super) fn between(&self, start: usize, end: usize) -> Value {
        match self.text() {
            Some(text) => Value::captured(&text[start..end], self.value.origin().map(|origin| origin + start)),
            None => Value::array((start..end).filter_map(|pos| self.item(pos))),
        }
    }

    fn consumed(&self, pos: usize, length: usize) -> Matched {
        Some((pos + length, self.between(pos, pos + length)))
    }

    pub(super) fn any(&self, pos: usize) -> Matched {
        match self.text() {
            Some(text) => self.consumed(pos, utf8::decode(text, pos)?.1),
            None => Some((pos + 1, self.item(pos)?)),
        }
    }

    pub(super) fn character(&self, pos: usize, set: &CharSet) -> Matched {
        if let Some(text) = self.text() {
            return self.consumed(pos, set.length_at(text, pos)?);
        }
        let item = self.item(pos)?;
        let text = item.as_bytes()?;
        (set.length_at(text, 0)? == text.len()).then(|| (pos + 1, item.clone()))
    }

    pub(super) fn member(&self, pos: usize, pattern: &Value) -> Matched {
        match self.text() {
            Some(_) => self.literal(pos, pattern.as_bytes()?, false),
            None => self.item(pos).filter(|item| pattern.covers(item)).map(|item| (pos + 1, item)),
        }
    }

    pub(super) fn literal(&self, pos: usize, literal: &[u8], ignore_case: bool) -> Matched {
        if let Some(text) = self.text() {
            return self.consumed(pos, prefix_length(&text[pos..], literal, ignore_case)?);
        }
        let item_is = |pos, wanted| {
            let item = self.item(pos).unwrap_or_default();
            item.as_bytes().is_some_and(|text| prefix_length(text, wanted, ignore_case) == Some(text.len()))
        };
        let count = if !literal.is_empty() && item_is(pos, literal) {
            1
        } else {
            characters(literal).try_fold(0, |count, wanted| item_is(pos + count, wanted).then_some(count + 1))?
        };
        Some((pos + count, Value::bytes(literal)))
    }

    pub(super) fn holds(&self, pos: usize, look: &Look) -> bool {
        match (self.text(), look) {
            (Some(text), _) => look.holds(text, pos),
            (None, Look::Start) => pos == 0,
            (None, Look::End) => pos == self.len(),
            (None, _) => false,
        }
    }
}

fn characters(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || text.split_off(..utf8::decode(text, 0)?.1))
}

/// The length of `literal` as it stands at the start of `text`. Another case of a letter may have another length.
fn prefix_length(text: &[u8], literal: &[u8], ignore_case: bool) -> Option<usize> {
    characters(literal).try_fold(0, |at, wanted| match utf8::decode(wanted, 0)? {
        (Some(letter), _) if ignore_case => {
            Some(at + CharSet::of_chars([(letter, letter)], false).case_folded().length_at(text, at)?)
        }
        _ => text[at..].starts_with(wanted).then_some(at + wanted.len()),
    })
}
