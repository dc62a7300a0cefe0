//! Huffman tables in a form that gives a coefficient in one step: T.81 F.2.2.

use std::sync::Arc;

use mpp_codec::jpeg::{HuffmanTable, TableClass};
use mpp_simd::rarely;

use super::bits::Bits;

/// The advance of an end-of-block code, which passes the end of any band.
pub const END_OF_BLOCK: usize = 128;
/// Added to the advance of a coefficient whose entry also takes the end-of-block code after it.
pub const THEN_END: usize = 192;
/// The advance of bits that are no code. It passes the end of any band too, and cannot be taken for anything else.
const INVALID: u32 = 64;

/// What a code and the first bit after it say. From the lowest byte up: the bits of the code and its value together,
/// the advance along the zigzag sequence, and in 16 bits what to add to those bits to make the value.
#[derive(Clone, Copy, Debug)]
pub struct Entry(u32);

impl Entry {
    /// Stands for a code that is too long for the table.
    const LONG: Self = Self(0);
    const INVALID: Self = Self(INVALID << 8 | 1);

    /// `positive` is the first bit after the code: F.2.2.1. A run of ends of blocks has its length as its value.
    fn new(class: TableClass, (symbol, code, length): (u8, u32, u32), positive: bool) -> Self {
        let (run, size) = (u32::from(symbol >> 4), u32::from(symbol & 15));
        let (advance, value_bits, base) = match (class, run, size) {
            (TableClass::Dc, 1.., _) => return Self::INVALID,
            (TableClass::Ac, ..15, 0) => (END_OF_BLOCK as u32, run, 1 << run),
            _ => (run + 1, size, if positive { 0 } else { 1_u32.wrapping_sub(1 << size) }),
        };
        Self(base.wrapping_sub(code << value_bits) << 16 | advance << 8 | (length + value_bits))
    }
}

/// A table with `N` entries for the short codes.
#[derive(Debug)]
pub struct Lookup<const N: usize> {
    short: [Entry; N],
    /// The others by ascending code: the first 17 bits at which each ends, and its entry.
    long: Vec<(u32, Entry)>,
    /// The length of the end-of-block code, if entries take it along.
    pub end_bits: u32,
}

pub type DcLookup = Lookup<512>;
pub type AcLookup = Lookup<2048>;

impl<const N: usize> Lookup<N> {
    const BITS: u32 = N.ilog2();

    fn new(class: TableClass, table: &HuffmanTable) -> Self {
        let mut lookup = Self { short: [Entry::LONG; N], long: Vec::new(), end_bits: 0 };
        for (code, positive) in table.codes().flat_map(|code| [(code, false), (code, true)]) {
            let (entry, bits, length) =
                (Entry::new(class, code, positive), 2 * code.1 + u32::from(positive), code.2 + 1);
            match Self::BITS.checked_sub(length) {
                Some(spare) => lookup.short[(bits << spare) as usize..][..1 << spare].fill(entry),
                None => lookup.long.push(((bits + 1) << (17 - length), entry)),
            }
        }
        lookup
    }

    /// For a sequential scan, in which a block's last coefficient and its end then mostly take one step.
    fn with_ends(table: &HuffmanTable) -> Self {
        let mut lookup = Self::new(TableClass::Ac, table);
        let Some((_, end, end_bits)) = table.codes().find(|code| code.0 == 0) else { return lookup };
        for (window, Entry(entry)) in (0_u32..).zip(&mut lookup.short) {
            let (length, advance) = (*entry & 255, *entry >> 8 & 255);
            let Some(taken) = Self::BITS.checked_sub(length + end_bits).map(|spare| window >> spare) else { continue };
            if (1..=16).contains(&advance) && taken & ((1 << end_bits) - 1) == end {
                let base = (*entry >> 16).wrapping_add(taken >> end_bits).wrapping_sub(taken);
                *entry = base << 16 | (advance + THEN_END as u32) << 8 | (length + end_bits);
            }
        }
        Self { end_bits, ..lookup }
    }

    #[cold]
    fn long_entry(&self, window: u64) -> Entry {
        let bits = (window >> (64 - 17)) as u32;
        self.long.get(self.long.partition_point(|&(end, _)| end <= bits)).map_or(Entry::INVALID, |&(_, entry)| entry)
    }

    /// Looks at the next code. Two codes after a refill, the window still has enough bits for this.
    #[inline(always)]
    pub fn peek(&self, bits: &Bits<'_>) -> Entry {
        self.short[(bits.window() >> (64 - Self::BITS)) as usize]
    }

    /// Takes that code and its value: at most 25 bits, unless it refills. Gives the advance and the value.
    #[inline(always)]
    pub fn take(&self, entry: Entry, bits: &mut Bits<'_>) -> (usize, i16) {
        let taken = |Entry(entry), bits: &mut Bits<'_>| {
            (usize::from((entry >> 8) as u8), (bits.take(entry) as i16).wrapping_add((entry >> 16) as i16))
        };
        if entry.0 != Entry::LONG.0 {
            return taken(entry, bits);
        }
        rarely();
        bits.refill();
        let symbol = taken(self.long_entry(bits.window()), bits);
        bits.refill();
        symbol
    }

    /// Refills and takes a code. The look-up does not wait for the refill.
    #[inline(always)]
    pub fn first(&self, bits: &mut Bits<'_>) -> (usize, i16) {
        let entry = self.peek(bits);
        bits.refill();
        self.take(entry, bits)
    }

    /// Takes the code after [`Self::first`].
    #[inline(always)]
    pub fn second(&self, bits: &mut Bits<'_>) -> (usize, i16) {
        self.take(self.peek(bits), bits)
    }
}

/// The tables of the last few pictures, which motion JPEG uses again and again.
#[derive(Debug, Default)]
pub struct Lookups {
    dc: Vec<(Arc<HuffmanTable>, Arc<DcLookup>)>,
    ac: Vec<(Arc<HuffmanTable>, Arc<AcLookup>)>,
    sequential_ac: Vec<(Arc<HuffmanTable>, Arc<AcLookup>)>,
}

fn cached<const N: usize>(
    known: &mut Vec<(Arc<HuffmanTable>, Arc<Lookup<N>>)>,
    table: &Arc<HuffmanTable>,
    make: impl FnOnce(&HuffmanTable) -> Lookup<N>,
) -> Arc<Lookup<N>> {
    const KEPT: usize = 8;
    if let Some((_, lookup)) = known.iter().find(|(own, _)| own == table) {
        return Arc::clone(lookup);
    }
    let lookup = Arc::new(make(table));
    known.truncate(KEPT - 1);
    known.insert(0, (Arc::clone(table), Arc::clone(&lookup)));
    lookup
}

impl Lookups {
    pub const BYTES_PER_SCAN: usize = 4 * (size_of::<DcLookup>() + size_of::<AcLookup>());

    pub fn dc(&mut self, table: &Arc<HuffmanTable>) -> Arc<DcLookup> {
        cached(&mut self.dc, table, |table| Lookup::new(TableClass::Dc, table))
    }

    pub fn ac(&mut self, table: &Arc<HuffmanTable>, is_sequential: bool) -> Arc<AcLookup> {
        if is_sequential {
            cached(&mut self.sequential_ac, table, Lookup::with_ends)
        } else {
            cached(&mut self.ac, table, |table| Lookup::new(TableClass::Ac, table))
        }
    }
}
