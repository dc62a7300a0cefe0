//! What each row hands to the one below: the last samples and the last cells of its coding tree units.
//!
//! A block at the top right of a unit needs the bottom left of the unit above and to the right, so a row must stay two
//! units behind the one above. But where a unit is split with no trial, as in most busy parts of a picture, its first
//! quarter needs nothing from so far right, and its third quarter is final before the fourth begins. So units are
//! handed over by halves, each as early as it is final and as late as it is needed.
//!
//! Where every slice has whole rows, the first row of each waits for nothing, so each slice is a wavefront of its own.

use bytemuck::Zeroable;
use mpp_codec::encode::Slicing;
use mpp_video::Sample;

use super::Analyser;
use crate::encode::unit::LARGEST_UNIT;
use crate::geometry::Geometry;
use crate::prediction::frontier::{Block, Cell};

/// The bottom of half a coding tree unit.
#[derive(Clone, Copy, Debug, Zeroable)]
struct Foot<T> {
    /// Luma, and chroma.
    samples: [[T; LARGEST_UNIT / 2]; 2],
    cells: [Cell; LARGEST_UNIT / 8],
}

/// What passes between the rows of one picture.
#[derive(Default)]
pub struct Handover<T> {
    /// One for each slice if every slice has whole rows, and otherwise one for the picture.
    strips: Vec<mpp_video::handover::Handover<Foot<T>>>,
    rows_in_strip: usize,
}

impl<T: Sample> Handover<T> {
    /// Starts a picture, of which this many rows may be `under_way`.
    pub fn reset(&mut self, geometry: &Geometry, slicing: Slicing, under_way: usize) {
        let (columns, rows) = (geometry.ctb_columns, geometry.ctb_rows());
        self.rows_in_strip = match slicing {
            Slicing::Macroblocks(count) if (count as usize).is_multiple_of(columns) => count as usize / columns,
            _ => rows,
        };
        self.strips.resize_with(rows.div_ceil(self.rows_in_strip), Default::default);
        for strip in &mut self.strips {
            // A batch is half a unit, so each row needs the room of two.
            strip.reset(geometry.width.div_ceil(geometry.ctb_size() / 2), [rows, 2 * under_way], Foot::zeroed());
        }
    }

    /// Lets all rows run on, after a failure.
    pub fn release(&self) {
        self.strips.iter().for_each(|strip| strip.release());
    }
}

/// One row's place in the wavefront.
pub struct Link<'a, T> {
    strip: &'a mpp_video::handover::Handover<Foot<T>>,
    row: usize,
    /// Whether the next row is in the strip.
    has_row_below: bool,
    /// The luma columns that it has taken from the row above.
    taken: usize,
    /// Those that it has given to the row below.
    pub given: usize,
}

impl<'a, T> Link<'a, T> {
    pub fn new(handover: &'a Handover<T>, geometry: &Geometry, row: usize) -> Self {
        let Handover { strips, rows_in_strip } = handover;
        let has_row_below = row + 1 < geometry.ctb_rows() && !(row + 1).is_multiple_of(*rows_in_strip);
        let taken = if row.is_multiple_of(*rows_in_strip) { usize::MAX } else { 0 };
        Self { strip: &strips[row / rows_in_strip], row, has_row_below, taken, given: 0 }
    }
}

impl<T: Sample> Analyser<'_, T> {
    /// Waits, if need be, until a block can see this far to the right of its corner in the row above.
    #[inline(always)]
    pub fn await_above(&mut self, block: Block, reach: usize) {
        if block.y == self.samples.top && block.x + reach > self.link.taken {
            self.take_from_above(block.x + reach);
        }
    }

    #[inline(never)]
    fn take_from_above(&mut self, end: usize) {
        let (geometry, link) = (&self.picture.geometry, &mut self.link);
        while link.taken < end.min(geometry.width) {
            let (x, half) = (link.taken, geometry.ctb_size() / 2);
            let width = half.min(geometry.width - x);
            link.strip.take(link.row, x >> (geometry.log2_ctb - 1), |foot| {
                for (above, samples) in self.samples.above.iter_mut().zip(&foot.samples) {
                    above[x..x + width].copy_from_slice(&samples[..width]);
                }
                let cells = self.near.frontier.crossing(Block { x, y: self.samples.top - 4, width, height: 4 });
                cells.copy_from_slice(&foot.cells[..width / 4]);
            });
            link.taken += half;
        }
    }

    /// Gives the row below all that lies left of column `end`, which is final.
    #[inline(never)]
    pub fn hand_down(&mut self, end: usize) {
        let (geometry, link, frontier) = (&self.picture.geometry, &mut self.link, &self.near.frontier);
        while link.has_row_below && link.given < end.min(geometry.width) {
            let (x, half) = (link.given, geometry.ctb_size() / 2);
            let (width, first) = (half.min(geometry.width - x), frontier.diagonal(x, self.samples.top + 2 * half - 4));
            debug_assert!(x < link.taken, "a foot takes the place of the one above it");
            link.strip.put(link.row, x >> (geometry.log2_ctb - 1), |foot| {
                for (canvas, samples) in self.samples.canvas.iter().zip(&mut foot.samples) {
                    samples[..width].copy_from_slice(&canvas.as_plane().row(canvas.height() - 1)[x..x + width]);
                }
                for (index, cell) in foot.cells[..width / 4].iter_mut().enumerate() {
                    *cell = *frontier.at(first + index);
                }
            });
            link.given += half;
        }
    }
}
