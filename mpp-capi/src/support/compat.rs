//! `mpp_compat.h`: the switches by which a program asks what the library can do.

use std::ffi::CStr;
use std::ptr;
use std::sync::atomic::{AtomicI32, Ordering};

use crate::boundary::{Address, Code, Failure, status};
use crate::constants::*;

/// An `MppCompat`.
#[repr(C)]
struct Switch {
    id: i32,
    kind: i32,
    library_value: i32,
    program_value: AtomicI32,
    name: Address,
    next: Option<&'static Switch>,
}

impl Switch {
    const fn new(id: i32, offered: bool, name: &'static CStr, next: Option<&'static Self>) -> Self {
        let name = Address(name.as_ptr().cast_mut().cast());
        Self { id, kind: MPP_COMPAT_BOOL, library_value: offered as i32, program_value: AtomicI32::new(0), name, next }
    }
}

static FIRST: Switch = Switch::new(MPP_COMPAT_INC_FBC_BUF_SIZE, false, c"larger compressed frames", Some(&SECOND));
static SECOND: Switch = Switch::new(MPP_COMPAT_ENC_ASYNC_INPUT, true, c"non-blocking encoder input", Some(&THIRD));
static THIRD: Switch = Switch::new(MPP_COMPAT_DEC_FBC_HDR_256_ODD, false, c"odd compressed header strides", None);

fn switches() -> impl Iterator<Item = &'static Switch> {
    std::iter::successors(Some(&FIRST), |switch| switch.next)
}

#[unsafe(no_mangle)]
extern "C" fn mpp_compat_query() -> &'static Switch {
    &FIRST
}

#[unsafe(no_mangle)]
extern "C" fn mpp_compat_query_by_id(id: i32) -> Option<&'static Switch> {
    switches().find(|switch| switch.id == id)
}

#[unsafe(no_mangle)]
extern "C" fn mpp_compat_update(switch: *const Switch, value: i32) -> Code {
    status(|| {
        let switch = switches().find(|&known| ptr::eq(known, switch));
        let switch = switch.ok_or_else(|| Failure::new(MPP_NOK, "that is no switch of mpp_compat_query"))?;
        if !matches!(value, 0 | 1) {
            return Err(Failure::new(MPP_NOK, format!("a switch is 0 or 1, not {value}")));
        }
        switch.program_value.store(value, Ordering::Relaxed);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn mpp_compat_show() {
    status(|| {
        switches().try_for_each(|Switch { id, library_value, program_value, name, .. }| {
            // SAFETY: each name is a string literal.
            let name = unsafe { name.text() };
            log::info!("switch {id}, {}: library {library_value}, program {program_value:?}", name.read()?);
            Ok(())
        })
    });
}
