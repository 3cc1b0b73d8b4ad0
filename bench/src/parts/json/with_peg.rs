//! `examples/json.ame` for rust-peg, whose actions build the tree as it parses.

use super::tree::{Tree, unescape};

peg::parser! {
    grammar json() for str {
        pub rule document() -> Tree = "\u{FEFF}"? _ value:value() _ { value }

        rule value() -> Tree
            = text:string() { Tree::Text(text) }
            / text:$(number()) { Tree::number(text) }
            / "[" _ items:(item:value() _ { item }) ** ("," _) "]" { Tree::Array(items) }
            / "{" _ pairs:pair() ** ("," _) "}" { Tree::map(pairs) }
            / "true" { Tree::Bool(true) }
            / "false" { Tree::Bool(false) }
            / "null" { Tree::Null }

        rule pair() -> (String, Tree) = key:string() _ ":" _ value:value() _ { (key, value) }

        rule string() -> String
            = "\"" text:$(plain()*) "\"" { text.into() }
            / "\"" text:$(plain()* (escape() plain()*)+) "\"" { unescape(text) }
        rule plain() = quiet! { [^ '"' | '\\' | '\0'..='\x1f'] }
        rule escape()
            = "\\" (['"' | '\\' | '/' | 'b' | 'f' | 'n' | 'r' | 't'] / "u" ['0'..='9' | 'a'..='f' | 'A'..='F']*<4>)

        rule number() = "-"? ("0" / ['1'..='9'] digit()*) ("." digit()+)? (['e' | 'E'] ['+' | '-']? digit()+)?
        rule digit() = quiet! { ['0'..='9'] }

        rule _() = quiet! { [' ' | '\t' | '\r' | '\n']* }
    }
}

pub(super) fn parse(text: &str) -> crate::Result<Tree> {
    Ok(json::document(text)?)
}
