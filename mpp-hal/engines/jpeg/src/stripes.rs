//! Where each block of a stripe lies among its pairs, and the order in which a scan visits them: T.81 A.2.
//!
//! A stripe is some MCUs of one row. A surface is a plane of samples as the kernels see it, in tiles of 16 by 8 bytes.

use std::ops::Range;

use mpp_codec::jpeg::FrameHeader;
use mpp_osal::MemoryError;
use mpp_osal::scratch::reserve;

use crate::kernels::{Pair, Weave};

/// MCUs in a stripe, where the scans allow a choice. Even, so that no pair is cut.
const NARROW_SPAN: usize = 16;

/// One component, or Cb and Cr together.
#[derive(Clone, Debug)]
pub struct Surface {
    /// The components of the two blocks of each pair.
    pub components: [usize; 2],
    pub weave: Weave,
    /// Rows of tiles in a row of MCUs.
    pub rows: usize,
    /// Blocks of the surface across an MCU.
    blocks_across: usize,
    first_pair: usize,
    pairs_across: usize,
}

impl Surface {
    /// The tiles across that a stripe touches.
    pub fn tiles(&self, stripe: &Stripe) -> Range<usize> {
        stripe.columns.start * self.blocks_across / 2..(stripe.columns.end * self.blocks_across).div_ceil(2)
    }

    /// The first `count` pairs of a row of tiles.
    pub fn pairs(&self, row: usize, count: usize) -> Range<usize> {
        let first = self.first_pair + row * self.pairs_across;
        first..first + count
    }
}

#[derive(Clone, Debug)]
pub struct Stripe {
    /// The row of MCUs.
    pub row: usize,
    pub columns: Range<usize>,
}

/// A block's place in a stripe.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    /// Of its first coefficient, among those of all pairs.
    offset: u32,
    /// Among its component's blocks in the stripe.
    pub column: u16,
    pub row: u8,
    pub component: u8,
}

impl Slot {
    #[inline(always)]
    pub fn offset(self) -> usize {
        self.offset as usize
    }

    /// Twice its pair's number, and 1 for the second block.
    #[inline(always)]
    pub fn block(self) -> usize {
        self.offset() / Pair::LEN * 2 + self.offset() / Pair::SECOND % 2
    }
}

/// How a picture is cut into stripes.
#[derive(Debug)]
pub struct Stripes<'a> {
    pub frame: &'a FrameHeader,
    pub surfaces: Vec<Surface>,
    span: usize,
    mcus_across: usize,
}

impl<'a> Stripes<'a> {
    /// With `weaves_chroma`, Cb and Cr share a surface. Stripes are `narrow` only if one scan holds all components.
    pub fn new(frame: &'a FrameHeader, weaves_chroma: bool, narrow: bool) -> Self {
        let mcus_across = frame.mcus().0;
        let (span, mut pairs) = (if narrow { mcus_across.min(NARROW_SPAN) } else { mcus_across }, 0);
        let surface = |index: usize| {
            let own = frame.components[index];
            let (components, weave, blocks_across) = match weaves_chroma && index == 1 {
                true => ([1, 2], Weave::Alternating, 2 * own.across),
                false => ([index; 2], Weave::SideBySide, own.across),
            };
            let (first_pair, pairs_across) = (pairs, (span * blocks_across).div_ceil(2));
            pairs += pairs_across * own.down;
            Surface { components, weave, rows: own.down, blocks_across, first_pair, pairs_across }
        };
        let surfaces = (0..if weaves_chroma { 2 } else { frame.components.len() }).map(surface).collect();
        Self { frame, surfaces, span, mcus_across }
    }

    /// The pairs of a stripe.
    pub fn pairs(&self) -> usize {
        self.surfaces.iter().map(|surface| surface.pairs_across * surface.rows).sum()
    }

    /// The stripes of a row of MCUs, from left to right.
    pub fn of_row(&self, row: usize) -> impl DoubleEndedIterator<Item = Stripe> {
        let Self { span, mcus_across, .. } = *self;
        (0..mcus_across).step_by(span).map(move |first| Stripe { row, columns: first..mcus_across.min(first + span) })
    }

    fn slot(&self, component: usize, column: usize, row: usize) -> Slot {
        let surface = &self.surfaces[component.min(self.surfaces.len() - 1)];
        let (pair, side) = match surface.weave {
            Weave::SideBySide => (column / 2, column % 2),
            Weave::Alternating => (column, component - 1),
        };
        let offset = (surface.pairs(row, 0).start + pair) * Pair::LEN + side * Pair::SECOND;
        Slot { offset: offset as u32, column: column as u16, row: row as u8, component: component as u8 }
    }

    /// The order of the scan of these components.
    pub fn order(&self, components: &[usize]) -> Result<ScanOrder, MemoryError> {
        let blocks = components.iter().map(|&index| self.frame.components[index]).map(|own| own.across * own.down);
        let mut slots = Vec::new();
        reserve(&mut slots, self.span * blocks.sum::<usize>())?;
        if let &[lone] = components {
            let ((across, down), rows) = (self.frame.blocks(lone), self.frame.components[lone].down);
            let columns = across.min(self.span * self.frame.components[lone].across);
            slots.extend((0..rows * columns).map(|at| self.slot(lone, at % columns, at / columns)));
            return Ok(ScanOrder { slots, unit_blocks: 1, row_units: across * rows, units: across * down });
        }
        for (mcu, &index) in (0..self.span).flat_map(|mcu| components.iter().map(move |index| (mcu, index))) {
            let own = self.frame.components[index];
            let slot = |at: usize| self.slot(index, mcu * own.across + at % own.across, at / own.across);
            slots.extend((0..own.across * own.down).map(slot));
        }
        let (across, down) = self.frame.mcus();
        Ok(ScanOrder { unit_blocks: slots.len() / self.span, slots, row_units: across, units: across * down })
    }

    /// The units of a scan that lie in a stripe.
    pub fn units(&self, order: &ScanOrder, stripe: &Stripe) -> Range<usize> {
        let first = stripe.row * order.row_units;
        let end = if stripe.columns.end == self.mcus_across { order.row_units } else { stripe.columns.end };
        first + stripe.columns.start..order.units.min(first + end)
    }
}

/// A scan's way through a stripe. Its unit is its MCU, which in a scan of one component is a single block.
#[derive(Debug)]
pub struct ScanOrder {
    slots: Vec<Slot>,
    unit_blocks: usize,
    /// In a row of the picture's MCUs.
    pub row_units: usize,
    /// In the whole scan.
    pub units: usize,
}

impl ScanOrder {
    /// The blocks of some units of the stripe whose first unit is `first`.
    pub fn slots(&self, first: usize, units: Range<usize>) -> &[Slot] {
        &self.slots[(units.start - first) * self.unit_blocks..(units.end - first) * self.unit_blocks]
    }
}
