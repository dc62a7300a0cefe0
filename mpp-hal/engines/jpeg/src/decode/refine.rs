//! Decodes the scans that add one bit to coefficients: T.81 G.1.2.1 and G.1.2.3.

use super::bits::Bits;
use super::blocks::{Band, Block, Broken, Coefficients, Reader, block, coefficient};
use super::lookup::END_OF_BLOCK;
use crate::kernels::Pair;
use crate::stripes::Slot;

/// Gives each coefficient in `places`, none of which is zero, its next bit.
#[inline(always)]
fn correct(bits: &mut Bits<'_>, block: &mut Block, mut places: u64, shift: u8) {
    while places != 0 {
        let value = coefficient(block, places.trailing_zeros() as usize);
        let (correction, sign) = (i16::from(bits.bit()) << shift, *value >> 15);
        *value = value.wrapping_add((correction ^ sign) - sign);
        places &= places - 1;
    }
}

impl Reader<'_> {
    #[inline(always)]
    pub fn refine_dc(&mut self, shift: u8, slots: &[Slot], pairs: &mut [Pair]) -> Result<(), Broken> {
        for &slot in slots {
            let bit = self.bits.bit();
            self.check_end(&self.bits)?;
            block(pairs, slot)[0] |= i16::from(bit) << shift;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn refine_ac(&mut self, band: Band<'_>, slots: &[Slot], coefficients: &mut Coefficients) -> Result<(), Broken> {
        let whole_band = (u64::MAX << band.first) & (u64::MAX >> (63 - band.last));
        let mut rest = slots;
        loop {
            // A few bytes can end millions of blocks, so those that have nothing to correct must cost little.
            let ended = &rest[..rest.len().min(self.ended_blocks.into())];
            let skipped = ended.iter().take_while(|slot| coefficients.non_zero[slot.block()] & whole_band == 0).count();
            self.ended_blocks -= skipped as u16;
            let Some((&slot, later)) = rest[skipped..].split_first() else { return Ok(()) };
            rest = later;
            let (block, non_zero) = (block(&mut coefficients.pairs, slot), &mut coefficients.non_zero[slot.block()]);
            // The places that have not been passed, by whether earlier scans left them zero.
            let (mut known, mut zeros) = (whole_band & *non_zero, whole_band & !*non_zero);
            while self.ended_blocks == 0 && known | zeros != 0 {
                self.bits.refill();
                let (advance, value) = band.table.second(&mut self.bits);
                if advance == END_OF_BLOCK {
                    self.ended_blocks = value as u16;
                    break;
                }
                for _ in 1..advance {
                    zeros &= zeros.wrapping_sub(1);
                }
                if zeros == 0 || value.unsigned_abs() > 1 {
                    return Err(Broken);
                }
                let (place, before) = (zeros.trailing_zeros(), !zeros & (zeros - 1));
                correct(&mut self.bits, block, known & before, band.shift);
                *coefficient(block, place as usize) = value << band.shift;
                *non_zero |= u64::from(value != 0) << place;
                (known, zeros) = (known & !before, zeros & (zeros - 1));
            }
            correct(&mut self.bits, block, known, band.shift);
            self.ended_blocks = self.ended_blocks.saturating_sub(1);
            self.check_end(&self.bits)?;
        }
    }
}
