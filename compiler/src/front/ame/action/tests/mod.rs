//! Parses actions and runs them.
//!
//! A line of the `.txt` tables is an action, a mark, and what to expect: `#=>` its value as JSON, `#>>` what it
//! prints as a JSON string, `#??` words of a syntax error, `#!!` words of an error at run time.

mod world;

use amethyst_values::action::{Code, Conversion, Escapes, METHODS};
use amethyst_values::time::TimeLayout;
use amethyst_values::value::Value;

use self::world::{Match, parse_as};
use super::Form;
use crate::front::ame::cursor::MAX_NESTING;

const TABLES: [&str; 2] = [include_str!("language.txt"), include_str!("methods.txt")];
const MARKS: [&str; 4] = [" #=> ", " #>> ", " #?? ", " #!! "];

fn code(source: &str) -> Code {
    parse_as(Form::Braces, &format!("{{{source}}}")).unwrap_or_else(|error| panic!("{source}: {error:?}")).0
}

/// The mark and the text that a table would need for this action.
fn outcome(source: &str) -> (&'static str, String) {
    let code = match parse_as(Form::Braces, &format!("{{{source}}}")) {
        Ok((code, _)) => code,
        Err(error) => return (" #?? ", error.message),
    };
    let mut world = Match::new(&code);
    match code.run(&mut world, &mut 0) {
        Err(error) => (" #!! ", error.message.clone()),
        Ok(value) if world.printed.is_empty() => (" #=> ", value.to_json().unwrap()),
        Ok(_) => (" #>> ", Value::bytes(&world.printed).to_json().unwrap()),
    }
}

fn cases() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    let lines = TABLES.into_iter().flat_map(str::lines).filter(|line| !line.is_empty() && !line.starts_with("# "));
    lines.map(|line| {
        let split = |mark| line.split_once(mark).map(|(source, expected)| (source, mark, expected));
        MARKS.into_iter().find_map(split).expect(line)
    })
}

