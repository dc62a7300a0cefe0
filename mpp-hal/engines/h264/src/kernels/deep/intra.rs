//! Intra prediction with the tables of the 8-bit kernels. For 8x8 blocks, low bytes and high bytes are picked apart.

use std::hint::select_unpredictable;

use mpp_simd::*;

use super::{load_half, mean, store_row};
use crate::kernels::intra::Gradient;
use crate::kernels::vector::intra::{LANES_4X4, LANES_8X8, ZERO, pick_32};
use crate::kernels::{Available, Deep, IntraKernels, NxnMode};

/// The low bytes of sixteen samples, and their high bytes.
#[inline(always)]
fn bytes_apart<S: Cpu>(cpu: S, samples: i16x16<S>) -> [u8x16<S>; 2] {
    [cpu.clamp_to_u8x16(samples & 255), cpu.clamp_to_u8x16(samples >> 8)]
}

/// [`LANES_4X4`] for words: the bytes to pick from the first eight neighbours, and those from the last eight.
#[repr(align(32))]
struct WordLanes([[[u8; 32]; 2]; 3]);

static WORD_LANES_4X4: [WordLanes; 16] = {
    let (mut table, mut entry) = ([const { WordLanes([[[ZERO; 32]; 2]; 3]) }; 16], 0);
    while entry < 16 * 3 * 32 {
        let (mode, tap, byte) = (entry / 96, entry / 32 % 3, entry % 32);
        let lane = LANES_4X4[mode][tap][byte / 2];
        table[mode].0[tap][lane as usize / 8][byte] = lane % 8 * 2 + byte as u8 % 2;
        entry += 1;
    }
    table
};

/// Each half of the `line` is in both halves of its vector.
#[inline(always)]
fn pick<S: Cpu>(cpu: S, line: [u8x32<S>; 2], [first, last]: &[[u8; 32]; 2]) -> i16x16<S> {
    let first = cpu.shuffle_u8x32(line[0], u8x32::load_array_ref(cpu, first));
    (first | cpu.shuffle_u8x32(line[1], u8x32::load_array_ref(cpu, last))).bitcast()
}

/// The means of two of a line, and its smoothed samples. `before` ends and `after` starts with its neighbours.
#[inline(always)]
fn filtered<S: Cpu>(before: i16x8<S>, [low, high]: [i16x8<S>; 2], after: i16x8<S>) -> [i16x16<S>; 2] {
    let (line, next) = (low.combine(high), low.slide::<1>(high).combine(high.slide::<1>(after)));
    let previous = before.slide::<7>(low).combine(low.slide::<7>(high));
    [mean(line, next), (previous + line + line + next + 2) >> 2]
}

/// The first sample of rows `last` up to `first`, the highest in the top word.
#[inline(always)]
fn column<const W: usize, const H: usize>(around: Block<'_, u16, W, H>, first: usize, last: usize) -> u64 {
    let mut words = 0;
    for y in first..last + 1 {
        words |= u64::from(around.row(y)[0]) << (48 - 16 * (y - first));
    }
    words
}

const EACH_WORD: u64 = 0x0001_0001_0001_0001;

/// The sum of four words.
#[inline(always)]
fn total(words: u64) -> u64 {
    words.wrapping_mul(EACH_WORD) >> 48
}

impl<S: Cpu> Deep<Vector<S>> {
    /// The mean of the sides that are there, from the sums of their `size` samples. A lone side counts twice.
    #[inline(always)]
    fn mean_of_sides(self, left: u64, top: u64, size: u64, available: Available) -> i16 {
        let (has_left, has_top) = (available.contains(Available::LEFT), available.contains(Available::TOP));
        let left =
            select_unpredictable(has_left, left, select_unpredictable(has_top, top, (128 * size) << self.extra_bits));
        ((left + select_unpredictable(has_top, top, left) + size) / (2 * size)) as i16
    }
}

impl<S: Cpu> IntraKernels for Deep<Vector<S>> {
    #[inline(always)]
    fn predict_4x4(self, around: Block<'_, u16, 9, 5>, mode: NxnMode, available: Available) -> [[u16; 4]; 4] {
        let (cpu, has_right) = (self.cpu(), available.contains(Available::TOP_RIGHT));
        let top: u64 = bytemuck::cast(*around.run::<4>(1, 0));
        let right = select_unpredictable(has_right, bytemuck::cast(*around.run::<4>(5, 0)), (top >> 48) * EACH_WORD);
        let (lowest, upper) = (column(around, 4, 4), column(around, 0, 3));
        let mean = self.mean_of_sides(total(upper << 16) + (lowest >> 48), total(top), 4, available);
        let (left, top) = (u64x2::load_array(cpu, [lowest, upper]), u64x2::load_array(cpu, [top, right]));
        let line = [left.combine(left).bitcast(), top.combine(top).bitcast()];

        let lanes = &WORD_LANES_4X4[usize::from(mode.0 & 15)].0;
        let (centre, sides) = (pick(cpu, line, &lanes[1]), pick(cpu, line, &lanes[0]) + pick(cpu, line, &lanes[2]));
        // The lane that the table names for the mean is zero.
        bytemuck::cast(*(((sides + centre + centre + 2) >> 2) + select_unpredictable(mode == NxnMode::DC, mean, 0)))
    }

