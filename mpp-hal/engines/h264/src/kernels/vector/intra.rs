//! Intra prediction with no branch on the mode: a table says from which lane each sample comes.

use mpp_simd::*;

use super::smooth;
use crate::kernels::intra::{Gradient, Tap, tap};
use crate::kernels::{Available, IntraKernels, NxnMode};

/// The index that makes a shuffle give zero.
pub(crate) const ZERO: u8 = 0x80;

/// For each mode, the three lanes that are smoothed into each sample of a 4x4 block. Lane 0 holds the mean, and the
/// line of neighbours starts at lane 3.
pub(crate) static LANES_4X4: [[[u8; 16]; 3]; 16] = {
    let mut table = [[[0; 16]; 3]; 16];
    let mut entry = 0;
    while entry < 256 {
        let (mode, sample) = (entry / 16, entry % 16);
        let lanes = match tap(4, mode as u8, sample % 4, sample / 4) {
            Tap::Copy(i) => [i + 3; 3],
            Tap::Two(i) => [i + 3, i + 4, i + 3],
            Tap::Three(i) => [i.saturating_sub(1) + 3, i + 3, if i < 12 { i + 4 } else { 15 }],
            Tap::Mean => [0; 3],
        };
        table[mode][0][sample] = lanes[0] as u8;
        table[mode][1][sample] = lanes[1] as u8;
        table[mode][2][sample] = lanes[2] as u8;
        entry += 1;
    }
    table
};

/// Sixteen neighbours fit a vector. Each 8x8 mode needs those round the corner, or those from this index on.
const TOP_WINDOW: usize = 9;

#[repr(align(32))]
pub(crate) struct Lanes8x8 {
    /// For each sample, its lane among the copies (the left, then the top), the means of two, and the smoothed.
    pub picks: [[u8; 64]; 3],
    pub uses_top_window: [u8; 16],
}

pub(crate) static LANES_8X8: [Lanes8x8; 9] = {
    let mut table = [const { Lanes8x8 { picks: [[ZERO; 64]; 3], uses_top_window: [0; 16] } }; 9];
    let mut entry = 0;
    while entry < 9 * 64 {
        let (mode, sample) = (entry / 64, entry % 64);
        let start = if matches!(mode, 2 | 3 | 7) { TOP_WINDOW } else { 0 };
        let (source, lane) = match tap(8, mode as u8, sample % 8, sample / 8) {
            Tap::Copy(i) => (0, if i < 8 { i } else { i - 1 }),
            Tap::Two(i) => (1, i - start),
            Tap::Three(i) => (2, i - start),
            // No other mode needs the first smoothed lane of the top window.
            Tap::Mean => (2, 0),
        };
        table[mode].picks[source][sample] = lane as u8;
        table[mode].uses_top_window = [if start == 0 { 0 } else { 255 }; 16];
        entry += 1;
    }
    table
};

/// For each state of the left and the top, the lanes whose sum gives the mean of `size` of each. A lone side counts
/// twice.
const fn mean_lanes(size: usize, left: usize, top: usize) -> [[u8; 16]; 8] {
    let mut table = [[ZERO; 16]; 8];
    let mut entry = 0;
    while entry < 8 * 2 * size {
        let (state, lane) = (entry / (2 * size), entry % (2 * size));
        table[state][lane] = match (state & 3 == 3, state & 4 != 0) {
            (false, false) => ZERO,
            (true, has_top) if !has_top || lane < size => (left + lane % size) as u8,
            _ => (top + lane % size) as u8,
        };
        entry += 1;
    }
    table
}

/// What is added to that sum: half the divisor, and grey if there is no side.
#[inline(always)]
fn mean_bias<S: Cpu>(cpu: S, size: u64, available: Available) -> u64x2<S> {
    let none = !available.contains(Available::LEFT) && !available.contains(Available::TOP);
    u64x2::load_array(cpu, [size + u64::from(none) * 256 * size, 0])
}

#[inline(always)]
fn pick<S: Cpu>(cpu: S, from: u8x16<S>, lanes: &[u8; 16]) -> u8x16<S> {
    cpu.shuffle_u8x16(from, cpu.load(lanes))
}

#[inline(always)]
pub(crate) fn pick_32<S: Cpu>(cpu: S, from: u8x16<S>, lanes: &[u8; 64], half: usize) -> u8x32<S> {
    cpu.shuffle_u8x32(from.combine(from), u8x32::load_array_ref(cpu, &lanes.as_chunks::<32>().0[half]))
}

/// The first sample of rows `last` up to `first`, the highest in the top byte.
#[inline(always)]
fn column<const W: usize, const H: usize>(around: Block<'_, u8, W, H>, first: usize, last: usize) -> u64 {
    let mut bytes = 0;
    for y in first..last + 1 {
        bytes |= u64::from(around.row(y)[0]) << (56 - 8 * (y - first));
    }
    bytes
}

