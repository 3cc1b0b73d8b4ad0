//! Writes a set of characters compactly: with named classes where they fit, and negated where that is shorter.
//!
//! A class is used only if the set contains all of it, so the choice of names never changes what is matched.

use amethyst_vm::bytecode::charset::CharSet;
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use super::spelling;

/// A set as it is written, with the helper rules that it names.
#[derive(Default)]
pub(super) struct Spelt {
    pub(super) text: String,
    pub(super) helpers: Vec<&'static str>,
}

/// A class that has a name.
struct Named {
    text: String,
    helper: Option<&'static str>,
    set: CharSet,
}

/// Writes `set` in Amethyst's notation. `source` is its original spelling, which suggests the classes to try.
pub(super) fn spell(set: &CharSet, source: &str) -> Spelt {
    if *set == CharSet::ANY {
        return Spelt { text: ".".to_owned(), helpers: Vec::new() };
    }
    if set.is_binary() {
        let ranges = set.narrow().ranges().into_iter().map(|(low, high)| range(low, high, spelling::byte));
        return Spelt { text: format!("<{}>", String::from_iter(ranges)), helpers: Vec::new() };
    }
    let classes = candidates(source);
    let (plain, negated) = (members(set, &classes), members(&set.negated(), &classes));
    // A list that must name the bytes that are not UTF-8 is clearer as a negation, even a longer one.
    let is_negated = negated.text.len() < plain.text.len() && !negated.text.ends_with(NOT_UTF8)
        || negated.text.len() < 4 * plain.text.len() && plain.text.ends_with(NOT_UTF8)
        || 4 * negated.text.len() < plain.text.len();
    match plain.helpers[..] {
        [only] if plain.text == format!("<{only}>") => Spelt { text: only.to_owned(), ..plain },
        _ if is_negated => Spelt { text: format!("<^{}>", negated.text), ..negated },
        _ => Spelt { text: format!("<{}>", plain.text), ..plain },
    }
}

const NOT_UTF8: &str = r"\P{Any}";

/// The text between `<` and `>` that lists the members of `set`.
fn members(set: &CharSet, classes: &[Named]) -> Spelt {
    let (whole, invalid) = class_of(set);
    let (mut rest, mut lacks_invalid, mut spelt) = (whole.clone(), invalid, Spelt::default());
    for named in classes {
        let (class, has_invalid) = class_of(&named.set);
        let remainder = without(&rest, &class);
        let fits = (invalid || !has_invalid) && without(&class, &whole).ranges().is_empty();
        if fits && remainder.ranges().len() + 1 < rest.ranges().len() {
            rest = remainder;
            lacks_invalid &= !has_invalid;
            spelt.text += &named.text;
            spelt.helpers.extend(named.helper);
        }
    }
    spelt.text.extend(rest.iter().map(|next| range(next.start(), next.end(), spelling::member)));
    if lacks_invalid {
        spelt.text += NOT_UTF8;
    }
    spelt
}

fn range<T: Copy + Into<u32>>(low: T, high: T, spell: fn(T) -> String) -> String {
    match high.into() - low.into() {
        0 => spell(low),
        1 => spell(low) + &spell(high),
        _ => format!("{}-{}", spell(low), spell(high)),
    }
}

/// The classes to try and their negations, the larger first.
fn candidates(source: &str) -> Vec<Named> {
    let mut classes = Vec::new();
    let mut add = |regex: &str, texts: [String; 2], helpers: [Option<&'static str>; 2]| {
        let Ok(HirKind::Class(Class::Unicode(class))) = regex_syntax::parse(regex).map(|hir| hir.into_kind()) else {
            return;
        };
        let set = CharSet::of_chars(class.iter().map(|range| (range.start(), range.end())), false);
        let sets = [set.clone(), set.negated()];
        classes.extend(texts.into_iter().zip(helpers).zip(sets).map(|((text, helper), set)| Named {
            text,
            helper,
            set,
        }));
    };
    if source.contains(r"\w") || source.contains(r"\W") {
        let rules = ["word_char", "non_word_char"];
        add(r"\w", rules.map(|rule| format!("<{rule}>")), rules.map(Some));
    }
    let posix = ["Alphabetic", "Lowercase", "Uppercase", "P", "S"].into_iter().filter(|_| source.contains("[:"));
    for name in property_names(source).chain(posix).chain(["Nd", "White_Space"]) {
        add(&format!(r"\p{{{name}}}"), ['p', 'P'].map(|letter| format!(r"\{letter}{{{name}}}")), [None; 2]);
    }
    add("[[:word:]]", [r"\w", r"\W"].map(String::from), [None; 2]);
    add("[[:space:]]", [r"\s", r"\S"].map(String::from), [None; 2]);
    classes
}

/// The `Greek` of each `\p{Greek}`, and the `L` of each `\pL`.
fn property_names(source: &str) -> impl Iterator<Item = &str> {
    let names = source.split('\\').filter_map(|escape| {
        let rest = escape.strip_prefix(['p', 'P'])?;
        rest.strip_prefix('{').map_or(rest.get(..1), |braced| Some(braced.split_once('}')?.0))
    });
    names.filter(|name| name.chars().all(|next| next.is_ascii_alphanumeric() || " _-=:.".contains(next)))
}

fn class_of(set: &CharSet) -> (ClassUnicode, bool) {
    let (ranges, invalid) = set.chars();
    (ClassUnicode::new(ranges.into_iter().map(|(low, high)| ClassUnicodeRange::new(low, high))), invalid)
}

fn without(class: &ClassUnicode, other: &ClassUnicode) -> ClassUnicode {
    let mut rest = class.clone();
    rest.difference(other);
    rest
}
