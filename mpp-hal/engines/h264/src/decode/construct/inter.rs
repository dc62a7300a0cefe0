//! Inter prediction of a macroblock's partitions: 8.4.2.

use std::hint::{black_box, select_unpredictable};

use mpp_buffer::ChromaFormat;
use mpp_codec::h264::PredWeightTable;
use mpp_simd::{Strip, StripMut, outlined};

use super::{Canvas, Source};
use crate::deblock::{Facts, Mv};
use crate::decode::lists::Weights;
use crate::decode::macroblock::{Macroblock, Shape};
use crate::kernels::{Kernels, Sample, Weighting};

/// Asks for the reference samples of a macroblock that comes soon. Four macroblocks of bytes share a cache line, or two
/// of words, so each asks for its share of the rows of the next line.
#[inline(always)]
pub(super) fn prefetch<T: Sample>(canvas: &Canvas<'_, '_, '_, T>, x: usize, macroblock: &Macroblock) {
    let size = size_of::<T>().cast_signed();
    for list in 0..2 {
        let Some(source) = canvas.sources.get(usize::from(macroblock.facts.pictures[list][0])) else { continue };
        let (vector, turn) = (macroblock.facts.vectors[0][list][0], (x / 16 * size_of::<T>() % 4).cast_signed());
        let x = x.cast_signed() + isize::from(vector.x >> 2) + 64 / size;
        let y = canvas.picture_y.cast_signed() + isize::from(vector.y >> 2);
        for row in 0..4 * size {
            mpp_simd::prefetch(source.rows.published(0), x, y + 3 + 4 * turn + row);
        }
        for row in 0..2 * size {
            mpp_simd::prefetch(source.rows.published(1), x, (y >> 1) + 1 + 2 * turn + row);
        }
    }
}

/// Predicts four macroblocks at once if all stand still on one picture, as most of a fixed camera's do. Each row is
/// then one cache line.
#[inline(always)]
pub(super) fn predict_still<T: Sample>(
    canvas: &mut Canvas<'_, '_, '_, T>,
    x: usize,
    macroblocks: &[Macroblock; 4],
) -> bool {
    let pictures = [[macroblocks[0].facts.pictures[0][0]; 4], [Facts::NO_PICTURE; 4]];
    let is_still = |facts: &Facts| {
        (facts.pictures == pictures) & (facts.detail == 0) & (bytemuck::cast::<_, u128>(facts.vectors[0][0]) == 0)
    };
    if !macroblocks.iter().fold(true, |all, macroblock| all & is_still(&macroblock.facts)) {
        return false;
    }
    let Some(source) = canvas.sources.get(usize::from(pictures[0][0])) else { return false };
    let is_plain = canvas.chroma == ChromaFormat::Yuv420
        && source.structure == canvas.structure
        && !matches!(canvas.weights, Weights::Explicit { .. });
    let luma = Strip::<T, 64>::get(source.rows.published(0), x, canvas.picture_y, 16);
    let chroma = Strip::<T, 64>::get(source.rows.published(1), x, canvas.picture_y / 2, 8);
    let (true, Some(luma), Some(chroma)) = (is_plain, luma, chroma) else { return false };
    copy(luma, StripMut::at(&mut canvas.planes[0], x, canvas.y, 16));
    copy(chroma, StripMut::at(&mut canvas.planes[1], x, canvas.y / 2, 8));
    true
}

#[inline(always)]
pub(super) fn predict<K: Kernels>(
    kernels: K,
    canvas: &mut Canvas<'_, '_, '_, K::Sample>,
    x: usize,
    macroblock: &Macroblock,
) {
    /// Predicts the partition that starts at a 4x4 block. Each size is a function of its own.
    macro_rules! part {
        ($width:literal x $height:literal, $column:expr, $row:expr) => {
            outlined_partition::<K, $width, $height, { if $width == 16 { 24 } else { 16 } }, { $width + 2 }>(
                kernels, canvas, x, macroblock, $column, $row,
            )
        };
    }
    match macroblock.head.shape {
        Shape::Whole => partition::<K, 16, 16, 24, 18>(kernels, canvas, x, macroblock, 0, 0),
        Shape::Rows => {
            part!(16 x 8, 0, 0);
            part!(16 x 8, 0, 2);
        }
        Shape::Columns => {
            part!(8 x 16, 0, 0);
            part!(8 x 16, 2, 0);
        }
        Shape::Quads => {
            for (quad, shape) in macroblock.head.quad_shapes.into_iter().enumerate() {
                let (column, row) = (quad % 2 * 2, quad & 2);
                match shape {
                    Shape::Whole => part!(8 x 8, column, row),
                    Shape::Rows => (0..2).for_each(|half| part!(8 x 4, column, row + half)),
                    Shape::Columns => (0..2).for_each(|half| part!(4 x 8, column + half, row)),
                    Shape::Quads => (0..4).for_each(|block| part!(4 x 4, column + block % 2, row + block / 2)),
                }
            }
        }
    }
}

