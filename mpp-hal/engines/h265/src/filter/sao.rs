//! Applies sample adaptive offsets to a band: 8.7.3.
//!
//! A sample's class depends on neighbours that have not had their offsets. So each column of coding tree blocks is
//! made in scratch memory, and goes back to the picture only once the column to its right has been made too.

use std::ops::Range;

use mpp_buffer::{Plane, PlaneMut};
use mpp_simd::outlined;
use mpp_video::Sample;

use super::plan::{Area, Ctb, FilterPlan, Sao, SaoKind};
use super::{COPY_SAO_LAG, Filter, Place, SAO_LAG, SavedRows};
use crate::geometry::BAND;
use crate::kernels::sao::Classes;
use crate::kernels::{Kernels, copy};

/// The scratch columns before a block. A narrow one is widened to a vector, on either side.
const MARGIN: usize = 32;
pub const STRIDE: usize = MARGIN + 64;

/// Table 8-13: the second neighbour of each class. The first lies opposite.
pub const DIRECTIONS: [(isize, isize); 4] = [(1, 0), (0, 1), (1, 1), (-1, 1)];

/// The part of one coding tree block that gets its offsets with this band.
#[derive(Clone, Default)]
struct Piece {
    /// Its column, and its row in [`FilterPlan::ctbs`].
    ctb: (usize, usize),
    /// Of the plane that the filter holds.
    columns: Range<usize>,
    rows: Range<usize>,
    /// Whether its first row and its last are the block's.
    has_top: bool,
    has_bottom: bool,
}

/// One plane of one band.
struct Scene<'a> {
    place: Place,
    plan: &'a FilterPlan,
    plane: usize,
    /// The samples from one to the next of the same component.
    step: usize,
    row_shift: u32,
    /// The plane's row that is the first in scratch memory.
    first_row: usize,
}

