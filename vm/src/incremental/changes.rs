//! Where two matches of a document may differ: everywhere but in the pieces that both hold.
//!
//! The longest piece of either is opened until it turns up in both, so the work follows the size of the difference.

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

/// Pieces by length, new position and address, each with where it stands in the old match and in the new one.
type Waiting = BTreeMap<(usize, usize, usize), (Arc<Piece>, [Option<usize>; 2])>;

/// The ranges of the new text, of `length` bytes, outside which the two matches are the same. They are in order.
pub fn changed_ranges(old: &Annotations, edits: &[Edit], new: &Annotations, length: usize) -> Vec<Range<usize>> {
    let mut waiting = Waiting::new();
    // For each colour or mistake outside the shared pieces, how many more the new match has.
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
    ranges.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        last.end = if touches { last.end.max(next.end) } else { last.end };
        touches
    });
    ranges
}
