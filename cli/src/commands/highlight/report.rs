//! Writes the mistakes of a text to standard error.

use amethyst::ErrorKind;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::console;
use crate::mistakes::Mistake;
use crate::status::Status;

pub(super) fn all(name: &str, text: &str, mistakes: impl Iterator<Item = Mistake>) -> Status {
    // Broken rules come in order, so their lines are counted in one pass.
    let (mut status, mut counted, mut line) = (Status::Done, 0, 1);
    for mistake in mistakes {
        status = Status::NoMatch;
        match mistake {
            Mistake::OfGrammar(error) => {
                console::diagnostic(|colour| error.render(Some(name), colour));
                if error.kind() != ErrorKind::NoMatch {
                    return Status::Error;
                }
            }
            Mistake::InRule { range, message, help } => {
                let start = text[..range.start].rfind('\n').map_or(0, |end| end + 1);
                line += text[counted..start].matches('\n').count();
                counted = start;
                let shown = text[start..].lines().next().unwrap_or_default();
                let [from, to] = [range.start, range.end].map(|offset| shown.len().min(offset - start));
                let title = format!("{name}:{line}:{}: {message}", shown[..from].chars().count() + 1);
                let snippet =
                    Snippet::source(shown).line_start(line).annotation(AnnotationKind::Primary.span(from..to));
                let group = Group::with_title(Level::ERROR.primary_title(title)).element(snippet);
                let groups = [group.elements(help.map(|help| Level::HELP.message(console::one_line(&help))))];
                console::diagnostic(|colour| {
                    if colour { Renderer::styled() } else { Renderer::plain() }.render(&groups)
                });
            }
        }
    }
    status
}
