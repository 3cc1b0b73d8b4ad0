use amethyst::Parser;

use crate::{expression, rules};

fn parser() -> Parser {
    rules(r#"r = (<a-z \t\r\n> | '(' r ')' | nested('[', (| r |), ']') | '{' r '}' | '"' until('"'))*"#).parser()
}

fn advice(parser: &mut Parser, text: &str) -> Option<String> {
    let error = parser.parse(text).err()?;
    let advice = error.mismatch().unwrap().advice()?;
    assert!(error.to_string().ends_with(advice));
    Some(advice.into())
}

#[test]
fn names_the_change_and_its_place() {
    let mut parser = parser();
    for (text, says) in [
        ("f(a", "close the `(` at 1:2, probably at the end"),
        ("[f(a]", "close the `(` at 1:3, probably before 1:5"),
        ("a)", "remove or open the `)` at 1:2"),
        ("(a]", "change the `]` at 1:3 to `)`, to close the `(` at 1:1"),
        (r#"("\")" a"#, "close the `(` at 1:1, probably at the end"),
        ("a {\n  b {\n    c\n  d\n}\n", "close the `{` at 2:5, probably before 4:3"),
        ("a {\r\n\tb {\r\n\t\tc\r\n\r\n\t}\r\nd", "close the `{` at 1:3, probably before 6:1"),
        ("a {\n  b\n    c\n  }\n}\n", "remove or open the `}` at 4:3"),
    ] {
        assert_eq!(advice(&mut parser, text).unwrap(), format!("1 change would balance the brackets: {says}"));
    }
}

#[test]
fn is_silent_unless_the_grammars_own_brackets_are_unbalanced() {
    for (mut parser, text) in [
        (parser(), "(1)"),
        (parser(), "(\")"),
        (expression("'(' <a-z[>* ')'").parser(), "([1)"),
        (expression("'('").parser(), "(("),
    ] {
        assert_eq!(parser.parse(text).unwrap_err().mismatch().unwrap().advice(), None, "{text}");
    }
}

/// By trying every partner for the first bracket.
fn fewest(text: &[u8]) -> usize {
    let Some((first, rest)) = text.split_first() else { return 0 };
    let closers = (0..rest.len()).filter(|&at| b"([".contains(first) && b")]".contains(&rest[at]));
    let differs = |at: usize| usize::from(!matches!([*first, rest[at]], [b'(', b')'] | [b'[', b']']));
    closers.map(|at| differs(at) + fewest(&rest[..at]) + fewest(&rest[at + 1..])).fold(1 + fewest(rest), usize::min)
}

#[test]
fn the_count_is_the_least_for_every_short_text() {
    let mut parser = parser();
    for code in 0..4_usize.pow(6) {
        let text: String = (0..6).map(|place| b"()[]"[code >> (2 * place) & 3] as char).collect();
        let count = advice(&mut parser, &text).map_or(0, |advice| advice[..1].parse().unwrap());
        assert_eq!(count, fewest(text.as_bytes()), "{text}");
    }
}

#[test]
fn a_huge_residue_gets_a_bound_and_a_short_message() {
    let advice = advice(&mut parser(), &")([}".repeat(100_000)).unwrap();
    assert!(advice.starts_with("at most 100002 changes") && advice.ends_with("and 99999 more"), "{advice}");
}
