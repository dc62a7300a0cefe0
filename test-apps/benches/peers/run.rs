//! Command lines, and running them.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::{Command, Output, Stdio};

use mpp_test_apps::Failure;

pub const DECODER: &str = env!("CARGO_BIN_EXE_mpi_dec_test");
pub const ENCODER: &str = env!("CARGO_BIN_EXE_mpi_enc_test");

/// A program and its arguments.
#[derive(Debug, Clone)]
pub struct Line(Vec<OsString>);

impl Line {
    pub fn new(program: &str) -> Self {
        Self(vec![program.into()])
    }

    pub fn ffmpeg() -> Self {
        Self::new("ffmpeg").words("-nostdin -y -v error")
    }

    /// Adds arguments that are split at spaces.
    pub fn words(mut self, words: impl AsRef<str>) -> Self {
        self.0.extend(words.as_ref().split_whitespace().map(OsString::from));
        self
    }

    pub fn file(mut self, path: &Path) -> Self {
        self.0.push(path.into());
        self
    }

    /// Adds a whole command line, for a program that starts another.
    pub fn then(mut self, other: &Self) -> Self {
        self.0.extend_from_slice(&other.0);
        self
    }

    pub fn run(&self) -> Result<Output, Failure> {
        let program = self.0[0].to_string_lossy();
        let started = Command::new(&self.0[0]).args(&self.0[1..]).stdin(Stdio::null()).output();
        let output = started.map_err(Failure::io("run", &program))?;
        if output.status.success() {
            return Ok(output);
        }
        let (line, messages) = (self.0.join(OsStr::new(" ")), String::from_utf8_lossy(&output.stderr));
        Err(Failure::Failed(format!("{line:?} ended with {}: {}", output.status, messages.trim())))
    }
}
