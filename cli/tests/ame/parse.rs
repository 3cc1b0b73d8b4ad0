//! The rows, counts and messages of `ame parse`.

use crate::driver::{ACCESS_LINE, Sandbox, parse};

const NUMBER: &str = r"^(?<n>\d+)$";
const TWO_RULES: &str = "amethyst G {\n  word = $alpha+:word\n  count = int:count\n}\n";

#[test]
fn an_access_line_gives_a_typed_row() {
    let row = concat!(
        r#"{"client":"192.0.2.1","ident":null,"user":"bo","time":"2024-03-03T10:00:01+01:00","method":"GET","#,
        r#""path":"/a?b=1","protocol":"HTTP/1.1","request":null,"status":200,"bytes":12,"referer":null,"#,
        r#""agent":"curl/8","extra":null}"#
    );
    parse(&["-f", "access"], ACCESS_LINE).ends(0, &[row]).is_quiet();
}

#[test]
fn a_regex_gives_its_named_groups_or_else_its_numbered_ones() {
    parse(&["--regex", r"(\w+)=(?<n>\d+)"], "x a=1\n").ends(0, &[r#"{"n":"1"}"#]);
    parse(&["--regex", r"(\w+)=(\d+)?(;)?"], "x a=1\n").ends(0, &[r#"{"1":"a","2":"1","3":null}"#]);
    parse(&["--regex", "-x"], "a -x\n").ends(0, &["{}"]);
}

#[test]
fn an_expression_gives_its_variables_or_else_its_result() {
    parse(&["-e", "int:a ' ' float:b ' ' int:_c"], "-3 2.5 1\n").ends(0, &[r#"{"a":-3,"b":2.5}"#]);
    parse(&["-e", "int"], "7\n").ends(0, &[r#"{"value":7}"#]);
    parse(&["-e", "int:n -> {twice: [n, n], big: n > 5}"], "7\n").ends(0, &[r#"{"twice":[7,7],"big":true}"#]);
}

#[test]
fn the_first_pattern_on_the_command_line_wins() {
    let (regex, expr) = (["--regex", "^(?<digit>[0-9])$"], ["-e", "int:n"]);
    parse(&[regex, expr].concat(), "1\n22\n").ends(0, &[r#"{"digit":"1"}"#, r#"{"n":22}"#]);
    parse(&[expr, regex].concat(), "1\n22\n").ends(0, &[r#"{"n":1}"#, r#"{"n":22}"#]);
    let around = [&regex[..], &expr, &["--regex", "(?<rest>.+)"]].concat();
    parse(&around, "x\n22\n1\n").ends(0, &[r#"{"rest":"x"}"#, r#"{"n":22}"#, r#"{"digit":"1"}"#]);
}

#[test]
fn a_rule_belongs_to_the_grammar_before_it() {
    let sandbox = Sandbox::new().with("g.ame", TWO_RULES).with("h.ame", "amethyst H {\n  start = $.+:other\n}\n");
    let (word, count) = (r#"{"word":"ab"}"#, r#"{"count":12}"#);
    sandbox.parse(&["-g", "g.ame"], "ab\n12\n").ends(0, &[word, r#"{"_unmatched":"12"}"#]);
    sandbox.parse(&["-r", "G.count", "-g", "g.ame"], "12\n").ends(0, &[count]);
    sandbox.parse(&["-g", "g.ame", "-r", "count", "-r", "word"], "ab\n12\n").ends(0, &[word, count]);
    sandbox.parse(&["-g", "g.ame", "-r", "count", "-g", "h.ame"], "ab\n12\n").ends(0, &[r#"{"other":"ab"}"#, count]);
    sandbox.parse(&["-r", "count", "-g", "g.ame", "-g", "h.ame"], "").ends(2, &[]).says("has no --grammar before it");
}

#[test]
fn unmatched_records_are_kept_skipped_or_fatal() {
    let run = |action| parse(&["--regex", NUMBER, "--unmatched", action], "1\n\n2x\ny\n3\n");
    let (one, three) = (r#"{"n":"1"}"#, r#"{"n":"3"}"#);
    let summary = "warning: 2 of 4 records did not match, the first at <stdin>:3:2: expected ";
    run("keep").ends(0, &[one, r#"{"_unmatched":"2x"}"#, r#"{"_unmatched":"y"}"#, three]).says(summary);
    run("skip").ends(0, &[one, three]).says(summary);
    run("fail").ends(1, &[one]).says("error: stopped by an unmatched record at <stdin>:3:2: expected ");
}

#[test]
fn the_status_is_1_only_if_there_were_records_and_none_matched() {
    parse(&["--regex", NUMBER], "x\n").ends(1, &[r#"{"_unmatched":"x"}"#]).says("error: 1 of 1 record did not match");
    parse(&["--regex", NUMBER], "").ends(0, &[]).is_quiet();
    parse(&["--regex", NUMBER], "\n\r\n").ends(0, &[]).is_quiet();
}

#[test]
fn the_pattern_that_came_farthest_explains_a_miss() {
    let ran = parse(&["-e", "'a' '1'", "-e", "'a' 'b' int '!'", "-e", "'z'", "--count"], "ab12?\n");
    ran.ends(1, &["0"]).says("<stdin>:1:5: expected ");
}

#[test]
fn a_failed_action_makes_its_record_unmatched() {
    let impossible = ACCESS_LINE.replace("03/Mar", "30/Feb");
    let log = format!("{ACCESS_LINE}{impossible}{ACCESS_LINE}");
    let ran = parse(&["-f", "access"], &log);
    let rows: Vec<serde_json::Value> = ran.stdout.lines().map(|row| serde_json::from_str(row).unwrap()).collect();
    assert_eq!((ran.status, rows.len(), &rows[0]), (0, 3, &rows[2]));
    assert_eq!(rows[1], serde_json::json!({"_unmatched": impossible.trim_end()}));
    parse(&["-f", "access", "--count"], &log).ends(0, &["2"]).says("1 of 3 records did not match, at <stdin>:2:");
    let divided = parse(&["-e", "int:n -> 6 / n"], "0\n2\n");
    divided.ends(0, &[r#"{"_unmatched":"0"}"#, r#"{"value":3}"#]).says("zero");
}

#[test]
fn count_prints_only_a_complete_number() {
    parse(&["--regex", NUMBER, "--count"], "1\nx\n2\n").ends(0, &["2"]).says("1 of 3 records");
    parse(&["--regex", NUMBER, "--count"], "").ends(0, &["0"]);
    parse(&["--regex", NUMBER, "--count", "--unmatched", "fail"], "1\nx\n2\n").ends(1, &[]);
}

#[test]
fn stats_give_each_pattern_its_count_and_engine() {
    let sandbox = Sandbox::new().with("a.log", "1\n2\nx\n?\n");
    for engine in ["vm", "jit"] {
        let ran =
            sandbox.run(&["parse", "-e", "int", "-e", "alpha", "--count", "--stats", "--engine", engine, "a.log"]);
        ran.ends(0, &["3"])
            .says(&format!(" 2   50.0%  {engine:<6}  -e int\n"))
            .says(&format!(" 1   25.0%  {engine:<6}  -e alpha\n"));
        ran.says(" 1   25.0%  -       (unmatched)\n8 bytes in ").says("MB/s on 1 thread\n");
        assert!(ran.stderr.lines().last().unwrap().contains("a.log:4:1"));
    }
}

#[test]
fn files_are_read_in_order_and_count_their_own_lines() {
    let sandbox = Sandbox::new().with("a.log", "1\n2").with("b.log", "4\nx\n");
    let ran = sandbox.parse(&["-e", "int:n", "--unmatched", "skip", "a.log", "-", "b.log"], "3");
    ran.ends(0, &[r#"{"n":1}"#, r#"{"n":2}"#, r#"{"n":3}"#, r#"{"n":4}"#]).says("b.log:2:1");
}

#[test]
fn a_file_as_people_save_it_gives_the_rows_of_a_clean_one() {
    let messy = "\u{FEFF}1\r\n\r\n\0\0\x002\n\u{FEFF}3";
    parse(&["--regex", NUMBER], messy).ends(0, &[r#"{"n":"1"}"#, r#"{"n":"2"}"#, r#"{"n":"3"}"#]).is_quiet();
}

#[test]
fn invalid_utf8_is_replaced_and_counted() {
    let rows = ["{\"m\":\"a\u{FFFD}\"}", "{\"m\":\"a\u{FFFD}\"}", "{\"_unmatched\":\"\u{FFFD}\"}"];
    let ran = parse(&["--regex", "^(?<m>a.*)"], b"a\xf6\na\xef\xbf\xbd\n\xff\n");
    ran.ends(0, &rows).says("invalid UTF-8 was written as U+FFFD in 2 rows");
    parse(&["-e", "$.+:m -> [m]"], b"a\xf6\nb\n").says("invalid UTF-8 was written as U+FFFD in 1 row\n");
}

#[test]
fn control_characters_are_escaped_in_rows_and_messages() {
    let text = "a\"\\\t\u{1b}[2J\u{7f}\u{9b}\r.";
    parse(&["--regex", "(?<m>.*)"], text).ends(0, &[r#"{"m":"a\"\\\t\u001b[2J\u007f\u009b\r."}"#]);
    let runs = [
        parse(&["-e", "'a'"], "a\u{1b}[2J"),
        parse(&["-e", "'a'", "gone\u{1b}[2J"], ""),
        parse(&["-e", "$.+:m -> puts(m)"], text),
        parse(&["--regex", "(\u{1b}[2J\u{9b}"], ""),
        parse(&["--\u{1b}[2J\u{9b}\u{7}"], ""),
    ];
    for ran in runs {
        let raw = ran.stdout.chars().chain(ran.stderr.chars()).find(|c| c.is_control() && !"\n\t".contains(*c));
        assert!(raw.is_none() && !ran.stderr.is_empty(), "{ran:?}");
    }
}

#[test]
fn what_actions_print_stays_out_of_the_rows() {
    let ran = parse(&["-e", "int:n -> puts(n + 1); n"], "1\n5\n");
    assert_eq!(ran.ends(0, &[r#"{"value":1}"#, r#"{"value":5}"#]).stderr, "2\n6\n");
}

#[test]
fn threads_change_nothing() {
    let log = format!("{}cut short\n{}", ACCESS_LINE.repeat(15_000), ACCESS_LINE.replace("200", "404").repeat(5_000));
    let sandbox = Sandbox::new().with("a.log", log);
    let [one, eight] = ["1", "8"].map(|threads| sandbox.run(&["parse", "-f", "access", "-j", threads, "a.log"]));
    assert!(one == eight);
    assert_eq!(one.says("a.log:15001:").stdout.lines().count(), 20_001);
    sandbox.run(&["parse", "-f", "access", "-j", "3", "--count", "--stats", "a.log"]).says("on 3 threads");
}
