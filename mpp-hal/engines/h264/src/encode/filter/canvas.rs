//! A plane of a reference picture while it is written, with its borders.

use mpp_buffer::PlaneMut;
use mpp_simd::BlockMut;
use mpp_video::encode::fetch_ahead;

use crate::encode::picture::{MARGIN, SIDE};

/// Luma, whose macroblocks have a height `H` of 16, or interleaved chroma, where it is 8.
pub struct Canvas<'a, const H: usize>(pub PlaneMut<'a>);

impl<const H: usize> Canvas<'_, H> {
    const MARGIN: usize = MARGIN * H / 16;

    /// Where a macroblock starts. With the borders as part of the plane, the filter never needs a copy at the
    /// picture's edge.
    #[inline(always)]
    pub fn corner(column: usize, row: usize) -> (usize, usize) {
        (SIDE + 16 * column, Self::MARGIN + H * row)
    }

    #[inline(always)]
    pub fn paste(&mut self, samples: &[[u8; 16]; H], column: usize, row: usize) {
        let (x, y) = Self::corner(column, row);
        fetch_ahead::<16, H>(self.0.as_plane(), x, y);
        let mut block = BlockMut::<u8, 16, H>::at(&mut self.0, x, y);
        for (y, row) in samples.iter().enumerate() {
            *block.row_mut(y) = *row;
        }
    }

    /// Fills the borders beside a deblocked row of macroblocks, whose samples are `STEP` bytes apart.
    #[inline(always)]
    pub fn extend<const STEP: usize>(&mut self, row: usize, columns: usize) {
        let (top, width) = (Self::corner(0, row).1, 16 * columns);
        // Deblocking has changed the end of the row above.
        for y in top - 3..top + H {
            let row = self.0.row_mut(y);
            for (edge, border) in [(SIDE, 0), (SIDE + width - STEP, SIDE + width)] {
                let samples: [u8; STEP] = std::array::from_fn(|index| row[edge + index]);
                row[border..][..SIDE].as_chunks_mut().0.fill(samples);
            }
        }
        if row == 0 {
            extend_end(&mut self.0, Self::MARGIN, false);
        }
        if top + H + Self::MARGIN == self.0.height() {
            extend_end(&mut self.0, Self::MARGIN, true);
        }
    }
}

/// Repeats the row next to the top or bottom `margin` all over it.
fn extend_end(plane: &mut PlaneMut<'_>, margin: usize, bottom: bool) {
    let cut = if bottom { plane.height() - margin } else { margin };
    let (upper, lower) = plane.reborrow().split_at_row(cut);
    let (edge, border) =
        if bottom { (upper.into_plane().row(cut - 1), lower) } else { (lower.into_plane().row(0), upper) };
    border.into_rows().for_each(|row| row.copy_from_slice(edge));
}
