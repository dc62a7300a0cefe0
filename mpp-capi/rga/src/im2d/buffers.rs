//! `im2d_buffer.h`: describing images, and importing their memory.

use std::ffi::c_void;
use std::ptr::null_mut;

use crate::constants::*;
use crate::failure::{Failure, Result, Status, guarded, status};
use crate::format::Format;
use crate::image::{Description, Image};
use crate::memory::{self, Location};

/// An `im_rect`.
#[repr(C)]
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct ImRect {
    pub x: i32,
    pub y: i32,
    pub width: i32,
    pub height: i32,
}

/// An `rga_buffer_t`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct RgaBuffer {
    vir_addr: *mut c_void,
    phy_addr: *mut c_void,
    fd: i32,
    pub width: i32,
    pub height: i32,
    wstride: i32,
    hstride: i32,
    pub format: i32,
    pub color_space_mode: i32,
    global_alpha: i32,
    rd_mode: i32,
    pub color: u32,
    _colorkey_nn_and_rop_code: [i32; 9],
    handle: u32,
}

impl RgaBuffer {
    fn new(width: i32, height: i32, wstride: i32, hstride: i32, format: i32) -> Self {
        Self { width, height, wstride, hstride, format, global_alpha: 255, rd_mode: IM_RASTER_MODE, ..Self::default() }
    }

    fn location(&self) -> Location {
        Location::new(self.handle, self.phy_addr, self.fd, self.vir_addr)
    }

    pub fn has_memory(&self) -> bool {
        self.location() != Location::Nowhere
    }

    pub fn opacity(&self) -> Result<u8> {
        let alpha = self.global_alpha;
        alpha.try_into().map_err(|_| Failure::invalid(format!("global_alpha is {alpha}; give 0 to 255")))
    }

    /// The part in `rect`, or all if that is all zeros.
    pub fn image(&self, name: &'static str, rect: ImRect) -> Result<Image> {
        let Self { width, height, wstride, format, rd_mode, color_space_mode, .. } = *self;
        let hstride = if self.hstride == 0 { height } else { self.hstride };
        let window =
            if rect == ImRect::default() { [0, 0, width, height] } else { [rect.x, rect.y, rect.width, rect.height] };
        if width.min(height) < 2 {
            return Err(Failure::illegal(format!("it is {width}x{height}, but must be at least 2x2")).about(name));
        } else if wstride < width || hstride < height {
            let message = format!("strides of {wstride} by {hstride} cannot hold {width}x{height}");
            return Err(Failure::invalid(message).about(name));
        }
        let location = self.location();
        Description { name, location, window, wstride, hstride, format, is_unpacked: false, rd_mode, color_space_mode }
            .check()
    }
}

#[unsafe(no_mangle)]
extern "C" fn wrapbuffer_fd_t(fd: i32, width: i32, height: i32, wstride: i32, hstride: i32, format: i32) -> RgaBuffer {
    RgaBuffer { fd, ..RgaBuffer::new(width, height, wstride, hstride, format) }
}

#[unsafe(no_mangle)]
extern "C" fn wrapbuffer_virtualaddr_t(
    vir_addr: *mut c_void,
    width: i32,
    height: i32,
    wstride: i32,
    hstride: i32,
    format: i32,
) -> RgaBuffer {
    RgaBuffer { vir_addr, ..RgaBuffer::new(width, height, wstride, hstride, format) }
}

#[unsafe(no_mangle)]
extern "C" fn wrapbuffer_physicaladdr_t(
    phy_addr: *mut c_void,
    width: i32,
    height: i32,
    wstride: i32,
    hstride: i32,
    format: i32,
) -> RgaBuffer {
    RgaBuffer { phy_addr, ..RgaBuffer::new(width, height, wstride, hstride, format) }
}

#[unsafe(no_mangle)]
extern "C" fn wrapbuffer_handle_t(
    handle: u32,
    width: i32,
    height: i32,
    wstride: i32,
    hstride: i32,
    format: i32,
) -> RgaBuffer {
    RgaBuffer { handle, ..RgaBuffer::new(width, height, wstride, hstride, format) }
}

#[unsafe(export_name = "_Z17wrapbuffer_handlejiii")]
extern "C" fn wrapbuffer_handle(handle: u32, width: i32, height: i32, format: i32) -> RgaBuffer {
    wrapbuffer_handle_t(handle, width, height, width, height, format)
}

#[unsafe(export_name = "_Z17wrapbuffer_handlejiiiii")]
extern "C" fn wrapbuffer_handle_with_strides(
    handle: u32,
    width: i32,
    height: i32,
    format: i32,
    wstride: i32,
    hstride: i32,
) -> RgaBuffer {
    wrapbuffer_handle_t(handle, width, height, wstride, hstride, format)
}

/// An `im_handle_param_t`: the width, the height and the format.
type HandleParam = [i32; 3];

/// Gives a handle for as many bytes as an image without padding has, or 0.
fn importbuffer(location: Location, param: Option<&HandleParam>) -> u32 {
    guarded(|| {
        let &[width, height, format] = param.ok_or_else(|| Failure::invalid("the parameters are null"))?;
        location.import(Format::new(format, false)?.image_bytes(size(width)?, size(height)?))
    })
    .unwrap_or(0)
}

fn importbuffer_of_size(location: Location, bytes: i32) -> u32 {
    guarded(|| location.import(size(bytes)?)).unwrap_or(0)
}

fn size(number: i32) -> Result<usize> {
    number.try_into().map_err(|_| Failure::illegal(format!("a size cannot be {number}")))
}

fn file(fd: i32) -> Location {
    Location::new(0, null_mut(), fd, null_mut())
}

fn memory_at(address: *mut c_void) -> Location {
    Location::new(0, null_mut(), 0, address)
}

#[unsafe(no_mangle)]
extern "C" fn importbuffer_fd(fd: i32, param: Option<&HandleParam>) -> u32 {
    importbuffer(file(fd), param)
}

#[unsafe(export_name = "_Z15importbuffer_fdiiii")]
extern "C" fn importbuffer_fd_for_image(fd: i32, width: i32, height: i32, format: i32) -> u32 {
    importbuffer(file(fd), Some(&[width, height, format]))
}

#[unsafe(export_name = "_Z15importbuffer_fdii")]
extern "C" fn importbuffer_fd_of_size(fd: i32, bytes: i32) -> u32 {
    importbuffer_of_size(file(fd), bytes)
}

#[unsafe(no_mangle)]
extern "C" fn importbuffer_virtualaddr(address: *mut c_void, param: Option<&HandleParam>) -> u32 {
    importbuffer(memory_at(address), param)
}

#[unsafe(export_name = "_Z24importbuffer_virtualaddrPviii")]
extern "C" fn importbuffer_virtualaddr_for_image(address: *mut c_void, width: i32, height: i32, format: i32) -> u32 {
    importbuffer(memory_at(address), Some(&[width, height, format]))
}

#[unsafe(export_name = "_Z24importbuffer_virtualaddrPvi")]
extern "C" fn importbuffer_virtualaddr_of_size(address: *mut c_void, bytes: i32) -> u32 {
    importbuffer_of_size(memory_at(address), bytes)
}

#[unsafe(no_mangle)]
extern "C" fn importbuffer_physicaladdr(_address: u64, param: Option<&HandleParam>) -> u32 {
    importbuffer(Location::Physical, param)
}

#[unsafe(no_mangle)]
extern "C" fn releasebuffer_handle(handle: u32) -> Status {
    status(|| memory::release(handle))
}
