//! Turns quantised blocks into DC differences, runs and values: T.81 F.1.2.

use mpp_osal::MemoryError;
use mpp_simd::{CpuLevel, rarely};

use crate::kernels::{FORWARD_PLACES, Pair};
use crate::stripes::Slot;

/// The quantised coefficients of a stripe.
#[derive(Debug)]
pub struct Levels {
    /// With spare ones at the end, so that any byte can index a block unchecked.
    pub pairs: Vec<Pair>,
    /// For each block, its coefficients that are not zero, in zigzag order.
    pub masks: Vec<u64>,
}

impl Levels {
    /// A block's coefficients, at the indices that [`FORWARD_PLACES`] gives.
    #[inline(always)]
    pub fn block(&self, slot: Slot) -> &[i16; 256] {
        let all: &[i16] = bytemuck::cast_slice(&self.pairs);
        all[slot.offset()..][..256].first_chunk().expect("it has that length")
    }

    /// Leaves a block only this DC coefficient.
    pub fn flatten(&mut self, slot: Slot, dc: i16) {
        bytemuck::cast_slice_mut(&mut self.pairs)[slot.offset()] = dc;
        self.masks[slot.block()] = 0;
    }
}

/// Where a band's part of one scan goes.
pub trait Sink {
    /// Takes the next blocks. `predictors` has each component's last DC coefficient.
    fn take(
        &mut self,
        level: CpuLevel,
        slots: &[Slot],
        levels: &Levels,
        predictors: &mut [i16; 4],
    ) -> Result<(), MemoryError>;

    /// A restart marker comes here.
    fn restart(&mut self) -> Result<(), MemoryError>;
}

/// What takes the symbols of a block.
pub trait Symbols {
    fn dc(&mut self, difference: i16);

    /// A value of 0 stands for the end of the block after no run, and for sixteen zeros after a run of 15.
    fn ac(&mut self, run: usize, value: i16);
}

/// Which Huffman tables a block has: 0 for luma and 1 for chroma.
#[inline(always)]
pub fn table_set(slot: Slot) -> usize {
    usize::from(slot.component > 0)
}

#[inline(always)]
pub fn walk(slot: Slot, levels: &Levels, predictors: &mut [i16; 4], symbols: &mut impl Symbols) {
    let (block, all) = (levels.block(slot), levels.masks[slot.block()]);
    symbols.dc(block[0] - std::mem::replace(&mut predictors[usize::from(slot.component) % 4], block[0]));
    let (mut rest, mut next) = (all & !1, 1);
    while rest != 0 {
        let place = rest.trailing_zeros() as usize;
        let mut run = place - next;
        while run > 15 {
            rarely();
            symbols.ac(15, 0);
            run -= 16;
        }
        symbols.ac(run, block[usize::from(FORWARD_PLACES[place])]);
        (rest, next) = (rest & (rest - 1), place + 1);
    }
    if all >> 63 == 0 {
        symbols.ac(0, 0);
    }
}

/// The bits that a value needs after its code: tables F.1 and F.2.
#[inline(always)]
pub fn size(value: i16) -> u32 {
    u16::BITS - value.unsigned_abs().leading_zeros()
}
