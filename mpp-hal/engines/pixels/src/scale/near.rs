//! Scales bytes with two taps each way, as in enlarging: along the rows first, by shuffles, and then between two rows.

use mpp_buffer::PlaneMut;
use mpp_osal::MemoryError;
use mpp_osal::scratch::{reserve, resize};
use mpp_simd::{Bytes, Cpu, CpuLevel, SimdBase, i16x16, u8x32};

use super::Window;
use super::taps::{TapPair, Taps, WEIGHT_BITS};
use crate::vectors::{load_halves, with_vectors};

/// The fraction bits of a sample between the passes.
const SPARE_BITS: u32 = 7;
/// Samples are made signed, since a weight can be 128. This undoes that, and adds the half that rounds in the end.
const BIAS: i16 = (128 << SPARE_BITS) + (1 << (SPARE_BITS - 1));

/// How two groups of eight samples are made, each from sixteen bytes of the source.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Gather {
    shuffle: [u8; 32],
    weights: [u8; 32],
}

/// For each 32 samples of a row: samples 0 to 7 and 16 to 23, and then the others, which is the order that packs right.
pub(super) struct Near {
    gathers: Vec<Gather>,
    starts: Vec<[u32; 2]>,
}

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Words([i16; 16]);

/// Two source rows after the first pass.
#[derive(Default)]
pub(super) struct Rows([Vec<Words>; 2]);

impl Near {
    /// For rows of `from` bytes that become `to`, if each group's taps lie within sixteen bytes.
    pub fn new(taps: &Taps, from: usize, to: usize) -> Result<Option<Self>, MemoryError> {
        let (mut near, count) = (Self { gathers: Vec::new(), starts: Vec::new() }, 2 * to.div_ceil(32));
        reserve(&mut near.gathers, count)?;
        reserve(&mut near.starts, count)?;
        let Some(last_start) = from.checked_sub(16) else { return Ok(None) };
        for index in 0..count {
            let (mut gather, mut starts) = (Gather { shuffle: [0; 32], weights: [0; 32] }, [0; 2]);
            for (half, start) in starts.iter_mut().enumerate() {
                let first = index / 2 * 32 + index % 2 * 8 + half * 16;
                let pairs: [TapPair; 8] = std::array::from_fn(|offset| taps.of(first + offset)[0]);
                *start = pairs.iter().flat_map(|pair| pair.at).fold(last_start as u32, u32::min);
                for (TapPair { at, weights }, lane) in pairs.into_iter().zip((16 * half..).step_by(2)) {
                    if at[0].max(at[1]) - *start >= 16 {
                        return Ok(None);
                    }
                    let second =
                        ((weights[1] + (1 << (WEIGHT_BITS - SPARE_BITS - 1))) >> (WEIGHT_BITS - SPARE_BITS)) as u8;
                    gather.shuffle[lane..lane + 2].copy_from_slice(&at.map(|at| (at - *start) as u8));
                    gather.weights[lane..lane + 2].copy_from_slice(&[(1 << SPARE_BITS) - second, second]);
                }
            }
            near.gathers.push(gather);
            near.starts.push(starts);
        }
        Ok(Some(near))
    }

    /// Makes `target`, the rows of the result from `top` on.
    pub fn run(
        &self,
        level: CpuLevel,
        down: &Taps,
        source: Window<'_>,
        (top, target): (usize, PlaneMut<'_>),
        Rows(rows): &mut Rows,
    ) -> Result<(), MemoryError> {
        rows.iter_mut().try_for_each(|row| resize(row, self.gathers.len(), Words::default()))?;
        // Taps are on neighbouring rows, so a row's parity says where it is kept.
        let (mut held, slot) = ([None; 2], |y: u32| y as usize % 2);
        for (y, result) in (top..).zip(target.into_rows()) {
            let TapPair { at, weights } = down.of(y)[0];
            for y in at.into_iter().filter(|&y| held[slot(y)].replace(y) != Some(y)) {
                let (source, row) = (source.row(y), &mut rows[slot(y)][..]);
                with_vectors!(level, cpu => self.across(cpu, source, row), self.across_plain(source, row));
            }
            let (rows, share) = (at.map(|y| &rows[slot(y)][..]), weights[1].saturating_mul(1 << (15 - WEIGHT_BITS)));
            let done = with_vectors!(level, cpu => between(cpu, rows, share, result), 0);
            for (x, sample) in result.iter_mut().enumerate().skip(done) {
                let [a, b] = rows.map(|row| i32::from(row[x / 32 * 2 + x / 8 % 2].0[x / 16 % 2 * 8 + x % 8]));
                *sample = ((a + (((b - a) * i32::from(share) + 0x4000) >> 15)) >> SPARE_BITS) as u8;
            }
        }
        Ok(())
    }

    fn across_plain(&self, source: &[u8], row: &mut [Words]) {
        for ((gather, starts), Words(words)) in self.gathers.iter().zip(&self.starts).zip(row) {
            let term = |lane: usize| {
                let sample = source[starts[lane / 16] as usize + usize::from(gather.shuffle[lane])];
                (i16::from(sample) - 128) * i16::from(gather.weights[lane])
            };
            *words = std::array::from_fn(|index| term(2 * index) + term(2 * index + 1) + BIAS);
        }
    }

    #[inline(always)]
    fn across<S: Cpu>(&self, cpu: S, source: &[u8], row: &mut [Words]) {
        let Some(last) = source.len().checked_sub(16) else { return };
        let (gathers, starts) = (self.gathers.as_chunks::<2>().0, self.starts.as_chunks::<2>().0);
        for ((gathers, starts), words) in gathers.iter().zip(starts).zip(row.as_chunks_mut::<2>().0) {
            for index in 0..2 {
                let [low, high] = starts[index].map(|start| start as usize);
                assert!(low <= last && high <= last, "a row has the length that it was planned for");
                let bytes = load_halves(cpu, source, low, high) ^ 0x80;
                let pairs = cpu.shuffle_u8x32(bytes, u8x32::load_array_ref(cpu, &gathers[index].shuffle));
                let weights = u8x32::load_array_ref(cpu, &gathers[index].weights);
                words[index].0 = *(cpu.multiply_add_u8x32(weights, pairs.bitcast()) + BIAS);
            }
        }
    }
}

/// Does the whole vectors at the start of `result`, and gives their samples.
#[inline(always)]
fn between<S: Cpu>(cpu: S, [upper, lower]: [&[Words]; 2], share: i16, result: &mut [u8]) -> usize {
    let (share, done) = (i16x16::splat(cpu, share), result.len() / 32 * 32);
    for ((to, [a, b]), [c, d]) in result.as_chunks_mut().0.iter_mut().zip(upper.as_chunks().0).zip(lower.as_chunks().0)
    {
        *to = *cpu.pack_i16x16(mixed(cpu, a, c, share), mixed(cpu, b, d, share));
    }
    done
}

#[inline(always)]
fn mixed<S: Cpu>(cpu: S, upper: &Words, lower: &Words, share: i16x16<S>) -> i16x16<S> {
    let (upper, lower) = (i16x16::load_array_ref(cpu, &upper.0), i16x16::load_array_ref(cpu, &lower.0));
    (upper + cpu.multiply_round_i16x16(lower - upper, share)) >> SPARE_BITS
}
