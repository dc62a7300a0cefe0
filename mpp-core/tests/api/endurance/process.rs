//! Tests that need a process to themselves, to cap it or to count what it holds.

use std::io::{Read, Seek};
use std::process::Command;
use std::time::{Duration, Instant};

use nix::sys::resource::{Resource, getrlimit, setrlimit};

pub const MIB: usize = 1 << 20;
const ALONE: &str = "MPP_TEST_IS_ALONE";
/// Only a hang takes this long.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Runs the calling test again in a new process, where it does `test`. A crash or a hang fails it.
pub fn alone(test: impl FnOnce()) {
    alone_within(PATIENCE, &[], test);
}

pub fn alone_within(patience: Duration, variables: &[(&str, &str)], test: impl FnOnce()) {
    if std::env::var_os(ALONE).is_some() {
        return test();
    }
    let mut log = tempfile::tempfile().unwrap();
    let mut child = Command::new(std::env::current_exe().unwrap())
        .args([std::thread::current().name().unwrap(), "--exact", "--include-ignored", "--nocapture"])
        .env(ALONE, "1")
        .envs(variables.iter().copied())
        // A backtrace needs memory that a capped process may not have.
        .env("RUST_BACKTRACE", "0")
        .stdout(log.try_clone().unwrap())
        .stderr(log.try_clone().unwrap())
        .spawn()
        .unwrap();
    let start = Instant::now();
    while child.try_wait().unwrap().is_none() && start.elapsed() < patience {
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().unwrap();
    let (ended, mut said) = (child.wait().unwrap(), String::new());
    log.rewind().and_then(|()| log.read_to_string(&mut said)).unwrap();
    println!("{said}");
    assert!(ended.success() && said.contains(" 1 passed"), "{ended} after {:?}", start.elapsed());
}

/// A figure of `/proc/self/status`, in bytes.
pub fn memory(field: &str) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':')).unwrap();
    1024 * line.trim_end_matches("kB").trim().parse::<usize>().unwrap()
}

pub fn open_descriptors() -> usize {
    std::fs::read_dir("/proc/self/fd").unwrap().count()
}

/// `None` lifts the cap.
pub fn cap(resource: Resource, limit: Option<usize>) {
    let (_, highest) = getrlimit(resource).unwrap();
    setrlimit(resource, limit.map_or(highest, |limit| limit as u64), highest).unwrap();
}

/// From now on, an allocation fails once the process has grown by this much.
pub fn cap_growth(bytes: usize) {
    cap(Resource::RLIMIT_DATA, Some(memory("VmData") + bytes));
}

/// Also caps processor time: at many times what a test takes, and a small part of what a cost that grew with a file's
/// claims would.
pub fn cap_costs(bytes: usize) {
    cap(Resource::RLIMIT_CPU, Some(30));
    cap_growth(bytes);
}
