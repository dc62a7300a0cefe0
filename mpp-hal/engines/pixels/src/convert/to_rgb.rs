//! From the 8-bit forms of 4:2:0 and 4:2:2 to RGB of three or four bytes.

use mpp_simd::{Bytes, Cpu, CpuLevel, SimdBase, SimdCombine, SimdSplit, i16x16, u8x32};

use super::matrix::Matrix;
use super::packing::v_first;
use super::runs::{PACKED, RUN, YuvRuns, byte_places, luma_then_chroma, with_arrangement};
use crate::vectors::{AHEAD, ZERO, chunks_mut, halves, prefetch_after, repeated, spans, store, twice, with_vectors};
use crate::view::{View, ViewMut, swapped_if};

/// Gives the columns that it did, which are all but an odd last one. There must be a run of them.
pub(super) fn run(level: CpuLevel, matrix: &Matrix, source: View<'_>, mut target: ViewMut<'_>) -> usize {
    with_arrangement!(source.form.format, FROM => if target.form.format.bits_per_pixel() == 24 {
        with_vectors!(level, cpu => to_rgb::<_, FROM, { 3 * RUN }>(cpu, matrix, &source, &mut target), 0)
    } else {
        with_vectors!(level, cpu => to_rgb::<_, FROM, { 4 * RUN }>(cpu, matrix, &source, &mut target), 0)
    })
}

/// Where a pixel's byte is in a half that holds the even pixels and then the odd ones.
const fn place(pixel: usize) -> u8 {
    (pixel % 2 * 8 + pixel / 2) as u8
}

/// For each third of sixteen pixels of three bytes, and each byte of a pixel.
const THIRDS: [[[u8; 16]; 3]; 3] = {
    let (mut shuffles, mut at) = ([[[ZERO; 16]; 3]; 3], 0);
    while at < 48 {
        shuffles[at / 16][at % 3][at % 16] = place(at / 3);
        at += 1;
    }
    shuffles
};

/// `OUT` is the bytes of a run of the target.
#[inline(always)]
fn to_rgb<S: Cpu, const FROM: u8, const OUT: usize>(
    cpu: S,
    matrix: &Matrix,
    source: &View<'_>,
    target: &mut ViewMut<'_>,
) -> usize {
    let (shuffle, width) = (luma_then_chroma(cpu, source.form.format), source.size.0 & !1);
    let [red, _, blue, alpha] = byte_places(target.form.format);
    // Red takes only V, and blue only U. So the pixel's first colour takes one byte of a pair, and its last the other.
    let ((first, last), alpha_leads) = (swapped_if(blue < red, 0, 2), alpha == Some(0));
    let (first_chroma, last_chroma) = swapped_if(blue < red, 2, 1);
    // These weigh one byte of a pair by -128, which is the shift that a rounding multiply needs but for its sign.
    let (even, odd) = (repeated(cpu, [128, 0, 128, 0]).bitcast(), repeated(cpu, [0, 128, 0, 128]).bitcast());
    let (for_first, for_last) = swapped_if((blue < red) == v_first(source.form.format), even, odd);
    let [luma_weight, first_weight, last_weight, green_by_first, green_by_last] =
        [(0, 0), (first, first_chroma), (last, last_chroma), (1, first_chroma), (1, last_chroma)]
            .map(|(row, column)| -matrix.weights[row][column]);
    // They lose their half, since the sums are rounded by a multiply: shifts would queue behind the shuffles.
    let offsets = [first, 1, last].map(|row| matrix.offsets[row] as i16 - (1 << (Matrix::SUM_SHIFT - 1)));
    // Packed pixels have to change halves anyway, so they go where four bytes a pixel will need them.
    let is_dealt = FROM == PACKED && OUT == 4 * RUN;
    for (y, row) in target.planes[0].reborrow().into_rows().enumerate() {
        for (x, count) in spans(width, RUN) {
            let (runs, row) =
                (YuvRuns::<FROM>::new(source.rows(y), x, count), chunks_mut::<OUT>(row, OUT / RUN * x, count));
            macro_rules! terms {
                ($index:expr) => {{
                    let [luma, pairs] =
                        if is_dealt { runs.read_dealt(cpu, $index, shuffle) } else { runs.read(cpu, $index, shuffle) };
                    let (a, b) = (cpu.multiply_add_u8x32(pairs, for_first), cpu.multiply_add_u8x32(pairs, for_last));
                    [
                        term(cpu, cpu.multiply_add_u8x32(luma, even), luma_weight),
                        term(cpu, cpu.multiply_add_u8x32(luma, odd), luma_weight),
                        term(cpu, a, first_weight) + offsets[0],
                        term(cpu, a, green_by_first) + term(cpu, b, green_by_last) + offsets[1],
                        term(cpu, b, last_weight) + offsets[2],
                    ]
                }};
            }
            // Each run is weighed while the one before it is written, since either is a long chain of steps.
            let mut next = terms!(0);
            for (index, run) in row.iter_mut().enumerate() {
                let [even_luma, odd_luma, a, b, c] = next;
                next = terms!((index + 1).min(count - 1));
                prefetch_after(run, AHEAD);
                runs.prefetch(index);
                let luma = [even_luma, odd_luma];
                let colours = [colour(cpu, luma, a), colour(cpu, luma, b), colour(cpu, luma, c)];
                if OUT == 3 * RUN {
                    write_three(cpu, colours, run);
                } else {
                    write_four(cpu, colours, alpha_leads, is_dealt, run);
                }
            }
        }
    }
    width
}

