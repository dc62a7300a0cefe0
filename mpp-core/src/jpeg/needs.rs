//! What a JPEG picture is like and what it will need, before it is coded.

use mpp_codec::jpeg::JpegInfo;
use mpp_codec::jpeg::decode::first_picture;
use mpp_codec::jpeg::encode::EncodeJob;
use mpp_hal::{jpeg_decoding_memory, jpeg_encoding_memory};

use crate::decoder::{decoded_layout, output_layout};
use crate::{Coding, DecoderConfig, EncoderConfig, Error, Layout, SettingError, pool_load};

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
