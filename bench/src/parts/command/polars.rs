//! Polars, in a virtual environment under `target/`.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::{THREADS, finish};
use crate::{Result, project_path};

pub(super) struct Polars {
    python: PathBuf,
    regex: String,
}

impl Polars {
    /// Makes the environment if it is not there, and installs the version that `requirements.txt` names.
    pub(super) fn install(regex: String) -> Result<Self> {
        let environment = project_path("target/bench/venv");
        let python = environment.join("bin/python");
        if !python.exists() {
            finish(Command::new("python3").args(["-m", "venv"]).arg(environment))?;
        }
        let pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--requirement"];
        finish(Command::new(&python).args(pip).arg(project_path("bench/requirements.txt")))?;
        Ok(Self { python, regex })
    }

    /// The job of turning `log` into `rows`. It prints the seconds that it took, without those of its imports.
    pub(super) fn job(&self, log: &Path, rows: &Path) -> Command {
        let mut command = Command::new(&self.python);
        command.arg(project_path("bench/polars_job.py")).arg(&self.regex).args([log, rows]);
        command.env("POLARS_MAX_THREADS", THREADS);
        command
    }
}
