//! Rotation, mirroring and flipping of one plane.

use std::array::from_fn;

use mpp_buffer::{Plane, PlaneMut};
use mpp_codec::compose::Walk;
use mpp_simd::{Block, BlockMut, Cpu, CpuLevel, SimdBase, SimdCombine, SimdSplit, riffle, u8x32};

use crate::vectors::{chunks, chunks_mut, prefetch_after, runs, spans, twice, with_vectors};
use crate::view::swapped_if;

/// Where a run of `len` starts that is `at` from the start of `total`, or with `backwards` from its end.
#[inline(always)]
pub(crate) fn place(backwards: bool, at: usize, len: usize, total: usize) -> usize {
    if backwards { total - at - len } else { at }
}

/// Turns a plane whose elements have 1, 2, 4 or 8 `bytes`. `target` has the turned size.
pub(crate) fn turn(level: CpuLevel, bytes: usize, walk: Walk, source: Plane<'_>, target: PlaneMut<'_>) {
    match bytes {
        1 => turn_elements::<1, 16, 32>(level, walk, source, target),
        2 => turn_elements::<2, 8, 16>(level, walk, source, target),
        4 => turn_elements::<4, 4, 8>(level, walk, source, target),
        _ => turn_elements::<8, 2, 4>(level, walk, source, target),
    }
}

/// Half a vector holds `HALF` elements of `BYTES` bytes, and a whole one `WHOLE`.
fn turn_elements<const BYTES: usize, const HALF: usize, const WHOLE: usize>(
    level: CpuLevel,
    walk: Walk,
    source: Plane<'_>,
    mut target: PlaneMut<'_>,
) {
    let is_done = if !walk.transposed && !walk.from_right {
        for y in 0..target.height() {
            target.row_mut(y).copy_from_slice(source.row(place(walk.from_bottom, y, 1, source.height())));
        }
        true
    } else if !walk.transposed {
        target.width() >= 32 && with_vectors!(level, cpu => mirror::<_, BYTES>(cpu, walk, source, &mut target), false)
    } else {
        target.width() >= 32
            && target.height() >= HALF
            && with_vectors!(level, cpu => transpose::<_, BYTES, HALF, WHOLE>(cpu, walk, source, &mut target), false)
    };
    for (y, row) in target.into_rows().enumerate().take_while(|_| !is_done) {
        for (x, element) in row.as_chunks_mut::<BYTES>().0.iter_mut().enumerate() {
            let (x, y) = swapped_if(walk.transposed, x, y);
            let row = source.row(place(walk.from_bottom, y, 1, source.height())).as_chunks().0;
            *element = row[place(walk.from_right, x, 1, row.len())];
        }
    }
}

#[inline(always)]
fn mirror<S: Cpu, const BYTES: usize>(cpu: S, walk: Walk, source: Plane<'_>, target: &mut PlaneMut<'_>) -> bool {
    let (width, backwards) = (target.width(), twice(cpu, from_fn(|index| (index ^ (16 - BYTES)) as u8)));
    for y in 0..target.height() {
        let (from, to) = (source.row(place(walk.from_bottom, y, 1, source.height())), target.row_mut(y));
        for (x, count) in spans(width, 32) {
            for (to, from) in chunks_mut::<32>(to, x, count)
                .iter_mut()
                .zip(chunks::<32>(from, width - x - 32 * count, count).iter().rev())
            {
                prefetch_after(from, source.stride());
                let (low, high) = cpu.shuffle_u8x32(u8x32::load_array_ref(cpu, from), backwards).split();
                *to = *high.combine(low);
            }
        }
    }
    true
}

/// Takes tiles of sixteen bytes by `WHOLE` rows, the upper and the lower half of which share vectors.
#[inline(always)]
fn transpose<S: Cpu, const BYTES: usize, const HALF: usize, const WHOLE: usize>(
    cpu: S,
    walk: Walk,
    source: Plane<'_>,
    target: &mut PlaneMut<'_>,
) -> bool {
    let row_flip = if walk.from_bottom { WHOLE - 1 } else { 0 };
    let column_flip = if walk.from_right { HALF - 1 } else { 0 };
    // The inner loop uses up the source's cache lines, and the next turn of the outer one the target's.
    for x in runs(source.height(), WHOLE) {
        let top = place(walk.from_bottom, x, WHOLE, source.height());
        for y in runs(target.height(), HALF) {
            let from = Block::<u8, 16, WHOLE>::at(source, place(walk.from_right, y * BYTES, 16, source.width()), top);
            let mut tile = [u8x32::splat(cpu, 0); HALF];
            for (line, pair) in tile.iter_mut().enumerate() {
                *pair = cpu.load_pair(from.row(line ^ row_flip), from.row((line + HALF) ^ row_flip));
            }
            for _ in 0..HALF.ilog2() {
                tile = riffle::<S, BYTES, HALF>(cpu, tile);
            }
            let mut to = BlockMut::<u8, 32, HALF>::at(target, x * BYTES, y);
            for (line, run) in tile.iter().enumerate() {
                *to.row_mut(line ^ column_flip) = **run;
            }
        }
    }
    true
}
