//! What has been decided about the coding units of a row: all that their syntax, their reconstruction and the filters
//! need.

use mpp_buffer::MemoryError;
use mpp_osal::scratch::reserve;

use crate::filter::plan::{Area, Sao};
use crate::kernels::intra::DC;
use crate::motion::{Motion, Mv};
use crate::prediction::frontier::{Block, Cell, Frontier};
use crate::prediction::{Around, Neighbourhood, Partition};
use crate::residual::{SINE, TRANSFORM_SKIP};
use crate::tables::scan::Scan;

/// The side of the largest coding unit that a stream can have.
pub const LARGEST_UNIT: usize = 64;
/// `Log2MinCuQpDeltaSize`: a QP for each macroblock.
pub const LOG2_QP_GROUP: u32 = 4;

/// `intra_chroma_pred_mode` for luma's own mode.
pub const DERIVED_CHROMA: u8 = 4;

/// A sub-block of 4x4 levels, of which some are not zero. Those of a transform block are kept in coding order.
#[derive(Clone, Copy, Debug, Default)]
pub struct Group {
    /// By their index in the scan.
    pub levels: [i16; 16],
    /// A bit for each that is not zero.
    pub significant: u16,
    /// Its own index in the scan.
    pub index: u8,
}

impl Group {
    /// Whether sign data hiding leaves out its first sign: 7.3.8.11.
    #[inline(always)]
    pub fn can_hide_sign(&self) -> bool {
        self.significant.ilog2() - self.significant.trailing_zeros() > 3
    }
}

/// A prediction unit.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub motion: Motion,
    /// `merge_idx`, or else the other fields say how the motion is coded.
    pub merge: Option<u8>,
    pub differences: [Mv; 2],
    /// `mvp_l0_flag` and `mvp_l1_flag`.
    pub predictors: [bool; 2],
}

impl Part {
    pub const NONE: Self =
        Self { motion: Motion::NONE, merge: None, differences: [Mv::new(0, 0); 2], predictors: [false; 2] };
}

/// A transform tree, which is one block or four.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tree {
    pub is_split: bool,
    /// The [`Group`]s of Y, Cb and Cr in each quadrant. Four blocks of 4x4 have their chroma with the last.
    pub groups: [[u8; 3]; 4],
    /// A bit for each quadrant whose luma skips its transform.
    pub untransformed: u8,
}

impl Tree {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.groups == [[0; 3]; 4]
    }

    pub fn has(&self, component: usize) -> bool {
        self.groups.iter().any(|groups| groups[component] > 0)
    }

    pub fn group_count(&self) -> usize {
        self.groups.as_flattened().iter().map(|&count| usize::from(count)).sum()
    }

    pub fn quadrants(&self) -> usize {
        if self.is_split { 4 } else { 1 }
    }
}

/// One component of a transform unit.
#[derive(Clone, Copy, Debug)]
pub struct TransformBlock {
    /// From the unit's corner, in the samples of its plane.
    pub x: usize,
    pub y: usize,
    pub log2_size: u32,
    pub component: usize,
    pub scan: Scan,
    /// The flags of [`crate::residual`].
    pub tools: u8,
}

#[derive(Clone, Copy, Debug)]
pub struct Unit {
    pub x: u16,
    pub y: u16,
    pub log2_size: u8,
    /// See [`Neighbourhood::units_beside`].
    pub sizes_beside: [u8; 2],
    pub skipped_beside: u8,
    pub is_intra: bool,
    /// It was skipped at a glance, since it looked as it did in the reference.
    pub is_unchanged: bool,
    pub partition: Partition,
    pub parts: [Part; 2],
    /// The intra mode of each part.
    pub modes: [u8; 4],
    /// For each, `mpm_idx`, or 3 more than `rem_intra_luma_pred_mode`.
    pub mode_codes: [u8; 4],
    /// `intra_chroma_pred_mode`, and the mode that it stands for.
    pub chroma_code: u8,
    pub chroma_mode: u8,
    /// That of its levels. With none, a decoder derives another.
    pub qp: u8,
    pub tree: Tree,
}

/// See [`Unit::mode_codes`].
#[inline(always)]
pub fn mode_code(mode: u8, likely: [u8; 3]) -> u8 {
    let skipped = || likely.iter().filter(|&&other| other < mode).count() as u8;
    likely.iter().position(|&other| other == mode).map_or_else(|| 3 + mode - skipped(), |index| index as u8)
}

impl Unit {
    /// One with no prediction yet.
    #[inline(always)]
    pub fn new(block: Block, near: &Neighbourhood<'_>, qp: u8) -> Self {
        let mut unit = Self {
            x: block.x as u16,
            y: block.y as u16,
            log2_size: block.width.ilog2() as u8,
            sizes_beside: [0; 2],
            skipped_beside: 0,
            is_intra: false,
            is_unchanged: false,
            partition: Partition::Whole,
            parts: [Part::NONE; 2],
            modes: [DC; 4],
            mode_codes: [0; 4],
            chroma_code: DERIVED_CHROMA,
            chroma_mode: DC,
            qp,
            tree: Tree::default(),
        };
        unit.look_beside(near);
        unit
    }

