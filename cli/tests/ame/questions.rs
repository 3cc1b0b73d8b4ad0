//! Second stages, times, conditions, groups, order, and the outputs for people.

use crate::driver::{ACCESS_LINE, Ran, parse};

/// `options` are separated by `|`.
#[track_caller]
fn ask(format: &str, options: &str, lines: &[&str]) -> Ran {
    parse(&[vec!["-f", format], options.split('|').collect()].concat(), lines.join("\n"))
}

#[test]
fn a_field_is_parsed_again() {
    let lines = [r#"{"a":1,"log_a":0,"log":"{\"a\":2,\"u\":\"/p?x=%C3%A9+b&y&a=3\"}\n"}"#, r#"{"log":"no"}"#, "{}"];
    let stages = "--in|log|-f|json|--in|u|-f|query";
    let whole = r#"{"a":1,"log_a":0,"log_log_a":2,"x":"é b","y":"","u_a":"3"}"#;
    ask("json", &format!("{stages}|--drop|log,u"), &lines).ends(0, &[whole, "{}", "{}"]).is_quiet();
    ask("json", &format!("{stages}|--where|u_a == '3'|--fields|x,u_a,a"), &lines)
        .ends(0, &[r#"{"x":"é b","u_a":"3","a":1}"#]);

    let lines = ["Mar  3 10:00:01 gw sshd[7]: from 192.0.2.4 pid 9", "Mar  3 10:00:02 gw sshd[7]: closed"];
    let grok = "--in|message|--grok|from %{IP:ip} pid %{INT:pid:int}|--to|csv|--unmatched|skip";
    ask("syslog", &format!("{grok}|--fields|pid,ip,message_pid"), &lines)
        .ends(0, &["pid,ip,message_pid", "7,192.0.2.4,9", "7,,"]);
    ask("syslog", "--in|mesage|-f|pairs", &lines).ends(2, &[]).says("did you mean `message`?");
    ask("syslog", "--in|message", &lines).ends(2, &[]).says("has no pattern");
}

#[test]
fn pairs_and_queries_are_read() {
    let prose = r#"[x] 1a=no a=1, b.c="d \"e\""; f= g='h i' j=k,l m=n=o;"#;
    parse(&["-f", "pairs"], prose).ends(0, &[r#"{"a":"1","b.c":"d \"e\"","f":"","g":"h i","j":"k,l","m":"n=o"}"#]);
    let urls = ["http://h/p?a=1&&b=%2x%41=#c=2", "a+b=1&a=2", "/p?", "/p=1", "/p#?a=1"].join("\n");
    let rows = [r#"{"a":"1","b":"%2xA="}"#, r#"{"a b":"1","a":"2"}"#, "{}"];
    parse(&["-f", "query", "--unmatched", "skip"], urls).ends(0, &rows);
}

#[test]
fn a_window_holds_for_every_spelling_of_time() {
    let lines = [
        r#"{"n":1,"time":"2024-03-03T09:59:59Z"}"#,
        r#"{"n":2,"time":0.25,"ts":1709460000000}"#,
        r#"{"n":3,"@timestamp":"03/Mar/2024:05:04:59 -0500"}"#,
        r#"{"n":4,"date":"2024-03-03 10:05:00"}"#,
        r#"{"n":5}"#,
    ];
    let kept = |options: &str, rows: &[&str]| {
        ask("json", &format!("{options}|--fields|n|--to|logfmt"), &lines).ends(0, rows).says("1 row had no time");
    };
    kept("--since|2024-03-03T11:00+01:00|--until|2024-03-03T10:05Z", &["n=2", "n=3"]);
    kept("--now|2024-03-03T10:20Z|--since|20m|--until|15m", &["n=2", "n=3"]);
    kept("--until|2024-03-03 10:00", &["n=1", "n=3"]);
    kept("--until|2024-03-03 11:00|--tz|Europe/Prague", &["n=1", "n=4"]);
}

#[test]
fn the_time_of_a_row_compares_as_a_time() {
    let lines = [r#"{"time":"2024-03-03T00:15:00+01:00","ts":1709424900,"at":"2024-03-03T00:15"}"#];
    for (condition, count) in [
        ("time < '2024-03-03 00:20'", "1"),
        ("'2024-03-03 00:20' < time", "0"),
        ("time == '2024-03-02T23:15:00Z'", "1"),
        ("time.between?('2024-03-03 00:10', '2024-03-03 00:20')", "1"),
        ("self['ts'] >= '2024-03-03T00:15Z' && ts > 5 && ts < Time.at(1709424901)", "1"),
        ("time.start_with?('2024') && time > '2024'", "1"),
        ("at < '2024-03-03 00:20'", "0"),
    ] {
        parse(&["-f", "json", "--count", "--where", condition], lines[0]).ends(0, &[count]);
    }
}

#[test]
fn a_declared_time_becomes_a_timestamp() {
    let lines = [r#"{"at":"3.3.24","m":{"t":1709460000}}"#, r#"{"at":"never"}"#];
    ask("json", "--time|at:%d.%m.%y|--drop|m", &lines)
        .ends(0, &[r#"{"at":"2024-03-03T00:00:00"}"#, r#"{"at":"never"}"#]);
    ask("json", "--time|m.t|--drop|at", &lines).ends(0, &[r#"{"m":{"t":"2024-03-03T10:00:00Z"}}"#, "{}"]);
    let rows = [r#"{"t":"2024-03-03T10:00:01+01:00"}"#, r#"{"t":"soon"}"#];
    parse(&["--grok", "^%{GREEDYDATA:t:time}"], "03/Mar/2024:10:00:01 +0100\nsoon").ends(0, &rows);
}

#[test]
fn levels_have_the_scale_of_their_format() {
    let count = |format, level: &str, lines: &[&str], count| {
        _ = ask(format, &format!("--count|--level|{level}"), lines).ends(0, &[count])
    };
    count("json", "warn", &[r#"{"level":"INFO"}"#, r#"{"lvl":"Warning"}"#, r#"{"level":50}"#, r#"{"level":30}"#], "2");
    count("syslog", "error", &["<11>Mar  3 10:00:01 gw a: x", "<12>Mar  3 10:00:01 gw a: x"], "1");
    count("cef", "error", &["CEF:0|A|B|1|7|N|2|", "CEF:0|A|B|1|7|N|7|", "CEF:0|A|B|1|7|N|High|"], "2");
    ask("json", "--count|--level|info", &["{}"]).ends(0, &["0"]).says("1 row had no known level");
}

#[test]
fn expressions_have_regexes_networks_and_keys() {
    let line = r#"{"s":"a1 B22","n":503,"ip":"::ffff:10.1.2.3","m":{"size":9},"t":"x"}"#;
    for (expression, value) in [
        (
            r"[s =~ /b\d+/i, s !~ /^a/, /2$/ =~ s, n =~ /^5/, nil =~ /x?/, s.match?(/\//)]",
            "[true,false,true,true,false,false]",
        ),
        (
            r"[s.sub(/\d/, '#'), s.gsub(/(?<l>\w)(\d+)/, '\\2\\k<l>'), s.gsub(/\d+/) { |d| d.size }]",
            r#"["a# B22","1a 22B","a1 B2"]"#,
        ),
        (r"[s.split(/\d+ ?/), s.split(/( )/), s.split(//, 3)]", r#"[["a","B"],["a1"," ","B22"],["a","1"," B22"]]"#),
        ("[ip, s, n].map { |it| it.in_network?('192.0.2.0/24', '10.0.0.0/8') }", "[true,false,false]"),
        ("['2001:db8::1'.in_network?('2001:db8::/32'), '10.0.0.1'.in_network?('10.0.0.0/32')]", "[true,false]"),
        ("[m.size, s.size, t.size.size, t.l, n['k']]", "[9,6,null,null,null]"),
        ("[n, 503.0, '503', 1].map { |it| [0, 2, 3, 4, 5, 6, 'a', 503].include?(it) }", "[true,true,false,false]"),
    ] {
        parse(&["-f", "json", "--set", &format!("v={expression}"), "--fields", "v"], line)
            .ends(0, &[&format!("{{\"v\":{value}}}")]);
    }
    parse(&["-e", r"$.*:s -> s.gsub(/\d/, '')"], "a1b").ends(0, &[r#"{"value":"ab"}"#]);
    ask("json", "--where|s =~ /(/", &[line]).ends(2, &[]).says("1:6");
    ask("json", "--where|ip.in_network?('10/8')", &[line]).ends(2, &[]).says("such as '10.0.0.0/8'");
}

#[test]
fn fields_are_set_and_dropped() {
    let line = r#"{"a":1,"u":{"key":"k","id":2},"z":0}"#;
    ask("json", "--set|a=a+1|--set|b=a*self.size|--drop|u.key,z", &[line]).ends(0, &[r#"{"a":2,"u":{"id":2},"b":6}"#]);
    ask("json", "--flatten|--drop|u", &[line]).ends(0, &[r#"{"a":1,"z":0}"#]);
    ask("json", "--fields|u,z|--drop|u.key,z", &[line]).ends(0, &[r#"{"u":{"id":2}}"#]);
    let origin = r#"{"_file":"own","_line":2,"_format":"logfmt","_raw":"_file=own"}"#;
    ask("logfmt", "--fields|_file,_line,_format,_raw", &["", "_file=own"]).ends(0, &[origin]);
}

#[test]
fn a_name_that_no_record_had_gets_a_warning() {
    let lines = [r#"{"level":"x","http":{"status":1},"msg":"user=pat"}"#];
    ask("json", "--count|--where|levle == 'x'", &lines).ends(0, &["0"]).says("`levle`; did you mean `level`?");
    ask("json", "--count|--where|http.stauts == 1", &lines).ends(0, &["0"]).says("did you mean `http.status`?");
    ask("json", "--count|--in|msg|-f|pairs|--by|usre", &lines).ends(0, &["1"]).says("did you mean `user`?");
    ask("json", "--count|--where|http.status == 1 && msg.size > 1", &lines).ends(0, &["1"]).is_quiet();
}

#[test]
fn groups_are_summed_up() {
    let lines = ["k=b n=1", "k=a n=9", "k=a n=0.5", "k=a n=x", "n=4", "k==1", "\""];
    let rows = [
        "k,count,sum_n,min_n,avg_n,distinct_n,p50_n",
        "a,3,9.5,0.5,4.75,3,0.5",
        "'=1,1,,,,0,",
        "b,1,1,1,1.0,1,1.0",
        ",1,4,4,4.0,1,4.0",
    ];
    let ran = ask("logfmt", "--by|k|--agg|count,sum(n),min(n),avg(n),distinct(n),p50(n)|--to|csv", &lines);
    ran.ends(0, &rows).says("`sum_n` leaves out 1 value that is no number").says("1 of 7 records did not match");
    ask("logfmt", "--by|k|--agg|max(n)|--sort|-max_n|--limit|2|--fields|k", &lines)
        .ends(0, &[r#"{"k":"a"}"#, r#"{"k":null}"#]);
    ask("logfmt", "--by|k.size", &lines[..2]).ends(0, &[r#"{"k.size":1,"count":2}"#]);
    ask("logfmt", "--agg|count,sum(n)|--where|n == ''", &lines[..2]).ends(0, &[r#"{"count":0,"sum_n":null}"#]);
    ask("json", "--by|s", &[r#"{"s":200}"#, r#"{"s":"200"}"#, r#"{"s":[1]}"#])
        .ends(0, &[r#"{"s":200,"count":2}"#, r#"{"s":[1],"count":1}"#]);
}

#[test]
fn percentiles_are_within_one_in_a_hundred() {
    let mut values = Vec::from_iter((1..=5000_u32).map(|it| f64::from(it * 7919 % 5003).powi(3) / 1e4 - 100.0));
    let input = String::from_iter(values.iter().map(|value| format!("n={value}\n")));
    values.sort_by(f64::total_cmp);
    let ran = parse(&["-f", "logfmt", "--agg", "p0(n),p1(n),p50(n),p99.9(n),p100(n)", "--to", "csv"], input);
    let got = Vec::from_iter(ran.stdout.lines().last().unwrap().split(',').map(|it| it.parse::<f64>().unwrap()));
    assert_eq!(got.len(), 5);
    for (got, rank) in got.into_iter().zip([0, 49, 2499, 4994, 4999]) {
        assert!((got / values[rank] - 1.0).abs() < 0.01, "{got} for {}", values[rank]);
    }
}

#[test]
fn intervals_follow_the_clocks_of_the_zone() {
    let lines = ["ts=2024-10-27T00:30:00Z", "ts=2024-10-27T01:30:00Z", "ts=2024-10-27T22:59:00Z"];
    let hours =
        ["time,count", "2024-10-27T02:00:00+02:00,1", "2024-10-27T02:00:00+01:00,1", "2024-10-27T23:00:00+01:00,1"];
    ask("logfmt", "--every|1h|--tz|Europe/Prague|--to|csv", &lines).ends(0, &hours);
    ask("logfmt", "--every|1d|--tz|Europe/Prague|--to|csv", &lines)
        .ends(0, &["time,count", "2024-10-27T00:00:00+02:00,3"]);
    ask("logfmt", "--every|1w|--to|csv", &["a=1", "ts=2024-10-27T00:30:00"])
        .ends(0, &["time,count", "2024-10-21T00:00:00,1", ",1"]);
}

#[test]
fn too_many_groups_or_sorted_rows_are_refused() {
    let input = String::from_iter((0..20_000).map(|number| format!("n={number}\n")));
    let run = |options: &[&str]| parse(&[&["-f", "logfmt", "--max-memory", "1M"], options].concat(), &input);
    run(&["--by", "n"]).ends(2, &[]).says("groups take more than").says("--max-memory");
    run(&["--sort", "n"]).ends(2, &[]).says("sorted rows take more than");
    run(&["--sort", "-n", "--limit", "1"]).ends(0, &[r#"{"n":"19999"}"#]);
}

#[test]
fn a_wrong_setting_shows_a_right_one() {
    for (options, words) in [
        ("--since|yesterday", "such as 2024-03-03"),
        ("--every|5", "such as 30s"),
        ("--every|0s", "is no span"),
        ("--agg|mean(bytes)", "avg(f)"),
        ("--agg|p101(bytes)", "p95(f)"),
        ("--agg|sum(byts)", "did you mean `bytes`?"),
        ("--by|stauts", "did you mean `status`?"),
        ("--by|path,path", "two columns named `path`"),
        ("--by|path|--sort|bytes", "the fields are path, count"),
        ("--drop|agnet", "did you mean `agent`?"),
        ("--level|loud", "warn, error"),
        ("--time|time:%J", "a layout is like"),
        ("--set|a==1", "sets no name"),
        ("--set|a=pth", "did you mean `path`?"),
        ("--to|raw|--drop|user", "whole records"),
    ] {
        ask("access", options, &[ACCESS_LINE]).ends(2, &[]).says(words);
    }
}

#[test]
fn raw_output_is_the_records_as_they_were_read() {
    let log =
        "2024-03-03 10:00:02,000 ERROR [main] a.B: lost\r\n\tat a.B\r\n2024-03-03 10:00:01,000 INFO [main] a.B: up";
    let lines = Vec::from_iter(log.split_inclusive('\n'));
    assert_eq!(parse(&["-f", "java", "--level", "error", "--to", "raw"], log).stdout, lines[..2].concat());
    assert_eq!(
        parse(&["-f", "java", "--sort", "time", "--to", "raw"], log).stdout,
        [lines[2], "\n", lines[0], lines[1]].concat()
    );
}

#[test]
fn pretty_output_leads_with_what_people_read_first() {
    let lines = [
        r#"{"id":7,"msg":"lost\n\tat \u001b[2J","level":50,"time":1709460000000,"app":"web","s":"a\nb","e":null}"#,
        "?",
    ];
    let shown = ["2024-03-03T10:00:00.000Z ERROR web lost id=7", "    \tat \\u{1b}[2J", "    s=a", "    b", "?"];
    ask("json", "--to|pretty", &lines).ends(0, &shown);
}

#[test]
fn the_shortcut_for_a_second_stage_gives_the_rows_of_the_general_writer() {
    let long = format!(r#"{{"{0}":"{0}","time":{{"time":[]}}}}"#, "x".repeat(5000));
    let messages = [
        r#"{"a":1,"time":2,"stream":"é"}"#,
        r#"{"time":1,"message_time":2}"#,
        r#"{"\u0074ime":1}"#,
        r#"{"a":1,"a":2}"#,
        "{}",
        "no",
        &long,
    ];
    let in_cri = messages.map(|message| format!("2024-03-03T10:00:01Z stdout F {message}"));
    let in_json = messages.map(|message| serde_json::json!({"time": 0, "message": message}).to_string());
    for (format, lines) in [("cri", in_cri), ("json", in_json)] {
        let lines = lines.each_ref().map(String::as_str);
        let ran = ask(format, "--in|message|-f|json", &lines);
        assert!(ran.stdout.contains(r#""a":1,"message_time":2,"#), "{ran:?}");
        assert_eq!(ran, ask(format, "--in|message|-f|json|--limit|100", &lines));
    }
}
