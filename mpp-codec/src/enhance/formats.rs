//! The formats in which a pass reads and writes.

use mpp_buffer::{Arrangement, ChromaFormat, PixelFormat};

/// The format of VEBOX that holds all the samples of `format`.
pub fn surface_format(format: PixelFormat) -> PixelFormat {
    use PixelFormat::*;
    match (format, format.chroma(), format.bit_depth() > 8) {
        (Yuyv | Yvyu | Uyvy | Vyuy | Y216 | Grey | Rgb10A2, ..) => format,
        (_, _, deep) if format.is_rgb() => [Rgba8888, Rgba16][usize::from(deep)],
        (_, ChromaFormat::Yuv420 | ChromaFormat::Grey, deep) => [Nv12, P016][usize::from(deep)],
        (_, ChromaFormat::Yuv422 | ChromaFormat::Yuv411, deep) => [Yuyv, P216][usize::from(deep)],
        (_, _, deep) => [Ayuv, Y416][usize::from(deep)],
    }
}

/// Like [`surface_format`], but planes of 8-bit YUV stay as they are: the engine takes them, and a driver can move
/// their samples without changing one.
pub(super) fn pass_format(format: PixelFormat) -> PixelFormat {
    let surface = surface_format(format);
    let in_planes = matches!(format.arrangement(), Arrangement::Planar | Arrangement::SemiPlanar);
    if in_planes && format.bit_depth() == 8 && format.chroma() == surface.chroma() { format } else { surface }
}

/// Whether the formats differ at most in where their samples lie.
pub(super) fn same_samples(a: PixelFormat, b: PixelFormat) -> bool {
    let samples = |format: PixelFormat| (format.is_rgb(), format.chroma(), format.bit_depth());
    samples(a) == samples(b)
}

/// The format in which the filters take deep samples when the colour pipe is off: their own, if each has a word.
pub(super) fn unpacked(format: PixelFormat) -> PixelFormat {
    let in_words = PixelFormat::decoded(format.chroma(), format.bit_depth());
    in_words.filter(|_| !format.has_wide_samples()).unwrap_or(format)
}

/// The 8-bit format with the sampling of `format`.
pub(super) fn narrowed(format: PixelFormat) -> PixelFormat {
    PixelFormat::planar(format.chroma(), 8).unwrap_or(PixelFormat::I444)
}
