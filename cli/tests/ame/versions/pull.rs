//! Repositories on disk, the cache and the lock file.

use std::fs;

use amethyst::internals::compiler::{NoFiles, Unit};

use super::{APP, LOCK, MINE, Project, ROW, utf16};
use crate::driver::ACCESS_LINE;

const PARSE: &str = "parse -g g.ame log";

#[test]
fn a_pulled_grammar_loads_without_its_repository() {
    let project = Project::new();
    project.offline(PARSE).ends(2, &[]).says("g.ame:1:6").says("run `ame pull g.ame --repository DIRECTORY_OR_URL`");
    project.offline("pull g.ame --repository repo").ends(0, &[]).says("pulled app:1");
    assert_eq!(project.read("ame.lock"), LOCK);
    project.offline(PARSE).ends(0, &[ROW]).is_quiet();
    project.run("pull app:1").ends(0, &[]).is_quiet();
    project.offline("pull").ends(0, &[]).is_quiet();
}

#[test]
fn loading_reads_a_directory_and_writes_nothing() {
    let project = Project::new();
    project.run(PARSE).ends(0, &[ROW]);
    project.run("check -q g.ame").ends(0, &[]).says("`app:1` is in no lock file").says("run `ame pull g.ame`");
    assert!(!project.has("cache") && !project.has("ame.lock"));
}

#[test]
fn a_fresh_clone_pulls_what_a_lock_file_of_format_1_lists() {
    let windows = format!("\u{FEFF}{}", LOCK.trim_end().replace('\n', "\r\n"));
    for saved in [LOCK.into(), windows.into_bytes(), utf16(LOCK)] {
        let project = Project::new();
        project.run("pull").ends(2, &[]).says("there is no ame.lock");
        project.write("ame.lock", &saved).write("deep/er/g.ame", MINE).run("pull").ends(0, &[]).says("pulled app:1");
        project.offline("parse -g deep/er/g.ame log").ends(0, &[ROW]);
        assert_eq!(fs::read(project.0.path("ame.lock")).unwrap(), saved);
    }
}

#[test]
fn a_bad_lock_file_is_refused_and_kept() {
    let other = format!("{LOCK}app:1 sha256:{}\n", "0".repeat(64));
    for (lock, words) in [
        ("format 2\nanything", "ame.lock:1: this lock file has format 2, and needs a newer Amethyst"),
        ("app:1", "ame.lock:1: expected `format 1`"),
        ("format 1\n<<<<<<< HEAD", "ame.lock:2: expected `name:version sha256:`"),
        (&other, "ame.lock:4: `app:1` is already locked with other content"),
    ] {
        let project = Project::new();
        project.write("ame.lock", lock).run(PARSE).ends(2, &[]).says(words);
        project.run("pull app:1").ends(2, &[]).says(words);
        assert_eq!(project.read("ame.lock"), lock);
    }
}

#[test]
fn other_content_is_refused_in_the_repository_and_in_the_cache() {
    let (project, changed) = (Project::new(), APP.replace("int", "float"));
    project.write("ame.lock", LOCK).write("repo/app/1.ame", &changed);
    project.run(PARSE).ends(2, &[]).says("`app:1` has changed in the repository");
    project.write("repo/app/1.ame", utf16(&APP.replace('\n', "\r\n"))).run("pull").ends(0, &[]);
    project.write("repo/app/1.ame", &changed).run("pull").ends(2, &[]).says("has changed in the repository");
    project.run(PARSE).ends(0, &[ROW]);

    fs::write(project.cached(), changed).unwrap();
    project.write("repo/app/1.ame", APP).run(PARSE).ends(2, &[]).says("has been altered");
    project.offline("pull").ends(2, &[]).says("has been altered");
    project.run("pull").ends(0, &[]).says("had been altered, and is replaced");
    project.offline(PARSE).ends(0, &[ROW]);
    assert_eq!(project.read("ame.lock"), LOCK);
}

