//! The balancing that a document's rope and its table of pieces share.
//!
//! A treap is a search tree whose nodes are also a heap by random priorities, which makes its depth logarithmic with
//! high probability whatever the edits are. All changes are made of [`split`] and [`merge`]. A node may keep a summary
//! of its subtree, such as a length, which it updates in [`Node::detach`] and [`Node::attach`].

use std::hash::{BuildHasher, RandomState};

pub type Tree<N> = Option<Box<N>>;

/// `side` is 0 for the child before a node, and 1 for the child after it.
pub trait Node: Sized {
    fn priority(&self) -> u64;

    /// Takes a child off, as a tree that stands alone.
    fn detach(&mut self, side: usize) -> Tree<Self>;

    /// Puts a child on, and brings up to date what the node knows of its subtree.
    fn attach(self: Box<Self>, side: usize, child: Tree<Self>) -> Tree<Self>;
}

/// The nodes that lie before `key`, and the others.
///
/// `pass` returns `None` for a node that does not lie before the key. Otherwise it returns the key to use in that
/// node's right subtree, which differs if keys are relative.
pub fn split<N: Node>(tree: Tree<N>, key: usize, pass: fn(&N, usize) -> Option<usize>) -> (Tree<N>, Tree<N>) {
    let Some(mut node) = tree else { return (None, None) };
    if let Some(rest) = pass(&node, key) {
        let (low, high) = split(node.detach(1), rest, pass);
        (node.attach(1, low), high)
    } else {
        let (low, high) = split(node.detach(0), key, pass);
        (low, node.attach(0, high))
    }
}

/// The nodes of `low`, and then those of `high`.
pub fn merge<N: Node>(low: Tree<N>, high: Tree<N>) -> Tree<N> {
    match (low, high) {
        (Some(mut low), Some(high)) if low.priority() > high.priority() => {
            let rest = merge(low.detach(1), Some(high));
            low.attach(1, rest)
        }
        (low @ Some(_), Some(mut high)) => {
            let rest = merge(low, high.detach(0));
            high.attach(0, rest)
        }
        (low, high) => low.or(high),
    }
}

/// A source of random priorities, so that no chosen text or edits can unbalance a tree.
#[derive(Default)]
pub struct Priorities {
    hasher: RandomState,
    count: u64,
}

impl Priorities {
    pub fn draw(&mut self) -> u64 {
        self.count += 1;
        self.hasher.hash_one(self.count)
    }
}