    /// Notes what selects the contexts of its first flags.
    #[inline(always)]
    pub fn look_beside(&mut self, near: &Neighbourhood<'_>) {
        let (sizes, skipped) = near.units_beside(self.x.into(), self.y.into());
        (self.sizes_beside, self.skipped_beside) = (sizes.map(|size| size as u8), skipped);
    }

    /// What later units see of a part, which covers `block`.
    #[inline(always)]
    pub fn cell(&self, part: usize, block: Block) -> Cell {
        Cell::new(block, self.parts[part % 2].motion, self.modes[part], self.log2_size.into(), self.is_skipped())
    }

    #[inline(always)]
    pub fn record(&self, frontier: &mut Frontier) {
        self.blocks().enumerate().for_each(|(part, block)| frontier.record(block, self.cell(part, block)));
    }

    #[inline(always)]
    pub fn block(&self) -> Block {
        Block::square(self.x.into(), self.y.into(), 1 << self.log2_size)
    }

    /// Its prediction blocks.
    #[inline(always)]
    pub fn blocks(&self) -> impl Iterator<Item = Block> + use<> {
        let (partition, block) = (self.partition, self.block());
        (0..4).map_while(move |index| partition.part(block, index))
    }

    #[inline(always)]
    pub fn is_merged_whole(&self) -> bool {
        self.partition == Partition::Whole && self.parts[0].merge.is_some()
    }

    #[inline(always)]
    pub fn is_skipped(&self) -> bool {
        self.is_merged_whole() && self.tree.is_empty()
    }

    /// Whether a quadrant has chroma blocks.
    #[inline(always)]
    pub fn has_chroma_in(&self, quadrant: usize) -> bool {
        self.log2_size > 3 || !self.tree.is_split || quadrant == 3
    }

    #[inline(always)]
    pub fn transform_block(&self, quadrant: usize, component: usize) -> TransformBlock {
        let is_cut = self.tree.is_split && (component == 0 || self.log2_size > 3);
        let (log2_luma, place) = (u32::from(self.log2_size) - u32::from(is_cut), if is_cut { quadrant } else { 0 });
        let (x, y, shift) = ((place % 2) << log2_luma, (place / 2) << log2_luma, u32::from(component > 0));
        let mode = if component == 0 { self.modes[quadrant % 4] } else { self.chroma_mode };
        let scan = if log2_luma <= 3 { Scan::of_small_block(mode) } else { Scan::Diagonal };
        let tools = match (component, log2_luma) {
            (0, 2) if self.tree.untransformed >> quadrant & 1 != 0 => TRANSFORM_SKIP,
            (0, 2) if self.is_intra => SINE,
            _ => 0,
        };
        TransformBlock { x, y: y >> shift, log2_size: log2_luma - shift, component, scan, tools }
    }
}

/// A coding tree unit. Its [`Unit`]s follow those of the one before in their row.
#[derive(Clone, Copy, Debug)]
pub struct Ctu {
    pub units: usize,
    /// The address of its slice's first.
    pub slice: usize,
    /// Luma's, and chroma's.
    pub sao: [Sao; 2],
    /// `sao_merge_left_flag` and `sao_merge_up_flag`.
    pub sao_merges: [bool; 2],
}

impl Around {
    /// That of the coding tree unit at `address`, in the slice that starts at `slice`.
    pub(super) fn of(address: usize, slice: usize, columns: usize) -> Self {
        let (column, reaches) = (address % columns, |back: usize| address >= slice + back);
        Self {
            left: column > 0 && reaches(1),
            above: reaches(columns),
            above_left: column > 0 && reaches(columns + 1),
            above_right: column + 1 < columns && address >= columns && reaches(columns - 1),
        }
    }
}

/// What has been decided about a row.
#[derive(Debug, Default)]
pub struct Decisions {
    pub ctus: Vec<Ctu>,
    pub units: Vec<Unit>,
    pub groups: Vec<Group>,
    /// The QP that the job gave the row.
    pub qp: u8,
}

impl Decisions {
    /// Empties the lists, for a row of this many `ctus`.
    pub fn begin(&mut self, qp: u8, ctus: usize) -> Result<(), MemoryError> {
        self.ctus.clear();
        self.units.clear();
        self.groups.clear();
        self.qp = qp;
        reserve(&mut self.ctus, ctus)
    }
}

/// Follows the QPs of units as a decoder derives them: 8.6.1.
#[derive(Clone, Copy, Debug, Default)]
pub struct QpTrack {
    /// `QpY` of the latest unit.
    pub last: i32,
    wants_delta: bool,
}

impl QpTrack {
    /// Takes the next unit, and gives what it must add to the predicted QP, if it codes that.
    #[inline(always)]
    pub fn follow(&mut self, area: &mut Area, unit: &Unit, log2_ctb: u32) -> Option<i32> {
        let (x, y) = (usize::from(unit.x), usize::from(unit.y) % (1 << log2_ctb));
        if (x | y) & ((1 << LOG2_QP_GROUP) - 1) == 0 {
            *self = Self { last: area.predict_qp(x, y, log2_ctb, self.last), wants_delta: true };
        }
        let is_coded = !unit.tree.is_empty() && std::mem::take(&mut self.wants_delta);
        let delta = is_coded.then(|| i32::from(unit.qp) - std::mem::replace(&mut self.last, unit.qp.into()));
        area.record_qp(x, y, unit.log2_size.into(), self.last, false);
        delta
    }
}
