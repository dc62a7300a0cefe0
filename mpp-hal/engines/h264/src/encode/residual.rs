//! The levels of a macroblock, and which of its blocks have any.

use bytemuck::{Pod, Zeroable};

/// Which blocks hold levels, as an 8 by 8 grid of bits with room for the neighbours' blocks: the block to the left
/// is always one bit lower, and the block above eight.
///
/// ```text
/// . t t t t . t t
/// l Y Y Y Y l U U
/// l Y Y Y Y l U U
/// l Y Y Y Y . t t
/// l Y Y Y Y l V V
/// . . . . . l V V
/// . t . t . t . .
/// l y l u l v . .      (the DC blocks)
/// ```
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
pub struct Coded(pub u64);

impl Coded {
    /// The first bit of each quadrant: four of luma, then Cb and Cr.
    pub const QUADRANT: [u32; 6] = [9, 11, 25, 27, 14, 38];
    /// How far each block of a quadrant is from its first.
    pub const BLOCK: [u32; 4] = [0, 1, 8, 9];
    /// The DC blocks of Y, Cb and Cr.
    pub const DC: [u32; 3] = [57, 59, 61];
    /// All four blocks of a quadrant, from its first bit.
    pub const WHOLE_QUADRANT: u64 = 0x0303;
    pub const LUMA: u64 = 0x1e_1e1e_1e00;
    pub const CHROMA: u64 = 0xc0c0_00c0_c000;
    const DCS: u64 = 0x2a << 56;
    pub const ALL: Self = Self(Self::LUMA | Self::CHROMA | Self::DCS);

    /// The border that the macroblocks to the left and above give.
    #[inline(always)]
    pub fn border(left: Self, top: Self) -> Self {
        let left = (left.0 & 0x10_1010_1000) >> 4 | (left.0 & 0x8080_0080_8000) >> 2 | (left.0 & Self::DCS) >> 1;
        let top = (top.0 & 0x1e << 32) >> 32 | (top.0 & 0xc000_00c0_0000) >> 16 | (top.0 & Self::DCS) >> 8;
        Self(left | top)
    }

    /// The luma blocks in raster order.
    #[inline(always)]
    pub fn luma_blocks(self) -> u16 {
        let rows = (self.0 & Self::LUMA) >> Self::QUADRANT[0];
        let pairs = rows | rows >> 4;
        (pairs & 0xff | pairs >> 8 & 0xff00) as u16
    }

    /// `ctxIdxInc` of the `coded_block_flag` of the block at `bit`: H.264 9.3.3.1.1.9.
    #[inline(always)]
    pub fn context(self, bit: u32) -> usize {
        let near = self.0 >> (bit - 8);
        (near >> 7 & 1 | (near & 1) << 1) as usize
    }
}

/// The levels of one 8x8 block, or of four 4x4 blocks one after another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quadrant {
    /// The places in scan order that hold a level. Sixteen bits belong to each 4x4 block.
    pub mask: u64,
    /// Levels in scan order, stale where `mask` is clear.
    pub values: [i16; 64],
}

impl Quadrant {
    pub const EMPTY: Self = Self { mask: 0, values: [0; 64] };
    /// All places of four 4x4 blocks but their first.
    pub const AC: u64 = 0xfffe_fffe_fffe_fffe;

    /// The mask and values of a 4x4 block.
    #[inline(always)]
    pub fn block(&self, index: usize) -> (u64, &[i16; 16]) {
        (self.mask >> (16 * (index & 3)) & 0xffff, &self.values.as_chunks().0[index & 3])
    }

    #[inline(always)]
    pub fn block_mut(&mut self, index: usize) -> &mut [i16; 16] {
        &mut self.values.as_chunks_mut().0[index & 3]
    }
}

/// The set bits of a mask, from the lowest up, or in reverse.
#[derive(Clone, Copy)]
pub struct Places(pub u64);

impl Iterator for Places {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let place = std::num::NonZero::new(self.0)?.trailing_zeros();
        self.0 &= self.0 - 1;
        Some(place as usize)
    }
}

impl DoubleEndedIterator for Places {
    #[inline(always)]
    fn next_back(&mut self) -> Option<usize> {
        let place = self.0.checked_ilog2()?;
        self.0 ^= 1 << place;
        Some(place as usize)
    }
}

/// The levels of a macroblock. Quadrants that its pattern leaves out are stale.
#[derive(Clone, Debug)]
pub struct Residual {
    pub luma: [Quadrant; 4],
    /// The DC levels of an intra 16x16 macroblock, as block 0.
    pub luma_dc: Quadrant,
    /// The AC levels of Cb and Cr.
    pub chroma: [Quadrant; 2],
    /// The DC levels of Cb and Cr, as blocks 0 and 1.
    pub chroma_dc: Quadrant,
}

impl Residual {
    pub const EMPTY: Self = Self {
        luma: [Quadrant::EMPTY; 4],
        luma_dc: Quadrant::EMPTY,
        chroma: [Quadrant::EMPTY; 2],
        chroma_dc: Quadrant::EMPTY,
    };

    /// Takes the chroma levels that `pattern` needs from `other`.
    #[inline(always)]
    pub fn copy_chroma(&mut self, other: &Self, pattern: u8) {
        if pattern >= 16 {
            self.chroma_dc = other.chroma_dc;
        }
        if pattern >= 32 {
            self.chroma = other.chroma;
        }
    }
}

/// `ctxBlockCat`: table 9-42.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Category {
    LumaDc,
    LumaAc,
    Luma4x4,
    ChromaDc,
    ChromaAc,
    Luma8x8,
}

impl Category {
    pub const ALL: [Self; 6] =
        [Self::LumaDc, Self::LumaAc, Self::Luma4x4, Self::ChromaDc, Self::ChromaAc, Self::Luma8x8];

    /// The places in scan order that such a block codes.
    pub const fn places(self) -> std::ops::Range<usize> {
        match self {
            Self::LumaDc | Self::Luma4x4 => 0..16,
            Self::LumaAc | Self::ChromaAc => 1..16,
            Self::ChromaDc => 0..4,
            Self::Luma8x8 => 0..64,
        }
    }
}
