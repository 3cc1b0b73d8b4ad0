//! What a name given to `color` means to a terminal, a browser and an editor.

use clap::builder::styling::AnsiColor::{self, *};

pub(crate) struct Shade {
    pub(crate) name: &'static str,
    /// A semantic token type of the Language Server Protocol.
    pub(crate) token_type: &'static str,
    pub(crate) terminal: AnsiColor,
}

const fn kind(name: &'static str, terminal: AnsiColor) -> Shade {
    Shade { name, token_type: name, terminal }
}

const fn plain(name: &'static str, terminal: AnsiColor, token_type: &'static str) -> Shade {
    Shade { name, token_type, terminal }
}

/// The token types come first, so that the index of each is also its index in the [`legend`].
pub(crate) const SHADES: &[Shade] = &[
    kind("comment", BrightBlack),
    kind("keyword", Magenta),
    kind("modifier", Magenta),
    kind("string", Green),
    kind("regexp", Red),
    kind("number", Red),
    kind("enumMember", Red),
    kind("operator", BrightMagenta),
    kind("function", Blue),
    kind("method", Blue),
    kind("macro", Blue),
    kind("decorator", Blue),
    kind("variable", Cyan),
    kind("parameter", Cyan),
    kind("property", Cyan),
    kind("event", Cyan),
    kind("type", Yellow),
    kind("class", Yellow),
    kind("enum", Yellow),
    kind("interface", Yellow),
    kind("struct", Yellow),
    kind("typeParameter", Yellow),
    kind("namespace", Yellow),
    plain("red", Red, "number"),
    plain("green", Green, "string"),
    plain("yellow", Yellow, "type"),
    plain("blue", Blue, "function"),
    plain("magenta", Magenta, "keyword"),
    plain("violet", Magenta, "keyword"),
    plain("cyan", Cyan, "property"),
    plain("white", White, "variable"),
    plain("gray", BrightBlack, "comment"),
    plain("grey", BrightBlack, "comment"),
    // True black cannot be read on a dark terminal.
    plain("black", BrightBlack, "operator"),
];

pub(crate) fn find(name: &str) -> Option<&'static Shade> {
    SHADES.iter().find(|shade| shade.name == name)
}

pub(crate) fn legend() -> impl Iterator<Item = &'static str> {
    SHADES.iter().take_while(|shade| shade.name == shade.token_type).map(|shade| shade.name)
}

impl Shade {
    pub(crate) fn legend_index(&self) -> Option<usize> {
        legend().position(|name| name == self.token_type)
    }

    /// The terminal's colour, dark enough for a white page.
    pub(crate) fn css(&self) -> &'static str {
        match self.terminal {
            Red | BrightRed => "#b3261e",
            Green | BrightGreen => "#1b7a34",
            Yellow | BrightYellow => "#8a6100",
            Blue | BrightBlue => "#1d55c4",
            Magenta => "#8a2fb5",
            BrightMagenta => "#b0307f",
            Cyan | BrightCyan => "#0b7285",
            Black | BrightBlack | White | BrightWhite => "#666666",
        }
    }
}

#[test]
fn every_name_has_a_token_type_in_the_legend() {
    for shade in SHADES {
        assert_eq!(shade.legend_index().map(|index| SHADES[index].name), Some(shade.token_type), "{}", shade.name);
    }
}
