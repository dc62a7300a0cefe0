//! Takes a band of rows through the transform, and hands its blocks to each scan in order.

use std::ops::Range;

use mpp_buffer::Plane;
use mpp_codec::jpeg::encode::EncodeJob;
use mpp_osal::scratch::zeroed;
use mpp_osal::{Helpers, MemoryError};
use mpp_simd::{CpuLevel, dispatch};

use super::symbols::{Levels, Sink};
use crate::kernels::{Divisors, Kernels, Pair, Weave};
use crate::stripes::{ScanOrder, Slot, Stripe, Stripes, Surface};

/// What the bands of a picture share.
pub struct Picture<'a> {
    level: CpuLevel,
    planes: [Plane<'a>; 3],
    stripes: Stripes<'a>,
    /// Of each surface.
    divisors: Vec<Divisors>,
    /// Of each scan.
    orders: Vec<ScanOrder>,
    /// Each component's blocks that hold samples, across and down.
    blocks: Vec<(usize, usize)>,
    restart_interval: usize,
}

fn stripes(job: &EncodeJob, weaves_chroma: bool) -> Stripes<'_> {
    Stripes::new(&job.frame, weaves_chroma, job.scans().count() == 1)
}

/// About the bytes that a thread needs: a stripe's levels, and room for its worst bits.
pub fn working_memory(job: &EncodeJob) -> usize {
    4 * stripes(job, false).pairs() * size_of::<Pair>()
}

impl<'a> Picture<'a> {
    pub fn new(level: CpuLevel, job: &'a EncodeJob, planes: [Plane<'a>; 3]) -> Result<Self, MemoryError> {
        let stripes = stripes(job, planes[1].height() > 0 && planes[2].height() == 0);
        let divisors = |surface: &Surface| Divisors::new(surface.components.map(|index| job.steps(index)));
        Ok(Self {
            level,
            planes,
            divisors: stripes.surfaces.iter().map(divisors).collect(),
            orders: job.scans().map(|components| stripes.order(components)).collect::<Result<_, _>>()?,
            blocks: (0..job.frame.components.len()).map(|index| job.frame.blocks(index)).collect(),
            restart_interval: job.restart_interval.into(),
            stripes,
        })
    }

    /// Gives some rows of MCUs to each scan's sink.
    pub fn code_band(
        &self,
        rows: Range<usize>,
        sinks: &mut [impl Sink; 3],
        helpers: &dyn Helpers,
    ) -> Result<(), MemoryError> {
        let pairs = self.stripes.pairs();
        let mut levels = Levels { pairs: zeroed(pairs + 2)?, masks: zeroed(2 * pairs)? };
        let mut predictors = [0; 4];
        if let Some(stripe) = rows.start.checked_sub(1).and_then(|above| self.stripes.of_row(above).next_back()) {
            self.transform(&stripe, &mut levels);
            for &slot in self.orders.iter().flat_map(|order| self.slots(order, &stripe)) {
                predictors[usize::from(slot.component)] = levels.block(slot)[0];
            }
        }
        for stripe in rows.take_while(|_| !helpers.cancelled()).flat_map(|row| self.stripes.of_row(row)) {
            self.transform(&stripe, &mut levels);
            for (order, sink) in self.orders.iter().zip(&mut *sinks) {
                let mut units = self.stripes.units(order, &stripe);
                let (first, interval) = (units.start, self.restart_interval);
                while !units.is_empty() {
                    let end = if interval == 0 {
                        units.end
                    } else {
                        units.end.min((units.start + 1).next_multiple_of(interval))
                    };
                    let slots = order.slots(first, units.start..end);
                    if units.start > 0 && units.start.is_multiple_of(interval) {
                        sink.restart()?;
                        slots.iter().for_each(|slot| predictors[usize::from(slot.component)] = 0);
                    }
                    sink.take(self.level, slots, &levels, &mut predictors)?;
                    units.start = end;
                }
            }
        }
        Ok(())
    }

    fn slots<'b>(&self, order: &'b ScanOrder, stripe: &Stripe) -> &'b [Slot] {
        let units = self.stripes.units(order, stripe);
        order.slots(units.start, units)
    }

    fn transform(&self, stripe: &Stripe, levels: &mut Levels) {
        let mut has_edge = false;
        for ((surface, divisors), &plane) in self.stripes.surfaces.iter().zip(&self.divisors).zip(&self.planes) {
            let tiles = surface.tiles(stripe);
            for row in 0..surface.rows {
                let (top, own) = (8 * (stripe.row * surface.rows + row), surface.pairs(row, tiles.len()));
                let whole = if top + 8 <= plane.height() {
                    (plane.width() / 16).clamp(tiles.start, tiles.end)
                } else {
                    tiles.start
                };
                let mut forward = |samples: Plane<'_>, first_tile: usize| {
                    let own = own.start + first_tile - tiles.start..;
                    let pairs = &mut levels.pairs[own.clone()][..samples.width() / 16];
                    let masks = &mut levels.masks.as_chunks_mut().0[own];
                    dispatch!(self.level, target => target.forward(samples, surface.weave, divisors, pairs, masks));
                };
                if whole > tiles.start {
                    forward(plane.part(16 * tiles.start, top, 16 * (whole - tiles.start), 8), tiles.start);
                }
                for tile in (whole..tiles.end).filter(|_| top < plane.height()) {
                    forward(
                        Plane::new(edge_tile(plane, surface.weave, 16 * tile, top).as_flattened(), 16, 16, 8),
                        tile,
                    );
                }
                has_edge |= whole < tiles.end;
            }
        }
        if has_edge {
            self.flatten_fillers(stripe, levels);
        }
    }

    /// Makes each block that only fills its MCU as cheap as can be: the last one's DC coefficient, and no other.
    fn flatten_fillers(&self, stripe: &Stripe, levels: &mut Levels) {
        let mut last = 0;
        for &slot in self.orders.iter().flat_map(|order| self.slots(order, stripe)) {
            let index = usize::from(slot.component);
            let (own, (across, down)) = (self.stripes.frame.components[index], self.blocks[index]);
            let column = stripe.columns.start * own.across + usize::from(slot.column);
            if column >= across || stripe.row * own.down + usize::from(slot.row) >= down {
                levels.flatten(slot, last);
            }
            last = levels.block(slot)[0];
        }
    }
}

/// The tile at `(left, top)`, with the picture's last column and row repeated: T.81 A.2.4.
fn edge_tile(plane: Plane<'_>, weave: Weave, left: usize, top: usize) -> [[u8; 16]; 8] {
    let period = if weave == Weave::Alternating { 2 } else { 1 };
    std::array::from_fn(|y| {
        let row = plane.row((top + y).min(plane.height() - 1));
        match row.get(left..).and_then(<[u8]>::first_chunk) {
            Some(&inside) => inside,
            None => std::array::from_fn(|x| row[(left + x).min(row.len() - period + x % period)]),
        }
    })
}