    #[inline(always)]
    fn predict_8x8(self, around: Block<'_, u16, 17, 9>, mode: NxnMode, available: Available) -> [[u16; 8]; 8] {
        let cpu = self.cpu();
        let sample = |x: usize, y: usize| around.row(y)[x].cast_signed();
        let (has_right, has_corner) =
            (available.contains(Available::TOP_RIGHT), available.contains(Available::TOP_LEFT));
        let last = i16x8::splat(cpu, sample(select_unpredictable(has_right, 16, 8), 0));
        let lacks_right = i16x8::splat(cpu, i16::from(has_right)).simd_eq(0);
        let right = lacks_right.select(last, load_half::<S, 8>(cpu, around.run(9, 0)));
        let before_top = i16x8::splat(cpu, sample(usize::from(!has_corner), 0));
        let top = filtered(before_top, [load_half::<S, 8>(cpu, around.run(1, 0)), right], last)[1].split();
        let left: i16x8<S> = u64x2::load_array(cpu, [column(around, 5, 8), column(around, 1, 4)]).bitcast();
        let after_left = i16x8::splat(cpu, sample(0, usize::from(!has_corner)));
        let left = filtered(i16x8::splat(cpu, sample(0, 8)), [left, after_left], after_left)[1].split().0;
        let corner = i16x8::splat(cpu, sample(0, 0));
        let corner = (corner + corner + sample(0, 1) + sample(1, 0) + 2) >> 2;

        let lanes = &LANES_8X8[usize::from(mode.0).min(8)];
        let on_top = cpu.load(&lanes.uses_top_window).bitcast::<i16x8<S>>().simd_lt(0);
        let before = on_top.select(corner, left.slide::<1>(left));
        let window = [on_top.select(top.0, left), on_top.select(top.1, corner.slide::<7>(top.0))];
        let end = on_top.select(top.1, top.0);
        let [twos, threes] = filtered(before, window, end.slide::<7>(end));

        let (left_words, top_words) = (left.bitcast::<u64x2<S>>(), top.0.bitcast::<u64x2<S>>());
        let [left_sum, top_sum] = [*left_words, *top_words].map(|[low, high]| total(low.wrapping_add(high)));
        let mean_lane =
            on_top.select(i16x8::load_array(cpu, [-1, 0, 0, 0, 0, 0, 0, 0]), i16x8::splat(cpu, 0)).simd_lt(0);
        let mean = i16x8::splat(cpu, self.mean_of_sides(left_sum, top_sum, 8, available));
        let threes = mean_lane.select(mean, threes.split().0).combine(threes.split().1);

        let sources = [bytes_apart(cpu, left.combine(top.0)), bytes_apart(cpu, twos), bytes_apart(cpu, threes)];
        let mut rows = [[0; 16]; 8];
        for (half, rows) in rows.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let mut bytes = [u8x32::splat(cpu, 0); 2];
            for (source, picks) in sources.into_iter().zip(&lanes.picks) {
                bytes[0] |= pick_32(cpu, source[0], picks, half);
                bytes[1] |= pick_32(cpu, source[1], picks, half);
            }
            let [even, odd] = cpu.unpack_u8x32::<1>(bytes[0], bytes[1]);
            *rows = [*even.split().0, *odd.split().0, *even.split().1, *odd.split().1];
        }
        bytemuck::cast(rows)
    }

    #[inline(always)]
    fn fill_planes<const INTERLEAVED: bool>(self, [even, odd]: [Gradient; 2], to: &mut [[u16; 16]]) {
        let cpu = self.cpu();
        let corner: i32x8<S> = u64x4::splat(cpu, bytemuck::cast([even.corner, odd.corner])).bitcast();
        let across: i32x8<S> = u64x4::splat(cpu, bytemuck::cast([even.across, odd.across])).bitcast();
        let down: i32x8<S> = u64x4::splat(cpu, bytemuck::cast([even.down, odd.down])).bitcast();
        let columns = i32x8::load_array(cpu, [0, 1, 2, 3, 8, 9, 10, 11]);
        let mut left = corner + across * (columns >> u32::from(INTERLEAVED));
        let mut right = corner + across * ((columns + 4) >> u32::from(INTERLEAVED));
        for row in to {
            store_row(self.clip_lanes(cpu.pack_i32x8(left >> 5, right >> 5)), row);
            (left, right) = (left + down, right + down);
        }
    }
}
