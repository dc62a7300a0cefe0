//! `RgaApi.h`: the older interface, which FFmpeg and GStreamer use.

use std::ffi::c_void;

use mpp_core::compose::{Blend, BlendMode, Draw, Rotation};

use crate::constants::*;
use crate::failure::{Failure, Result, errno};
use crate::fence;
use crate::image::{Description, Image};
use crate::job::{self, Blit};
use crate::memory::Location;

/// The start of an `rga_info_t`. What follows differs between releases, and is never touched.
#[repr(C)]
#[derive(Clone, Copy)]
struct Info {
    fd: i32,
    vir_addr: *mut c_void,
    phy_addr: *mut c_void,
    _hnd_and_format: [i32; 2],
    window: [i32; 4],
    wstride: i32,
    hstride: i32,
    format: i32,
    _size: i32,
    blend: u32,
    _buffer_size: i32,
    rotation: i32,
    color: u32,
    _test_log_and_mmu_flag: [i32; 2],
    colorkey_en: i32,
    _colorkey: [i32; 3],
    scale_mode: i32,
    color_space_mode: i32,
    sync_mode: i32,
    nn: [i32; 7],
    _dither: [i32; 6],
    rop_code: i32,
    rd_mode: i32,
    is_10b_compact: u16,
    is_10b_endian: u16,
    in_fence_fd: i32,
    out_fence_fd: i32,
    _core_priority_and_enable: [i32; 3],
    handle: u32,
}

impl Info {
    /// # Safety
    ///
    /// `info` must be null or point to an `rga_info_t`.
    unsafe fn read(info: *const Self, name: &str) -> Result<Self> {
        // SAFETY: the caller's promise.
        unsafe { info.as_ref() }.copied().ok_or_else(|| Failure::invalid(format!("{name} is null")))
    }

    fn image(&self, name: &'static str, color_space_mode: i32) -> Result<Image> {
        let Self { window, wstride, hstride, format, rd_mode, .. } = *self;
        if self.colorkey_en != 0 || self.rop_code != 0 || self.nn != [0; 7] {
            return Err(Failure::unsupported("a colour key, a raster operation or quantisation").about(name));
        }
        let location = Location::new(self.handle, self.phy_addr, self.fd, self.vir_addr);
        let is_unpacked = self.is_10b_compact == 1 && self.is_10b_endian == 1;
        Description { name, location, window, wstride, hstride, format, is_unpacked, rd_mode, color_space_mode }.check()
    }

    /// What a source says of the way that it is drawn.
    fn how(&self) -> Result<Draw> {
        let mut how = Draw::default();
        for (nibble, is_first) in [(self.rotation & 0xf, true), (self.rotation >> 4, false)] {
            match nibble {
                0 => {}
                HAL_TRANSFORM_FLIP_H => how.mirror ^= true,
                HAL_TRANSFORM_FLIP_V => how.flip ^= true,
                HAL_TRANSFORM_ROT_180 | HAL_TRANSFORM_FLIP_H_V => (how.mirror, how.flip) = (!how.mirror, !how.flip),
                HAL_TRANSFORM_ROT_90 if is_first => how.rotation = Rotation::Quarter,
                HAL_TRANSFORM_ROT_270 if is_first => how.rotation = Rotation::ThreeQuarters,
                _ => return Err(Failure::unsupported(format!("rotation {:#x}", self.rotation))),
            }
        }
        how.filter = [job::filter(self.scale_mode & 0xf)?, job::filter(self.scale_mode >> 4)?];
        how.blend = (self.blend != 0).then(|| blend(self.blend)).transpose()?;
        Ok(how)
    }
}

fn blend(code: u32) -> Result<Blend> {
    use BlendMode::*;
    const MODES: [BlendMode; 12] = [
        Source, Target, SourceOver, TargetOver, SourceIn, TargetIn, SourceOut, TargetOut, SourceAtop, TargetAtop, Xor,
        Clear,
    ];
    const STRAIGHT: u32 = 1 << 12;
    let [_, _, opacity, other_opacity] = code.to_le_bytes();
    Ok(match code & 0xffff {
        // The older codes.
        0x100 => job::blend(Source, false, [u8::MAX; 2]),
        old @ (0x105 | 0x405) => job::blend(SourceOver, old == 0x405, [opacity, u8::MAX]),
        old @ (0x501 | 0x504) => job::blend(TargetOver, old == 0x504, [u8::MAX; 2]),
        low => {
            let mode = ((low & !STRAIGHT) as usize).checked_sub(1).and_then(|index| MODES.get(index));
            let mode = mode.ok_or_else(|| Failure::unsupported(format!("blend {code:#x}")))?;
            job::blend(*mode, low & STRAIGHT != 0, [opacity, other_opacity])
        }
    })
}

/// Does the work between the fences of `dst`.
///
/// # Safety
///
/// `dst` must point to an `rga_info_t`.
unsafe fn fenced(dst: *mut Info, wants_fence: bool, work: impl FnOnce() -> Result<()>) -> Result<()> {
    // SAFETY: the caller's promise. The work has copies of the structures, so nothing else refers to this one.
    let (before, after) = unsafe { ((*dst).in_fence_fd, &mut (*dst).out_fence_fd) };
    fence::between(before, wants_fence.then_some(after), work)
}

#[unsafe(no_mangle)]
unsafe extern "C" fn c_RkRgaBlit(src: *mut Info, dst: *mut Info, src1: *mut Info) -> i32 {
    errno(|| {
        // SAFETY: C passes null or an `rga_info_t` for each.
        let (source, target, other) = unsafe { (Info::read(src, "src")?, Info::read(dst, "dst")?, src1.as_ref()) };
        let other = other.map(|other| other.image("src1", 0)).transpose()?;
        let mut how = source.how()?;
        // FFmpeg's overlay is src1, and has its alpha where the source's would be.
        if let Some(blend) = how.blend.as_mut().filter(|blend| other.is_some() && blend.mode == BlendMode::TargetOver) {
            std::mem::swap(&mut blend.opacity, &mut blend.target_opacity);
        }
        let blit = Blit::new(source.image("src", 0)?, other, target.image("dst", target.color_space_mode)?, how)?;
        // SAFETY: `dst` has been read.
        unsafe { fenced(dst, [source.sync_mode, target.sync_mode].contains(&RGA_BLIT_ASYNC), || blit.run()) }
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn c_RkRgaColorFill(dst: *mut Info) -> i32 {
    errno(|| {
        // SAFETY: C passes null or an `rga_info_t`.
        let target = unsafe { Info::read(dst, "dst") }?;
        let image = target.image("dst", target.color_space_mode)?;
        // SAFETY: `dst` has been read.
        unsafe { fenced(dst, target.sync_mode == RGA_BLIT_ASYNC, || job::fill(&image, target.color, None)) }
    })
}

#[unsafe(no_mangle)]
extern "C" fn c_RkRgaInit() -> i32 {
    0
}

#[unsafe(no_mangle)]
extern "C" fn c_RkRgaDeInit() {}

#[unsafe(no_mangle)]
extern "C" fn c_RkRgaFlush() -> i32 {
    0
}
