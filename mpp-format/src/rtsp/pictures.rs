//! Makes a camera's pictures fit to be decoded and stored.

use mpp_core::{Bytes, Coding, Decoder, DecoderConfig, Packet, Threading, Timeout};
use retina::codec::{VideoFrame, VideoParameters};

use crate::Error;
use crate::nal::{self, Role};

const END_OF_IMAGE: [u8; 2] = [0xFF, 0xD9];

pub(super) struct Picture {
    pub data: Bytes,
    pub key: bool,
    /// No packet is missing from its middle.
    pub is_whole: bool,
}

pub(super) enum Pictures {
    Video(Coding),
    /// The client does not notice a packet that is lost within a JPEG picture, so only decoding shows it.
    Jpeg(Decoder),
}

impl Pictures {
    pub fn new(coding: Coding) -> Result<Self, Error> {
        if coding.is_video() {
            return Ok(Self::Video(coding));
        }
        let mut config = DecoderConfig::new(coding);
        config.threading = Threading::Caller;
        Ok(Self::Jpeg(Decoder::new(config)?))
    }

    /// The client has taken the parameter sets out. They go back at each key frame, and where they change.
    pub fn complete(&self, frame: VideoFrame, parameters: Option<&VideoParameters>) -> Picture {
        match self {
            Self::Video(coding) => {
                let key = nal::split(frame.data()).any(|unit| {
                    let role = nal::role(*coding, unit);
                    matches!(role, Role::RandomAccess { .. } | Role::Recovery | Role::Slice { is_intra: true, .. })
                });
                let data = match parameters.filter(|_| key || frame.has_new_parameters()) {
                    Some(parameters) => with_sets(*coding, parameters.extra_data(), frame.data()),
                    None => frame.into_data(),
                };
                Picture { data: data.into(), key, is_whole: true }
            }
            Self::Jpeg(decoder) => {
                let mut data = frame.into_data();
                // RTP need not carry the marker, and the client does not always add it.
                if !data.ends_with(&END_OF_IMAGE) {
                    data.extend(END_OF_IMAGE);
                }
                let data = Bytes::from(data);
                let is_taken = decoder.put_packet(Packet::new(data.clone()), Timeout::WhileBusy).is_ok();
                let is_whole =
                    matches!(decoder.get_frame(Timeout::WhileBusy), Ok(Some(frame)) if frame.damage.is_empty());
                if !is_whole {
                    let _ = decoder.reset();
                }
                Picture { data, key: true, is_whole: is_taken && is_whole }
            }
        }
    }
}

/// The client does not tell of JPEG pictures that are lost whole, so only their stamps show it.
#[derive(Default)]
pub(super) struct Rhythm {
    latest: Option<f64>,
    /// A running mean of the steps, which follows a change of rate.
    period: Option<f64>,
}

impl Rhythm {
    /// Takes the next picture's stamp, and says whether one seems to be missing before it.
    pub fn skips(&mut self, stamp: f64) -> bool {
        let step = self.latest.replace(stamp).map(|latest| stamp - latest);
        let Some(step) = step.filter(|&step| step > 0.0) else { return false };
        let period = self.period.unwrap_or(step);
        // One long gap must not hide the short ones after it.
        self.period = Some(period + (step.min(3.0 * period) - period) / 8.0);
        step > 1.5 * period
    }
}

/// A delimiter has to stay first.
fn with_sets(coding: Coding, sets: &[u8], picture: &[u8]) -> Vec<u8> {
    let delimiter = nal::split(picture).next().filter(|unit| nal::role(coding, unit) == Role::Delimiter);
    let (before, after) = picture.split_at(delimiter.map_or(0, |unit| nal::START_CODE.len() + unit.len()));
    [before, sets, after].concat()
}
