//! librga's pixel formats and colour spaces, in terms of ours.

#![allow(non_upper_case_globals, reason = "the constants have their C names")]

use mpp_core::PixelFormat::{self, *};
use mpp_core::{Arrangement, ChromaFormat, Colour, ColourRange};

use crate::constants::*;
use crate::failure::{Failure, Result};

/// An `RgaSURF_FORMAT`.
#[derive(Clone, Copy)]
pub struct Format {
    pub pixels: PixelFormat,
    /// V comes before U, though not in `pixels`.
    is_swapped: bool,
    /// Its fourth byte is alpha, and no padding.
    pub has_alpha: bool,
}

impl Format {
    pub const RGBA: Self = Self { pixels: Rgba8888, is_swapped: false, has_alpha: true };

    /// With `is_unpacked`, 10-bit samples lie high in 16-bit words.
    pub fn new(code: i32, is_unpacked: bool) -> Result<Self> {
        let plain = |pixels| Self { pixels, is_swapped: false, has_alpha: false };
        let swapped = |pixels| Self { is_swapped: true, ..plain(pixels) };
        let with_alpha = |pixels| Self { has_alpha: true, ..plain(pixels) };
        let (deep_420, deep_422) = if is_unpacked { (P016, P216) } else { (Nv15, Nv20) };
        // Older programs give the number without its shift.
        Ok(match if (0..256).contains(&code) { code << 8 } else { code } {
            RK_FORMAT_RGBA_8888 => with_alpha(Rgba8888),
            RK_FORMAT_BGRA_8888 => with_alpha(Bgra8888),
            RK_FORMAT_ARGB_8888 => with_alpha(Argb8888),
            RK_FORMAT_ABGR_8888 => with_alpha(Abgr8888),
            RK_FORMAT_RGBX_8888 => plain(Rgba8888),
            RK_FORMAT_BGRX_8888 => plain(Bgra8888),
            RK_FORMAT_XRGB_8888 => plain(Argb8888),
            RK_FORMAT_XBGR_8888 => plain(Abgr8888),
            RK_FORMAT_RGB_888 => plain(Rgb888),
            RK_FORMAT_BGR_888 => plain(Bgr888),
            // librga names the fields of a word from the lowest up, and MPP from the highest down.
            RK_FORMAT_RGB_565 => plain(Bgr565),
            RK_FORMAT_BGR_565 => plain(Rgb565),
            RK_FORMAT_RGBA_5551 => plain(Bgr555),
            RK_FORMAT_BGRA_5551 => plain(Rgb555),
            RK_FORMAT_YCbCr_400 => plain(Grey),
            RK_FORMAT_YCbCr_420_SP => plain(Nv12),
            RK_FORMAT_YCrCb_420_SP => plain(Nv21),
            RK_FORMAT_YCbCr_420_P => plain(I420),
            RK_FORMAT_YCrCb_420_P => swapped(I420),
            RK_FORMAT_YCbCr_422_SP => plain(Nv16),
            RK_FORMAT_YCrCb_422_SP => plain(Nv61),
            RK_FORMAT_YCbCr_422_P => plain(I422),
            RK_FORMAT_YCrCb_422_P => swapped(I422),
            RK_FORMAT_YCbCr_444_SP => plain(Nv24),
            RK_FORMAT_YCrCb_444_SP => swapped(Nv24),
            RK_FORMAT_YUYV_422 => plain(Yuyv),
            RK_FORMAT_YVYU_422 => plain(Yvyu),
            RK_FORMAT_UYVY_422 => plain(Uyvy),
            RK_FORMAT_VYUY_422 => plain(Vyuy),
            RK_FORMAT_YCbCr_420_SP_10B => plain(deep_420),
            RK_FORMAT_YCrCb_420_SP_10B => swapped(deep_420),
            RK_FORMAT_YCbCr_422_SP_10B => plain(deep_422),
            RK_FORMAT_YCrCb_422_SP_10B => swapped(deep_422),
            _ => return Err(Failure::unsupported(format!("format {code:#x}"))),
        })
    }

    /// Whether it has an unused byte where `pixels` has alpha.
    pub fn is_padded(self) -> bool {
        self.pixels.bits_per_pixel() == 32 && !self.has_alpha
    }

    pub fn has_chroma(self) -> bool {
        !self.pixels.is_rgb() && self.pixels.chroma() != ChromaFormat::Grey
    }

    pub fn is_packed(self) -> bool {
        matches!(self.pixels, Nv15 | Nv20)
    }

