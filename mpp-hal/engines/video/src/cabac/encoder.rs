//! CABAC's arithmetic encoder: H.264 9.3.4 and H.265 9.3.5.

use super::tape::Token;
use super::{NEXT_STATE_LPS, RANGE_LPS};

/// The most contexts that an engine codes with, rounded up so that a mask proves an index.
pub const CONTEXTS: usize = 512;

/// Each context's `pStateIdx << 1 | valMPS`.
pub type States = [u8; CONTEXTS];

/// Where bins go: into a stream, or into a count of their cost.
pub trait Bins {
    /// A bin with a context.
    fn bin(&mut self, context: usize, bin: bool);
    /// The low `count` bits of `value`, at most 16, with no context.
    fn bypass(&mut self, count: u32, value: u32);
    /// The terminating bin, which says whether raw samples or the end of a slice follow.
    fn terminate(&mut self, bin: bool);

    /// An Exp-Golomb suffix of the given order, then a sign: H.264 9.3.2.3.
    #[inline(always)]
    fn escape(&mut self, order: u32, value: u32, negative: bool) {
        let shifted = value + (1 << order);
        let length = shifted.ilog2();
        self.bypass(length - order + 1, (2 << (length - order)) - 2);
        self.bypass(length + 1, (shifted ^ 1 << length) << 1 | u32::from(negative));
    }
}

/// Adds to a slice's unit the `cabac_zero_word`s that make it long enough for its `bins`, when it has
/// `bytes` and its samples `raw_bits`: H.264 7.4.2.10 and H.265 7.4.3.10.
pub fn add_zero_words(unit: &mut Vec<u8>, bins: usize, bytes: usize, raw_bits: usize) {
    let least_bytes = (3 * (32 * bins).saturating_sub(raw_bits)).div_ceil(1024);
    unit.extend(std::iter::repeat_n([0, 0, 3], least_bytes.saturating_sub(bytes).div_ceil(3)).flatten());
}

/// `codIRange` is kept this many bits up, where counting its leading zeros gives the renormalisation at once. The bits
/// below it may hold anything.
const RAISED: u32 = 55;

/// What a bin does, by state. The new range is the old one or zero, plus a change, so the chain from one bin to the next
/// has neither a load nor a choice in it.
#[derive(Clone, Copy, Debug)]
struct Steps {
    /// The change for each `qCodIRangeIdx`, in the top nine of sixteen bits, from the highest down.
    changes: [u64; 256],
    /// A mask for what is kept of the old range, with the next state as its low byte.
    kept: [u64; 256],
}

/// A state that never changes, and whose less probable bin has the range of the terminating one.
const TERMINATING_STATE: u8 = 126;
/// In this one a 1 does nothing.
const IDLE_STATE: u8 = 127;

/// For a 0 and for a 1.
static STEPS: [Steps; 2] = {
    let mut steps = [Steps { changes: [0; 256], kept: [0; 256] }; 2];
    let mut state = 0;
    while state < 128 {
        let (index, likely) = (state / 2, state % 2);
        let mut quarter = 0;
        while quarter < 4 && state != IDLE_STATE as usize {
            let (small, place) = ((RANGE_LPS[index][quarter] as u16) << 7, 48 - 16 * quarter);
            steps[likely].changes[state] |= (small.wrapping_neg() as u64) << place;
            steps[1 - likely].changes[state] |= (small as u64) << place;
            quarter += 1;
        }
        steps[likely].kept[state] = u64::MAX << RAISED | if index < 62 { state + 2 } else { state } as u64;
        steps[1 - likely].kept[state] =
            (NEXT_STATE_LPS[index] as u64) << 1 | if index == 0 { 1 - likely } else { likely } as u64;
        state += 1;
    }
    steps
};

/// The encoder's registers.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    /// `codILow`, below `queued` more bits and their carry.
    low: u64,
    range: u64,
    queued: i32,
    /// The bins so far, of which the standards allow only so many for each byte.
    pub bins: u32,
}

impl Interval {
    /// The first bit is never written (`firstBitFlag`), so it takes the place of a carry.
    pub const START: Self = Self { low: 0, range: 510 << RAISED, queued: -1, bins: 0 };

    /// The registers for a new code in the same slice.
    pub fn restarted(self) -> Self {
        Self { bins: self.bins, ..Self::START }
    }

    /// The bits that are not yet in a word.
    #[inline]
    pub fn queued(&self) -> usize {
        (self.queued + 1) as usize
    }

    /// Ends the arithmetic code after a terminating 1, and appends it to `out`, with zeros up to the byte boundary:
    /// H.264 9.3.4.5. The last bit of the code serves as `rbsp_stop_one_bit`.
    pub fn finish(self, words: &[u64], out: &mut Vec<u8>) {
        let count = (self.queued + 3) as usize;
        let bytes = count.div_ceil(8);
        let tail = (self.low >> 7 | 1) << (8 * bytes - count);
        let start = out.len();
        out.resize(start + 4 * words.len(), 0);
        let mut carry = tail >> (8 * bytes);
        for (bytes, word) in out[start..].as_chunks_mut().0.iter_mut().zip(words).rev() {
            carry += word;
            *bytes = (carry as u32).to_be_bytes();
            carry >>= 32;
        }
        out.extend_from_slice(&tail.to_be_bytes()[8 - bytes..]);
    }
}

