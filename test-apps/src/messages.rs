//! Lines on standard error.

use std::fmt;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use log::{Level, LevelFilter};

use crate::Failure;
use crate::flags::env_number;

/// The log's target for warnings of loss, which `-v q` does not hide.
pub(crate) const LOSS: &str = "loss";

/// Erases a progress bar.
fn line_start() -> &'static str {
    static ON_TERMINAL: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| io::stderr().is_terminal());
    if *ON_TERMINAL { "\r\x1B[K" } else { "" }
}

/// In one write, so that the lines of several threads stay whole. Nobody can be told if that fails.
pub(crate) fn say(line: fmt::Arguments<'_>) {
    let _ = io::stderr().write_all(format!("{}{line}\n", line_start()).as_bytes());
}

/// A file's name for a message, in quotes and with control characters escaped.
pub(crate) fn quoted(path: &Path) -> String {
    path.to_str().map_or_else(|| format!("{path:?}"), |name| format!("{:?}", mpp_format::without_password(name)))
}

/// Shows the library's and the program's log, down to MPP's `mpp_log_level`.
pub(crate) fn start_logging(quiet: bool) -> Result<(), Failure> {
    let stated = env_number("mpp_log_level")?;
    let level = match stated {
        None if quiet => LevelFilter::Error,
        None | Some(0 | 3) => LevelFilter::Warn,
        Some(1 | 2) => LevelFilter::Error,
        Some(4) => LevelFilter::Info,
        Some(5) => LevelFilter::Debug,
        Some(6) => LevelFilter::Trace,
        Some(_) => LevelFilter::Off,
    };
    let mut logger = env_logger::Builder::new();
    // A reader of frames tells of these itself.
    logger.filter_module(
        "mpp_core::decoder::warnings",
        if level < LevelFilter::Debug { LevelFilter::Off } else { level },
    );
    // The RTSP client's log quotes URLs and headers, which may hold a password.
    logger.filter_module("retina", LevelFilter::Off);
    if stated.is_none() {
        logger.filter_module(LOSS, LevelFilter::Warn).filter_module("mpp_format::rtsp", LevelFilter::Warn);
    }
    logger.filter_level(level).format(|out, record| {
        let kind =
            if record.level() == Level::Warn { "warning".into() } else { record.level().as_str().to_lowercase() };
        writeln!(out, "{}{kind}: {}", line_start(), record.args())
    });
    logger.try_init().map_err(|error| Failure::Failed(error.to_string()))
}
