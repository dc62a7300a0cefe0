//! CABAC's binarisations (9.3.2) and contexts (9.3.3.1), above the residual. Numbers are `ctxIdx`.

use mpp_codec::h264::{Slice, SliceType};
use mpp_simd::{Target, outlined};

use super::Entropy;
use crate::deblock::Mv;
use crate::decode::macroblock::{Conditions, Neighbours};
use crate::tables::cabac::initial_states;
use mpp_video::cabac::decoder::{Context, Engine, Input};

#[repr(C)]
pub(in crate::decode) struct Cabac<'a> {
    pub(super) engine: Engine,
    pub(super) input: Input<'a>,
    /// How many bits the engine may read. 0 after a failure.
    pub(super) end: usize,
    /// The 8x8 blocks of 4:4:4 have a `coded_block_flag`.
    pub(super) flags_8x8: bool,
    pub(super) is_deep: bool,
    /// With room for any byte to be added to a context's number.
    pub(super) states: [u8; 1024 + 256],
}

impl<'a> Cabac<'a> {
    pub fn new(slice: &'a Slice, flags_8x8: bool, is_deep: bool) -> Self {
        let (header, data) = (&slice.header, &slice.data);
        let table = if header.slice_type == SliceType::I { 0 } else { usize::from(header.cabac_init_idc) + 1 };
        let mut states = [0; 1024 + 256];
        states[..1024].copy_from_slice(&initial_states(table, i32::from(header.slice_qp)));
        let mut input = Input { bytes: &data.bytes, position: data.start_bit.div_ceil(8) };
        // Some encoders flush the engine a little short, and count on the zeros that follow.
        let end = data.stop_bit + 16;
        Self { engine: Engine::new(&mut input), input, end, flags_8x8, is_deep, states }
    }

    #[inline(always)]
    pub(super) fn bin(&mut self, context: usize) -> bool {
        self.engine.decision(&mut self.states[context & 1023], &mut self.input)
    }

    #[inline(always)]
    fn bit(&mut self, context: usize) -> u32 {
        u32::from(self.bin(context))
    }

    /// A unary number whose bins use `first`, `second`, and then the context after that. It stops beyond `limit`.
    #[inline(always)]
    fn unary(&mut self, first: usize, second: usize, limit: u32) -> u32 {
        let (mut value, mut context) = (0, first);
        while value <= limit && self.bin(context) {
            context = second + usize::from(value > 0);
            value += 1;
        }
        value
    }

    /// Table 9-36. `contexts` are for the first bin, the luma pattern, two of chroma and two of the mode.
    #[inline(always)]
    fn intra_type(&mut self, contexts: [u8; 6]) -> u32 {
        let [first, luma, chroma, chroma_ac, mode_high, mode_low] = contexts.map(usize::from);
        if !self.bin(first) {
            return 0;
        }
        if self.engine.terminate(&mut self.input) {
            return 25;
        }
        let luma = 12 * self.bit(luma);
        let chroma = if self.bin(chroma) { 4 + 4 * self.bit(chroma_ac) } else { 0 };
        1 + luma + chroma + 2 * self.bit(mode_high) + self.bit(mode_low)
    }

    /// Table 9-37 for B slices. `None` is the prefix of an intra type.
    #[inline(always)]
    fn bidirectional_type(&mut self, neighbours: Conditions) -> Option<u32> {
        if !self.bin(27 + neighbours.count(Conditions::NOT_DIRECT)) {
            return Some(0);
        }
        if !self.bin(30) {
            return Some(1 + self.bit(32));
        }
        let mut bins = self.bit(31);
        for _ in 0..3 {
            bins = 2 * bins + self.bit(32);
        }
        match bins {
            0..8 => Some(bins + 3),
            13 => None,
            14 => Some(11),
            15 => Some(22),
            _ => Some(2 * bins + self.bit(32) - 4),
        }
    }

    /// One component of `mvd`: its value and its capped magnitude.
    #[inline(always)]
    fn difference_component(&mut self, engine: &mut Engine, first_context: usize, neighbours: u8) -> (i16, u8) {
        let (states, input) = (&mut self.states[first_context..][..7], &mut self.input);
        if !engine.decision(&mut states[usize::from(neighbours > 2) + usize::from(neighbours > 32)], input) {
            return (0, 0);
        }
        let mut magnitude = 1;
        while engine.decision(&mut states[magnitude.min(4) as usize + 2], input) {
            magnitude += 1;
            if magnitude == 9 {
                match engine.exp_golomb(3, input) {
                    Some(suffix) => magnitude += suffix,
                    None => self.end = 0,
                }
                break;
            }
        }
        let sign = -i16::from(engine.bypass(input));
        ((magnitude as i16 ^ sign).wrapping_sub(sign), magnitude.min(127) as u8)
    }
}

