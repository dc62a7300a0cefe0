//! The sizes and depths of a picture, in the form in which the stages use them.

use mpp_buffer::ChromaFormat;
use mpp_codec::h265::Sps;

use crate::kernels::Depth;

/// The luma rows of a band, and the side of an [`Area`](crate::filter::plan::Area).
pub const BAND: usize = 64;

#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    pub width: usize,
    pub height: usize,
    pub log2_ctb: u32,
    pub ctb_columns: usize,
    /// `ChromaArrayType`.
    pub chroma: ChromaFormat,
    /// Of luma and of chroma.
    pub depths: [Depth; 2],
}

impl Geometry {
    pub fn of(sps: &Sps) -> Self {
        Self {
            width: sps.pic_width_in_luma_samples as usize,
            height: sps.pic_height_in_luma_samples as usize,
            log2_ctb: sps.log2_ctb_size.into(),
            ctb_columns: sps.width_in_ctbs() as usize,
            chroma: sps.chroma_format,
            depths: [sps.bit_depth_luma, sps.bit_depth_chroma].map(|bits| Depth(bits.into())),
        }
    }

    pub fn bands(&self) -> usize {
        self.height.div_ceil(BAND)
    }

    /// The luma rows of a band.
    #[inline(always)]
    pub fn band_height(&self, band: usize) -> usize {
        BAND.min(self.height - band * BAND)
    }

    /// `CtbSizeY`.
    #[inline(always)]
    pub fn ctb_size(&self) -> usize {
        1 << self.log2_ctb
    }

    pub fn ctb_rows(&self) -> usize {
        self.height.div_ceil(self.ctb_size())
    }

    /// The luma rows of a row of coding tree blocks.
    pub fn ctb_row(&self, row: usize) -> std::ops::Range<usize> {
        row << self.log2_ctb..self.height.min((row + 1) << self.log2_ctb)
    }

    /// Every plane has as many samples in a row as luma has, since subsampled chroma is interleaved.
    #[inline(always)]
    pub fn planes(&self) -> usize {
        match self.chroma {
            ChromaFormat::Grey => 1,
            ChromaFormat::Yuv444 => 3,
            _ => 2,
        }
    }

    #[inline(always)]
    pub fn is_interleaved(&self) -> bool {
        self.planes() == 2
    }

    /// How far to shift a number of luma rows to get those of a plane.
    #[inline(always)]
    pub fn row_shift(&self, plane: usize) -> u32 {
        u32::from(plane > 0 && self.chroma == ChromaFormat::Yuv420)
    }

    #[inline(always)]
    pub fn depth(&self, plane: usize) -> Depth {
        self.depths[usize::from(plane > 0)]
    }
}
