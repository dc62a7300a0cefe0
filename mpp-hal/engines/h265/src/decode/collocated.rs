//! The motion that a picture keeps for the temporal prediction of later ones: 8.5.3.2.8.

use std::sync::OnceLock;

use mpp_codec::h265::DecodeJob;

use crate::geometry::Geometry;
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

    /// Waits until a band has been parsed.
    pub fn wait(&self, band: usize) -> &[Motion] {
        self.bands.get(band).map_or(&[], |motion| motion.wait())
    }
}
