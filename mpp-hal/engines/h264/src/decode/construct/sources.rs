//! The samples of reference pictures, as far as they have been published.

use std::cell::Cell;

use mpp_buffer::{Damage, Plane};
use mpp_codec::h264::PictureStructure;

use crate::decode::references::{References, StoredFrame};
use crate::decode::slice::PictureContext;
use crate::kernels::Sample;

/// One reference picture: a frame or a field.
pub(in crate::decode) struct Source<'a, T> {
    /// What can be read without asking. They start empty, so that the first use is seen.
    pub(super) planes: [Cell<Plane<'a, T>>; 3],
    pub(super) structure: PictureStructure,
    origin: Origin<'a, T>,
    missing: bool,
    used: Cell<bool>,
    complete: Cell<bool>,
}

#[derive(Clone, Copy)]
enum Origin<'a, T> {
    /// Another frame, and its first plane that counts.
    Frame(&'a StoredFrame, usize),
    /// The first field of the current frame, or grey.
    Finished([Plane<'a, T>; 3]),
}

impl<'a, T: Sample> Source<'a, T> {
    /// Waits until a plane has `rows` rows or is complete, and gives it.
    #[inline(always)]
    pub(super) fn wait(&self, plane: usize, rows: usize) -> Plane<'a, T> {
        if !self.complete.get() && self.planes[plane].get().height() < rows {
            self.refresh(plane, rows);
        }
        self.planes[plane].get()
    }

    #[inline(never)]
    fn refresh(&self, plane: usize, rows: usize) {
        let (planes, complete) = match self.origin {
            Origin::Finished(planes) => (planes, true),
            Origin::Frame(frame, first) => {
                let layout = frame.samples.layout();
                let down = if plane == 0 { 1 } else { layout.format().chroma().subsampling().1 };
                let mut planes = frame.samples.wait((rows * down) << u8::from(self.structure.is_field()));
                let complete = planes[0].height() == layout.coded_height();
                planes.rotate_left(first);
                let is_field = self.structure.is_field();
                (planes.map(|plane| if is_field { plane.field(self.structure.is_bottom()) } else { plane }), complete)
            }
        };
        self.planes.iter().zip(planes).for_each(|(cell, plane)| cell.set(plane));
        self.complete.set(complete);
        self.used.set(true);
    }
}

/// The sources of one picture, by their numbers.
pub(in crate::decode) struct Sources<'a, T>(pub Vec<Source<'a, T>>);

impl<'a, T: Sample> Sources<'a, T> {
    /// `first_field` is given while the second is decoded. `grey` stands in where there is no picture.
    pub fn new(picture: &PictureContext<'a>, first_field: Option<[Plane<'a, T>; 3]>, grey: &'a [T; 16]) -> Self {
        let frames = picture.references.frames.iter();
        let sources = frames.flat_map(|frame| References::STRUCTURES.map(|structure| (frame, structure))).map(
            |(frame, structure)| {
                let is_other_field =
                    frame.id == Some(picture.frame.id) && structure.is_field() && structure != picture.coded.structure;
                let origin = match &frame.stored {
                    Some(stored) => Some(Origin::Frame(stored, picture.plane)),
                    None => first_field.filter(|_| is_other_field).map(Origin::Finished),
                };
                Source {
                    planes: Default::default(),
                    structure,
                    missing: frame.missing || origin.is_none(),
                    origin: origin.unwrap_or(Origin::Finished([Plane::new(grey, 16, 16, 1); 3])),
                    used: Cell::new(false),
                    complete: Cell::new(false),
                }
            },
        );
        Self(sources.collect())
    }

    /// Passes the faults of the pictures that were used on to `frame`, and tells whether one was missing.
    pub fn pass_on_faults(&self, frame: &StoredFrame) -> Damage {
        let mut damage = Damage::empty();
        for source in self.0.iter().filter(|source| source.used.get()) {
            if source.missing {
                damage = Damage::MISSING_REFERENCE;
            } else if let Origin::Frame(reference, _) = source.origin {
                frame.inherit_faults(reference);
            }
        }
        damage
    }
}
