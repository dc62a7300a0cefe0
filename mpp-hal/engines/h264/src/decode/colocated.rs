//! Finds the colocated block of direct prediction: 8.4.1.2.1.

use mpp_codec::h264::PictureStructure;

use super::motion_store::{MotionStore, Summary};
use super::references::StoredFrame;
use crate::deblock::{Facts, Mv};

/// The motion of a colocated block.
#[derive(Clone, Copy)]
pub(super) struct ColocatedBlock {
    pub picture: u8,
    /// In the vertical units of the current macroblock.
    pub vector: Mv,
    pub still: bool,
}

/// The frame that holds a B slice's `RefPicList1[0]`.
#[derive(Clone, Copy)]
pub(super) struct Colocated<'a> {
    pub frame: &'a StoredFrame,
    pub store: &'a MotionStore,
    /// It is the frame being decoded, whose first field is finished but not published.
    pub is_current: bool,
    pub plane: usize,
    /// The field to use if the frame's macroblocks are field macroblocks, unless that is the current one's parity.
    pub bottom: Option<bool>,
    /// For a frame macroblock, the field that is nearer in time.
    pub nearer_is_bottom: bool,
}

impl Colocated<'_> {
    /// Waits for the motion of the frame's macroblock rows up to `row`.
    #[inline(always)]
    pub fn wait(&self, row: usize) {
        if !self.is_current {
            self.frame.picture.samples.wait::<u8>(16 * row + 1);
        }
    }

    #[inline(always)]
    fn summary(&self, x: usize, row: usize) -> Summary {
        self.store.summary(self.plane, x, row)
    }

    /// A bit for each quad whose corner block is still.
    #[inline(always)]
    pub fn still_corners(&self, x: usize, row: usize, structure: PictureStructure) -> u8 {
        let summary = self.summary(x, row);
        if self.store.has_only_corners() {
            return summary.still as u8;
        }
        if !structure.is_field() && summary.field == 0 {
            // The product gathers bits 0, 5, 10 and 15.
            return ((summary.still & 0x8421).wrapping_mul(0x1111) >> 12) as u8;
        }
        (0..4).fold(0, |mask, quad| mask | u8::from(self.block((x, row), structure, quad, quad).still) << quad)
    }

    /// The block that goes with one place of a quad, for the macroblock at `row` of the frame.
    pub fn block(
        &self,
        (x, row): (usize, usize),
        structure: PictureStructure,
        quad: usize,
        place: usize,
    ) -> ColocatedBlock {
        let (mut block_y, pair) = ((quad & 2) | place >> 1, row & !1);
        // A frame that predicts from itself has fields, and this one's row is not saved yet.
        let is_field = self.is_current || self.summary(x, row).field != 0;
        // Table 8-8.
        let row = match (structure.is_field(), is_field) {
            (false, false) => row,
            (true, true) => pair + usize::from(self.bottom.unwrap_or(structure.is_bottom())),
            (true, false) => {
                block_y &= 2;
                pair + quad / 2
            }
            (false, true) => {
                block_y = 2 * (row % 2) + quad / 2;
                pair + usize::from(self.nearer_is_bottom)
            }
        };
        let (quad, place) = Facts::locate(2 * (quad % 2) + place % 2, block_y);
        let kept = quad + if self.store.has_only_corners() { 0 } else { 4 * place };
        let (summary, mut vector) = (self.summary(x, row), self.store.vector(self.plane, x, row, kept));
        match (structure.is_field(), is_field) {
            _ if summary.pictures[quad] == Facts::NO_PICTURE => vector = Mv::ZERO,
            (true, false) => vector.y /= 2,
            (false, true) => vector.y = vector.y.wrapping_mul(2),
            _ => {}
        }
        ColocatedBlock { picture: summary.pictures[quad], vector, still: summary.still >> kept & 1 != 0 }
    }
}
