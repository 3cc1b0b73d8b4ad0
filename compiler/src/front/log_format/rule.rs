//! Writes the pattern for a variable's value, which depends on what the format writes around it. Text between quotes
//! ends at the closing quote, for example, while unquoted text is matched lazily up to the next literal.

use super::time::Layout;
use super::{Content, Escape, Item};

/// The context of a variable in the format.
#[derive(Clone, Copy)]
pub(super) struct Place<'p> {
    pub escape: Escape,
    /// Whether the variable is between double quotes.
    pub in_quotes: bool,
    /// The literal after the variable, which is empty at the end of the format. `None` if another variable follows at
    /// once.
    pub next: Option<&'p str>,
}

pub(super) enum Rule {
    /// A rule of `Access`.
    Inherited(&'static str),
    /// The alternatives of a rule that must be generated.
    Own(Vec<String>),
}

impl Place<'_> {
    pub fn rule(self, content: &Content) -> Rule {
        let is_plain = self.escape == Escape::Backslash;
        let value = match content {
            Content::Status if is_plain => return Rule::Inherited("status"),
            Content::Time(layout) if *layout == Layout::common() => return Rule::Inherited("time"),
            Content::User if is_plain && !self.in_quotes && self.is_before(" [") => return Rule::Inherited("user"),
            Content::Text | Content::User | Content::Request if is_plain && self.fills_quotes() => {
                return Rule::Inherited("quoted");
            }
            Content::QueryMark => return Rule::Own(vec!["'-' {nil}".to_owned(), "$'?'?".to_owned()]),
            Content::Text | Content::User | Content::Request => vec![self.text("")],
            Content::Status => vec![self.item(Item::Integer)],
            Content::One(item) => vec![self.item(*item)],
            Content::List(item) => return Rule::Own(self.list(*item)),
            Content::Host if self.next.is_none() => vec![self.text(" /")],
            Content::Host => vec![self.text(" ")],
            Content::Path => vec![self.text(if self.next.is_none() { "?" } else { "" })],
            Content::Query => vec![format!("&'?' {}", self.text(" ")), "{nil}".to_owned()],
            Content::Time(layout) => vec![layout.pattern()],
            Content::IsoTime => {
                vec![r"$(digit^4 <0-9T:\->^15 ('Z' | <+\-> digit^2 ':' digit^2)):{it.to_time}".to_owned()]
            }
        };
        Rule::Own(self.or_null(value))
    }

    fn is_before(self, text: &str) -> bool {
        self.next.is_some_and(|next| next.starts_with(text))
    }

    fn fills_quotes(self) -> bool {
        self.in_quotes && self.is_before("\"")
    }

    /// Adds the alternatives for a missing value, which give nil: `-`, and the empty text where the server writes that.
    fn or_null(self, mut alternatives: Vec<String>) -> Vec<String> {
        let may_be_empty = self.escape != Escape::Backslash;
        alternatives.insert(0, if may_be_empty && self.next.is_some() { "'-'? {nil}" } else { "'-' {nil}" }.to_owned());
        alternatives.extend((may_be_empty && self.next.is_none()).then(|| "{nil}".to_owned()));
        alternatives
    }

    /// The pattern for a run of characters other than `excluded`, with the loop operator `repeat`. The loop is lazy if
    /// it could otherwise run over the literal that follows.
    fn run(self, excluded: &str, repeat: char) -> String {
        let has_escapes = self.in_quotes && self.escape != Escape::None;
        let stops = |next: char| excluded.contains(next) || (has_escapes && next == '"');
        let is_lazy = self.next.is_some_and(|next| next.starts_with(|first| !stops(first)));
        let character = match excluded {
            _ if has_escapes => format!(r#"(<^{excluded}"\\> | '\\' .)"#),
            "" => ".".to_owned(),
            _ => format!("<^{excluded}>"),
        };
        format!("{character}{repeat}{}", if is_lazy { "?" } else { "" })
    }

    fn unescape(self) -> &'static str {
        match self.escape {
            Escape::Json => ".unescape",
            Escape::Backslash if self.in_quotes => r#".unescape('"\\')"#,
            _ => "",
        }
    }

    fn captured(self, pattern: &str) -> String {
        match self.unescape() {
            "" => format!("${pattern}"),
            method => format!("${pattern}:{{it{method}}}"),
        }
    }

    fn text(self, excluded: &str) -> String {
        self.captured(&self.run(excluded, '*'))
    }

    fn item(self, item: Item) -> String {
        match number(item) {
            Some((pattern, method)) => format!("${pattern}:{{it.{method}}}"),
            None => self.text(" "),
        }
    }

    /// The alternatives for a list. A single item gives its own value, and several give an array.
    fn list(self, item: Item) -> Vec<String> {
        const SEPARATOR: &str = "(',' ' '? | ' : ')";
        let (one, each, value) = match number(item) {
            Some((pattern, method)) => (self.item(item), format!("('-' | {pattern})"), format!(".{method}")),
            None => (self.captured(&self.run(" ,", '+')), self.run(" ,", '+'), self.unescape().to_owned()),
        };
        let split = "it.gsub(' : ', ',').split(',').map(&:strip)";
        let several =
            format!("$({each} ({SEPARATOR} {each})+):{{\n  {split}.map {{ |one| one == '-' ? nil : one{value} }}\n}}");
        // A list goes on as long as it can, unless the format itself writes a separator after it.
        let guard = if self.is_before(",") || self.is_before(" : ") { String::new() } else { format!("~{SEPARATOR}") };
        let alone = self.or_null(vec![one]).join(" | ");
        let mut alternatives = vec![format!("({alone}):_one {guard} -> _one"), several];
        // A client can send any header, and an upstream group has any name.
        alternatives.extend((item == Item::Word && self.fills_quotes()).then(|| self.text("")));
        alternatives
    }
}

/// The pattern of a number, and the method that reads it.
fn number(item: Item) -> Option<(&'static str, &'static str)> {
    match item {
        Item::Integer => Some(("digit+", "to_i")),
        Item::Float => Some(("(digit+ ('.' digit+)?)", "to_f")),
        Item::Word => None,
    }
}
