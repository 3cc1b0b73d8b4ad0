//! How the compiler gets the texts that a grammar imports or pulls. It opens no file itself.

use std::io;
use std::path::{Path, PathBuf};

use crate::{Diagnostic, Package};

/// Gives the compiler its texts. `amethyst-packages` has the one that reads the disk.
pub trait Loader {
    /// The one name that all paths to a file share, so that a file which is imported twice is read once.
    fn canonical(&self, path: &Path) -> Option<PathBuf>;

    /// The text of a file.
    fn read(&mut self, path: &Path) -> io::Result<String>;

    /// Tells the name and the directory of the first text, before anything is pulled. Its lock file holds for all.
    fn set_root(&mut self, _name: &str, _directory: &Path) {}

    /// The text of a version. `None` if it is a bundled grammar, which the compiler has itself.
    fn pull(&mut self, package: &Package) -> Result<Option<Published>, Diagnostic>;
}

/// The text of a version.
pub struct Published {
    pub text: String,
    /// Set if no lock file pins the text: what the user can do about that.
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
