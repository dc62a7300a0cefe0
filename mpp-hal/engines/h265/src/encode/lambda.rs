//! The price of a bit in squared error, picture by picture.
//!
//! At a fixed QP, the price follows the scene: the stiller it is, the more bits go to the key frame, and the fewer to
//! the P pictures that copy it. In the other modes the QPs do that.

use mpp_codec::encode::{PictureKind, VideoJob};
use mpp_video::encode::Change;

/// The squared error that a bit is worth at QP 12, where QPs adapt: in an intra picture, a P picture and a B picture.
const ADAPTED: [f32; 3] = [0.5, 0.85, 1.2];
/// The same at a fixed QP in an intra picture, and its range in the others.
const FIXED_INTRA: f32 = 0.27;
const FIXED: [f32; 2] = [0.8, 3.0];
/// Within that range it is this, over [`Change::pace`].
const STILLNESS: f32 = 0.465;

pub fn lambda(job: &VideoJob, change: Change) -> f32 {
    let is_intra = job.kind == PictureKind::Intra;
    match change.pace() {
        _ if job.adaptive_qp.is_some() || job.looked_ahead => {
            ADAPTED[usize::from(!is_intra) + usize::from(job.future.is_some())]
        }
        _ if is_intra => FIXED_INTRA,
        Some(pace) => (STILLNESS / pace).clamp(FIXED[0], FIXED[1]),
        None => 1.5 * FIXED[0],
    }
}
