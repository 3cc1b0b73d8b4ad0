//! `examples/json.ame` reads what `serde_json` reads.

use amethyst::internals::ParserExt;
use amethyst::{Engine, Grammar};

use crate::project::{self, Example};

/// JSONTestSuite (github.com/nst/JSONTestSuite), which is used if it lies beside the project.
const SUITE: &str = "../shared/corpus/json/conformance";

const VALID: &[&str] = &[
    " [ ] ",
    "{\t}\r\n",
    "[true,false,null]",
    "[0,-0,-0.0,7,-12,1.5,1e2,1E-2,0e+1,0.1e1]",
    "[999999999999999999,1000000000000000000,9223372036854775807,-9223372036854775808]",
    "[-9223372036854775809,123456789012345678901234567890,2.2250738585072011e-308]",
    r#"["","é\u00e9","\"\\\/\b\f\n\r\t","\ud834\udd1e","\u0000"]"#,
    r#"{"a":1,"b":{"":[{}]},"a":2,"_type":"Plain"}"#,
];

const INVALID: &[&[u8]] = &[
    b"",
    b"[",
    b"[1,]",
    b"[,1]",
    b"[1 2]",
    b"{\"a\"}",
    b"{\"a\":1,}",
    b"{a:1}",
    b"01",
    b"-",
    b"+1",
    b"1.",
    b".5",
    b"1e",
    b"0x1",
    b"tru",
    b"nul",
    b"'a'",
    b"\"a",
    b"\"\t\"",
    b"\"\\x41\"",
    b"\"\\u12\"",
    b"\"\xFF\"",
    b"\x0C1",
    b"1 1",
];

fn accepts(example: &mut Example, input: &[u8]) {
    let expected: serde_json::Value = serde_json::from_slice(input).unwrap();
    let shown = String::from_utf8_lossy(input);
    let found = example.json(input).unwrap_or_else(|| panic!("refused: {shown}"));
    // As text, the order of keys and the sign of zero count.
    assert_eq!(crate::json::parse(&found).unwrap().to_string(), expected.to_string(), "{shown}");
}

#[test]
fn valid_texts_give_the_same_value_and_others_are_refused() {
    let mut example = Example::new("json");
    VALID.iter().for_each(|input| accepts(&mut example, input.as_bytes()));
    for input in INVALID {
        assert_eq!(example.json(input), None, "{}", String::from_utf8_lossy(input));
    }
    assert!(example.engines_refuse(&b"[{\"\":".repeat(50_000)));
}

#[test]
#[ignore = "needs ../shared/corpus; .ci/run runs it where that exists"]
fn it_passes_the_conformance_suite() {
    let mut example = Example::new("json");
    let (mut accepted, mut refused) = (0, 0);
    for path in project::files(&project::path(SUITE), "json") {
        let (name, input) = (path.file_name().unwrap().to_str().unwrap(), std::fs::read(&path).unwrap());
        if name.starts_with("y_") {
            accepts(&mut example, &input);
            accepted += 1;
        } else if name.starts_with("n_") {
            assert!(example.engines_refuse(&input), "{name}");
            refused += 1;
        }
    }
    assert!(accepted > 0 && refused > 0, "{SUITE} has no cases");
}

#[test]
fn steps_are_linear_in_a_text_that_fails_at_its_end() {
    let mut parser = Grammar::from_file(project::path("examples/json.ame")).unwrap().parser();
    parser.set_engine(Engine::Vm);
    let [short, long] = [200, 2000].map(|count| {
        assert!(parser.parse(r#"[1.5, "a\n", {"k": [] , "v": "#.repeat(count)).is_err());
        parser.steps()
    });
    assert!(short > 0 && long < short * 12, "{short} steps, then {long}");
}