/// The encoder. Its output is 32-bit words, each with a carry into the one before. Carries are added at the end, so
/// nothing that was written changes and a block can be taken back.
#[derive(Debug)]
pub struct Coder {
    /// The registers, unless the coder is at work.
    pub interval: Interval,
    /// The contexts.
    pub states: States,
    /// The output so far.
    pub words: Vec<u64>,
    /// A copy of [`STEPS`], so that one register reaches everything.
    steps: [Steps; 2],
}

impl Default for Coder {
    fn default() -> Self {
        Self { interval: Interval::START, states: [0; CONTEXTS], words: Vec::new(), steps: STEPS }
    }
}

impl Coder {
    /// Takes the interval into registers, until the result is dropped.
    #[inline(always)]
    pub fn resume(&mut self) -> Arithmetic<'_> {
        Arithmetic { interval: self.interval, coder: self }
    }
}

/// The encoder at work.
pub struct Arithmetic<'a> {
    interval: Interval,
    coder: &'a mut Coder,
}

impl Drop for Arithmetic<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.coder.interval = self.interval;
    }
}

impl Arithmetic<'_> {
    /// Lends the coder to a function of its own.
    #[inline(always)]
    pub fn lend(&mut self, borrower: impl FnOnce(&mut Coder)) {
        self.coder.interval = self.interval;
        borrower(self.coder);
        self.interval = self.coder.interval;
    }

    /// Moves on by `count` bits, of which any last ones are the bypass bins in `value`.
    #[inline(always)]
    fn advance(&mut self, count: u32, value: u32) {
        let interval = &mut self.interval;
        interval.low = (interval.low << count) + (interval.range >> RAISED) * u64::from(value);
        interval.queued += count as i32;
        if interval.queued >= 32 {
            interval.queued -= 32;
            let kept = interval.queued + 10;
            push(&mut self.coder.words, interval.low >> kept);
            interval.low &= (1 << kept) - 1;
        }
    }

    /// Narrows the interval to `range`, at its upper end if `is_lower` is zero. Gives the bits by which `low` must
    /// then [`advance`](Self::advance).
    #[inline(always)]
    fn narrow(&mut self, range: u64, is_lower: u64) -> u32 {
        let (interval, shift) = (&mut self.interval, range.leading_zeros());
        interval.low += ((interval.range >> RAISED) - (range >> RAISED)) & !is_lower;
        interval.range = range << shift;
        shift
    }

    /// [`narrow`](Self::narrow) for a bin with a context.
    #[inline(always)]
    fn decide(&mut self, context: usize, bin: bool) -> u32 {
        let (state, range) = (&mut self.coder.states[context % CONTEXTS], self.interval.range);
        let steps = &self.coder.steps[usize::from(bin)];
        let (changes, kept) = (steps.changes[usize::from(*state)], steps.kept[usize::from(*state)]);
        *state = kept as u8;
        let is_lower = (kept.cast_signed() >> 63).cast_unsigned();
        self.narrow((range & kept).wrapping_add(changes << (range >> (RAISED + 2) & 48)), is_lower)
    }

    /// Codes what a tape holds. A token that has only bypass bins counts for one bin more, which is on the safe side.
    #[inline(always)]
    pub fn play(&mut self, tokens: &[Token]) {
        (self.coder.states[Token::TERMINATING], self.coder.states[Token::IDLE]) = (TERMINATING_STATE, IDLE_STATE);
        self.interval.bins += tokens.len() as u32;
        for token in tokens {
            let ((context, bin), (count, value)) = (token.bin(), token.bypass());
            let shift = self.decide(context, bin);
            self.interval.bins += count;
            self.advance(shift + count, value);
        }
    }
}

#[cold]
#[inline(never)]
fn push(words: &mut Vec<u64>, word: u64) {
    words.push(word);
}

impl Bins for Arithmetic<'_> {
    #[inline(always)]
    fn bin(&mut self, context: usize, bin: bool) {
        self.interval.bins += 1;
        let shift = self.decide(context, bin);
        self.advance(shift, 0);
    }

    #[inline(always)]
    fn bypass(&mut self, count: u32, value: u32) {
        self.interval.bins += count;
        self.advance(count, value);
    }

    #[inline(always)]
    fn terminate(&mut self, bin: bool) {
        self.interval.bins += 1;
        let rest = self.interval.range - (2 << RAISED);
        let shift = if bin { self.narrow(2 << RAISED, 0) } else { self.narrow(rest & u64::MAX << RAISED, u64::MAX) };
        self.advance(shift, 0);
    }
}
