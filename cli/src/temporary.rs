//! Temporary files that are removed however the command ends, short of being killed outright.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The lock is held while a temporary is made, renamed or removed, so a signal never meets one half done.
static PENDING: Mutex<Pending> = Mutex::new(Pending { paths: Vec::new(), is_watched: false });

struct Pending {
    paths: Vec<PathBuf>,
    is_watched: bool,
}

fn pending() -> MutexGuard<'static, Pending> {
    PENDING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A file that is to become `target`.
pub(crate) struct Temporary {
    path: PathBuf,
    target: PathBuf,
}

impl Temporary {
    /// Creates a temporary beside `target`. Unless it `is_private`, it has the permissions of any new file.
    pub(crate) fn beside(target: PathBuf, is_private: bool) -> io::Result<(File, Temporary)> {
        let mut pending = pending();
        let mut options = File::options();
        options.write(true).create_new(true);
        #[cfg(unix)]
        {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, if is_private { 0o600 } else { 0o666 });
            if !std::mem::replace(&mut pending.is_watched, true) {
                signals::watch()?;
            }
        }
        let directory = target.parent().unwrap_or(&target);
        let made =
            tempfile::Builder::new().prefix(".ame-").suffix(".tmp").make_in(directory, |path| options.open(path));
        let (file, path) = made?.keep()?;
        pending.paths.push(path.clone());
        Ok((file, Temporary { path, target }))
    }

    pub(crate) fn target(&self) -> &Path {
        &self.target
    }

    /// Puts it in the target's place.
    pub(crate) fn keep(self) -> io::Result<()> {
        let mut pending = pending();
        fs::rename(&self.path, &self.target).map(|()| pending.paths.retain(|path| *path != self.path))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        for path in pending().paths.extract_if(.., |path| *path == self.path) {
            let _ = fs::remove_file(path);
        }
    }
}

#[cfg(unix)]
mod signals {
    use std::{fs, io, process, thread};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
    use signal_hook::iterator::Signals;

    use crate::console;

    /// Handles signals on a thread of its own, since the others may be waiting on a quiet pipe.
    pub(super) fn watch() -> io::Result<()> {
        // With `SIGXFSZ` caught, a write past the limit on file size fails like one to a full disk.
        let hangup = (!is_ignored(SIGHUP)).then_some(SIGHUP);
        let mut signals = Signals::new([SIGINT, SIGQUIT, SIGTERM, SIGXFSZ].into_iter().chain(hangup))?;
        let body = move || {
            let Some(signal) = signals.forever().find(|signal| *signal != SIGXFSZ) else { return };
            let pending = super::pending();
            for path in &pending.paths {
                let _ = fs::remove_file(path);
            }
            let outcome = if pending.paths.is_empty() { "" } else { "; the unfinished output was discarded" };
            console::error(format_args!("interrupted{outcome}"));
            process::exit(128 + signal);
        };
        thread::Builder::new().spawn(body).map(drop)
    }

    /// Whether the signal is ignored, as under `nohup`. Where the system does not tell, it is taken to be.
    fn is_ignored(signal: i32) -> bool {
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
        mask.is_none_or(|mask| (mask >> (signal - 1)) & 1 == 1)
    }
}
