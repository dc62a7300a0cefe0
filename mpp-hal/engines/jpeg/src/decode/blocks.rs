//! Decodes the coefficients that a scan is the first to send: T.81 F.2.2 and G.2.

use std::hint::select_unpredictable;

use mpp_osal::MemoryError;
use mpp_osal::scratch::zeroed;

use super::bits::Bits;
use super::lookup::{AcLookup, DcLookup, END_OF_BLOCK, THEN_END};
use crate::kernels::{INVERSE_PLACES, Pair};
use crate::stripes::Slot;

/// The coefficients of a stripe.
#[derive(Debug)]
pub struct Coefficients {
    /// With spare ones at the end, so that any byte can index a block unchecked.
    pub pairs: Vec<Pair>,
    /// For each block of a progressive picture, its AC coefficients that are not zero, in zigzag order.
    pub non_zero: Vec<u64>,
}

/// A block's coefficients, at the indices that [`INVERSE_PLACES`] gives.
pub type Block = [i16; 256];

#[inline(always)]
pub fn block(pairs: &mut [Pair], slot: Slot) -> &mut Block {
    let all: &mut [i16] = bytemuck::cast_slice_mut(pairs);
    all[slot.offset()..][..256].first_chunk_mut().expect("it has that length")
}

#[inline(always)]
pub fn coefficient(block: &mut Block, place: usize) -> &mut i16 {
    &mut block[usize::from(INVERSE_PLACES[place % 64])]
}

impl Coefficients {
    pub fn new(pairs: usize, is_progressive: bool) -> Result<Self, MemoryError> {
        Ok(Self { pairs: zeroed(pairs + 2)?, non_zero: zeroed(if is_progressive { 2 * pairs } else { 0 })? })
    }
}

/// The data makes no sense, or has run out.
#[derive(Debug)]
pub struct Broken;

/// Where the decoding of a restart interval stands.
#[derive(Clone, Copy, Debug)]
pub struct Reader<'a> {
    pub bits: Bits<'a>,
    /// The position at which the interval's bits end.
    pub end: usize,
    /// Each component's last DC coefficient.
    pub predictors: [i16; 4],
    /// The coming blocks that have no new coefficient in the band.
    pub ended_blocks: u16,
}

#[inline(always)]
fn dc(bits: &mut Bits<'_>, table: &DcLookup, predictor: &mut i16) -> Result<i16, Broken> {
    let (advance, difference) = table.first(bits);
    *predictor = predictor.wrapping_add(difference);
    if advance == 1 { Ok(*predictor) } else { Err(Broken) }
}

/// Follows the DC coefficient, whose place it may spoil.
#[inline(always)]
fn sequential_ac(bits: &mut Bits<'_>, table: &AcLookup, block: &mut Block) -> Result<(), Broken> {
    let mut place = 0;
    let mut goes_on = |(advance, value): (usize, i16)| {
        place += advance;
        if place >= 63 {
            return Err((place, value));
        }
        *coefficient(block, place) = value;
        Ok(())
    };
    let (place, value) = loop {
        if let Err(last) = goes_on(table.second(bits)) {
            break last;
        }
        if let Err(last) = goes_on(table.first(bits)) {
            break last;
        }
    };
    if (END_OF_BLOCK..THEN_END + 63).contains(&place) {
        *coefficient(block, select_unpredictable(place < THEN_END, 0, place)) = value;
        return Ok(());
    }
    match place {
        63 => {}
        // A full block has no end-of-block code, so those bits start the next block.
        _ if place == THEN_END + 63 => *bits = bits.back(table.end_bits),
        _ => return Err(Broken),
    }
    *coefficient(block, 63) = value;
    Ok(())
}

