//! Sends the library's own log to where the program's messages go, which `support/log.c` decides.

use std::ffi::{CString, c_char};
use std::ptr;
use std::sync::Once;
use std::sync::atomic::{AtomicI32, Ordering};

use log::{Level, LevelFilter, Log, Metadata, Record};

use super::{Failure, Result};
use crate::constants::*;

static LEVEL: AtomicI32 = AtomicI32::new(MPP_LOG_INFO);

unsafe extern "C" {
    fn mpp_variadic_own(level: i32, tag: *const c_char, format: *const c_char, function: *const c_char, ...);
}

struct Logger;

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.level() <= log::max_level()
    }

    fn log(&self, record: &Record<'_>) {
        let level = match record.level() {
            Level::Error => MPP_LOG_ERROR,
            Level::Warn => MPP_LOG_WARN,
            Level::Info => MPP_LOG_INFO,
            Level::Debug => MPP_LOG_DEBUG,
            Level::Trace => MPP_LOG_VERBOSE,
        };
        let line = CString::new(record.args().to_string().replace('\0', "")).unwrap_or_default();
        // SAFETY: the format takes one C string.
        unsafe { mpp_variadic_own(level, c"mpp".as_ptr(), c"%s\n".as_ptr(), ptr::null(), line.as_ptr()) };
    }

    fn flush(&self) {}
}

/// Installs the logger on the first call into the library.
pub fn start() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        if log::set_logger(&Logger).is_ok() {
            log::set_max_level(LevelFilter::Info);
        }
        let level = mpp_osal::env::number("mpp_log_level").map_err(|error| Failure::new(MPP_ERR_VALUE, error));
        if let Err(failure) = level.and_then(|level| level.map_or(Ok(()), |level| set_level(level.cast_signed()))) {
            failure.log("mpp_log_level");
        }
    });
}

/// The `MPP_LOG_` level in force.
pub fn level() -> i32 {
    LEVEL.load(Ordering::Relaxed)
}

pub fn set_level(level: i32) -> Result<()> {
    log::set_max_level(match level {
        MPP_LOG_FATAL | MPP_LOG_SILENT => LevelFilter::Off,
        MPP_LOG_ERROR => LevelFilter::Error,
        MPP_LOG_WARN => LevelFilter::Warn,
        MPP_LOG_INFO => LevelFilter::Info,
        MPP_LOG_DEBUG => LevelFilter::Debug,
        MPP_LOG_VERBOSE => LevelFilter::Trace,
        _ => return Err(Failure::new(MPP_ERR_VALUE, format!("{level} is no log level; give 1 (fatal) to 7 (silent)"))),
    });
    LEVEL.store(level, Ordering::Relaxed);
    Ok(())
}
