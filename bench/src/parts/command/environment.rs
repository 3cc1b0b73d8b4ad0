//! The virtual environment under `target/` in which the Python scripts run.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::Command;

use super::{Setup, THREADS, finish};
use crate::{Result, project_path};

pub(super) struct Environment {
    python: PathBuf,
}

impl Environment {
    /// Makes the environment if it is not there, and installs the versions that a file in `bench/` names.
    pub(super) fn new(requirements: &str) -> Result<Self> {
        let directory = project_path("target/bench/venv");
        let environment = Self { python: directory.join("bin/python") };
        if !environment.python.exists() {
            finish(Command::new("python3").args(["-m", "venv"]).arg(directory))?;
        }
        environment.install(&["--requirement"], project_path("bench").join(requirements))?;
        Ok(environment)
    }

    pub(super) fn install(&self, options: &[&str], what: impl AsRef<OsStr>) -> Result<()> {
        let pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"];
        finish(Command::new(&self.python).args(pip).args(options).arg(what)).map(drop)
    }

    /// Runs a script in `bench/`, on all cores.
    pub(super) fn job(&self, script: &str) -> Command {
        let mut command = Command::new(&self.python);
        command.arg("-B").arg(project_path("bench").join(script)).env_remove("POLARS_MAX_THREADS");
        command
    }

    /// Runs a script whose first argument is the regex of the access log, on as many threads as `ame` gets for that
    /// log.
    pub(super) fn access_job(&self, setup: &Setup, script: &str) -> Result<Command> {
        let workload = setup.workloads()?.into_iter().find(|workload| workload.id() == "fields.access");
        let regex = workload.ok_or("the peers need the regex of the workload fields.access")?.regex;
        let mut command = self.job(script);
        command.arg(regex).env("POLARS_MAX_THREADS", THREADS);
        Ok(command)
    }
}
