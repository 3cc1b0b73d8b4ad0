//! `ame completions` and `ame man`: what shells and `man` read, made from the same definitions as `--help`.

use std::fs;
use std::path::PathBuf;

use clap::{Args, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use crate::status::{Failure, Status};
use crate::{Ame, console};

const COMPLETIONS_HELP: &str = "\
Examples:
  ame completions bash > ~/.local/share/bash-completion/completions/ame
  ame completions zsh > ~/.zfunc/_ame
  ame completions fish > ~/.config/fish/completions/ame.fish";

const MAN_HELP: &str = "\
Examples:
  ame man parse | man -l -
  ame man --directory ~/.local/share/man/man1";

#[derive(Args)]
#[command(after_help = COMPLETIONS_HELP)]
pub(crate) struct Completions {
    /// The shell to write them for
    shell: Shell,
}

#[derive(Args)]
#[command(after_help = MAN_HELP)]
pub(crate) struct Manual {
    /// The command whose page to print; without one, the page of `ame` itself
    command: Option<String>,

    /// Write every page into this directory instead, as ame.1, ame-parse.1 and so on
    #[arg(long, value_name = "DIR", conflicts_with = "command")]
    directory: Option<PathBuf>,
}

impl Completions {
    pub(crate) fn run(self) -> Result<Status, Failure> {
        // The generators panic if they cannot write, so they write to memory.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Ame::command(), "ame", &mut script);
        console::result(&String::from_utf8_lossy(&script)).map(|()| Status::Done)
    }
}

impl Manual {
    pub(crate) fn run(self) -> Result<Status, Failure> {
        let mut ame = Ame::command().disable_help_subcommand(true);
        if let Some(directory) = self.directory {
            let written = fs::create_dir_all(&directory).and_then(|()| clap_mangen::generate_to(ame, &directory));
            written.map_err(|error| Failure::new(format_args!("cannot write to {}: {error}", directory.display())))?;
            return Ok(Status::Done);
        }
        ame.build();
        let command = match &self.command {
            None => &ame,
            Some(name) => ame.find_subcommand(name).ok_or_else(|| {
                Failure::with_help(format_args!("there is no command `{name}`"), "`ame --help` lists the commands")
            })?,
        };
        let mut page = Vec::new();
        Man::new(command.clone()).render(&mut page).map_err(Failure::Output)?;
        console::result(&String::from_utf8_lossy(&page)).map(|()| Status::Done)
    }
}
