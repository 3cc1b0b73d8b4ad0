//! Tracks the names that one piece of action code uses: the rule's variables, the locals of blocks, and host functions.

use std::ops::Range;

use amethyst_values::action::{Code, Place, Span, Term, Uses, Variable};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct Scope {
    /// The variables that the rule had bound before this code.
    bound: IndexSet<String>,
    variables: IndexMap<String, Mentions>,
    /// The locals of each open block, outermost first.
    blocks: Vec<FxHashMap<String, usize>>,
    locals: usize,
    functions: IndexMap<String, Span>,
    pub(super) lambdas: u32,
    pub(super) uses: Uses,
}

/// How the code uses one variable. A name is parsed as a read before any `=` after it is seen, so reads are counted,
/// and an assignment takes one back.
#[derive(Default)]
struct Mentions {
    first: Span,
    reads: usize,
    written: bool,
    appended: bool,
}

impl Scope {
    pub(super) fn variable_name(&self, index: usize) -> Option<&str> {
        self.variables.get_index(index).map(|(name, _)| name.as_str())
    }

    pub(super) fn new(bound: Vec<String>) -> Scope {
        Scope { bound: bound.into_iter().collect(), ..Scope::default() }
    }

    pub(super) fn into_code(self, body: Term, span: Span) -> Code {
        let variable = |(name, Mentions { first, reads, written, appended })| Variable {
            name,
            span: first,
            read: reads > 0,
            written,
            appended,
        };
        let variables = self.variables.into_iter().map(variable).collect();
        let functions = self.functions.into_iter().collect();
        Code { body, span, variables, lambdas: self.lambdas, functions, uses: self.uses }
    }

    /// Whether the name is surely a variable here, and so hides anything built in.
    pub(super) fn knows(&self, name: &str) -> bool {
        self.local(name).is_some() || self.bound.contains(name) || self.variables.get(name).is_some_and(|it| it.written)
    }

    fn local(&self, name: &str) -> Option<usize> {
        self.blocks.iter().rev().find_map(|block| block.get(name).copied())
    }

    pub(super) fn read(&mut self, name: &str, span: Span) -> Term {
        self.local(name).map_or_else(|| self.read_variable(name, span), |index| Term::Read(Place::Local(index)))
    }

    fn read_variable(&mut self, name: &str, span: Span) -> Term {
        let entry = self.variables.entry(name.to_owned());
        let index = entry.index();
        entry.or_insert(Mentions { first: span, ..Mentions::default() }).reads += 1;
        Term::variable(index)
    }

    /// Turns the read that was just made into a plain assignment. In a block, a new name becomes its local.
    pub(super) fn overwrite(&mut self, place: Place) -> Place {
        let Place::Variable(index) = place else { return place };
        let is_newest = index + 1 == self.variables.len();
        let Some((name, mentions)) = self.variables.get_index_mut(index) else { return place };
        mentions.reads -= 1;
        let is_new = is_newest && mentions.reads == 0 && !mentions.written && !self.bound.contains(name);
        if is_new
            && !self.blocks.is_empty()
            && !name.starts_with('@')
            && let Some((name, _)) = self.variables.pop()
        {
            return self.declare(&name);
        }
        self.change(place, false);
        place
    }

    pub(super) fn change(&mut self, place: Place, appends: bool) {
        if let Place::Variable(index) = place {
            let mentions = &mut self.variables[index];
            mentions.written = true;
            mentions.appended |= appends;
        }
    }

    /// The variables that `@Name` makes fields of, and a read of each.
    pub(super) fn fields(&mut self, span: Span) -> Vec<(String, Term)> {
        let assigned = self.variables.iter().filter(|(_, mentions)| mentions.written).map(|(name, _)| name);
        let visible = self.bound.iter().chain(assigned).filter(|name| *name != "it" && !name.starts_with(['_', '@']));
        let names: IndexSet<String> = visible.cloned().collect();
        names.into_iter().map(|name| (name.clone(), self.read_variable(&name, span))).collect()
    }

    pub(super) fn function(&mut self, name: &str, span: Span) -> usize {
        let entry = self.functions.entry(name.to_owned());
        let index = entry.index();
        entry.or_insert(span);
        index
    }

    /// A local with no name.
    pub(super) fn temporary(&mut self) -> Place {
        self.locals += 1;
        Place::Local(self.locals - 1)
    }

    /// A new local of the innermost block.
    pub(super) fn declare(&mut self, name: &str) -> Place {
        if let Some(block) = self.blocks.last_mut() {
            block.insert(name.to_owned(), self.locals);
        }
        self.temporary()
    }

    pub(super) fn open_block(&mut self) {
        self.blocks.push(FxHashMap::default());
    }

    /// The index that the next local will have.
    pub(super) fn next_local(&self) -> usize {
        self.locals
    }

    /// Ends a block, and returns the locals that were made from `first` on.
    pub(super) fn close_block(&mut self, first: usize) -> Range<usize> {
        self.blocks.pop();
        first..self.locals
    }
}
