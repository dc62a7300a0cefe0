//! Finds the reference samples of inter blocks: 8.5.3.3.
//!
//! A reference picture has no border, since it is the caller's buffer. The few blocks that reach outside it are first
//! copied, with the edge repeated.

use mpp_buffer::{Plane, PlaneMut};
use mpp_codec::h265::PredWeightTable;
use mpp_simd::outlined;
use mpp_video::Sample;
use mpp_video::references::ReferenceRows;

use super::Constructor;
use crate::decode::plan::{InterBlock, InterSource};
use crate::geometry::BAND;
use crate::kernels::inter::{Prediction, Weighting, Window};
use crate::kernels::{Depth, Kernels};
use crate::motion::{Entry, Mv};
use crate::tables::{CHROMA_TAPS, LUMA_TAPS};

/// Room for the widest block, its margins and a whole copy past them.
pub const PADDED_STRIDE: usize = 96;

/// One of a block's two predictions.
#[derive(Clone, Copy)]
struct Use {
    list: usize,
    entry: Entry,
    /// In [`Constructor::references`].
    reference: usize,
    vector: Mv,
}

/// A block in the samples of one plane.
#[derive(Clone, Copy)]
struct Rectangle {
    plane: usize,
    x: usize,
    y: usize,
    width: usize,
    height: usize,
}

impl<T: Sample> Constructor<'_, T> {
    #[inline(always)]
    pub(super) fn predict_inter_blocks<K: Kernels>(
        &mut self,
        kernels: K,
        band: usize,
        blocks: &[InterBlock],
        planes: &mut [PlaneMut<'_, T>; 3],
    ) {
        let this = self;
        outlined!(kernels, |this, band, blocks, planes| {
            for block in blocks {
                this.predict_block(kernels, band * BAND, block, planes);
            }
        });
    }

    #[inline(always)]
    fn predict_block<K: Kernels>(
        &mut self,
        kernels: K,
        top: usize,
        block: &InterBlock,
        planes: &mut [PlaneMut<'_, T>; 3],
    ) {
        let of_list = |list: usize| {
            let entry = block.motion.entry(list);
            Use { list, entry, reference: entry.slot(), vector: block.motion.vector(list) }
        };
        let mut first = of_list(usize::from(!block.motion.entry(0).is_used()));
        let mut second = Some(of_list(1)).filter(|second| second.entry.is_used() && first.list == 0);
        let mut table = None;
        match block.source {
            InterSource::Plain => {}
            InterSource::Weighted(slice) => {
                table = self.work.job.slices[slice as usize].header.pred_weight_table.as_ref()
            }
            InterSource::Concealed => first.reference = self.references.len() - 1,
        }
        // The mean of two equal predictions is either of them.
        second
            .take_if(|second| (second.reference, second.vector) == (first.reference, first.vector) && table.is_none());

        let (x, y) = (usize::from(block.x), usize::from(block.y));
        let (width, height) = (usize::from(block.width), usize::from(block.height));
        let luma = Rectangle { plane: 0, x, y: top + y, width, height };
        self.predict_plane::<K, 1>(
            kernels,
            luma,
            (first, second, table),
            planes[0].reborrow().part(x, y, width, height),
        );
        if self.geometry.is_interleaved() {
            let shift = self.geometry.row_shift(1);
            let chroma = Rectangle { plane: 1, y: luma.y >> shift, height: height >> shift, ..luma };
            let to = planes[1].reborrow().part(x, y >> shift, width, chroma.height);
            self.predict_plane::<K, 2>(kernels, chroma, (first, second, table), to);
        } else {
            for plane in 1..self.geometry.planes() {
                let to = planes[plane].reborrow().part(x, y, width, height);
                self.predict_plane::<K, 1>(kernels, Rectangle { plane, ..luma }, (first, second, table), to);
            }
        }
    }

    #[inline(always)]
    fn predict_plane<K: Kernels, const STEP: usize>(
        &mut self,
        kernels: K,
        block: Rectangle,
        (first, second, table): (Use, Option<Use>, Option<&PredWeightTable>),
        mut to: PlaneMut<'_, T>,
    ) {
        let (depth, row_shift) = (self.geometry.depth(block.plane), self.geometry.row_shift(block.plane));
        let weighting = table.and_then(|table| weighting::<STEP>(table, block.plane, depth, first, second));
        if block.width > 64 && second.is_none() && weighting.is_none() {
            let from = self.references[first.reference].wait(block.plane, block.y + block.height);
            if from.height() >= block.y + block.height {
                let from = from.part(block.x, block.y, block.width, block.height);
                return to.into_rows().zip(from.rows()).for_each(|(to, from)| to.copy_from_slice(from));
            }
        }
        let mut x = 0;
        while x < block.width {
            let piece = Rectangle { x: block.x + x, width: (block.width - x).min(64), ..block };
            let [for_first, for_second] = &mut self.scratch.padded;
            let first = window::<T, STEP>(&self.references[first.reference], piece, first.vector, row_shift, for_first);
            let second = match second {
                Some(second) => Some(window::<T, STEP>(
                    &self.references[second.reference],
                    piece,
                    second.vector,
                    row_shift,
                    for_second,
                )),
                None => None,
            };
            let to = to.reborrow().part(x, 0, piece.width, piece.height);
            kernels.predict_inter::<T, STEP>(
                &Prediction { first, second, weighting, depth },
                to,
                &mut self.scratch.inter,
            );
            x += 64;
        }
    }
}

/// Waits for the samples that a block is predicted from. Where they reach outside the picture, it makes them in `padded`.
#[inline(always)]
fn window<'a, 'r: 'a, T: Sample, const STEP: usize>(
    reference: &ReferenceRows<'r, T>,
    block: Rectangle,
    vector: Mv,
    row_shift: u32,
    padded: &'a mut [u16],
) -> Window<'a, T> {
    let (across, down) = (isize::from(vector.x), isize::from(vector.y));
    // Chroma's filters go by eighths, and its vectors are in eighths only where it is subsampled.
    let (x, y, taps) = if STEP == 2 {
        let phases = [across & 7, (down << (1 - row_shift)) & 7];
        (2 * (across >> 3), down >> (2 + row_shift), phases.map(|at| (at != 0).then_some(&CHROMA_TAPS[at as usize])))
    } else {
        let filter = |at: usize| if block.plane == 0 { &LUMA_TAPS[at] } else { &CHROMA_TAPS[2 * at] };
        (across >> 2, down >> 2, [across & 3, down & 3].map(|at| (at != 0).then_some(filter(at as usize))))
    };
    let [(left, more_columns), (up, more_rows)] =
        [0, 1].map(|axis| if taps[axis].is_some() { Window::<T>::margins::<STEP>()[axis] } else { (0, 0) });
    let corner = (block.x.cast_signed() + x - left.cast_signed(), block.y.cast_signed() + y - up.cast_signed());
    let (width, height) = (block.width.next_multiple_of(8) + more_columns, block.height + more_rows);
    let (right, bottom) = (corner.0 + width.cast_signed(), corner.1 + height.cast_signed());
    let plane = reference.wait(block.plane, bottom.max(1).cast_unsigned());
    if corner.0 | corner.1 | (plane.width().cast_signed() - right) | (plane.height().cast_signed() - bottom) >= 0 {
        return Window { plane, x: corner.0.cast_unsigned() + left, y: corner.1.cast_unsigned() + up, taps };
    }
    let padded = bytemuck::cast_slice_mut(padded);
    pad::<T, STEP>(plane, corner, width, &mut padded.as_chunks_mut().0[..height]);
    Window { plane: Plane::new(padded, PADDED_STRIDE, width, height), x: left, y: up, taps }
}

