//! Turns what a parser says of a picture into a frame's layout and tags.

use bytes::Bytes;
use mpp_buffer::{AspectRatio, ChromaFormat, Frame, Layout, LayoutError, PixelFormat, Repeat};
use mpp_codec::{Coding, FieldParity, FrameProperties, PictureFormat, Stamp, StreamError};

use super::OutputFormat;
use crate::{Error, FrameRate};

/// In a decoded frame's meta: what the stream says of the picture beyond the frame's own fields.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PictureInfo {
    /// The picture order count.
    pub poc: i32,
    /// The stream's frame rate, if stated.
    pub frame_rate: Option<FrameRate>,
    /// Where chroma samples sit, if stated: the location type of ITU-T H.273, from 0 to 5.
    pub chroma_location: Option<u8>,
    /// Unregistered user-data messages, in stream order. Each starts with a 16-byte UUID.
    pub user_data: Vec<Bytes>,
    /// Registered user-data messages, such as captions. Each starts with an ITU-T T.35 country code.
    pub registered_user_data: Vec<Bytes>,
    /// Which field the frame is, if it is only one, as each picture of an interlaced H.265 stream is.
    pub field: Option<FieldParity>,
    /// Dolby Vision's metadata for the picture (its RPU): the payload of the NAL unit, as coded.
    pub dolby_vision: Option<Bytes>,
}

/// The layout that pictures of this format are decoded in.
pub(crate) fn decoded_layout(coding: Coding, format: &PictureFormat) -> Result<Layout, Error> {
    let pixels = match format.chroma {
        ChromaFormat::Yuv444 if !coding.is_video() => PixelFormat::Nv24,
        _ => PixelFormat::decoded(format.chroma, format.bit_depth)
            .ok_or(StreamError::Unsupported { feature: "samples of more than 12 bits" })?,
    };
    let coded = Layout::new(pixels, format.coded_width as usize, format.coded_height as usize)?;
    Ok(coded.with_crop(format.crop)?)
}

/// Gives Rockchip's frames strides of whole blocks of 16, as H.265's own blocks of 8 do not. MPP's programs read so far.
pub(super) fn with_wanted_strides(decoded: Layout, wanted: OutputFormat) -> Result<Layout, LayoutError> {
    if wanted != OutputFormat::Rockchip {
        return Ok(decoded);
    }
    let (format, width, height) = (decoded.format(), decoded.coded_width(), decoded.coded_height());
    let padded = Layout::padded(format, width, height)?;
    Layout::with_strides(format, width, height, padded.hor_stride(), padded.ver_stride())?.with_crop(decoded.crop())
}

/// No pixel format has two depths, so only a caller who asks for the stream's own planes gets such samples.
pub(super) fn check_depths(format: &PictureFormat, wanted: OutputFormat) -> Result<(), StreamError> {
    match format.unequal_depths && wanted != OutputFormat::Planar {
        true => {
            Err(StreamError::Unsupported { feature: "different bit depths for luma and chroma outside planar output" })
        }
        false => Ok(()),
    }
}

/// The layout that the caller receives for pictures decoded in `decoded`.
pub(crate) fn output_layout(decoded: Layout, wanted: OutputFormat) -> Result<Layout, LayoutError> {
    let own = decoded.format();
    let format = match wanted {
        OutputFormat::Native => own,
        OutputFormat::Planar => PixelFormat::planar(own.chroma(), own.bit_depth()).unwrap_or(own),
        OutputFormat::Rockchip => rockchip_format(own),
        OutputFormat::Fixed(format) => format,
    };
    let moves = wanted == OutputFormat::Rockchip && (decoded.crop().left, decoded.crop().top) != (0, 0);
    if format == own && !moves { Ok(decoded) } else { Layout::padded(format, decoded.width(), decoded.height()) }
}

fn rockchip_format(own: PixelFormat) -> PixelFormat {
    match (own.chroma(), own.bit_depth() > 8) {
        (ChromaFormat::Yuv444, false) => PixelFormat::Nv24,
        (_, false) => own,
        (ChromaFormat::Yuv444, true) => PixelFormat::Nv30,
        (ChromaFormat::Yuv422, true) => PixelFormat::Nv20,
        (_, true) => PixelFormat::Nv15,
    }
}

/// Gives `frame` the time stamps, tags and meta of a picture.
pub(super) fn tagged(mut frame: Frame, properties: &FrameProperties, stamp: Stamp) -> Frame {
    frame.copy_on_write();
    (frame.pts, frame.dts) = (stamp.pts.unwrap_or_default(), stamp.dts.unwrap_or_default());
    (frame.key, frame.discard) = (properties.key, properties.discard);
    frame.colour = properties.colour;
    frame.aspect_ratio = properties
        .sample_aspect_ratio
        .map(|(width, height)| AspectRatio { width: width.into(), height: height.into() });
    frame.field_order = properties.field_order;
    frame.repeat = match properties.repeated_fields {
        0 => Repeat::None,
        1 => Repeat::FirstField,
        2 => Repeat::Double,
        _ => Repeat::Triple,
    };
    if let Some(info) = &properties.jpeg {
        frame.meta.insert(info.clone());
    }
    if let Some(display) = properties.mastering_display {
        frame.meta.insert(display);
    }
    if let Some(light) = properties.content_light {
        frame.meta.insert(light);
    }
    let messages = |registered| {
        let messages = properties.user_data.iter().filter(|message| message.registered == registered);
        messages.map(|message| message.payload.clone()).collect()
    };
    frame.meta.insert(PictureInfo {
        poc: properties.poc,
        frame_rate: properties.frame_rate.map(|(frames, seconds)| FrameRate { frames, seconds }),
        chroma_location: properties.chroma_location,
        user_data: messages(false),
        registered_user_data: messages(true),
        field: properties.field,
        dolby_vision: properties.dolby_vision.clone(),
    });
    frame
}
