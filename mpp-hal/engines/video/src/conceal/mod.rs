//! Conceals the blocks that a picture has lost, once the rest of it is decoded and filtered.
//!
//! While the picture is decoded, a lost block gets a rough placeholder, which is all that the loop filters see, and no
//! row is published from the first such block on. This code is not vectorised, so a picture with a large hole takes
//! several times as long as a whole one.
//!
//! `search` looks for the intact rows above and below a hole, its boundaries, in the first picture of each reference
//! list, or for an intra picture in the latest reference. It starts from the vectors of their own blocks, among others,
//! since fast motion is beyond the reach of a search. That tells how the boundaries have moved. A reference's own
//! vectors tell how the hole's inside was moving before. From both, `holes` derives candidate vectors for each lost
//! block, and `temporal` writes a weighted mean of their predictions, since a mean of guesses is nearer the truth than
//! most of them. Where the boundaries are found in no reference, as at the start or after a cut, `spatial` fills the
//! hole from them instead.
//!
//! It is all whole-number arithmetic on finished pictures, so the result depends on neither threads nor CPU level.

mod holes;
mod interpolate;
mod search;
mod spatial;
mod temporal;
#[cfg(test)]
mod tests;

use std::ops::Range;

use holes::Holes;
use mpp_buffer::{ChromaFormat, MemoryError, Plane, PlaneMut};
use mpp_osal::scratch::resize;
use temporal::Canvas;

use crate::Sample;

/// The side of a block, in luma samples.
const BLOCK: usize = 16;

/// In quarter luma samples, to the right and down.
type Vector = [i32; 2];

/// Which blocks of a picture are lost.
#[derive(Debug)]
pub struct Losses {
    width: usize,
    height: usize,
    /// Column by column. Empty until the first loss.
    blocks: Vec<bool>,
}

impl Losses {
    /// For a picture of this size in luma samples, which are multiples of 8.
    pub fn new(width: usize, height: usize) -> Self {
        Self { width, height, blocks: Vec::new() }
    }

    /// Whether nothing is lost.
    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    /// Notes a rectangle of luma samples, which starts at multiples of 16.
    pub fn mark(&mut self, across: Range<usize>, down: Range<usize>) -> Result<(), MemoryError> {
        let (columns, rows) = (self.columns(), self.rows());
        resize(&mut self.blocks, columns * rows, false)?;
        for column in across.start / BLOCK..across.end.div_ceil(BLOCK) {
            self.blocks[column * rows..][down.start / BLOCK..down.end.div_ceil(BLOCK)].fill(true);
        }
        Ok(())
    }

    fn columns(&self) -> usize {
        self.width.div_ceil(BLOCK)
    }

    fn rows(&self) -> usize {
        self.height.div_ceil(BLOCK)
    }
}

/// A finished picture that lost blocks may be predicted from. It has the same size and format.
#[derive(Clone, Copy)]
pub struct Source<'a, T> {
    /// As in [`conceal`], but whole.
    pub planes: [Plane<'a, T>; 3],
    /// How many order counts later the damaged picture is, where that is known.
    pub span: Option<i32>,
}

/// The motion that a picture has at some block.
#[derive(Clone, Copy, Debug)]
pub struct PastMotion {
    /// In quarter luma samples.
    pub vector: [i32; 2],
    /// How many order counts back that vector points.
    pub span: i32,
}

impl PastMotion {
    /// The same motion over another span.
    fn over(self, span: Option<i32>) -> Option<Vector> {
        let from = self.span.clamp(-64, 64);
        let to = span.map_or(from.abs(), |span| span.clamp(-64, 64));
        let rounded = |twice: i32| ((twice + twice.signum()) / 2).clamp(-8192, 8192);
        (from != 0).then(|| self.vector.map(|part| rounded(2 * part * to / from)))
    }
}

/// For each plane, how far to shift the number of a luma column and of a luma row.
fn shifts(chroma: ChromaFormat) -> &'static [[u32; 2]] {
    match chroma {
        ChromaFormat::Yuv420 => &[[0, 0], [1, 1]],
        ChromaFormat::Yuv422 => &[[0, 0], [1, 0]],
        ChromaFormat::Yuv444 => &[[0, 0]; 3],
        _ => &[[0, 0]],
    }
}

/// The vectors that a decoder keeps, by column and row of blocks.
#[derive(Clone, Copy)]
pub struct KeptMotion<'a> {
    /// How the block moved in a source.
    pub past: &'a dyn Fn(usize, usize) -> Option<PastMotion>,
    /// How a sound block of the damaged picture moves.
    pub own: &'a dyn Fn(usize, usize) -> Option<PastMotion>,
    /// It is told of each lost block that is predicted, with its likeliest source and vector.
    pub replace: &'a dyn Fn([usize; 2], usize, [i32; 2]),
}

/// Paints the lost blocks from up to two `sources`.
///
/// `planes` hold the picture down from at least 8 luma rows above the first loss. Subsampled chroma is interleaved.
pub fn conceal<T: Sample>(
    losses: &Losses,
    planes: [PlaneMut<'_, T>; 3],
    chroma: ChromaFormat,
    luma_depth: u32,
    sources: &[Source<'_, T>],
    motion: KeptMotion<'_>,
) -> Result<(), MemoryError> {
    let mut canvas = Canvas { hidden: losses.height - planes[0].height(), planes, chroma };
    let sources = &sources[..sources.len().min(2)];
    let mut holes = Holes::new(losses, sources, motion)?;
    holes.survey(canvas.planes[0].as_plane(), luma_depth)?;
    if sources.is_empty() || holes.follow_a_cut() {
        for (plane, &shifts) in canvas.planes.iter_mut().zip(shifts(chroma)) {
            spatial::fill(plane, canvas.hidden, shifts, &holes.all);
        }
        return Ok(());
    }
    let mut candidates = Vec::new();
    for hole in &holes.all {
        for row in hole.rows.clone() {
            holes.rank_candidates(hole.column, row, &mut candidates);
            canvas.predict(hole.column, row, sources, &candidates);
            (motion.replace)([hole.column, row], candidates[0].source, candidates[0].vector);
        }
    }
    Ok(())
}
