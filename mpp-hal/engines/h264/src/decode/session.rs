//! What one stream's jobs share: the frames that they may still refer to, and working memory.

use std::sync::Arc;

use mpp_buffer::{Buffer, BufferError, Layout};
use mpp_codec::WantedMotion;
use mpp_codec::h264::DecodeJob;
use mpp_simd::CpuLevel;
use mpp_video::references::StoredPicture;
use mpp_video::session::{LivePictures, Workspaces};

use super::lists::order_count;
use super::motion_store::{Extent, MotionStore};
use super::plan::Workspace;
use super::references::{NamedFrame, References, StoredFrame};
use super::task::{PictureTask, Work};

/// The pictures that one stream's jobs refer to.
#[derive(Default)]
pub struct Session {
    frames: LivePictures<StoredFrame>,
    /// Every store that was made. One that nobody else holds is used again.
    stores: Vec<Arc<MotionStore>>,
    workspaces: Workspaces<Workspace>,
}

impl Session {
    /// Binds a job to its buffer and its references. Call it in decoding order.
    ///
    /// `layout` has the stream's coded size, with interleaved chroma except in 4:4:4, and 16-bit samples above 8 bits.
    pub fn prepare(
        &mut self,
        job: DecodeJob,
        buffer: Buffer,
        layout: Layout,
        wanted_motion: Option<WantedMotion>,
    ) -> Result<PictureTask, BufferError> {
        self.frames.keep(&job.live, layout);
        let references = References::new(&job, |id| self.frames.find(id));
        self.frames.release(&job.last_used);

        let keeps_motion = job.is_reference || wanted_motion.is_some();
        let motion = keeps_motion.then(|| self.free_store(Extent::of(&job.sps))).transpose()?;
        let (picture, writer) = StoredPicture::new(job.id, buffer, layout)?;
        let poc = job.pictures.first().map_or(0, |first| order_count(first.structure, first.poc));
        let span = |named: &NamedFrame| named.stored.as_ref().map_or(0, |stored| poc.saturating_sub(stored.poc));
        let frame = Arc::new(StoredFrame {
            picture,
            motion,
            named: references.frames.iter().map(|frame| frame.id).collect(),
            spans: references.frames.iter().map(span).collect(),
            poc,
            coded_as_fields: job.pictures.iter().any(|picture| picture.structure.is_field()),
        });
        if job.is_reference {
            self.frames.add(&frame);
        }
        let work = Work { job, references, frame, level: CpuLevel::current() };
        Ok(PictureTask { work, writer, wanted_motion, workspaces: self.workspaces.clone() })
    }

    /// Forgets every picture.
    pub fn clear(&mut self) {
        *self = Self::default();
    }

    fn free_store(&mut self, extent: Extent) -> Result<Arc<MotionStore>, BufferError> {
        self.stores.retain(|store| store.extent == extent);
        if let Some(free) = self.stores.iter_mut().position(|store| Arc::get_mut(store).is_some()) {
            return Ok(Arc::clone(&self.stores[free]));
        }
        let store = Arc::new(MotionStore::new(extent)?);
        self.stores.push(Arc::clone(&store));
        Ok(store)
    }
}