#[inline(always)]
fn outlined_partition<K: Kernels, const W: usize, const H: usize, const LUMA: usize, const CHROMA: usize>(
    kernels: K,
    canvas: &mut Canvas<'_, '_, '_, K::Sample>,
    x: usize,
    macroblock: &Macroblock,
    column: usize,
    row: usize,
) {
    outlined!(kernels, |canvas, x, macroblock, column, row| partition::<K, W, H, LUMA, CHROMA>(
        kernels,
        canvas,
        x,
        macroblock,
        column & 3,
        row & 3
    ));
}

/// One prediction of a partition.
#[derive(Clone, Copy)]
struct Hypothesis<'a, 's, T> {
    source: &'a Source<'s, T>,
    vector: Mv,
}

/// A partition's place and motion.
#[derive(Clone, Copy)]
struct Partition<'a, 's, T> {
    x: usize,
    /// Its first luma row in the macroblock.
    y: usize,
    first: Hypothesis<'a, 's, T>,
    second: Option<Hypothesis<'a, 's, T>>,
    references: [i8; 2],
}

/// `LUMA` and `CHROMA` are the widths of the windows that the kernels read.
#[inline(always)]
fn partition<K: Kernels, const W: usize, const H: usize, const LUMA: usize, const CHROMA: usize>(
    kernels: K,
    canvas: &mut Canvas<'_, '_, '_, K::Sample>,
    x: usize,
    macroblock: &Macroblock,
    column: usize,
    row: usize,
) {
    let (facts, sources) = (&macroblock.facts, canvas.sources);
    let (quad, place) = Facts::locate(column, row);
    let place = if W < 8 || H < 8 { place } else { 0 };
    let pictures = [facts.pictures[0][quad], facts.pictures[1][quad]];
    let hypothesis = |list: usize| Hypothesis {
        source: &sources[usize::from(facts.pictures[list][quad])],
        vector: facts.vectors[place][list][quad],
    };
    let partition = Partition {
        x: x + 4 * column,
        y: 4 * row,
        first: hypothesis(select_unpredictable(pictures[0] == Facts::NO_PICTURE, 1, 0)),
        second: if pictures[0].max(pictures[1]) == Facts::NO_PICTURE { None } else { Some(hypothesis(1)) },
        references: [macroblock.references[0][0][quad], macroblock.references[0][1][quad]],
    };
    luma::<K, W, LUMA>(kernels, canvas, &partition, 0, H);
    if canvas.chroma == ChromaFormat::Yuv420 {
        chroma::<K, W, CHROMA, false>(kernels, canvas, &partition, H / 2);
    } else {
        other_chroma::<K, W, LUMA, CHROMA>(kernels, canvas, partition, H);
    }
}

/// The chroma of other samplings, four rows at a time, which keeps the code for these rare streams small.
#[inline(always)]
fn other_chroma<K: Kernels, const W: usize, const LUMA: usize, const CHROMA: usize>(
    kernels: K,
    canvas: &mut Canvas<'_, '_, '_, K::Sample>,
    partition: Partition<'_, '_, K::Sample>,
    height: usize,
) {
    outlined!(kernels, |canvas, partition, height| {
        for y in (partition.y..partition.y + height).step_by(4) {
            let rows = Partition { y, ..partition };
            if canvas.chroma == ChromaFormat::Yuv422 {
                chroma::<K, W, CHROMA, true>(kernels, canvas, &rows, 4);
            }
            for plane in 1..black_box(if canvas.chroma == ChromaFormat::Yuv444 { 3 } else { 1 }) {
                luma::<K, W, LUMA>(kernels, canvas, &rows, plane, 4);
            }
        }
    });
}

