//! `mpp_debug.h`, `mpp_env.h`, `mpp_mem.h` and `mpp_time.h`: what Rockchip's demos use of its system layer.

use std::ffi::{CStr, CString, c_char, c_void};
use std::sync::atomic::AtomicU32;

use nix::libc;

use crate::boundary::{Code, Failure, Out, Result, Text, status};
use crate::constants::*;

/// The program's own switches. Rockchip's `mpp_assert` reads them.
#[unsafe(no_mangle)]
static mpp_debug: AtomicU32 = AtomicU32::new(0);

#[unsafe(no_mangle)]
extern "C" fn mpp_env_get_u32(name: Text, value: Out<u32>, default: u32) -> Code {
    status(|| {
        let value = value.set(default)?;
        let number = mpp_osal::env::number(&name.read()?).map_err(|error| Failure::new(MPP_ERR_VALUE, error))?;
        *value = number.unwrap_or(default);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn mpp_env_get_str(name: Text, value: Out<*const c_char>, default: *const c_char) -> Code {
    status(|| {
        // SAFETY: the name is a C string.
        let found = unsafe { libc::getenv(name.as_c_str()?.as_ptr()) };
        value.set(if found.is_null() { default } else { found }).map(drop)
    })
}

fn set_variable(name: Text, value: &CStr) -> Result<()> {
    // SAFETY: both are C strings. As with `setenv` itself, the program must keep other threads off the environment.
    match unsafe { libc::setenv(name.as_c_str()?.as_ptr(), value.as_ptr(), 1) } {
        0 => Ok(()),
        _ => Err(Failure::new(MPP_NOK, std::io::Error::last_os_error()).about(&name.read()?)),
    }
}

#[unsafe(no_mangle)]
extern "C" fn mpp_env_set_u32(name: Text, value: u32) -> Code {
    status(|| set_variable(name, &CString::new(value.to_string()).unwrap_or_default()))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_env_set_str(name: Text, value: Text) -> Code {
    status(|| set_variable(name, value.as_c_str()?))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_osal_malloc(_caller: Text, size: usize) -> *mut c_void {
    // SAFETY: `malloc` has no preconditions.
    unsafe { libc::malloc(size) }
}

#[unsafe(no_mangle)]
extern "C" fn mpp_osal_calloc(_caller: Text, size: usize) -> *mut c_void {
    // SAFETY: `calloc` has no preconditions.
    unsafe { libc::calloc(1, size) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mpp_osal_realloc(_caller: Text, memory: *mut c_void, size: usize) -> *mut c_void {
    // SAFETY: the program passes what `realloc` takes.
    unsafe { libc::realloc(memory, size) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mpp_osal_free(_caller: Text, memory: *mut c_void) {
    // SAFETY: the program passes what `free` takes.
    unsafe { libc::free(memory) }
}

#[unsafe(no_mangle)]
#[allow(clippy::useless_conversion, reason = "the fields are narrower on 32-bit machines")]
extern "C" fn mpp_time() -> i64 {
    let mut now = libc::timespec::default();
    // SAFETY: `now` is the structure that the call fills in.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &raw mut now) };
    i64::from(now.tv_sec) * 1_000_000 + i64::from(now.tv_nsec) / 1000
}

#[unsafe(no_mangle)]
extern "C" fn mpp_time_diff(start: i64, end: i64, limit: i64, name: Text) {
    status(|| {
        let (span, name) = (end.saturating_sub(start), name.read()?);
        if span >= limit {
            log::debug!("{name} took {span} microseconds");
        }
        Ok(())
    });
}
