//! What one stream's jobs share: the pictures that they may still refer to, and working memory.

use std::sync::Arc;

use mpp_buffer::{Buffer, BufferError, Layout};
use mpp_codec::h265::DecodeJob;
use mpp_codec::{PictureId, WantedMotion};
use mpp_video::references::StoredPicture;
use mpp_video::session::{LivePictures, Workspaces};

use super::collocated::MotionStore;
use super::task::{PictureTask, Workspace};
use super::work::{Stored, Work};

/// The pictures that one stream's jobs refer to.
#[derive(Default)]
pub struct Session {
    pictures: LivePictures<Stored>,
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
        self.pictures.keep(&job.live, layout);
        let find = |id: Option<PictureId>| self.pictures.find(id?);
        let references = job.references.iter().map(|reference| find(reference.id)).collect();
        let conceal_from = find(job.conceal_from);
        self.pictures.release(&job.last_used);

        let (picture, writer) = StoredPicture::new(job.id, buffer, layout)?;
        let own = Arc::new(Stored { picture, motion: MotionStore::new(&job) });
        if job.is_reference {
            self.pictures.add(&own);
        }
        let workspaces = self.workspaces.clone();
        Ok(PictureTask { work: Work { job, references, conceal_from, own, wanted_motion }, writer, workspaces })
    }

    /// Forgets every picture.
    pub fn clear(&mut self) {
        *self = Self::default();
    }
}
