//! The loop filters, band by band.
//!
//! The next band's deblocking still reads four rows of this one and changes three. So the decoder, which filters its
//! picture in place, applies offsets eight rows behind, and publishes rows a little behind that. The encoder filters a
//! copy of each band, which starts with the last [`CARRIED_ROWS`] of the one above. Its bands are its rows of coding
//! tree blocks, and so may be lower than [`BAND`].

mod deblock;
mod marks;
pub mod plan;
mod sao;

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use mpp_buffer::{MemoryError, PlaneMut};
use mpp_codec::h265::{Deblocking, Pps};
use mpp_osal::scratch::{filled, several};
use mpp_video::Sample;

use self::plan::FilterPlan;
pub use self::sao::DIRECTIONS;
use crate::geometry::{BAND, Geometry};
use crate::kernels::Kernels;

/// The luma rows at the foot of a band that get their offsets with the next.
const SAO_LAG: usize = 8;
/// Those that are published with the next: one more row of each plane, which the offsets below it look at.
pub const PUBLISHING_LAG: usize = SAO_LAG + 2;
/// The same two for copies, in which offsets cannot disturb the next band's deblocking.
const COPY_SAO_LAG: usize = 4;
pub const CARRIED_ROWS: usize = COPY_SAO_LAG + 2;

/// Two columns of coding tree blocks with their offsets applied, on their way back to the picture.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct FilterScratch([[u16; sao::STRIDE * (BAND + SAO_LAG)]; 2]);

pub struct Filter<'a, T> {
    pps: &'a Pps,
    /// The controls of the picture's slice, if it has only one.
    only_slice: Option<Deblocking>,
    geometry: Geometry,
    /// `None` if each band is a copy.
    saved: Option<SavedRows<T>>,
    scratch: &'a mut FilterScratch,
}

/// What filtering in place keeps from one band to the next.
struct SavedRows<T> {
    /// The last row of each plane that has had its offsets, as it was before them.
    before_offsets: [Vec<T>; 3],
    /// Room for the next such row.
    last_row: Vec<T>,
}

/// Where a band lies in the rows that the filter holds.
#[derive(Clone, Copy)]
pub struct Place {
    /// The picture's luma row at which it starts.
    pub top: usize,
    /// The luma rows above the band that are held too.
    pub above: usize,
    pub height: usize,
}

impl Place {
    /// Those of the luma rows that get their offsets with this band, if the last `lag` must wait for the next.
    #[inline(always)]
    fn offset_rows(self, geometry: &Geometry, lag: usize) -> Range<usize> {
        let is_last = self.top + self.height == geometry.height;
        self.above.saturating_sub(lag)..self.above + self.height - if is_last { 0 } else { lag }
    }

    /// The luma rows of a copy that are finished once it has had its offsets.
    pub fn finished_rows(self, geometry: &Geometry) -> Range<usize> {
        self.offset_rows(geometry, COPY_SAO_LAG)
    }
}

impl<'a, T: Sample> Filter<'a, T> {
    /// One that takes all the bands of a picture, in place and in order.
    pub fn new(
        geometry: Geometry,
        pps: &'a Pps,
        only_slice: Option<Deblocking>,
        scratch: &'a mut FilterScratch,
    ) -> Result<Self, MemoryError> {
        let row = || filled(geometry.width, T::default());
        let saved = Some(SavedRows { before_offsets: several(row)?, last_row: row()? });
        Ok(Self { pps, only_slice, geometry, saved, scratch })
    }

    /// One that takes a copy of any band.
    pub fn for_copy(
        geometry: Geometry,
        pps: &'a Pps,
        only_slice: Option<Deblocking>,
        scratch: &'a mut FilterScratch,
    ) -> Self {
        Self { pps, only_slice, geometry, saved: None, scratch }
    }

    /// Applies the offsets of a band that has been deblocked. `planes` end at its foot.
    pub fn offset<K: Kernels>(
        &mut self,
        kernels: K,
        place: Place,
        plan: &FilterPlan,
        planes: &mut [PlaneMut<'_, T>; 3],
    ) {
        for (index, plane) in planes.iter_mut().enumerate().take(self.geometry.planes()) {
            self.offset_plane(kernels, place, plan, index, plane);
        }
    }
}
