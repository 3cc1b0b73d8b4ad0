//! Archives, trees and tails: which lines of which files are read.

use std::fs;
use std::io::{Cursor, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use crate::driver::{Ran, Sandbox};

const ORIGIN: [&str; 8] = ["-f", "logfmt", "--fields", "_file,_line,n", "--to", "csv", "--unmatched", "skip"];
const HEADER: &str = "_file,_line,n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Names are stored as they are, however they would escape a directory.
fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, content) in files {
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_size(content.len() as u64);
        header.set_cksum();
        builder.append(&header, *content).unwrap();
    }
    builder.into_inner().unwrap()
}

fn zip(method: CompressionMethod, files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        writer.start_file(*name, SimpleFileOptions::default().compression_method(method)).unwrap();
        writer.write_all(content).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn read(archive: &[u8], options: &[&str]) -> Ran {
    Sandbox::new().with("b", archive).run(&[&["parse", "b"], &ORIGIN[..], options].concat())
}

fn find(bytes: &[u8], part: &[u8]) -> usize {
    bytes.windows(part.len()).position(|it| it == part).unwrap()
}

#[test]
fn an_archive_is_read_as_a_tree() {
    let (old, inner) = (gzip(b"n=1\n"), zip(CompressionMethod::DEFLATE, &[("c.log", b"\nn=4")]));
    let files: [(&str, &[u8]); 5] = [
        ("x/in.zip", &inner),
        ("./a.log", b"n=2\nn=3\n"),
        ("x/._in.zip", b"\0\x05"),
        ("a.log.1.gz", &old),
        ("empty", b""),
    ];
    let rows = [HEADER, "b/a.log.1.gz,1,1", "b/a.log,1,2", "b/a.log,2,3", "b/x/in.zip/c.log,2,4"];
    for archive in [
        tar(&files),
        gzip(&tar(&files)),
        zip(CompressionMethod::STORE, &files),
        zip(CompressionMethod::DEFLATE, &files),
    ] {
        read(&archive, &[]).ends(0, &rows).is_quiet();
        let piped = rows.map(|row| row.replace("b/", "<stdin>/"));
        Sandbox::new().parse(&ORIGIN, &archive).ends(0, &piped.each_ref().map(String::as_str));
    }
}

#[test]
fn a_name_is_only_text() {
    let sandbox =
        Sandbox::new().with("b", gzip(&tar(&[("../../out.log", b"n=1\n"), ("/=e\x1b[2J", b"\x01\x02\x03\x04")])));
    let ran = sandbox.run(&[&["parse", "b"], &ORIGIN[..]].concat());
    ran.ends(2, &[HEADER, "b/../../out.log,1,1"]).says("it is binary");
    assert!(!ran.stderr.contains('\x1b') && fs::read_dir(sandbox.path("")).unwrap().count() == 1, "{ran:?}");
}

#[test]
fn a_bad_member_is_named_and_the_rest_is_read() {
    let files: [(&str, &[u8]); 3] = [("a", b"n=1\n"), ("b", b"n=2\n"), ("c", b"n=3\n")];
    let mut header = tar(&files);
    header[1024 + 130] ^= 1;
    read(&header, &[]).ends(2, &[HEADER, "b/a,1,1", "b/c,1,3"]).says("damaged or cut short, at byte 1024");
    read(&tar(&files)[..1024 + 512 + 2], &[]).ends(2, &[HEADER, "b/a,1,1"]).says("b/b: the archive is cut short");

    let stored = zip(CompressionMethod::STORE, &files);
    let (mut content, mut encrypted) = (stored.clone(), stored.clone());
    content[find(&stored, b"n=2") + 2] = b'9';
    read(&content, &["--where", "n != '9'"]).ends(2, &[HEADER, "b/a,1,1", "b/c,1,3"]).says("checksum is wrong");
    encrypted[find(&stored, b"PK\x01\x02") + 8] |= 1;
    read(&encrypted, &[]).ends(2, &[HEADER, "b/b,1,2", "b/c,1,3"]).says("b/a: it is encrypted");
    read(&stored[..60], &[]).ends(2, &[HEADER]).says("the zip archive is damaged");
    read(&zip(CompressionMethod::STORE, &[]), &[]).ends(2, &[HEADER]).says("has no files");

    let sandbox = Sandbox::new().with("b", tar(&[("README", b"Read me first.\n"), ("a", b"{\"n\":1}\n")]));
    sandbox.run(&["parse", "b", "-o", "rows"]).ends(2, &[]).says("b/README is in no bundled format");
    assert!(!sandbox.path("rows").exists());
    sandbox.run(&["parse", "b", "-o", "rows", "--keep-partial"]).ends(2, &[]);
    assert_eq!(fs::read_to_string(sandbox.path("rows")).unwrap(), "{\"n\":1}\n");
    sandbox.run(&["explain", "b:1"]).ends(2, &[]).says("it is a tar archive");
}

#[test]
fn deep_and_swollen_archives_are_refused() {
    let nested = |depth| (0..depth).fold(b"n=1\n".to_vec(), |inner, _| tar(&[("t", &inner)]));
    read(&nested(4), &[]).ends(0, &[HEADER, "b/t/t/t/t,1,1"]);
    read(&nested(5), &[]).ends(2, &[HEADER]).says("inside 4 others");
    let swollen = [gzip(&tar(&[("a", b"n=1\n")])), gzip(&vec![0; 1 << 20]).repeat(400)].concat();
    read(&swollen, &[]).ends(2, &[HEADER]).says("unpacks to over 200 times its size");
}

#[test]
fn members_are_merged() {
    let archive = gzip(&tar(&[("a", b"ts=1709460001 n=1\nts=1709460003 n=3\n"), ("b", b"ts=1709460002 n=2\n")]));
    read(&archive, &["--merge"]).ends(0, &[HEADER, "b/a,1,1", "b/b,1,2", "b/a,2,3"]);
}

#[test]
fn subdirectories_are_read_or_named() {
    let sandbox = Sandbox::new();
    ["d/web", "d/.git"].iter().for_each(|name| fs::create_dir_all(sandbox.path(name)).unwrap());
    let sandbox = sandbox.with("d/z", "n=1\n").with("d/web/a", "n=2\n").with("d/.git/a", "n=3\n");
    #[cfg(unix)]
    std::os::unix::fs::symlink("..", sandbox.path("d/web/up")).unwrap();
    sandbox.run(&[&["parse", "-R", "d"], &ORIGIN[..]].concat()).ends(0, &[HEADER, "d/z,1,1", "d/web/a,1,2"]).is_quiet();
    sandbox.run(&[&["parse", "d"], &ORIGIN[..]].concat()).ends(0, &[HEADER, "d/z,1,1"]).says("--recursive: web\n");
}

#[test]
fn a_tail_is_the_same_however_the_file_is_saved() {
    let text = String::from_iter((1..=20_000).map(|number| format!("n={number}\n")));
    let utf16 = Vec::from_iter(format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    let plain =
        [text.trim_end().to_owned(), text.replace('\n', "\r\n"), text.replace('\n', "\r")].map(String::into_bytes);
    for file in plain.into_iter().chain([gzip(text.as_bytes()), utf16, text.into_bytes()]) {
        read(&file, &["--tail", "2"]).ends(0, &[HEADER, "b,19999,19999", "b,20000,20000"]);
        read(&file, &["--tail", "0"]).ends(0, &[HEADER]);
        read(&file, &["--tail", "15000", "--limit", "1"]).ends(0, &[HEADER, "b,5001,5001"]);
        read(&file, &["--tail", "30000", "--limit", "1"]).ends(0, &[HEADER, "b,1,1"]);
    }
    let sandbox = Sandbox::new().with("a", "n=1\nn=2\n\"\n");
    sandbox.run(&["parse", "-f", "logfmt", "a", "--tail", "2", "--count"]).ends(0, &["1"]).says("a (tail of 2):2:");
}

#[test]
fn find_and_replace_read_compressed_files() {
    let sandbox = Sandbox::new().with("a", gzip(b"an ERROR 7\n"));
    sandbox.run(&["find", "--regex", r"\d", "a"]).ends(0, &["7"]);
    sandbox.run(&["replace", "--regex", r"\d", "-t", "N", "a"]).ends(0, &["an ERROR N"]);
}
