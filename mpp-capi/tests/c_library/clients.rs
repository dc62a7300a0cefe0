//! Installs the library in a folder, and builds and runs the programs of `tests/clients` against it.

use std::fs::{self, File};
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;

const CRATE: &str = env!("CARGO_MANIFEST_DIR");
const CYCLES: u32 = 1000;

pub type Records = Vec<Vec<u8>>;

/// The prefix that holds the library, its headers, and the compiled harness.
pub static PREFIX: LazyLock<PathBuf> = LazyLock::new(|| {
    let library = std::env::current_exe().unwrap().with_file_name("librockchip_mpp.so");
    let prefix = library.with_file_name("c-library");
    let _ = fs::remove_dir_all(&prefix);
    succeed(Command::new(format!("{CRATE}/install.sh")).arg(&prefix).env("LIBRARY", library).env_remove("DESTDIR"));
    succeed(compiler("cc", &prefix).arg("-c").args(["harness", "growth"].map(source)));
    prefix
});

fn source(name: &str) -> String {
    let c = format!("{CRATE}/tests/clients/{name}.c");
    if Path::new(&c).exists() { c } else { c + "pp" }
}

pub fn compiler(name: &str, prefix: &Path) -> Command {
    let mut command = Command::new(name);
    command.current_dir(prefix).args(["-g", "-Wall", "-Werror", "-pthread", "-Iinclude"]);
    command
}

/// Links a program in the prefix against the libraries there.
pub fn link(command: &mut Command, name: &str) -> PathBuf {
    succeed(command.args(["-o", name, "-Llib", "-lrockchip_mpp", "-lrga", "-Wl,-rpath,$ORIGIN/lib"]));
    PREFIX.join(name)
}

pub fn succeed(command: &mut Command) -> Output {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let log = String::from_utf8_lossy(&output.stderr);
    let lines: Vec<_> = log.lines().collect();
    let last = lines[lines.len().saturating_sub(60)..].join("\n");
    assert!(output.status.success(), "{command:?}: {}\n{last}", output.status);
    output
}

/// A file of the reference material, whose folder `MPP_FACTS` names.
pub fn facts(name: &str) -> String {
    let folder = std::env::var_os("MPP_FACTS").expect("MPP_FACTS names the folder of MPP's measured interface");
    fs::read_to_string(Path::new(&folder).join(name)).unwrap()
}

pub struct Client(PathBuf);

pub struct Outcome {
    pub records: Records,
    pub log: String,
}

impl Client {
    pub fn new(name: &str) -> Self {
        let test = std::thread::current().name().unwrap().replace("::", "-");
        let source = source(name);
        let mut compiler = compiler(if source.ends_with(".c") { "cc" } else { "c++" }, &PREFIX);
        Self(link(compiler.args([&source, "harness.o", "growth.o"]), &format!("{test}-{name}")))
    }

    pub fn command(&self, input: &[Vec<u8>]) -> Command {
        let mut command = Command::new(&self.0);
        command.stdin(file_of(input));
        command
    }

    pub fn run(&self, input: &[Vec<u8>]) -> Outcome {
        outcome(&mut self.command(input))
    }

    /// Runs it and gives its records. The library must have had nothing to say.
    pub fn run_quietly(&self, input: &[Vec<u8>]) -> Records {
        let Outcome { records, log } = self.run(input);
        assert_eq!(log, "");
        records
    }

    pub fn cycle_under_valgrind(&self, input: &[Vec<u8>]) {
        self.under_valgrind(CYCLES, input);
    }

    pub fn under_valgrind(&self, cycles: u32, input: &[Vec<u8>]) {
        let checks = ["--leak-check=full", "--errors-for-leak-kinds=definite", "--show-leak-kinds=definite"];
        let mut valgrind = Command::new("valgrind");
        valgrind
            .args(["-q", "--error-exitcode=9", "--fair-sched=yes"])
            .args(checks)
            .arg(&self.0)
            .arg(cycles.to_string());
        let log = outcome(valgrind.stdin(file_of(input))).log;
        println!("{}: {}", self.0.display(), log.lines().last().unwrap());
    }
}

fn file_of(records: &[Vec<u8>]) -> File {
    let mut file = tempfile::tempfile().unwrap();
    for record in records {
        file.write_all(&[&(record.len() as u32).to_ne_bytes()[..], record].concat()).unwrap();
    }
    file.rewind().unwrap();
    file
}

/// Runs a client. Its log lacks the notice that this machine has no dma-heap for it.
pub fn outcome(command: &mut Command) -> Outcome {
    let Outcome { records, log } = whole_outcome(command);
    let lines = log.split_inclusive('\n').filter(|line| !line.starts_with("mpp: buffers are memfds"));
    Outcome { records, log: lines.collect() }
}

pub fn whole_outcome(command: &mut Command) -> Outcome {
    let Output { stdout, stderr, .. } = succeed(command);
    let (mut records, mut rest) = (Vec::new(), &stdout[..]);
    while let Some((length, tail)) = rest.split_first_chunk() {
        let record;
        (record, rest) = tail.split_at(u32::from_ne_bytes(*length) as usize);
        records.push(record.to_vec());
    }
    Outcome { records, log: String::from_utf8(stderr).unwrap() }
}

pub fn numbers<const N: usize>(record: &[u8]) -> [i32; N] {
    std::array::from_fn(|index| i32::from_ne_bytes(record.as_chunks().0[index]))
}
