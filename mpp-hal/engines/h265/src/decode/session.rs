//! What one stream's jobs share: the pictures that they may still refer to, and working memory.

use std::sync::Arc;

use mpp_buffer::{Buffer, BufferError, Layout};
use mpp_codec::h265::DecodeJob;
use mpp_codec::{PictureId, WantedMotion};
use mpp_osal::sync::Mutex;
use mpp_video::references::StoredPicture;

use super::collocated::MotionStore;
use super::task::{PictureTask, Work, Workspace};

/// A picture that is decoded, or being decoded, with what later ones need of it.
#[derive(Debug)]
pub(super) struct Stored {
    pub picture: StoredPicture,
    pub motion: MotionStore,
}

/// The pictures that one stream's jobs refer to.
#[derive(Default)]
pub struct Session {
    pictures: Vec<Arc<Stored>>,
    /// Those that no running job has.
    workspaces: Arc<Mutex<Vec<Workspace>>>,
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
        self.pictures.retain(|stored| job.live.contains(&stored.picture.id) && stored.picture.has_shape(layout));
        let find = |id: Option<PictureId>| self.pictures.iter().find(|stored| Some(stored.picture.id) == id).cloned();
        let references = job.references.iter().map(|reference| find(reference.id)).collect();
        let conceal_from = find(job.conceal_from);
        self.pictures.retain(|stored| !job.last_used.contains(&stored.picture.id));

        let (picture, writer) = StoredPicture::new(job.id, buffer, layout)?;
        let own = Arc::new(Stored { picture, motion: MotionStore::new(&job) });
        if job.is_reference {
            self.pictures.push(Arc::clone(&own));
        }
        let workspaces = Arc::clone(&self.workspaces);
        Ok(PictureTask { work: Work { job, references, conceal_from, own, wanted_motion }, writer, workspaces })
    }

    /// Forgets every picture.
    pub fn clear(&mut self) {
        *self = Self::default();
    }
}
