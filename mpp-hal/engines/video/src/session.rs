//! What the jobs of one decoded stream share: the pictures that they may refer to, and working memory.

use std::sync::Arc;

use mpp_buffer::Layout;
use mpp_codec::PictureId;
use mpp_osal::sync::Mutex;

use crate::references::StoredPicture;

/// The reference pictures, each with whatever else its codec keeps of it.
pub struct LivePictures<P>(Vec<Arc<P>>);

impl<P> Default for LivePictures<P> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<P: AsRef<StoredPicture>> LivePictures<P> {
    /// Drops all but the `live` ones from which a picture of this `layout` can predict.
    pub fn keep(&mut self, live: &[PictureId], layout: Layout) {
        self.0.retain(|kept| live.contains(&P::as_ref(kept).id) && P::as_ref(kept).has_shape(layout));
    }

    /// The picture of that name, unless it was dropped or never decoded.
    pub fn find(&self, id: PictureId) -> Option<Arc<P>> {
        self.0.iter().find(|kept| P::as_ref(kept).id == id).cloned()
    }

    /// Drops those that no later job names. A job that has found one still holds it.
    pub fn release(&mut self, last_used: &[PictureId]) {
        self.0.retain(|kept| !last_used.contains(&P::as_ref(kept).id));
    }

    /// Lets later jobs find `picture`.
    pub fn add(&mut self, picture: &Arc<P>) {
        self.0.push(Arc::clone(picture));
    }
}

/// The working memory that no running job has. Clones share it.
#[derive(Default)]
pub struct Workspaces<W>(Arc<Mutex<Vec<W>>>);

impl<W> Clone for Workspaces<W> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<W: Default> Workspaces<W> {
    /// The one that was used last, or else an empty one.
    pub fn take(&self) -> W {
        self.0.lock().pop().unwrap_or_default()
    }

    /// Leaves `workspace` for a later job.
    pub fn put_back(&self, workspace: W) {
        self.0.lock().push(workspace);
    }
}
