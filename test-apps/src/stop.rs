//! Ctrl-C, SIGTERM and SIGHUP: the run ends after the present frame, and keeps what it has done.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::Failure;

/// One request may come twice: `timeout` signals the program and then its group.
const REPEAT_WINDOW: Duration = Duration::from_secs(1);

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
            if first.get_or_insert_with(Instant::now).elapsed() > REPEAT_WINDOW {
                mpp_format::discard_unfinished_files();
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        }
    };
    let thread = std::thread::Builder::new().name("signals".into()).stack_size(64 << 10);
    thread.spawn(watch).map(drop).map_err(Failure::io("start", "a thread"))
}
