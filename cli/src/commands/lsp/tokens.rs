//! Colours as the protocol's semantic tokens.

use amethyst::Color;

use super::lines::Lines;
use super::protocol::{Position, Range};
use crate::palette::{self, Shade};

/// Five numbers a token: its line and column relative to the last token's, its length, its type and no modifiers.
///
/// No token crosses a line end, since an editor need not understand one that does.
pub(super) fn encode(lines: &Lines, colors: Vec<Color>) -> Vec<u32> {
    let (mut data, mut last) = (Vec::new(), Position::default());
    for color in colors {
        let Some(index) = palette::find(&color.name).and_then(Shade::legend_index) else { continue };
        for Range { start, end } in lines.split(color.range) {
            let column = start.character - if start.line == last.line { last.character } else { 0 };
            data.extend([start.line - last.line, column, end.character - start.character, index as u32, 0]);
            last = start;
        }
    }
    data
}
