//! The motion that a picture keeps for the temporal prediction of later ones: 8.5.3.2.8.

use std::sync::OnceLock;

use mpp_buffer::MemoryError;
use mpp_codec::WantedMotion;
use mpp_codec::h265::DecodeJob;
use mpp_video::conceal::PastMotion;

use crate::geometry::{BAND, Geometry};
use crate::motion::{Motion, Span, Spans};

#[derive(Debug)]
pub struct MotionStore {
    pub spans: Spans,
    /// For each band, the motion at the corner of each 16x16 block. It is empty if all of the band is intra.
    bands: Vec<OnceLock<Vec<Motion>>>,
}

impl MotionStore {
    pub fn new(job: &DecodeJob) -> Self {
        let mut spans = Spans::default();
        for (span, reference) in spans.iter_mut().zip(&job.references) {
            *span = Span { distance: job.poc.saturating_sub(reference.poc), long_term: reference.long_term };
        }
        Self { spans, bands: (0..Geometry::of(&job.sps).bands()).map(|_| OnceLock::new()).collect() }
    }

    pub fn publish(&self, band: usize, motion: Vec<Motion>) {
        self.bands[band].get_or_init(|| motion);
    }

    /// Lets nobody wait any longer.
    pub fn close(&self) {
        (0..self.bands.len()).for_each(|band| self.publish(band, Vec::new()));
    }

    /// Gives the caller the vector at each corner, from the first list that has one. Parsing must have ended.
    pub fn report(&self, geometry: &Geometry, wanted: &WantedMotion) -> Result<(), MemoryError> {
        const ROWS: usize = BAND / 16;
        wanted.fill(geometry.width.div_ceil(16), geometry.height.div_ceil(16), &|column, row| {
            let kept = self.bands[row / ROWS].get().and_then(|band| band.get(column * ROWS + row % ROWS));
            let motion = kept.copied().unwrap_or(Motion::NONE);
            let vector = motion.vector(usize::from(!motion.entry(0).is_used()));
            [vector.x, vector.y]
        })
    }

    /// How a 16x16 block moved, unless it is intra or the stream keeps no motion.
    pub fn past_motion(&self, column: usize, row: usize) -> Option<PastMotion> {
        let motion = self.wait(row / (BAND / 16)).get(column * (BAND / 16) + row % (BAND / 16))?;
        let list = (0..2).find(|&list| motion.entry(list).is_used())?;
        let (vector, span) = (motion.vector(list), self.spans[motion.entry(list).slot()].distance);
        Some(PastMotion { vector: [vector.x.into(), vector.y.into()], span })
    }

    /// Waits until a band has been parsed.
    pub fn wait(&self, band: usize) -> &[Motion] {
        self.bands.get(band).map_or(&[], |motion| motion.wait())
    }
}
