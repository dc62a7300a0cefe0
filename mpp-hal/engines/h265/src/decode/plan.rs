//! What parsing leaves of a band for the later stages.

use bytemuck::{Pod, Zeroable};

use super::motion::Motion;

/// All that is needed to construct and filter one band. Rows count from the top of the band.
#[derive(Debug, Default)]
pub struct Plan {
    /// They depend on no sample of this picture, so they are all predicted first.
    pub inter_blocks: Vec<InterBlock>,
    /// In decoding order.
    pub transform_blocks: Vec<TransformBlock>,
    /// Those of all transform blocks, and then room for more.
    pub coefficients: Vec<Coefficient>,
    /// From left to right, and one more.
    pub areas: Vec<Area>,
    /// The row of coding tree blocks above the band, and then its own rows.
    pub ctbs: Vec<Ctb>,
}

/// A prediction block, in luma samples.
#[derive(Clone, Copy, Debug)]
pub struct InterBlock {
    pub motion: Motion,
    pub x: u16,
    /// More than 64 only for a run of blocks that stand still.
    pub width: u16,
    pub y: u8,
    pub height: u8,
    pub source: InterSource,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InterSource {
    /// The pictures that the motion names.
    Plain,
    /// The same, with the weights of this slice.
    Weighted(u32),
    /// The picture that lost blocks are filled from.
    Concealed,
}

/// A square block of one plane, in that plane's samples. With interleaved chroma it has two components.
#[derive(Clone, Copy, Debug)]
pub struct TransformBlock {
    pub residuals: [Residual; 2],
    pub x: u16,
    pub y: u8,
    pub plane: u8,
    pub log2_size: u8,
    /// An intra mode, [`Self::INTER`] or [`Self::RAW`].
    pub mode: u8,
    /// The modes that blend the first row or column with the neighbours do so.
    pub filters_edges: bool,
    pub neighbours: Neighbours,
}

impl TransformBlock {
    /// The prediction is already in the picture.
    pub const INTER: u8 = 64;
    /// There is no prediction: the residual holds PCM samples.
    pub const RAW: u8 = 65;
}

/// Which neighbours an intra block may use. A bit stands for four samples of each component, from the corner outwards.
#[derive(Clone, Copy, Debug, Default)]
pub struct Neighbours {
    pub above: u16,
    pub left: u16,
    pub corner: bool,
}

/// The residual of one component of a block.
#[derive(Clone, Copy, Debug, Default)]
pub struct Residual {
    /// Its part of [`Plan::coefficients`].
    pub first: u32,
    pub count: u16,
    /// The flags below.
    pub tools: u8,
    /// `ResScaleVal`: so many eighths of the luma residual are added.
    pub from_luma: i8,
}

impl Residual {
    /// The transform is the DST.
    pub const SINE: u8 = 1;
    /// The coefficients are scaled, but not transformed.
    pub const TRANSFORM_SKIP: u8 = 2;
    /// The coefficients are the residual.
    pub const BYPASS: u8 = 4;
    pub const ROTATED: u8 = 8;
    /// Each value is a difference from the one to its left.
    pub const SUMMED_ACROSS: u8 = 16;
    /// Each value is a difference from the one above.
    pub const SUMMED_DOWN: u8 = 32;

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.count == 0 && self.from_luma == 0
    }
}

/// A scaled coefficient that is not zero.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(4))]
pub struct Coefficient {
    /// The block's side times its column, plus its row.
    pub position: u16,
    pub value: i16,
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
}

/// What the filters need of a coding tree block.
#[derive(Clone, Copy, Debug)]
pub struct Ctb {
    /// Its index in the job, or [`Self::NO_SLICE`].
    pub slice: u32,
    /// Luma's, and chroma's.
    pub sao: [Sao; 2],
    /// Some block in it is [`Area::UNFILTERED`].
    pub has_unfiltered: bool,
}

impl Ctb {
    pub const NO_SLICE: u32 = u32::MAX;
    /// One that was lost, or lies outside the picture.
    pub const ABSENT: Self = Self { slice: Self::NO_SLICE, sao: [Sao::OFF; 2], has_unfiltered: false };
}

/// The sample adaptive offsets of luma, or of Cb and Cr.
#[derive(Clone, Copy, Debug)]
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
