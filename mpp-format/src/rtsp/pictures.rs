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
                    Some(parameters) => nal::with_leading_units(*coding, parameters.extra_data(), frame.data()),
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
