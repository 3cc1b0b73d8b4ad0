//! Finds the text of a version, in the cache or a repository, and checks it against the lock file. Nothing here writes
//! a file or opens a connection.

use std::collections::BTreeMap;
use std::env;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use amethyst_compiler::front::ame::{self, Follows, Shape};
use amethyst_compiler::front::resolve::{self, Resolver};
use amethyst_compiler::{Diagnostic, LoadError, Loader, Package, Published};
use sha2::{Digest, Sha256};

use crate::{Lock, files};

pub const MAX_VERSION_BYTES: u64 = 4 << 20;
/// How many versions back a history is followed.
const MAX_HISTORY: usize = 1000;

/// Gives the file at a path in a remote repository.
pub type Download = Box<dyn Fn(&str) -> Result<Vec<u8>, String>>;

#[derive(Debug)]
pub struct Version {
    /// The file as it was published.
    pub bytes: Vec<u8>,
    /// The SHA-256 of `text`, so that a checkout with other line ends is still the same version.
    pub digest: String,
    pub(crate) text: String,
}

#[derive(Default)]
pub struct Store {
    lock: Lock,
    cache: Option<PathBuf>,
    /// The repository, if it is on disk.
    directory: Option<PathBuf>,
    download: Option<Download>,
    /// Whether the repository is asked even for what the cache has.
    refreshes: bool,
    /// The arguments with which `ame pull` gets what is missing.
    remedy: Vec<String>,
    found: BTreeMap<Package, Rc<Version>>,
}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

impl Store {
    /// The store of the grammars in `directory`. Without one there is no lock file.
    pub fn open(directory: Option<&Path>) -> Result<Self, Diagnostic> {
        let caches = variable("XDG_CACHE_HOME").filter(|path| path.is_absolute());
        let caches = caches.or_else(|| variable("LOCALAPPDATA")).or_else(|| Some(env::home_dir()?.join(".cache")));
        Ok(Self {
            lock: directory.map(Lock::find).transpose()?.unwrap_or_default(),
            cache: variable("AME_CACHE").or_else(|| Some(caches?.join("amethyst"))),
            directory: variable("AME_REPOSITORY").filter(|path| path.is_dir()),
            ..Self::default()
        })
    }

    /// Sets the repository on disk, in place of the environment's.
    pub fn read_from(&mut self, directory: Option<PathBuf>) {
        self.directory = directory;
    }

    /// Makes the store read every version from the repository, if there is one, so that a change there is noticed.
    pub fn refresh(&mut self, download: Option<Download>) {
        self.refreshes = download.is_some() || self.directory.is_some();
        self.download = download;
    }

    /// Adds an argument to the `ame pull` that messages recommend.
    pub fn recommend(&mut self, argument: &str) {
        let is_plain = argument.chars().all(|it| it.is_alphanumeric() || "/.:-_".contains(it));
        self.remedy.push(if is_plain { argument.into() } else { format!("'{}'", argument.replace('\'', r"'\''")) });
    }

    pub(crate) fn remedy(&self) -> String {
        if self.lock.path().as_os_str().is_empty() {
            return "load the grammar from a file, so that its lock file can be found".into();
        }
        let repository = variable("AME_REPOSITORY").is_none().then_some("--repository DIRECTORY_OR_URL");
        let words = ["ame pull"].into_iter().chain(self.remedy.iter().map(String::as_str)).chain(repository);
        format!("run `{}`", Vec::from_iter(words).join(" "))
    }

    pub fn lock(&self) -> &Lock {
        &self.lock
    }

    /// Every version that has been read.
    pub fn found(&self) -> impl Iterator<Item = (&Package, &Version)> {
        self.found.iter().map(|(package, version)| (package, &**version))
    }

    /// Where the cache keeps a version. The digest is part of the name, since two repositories may each have their own
    /// `app:1`.
    pub fn cache_path(&self, package: &Package, digest: &str) -> Option<PathBuf> {
        Some(self.cache.as_ref()?.join(format!("{}-{}-{digest}.ame", package.name(), package.version())))
    }

    /// Whether the cache has an unaltered copy.
    pub fn is_cached(&self, package: &Package, digest: &str) -> bool {
        matches!(self.cached(package, digest), Ok(Some(_)))
    }

    /// Finds a version and checks its digest. `None` means a bundled grammar. Those are never locked, so a name that is
    /// locked still refers to its repository even if a later release bundles a format of that name.
    pub fn get(&mut self, package: &Package) -> Result<Option<Rc<Version>>, Diagnostic> {
        let locked = self.lock.digest(package);
        if locked.is_none() && package.is_bundled() {
            return Ok(None);
        }
        if let Some(version) = self.found.get(package) {
            return Ok(Some(version.clone()));
        }
        let cached = locked.filter(|_| !self.refreshes).map(|digest| self.cached(package, digest)).transpose()?;
        let version = cached.flatten().map_or_else(|| self.published(package), Ok)?;
        if let Some(locked) = locked.filter(|locked| *locked != version.digest) {
            let message = format!(
                "`{package}` has changed in the repository: its SHA-256 is {}, but {} has {locked}",
                version.digest,
                self.lock.path().display()
            );
            let help = "a version is immutable: restore it, and publish the change as a new version";
            return Err(Diagnostic::unplaced(message).with_help(help));
        }
        Ok(Some(self.found.entry(package.clone()).or_insert(Rc::new(version)).clone()))
    }

