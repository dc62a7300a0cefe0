//! The syntax elements of a macroblock, in either entropy coding.
//!
//! A reader never stops on bad data. It notes the failure and gives a value in range, and the parser asks once per
//! macroblock.

mod bits;
mod cabac;
mod cabac_residual;
mod cavlc;
mod cavlc_residual;

pub(super) use cabac::Cabac;
pub(super) use cavlc::Cavlc;
use mpp_codec::h264::SliceType;
use mpp_simd::Target;

use super::coefficients::Coeffs;
use super::macroblock::{Conditions, Macroblock, Neighbours};
use super::scales::Scale;
use crate::deblock::Mv;
use crate::kernels::position;
use crate::tables::scan::BLOCK_ORDER;

/// The kinds of residual block: Table 9-42, without the colour component.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Category {
    LumaDc,
    LumaAc,
    Luma4x4,
    ChromaDc420,
    ChromaAc420,
    Luma8x8,
    ChromaDc422,
    ChromaAc422,
}

impl Category {
    /// `maxNumCoeff`.
    #[inline(always)]
    pub const fn size(self) -> usize {
        [16, 15, 16, 4, 15, 64, 8, 15][self as usize]
    }

    /// The columns and rows of 4x4 blocks in a component.
    #[inline(always)]
    const fn grid(self) -> (usize, usize) {
        match self {
            Self::ChromaDc420 | Self::ChromaAc420 => (2, 2),
            Self::ChromaDc422 | Self::ChromaAc422 => (2, 4),
            _ => (4, 4),
        }
    }

    #[inline(always)]
    const fn is_chroma(self) -> bool {
        self.grid().0 == 2
    }
}

/// The blocks of one category and one colour component in a macroblock.
#[derive(Clone, Copy)]
pub(super) struct Blocks<'a> {
    pub category: Category,
    pub component: usize,
    pub scale: Scale<'a>,
}

impl Blocks<'_> {
    /// Where the flags and counts of these blocks are kept.
    #[inline(always)]
    fn plane(&self) -> usize {
        if self.category.is_chroma() { 1 } else { self.component.min(2) }
    }

    /// For each 4x4 block in decoding order, its raster place in the plane and the start of its coefficients.
    #[inline(always)]
    fn walk(&self) -> &'static [(u8, u8); 16] {
        static WALKS: [[(u8, u8); 16]; 3] = {
            let (mut walks, mut block) = ([[(0, 0); 16]; 3], 0);
            while block < 16 {
                walks[0][block] = (BLOCK_ORDER[block], position::of_4x4(BLOCK_ORDER[block] as usize));
                let (component, own) = (block / 8, block % 8);
                walks[1 + component][own] =
                    ((own / 2 * 4 + 2 * component + own % 2) as u8, position::of_chroma(component, own));
                block += 1;
            }
            walks
        };
        &WALKS[if self.category.is_chroma() { self.component.min(2) } else { 0 }]
    }
}

/// The four 4x4 blocks of each quad, in raster order.
const QUAD_BLOCKS: [u16; 4] = [0x0033, 0x00CC, 0x3300, 0xCC00];

/// Yields the indices of the set bits, lowest first.
#[inline(always)]
pub(super) fn set_bits(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let bit = (mask != 0).then_some(mask.trailing_zeros() as usize);
            mask &= mask.wrapping_sub(1);
            bit
        },
    )
}

/// A reader of `slice_data()`: 7.3.4 and 7.3.5.
pub(super) trait Entropy: ResidualReader {
    const CABAC: bool;

    /// Notes a value that the standard does not allow.
    fn fail(&mut self);
    /// Whether a value was wrong, or the data has run out.
    fn failed(&self) -> bool;

    /// Whether the next macroblock is skipped.
    fn skipped(&mut self, slice_type: SliceType, neighbours: Conditions) -> bool;
    /// Whether the macroblock that was just read is the slice's last.
    fn ends_slice(&mut self) -> bool;
    /// `mb_field_decoding_flag`, beside this many field pairs.
    fn field_flag(&mut self, field_neighbours: usize) -> bool;
    /// `mb_type`, which may be out of range.
    fn macroblock_type(&mut self, target: impl Target, slice_type: SliceType, neighbours: Conditions) -> u32;
    /// `sub_mb_type`, which may be out of range.
    fn sub_type(&mut self, slice_type: SliceType) -> u32;
    /// `transform_size_8x8_flag`.
    fn transform_8x8(&mut self, neighbours: Conditions) -> bool;
    /// `rem_intra4x4_pred_mode`, unless the predicted mode is used.
    fn other_intra_mode(&mut self) -> Option<i8>;
    /// `intra_chroma_pred_mode`, which may be out of range.
    fn chroma_mode(&mut self, neighbours: Conditions) -> u32;
    /// `ref_idx_lX` of a list with `count` entries, two at least. It may be out of range.
    fn reference(&mut self, context: usize, count: u32) -> u32;
    /// `mvd_lX`, from the summed magnitudes of the neighbours'. With it come its own magnitudes.
    fn vector_difference(&mut self, target: impl Target, neighbours: [u8; 2]) -> (Mv, [u8; 2]);
    /// `coded_block_pattern`.
    fn pattern(&mut self, neighbours: &Neighbours<'_>, intra: bool, has_chroma: bool) -> u8;
    /// `mb_qp_delta`, which may be out of range.
    fn qp_delta(&mut self, follows_change: bool) -> i32;
    /// The bytes of an I_PCM macroblock.
    fn pcm_bytes(&mut self, count: usize) -> Option<&[u8]>;

    /// Call before and after the residual of a macroblock, which may be in another partition.
    fn switch_partition(&mut self, _intra: bool) {}
}

/// A reader of `residual_block()`: 7.3.5.3.
pub(super) trait ResidualReader {
    /// Reads a DC block, and tells whether it has a level.
    fn dc_block(
        &mut self,
        target: impl Target,
        blocks: Blocks<'_>,
        current: &mut Macroblock,
        neighbours: &Neighbours<'_>,
        coeffs: &mut Coeffs,
    ) -> bool;

    /// Reads the 4x4 or 8x8 blocks whose bits are set in `wanted`, which is in decoding order, and marks them in
    /// [`Head::coded`](super::macroblock::Head::coded).
    fn blocks(
        &mut self,
        target: impl Target,
        blocks: Blocks<'_>,
        wanted: u16,
        current: &mut Macroblock,
        neighbours: &Neighbours<'_>,
        coeffs: &mut Coeffs,
    );
}

/// The 4x4 blocks, in decoding order, of the quads in the low four bits.
#[inline(always)]
pub(super) fn blocks_of_quads(quads: u8) -> u16 {
    let quads = u16::from(quads);
    (quads & 1 | (quads & 2) << 3 | (quads & 4) << 6 | (quads & 8) << 9) * 15
}
