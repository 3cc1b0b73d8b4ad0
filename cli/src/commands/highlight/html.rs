//! A coloured text as an HTML page.

use std::collections::BTreeSet;
use std::io::{self, Write};

use super::stretches::Stretch;
use crate::output::tamed;
use crate::{console, palette};

pub(super) fn write(out: &mut impl Write, title: &str, stretches: &[Stretch<'_>]) -> io::Result<()> {
    let title = escape(&console::one_line(title));
    writeln!(out, "<!DOCTYPE html>\n<meta charset=\"utf-8\">\n<title>{title}</title>\n<style>")?;
    let used: BTreeSet<_> = stretches.iter().filter_map(|stretch| stretch.color).collect();
    for shade in used.into_iter().filter_map(palette::find) {
        writeln!(out, ".{} {{ color: {} }}", class(shade.name), shade.css())?;
    }
    // A browser would drop a line end that came straight after `<pre>`.
    write!(out, "</style>\n<pre class=\"ame\"><code>")?;
    for Stretch { bytes, color } in stretches {
        let text = escape(&tamed(bytes));
        match color {
            Some(name) => write!(out, "<span class=\"{}\">{text}</span>", class(name))?,
            None => out.write_all(text.as_bytes())?,
        }
    }
    writeln!(out, "</code></pre>")
}

/// The CSS class for a colour. Other characters become `-`, since an action may have taken the name from the input.
fn class(name: &str) -> String {
    format!("ame-{}", name.replace(|character: char| !character.is_alphanumeric() && character != '_', "-"))
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