    /// The bytes from one row to the next, for rows that are used up to column `right`.
    ///
    /// `wstride` counts pixels, but for 10 bits it counts bytes. GStreamer's plug-in of 2024 gives pixels for packed rows
    /// too, which shows where so many bytes are too few.
    pub fn stride(self, wstride: usize, right: usize) -> usize {
        let counts_bytes = self.pixels.bit_depth() > 8 && !(self.is_packed() && self.pixels_in(wstride) < right);
        if counts_bytes { wstride } else { wstride * self.pixels.bits_per_pixel() / 8 }
    }

    pub fn pixels_in(self, stride: usize) -> usize {
        stride * 8 / self.pixels.bits_per_pixel()
    }

    /// The offset and the stride of each plane, in bytes, with U before V. They follow each other with no gap.
    pub fn planes(self, stride: usize, hstride: usize) -> Vec<(usize, usize)> {
        let (across, down) = self.pixels.chroma().subsampling();
        let (first, narrow) = (stride.saturating_mul(hstride), stride / across);
        let second = first.saturating_add(narrow.saturating_mul(hstride / down));
        match self.pixels.planes() {
            1 => vec![(0, stride)],
            2 => vec![(0, stride), (first, 2 * stride / across)],
            _ if self.is_swapped => vec![(0, stride), (second, narrow), (first, narrow)],
            _ => vec![(0, stride), (first, narrow), (second, narrow)],
        }
    }

    /// The bytes of an image without padding.
    pub fn image_bytes(self, width: usize, height: usize) -> usize {
        let last = self.pixels.planes() - 1;
        let (offset, stride) = self.planes(self.stride(width, width), height).into_iter().max().unwrap_or_default();
        offset.saturating_add(stride.saturating_mul(self.pixels.rows(last, height)))
    }

    /// Whether U and V alternate in an order that no `PixelFormat` has.
    pub fn has_swapped_pairs(self) -> bool {
        self.is_swapped && self.pixels.arrangement() == Arrangement::SemiPlanar
    }

    /// The format for a private copy: U comes first, and each sample is whole bytes.
    pub fn tidied(self) -> Self {
        let pixels = match self.pixels {
            Nv15 => P016,
            Nv20 => P216,
            pixels => pixels,
        };
        Self { pixels, is_swapped: false, ..self }
    }
}

const fn space(matrix: u8, range: ColourRange) -> Colour {
    Colour { range, matrix, primaries: Colour::UNSPECIFIED, transfer: Colour::UNSPECIFIED }
}

const BT601_LIMITED: Colour = space(Colour::BT601, ColourRange::Limited);
const BT601_FULL: Colour = space(Colour::BT601, ColourRange::Full);
const BT709_LIMITED: Colour = space(Colour::BT709, ColourRange::Limited);
const BT709_FULL: Colour = space(Colour::BT709, ColourRange::Full);

/// A `color_space_mode`.
#[derive(Clone, Copy)]
pub struct ColourMode {
    /// What the image that has this mode says of its own YUV.
    pub own: Option<Colour>,
    /// In a target: the colour space of a YUV source that becomes RGB.
    pub to_rgb: Colour,
    /// In a target: the colour space that RGB becomes.
    pub to_yuv: Colour,
}

impl ColourMode {
    pub fn new(mode: i32) -> Result<Self> {
        let to_rgb = match mode & IM_YUV_TO_RGB_MASK {
            IM_YUV_TO_RGB_BT601_FULL => BT601_FULL,
            IM_YUV_TO_RGB_BT709_LIMIT => BT709_LIMITED,
            _ => BT601_LIMITED,
        };
        let to_yuv = match mode & IM_RGB_TO_YUV_MASK {
            IM_RGB_TO_YUV_BT601_FULL => BT601_FULL,
            IM_RGB_TO_YUV_BT709_LIMIT => BT709_LIMITED,
            _ => BT601_LIMITED,
        };
        let (own, to_yuv) = match mode & !(IM_YUV_TO_RGB_MASK | IM_RGB_TO_YUV_MASK) {
            IM_COLOR_SPACE_DEFAULT | IM_RGB_FULL => (None, to_yuv),
            rgb2yuv_709_limit => (None, BT709_LIMITED),
            IM_YUV_BT601_LIMIT_RANGE => (Some(BT601_LIMITED), BT601_LIMITED),
            IM_YUV_BT601_FULL_RANGE => (Some(BT601_FULL), BT601_FULL),
            IM_YUV_BT709_LIMIT_RANGE => (Some(BT709_LIMITED), BT709_LIMITED),
            IM_YUV_BT709_FULL_RANGE => (Some(BT709_FULL), BT709_FULL),
            _ => return Err(Failure::unsupported(format!("colour space mode {mode:#x}"))),
        };
        Ok(Self { own, to_rgb, to_yuv })
    }
}
