//! The intermediate representation: immutable, hash-consed trees that only recognise.
//!
//! Results and variables are gone by now. What is left of them are effects, which a match appends to the trail, and
//! marks, which it writes to slots.

mod construct;
pub(crate) mod cycles;
mod print;
mod properties;
pub(crate) mod rewrite;

use amethyst_vm::bytecode::charset::CharSet;
use amethyst_vm::bytecode::effect::{Op, Var};
use amethyst_vm::bytecode::look::Look;
use amethyst_vm::bytecode::program::{ItemTest, Site};
use rustc_hash::FxBuildHasher;

use crate::goal::{Rewrite, Rewrites};
pub(crate) use properties::{Flags, Properties, UNBOUNDED};

pub(crate) type IndexSet<T> = indexmap::IndexSet<T, FxBuildHasher>;

/// The most nodes that a pattern has once its counted loops are written out.
pub(crate) const MAX_SIZE: u32 = 250_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Id(u32);

impl Id {
    pub(crate) const EMPTY: Self = Self(0);
    pub(crate) const FAIL: Self = Self(1);

    pub(crate) fn number(self) -> u32 {
        self.0
    }
}

/// What has one way to go on. The numbers index the tables of [`Ir`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Literal(u32),
    Set(u32),
    Look(u32),
    Item(u32),
    Effect(u32),
    Mark {
        slot: u32,
    },
    Put {
        slot: u32,
        number: u32,
    },
    Test {
        value: Var,
        negated: bool,
        lambda: bool,
    },
    Seek(Var),
    /// Moves a search on to the `least` to `most` bytes of `lead` that stand before the next `byte`.
    Pivot {
        byte: u8,
        lead: u32,
        least: u32,
        most: u32,
    },
    /// These two are the exceptions. A greedy loop over a set, of at most `most` rounds, after a member of that set.
    Count {
        set: u32,
        most: u32,
    },
    /// Tries each distance in turn.
    Back {
        least: u32,
        most: u32,
        whole: bool,
    },
    Meet,
    Expect(u32),
    /// The head of a loop that a document remembers, and the way out of it.
    Round(u32),
    Quit(u32),
}

/// What may or may not consume, so that only the running match can tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Transfer {
    Call { procedure: u32, site: u32 },
    Apply { callee: Var, any_case: bool, site: u32 },
    Match { value: Var, member: bool, any_case: bool, site: u32 },
}

/// Matches `body` once and goes on with `then`, or else with `otherwise`. This is every kind of cut and lookahead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Region {
    pub(crate) body: Id,
    pub(crate) then: Id,
    pub(crate) otherwise: Id,
    pub(crate) rewind: bool,
    pub(crate) forget: bool,
}

/// A left-recursive rule: `body` gives a seed, then runs again and again with the last result for its [`Node::Recur`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Growth {
    pub(crate) name: u32,
    pub(crate) body: Id,
    /// Gives the rule fresh variables.
    pub(crate) reset: Id,
    /// Holds where the rule began.
    pub(crate) start: Var,
    pub(crate) lazy: bool,
}

/// The way into a choice. The choices inside it have the numbers from `first` up to its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Visit {
    pub(crate) number: u32,
    pub(crate) first: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Empty,
    Fail,
    Step(Step),
    /// A greedy loop over a set.
    Run(u32),
    Sequence(Box<[Id]>),
    Choice(Box<[Id]>),
    /// Its body runs once, and anew from each `Again` in it.
    Loop(Id),
    Again,
    /// Sets the flag of the nearest loop, which `IfStopped` tests.
    Stop,
    IfStopped {
        then: Id,
        otherwise: Id,
    },
    IfConsumed {
        body: Id,
        then: Id,
        otherwise: Id,
    },
    /// Fails if the path has passed this one since it last consumed, or since an `Unvisit`.
    Visit(Visit),
    Unvisit,
    Region(Region),
    /// Stands in a sequence until [`Ir::close_cuts`] makes a region of what comes before it.
    Cut,
    Enter {
        text: Id,
        items: Id,
    },
    /// With `advanced`, the running procedure has surely consumed something before it.
    Transfer {
        transfer: Transfer,
        nullable: bool,
        advanced: bool,
    },
    Grow(Growth),
    /// A call of a growing rule from within itself: `seed` where the rule began, else `call`, or `trailing` in a step.
    Recur {
        name: u32,
        seed: Id,
        call: Id,
        trailing: Id,
        /// It calls another rule of the cycle, and `seed` is that rule inlined.
        is_member: bool,
    },
}

pub(crate) struct Ir {
    nodes: IndexSet<Node>,
    properties: Vec<Properties>,
    pub(crate) literals: IndexSet<Box<[u8]>>,
    pub(crate) sets: IndexSet<CharSet>,
    pub(crate) looks: IndexSet<Look>,
    pub(crate) sites: IndexSet<Site>,
    pub(crate) items: Vec<ItemTest>,
    pub(crate) effects: Vec<Op>,
    disabled: Rewrites,
    pub(crate) applied: Rewrites,
}

impl Ir {
    pub(crate) fn new(disabled: Rewrites) -> Self {
        let mut ir = Self {
            nodes: IndexSet::default(),
            properties: Vec::new(),
            literals: IndexSet::default(),
            sets: IndexSet::default(),
            looks: IndexSet::default(),
            sites: IndexSet::default(),
            items: Vec::new(),
            effects: Vec::new(),
            disabled,
            applied: Rewrites::default(),
        };
        ir.add(Node::Empty);
        ir.add(Node::Fail);
        ir
    }

    /// Adds a node as it is. The constructors simplify first.
    pub(crate) fn add(&mut self, node: Node) -> Id {
        let (index, is_new) = self.nodes.insert_full(node);
        if is_new {
            self.properties.push(self.derive(&self.nodes[index]));
        }
        Id(index as u32)
    }

    pub(crate) fn node(&self, id: Id) -> &Node {
        &self.nodes[id.0 as usize]
    }

    pub(crate) fn of(&self, id: Id) -> Properties {
        self.properties[id.0 as usize]
    }

    /// The parts of a sequence. Anything else is its own one part.
    pub(crate) fn parts(&self, id: Id) -> Vec<Id> {
        match self.node(id) {
            Node::Sequence(parts) => parts.to_vec(),
            Node::Empty => Vec::new(),
            _ => vec![id],
        }
    }

    pub(crate) fn allows(&self, rewrite: Rewrite) -> bool {
        !self.disabled.has(rewrite)
    }

    /// Whether a rewrite that is about to change something may.
    pub(crate) fn applies(&mut self, rewrite: Rewrite) -> bool {
        if self.allows(rewrite) {
            self.applied.insert(rewrite);
        }
        self.allows(rewrite)
    }
}

/// Runs one level of a recursion whose depth a grammar decides, on a new stack if this one is low.
pub(crate) fn with_stack<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, level)
}