/// The reference samples from `corner` on, through `border` where they reach outside the picture.
#[inline(always)]
fn window<'a, 's: 'a, K: Kernels, const W: usize, const STEP: usize>(
    kernels: K,
    source: &Source<'s, K::Sample>,
    plane: usize,
    (x, y): (isize, isize),
    height: usize,
    border: &'a mut [[K::Sample; 32]; 21],
) -> Strip<'a, K::Sample, W> {
    if let Some(inside) = Strip::get(source.rows.published(plane), x.cast_unsigned(), y.cast_unsigned(), height) {
        return inside;
    }
    mpp_simd::rarely();
    let rows = &mut border[..height];
    gather::<K, STEP>(kernels, source, plane, (x, y), rows);
    Strip::of(rows).part(0, 0, height)
}

#[inline(never)]
fn gather<K: Kernels, const STEP: usize>(
    kernels: K,
    source: &Source<'_, K::Sample>,
    plane: usize,
    (x, y): (isize, isize),
    to: &mut [[K::Sample; 32]],
) {
    kernels.gather::<STEP>(source.rows.wait(plane, (y + to.len().cast_signed()).max(1).cast_unsigned()), (x, y), to);
}

#[inline(always)]
fn copy<T: Copy, const W: usize>(from: Strip<'_, T, W>, mut to: StripMut<'_, T, W>) {
    for y in 0..to.height() {
        *to.row_mut(y) = *from.row(y);
    }
}

#[inline(always)]
fn fetch_luma<K: Kernels, const W: usize, const WINDOW: usize>(
    kernels: K,
    Hypothesis { source, vector }: Hypothesis<'_, '_, K::Sample>,
    plane: usize,
    (x, y): (usize, usize),
    to: StripMut<'_, K::Sample, W>,
    border: &mut [[K::Sample; 32]; 21],
) {
    let (x, y) = (x.cast_signed() + isize::from(vector.x >> 2), y.cast_signed() + isize::from(vector.y >> 2));
    if (vector.x | vector.y) & 3 == 0 {
        copy(window::<K, W, 1>(kernels, source, plane, (x, y), to.height(), border), to);
    } else {
        let samples = window::<K, WINDOW, 1>(kernels, source, plane, (x - 2, y - 2), to.height() + 5, border);
        kernels.interpolate_luma(samples, to, (vector.x as usize & 3, vector.y as usize & 3));
    }
}

#[inline(always)]
fn luma<K: Kernels, const W: usize, const WINDOW: usize>(
    kernels: K,
    canvas: &mut Canvas<'_, '_, '_, K::Sample>,
    partition: &Partition<'_, '_, K::Sample>,
    plane: usize,
    height: usize,
) {
    let (corner, scratch) = ((partition.x, canvas.picture_y + partition.y), &mut *canvas.scratch);
    let mut to = StripMut::<_, W>::at(&mut canvas.planes[plane], partition.x, canvas.y + partition.y, height);
    fetch_luma::<K, W, WINDOW>(kernels, partition.first, plane, corner, to.part(0, 0, height), &mut scratch.border);
    let mut other = StripMut::of(&mut scratch.prediction);
    if let Some(second) = partition.second {
        fetch_luma::<K, W, WINDOW>(kernels, second, plane, corner, other.part(0, 0, height), &mut scratch.border);
    }
    combine(kernels, canvas.weights, partition, [plane; 2], to, other.as_strip().part(0, 0, height));
}

/// `y` counts chroma rows, and `bottom` tells that the current macroblock is in a bottom field.
#[inline(always)]
fn fetch_chroma<K: Kernels, const W: usize, const WINDOW: usize, const TALL: bool>(
    kernels: K,
    Hypothesis { source, vector }: Hypothesis<'_, '_, K::Sample>,
    (x, y): (usize, usize),
    bottom: bool,
    to: StripMut<'_, K::Sample, W>,
    border: &mut [[K::Sample; 32]; 21],
) {
    // In eighths of a row. The chroma of two fields lies a quarter of a row off that of the frame (Table 8-9).
    let down = if TALL {
        2 * isize::from(vector.y)
    } else {
        isize::from(vector.y) + 2 * (isize::from(bottom) - isize::from(source.structure.is_bottom()))
    };
    let (corner, fraction) = (
        (x.cast_signed() + 2 * isize::from(vector.x >> 3), y.cast_signed() + (down >> 3)),
        (vector.x as usize & 7, down as usize & 7),
    );
    if fraction.0 | fraction.1 == 0 {
        copy(window::<K, W, 2>(kernels, source, 1, corner, to.height(), border), to);
    } else {
        kernels.interpolate_chroma(
            window::<K, WINDOW, 2>(kernels, source, 1, corner, to.height() + 1, border),
            to,
            fraction,
        );
    }
}