#[test]
fn actions_give_what_the_tables_say() {
    let wrong = cases().filter_map(|(source, mark, expected)| {
        let (found_mark, found) = outcome(source);
        let agrees = if MARKS[..2].contains(&mark) { found == expected } else { found.contains(expected) };
        (found_mark != mark || !agrees)
            .then(|| format!("{source}\n  want{mark}{expected}\n  have{found_mark}{found}\n"))
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn each_form_ends_where_it_should() {
    for (form, text, value, rest) in [
        (Form::Braces, "{ a = 1 # }\r\n a +\n 2\n\n } b", "3", " b"),
        (Form::Braces, "{ xs\n  # sorted\n  .sort\n  .first }}", "1", "}"),
        (Form::Braces, "{ if s\n 1\n else\n 2\n end }", "1", ""),
        (Form::Braces, "{}", "null", ""),
        (Form::Line, "1 + 2 # c\n+ 3", "3", " # c\n+ 3"),
        (Form::Line, "xs.size\r\n.:x", "3", "\r\n.:x"),
        (Form::Line, "[1,\n 2] )*", "[1,2]", " )*"),
        (Form::Line, "1 | 2 |) b", "3", " |) b"),
        (Form::Line, "a = 1; '#)' ]", "\"#)\"", " ]"),
        (Form::Argument, "1 +\n 2, 3)", "3", ", 3)"),
        (Form::Argument, "s.is_a? String, 3)", "true", ", 3)"),
        (Form::Argument, "until)", "null", ")"),
        (Form::Argument, "(| a | b |), 1)", "0", ", 1)"),
        (Form::Member, "@a=>b", "1", "=>b"),
        (Form::Member, "@a? b", "1", "? b"),
        (Form::Member, "@empty? b", "false", " b"),
        (Form::Member, "@fetch(:a) {x}.y", "1", " {x}.y"),
        (Form::Whole, " 1\n + 1 # c", "2", ""),
    ] {
        let (code, left) = parse_as(form, text).unwrap_or_else(|error| panic!("{text}: {error:?}"));
        let found = code.run(&mut Match::new(&code), &mut 0).unwrap().to_json().unwrap();
        assert_eq!((found.as_str(), left), (value, rest), "{text}");
    }
}

#[test]
fn syntax_errors_point_at_their_cause() {
    for (form, text, culprit, says) in [
        (Form::Braces, "{ [1, 2", "[", "never closed"),
        (Form::Braces, "{ 'ab }\n'", "'ab }", "not closed"),
        (Form::Braces, "{ a: 1 }", ":", "braces of its own"),
        (Form::Braces, "{ s.spilt(',') }", "spilt", "split"),
        (Form::Line, "1 +\n2", "", "the end of the line"),
        (Form::Line, "a b", "b", "expected an operator"),
        (Form::Whole, "status = 500", "status", "=="),
        (Form::Whole, "1)", ")", "the end of the code"),
    ] {
        let error = parse_as(form, text).unwrap_err();
        assert_eq!(&text[error.span.start as usize..error.span.end as usize], culprit, "{error:?}");
        assert!(error.message.contains(says), "{error:?}");
    }
}

#[test]
fn code_lists_what_it_mentions() {
    let code = code("a = b; c << 1; d[0] = 1; @@e += __; xs.each { |x| y = x; s = f(y, __, (| r |)) }; puts pos");
    let summary = code.variables.iter().map(|variable| {
        let flags = [(variable.read, "r"), (variable.written, "w"), (variable.appended, "a")];
        format!("{}:{}", variable.name, flags.map(|(holds, letter)| if holds { letter } else { "" }).concat())
    });
    assert_eq!(summary.collect::<Vec<_>>().join(" "), "a:w b:r c:rwa d:rw @@e:rw __0:r xs:r s:w __1:r");
    assert_eq!((code.functions.len(), code.functions[0].0.as_str(), code.lambdas), (1, "f", 1));
    assert_eq!((code.uses.position, code.uses.subject, code.uses.prints), (true, false, true));
}

#[test]
fn analyses_recognise_simple_code() {
    for (source, constant) in
        [("1 + 2", Some("3")), ("String", Some("String")), ("[1, 2].map { |x| -x }", Some("[-1, -2]"))]
    {
        assert_eq!(code(source).constant().map(|value| format!("{value:?}")).as_deref(), constant);
    }
    for source in ["x", "1 / 0", "puts 1", "pos", "f(1)", "(| r |)", "'Jan 1'.to_time('%b %d')", "1 while true"] {
        assert!(code(source).constant().is_none(), "{source}");
    }
    for (source, conversion) in [
        ("it.join", Some(Conversion::Join)),
        ("it.join.to_i", Some(Conversion::Integer)),
        ("it.to_f", Some(Conversion::Float)),
        ("it.to_time('%F')", TimeLayout::new("%F").ok().map(Conversion::Time)),
        ("it.join.unescape('\"')", Some(Conversion::Unescape(b"\"".as_slice().into()))),
        ("it.join(',')", None),
        ("it.to_i(16)", None),
        ("it.to_i + 1", None),
        ("it.unescape", Some(Conversion::Unescape(Escapes::Json))),
    ] {
        assert_eq!(code(source).conversion(), conversion, "{source}");
    }
    for (source, joins_first, may_fail) in [
        ("[it.join.size, it.join]", true, true),
        ("it.join + it[0]", false, true),
        ("it.join.sub('a') { it }", false, true),
        ("a = [b, {c: Add[d || 1]}, b == 1 ? 2 : 3]", false, false),
        ("[1, [a + 1]]", false, true),
    ] {
        assert_eq!((code(source).joins_first(), code(source).may_fail()), (joins_first, may_fail), "{source}");
    }
    assert_eq!((code(" x ").plain_variable(), code("x; x").plain_variable()), (Some(0), None));
    assert_eq!((code("(| r |)").plain_lambda(), code("[(| r |)]").plain_lambda()), (Some(0), None));
}

#[test]
fn filters_take_nil_for_false() {
    for (source, expected) in [
        ("none > 1", Some(false)),
        ("1 <= none", Some(false)),
        ("!(none > 1)", Some(true)),
        ("none.start_with?('a')", Some(false)),
        ("none.size + 1 > none[0]", Some(false)),
        ("none.between?(1, 2) || m.absent", Some(false)),
        ("none == nil and none.nil?", Some(true)),
        ("s.delete('l').size == 3", Some(true)),
        ("s > 1", None),
    ] {
        let code = parse_as(Form::Whole, source).unwrap().0;
        assert_eq!(code.test(&mut Match::new(&code), &mut 0).ok(), expected, "{source}");
    }
}

#[test]
fn changes_in_place_take_linear_steps() {
    for body in [
        "N.times { |n| a << n; a << n }",
        "N.times { |n| a.push(n, n); a.pop }",
        "N.times { |n| h[n] = n }",
        "N.times { |n| (h[:k] ||= []) << n; h[:m][:k][n] = n }",
        "N.times.inject([]) { |all, n| all << n }",
        "N.times.each_with_object({}) { |n, h| h[n] = n }",
    ] {
        let steps = |size: &str| {
            let (code, mut steps) = (code(&body.replace('N', size)), 0);
            code.run(&mut Match::new(&code), &mut steps).unwrap();
            steps
        };
        assert!(steps("4000") < 3 * steps("2000"), "{body}");
    }
}

#[test]
fn long_chains_need_no_stack() {
    const LENGTH: usize = 20_000;
    for (link, last, value) in
        [("1 + ", "0", "20000"), ("nil || ", "1", "1"), ("nil ? 0 : ", "1", "1"), ("1; ", "2", "2")]
    {
        assert_eq!(outcome(&(link.repeat(LENGTH) + last)), (" #=> ", value.to_owned()));
    }
    assert_eq!(outcome(&format!("0{}", ".succ".repeat(LENGTH))).1, "20000");
    assert_eq!(outcome(&format!("(a{}).size", " << 1".repeat(LENGTH))).1, "20000");
}

#[test]
fn nesting_works_up_to_the_limit_and_is_refused_past_it() {
    for (open, close) in [
        ("(", ")"),
        ("[", "]"),
        ("{a: ", "}"),
        ("\"#{", "}\""),
        ("- ", ""),
        ("!", ""),
        ("not ", ""),
        ("a = ", ""),
        ("1 ** ", ""),
        ("1 ? ", " : 0"),
        ("min(", ")"),
        ("if 1 then ", " end"),
        ("[1].sort_by { ", " }"),
        ("(", " .. nil ? 1 : 2 and 1 if 1)"),
    ] {
        let nest = |depth: usize| outcome(&format!("{}1{}", open.repeat(depth), close.repeat(depth)));
        assert_eq!(nest(MAX_NESTING - 2).0, " #=> ", "{open}");
        assert!(nest(100_000).1.contains("nested too deeply"), "{open}");
    }
}

#[test]
fn damaged_source_never_panics() {
    for (source, ..) in cases() {
        for (at, character) in source.char_indices() {
            for text in [source[..at].to_owned(), [&source[..at], &source[at + character.len_utf8()..]].concat()] {
                if let Err(error) = parse_as(Form::Line, &text) {
                    assert!(
                        text.get(error.span.start as usize..error.span.end as usize).is_some(),
                        "{text}: {error:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn no_method_panics_on_any_receiver() {
    let values = [
        "nil",
        "0",
        "-1",
        "9223372036854775807",
        "-9223372036854775808",
        "1e308",
        "''",
        "'10.0.0.1'",
        "s",
        "[]",
        "xs",
        "m",
        "o",
        "t",
        "(1..3)",
    ];
    let list = values.join(", ");
    let all = code(&format!("[{list}]"));
    let all: Vec<Value> = all.run(&mut Match::new(&all), &mut 0).unwrap().items().collect();
    // `match?` takes only a regex, which needs the engine.
    for name in METHODS.iter().map(|signature| signature.names[0]).filter(|name| *name != "match?") {
        let mut worked = false;
        for (args, block) in ["", "b", "b, c"].into_iter().flat_map(|args| [(args, ""), (args, "{ |x, y| x }")]) {
            let Ok((code, _)) = parse_as(Form::Line, &format!("a.{name}({args}) {block}")) else { continue };
            for choice in 0..all.len().pow(code.variables.len() as u32) {
                let mut world = Match::new(&code);
                world.choose(&all, choice);
                match code.run(&mut world, &mut 0) {
                    Ok(_) => worked = true,
                    Err(error) => assert_ne!(error.message, "undefined method", "{name}"),
                }
            }
        }
        assert!(worked, "no receiver has `{name}`");
    }
}
