//! `mpp_log.h`: the program's messages and the library's, on standard error.

use std::io::Write;
use std::sync::Once;
use std::sync::atomic::{AtomicI32, Ordering};

use log::{LevelFilter, Log, Metadata, Record};

use crate::boundary::{Failure, Result, status, value_or};
use crate::constants::*;

static LEVEL: AtomicI32 = AtomicI32::new(MPP_LOG_INFO);

struct StandardError;

impl Log for StandardError {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.level() <= log::max_level()
    }

    fn log(&self, record: &Record<'_>) {
        // One write, so that lines of different threads stay apart. There is nobody to tell if it fails.
        let _ = std::io::stderr().write_all(format!("mpp: {}\n", record.args()).as_bytes());
    }

    fn flush(&self) {}
}

/// Installs the logger on the first call into the library.
pub fn start() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        if log::set_logger(&StandardError).is_ok() {
            log::set_max_level(LevelFilter::Info);
        }
        let level = mpp_osal::env::number("mpp_log_level").map_err(|error| Failure::new(MPP_ERR_VALUE, error));
        if let Err(failure) = level.and_then(|level| level.map_or(Ok(()), |level| set_level(level.cast_signed()))) {
            failure.log("mpp_log_level");
        }
    });
}

fn set_level(level: i32) -> Result<()> {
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

#[unsafe(no_mangle)]
extern "C" fn mpp_set_log_level(level: i32) {
    status(|| set_level(level));
}

#[unsafe(no_mangle)]
extern "C" fn mpp_get_log_level() -> i32 {
    value_or(MPP_LOG_INFO, || Ok(LEVEL.load(Ordering::Relaxed)))
}

/// A cdylib exports only Rust's symbols, so each function of `log.c` gets a jump that leaves its arguments alone.
macro_rules! export_by_jump {
    ($($exported:ident => $hidden:ident),+) => {$(
        unsafe extern "C" {
            fn $hidden();
        }

        #[unsafe(naked)]
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $exported() {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            std::arch::naked_asm!("jmp {}", sym $hidden);
            #[cfg(any(target_arch = "arm", target_arch = "aarch64"))]
            std::arch::naked_asm!("b {}", sym $hidden);
            #[cfg(target_arch = "riscv64")]
            std::arch::naked_asm!("tail {}", sym $hidden);
        }
    )+};
}

export_by_jump!(_mpp_log_l => mpp_variadic_log_at, _mpp_log => mpp_variadic_info, _mpp_err => mpp_variadic_error);
