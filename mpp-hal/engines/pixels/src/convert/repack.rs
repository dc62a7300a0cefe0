//! Between the 8-bit forms of 4:2:0 and 4:2:2.

use mpp_simd::{Cpu, CpuLevel};

use super::packing::{chroma_leads, v_first};
use super::planes::copy_plane;
use super::runs::{ChromaRuns, PACKED, RUN, YuvRuns, arrangement, luma_then_chroma, with_arrangement};
use crate::vectors::{chunks_mut, halves, spans, store, with_vectors};
use crate::view::{View, ViewMut, swapped_if};

/// Gives the columns that it did, which are all but an odd last one. There must be a run of them.
pub(super) fn run(level: CpuLevel, source: View<'_>, mut target: ViewMut<'_>) -> usize {
    let (from, to) = (source.form.format, target.form.format);
    if arrangement(from) != PACKED && arrangement(to) != PACKED {
        copy_plane(source.planes[0], target.planes[0].reborrow());
    }
    with_arrangement!(from, FROM => with_arrangement!(to, TO => with_vectors!(level, cpu => match TO {
        PACKED => pack::<_, FROM>(cpu, &source, &mut target),
        _ => to_planes::<_, FROM, TO>(cpu, &source, &mut target),
    }, 0)))
}

#[inline(always)]
fn pack<S: Cpu, const FROM: u8>(cpu: S, source: &View<'_>, target: &mut ViewMut<'_>) -> usize {
    let (from, to, width) = (source.form.format, target.form.format, source.size.0 & !1);
    let (shuffle, order) =
        (luma_then_chroma(cpu, from), ChromaRuns::<PACKED>::order(cpu, v_first(from) != v_first(to)));
    for (y, row) in target.planes[0].reborrow().into_rows().enumerate() {
        for (x, count) in spans(width, RUN) {
            let runs = YuvRuns::<FROM>::new(source.rows(y), x, count);
            for (index, run) in chunks_mut::<{ 2 * RUN }>(row, 2 * x, count).iter_mut().enumerate() {
                let [luma, pairs] = runs.read(cpu, index, shuffle);
                let (even, odd) = swapped_if(chroma_leads(to), luma, cpu.shuffle_u8x32(pairs, order));
                let [low, high] = cpu.unpack_u8x32::<1>(even, odd);
                let [first, second] = halves(low, high);
                store(run, 0, first);
                store(run, 32, second);
            }
        }
    }
    width
}

/// Luma that has a plane of its own has been copied.
#[inline(always)]
fn to_planes<S: Cpu, const FROM: u8, const TO: u8>(cpu: S, source: &View<'_>, target: &mut ViewMut<'_>) -> usize {
    let (from, to, (width, height)) = (source.form.format, target.form.format, (source.size.0 & !1, source.size.1));
    let (shuffle, order) = (luma_then_chroma(cpu, from), ChromaRuns::<TO>::order(cpu, v_first(from) != v_first(to)));
    let [mut luma, mut first, mut second] = target.planes.each_mut().map(|plane| plane.reborrow().into_rows());
    let (own_down, down) = (from.chroma().subsampling().1, to.chroma().subsampling().1);
    for y in (0..height).step_by(down) {
        let (last, upper_luma) = ((y + down).min(height) - 1, luma.next().unwrap_or_default());
        let lower_luma = if last > y { luma.next().unwrap_or_default() } else { &mut [] };
        let (first, second) = (first.next().unwrap_or_default(), second.next().unwrap_or_default());
        let (has_chroma, has_lower) = (!first.is_empty(), last > y && own_down == 1);
        for (x, count) in spans(width, RUN) {
            let (upper, lower) =
                (YuvRuns::<FROM>::new(source.rows(y), x, count), YuvRuns::<FROM>::new(source.rows(last), x, count));
            let upper_luma = chunks_mut::<RUN>(upper_luma, x, count);
            let mut lower_luma = if has_lower { Some(chunks_mut::<RUN>(lower_luma, x, count)) } else { None };
            let mut chroma = if has_chroma { Some(ChromaRuns::<TO>::new([first, second], x, count)) } else { None };
            for (index, upper_luma) in upper_luma.iter_mut().enumerate() {
                upper.prefetch(index);
                lower.prefetch(index);
                let [samples, mut pairs] = upper.read(cpu, index, shuffle);
                if FROM == PACKED {
                    *upper_luma = *samples;
                }
                if let Some(lower_luma) = &mut lower_luma {
                    let [samples, lower_pairs] = lower.read(cpu, index, shuffle);
                    if FROM == PACKED {
                        lower_luma[index] = *samples;
                    }
                    pairs = cpu.average_u8x32(pairs, lower_pairs);
                }
                if let Some(chroma) = &mut chroma {
                    chroma.write(cpu, index, pairs, order);
                }
            }
        }
    }
    width
}
