//! The vector forms of the kernels. Most compute in words, so that one body serves both sizes of sample.

mod deblock;
mod forward;
mod inter;
mod intra;
mod measure;
mod sao;
mod transform;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use mpp_simd::*;
use mpp_video::Sample;

use super::Depth;

// The slices that these functions take have lengths that the compiler knows, so their checks cost nothing.

/// The first 32 bytes.
#[inline(always)]
fn load_32<S: Cpu, T: Pod>(cpu: S, from: &[T]) -> u8x32<S> {
    u8x32::from_slice(cpu, &cast_slice(from)[..32])
}

/// The first 16 bytes; or all of 4 or 8, and then zeros.
#[inline(always)]
fn load_16<S: Cpu, T: Pod>(cpu: S, from: &[T]) -> u8x16<S> {
    let bytes: &[u8] = cast_slice(from);
    match (bytes.first_chunk::<16>(), bytes.first_chunk::<8>()) {
        (Some(whole), _) => cpu.load(whole),
        (_, Some(half)) => cpu.load(half),
        _ => cpu.load(&[bytes[0], bytes[1], bytes[2], bytes[3]]),
    }
}

#[inline(always)]
fn store_32<S: Cpu, T: Pod>(v: u8x32<S>, to: &mut [T]) {
    v.store_slice(&mut cast_slice_mut(to)[..32]);
}

/// Fills `to`, of 4, 8 or 16 bytes, with the `index`-th such part of `v`.
#[inline(always)]
fn store_part<S: Cpu, T: Pod>(v: u8x16<S>, index: usize, to: &mut [T]) {
    let bytes: &mut [u8] = cast_slice_mut(to);
    match bytes.len() {
        4 => bytes.copy_from_slice(&v.bitcast::<u32x4<S>>()[index].to_ne_bytes()),
        8 => bytes.copy_from_slice(&v.bitcast::<u64x2<S>>()[index].to_ne_bytes()),
        _ => v.store_slice(bytes),
    }
}

/// `Clip1` for samples in words.
#[inline(always)]
fn clip<S: Cpu>(v: i16x16<S>, depth: Depth) -> i16x16<S> {
    v.max(0).min(depth.max() as i16)
}

/// `(v + (1 << (shift - 1))) >> shift`, with no overflow. `shift` is at least 1.
#[inline(always)]
fn round<S: Cpu>(cpu: S, v: i16x16<S>, shift: u32) -> i16x16<S> {
    cpu.multiply_round_i16x16(v, i16x16::splat(cpu, 1 << (15 - shift)))
}

/// The two in turn.
#[inline(always)]
fn alternate<S: Cpu>(cpu: S, pair: [i16; 2]) -> i16x16<S> {
    i32x8::splat(cpu, bytemuck::cast(pair)).bitcast()
}

/// The first 16 samples as words.
#[inline(always)]
fn load_words<S: Cpu, T: Sample>(cpu: S, from: &[T]) -> i16x16<S> {
    if T::WIDE { load_32(cpu, from).bitcast() } else { cpu.extend_u8x16(load_16(cpu, from)) }
}

/// Clips 16 words and stores them as samples.
#[inline(always)]
fn store_words<S: Cpu, T: Sample>(cpu: S, v: i16x16<S>, depth: Depth, to: &mut [T]) {
    if T::WIDE { store_32(clip(v, depth).bitcast(), to) } else { store_part(cpu.clamp_to_u8x16(v), 0, &mut to[..16]) }
}

/// Two runs of eight samples as words.
#[inline(always)]
fn load_halves<S: Cpu, T: Sample>(cpu: S, low: &[T; 8], high: &[T; 8]) -> i16x16<S> {
    let (low, high) = (load_16(cpu, low), load_16(cpu, high));
    if T::WIDE { low.combine(high).bitcast() } else { cpu.extend_u8x16(cpu.unpack_u8x16::<8>(low, high)[0]) }
}

/// Clips 16 words and stores them in the rows from `first` on. `W` is 4 or 8.
#[inline(always)]
fn store_rows<S: Cpu, T: Sample, const W: usize, const H: usize>(
    cpu: S,
    v: i16x16<S>,
    depth: Depth,
    to: &mut BlockMut<'_, T, W, H>,
    first: usize,
) {
    let (halves, bytes) = (clip(v, depth).bitcast::<u8x32<S>>().split(), cpu.clamp_to_u8x16(v));
    for index in 0..16 / W {
        let row = to.row_mut(first + index);
        match T::WIDE {
            true => store_part(if index < 8 / W { halves.0 } else { halves.1 }, index % (8 / W).max(1), row),
            false => store_part(bytes, index, row),
        }
    }
}
