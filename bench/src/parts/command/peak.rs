//! The peak resident memory of a command, from GNU `time`. A child of this process would report this one's peak.

use std::process::{Command, Stdio};

use super::finish;
use crate::Result;

/// A command is stopped at 4 GB of data or five minutes of CPU time, so that it cannot take the machine down.
/// A limit on address space would also count what is reserved and never used.
const WITHIN_LIMITS: &str = r#"ulimit -c 0; ulimit -d 4000000; ulimit -t 300; exec env time -f %M "$@""#;

/// The command must succeed. Its output is discarded.
pub(super) fn peak_megabytes(command: &Command) -> Result<f64> {
    let mut time = Command::new("sh");
    time.args(["-c", WITHIN_LIMITS, "sh"]).arg(command.get_program()).args(command.get_args());
    time.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let messages = String::from_utf8(finish(time.stdout(Stdio::null()))?.stderr)?;
    let kibibytes: f64 = messages.lines().last().unwrap_or_default().parse()?;
    Ok(kibibytes * 1024.0 / 1e6)
}
