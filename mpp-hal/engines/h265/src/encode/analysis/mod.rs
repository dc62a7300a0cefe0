//! Decides how each coding tree unit is coded, and reconstructs it.
//!
//! A block is tried whole and then, if that promises anything, in quarters. Predictions are ranked by SATD, and only
//! the best are coded on trial. A trial takes its error from the coefficients, so only a winner is reconstructed.
//! Costs are in bits: an error is priced at the bits that would be spent to remove it.

mod aims;
mod halves;
mod handover;
mod inter;
mod intra;
mod residual;
mod search;
mod traces;
mod tree;

use bytemuck::Zeroable;
use mpp_buffer::{MemoryError, Plane, PlaneMut};
use mpp_codec::h265::encode::EncodeJob;
use mpp_osal::HeapSlice;
use mpp_osal::scratch::{filled, zeroed};
use mpp_simd::CpuLevel;
use mpp_video::Sample;
use mpp_video::encode::{Adaptation, Source};
use mpp_video::look_ahead::Guide;

pub use self::aims::weight;
use self::aims::{Aim, Aims};
pub use self::handover::{Handover, Link};
pub use self::traces::Report;
use super::effort::Effort;
use super::picture::{Reference, Stored};
use super::quantiser::Draft;
use super::rates::Rates;
use super::tools::{IntraScratch, SampleTools, TransformScratch, WordTools};
use super::unit::{Group, LARGEST_UNIT, Unit};
use crate::geometry::Geometry;
use crate::kernels::Depth;
use crate::kernels::inter::InterScratch;
use crate::motion::{Motion, Mv};
use crate::prediction::frontier::{Block, Cell};
use crate::prediction::{Lists, Neighbourhood, Spatial};

/// The most references of one picture.
pub const MOST_REFERENCES: usize = 4;

/// The vectors that the search of a block found, by slot.
type Vectors = [Option<Mv>; MOST_REFERENCES];

/// The cells that cross a block.
pub type SavedCells = [Cell; 31];

/// What all rows of a picture share.
pub struct Picture<'a, T> {
    pub job: &'a EncodeJob,
    pub source: Source<'a, T>,
    pub geometry: Geometry,
    pub depth: Depth,
    pub effort: &'a Effort,
    /// The squared error that a bit is worth at QP 12. It doubles in three steps.
    pub lambda: f32,
    pub rates: &'a Rates,
    pub level: CpuLevel,
    pub tools: &'a dyn SampleTools<T>,
    pub words: &'a dyn WordTools,
    /// By slot.
    pub references: [Reference<'a, T>; MOST_REFERENCES],
    pub lists: Lists<'a>,
    pub collocated: Option<&'a Stored<T>>,
    pub guide: Option<Guide<'a>>,
    pub scroll: Option<Mv>,
    pub adaptation: Option<Adaptation<'a>>,
}

/// The prediction of one unit, with no gaps between its rows.
#[derive(Debug)]
struct Tile<T>(HeapSlice<T>);

impl<T: Sample> Tile<T> {
    #[inline(always)]
    fn plane(&self, plane: usize, size: usize) -> Plane<'_, T> {
        Plane::new(&self.0[plane * LARGEST_UNIT.pow(2)..], size, size, size >> plane)
    }

    #[inline(always)]
    fn plane_mut(&mut self, plane: usize, size: usize) -> PlaneMut<'_, T> {
        PlaneMut::new(&mut self.0[plane * LARGEST_UNIT.pow(2)..], size, size, size >> plane)
    }
}

#[derive(Clone, Copy, Zeroable)]
struct Scratch {
    inter: InterScratch,
    intra: IntraScratch,
    transform: TransformScratch,
    drafts: [Draft; 64],
    coefficients: [crate::residual::Coefficient; 1024],
}

/// The working memory of one row.
pub struct Workspace<T> {
    /// One.
    scratch: Vec<Scratch>,
    /// The best prediction so far, by size.
    best: [Tile<T>; 4],
    /// The one that is on trial.
    trial: Tile<T>,
    /// Luma whose SATD is being taken.
    probe: Tile<T>,
    /// See [`Aims`].
    aims: Vec<[Aim; 4]>,
}

