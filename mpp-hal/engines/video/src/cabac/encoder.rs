//! CABAC's arithmetic encoder: H.264 9.3.4 and H.265 9.3.5.

use std::hint::select_unpredictable;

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

/// `codIRange` is kept this many bits up, where counting its leading zeros gives the renormalisation at once.
const RAISED: u32 = 23;

/// For each state: the states after a 0 and after a 1 as bytes, and from bit [`RAISED`] the four ranges of the less
/// probable bin. Picking a range by a shift keeps the load out of the chain from one bin to the next.
static STEPS: [u64; 256] = {
    let mut steps = [0; 256];
    let mut state = 0;
    while state < 126 {
        let (index, likely) = (state / 2, state % 2);
        let mut next = [0; 2];
        next[likely] = if index < 62 { state + 2 } else { state } as u8;
        next[1 - likely] = NEXT_STATE_LPS[index] << 1 | if index == 0 { 1 - likely } else { likely } as u8;
        steps[state] = (u32::from_le_bytes(RANGE_LPS[index]) as u64) << RAISED | u16::from_le_bytes(next) as u64;
        state += 1;
    }
    steps
};

/// The encoder's registers.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    /// `codILow`, below `queued` more bits and their carry.
    low: u64,
    range: u32,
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
    steps: [u64; 256],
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

    #[inline(always)]
    fn queue(&mut self, count: u32) {
        let interval = &mut self.interval;
        interval.queued += count as i32;
        if interval.queued >= 32 {
            interval.queued -= 32;
            let kept = interval.queued + 10;
            push(&mut self.coder.words, interval.low >> kept);
            interval.low &= (1 << kept) - 1;
        }
    }

    #[inline(always)]
    fn renormalise(&mut self, range: u32) {
        let shift = range.leading_zeros();
        self.interval.range = range << shift;
        self.interval.low <<= shift;
        self.interval.bins += 1;
        self.queue(shift);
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
        let state = &mut self.coder.states[context % CONTEXTS];
        let step = self.coder.steps[usize::from(*state)];
        let unlikely = (*state ^ u8::from(bin)) & 1 != 0;
        *state = (step >> (8 * u32::from(bin))) as u8;
        let small = (step >> (self.interval.range >> (RAISED + 3) & 24)) as u32 & 0xff << RAISED;
        let large = self.interval.range - small;
        self.interval.low += u64::from(select_unpredictable(unlikely, large >> RAISED, 0));
        self.renormalise(select_unpredictable(unlikely, small, large));
    }

    #[inline(always)]
    fn bypass(&mut self, count: u32, value: u32) {
        self.interval.low = (self.interval.low << count) + u64::from((self.interval.range >> RAISED) * value);
        self.interval.bins += count;
        self.queue(count);
    }

    #[inline(always)]
    fn terminate(&mut self, bin: bool) {
        let rest = self.interval.range - (2 << RAISED);
        if bin {
            self.interval.low += u64::from(rest >> RAISED);
        }
        self.renormalise(if bin { 2 << RAISED } else { rest });
    }
}
