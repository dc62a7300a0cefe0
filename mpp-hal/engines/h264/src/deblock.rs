//! The deblocking filter of a macroblock: 8.7.
//!
//! Macroblocks are filtered in raster order. One reads, and writes back, up to four luma samples and two chroma
//! samples to its left and above it.

use mpp_buffer::{ChromaFormat, PlaneMut};
use mpp_simd::BlockMut;

pub use crate::kernels::{Facts, MotionKernels, Mv, Traits, strengths};
use crate::kernels::{Kernels, Sample, Strengths, Thresholds};

/// Filters the macroblock whose luma starts at `(x, y)` of `planes`. A neighbour is `None` if the edge to it is not
/// filtered. None of the three may be lossless, nor may they mix frame and field coding.
#[inline(always)]
pub fn filter_macroblock<K: Kernels>(
    kernels: K,
    planes: &mut [PlaneMut<'_, K::Sample>; 3],
    chroma: ChromaFormat,
    corner: (usize, usize),
    current: &Facts,
    [left, top]: [Option<&Facts>; 2],
) {
    let [vertical, horizontal] = strengths(kernels, current, left, top);
    if vertical.any() {
        filter_edges::<K, true>(kernels, planes, chroma, corner, current, left.unwrap_or(current), vertical);
    }
    if horizontal.any() {
        filter_edges::<K, false>(kernels, planes, chroma, corner, current, top.unwrap_or(current), horizontal);
    }
}

/// The thresholds of a colour component's edge between two macroblocks, or inside one.
#[inline(always)]
pub fn thresholds(current: &Facts, neighbour: &Facts, component: usize) -> Thresholds {
    Thresholds::new((i32::from(current.qp[component]) + i32::from(neighbour.qp[component]) + 1) >> 1, current.offsets)
}

/// Leaves out the edges that lie inside 8x8 transform blocks.
#[inline(always)]
pub fn luma_strengths<const VERTICAL: bool>(current: &Facts, strengths: Strengths) -> Strengths {
    strengths.only(!if current.traits.contains(Traits::TRANSFORM_8X8) { Strengths::odd(VERTICAL) } else { 0 })
}

/// Filters the edges of one direction in all planes.
#[inline(always)]
pub fn filter_edges<K: Kernels, const VERTICAL: bool>(
    kernels: K,
    planes: &mut [PlaneMut<'_, K::Sample>; 3],
    chroma: ChromaFormat,
    (x, y): (usize, usize),
    current: &Facts,
    neighbour: &Facts,
    strengths: Strengths,
) {
    let luma = luma_strengths::<VERTICAL>(current, strengths);
    let limits = |component| [thresholds(current, neighbour, component), thresholds(current, current, component)];
    filter_luma::<K, VERTICAL>(kernels, &mut planes[0], (x, y), luma, limits(0));
    let ([cb_outer, cb_inner], [cr_outer, cr_inner]) = (limits(1), limits(2));
    let (outer, inner) = ([cb_outer, cr_outer], [cb_inner, cr_inner]);
    if chroma == ChromaFormat::Yuv420 {
        filter_chroma::<K, VERTICAL>(kernels, &mut planes[1], (x, y / 2), strengths, [outer, inner]);
    } else if chroma == ChromaFormat::Yuv422 {
        for half in 0..2 {
            let outer = if VERTICAL || half == 0 { outer } else { inner };
            let strengths = half_of_422::<VERTICAL>(strengths, half);
            filter_chroma::<K, VERTICAL>(kernels, &mut planes[1], (x, y + 8 * half), strengths, [outer, inner]);
        }
    } else if chroma == ChromaFormat::Yuv444 {
        filter_luma::<K, VERTICAL>(kernels, &mut planes[1], (x, y), luma, [cb_outer, cb_inner]);
        filter_luma::<K, VERTICAL>(kernels, &mut planes[2], (x, y), luma, [cr_outer, cr_inner]);
    }
}

/// Stretches the upper or the lower half of a macroblock's strengths over a whole 8x8 of chroma.
fn half_of_422<const VERTICAL: bool>(strengths: Strengths, half: usize) -> Strengths {
    let stretch = |mask: u16| {
        let rows = mask >> (8 * half);
        ((rows & 0xF) | (rows & 0xF0) << 4) * 0x11
    };
    let strong = strengths.strong && (VERTICAL || half == 0);
    Strengths { low: stretch(strengths.low), high: stretch(strengths.high), strong }
}

/// Runs `$filter` on the block that starts `$margin` before `$corner`, through a copy if that is outside the plane.
macro_rules! with_margin {
    ($plane:expr, $corner:expr, $margin:expr, |$block:ident| $filter:expr) => {{
        let mut copy = None;
        let $block = match ($corner.0.checked_sub($margin.0), $corner.1.checked_sub($margin.1)) {
            (Some(x), Some(y)) => BlockMut::at($plane, x, y),
            _ => BlockMut::of(copy.insert(copy_in($plane, $corner, $margin))),
        };
        $filter;
        if let Some(copy) = &copy {
            copy_out(copy, $plane, $corner, $margin);
        }
    }};
}

#[inline(never)]
fn copy_in<T: Sample, const W: usize, const H: usize>(
    plane: &PlaneMut<'_, T>,
    (x, y): (usize, usize),
    (left, top): (usize, usize),
) -> [[T; W]; H] {
    let mut copy = [[T::default(); W]; H];
    for (y, row) in (y..).zip(&mut copy[top..]) {
        row[left..].copy_from_slice(&plane.as_plane().row(y)[x..][..W - left]);
    }
    copy
}

#[inline(never)]
fn copy_out<T: Sample, const W: usize, const H: usize>(
    copy: &[[T; W]; H],
    plane: &mut PlaneMut<'_, T>,
    (x, y): (usize, usize),
    (left, top): (usize, usize),
) {
    for (y, row) in (y..).zip(&copy[top..]) {
        plane.row_mut(y)[x..][..W - left].copy_from_slice(&row[left..]);
    }
}

/// Filters the edges of one direction in a plane of luma.
#[inline(always)]
pub fn filter_luma<K: Kernels, const VERTICAL: bool>(
    kernels: K,
    plane: &mut PlaneMut<'_, K::Sample>,
    corner: (usize, usize),
    strengths: Strengths,
    [outer, inner]: [Thresholds; 2],
) {
    if VERTICAL {
        with_margin!(plane, corner, (4, 0), |block| kernels.filter_luma_vertical(block, strengths, outer, inner));
    } else {
        with_margin!(plane, corner, (0, 4), |block| kernels.filter_luma_horizontal(block, strengths, outer, inner));
    }
}

/// The same in an 8x8 block of interleaved chroma.
#[inline(always)]
pub fn filter_chroma<K: Kernels, const VERTICAL: bool>(
    kernels: K,
    plane: &mut PlaneMut<'_, K::Sample>,
    corner: (usize, usize),
    strengths: Strengths,
    [outer, inner]: [[Thresholds; 2]; 2],
) {
    let margin = if VERTICAL { (4, 0) } else { (0, 2) };
    with_margin!(plane, corner, margin, |block| kernels.filter_chroma::<VERTICAL>(block, strengths, outer, inner));
}
