//! `mpp_log.h`: the program's messages and the library's, on standard error or to a callback.

use crate::boundary::{Address, Code, logger, status, value_or};
use crate::constants::*;

unsafe extern "C" {
    fn mpp_variadic_set_callback(context: Address, function: Address);
}

#[unsafe(no_mangle)]
extern "C" fn mpp_set_log_level(level: i32) {
    status(|| logger::set_level(level));
}

#[unsafe(no_mangle)]
extern "C" fn mpp_get_log_level() -> i32 {
    value_or(MPP_LOG_INFO, || Ok(logger::level()))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mpp_set_log_callback(context: Address, function: Address) -> Code {
    // SAFETY: the program passes an `MppLogCb` or null.
    unsafe { mpp_variadic_set_callback(context, function) };
    MPP_OK
}

/// A cdylib exports only the names that Rust defines. The build script has the linker give each of these names to a
/// function of `log.c`, which needs no assembly and so works on every architecture.
macro_rules! names_for_the_linker {
    ($($name:ident),+) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name() {
            unreachable!("the linker replaces this function");
        }
    )+};
}

names_for_the_linker!(_mpp_log_l, _mpp_log, _mpp_err);
