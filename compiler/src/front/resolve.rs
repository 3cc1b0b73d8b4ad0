//! Gathers a grammar file and everything that it imports, pulls or inherits, each file once.
//!
//! Each text of the user's is parsed here only for its [`Outline`]. Once all are known the grammars are numbered, so that the real
//! parse can resolve a grammar's name wherever it is defined.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use amethyst_prologue::{Format, bundled};
use amethyst_values::action::Span;
use rustc_hash::FxHashSet;

use super::ame::{self, GrammarNames, Outline, Shape};
use super::sources::{Origin, Source};
use crate::{Diagnostic, LoadError, Loader, Package, Published, Sources};

/// The limit on all the text of one compilation.
pub const MAX_BYTES: usize = 64 << 20;
const MAX_IMPORT_DEPTH: usize = 100;
const MAX_PULLS: usize = 100;

/// The texts of a unit and the names of its grammars, before the syntax tree is built.
#[derive(Clone, Debug)]
pub struct Files {
    pub sources: Sources,
    /// The sources in Amethyst's own syntax, each after those that it imports.
    pub order: Vec<(usize, Shape)>,
    pub names: GrammarNames,
    pub pulled: Vec<Pulled>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug)]
pub struct Pulled {
    pub package: Package,
    /// The name of the package's text among the sources.
    pub source: String,
    /// The first `pull` statement that names the package.
    pub span: Option<Span>,
}

impl Files {
    /// What every unit starts from.
    pub(crate) fn of_prologue() -> Self {
        let (sources, mut names) = (Sources::new(), GrammarNames::default());
        _ = names.define("Amethyst", Span::default(), Origin::Prologue);
        Self { sources, order: vec![(0, Shape::File)], names, pulled: Vec::new(), warnings: Vec::new() }
    }

    pub fn packages(&self) -> Vec<Package> {
        self.pulled.iter().map(|pulled| pulled.package.clone()).collect()
    }

    /// Whether the span is in a text that is neither built in nor pulled.
    pub fn is_users(&self, span: Span) -> bool {
        let source = self.sources.at(span.start);
        source.origin == Origin::User && self.pulled.iter().all(|pulled| pulled.source != source.name)
    }
}

/// Gathers the texts of one compilation, following their imports and pulls.
pub struct Resolver<'l> {
    pub files: Files,
    loader: &'l mut dyn Loader,
    visited: FxHashSet<PathBuf>,
    /// The user's files in their order, each with its outline.
    read: Vec<(usize, Shape, Outline)>,
}

/// The outline of a built-in text that defines one grammar, which is found without parsing it.
fn built_in_outline(source: &Source, grammar: &str) -> Outline {
    let code = || source.text.lines().filter(|line| !line.trim_start().starts_with('#'));
    let callees = code().flat_map(|line| line.rmatch_indices("::").map(move |(at, _)| &line[..at]));
    let heads = code().filter_map(|line| line.strip_prefix("amethyst ")?.strip_suffix(" {"));
    let mut names =
        Vec::from_iter(callees.chain(heads).filter_map(|text| text.rsplit(|it: char| !it.is_alphanumeric()).next()));
    names.sort_unstable();
    names.dedup();
    let named = |name: &str| (name.to_owned(), Span { start: source.base, end: source.base });
    Outline { defined: vec![named(grammar)], mentioned: names.into_iter().map(named).collect(), ..Outline::default() }
}

