//! Finds where two matches of a document may differ, so that an editor need redraw only that.
//!
//! They are the same wherever both hold the same piece at the same place, allowing for the edits. Pieces are taken
//! longest first. One that both matches hold is skipped whole, and any other is replaced by its parts. So the work is
//! in proportion to the difference, and not to the document.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use super::{Annotation, Annotations, Edit, Piece};

/// Where a position is after the edits. One in a removed range goes to the end of what took its place.
fn carried(position: usize, edits: &[Edit]) -> usize {
    edits.iter().fold(position, |position, Edit { removed, inserted }| match position {
        _ if position < removed.start => position,
        _ => position.max(removed.end) - removed.len() + inserted,
    })
}

/// The pieces still to compare, keyed by length, position in the new text, and address. Each has its start in the old
/// match and in the new one, where it is known to occur there.
type Waiting = BTreeMap<(usize, usize, usize), (Arc<Piece>, [Option<usize>; 2])>;

/// The ranges of the new text, of `length` bytes, outside which the two matches are the same. They are in order.
pub fn changed_ranges(old: &Annotations, edits: &[Edit], new: &Annotations, length: usize) -> Vec<Range<usize>> {
    let mut waiting = Waiting::new();
    // For each colour or mistake outside the shared pieces: its count in the new match less its count in the old one.
    // Below, `side` is 0 for the old match and 1 for the new.
    let mut surplus = BTreeMap::new();
    let mut add = |waiting: &mut Waiting, side: usize, annotations: Vec<Annotation>| {
        let place = |position| if side == 0 { carried(position, edits) } else { position };
        for annotation in annotations {
            let (range, name) = match annotation {
                Annotation::Piece { start, piece } => {
                    let key = (piece.length, place(start), Arc::as_ptr(&piece).addr());
                    waiting.entry(key).or_insert((piece, [None; 2])).1[side] = Some(start);
                    continue;
                }
                Annotation::Colour { range, name } => (range, Some(name.to_string())),
                Annotation::Mistake { range, .. } => (range, None),
                Annotation::Printed(_) => continue,
            };
            *surplus.entry((place(range.start), place(range.end), name)).or_insert(0) += 2 * side as i64 - 1;
        }
    };
    add(&mut waiting, 0, old.0.clone());
    add(&mut waiting, 1, new.0.clone());
    let mut shared = Vec::new();
    while let Some((_, (piece, starts))) = waiting.pop_last() {
        match starts {
            [Some(_), Some(start)] => shared.push(start..start + piece.length),
            [Some(start), _] => add(&mut waiting, 0, piece.contents(start)),
            [_, start] => add(&mut waiting, 1, piece.contents(start.unwrap_or(0))),
        }
    }
    shared.sort_by_key(|range| range.start);
    let mut ranges: Vec<_> = surplus.into_iter().filter(|(_, count)| *count != 0).map(|(at, _)| at.0..at.1).collect();
    let mut end = 0;
    for range in shared.into_iter().chain(std::iter::once(length..length)) {
        ranges.push(end..range.start);
        end = end.max(range.end);
    }
    ranges.retain(|range| range.start < range.end);
    ranges.sort_by_key(|range| range.start);
    // Merge the ranges that overlap or touch.
    ranges.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        last.end = if touches { last.end.max(next.end) } else { last.end };
        touches
    });
    ranges
}
