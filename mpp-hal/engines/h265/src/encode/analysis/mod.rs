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
mod report;
mod residual;
mod search;
mod traces;
mod tree;

use bytemuck::Zeroable;
use mpp_buffer::{MemoryError, Plane, PlaneMut};
use mpp_codec::h265::encode::EncodeJob;
use mpp_osal::HeapSlice;
use mpp_osal::scratch::zeroed;
use mpp_simd::CpuLevel;
use mpp_video::Sample;
use mpp_video::encode::{Adaptation, Source};
use mpp_video::look_ahead::Guide;

use self::aims::Aim;
pub use self::aims::{Aims, weight};
pub use self::handover::{Handover, Link};
pub use self::report::Report;
use super::effort::Effort;
use super::picture::{Reference, Stored};
use super::quantiser::Draft;
use super::rates::Rates;
use super::tools::{IntraScratch, SampleTools, TransformScratch, WordTools};
use super::unit::{Group, LARGEST_UNIT, Unit};
use super::zones::{Stretch, Zones};
use crate::geometry::Geometry;
use crate::kernels::Depth;
use crate::kernels::inter::InterScratch;
use crate::motion::{Motion, Mv};
use crate::prediction::frontier::{Block, Cell};
use crate::prediction::{Collocated, Lists, Neighbourhood, Spatial};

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
    pub zones: Zones,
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

impl<'a, T: Sample> Picture<'a, T> {
    /// The lists, with the collocated motion of a row of coding tree units.
    pub fn lists_in(&self, row: usize) -> Lists<'a> {
        let (mut lists, top) = (self.lists, self.geometry.ctb_row(row).start);
        lists.collocated =
            self.collocated.map(|stored| Collocated { motion: stored.motion(top), spans: &stored.spans });
        lists
    }

    /// The part of a block that lies in the picture, where its corner does.
    pub fn visible(&self, block: Block) -> Block {
        let Geometry { width, height, .. } = self.geometry;
        Block { width: block.width.min(width - block.x), height: block.height.min(height - block.y), ..block }
    }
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

/// The working memory of one stretch.
pub struct Workspace<T> {
    /// One.
    scratch: Vec<Scratch>,
    /// The best prediction so far, by size.
    best: [Tile<T>; 4],
    /// The one that is on trial.
    trial: Tile<T>,
    /// Luma whose SATD is being taken.
    probe: Tile<T>,
}

impl<T: Sample> Workspace<T> {
    pub fn new() -> Result<Self, MemoryError> {
        let tile = || HeapSlice::zeroed(LARGEST_UNIT.pow(2) / 2 * 3).map(Tile);
        Ok(Self { scratch: zeroed(1)?, best: [tile()?, tile()?, tile()?, tile()?], trial: tile()?, probe: tile()? })
    }
}

/// The samples of a stretch. Each has luma and then chroma.
pub struct StretchSamples<'a, T> {
    pub stretch: Stretch,
    /// That of the whole row.
    pub source: [Plane<'a, T>; 2],
    /// The reconstruction, before the filters.
    pub canvas: [PlaneMut<'a, T>; 2],
    /// The last row of the reconstruction above.
    pub above: [&'a mut [T]; 2],
}

impl<'a, T: Sample> StretchSamples<'a, T> {
    /// Where a block lies in the canvas's luma (0) or chroma (1).
    #[inline(always)]
    fn place(&self, plane: usize, block: Block) -> (usize, usize) {
        (block.x - self.stretch.left, (block.y - self.stretch.top) >> plane)
    }

    #[inline(always)]
    fn source(&self, plane: usize, block: Block) -> Plane<'a, T> {
        self.source[plane].part(block.x, self.place(plane, block).1, block.width, block.height >> plane)
    }

    #[inline(always)]
    fn canvas(&mut self, plane: usize, block: Block) -> PlaneMut<'_, T> {
        let (x, y) = self.place(plane, block);
        self.canvas[plane].reborrow().part(x, y, block.width, block.height >> plane)
    }

    /// The squared error of the canvas in at most a macroblock.
    #[inline(always)]
    fn error(&self, tools: &dyn SampleTools<T>, block: Block) -> u32 {
        let of = |plane: usize| {
            let (source, (x, y)) = (self.source(plane, block), self.place(plane, block));
            tools.squared_error(&source, &self.canvas[plane].as_plane().part(x, y, source.width(), source.height()))
        };
        of(0) + of(1)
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

/// Decides one stretch.
pub struct Analyser<'a, T> {
    pub picture: &'a Picture<'a, T>,
    pub near: Neighbourhood<'a>,
    pub link: Link<'a, T>,
    pub samples: StretchSamples<'a, T>,
    pub units: &'a mut Vec<Unit>,
    pub groups: &'a mut Vec<Group>,
    scratch: &'a mut Scratch,
    best: &'a mut [Tile<T>; 4],
    trial: &'a mut Tile<T>,
    probe: &'a mut Tile<T>,
    memo: Memo,
    aims: &'a Aims,
    /// That of the latest unit with levels.
    last_qp: u8,
}

impl<'a, T: Sample> Analyser<'a, T> {
    pub fn new(
        picture: &'a Picture<'a, T>,
        (near, link, aims): (Neighbourhood<'a>, Link<'a, T>, &'a Aims),
        samples: StretchSamples<'a, T>,
        (units, groups): (&'a mut Vec<Unit>, &'a mut Vec<Group>),
        Workspace { scratch, best, trial, probe }: &'a mut Workspace<T>,
    ) -> Self {
        let (scratch, memo) = (&mut scratch[0], Memo { known: [(Motion::NONE, 0); 32], count: 0, held: None });
        Self {
            picture,
            near,
            link,
            samples,
            units,
            groups,
            scratch,
            best,
            trial,
            probe,
            memo,
            aims,
            last_qp: aims.row_qp,
        }
    }

    #[inline(always)]
    fn source(&self, plane: usize, block: Block) -> Plane<'a, T> {
        self.samples.source(plane, block)
    }
}
