//! CABAC's arithmetic encoder: H.264 9.3.4 and H.265 9.3.5.

use mpp_simd::rarely;

use super::tape::Token;
use super::{Bins, CONTEXTS, NEXT_STATE_LPS, RANGE_LPS, States};
use crate::each;

/// Adds to a slice's unit the `cabac_zero_word`s that make it long enough for its `bins`, when it has
/// `bytes` and its samples `raw_bits`: H.264 7.4.2.10 and H.265 7.4.3.10.
pub fn add_zero_words(unit: &mut Vec<u8>, bins: usize, bytes: usize, raw_bits: usize) {
    let least_bytes = (3 * (32 * bins).saturating_sub(raw_bits)).div_ceil(1024);
    unit.extend(std::iter::repeat_n([0, 0, 3], least_bytes.saturating_sub(bytes).div_ceil(3)).flatten());
}

/// `codIRange` is kept this many bits up, where counting its leading zeros gives the renormalisation at once. The bits
/// below it may hold anything.
const RAISED: u32 = 55;

/// What a bin does, by state plus 128 times the bin. The new range is the old one or zero, plus a change, so the chain from one bin to the next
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

static STEPS: Steps = {
    let mut steps = Steps { changes: [0; 256], kept: [0; 256] };
    let mut state = 0;
    while state < 128 {
        let (index, likely) = (state / 2, state % 2);
        let (more_probable, less_probable) = (state + 128 * likely, state + 128 * (1 - likely));
        let mut quarter = 0;
        while quarter < 4 && state != IDLE_STATE as usize {
            let (small, place) = ((RANGE_LPS[index][quarter] as u16) << 7, 48 - 16 * quarter);
            steps.changes[more_probable] |= (small.wrapping_neg() as u64) << place;
            steps.changes[less_probable] |= (small as u64) << place;
            quarter += 1;
        }
        steps.kept[more_probable] = u64::MAX << RAISED | if index < 62 { state + 2 } else { state } as u64;
        steps.kept[less_probable] =
            (NEXT_STATE_LPS[index] as u64) << 1 | if index == 0 { 1 - likely } else { likely } as u64;
        state += 1;
    }
    steps
};

const FULL: u8 = 64;

/// By how many groups of four tokens the contexts lead the interval.
const LEAD: usize = 8;

/// The encoder's registers.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    /// `codILow`, below the bits that are not yet in a word and their carry.
    low: u64,
    range: u64,
    /// The low seven bits are 31 more than [`queued`](Self::queued), so that [`FULL`] tells when a word is complete.
    fill: u8,
    /// The bins so far, of which the standards allow only so many for each byte.
    pub bins: u32,
}

impl Interval {
    /// The first bit is never written (`firstBitFlag`), so it takes the place of a carry.
    pub const START: Self = Self { low: 0, range: 510 << RAISED, fill: 31, bins: 0 };

    /// The registers for a new code in the same slice.
    pub fn restarted(self) -> Self {
        Self { bins: self.bins, ..Self::START }
    }

    /// The bits that are not yet in a word.
    #[inline]
    pub fn queued(&self) -> usize {
        usize::from(self.fill % 128 - 31)
    }

    /// Ends the arithmetic code after a terminating 1, and appends it to `out`, with zeros up to the byte boundary:
    /// H.264 9.3.4.5. The last bit of the code serves as `rbsp_stop_one_bit`.
    pub fn finish(self, words: &[u64], out: &mut Vec<u8>) {
        let count = self.queued() + 2;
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
    steps: Steps,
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

    /// Moves on by `count` bits, of which any last ones are the bypass bins in `value`. Only the low seven bits of
    /// `count` matter.
    #[inline(always)]
    fn advance(&mut self, count: u32, value: u32) {
        let interval = &mut self.interval;
        interval.low = interval.low.wrapping_shl(count) + (interval.range >> RAISED) * u64::from(value);
        interval.fill = interval.fill.wrapping_add(count as u8);
        if interval.fill & FULL != 0 {
            rarely();
            interval.fill = (interval.fill & 127) - 32;
            let kept = interval.fill - 22;
            self.coder.words.push(interval.low >> kept);
            interval.low &= (1 << kept) - 1;
        }
    }

    /// Narrows the interval to `range`, at its upper end if the top bits of `is_lower` are zero. Gives the bits by which
    /// `low` must then [`advance`](Self::advance).
    #[inline(always)]
    fn narrow(&mut self, range: u64, is_lower: u64) -> u32 {
        let (interval, shift) = (&mut self.interval, range.leading_zeros());
        interval.low += ((interval.range | !(u64::MAX << RAISED)).wrapping_sub(range) & !is_lower) >> RAISED;
        interval.range = range << shift;
        shift
    }

    /// Moves a context on past a `bin`, which is 0 or 128. Gives the entry of [`Steps`] for that bin.
    #[inline(always)]
    fn adapt(&mut self, (context, bin): (usize, u8)) -> u8 {
        let state = &mut self.coder.states[context % CONTEXTS];
        let step = *state | bin;
        *state = self.coder.steps.kept[usize::from(step)] as u8;
        step
    }

    /// [`narrow`](Self::narrow) for a bin with a context.
    #[inline(always)]
    fn decide(&mut self, step: u8) -> u32 {
        let (steps, range) = (&self.coder.steps, self.interval.range);
        let (changes, kept) = (steps.changes[usize::from(step)], steps.kept[usize::from(step)]);
        self.narrow((range & kept).wrapping_add(changes << (range >> (RAISED + 2) & 48)), kept)
    }

    /// Codes what a tape holds. A token that has only bypass bins counts for one bin more, which is on the safe side.
    #[inline(always)]
    pub fn play(&mut self, tokens: &[Token]) {
        (self.coder.states[Token::TERMINATING], self.coder.states[Token::IDLE]) = (TERMINATING_STATE, IDLE_STATE);
        self.interval.bins += tokens.iter().map(|token| 1 + token.bypass_count() % 128).sum::<u32>();
        // Contexts adapt some way ahead of the interval. Each has a chain of its own, and so neither holds up the other.
        let (groups, rest) = tokens.as_chunks::<4>();
        let mut ring = [[0; 4]; LEAD];
        for (steps, group) in ring.iter_mut().zip(groups) {
            *steps = each!(index in [0, 1, 2, 3] => self.adapt(group[index].bin()));
        }
        let later = groups.get(LEAD..).unwrap_or_default();
        for (number, (group, later)) in groups.iter().zip(later).enumerate() {
            let steps = &mut ring[number % LEAD];
            each!(index in [0, 1, 2, 3] => {
                self.play_token(group[index], steps[index]);
                steps[index] = self.adapt(later[index].bin());
            });
        }
        for (number, &token) in groups.as_flattened().iter().enumerate().skip(4 * later.len()) {
            self.play_token(token, ring.as_flattened()[number % (4 * LEAD)]);
        }
        for &token in rest {
            let step = self.adapt(token.bin());
            self.play_token(token, step);
        }
    }

    #[inline(always)]
    fn play_token(&mut self, token: Token, step: u8) {
        let shift = self.decide(step);
        self.advance(shift.wrapping_add(token.bypass_count()), token.bypass_bins());
    }
}

impl Bins for Arithmetic<'_> {
    #[inline(always)]
    fn bin(&mut self, context: usize, bin: bool) {
        self.interval.bins += 1;
        let step = self.adapt((context, u8::from(bin) << 7));
        let shift = self.decide(step);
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
