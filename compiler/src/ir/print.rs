//! The IR as an indented outline, for `ame dump ir`.

use std::fmt::{self, Write};

use super::{Id, Ir, Node, Region, Step, Transfer, with_stack};

/// Deeper nodes are not indented further, so that the outline's size stays linear.
const MAX_INDENT: usize = 40;

impl Ir {
    pub(crate) fn print(&self, out: &mut String, id: Id, depth: usize) -> fmt::Result {
        write!(out, "{:1$}", "", 2 * depth.min(MAX_INDENT))?;
        let parts = self.print_head(out, id)?;
        writeln!(out)?;
        parts.into_iter().try_for_each(|part| with_stack(|| self.print(out, part, depth + 1)))
    }

    /// Writes the node's own line, and returns its parts.
    fn print_head(&self, out: &mut String, id: Id) -> Result<Vec<Id>, fmt::Error> {
        let (name, parts) = match *self.node(id) {
            Node::Step(step) => return self.print_step(out, step).map(|()| Vec::new()),
            Node::Run(set) => (format!("Run {:?}", self.sets[set as usize]), vec![]),
            Node::Sequence(ref parts) => ("Sequence".into(), parts.to_vec()),
            Node::Choice(ref alternatives) => ("Choice".into(), alternatives.to_vec()),
            Node::Loop(body) => ("Loop".into(), vec![body]),
            Node::IfStopped { then, otherwise } => ("IfStopped: then, else".into(), vec![then, otherwise]),
            Node::IfConsumed { body, then, otherwise } => {
                ("IfConsumed: body, then, else".into(), vec![body, then, otherwise])
            }
            Node::Region(Region { body, then, otherwise, rewind, .. }) => (
                format!("{}: body, then, else", if rewind { "Lookaround" } else { "Nested" }),
                vec![body, then, otherwise],
            ),
            Node::Enter { text, items } => ("Enter: text, items".into(), vec![text, items]),
            Node::Transfer { transfer: Transfer::Call { procedure, .. }, .. } => (format!("Call {procedure}"), vec![]),
            Node::Transfer { transfer: Transfer::Apply { callee, .. }, .. } => (format!("Apply {callee}"), vec![]),
            Node::Transfer { transfer: Transfer::Match { value, .. }, .. } => (format!("Match {value}"), vec![]),
            Node::Grow(growth) => (format!("Grow {}", growth.name), vec![growth.body]),
            Node::Recur { name, seed, call, .. } => (format!("Recur {name}: seed, call"), vec![seed, call]),
            ref plain => (format!("{plain:?}"), vec![]),
        };
        out.write_str(&name).map(|()| parts)
    }

    fn print_step(&self, out: &mut String, step: Step) -> fmt::Result {
        match step {
            Step::Literal(text) => write!(out, "'{}'", self.literals[text as usize].escape_ascii()),
            Step::Set(set) => write!(out, "{:?}", self.sets[set as usize]),
            Step::Look(look) => write!(out, "Look {:?}", self.looks[look as usize]),
            Step::Item(test) => write!(out, "Item {:?}", self.items[test as usize]),
            Step::Effect(effect) => write!(out, "Effect {:?}", self.effects[effect as usize]),
            other => write!(out, "{other:?}"),
        }
    }
}
