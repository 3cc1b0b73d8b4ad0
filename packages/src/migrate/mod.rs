//! Moves a grammar file to a later version of a grammar that it pulls.
//!
//! Each version declares which one it follows, and which rules and grammars it has renamed or removed. Replaying those
//! steps gives the new name of everything that the file mentions. Where a change might alter the file's meaning, the
//! migration is refused with a list of *obstacles* for a person to resolve.
//!
//! - `changes` replays the steps, to find what becomes of each name.
//! - `sites` finds where the file writes a rule's name, and `applied` where a string may be used as one.
//! - `review` turns each of those places into an edit or an obstacle.

mod applied;
mod changes;
mod review;
mod sites;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use amethyst_compiler::front::ame::{self, Follows, Shape};
use amethyst_compiler::front::resolve::{Files, Pulled};
use amethyst_compiler::{Diagnostic, LoadError, Options, Package, Unit};

use self::changes::NameChanges;
use self::review::{FILE, Review};
use crate::Store;

/// A file as it is, and as it would be. Nothing has been written.
pub struct Migration {
    pub before: String,
    pub after: String,
    /// `after` in the file's own encoding.
    pub bytes: Vec<u8>,
    /// `after`, loaded.
    pub unit: Unit,
    /// What to compile `unit` with. The host's functions that the file called before are taken to exist.
    pub options: Options,
}

pub enum Refusal {
    Error(LoadError),
    /// What a person must do, each as `file:line: text`.
    Obstacles(Vec<String>),
}

impl From<LoadError> for Refusal {
    fn from(error: LoadError) -> Self {
        Self::Error(error)
    }
}

impl From<Diagnostic> for Refusal {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Error(diagnostic.into())
    }
}

/// The version that is replaced, its replacement, and the history between them, newest first.
type Move<'f> = (&'f Pulled, Package, Vec<(Package, Follows)>);

pub fn migrate(path: &Path, target: &Package, store: &mut Store) -> Result<Migration, Refusal> {
    let name = path.display().to_string();
    let unreadable = |error| Diagnostic::unplaced(format!("cannot read {name}: {error}"));
    let original = crate::files::read_bytes(path).map_err(unreadable)?;
    let before = crate::files::decode(&original).map_err(unreadable)?;
    let old = Unit::edited(path, &before, store)?;
    let (files, tree) = (old.files(), old.tree());

    let users = files.order.iter().map(|&(index, _)| files.sources.get(index)).filter(|it| files.is_users(it.span()));
    let outlines = users.map(|source| ame::outline(source, Shape::File)).collect::<Result<Vec<_>, _>>()?;
    if !outlines.iter().flat_map(|outline| &outline.pulls).any(|(package, _)| package.name() == target.name()) {
        return Err(Diagnostic::unplaced(format!("{name} does not pull `{}`", target.name())).into());
    }
    let moves = moves(files, target, store)?;
    let mut changes = NameChanges::new(tree, files);
    for (pulled, _, history) in &moves {
        changes.replay(&pulled.source, history.iter().rev().flat_map(|(_, follows)| &follows.steps));
    }
    let mut review = Review::new(tree, files, changes);
    let targets = Vec::from_iter(moves.iter().map(|(_, target, _)| target.clone()));
    outlines.iter().for_each(|outline| review.outline(outline, &targets));
    review.rules();
    review.strings();
    refuse(files, &review.obstacles)?;

    let after = edit(&before, files.sources.get(FILE).base, &review.edits);
    let unit = Unit::edited(path, &after, store)?;
    let new_tree = unit.tree();
    review.compare(new_tree, unit.files(), &outlines);
    if let Ok(entry) = old.entry(tree, None) {
        review.entry(entry, unit.entry(new_tree, None).ok().map(|(_, rule)| rule.name.text));
    }
    refuse(files, &review.obstacles)?;

    let mut options = Options::default();
    for (name, _) in tree.codes.iter().flat_map(|code| &code.functions) {
        options.functions.push((name.to_string(), Arc::new(|_| Err("only its host has this function".into()))));
    }
    Ok(Migration { bytes: encode(&after, &original), before, after, unit, options })
}

/// The versions to replace. Those that `target` pulls are replaced too, since a grammar can have only one version of
/// each name.
fn moves<'f>(files: &'f Files, target: &Package, store: &mut Store) -> Result<Vec<Move<'f>>, Refusal> {
    let mut moves = Vec::new();
    for new in store.pull(target)? {
        let replaced = files.pulled.iter().find(|it| it.package.name() == new.name() && it.package != new);
        let Some(pulled @ Pulled { package: old, span, .. }) = replaced else { continue };
        let history = store.history(&new, |package| package == old);
        if !history.as_ref().is_ok_and(|history| reaches(history, old)) {
            let obstacle = if store.history(old, |package| *package == new).is_ok_and(|back| reaches(&back, &new)) {
                format!("`{new}` comes before `{old}`, and a downgrade cannot be replayed")
            } else {
                history?;
                format!("no chain of `follows` leads from `{new}` back to `{old}`")
            };
            return Err(Refusal::Obstacles(vec![placed(files, span.unwrap_or_default().start, &obstacle)]));
        }
        moves.push((pulled, new, history?));
    }
    Ok(moves)
}

fn reaches(history: &[(Package, Follows)], oldest: &Package) -> bool {
    history.last().is_some_and(|(_, follows)| follows.previous == *oldest)
}

fn placed(files: &Files, offset: u32, obstacle: &str) -> String {
    let (file, line, _) = files.sources.locate(offset);
    format!("{file}:{line}: {obstacle}")
}

fn refuse<'o>(files: &Files, obstacles: impl IntoIterator<Item = &'o (u32, String)>) -> Result<(), Refusal> {
    let mut listed = Vec::from_iter(obstacles.into_iter().map(|(offset, text)| placed(files, *offset, text)));
    listed.dedup();
    if listed.is_empty() { Ok(()) } else { Err(Refusal::Obstacles(listed)) }
}

/// Makes edits in `text` as it was saved. Their offsets count from `base`, and skip what `normalise` drops.
fn edit(text: &str, base: u32, edits: &BTreeMap<u32, (u32, String)>) -> String {
    let mark = text.len() - text.strip_prefix('\u{FEFF}').unwrap_or(text).len();
    let mut kept = (mark..text.len()).filter(|&at| !text.as_bytes()[at..].starts_with(b"\r\n")).zip(base..);
    let (mut edited, mut copied) = (String::new(), 0);
    for (&start, (end, new)) in edits {
        let at = kept.find(|&(_, offset)| offset == start).map_or(text.len(), |(at, _)| at);
        edited.extend([&text[copied..at], new]);
        // A name has no line end in it.
        copied = at + (end - start) as usize;
    }
    edited + &text[copied..]
}

fn encode(text: &str, original: &[u8]) -> Vec<u8> {
    match original {
        [0xFF, 0xFE, ..] => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [0xFE, 0xFF, ..] => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => text.into(),
    }
}
