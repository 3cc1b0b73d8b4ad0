//! Texts, kept with the syntax tree that borrows from them, so that all the programs of a grammar share one parse.

use std::sync::LazyLock;

use amethyst_values::action::Span;
use bumpalo::Bump;
use self_cell::{MutBorrow, self_cell};

use super::ame::ast::Tree;
use super::ame::{self, Builder, Shape};
use super::grok::{Grok, References};
use super::regex::{self, RegexOptions};
use super::resolve::Files;
use crate::Diagnostic;

#[derive(Debug)]
pub(crate) struct Texts {
    pub(crate) files: Files,
    pub(crate) foreign: Option<Foreign>,
}

/// A pattern that is not written in Amethyst.
#[derive(Debug)]
pub(crate) enum Foreign {
    Regex {
        source: usize,
        options: RegexOptions,
    },
    Grok(Box<Grok>),
    /// `source` is the generated grammar. `labels` pair each variable's pattern in it with its spelling in the format.
    LogFormat {
        source: usize,
        labels: Vec<(Span, Span)>,
    },
}

/// The prologue is parsed once for the process. It is the first text of every unit, so its spans hold in all of them.
static PROLOGUE: LazyLock<Result<Parsed, Diagnostic>> = LazyLock::new(|| {
    let texts = Texts { files: Files::of_prologue(), foreign: None };
    Parsed::try_new((texts, MutBorrow::new(Bump::new())), |(Texts { files, .. }, arena)| {
        let mut builder = Builder::new(arena.borrow_mut());
        ame::parse(&mut builder, files.sources.get(0), Shape::File, &files.names)?;
        builder.finish()
    })
});

impl Texts {
    pub(crate) fn parse<'a>(&'a self, arena: &'a Bump, references: References) -> Result<Tree<'a>, Diagnostic> {
        let Files { sources, order, names, .. } = &self.files;
        let mut builder = Builder::extending(arena, PROLOGUE.as_ref().map_err(Clone::clone)?.tree());
        for &(index, shape) in &order[1..] {
            ame::parse(&mut builder, sources.get(index), shape, names)?;
        }
        match &self.foreign {
            &Some(Foreign::Regex { source, options }) => regex::parse(&mut builder, sources.get(source), options)?,
            Some(Foreign::Grok(grok)) => grok.add_to(&mut builder, sources, references)?,
            Some(Foreign::LogFormat { labels, .. }) => {
                let spelt = labels.iter().map(|&(span, spelling)| (span, sources.text(spelling).to_owned()));
                builder.tree.labels.extend(spelt);
            }
            None => {}
        }
        builder.finish()
    }
}

self_cell!(
    pub(crate) struct Parsed {
        // A `Bump` is not `Sync`. `MutBorrow` lends it out only once, to build the tree, which makes sharing safe.
        owner: (Texts, MutBorrow<Bump>),
        #[covariant]
        dependent: Tree,
    }
);

impl Parsed {
    pub(crate) fn of(texts: Texts) -> Result<Self, Diagnostic> {
        let owner = (texts, MutBorrow::new(Bump::new()));
        Self::try_new(owner, |(texts, arena)| texts.parse(arena.borrow_mut(), References::InPlace))
    }

    pub(crate) fn texts(&self) -> &Texts {
        &self.borrow_owner().0
    }

    pub(crate) fn tree(&self) -> &Tree<'_> {
        self.borrow_dependent()
    }
}
