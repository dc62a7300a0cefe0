//! Intra macroblocks: 8.3.

use mpp_buffer::{ChromaFormat, PlaneMut};
use mpp_simd::{Block, BlockMut, outlined};

use super::Canvas;
use super::residual::{self, Residual};
use crate::decode::coefficients::{CoeffPlanes, Coeffs};
use crate::decode::macroblock::{Head, Kind, Macroblock};
use crate::kernels::{Available, Kernels, NxnMode, Sample};
use crate::tables::scan::BLOCK_ORDER;

/// Runs `$body` on a macroblock's plane with the row above it and `$left` columns before it. At the picture's border,
/// that is a copy.
macro_rules! with_neighbours {
    ($plane:expr, $x:expr, $y:expr, $left:expr, $width:literal, |$window:ident| $body:expr) => {{
        let mut copy = None;
        let $window = if $x > 0 && $y > 0 && $x - $left + $width <= $plane.width() {
            BlockMut::<_, $width, _>::at($plane, $x - $left, $y - 1)
        } else {
            BlockMut::of(copy.insert(copy_neighbours($plane, $x, $y, $left)))
        };
        $body;
        if let Some(copy) = &copy {
            copy_back(copy.as_slice(), $plane, $x, $y, $left);
        }
    }};
}

#[inline(never)]
fn copy_neighbours<T: Sample, const W: usize, const H: usize>(
    plane: &PlaneMut<'_, T>,
    x: usize,
    y: usize,
    left: usize,
) -> [[T; W]; H] {
    let (plane, mut copy) = (plane.as_plane(), [[T::default(); W]; H]);
    let before = left.min(x);
    if y > 0 {
        let above = &plane.row(y - 1)[x - before..];
        copy[0][left - before..].iter_mut().zip(above).for_each(|(to, &from)| *to = from);
    }
    for (y, row) in (y..).zip(&mut copy[1..]) {
        row.iter_mut().zip(&plane.row(y)[x - before..x]).for_each(|(to, &from)| *to = from);
    }
    copy
}

#[inline(never)]
fn copy_back<T: Sample, const W: usize>(copy: &[[T; W]], plane: &mut PlaneMut<'_, T>, x: usize, y: usize, left: usize) {
    for (y, row) in (y..).zip(&copy[1..]) {
        plane.row_mut(y)[x..][..16].copy_from_slice(&row[left..][..16]);
    }
}

#[inline(always)]
pub(super) fn construct<K: Kernels>(
    kernels: K,
    canvas: &mut Canvas<'_, '_, '_, K::Sample>,
    x: usize,
    macroblock: &Macroblock,
    coeffs: &mut CoeffPlanes,
) {
    let y = canvas.y;
    if macroblock.head.kind == Kind::Pcm {
        return copy_pcm(canvas, x, coeffs);
    }
    let prediction = &mut canvas.scratch.prediction;
    let planes = if canvas.chroma == ChromaFormat::Yuv444 { 3 } else { 1 };
    for (index, plane) in canvas.planes.iter_mut().enumerate().take(planes) {
        let coeffs = coeffs.plane(index, K::Sample::WIDE);
        with_neighbours!(plane, x, y, 1, 25, |window| luma(kernels, window, macroblock, index, coeffs, prediction));
    }
    let (plane, coeffs) = (&mut canvas.planes[1], coeffs.plane(1, K::Sample::WIDE));
    if canvas.chroma == ChromaFormat::Yuv420 {
        with_neighbours!(plane, x, y / 2, 2, 18, |window| chroma::<K, 8, 9>(
            kernels, window, macroblock, coeffs, prediction
        ));
    } else if canvas.chroma == ChromaFormat::Yuv422 {
        outlined!(kernels, |plane, x, y, macroblock, coeffs, prediction| {
            with_neighbours!(plane, x, y, 2, 18, |window| chroma::<K, 16, 17>(
                kernels, window, macroblock, coeffs, prediction
            ));
        });
    }
}

#[cold]
fn copy_pcm<T: Sample>(canvas: &mut Canvas<'_, '_, '_, T>, x: usize, coeffs: &mut CoeffPlanes) {
    let heights = match canvas.chroma {
        ChromaFormat::Yuv420 => [16, 8, 0],
        ChromaFormat::Yuv422 => [16, 16, 0],
        ChromaFormat::Yuv444 => [16; 3],
        _ => [16, 0, 0],
    };
    for (index, (plane, height)) in canvas.planes.iter_mut().zip(heights).enumerate() {
        let coeffs = coeffs.plane(index, T::WIDE);
        for (y, samples) in (canvas.y * height / 16..).zip(coeffs.of::<i16>().chunks_mut(16).take(height)) {
            plane.row_mut(y)[x..]
                .iter_mut()
                .zip(samples)
                .for_each(|(to, from)| *to = T::wrap(std::mem::take(from).into()));
        }
    }
}

