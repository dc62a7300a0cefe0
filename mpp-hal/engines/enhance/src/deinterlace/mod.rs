//! The de-interlacer: each missing row is a blend of the fields before and after, and of the rows above and below.
//!
//! The blend follows the spatial-temporal motion measure (STMM), the share of motion in motion and vertical detail
//! together. Detail is what makes spatial interpolation wrong, as motion makes temporal interpolation wrong.

mod blend;
mod motion;

use std::ops::Range;

use mpp_codec::enhance::state::Dndi;
use mpp_codec::enhance::{CURRENT, PREVIOUS};
use mpp_osal::MemoryError;
use mpp_osal::scratch::{filled, zeroed};
use mpp_simd::lanes::{Lanes, WIDTH};

use self::motion::{Memory, Motion};
use crate::history::Grid;
use crate::track::{Input, Output, Sample};
use crate::window::{Row, Window};

/// One thread's work on one component.
pub(crate) struct Deinterlacer<'a> {
    dndi: &'a Dndi,
    first_frame: bool,
    /// The [`PREVIOUS`] and the [`CURRENT`] frame.
    frames: [Window<'a>; 2],
    /// Only luma has one.
    history: Option<&'a Grid>,
    motion: Motion,
    /// For each column, how much better than upright a leaning edge must fit. None is sought at the picture's sides.
    margins: Vec<[u8; WIDTH]>,
    row: Vec<[u8; WIDTH]>,
    deep: Option<Deep<'a>>,
}

/// The frames and the row again, for samples of more than 8 bits.
struct Deep<'a> {
    frames: [Window<'a, i16>; 2],
    row: Vec<[i16; 16]>,
}

/// A missing row of the [`PREVIOUS`] or the [`CURRENT`] picture.
#[derive(Clone, Copy)]
struct Gap<'a, T> {
    frames: &'a [Window<'a, T>; 2],
    picture: usize,
    y: isize,
}

impl<'a, T: Sample> Gap<'a, T> {
    #[inline(always)]
    fn row(self, frame: usize, down: isize) -> Row<'a, T> {
        self.frames[frame].row(self.y + down)
    }

    /// The first `n` vectors of the rows that are so far below it.
    #[inline(always)]
    fn rows<const N: usize, const K: usize>(self, frame: usize, downs: [isize; K], n: usize) -> [&'a [[T; N]]; K] {
        // `map` may stay a call, which would hide the rows' lengths from the loops.
        let mut rows = [&[][..]; K];
        for k in 0..K {
            rows[k] = self.row(frame, downs[k]).shifted(0, n);
        }
        rows
    }
}

impl<'a> Deinterlacer<'a> {
    pub fn new(
        dndi: &'a Dndi,
        first_frame: bool,
        [previous, current]: [Input<'a>; 2],
        history: Option<&'a Grid>,
    ) -> Result<Self, MemoryError> {
        let frames = [Window::sparing_copies(previous)?, Window::sparing_copies(current)?];
        let (n, width) = (frames[CURRENT].vectors, current.width);
        let mut margins = filled(n, [u8::MAX; WIDTH])?;
        margins.as_flattened_mut()[2..width.max(4) - 2].fill(dndi.sdi_delta as u8);
        let deep = || Ok(Deep { frames: [Window::new(previous)?, Window::new(current)?], row: zeroed(2 * n)? });
        let (motion, deep) = (Motion::new(width)?, current.is_deep().then(deep).transpose()?);
        Ok(Self { dndi, first_frame, frames, history, motion, margins, row: zeroed(n)?, deep })
    }

    /// Makes `rows` of both pictures, and their part of the new history. They start even, and below the last ones.
    pub fn band<L: Lanes>(
        &mut self,
        lanes: L,
        rows: Range<usize>,
        mut outputs: [Option<Output<'_>>; 2],
        history: &mut [[i16; 16]],
    ) {
        let n = self.row.len();
        for y in rows.clone() {
            self.frames.iter_mut().for_each(|window| window.hold(y as isize - 3, y + 3));
            self.deep.iter_mut().flat_map(|deep| &mut deep.frames).for_each(|deep| deep.hold(y as isize - 3, y + 3));
            // The picture whose own field has this row, and the one that lacks it.
            let in_first_field = (y % 2 == 0) == self.dndi.dndi_top_first;
            let (has, lacks) = if in_first_field { (CURRENT, PREVIOUS) } else { (PREVIOUS, CURRENT) };
            let cadence = if lacks == CURRENT { self.dndi.cadence_current } else { self.dndi.cadence_previous };
            let memory = self.history.map(|old| Memory {
                old: old.row(y / 2),
                new: &mut history[(y - rows.start) / 2 * n..][..n],
                is_lower: y % 2 == 1,
            });
            match &mut outputs[lacks] {
                Some(output) if cadence == Dndi::INTERPOLATE => self.interpolate(lanes, output, lacks, y, memory),
                output => {
                    memory.into_iter().for_each(Memory::clear);
                    self.copy(if cadence == Dndi::WEAVE_EARLIER { PREVIOUS } else { CURRENT }, y, output);
                }
            }
            self.copy(has, y, &mut outputs[has]);
        }
    }

    fn copy(&self, frame: usize, y: usize, output: &mut Option<Output<'_>>) {
        match (output, &self.deep) {
            (Some(output), Some(deep)) => output.write_deep(y, deep.frames[frame].row(y as isize).samples()),
            (Some(output), None) => output.write(y, self.frames[frame].row(y as isize).samples()),
            (None, _) => {}
        }
    }

    /// Each step goes along the whole row, so that none has to branch on a result that is still being worked out.
    #[inline(always)]
    fn interpolate<L: Lanes>(
        &mut self,
        lanes: L,
        output: &mut Output<'_>,
        picture: usize,
        y: usize,
        memory: Option<Memory<'_>>,
    ) {
        let Self { dndi, first_frame, ref frames, ref margins, ref mut motion, ref mut deep, .. } = *self;
        let gap = Gap { frames, picture, y: y as isize };
        let is_direct = output.takes_vectors();
        let row = if is_direct { output.vectors(y) } else { &mut self.row[..] };
        motion.examine(lanes, dndi, gap, row);
        motion.weigh(lanes, dndi, first_frame, memory);
        // A first frame's other field may have moved anywhere, so it does not sharpen.
        let (motion, reach) = (&*motion, if first_frame { 0 } else { 2 });
        // Following edges gains nothing in chroma.
        let is_luma = self.history.is_some();
        if let Some(Deep { frames, row }) = deep {
            let (gap, margin) = (Gap { frames, picture, y: gap.y }, is_luma.then_some(dndi.sdi_delta as i16));
            blend::deep_row(lanes, gap, reach, margin, motion, row);
            return output.write_deep(y, row.as_flattened());
        }
        blend::where_moving(lanes, gap, reach, is_luma.then_some(margins), motion, row);
        if !is_direct {
            output.write(y, self.row.as_flattened());
        }
    }
}
