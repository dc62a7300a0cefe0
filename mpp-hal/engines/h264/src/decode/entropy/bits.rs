//! A bit reader over padded slice data.

use mpp_codec::h264::SliceData;
use mpp_video::cabac::decoder::word_at;

/// Its position may run past the end, which is how a failure shows.
#[derive(Clone, Copy, Default)]
pub(super) struct Bits<'a> {
    bytes: &'a [u8],
    pub position: usize,
    pub end: usize,
}

impl<'a> Bits<'a> {
    /// The bits that [`Self::peek`] gives at least.
    pub const WINDOW: u32 = 57;

    pub fn new(data: &'a SliceData) -> Self {
        Self { bytes: &data.bytes, position: data.start_bit, end: data.stop_bit }
    }

    #[inline(always)]
    pub fn fail(&mut self) {
        self.position = self.end + 1;
    }

    #[inline(always)]
    pub fn failed(&self) -> bool {
        self.position > self.end
    }

    /// The next bits, from the top of the word.
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        word_at(self.bytes, self.position / 8) << (self.position % 8)
    }

    #[inline(always)]
    pub fn skip(&mut self, bits: u32) {
        self.position += bits as usize;
    }

    #[inline(always)]
    pub fn flag(&mut self) -> bool {
        let word = self.peek();
        self.skip(1);
        word >> 63 != 0
    }

    /// `ue(v)` of up to 28 bits, which is more than any element of a macroblock has.
    #[inline(always)]
    pub fn unsigned(&mut self) -> u32 {
        let word = self.peek();
        let length = 2 * word.leading_zeros() + 1;
        if length > Self::WINDOW {
            mpp_simd::rarely();
            self.fail();
            return 0;
        }
        self.skip(length);
        (word >> (64 - length)) as u32 - 1
    }

    /// `se(v)`.
    #[inline(always)]
    pub fn signed(&mut self) -> i32 {
        let code = self.unsigned().cast_signed() + 1;
        std::hint::select_unpredictable(code & 1 == 0, code >> 1, -(code >> 1))
    }

    /// Whole bytes, from the next byte boundary on.
    pub fn aligned_bytes(&mut self, count: usize) -> Option<&'a [u8]> {
        let start = self.position.div_ceil(8);
        self.position = 8 * (start + count);
        self.bytes.get(start..start + count)
    }
}
