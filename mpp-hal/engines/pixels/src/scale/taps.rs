//! The weights with which source samples make each sample of a scaled row or column.

use std::ops::Range;

use mpp_codec::compose::Filter;
use mpp_osal::MemoryError;
use mpp_osal::scratch::filled;

/// The fraction bits of a weight.
pub(super) const WEIGHT_BITS: u32 = 14;

/// Two source samples, by position, and their weights.
#[derive(Clone, Copy)]
pub(super) struct TapPair {
    pub at: [u32; 2],
    pub weights: [i16; 2],
}

/// The same number of taps for each position of the result.
pub(super) struct Taps {
    pairs: Vec<TapPair>,
    each: usize,
}

/// One component along one axis.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub from: usize,
    pub to: usize,
    /// Where in its cell a sample lies: a half, except down a field.
    pub centre: f64,
    /// The position of the first sample, and the distance to the next, in the source and in the result.
    pub first: usize,
    pub step: usize,
    pub filter: Filter,
}

/// Catmull and Rom's cubic.
fn cubic(distance: f64) -> f64 {
    match distance.abs() {
        x if x < 1.0 => (1.5 * x - 2.5) * x * x + 1.0,
        x if x < 2.0 => ((2.5 - 0.5 * x) * x - 4.0) * x + 2.0,
        _ => 0.0,
    }
}

impl Axis {
    /// To shrink, the kernel is widened by the same ratio, which removes what would alias.
    fn stretch(self) -> f64 {
        if self.filter == Filter::Linear { 1.0 } else { (self.from as f64 / self.to as f64).max(1.0) }
    }

    /// The cubic has twice the taps of the triangle, which is slow where the result has many samples.
    fn is_cubic(self) -> bool {
        self.filter == Filter::Cubic || self.filter == Filter::Auto && self.from >= 2 * self.to
    }

    /// The weight of a source sample at this distance from the middle.
    fn kernel(self, distance: f64) -> f64 {
        match self.filter {
            _ if self.is_cubic() => cubic(distance / self.stretch()),
            Filter::Average => ((self.stretch() + 1.0) / 2.0 - distance.abs()).clamp(0.0, 1.0),
            _ => (1.0 - distance.abs() / self.stretch()).max(0.0),
        }
    }

    /// The most source samples on each side of the middle that have a weight.
    fn radius(self) -> usize {
        (self.stretch() * if self.is_cubic() { 2.0 } else { 1.0 }).ceil() as usize
    }

    /// Writes the taps that have a weight, and gives the pairs that those take. The others repeat the last one's position.
    fn fill(self, index: usize, pairs: &mut [TapPair]) -> usize {
        let middle = (index as f64 + self.centre) * self.from as f64 / self.to as f64 - self.centre;
        let (start, taps) = (middle.floor() + 1.0 - self.radius() as f64, 0..2 * self.radius());
        let weight = |tap: usize| self.kernel(start + tap as f64 - middle);
        let unit = f64::from(1 << WEIGHT_BITS) / taps.clone().map(weight).sum::<f64>();
        // The running sum is what is rounded, so that the weights add up to exactly one.
        let (mut exact, mut given, mut used, mut at) = (0.0, 0, 0, 0);
        for tap in taps {
            exact += weight(tap) * unit;
            let sum = (exact + 0.5).floor() as i32;
            if sum != given {
                at = (self.first + ((start + tap as f64).max(0.0) as usize).min(self.from - 1) * self.step) as u32;
                pairs[used / 2].weights[used % 2] = (sum - std::mem::replace(&mut given, sum)) as i16;
                pairs[used / 2].at[used % 2] = at;
                used += 1;
            }
        }
        (used..2 * pairs.len()).for_each(|tap| pairs[tap / 2].at[tap % 2] = at);
        used.div_ceil(2)
    }
}

impl Taps {
    /// For `len` positions, which the components share. Past its end, a component repeats its last sample.
    pub fn new(components: &[Axis], len: usize) -> Result<Self, MemoryError> {
        let room = components.iter().map(|axis| axis.radius()).max().unwrap_or(1);
        let (mut pairs, mut each) = (filled(len * room, TapPair { at: [0; 2], weights: [0; 2] })?, 1);
        for (position, pairs) in pairs.chunks_exact_mut(room).enumerate() {
            if let Some(axis) = components.iter().find(|axis| position % axis.step == axis.first) {
                each = each.max(axis.fill((position / axis.step).min(axis.to - 1), pairs));
            }
        }
        (0..len).for_each(|position| pairs.copy_within(position * room..position * room + each, position * each));
        pairs.truncate(len * each);
        Ok(Self { pairs, each })
    }

    /// The pairs that each position has.
    pub fn pairs(&self) -> usize {
        self.each
    }

    /// The source samples that these positions take.
    pub fn reach(&self, positions: Range<usize>) -> Range<usize> {
        let pairs = &self.pairs[positions.start * self.each..positions.end * self.each];
        let (first, last) =
            pairs.iter().fold((u32::MAX, 0), |(first, last), pair| (first.min(pair.at[0]), last.max(pair.at[1])));
        first as usize..last as usize + 1
    }

    /// Those of `N` positions, if each has one pair, as in enlarging.
    #[inline(always)]
    pub fn single_pairs<const N: usize>(&self, start: usize) -> Option<&[TapPair; N]> {
        self.pairs[start..].first_chunk().filter(|_| self.each == 1)
    }

    #[inline(always)]
    pub fn of(&self, position: usize) -> &[TapPair] {
        &self.pairs[position * self.each..][..self.each]
    }
}
