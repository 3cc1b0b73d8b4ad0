use amethyst_compiler::{RegexOptions, Unit};

use crate::{complaint, snapshot, tree};

#[test]
fn trees() {
    snapshot("regexes", |text| tree(Unit::regex(text, RegexOptions::default())));
}

#[test]
fn errors() {
    snapshot("regex_errors", |text| complaint(Unit::regex(text, RegexOptions::default())));
}

#[test]
fn fields_are_the_groups_in_the_order_they_open() {
    for (text, capture_all, fields) in [
        ("((a)|(?=(b)))(?<=c)(d){0}", false, "1 2 3 4"),
        ("(?<outer>(a)(?P<_inner>b))", false, "outer _inner"),
        ("(?<outer>(a)(?<it>b))", true, "outer 2 it"),
        ("a", false, ""),
    ] {
        let entry =
            Unit::regex(text, RegexOptions { capture_all, ..RegexOptions::default() }).unwrap().describe(None).unwrap();
        assert_eq!((&*entry.fields.join(" "), entry.row_is_result), (fields, false));
    }
}

#[test]
fn options_set_the_flags() {
    let options = RegexOptions { unicode: false, case_insensitive: true, ..RegexOptions::default() };
    assert_eq!(tree(Unit::regex(r"k\d(?-i)k", options)), "(seq <Kk> <0-9> 'k')");
}

#[test]
fn only_the_dot_and_negated_classes_match_an_invalid_byte() {
    for (text, matches) in [(".", true), ("[^é]", true), (r"\S", true), (r"\w", false), ("[é-ÿ]", false)] {
        let unit = Unit::regex(text, RegexOptions::default()).unwrap();
        let set = unit.tree().sets.last().unwrap();
        assert_eq!(set.length_at(b"\xFF", 0).is_some(), matches, "{text}");
    }
}
