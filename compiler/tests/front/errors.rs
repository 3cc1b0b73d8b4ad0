use amethyst_compiler::{NoFiles, RegexOptions, Unit};

use crate::{complaint, rules, snapshot};

#[test]
fn mistakes_in_rules() {
    snapshot("rule_errors", |text| complaint(rules(text)));
}

#[test]
fn mistakes_in_files() {
    snapshot("file_errors", |text| complaint(Unit::grammar("test.ame", text, None, &mut NoFiles)));
}

#[test]
fn an_expression_is_one_pattern() {
    assert!(complaint(Unit::expression("r = 'a'")).starts_with("«r» an expression cannot define a rule"));
    assert_eq!(complaint(Unit::expression("'a' }")), "«}» this `}` closes nothing");
}

#[test]
fn an_error_is_shown_in_its_place() {
    let unit = rules("r = 'é' digt").unwrap();
    let error = unit.check(&[]).unwrap_err();
    assert_eq!(unit.sources().locate(error.span.unwrap().start), ("test.ame", 2, 9));
    let expected = "error: unknown rule `digt`
 --> test.ame:2:9
  |
2 | r = 'é' digt
  |         ^^^^
  |
  = help: did you mean `digit`?";
    assert_eq!(unit.sources().render(&error, false), expected);
}

#[test]
fn deep_nesting_is_refused() {
    let wrap = |open: &str, close: &str, times| format!("{}.{}", open.repeat(times), close.repeat(times));
    for (open, close) in
        [("(", ")"), ("[", "]"), ("~", ""), ("$", ""), ("", ":x"), ("seq(|", "|)"), ("{(|", "|)}"), ("", "=>.")]
    {
        assert_eq!(complaint(Unit::expression(&wrap(open, close, 40))), "fine", "{open}{close}");
        assert!(complaint(Unit::expression(&wrap(open, close, 100_000))).contains("limit is 200"), "{open}{close}");
    }
    let chains_in_brackets = wrap("(", &format!("){}", ":x".repeat(100)), 50);
    assert!(complaint(Unit::expression(&chains_in_brackets)).contains("limit is 200"));
    let heirs: String = (0..5000).map(|n| format!("amethyst G{n} < G{} {{}}\n", n + 1)).collect();
    assert!(
        complaint(Unit::grammar("g", &format!("{heirs} amethyst G5000 {{}}"), None, &mut NoFiles))
            .contains("more than 200")
    );
    assert!(complaint(Unit::regex(&wrap("(?=", ")", 10_000), RegexOptions::default())).contains("nested"));
    assert_eq!(complaint(Unit::regex(&wrap("(", ")", 249), RegexOptions::default())), "fine");
}

/// Whatever is cut off or left out, the result is a tree or a diagnostic that can be shown.
#[test]
fn damaged_texts_never_panic() {
    let rules = [include_str!("snapshots/expressions.txt"), include_str!("snapshots/rules.txt")];
    let inputs = |table: &'static str| table.lines().filter(|line| !line.starts_with("    "));
    let damaged = |text: &'static str| {
        text.char_indices()
            .flat_map(|(at, cut)| [text[..at].into(), format!("{}é{}", &text[..at], &text[at + cut.len_utf8()..])])
    };
    for text in rules.into_iter().flat_map(inputs).flat_map(damaged) {
        assert!(!complaint(Unit::expression(&text)).is_empty());
    }
    for text in inputs(include_str!("snapshots/regexes.txt")).flat_map(damaged) {
        assert!(!complaint(Unit::regex(&text, RegexOptions::default())).is_empty());
    }
}