/// Copies `width` columns from `corner` on, with the nearest sample of the plane in each place outside it.
#[inline(never)]
fn pad<T: Sample, const STEP: usize>(
    plane: Plane<'_, T>,
    corner: (isize, isize),
    width: usize,
    to: &mut [[T; PADDED_STRIDE]],
) {
    let reach = |x: isize| (x - corner.0).clamp(0, width.cast_signed()).cast_unsigned();
    let (start, end) = (reach(0), reach(plane.width().cast_signed()));
    let first = corner.0.clamp(0, plane.width().cast_signed()).cast_unsigned();
    let spread = |samples: &[T], to: &mut [T]| {
        let pattern: [T; 8] = std::array::from_fn(|at| samples[at % STEP]);
        to.as_chunks_mut().0.fill(pattern);
    };
    for (y, to) in (corner.1..).zip(to) {
        let row = plane.row(y.max(0).cast_unsigned().min(plane.height() - 1));
        spread(row, &mut to[..start.next_multiple_of(8)]);
        to[start..end].copy_from_slice(&row[first..first + end - start]);
        spread(&row[row.len() - STEP..], &mut to[end..end + (width - end).next_multiple_of(8)]);
    }
}

/// The explicit weights of a plane (8.5.3.3.4.3), unless they do what the default ones do.
#[inline(never)]
fn weighting<const STEP: usize>(
    table: &PredWeightTable,
    plane: usize,
    depth: Depth,
    first: Use,
    second: Option<Use>,
) -> Option<Weighting> {
    let denominator = u32::from(table.log2_weight_denom[usize::from(plane > 0)]);
    let of = |used: Use| [plane, plane + STEP - 1].map(|at| table.weights[used.list][used.entry.index()][at]);
    let (first, second) = (of(first), second.map(of));
    let mut all = first.iter().chain(second.iter().flatten());
    if all.all(|weight| (weight.weight, weight.offset) == (1 << denominator, 0)) {
        return None;
    }
    let shift = denominator + 14 - depth.0;
    let offsets = [0, 1].map(|parity| match second {
        Some(second) => (i32::from(first[parity].offset + second[parity].offset) + 1) << shift,
        None => (2 * i32::from(first[parity].offset) + 1) << (shift - 1),
    });
    let weights = [first, second.unwrap_or_default()].map(|weights| weights.map(|weight| weight.weight));
    Some(Weighting { weights, offsets, shift: shift + u32::from(second.is_some()) })
}
