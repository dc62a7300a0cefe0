//! Reads unstuffed entropy-coded bytes, highest bit first.

use mpp_simd::rarely;

/// A place in the coded bytes. Past their end come zeros.
#[derive(Clone, Copy, Debug)]
pub struct Bits<'a> {
    data: &'a [u8],
    /// The first byte that `count` does not include.
    next: usize,
    /// The coming bits from the top down. After a refill all 64 are right, although fewer are counted.
    window: u64,
    /// In the low byte. Whole table entries are subtracted, which spoils only the bytes above it.
    count: u32,
}

#[cold]
fn last_bytes(data: &[u8], from: usize) -> u64 {
    u64::from_be_bytes(std::array::from_fn(|index| data.get(from + index).copied().unwrap_or(0)))
}

impl<'a> Bits<'a> {
    pub fn new(data: &'a [u8], start: usize) -> Self {
        let mut bits = Self { data, next: start, window: 0, count: 0 };
        bits.refill();
        bits
    }

    /// Makes at least 56 bits ready.
    #[inline(always)]
    pub fn refill(&mut self) {
        let next = self.next as u32 as usize;
        let word = match self.data.get(next..next + 8).and_then(<[u8]>::first_chunk) {
            Some(&bytes) => u64::from_be_bytes(bytes),
            None => {
                rarely();
                last_bytes(self.data, next)
            }
        };
        self.window |= word.wrapping_shr(self.count);
        self.next = next + (!self.count >> 3 & 7) as usize;
        self.count |= 56;
    }

    #[inline(always)]
    pub fn window(&self) -> u64 {
        self.window
    }

    /// Takes as many ready bits as the low byte of `count` says, at least 1.
    #[inline(always)]
    pub fn take(&mut self, count: u32) -> u64 {
        let taken = self.window.wrapping_shr(count.wrapping_neg());
        self.window = self.window.wrapping_shl(count);
        self.count = self.count.wrapping_sub(count);
        taken
    }

    /// Takes one bit, and needs no refill before it.
    #[inline(always)]
    pub fn bit(&mut self) -> bool {
        if self.count as u8 == 0 {
            self.refill();
        }
        self.take(1) != 0
    }

    /// The place that lies `count` bits before this one.
    #[cold]
    pub fn back(self, count: u32) -> Self {
        let position = self.position() - count as usize;
        let mut bits = Self::new(self.data, position / 8);
        if !position.is_multiple_of(8) {
            bits.take(position as u32 % 8);
            bits.refill();
        }
        bits
    }

    /// How many bits come before this place.
    #[inline(always)]
    pub fn position(&self) -> usize {
        8 * self.next - usize::from(self.count as u8)
    }
}
