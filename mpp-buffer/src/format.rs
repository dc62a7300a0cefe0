//! Pixel formats, with MPP's numbers and names.

use std::fmt;

/// How much colour a picture has for its luma. The first four have the numbers of `chroma_format_idc`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum ChromaFormat {
    /// None: 4:0:0.
    Grey,
    /// Half the columns and half the rows.
    #[default]
    Yuv420,
    /// Half the columns.
    Yuv422,
    /// A sample for each pixel. RGB counts as this.
    Yuv444,
    /// Half the rows.
    Yuv440,
    /// A quarter of the columns.
    Yuv411,
}

impl ChromaFormat {
    /// Pixels to one chroma sample, across and down.
    #[inline]
    pub const fn subsampling(self) -> (usize, usize) {
        match self {
            Self::Grey | Self::Yuv444 => (1, 1),
            Self::Yuv420 => (2, 2),
            Self::Yuv422 => (2, 1),
            Self::Yuv440 => (1, 2),
            Self::Yuv411 => (4, 1),
        }
    }
}

/// How a format's components are spread over planes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Arrangement {
    /// A plane each for Y, U and V, or for Y alone.
    Planar,
    /// A plane of Y, and one in which U and V alternate.
    SemiPlanar,
    /// One plane, with two pixels in four samples.
    PackedYuv,
    /// One plane, with Y, U, V and alpha for each pixel.
    PackedYuva,
    /// One plane of red, green and blue.
    Rgb,
}

/// Where one component's samples lie. Positions count samples, not bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Component {
    /// The plane.
    pub plane: usize,
    /// The first in a row.
    pub first: usize,
    /// From each to the next.
    pub step: usize,
}

struct Description {
    code: Option<u32>,
    /// Ours first.
    names: &'static [&'static str],
    arrangement: Arrangement,
    chroma: ChromaFormat,
    depth: u8,
    /// What one pixel takes in the first plane.
    bits: usize,
}

