//! `mpp_info.h` and `mpp_soc.h`: which library this is, and that it knows no chip.

use std::ffi::c_char;

use crate::boundary::status;
use crate::constants::ROCKCHIP_SOC_AUTO;

const VERSION: &str = concat!("MPP in Rust ", env!("CARGO_PKG_VERSION"), "\0");

#[unsafe(no_mangle)]
extern "C" fn get_mpp_version() -> *const c_char {
    VERSION.as_ptr().cast()
}

#[unsafe(no_mangle)]
extern "C" fn show_mpp_version() {
    status(|| {
        log::info!("version: {}", VERSION.trim_end_matches('\0'));
        Ok(())
    });
}

/// Even on a Rockchip board, since a program would answer a chip's name with that chip's own structures.
#[unsafe(no_mangle)]
extern "C" fn mpp_get_soc_type() -> i32 {
    ROCKCHIP_SOC_AUTO
}

#[unsafe(no_mangle)]
extern "C" fn mpp_get_soc_name() -> *const c_char {
    c"unknown".as_ptr()
}