impl<T: Sample> Workspace<T> {
    pub fn new(geometry: &Geometry) -> Result<Self, MemoryError> {
        let tile = || HeapSlice::zeroed(LARGEST_UNIT.pow(2) / 2 * 3).map(Tile);
        let aims = filled(geometry.ctb_columns * geometry.ctb_size() / 16, Default::default())?;
        Ok(Self {
            scratch: zeroed(1)?,
            best: [tile()?, tile()?, tile()?, tile()?],
            trial: tile()?,
            probe: tile()?,
            aims,
        })
    }
}

/// The samples of a row. Each has luma and then chroma.
pub struct RowSamples<'a, T> {
    /// The picture's luma row at which it starts.
    pub top: usize,
    pub source: [Plane<'a, T>; 2],
    /// The reconstruction, before the filters.
    pub canvas: [PlaneMut<'a, T>; 2],
    /// The last row of the reconstruction above.
    pub above: [&'a mut [T]; 2],
}

impl<T> RowSamples<'_, T> {
    /// A block of the canvas's luma (0) or chroma (1).
    #[inline(always)]
    fn canvas(&mut self, plane: usize, block: Block) -> PlaneMut<'_, T> {
        self.canvas[plane].reborrow().part(block.x, (block.y - self.top) >> plane, block.width, block.height >> plane)
    }
}

/// A block that is being decided.
struct Site {
    block: Block,
    /// Its index in the arrays of [`Effort`].
    level: usize,
    /// With no prediction yet.
    unit: Unit,
    aim: Aim,
    /// The SATD that a bit is worth.
    bit_price: f32,
    spatial: Spatial,
    /// Where the groups of the best choice start.
    first_group: usize,
}

/// The squared error of a prediction.
#[derive(Clone, Copy, Default)]
struct Error {
    plain: f32,
    /// In bits.
    weighted: f32,
}

/// A way to code a block.
#[derive(Clone, Copy)]
struct Choice {
    unit: Unit,
    /// Its bits, and those with its error.
    bits: f32,
    cost: f32,
    /// Before any residual.
    error: Error,
}

/// The SATDs that are known of one prediction block.
struct Memo {
    /// Of [canonical](Motion::canonical) motions.
    known: [(Motion, u32); 32],
    count: usize,
    /// What the luma of [`Workspace::trial`] holds.
    held: Option<(Motion, u32)>,
}

/// Decides one row.
pub struct Analyser<'a, T> {
    pub picture: &'a Picture<'a, T>,
    pub near: Neighbourhood<'a>,
    pub link: Link<'a, T>,
    pub samples: RowSamples<'a, T>,
    pub units: &'a mut Vec<Unit>,
    pub groups: &'a mut Vec<Group>,
    scratch: &'a mut Scratch,
    best: &'a mut [Tile<T>; 4],
    trial: &'a mut Tile<T>,
    probe: &'a mut Tile<T>,
    memo: Memo,
    aims: Aims<'a>,
    row_qp: u8,
    /// That of the latest unit with levels.
    last_qp: u8,
}

impl<'a, T: Sample> Analyser<'a, T> {
    pub fn new(
        picture: &'a Picture<'a, T>,
        (near, link, row_qp): (Neighbourhood<'a>, Link<'a, T>, u8),
        samples: RowSamples<'a, T>,
        (units, groups): (&'a mut Vec<Unit>, &'a mut Vec<Group>),
        Workspace { scratch, best, trial, probe, aims }: &'a mut Workspace<T>,
    ) -> Self {
        let (scratch, memo) = (&mut scratch[0], Memo { known: [(Motion::NONE, 0); 32], count: 0, held: None });
        let (aims, last_qp) = (Aims::new(picture, aims), row_qp);
        Self { picture, near, link, samples, units, groups, scratch, best, trial, probe, memo, aims, row_qp, last_qp }
    }

    #[inline(always)]
    fn source(&self, plane: usize, block: Block) -> Plane<'a, T> {
        self.samples.source[plane].part(
            block.x,
            (block.y - self.samples.top) >> plane,
            block.width,
            block.height >> plane,
        )
    }
}
