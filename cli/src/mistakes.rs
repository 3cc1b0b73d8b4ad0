//! The syntax mistakes of a document. For a broken rule in an `.ame` file, the message is the compiler's.
//!
//! The bundled grammar finds every broken rule, but can only list the dozens of things that might have come next. The
//! compiler knows what is wrong, but stops at the first. So it is shown each broken rule by itself.

use std::ops::Range;

use amethyst::internals::compiler::{LoadError, NoFiles, Unit};
use amethyst::internals::{Span, with_stack};
use amethyst::{Document, Error};

pub(crate) enum Mistake {
    OfGrammar(Error),
    InRule { range: Range<usize>, message: String, help: Option<String> },
}

/// The first `most` mistakes of `document`, in order.
pub(crate) fn mistakes(document: &mut Document, is_amethyst: bool, most: usize) -> impl Iterator<Item = Mistake> {
    // The bundled grammar prints a line for each recovery, which for a broken rule is its range.
    let printed = if is_amethyst { document.output() } else { Vec::new() };
    let reworded = |line: &str| {
        let (start, end) = line.split_once("...")?;
        let range = start.parse().ok()?..end.parse().ok()?;
        in_rule(range.start, &document.slice(range).ok()?)
    };
    let mut rules = Vec::from_iter(String::from_utf8_lossy(&printed).lines().take(most).map(reworded)).into_iter();
    let (mut errors, mut reworded) = (document.errors(), 0);
    let next = move || match rules.next().flatten() {
        None => errors.nth(std::mem::take(&mut reworded)).map(Mistake::OfGrammar),
        known => known.inspect(|_| reworded += 1),
    };
    std::iter::from_fn(next).take(most)
}

fn in_rule(start: usize, rule: &str) -> Option<Mistake> {
    const HEAD: &str = "amethyst G { ";
    // The compiler would drop the CR of a CRLF, and so move what follows.
    let text = format!("{HEAD}{}", rule.replace('\r', " ").trim_end());
    let Err(LoadError { diagnostic, sources }) = with_stack(|| Unit::grammar("", &text, None, &mut NoFiles)) else {
        let (at, message) = (start + rule.rfind('}')?, "this `}` ends the grammar, but a rule follows it".to_owned());
        return Some(Mistake::InRule { range: at..at + 1, message, help: None });
    };
    let span = diagnostic.span?;
    let rest = sources.text(Span { end: u32::MAX, ..span });
    let at = start + text.len().checked_sub(HEAD.len() + rest.len())?;
    let message = diagnostic.message.replace("the end of the file", "the end of the rule");
    Some(Mistake::InRule { range: at..at + sources.text(span).len(), message, help: diagnostic.help })
}
