//! Between the 8-bit forms of 4:2:0 and 4:2:2.

use mpp_simd::{Cpu, CpuLevel};

use super::packing::{chroma_leads, v_first};
use super::runs::{PACKED, RUN, YuvReader, with_arrangement, write_chroma, write_packed};
use crate::vectors::{runs, store, twice, with_vectors};
use crate::view::{View, ViewMut, swapped_if};

/// Gives the columns that it did, which are all but an odd last one. There must be a run of them.
pub(super) fn run(level: CpuLevel, source: View<'_>, mut target: ViewMut<'_>) -> usize {
    with_arrangement!(source.form.format, FROM => with_arrangement!(target.form.format, TO => {
        with_vectors!(level, cpu => repack::<_, FROM, TO>(cpu, &source, &mut target), 0)
    }))
}

#[inline(always)]
fn repack<S: Cpu, const FROM: u8, const TO: u8>(cpu: S, source: &View<'_>, target: &mut ViewMut<'_>) -> usize {
    let (from, to, (width, height)) = (source.form.format, target.form.format, (source.size.0 & !1, source.size.1));
    let (reader, down, chroma_leads) = (YuvReader::new(cpu, from), to.chroma().subsampling().1, chroma_leads(to));
    let order = twice(cpu, std::array::from_fn(|index| index as u8 ^ u8::from(v_first(from) != v_first(to))));
    let [luma, first, second] = target.planes.each_mut().map(|plane| plane.reborrow().into_rows());
    let (mut luma, mut first, mut second) = (luma, first, second);
    for y in (0..height).step_by(down) {
        let (upper, upper_luma) = (source.rows(y), luma.next().unwrap_or_default());
        let mut lower = if down == 2 { luma.next().map(|row| (source.rows(y + 1), row)) } else { None };
        let (first, second) = (first.next().unwrap_or_default(), second.next().unwrap_or_default());
        for x in runs(width, RUN) {
            let [samples, mut pairs] = reader.read::<FROM>(upper, x);
            if TO == PACKED {
                let (even, odd) = swapped_if(chroma_leads, samples, cpu.shuffle_u8x32(pairs, order));
                write_packed(cpu, even, odd, upper_luma, x);
                continue;
            }
            store(upper_luma, x, samples);
            if let Some((lower, lower_luma)) = &mut lower {
                let [samples, lower_pairs] = reader.read::<FROM>(*lower, x);
                store(lower_luma, x, samples);
                pairs = cpu.average_u8x32(pairs, lower_pairs);
            }
            if !first.is_empty() {
                write_chroma::<S, TO>(cpu, cpu.shuffle_u8x32(pairs, order), [first, second], x);
            }
        }
    }
    width
}
