//! A camera as a source of frames or of JPEG pictures.

use std::time::{Duration, Instant};

use mpp_core::camera::{Camera, Captured};

use super::FrameOptions;
use crate::Warning;

const LONGEST_SILENCE: Duration = Duration::from_secs(10);
/// How long a wait lasts before it looks for a request to stop.
const POLL_PERIOD: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub(super) struct Capture {
    pub camera: Camera,
    /// The picture that showed what the camera gives.
    pub first: Option<Captured>,
}

impl Capture {
    /// The next whole picture, or `None` at a request to stop. A camera that fails or falls silent ends the
    /// recording with a warning, and so does not lose it.
    pub fn next(&mut self, options: &FrameOptions, warnings: &mut Vec<Warning>) -> Option<Captured> {
        let start = Instant::now();
        while self.first.is_none() && !options.is_stopped() {
            let lost_before = self.camera.lost_frames();
            let cause = match self.camera.capture(POLL_PERIOD) {
                Ok(None) if start.elapsed() > LONGEST_SILENCE => {
                    format!("the camera gave no whole picture in {LONGEST_SILENCE:?}")
                }
                Ok(None) => continue,
                Ok(captured) => {
                    let lost = self.camera.lost_frames() - lost_before;
                    warnings.extend((lost > 0).then_some(Warning::FramesLost(lost)));
                    return captured;
                }
                Err(error) => format!("the camera is lost, since {error}"),
            };
            warnings.push(Warning::CameraLost(cause));
            break;
        }
        self.first.take()
    }
}
