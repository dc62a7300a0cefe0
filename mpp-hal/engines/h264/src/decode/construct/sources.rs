//! The samples of reference frames and fields, by the numbers that macroblocks give them.

use mpp_buffer::{Damage, Plane};
use mpp_codec::h264::PictureStructure;
use mpp_video::references::{Origin, ReferenceRows};

use crate::decode::references::{References, StoredFrame};
use crate::decode::slice::PictureContext;
use crate::kernels::Sample;

/// One reference picture: a frame or a field.
pub(super) struct Source<'a, T> {
    pub(super) rows: ReferenceRows<'a, T>,
    pub(super) structure: PictureStructure,
}

/// The sources of one picture, by their numbers.
pub(in crate::decode) struct Sources<'a, T>(pub(super) Vec<Source<'a, T>>);

impl<'a, T: Sample> Sources<'a, T> {
    /// `first_field` is given while the second is decoded. `grey` stands in where there is no picture.
    pub fn new(picture: &PictureContext<'a>, first_field: Option<[Plane<'a, T>; 3]>, grey: &'a [T; 16]) -> Self {
        let frames = picture.references.frames.iter();
        let sources = frames.flat_map(|frame| References::STRUCTURES.map(|structure| (frame, structure))).map(
            |(frame, structure)| {
                let is_other_field = frame.id == Some(picture.frame.picture.id)
                    && structure.is_field()
                    && structure != picture.coded.structure;
                let origin = match &frame.stored {
                    Some(stored) => Some(Origin::Stored {
                        picture: &stored.picture,
                        first_plane: picture.plane,
                        bottom_field: structure.is_field().then(|| structure.is_bottom()),
                    }),
                    None => first_field.filter(|_| is_other_field).map(Origin::Finished),
                };
                let missing = frame.missing || origin.is_none();
                let origin = origin.unwrap_or(Origin::Finished([Plane::new(grey, 16, 16, 1); 3]));
                Source { rows: ReferenceRows::new(origin, missing), structure }
            },
        );
        Self(sources.collect())
    }

    /// Waits for all of a picture, unless it is missing.
    pub fn whole(&self, number: u8) -> Option<[Plane<'a, T>; 3]> {
        self.0.get(usize::from(number))?.rows.whole()
    }

    /// Passes the faults of the pictures that were used on to `frame`, and tells whether one was missing.
    pub fn pass_on_faults(&self, frame: &StoredFrame) -> Damage {
        self.0.iter().map(|source| source.rows.pass_on_faults(&frame.picture)).collect()
    }
}
