//! A camera as a source of pictures, and of packets when they are JPEG.

use std::time::{Duration, Instant};

use mpp_core::camera::{Camera, Captured};
use mpp_core::{Coding, Packet};

use super::{Demuxer, Fault, Track};
use crate::{Failure, stop};

const LONGEST_SILENCE: Duration = Duration::from_secs(10);

/// The next whole picture, or `None` at Ctrl-C. A camera that fails or falls silent is [`Fault::Broken`].
pub fn next_capture(camera: &mut Camera) -> Result<Option<Captured>, Fault> {
    let start = Instant::now();
    while !stop::requested() {
        match camera.capture(stop::PATIENCE) {
            Ok(None) if start.elapsed() > LONGEST_SILENCE => {
                return Err(Fault::Broken(format!("the camera gave no whole picture in {LONGEST_SILENCE:?}")));
            }
            Ok(None) => {}
            Ok(captured) => return Ok(captured),
            Err(error) => return Err(Fault::Broken(format!("the camera failed: {error}"))),
        }
    }
    Ok(None)
}

pub struct CameraPictures {
    pub camera: Camera,
    /// The picture that showed the camera to give JPEG.
    pub first: Option<Packet>,
}

impl Demuxer for CameraPictures {
    fn track(&self) -> Track {
        Track { frame_rate: self.camera.frame_rate(), ..Track::new(Coding::Jpeg) }
    }

    fn next_packet(&mut self) -> Result<Option<Packet>, Fault> {
        if let Some(first) = self.first.take() {
            return Ok(Some(first));
        }
        match next_capture(&mut self.camera)? {
            Some(Captured::Jpeg(packet)) => Ok(Some(packet)),
            Some(_) => Err(Failure::Failed("the camera has changed its format".into()).into()),
            None => Ok(None),
        }
    }
}
