//! The option `--repository`, and the store of versions that a command works with.

use std::env;
use std::path::{Path, PathBuf};

use amethyst::internals::compiler::{LoadError, Package};
use amethyst::internals::packages::Store;
use clap::Args;

use super::Stop;
use crate::status::Failure;

#[derive(Args)]
pub(crate) struct Repository {
    /// Where versions are published [default: $AME_REPOSITORY]
    #[arg(long, value_name = "DIRECTORY_OR_URL")]
    repository: Option<PathBuf>,
}

impl Repository {
    fn place(&self) -> Option<PathBuf> {
        self.repository.clone().or_else(|| env::var_os("AME_REPOSITORY").filter(|it| !it.is_empty()).map(PathBuf::from))
    }

    pub(super) fn url(&self) -> Option<String> {
        self.place()?.to_str().filter(|place| place.contains("://")).map(String::from)
    }

    /// The store of `file`, or else of the current directory, from which `packages` are wanted too. It is offline.
    pub(in crate::commands) fn open(&self, file: Option<&Path>, packages: &[Package]) -> Result<Store, Stop> {
        let directory = self.place().filter(|_| self.url().is_none());
        if let Some(directory) = directory.as_ref().filter(|directory| !directory.is_dir()) {
            let text = format!("the repository {} is not a directory", directory.display());
            return Err(
                Failure::with_help(text, "a repository is a directory, or a URL that starts with https://").into()
            );
        }
        let mut store = Store::open(file.and_then(Path::parent).or(Some(Path::new(".")))).map_err(LoadError::from)?;
        store.read_from(directory);
        file.iter().for_each(|file| store.recommend(&file.to_string_lossy()));
        packages.iter().for_each(|package| store.recommend(&package.to_string()));
        Ok(store)
    }
}
