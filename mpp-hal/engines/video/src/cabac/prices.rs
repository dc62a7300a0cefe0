//! What bins cost, for decisions.
//!
//! Decisions may not read the live contexts, which trail the wavefront. They use fixed prices instead, from the
//! contexts' average over the previous picture of the same kind. That is also quicker than tracking states.

use super::{Bins, CONTEXTS, States};

/// The price of one bit.
pub const BIT: i32 = 256;

/// The price of a 0 and of a 1 in each context.
pub type Prices = [[u16; 2]; CONTEXTS];

/// How many bits pass between samples of the contexts' probabilities, at least.
pub const SAMPLING_BITS: usize = 2000;

/// A probability of one.
const CERTAIN: u32 = 1 << 16;

/// The probability of a 1 in each state. The less probable bin's falls from 0.5 to 0.01875 in 63 even ratios.
static PROBABILITY: [u32; 128] = {
    let mut table = [0; 128];
    let (mut index, mut unlikely) = (0, CERTAIN as f64 / 2.0);
    while index < 64 {
        table[2 * index] = unlikely as u32;
        table[2 * index + 1] = CERTAIN - unlikely as u32;
        (index, unlikely) = (index + 1, unlikely * 0.949_217);
    }
    table
};

/// The price of an event, by repeated squaring so that it is the same on every platform.
const fn price(probability: u32) -> u16 {
    let mut logarithm = probability.ilog2();
    let mut mantissa = (probability as u64) << (16 - logarithm);
    let mut digits = 0;
    while digits < BIT.ilog2() {
        digits += 1;
        mantissa = (mantissa * mantissa) >> 16;
        let doubled = mantissa >> 17;
        (logarithm, mantissa) = (logarithm << 1 | doubled as u32, mantissa >> doubled);
    }
    (16 * BIT as u32 - logarithm) as u16
}

/// The prices of a 0 and a 1, by the probability of a 1 in steps of 1/512.
static PRICES: [[u16; 2]; 512] = {
    let (mut table, mut index) = ([[0; 2]; 512], 0);
    while index < 512 {
        let one = (2 * index as u32 + 1) * (CERTAIN / 1024);
        table[index] = [price(CERTAIN - one), price(one)];
        index += 1;
    }
    table
};

/// The sum of the contexts' probabilities at points through a picture.
#[derive(Clone, Debug)]
pub struct Statistics {
    sums: [u32; CONTEXTS],
    count: u32,
}

impl Default for Statistics {
    fn default() -> Self {
        Self { sums: [0; CONTEXTS], count: 0 }
    }
}

impl Statistics {
    /// Mostly what was seen, and a little of the states that a slice starts with.
    pub fn prices(&self, initial: &States) -> Prices {
        let scale = u64::from(u32::MAX / self.count.max(1));
        std::array::from_fn(|context| {
            let initial = PROBABILITY[usize::from(initial[context] & 127)];
            let seen = if self.count == 0 { initial } else { ((u64::from(self.sums[context]) * scale) >> 32) as u32 };
            PRICES[(initial + 3 * seen) as usize / 512 % 512]
        })
    }

    /// Takes a sample.
    pub fn add(&mut self, states: &States) {
        for (sum, &state) in self.sums.iter_mut().zip(states) {
            *sum += PROBABILITY[usize::from(state & 127)];
        }
        self.count += 1;
    }
}

/// Adds up the price of bins.
pub struct BitCounter<'a> {
    prices: &'a Prices,
    total: i32,
}

impl Bins for BitCounter<'_> {
    #[inline(always)]
    fn bin(&mut self, context: usize, bin: bool) {
        self.total += i32::from(self.prices[context % CONTEXTS][usize::from(bin)]);
    }

    #[inline(always)]
    fn bypass(&mut self, count: u32, _: u32) {
        self.total += count as i32 * BIT;
    }

    #[inline(always)]
    fn terminate(&mut self, _: bool) {}
}

/// The price of what `write` writes.
#[inline(always)]
pub fn total<T>(prices: &Prices, write: impl FnOnce(&mut BitCounter<'_>) -> T) -> i32 {
    let mut counter = BitCounter { prices, total: 0 };
    write(&mut counter);
    counter.total
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_are_the_logarithms_of_probabilities() {
        for probability in (1000..CERTAIN).step_by(97) {
            let exact = -f64::from(BIT) * (f64::from(probability) / f64::from(CERTAIN)).log2();
            assert!((f64::from(price(probability)) - exact).abs() < 1.1, "{probability}");
        }
    }
}
