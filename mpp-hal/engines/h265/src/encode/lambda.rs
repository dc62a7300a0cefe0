//! The price of a bit in squared error, picture by picture.
//!
//! An error lasts as long as later pictures copy it. Where QPs adapt, they allow for that. At a fixed QP only the price
//! can: the errors of an intra picture count for more, and the stiller a scene is, the less those of its P pictures do.

use mpp_codec::encode::{EncodeResult, PictureKind, VideoJob};

/// The squared error that a bit is worth at QP 12, where QPs adapt: in an intra picture, a P picture and a B picture.
const ADAPTED: [f32; 3] = [0.5, 0.85, 1.2];
/// The same at a fixed QP in an intra picture, and its range in the others.
const FIXED_INTRA: f32 = 0.27;
const FIXED: [f32; 2] = [0.8, 3.0];
/// Within that range it is this, over the square root of [`Change::share`].
const STILLNESS: f32 = 0.465;

/// How much a scene changes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Change {
    intra_bits: f32,
    /// The running mean of the bits of a P picture over those.
    share: Option<f32>,
}

impl Change {
    pub fn lambda(self, job: &VideoJob) -> f32 {
        let is_intra = job.kind == PictureKind::Intra;
        match self.share {
            _ if job.adaptive_qp.is_some() || job.looked_ahead => {
                ADAPTED[usize::from(!is_intra) + usize::from(job.future.is_some())]
            }
            _ if is_intra => FIXED_INTRA,
            Some(share) => (STILLNESS / share.sqrt()).clamp(FIXED[0], FIXED[1]),
            None => 1.5 * FIXED[0],
        }
    }

    pub fn learn(&mut self, job: &VideoJob, result: &EncodeResult) {
        let bits = result.rows.iter().map(|row| row.bits as f32).sum::<f32>().max(1.0);
        match job.kind {
            PictureKind::Intra => self.intra_bits = bits,
            PictureKind::Predicted => {
                let own = (bits / self.intra_bits.max(1.0)).min(1.0);
                self.share = Some(self.share.map_or(own, |share| share + (own - share) / 8.0));
            }
            PictureKind::Skipped | PictureKind::Bipredicted => {}
        }
    }
}