#[test]
fn pulls_are_followed_through_imports_and_cycles_up_to_a_limit() {
    let project = Project::new();
    project.write("repo/z/1.ame", "pull 'app:1' pull 'b:1'").write("repo/b/1.ame", "pull 'z:1' pull 'json:1'");
    project.write("lib.ame", "pull 'z:1'").write("g.ame", "import 'lib.ame' amethyst Mine < App { }");
    project.run("pull g.ame").ends(0, &[]);
    assert_eq!(project.locked(), ["app:1", "b:1", "z:1"]);
    project.offline(PARSE).ends(0, &[ROW]);

    for number in 0..100 {
        project.write(&format!("repo/n{number}/1.ame"), format!("pull 'n{}:1'", number + 1));
    }
    project.write("repo/n100/1.ame", "").run("pull n0:1").ends(2, &[]).says("at most 100");
    assert_eq!(project.locked().len(), 3);
    project.run("pull n1:1").ends(0, &[]);
}

#[test]
fn what_is_no_grammar_of_its_own_is_not_locked() {
    for (content, words) in [
        (b"import '../../g.ame'".to_vec(), "a pulled grammar cannot import a file"),
        (b"<html>Sign in</html>".to_vec(), "<app:1>:1:1"),
        (b"# \xE9\n".to_vec(), "line 1 is not UTF-8"),
        (b"pull 'gone:1'".to_vec(), "cannot pull `gone:1`"),
        (vec![b' '; (4 << 20) + 1], "the limit for a version is 4 MiB"),
    ] {
        let project = Project::new();
        project.write("repo/app/1.ame", content).run("pull app:1").ends(2, &[]).says(words);
        assert!(!project.has("cache") && !project.has("ame.lock"));
    }
}

#[test]
fn no_name_reaches_outside_the_repository() {
    let project = Project::new();
    for name in
        ["..:g", "app:../../g", "/app:1", "a/b:1", "a\\b:1", "app:1?x", "app:%2e", "App:1", ":1", "app:", "a.:1"]
    {
        project.run(&format!("pull {name}")).ends(2, &[]).says("a letter or a digit first");
    }
    project.write("g.ame", "pull '../repo/app:1'").run(PARSE).ends(2, &[]).says("a letter or a digit first");
    #[cfg(unix)]
    {
        let link = |target, name| std::os::unix::fs::symlink(target, project.0.path(name)).unwrap();
        project.write("elsewhere/1.ame", APP);
        link("../elsewhere", "repo/out");
        link("../../elsewhere/1.ame", "repo/app/2.ame");
        link("1.ame", "repo/app/3.ame");
        project.run("pull out:1").ends(2, &[]).says("leads outside the repository");
        project.run("pull app:2").ends(2, &[]).says("leads outside the repository");
        project.run("pull app:3").ends(0, &[]);

        let cached = project.cached();
        fs::remove_file(&cached).unwrap();
        std::os::unix::fs::symlink(project.0.path("log"), cached).unwrap();
        project.run("pull").ends(0, &[]).says("is replaced");
        assert_eq!(project.read("log"), "192.0.2.1 7\n");
    }
}

#[test]
fn a_bundled_format_needs_nothing_and_gives_way_to_a_locked_name() {
    let project = Project::new();
    project
        .write("g.ame", "pull 'access:1' amethyst Mine < Access { start = client:who .* }")
        .write("log", ACCESS_LINE);
    project.offline("pull g.ame").ends(0, &[]).is_quiet();
    project.offline(PARSE).ends(0, &[r#"{"who":"192.0.2.1"}"#]);
    assert!(!project.has("ame.lock"));

    project.write("ame.lock", LOCK.replace("app:", "access:")).write("repo/access/1.ame", APP);
    project.write("g.ame", MINE.replace("app:", "access:")).write("log", "192.0.2.1 7").run(PARSE).ends(0, &[ROW]);
}

#[test]
fn version_1_of_each_bundled_format_keeps_its_rules() {
    for line in include_str!("../../fixtures/bundled-rules.txt").lines().filter(|line| !line.starts_with('#')) {
        let (package, rules) = line.split_once(' ').unwrap();
        let (grammar, rules) = rules.split_once(' ').unwrap();
        let unit = Unit::grammar("", &format!("pull '{package}' amethyst Heir < {grammar} {{ }}"), None, &mut NoFiles)
            .unwrap();
        for rule in rules.split(' ') {
            assert!(unit.describe(Some(rule)).is_ok(), "{package} has lost `{rule}`");
        }
    }
}
