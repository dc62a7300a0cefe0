//! Rows of samples as they are stored, in 8, 10 or 16 bits each, and changes of their depth.

use mpp_simd::{Bytes, Cpu, CpuLevel, dispatch, u16x16};

use super::kernels::Sample;
use crate::vectors::{load_halves, twice, with_vectors};

/// A change of bit depth.
#[derive(Clone, Copy)]
pub(super) struct Rescale {
    factor: u32,
    largest_in: u32,
    largest_out: u32,
}

impl Rescale {
    /// YUV is shifted, which keeps black and grey in place.
    pub fn yuv(from: u32, to: u32) -> Self {
        Self { factor: 1 << (16 + to - from), largest_in: (1 << from) - 1, largest_out: (1 << to) - 1 }
    }

    /// RGB is stretched, which keeps white.
    pub fn rgb(from: u32, to: u32) -> Self {
        let shifted = Self::yuv(from, to);
        Self { factor: (shifted.largest_out << 16) / shifted.largest_in, ..shifted }
    }

    #[inline(always)]
    pub fn apply(self, value: u32) -> u32 {
        (((value & self.largest_in) * self.factor + 0x8000) >> 16).min(self.largest_out)
    }
}

/// `bits` is the room that a sample takes.
pub(super) fn read_samples<T: Sample>(level: CpuLevel, bytes: &[u8], bits: usize, scale: Rescale, row: &mut [T]) {
    match bytemuck::try_cast_slice_mut::<T, u16>(row) {
        Ok(words) if size_of::<T>() == 2 => read_words(level, bytes, bits, scale, words),
        _ => row.copy_from_slice(bytemuck::cast_slice(bytes)),
    }
}

pub(super) fn write_samples<T: Sample>(level: CpuLevel, row: &[T], bits: usize, scale: Rescale, bytes: &mut [u8]) {
    match bytemuck::try_cast_slice::<T, u16>(row) {
        Ok(words) if size_of::<T>() == 2 => write_words(level, words, bits, scale, bytes),
        _ => bytes.copy_from_slice(bytemuck::cast_slice(row)),
    }
}

fn read_words(level: CpuLevel, bytes: &[u8], bits: usize, scale: Rescale, row: &mut [u16]) {
    match bits {
        8 => row.iter_mut().zip(bytes).for_each(|(to, &from)| *to = from.into()),
        16 => row.iter_mut().zip(bytes.as_chunks().0).for_each(|(to, &from)| *to = u16::from_le_bytes(from)),
        _ => {
            let done = with_vectors!(level, cpu => unpack_tens(cpu, bytes, row), 0);
            // Ten bits lie in two bytes, wherever they start.
            for (index, to) in row.iter_mut().enumerate().skip(done) {
                let (at, shift) = (index * bits / 8, index * bits % 8);
                *to = u16::from_le_bytes([bytes[at], bytes[at + 1]]) >> shift;
            }
        }
    }
    dispatch!(level, _cpu => {
        // A copy, which the compiler can see that no store changes.
        let (scale, row) = (scale, row);
        for sample in row {
            *sample = scale.apply((*sample).into()) as u16;
        }
    });
}

/// Does the whole vectors at the start of `row`, and gives their samples.
#[inline(always)]
fn unpack_tens<S: Cpu>(cpu: S, bytes: &[u8], row: &mut [u16]) -> usize {
    // The second half is loaded from four bytes on, and has its samples six further.
    let order: [u8; 16] = std::array::from_fn(|index| (index / 2 * 10 / 8 + index % 2) as u8);
    let (order, groups) = (cpu.load_pair(&order, &order.map(|at| at + 6)), bytes.as_chunks::<20>().0);
    let to_top: u16x16<S> = twice(cpu, bytemuck::cast([64_u16, 16, 4, 1, 64, 16, 4, 1])).bitcast();
    let runs = row.as_chunks_mut::<16>().0;
    for (group, run) in groups.iter().zip(runs.iter_mut()) {
        *run = *((cpu.shuffle_u8x32(load_halves(cpu, group, 0, 4), order).bitcast::<u16x16<S>>() * to_top) >> 6);
    }
    16 * groups.len().min(runs.len())
}

fn write_words(level: CpuLevel, row: &[u16], bits: usize, scale: Rescale, bytes: &mut [u8]) {
    dispatch!(level, _cpu => write_scaled(row, bits, scale, bytes));
}

#[inline(always)]
fn write_scaled(row: &[u16], bits: usize, scale: Rescale, bytes: &mut [u8]) {
    match bits {
        8 => {
            for (to, &sample) in bytes.iter_mut().zip(row) {
                *to = scale.apply(sample.into()) as u8;
            }
        }
        16 => {
            for (to, &sample) in bytes.as_chunks_mut().0.iter_mut().zip(row) {
                *to = (scale.apply(sample.into()) as u16).to_le_bytes();
            }
        }
        _ => {
            // Scaled a piece at a time, so that this is done in vectors.
            for (row, bytes) in row.chunks(256).zip(bytes.chunks_mut(320)) {
                let mut scaled = [0; 256];
                for (to, &sample) in scaled.iter_mut().zip(row) {
                    *to = scale.apply(sample.into()) as u16;
                }
                let ((groups, rest), runs) = (bytes.as_chunks_mut::<5>(), scaled.as_chunks::<4>().0);
                for (to, &run) in groups.iter_mut().zip(runs) {
                    to.copy_from_slice(&packed_tens(run)[..5]);
                }
                rest.copy_from_slice(&packed_tens(runs[groups.len() % runs.len()])[..rest.len()]);
            }
        }
    }
}

#[inline(always)]
fn packed_tens([a, b, c, d]: [u16; 4]) -> [u8; 8] {
    (u64::from(a) | u64::from(b) << 10 | u64::from(c) << 20 | u64::from(d) << 30).to_le_bytes()
}
