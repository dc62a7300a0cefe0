//! One frame: its pictures, its colour planes, and what is wrong with it.

use std::sync::Arc;

use mpp_buffer::{Damage, MemoryError, PictureWriter, Plane, PlaneMut};
use mpp_codec::WantedMotion;
use mpp_codec::h264::{CodedPicture, DecodeJob, Reference};
use mpp_osal::Helpers;
use mpp_simd::{CpuLevel, dispatch};
use mpp_video::Sample;
use mpp_video::session::Workspaces;
use mpp_video::wavefront::Stopped;

use super::construct::Sources;
use super::picture::{self, SampleWork, Surface};
use super::plan::Workspace;
use super::references::{References, StoredFrame};
use super::slice::PictureContext;
use crate::kernels::Deep;

/// One frame, ready to be decoded on any thread. However it ends, all its rows are published.
pub struct PictureTask {
    pub(super) work: Work,
    pub(super) writer: PictureWriter,
    pub(super) wanted_motion: Option<WantedMotion>,
    pub(super) workspaces: Workspaces<Workspace>,
}

pub(super) struct Work {
    pub job: DecodeJob,
    pub references: References,
    pub frame: Arc<StoredFrame>,
    pub level: CpuLevel,
}

impl PictureTask {
    /// Decodes the frame, and conceals what is lost. It waits for the rows that it needs of earlier frames, so their
    /// tasks must have started. If the job is cancelled, the frame is not to be shown.
    pub fn run(mut self, helpers: &dyn Helpers) -> Result<Damage, MemoryError> {
        let (work, writer) = (&self.work, &mut self.writer);
        let mut workspace = self.workspaces.take();
        let found = dispatch!(work.level, target => match u32::from(work.job.sps.bit_depth()) - 8 {
            0 => Run { work, samples: &target, workspace: &mut workspace, helpers }.decode_frame(writer),
            extra_bits => {
                Run { work, samples: &Deep { target, extra_bits }, workspace: &mut workspace, helpers }.decode_frame(writer)
            }
        });
        // After a stop, it holds coefficients that were never constructed.
        if found.is_ok() {
            self.workspaces.put_back(workspace);
        }
        let damage = *found.as_ref().unwrap_or(&Damage::MISSING_SLICES) | work.job.damage;
        let damage = work.frame.picture.settle(damage, work.job.refreshed_from);
        if let (Some(wanted), Some(store), [_, ..]) = (&self.wanted_motion, &work.frame.motion, &work.job.pictures[..])
        {
            store.report(wanted)?;
        }
        if let Err(Stopped::Failed(error)) = found { Err(error) } else { Ok(damage) }
    }
}

/// What the pictures of a frame are decoded with.
struct Run<'a, T> {
    work: &'a Work,
    samples: &'a dyn SampleWork<T>,
    workspace: &'a mut Workspace,
    helpers: &'a dyn Helpers,
}

impl<T: Sample> Run<'_, T> {
    #[inline(never)]
    fn decode_frame(mut self, writer: &mut PictureWriter) -> Result<Damage, Stopped<MemoryError>> {
        let Work { job, frame, .. } = self.work;
        let Some(first) = job.pictures.first() else { return Ok(Damage::MISSING_SLICES) };
        if !first.structure.is_field() {
            let surface = match job.sps.separate_colour_plane_flag {
                true => Surface::Held(writer.unpublished()),
                false => Surface::Shared(writer.band()),
            };
            return self.decode_picture(first, surface, None);
        }
        let mut fields = writer.unpublished().map(PlaneMut::split_fields);
        let [mut earlier, later] = [first.structure.is_bottom(), !first.structure.is_bottom()]
            .map(|bottom| fields.each_mut().map(|fields| std::mem::take(&mut fields[usize::from(bottom)])));
        let damage = self.decode_picture(first, Surface::Held(earlier.each_mut().map(PlaneMut::reborrow)), None)?;
        let earlier = earlier.map(PlaneMut::into_plane);
        if let Some(second) = job.pictures.get(1) {
            return Ok(damage | self.decode_picture(second, Surface::Held(later), Some(earlier))?);
        }
        // A lone field stands in for its partner.
        for (to, from) in later.into_iter().zip(earlier) {
            to.into_rows().zip(from.rows()).for_each(|(to, from)| to.copy_from_slice(from));
        }
        if let Some(store) = &frame.motion {
            store.clear_field(!first.structure.is_bottom());
        }
        Ok(damage)
    }

    fn decode_picture(
        &mut self,
        coded: &CodedPicture,
        surface: Surface<'_, T>,
        first_field: Option<[Plane<'_, T>; 3]>,
    ) -> Result<Damage, Stopped<MemoryError>> {
        let Work { job, references, frame, level } = self.work;
        let grey = [T::wrap(1 << (job.sps.bit_depth() - 1)); 16];
        let latest =
            job.conceal_from.map(|id| Reference { id: Some(id), structure: coded.structure, ..Default::default() });
        let mut decode_plane = |plane: usize, surface: Surface<'_, T>| {
            let picture = PictureContext { sps: &job.sps, coded, references, frame, latest, plane };
            let first_field = first_field.map(|planes| std::array::from_fn(|index| planes[(plane + index) % 3]));
            let sources = Sources::new(&picture, first_field, &grey);
            picture::decode((*level, self.samples), picture, sources, surface, self.workspace, self.helpers)
        };
        match surface {
            // Separate colour planes are three monochrome pictures (7.4.2.1.1).
            Surface::Held(planes) if job.sps.separate_colour_plane_flag => {
                let alone = planes.map(|plane| Surface::Held([plane, PlaneMut::default(), PlaneMut::default()]));
                alone.into_iter().enumerate().map(|(plane, surface)| decode_plane(plane, surface)).collect()
            }
            surface => decode_plane(0, surface),
        }
    }
}
