//! What the filter needs to know of a macroblock.

use bytemuck::{Pod, Zeroable};

/// A motion vector in quarter samples.
#[derive(Clone, Copy, Debug, Default, Eq, Pod, Zeroable)]
#[repr(C, align(4))]
pub struct Mv {
    /// To the right.
    pub x: i16,
    /// Down.
    pub y: i16,
}

impl Mv {
    /// No motion.
    pub const ZERO: Self = Self { x: 0, y: 0 };

    /// Both parts as one integer.
    #[inline(always)]
    pub fn bits(self) -> u32 {
        bytemuck::cast(self)
    }
}

impl PartialEq for Mv {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.bits() == other.bits()
    }
}

bitflags::bitflags! {
    /// How a macroblock is coded.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Traits: u8 {
        /// Predicted from its own picture.
        const INTRA = 1;
        /// `transform_size_8x8_flag`.
        const TRANSFORM_8X8 = 2;
        /// In a field picture, or in a field pair of an MBAFF frame.
        const FIELD = 4;
        /// Its transform is bypassed, so the filter leaves its samples alone.
        const LOSSLESS = 8;
    }
}

/// The record of one macroblock. Its four 8x8 blocks are called quads.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Facts {
    /// By list and quad, any number that tells the reference pictures apart, or [`Self::NO_PICTURE`].
    pub pictures: [[u8; 4]; 2],
    /// `QPY` and the `QPC` of Cb and Cr; for I_PCM, those that go with a `QPY` of 0.
    pub qp: [i8; 3],
    /// How it is coded.
    pub traits: Traits,
    /// `FilterOffsetA` and `FilterOffsetB` of its slice.
    pub offsets: [i8; 2],
    /// Bit `4 * y + x` is set if the luma transform block that holds that 4x4 block has coefficients.
    pub coded: u16,
    /// 3 if the 4x4 blocks of a quad may differ in motion. Else 0, and only `vectors[0]` counts.
    pub detail: u8,
    /// By 4x4 block within the quad, list and quad. Zero where a list is not used.
    pub vectors: [[[Mv; 4]; 2]; 4],
}

impl Facts {
    /// In [`Self::pictures`], a list that is not used.
    pub const NO_PICTURE: u8 = u8::MAX;

    /// An inter macroblock with nothing in it, to start from.
    pub const BLANK: Self = Self {
        pictures: [[Self::NO_PICTURE; 4]; 2],
        qp: [0; 3],
        traits: Traits::empty(),
        offsets: [0; 2],
        coded: 0,
        detail: 0,
        vectors: [[[Mv::ZERO; 4]; 2]; 4],
    };

    /// The quad of the 4x4 block at `(x, y)`, and its place in that quad.
    #[inline(always)]
    pub const fn locate(x: usize, y: usize) -> (usize, usize) {
        ((y & 2) | (x >> 1 & 1), (y & 1) << 1 | (x & 1))
    }

    /// The vector of the 4x4 block at `(x, y)`.
    #[inline(always)]
    pub fn vector(&self, list: usize, x: usize, y: usize) -> Mv {
        let (quad, place) = Self::locate(x, y);
        self.vectors[place & usize::from(self.detail)][list][quad]
    }
}
