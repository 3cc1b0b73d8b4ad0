//! Nothing that comes from an input can steer a terminal.

#![cfg(unix)]

use std::fs::File;
use std::io::Read;
use std::os::fd::FromRawFd;
use std::ptr::null_mut;

use serde_json::Value;

use crate::driver::Sandbox;

const REORDERING: &str = "\u{61C}\u{200E}\u{200F}\u{2028}\u{2029}\u{202A}\u{202B}\u{202C}\u{202D}\u{202E}\
                          \u{2066}\u{2067}\u{2068}\u{2069}";

/// All that a command shows when both of its outputs are a terminal.
fn shown(sandbox: &Sandbox, line: &str) -> String {
    let (mut screen, mut device) = (0, 0);
    let mut size = libc::winsize { ws_row: 24, ws_col: 2000, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: each pointer is to a live variable or may be null, and nothing else owns the new descriptors.
    let ends = unsafe {
        assert_eq!(libc::openpty(&raw mut screen, &raw mut device, null_mut(), null_mut(), &raw mut size), 0);
        [screen, device].map(|end| File::from_raw_fd(end))
    };
    // Unlike the originals, these are not inherited by the commands of other tests.
    let [mut screen, device] = ends.map(|end| end.try_clone().unwrap());
    let mut command = sandbox.command(&Vec::from_iter(line.split(' ')));
    let mut child = command.stdout(device.try_clone().unwrap()).stderr(device).spawn().unwrap();
    drop(command);
    let mut bytes = Vec::new();
    // Linux reports the end as an error.
    let _ = screen.read_to_end(&mut bytes);
    child.wait().unwrap();
    String::from_utf8(bytes).unwrap()
}

fn sandbox() -> Sandbox {
    let grammar = "amethyst G {\n  start = $.*:text -> text\n  loud = $.*:text -> puts(text)\n}\n";
    Sandbox::new().with("log", format!("mark{REORDERING}\u{9B}\n")).with("g.ame", grammar)
}

#[test]
fn every_output_escapes_what_reorders_or_controls() {
    let (sandbox, name) = (sandbox(), format!("mark{REORDERING}"));
    let formats = ["jsonl", "logfmt", "csv", "tsv", "table"].map(|to| format!("parse --regex (?<m>.+) log --to {to}"));
    let messages = [format!("parse -e int {name}"), format!("parse --{name}"), format!("parse --regex ({name}")];
    let others = [
        "parse -e int log",
        "parse -e int log --unmatched skip --rejects /dev/stderr",
        "parse -g g.ame -r loud log",
        "find --regex .+ log",
        "find --regex .+ log --json",
        "replace --regex x --with y log",
        "run g.ame log",
        "run g.ame -r loud log",
        "explain -e int log:1",
        "highlight -g g.ame log",
        "highlight -g g.ame log --html",
    ];
    for line in formats.iter().chain(&messages).map(String::as_str).chain(others) {
        let text = shown(&sandbox, line);
        assert!(text.contains("mark") && text.contains("200f"), "{line}: {text:?}");
        assert!(!text.contains(|it| REORDERING.contains(it) || it == '\u{9B}'), "{line}: {text:?}");
    }
}

#[test]
fn json_has_the_same_value_on_a_terminal_and_a_pipe_keeps_the_bytes() {
    let sandbox = sandbox();
    let piped = |line: &str| sandbox.run(&Vec::from_iter(line.split(' '))).stdout;
    for line in ["parse --regex (?<m>.+) log", "find --regex .+ log --json", "run g.ame log"] {
        let [ours, theirs] = [shown(&sandbox, line), piped(line)].map(|it| serde_json::from_str::<Value>(&it).unwrap());
        assert_eq!(ours, theirs);
        assert!(piped(line).contains(REORDERING), "{line}");
    }
    for line in ["parse --regex (?<m>.+) log --to csv", "find --regex .+ log", "highlight -g g.ame log --html"] {
        assert!(piped(line).contains(REORDERING), "{line}");
    }
}

#[test]
fn the_outputs_for_people_have_bars_and_no_escapes_from_the_input() {
    let sandbox = Sandbox::new().with("log", "level=warn k=a\nlevel=warn k=a\nlevel=info k=\x1b\u{202E}\n");
    let table = shown(&sandbox, "parse -f logfmt log --by k --to table");
    assert!(
        table.contains(&format!("2  {}\r", "█".repeat(30))) && table.contains(&format!("1  {}\r", "█".repeat(15))),
        "{table}"
    );
    for text in [table, shown(&sandbox, "parse -f logfmt log --to raw")] {
        assert!(!text.contains(['\x1b', '\u{202E}']), "{text:?}");
    }
    assert!(!shown(&sandbox, "parse -f logfmt log --to pretty").contains('\u{202E}'));
}
