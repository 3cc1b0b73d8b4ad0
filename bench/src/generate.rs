//! Logs made from a seed, so that the benchmarks need no data.

use fastrand::Rng;

use crate::workload::{Task, Workload};

/// The lines of each generated log.
pub const LINES: usize = 10_000;

const WORDS: [&str; 24] = [
    "request", "worker", "cache", "session", "block", "queue", "the", "for", "of", "to", "closing", "opened",
    "retrying", "received", "timeout", "index", "shard", "lease", "is", "pending", "snapshot", "replica", "from", "on",
];
const USERS: [&str; 5] = ["root", "deploy", "backup", "www-data", "test"];
const AGENTS: [&str; 4] = [
    "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
    "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/126.0.0.0 Safari/537.36",
    "curl/8.5.0",
    r#"Feed reader (\"beta\"; +https://example.org/reader)"#,
];

pub(crate) fn pick(rng: &mut Rng, choices: &[&'static str]) -> &'static str {
    choices[rng.usize(..choices.len())]
}

pub(crate) fn words(rng: &mut Rng, most: usize, separator: &str) -> String {
    (0..rng.usize(1..=most)).map(|_| pick(rng, &WORDS)).collect::<Vec<_>>().join(separator)
}

pub(crate) fn address(rng: &mut Rng) -> String {
    format!("10.{}.{}.{}", rng.u8(..), rng.u8(..), rng.u8(1..))
}

/// A log of lines that are each given a time of day, which advances by a second now and then.
fn log(seed: u64, line: impl Fn(&mut Rng, &str) -> String) -> Vec<u8> {
    let (mut rng, mut second) = (Rng::with_seed(seed), 0);
    let lines = (0..LINES).map(|_| {
        second += u32::from(rng.u8(..3) == 0);
        line(&mut rng, &format!("{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60)) + "\n"
    });
    lines.collect::<String>().into_bytes()
}

/// An access log in the combined format.
pub fn access(seed: u64) -> Vec<u8> {
    log(seed, |rng, time| {
        let (client, method, path) = (address(rng), pick(rng, &["GET", "GET", "GET", "POST"]), words(rng, 7, "/"));
        let (status, bytes) = (pick(rng, &["200", "200", "200", "304", "404"]), rng.u32(..200_000));
        let referer = if rng.bool() { "-".into() } else { format!("https://example.org/{}", words(rng, 4, "/")) };
        let agent = pick(rng, &AGENTS);
        format!(
            r#"{client} - - [09/Mar/2024:{time} +0100] "{method} /{path} HTTP/1.1" {status} {bytes} "{referer}" "{agent}""#
        )
    })
}

pub(crate) fn syslog(seed: u64) -> Vec<u8> {
    log(seed, |rng, time| {
        let (host, pid) = (rng.u8(..20), rng.u32(300..60_000));
        let event = match rng.u8(..5) {
            0 => {
                let (user, from, port) = (pick(rng, &USERS), address(rng), rng.u16(1024..));
                format!("sshd[{pid}]: Failed password for {user} from {from} port {port} ssh2")
            }
            1 => format!("kernel: {}", words(rng, 12, " ")),
            _ => format!("{}[{pid}]: {}", pick(rng, &["cron", "systemd", "postfix/smtpd"]), words(rng, 16, " ")),
        };
        format!("Mar  9 {time} node{host} {event}")
    })
}

fn application(seed: u64) -> Vec<u8> {
    log(seed, |rng, time| {
        let (millis, level) = (rng.u16(..1000), pick(rng, &["INFO", "INFO", "INFO", "DEBUG", "WARN", "ERROR"]));
        let (thread, logger, message) = (words(rng, 3, "-"), words(rng, 4, "."), words(rng, 24, " "));
        format!("2024-03-09 {time},{millis:03} {level} [{thread}] org.example.{logger}: {message}")
    })
}

/// The workloads that run when no file is given.
pub fn workloads(seed: u64) -> Vec<Workload> {
    use Task::{Fields, Search};
    let (access, syslog, application) = (access(seed), syslog(seed), application(seed));
    let quoted = r#""((?:\\.|[^"\\])*)""#;
    let combined = format!(r#"^(\S+) (\S+) (\S+) \[(.*?)\] "([A-Z]+) (\S+) (\S+)" (\d+) (\S+) {quoted} {quoted}$"#);
    let (all, none) = (Some(LINES as u64), Some(0));
    let workloads = [
        (Fields, "access", &access, &*combined, all),
        (Fields, "syslog", &syslog, r"^(\w+ +\d+ [\d:]{8}) (\S+) ([^\[:]+)(?:\[(\d+)\])?: (.*)$", all),
        (Fields, "application", &application, r"^(\d{4}-\d\d-\d\d [\d:,]+) (\w+) \[(.*?)\] ([\w.]+): (.*)$", all),
        (Fields, "logins", &syslog, r"password for (\S+) from ([\d.]+) port (\d+)", None),
        (Fields, "wrong-format", &application, &combined, none),
        (Search, "literal", &syslog, "Failed password", None),
        (Search, "levels", &application, "WARN|ERROR|FATAL", None),
        (Search, "addresses", &syslog, r"\d+\.\d+\.\d+\.\d+", None),
        (Search, "words", &application, r"\b[a-z]+\b", None),
    ];
    let workloads = workloads.map(|(task, name, text, regex, matches)| Workload {
        task,
        name: name.into(),
        regex: regex.into(),
        text: text.clone(),
        matches,
        bytes: None,
    });
    workloads.into()
}
