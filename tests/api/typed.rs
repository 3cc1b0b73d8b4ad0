use std::collections::BTreeMap;
use std::fmt::Debug;

use amethyst::{ErrorKind, Grammar, Value, from_value};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::{parsers, rules};

#[derive(Debug, Deserialize, PartialEq)]
enum Tree {
    Hole,
    Number(u8),
    Minus(Box<Tree>),
    Add(Box<Tree>, Box<Tree>),
    Call { name: String, arguments: Vec<Tree> },
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

fn misfit<T: DeserializeOwned + Debug>(text: &str) -> String {
    let error = from_value::<T>(&json(text)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Convert);
    error.message().into()
}

#[test]
fn objects_become_variants() {
    let grammar = rules(
        "sum  = term:a '+' sum:b {Add[a, b]} | term
         term = '-' term:t {Minus[t]} | int:n @Number | '?' {'Hole'} | call
         call = $alpha+:name '(' listOf(sum, ','):arguments ')' @Call",
    );
    for mut parser in parsers(&grammar) {
        let tree: Tree = parser.parse_into("f(1+-2,?)").unwrap();
        assert_eq!(format!("{tree:?}"), r#"Call { name: "f", arguments: [Add(Number(1), Minus(Number(2))), Hole] }"#);
        let error = parser.parse_into::<Tree>("f(1,2+300)").unwrap_err();
        assert_eq!(error.message(), "value.arguments[1][1].n: invalid value: integer `300`, expected u8");
    }
    assert_eq!(from_value::<Tree>(&json(r#"{"Number": 3}"#)).unwrap(), Tree::Number(3));
}

#[test]
fn rows_become_structs() {
    #[derive(Debug, Deserialize, PartialEq)]
    struct Hit {
        user: Option<String>,
        time: String,
        status: u16,
    }
    let mut parser = Grammar::format("access").unwrap().parser();
    let mut row = parser.row(r#"::1 - - [03/Feb/2024:10:00:01 +0100] "GET / HTTP/1.1" 404 12"#).unwrap().unwrap();
    assert_eq!(
        row.deserialize::<Hit>().unwrap(),
        Hit { user: None, time: "2024-02-03T10:00:01+01:00".into(), status: 404 }
    );

    let mut parser = Grammar::regex(r"(\d+) (\S+) (\w+)(!)?").unwrap().parser();
    let read =
        parser.row("18446744073709551615 1.5 true").unwrap().unwrap().deserialize::<(u64, f32, bool, Option<char>)>();
    assert_eq!(read.unwrap(), (u64::MAX, 1.5, true, None));
}

#[test]
fn errors_name_the_path() {
    assert_eq!(misfit::<Vec<(u8, u8)>>("[[1, 2, 3]]"), "value[0]: invalid length 3, expected 2");
    assert!(misfit::<BTreeMap<String, u32>>(r#"{"a b": -1}"#).starts_with(r#"value["a b"]: invalid value"#));
    assert!(misfit::<f32>("1e300").contains("expected f32"));
    assert!(misfit::<i64>("1.5").contains("expected i64"));
    assert!(misfit::<Tree>(r#"{"_type": "Mul"}"#).contains("unknown variant `Mul`"));
    assert_eq!(misfit::<Tree>(r#"{"_type": "Call", "name": "f"}"#), "value: missing field `arguments`");
    assert!(misfit::<Tree>(r#"{"_type": "Minus", "_items": [1, 2]}"#).contains("invalid length 2"));
}

#[test]
fn values_go_through_serde_as_their_json() {
    let text = r#"[null,true,-1,0.5,"é",{"a":{}},{"_type":"Add","x":1},{"_type":"Plus","_items":[]},{"_type":1}]"#;
    let value = json(text);
    assert_eq!(value.get(7).unwrap(), Value::object_with_items("Plus", []));
    assert_eq!(serde_json::to_string(&value).unwrap(), text);
    assert_eq!(value.to_json().unwrap(), text);
    assert_eq!(from_value::<Value>(&value).unwrap(), value);
    let doubled = (0..80).fold(value, |half, _| vec![half.clone(), half].into());
    assert!(serde_json::to_string(&doubled).unwrap_err().to_string().contains("too large"));
}
