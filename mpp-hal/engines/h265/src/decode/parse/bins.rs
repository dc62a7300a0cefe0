//! The arithmetic decoder with its contexts, and the binarisations that several syntax elements share: 9.3.3.
//!
//! Bypass bins are read up to 21 at a time, by one division, so that signs and escapes take no unpredictable branch.

use mpp_video::cabac::decoder::{Engine, Input};

use crate::tables::contexts::Contexts;

#[derive(Clone, Copy)]
pub struct Bins<'a> {
    pub engine: Engine,
    pub input: Input<'a>,
    pub contexts: Contexts,
    /// A value was out of its range. What follows is parsed safely, and thrown away with the coding tree unit.
    pub failed: bool,
}

impl Default for Bins<'_> {
    fn default() -> Self {
        let mut input = Input { bytes: &[], position: 0 };
        Self { engine: Engine::new(&mut input), input, contexts: [0; 256], failed: false }
    }
}

impl Bins<'_> {
    /// Starts the engine at a byte of the input: 9.3.2.5.
    pub fn restart(&mut self, position: usize) {
        self.input.position = position;
        self.engine = Engine::new(&mut self.input);
    }

    /// After a terminating bin, the first byte that the engine has not read.
    pub fn next_byte(&self) -> usize {
        self.engine.bits_read(&self.input).div_ceil(8)
    }

    #[inline(always)]
    pub fn flag(&mut self, context: u8) -> bool {
        self.engine.decision(&mut self.contexts[usize::from(context)], &mut self.input)
    }

    #[inline(always)]
    pub fn bypass(&mut self) -> bool {
        self.engine.bypass(&mut self.input)
    }

    /// A number of `count` bypass bins.
    #[inline(always)]
    pub fn number(&mut self, count: u32) -> u32 {
        self.engine.bypass_bins(count, &mut self.input)
    }

    /// The bypass ones before a zero, or `most` of them. `most` is below 21.
    #[inline(always)]
    pub fn unary(&mut self, most: u32) -> u32 {
        let peeked = self.engine.peek_bypass(&mut self.input);
        let ones = (peeked << (32 - mpp_video::cabac::decoder::PEEKED_BINS)).leading_ones().min(most);
        self.engine.take_bypass(peeked, (ones + 1).min(most), &mut self.input);
        ones
    }

    #[inline(always)]
    pub fn terminate(&mut self) -> bool {
        self.engine.terminate(&mut self.input)
    }

    /// An Exp-Golomb code of the given order, of at most 16 bits.
    #[inline(always)]
    pub fn exp_golomb(&mut self, order: u32) -> u32 {
        let extra = self.unary(16);
        self.failed |= extra == 16;
        (((1 << extra) - 1) << order) + self.number(extra + order)
    }
}
