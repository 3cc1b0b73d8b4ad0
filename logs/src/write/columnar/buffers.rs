//! Columns as they are filled. Unlike Arrow's builders, they can take back a row whose conversion fails.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use amethyst::Cell;
use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int32Array, Int64Array, StringArray, TimestampMicrosecondArray,
    TimestampNanosecondArray,
};
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer, OffsetBuffer};

use super::schema::Type;
use crate::write::append::append_first;
use crate::write::fields::{append_bare, append_utf8};
use crate::write::{Fault, KEPT_CAPACITY};

#[derive(Default)]
pub(in crate::write) struct Buffers {
    pub(super) columns: Vec<Column>,
    pub(super) rows: usize,
}

impl Buffers {
    pub(in crate::write) fn truncate(&mut self, rows: usize) {
        for column in &mut self.columns {
            column.is_valid.truncate(rows);
            column.words.truncate(rows);
            column.ends.truncate(rows);
            column.text.truncate(column.start(rows));
            column.text.shrink_to(KEPT_CAPACITY);
        }
        self.rows = rows;
    }

    /// Empty buffers with room for as much as these hold, and a little more text.
    pub(super) fn successor(&self) -> Buffers {
        let column = |column: &Column| Column {
            is_valid: Vec::with_capacity(column.is_valid.len()),
            words: Vec::with_capacity(column.words.len()),
            ends: Vec::with_capacity(column.ends.len()),
            text: Vec::with_capacity((column.text.len() + column.text.len() / 4).min(KEPT_CAPACITY)),
        };
        Buffers { columns: self.columns.iter().map(column).collect(), rows: 0 }
    }

    /// About what these rows take up.
    pub(super) fn bytes(&self, rows: Range<usize>) -> usize {
        self.columns.iter().map(|column| column.start(rows.end) - column.start(rows.start) + 8 * rows.len()).sum()
    }

    pub(super) fn append(&mut self, other: &Buffers, rows: Range<usize>) {
        for (column, other) in self.columns.iter_mut().zip(&other.columns) {
            let (start, base) = (other.start(rows.start), column.text.len());
            column.is_valid.extend_from_slice(other.is_valid.get(rows.clone()).unwrap_or_default());
            column.words.extend_from_slice(other.words.get(rows.clone()).unwrap_or_default());
            let ends = other.ends.get(rows.clone()).unwrap_or_default();
            column.ends.extend(ends.iter().map(|end| end - 2 * start + 2 * base));
            column.text.extend_from_slice(&other.text[start..other.start(rows.end)]);
        }
        self.rows += rows.len();
    }
}

/// A column of text uses `ends` and `text`, and any other `is_valid` and `words`.
#[derive(Default)]
pub(super) struct Column {
    is_valid: Vec<bool>,
    words: Vec<i64>,
    /// Twice the end of each text, and 1 more unless it is null.
    ends: Vec<usize>,
    text: Vec<u8>,
}

impl Column {
    #[inline]
    pub(super) fn push_word(&mut self, word: Option<i64>) {
        self.is_valid.push(word.is_some());
        self.words.push(word.unwrap_or(0));
    }

    /// Invalid UTF-8 stays until the array is made, which checks all the text at once.
    #[inline(always)]
    pub(super) fn push_text(&mut self, cell: &Cell<'_>) -> Result<(), Fault> {
        match cell {
            Cell::Null => {}
            Cell::Text(text) => self.text.extend_from_slice(text),
            other => self.append_other(other)?,
        }
        self.end_text(!matches!(cell, Cell::Null));
        Ok(())
    }

    /// Appends the first `len` bytes of `rest` as a text. A copy of a fixed size needs no call.
    #[inline(always)]
    pub(super) fn push_span(&mut self, rest: &[u8], len: usize) {
        match rest.first_chunk::<32>() {
            Some(bytes) if len <= bytes.len() => append_first(bytes, len, &mut self.text),
            _ => self.text.extend_from_slice(&rest[..len]),
        }
        self.end_text(true);
    }

    #[inline(always)]
    pub(super) fn end_text(&mut self, is_valid: bool) {
        self.ends.push(2 * self.text.len() + usize::from(is_valid));
    }

    #[inline(never)]
    fn append_other(&mut self, cell: &Cell<'_>) -> Result<(), Fault> {
        append_bare(cell, &mut self.text)
    }

    /// Where the text of a row starts.
    fn start(&self, row: usize) -> usize {
        row.checked_sub(1).and_then(|before| self.ends.get(before)).map_or(0, |end| end / 2)
    }

    pub(super) fn into_array(self, column_type: Type) -> io::Result<ArrayRef> {
        let Column { mut is_valid, words, mut ends, text } = self;
        is_valid.extend(ends.iter().map(|end| end % 2 == 1));
        ends.iter_mut().for_each(|end| *end /= 2);
        let nulls = Some(NullBuffer::new(pack(&is_valid))).filter(|nulls| nulls.null_count() > 0);
        Ok(match column_type {
            Type::Text => Arc::new(strings(&ends, text.into(), nulls)?),
            Type::Bool => Arc::new(BooleanArray::new(words.iter().map(|word| *word != 0).collect(), nulls)),
            Type::Integer => Arc::new(Int64Array::new(words.into(), nulls)),
            Type::Float => {
                let floats = words.iter().map(|word| f64::from_bits(word.cast_unsigned()));
                Arc::new(Float64Array::new(floats.collect(), nulls))
            }
            Type::Offset => Arc::new(Int32Array::new(words.iter().map(|word| *word as i32).collect(), nulls)),
            Type::Time { is_zoned, is_fine } => {
                let zone = is_zoned.then_some("UTC");
                if is_fine {
                    Arc::new(TimestampNanosecondArray::new(words.into(), nulls).with_timezone_opt(zone))
                } else {
                    Arc::new(TimestampMicrosecondArray::new(words.into(), nulls).with_timezone_opt(zone))
                }
            }
        })
    }
}

fn pack(bits: &[bool]) -> BooleanBuffer {
    let (eights, rest) = bits.as_chunks::<8>();
    // The product has the low bit of each byte in its top byte.
    let byte =
        |eight: &[bool; 8]| (u64::from_le_bytes(eight.map(u8::from)).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
    let last = std::array::from_fn(|index| rest.get(index) == Some(&true));
    BooleanBuffer::new(Vec::from_iter(eights.iter().chain([&last]).map(byte)).into(), 0, bits.len())
}

/// The texts that end at `ends`, with U+FFFD for what is not UTF-8.
fn strings(ends: &[usize], text: Buffer, nulls: Option<NullBuffer>) -> io::Result<StringArray> {
    let array = |ends: &[usize], text: Buffer| {
        i32::try_from(text.len()).map_err(|_| io::Error::other("a text is too long for a column, at 2 GiB"))?;
        let mut offsets = Vec::with_capacity(ends.len() + 1);
        offsets.push(0);
        offsets.extend(ends.iter().map(|&end| end as i32));
        StringArray::try_new(OffsetBuffer::new(offsets.into()), text, nulls.clone()).map_err(io::Error::other)
    };
    array(ends, text.clone()).or_else(|_| {
        let (mut valid, mut start) = (Vec::with_capacity(text.len()), 0);
        let repair = |&end: &usize| {
            append_utf8(&text[std::mem::replace(&mut start, end)..end], &mut valid);
            valid.len()
        };
        let ends = Vec::from_iter(ends.iter().map(repair));
        array(&ends, valid.into())
    })
}
