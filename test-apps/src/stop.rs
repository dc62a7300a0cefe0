//! Ctrl-C, SIGTERM and SIGHUP: the run ends after the present frame, and keeps what it has done.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use mpp_format::Source;
use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, poll};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::Failure;

/// How long a wait for input lasts before it looks for a request to stop, in milliseconds.
const PATIENCE: u8 = 100;
/// One request may come twice: `timeout` signals the program and then its group.
const ECHO: Duration = Duration::from_secs(1);

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Whether a signal has asked the run to end.
pub fn requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

pub(crate) fn flag() -> Arc<AtomicBool> {
    Arc::clone(&REQUESTED)
}

/// Under `nohup` the run is to go on.
fn ignores_hang_up() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|signals| signals >> (SIGHUP - 1) & 1 == 1)
}

/// A later second signal ends a run that is stuck, as on a pipe that nobody reads.
pub(crate) fn watch_signals() -> Result<(), Failure> {
    let watched = [SIGINT, SIGTERM, SIGXFSZ].into_iter().chain((!ignores_hang_up()).then_some(SIGHUP));
    let mut signals = Signals::new(watched).map_err(Failure::io("watch", "for Ctrl-C"))?;
    let watch = move || {
        let mut first = None;
        // Once the limit on a file's size no longer kills, the write fails as on a full disk.
        for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            REQUESTED.store(true, Ordering::Relaxed);
            if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                mpp_format::discard_unfinished_files();
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        }
    };
    let thread = std::thread::Builder::new().name("signals".into()).stack_size(64 << 10);
    thread.spawn(watch).map(drop).map_err(Failure::io("start", "a thread"))
}

/// A pipe that ends at a request to stop.
struct Pipe(File);

impl Read for Pipe {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        loop {
            match poll(&mut [PollFd::new(self.0.as_fd(), PollFlags::POLLIN)], PATIENCE) {
                _ if requested() => return Ok(0),
                Ok(0) | Err(Errno::EINTR) => {}
                _ => return self.0.read(bytes),
            }
        }
    }
}

/// Opens a file, or for `-` standard input, so that no wait for it outlasts a request to stop.
pub(crate) fn open_source(path: &Path) -> io::Result<Source> {
    if path == "-" {
        return Ok(Source::stream(Pipe(io::stdin().as_fd().try_clone_to_owned()?.into())));
    }
    // A named pipe would wait for its writer here.
    let file = File::options().read(true).custom_flags(OFlag::O_NONBLOCK.bits()).open(path)?;
    if file.metadata()?.is_file() {
        Source::seekable(file).map_err(io::Error::other)
    } else {
        Ok(Source::stream(Pipe(file)))
    }
}
