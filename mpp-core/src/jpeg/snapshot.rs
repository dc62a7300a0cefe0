//! A video frame as a JPEG file.

use mpp_codec::encode::{InputSettings, Osd, Sampling};

use crate::{
    BufferError, ChromaFormat, Coding, ColourRange, Encoder, EncoderConfig, Error, Frame, Layout, Meta, Packet,
    PixelFormat, Threading, Timeout, convert,
};

/// Makes a JPEG file of a decoded video frame, at a quality from 1 to 100. It has the frame's sampling.
///
/// Viewers expect full-range BT.601, so limited range is expanded and other matrices are converted. As for all video,
/// a range that is not stated is taken as limited.
///
/// The frame's [`Osd`] is drawn with the default palette. If it was made for an encoder that has another palette or
/// turns its pictures, use [`snapshot_as`], or a privacy mask may be transparent or in the wrong place.
///
/// A frame of more than 8 bits is reduced to 8.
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
