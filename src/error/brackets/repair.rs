//! The fewest changes that balance a sequence of brackets.
//!
//! A change adds a bracket, removes one, or makes a closing bracket one of another kind. Cancelling two neighbours that
//! pair never alters the least number of changes, so only the *residue*, the brackets that are left after that, needs
//! the cubic search. The residue of `([]{)` is `({)`, which one change repairs.

pub(super) const PAIRS: [[u8; 2]; 3] = [*b"()", *b"[]", *b"{}"];

/// The longest residue that is searched exactly, in about a million steps.
const MAX_EXACT: usize = 200;

/// The cost of one change. A pair whose lines are indented differently costs 1, and no residue has this many pairs, so
/// indentation only breaks ties.
const CHANGE: u32 = MAX_EXACT as u32;

#[derive(Clone, Copy)]
pub(super) struct Bracket {
    pub(super) offset: usize,
    /// The indentation of the bracket's line.
    pub(super) indent: u32,
    pub(super) byte: u8,
}

impl Bracket {
    pub(super) fn opens(&self) -> bool {
        self.closer() != self.byte
    }

    pub(super) fn closer(&self) -> u8 {
        PAIRS.iter().find(|pair| pair[0] == self.byte).map_or(self.byte, |pair| pair[1])
    }

    fn pairs_with(&self, later: &Self) -> bool {
        self.opens() && self.closer() == later.byte
    }

    fn alone(self) -> Change {
        if self.opens() { Change::Close(self) } else { Change::Remove(self) }
    }
}

pub(super) enum Change {
    Close(Bracket),
    Remove(Bracket),
    Replace { opener: Bracket, closer: Bracket },
}

pub(super) struct Repair {
    pub(super) changes: Vec<Change>,
    pub(super) is_fewest: bool,
}

/// Adds `next` to the residue, or cancels it against the last bracket there. With `by_indent`, a pair whose lines are
/// indented differently is kept, since one of the two may be the unmatched bracket.
pub(super) fn push_or_cancel(residue: &mut Vec<Bracket>, next: Bracket, by_indent: bool) {
    if residue.pop_if(|last| last.pairs_with(&next) && (!by_indent || last.indent == next.indent)).is_none() {
        residue.push(next);
    }
}

pub(super) fn repair(mut residue: Vec<Bracket>) -> Repair {
    if residue.len() > MAX_EXACT {
        for bracket in std::mem::take(&mut residue) {
            push_or_cancel(&mut residue, bracket, false);
        }
    }
    let is_fewest = residue.len() <= MAX_EXACT;
    Repair { changes: if is_fewest { exact(&residue) } else { greedy(&residue) }, is_fewest }
}

/// The cheapest repair, by dynamic programming over intervals.
fn exact(brackets: &[Bracket]) -> Vec<Change> {
    // For `brackets[start..end]`: the least cost, and the partner that it gives the first bracket.
    let mut best = vec![vec![(0, None); brackets.len() + 1]; brackets.len() + 1];
    for (start, first) in brackets.iter().enumerate().rev() {
        let closers = (start + 1..brackets.len()).filter(|&at| first.opens() && !brackets[at].opens());
        let cost =
            |last: &Bracket| u32::from(!first.pairs_with(last)) * CHANGE + u32::from(first.indent != last.indent);
        let closers: Vec<_> = closers.map(|at| (at, cost(&brackets[at]))).collect();
        for end in start + 1..=brackets.len() {
            let paired = closers.iter().take_while(|(at, _)| *at < end);
            let paired = paired.map(|&(at, cost)| (cost + best[start + 1][at].0 + best[at + 1][end].0, Some(at)));
            best[start][end] = paired.fold((CHANGE + best[start + 1][end].0, None), Ord::min);
        }
    }
    let (mut changes, mut open) = (Vec::new(), vec![(0, brackets.len())]);
    while let Some((start, end)) = open.pop() {
        match best[start][end].1 {
            _ if start == end => {}
            None => {
                changes.push(brackets[start].alone());
                open.push((start + 1, end));
            }
            Some(at) => {
                let (opener, closer) = (brackets[start], brackets[at]);
                changes.extend((!opener.pairs_with(&closer)).then_some(Change::Replace { opener, closer }));
                open.extend([(at + 1, end), (start + 1, at)]);
            }
        }
    }
    changes
}

/// A repair in one pass, which need not be the shortest. A closing bracket looks for its partner among the two
/// innermost open ones.
fn greedy(brackets: &[Bracket]) -> Vec<Change> {
    let (mut changes, mut open) = (Vec::new(), Vec::<Bracket>::new());
    for &next in brackets {
        if next.opens() {
            open.push(next);
            continue;
        }
        changes.push(match open.pop() {
            None => Change::Remove(next),
            Some(last) if last.pairs_with(&next) => continue,
            Some(last) if open.pop_if(|outer| outer.pairs_with(&next)).is_some() => Change::Close(last),
            Some(opener) => Change::Replace { opener, closer: next },
        });
    }
    changes.extend(open.into_iter().map(Change::Close));
    changes
}