    fn cached(&self, package: &Package, digest: &str) -> Result<Option<Version>, Diagnostic> {
        let Some(path) = self.cache_path(package, digest).filter(|path| path.is_file()) else { return Ok(None) };
        let problem = match read(&path).map(Version::new) {
            Ok(Ok(version)) if version.digest == digest => return Ok(Some(version)),
            Ok(_) => "has been altered: its SHA-256 is not the lock file's".to_owned(),
            Err(error) => format!("cannot be read: {error}"),
        };
        let message = format!("the cached copy of `{package}`, {}, {problem}", path.display());
        Err(Diagnostic::unplaced(message).with_help(self.remedy()))
    }

    fn published(&self, package: &Package) -> Result<Version, Diagnostic> {
        let bytes = match (&self.download, &self.directory) {
            (Some(download), _) => download(&package.path()),
            (None, Some(directory)) => read_inside(directory, &package.path())
                .map_err(|error| format!("{}: {error}", directory.join(package.path()).display())),
            (None, None) => {
                return Err(Diagnostic::unplaced(format!("`{package}` has not been pulled")).with_help(self.remedy()));
            }
        };
        let version = bytes.and_then(|bytes| Version::new(bytes).map_err(|error| error.to_string()));
        version.map_err(|why| {
            let help = (!self.refreshes).then(|| format!("name a repository that has it, and {}", self.remedy()));
            Diagnostic::unplaced(format!("cannot pull `{package}`: {why}")).or_help(help)
        })
    }

    /// Reads every version that a file and its imports pull, and lists them. The file need not compile.
    pub fn pull_file(&mut self, path: &Path) -> Result<Vec<Package>, LoadError> {
        Resolver::run(self, |resolver| resolver.file(path, None, 0).map(|()| resolver.files.packages()))
    }

    /// Reads a version and all that it pulls, and gives them.
    pub fn pull(&mut self, package: &Package) -> Result<Vec<Package>, LoadError> {
        Resolver::run(self, |resolver| resolver.pull(package, None).map(|()| resolver.files.packages()))
    }

    /// `newest` and the versions before it, each with what it declares, up to one that `is_enough` or follows none.
    pub fn history(
        &mut self,
        newest: &Package,
        mut is_enough: impl FnMut(&Package) -> bool,
    ) -> Result<Vec<(Package, Follows)>, LoadError> {
        let (mut history, mut package) = (Vec::<(Package, Follows)>::new(), newest.clone());
        while !is_enough(&package) {
            let Some(version) = self.get(&package)? else { break };
            let follows = Resolver::run(self, |resolver| {
                let index = resolver.add(&format!("<{package}>"), version.text.clone().into())?;
                let follows = ame::outline(resolver.files.sources.get(index), Shape::File)?.follows;
                let Some(Follows { previous, span, .. }) = &follows else { return Ok(None) };
                let problem = if previous.name() != package.name() {
                    format!("`{package}` can follow only another version of `{}`", package.name())
                } else if history.iter().any(|(later, _)| later == previous) || *previous == package {
                    format!("the versions before `{newest}` go round in a circle")
                } else if history.len() == MAX_HISTORY {
                    format!("`{newest}` has more than {MAX_HISTORY} versions before it")
                } else {
                    return Ok(follows);
                };
                Err(Diagnostic::new(problem, *span))
            })?;
            let Some(follows) = follows else { break };
            history.push((std::mem::replace(&mut package, follows.previous.clone()), follows));
        }
        Ok(history)
    }
}

impl Loader for Store {
    fn canonical(&self, path: &Path) -> Option<PathBuf> {
        path.canonicalize().ok()
    }

    fn read(&mut self, path: &Path) -> io::Result<String> {
        files::read(path)
    }

    fn pull(&mut self, package: &Package) -> Result<Option<Published>, Diagnostic> {
        let unlocked = self.lock.digest(package).is_none().then(|| self.remedy());
        Ok(self.get(package)?.map(|version| Published { text: version.text.clone(), unlocked }))
    }
}

impl Version {
    fn new(bytes: Vec<u8>) -> io::Result<Self> {
        if bytes.len() as u64 > MAX_VERSION_BYTES {
            return Err(io::Error::other(format!("the limit for a version is {} MiB", MAX_VERSION_BYTES >> 20)));
        }
        let text = resolve::normalise(&files::decode(&bytes)?);
        let digest = Sha256::digest(&text).iter().map(|byte| format!("{byte:02x}")).collect();
        Ok(Self { bytes, digest, text })
    }
}

/// Reads a file, but no more of it than it takes to see that it is past the limit.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_VERSION_BYTES + 1).read_to_end(&mut bytes).map(|_| bytes)
}

fn read_inside(directory: &Path, path: &str) -> io::Result<Vec<u8>> {
    match directory.join(path).canonicalize()? {
        path if !path.starts_with(directory.canonicalize()?) => {
            Err(io::Error::other("a symbolic link leads outside the repository"))
        }
        path if !path.is_file() => Err(io::Error::other("it is not a regular file")),
        path => read(&path),
    }
}
