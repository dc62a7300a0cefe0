//! `im2d_single.h`: the operations. Those for C, whose names end in `_t`, have no place for a fence.

#![allow(clippy::too_many_arguments, reason = "librga sets the parameters")]

use super::buffers::{ImRect, RgaBuffer};
use super::request::{FencePlace, Request, fenced};
use crate::constants::*;
use crate::failure::{Failure, Status, status};
use crate::format::Format;
use crate::job;

/// The start of an `im_opt_t`.
#[repr(C)]
struct Options {
    _version: u32,
    color: u32,
}

#[unsafe(export_name = "_Z9improcess12rga_buffer_tS_S_7im_rectS0_S0_iPiP6im_opti")]
extern "C" fn improcess(
    src: RgaBuffer,
    mut dst: RgaBuffer,
    pat: RgaBuffer,
    srect: ImRect,
    drect: ImRect,
    prect: ImRect,
    acquire: i32,
    release: FencePlace<'_>,
    options: Option<&Options>,
    usage: i32,
) -> Status {
    dst.color = options.map_or(dst.color, |options| options.color);
    let request = Request { pat, srect, drect, prect, ..Request::new(src, dst, usage) };
    status(|| fenced(acquire, usage & IM_ASYNC == 0, release, || request.run()))
}

#[unsafe(export_name = "improcess")]
extern "C" fn improcess_t(
    src: RgaBuffer,
    dst: RgaBuffer,
    pat: RgaBuffer,
    srect: ImRect,
    drect: ImRect,
    prect: ImRect,
    usage: i32,
) -> Status {
    improcess(src, dst, pat, srect, drect, prect, 0, None, None, usage)
}

#[unsafe(export_name = "_Z6imcopy12rga_buffer_tS_iPi")]
extern "C" fn imcopy(src: RgaBuffer, dst: RgaBuffer, sync: i32, release: FencePlace<'_>) -> Status {
    status(|| {
        if (src.width, src.height) != (dst.width, dst.height) {
            let sizes = format!("{}x{} and {}x{}", src.width, src.height, dst.width, dst.height);
            return Err(Failure::invalid(format!("the sizes differ: {sizes}")));
        }
        Request::new(src, dst, 0).finish(sync, release)
    })
}

#[unsafe(no_mangle)]
extern "C" fn imcopy_t(src: RgaBuffer, dst: RgaBuffer, sync: i32) -> Status {
    imcopy(src, dst, sync, None)
}

#[unsafe(export_name = "_Z8imresize12rga_buffer_tS_ddiiPi")]
extern "C" fn imresize(
    src: RgaBuffer,
    mut dst: RgaBuffer,
    fx: f64,
    fy: f64,
    interpolation: i32,
    sync: i32,
    release: FencePlace<'_>,
) -> Status {
    status(|| {
        if fx > 0. || fy > 0. {
            let step = if Format::new(dst.format, false)?.has_chroma() { 2 } else { 1 };
            let scaled = |size: i32, factor: f64| if factor > 0. { (f64::from(size) * factor) as i32 } else { size };
            (dst.width, dst.height) = (scaled(src.width, fx) / step * step, scaled(src.height, fy) / step * step);
        }
        Request { interpolation, ..Request::new(src, dst, 0) }.finish(sync, release)
    })
}

#[unsafe(no_mangle)]
extern "C" fn imresize_t(src: RgaBuffer, dst: RgaBuffer, fx: f64, fy: f64, interpolation: i32, sync: i32) -> Status {
    imresize(src, dst, fx, fy, interpolation, sync, None)
}

#[unsafe(export_name = "_Z6imcrop12rga_buffer_tS_7im_rectiPi")]
extern "C" fn imcrop(src: RgaBuffer, dst: RgaBuffer, srect: ImRect, sync: i32, release: FencePlace<'_>) -> Status {
    let drect = ImRect { x: 0, y: 0, ..srect };
    status(|| Request { srect, drect, ..Request::new(src, dst, 0) }.finish(sync, release))
}

#[unsafe(no_mangle)]
extern "C" fn imcrop_t(src: RgaBuffer, dst: RgaBuffer, rect: ImRect, sync: i32) -> Status {
    imcrop(src, dst, rect, sync, None)
}

