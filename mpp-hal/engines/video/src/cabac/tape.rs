//! Bins that wait for the arithmetic coder.
//!
//! Only the arithmetic must take a slice's bins in order. With a tape between them, any thread can turn its own rows into
//! bins, and neither side has to branch on a bin's value.

use mpp_osal::MemoryError;
use mpp_osal::scratch::resize;

use super::{Bins, CONTEXTS};

/// The most tokens of one [`Recording`].
const ROOM: usize = 1 << 14;
/// The most that [`Recording::put`] takes at once.
const LONGEST_RUN: usize = 16;

/// A bin with a context, and up to eight bypass bins after it.
///
/// From the lowest bit: the count of bypass bins, in seven bits; the bin; eight bits of bypass bins; and at the top the
/// context. Each part is where the coder can use it with the least work.
#[derive(Clone, Copy, Debug, Default)]
pub struct Token(u32);

impl Token {
    /// The context that stands for the terminating bin.
    pub(super) const TERMINATING: usize = CONTEXTS - 1;
    /// The context of a token that has only bypass bins.
    pub(super) const IDLE: usize = CONTEXTS - 2;

    /// A bin alone.
    #[inline(always)]
    pub const fn new(context: usize, bin: bool) -> Self {
        Self((context as u32) << 23 | (bin as u32) << 7)
    }

    /// The token of a 0 with this bin instead.
    #[inline(always)]
    pub const fn with(self, bin: bool) -> Self {
        Self(self.0 | (bin as u32) << 7)
    }

    /// With `count` bypass bins, which are all the bits of `value`.
    #[inline(always)]
    pub const fn then(self, count: u32, value: u32) -> Self {
        Self(self.0 | value << 8 | count)
    }

    /// Its context, and its bin times 128.
    #[inline(always)]
    pub(super) fn bin(self) -> (usize, u8) {
        (self.0 as usize >> 23, self.0 as u8 & 128)
    }

    /// A number whose low seven bits are the count of its bypass bins.
    #[inline(always)]
    pub(super) fn bypass_count(self) -> u32 {
        self.0
    }

    /// Its bypass bins.
    #[inline(always)]
    pub(super) fn bypass_bins(self) -> u32 {
        self.0 >> 8 & 0xff
    }
}

/// Tokens in coding order.
#[derive(Debug, Default)]
pub struct Tape {
    /// Those past the length are room.
    tokens: Vec<Token>,
    length: usize,
}

impl Tape {
    /// Forgets all tokens.
    pub fn clear(&mut self) {
        self.length = 0;
    }

    /// All that were recorded.
    #[inline(always)]
    pub fn tokens(&self) -> &[Token] {
        &self.tokens[..self.length]
    }

    /// Makes room for up to 16,384 more, which count once the result is dropped.
    #[inline(always)]
    pub fn record(&mut self) -> Result<Recording<'_>, MemoryError> {
        if self.tokens.len() < self.length + ROOM + LONGEST_RUN {
            self.grow()?;
        }
        let room = self.tokens[self.length..].first_chunk_mut().expect("it has grown");
        Ok(Recording { room, count: 0, length: &mut self.length })
    }

    #[cold]
    fn grow(&mut self) -> Result<(), MemoryError> {
        resize(&mut self.tokens, self.length + 2 * ROOM, Token::default())
    }
}

/// The end of a tape, while it is written.
pub struct Recording<'a> {
    room: &'a mut [Token; ROOM + LONGEST_RUN],
    count: usize,
    length: &'a mut usize,
}

impl Recording<'_> {
    /// Adds the first `count` of `tokens`. That is quick because all are stored, and the next ones overwrite the rest.
    #[inline(always)]
    pub fn put<const N: usize>(&mut self, tokens: [Token; N], count: usize) {
        self.room[self.count % ROOM..][..N].copy_from_slice(&tokens);
        self.count += count;
    }

    /// Takes back the last `count` tokens.
    #[inline(always)]
    pub fn take_back(&mut self, count: usize) {
        self.count -= count;
    }

    /// The length of the tape so far.
    #[inline(always)]
    pub fn position(&self) -> usize {
        *self.length + self.count
    }
}

impl Drop for Recording<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        debug_assert!(self.count <= ROOM);
        *self.length += self.count;
    }
}

impl Bins for Recording<'_> {
    #[inline(always)]
    fn bin(&mut self, context: usize, bin: bool) {
        self.put([Token::new(context, bin)], 1);
    }

    #[inline(always)]
    fn bypass(&mut self, count: u32, value: u32) {
        let idle = Token::new(Token::IDLE, true);
        self.put([idle.then(count.saturating_sub(8), value >> 8)], usize::from(count > 8));
        self.put([idle.then(count.min(8), value & 0xff)], 1);
    }

    #[inline(always)]
    fn terminate(&mut self, bin: bool) {
        self.bin(Token::TERMINATING, bin);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cabac::encoder::Coder;

    fn write(bins: &mut impl Bins, seed: u64) {
        let mut rng = fastrand::Rng::with_seed(seed);
        for _ in 0..5000 {
            match (rng.usize(..40), rng.u32(1..=16)) {
                (0, _) => bins.terminate(false),
                (1..4, count) => bins.bypass(count, rng.u32(..1 << count)),
                (context, _) => bins.bin(context, rng.usize(..40) < context),
            }
        }
        bins.terminate(true);
    }

    #[test]
    fn a_tape_gives_the_bytes_that_its_bins_give_directly() {
        for seed in 0..20 {
            let (mut tape, mut coders) = (Tape::default(), [Coder::default(), Coder::default()]);
            write(&mut coders[0].resume(), seed);
            write(&mut tape.record().unwrap(), seed);
            coders[1].resume().play(tape.tokens());
            let [direct, played] = coders.map(|coder| {
                let mut bytes = Vec::new();
                coder.interval.finish(&coder.words, &mut bytes);
                bytes
            });
            assert!(direct.len() > 500 && direct == played);
        }
    }
}
