//! What parsing leaves of a band for the later stages.

use crate::filter::plan::FilterPlan;
use crate::motion::Motion;
use crate::prediction::Neighbours;
use crate::residual::Coefficient;

/// All that is needed to construct and filter one band. Rows count from the top of the band.
#[derive(Debug, Default)]
pub struct Plan {
    /// They depend on no sample of this picture, so they are all predicted first.
    pub inter_blocks: Vec<InterBlock>,
    /// In decoding order.
    pub transform_blocks: Vec<TransformBlock>,
    /// Those of all transform blocks, and then room for more.
    pub coefficients: Vec<Coefficient>,
    pub filter: FilterPlan,
    /// Some coding tree unit of this band, or of one above it, was lost.
    pub has_losses: bool,
}

/// A prediction block, in luma samples.
#[derive(Clone, Copy, Debug)]
pub struct InterBlock {
    pub motion: Motion,
    pub x: u16,
    /// More than 64 only where neighbouring blocks that stand still were joined. Most of a fixed camera's picture is
    /// then copied in long rows.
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

/// The residual of one component of a block.
#[derive(Clone, Copy, Debug, Default)]
pub struct Residual {
    /// Its part of [`Plan::coefficients`].
    pub first: u32,
    pub count: u16,
    /// The flags of [`crate::residual`].
    pub tools: u8,
    /// `ResScaleVal`: so many eighths of the luma residual are added.
    pub from_luma: i8,
}

impl Residual {
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.count == 0 && self.from_luma == 0
    }
}
