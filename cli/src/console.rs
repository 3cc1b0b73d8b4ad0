//! Writes text for people, with control characters escaped: file names, patterns and logs can all hold them.
//! On a terminal, so are the characters that change the direction of text.
//!
//! A failure to write to standard error is ignored, since there is nowhere left to report it.

use std::env;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use amethyst_logs::internals::is_reordering;
use clap::builder::styling::{AnsiColor, Style};

use crate::status::Failure;

/// The control characters that lay out a text of several lines.
pub(crate) const LAYOUT: &[char] = &['\n', '\t'];

pub(crate) fn error(message: impl Display) {
    labelled("error", AnsiColor::BrightRed, message);
}

pub(crate) fn warning(message: impl Display) {
    labelled("warning", AnsiColor::Yellow, message);
}

pub(crate) fn help(message: impl Display) {
    labelled("help", AnsiColor::BrightCyan, message);
}

pub(crate) fn detected(input: &str, format: &str) {
    remark(&format!("{}: detected the format {format}\n", one_line(input)));
}

/// Says which rules have native code.
pub(crate) fn native_rules(rules: &[String]) -> String {
    format!("native rules: {}", if rules.is_empty() { "none".to_owned() } else { rules.join(", ") })
}

/// Writes lines to standard error.
pub(crate) fn remark(text: &str) {
    to_stderr(&escape(text, LAYOUT));
}

/// Writes to standard error what actions printed, where standard output has another use.
pub(crate) fn printed(text: &[u8]) {
    if !text.is_empty() {
        remark(&String::from_utf8_lossy(text));
    }
}

/// Writes to standard error what `render` gives with colour or without.
pub(crate) fn diagnostic(render: impl Fn(bool) -> String) {
    let plain = render(false);
    let escaped = escape(&plain, LAYOUT);
    // Once it is coloured, a text's own control characters can no longer be picked out.
    let text = if has_colour() && escaped == plain { render(true) } else { escaped };
    to_stderr(&format!("{}\n", text.trim_end()));
}

/// Writes lines to standard output.
pub(crate) fn result(text: &str) -> Result<(), Failure> {
    escaped_result(&escape(text, LAYOUT))
}

/// Writes lines to standard output in which the caller has escaped all but its own colours.
pub(crate) fn escaped_result(text: &str) -> Result<(), Failure> {
    write(io::stdout().lock(), text).map_err(Failure::Output)
}

pub(crate) fn results_have_colour() -> bool {
    io::stdout().is_terminal() && allows_colour()
}

/// `text` as one line.
pub(crate) fn one_line(text: &str) -> String {
    escape(text, &[])
}

fn labelled(label: &str, colour: AnsiColor, message: impl Display) {
    let style = if has_colour() { colour.on_default().bold() } else { Style::new() };
    to_stderr(&format!("{style}{label}{style:#}: {}\n", one_line(&message.to_string())));
}

fn to_stderr(text: &str) {
    let _ = write(io::stderr().lock(), text);
}

fn write(mut stream: impl Write + IsTerminal, text: &str) -> io::Result<()> {
    if text.contains(is_reordering) && stream.is_terminal() {
        stream.write_all(in_order(text).as_bytes())?;
    } else {
        stream.write_all(text.as_bytes())?;
    }
    stream.flush()
}

fn has_colour() -> bool {
    io::stderr().is_terminal() && allows_colour()
}

pub(crate) fn allows_colour() -> bool {
    env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && env::var_os("TERM").is_none_or(|terminal| terminal != "dumb")
}

pub(crate) fn escape(text: &str, kept: &[char]) -> String {
    escape_where(text, |character| character.is_control() && !kept.contains(&character))
}

/// `text` with the characters escaped that would change the order in which it is shown.
pub(crate) fn in_order(text: &str) -> String {
    escape_where(text, is_reordering)
}

fn escape_where(text: &str, is_escaped: impl Fn(char) -> bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if is_escaped(character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}
