//! Reference pictures that may still be being decoded: waiting for their rows, and inheriting their faults.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::Pod;
use mpp_buffer::{Buffer, BufferError, Damage, Layout, PictureWriter, Plane, SharedPicture};
use mpp_codec::PictureId;

/// A picture that is decoded, or being decoded.
#[derive(Debug)]
pub struct StoredPicture {
    /// Its name in jobs.
    pub id: PictureId,
    /// Its rows, as far as they are published.
    pub samples: Arc<SharedPicture>,
    /// Two more than the id of the latest picture whose fault shows in this one, or 0. Final with the last row.
    latest_fault: AtomicU64,
}

impl StoredPicture {
    /// Starts a picture with no row published.
    pub fn new(id: PictureId, buffer: Buffer, layout: Layout) -> Result<(Self, PictureWriter), BufferError> {
        let (samples, writer) = SharedPicture::new(buffer, layout)?;
        Ok((Self { id, samples, latest_fault: AtomicU64::new(0) }, writer))
    }

    /// Whether a picture of this layout can predict from it.
    pub fn has_shape(&self, layout: Layout) -> bool {
        let shape = |layout: Layout| (layout.format(), layout.coded_width(), layout.coded_height());
        shape(self.samples.layout()) == shape(layout)
    }

    /// Takes on the faults of a picture that it predicts from, once that is finished.
    pub fn inherit_faults(&self, reference: &Self) {
        reference.samples.wait::<u8>(usize::MAX);
        self.latest_fault.fetch_max(reference.latest_fault.load(Relaxed), Relaxed);
    }

    /// Notes `damage`, which lies in the picture itself or in one that should have come before it, and adds to it what
    /// was inherited. A refresh has wiped out the faults of pictures before `refreshed_from`.
    ///
    /// Call it before the last row is published.
    pub fn settle(&self, damage: Damage, refreshed_from: Option<PictureId>) -> Damage {
        let (damage, latest_fault) = settle_faults(self.id, self.latest_fault.load(Relaxed), damage, refreshed_from);
        self.latest_fault.fetch_max(latest_fault, Relaxed);
        damage
    }
}

/// The rule of [`StoredPicture::settle`], for a picture `id` whose references' latest fault is `inherited`. Gives its
/// damage and its own latest fault. A picture with no fault has 0.
pub fn settle_faults(
    id: PictureId,
    inherited: u64,
    damage: Damage,
    refreshed_from: Option<PictureId>,
) -> (Damage, u64) {
    let own = damage.intersects(Damage::CORRUPT_DATA | Damage::MISSING_SLICES | Damage::MISSING_FIELD);
    let latest_fault = if damage.is_empty() { inherited } else { inherited.max(id.0 + 1 + u64::from(own)) };
    let shows = inherited > refreshed_from.map_or(0, |id| id.0 + 1);
    (if shows { damage | Damage::DAMAGED_REFERENCE } else { damage }, latest_fault)
}

/// Where the samples of a reference come from.
#[derive(Clone, Copy)]
pub enum Origin<'a, T> {
    /// Another job's picture.
    Stored {
        /// The picture.
        picture: &'a StoredPicture,
        /// The plane that counts as the first, where colour planes are coded apart.
        first_plane: usize,
        /// Which field is meant, if not the whole frame.
        bottom_field: Option<bool>,
    },
    /// Planes that need no waiting, such as grey that stands in for a lost picture.
    Finished([Plane<'a, T>; 3]),
}

/// One job's view of a reference picture.
pub struct ReferenceRows<'a, T> {
    /// What can be read without asking. They start empty, so that the first use is seen.
    planes: [Cell<Plane<'a, T>>; 3],
    origin: Origin<'a, T>,
    missing: bool,
    used: Cell<bool>,
    complete: Cell<bool>,
}

impl<'a, T: Pod> ReferenceRows<'a, T> {
    /// `missing` says that `origin` only stands in for a picture that was never decoded.
    pub fn new(origin: Origin<'a, T>, missing: bool) -> Self {
        Self { planes: Default::default(), origin, missing, used: Cell::new(false), complete: Cell::new(false) }
    }

    /// The rows of a plane that the last wait found.
    #[inline(always)]
    pub fn published(&self, plane: usize) -> Plane<'a, T> {
        self.planes[plane].get()
    }

    /// Waits until a plane has `rows` rows or is complete, and gives it.
    #[inline(always)]
    pub fn wait(&self, plane: usize, rows: usize) -> Plane<'a, T> {
        if !self.complete.get() && self.published(plane).height() < rows {
            self.refresh(plane, rows);
        }
        self.published(plane)
    }

    /// Waits for all rows, unless it only stands in for a missing picture.
    pub fn whole(&self) -> Option<[Plane<'a, T>; 3]> {
        (!self.missing).then(|| [0, 1, 2].map(|plane| self.wait(plane, u16::MAX.into())))
    }

    #[inline(never)]
    fn refresh(&self, plane: usize, rows: usize) {
        let (planes, complete) = match self.origin {
            Origin::Finished(planes) => (planes, true),
            Origin::Stored { picture, first_plane, bottom_field } => {
                let layout = picture.samples.layout();
                let down = if plane == 0 { 1 } else { layout.format().chroma().subsampling().1 };
                let mut planes = picture.samples.wait((rows * down) << u8::from(bottom_field.is_some()));
                let complete = planes[0].height() == layout.coded_height();
                planes.rotate_left(first_plane);
                (planes.map(|plane| bottom_field.map_or(plane, |bottom| plane.field(bottom))), complete)
            }
        };
        self.planes.iter().zip(planes).for_each(|(cell, plane)| cell.set(plane));
        self.complete.set(complete);
        self.used.set(true);
    }

    /// If the reference was used, passes its faults on to `picture`, or tells that it was missing.
    pub fn pass_on_faults(&self, picture: &StoredPicture) -> Damage {
        match self.origin {
            _ if !self.used.get() => {}
            _ if self.missing => return Damage::MISSING_REFERENCE,
            Origin::Stored { picture: reference, .. } => picture.inherit_faults(reference),
            Origin::Finished(_) => {}
        }
        Damage::empty()
    }
}