impl Reader<'_> {
    #[inline(always)]
    pub fn check_end(&self, bits: &Bits<'_>) -> Result<(), Broken> {
        if bits.position() <= self.end { Ok(()) } else { Err(Broken) }
    }

    /// F.2.2. A block that breaks off is left zero.
    #[inline(always)]
    pub fn sequential(
        &mut self,
        tables: &[(&DcLookup, &AcLookup); 4],
        slots: &[Slot],
        pairs: &mut [Pair],
    ) -> Result<(), Broken> {
        let mut bits = self.bits;
        let tables_of = |slot: Option<&Slot>| tables[slot.map_or(0, |slot| usize::from(slot.component) % 4)];
        // A block's end is seldom foreseen, so the next block's tables are looked up before it.
        let mut coming = tables_of(slots.first());
        for (index, &slot) in slots.iter().enumerate() {
            let (block, component) = (block(pairs, slot), usize::from(slot.component) % 4);
            let (dc_table, ac_table) = std::mem::replace(&mut coming, tables_of(slots.get(index + 1)));
            let outcome = match dc(&mut bits, dc_table, &mut self.predictors[component]) {
                Ok(value) => sequential_ac(&mut bits, ac_table, block).map(|()| block[0] = value),
                Err(broken) => Err(broken),
            };
            if outcome.is_err() || self.check_end(&bits).is_err() {
                self.bits = bits;
                return Err(clear(block));
            }
        }
        self.bits = bits;
        Ok(())
    }

    /// G.1.2.1.
    #[inline(always)]
    pub fn first_dc(
        &mut self,
        tables: &[&DcLookup; 4],
        shift: u8,
        slots: &[Slot],
        pairs: &mut [Pair],
    ) -> Result<(), Broken> {
        for &slot in slots {
            let component = usize::from(slot.component) % 4;
            let value = dc(&mut self.bits, tables[component], &mut self.predictors[component])?;
            self.check_end(&self.bits)?;
            block(pairs, slot)[0] = value << shift;
        }
        Ok(())
    }

    /// G.1.2.2.
    #[inline(always)]
    pub fn first_ac(&mut self, band: Band<'_>, slots: &[Slot], coefficients: &mut Coefficients) -> Result<(), Broken> {
        let mut rest = slots;
        loop {
            let skipped = rest.len().min(self.ended_blocks.into());
            self.ended_blocks -= skipped as u16;
            let Some((&slot, later)) = rest[skipped..].split_first() else { return Ok(()) };
            rest = later;
            let (block, mut place, mut non_zero) = (block(&mut coefficients.pairs, slot), band.first - 1, 0);
            while place < band.last {
                let (advance, value) = band.table.first(&mut self.bits);
                self.check_end(&self.bits)?;
                if advance == END_OF_BLOCK {
                    self.ended_blocks = value as u16 - 1;
                    break;
                }
                place += advance;
                if place > band.last {
                    return Err(Broken);
                }
                *coefficient(block, place) = value << band.shift;
                non_zero |= u64::from(value != 0) << place;
            }
            coefficients.non_zero[slot.block()] |= non_zero;
        }
    }
}

/// The AC coefficients of a progressive scan.
#[derive(Clone, Copy, Debug)]
pub struct Band<'a> {
    pub table: &'a AcLookup,
    pub first: usize,
    pub last: usize,
    pub shift: u8,
}

#[cold]
fn clear(block: &mut Block) -> Broken {
    (0..64).for_each(|place| *coefficient(block, place) = 0);
    Broken
}

#[cfg(test)]
mod tests {
    use mpp_codec::BitWriter;
    use mpp_codec::jpeg::{HuffmanTable, TableClass};

    use super::super::lookup::Lookups;
    use super::*;

    #[test]
    fn a_block_ends_where_its_bits_do_even_if_it_is_full_and_the_next_bits_look_like_an_end() {
        for table in HuffmanTable::standard(TableClass::Ac) {
            let lookup = Lookups::default().ac(table, true);
            let code = |symbol| table.codes().find(|code| code.0 == symbol).map(|code| (code.2, code.1)).unwrap();
            for (count, offset) in (0..=63).flat_map(|count| (0..8).map(move |offset| (count, offset))) {
                let (mut writer, mut expected) = (BitWriter::new(), [0; 256]);
                writer.put(8 + offset, 0);
                for place in 1..=count {
                    let (size, bits, value) = [(1, 1, 1), (1, 0, -1), (2, 0, -3)][(place + offset as usize) % 3];
                    writer.put(code(size).0, code(size).1);
                    writer.put(size.into(), bits);
                    *coefficient(&mut expected, place) = value;
                }
                let end = writer.position() + if count < 63 { code(0).0 as usize } else { 0 };
                writer.put(code(0).0, code(0).1);
                writer.align(true);
                let (mut bits, mut block) = (Bits::new(writer.bytes(), 0), [0; 256]);
                bits.take(8 + offset);
                sequential_ac(&mut bits, &lookup, &mut block).unwrap();
                assert!(block[1..] == expected[1..] && bits.position() == end, "{count} levels after {offset} bits");
            }
        }
    }
}
