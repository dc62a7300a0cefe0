//! The second stage: from a band's plan to its samples before the loop filters.

mod inter;
mod transform_block;

use bytemuck::{Pod, Zeroable};
use mpp_buffer::{Damage, MemoryError, Plane, PlaneMut};
use mpp_osal::scratch::{filled, several};
use mpp_video::Sample;
use mpp_video::references::{Origin, ReferenceRows};

use super::plan::Plan;
use super::work::{Stored, Work};
use crate::geometry::Geometry;
use crate::kernels::inter::InterScratch;
use crate::kernels::intra::Sides;
use crate::kernels::{Kernels, Values};

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct ConstructScratch {
    inter: InterScratch,
    /// The samples around a block that reaches outside each of its references.
    padded: [[u16; inter::PADDED_STRIDE * 72]; 2],
    /// All zero between blocks.
    coefficients: Values,
    /// Of luma, and of the two components of chroma.
    residuals: [Values; 3],
    prediction: Values,
    /// What a transform or a prediction holds between its two passes.
    between: Values,
    /// An intra block's neighbours as they are, and smoothed.
    sides: [Sides; 2],
}

pub struct Constructor<'a, T> {
    work: &'a Work,
    geometry: Geometry,
    /// By slot, and then the picture that lost blocks are filled from.
    pub references: Vec<ReferenceRows<'a, T>>,
    /// The last row of each plane of the band above, which the filters may since have changed in the picture.
    above: [Vec<T>; 3],
    scratch: &'a mut ConstructScratch,
}

impl<'a, T: Sample> Constructor<'a, T> {
    /// `grey`, of luma and of chroma, stands in where there is no picture.
    pub fn new(work: &'a Work, grey: &'a [[T; 2]; 2], scratch: &'a mut ConstructScratch) -> Result<Self, MemoryError> {
        let geometry = Geometry::of(&work.job.sps);
        let rows = |stored: Option<&'a Stored>, missing: bool| match stored {
            Some(Stored { picture, .. }) => {
                ReferenceRows::new(Origin::Stored { picture, first_plane: 0, bottom_field: None }, missing)
            }
            None => ReferenceRows::new(Origin::Finished([0, 1, 1].map(|at| Plane::new(&grey[at], 2, 2, 1))), true),
        };
        let named = work.references.iter().zip(&work.job.references);
        let named = named.map(|(stored, reference)| rows(stored.as_deref(), reference.missing));
        let references = named.chain([rows(work.conceal_from.as_deref(), false)]).collect();
        Ok(Self { work, geometry, references, above: several(|| filled(geometry.width, T::default()))?, scratch })
    }

    /// `planes` are the band's own rows.
    pub fn construct_band<K: Kernels>(
        &mut self,
        kernels: K,
        band: usize,
        plan: &Plan,
        mut planes: [PlaneMut<'_, T>; 3],
    ) {
        self.predict_inter_blocks(kernels, band, &plan.inter_blocks, &mut planes);
        for block in &plan.transform_blocks {
            self.construct_block(kernels, block, &plan.coefficients, &mut planes[usize::from(block.plane)]);
        }
        for (above, plane) in self.above.iter_mut().zip(&planes).take(self.geometry.planes()) {
            above.copy_from_slice(plane.as_plane().row(plane.height() - 1));
        }
    }

    /// Takes on the faults of the pictures that were used, and tells whether one was missing.
    pub fn finish(&self) -> Damage {
        self.references.iter().map(|rows| rows.pass_on_faults(&self.work.own.picture)).collect()
    }
}
