//! Compile-time errors and warnings, and spelling suggestions for them.

use amethyst_values::action::Span;

/// An error or a warning. [`Sources::render`](crate::Sources::render) shows it in its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub message: String,
    pub span: Option<Span>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>, span: Span) -> Self {
        Self { message: message.into(), span: Some(span), help: None }
    }

    /// A diagnostic with no source location.
    pub fn unplaced(message: impl Into<String>) -> Self {
        Self { message: message.into(), span: None, help: None }
    }

    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Adds `help`, if there is any and the diagnostic has none yet.
    pub fn or_help(self, help: Option<String>) -> Self {
        Self { help: self.help.or(help), ..self }
    }
}

/// A "did you mean" hint with the closest of the `known` names, if one is close enough to `name`.
pub fn suggest<'n>(name: &str, known: impl Iterator<Item = &'n str>) -> Option<String> {
    const LONGEST: usize = 100;
    if name.len() > LONGEST {
        return None;
    }
    let (name, allowed) = (name.to_lowercase(), name.chars().count() / 3);
    let (distance, closest) = known
        .filter(|other| other.len() <= LONGEST)
        .map(|other| (strsim::osa_distance(&name, &other.to_lowercase()), other))
        .min_by_key(|&(distance, _)| distance)?;
    (distance <= allowed).then(|| format!("did you mean `{closest}`?"))
}
