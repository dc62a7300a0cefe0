//! What a block takes from those around it: available neighbours, likely intra modes, merge candidates and vector
//! predictors. The decoder and the encoder must derive these alike.

pub mod frontier;
mod intra;
mod merge;
pub mod samples;
mod vectors;

use self::frontier::{Block, Cell, Frontier};
pub use self::intra::{Neighbours, Reach, chroma_mode};
use crate::geometry::{BAND, Geometry};
use crate::motion::{Entry, Motion, Spans};

/// Which coding tree blocks around the current one are in its slice and its tile: 6.4.1.
#[derive(Clone, Copy, Default)]
pub struct Around {
    pub left: bool,
    pub above: bool,
    pub above_left: bool,
    pub above_right: bool,
}

/// `PartMode`. Where a unit is cut in two, the first part takes so many quarters of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Partition {
    #[default]
    Whole,
    Stacked(u8),
    SideBySide(u8),
    Quartered,
}

impl Partition {
    /// The prediction blocks of `unit`, while there are any.
    #[inline(always)]
    pub fn part(self, unit: Block, index: usize) -> Option<Block> {
        let (size, half) = (unit.width, unit.width / 2);
        let cut = |quarters: u8| {
            let first = size / 4 * usize::from(quarters);
            if index == 0 { (0, first) } else { (first, size - first) }
        };
        match (self, index) {
            (Self::Whole, 0) => Some(unit),
            (Self::Stacked(at), 0 | 1) => Some(Block { y: unit.y + cut(at).0, height: cut(at).1, ..unit }),
            (Self::SideBySide(at), 0 | 1) => Some(Block { x: unit.x + cut(at).0, width: cut(at).1, ..unit }),
            (Self::Quartered, 0..4) => Some(Block::square(unit.x + index % 2 * half, unit.y + index / 2 * half, half)),
            _ => None,
        }
    }
}

/// The motion of the five places around a block that it can be predicted from (Figure 8-3), or none.
#[derive(Clone, Copy)]
pub struct Spatial {
    pub below_left: Motion,
    pub left: Motion,
    pub above_right: Motion,
    pub above: Motion,
    pub corner: Motion,
}

/// The collocated picture's motion in the current band.
#[derive(Clone, Copy)]
pub struct Collocated<'a> {
    /// Empty if there is none to predict from.
    pub motion: &'a [Motion],
    pub spans: &'a Spans,
}

/// Notes the motion at each corner of the 16x16 grid that the block covers, as [`Collocated`] has it.
#[inline(always)]
pub fn keep_motion(band: &mut [Motion], block: Block, motion: Motion) {
    if band.is_empty() {
        return;
    }
    let (columns, top) = (block.x.div_ceil(16)..(block.x + block.width).div_ceil(16), block.y % BAND);
    let rows = top.div_ceil(16)..(top + block.height).div_ceil(16);
    for column in columns {
        for row in rows.clone() {
            band[column * (BAND / 16) + row] = motion;
        }
    }
}

/// A slice's reference lists.
#[derive(Clone, Copy)]
pub struct Lists<'a> {
    /// By list and reference index.
    pub entries: [[Entry; 16]; 2],
    pub lengths: [usize; 2],
    pub spans: Spans,
    /// No reference follows the current picture in output order.
    only_looks_back: bool,
    collocated_from_l0: bool,
    /// For the current band.
    pub collocated: Option<Collocated<'a>>,
}

impl Lists<'_> {
    /// `slots` index `spans`.
    pub fn new(slots: [&[u8]; 2], spans: Spans, collocated_from_l0: bool) -> Self {
        let mut entries = [[Entry::UNUSED; 16]; 2];
        for (entries, list) in entries.iter_mut().zip(slots) {
            list.iter().enumerate().for_each(|(index, &slot)| entries[index] = Entry::new(slot, index));
        }
        let only_looks_back = slots.into_iter().flatten().all(|&slot| spans[usize::from(slot)].distance >= 0);
        Self { entries, lengths: slots.map(<[u8]>::len), spans, only_looks_back, collocated_from_l0, collocated: None }
    }
}

/// All that predictions are derived from.
pub struct Neighbourhood<'a> {
    geometry: Geometry,
    pub frontier: Frontier,
    pub around: Around,
    pub lists: Lists<'a>,
}

impl<'a> Neighbourhood<'a> {
    pub fn new(geometry: Geometry, frontier: Frontier, lists: Lists<'a>) -> Self {
        Self { geometry, frontier, around: Around::default(), lists }
    }

    /// For the contexts of a coding unit at `(x, y)` (9.3.4.2.2): log2 of the sizes of the units to its left and above,
    /// which is over any size where there is none, and how many of the two are skipped.
    #[inline(always)]
    pub fn units_beside(&self, x: usize, y: usize) -> ([u32; 2], u8) {
        let ([left, above], ctb_mask) = (self.frontier.beside(x, y), (1 << self.geometry.log2_ctb) - 1);
        let (has_left, has_above) = ((x & ctb_mask != 0) | self.around.left, (y & ctb_mask != 0) | self.around.above);
        let sizes = [left.log2_unit() | u32::from(!has_left) << 3, above.log2_unit() | u32::from(!has_above) << 3];
        (sizes, u8::from(has_left & left.is_skipped()) + u8::from(has_above & above.is_skipped()))
    }

    /// 6.4.2. A cell tells by where its block ends whether the place that is meant has been parsed.
    #[inline(always)]
    pub fn spatial(&self, Block { x, y, width, height }: Block) -> Spatial {
        let (ctb, around, corner) = (1 << self.geometry.log2_ctb, self.around, self.frontier.diagonal(x, y));
        let (across, down) = (x & (ctb - 1), y & (ctb - 1));
        let (has_left, has_above) = ((across > 0) | around.left, (down > 0) | around.above);
        let has_corner = if across | down == 0 { around.above_left } else { has_left & has_above };
        let has_above_right = if (down == 0) & (across + width == ctb) { around.above_right } else { has_above };
        let (below_left, above_right) =
            (self.frontier.at(corner - 1 - height / 4), self.frontier.at(corner + 1 + width / 4));
        let only_if = |holds: bool, cell: &Cell| Motion {
            entries: cell.motion().entries | u16::from(holds).wrapping_sub(1),
            ..cell.motion()
        };
        Spatial {
            below_left: only_if(has_left & (below_left.bottom() > y + height) & (below_left.right() >= x), below_left),
            left: only_if(has_left, self.frontier.at(corner - height / 4)),
            above_right: only_if(
                has_above_right & (above_right.right() > x + width) & (above_right.bottom() >= y),
                above_right,
            ),
            above: only_if(has_above, self.frontier.at(corner + width / 4)),
            corner: only_if(has_corner, self.frontier.at(corner)),
        }
    }
}