/// Interleaved chroma: that of 4:2:2 if it is `TALL`.
#[inline(always)]
fn chroma<K: Kernels, const W: usize, const WINDOW: usize, const TALL: bool>(
    kernels: K,
    canvas: &mut Canvas<'_, '_, '_, K::Sample>,
    partition: &Partition<'_, '_, K::Sample>,
    height: usize,
) {
    let (shift, bottom, scratch) = (u8::from(!TALL), canvas.structure.is_bottom(), &mut *canvas.scratch);
    let corner = (partition.x, (canvas.picture_y + partition.y) >> shift);
    let mut to = StripMut::<_, W>::at(&mut canvas.planes[1], partition.x, (canvas.y + partition.y) >> shift, height);
    fetch_chroma::<K, W, WINDOW, TALL>(
        kernels,
        partition.first,
        corner,
        bottom,
        to.part(0, 0, height),
        &mut scratch.border,
    );
    let mut other = StripMut::of(&mut scratch.prediction);
    if let Some(second) = partition.second {
        fetch_chroma::<K, W, WINDOW, TALL>(
            kernels,
            second,
            corner,
            bottom,
            other.part(0, 0, height),
            &mut scratch.border,
        );
    }
    combine(kernels, canvas.weights, partition, [1, 2], to, other.as_strip().part(0, 0, height));
}

/// Weighted sample prediction (8.4.2.3). `components` are those of even and odd samples.
#[inline(always)]
fn combine<K: Kernels, const W: usize>(
    kernels: K,
    weights: &Weights<'_>,
    partition: &Partition<'_, '_, K::Sample>,
    components: [usize; 2],
    to: StripMut<'_, K::Sample, W>,
    other: Strip<'_, K::Sample, W>,
) {
    let is_pair = partition.second.is_some();
    let weighting = match weights {
        Weights::Explicit { table, shift } => {
            explicit(table, partition.references.map(|index| index >> shift), components, kernels.extra_bits())
        }
        Weights::Implicit(table) if is_pair => {
            let [first, second] = partition.references.map(|index| usize::from(index.cast_unsigned()) % 32);
            let second = table.get(first).map_or(32, |row| row[second]);
            (second != 32).then_some(Weighting {
                weights: [[64 - second; 2], [second; 2]],
                offset: [0; 2],
                log2_denominator: 5,
            })
        }
        _ => None,
    };
    match (&weighting, is_pair) {
        (None, false) => {}
        (None, true) => kernels.average(to, other),
        (Some(weighting), false) => kernels.weigh(to, weighting),
        (Some(weighting), true) => kernels.blend(to, other, weighting),
    }
}

/// The weights of one or two references, unless they are the default ones.
#[inline(never)]
fn explicit(
    table: &PredWeightTable,
    references: [i8; 2],
    components: [usize; 2],
    extra_bits: u32,
) -> Option<Weighting> {
    let entry = |list: usize| table.weights[list].get(usize::from(references[list].cast_unsigned()));
    let (first, second) = match (entry(0), entry(1)) {
        (Some(first), second) => (first, second),
        (None, second) => (second?, None),
    };
    let is_luma = components[0] == 0;
    let is_weighted =
        |entry: &mpp_codec::h264::Weights| if is_luma { entry.luma_weight_flag } else { entry.chroma_weight_flag };
    if !is_weighted(first) && !second.is_some_and(is_weighted) {
        return None;
    }
    let (second, components) = (second.unwrap_or(first), components.map(|component| component.min(2)));
    Some(Weighting {
        weights: [first, second].map(|entry| components.map(|component| entry.weight[component])),
        offset: components
            .map(|component| (((first.offset[component] + second.offset[component]) << extra_bits) + 1) >> 1),
        log2_denominator: if is_luma { table.luma_log2_weight_denom } else { table.chroma_log2_weight_denom },
    })
}
