//! Writes a band's bits, and joins those of all bands into a scan: T.81 F.1.2.3 and E.1.4.

use mpp_codec::jpeg::encode::restart_marker;
use mpp_osal::MemoryError;
use mpp_osal::scratch::reserve;
use mpp_simd::{CpuLevel, dispatch};

use super::codes::{CodeSet, Codes};
use super::symbols::{Levels, Sink, Symbols, table_set, walk};
use crate::stripes::Slot;

/// 64 codes of 16 bits with values of 10.
const MAX_BLOCK_BYTES: usize = 208;
/// What a block may write to: a whole word at any byte that a `u8` can name, so that none needs a check.
const BLOCK_ROOM: usize = 256 + 8;

/// A band's part of a scan, not yet stuffed, in pieces between which restart markers go.
#[derive(Debug, Default)]
pub struct Pieces {
    /// Each piece starts on a new byte, and after a spare one.
    bytes: Vec<u8>,
    /// The first byte of each, and its number of bits.
    pieces: Vec<(usize, usize)>,
}

impl Pieces {
    /// What it will take in the file, unless its bytes need far more stuffing than usual.
    pub fn likely_bytes(&self) -> usize {
        self.pieces.iter().map(|(_, bits)| bits / 8 + bits / 256 + 4).sum()
    }
}

/// Where the writing stands.
#[derive(Clone, Copy, Debug, Default)]
struct Position {
    /// The byte that is not yet full.
    byte: usize,
    /// Its bits are the lowest of these.
    recent: u64,
    /// How many they are.
    count: u32,
}

/// Writes one block, from whose first byte its position counts.
struct Writer<'a> {
    codes: &'a CodeSet,
    bytes: &'a mut [u8; BLOCK_ROOM],
    at: Position,
}

impl Writer<'_> {
    #[inline(always)]
    fn put(&mut self, entry: u32) {
        let Position { byte, recent, count } = self.at;
        let (recent, count) = (recent.wrapping_shl(entry) | u64::from(entry) >> 6, count.wrapping_add(entry));
        self.bytes[byte % 256..][..8].copy_from_slice(&recent.wrapping_shl(count.wrapping_neg()).to_be_bytes());
        self.at = Position { byte: byte + (count >> 3 & 7) as usize, recent, count: count & 7 };
    }
}

impl Symbols for Writer<'_> {
    #[inline(always)]
    fn dc(&mut self, difference: i16) {
        self.put(self.codes.dc(difference));
    }

    #[inline(always)]
    fn ac(&mut self, run: usize, value: i16) {
        self.put(self.codes.ac(run, value));
    }
}

/// Codes a band's part of a scan.
pub struct Coder<'a> {
    codes: &'a Codes,
    output: &'a mut Pieces,
    at: Position,
    piece_start: usize,
}

impl<'a> Coder<'a> {
    pub fn new(codes: &'a Codes, output: &'a mut Pieces) -> Self {
        output.pieces.clear();
        Self { codes, output, at: Position::default(), piece_start: 0 }
    }

    pub fn finish(mut self) -> Result<(), MemoryError> {
        self.restart()
    }
}

impl Sink for Coder<'_> {
    fn take(
        &mut self,
        level: CpuLevel,
        slots: &[Slot],
        levels: &Levels,
        predictors: &mut [i16; 4],
    ) -> Result<(), MemoryError> {
        let (bytes, needed) = (&mut self.output.bytes, self.at.byte + slots.len() * MAX_BLOCK_BYTES + BLOCK_ROOM);
        if let Some(more @ 1..) = needed.checked_sub(bytes.len()) {
            reserve(bytes, more)?;
            bytes.resize(needed, 0);
        }
        let (codes, bytes, at) = (&*self.codes.0, &mut bytes[..], self.at);
        self.at = dispatch!(level, _target => {
            let mut at = at;
            for &slot in slots {
                let bytes = bytes[at.byte..].first_chunk_mut().expect("there is room for every block");
                let mut writer = Writer { codes: &codes[table_set(slot)], bytes, at: Position { byte: 0, ..at } };
                walk(slot, levels, predictors, &mut writer);
                at = Position { byte: at.byte + writer.at.byte, ..writer.at };
            }
            at
        });
        Ok(())
    }

    fn restart(&mut self) -> Result<(), MemoryError> {
        reserve(&mut self.output.pieces, 1)?;
        let Position { byte, count, .. } = self.at;
        self.output.pieces.push((self.piece_start, 8 * (byte - self.piece_start) + count as usize));
        self.piece_start = byte + 2;
        self.at = Position { byte: self.piece_start, ..Position::default() };
        Ok(())
    }
}

/// The bits of a scan that do not yet fill a byte, from its top down.
#[derive(Clone, Copy, Default)]
struct Leftover {
    byte: u8,
    count: usize,
}

/// Moves `bytes` down by the leftover's bits, and puts those in front.
fn shift_in(leftover: Leftover, bytes: &mut [u8]) {
    let (words, tail) = bytes.as_chunks_mut::<8>();
    let mut carry = u64::from(leftover.byte) << 56;
    for word in words {
        let own = u64::from_be_bytes(*word);
        (*word, carry) = ((carry | own >> leftover.count).to_be_bytes(), own << (64 - leftover.count));
    }
    let mut carry = (carry >> 56) as u8;
    for byte in tail {
        (*byte, carry) = (carry | *byte >> leftover.count, *byte << (8 - leftover.count));
    }
}

/// More than a restart marker or a scan header takes.
const MARKER_ROOM: usize = 32;

/// The file already has room for the usual share of 0xFF bytes, but not for the worst.
fn stuff(mut bytes: &[u8], file: &mut Vec<u8>) -> Result<(), MemoryError> {
    while let Some(at) = memchr::memchr(0xFF, bytes) {
        reserve(file, bytes.len() + MARKER_ROOM)?;
        file.extend_from_slice(&bytes[..=at]);
        file.push(0);
        bytes = &bytes[at + 1..];
    }
    reserve(file, bytes.len() + MARKER_ROOM)?;
    file.extend_from_slice(bytes);
    Ok(())
}

/// Fills the last byte with ones.
fn pad(leftover: Leftover, file: &mut Vec<u8>) -> Result<(), MemoryError> {
    if leftover.count > 0 {
        stuff(&[leftover.byte | 0xFF >> leftover.count], file)?;
    }
    Ok(())
}

/// Appends a scan's entropy-coded segments and restart markers to `file`.
pub fn join<'a>(bands: impl Iterator<Item = &'a mut Pieces>, file: &mut Vec<u8>) -> Result<(), MemoryError> {
    let (mut leftover, mut interval) = (Leftover::default(), 0);
    for Pieces { bytes, pieces } in bands {
        for (index, &(start, bits)) in pieces.iter().enumerate() {
            if index > 0 {
                pad(std::mem::take(&mut leftover), file)?;
                file.extend(restart_marker(interval));
                interval += 1;
            }
            if bits > 0 {
                let (whole, count) = ((leftover.count + bits) / 8, (leftover.count + bits) % 8);
                let own = &mut bytes[start..=start + whole];
                if leftover.count > 0 {
                    shift_in(leftover, own);
                }
                stuff(&own[..whole], file)?;
                leftover = Leftover { byte: own[whole] & !(0xFF >> count), count };
            }
        }
    }
    pad(leftover, file)
}
