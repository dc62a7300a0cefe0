//! The mean of each square of 2x2 or 4x4 bytes: a shortcut, with the values that the general way gives.

use mpp_buffer::PlaneMut;
use mpp_codec::compose::Filter;
use mpp_simd::{Cpu, CpuLevel, SimdBase, i16x16, u8x32};

use super::Window;
use super::taps::Axis;
use crate::vectors::{chunks, chunks_mut, load, prefetch_after, spans, twice, with_vectors, zip_halves};

#[derive(Clone, Copy)]
pub(super) struct Reduction {
    side: usize,
    /// Brings the samples of one square's row together, where components alternate.
    shuffle: Option<[u8; 16]>,
}

impl Reduction {
    pub fn new(columns: Axis, rows: Axis) -> Option<Self> {
        let (side, step) = (rows.from / rows.to, columns.step);
        let averages = |axis: Axis| {
            let is_mean = matches!((axis.filter, side), (Filter::Average, 2 | 4) | (Filter::Linear, 2));
            is_mean && axis.from == side * axis.to && axis.centre == 0.5
        };
        let place = |index: usize| (index / (side * step) * side + index % side) * step + index / side % step;
        (averages(columns) && averages(rows) && step.is_power_of_two())
            .then(|| Self { side, shuffle: (step > 1).then(|| std::array::from_fn(|index| place(index) as u8)) })
    }

    /// Makes `target`, the rows of the result from `top` on, and says whether it could.
    pub fn run(self, level: CpuLevel, source: Window<'_>, top: usize, target: &mut PlaneMut<'_>) -> bool {
        match self.side {
            _ if target.width() < 32 => false,
            2 => with_vectors!(level, cpu => self.rows::<_, 2, 64>(cpu, source, top, target), false),
            _ => with_vectors!(level, cpu => self.rows::<_, 4, 128>(cpu, source, top, target), false),
        }
    }

    /// `IN` is the bytes of a source row that make a vector.
    #[inline(always)]
    fn rows<S: Cpu, const SIDE: usize, const IN: usize>(
        self,
        cpu: S,
        source: Window<'_>,
        top: usize,
        target: &mut PlaneMut<'_>,
    ) -> bool {
        let (shuffle, ones) = (
            self.shuffle.map(
                #[inline(always)]
                |shuffle| twice(cpu, shuffle),
            ),
            i16x16::splat(cpu, 1),
        );
        for y in 0..target.height() {
            let rows: [_; SIDE] = std::array::from_fn(|row| source.row((SIDE * (top + y) + row) as u32));
            let result = target.row_mut(y);
            for (x, count) in spans(result.len(), 32) {
                let rows = rows.map(|row| chunks::<IN>(row, SIDE * x, count));
                for (index, to) in chunks_mut::<32>(result, x, count).iter_mut().enumerate() {
                    for row in rows {
                        prefetch_after(&row[index], SIDE * source.plane.stride());
                    }
                    let (a, b) = (pair_sums(cpu, rows, index, 0, shuffle), pair_sums(cpu, rows, index, 32, shuffle));
                    if SIDE == 2 {
                        *to = *zip_halves::<S, 8>(cpu, cpu.round_pack_i16x16::<2>(a, b));
                        continue;
                    }
                    let (c, d) = (pair_sums(cpu, rows, index, 64, shuffle), pair_sums(cpu, rows, index, 96, shuffle));
                    let left = cpu.pack_i32x8(cpu.dot_i16x16(a, ones), cpu.dot_i16x16(b, ones));
                    let right = cpu.pack_i32x8(cpu.dot_i16x16(c, ones), cpu.dot_i16x16(d, ones));
                    *to = *zip_halves::<S, 4>(cpu, cpu.round_pack_i16x16::<4>(left, right));
                }
            }
        }
        true
    }
}

#[inline(always)]
fn pair_sums<S: Cpu, const SIDE: usize, const IN: usize>(
    cpu: S,
    rows: [&[[u8; IN]]; SIDE],
    index: usize,
    at: usize,
    shuffle: Option<u8x32<S>>,
) -> i16x16<S> {
    let mut sums = i16x16::splat(cpu, 0);
    for row in rows {
        let bytes = load(cpu, &row[index], at);
        sums += cpu.add_neighbours_u8x32(if let Some(shuffle) = shuffle {
            cpu.shuffle_u8x32(bytes, shuffle)
        } else {
            bytes
        });
    }
    sums
}