#[unsafe(export_name = "_Z10imcvtcolor12rga_buffer_tS_iiiiPi")]
extern "C" fn imcvtcolor(
    mut src: RgaBuffer,
    mut dst: RgaBuffer,
    sfmt: i32,
    dfmt: i32,
    mode: i32,
    sync: i32,
    release: FencePlace<'_>,
) -> Status {
    (src.format, dst.format) = (sfmt, dfmt);
    if mode != IM_COLOR_SPACE_DEFAULT {
        dst.color_space_mode = mode;
    }
    status(|| Request::new(src, dst, 0).finish(sync, release))
}

#[unsafe(no_mangle)]
extern "C" fn imcvtcolor_t(src: RgaBuffer, dst: RgaBuffer, sfmt: i32, dfmt: i32, mode: i32, sync: i32) -> Status {
    imcvtcolor(src, dst, sfmt, dfmt, mode, sync, None)
}

#[unsafe(export_name = "_Z8imrotate12rga_buffer_tS_iiPi")]
extern "C" fn imrotate(src: RgaBuffer, dst: RgaBuffer, rotation: i32, sync: i32, release: FencePlace<'_>) -> Status {
    status(|| Request::new(src, dst, rotation).finish(sync, release))
}

#[unsafe(no_mangle)]
extern "C" fn imrotate_t(src: RgaBuffer, dst: RgaBuffer, rotation: i32, sync: i32) -> Status {
    imrotate(src, dst, rotation, sync, None)
}

#[unsafe(export_name = "_Z6imflip12rga_buffer_tS_iiPi")]
extern "C" fn imflip(src: RgaBuffer, dst: RgaBuffer, mode: i32, sync: i32, release: FencePlace<'_>) -> Status {
    status(|| Request::new(src, dst, mode).finish(sync, release))
}

#[unsafe(no_mangle)]
extern "C" fn imflip_t(src: RgaBuffer, dst: RgaBuffer, mode: i32, sync: i32) -> Status {
    imflip(src, dst, mode, sync, None)
}

#[unsafe(export_name = "_Z11imcomposite12rga_buffer_tS_S_iiPi")]
extern "C" fn imcomposite(
    src: RgaBuffer,
    pat: RgaBuffer,
    dst: RgaBuffer,
    mode: i32,
    sync: i32,
    release: FencePlace<'_>,
) -> Status {
    let mode = if mode & IM_ALPHA_BLEND_MASK == 0 { mode | IM_ALPHA_BLEND_SRC_OVER } else { mode };
    status(|| Request { pat, ..Request::new(src, dst, mode) }.finish(sync, release))
}

#[unsafe(export_name = "_Z7imblend12rga_buffer_tS_iiPi")]
extern "C" fn imblend(src: RgaBuffer, dst: RgaBuffer, mode: i32, sync: i32, release: FencePlace<'_>) -> Status {
    imcomposite(src, RgaBuffer::default(), dst, mode, sync, release)
}

#[unsafe(no_mangle)]
extern "C" fn imblend_t(src: RgaBuffer, pat: RgaBuffer, dst: RgaBuffer, mode: i32, sync: i32) -> Status {
    imcomposite(src, pat, dst, mode, sync, None)
}

#[unsafe(export_name = "_Z6imfill12rga_buffer_t7im_rectiiPi")]
extern "C" fn imfill(dst: RgaBuffer, rect: ImRect, colour: u32, sync: i32, release: FencePlace<'_>) -> Status {
    status(|| fenced(0, sync != 0, release, || job::fill(&dst.image("dst", rect)?, colour, None)))
}

#[unsafe(no_mangle)]
extern "C" fn imfill_t(dst: RgaBuffer, rect: ImRect, colour: u32, sync: i32) -> Status {
    imfill(dst, rect, colour, sync, None)
}

#[unsafe(export_name = "_Z11imrectangle12rga_buffer_t7im_rectjiiPi")]
extern "C" fn imrectangle(
    dst: RgaBuffer,
    rect: ImRect,
    colour: u32,
    thickness: i32,
    sync: i32,
    release: FencePlace<'_>,
) -> Status {
    let thickness = usize::try_from(thickness).ok();
    status(|| fenced(0, sync != 0, release, || job::fill(&dst.image("dst", rect)?, colour, thickness)))
}
