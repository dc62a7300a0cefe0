//! Macroblocks: the blocks of 16x16 luma samples in which a picture is studied, whatever the codec's own blocks are.

use mpp_codec::encode::VideoJob;
use mpp_simd::Block;

use super::{Half, Luma, TileKernels};

/// The most macroblocks that a survey looks at.
pub(super) const SAMPLES: usize = 64;

/// Motion in eighths of a small sample, which are quarters of a sample of the frame.
pub type Motion = [i16; 2];

/// The size of a picture in macroblocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Grid {
    /// Macroblocks in a row.
    pub columns: usize,
    /// Rows of macroblocks.
    pub rows: usize,
}

impl Grid {
    /// That of a job's picture.
    pub fn of(job: &VideoJob) -> Self {
        Self { columns: job.columns(), rows: job.rows() }
    }

    /// All its macroblocks.
    #[inline]
    pub fn count(self) -> usize {
        self.columns * self.rows
    }

    /// The addresses and places of a few macroblocks that are spread evenly over the picture.
    pub(super) fn survey(self) -> impl Iterator<Item = (usize, [usize; 2])> {
        let count = self.count().min(SAMPLES);
        (0..count).map(move |index| {
            // Rows go down steadily, and columns hop by the golden ratio.
            let (column, row) =
                ((index * 158 + 128) % 256 * self.columns / 256, (2 * index + 1) * self.rows / (2 * count));
            (row * self.columns + column, [16 * column, 16 * row])
        })
    }
}

/// The samples of a macroblock.
#[repr(C, align(64))]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tile {
    /// Luma.
    pub luma: Luma,
    /// Cb and Cr, interleaved.
    pub chroma: Half,
}

impl Tile {
    /// All zero.
    pub const BLACK: Self = Self { luma: [[0; 16]; 16], chroma: [[0; 16]; 8] };

    /// The upper (0) or lower (1) half of the luma.
    #[inline(always)]
    pub fn half(&self, index: usize) -> &Half {
        &self.luma.as_chunks().0[index]
    }

    /// The same, to write to.
    #[inline(always)]
    pub fn half_mut(&mut self, index: usize) -> &mut Half {
        &mut self.luma.as_chunks_mut().0[index]
    }

    /// The squared error of the luma from its mean.
    #[inline(always)]
    pub fn variance(&self, kernels: impl TileKernels) -> u32 {
        let sum = self.luma.as_flattened().iter().map(|&sample| u16::from(sample)).sum::<u16>();
        let mean = [[(sum / 256) as u8; 16]; 8];
        kernels.error(self.half(0), &mean) + kernels.error(self.half(1), &mean)
    }
}

/// A picture that can be studied: a source or a reference. One with deeper samples gives their top eight bits.
///
/// Places are in luma samples, and the macroblock there lies inside the picture's [`Grid`].
pub trait Tiles {
    /// Copies the macroblock at a place. At an odd one, only its luma counts.
    fn load(&self, kernels: impl TileKernels, at: [usize; 2], out: &mut Tile);

    /// Asks the cache for the macroblock at a place, if that is worth it.
    #[inline(always)]
    fn fetch(&self, _at: [usize; 2]) {}

    /// The sum of the absolute differences between `luma` and that of the macroblock at a place.
    #[inline(always)]
    fn distance(&self, kernels: impl TileKernels, at: [usize; 2], luma: &Luma) -> u32 {
        let mut tile = Tile::BLACK;
        self.load(kernels, at, &mut tile);
        kernels.distance(luma, Block::of(&tile.luma))
    }
}
