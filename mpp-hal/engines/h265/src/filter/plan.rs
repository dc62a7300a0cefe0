//! What the loop filters need to know of a band.

use bytemuck::{Pod, Zeroable};
use mpp_codec::h265::Deblocking;

use crate::geometry::BAND;

/// Rows count from the top of the band.
#[derive(Debug, Default)]
pub struct FilterPlan {
    /// From left to right, and one more.
    pub areas: Vec<Area>,
    /// The row of coding tree blocks above the band, and then its own rows.
    pub ctbs: Vec<Ctb>,
    /// The picture's luma row at which the band starts. It may stay 0 if every band starts at a multiple of [`BAND`].
    pub top: usize,
}

/// What deblocking needs of 64 by 64 luma samples.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Area {
    /// The vertical edges and then the horizontal ones, by [`Self::edge_index`]. Each has two bits for each four
    /// samples: the low one if `bS` is at least 1, and the high one if it is 2.
    pub edges: [[u32; 32]; 2],
    /// [`Self::QP_BIAS`] more than `QpY`, and [`Self::UNFILTERED`], for each 8x8 block. Row 0 and column 0 are those of
    /// the neighbouring areas. The rest is room to write whole words.
    pub qps: [[u8; 16]; 10],
}

impl Area {
    /// The most that `QpBdOffsetY` can be.
    pub const QP_BIAS: i32 = 24;
    /// The block is lossless or raw, and the loop filters leave it alone.
    pub const UNFILTERED: u8 = 0x80;
    /// The edge that belongs to the next area.
    pub const FAR_EDGE: usize = 8;

    /// Edges on the grid of eight samples come first. The others, which are never filtered, go where nobody looks.
    #[inline(always)]
    pub fn edge_index(position: usize) -> usize {
        (position >> 3 | (position & 4) << 2) % 32
    }

    /// The bits of an edge for `length` samples from `start`.
    #[inline(always)]
    pub fn edge_bits(start: usize, length: usize) -> u32 {
        (((1_u64 << (length / 2)) - 1) << (start / 2)) as u32
    }

    /// Of [`Self::edge_bits`], those that make `bS` 1.
    pub const WEAK: u32 = 0x5555_5555;

    /// `qPY_PRED` of the quantisation group at `(x, y)`, when the unit before it had `last`: 8.6.1.
    #[inline(always)]
    pub fn predict_qp(&self, x: usize, y: usize, log2_ctb: u32, last: i32) -> i32 {
        let (column, row, ctb_mask) = (x % BAND / 8, y % BAND / 8, (1 << log2_ctb) - 1);
        let or_last = |is_inside: bool, qp: u8| {
            std::hint::select_unpredictable(is_inside, i32::from(qp & !Self::UNFILTERED) - Self::QP_BIAS, last)
        };
        let left = or_last(x & ctb_mask != 0, self.qps[row + 1][column]);
        (left + or_last(y & ctb_mask != 0, self.qps[row][column + 1]) + 1) >> 1
    }

    /// Notes the QP of a coding unit. Call it in decoding order.
    #[inline(always)]
    pub fn record_qp(&mut self, x: usize, y: usize, log2_size: u32, qp: i32, is_unfiltered: bool) {
        let qp = (qp + Self::QP_BIAS) as u8 | (u8::from(is_unfiltered) * Self::UNFILTERED);
        let (column, row) = (x % BAND / 8 + 1, y % BAND / 8 + 1);
        // All that lies to the right or below comes later, so it does no harm to write too far.
        for row in (row..row + (1 << (log2_size - 3))).step_by(2) {
            self.qps[row.min(8)..][..2].iter_mut().for_each(|qps| qps[column..][..8].fill(qp));
        }
    }
}

/// What the filters need of a coding tree block.
#[derive(Clone, Copy, Debug)]
pub struct Ctb {
    /// The number of its slice in the picture, or [`Self::NO_SLICE`].
    pub slice: u32,
    pub deblocking: Deblocking,
    /// `slice_loop_filter_across_slices_enabled_flag`.
    pub across_slices: bool,
    /// Luma's, and chroma's.
    pub sao: [Sao; 2],
    /// Some block in it is [`Area::UNFILTERED`].
    pub has_unfiltered: bool,
}

impl Ctb {
    pub const NO_SLICE: u32 = u32::MAX;
    /// One that was lost, or lies outside the picture.
    pub const ABSENT: Self = Self {
        slice: Self::NO_SLICE,
        deblocking: Deblocking { disabled: true, beta_offset_div2: 0, tc_offset_div2: 0 },
        across_slices: true,
        sao: [Sao::OFF; 2],
        has_unfiltered: false,
    };
}

/// The sample adaptive offsets of luma, or of Cb and Cr.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sao {
    pub kind: SaoKind,
    /// `sao_band_position` of each component.
    pub bands: [u8; 2],
    /// `SaoOffsetVal` from 1 on, of each component.
    pub offsets: [[i8; 4]; 2],
}

impl Sao {
    pub const OFF: Self = Self { kind: SaoKind::Off, bands: [0; 2], offsets: [[0; 4]; 2] };
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SaoKind {
    Off,
    Bands,
    /// With `SaoEoClass`.
    Edges(u8),
}
