//! A folder to run programs in.

use std::io::Write;
use std::process::{Child, Command, Output, Stdio};

use tempfile::TempDir;

pub const DECODER: &str = env!("CARGO_BIN_EXE_mpi_dec_test");
pub const ENCODER: &str = env!("CARGO_BIN_EXE_mpi_enc_test");
pub const PROCESSOR: &str = env!("CARGO_BIN_EXE_mpi_vpp_test");

pub struct Folder(TempDir);

/// A file that `fixtures/generate.sh` made.
pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/programs/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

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

    /// Starts a program with pipes for all three streams.
    pub fn start(&self, program: &str, arguments: &str) -> Child {
        let mut command = self.command(program, arguments);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// Runs a program with `input` in a pipe, which it need not read to the end.
    pub fn run_piped(&self, program: &str, arguments: &str, input: &[u8]) -> Outcome {
        let mut child = self.start(program, arguments);
        let mut pipe = child.stdin.take().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(move || pipe.write_all(input));
            child.wait_with_output().unwrap().into()
        })
    }
}

impl From<Output> for Outcome {
    fn from(ended: Output) -> Self {
        Self { code: ended.status.code(), output: ended.stdout, messages: String::from_utf8(ended.stderr).unwrap() }
    }
}

impl Outcome {
    /// The time stamps that the decoder showed, in milliseconds.
    pub fn times(&self) -> Vec<i64> {
        let seconds = self.messages.lines().filter_map(|line| line.split_once(" pts ")?.1.parse::<f64>().ok());
        seconds.map(|seconds| (seconds * 1e3).round() as i64).collect()
    }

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
