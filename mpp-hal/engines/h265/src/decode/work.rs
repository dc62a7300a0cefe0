//! A job with the pictures that it uses, as every stage sees it.

use std::sync::Arc;

use mpp_codec::WantedMotion;
use mpp_codec::h265::DecodeJob;
use mpp_video::references::StoredPicture;

use super::collocated::MotionStore;

/// A picture that is decoded, or being decoded, with what later ones need of it.
#[derive(Debug)]
pub(super) struct Stored {
    pub picture: StoredPicture,
    pub motion: MotionStore,
}

impl AsRef<StoredPicture> for Stored {
    fn as_ref(&self) -> &StoredPicture {
        &self.picture
    }
}

pub(super) struct Work {
    pub job: DecodeJob,
    /// By slot. Absent where nothing can stand in.
    pub references: Vec<Option<Arc<Stored>>>,
    pub conceal_from: Option<Arc<Stored>>,
    pub own: Arc<Stored>,
    pub wanted_motion: Option<WantedMotion>,
}

impl Drop for Work {
    fn drop(&mut self) {
        self.own.motion.close();
    }
}
