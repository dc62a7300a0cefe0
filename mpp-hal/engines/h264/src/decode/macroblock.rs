//! The record of a macroblock: what parsing hands to construction and the filter, and what neighbours read in place.

use crate::deblock::{Facts, Mv, Traits};
use crate::kernels::{Available, WholeMode};

/// How a macroblock is predicted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Inter,
    IntraNxn,
    Intra16x16,
    Pcm,
    /// Outside the picture or the slice.
    Absent,
}

/// How a macroblock, or one of its quads, is cut for motion compensation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    Whole,
    Rows,
    Columns,
    Quads,
}

/// `disable_deblocking_filter_idc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Filtering {
    Everywhere,
    Off,
    WithinSlice,
}

/// CABAC's `condTermFlag`s, two bits apart, so that one sum of two neighbours gives every `ctxIdxInc` (9.3.3.1.1).
#[derive(Clone, Copy, Debug)]
pub(super) struct Conditions(pub u16);

impl Conditions {
    pub const NOT_SKIPPED: u16 = 1;
    pub const NOT_NXN: u16 = 1 << 2;
    pub const NOT_DIRECT: u16 = 1 << 4;
    pub const CHROMA_MODE: u16 = 1 << 6;
    pub const TRANSFORM_8X8: u16 = 1 << 8;

    /// How many of the summed neighbours meet `condition`.
    #[inline(always)]
    pub fn count(self, condition: u16) -> usize {
        usize::from((self.0 / condition) & 3)
    }
}

/// The small fields, which are set together.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(32))]
pub(super) struct Head {
    /// Tells the slices of a picture apart. 0 is no slice.
    pub slice: u32,
    pub filter: Filtering,
    pub kind: Kind,
    pub conditions: Conditions,
    /// `coded_block_flag` of each plane's 4x4 blocks, in raster order. Interleaved chroma is one plane, with Cb in the
    /// first two columns.
    pub coded: [u16; 3],
    /// `coded_block_flag` of each component's DC block.
    pub coded_dc: u8,
    /// `coded_block_pattern`, as contexts see it.
    pub pattern: u8,
    /// The quads whose motion is inferred by direct prediction.
    pub direct: u8,
    /// The quads whose flags an 8x8 block of 4:4:4 may take for its context.
    pub large: u8,
    /// The `INTRA_` bits.
    pub intra: u8,
    pub shape: Shape,
    pub quad_shapes: [Shape; 4],
    /// For each plane, the rows of four samples that have coefficients.
    pub rows: [u8; 3],
    /// Its number among the coded macroblocks of its stretch, which tells where its coefficients are.
    pub coded_index: u8,
    pub luma_mode: WholeMode,
    pub chroma_mode: WholeMode,
    pub available: Available,
    /// The sample left of row 7 is available: the corner of the third 8x8 block.
    pub middle_corner: bool,
}

impl Head {
    /// In `intra`: every sample of the upper half, and in the next bit of the lower half, is intra coded. Halves
    /// differ only in a neighbour that is put together from an MBAFF pair.
    pub const INTRA_SAMPLES: u8 = 0b0011;
    /// Likewise for the blocks that give contexts.
    pub const INTRA_BLOCKS: u8 = 0b1100;

    /// A skipped macroblock of no slice.
    pub const SKIPPED: Self = Self {
        slice: 0,
        filter: Filtering::Off,
        kind: Kind::Inter,
        conditions: Conditions(0),
        coded: [0; 3],
        coded_dc: 0,
        pattern: 0,
        direct: 0,
        large: 0,
        intra: 0,
        shape: Shape::Whole,
        quad_shapes: [Shape::Whole; 4],
        rows: [0; 3],
        coded_index: 0,
        luma_mode: WholeMode::Dc,
        chroma_mode: WholeMode::Dc,
        available: Available::empty(),
        middle_corner: false,
    };
}

/// A reference index of a list that is not used.
pub(super) const UNUSED: i8 = -1;
/// A reference index of a block that is not available.
pub(super) const UNAVAILABLE: i8 = -2;
/// The count of coefficients in a block that is not available. It tells itself apart in a sum of two counts.
pub(super) const NO_COUNT: u8 = 64;

/// The reference and the vector of a block, in one list.
#[derive(Clone, Copy, Debug)]
pub(super) struct Motion {
    pub reference: i8,
    pub vector: Mv,
}

