//! Conversions that take each plane by itself.

use mpp_buffer::{Arrangement, PixelFormat, Plane, PlaneMut};
use mpp_osal::MemoryError;
use mpp_osal::scratch::zeroed;
use mpp_simd::{Bytes, Cpu, CpuLevel, SimdBase, dispatch, i16x16};

use super::packing::v_first;
use super::samples::{Rescale, read_samples, write_samples};
use crate::vectors::{AHEAD, load, prefetch_after, with_vectors, zip_halves};
use crate::view::{View, ViewMut, swapped_if};

pub(super) fn copy_plane(source: Plane<'_>, target: PlaneMut<'_>) {
    target.rows_beside(source).for_each(|(source, target)| target.copy_from_slice(source));
}

pub(super) fn copy(source: View<'_>, target: ViewMut<'_>) {
    source.planes.into_iter().zip(target.planes).for_each(|(source, target)| copy_plane(source, target));
}

/// Between planar and semi-planar forms of the same 16-bit words.
pub(super) fn move_chroma(level: CpuLevel, source: View<'_>, target: ViewMut<'_>) {
    let ([luma, mut first, mut second], to) = (target.planes, target.form.format);
    copy_plane(source.planes[0], luma);
    for y in 0..first.height().min(source.planes[1].height()) {
        let (own, written) = (source.planes[1].row(y), first.row_mut(y));
        if to.arrangement() == Arrangement::SemiPlanar {
            let (even, odd) = swapped_if(v_first(to), own, source.planes[2].row(y));
            dispatch!(level, _cpu => interleave_words(even, odd, written));
        } else {
            let (even, odd) = swapped_if(v_first(source.form.format), written, second.row_mut(y));
            dispatch!(level, _cpu => deinterleave_words(own, even, odd));
        }
    }
}

#[inline(always)]
fn interleave_words(even: &[u8], odd: &[u8], pairs: &mut [u8]) {
    for ((pair, &even), &odd) in pairs.as_chunks_mut().0.iter_mut().zip(even.as_chunks().0).zip(odd.as_chunks().0) {
        *pair = (u32::from(u16::from_le_bytes(even)) | u32::from(u16::from_le_bytes(odd)) << 16).to_le_bytes();
    }
}

#[inline(always)]
fn deinterleave_words(pairs: &[u8], even: &mut [u8], odd: &mut [u8]) {
    for ((&pair, even), odd) in pairs.as_chunks().0.iter().zip(even.as_chunks_mut().0).zip(odd.as_chunks_mut().0) {
        let pair = u32::from_le_bytes(pair);
        (*even, *odd) = ((pair as u16).to_le_bytes(), ((pair >> 16) as u16).to_le_bytes());
    }
}

/// Between samples of other depths or packings in the same places.
pub(super) fn change_depth(level: CpuLevel, source: View<'_>, target: ViewMut<'_>) -> Result<(), MemoryError> {
    let ([from, to], width) = ([source.form.format, target.form.format], source.size.0);
    let ([own, depth], bits) =
        ([from, to].map(|format| u32::from(format.bit_depth())), [from, to].map(PixelFormat::bits_per_pixel));
    for (index, (source, target)) in source.planes.into_iter().zip(target.planes).enumerate() {
        match bits {
            [16, 8] => target.rows_beside(source).for_each(|(from, to)| narrow(level, from, own, to)),
            [8, 16] => {
                target.rows_beside(source).for_each(|(from, to)| dispatch!(level, _cpu => widen(from, depth, to)))
            }
            _ => {
                let mut samples = zeroed::<u16>(from.row_bytes(index, width) * 8 / bits[0])?;
                for (from, to) in source.rows().zip(target.into_rows()) {
                    read_samples(level, from, bits[0], Rescale::yuv(own, own), &mut samples);
                    write_samples(level, &samples, bits[1], Rescale::yuv(own, depth), to);
                }
            }
        }
    }
    Ok(())
}

fn narrow(level: CpuLevel, source: &[u8], depth: u32, target: &mut [u8]) {
    // Sixteen bits would overflow the rounding multiply, which is signed.
    let done = if depth < 16 { with_vectors!(level, cpu => narrow_vectors(cpu, source, depth, target), 0) } else { 0 };
    let (source, target) = (&source[2 * done..], &mut target[done..]);
    dispatch!(level, _cpu => {
        let unused = (16 - depth) % 8;
        for (to, &word) in target.iter_mut().zip(source.as_chunks().0) {
            *to = ((u16::from_le_bytes(word) << unused).saturating_add(128) >> 8) as u8;
        }
    });
}

/// Does the whole vectors at the start of `target`, and gives their samples.
#[inline(always)]
fn narrow_vectors<S: Cpu>(cpu: S, source: &[u8], depth: u32, target: &mut [u8]) -> usize {
    let (used, unit) = (i16x16::splat(cpu, (1 << depth) - 1), i16x16::splat(cpu, 1 << (23 - depth)));
    for (to, from) in target.as_chunks_mut().0.iter_mut().zip(source.as_chunks::<64>().0) {
        prefetch_after(from, AHEAD);
        let low = cpu.multiply_round_i16x16(load(cpu, from, 0).bitcast::<i16x16<S>>() & used, unit);
        let high = cpu.multiply_round_i16x16(load(cpu, from, 32).bitcast::<i16x16<S>>() & used, unit);
        *to = *zip_halves::<S, 8>(cpu, cpu.pack_i16x16(low, high));
    }
    target.len() / 32 * 32
}

#[inline(always)]
fn widen(source: &[u8], depth: u32, target: &mut [u8]) {
    let shift = (depth - 8) % 16;
    for (to, &byte) in target.as_chunks_mut().0.iter_mut().zip(source) {
        *to = (u16::from(byte) << shift).to_le_bytes();
    }
}

/// `offset + (sample - zero) * 255 / span`, rounded, in 16-bit steps that the compiler turns into vectors.
#[inline(always)]
fn stretched<const ZERO: i16, const SPAN: i32, const OFFSET: i16>(sample: u8) -> u8 {
    let centred = i16::from(sample) - ZERO;
    let extra = (i32::from(centred << 6) * const { ((255 - SPAN) << 17) / SPAN + 1 }) >> 16;
    (OFFSET + centred + ((extra as i16 + 64) >> 7)).clamp(0, 255) as u8
}

/// From limited range to full range, in one planar or semi-planar 8-bit format: ITU-T H.273, 8.3.
pub(super) fn expand_range(level: CpuLevel, source: View<'_>, target: ViewMut<'_>) {
    for (index, (source, target)) in source.planes.into_iter().zip(target.planes).enumerate() {
        for (from, to) in target.rows_beside(source) {
            dispatch!(level, _cpu => expand_row(index == 0, from, to));
        }
    }
}

#[inline(always)]
fn expand_row(is_luma: bool, from: &[u8], to: &mut [u8]) {
    for (to, &from) in to.iter_mut().zip(from) {
        *to = if is_luma { stretched::<16, 219, 0>(from) } else { stretched::<128, 224, 128>(from) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_is_rounded_to_the_nearest() {
        for sample in 0..=u8::MAX {
            let exact = |zero: f64, span: f64, offset: f64| {
                (offset + (f64::from(sample) - zero) * 255.0 / span).clamp(0.0, 255.0)
            };
            assert!((f64::from(stretched::<16, 219, 0>(sample)) - exact(16.0, 219.0, 0.0)).abs() <= 0.5, "{sample}");
            assert!(
                (f64::from(stretched::<128, 224, 128>(sample)) - exact(128.0, 224.0, 128.0)).abs() <= 0.5,
                "{sample}"
            );
        }
    }
}
