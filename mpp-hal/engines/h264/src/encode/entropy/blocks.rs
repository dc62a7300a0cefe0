//! The order of a macroblock's residual blocks, which both entropy coders follow.

use crate::encode::macroblock::{Coding, Kind};
use crate::encode::residual::{Category, Coded, Places};

/// One block of `residual()`.
pub struct ResidualBlock<'a> {
    pub category: Category,
    /// Its first bit in [`Coded`].
    pub bit: u32,
    pub mask: u64,
    pub levels: &'a [i16],
}

impl Coding {
    /// The blocks of `residual()` in coding order, as if the macroblock had this `pattern`: H.264 7.3.5.3.
    #[inline(always)]
    pub fn blocks(&self, pattern: u8) -> impl Iterator<Item = ResidualBlock<'_>> + use<'_> {
        let Self { macroblock, residual, .. } = self;
        let (pattern, whole) = (u64::from(pattern), macroblock.kind == Kind::I16x16);
        let large = macroblock.transform_8x8;
        // Four slots for each quadrant of `Residual`, in the order of the match below.
        let luma =
            (pattern & 1 | (pattern & 2) << 3 | (pattern & 4) << 6 | (pattern & 8) << 9) * if large { 1 } else { 15 };
        let chroma = [0, 3, 0xff3, 0xff3][pattern as usize >> 4 & 3];
        Places(u64::from(whole) | luma << 4 | chroma << 20).map(move |slot| {
            let (index, offset) = (slot % 4, Coded::BLOCK[slot % 4]);
            let (category, bit, quadrant) = match slot / 4 {
                0 => (Category::LumaDc, Coded::DC[0], &residual.luma_dc),
                at @ 1..=4 => {
                    let small = if whole { Category::LumaAc } else { Category::Luma4x4 };
                    (
                        if large { Category::Luma8x8 } else { small },
                        Coded::QUADRANT[at - 1] + offset,
                        &residual.luma[at - 1],
                    )
                }
                5 => (Category::ChromaDc, Coded::DC[1 + index % 2], &residual.chroma_dc),
                at => (Category::ChromaAc, Coded::QUADRANT[4 + at % 2] + offset, &residual.chroma[at % 2]),
            };
            let mask = if category == Category::Luma8x8 { quadrant.mask } else { quadrant.block(index).0 };
            ResidualBlock { category, bit, mask, levels: &quadrant.values[16 * index..] }
        })
    }
}
