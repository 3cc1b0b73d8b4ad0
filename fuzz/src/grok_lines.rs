//! Lines that a grok pattern is likely to match, or nearly so. They are UTF-8, as the `grok` crate demands.

use amethyst_compiler::front::ame::ast::{Expr, Kind, Tree};

use crate::Entry;
use crate::generate::Dice;

/// What a change puts into a line.
const NOISE: [&str; 24] = [
    " ", " ", "0", "1", "9", "a", "Z", "_", ".", ":", "-", "/", "\"", "\\", "[", "]", ",", "\t", "\n", "é", "É", "漢",
    "٣", "\u{A0}",
];

#[derive(Default)]
struct Draft {
    text: String,
    /// The place of each lookahead, and a text that it would accept.
    wanted: Vec<(usize, String)>,
}

/// A line that is derived from the pattern, and then perhaps changed.
pub(crate) fn line(entry: &Entry<'_>, dice: &mut Dice<'_>) -> String {
    let mut draft = Draft::default();
    derive(entry.tree, entry.rule.body, dice, &mut draft);
    let Draft { mut text, wanted } = draft;
    // What a lookahead wants replaces the text there, up to a character that both could end in.
    for (at, ahead) in wanted.into_iter().rev() {
        if let Some(last) = ahead.chars().last().filter(|_| dice.one_in(2)) {
            let end = text[at..].find(last).map_or(text.len(), |found| at + found + last.len_utf8());
            text.replace_range(at..end, &ahead);
        }
    }
    for _ in 0..dice.pick(&[0, 0, 0, 1, 1, 2]) {
        let at = text.floor_char_boundary((dice.below(256) << 8 | dice.below(256)) % (text.len() + 1));
        let next = text.ceil_char_boundary((at + 1).min(text.len()));
        match dice.below(6) {
            0 => text.insert_str(at, dice.pick(&NOISE)),
            1 => text.replace_range(at..next, ""),
            2 => text.replace_range(at..next, dice.pick(&NOISE)),
            3 => text.truncate(at),
            4 => text.insert_str(0, dice.pick(&NOISE)),
            _ => text.extend_from_within(at..),
        }
    }
    text
}

fn derive(tree: &Tree<'_>, expr: &Expr<'_>, dice: &mut Dice<'_>, draft: &mut Draft) {
    let text = &mut draft.text;
    let (body, rounds) = match expr.kind {
        Kind::Literal(bytes) => return text.push_str(&String::from_utf8_lossy(bytes)),
        Kind::Set { set, .. } => {
            let belongs = |member: &&str| tree.sets[set as usize].length_at(member.as_bytes(), 0).is_some();
            let noise = dice.one_in(8).then(|| dice.pick(&NOISE)).filter(belongs);
            let ascii: Vec<_> =
                tree.sets[set as usize].narrow().bytes().filter(|byte| (9..127).contains(byte)).collect();
            let printable = &ascii[ascii.partition_point(|&byte| byte < b' ')..];
            return match (noise, if printable.is_empty() { &ascii } else { printable }) {
                (Some(noise), _) => text.push_str(noise),
                (None, []) => text.push_str(dice.pick(&NOISE)),
                (None, members) => text.push(dice.pick(members).into()),
            };
        }
        Kind::Around { body, behind: false, negated: false, .. } => {
            let mut ahead = Draft::default();
            derive(tree, body, dice, &mut ahead);
            return draft.wanted.push((text.len(), ahead.text));
        }
        Kind::Around { .. } => return,
        Kind::Choice(alternatives @ [_, ..]) => (&alternatives[dice.below(alternatives.len())], 1),
        Kind::Optional { body, .. } => (body, dice.pick(&[0, 1])),
        // Oniguruma gives up on long runs in the loops of loops that some standard patterns have.
        Kind::Repeat { body, min, max, .. } => (body, (min + dice.pick(&[0, 1, 1, 2, 3])).min(max.unwrap_or(u32::MAX))),
        _ => return expr.parts().for_each(|part| derive(tree, part, dice, draft)),
    };
    (0..rounds).for_each(|_| derive(tree, body, dice, draft));
}
