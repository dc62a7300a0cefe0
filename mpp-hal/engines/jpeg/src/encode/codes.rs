//! Huffman tables in a form that gives a coefficient's code and value bits in one step.

use std::sync::LazyLock;

use mpp_codec::jpeg::encode::HuffmanTables;
use mpp_codec::jpeg::{HuffmanTable, TableClass};

use super::symbols::size;

/// Eight-bit samples give DC differences of 11 bits and AC coefficients of 10, each with a sign.
const DIFFERENCES: usize = 1 << 12;
const VALUES: usize = 1 << 11;

/// The tables of luma and of chroma.
#[derive(Debug)]
pub struct Codes(pub Box<[CodeSet; 2]>);

/// An entry is the bits to write, and in its six lowest bits their number.
#[derive(Debug, bytemuck::Zeroable)]
#[repr(C)]
pub struct CodeSet {
    /// By value and then by run, so that the few small values that a picture is made of take few cache lines.
    ac: [[u32; 16]; VALUES],
    dc: [u32; DIFFERENCES],
}

/// Each symbol's code and its length.
fn by_symbol(table: &HuffmanTable) -> [(u32, u32); 256] {
    let mut codes = [(0, 0); 256];
    table.codes().for_each(|(symbol, code, length)| codes[usize::from(symbol)] = (code, length));
    codes
}

/// F.1.2.1.1 and F.1.2.2.1.
fn entry(codes: &[(u32, u32); 256], run: usize, value: i16) -> u32 {
    let (size, bits) = (size(value), (value - i16::from(value < 0)) as u32);
    let (code, length) = codes[16 * run + size as usize];
    (code << size | bits & ((1 << size) - 1)) << 6 | (length + size)
}

/// The value whose two's complement is `index`, in a table of `len`.
fn signed(index: usize, len: usize) -> i16 {
    if index < len / 2 { index as i16 } else { index as i16 - len as i16 }
}

impl Codes {
    pub const BYTES: usize = 2 * size_of::<CodeSet>();

    pub fn new([dc, ac]: &HuffmanTables) -> Self {
        let mut codes = Self(bytemuck::zeroed_box());
        for set in 0..2 {
            let (dc, ac) = (by_symbol(&dc[set]), by_symbol(&ac[set]));
            for (index, slot) in codes.0[set].dc.iter_mut().enumerate() {
                *slot = entry(&dc, 0, signed(index, DIFFERENCES));
            }
            for (index, runs) in codes.0[set].ac.iter_mut().enumerate() {
                *runs = std::array::from_fn(|run| entry(&ac, run, signed(index, VALUES)));
            }
        }
        codes
    }

    pub fn standard() -> &'static Self {
        static CODES: LazyLock<Codes> = LazyLock::new(|| {
            Codes::new(&[TableClass::Dc, TableClass::Ac].map(|class| HuffmanTable::standard(class).clone()))
        });
        &CODES
    }
}

impl CodeSet {
    #[inline(always)]
    pub fn dc(&self, difference: i16) -> u32 {
        self.dc[difference as usize % DIFFERENCES]
    }

    #[inline(always)]
    pub fn ac(&self, run: usize, value: i16) -> u32 {
        self.ac[value as usize % VALUES][run]
    }
}
