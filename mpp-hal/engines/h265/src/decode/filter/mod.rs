//! The third stage: the loop filters, in place, and the publishing of finished rows.
//!
//! The next band's deblocking still reads four rows of this one and changes three. So offsets are applied eight rows
//! behind, and rows are published a little behind that.

mod deblock;
mod sao;

use bytemuck::{Pod, Zeroable};
use mpp_buffer::{Band, MemoryError};
use mpp_codec::h265::DecodeJob;
use mpp_osal::scratch::{filled, several};
use mpp_video::Sample;

use super::geometry::{BAND, Geometry};
use super::plan::Plan;
use crate::kernels::Kernels;

/// The luma rows at the foot of a band that get their offsets with the next.
const SAO_LAG: usize = 8;
/// Those that are published with the next: one more row of each plane, which the offsets below it look at.
const PUBLISHING_LAG: usize = SAO_LAG + 2;

/// Two columns of coding tree blocks with their offsets applied, on their way back to the picture.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct FilterScratch([[u16; sao::STRIDE * (BAND + SAO_LAG)]; 2]);

pub struct Filter<'a, T> {
    job: &'a DecodeJob,
    geometry: Geometry,
    /// The last row of each plane that has had its offsets, as it was before them.
    before_offsets: [Vec<T>; 3],
    /// Room for the next such row.
    last_row: Vec<T>,
    scratch: &'a mut FilterScratch,
}

/// Where a band lies in the rows that the filter holds.
#[derive(Clone, Copy)]
struct Place {
    band: usize,
    /// The luma rows above the band that are held too.
    above: usize,
    height: usize,
}

impl<'a, T: Sample> Filter<'a, T> {
    pub fn new(job: &'a DecodeJob, scratch: &'a mut FilterScratch) -> Result<Self, MemoryError> {
        let geometry = Geometry::of(&job.sps);
        let row = || filled(geometry.width, T::default());
        Ok(Self { job, geometry, before_offsets: several(row)?, last_row: row()?, scratch })
    }

    /// `rows` are all that are unpublished, down to the foot of the band.
    pub fn filter_band<K: Kernels>(&mut self, kernels: K, band: usize, plan: &Plan, rows: &mut Band<'_>) {
        let place = Place { band, above: band * BAND - rows.rows().start, height: self.geometry.band_height(band) };
        let mut planes = rows.planes();
        self.deblock(kernels, place, plan, &mut planes);
        if self.job.sps.sample_adaptive_offset_enabled_flag {
            for (index, plane) in planes.iter_mut().enumerate().take(self.geometry.planes()) {
                self.offset_plane(kernels, place, plan, index, plane);
            }
        }
        if band + 1 < self.geometry.bands() {
            rows.publish((band + 1) * BAND - PUBLISHING_LAG);
        }
    }
}
