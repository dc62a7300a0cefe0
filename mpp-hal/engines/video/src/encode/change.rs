//! How much a scene changes, which decides the price of a bit at a fixed QP.
//!
//! An error lasts as long as later pictures copy it. Where QPs adapt, they allow for that. At a fixed QP only the price
//! can: the errors of an intra picture count for more, and the stiller a scene is, the less those of its P pictures do.

use mpp_codec::encode::{EncodeResult, PictureKind, VideoJob};

/// What the pictures so far have shown.
#[derive(Clone, Copy, Debug, Default)]
pub struct Change {
    intra_bits: f32,
    /// The running mean of the bits of a P picture over those.
    share: Option<f32>,
}

impl Change {
    /// From 0 for a still scene to 1 for one in which prediction saves nothing. `None` before the first P picture.
    pub fn pace(self) -> Option<f32> {
        self.share.map(f32::sqrt)
    }

    /// Takes in a picture.
    pub fn learn(&mut self, job: &VideoJob, result: &EncodeResult) {
        let bits = result.rows.iter().map(|row| row.bits as f32).sum::<f32>().max(1.0);
        match job.kind {
            PictureKind::Intra => self.intra_bits = bits,
            // Others come here only if the caller measures them, which must not change the stream.
            PictureKind::Predicted if job.is_reference => {
                let own = (bits / self.intra_bits.max(1.0)).min(1.0);
                self.share = Some(self.share.map_or(own, |share| share + (own - share) / 8.0));
            }
            _ => {}
        }
    }
}
