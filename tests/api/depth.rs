use amethyst::{ErrorKind, Value, from_value};

use crate::{expression, parsers, rules};

fn nests(limit: Option<u32>) {
    let grammar = rules("r = '(' r:x ')' {[x]} | '<' r:x '>' @Box | 'x' {0}");
    // The innermost call reads the `x`.
    let levels = limit.unwrap_or(10_000) as usize - 2;
    let text = |pairs: usize| format!("{}x{}", "(<".repeat(pairs), ">)".repeat(pairs));
    let json = format!("{}0{}", r#"[{"_type":"Box","x":"#.repeat(levels / 2), "}]".repeat(levels / 2));
    let work = move || {
        for mut parser in parsers(&grammar) {
            if let Some(limit) = limit {
                parser.set_max_depth(limit);
            }
            assert_eq!(parser.parse(text(levels / 2 + 2)).map(drop).unwrap_err().kind(), ErrorKind::Limit);
            let value = parser.parse(text(levels / 2)).unwrap();
            assert!(value.to_string() == format!("{}0{}", "[Box(x: ".repeat(levels / 2), ")]".repeat(levels / 2)));
            assert!(value.to_json().unwrap() == json);
            assert!(serde_json::to_string(&value).unwrap() == json);
            assert!(from_value::<Value>(&value).unwrap() == value);
            assert!(parser.parse(text(levels / 2 - 1)).unwrap() != value);
        }
    };
    std::thread::Builder::new().stack_size(192 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn a_value_at_the_default_limit_needs_no_stack() {
    nests(None);
}

#[test]
fn a_value_a_million_deep_needs_no_stack() {
    nests(Some(1_000_000));
}

#[test]
fn errors_inside_entered_text_point_at_the_input() {
    let grammar = expression(r"line 'k=' ($<^;>*)[ '<' ($<^\>>*)[ int:a '/' int:b eof {a / b} ] ]:q ';' {q}");
    for mut parser in parsers(&grammar) {
        assert_eq!(parser.parse("first\nk=<6/2>;").unwrap(), Value::from(3));
        let error = parser.parse("first\nk=<6/0>;").unwrap_err();
        assert_eq!((error.kind(), error.position().unwrap().to_string()), (ErrorKind::Action, "2:7".into()));
    }
    for mut parser in parsers(&expression("line 'k=' ($(.^5))[ '<' ($(.^3))[ digit '/' digit ] ]")) {
        let error = parser.parse("first\nk=<6/x>").unwrap_err();
        assert_eq!(error.position().unwrap().to_string(), "2:6", "{error}");
    }
}