impl Resolver<'_> {
    /// Runs `work` on a new resolver. An error comes with the texts that had been gathered by then.
    pub fn run<T>(
        loader: &mut dyn Loader,
        work: impl FnOnce(&mut Resolver<'_>) -> Result<T, Diagnostic>,
    ) -> Result<T, LoadError> {
        let mut resolver =
            Resolver { files: Files::of_prologue(), loader, visited: FxHashSet::default(), read: Vec::new() };
        work(&mut resolver).map_err(|diagnostic| LoadError { diagnostic, sources: resolver.files.sources })
    }

    /// Adds a text of the user's as it is.
    pub fn add(&mut self, name: &str, text: Cow<'static, str>) -> Result<usize, Diagnostic> {
        if self.files.sources.end() + text.len() > MAX_BYTES {
            let message = format!("{name} is too large: the limit for a grammar is {} MiB", MAX_BYTES >> 20);
            return Err(Diagnostic::unplaced(message));
        }
        Ok(self.files.sources.add(name, text, Origin::User))
    }

    /// Adds a grammar file's text and what it imports.
    pub fn text(&mut self, name: &str, text: &str, directory: Option<&Path>, depth: usize) -> Result<(), Diagnostic> {
        // A text that stands for a file, as an editor's buffer does, is not read again by an import.
        self.visited
            .extend(Some(Path::new(name)).filter(|path| path.is_absolute()).and_then(|it| self.loader.canonical(it)));
        let index = self.add(name, normalise(text).into())?;
        let outline = ame::outline(self.files.sources.get(index), Shape::File)?;
        if let Some(directory) = directory.filter(|_| depth == 0) {
            self.loader.set_root(name, directory);
        }
        outline.pulls.iter().try_for_each(|(package, span)| self.pull(package, Some(*span)))?;
        for (path, span) in &outline.imports {
            if depth >= MAX_IMPORT_DEPTH {
                return Err(Diagnostic::new(format!("imports go more than {MAX_IMPORT_DEPTH} files deep"), *span));
            }
            let Some(directory) = directory else {
                let error = Diagnostic::new(format!("cannot import {path}: this grammar has no directory"), *span);
                return Err(error.with_help("load the grammar from a file, so that its imports can be found beside it"));
            };
            self.file(&directory.join(path), Some(*span), depth + 1)?;
        }
        self.read.push((index, Shape::File, outline));
        Ok(())
    }

    /// Adds a package and what it pulls, unless it is there already. `span` is the statement that names it.
    pub fn pull(&mut self, package: &Package, span: Option<Span>) -> Result<(), Diagnostic> {
        let placed = |diagnostic| Diagnostic { span, ..diagnostic };
        let refused = |message: String| placed(Diagnostic::unplaced(message));
        match self.files.pulled.iter().find(|other| other.package.name() == package.name()) {
            Some(other) if other.package == *package => return Ok(()),
            Some(other) => {
                let first = other.span.map(|span| self.files.sources.locate(span.start));
                let error = refused(format!("`{package}` cannot be pulled together with `{}`", other.package));
                return Err(error.or_help(first.map(|(file, line, _)| format!("that is pulled at {file}:{line}"))));
            }
            None if self.files.pulled.len() == MAX_PULLS => {
                return Err(refused(format!(
                    "a grammar can pull at most {MAX_PULLS} others, with those that they pull"
                )));
            }
            None => {}
        }
        let Some(Published { text, unlocked }) = self.loader.pull(package).map_err(placed)? else {
            // Like any bundled grammar, it is added when it is named.
            self.files.pulled.push(Pulled { package: package.clone(), source: format!("<{}>", package.name()), span });
            return Ok(());
        };
        if let Some(remedy) = unlocked {
            let warning = refused(format!("`{package}` is in no lock file, so a change to it would go unnoticed"));
            let warning = warning.with_help(remedy);
            self.files.warnings.push(warning);
        }
        let source = format!("<{package}>");
        let index = self.add(&source, text.into()).map_err(placed)?;
        self.files.pulled.push(Pulled { package: package.clone(), source, span });
        let outline = ame::outline(self.files.sources.get(index), Shape::File)?;
        if let Some((_, span)) = outline.imports.first() {
            let error = Diagnostic::new("a pulled grammar cannot import a file", *span);
            return Err(error.with_help("publish that file too, and `pull` it"));
        }
        outline.pulls.iter().try_for_each(|(package, span)| self.pull(package, Some(*span)))?;
        self.read.push((index, Shape::File, outline));
        Ok(())
    }

    /// Adds `text` in place of the file's own.
    pub fn edited(&mut self, path: &Path, text: &str) -> Result<(), Diagnostic> {
        self.visited.extend(self.loader.canonical(path));
        self.text(&path.display().to_string(), text, path.parent(), 0)
    }

    /// Adds a bundled format as if it were the user's file.
    pub fn format(&mut self, format: &Format) -> Result<(), Diagnostic> {
        let index = self.add(&format!("<{}>", format.name), format.source.into())?;
        self.read.push((index, Shape::File, built_in_outline(self.files.sources.get(index), format.grammar)));
        Ok(())
    }

    pub fn expression(&mut self, text: &str) -> Result<(), Diagnostic> {
        let index = self.add("<expression>", normalise(text).into())?;
        let outline = ame::outline(self.files.sources.get(index), Shape::Expression)?;
        self.read.push((index, Shape::Expression, outline));
        Ok(())
    }

    /// Adds a file, unless it is there already. `import` is the statement that names it.
    pub fn file(&mut self, path: &Path, import: Option<Span>, depth: usize) -> Result<(), Diagnostic> {
        // A pipe, such as a shell's `<(...)`, can be read though it has no canonical path.
        if !self.visited.insert(self.loader.canonical(path).unwrap_or_else(|| path.into())) {
            return Ok(());
        }
        let name = path.display().to_string();
        let unreadable =
            |error| Diagnostic { message: format!("cannot read {name}: {error}"), span: import, help: None };
        let text = self.loader.read(path).map_err(unreadable)?;
        self.text(&name, &text, path.parent(), depth)
    }

    /// Adds the bundled grammars that are named but not defined, and numbers all grammars.
    pub fn finish(&mut self) -> Result<(), Diagnostic> {
        let read = std::mem::take(&mut self.read);
        let own: FxHashSet<_> = read.iter().flat_map(|(.., outline)| &outline.defined).map(|(name, _)| name).collect();
        let mentioned = read.iter().flat_map(|(.., outline)| &outline.mentioned).map(|(name, _)| name);
        let mut wanted: Vec<String> = mentioned.filter(|name| !own.contains(name)).cloned().collect();
        while let Some(name) = wanted.pop() {
            let missing = self.files.names.find(&name, Origin::Bundled).is_none();
            if let Some(found) = bundled().find(|bundled| missing && bundled.grammar == name) {
                let index = self.files.sources.add(&format!("<{}>", found.name), found.source.into(), Origin::Bundled);
                let outline = built_in_outline(self.files.sources.get(index), found.grammar);
                self.number(index, Shape::File, &outline)?;
                wanted.extend(outline.mentioned.into_iter().map(|(name, _)| name));
            }
        }
        read.iter().try_for_each(|(index, shape, outline)| self.number(*index, *shape, outline))
    }

    fn number(&mut self, index: usize, shape: Shape, outline: &Outline) -> Result<(), Diagnostic> {
        let Files { sources, order, names, .. } = &mut self.files;
        order.push((index, shape));
        for (name, span) in &outline.defined {
            if let Err(first) = names.define(name, *span, sources.get(index).origin) {
                let (file, line, column) = sources.locate(first.start);
                let error = Diagnostic::new(format!("the grammar `{name}` is defined twice"), *span);
                return Err(error.with_help(format!("the first is at {file}:{line}:{column}")));
            }
        }
        Ok(())
    }
}

impl Source {
    /// The span of the whole text.
    pub fn span(&self) -> Span {
        Span { start: self.base, end: self.base + self.text.len() as u32 }
    }
}

/// Drops a byte order mark and turns CRLF into LF, so that a grammar means the same however it was saved.
pub fn normalise(text: &str) -> String {
    let line_end = if text.contains('\n') { "\r\n" } else { "\r" };
    text.strip_prefix('\u{FEFF}').unwrap_or(text).replace(line_end, "\n")
}

#[test]
fn the_outlines_of_built_in_texts_are_those_that_parsing_gives() {
    for found in bundled() {
        let source = Source { name: String::new(), text: found.source.into(), base: 0, origin: Origin::Bundled };
        let names = |Outline { defined, mentioned, .. }| {
            let others = mentioned.into_iter().map(|(name, _)| name).filter(|name| name != found.grammar);
            let others = others.filter(|name| bundled().any(|it| it.grammar == name));
            (Vec::from_iter(defined.into_iter().map(|(name, _)| name)), FxHashSet::from_iter(others))
        };
        let parsed = ame::outline(&source, Shape::File).unwrap();
        assert_eq!(names(built_in_outline(&source, found.grammar)), names(parsed), "{}", found.name);
    }
}
