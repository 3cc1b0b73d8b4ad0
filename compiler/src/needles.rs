//! Finds texts that every match must hold, so that a search can skip ahead to them and a list of patterns can pass over
//! most of its members.
//!
//! Each step of the pattern's outermost sequence gives a candidate: the texts with which the rest can begin.

use amethyst_vm::charset::ByteSet;

use crate::ir::{Id, Ir, Node, Step, UNBOUNDED, with_stack};
use crate::rewrite::alphabet;

/// The most texts in one needle, the most members of a set that it spells out, and the most bytes of one text.
const MAX_TEXTS: usize = 64;
const MAX_MEMBERS: usize = 4;
const MAX_LENGTH: usize = 64;
/// The most steps of a sequence that are looked at, and the most nodes for each.
const MAX_STEPS: usize = 256;
const PATIENCE: u32 = 500;
/// A needle that is expected more often than this in a byte of text saves nothing.
const MAX_FREQUENCY: f64 = 0.005;

/// Every match holds one of `texts`, after at most `max_lead` bytes that are all in `lead`.
#[derive(Clone, Debug)]
pub struct Needle {
    pub texts: Vec<Vec<u8>>,
    pub lead: ByteSet,
    pub max_lead: usize,
}

impl Needle {
    /// A guess at how often it stands at a given place of a log or of prose.
    pub fn frequency(&self) -> f64 {
        let of_byte = |&byte: &u8| match byte {
            b' ' => 0.2,
            b'a'..=b'z' | b'0'..=b'9' | b'.' | b':' | b'/' | b'-' => 0.08,
            _ => 0.02,
        };
        self.texts.iter().map(|text| text.iter().take(8).map(of_byte).product::<f64>()).sum()
    }
}

/// The useful needles of a pattern in which nothing waits for a value, in their order.
pub(crate) fn needles(ir: &Ir, pattern: Id) -> Vec<Needle> {
    let mut steps = Vec::new();
    spine(ir, pattern, &mut steps);
    let (mut found, mut lead, mut max_lead) = (Vec::new(), ByteSet::EMPTY, 0usize);
    for (index, &step) in steps.iter().enumerate().take(MAX_STEPS).filter(|(_, step)| ir.of(**step).max > 0) {
        let mut walk = Walk { ir, patience: PATIENCE };
        let beginnings = walk.in_turn(&steps[index..], vec![Beginning { text: Vec::new(), open: true }]);
        let mut texts: Vec<Vec<u8>> = beginnings.into_iter().map(|beginning| beginning.text).collect();
        texts.sort_unstable();
        texts.dedup_by(|later, earlier| later.starts_with(earlier));
        let needle = Needle { texts, lead, max_lead };
        if !needle.texts.is_empty() && needle.frequency() <= MAX_FREQUENCY {
            found.push(needle);
        }
        lead = lead | alphabet(ir, step).unwrap_or(ByteSet::BYTES);
        let most = ir.of(step).max;
        max_lead = if most == UNBOUNDED { usize::MAX } else { max_lead.saturating_add(most as usize) };
    }
    found
}

/// What every match goes through in turn.
fn spine(ir: &Ir, id: Id, steps: &mut Vec<Id>) {
    match *ir.node(id) {
        Node::Sequence(ref parts) => parts.iter().for_each(|&part| with_stack(|| spine(ir, part, steps))),
        Node::Region(region) if !region.rewind && region.otherwise == Id::FAIL => {
            [region.body, region.then].into_iter().for_each(|part| with_stack(|| spine(ir, part, steps)));
        }
        _ => steps.push(id),
    }
}

/// How a match can begin. It is `open` while the text is all that has been consumed.
#[derive(Clone)]
struct Beginning {
    text: Vec<u8>,
    open: bool,
}

fn closed(mut all: Vec<Beginning>) -> Vec<Beginning> {
    all.iter_mut().for_each(|beginning| beginning.open = false);
    all
}

struct Walk<'i> {
    ir: &'i Ir,
    patience: u32,
}

impl Walk<'_> {
    fn in_turn(&mut self, parts: &[Id], mut all: Vec<Beginning>) -> Vec<Beginning> {
        for &part in parts {
            if !all.iter().any(|beginning| beginning.open) {
                break;
            }
            all = with_stack(|| self.extend(part, all));
        }
        all
    }

    /// Extends the open ones in each of several ways, or closes them if that makes too many.
    fn branch<T>(
        &mut self,
        all: Vec<Beginning>,
        ways: &[T],
        mut extend: impl FnMut(&mut Self, &T, Vec<Beginning>) -> Vec<Beginning>,
    ) -> Vec<Beginning> {
        let (open, mut extended): (Vec<_>, Vec<_>) = all.iter().cloned().partition(|beginning| beginning.open);
        for way in ways {
            extended.extend(extend(self, way, open.clone()));
            if extended.len() > MAX_TEXTS {
                return closed(all);
            }
        }
        extended
    }

    fn append(text: &[u8], mut all: Vec<Beginning>) -> Vec<Beginning> {
        for beginning in all.iter_mut().filter(|beginning| beginning.open) {
            beginning.open = beginning.text.len() + text.len() < MAX_LENGTH;
            beginning.text.extend(text.iter().take(MAX_LENGTH - beginning.text.len()));
        }
        all
    }

    fn extend(&mut self, id: Id, all: Vec<Beginning>) -> Vec<Beginning> {
        let Some(patience) = self.patience.checked_sub(1) else { return closed(all) };
        self.patience = patience;
        let ir = self.ir;
        match *ir.node(id) {
            Node::Step(Step::Literal(text)) => Self::append(&ir.literals[text as usize], all),
            Node::Step(Step::Set(set)) => match members(ir, set) {
                Some(members) => self.branch(all, &members, |_, member, open| Self::append(member, open)),
                None => closed(all),
            },
            Node::Sequence(ref parts) => self.in_turn(parts, all),
            Node::Choice(ref alternatives) => {
                self.branch(all, alternatives, |walk, &id, open| walk.in_turn(&[id], open))
            }
            Node::Loop(body) => self.in_turn(&[body], all),
            Node::Region(region) => {
                let body = if region.rewind { Id::EMPTY } else { region.body };
                let ways = [[body, region.then], [Id::EMPTY, region.otherwise]];
                self.branch(all, &ways, |walk, parts, open| walk.in_turn(parts, open))
            }
            Node::Fail => all.into_iter().filter(|beginning| !beginning.open).collect(),
            _ if ir.of(id).max == 0 => all,
            _ => closed(all),
        }
    }
}

/// The members of a small set, as texts.
fn members(ir: &Ir, set: u32) -> Option<Vec<Vec<u8>>> {
    let set = &ir.sets[set as usize];
    let members: Vec<Vec<u8>> = if set.is_narrow() {
        set.narrow().bytes().take(MAX_MEMBERS + 1).map(|byte| vec![byte]).collect()
    } else {
        let (ranges, false) = set.chars() else { return None };
        let characters = ranges.into_iter().flat_map(|(low, high)| low..=high);
        characters.take(MAX_MEMBERS + 1).map(|character| character.to_string().into_bytes()).collect()
    };
    (members.len() <= MAX_MEMBERS).then_some(members)
}
