//! What each row hands to the one below: the last samples and the last cells of its coding tree units.
//!
//! A block at the top right of a unit needs the bottom left of the unit above and to the right, so a row must stay two
//! units behind the one above. But where a unit is split with no trial, as in most busy parts of a picture, its first
//! quarter needs nothing from so far right, and its third quarter is final before the fourth begins. So units are
//! handed over by halves, each as early as it is final and as late as it is needed.
//!
//! The first row of a zone waits for nothing, nor does that of a slice where every slice has whole rows. Each such row
//! starts a wavefront of its own.

use bytemuck::Zeroable;
use mpp_codec::encode::Slicing;
use mpp_video::Sample;

use super::{Analyser, Picture};
use crate::encode::unit::LARGEST_UNIT;
use crate::encode::zones::Stretch;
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
    /// Row after row.
    wavefronts: Vec<mpp_video::handover::Handover<Foot<T>>>,
    /// For each row of coding tree units, the first of its wavefronts.
    firsts: Vec<usize>,
}

impl<T: Sample> Handover<T> {
    /// Starts a picture, of which this many rows may be `under_way`.
    pub fn reset(&mut self, Picture { job, geometry, zones, .. }: &Picture<'_, T>, under_way: usize) {
        let (columns, rows, half) = (geometry.ctb_columns, geometry.ctb_rows(), geometry.ctb_size() / 2);
        let rows_in_slice = match job.slicing {
            Slicing::Macroblocks(count) if (count as usize).is_multiple_of(columns) => count as usize / columns,
            _ => rows,
        };
        let mut count = 0;
        self.firsts.clear();
        for row in 0..rows {
            if row.is_multiple_of(rows_in_slice) || zones.stretch(row, 0).has_seam_above {
                count += zones.across;
            }
            self.firsts.push(count - zones.across);
        }
        self.wavefronts.resize_with(count.max(self.wavefronts.len()), Default::default);
        for (index, wavefront) in self.wavefronts[..count].iter_mut().enumerate() {
            let Stretch { left, right, .. } = zones.stretch(0, index % zones.across);
            // A batch is half a unit, so each row needs the room of two. The zones across share the threads.
            let room = 2 * under_way.div_ceil(zones.across);
            wavefront.reset(left / half..right.div_ceil(half), [rows, room], Foot::zeroed());
        }
    }

    /// Lets all rows run on, after a failure.
    pub fn release(&self) {
        self.wavefronts.iter().for_each(|wavefront| wavefront.release());
    }
}

/// A stretch's place in its wavefront.
pub struct Link<'a, T> {
    wavefront: &'a mpp_video::handover::Handover<Foot<T>>,
    row: usize,
    /// Whether the next row is in it too.
    has_row_below: bool,
    /// The luma columns that it has taken from the row above.
    taken: usize,
    /// Those that it has given to the row below.
    pub given: usize,
}

impl<'a, T> Link<'a, T> {
    pub fn new(Handover { wavefronts, firsts }: &'a Handover<T>, [row, zone]: [usize; 2], left: usize) -> Self {
        let has_row_below = firsts.get(row + 1) == Some(&firsts[row]);
        let taken = if row > 0 && firsts[row - 1] == firsts[row] { left } else { usize::MAX };
        Self { wavefront: &wavefronts[firsts[row] + zone], row, has_row_below, taken, given: left }
    }
}

impl<T: Sample> Analyser<'_, T> {
    /// Waits, if need be, until a block can see this far to the right of its corner in the row above.
    #[inline(always)]
    pub fn await_above(&mut self, block: Block, reach: usize) {
        if block.y == self.samples.stretch.top && block.x + reach > self.link.taken {
            self.take_from_above(block.x + reach);
        }
    }

    #[inline(never)]
    fn take_from_above(&mut self, end: usize) {
        let (geometry, link) = (&self.picture.geometry, &mut self.link);
        let Stretch { left, right, .. } = self.samples.stretch;
        while link.taken < end.min(right) {
            let (x, half) = (link.taken, geometry.ctb_size() / 2);
            let width = half.min(right - x);
            link.wavefront.take(link.row, x >> (geometry.log2_ctb - 1), |foot| {
                for (above, samples) in self.samples.above.iter_mut().zip(&foot.samples) {
                    above[x - left..][..width].copy_from_slice(&samples[..width]);
                }
                let cells = self.near.frontier.crossing(Block { x, y: self.samples.stretch.top - 4, width, height: 4 });
                cells.copy_from_slice(&foot.cells[..width / 4]);
            });
            link.taken += half;
        }
    }

    /// Gives the row below all that lies left of column `end`, which is final.
    #[inline(never)]
    pub fn hand_down(&mut self, end: usize) {
        let (geometry, link, frontier) = (&self.picture.geometry, &mut self.link, &self.near.frontier);
        let Stretch { left, right, .. } = self.samples.stretch;
        while link.has_row_below && link.given < end.min(right) {
            let (x, half) = (link.given, geometry.ctb_size() / 2);
            let (width, first) = (half.min(right - x), frontier.diagonal(x, self.samples.stretch.top + 2 * half - 4));
            debug_assert!(x < link.taken, "a foot takes the place of the one above it");
            link.wavefront.put(link.row, x >> (geometry.log2_ctb - 1), |foot| {
                for (canvas, samples) in self.samples.canvas.iter().zip(&mut foot.samples) {
                    samples[..width].copy_from_slice(&canvas.as_plane().row(canvas.height() - 1)[x - left..][..width]);
                }
                for (index, cell) in foot.cells[..width / 4].iter_mut().enumerate() {
                    *cell = *frontier.at(first + index);
                }
            });
            link.given += half;
        }
    }
}