impl Entropy for Cabac<'_> {
    const CABAC: bool = true;

    #[inline(always)]
    fn fail(&mut self) {
        self.end = 0;
    }

    #[inline(always)]
    fn failed(&self) -> bool {
        self.engine.bits_read(&self.input) > self.end
    }

    #[inline(always)]
    fn skipped(&mut self, slice_type: SliceType, neighbours: Conditions) -> bool {
        self.bin(if slice_type == SliceType::B { 24 } else { 11 } + neighbours.count(Conditions::NOT_SKIPPED))
    }

    #[inline(always)]
    fn ends_slice(&mut self) -> bool {
        self.engine.terminate(&mut self.input)
    }

    #[inline(always)]
    fn field_flag(&mut self, field_neighbours: usize) -> bool {
        self.bin(70 + field_neighbours)
    }

    #[inline(always)]
    fn macroblock_type(&mut self, target: impl Target, slice_type: SliceType, neighbours: Conditions) -> u32 {
        let (offset, contexts) = match slice_type {
            SliceType::I => (0, [3 + neighbours.count(Conditions::NOT_NXN) as u8, 6, 7, 8, 9, 10]),
            SliceType::P if self.bin(14) => (5, [17, 18, 19, 19, 20, 20]),
            SliceType::P => {
                let halves = self.bit(15);
                return (3 * self.bit(16 + halves as usize)) ^ (2 * halves);
            }
            SliceType::B => match self.bidirectional_type(neighbours) {
                Some(inter) => return inter,
                None => (23, [32, 33, 34, 34, 35, 35]),
            },
        };
        let reader = self;
        offset + outlined!(target, |reader, contexts| reader.intra_type(contexts))
    }

    #[inline(always)]
    fn sub_type(&mut self, slice_type: SliceType) -> u32 {
        if slice_type == SliceType::P {
            return if self.bin(21) {
                0
            } else if self.bin(22) {
                3 - self.bit(23)
            } else {
                1
            };
        }
        if !self.bin(36) {
            return 0;
        }
        let (first, bins) = if !self.bin(37) {
            (1, 1)
        } else if !self.bin(38) {
            (3, 2)
        } else if self.bin(39) {
            (11, 1)
        } else {
            (7, 2)
        };
        let mut rest = 0;
        for _ in 0..bins {
            rest = 2 * rest + self.bit(39);
        }
        first + rest
    }

    #[inline(always)]
    fn transform_8x8(&mut self, neighbours: Conditions) -> bool {
        self.bin(399 + neighbours.count(Conditions::TRANSFORM_8X8))
    }

    #[inline(always)]
    fn other_intra_mode(&mut self) -> Option<i8> {
        let (mut context, mut mode) = (Context::of(self.states[69]), 0);
        if self.bin(68) {
            return None;
        }
        for place in 0..3 {
            mode |= i8::from(self.engine.decide(context, &mut self.states[69], &mut self.input)) << place;
            context = Context::of(self.states[69]);
        }
        Some(mode)
    }

    #[inline(always)]
    fn chroma_mode(&mut self, neighbours: Conditions) -> u32 {
        if !self.bin(64 + neighbours.count(Conditions::CHROMA_MODE)) {
            0
        } else if self.bin(67) {
            2 + self.bit(67)
        } else {
            1
        }
    }

    #[inline(always)]
    fn reference(&mut self, context: usize, count: u32) -> u32 {
        self.unary(54 + context, 58, count)
    }

    #[inline(always)]
    fn vector_difference(&mut self, target: impl Target, neighbours: [u8; 2]) -> (Mv, [u8; 2]) {
        let reader = self;
        outlined!(target, |reader, neighbours| {
            let mut engine = reader.engine;
            let (x, across) = reader.difference_component(&mut engine, 40, neighbours[0]);
            let (y, down) = reader.difference_component(&mut engine, 47, neighbours[1]);
            reader.engine = engine;
            (Mv { x, y }, [across, down])
        })
    }

    #[inline(always)]
    fn pattern(&mut self, neighbours: &Neighbours<'_>, _intra: bool, has_chroma: bool) -> u8 {
        let (left, top) = (usize::from(neighbours.left.head.pattern), usize::from(neighbours.top.head.pattern));
        let first = usize::from(self.bin(76 - (left >> 1 & 1) - (top >> 1 & 2)));
        let second = usize::from(self.bin(76 - first - (top >> 2 & 2)));
        let third = usize::from(self.bin(76 - (left >> 3 & 1) - 2 * first));
        let luma = (first + 2 * second + 4 * third) as u8 + 8 * u8::from(self.bin(76 - third - 2 * second));
        if has_chroma && self.bin(77 + usize::from(left >= 16) + 2 * usize::from(top >= 16)) {
            luma + (16 << self.bit(81 + (left >> 5) + 2 * (top >> 5)))
        } else {
            luma
        }
    }

    #[inline(always)]
    fn qp_delta(&mut self, follows_change: bool) -> i32 {
        let code = self.unary(60 + usize::from(follows_change), 62, 128).cast_signed() + 1;
        std::hint::select_unpredictable(code & 1 == 0, code >> 1, -(code >> 1))
    }

    fn pcm_bytes(&mut self, count: usize) -> Option<&[u8]> {
        let start = self.engine.bits_read(&self.input).div_ceil(8);
        self.input.position = start + count;
        self.engine = Engine::new(&mut self.input);
        self.input.bytes.get(start..start + count)
    }
}
