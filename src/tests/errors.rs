use super::{expression, grammar};
use crate::{ErrorKind, Grammar, Value};

#[test]
fn an_error_in_any_rule_shows_at_construction_with_its_line() {
    let error =
        Grammar::builder().name("sums.ame").grammar("amethyst A {\n  start = 'a'\n  idle = nope\n}").unwrap_err();
    assert_eq!((error.kind(), error.position()), (ErrorKind::Grammar, None));
    assert!(["sums.ame:3:10", "idle = nope", "^^^^"].iter().all(|part| error.to_string().contains(part)), "{error}");
    assert!(error.render(None, true).contains('\x1b') && !error.render(None, false).contains('\x1b'));
}

#[test]
fn errors_that_only_the_compiler_finds_show_at_construction_too() {
    assert_eq!(Grammar::new("amethyst A { start = ~start }").unwrap_err().kind(), ErrorKind::Grammar);
    assert_eq!(Grammar::regex("((a{1000}){1000}){1000}").unwrap_err().kind(), ErrorKind::Grammar);
}

#[test]
fn a_missing_file_format_or_rule_is_named() {
    let error = Grammar::from_file("no/such.ame").unwrap_err();
    assert_eq!((error.kind(), error.message().contains("no/such.ame")), (ErrorKind::Io, true));
    assert!(Grammar::format("acess").unwrap_err().to_string().contains("did you mean `access`?"));
    assert!(Grammar::expression("int").unwrap().rule("other").unwrap_err().message().contains("`other`"));
}

#[test]
fn a_failed_match_shows_the_place_the_expectations_and_the_open_rules() {
    for mut parser in grammar("start = (pair '\\n')*\npair = 'é=' flag\nflag = 'on' | 'no'") {
        let error = parser.parse("é=on\né=?\n").unwrap_err();
        let message = "\
error: in.txt:2:3: expected 'on' or 'no', found `?`
  |
2 | é=?
  |   ^
  |
  = note: in start > pair > flag";
        assert_eq!(error.render(Some("in.txt"), false), message);
        assert!(error.to_string().starts_with("2:3: expected"));
        assert_eq!(error.position().unwrap().offset, 9);
    }
}

#[test]
fn a_failed_match_of_a_value_gives_the_path_to_the_item() {
    let tree = Value::from(vec![1.into(), vec![2.into(), 3.into(), "x".into()].into()]);
    for mut parser in expression("Array[ Integer Array[ Integer Integer Integer ] ]") {
        let error = parser.parse_value(&tree, &[]).unwrap_err();
        assert_eq!((error.position(), error.mismatch().unwrap().path()), (None, &[1, 2][..]));
        assert!(error.to_string().starts_with("value[1][2]: expected Integer"), "{error}");
    }
}

#[test]
fn a_failed_action_shows_both_the_action_and_the_place_in_the_input() {
    for mut parser in expression("'\\n' int:n -> 1 / n") {
        let error = parser.parse("\n0").unwrap_err();
        assert_eq!((error.kind(), error.position().unwrap().line), (ErrorKind::Action, 2));
        let shown = error.render(Some("in.txt"), false);
        assert!(shown.contains("at in.txt:2:") && shown.contains("-> 1 / n"), "{shown}");
    }
}

#[test]
fn each_limit_is_named_and_the_parser_goes_on_after_it() {
    let deep = format!("{}{}", "(".repeat(100_000), ")".repeat(100_000));
    for parser in grammar("start = '(' start* ')'") {
        let limited = [
            ("depth limit of 10000", parser.clone()),
            ("step limit of 500", parser.clone().set_max_steps(500).clone()),
            ("memory limit of 100000", parser.clone().set_max_depth(u32::MAX).set_max_memory(100_000).clone()),
        ];
        for (limit, mut parser) in limited {
            let error = parser.parse(&deep).unwrap_err();
            assert!(error.kind() == ErrorKind::Limit && error.message().contains(limit), "{error}");
            assert!(error.position().unwrap().offset > 0);
            assert!(parser.parse("(())").is_ok());
        }
    }
}

#[test]
fn no_limit_turns_a_failed_match_into_another_error() {
    let text = format!("{}?", "ab,".repeat(3000));
    for mut parser in grammar("start = (word ',')*\nword = ('a' | 'b' | 'c')+") {
        assert!(!parser.parse(&text).unwrap_err().mismatch().unwrap().expected().is_empty());
        assert!(parser.row(&text).unwrap().is_none());
        let steps = parser.steps();
        assert_eq!(parser.set_max_steps(steps).parse(&text).unwrap_err().kind(), ErrorKind::NoMatch);
    }
}

#[test]
fn a_wasteful_failure_is_explained_in_full() {
    for mut parser in expression("('a' | 'aa')+ '.'") {
        let mismatch = parser.explain(format!("{}!", "a".repeat(500))).unwrap().unwrap();
        assert_eq!(mismatch.position().offset, 500);
        assert!(mismatch.expected().iter().any(|expected| expected == "'.'"), "{mismatch}");
    }
}

#[test]
fn a_value_that_matches_leaves_what_was_expected_where_it_was_entered() {
    for pattern in ["'a'+ {'xx'}[ 'x'* ] 'b'", "'aa' ({'xy'}[ 'x' 'z' ] | 'a' | {'xy'}[ .* ] 'b')"] {
        let error = Grammar::expression(pattern).unwrap().parser().parse("aac").unwrap_err();
        assert_eq!(error.message(), "expected 'a' or 'b', found `c`", "{pattern}");
    }
}