/// Arrays of motion are indexed like [`Facts::vectors`], and only their first entry counts unless there is detail.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub(super) struct Macroblock {
    pub head: Head,
    pub references: [[[i8; 4]; 2]; 4],
    pub facts: Facts,
    /// For CABAC, the magnitudes of `mvd`, capped at 127.
    pub differences: [[[[u8; 2]; 4]; 2]; 4],
    /// For CAVLC, each plane's `TotalCoeff`: a copy of the row above, then its own blocks as in [`Head::coded`].
    pub counts: [[u8; 20]; 3],
    /// Of an `IntraNxn` macroblock, the mode of each 4x4 block in raster order.
    pub modes: [i8; 16],
}

/// Stands for every neighbour that is not available.
pub(super) static ABSENT: Macroblock = Macroblock {
    head: Head { kind: Kind::Absent, pattern: 0x0F, large: 0x0F, ..Head::SKIPPED },
    references: [[[UNAVAILABLE; 4]; 2]; 4],
    facts: Facts::BLANK,
    differences: [[[[0; 2]; 4]; 2]; 4],
    counts: [[NO_COUNT; 20]; 3],
    modes: [0; 16],
};

impl Macroblock {
    #[inline(always)]
    pub fn is_field(&self) -> bool {
        self.facts.traits.contains(Traits::FIELD)
    }

    /// Itself if it is in `slice`, else [`ABSENT`].
    #[inline(always)]
    pub fn within(&self, slice: u32) -> &Self {
        if self.head.slice == slice { self } else { &ABSENT }
    }

    /// The indices of the 4x4 block at `(x, y)` in the arrays of motion: its place, and its quad.
    #[inline(always)]
    pub fn locate(&self, x: usize, y: usize) -> (usize, usize) {
        let (quad, place) = Facts::locate(x, y);
        (place & usize::from(self.facts.detail), quad)
    }

    #[inline(always)]
    pub fn motion(&self, list: usize, x: usize, y: usize) -> Motion {
        let (place, quad) = self.locate(x, y);
        Motion { reference: self.references[place][list][quad], vector: self.facts.vectors[place][list][quad] }
    }

    /// Leaves it with no motion in either list.
    #[inline(always)]
    pub fn clear_motion(&mut self) {
        self.references[0] = [[UNUSED; 4]; 2];
        self.facts.pictures = [[Facts::NO_PICTURE; 4]; 2];
        self.facts.vectors[0] = [[Mv::ZERO; 4]; 2];
    }

    /// Gives the whole of it one motion in `list`.
    #[inline(always)]
    pub fn set_motion(&mut self, list: usize, motion: Motion, picture: u8) {
        self.references[0][list] = [motion.reference; 4];
        self.facts.pictures[list] = [picture; 4];
        self.facts.vectors[0][list] = [motion.vector; 4];
    }

    /// Lets each 4x4 block have motion of its own, starting from that of its quad.
    #[inline(always)]
    pub fn add_detail(&mut self) {
        if self.facts.detail == 0 {
            self.facts.detail = 3;
            self.facts.vectors = [self.facts.vectors[0]; 4];
            self.differences = [self.differences[0]; 4];
        }
        self.references = [self.references[0]; 4];
    }
}

/// The macroblocks round the current one (6.4.12), as if it were in a frame without MBAFF.
#[derive(Clone, Copy)]
pub(super) struct Neighbours<'a> {
    pub left: &'a Macroblock,
    pub top: &'a Macroblock,
    pub top_right: &'a Macroblock,
    pub top_left: &'a Macroblock,
    /// Serves the blocks at the left edge that look up and to the left. Only with MBAFF is it not `left`.
    pub left_diagonal: &'a Macroblock,
}

impl Neighbours<'_> {
    #[inline(always)]
    pub fn conditions(&self) -> Conditions {
        Conditions(self.left.head.conditions.0 + self.top.head.conditions.0)
    }
}

/// Table 6-4, for MBAFF: the macroblock of the left pair, and its row, that lie beside row `y` of one that is
/// `height` rows high.
pub(super) fn left_sample(field: bool, bottom: bool, left_is_field: bool, y: usize, height: usize) -> (usize, usize) {
    let in_pair = if field { 2 * y + usize::from(bottom) } else { y + height * usize::from(bottom) };
    if left_is_field { (in_pair % 2, in_pair / 2) } else { (in_pair / height, in_pair % height) }
}
