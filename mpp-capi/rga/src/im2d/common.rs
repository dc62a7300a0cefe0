//! `im2d_common.h`: checks, fences, and what the library says of itself.

use std::ffi::c_char;

use super::buffers::{ImRect, RgaBuffer};
use super::request::Request;
use crate::constants::*;
use crate::failure::{Failure, Status, guarded, status};
use crate::fence;

/// Expands to the text for each `IM_INFORMATION`, and then for `RGA_ALL`.
macro_rules! information {
    ($($text:literal),+) => { [$(concat!($text, "\n\0")),+, concat!($($text, "\n"),+, "\0")] };
}

// FFmpeg looks for the chip's name. If it found RGA_3, it would mark frames as compressed.
const INFORMATION: [&str; RGA_ALL as usize + 1] = information![
    "RGA vendor: MPP in Rust, in software",
    "RGA version: RGA_2_PRO",
    "Max input: no limit",
    "Max output: no limit",
    "Byte stride: 4 for YUV, any for RGB",
    "Scale limit: 0.0625 ~ 16",
    "Input support format: RGB of 16, 24 and 32 bits, YUV of 8 and 10 bits",
    "Output support format: RGB of 16, 24 and 32 bits, YUV of 8 and 10 bits",
    "RGA feature: color_fill",
    "Expected performance: depends on the processor"
];

#[unsafe(no_mangle)]
extern "C" fn querystring(name: i32) -> *const c_char {
    let text = usize::try_from(name).ok().and_then(|name| INFORMATION.get(name));
    text.map_or(c"There is no such information".as_ptr(), |text| text.as_ptr().cast())
}

#[unsafe(no_mangle)]
extern "C" fn imStrError_t(status: Status) -> *const c_char {
    let text = match status {
        IM_STATUS_NOERROR => c"No error",
        IM_STATUS_SUCCESS => c"Success",
        IM_STATUS_FAILED => c"The call failed; standard error has the cause",
        IM_STATUS_NOT_SUPPORTED => c"Not supported; standard error says what",
        IM_STATUS_OUT_OF_MEMORY => c"Out of memory",
        IM_STATUS_INVALID_PARAM => c"Invalid parameters; standard error says which",
        IM_STATUS_ILLEGAL_PARAM => c"Illegal parameters; standard error says which",
        IM_STATUS_ERROR_VERSION => c"The headers do not suit the library",
        IM_STATUS_NO_SESSION => c"There is no session",
        _ => c"Unknown status",
    };
    text.as_ptr()
}

#[unsafe(export_name = "imcheck_t")]
extern "C" fn imcheck(
    src: RgaBuffer,
    dst: RgaBuffer,
    pat: RgaBuffer,
    srect: ImRect,
    drect: ImRect,
    prect: ImRect,
    usage: i32,
) -> Status {
    let request = Request { pat, srect, drect, prect, ..Request::new(src, dst, usage) };
    guarded(|| request.check()).err().unwrap_or(IM_STATUS_NOERROR)
}

#[unsafe(no_mangle)]
extern "C" fn imsync(fence: i32) -> Status {
    status(|| {
        if fence <= 0 {
            return Err(Failure::illegal(format!("{fence} is no fence")));
        }
        fence::wait(fence)?;
        // SAFETY: the program hands the descriptor over, and it is open.
        unsafe { nix::libc::close(fence) };
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn imconfig(name: i32, _value: u64) -> Status {
    status(|| match name {
        IM_CONFIG_SCHEDULER_CORE | IM_CONFIG_PRIORITY | IM_CONFIG_CHECK => Ok(()),
        _ => Err(Failure::unsupported(format!("setting {name}"))),
    })
}

#[unsafe(export_name = "_Z13imcheckHeaderj")]
extern "C" fn imcheck_header(version: i32) -> Status {
    status(|| match version >> 24 {
        RGA_API_MAJOR_VERSION => Ok(()),
        _ => Err(Failure::new(IM_STATUS_ERROR_VERSION, format!("headers of version {version:#x} are not of API 1"))),
    })
}
