//! One frame: its pictures, its colour planes, and what is wrong with it.

use std::sync::Arc;

use mpp_buffer::{Damage, MemoryError, PictureWriter, Plane, PlaneMut};
use mpp_codec::WantedMotion;
use mpp_codec::h264::{CodedPicture, DecodeJob, Reference};
use mpp_simd::{CpuLevel, dispatch};

use super::construct::Sources;
use super::picture::{PictureDecoder, Surface};
use super::references::{References, StoredFrame};
use super::slice::PictureContext;
use crate::kernels::{Deep, Kernels};

/// One frame, ready to be decoded on any thread. However it ends, all its rows are published.
#[derive(Debug)]
pub struct PictureTask {
    pub(super) work: Work,
    pub(super) writer: PictureWriter,
    pub(super) wanted_motion: Option<WantedMotion>,
}

#[derive(Debug)]
pub(super) struct Work {
    pub job: DecodeJob,
    pub references: References,
    pub frame: Arc<StoredFrame>,
    pub level: CpuLevel,
}

impl PictureTask {
    /// Decodes the frame, and conceals what is lost. It waits for the rows that it needs of earlier frames, so their
    /// tasks must have started. `cancelled` is asked at each row; after a yes, the frame is not to be shown.
    pub fn run(mut self, cancelled: &dyn Fn() -> bool) -> Result<Damage, MemoryError> {
        let (work, writer) = (&self.work, &mut self.writer);
        let found = match u32::from(work.job.sps.bit_depth()) - 8 {
            0 => dispatch!(work.level, kernels => work.decode(kernels, writer, cancelled)),
            extra_bits => work.decode(Deep { extra_bits }, writer, cancelled),
        };
        let damage = *found.as_ref().unwrap_or(&Damage::MISSING_SLICES) | work.job.damage;
        let damage = work.frame.picture.settle(damage, work.job.refreshed_from);
        if let (Some(wanted), Some(store), [_, ..]) = (&self.wanted_motion, &work.frame.motion, &work.job.pictures[..])
        {
            store.report(wanted)?;
        }
        found.map(|_| damage)
    }
}

impl Work {
    fn decode<K: Kernels>(
        &self,
        kernels: K,
        writer: &mut PictureWriter,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Damage, MemoryError> {
        let Some(first) = self.job.pictures.first() else { return Ok(Damage::MISSING_SLICES) };
        if !first.structure.is_field() {
            let surface = if self.job.sps.separate_colour_plane_flag {
                Surface::Held(writer.unpublished())
            } else {
                Surface::Shared(writer)
            };
            return self.decode_picture(kernels, first, surface, None, cancelled);
        }
        let mut fields = writer.unpublished().map(PlaneMut::split_fields);
        let [mut earlier, later] = [first.structure.is_bottom(), !first.structure.is_bottom()]
            .map(|bottom| fields.each_mut().map(|fields| std::mem::take(&mut fields[usize::from(bottom)])));
        let damage = self.decode_picture(
            kernels,
            first,
            Surface::Held(earlier.each_mut().map(PlaneMut::reborrow)),
            None,
            cancelled,
        )?;
        let earlier = earlier.map(PlaneMut::into_plane);
        if let Some(second) = self.job.pictures.get(1) {
            return Ok(damage | self.decode_picture(kernels, second, Surface::Held(later), Some(earlier), cancelled)?);
        }
        // A lone field stands in for its partner.
        for (to, from) in later.into_iter().zip(earlier) {
            to.into_rows().zip(from.rows()).for_each(|(to, from)| to.copy_from_slice(from));
        }
        if let Some(store) = &self.frame.motion {
            store.clear_field(!first.structure.is_bottom());
        }
        Ok(damage)
    }

    fn decode_picture<K: Kernels>(
        &self,
        kernels: K,
        coded: &CodedPicture,
        surface: Surface<'_, K::Sample>,
        first_field: Option<[Plane<'_, K::Sample>; 3]>,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Damage, MemoryError> {
        let grey = [kernels.grey(); 16];
        let conceal_from = self.job.conceal_from.map(|id| Reference {
            id: Some(id),
            structure: coded.structure,
            ..Reference::default()
        });
        let decode_plane = |plane: usize, surface: Surface<'_, K::Sample>| {
            let picture =
                PictureContext { sps: &self.job.sps, coded, references: &self.references, frame: &self.frame, plane };
            let first_field = first_field.map(|planes| std::array::from_fn(|index| planes[(plane + index) % 3]));
            let sources = Sources::new(&picture, first_field, &grey);
            Ok(PictureDecoder::new(kernels, picture, sources, conceal_from)?.decode(surface, cancelled))
        };
        match surface {
            // Separate colour planes are three monochrome pictures (7.4.2.1.1).
            Surface::Held(planes) if self.job.sps.separate_colour_plane_flag => {
                let alone = planes.map(|plane| Surface::Held([plane, PlaneMut::default(), PlaneMut::default()]));
                alone.into_iter().enumerate().map(|(plane, surface)| decode_plane(plane, surface)).collect()
            }
            surface => decode_plane(0, surface),
        }
    }
}
