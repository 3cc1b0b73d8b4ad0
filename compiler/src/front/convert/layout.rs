//! Brackets and line breaks.

/// The columns that a piece may take, its indentation not counted.
const WIDTH: usize = 90;

/// The precedence of a printed expression, the lowest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Choice,
    Sequence,
    /// A lookahead, a binding or `$e`.
    Operator,
    Loop,
    Term,
}

/// Indents every line of `text` but the first by `columns`.
pub(super) fn indented(text: &str, columns: usize) -> String {
    text.replace('\n', &format!("\n{:columns$}", ""))
}

/// The words, as many on each line as fit.
pub(super) fn filled(words: &[String]) -> String {
    let (mut text, mut column) = (String::new(), 0);
    for word in words {
        let width = if word.contains('\n') { WIDTH } else { word.chars().count() };
        if !text.is_empty() {
            let fits = column + 1 + width <= WIDTH;
            text.push(if fits { ' ' } else { '\n' });
            column = if fits { column + 1 } else { 0 };
        }
        text += word;
        column += width;
    }
    text
}

/// The alternatives on one line, or else one on each.
pub(super) fn choice(alternatives: &[String]) -> String {
    let line = alternatives.join(" | ");
    if line.chars().count() <= WIDTH && !line.contains('\n') {
        return line;
    }
    let lines: Vec<_> = alternatives.iter().map(|alternative| indented(alternative, 2)).collect();
    format!("  {}", lines.join("\n| "))
}

pub(super) fn group(text: &str) -> String {
    if text.contains('\n') { block("(", text, ")") } else { format!("({text})") }
}

/// A call whose only argument, or whose last one, is the pattern `body`.
pub(super) fn with_lambda(callee: &str, body: &str) -> String {
    if body.contains('\n') { block(&format!("{callee}(|"), body, "|)") } else { format!("{callee}(| {body} |)") }
}

fn block(open: &str, text: &str, close: &str) -> String {
    format!("{open}\n  {}\n{close}", indented(text, 2))
}