#[inline(always)]
fn term<S: Cpu>(cpu: S, samples: i16x16<S>, weight: i16) -> i16x16<S> {
    cpu.multiply_round_i16x16(samples, i16x16::splat(cpu, weight))
}

#[inline(always)]
fn colour<S: Cpu>(cpu: S, [even, odd]: [i16x16<S>; 2], chroma: i16x16<S>) -> u8x32<S> {
    cpu.round_pack_i16x16::<{ Matrix::SUM_SHIFT as i32 }>(even + chroma, odd + chroma)
}

#[inline(always)]
fn third<S: Cpu>(cpu: S, colours: [u8x32<S>; 3], shuffles: [[u8; 16]; 3]) -> u8x32<S> {
    cpu.shuffle_u8x32(colours[0], twice(cpu, shuffles[0]))
        | cpu.shuffle_u8x32(colours[1], twice(cpu, shuffles[1]))
        | cpu.shuffle_u8x32(colours[2], twice(cpu, shuffles[2]))
}

#[inline(always)]
fn write_three<S: Cpu>(cpu: S, colours: [u8x32<S>; 3], run: &mut [u8]) {
    let a = third(cpu, colours, THIRDS[0]).split();
    let b = third(cpu, colours, THIRDS[1]).split();
    let c = third(cpu, colours, THIRDS[2]).split();
    store(run, 0, a.0.combine(b.0));
    store(run, 32, c.0.combine(a.1));
    store(run, 64, b.1.combine(c.1));
}

#[inline(always)]
fn write_four<S: Cpu>(cpu: S, [a, b, c]: [u8x32<S>; 3], alpha_leads: bool, is_dealt: bool, run: &mut [u8]) {
    let (order, opaque) = (twice(cpu, std::array::from_fn(place)), u8x32::splat(cpu, 255));
    let [a, b, c] = [cpu.shuffle_u8x32(a, order), cpu.shuffle_u8x32(b, order), cpu.shuffle_u8x32(c, order)];
    let [a, b, c, d] = if alpha_leads { [opaque, a, b, c] } else { [a, b, c, opaque] };
    let (front, back) = (cpu.unpack_u8x32::<1>(a, b), cpu.unpack_u8x32::<1>(c, d));
    let ([p, q], [r, s]) = (cpu.unpack_u8x32::<2>(front[0], back[0]), cpu.unpack_u8x32::<2>(front[1], back[1]));
    let ([first, third], [second, fourth]) = if is_dealt { ([p, r], [q, s]) } else { (halves(p, q), halves(r, s)) };
    store(run, 0, first);
    store(run, 32, second);
    store(run, 64, third);
    store(run, 96, fourth);
}
