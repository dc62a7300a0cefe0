//! A frame's luma at half its width and height. A block of 8x8 samples stands for 16x16 of the frame.

use mpp_buffer::Plane;
use mpp_codec::encode::Weights;
use mpp_osal::{HeapSlice, MemoryError};
use mpp_simd::{Block, Blocks};

use super::kernels::{Kernels, Patch, mean_of_four};
use crate::encode::{Grid, Luma, Tile, TileKernels, Tiles, copy_block};

/// The samples round the picture that repeat its edge.
const BORDER: usize = 24;

/// How far outside the picture a block may lie.
pub const REACH: i32 = 8;

#[derive(Debug)]
pub struct Small {
    /// Blocks in a row.
    pub columns: usize,
    /// Rows of blocks.
    pub rows: usize,
    samples: HeapSlice<u8>,
}

/// A picture as one block sees it.
#[derive(Clone, Copy)]
pub struct View<'a> {
    blocks: Blocks<'a, u8, 16, 9>,
    place: usize,
}

impl<'a> View<'a> {
    /// The block that lies this many samples to the right and down.
    #[inline(always)]
    pub fn at(&self, [x, y]: [i32; 2]) -> Patch<'a> {
        self.blocks.at(self.place.wrapping_add_signed(y as isize * self.blocks.stride().cast_signed() + x as isize))
    }
}

impl Small {
    pub fn new(columns: usize, rows: usize) -> Result<Self, MemoryError> {
        Ok(Self { columns, rows, samples: HeapSlice::zeroed((8 * columns + 2 * BORDER) * (8 * rows + 2 * BORDER))? })
    }

    fn stride(&self) -> usize {
        8 * self.columns + 2 * BORDER
    }

    /// The whole macroblocks that it would have as a picture of its own.
    pub fn grid(&self) -> Grid {
        Grid { columns: self.columns / 2, rows: self.rows / 2 }
    }

    #[inline(always)]
    fn plane(&self) -> Plane<'_> {
        Plane::new(&self.samples, self.stride(), self.stride(), 8 * self.rows + 2 * BORDER)
    }

    #[inline(always)]
    pub fn seen_from(&self, column: usize, row: usize) -> View<'_> {
        let stride = self.stride();
        View { blocks: Blocks::new(&self.samples, stride), place: (BORDER + 8 * row) * stride + BORDER + 8 * column }
    }

    /// Becomes a picture of its own size with `weights` applied.
    pub fn weigh(&mut self, other: &Self, weights: &Weights) {
        let (scale, half, offset) = (i16::from(weights.scales[0]), (1 << weights.shift) / 2, weights.offsets[0]);
        for (to, &sample) in self.samples.iter_mut().zip(other.samples.iter()) {
            *to = (((i16::from(sample) * scale + half) >> weights.shift) + i16::from(offset)).clamp(0, 255) as u8;
        }
    }

    /// Becomes the small picture of `luma`, whose width and height are even.
    #[inline(always)]
    pub fn shrink(&mut self, kernels: impl Kernels, luma: Plane<'_>) {
        let (stride, width, height) = (self.stride(), luma.width() / 2, luma.height() / 2);
        for (y, row) in self.samples.chunks_exact_mut(stride).skip(BORDER).take(height).enumerate() {
            let (upper, lower) = (luma.row(2 * y), luma.row(2 * y + 1));
            let pairs = upper.as_chunks().0.iter().zip(lower.as_chunks().0);
            for (out, (upper, lower)) in row[BORDER..].as_chunks_mut().0.iter_mut().zip(pairs) {
                *out = kernels.shrink(upper, lower);
            }
            for x in width / 16 * 16..width {
                row[BORDER + x] = mean_of_four([upper[2 * x], upper[2 * x + 1], lower[2 * x], lower[2 * x + 1]]);
            }
            let (first, last) = (row[BORDER], row[BORDER + width - 1]);
            row[..BORDER].fill(first);
            row[BORDER + width..].fill(last);
        }
        for y in (0..BORDER).chain(BORDER + height..self.samples.len() / stride) {
            let edge = y.clamp(BORDER, BORDER + height - 1) * stride;
            self.samples.copy_within(edge..edge + stride, y * stride);
        }
    }
}

impl Tiles for Small {
    #[inline(always)]
    fn load(&self, _: impl TileKernels, [x, y]: [usize; 2], out: &mut Tile) {
        copy_block(self.plane(), BORDER + x, BORDER + y, &mut out.luma);
    }

    #[inline(always)]
    fn distance(&self, kernels: impl TileKernels, [x, y]: [usize; 2], luma: &Luma) -> u32 {
        kernels.distance(luma, Block::at(self.plane(), BORDER + x, BORDER + y))
    }
}
