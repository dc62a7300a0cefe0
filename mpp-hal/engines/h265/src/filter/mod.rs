//! The loop filters, in place, band by band.
//!
//! The next band's deblocking still reads four rows of this one and changes three. So offsets are applied eight rows
//! behind, and rows are published a little behind that.

mod deblock;
mod marks;
pub mod plan;
mod sao;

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

/// Two columns of coding tree blocks with their offsets applied, on their way back to the picture.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct FilterScratch([[u16; sao::STRIDE * (BAND + SAO_LAG)]; 2]);

pub struct Filter<'a, T> {
    pps: &'a Pps,
    /// The controls of the picture's slice, if it has only one.
    only_slice: Option<Deblocking>,
    geometry: Geometry,
    /// The last row of each plane that has had its offsets, as it was before them.
    before_offsets: [Vec<T>; 3],
    /// Room for the next such row.
    last_row: Vec<T>,
    scratch: &'a mut FilterScratch,
}

/// Where a band lies in the rows that the filter holds.
#[derive(Clone, Copy)]
pub struct Place {
    pub band: usize,
    /// The luma rows above the band that are held too.
    pub above: usize,
    pub height: usize,
}

impl<'a, T: Sample> Filter<'a, T> {
    pub fn new(
        geometry: Geometry,
        pps: &'a Pps,
        only_slice: Option<Deblocking>,
        scratch: &'a mut FilterScratch,
    ) -> Result<Self, MemoryError> {
        let row = || filled(geometry.width, T::default());
        Ok(Self { pps, only_slice, geometry, before_offsets: several(row)?, last_row: row()?, scratch })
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
