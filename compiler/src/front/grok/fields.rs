//! Decides which variable each capture of a grok pattern is bound to.
//!
//! A field that no match can capture twice, and that has no nested fields, is bound directly, and so can live in the
//! slots of a record. The captures of any other field go to hidden variables, and a generated action builds the field
//! at the end of the match: an array for repeated captures, and a map for names such as `[a][b]`.

use amethyst_values::action::Span;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Node, Shape};
use crate::Diagnostic;
use crate::front::ame::scope::{has_sigil, is_placeholder};
use crate::front::convert::spelling::literal;
use crate::ir::with_stack;

/// The limit on the parts of a name such as `[a][b]`.
const MAX_PARTS: usize = 32;

/// The type that a capture is converted to. The order is that of [`CONVERSIONS`], which start [`Fields::actions`].
#[derive(Clone, Copy, Debug)]
pub(super) enum Conversion {
    Integer,
    Float,
    Time,
}

const CONVERSIONS: [&str; 3] = ["{it.to_i}", "{it.to_f}", "{it.as_time}"];

/// A named group, or a reference with a field.
#[derive(Debug)]
pub(super) struct Capture {
    /// The field of the row, and then the keys inside it.
    path: Vec<String>,
    pub conversion: Option<Conversion>,
    pub span: Span,
}

impl Capture {
    pub fn new(name: &str, conversion: Option<Conversion>, span: Span) -> Result<Self, Diagnostic> {
        let inside = name.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        let parts = inside.map(|inside| inside.split("][").collect::<Vec<_>>());
        let parts = parts.filter(|parts| parts.iter().all(|part| !part.is_empty() && !part.contains(['[', ']'])));
        let path: Vec<_> = parts.unwrap_or_else(|| vec![name]).into_iter().map(String::from).collect();
        if path.len() > MAX_PARTS {
            return Err(Diagnostic::new(format!("a field can be nested at most {MAX_PARTS} deep"), span));
        }
        if has_sigil(&path[0]) || is_placeholder(&path[0]) {
            let error = Diagnostic::new(format!("Amethyst reserves the name `{}`", path[0]), span);
            return Err(error.with_help("give the field another name"));
        }
        Ok(Self { path, conversion, span })
    }
}

#[derive(Debug)]
pub(super) struct Field {
    pub name: String,
    pub span: Span,
    /// The code that builds the field, unless it is bound directly.
    pub action: Option<String>,
}

#[derive(Debug)]
pub(super) struct Fields {
    pub row: Vec<Field>,
    /// For each capture, its hidden variable if it has one, and its field's place in `row`.
    pub targets: Vec<(Option<String>, usize)>,
}

/// A node in the tree of field names. It has either captures or nested names, never both.
#[derive(Default)]
struct Branch<'c> {
    captures: Vec<usize>,
    inside: IndexMap<&'c str, Branch<'c>>,
}

impl Fields {
    pub fn new(root: &Node, captures: &[Capture]) -> Result<Self, Diagnostic> {
        let counts = most_captured(root, captures, false);
        let top = branches(captures)?;
        let taken: FxHashSet<_> = top.inside.keys().copied().collect();
        let mut hidden = (1..).map(|number| format!("_{number}")).filter(|name| !taken.contains(name.as_str()));
        let mut targets = Vec::new();
        for capture in captures {
            // A conversion binds `it`, so a field of that name is set after all of them.
            let is_built = capture.path.len() > 1 || counts[&capture.path[..]] > 1 || capture.path[0] == "it";
            let field = top.inside.get_index_of(&*capture.path[0]).unwrap_or_default();
            targets.push((if is_built { hidden.next() } else { None }, field));
        }
        let mut row = Vec::new();
        for (capture, (variable, field)) in captures.iter().zip(&targets) {
            if *field == row.len() {
                let action = variable.as_ref().map(|_| format!("{{ {} }}", top.inside[*field].code(&targets)));
                row.push(Field { name: capture.path[0].clone(), span: capture.span, action });
            }
        }
        Ok(Self { row, targets })
    }

    /// The conversions and then the actions of the fields, one on each line.
    pub fn actions(&self) -> String {
        let built = self.row.iter().filter_map(|field| field.action.as_deref());
        CONVERSIONS.into_iter().chain(built).collect::<Vec<_>>().join("\n")
    }

    /// The place in [`Fields::actions`] of the first field's action.
    pub const FIRST_ACTION: usize = CONVERSIONS.len();
}

impl Branch<'_> {
    fn code(&self, targets: &[(Option<String>, usize)]) -> String {
        let variables: Vec<_> = self.captures.iter().filter_map(|&capture| targets[capture].0.as_deref()).collect();
        match variables[..] {
            [] => {
                let entry =
                    |(key, inner): (&&str, &Self)| format!("{} => {}", literal(key.as_bytes()), inner.code(targets));
                format!("{{{}}}", self.inside.iter().map(entry).collect::<Vec<_>>().join(", "))
            }
            [only] => only.to_owned(),
            _ => format!("[{}].compact.then {{ |_all| _all.size > 1 ? _all : _all.first }}", variables.join(", ")),
        }
    }
}

fn branches(captures: &[Capture]) -> Result<Branch<'_>, Diagnostic> {
    let mut top = Branch::default();
    for (index, capture) in captures.iter().enumerate() {
        let mut branch = &mut top;
        for (depth, key) in (1..).zip(&capture.path) {
            branch = branch.inside.entry(key).or_default();
            let is_last = depth == capture.path.len();
            if if is_last { !branch.inside.is_empty() } else { !branch.captures.is_empty() } {
                let name = capture.path[..depth].join("][");
                let message = format!("the field `[{name}]` cannot hold both a value and other fields");
                return Err(Diagnostic::new(message, capture.span).with_help("give one of the two another name"));
            }
        }
        branch.captures.push(index);
    }
    Ok(top)
}

/// For each field name, an upper bound on how many of its captures one match can set. A capture in a loop counts once,
/// as it keeps only its last round, but different rounds can set the captures of different alternatives.
fn most_captured<'c>(node: &Node, captures: &'c [Capture], in_loop: bool) -> FxHashMap<&'c [String], usize> {
    let within = |node, in_loop| with_stack(|| most_captured(node, captures, in_loop));
    match &node.shape {
        Shape::Character(_) | Shape::Set(_) | Shape::Look(_) => FxHashMap::default(),
        Shape::Sequence(parts) | Shape::Choice(parts) => {
            let adds = in_loop || matches!(node.shape, Shape::Sequence(_));
            let mut counts = FxHashMap::default();
            for (path, count) in parts.iter().flat_map(|part| within(part, in_loop)) {
                let known = counts.entry(path).or_default();
                *known = if adds { *known + count } else { count.max(*known) };
            }
            counts
        }
        Shape::Repeat { body, max, .. } => within(body, in_loop || max.is_none_or(|max| max > 1)),
        Shape::Atomic(body) | Shape::Around { body, .. } | Shape::Reference { body, .. } => within(body, in_loop),
        Shape::Capture { body, capture } => {
            let mut counts = within(body, in_loop);
            *counts.entry(&captures[*capture].path[..]).or_default() += 1;
            counts
        }
    }
}