macro_rules! formats {
    ($($(#[$doc:meta])+ $name:ident: $code:expr, $names:expr, $arrangement:ident, $chroma:ident, $depth:literal, $bits:literal;)+) => {
        /// How pixels lie in memory.
        ///
        /// Formats of 9 to 12 bits keep each sample in the low bits of a little-endian 16-bit word, unless they are
        /// called packed. RGB formats of 8-bit components name them in the order of their bytes; the others name the
        /// fields of a little-endian word from the highest down.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
        #[non_exhaustive]
        pub enum PixelFormat {
            #[default]
            $($(#[$doc])+ $name,)+
        }

        impl PixelFormat {
            /// Every format.
            pub const ALL: &[Self] = &[$(Self::$name),+];
        }

        const DESCRIPTIONS: &[Description] = &[$(Description {
            code: $code,
            names: &$names,
            arrangement: Arrangement::$arrangement,
            chroma: ChromaFormat::$chroma,
            depth: $depth,
            bits: $bits,
        }),+];
    };
}

formats! {
    /// 4:2:0, U before V.
    Nv12: Some(0), ["nv12", "yuv420sp"], SemiPlanar, Yuv420, 8, 8;
    /// 4:2:0, V before U.
    Nv21: Some(5), ["nv21", "yuv420sp_vu"], SemiPlanar, Yuv420, 8, 8;
    /// Planar 4:2:0.
    I420: Some(4), ["i420", "yuv420p"], Planar, Yuv420, 8, 8;
    /// 4:2:2, U before V.
    Nv16: Some(2), ["nv16", "yuv422sp"], SemiPlanar, Yuv422, 8, 8;
    /// 4:2:2, V before U.
    Nv61: Some(7), ["nv61", "yuv422sp_vu"], SemiPlanar, Yuv422, 8, 8;
    /// Planar 4:2:2.
    I422: Some(6), ["i422", "yuv422p"], Planar, Yuv422, 8, 8;
    /// 4:4:4, U before V.
    Nv24: Some(15), ["nv24", "yuv444sp"], SemiPlanar, Yuv444, 8, 8;
    /// Planar 4:4:4.
    I444: Some(16), ["i444", "yuv444p"], Planar, Yuv444, 8, 8;
    /// 4:4:0, U before V.
    Yuv440Sp: Some(13), ["yuv440sp"], SemiPlanar, Yuv440, 8, 8;
    /// 4:1:1, U before V.
    Yuv411Sp: Some(14), ["yuv411sp"], SemiPlanar, Yuv411, 8, 8;
    /// Luma alone.
    Grey: Some(12), ["grey", "gray", "yuv400"], Planar, Grey, 8, 8;
    /// 4:2:2 as Y, U, Y, V.
    Yuyv: Some(8), ["yuyv", "yuv422_yuyv", "yuv422yuyv", "yuyv422", "yuy2"], PackedYuv, Yuv422, 8, 16;
    /// 4:2:2 as Y, V, Y, U.
    Yvyu: Some(9), ["yvyu", "yuv422_yvyu", "yuv422yvyu", "yvyu422"], PackedYuv, Yuv422, 8, 16;
    /// 4:2:2 as U, Y, V, Y.
    Uyvy: Some(10), ["uyvy", "yuv422_uyvy", "yuv422uyvy", "uyvy422"], PackedYuv, Yuv422, 8, 16;
    /// 4:2:2 as V, Y, U, Y.
    Vyuy: Some(11), ["vyuy", "yuv422_vyuy", "yuv422vyuy"], PackedYuv, Yuv422, 8, 16;
    /// NV12 of 9 bits.
    Nv12_9: None, ["nv12_9"], SemiPlanar, Yuv420, 9, 16;
    /// NV12 of 10 bits.
    Nv12_10: None, ["nv12_10"], SemiPlanar, Yuv420, 10, 16;
    /// NV16 of 9 bits.
    Nv16_9: None, ["nv16_9"], SemiPlanar, Yuv422, 9, 16;
    /// NV16 of 10 bits.
    Nv16_10: None, ["nv16_10"], SemiPlanar, Yuv422, 10, 16;
    /// Planar 4:2:0 of 9 bits.
    I420_9: None, ["i420_9", "yuv420p9le"], Planar, Yuv420, 9, 16;
    /// Planar 4:2:0 of 10 bits.
    I420_10: None, ["i420_10", "yuv420p10le"], Planar, Yuv420, 10, 16;
    /// Planar 4:2:2 of 9 bits.
    I422_9: None, ["i422_9", "yuv422p9le"], Planar, Yuv422, 9, 16;
    /// Planar 4:2:2 of 10 bits.
    I422_10: None, ["i422_10", "yuv422p10le"], Planar, Yuv422, 10, 16;
    /// Planar 4:4:4 of 9 bits.
    I444_9: None, ["i444_9", "yuv444p9le"], Planar, Yuv444, 9, 16;
    /// Planar 4:4:4 of 10 bits.
    I444_10: None, ["i444_10", "yuv444p10le"], Planar, Yuv444, 10, 16;
    /// Luma of 9 bits.
    Grey9: None, ["grey9", "gray9le"], Planar, Grey, 9, 16;
    /// Luma of 10 bits.
    Grey10: None, ["grey10", "gray10le"], Planar, Grey, 10, 16;
    /// NV12 of 10 bits, packed four samples to five bytes from the lowest bit up.
    Nv15: Some(1), ["nv15", "yuv420sp_10bit"], SemiPlanar, Yuv420, 10, 10;
    /// NV16 of 10 bits, packed like [`Nv15`](Self::Nv15).
    Nv20: Some(3), ["nv20", "yuv422sp_10bit"], SemiPlanar, Yuv422, 10, 10;
    /// NV24 of 10 bits, packed like [`Nv15`](Self::Nv15).
    Nv30: Some(17), ["nv30", "yuv444sp_10bit"], SemiPlanar, Yuv444, 10, 10;
    /// 5, 6 and 5 bits.
    Rgb565: Some(0x1_0000), ["rgb565"], Rgb, Yuv444, 6, 16;
    /// 5, 6 and 5 bits.
    Bgr565: Some(0x1_0001), ["bgr565"], Rgb, Yuv444, 6, 16;
    /// One unused bit, then 5 each.
    Rgb555: Some(0x1_0002), ["rgb555"], Rgb, Yuv444, 5, 16;
    /// One unused bit, then 5 each.
    Bgr555: Some(0x1_0003), ["bgr555"], Rgb, Yuv444, 5, 16;
    /// Four unused bits, then 4 each.
    Rgb444: Some(0x1_0004), ["rgb444"], Rgb, Yuv444, 4, 16;
    /// Four unused bits, then 4 each.
    Bgr444: Some(0x1_0005), ["bgr444"], Rgb, Yuv444, 4, 16;
    /// Three bytes.
    Rgb888: Some(0x1_0006), ["rgb888", "rgb24"], Rgb, Yuv444, 8, 24;
    /// Three bytes.
    Bgr888: Some(0x1_0007), ["bgr888", "bgr24"], Rgb, Yuv444, 8, 24;
    /// Two unused bits, then 10 each.
    Rgb101010: Some(0x1_0008), ["rgb101010"], Rgb, Yuv444, 10, 32;
    /// Two unused bits, then 10 each.
    Bgr101010: Some(0x1_0009), ["bgr101010"], Rgb, Yuv444, 10, 32;
    /// Four bytes.
    Argb8888: Some(0x1_000A), ["argb8888", "argb"], Rgb, Yuv444, 8, 32;
    /// Four bytes.
    Abgr8888: Some(0x1_000B), ["abgr8888", "abgr"], Rgb, Yuv444, 8, 32;
    /// Four bytes.
    Bgra8888: Some(0x1_000C), ["bgra8888", "bgra"], Rgb, Yuv444, 8, 32;
    /// Four bytes.
    Rgba8888: Some(0x1_000D), ["rgba8888", "rgba"], Rgb, Yuv444, 8, 32;
    /// A little-endian word with 10 bits each of red (the lowest), green and blue, and 2 of alpha.
    Rgb10A2: None, ["rgb10a2"], Rgb, Yuv444, 10, 32;
    /// Red, green, blue and alpha, each a little-endian 16-bit word.
    Rgba16: None, ["rgba16", "rgba64le"], Rgb, Yuv444, 16, 64;
    /// 4:4:4 as the bytes V, U, Y and alpha.
    Ayuv: None, ["ayuv", "vuya"], PackedYuva, Yuv444, 8, 32;
    /// 4:4:4 as the little-endian 16-bit words U, Y, V and alpha.
    Y416: None, ["y416"], PackedYuva, Yuv444, 16, 64;
    /// YUYV of 16 bits.
    Y216: None, ["y216", "y216le"], PackedYuv, Yuv422, 16, 32;
    /// NV16 of 16 bits.
    P216: None, ["p216", "p216le"], SemiPlanar, Yuv422, 16, 16;
    /// NV12 of 16 bits.
    P016: None, ["p016", "p016le"], SemiPlanar, Yuv420, 16, 16;
    /// NV12 of 11 bits.
    Nv12_11: None, ["nv12_11"], SemiPlanar, Yuv420, 11, 16;
    /// NV16 of 11 bits.
    Nv16_11: None, ["nv16_11"], SemiPlanar, Yuv422, 11, 16;
    /// Planar 4:2:0 of 11 bits.
    I420_11: None, ["i420_11"], Planar, Yuv420, 11, 16;
    /// Planar 4:2:2 of 11 bits.
    I422_11: None, ["i422_11"], Planar, Yuv422, 11, 16;
    /// Planar 4:4:4 of 11 bits.
    I444_11: None, ["i444_11"], Planar, Yuv444, 11, 16;
    /// Luma of 11 bits.
    Grey11: None, ["grey11"], Planar, Grey, 11, 16;
    /// NV12 of 12 bits.
    Nv12_12: None, ["nv12_12"], SemiPlanar, Yuv420, 12, 16;
    /// NV16 of 12 bits.
    Nv16_12: None, ["nv16_12"], SemiPlanar, Yuv422, 12, 16;
    /// Planar 4:2:0 of 12 bits.
    I420_12: None, ["i420_12", "yuv420p12le"], Planar, Yuv420, 12, 16;
    /// Planar 4:2:2 of 12 bits.
    I422_12: None, ["i422_12", "yuv422p12le"], Planar, Yuv422, 12, 16;
    /// Planar 4:4:4 of 12 bits.
    I444_12: None, ["i444_12", "yuv444p12le"], Planar, Yuv444, 12, 16;
    /// Luma of 12 bits.
    Grey12: None, ["grey12", "gray12le"], Planar, Grey, 12, 16;
}

impl PixelFormat {
    #[inline]
    const fn description(self) -> &'static Description {
        &DESCRIPTIONS[self as usize]
    }

    fn find(wanted: impl Fn(Self) -> bool) -> Option<Self> {
        Self::ALL.iter().copied().find(|&format| wanted(format))
    }

    /// The format with this `MppFrameFormat` number.
    pub fn from_code(code: u32) -> Option<Self> {
        Self::find(|format| format.code() == Some(code))
    }

    /// The format with this name, ours or MPP's (without `MPP_FMT_`), in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::find(|format| format.description().names.iter().any(|known| known.eq_ignore_ascii_case(name)))
    }

    /// The YUV format with a plane for each component, and a byte or a word for each sample.
    pub fn planar(chroma: ChromaFormat, bit_depth: u8) -> Option<Self> {
        Self::unpacked(Arrangement::Planar, chroma, bit_depth)
    }

    /// The format that video is decoded to: semi-planar for 4:2:0 and 4:2:2, else planar.
    #[doc(hidden)]
    pub fn decoded(chroma: ChromaFormat, bit_depth: u8) -> Option<Self> {
        let interleaved = matches!(chroma, ChromaFormat::Yuv420 | ChromaFormat::Yuv422);
        Self::unpacked(if interleaved { Arrangement::SemiPlanar } else { Arrangement::Planar }, chroma, bit_depth)
    }

    fn unpacked(arrangement: Arrangement, chroma: ChromaFormat, bit_depth: u8) -> Option<Self> {
        Self::find(|format| {
            (format.arrangement(), format.chroma(), format.bit_depth()) == (arrangement, chroma, bit_depth)
        })
        .filter(|format| format.bits_per_pixel() % 8 == 0)
    }

    /// The `MppFrameFormat` number. MPP has none for samples in 16-bit words.
    pub const fn code(self) -> Option<u32> {
        self.description().code
    }

    /// The usual name, in lower case.
    pub const fn name(self) -> &'static str {
        self.description().names[0]
    }

    /// How the components are spread over planes.
    #[inline]
    pub const fn arrangement(self) -> Arrangement {
        self.description().arrangement
    }

    /// The chroma sampling.
    #[inline]
    pub const fn chroma(self) -> ChromaFormat {
        self.description().chroma
    }

    /// The bits of the widest component.
    #[inline]
    pub const fn bit_depth(self) -> u8 {
        self.description().depth
    }

    /// The bits that one pixel takes in the first plane.
    #[inline]
    pub const fn bits_per_pixel(self) -> usize {
        self.description().bits
    }

    /// Whether the components are red, green and blue.
    pub const fn is_rgb(self) -> bool {
        matches!(self.arrangement(), Arrangement::Rgb)
    }

    /// Whether each sample is a 16-bit word, so that planes can be viewed as `u16`.
    #[doc(hidden)]
    pub const fn has_wide_samples(self) -> bool {
        let planar = matches!(self.arrangement(), Arrangement::Planar | Arrangement::SemiPlanar);
        planar && self.bits_per_pixel() == 16 || self.bit_depth() == 16
    }

    /// Where Y, U, V and alpha lie, or red, green, blue and alpha, if each sample is a byte or a 16-bit word.
    #[doc(hidden)]
    pub fn components(self) -> Option<[Option<Component>; 4]> {
        use PixelFormat::*;
        let at = |plane, first, step| Some(Component { plane, first, step });
        let quad = |positions: [usize; 4]| positions.map(|first| at(0, first, 4));
        let pairs = |y, u, v| [at(0, y, 2), at(0, u, 4), at(0, v, 4), None];
        Some(match (self, self.arrangement()) {
            (Yuyv | Y216, _) => pairs(0, 1, 3),
            (Yvyu, _) => pairs(0, 3, 1),
            (Uyvy, _) => pairs(1, 0, 2),
            (Vyuy, _) => pairs(1, 2, 0),
            (Rgba8888 | Rgba16, _) => quad([0, 1, 2, 3]),
            (Bgra8888 | Ayuv, _) => quad([2, 1, 0, 3]),
            (Argb8888, _) => quad([1, 2, 3, 0]),
            (Abgr8888, _) => quad([3, 2, 1, 0]),
            (Y416, _) => quad([1, 0, 2, 3]),
            (Rgb888, _) => [at(0, 0, 3), at(0, 1, 3), at(0, 2, 3), None],
            (Bgr888, _) => [at(0, 2, 3), at(0, 1, 3), at(0, 0, 3), None],
            (Nv15 | Nv20 | Nv30, _) => return None,
            (Nv21 | Nv61, _) => [at(0, 0, 1), at(1, 1, 2), at(1, 0, 2), None],
            (_, Arrangement::SemiPlanar) => [at(0, 0, 1), at(1, 0, 2), at(1, 1, 2), None],
            (_, Arrangement::Planar) if self.planes() == 1 => [at(0, 0, 1), None, None, None],
            (_, Arrangement::Planar) => [at(0, 0, 1), at(1, 0, 1), at(2, 0, 1), None],
            _ => return None,
        })
    }

    /// The number of planes.
    pub const fn planes(self) -> usize {
        match (self.arrangement(), self.chroma()) {
            (Arrangement::PackedYuv | Arrangement::PackedYuva | Arrangement::Rgb, _) | (_, ChromaFormat::Grey) => 1,
            (Arrangement::SemiPlanar, _) => 2,
            (Arrangement::Planar, _) => 3,
        }
    }

    /// The bytes that `width` pixels take in a row of plane 0, 1 or 2; 0 if there is no such plane.
    pub const fn row_bytes(self, plane: usize, width: usize) -> usize {
        let chroma_columns = width.div_ceil(self.chroma().subsampling().0);
        let units = match (plane, self.arrangement()) {
            _ if plane >= self.planes() => 0,
            (0, Arrangement::PackedYuv) | (1, Arrangement::SemiPlanar) => chroma_columns.saturating_mul(2),
            (0, _) => width,
            _ => chroma_columns,
        };
        units.saturating_mul(self.bits_per_pixel()).div_ceil(8)
    }

    /// The rows that `height` rows of pixels take in plane 0, 1 or 2; 0 if there is no such plane.
    pub const fn rows(self, plane: usize, height: usize) -> usize {
        match plane {
            0 => height,
            _ if plane >= self.planes() => 0,
            _ => height.div_ceil(self.chroma().subsampling().1),
        }
    }
}

impl fmt::Display for PixelFormat {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}
