//! The STMM and denoise history surface.
//!
//! It is Y-tiled, with a byte for each pixel. Each row of a 4x4 block has the motion measures of its two pairs of
//! pixels, then a byte of history: that of Y in the first row, of U in the second and of V in the third.

use std::ops::Range;

use mpp_buffer::Arrangement;
use mpp_codec::enhance::Tiling;
use mpp_enhance::History;

use super::Surface;
use super::surface::Rows;

const BLOCK: usize = 4;

/// The surface that goes with an input.
#[derive(Clone, Copy)]
pub(super) struct Stmm {
    rows: Rows,
    width: usize,
    height: usize,
}

impl Stmm {
    pub fn of(input: Surface) -> Self {
        let bytes = if input.format.arrangement() == Arrangement::PackedYuv { input.pitch / 2 } else { input.pitch };
        Self { rows: Rows::holding(Tiling::Y, bytes), width: input.width, height: input.height.next_multiple_of(BLOCK) }
    }

    pub fn size(self) -> usize {
        self.rows.size(self.height)
    }

    /// The most motion, and no history.
    pub fn start(memory: &mut [u8]) {
        memory.as_chunks_mut().0.fill([0xFF, 0xFF, 0, 0]);
    }

    /// The position of each row of each block, and its place in memory.
    fn places(self, columns: Range<usize>) -> impl Iterator<Item = (usize, usize, usize)> {
        (0..self.height).flat_map(move |y| columns.clone().step_by(BLOCK).map(move |x| (x, y, self.rows.offset(x, y))))
    }

    pub fn load(self, memory: &[u8], history: &mut History) {
        for (x, y, at) in self.places(0..self.width) {
            history.set_motion(x, y, memory[at]);
            history.set_motion(x + 2, y, memory[at + 1]);
            if y % BLOCK < 3 {
                history.set_weight(y % BLOCK, x, y, memory[at + 2]);
            }
        }
    }

    pub fn store(self, history: &History, columns: &Range<usize>, memory: &mut [u8]) {
        for (x, y, at) in self.places(columns.clone()) {
            let weight = if y % BLOCK < 3 { history.weight(y % BLOCK, x, y) } else { 0 };
            memory[at..at + BLOCK].copy_from_slice(&[history.motion(x, y), history.motion(x + 2, y), weight, 0]);
        }
    }
}
