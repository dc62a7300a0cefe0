//! What later blocks need to know of their neighbours, in one cell for each diagonal of 4x4 blocks.
//!
//! A block is always parsed after those above it and to its left, so the parsed part of a picture ends in a staircase
//! that crosses each falling diagonal once. The last block on each diagonal is therefore all that anyone will ask for,
//! and a block's neighbours, from below its left side round to the right of its top, lie side by side.
//!
//! A block of 64x64 writes 31 cells, where a map of the picture would have 256.

use mpp_buffer::MemoryError;
use mpp_osal::scratch::zeroed;

use crate::geometry::Geometry;
use crate::motion::Motion;

/// A prediction block, in luma samples of the picture.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

impl Block {
    #[inline(always)]
    pub fn square(x: usize, y: usize, size: usize) -> Self {
        Self { x, y, width: size, height: size }
    }
}

/// What is known of the prediction block that covers a place.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(16))]
pub struct Cell {
    vectors: u64,
    /// From the lowest bit up: 16 of entries, 8 of intra mode, 7 of log2 of the coding unit's size, `cu_skip_flag`, and
    /// 16 each of the column and the row at which the block ends.
    rest: u64,
}

impl Cell {
    #[inline(always)]
    pub fn new(block: Block, motion: Motion, intra_mode: u8, log2_unit: u32, is_skipped: bool) -> Self {
        let low =
            u32::from(motion.entries) | u32::from(intra_mode) << 16 | log2_unit << 24 | u32::from(is_skipped) << 31;
        let ends = (block.x + block.width) as u64 | ((block.y + block.height) as u64) << 16;
        Self { vectors: motion.vectors, rest: u64::from(low) | ends << 32 }
    }

    #[inline(always)]
    pub fn motion(&self) -> Motion {
        Motion { vectors: self.vectors, entries: self.rest as u16 }
    }

    /// DC for a block that is not intra-predicted.
    #[inline(always)]
    pub fn intra_mode(&self) -> u8 {
        (self.rest >> 16) as u8
    }

    #[inline(always)]
    pub fn log2_unit(&self) -> u32 {
        (self.rest >> 24) as u32 & 0x7F
    }

    #[inline(always)]
    pub fn is_skipped(&self) -> bool {
        self.rest >> 31 & 1 != 0
    }

    #[inline(always)]
    pub fn right(&self) -> usize {
        usize::from((self.rest >> 32) as u16)
    }

    #[inline(always)]
    pub fn bottom(&self) -> usize {
        (self.rest >> 48) as usize
    }
}

#[derive(Debug, Default)]
pub struct Frontier {
    cells: Vec<Cell>,
    /// The diagonal of the picture's corner.
    origin: usize,
}

impl Frontier {
    pub fn new(geometry: &Geometry) -> Result<Self, MemoryError> {
        let origin = geometry.height / 4 + 1;
        Ok(Self { cells: zeroed(origin + geometry.width / 4 + 2)?, origin })
    }

    pub fn clear(&mut self) {
        bytemuck::fill_zeroes(&mut self.cells);
    }

    /// The diagonal through the 4x4 block at a position that is a multiple of four.
    #[inline(always)]
    pub fn diagonal(&self, x: usize, y: usize) -> usize {
        self.origin + x / 4 - y / 4
    }

    #[inline(always)]
    pub fn at(&self, diagonal: usize) -> &Cell {
        &self.cells[diagonal]
    }

    /// The cells of all the diagonals that cross a block.
    #[inline(always)]
    pub fn crossing(&mut self, block: Block) -> &mut [Cell] {
        let first = self.diagonal(block.x, block.y + block.height) + 1;
        &mut self.cells[first..][..(block.width + block.height) / 4 - 1]
    }

    /// The neighbours to the left of and above the corner of a block that is yet to be recorded.
    #[inline(always)]
    pub fn beside(&self, x: usize, y: usize) -> [&Cell; 2] {
        let cells = &self.cells[self.diagonal(x, y) - 1..][..3];
        [&cells[0], &cells[2]]
    }

    #[inline(always)]
    pub fn record(&mut self, block: Block, cell: Cell) {
        let cells = self.crossing(block);
        match cells.last_chunk_mut::<4>() {
            Some(last) => {
                *last = [cell; 4];
                cells.as_chunks_mut().0.iter_mut().for_each(|four| *four = [cell; 4]);
            }
            None => [0, cells.len() / 2, cells.len() - 1].into_iter().for_each(|at| cells[at] = cell),
        }
    }
}