impl<S: Cpu> IntraKernels for Vector<S> {
    #[inline(always)]
    fn predict_4x4(self, around: Block<'_, u8, 9, 5>, mode: NxnMode, available: Available) -> [[u8; 4]; 4] {
        let cpu = self.0;
        // Two loads of four bytes can take their data from the stores of the two blocks above; one of eight cannot.
        let has_right = available.contains(Available::TOP_RIGHT);
        let right = cpu.load::<4>(around.run(if has_right { 5 } else { 1 }, 0));
        let top = cpu.unpack_u8x16::<4>(cpu.load::<4>(around.run(1, 0)), right)[0];
        let line = cpu.unpack_u8x16::<8>(cpu.load(&column(around, 0, 4).to_le_bytes()), top)[0];

        let sides = pick(cpu, line, &const { mean_lanes(4, 3, 8) }[usize::from(available.bits() & 7)]);
        let mean = (cpu.sad_u8x16(sides, u8x16::splat(cpu, 0)) + mean_bias(cpu, 4, available)) >> 3;
        let line = line | mean.bitcast::<u8x16<S>>();

        let last = cpu.load(&const { [[11; 16], [15; 16]] }[usize::from(has_right)]);
        let lanes = &LANES_4X4[usize::from(mode.0 & 15)];
        let before = cpu.shuffle_u8x16(line, cpu.load(&lanes[0]).min(last));
        let centre = cpu.shuffle_u8x16(line, cpu.load(&lanes[1]).min(last));
        let after = cpu.shuffle_u8x16(line, cpu.load(&lanes[2]).min(last));
        bytemuck::cast(*smooth(cpu, before, centre, after))
    }

    #[inline(always)]
    fn predict_8x8(self, around: Block<'_, u8, 17, 9>, mode: NxnMode, available: Available) -> [[u8; 8]; 8] {
        const WITHOUT_RIGHT: [[u8; 16]; 2] =
            [[0, 1, 2, 3, 4, 5, 6, 7, 7, 7, 7, 7, 7, 7, 7, 7], [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]];
        const NEXT: [u8; 16] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 15];
        // From the left column, the corner and the first of the top to lanes 6 to 15: the lowest twice, up to the corner.
        const LEFT_BEFORE: [u8; 16] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7];
        const LEFT_CENTRE: [u8; 16] = [0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8];
        const LEFT_AFTER: [[u8; 16]; 2] =
            [[1, 1, 1, 1, 1, 1, 1, 1, 2, 3, 4, 5, 6, 7, 7, 9], [1, 1, 1, 1, 1, 1, 1, 1, 2, 3, 4, 5, 6, 7, 8, 9]];
        let cpu = self.0;
        let (has_right, has_corner) =
            (available.contains(Available::TOP_RIGHT), available.contains(Available::TOP_LEFT));
        let right = cpu.load::<8>(around.run(if has_right { 9 } else { 1 }, 0));
        let top = cpu.unpack_u8x16::<8>(cpu.load::<8>(around.run(1, 0)), right)[0];
        let top = pick(cpu, top, &WITHOUT_RIGHT[usize::from(has_right)]);
        let before_top = u8x16::splat(cpu, around.row(0)[usize::from(!has_corner)]);
        let corner = u64::from(around.row(0)[0]) | u64::from(around.row(0)[1]) << 8;
        let left: u8x16<S> = u64x2::load_array(cpu, [column(around, 1, 8), corner]).bitcast();

        let after = pick(cpu, left, &LEFT_AFTER[usize::from(has_corner)]);
        let left = smooth(cpu, pick(cpu, left, &LEFT_BEFORE), pick(cpu, left, &LEFT_CENTRE), after);
        let top = smooth(cpu, before_top.slide::<15>(top), top, pick(cpu, top, &NEXT));
        let copies = cpu.unpack_u8x16::<8>(left.slide::<7>(top), top)[0];

        let lanes = &LANES_8X8[usize::from(mode.0).min(8)];
        let on_top = cpu.load(&lanes.uses_top_window);
        let before = (left.slide::<15>(top) & on_top) | (left.slide::<6>(top) & !on_top);
        let centre = (top & on_top) | (left.slide::<7>(top) & !on_top);
        let after = (pick(cpu, top, &NEXT) & on_top) | (left.slide::<8>(top) & !on_top);

        let sides = pick(cpu, copies, &const { mean_lanes(8, 0, 8) }[usize::from(available.bits() & 7)]);
        let sums = cpu.sad_u8x16(sides, u8x16::splat(cpu, 0));
        let mean: u8x16<S> = ((sums + sums.slide::<1>(sums) + mean_bias(cpu, 8, available)) >> 4).bitcast();
        let mean_lane = on_top & cpu.load(&[255, 0, 0, 0]);
        let threes = (mean & mean_lane) | (smooth(cpu, before, centre, after) & !mean_lane);
        let twos = cpu.average_u8x16(centre, after);

        let mut halves = [[0; 32]; 2];
        for (half, samples) in halves.iter_mut().enumerate() {
            *samples = *(pick_32(cpu, copies, &lanes.picks[0], half)
                | pick_32(cpu, twos, &lanes.picks[1], half)
                | pick_32(cpu, threes, &lanes.picks[2], half));
        }
        bytemuck::cast(halves)
    }

    /// Every value of a plane fitted to 8-bit samples lies within 16 bits.
    #[inline(always)]
    fn fill_planes<const INTERLEAVED: bool>(self, [even, odd]: [Gradient; 2], to: &mut [[u8; 16]]) {
        let cpu = self.0;
        let pair = |even: i32, odd: i32| bytemuck::cast::<_, u32>([even as i16, odd as i16]);
        let corner: i16x16<S> = u32x8::splat(cpu, pair(even.corner, odd.corner)).bitcast();
        let across: i16x16<S> = u32x8::splat(cpu, pair(even.across, odd.across)).bitcast();
        let down: i16x16<S> = u32x8::splat(cpu, pair(even.down, odd.down)).bitcast();
        let columns = i16x16::load_array(cpu, std::array::from_fn(|x| x as i16 >> u32::from(INTERLEAVED)));
        let mut values = corner + across * columns;
        for row in to {
            *row = *cpu.clamp_to_u8x16(values >> 5);
            values += down;
        }
    }
}