#[inline(always)]
fn chroma<K: Kernels, const H: usize, const AROUND: usize>(
    kernels: K,
    mut window: BlockMut<'_, K::Sample, 18, AROUND>,
    macroblock: &Macroblock,
    coeffs: &mut Coeffs,
    prediction: &mut [[K::Sample; 16]; 16],
) {
    let prediction = &mut prediction.as_chunks_mut::<H>().0[0];
    kernels.predict_chroma(window.as_block(), macroblock.head.chroma_mode, macroblock.head.available, prediction);
    let mut to = window.strip::<16>(2, 1, H);
    for (y, row) in prediction.iter().enumerate() {
        *to.row_mut(y) = *row;
    }
    if macroblock.head.rows[1] != 0 {
        residual::add_chroma(kernels, to, macroblock, coeffs);
    }
}

#[inline(always)]
fn luma<K: Kernels>(
    kernels: K,
    mut window: BlockMut<'_, K::Sample, 25, 17>,
    macroblock: &Macroblock,
    plane: usize,
    coeffs: &mut Coeffs,
    prediction: &mut [[K::Sample; 16]; 16],
) {
    let head = &macroblock.head;
    if head.kind == Kind::Intra16x16 {
        kernels.predict_16x16(window.as_block().part(0, 0), head.luma_mode, head.available, prediction);
        let mut to = window.part::<16, 16>(1, 1);
        for (y, row) in prediction.iter().enumerate() {
            *to.row_mut(y) = *row;
        }
        return residual::add_luma(kernels, to, macroblock, plane, coeffs);
    }
    let mut residual: Residual = Default::default();
    residual::of_blocks(kernels, macroblock, coeffs, &mut residual);
    let (residual, mode) = (Block::of(&residual), |place: usize| NxnMode(macroblock.modes[place].cast_unsigned()));
    if head.large == 0 {
        let available = &AVAILABLE_4X4[usize::from(head.available.bits() & 31)];
        // Opaque, or the loop is unrolled into more code than it saves.
        for place in std::hint::black_box(&BLOCK_ORDER) {
            let place = usize::from(place & 15);
            let (x, y) = (place % 4 * 4, place & 12);
            let predicted = kernels.predict_4x4(window.as_block().part(x, y), mode(place), available[place]);
            kernels.construct(window.part(x + 1, y + 1), &predicted, residual.part(x, y));
        }
    } else {
        let available = available_8x8(head);
        for (quad, available) in available.into_iter().enumerate().take(std::hint::black_box(4)) {
            let (x, y) = (quad % 2 * 8, quad / 2 % 2 * 8);
            let predicted = kernels.predict_8x8(window.as_block().part(x, y), mode(y + x / 4), available);
            kernels.construct(window.part(x + 1, y + 1), &predicted, residual.part(x, y));
        }
    }
}

/// What the block at `(x, y)` may use, counting in 4x4 blocks, if it is `size` of those wide (6.4.12).
const fn available_to(around: Available, x: usize, y: usize, size: usize) -> Available {
    let left = x > 0 || around.contains(if y < 2 { Available::LEFT_UPPER } else { Available::LEFT_LOWER });
    let top = y > 0 || around.contains(Available::TOP);
    let top_right = match (y, x + size) {
        (0, 4) => around.contains(Available::TOP_RIGHT),
        (0, _) => top,
        (_, 4) => false,
        (_, after) => BLOCK_ORDER[4 * (y - 1) + after] < BLOCK_ORDER[4 * y + x],
    };
    let top_left = if x > 0 { top } else { y == 0 && around.contains(Available::TOP_LEFT) };
    Available::from_bits_retain(
        left as u8 * Available::LEFT.bits()
            + top as u8 * Available::TOP.bits()
            + top_right as u8 * Available::TOP_RIGHT.bits()
            + top_left as u8 * Available::TOP_LEFT.bits(),
    )
}

/// For each state of a macroblock's neighbours, that of its blocks in raster order.
const fn available_table<const BLOCKS: usize>() -> [[Available; BLOCKS]; 32] {
    let (mut table, mut entry, side) = ([[Available::empty(); BLOCKS]; 32], 0, BLOCKS.isqrt());
    while entry < 32 * BLOCKS {
        let (around, block, size) = (Available::from_bits_retain((entry / BLOCKS) as u8), entry % BLOCKS, 4 / side);
        table[entry / BLOCKS][block] = available_to(around, block % side * size, block / side * size, size);
        entry += 1;
    }
    table
}

static AVAILABLE_4X4: [[Available; 16]; 32] = available_table();

/// Only the filter of 8x8 blocks asks whether the corner is there.
#[inline(always)]
fn available_8x8(head: &Head) -> [Available; 4] {
    static TABLE: [[Available; 4]; 32] = available_table();
    let mut available = TABLE[usize::from(head.available.bits() & 31)];
    available[2].set(Available::TOP_LEFT, head.middle_corner);
    available
}
