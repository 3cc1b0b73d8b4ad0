//! How the compiler gets the texts that a grammar imports or pulls. It opens no file itself.

use std::io;
use std::path::{Path, PathBuf};

use crate::{Diagnostic, Package};

/// Supplies the texts of files and packages. The implementation that reads the disk is in `amethyst-packages`.
pub trait Loader {
    /// The one name that all paths to a file share, so that a file which is imported twice is read once.
    fn canonical(&self, path: &Path) -> Option<PathBuf>;

    /// The text of a file.
    fn read(&mut self, path: &Path) -> io::Result<String>;

    /// Receives the name and the directory of the root text, before anything is pulled. The root's lock file applies to
    /// every pull.
    fn set_root(&mut self, _name: &str, _directory: &Path) {}

    /// The text of a package. `None` if it is a bundled grammar, which the compiler has itself.
    fn pull(&mut self, package: &Package) -> Result<Option<Published>, Diagnostic>;
}

/// The text of one version of a package.
pub struct Published {
    pub text: String,
    /// If no lock file pins the text, advice for the user on how to pin it.
    pub unlocked: Option<String>,
}

/// The loader of a text that stands alone. It can pull only what is bundled.
pub struct NoFiles;

impl Loader for NoFiles {
    fn canonical(&self, _: &Path) -> Option<PathBuf> {
        None
    }

    fn read(&mut self, _: &Path) -> io::Result<String> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn pull(&mut self, package: &Package) -> Result<Option<Published>, Diagnostic> {
        if package.is_bundled() {
            Ok(None)
        } else {
            Err(Diagnostic::unplaced(format!("`{package}` has not been pulled")))
        }
    }
}
