//! What is particular to JPEG: its settings and meta, snapshots, and memory needs.
//!
//! Files are coded by the same [`Encoder`] and [`Decoder`](crate::Decoder) as video, with [`Coding::Jpeg`].
//!
//! ```
//! use mpp_core::{Frame, Layout, PixelFormat, jpeg};
//!
//! let frame = Frame::allocate(Layout::new(PixelFormat::Nv12, 640, 360)?)?;
//! let file = jpeg::snapshot(&frame, 90)?;
//! let info = jpeg::inspect(file.data())?;
//! assert_eq!((info.width, info.height, info.components[1].lines), (640, 360, 180));
//! # Ok::<(), mpp_core::Error>(())
//! ```

pub use mpp_codec::encode::{FileLayout, FixedChroma, JpegSettings, Sampling};
use mpp_codec::encode::{InputSettings, Osd};
use mpp_codec::jpeg::decode::first_picture;
use mpp_codec::jpeg::encode::EncodeJob;
pub use mpp_codec::jpeg::encode::{FrameQuality, QuantTables};
pub use mpp_codec::jpeg::{ColourModel, JpegComponent, JpegInfo, JpegProcess};
use mpp_hal::{jpeg_decoding_memory, jpeg_encoding_memory};

use crate::decoder::{decoded_layout, output_layout};
use crate::{
    BufferError, ChromaFormat, Coding, ColourRange, DecoderConfig, Encoder, EncoderConfig, Error, Frame, Layout, Meta,
    Packet, PixelFormat, SettingError, Threading, Timeout, convert, pool_load,
};

/// Makes a JPEG file of a decoded video frame, at a quality from 1 to 100. It has the frame's sampling.
///
/// Viewers expect full-range BT.601, so limited range is expanded and other matrices are converted. As for all video,
/// a range that is not stated is taken as limited.
///
/// The frame's [`Osd`] is drawn with the default palette. If it was made for an encoder that has another palette or
/// turns its pictures, use [`snapshot_as`], or a privacy mask may be transparent or in the wrong place.
pub fn snapshot(frame: &Frame, quality: u8) -> Result<Packet, Error> {
    snapshot_as(frame, quality, &EncoderConfig::new(Coding::Jpeg, 0, 0).input)
}

/// Like [`snapshot`], but turned and drawn on as by an encoder with these settings. Only their rotation, mirror, flip
/// and palette count.
pub fn snapshot_as(frame: &Frame, quality: u8, input: &InputSettings) -> Result<Packet, Error> {
    let layout = frame.layout().ok_or(BufferError::NoPixels)?;
    let mut config = EncoderConfig::new(Coding::Jpeg, layout.width(), layout.height());
    (config.input.rotation, config.input.palette) = (input.rotation, input.palette.clone());
    (config.input.mirror, config.input.flip) = (input.mirror, input.flip);
    (config.threading, config.jpeg.quality) = (Threading::Shared, Some(quality));
    config.jpeg.sampling = Some(match layout.format().chroma() {
        ChromaFormat::Grey => Sampling::Grey,
        ChromaFormat::Yuv420 => Sampling::Yuv420,
        ChromaFormat::Yuv422 | ChromaFormat::Yuv411 => Sampling::Yuv422,
        _ => Sampling::Yuv444,
    });
    let encoder = Encoder::new(config)?;
    let mut picture = frame.clone();
    (picture.eos, picture.meta) = (false, Meta::default());
    if let Some(format) = PixelFormat::decoded(layout.format().chroma(), 8)
        && layout.format().bit_depth() > 8
        && !layout.format().is_rgb()
    {
        let mut shallow = Frame::allocate(Layout::new(format, layout.width(), layout.height())?)?;
        convert(frame, &mut shallow)?;
        (shallow.pts, shallow.dts, shallow.aspect_ratio) = (frame.pts, frame.dts, frame.aspect_ratio);
        picture = shallow;
    }
    if let Some(osd) = frame.meta.get::<Osd>() {
        picture.meta.insert(osd.clone());
    }
    if picture.colour.range == ColourRange::Unspecified {
        picture.colour.range = ColourRange::Limited;
    }
    encoder.put_frame(picture, Timeout::Block)?;
    encoder.get_packet(Timeout::Block)?.ok_or(Error::Interrupted)
}

/// Describes the first picture in `file` without decoding it, or says why a decoder would refuse it.
pub fn inspect(file: &[u8]) -> Result<JpegInfo, Error> {
    let mut config = DecoderConfig::new(Coding::Jpeg);
    config.max_pixels = u64::MAX;
    MemoryNeeds::to_decode(&config, file).map(|needs| needs.file)
}

/// What one picture will need, known before any buffer or context is made.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MemoryNeeds {
    /// What the file is like. For an encoder, its `bytes` is a size that no file can pass; most are far smaller.
    pub file: JpegInfo,
    /// The frame. Its [`Layout::size`] is that of its buffer.
    pub frame: Layout,
    /// About the most bytes that the codec allocates for itself. An encoder also keeps room for its largest file.
    pub working_bytes: usize,
}

impl MemoryNeeds {
    /// For decoding the first picture in `file` with these settings.
    pub fn to_decode(config: &DecoderConfig, file: &[u8]) -> Result<Self, Error> {
        require_jpeg(config.coding)?;
        let (job, format, file) = first_picture(file, config.parser_options())?;
        let frame = output_layout(decoded_layout(Coding::Jpeg, &format)?, config.output_format)?;
        Ok(Self { file, frame, working_bytes: jpeg_decoding_memory(&job, frame.format(), pool_load().threads) })
    }

    /// For encoding a frame with these settings.
    pub fn to_encode(config: &EncoderConfig) -> Result<Self, Error> {
        require_jpeg(config.coding).and_then(|()| config.check())?;
        let job =
            EncodeJob::new(config, config.input.format, config.jpeg.tables.as_deref().cloned().unwrap_or_default());
        let mut file = job.info();
        (file.bytes, file.quality) = (job.max_bytes(), config.jpeg.quality);
        Ok(Self { file, frame: config.input.layout()?, working_bytes: jpeg_encoding_memory(&job, pool_load().threads) })
    }
}

fn require_jpeg(coding: Coding) -> Result<(), Error> {
    let refusal = || SettingError::new("coding", coding, "these needs are known for JPEG only").into();
    if coding.is_video() { Err(refusal()) } else { Ok(()) }
}
