//! `ame migrate`: a grammar file, moved to a later version of what it pulls.

use std::path::PathBuf;

use amethyst::internals::Survey;
use amethyst::internals::compiler::Package;
use amethyst::internals::packages::{Migration, Refusal, migrate};
use clap::Args;
use similar::TextDiff;

use super::pull::repository::Repository;
use super::pull::{Stop, save};
use crate::console;
use crate::output::Output;
use crate::status::{Failure, Status};

const AFTER_HELP: &str = "Examples:
  ame migrate invoices.ame billing:3 --dry-run
  ame migrate invoices.ame billing:3

It does not use the network. With a repository behind HTTPS, run this first:
  ame pull invoices.ame billing:3

Exit status: 0 done, 2 an error, or something that must be done by hand.";

#[derive(Args)]
#[command(after_help = AFTER_HELP)]
pub(crate) struct Migrate {
    /// The grammar file to change
    file: PathBuf,

    /// The version that it is to pull
    #[arg(value_name = "NAME:VERSION")]
    target: Package,

    /// Print the changes as a unified diff, and write nothing
    #[arg(long)]
    dry_run: bool,

    #[command(flatten)]
    repository: Repository,
}

impl Migrate {
    pub(crate) fn run(self) -> Result<Status, Failure> {
        Ok(self.migrate().unwrap_or_else(Stop::report))
    }

    fn migrate(&self) -> Result<Status, Stop> {
        let (name, target) = (self.file.display().to_string(), &self.target);
        if self.file.exists() && !self.file.is_file() {
            return Err(Failure::new(format!("cannot migrate {name}: it is not a regular file")).into());
        }
        let mut store = self.repository.open(Some(&self.file), std::slice::from_ref(target))?;
        let Migration { before, after, bytes, unit, options } = match migrate(&self.file, target, &mut store) {
            Ok(migration) => migration,
            Err(Refusal::Error(error)) => return Err(error.into()),
            Err(Refusal::Obstacles(obstacles)) => {
                obstacles.iter().for_each(|obstacle| console::remark(&(console::one_line(obstacle) + "\n")));
                return Err(
                    Failure::new(format!("{name} is left as it was: the lines above need changing by hand")).into()
                );
            }
        };
        let errors = Survey::of_unit(&unit, &options).map_or_else(|error| vec![error], |survey| survey.errors);
        if !errors.is_empty() {
            errors.iter().for_each(|error| console::diagnostic(|colour| error.render(None, colour)));
            return Err(Failure::new(format!("{name} is left as it was: with `{target}` it would not compile")).into());
        }
        if self.dry_run {
            let mut output = Output::new();
            output.write(
                TextDiff::from_lines(&before, &after).unified_diff().header(&name, &name).to_string().as_bytes(),
            )?;
            output.flush()?;
        } else if before == after {
            save::save(&store)?;
            console::remark(&format!("{name} already pulls {target}\n"));
        } else {
            // The lock file only gains entries, so the old text still loads if the last step fails.
            let replacement = save::replacement(&self.file, &bytes)?;
            save::save(&store)?;
            replacement.finish(true)?;
            console::remark(&format!("migrated {name} to {target}\n"));
        }
        Ok(Status::Done)
    }
}