impl<T: Sample> Filter<'_, T> {
    #[inline(always)]
    pub(super) fn offset_plane<K: Kernels>(
        &mut self,
        kernels: K,
        place: Place,
        plan: &FilterPlan,
        index: usize,
        plane: &mut PlaneMut<'_, T>,
    ) {
        let (this, place) = (self, &place);
        outlined!(kernels, |this, place, plan, index, plane| {
            let row_shift = this.geometry.row_shift(index);
            let luma_rows =
                place.offset_rows(&this.geometry, if this.saved.is_some() { SAO_LAG } else { COPY_SAO_LAG });
            let step = if index > 0 && this.geometry.is_interleaved() { 2 } else { 1 };
            let scene =
                Scene { place: *place, plan, plane: index, step, row_shift, first_row: luma_rows.start >> row_shift };
            // The row above gets its old samples back while it is looked at.
            let above = scene.first_row.checked_sub(1);
            if let Some(SavedRows { before_offsets, last_row }) = &mut this.saved {
                if let Some(above) = above {
                    before_offsets[index].swap_with_slice(plane.row_mut(above));
                }
                last_row.copy_from_slice(plane.row_mut((luma_rows.end >> row_shift) - 1));
            }
            this.offset_columns(kernels, &scene, luma_rows, plane);
            if let Some(SavedRows { before_offsets, last_row }) = &mut this.saved {
                if let Some(above) = above {
                    plane.row_mut(above).copy_from_slice(&before_offsets[index]);
                }
                std::mem::swap(&mut before_offsets[index], last_row);
            }
        });
    }

    #[inline(always)]
    fn offset_columns<K: Kernels>(
        &mut self,
        kernels: K,
        scene: &Scene<'_>,
        luma_rows: Range<usize>,
        plane: &mut PlaneMut<'_, T>,
    ) {
        let (geometry, above) = (self.geometry, scene.place.above);
        let (size, ctb_rows) = (1 << geometry.log2_ctb, scene.place.height.div_ceil(1 << geometry.log2_ctb));
        // The pieces of this column and of the one before that have offsets, and how many there are.
        let (mut pieces, mut counts): ([[Piece; 5]; 2], _) = (Default::default(), [0; 2]);
        for column in 0..=geometry.ctb_columns {
            let (own, before) = (column % 2, 1 - column % 2);
            counts[own] = 0;
            for row in usize::from(above == 0)..if column < geometry.ctb_columns { ctb_rows + 1 } else { 0 } {
                let ctb = &scene.plan.ctbs[row * geometry.ctb_columns + column];
                if ctb.sao[usize::from(scene.plane > 0)].kind == SaoKind::Off {
                    continue;
                }
                let (top, bottom) =
                    ((above + row * size).saturating_sub(size), above + scene.place.height.min(row * size));
                let rows = top.max(luma_rows.start)..bottom.min(luma_rows.end);
                let piece = Piece {
                    ctb: (column, row),
                    columns: column * size..geometry.width.min((column + 1) * size),
                    rows: rows.start >> scene.row_shift..rows.end >> scene.row_shift,
                    has_top: row > 0,
                    has_bottom: rows.end == bottom,
                };
                self.offset_piece(kernels, scene, &piece, ctb, plane.as_plane());
                pieces[own][counts[own]] = piece;
                counts[own] += 1;
            }
            for Piece { columns, rows, .. } in &pieces[before][..counts[before]] {
                let made = Plane::new(bytemuck::cast_slice(&self.scratch.0[before]), STRIDE, STRIDE, BAND + SAO_LAG);
                let from = made.part(MARGIN, rows.start - scene.first_row, columns.len(), rows.len());
                copy(from, plane.reborrow().part(columns.start, rows.start, columns.len(), rows.len()));
            }
        }
    }

    /// Makes a piece in scratch memory.
    #[inline(always)]
    fn offset_piece<K: Kernels>(
        &mut self,
        kernels: K,
        scene: &Scene<'_>,
        piece: &Piece,
        ctb: &Ctb,
        plane: Plane<'_, T>,
    ) {
        let Sao { kind, bands, offsets } = ctb.sao[usize::from(scene.plane > 0)];
        let components = if scene.step == 2 { [0, 1] } else { [scene.plane / 2; 2] };
        let direction = if let SaoKind::Edges(class) = kind { DIRECTIONS[usize::from(class) % 4] } else { (0, 0) };
        let (across, down) = (direction.0 * scene.step.cast_signed(), direction.1.cast_unsigned());

        // What has both neighbours in the plane, widened to a vector.
        let (left, right) = (across.unsigned_abs(), plane.width() - across.unsigned_abs());
        let end = piece.columns.end.max(left + 32).min(right);
        let start = piece.columns.start.min(end.saturating_sub(32)).max(left);
        let (top, bottom) = (piece.rows.start.max(down), piece.rows.end.min(plane.height() - down));
        let (width, height) = (end - start, bottom - top);
        let around = |sign: isize| {
            plane.part(
                start.wrapping_add_signed(sign * across),
                top.wrapping_add_signed(sign * direction.1),
                width,
                height,
            )
        };
        let (classes, offsets) = match kind {
            SaoKind::Edges(_) => {
                let by_class = |[a, b, c, d]: [i8; 4]| [a, b, 0, c, d, 0, 0, 0];
                (Classes::Edges([around(-1), around(1)]), components.map(|at| by_class(offsets[at])))
            }
            _ => {
                let by_class = |[a, b, c, d]: [i8; 4]| [a, b, c, d, 0, 0, 0, 0];
                (Classes::Bands(components.map(|at| bands[at])), components.map(|at| by_class(offsets[at])))
            }
        };
        let forbidden = if direction == (0, 0) { 0 } else { self.forbidden_neighbours(scene, piece, ctb) };
        let scratch = bytemuck::cast_slice_mut(&mut self.scratch.0[piece.ctb.0 % 2]);
        let mut made = PlaneMut::new(scratch, STRIDE, STRIDE, BAND + SAO_LAG);
        let to = made.reborrow().part(MARGIN + start - piece.columns.start, top - scene.first_row, width, height);
        kernels.apply_offsets(around(0), &classes, &offsets, self.geometry.depth(scene.plane), to);

        if forbidden != 0 || ctb.has_unfiltered {
            let Piece { columns, rows, .. } = piece;
            let from = plane.part(columns.start, rows.start, columns.len(), rows.len());
            let mut made = made.part(MARGIN, rows.start - scene.first_row, columns.len(), rows.len());
            restore_borders(from, &mut made, forbidden, direction, scene.step);
            if ctb.has_unfiltered {
                restore_unfiltered(from, &mut made, scene, piece);
            }
        }
    }

    /// A bit for each of the nine pieces around and including this one, in raster order, that it may not look into.
    #[inline(always)]
    fn forbidden_neighbours(&self, scene: &Scene<'_>, piece: &Piece, ctb: &Ctb) -> u32 {
        let (geometry, (column, row)) = (&self.geometry, piece.ctb);
        let picture_row = (scene.place.top >> geometry.log2_ctb) + row - 1;
        let is_lowest = (picture_row + 1) << geometry.log2_ctb >= geometry.height;
        let sides = [
            (column == 0, 0o111),
            (column + 1 == geometry.ctb_columns, 0o444),
            (piece.has_top && picture_row == 0, 0o007),
            (piece.has_bottom && is_lowest, 0o700),
        ];
        let outside = sides.into_iter().fold(0, |bits, (holds, side)| bits | (u32::from(holds) * side));
        let pps = self.pps;
        if self.only_slice.is_some() && (pps.loop_filter_across_tiles_enabled_flag || !pps.tiles_enabled_flag) {
            return outside;
        }
        (0..9).filter(|place| outside >> place & 1 == 0).fold(outside, |bits, place| {
            let x = column + place % 3 - 1;
            let y =
                row + usize::from(place / 3 == 2 && piece.has_bottom) - usize::from(place / 3 == 0 && piece.has_top);
            let other = &scene.plan.ctbs[y * geometry.ctb_columns + x];
            let slices_apart =
                other.slice != ctb.slice && !if other.slice > ctb.slice { other } else { ctb }.across_slices;
            let crosses = |boundaries: &[u32], a: usize, b: usize| a != b && boundaries.contains(&(a.max(b) as u32));
            let tiles_apart = !pps.loop_filter_across_tiles_enabled_flag
                && (crosses(&pps.column_boundaries, x, column)
                    || crosses(&pps.row_boundaries, picture_row + y - row, picture_row));
            bits | u32::from(slices_apart || tiles_apart) << place
        })
    }
}

