//! Replays the renamings and removals between two versions, to find what becomes of each name in a syntax tree.

use std::collections::BTreeSet;

use amethyst_compiler::front::ame::Step;
use amethyst_compiler::front::ame::ast::{GrammarId, Tree};
use amethyst_compiler::front::resolve::Files;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

/// What becomes of a rule's name, as one grammar sees it.
#[derive(PartialEq, Eq)]
pub(super) enum NameChange<'f> {
    /// The name refers to no rule of the versions that are replaced.
    Unrelated,
    Kept,
    Renamed(&'f str),
    Removed,
    /// The name refers to a rule that changes, and also to one that does not change in the same way.
    Shared,
}

/// The grammars that a rule of `grammar` may be matched in: itself and those that inherit from it.
pub(super) fn family(tree: &Tree<'_>, grammar: GrammarId) -> Vec<GrammarId> {
    let all = (0..).map(GrammarId).zip(&tree.grammars);
    all.filter(|(_, heir)| heir.ancestry.contains(&grammar)).map(|(id, _)| id).collect()
}

pub(super) struct NameChanges<'t, 'a> {
    tree: &'t Tree<'a>,
    files: &'t Files,
    /// The new name of each grammar of the versions that are replaced.
    grammars: FxHashMap<GrammarId, &'t str>,
    /// By the old name, each such grammar that defines a rule, and the rule's new name unless it is removed.
    rules: IndexMap<&'a str, Vec<(GrammarId, Option<&'t str>)>>,
}

impl<'t, 'a> NameChanges<'t, 'a> {
    pub fn new(tree: &'t Tree<'a>, files: &'t Files) -> Self {
        Self { tree, files, grammars: FxHashMap::default(), rules: IndexMap::new() }
    }

    /// Replays `steps` on the grammars of the source of this name.
    pub fn replay(&mut self, source: &str, steps: impl Iterator<Item = &'t Step>) {
        let tree = self.tree;
        let all = (0..).map(GrammarId).zip(&tree.grammars);
        let own = all.filter(|(_, grammar)| self.files.sources.at(grammar.name.span.start).name == source);
        let mut grammars = Vec::from_iter(own.map(|(id, grammar)| (id, grammar.name.text)));
        let rules = grammars.iter().flat_map(|&(id, _)| &tree.grammar(id).rules);
        let mut rules = Vec::from_iter(rules.map(|rule| (rule, Some(rule.name.text))));
        let inherits = |heir, base| tree.grammar(heir).ancestry.contains(&base);
        for step in steps {
            match step {
                Step::Grammar { old, new } => grammars.iter_mut().filter(|it| it.1 == old).for_each(|it| it.1 = new),
                Step::Rule { grammar, old, new } => {
                    // A grammar that a version in between has added is not in the tree, and nothing refers to it.
                    let Some(&(id, _)) = grammars.iter().find(|it| it.1 == grammar) else { continue };
                    for (rule, name) in &mut rules {
                        if *name == Some(old) && (inherits(id, rule.owner) || inherits(rule.owner, id)) {
                            *name = new.as_deref();
                        }
                    }
                }
            }
        }
        self.grammars.extend(grammars);
        for (rule, name) in rules {
            self.rules.entry(rule.name.text).or_default().push((rule.owner, name));
        }
    }

    pub fn replaces(&self, grammar: GrammarId) -> bool {
        self.grammars.contains_key(&grammar)
    }

    /// The new name of a grammar, if it is renamed.
    pub fn of_grammar(&self, grammar: GrammarId) -> Option<&'t str> {
        self.grammars.get(&grammar).copied().filter(|new| *new != self.tree.grammar(grammar).name.text)
    }

    fn is_users(&self, grammar: GrammarId) -> bool {
        self.files.is_users(self.tree.grammar(grammar).name.span)
    }

    /// The grammars that a name written in `grammar` may be looked up in, all of which must agree on its fate. For a
    /// user's grammar that includes those that inherit from it.
    fn members(&self, grammar: GrammarId) -> Vec<GrammarId> {
        if self.is_users(grammar) { family(self.tree, grammar) } else { vec![grammar] }
    }

    pub fn of_rule(&self, grammar: GrammarId, name: &'t str) -> NameChange<'t> {
        let Some(definitions) = self.rules.get(name) else { return NameChange::Unrelated };
        let (tree, mut names, mut has_other_meaning) = (self.tree, BTreeSet::new(), false);
        for member in self.members(grammar) {
            let ancestry = &tree.grammar(member).ancestry;
            let inherited = Vec::from_iter(definitions.iter().filter(|(owner, _)| ancestry.contains(owner)));
            names.extend(inherited.iter().map(|(_, new)| *new));
            has_other_meaning |= if inherited.is_empty() {
                !tree.grammar(member).is_module && tree.find(member, name).is_some()
            } else {
                let is_beside = |id| !inherited.iter().any(|(owner, _)| tree.grammar(*owner).ancestry.contains(&id));
                let defines = |id| tree.grammar(id).rules.iter().any(|rule| rule.name.text == name);
                ancestry.iter().any(|&id| !self.is_users(id) && is_beside(id) && defines(id))
            };
        }
        match Vec::from_iter(names)[..] {
            [] => NameChange::Unrelated,
            [Some(new)] if new == name => NameChange::Kept,
            [Some(new)] if !has_other_meaning => NameChange::Renamed(new),
            [None] if !has_other_meaning => NameChange::Removed,
            _ => NameChange::Shared,
        }
    }

    /// The rules that `grammar` can call and that change: the old name, and the new one unless it is removed.
    pub fn changes(&self, grammar: GrammarId) -> Vec<(&'a str, Option<&'t str>)> {
        let members = self.members(grammar);
        let is_seen = |owner| members.iter().any(|&member| self.tree.grammar(member).ancestry.contains(&owner));
        let all = self.rules.iter().flat_map(|(&old, all)| all.iter().map(move |&(owner, new)| (owner, old, new)));
        all.filter(|&(owner, old, new)| new != Some(old) && is_seen(owner)).map(|(_, old, new)| (old, new)).collect()
    }
}
