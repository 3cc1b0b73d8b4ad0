//! `--help`, completions and man pages.

use crate::driver::Sandbox;

fn commands(sandbox: &Sandbox) -> Vec<String> {
    let help = sandbox.run(&["--help"]).stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next());
    names.filter(|name| !["", "help"].contains(name)).map(String::from).collect()
}

#[test]
fn every_command_has_a_man_page() {
    let sandbox = Sandbox::new();
    sandbox.run(&["man", "--directory", "man1"]).ends(0, &[]);
    let commands = commands(&sandbox);
    assert!(commands.iter().any(|name| name == "explain"), "{commands:?}");
    for name in commands {
        let page = sandbox.run(&["man", &name]).stdout;
        assert!(page.contains(&format!(".TH ame-{name} 1")), "{page}");
        assert_eq!(std::fs::read_to_string(sandbox.path(&format!("man1/ame-{name}.1"))).unwrap(), page);
    }
    assert!(sandbox.run(&["man"]).stdout.contains(".TH ame 1"));
    sandbox.run(&["man", "prase"]).ends(2, &[]).says("no command `prase`");
}

#[test]
fn each_shell_completes_commands_and_options() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let ran = sandbox.run(&["completions", shell]);
        assert!(ran.status == 0 && ran.stdout.contains("explain") && ran.stdout.contains("max-depth"), "{shell}");
    }
    sandbox.run(&["completions", "ksh"]).ends(2, &[]).says("bash");
}