/// Takes back the offsets of samples that looked into a forbidden piece.
#[inline(never)]
fn restore_borders<T: Sample>(
    from: Plane<'_, T>,
    made: &mut PlaneMut<'_, T>,
    forbidden: u32,
    direction: (isize, isize),
    step: usize,
) {
    // Of `length` samples that each look `reach` ahead: those that look past the end, if `past`, else the others.
    let looking = |length: usize, reach: isize, past: bool| match (reach < 0, past) {
        (true, true) => 0..reach.unsigned_abs(),
        (true, false) => reach.unsigned_abs()..length,
        (false, true) => length - reach.unsigned_abs()..length,
        (false, false) => 0..length - reach.unsigned_abs(),
    };
    for (across, down) in [direction, (-direction.0, -direction.1)] {
        for (past_side, past_end) in [(true, false), (false, true), (true, true)] {
            let place = 4 + across * isize::from(past_side) + 3 * down * isize::from(past_end);
            if forbidden >> place & 1 != 0 {
                let columns = looking(from.width(), across * step.cast_signed(), past_side);
                for y in looking(from.height(), down, past_end) {
                    match (&mut made.row_mut(y)[columns.clone()], &from.row(y)[columns.clone()]) {
                        ([to], &[from]) => *to = from,
                        ([cb, cr], &[old_cb, old_cr]) => (*cb, *cr) = (old_cb, old_cr),
                        (to, from) => to.copy_from_slice(from),
                    }
                }
            }
        }
    }
}

/// Takes back the offsets of lossless and raw blocks.
#[inline(never)]
fn restore_unfiltered<T: Sample>(from: Plane<'_, T>, made: &mut PlaneMut<'_, T>, scene: &Scene<'_>, piece: &Piece) {
    for (y, row) in piece.rows.clone().enumerate() {
        let qps = ((row << scene.row_shift) + 8 - scene.place.above) / 8;
        for (x, column) in piece.columns.clone().enumerate().step_by(8) {
            if scene.plan.areas[column / BAND].qps[qps][column % BAND / 8 + 1] & Area::UNFILTERED != 0 {
                made.row_mut(y)[x..x + 8].copy_from_slice(&from.row(y)[x..x + 8]);
            }
        }
    }
}
