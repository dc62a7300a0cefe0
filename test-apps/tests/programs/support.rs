//! A folder to run programs in.

use std::process::{Command, Output, Stdio};

use tempfile::TempDir;

pub const DECODER: &str = env!("CARGO_BIN_EXE_mpi_dec_test");
pub const ENCODER: &str = env!("CARGO_BIN_EXE_mpi_enc_test");
pub const PROCESSOR: &str = env!("CARGO_BIN_EXE_mpi_vpp_test");

pub struct Folder(TempDir);

/// How a program ended.
#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub output: Vec<u8>,
    pub messages: String,
}

impl Folder {
    pub fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, bytes)| std::fs::write(folder.path(name), bytes).unwrap());
        folder
    }

    pub fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// The arguments are split at spaces.
    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.0).args(arguments.split_whitespace()).stdin(Stdio::null());
        command
    }

    pub fn run(&self, program: &str, arguments: &str) -> Outcome {
        self.command(program, arguments).output().unwrap().into()
    }
}

impl From<Output> for Outcome {
    fn from(ended: Output) -> Self {
        Self { code: ended.status.code(), output: ended.stdout, messages: String::from_utf8(ended.stderr).unwrap() }
    }
}

impl Outcome {
    /// Checks for success and for the count in the closing line, and gives standard output.
    #[track_caller]
    pub fn expect_frames(self, frames: usize) -> Vec<u8> {
        let closing = self.messages.lines().last().unwrap_or_default();
        assert!(self.code == Some(0) && closing.starts_with(&format!("{frames} frames in ")), "{}", self.messages);
        self.output
    }

    /// Checks the exit code, and that there is one error, which names `cause`.
    #[track_caller]
    pub fn expect_failure(&self, code: i32, cause: &str) {
        let errors: Vec<_> = self.messages.lines().filter(|line| line.starts_with("error: ")).collect();
        assert!(self.code == Some(code) && errors.len() == 1 && self.messages.contains(cause), "{self:?}");
    }
}
