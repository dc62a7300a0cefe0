//! V4L2's pixel formats as ours.

use mpp_buffer::PixelFormat::{self, *};
use mpp_buffer::{Layout, LayoutError};
use mpp_osal::v4l2::Format;

/// Four-character codes in the order of preference. `None` is JPEG.
const CODES: &[(Option<PixelFormat>, &[&[u8; 4]])] = &[
    (Some(Nv12), &[b"NV12", b"NM12"]),
    (Some(Yuyv), &[b"YUYV"]),
    (Some(Uyvy), &[b"UYVY"]),
    (Some(I420), &[b"YU12", b"YV12", b"YM12", b"YM21"]),
    (Some(Nv21), &[b"NV21", b"NM21"]),
    (Some(Nv16), &[b"NV16", b"NM16"]),
    (Some(Nv61), &[b"NV61", b"NM61"]),
    (Some(Yvyu), &[b"YVYU"]),
    (Some(Vyuy), &[b"VYUY"]),
    (Some(I422), &[b"422P", b"YM16", b"YM61"]),
    (Some(Nv24), &[b"NV24"]),
    (Some(I444), &[b"YM24", b"YM42"]),
    (Some(Ayuv), &[b"VUYX", b"VUYA"]),
    (Some(Nv15), &[b"NV15"]),
    (Some(Nv20), &[b"NV20"]),
    // These keep their bits at the top of each word.
    (Some(P016), &[b"P010", b"P012", b"PM12"]),
    (Some(Y216), &[b"Y210", b"Y212", b"Y216"]),
    (Some(Bgr888), &[b"BGR3"]),
    (Some(Rgb888), &[b"RGB3"]),
    (Some(Bgra8888), &[b"XR24", b"AR24", b"BGR4"]),
    (Some(Rgba8888), &[b"XB24", b"AB24"]),
    (Some(Argb8888), &[b"BX24", b"BA24", b"RGB4"]),
    (Some(Abgr8888), &[b"RX24", b"RA24"]),
    (Some(Rgb101010), &[b"AR30"]),
    (None, &[b"MJPG", b"JPEG"]),
    (Some(Rgb565), &[b"RGBP"]),
    (Some(Rgb555), &[b"XR15", b"AR15", b"RGBO"]),
    (Some(Bgr555), &[b"XB15", b"AB15"]),
    (Some(Rgb444), &[b"XR12", b"AR12", b"R444"]),
    (Some(Bgr444), &[b"XB12", b"AB12"]),
    (Some(Grey), &[b"GREY"]),
    (Some(Grey10), &[b"Y10 "]),
    (Some(Grey12), &[b"Y12 "]),
];

/// The planar formats whose V plane comes before U.
const V_FIRST: [&[u8; 4]; 4] = [b"YV12", b"YM21", b"YM61", b"YM42"];

/// A format of plain pixels.
#[derive(Clone, Copy, Debug)]
pub(super) struct Raw {
    pub pixels: PixelFormat,
    has_v_first: bool,
}

/// Each code that we take, the best first, with `None` for JPEG.
pub(super) fn known() -> impl Iterator<Item = ([u8; 4], Option<Raw>)> {
    CODES.iter().flat_map(|&(pixels, codes)| {
        let raw = move |code| pixels.map(|pixels| Raw { pixels, has_v_first: V_FIRST.contains(code) });
        codes.iter().map(move |code| (**code, raw(code)))
    })
}

impl Raw {
    /// Whether it loses the colour, or much of it.
    pub fn is_poor(self) -> bool {
        self.pixels.bit_depth() < 8 || self.pixels.chroma() == mpp_buffer::ChromaFormat::Grey
    }

    /// The layout of a buffer whose pieces of memory start at `starts`.
    pub fn layout(self, format: &Format, starts: &[usize]) -> Result<Layout, LayoutError> {
        let (width, height) = (format.size.0 as usize, format.size.1 as usize);
        let stride = |plane: usize| match format.planes.get(plane).map_or(0, |plane| plane.stride) {
            0 => self.pixels.row_bytes(plane, width),
            stride => stride as usize,
        };
        let mut planes: Vec<_> = starts.iter().enumerate().map(|(plane, &start)| (start, stride(plane))).collect();
        if starts.len() == 1 {
            let layout = Layout::with_strides(self.pixels, width, height, stride(0), height)?;
            if !self.has_v_first {
                return Ok(layout);
            }
            planes = layout.plane_layouts().map(|plane| (plane.offset, plane.stride)).into();
        }
        if let ([_, second, third], true) = (&mut planes[..], self.has_v_first) {
            std::mem::swap(second, third);
        }
        Layout::from_planes(self.pixels, width, height, &planes)
    }
}
