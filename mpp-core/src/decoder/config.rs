//! A decoder's settings.

use std::path::PathBuf;
use std::time::Duration;

use mpp_buffer::{MemoryKind, PixelFormat};
use mpp_codec::jpeg::decode::DEFAULT_MAX_PIXELS;
use mpp_codec::{Coding, Framing, ParserOptions};
use mpp_hal::v4l2::Devices;
use mpp_hal::{BackendName, DeviceChoice, Threading};

use crate::{Error, SettingError};

/// The pixel format that a decoder's frames have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputFormat {
    /// As decoded, with no copy: NV12 for 4:2:0, NV16 for 4:2:2, else planar; 16-bit samples above 8 bits.
    /// For JPEG, 4:4:4 is NV24. A V4L2 device gives 10 bits packed, as NV15 or NV20.
    #[default]
    Native,
    /// A plane for each component, in the stream's own sampling and depth.
    Planar,
    /// As Rockchip's decoders give: semi-planar or grey, packed to 10 bits above 8, visible from the first byte, and
    /// with strides that cover whole blocks of 16 pixels.
    Rockchip,
    /// This format, whatever the stream's.
    Fixed(PixelFormat),
}

/// What a decoder does before its first picture, and when the layout of its frames changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum InfoChange {
    /// It goes on. Each frame carries its layout.
    #[default]
    Automatic,
    /// It puts out a frame marked `info_change`, and waits for [`Decoder::info_change_ready`].
    ///
    /// [`Decoder::info_change_ready`]: crate::Decoder::info_change_ready
    Handshake,
}

/// A decoder's settings. All but the first four and `device` can be changed while it runs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DecoderConfig {
    /// The kind of stream.
    pub coding: Coding,
    /// What decodes it.
    pub backend: BackendName,
    /// Which threads do the work.
    pub threading: Threading,
    /// The memory of the frames that the decoder allocates itself. A device decodes into dma-bufs of its own.
    pub memory: MemoryKind,
    /// How the stream is cut into packets. Keys: `base:split_parse`, `base:nal_units`.
    pub framing: Framing,
    /// Whether the caller has a say when the layout changes.
    pub info_change: InfoChange,
    /// The frames' pixel format. Key: `base:out_fmt`.
    pub output_format: OutputFormat,
    /// Frames come in decoding order, each as soon as it is decoded. Key: `base:fast_out`.
    pub immediate_output: bool,
    /// An IDR picture that starts a stream does not wait for its turn. Key: `base:enable_fast_play`.
    pub fast_play: bool,
    /// All but key frames are skipped. Once this is off again, the others resume at a key frame. Key: `base:key_frames`.
    pub key_frames_only: bool,
    /// Frames get the packets' `pts` values in ascending order, instead of each its own. Key: `base:sort_pts`.
    pub sort_pts: bool,
    /// A picture may start before the last has ended. Off saves buffers; the output is the same. Key: `base:fast_parse`.
    pub fast_mode: bool,
    /// Frames are never marked as damaged or to be discarded. Key: `base:disable_error`.
    pub hide_damage: bool,
    /// Each interlaced frame comes out as a frame for each field. Key: `base:enable_vproc`.
    pub deinterlace: bool,
    /// H.265 pictures are compared with any hashes that the stream has of them, in software. Key: `base:check_hash`.
    pub check_hashes: bool,
    /// Each frame of H.264 or H.265 gets a [`Motion`](crate::encode::Motion) in its meta, from the stream's own vectors.
    /// Only the software back end has them. Key: `base:motion`.
    ///
    /// Each vector is taken at the top left corner of a block of 16x16 in the coded picture. It leads to the block's
    /// match in whichever picture the block is predicted from, which may be several frames earlier or, in a B picture,
    /// later.
    pub motion: bool,
    /// The most pixels in a JPEG picture: at first 268 million. Key: `jpeg:max_pixels`.
    pub max_pixels: u64,
    /// The video node of the only V4L2 decoder that may be used. Key: `v4l2:device`.
    pub device: Option<PathBuf>,
    /// How long a V4L2 decoder may take over a picture or a slice: at first 5 seconds. Key: `v4l2:timeout_ms`.
    pub device_timeout: Duration,
    /// Lets tests put mocks in the place of the machine's devices.
    #[doc(hidden)]
    pub devices: Devices,
}

impl DecoderConfig {
    /// The defaults: software decoding on the pool, a whole picture in each packet, and frames in display order.
    pub fn new(coding: Coding) -> Self {
        Self {
            coding,
            backend: BackendName::default(),
            threading: Threading::default(),
            memory: MemoryKind::default(),
            framing: Framing::default(),
            info_change: InfoChange::default(),
            output_format: OutputFormat::default(),
            immediate_output: false,
            fast_play: false,
            key_frames_only: false,
            sort_pts: false,
            fast_mode: true,
            hide_damage: false,
            deinterlace: false,
            check_hashes: false,
            motion: false,
            max_pixels: DEFAULT_MAX_PIXELS,
            device: None,
            // Drivers give up on a job after two seconds, and another context's may come first.
            device_timeout: Duration::from_secs(5),
            devices: Devices::default(),
        }
    }

    pub(super) fn device_choice(&self) -> DeviceChoice {
        DeviceChoice { devices: self.devices.clone(), path: self.device.clone(), timeout: self.device_timeout }
    }

    pub(crate) fn parser_options(&self) -> ParserOptions {
        let Self { framing, immediate_output, fast_play, key_frames_only, check_hashes, max_pixels, .. } = *self;
        ParserOptions {
            framing,
            immediate_output,
            fast_play,
            key_frames_only,
            check_hashes,
            max_pixels: Some(max_pixels),
        }
    }

    /// Refuses a request for vectors where a device may do the decoding.
    pub(super) fn check_motion(&self) -> Result<(), Error> {
        if self.motion && self.backend != BackendName::Soft {
            let reason = format!("a device gives no vectors, so it needs the back end soft and not {}", self.backend);
            return Err(SettingError::new("base:motion", 1, reason).into());
        }
        Ok(())
    }

    /// Refuses a change to what is fixed when a decoder is made.
    pub(super) fn check_change(&self, new: &Self) -> Result<(), Error> {
        Error::unless_same("coding", &self.coding, &new.coding)?;
        Error::unless_same("backend", &self.backend, &new.backend)?;
        Error::unless_same("threading", &self.threading, &new.threading)?;
        Error::unless_same("v4l2:device", &self.device, &new.device)?;
        Error::unless_same("memory", &self.memory, &new.memory)?;
        new.check_motion()
    }
}
