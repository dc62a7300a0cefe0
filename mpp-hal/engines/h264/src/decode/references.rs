//! The frames that one job refers to, and the small numbers by which its macroblocks name them.

use std::sync::Arc;

use mpp_codec::PictureId;
use mpp_codec::h264::{DecodeJob, PictureStructure, Reference};
use mpp_video::references::StoredPicture;

use super::motion_store::MotionStore;

/// A frame that is decoded, or being decoded, with what later frames need of it.
#[derive(Debug)]
pub(super) struct StoredFrame {
    pub picture: StoredPicture,
    /// Absent if it is no reference, unless the caller wants the vectors.
    pub motion: Option<Arc<MotionStore>>,
    /// The frames that the picture numbers in `motion` stand for.
    pub named: Vec<Option<PictureId>>,
    /// How many order counts later than each of those it is.
    pub spans: Vec<i32>,
    pub poc: i32,
    pub coded_as_fields: bool,
}

impl AsRef<StoredPicture> for StoredFrame {
    fn as_ref(&self) -> &StoredPicture {
        &self.picture
    }
}

/// One of the frames of a job.
#[derive(Debug)]
pub(super) struct NamedFrame {
    pub id: Option<PictureId>,
    /// It only stands in for a picture that was never decoded.
    pub missing: bool,
    /// Absent for the job's own frame, and where nothing can stand in.
    pub stored: Option<Arc<StoredFrame>>,
}

/// The number of a picture is four times the index of its frame, plus its [`PictureStructure`].
#[derive(Debug)]
pub(super) struct References {
    pub frames: Vec<NamedFrame>,
}

impl References {
    /// The structures, in the order of their numbers. The fourth number is not used.
    pub const STRUCTURES: [PictureStructure; 4] =
        [PictureStructure::Frame, PictureStructure::TopField, PictureStructure::BottomField, PictureStructure::Frame];
    /// Twice what a decoded picture buffer holds, and within a byte.
    const MOST_FRAMES: usize = 63;

    /// Frame 0 is the one that is not there.
    pub fn new(job: &DecodeJob, find: impl Fn(PictureId) -> Option<Arc<StoredFrame>>) -> Self {
        let slices = job.pictures.iter().flat_map(|picture| &picture.slices);
        let named = slices.flat_map(|slice| slice.ref_lists.iter().flatten()).map(|entry| (entry.id, entry.missing));
        let mut references = Self { frames: vec![NamedFrame { id: None, missing: true, stored: None }] };
        for (id, missing) in [(job.conceal_from, false)].into_iter().chain(named) {
            if id.is_some() && references.index(id, missing) == 0 && references.frames.len() < Self::MOST_FRAMES {
                references.frames.push(NamedFrame { id, missing, stored: id.and_then(&find) });
            }
        }
        references
    }

    fn index(&self, id: Option<PictureId>, missing: bool) -> usize {
        self.frames.iter().position(|frame| frame.id == id && frame.missing == missing).unwrap_or(0)
    }

    pub fn frame(&self, reference: &Reference) -> &NamedFrame {
        &self.frames[self.index(reference.id, reference.missing)]
    }

    pub fn number(&self, reference: &Reference) -> u8 {
        let structure = Self::STRUCTURES.iter().position(|&structure| structure == reference.structure);
        (4 * self.index(reference.id, reference.missing) + structure.unwrap_or(0)) as u8
    }
}
