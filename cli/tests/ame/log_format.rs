//! `--log-format`.

use amethyst::Grammar;

use crate::driver::{ACCESS_LINE, Sandbox, parse};

#[track_caller]
fn assert_row(format: &str, line: &str, row: &str) {
    let found = Grammar::log_format(format).unwrap_or_else(|error| panic!("{error}"));
    let found = found.parser().row(line).unwrap().map(|mut found| found.to_value().unwrap().to_json().unwrap());
    assert_eq!(found.as_deref(), Some(row), "{format}");
}

#[test]
fn the_combined_format_gives_the_rows_of_access() {
    let lines = format!(r#"{ACCESS_LINE}::1 - b o [03/Mar/2024:10:00:01 -0800] "\x16 \"" 400 - "a\\" "-""#);
    let rows = parse(&["-f", "access"], &lines).stdout.replace(r#","extra":null"#, "");
    let apache = r#"LogFormat "%h %l %u %t \"%r\" %>s %b \"%{Referer}i\" \"%{User-Agent}i\"" combined"#;
    parse(&["--log-format", apache], &lines).ends(0, &Vec::from_iter(rows.lines()));
    let converted = Sandbox::new().run(&["convert", "--log-format", apache]).stdout;
    Sandbox::new().with("g.ame", converted).parse(&["-g", "g.ame"], &lines).ends(0, &Vec::from_iter(rows.lines()));

    let nginx = r#"log_format combined '$remote_addr - $remote_user [$time_local] '
        '"$request" $status $body_bytes_sent ' # the rest is not in the common format
        '"$http_referer" "$http_user_agent"';"#;
    parse(&["--log-format", nginx], &lines).ends(0, &Vec::from_iter(rows.replace(r#""ident":null,"#, "").lines()));
}

#[test]
fn a_format_is_taken_however_it_is_pasted() {
    for format in [
        r#""$host" "$status""#,
        r#"'"$host" "${status}"';"#,
        r#"main '"$host" ' '"$status"'"#,
        r#"escape=default "\"$host\" \"$status\"";"#,
        "\u{FEFF}log_format main\r\n  '\"$host\" '\r\n  '\"$status\"' ;\r\n",
        r#""%V" "%>s""#,
        r#"\"%V\" \"%!200,304s\""#,
        r#""\"%V\" \"%s\"" short"#,
        "LogFormat \"\\\"%V\\\" \\\r\n\\\"%s\\\"\"",
        r#"CustomLog "logs/my log" "\"%V\" \"%s\"" env=!quiet"#,
    ] {
        assert_row(format, r#""h" "200""#, r#"{"host":"h","status":200}"#);
    }
    assert_row("$host $status;", "h 200", r#"{"host":"h","status":200}"#);
    assert_row("$host;$status;", "h;200;", r#"{"host":"h","status":200}"#);
    assert_row(r"%V\t%s%%", "h\t200%", r#"{"host":"h","status":200}"#);
}

#[test]
fn a_list_is_an_array_when_it_has_several_items() {
    let format = "$upstream_addr $upstream_status $upstream_response_time $http_x_forwarded_for $pipe";
    let row = |[addr, status, time, from]: [&str; 4]| {
        format!(
            r#"{{"upstream_addr":{addr},"upstream_status":{status},"upstream_response_time":{time},"http_x_forwarded_for":{from},"pipe":"."}}"#
        )
    };
    assert_row(format, "a:1 200 0.5 - .", &row([r#""a:1""#, "200", "0.5", "null"]));
    let several = row([r#"["a:1","b:2","unix:/s"]"#, "[502,null,200]", "[0.5,null,1.0]", r#"["::1","10.0.0.1"]"#]);
    assert_row(format, "a:1, b:2 : unix:/s 502, - : 200 0.5, - : 1.000 ::1, 10.0.0.1 .", &several);
    assert_row(r#"x "$http_x_forwarded_for""#, r#"x "no address""#, r#"{"http_x_forwarded_for":"no address"}"#);
    assert_row("$upstream_status, $pid", "502, 200, 7", r#"{"upstream_status":[502,200],"pid":7}"#);
}

#[test]
fn escapes_are_those_of_the_format() {
    let json = r#"log_format j escape=json '{"a":"$http_user_agent","s":"$upstream_status","n":$request_length}';"#;
    let row = r#"{"agent":"a\"\né","upstream_status":null,"request_length":5}"#;
    assert_row(json, r#"{"a":"a\"\n\u00e9","s":"","n":5}"#, row);
    assert_row(r#"escape=none '"$http_a" $pid'"#, r#""a"b\" 1"#, r#"{"http_a":"a\"b\\","pid":1}"#);
}

#[test]
fn neighbouring_variables_are_told_apart() {
    assert_row("$remote_addr:$remote_port", "::1:80", r#"{"client":"::1","remote_port":80}"#);
    assert_row("$scheme://$host$request_uri", "http://h/a?b", r#"{"scheme":"http","host":"h","path":"/a?b"}"#);
    assert_row("$uri$is_args$args $pid", "/a?b 1", r#"{"uri":"/a","is_args":"?","args":"b","pid":1}"#);
    assert_row("%U%q %D", "/a?b 1", r#"{"path":"/a","query":"?b","duration_us":1}"#);
    assert_row("%U%q %D", "/a 1", r#"{"path":"/a","query":null,"duration_us":1}"#);
    assert_row("$http_user_agent $status", "a 200 b 404", r#"{"agent":"a 200 b","status":404}"#);
}

#[test]
fn each_variable_gets_a_name_of_its_own() {
    let row = r#"{"remote_addr":"a","client":"h","bytes_sent":1,"bytes":2,"status":301,"status_2":200}"#;
    assert_row("%a %h %O %b %<s %>s", "a h 1 2 301 200", row);
    assert_row("%a %O %{X-Id}o", "a 1 x", r#"{"client":"a","bytes":1,"sent_http_x_id":"x"}"#);
    let row = r#"{"request_method":"GET","method":"GET","path":"/","protocol":"HTTP/1.1","request":null,"it":"x"}"#;
    assert_row("$request_method $request $it", "GET GET / HTTP/1.1 x", row);
}

#[test]
fn times_follow_their_layout() {
    for (format, line, time) in [
        ("[%{%d/%b/%Y %T}t.%{msec_frac}t %{%z}t]", "[03/Mar/2024 10:00:01.250 +0100]", "2024-03-03T10:00:01.250+01:00"),
        ("%{end:%F %-H:%M}t", "2024-03-03 9:05", "2024-03-03T09:05:00"),
        ("%{sec}t.%{usec_frac}t", "1709460000.000125", "2024-03-03T10:00:00.000125Z"),
        ("%{usec}t", "1709460000000125", "2024-03-03T10:00:00.000125Z"),
        ("%{msec}t", "1709460000125", "2024-03-03T10:00:00.125Z"),
        ("%{%T}t", "10:00:01", "10:00:01"),
        ("$time_iso8601", "2024-03-03T10:00:01+01:00", "2024-03-03T10:00:01+01:00"),
    ] {
        assert_row(format, line, &format!(r#"{{"time":"{time}"}}"#));
    }
}

#[test]
fn mistakes_and_mismatches_are_told_in_the_terms_of_the_format() {
    for (format, words) in [
        ("combined", "no `%` directive and no `$` variable"),
        ("%h %Z", "<log format>:1:4"),
        ("$host $__", "<log format>:1:7"),
        ("%h %i", "%{Name}i"),
        ("%{%Q}t", "unknown conversion `%Q`"),
        ("$host ${status", "no variable of nginx"),
        ("log_format a escape=xml '$host';", "`default`, `json` or `none`"),
        ("log_format a '$host", "never closed"),
    ] {
        Sandbox::new().run(&["convert", "--log-format", format]).ends(2, &[]).says(words);
    }
    parse(&["--log-format", "$host $request_time"], "h soon").says("expected $request_time");
    parse(&["--log-format", "%h %>s"], "h ok").says("expected %>s");
}
