//! Runs the JPEG engine, with the changes of format and colour that go before and after it.

use mpp_buffer::{BufferError, Colour, ColourRange, Damage, Frame, Layout, PixelFormat, Rect};
use mpp_codec::compose::{Blend, Draw, ToneMap};
use mpp_codec::encode::FixedChroma;
use mpp_codec::encoding::Feedback;
use mpp_codec::jpeg::decode::{DecodeJob, first_picture};
use mpp_codec::jpeg::encode::EncodeJob;
use mpp_codec::{ParserOptions, StreamError};
use mpp_jpeg::decode::{Canvas, Fill, PictureDecoder};
use mpp_jpeg::encode::PictureEncoder;
use mpp_osal::scratch::zeroed;
use mpp_osal::{Helpers, MemoryError, Solo};
use mpp_pixels::{Pipeline, PixelError, View, ViewMut, converted_colour};
use mpp_simd::CpuLevel;

use super::preparation::Scratch;
use crate::{BackendError, EncodeOutput};

/// What JFIF's samples mean: T.871 clause 7.
const JFIF: Colour = Colour {
    range: ColourRange::Full,
    primaries: Colour::UNSPECIFIED,
    transfer: Colour::UNSPECIFIED,
    matrix: Colour::BT601,
};

/// About the pixels of a strip: enough to hide the cost of starting a conversion, and few enough to stay in the cache.
const STRIP_PIXELS: usize = 64 << 10;

/// Rows in another format than the job's own. They are decoded and converted a strip at a time.
struct Converted<'a> {
    own: PixelFormat,
    target: ViewMut<'a>,
}

/// A strip for rows of MCUs that are `step` pixels high.
fn strip_layout(own: PixelFormat, (width, height): (usize, usize), step: usize) -> Result<Layout, BufferError> {
    Ok(Layout::padded(own, width, ((STRIP_PIXELS / width / step).max(1) * step).min(height))?)
}

impl Canvas for Converted<'_> {
    type Error = PixelError;

    fn split_off_top(&mut self, rows: usize) -> Self {
        Self { own: self.own, target: self.target.split_off_top(rows) }
    }

    fn paint(mut self, step: usize, fill: &mut Fill<'_>) -> Result<(), PixelError> {
        let strip = strip_layout(self.own, self.target.size(), step)?;
        let (mut bytes, mut pipeline, mut how) = (zeroed(strip.size())?, Pipeline::default(), Draw::default());
        (how.blend, how.tone_map) = (Some(Blend::opaque()), ToneMap::Off);
        while self.target.size().1 > 0 {
            let part = self.target.split_off_top(strip.height());
            let (width, height) = part.size();
            fill(height, strip.uncropped().planes_mut(&mut bytes));
            let filled = strip.with_crop(Rect { left: 0, top: 0, width, height }).map_err(BufferError::from)?;
            pipeline.draw(View::of_bytes(filled, JFIF, &bytes).into(), part, &how, &Solo)?;
        }
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct JpegDecoder {
    engine: PictureDecoder,
}

impl JpegDecoder {
    /// `target` has any format, and is padded to a multiple of 16 pixels each way.
    pub fn decode(&self, job: &DecodeJob, target: &mut Frame, helpers: &dyn Helpers) -> Result<Damage, BackendError> {
        let (mut pixels, own, level) = (target.write()?, job.own_format(), CpuLevel::current());
        let layout = pixels.layout();
        target.colour = converted_colour(own, JFIF, layout.format(), JFIF);
        if layout.format() == own {
            let planes = layout.uncropped().planes_mut(pixels.bytes_mut());
            return Ok(self.engine.decode(level, job, (own, planes), helpers).map_err(BufferError::from)?);
        }
        let canvas = Converted { own, target: ViewMut::new(&mut pixels, target.colour) };
        Ok(self.engine.decode(level, job, canvas, helpers)?)
    }
}

#[derive(Default)]
pub(super) struct JpegEncoder {
    engine: PictureEncoder,
    reconstructor: JpegDecoder,
}

impl JpegEncoder {
    /// `picture` has the job's size and sampling, and is only read.
    pub fn encode(
        &mut self,
        job: &EncodeJob,
        picture: Frame,
        scratch: &Scratch,
        helpers: &dyn Helpers,
    ) -> Result<EncodeOutput, BackendError> {
        let pixels = recoloured(job, picture, scratch, helpers)?.read()?;
        let bytes =
            self.engine.encode(CpuLevel::current(), job, pixels.planes(), helpers).map_err(BufferError::from)?;
        let reconstruction = job.reconstruction.then(|| self.reconstruct(&bytes, scratch, helpers)).transpose()?;
        Ok(EncodeOutput::Done { bytes, feedback: Feedback::Jpeg, reconstruction })
    }

    fn reconstruct(&self, file: &[u8], scratch: &Scratch, helpers: &dyn Helpers) -> Result<Box<Frame>, BackendError> {
        let options = ParserOptions { max_pixels: Some(u64::MAX), ..ParserOptions::default() };
        let (job, ..) = first_picture(file, options).map_err(|error| match error {
            StreamError::OutOfMemory { size } => BufferError::from(MemoryError::OutOfMemory { size }).into(),
            other => BackendError::Failed(other.to_string()),
        })?;
        let layout = Layout::padded(job.own_format(), job.frame.width, job.frame.height).map_err(BufferError::from)?;
        let mut picture = scratch.frame(layout)?;
        self.reconstructor.decode(&job, &mut picture, helpers).map(|_| Box::new(picture))
    }
}

/// The picture with the colours that the file is to hold.
fn recoloured(
    job: &EncodeJob,
    mut picture: Frame,
    scratch: &Scratch,
    helpers: &dyn Helpers,
) -> Result<Frame, PixelError> {
    let layout = picture.layout().ok_or(BufferError::NoPixels)?;
    let has_chroma = job.format != PixelFormat::Grey;
    let has_other_matrix = matches!(picture.colour.matrix, Colour::IDENTITY | Colour::BT709 | 7 | Colour::BT2020);
    if job.to_jfif_colour && has_chroma && has_other_matrix {
        if picture.colour.range == ColourRange::Unspecified {
            picture.colour.range = ColourRange::Limited;
        }
        picture = scratch.converted(&picture, job.format, JFIF, helpers)?;
    } else if job.to_jfif_colour && picture.colour.range == ColourRange::Limited {
        let full = Colour { range: ColourRange::Full, ..picture.colour };
        picture = scratch.converted(&picture, layout.format(), full, helpers)?;
    }
    if let (FixedChroma { enabled: true, cb, cr }, true) = (job.fixed_chroma, has_chroma) {
        picture = scratch.converted(&picture, job.format, picture.colour, helpers)?;
        let mut pixels = picture.write()?;
        let [_, chroma, _] = pixels.planes_mut::<u8>();
        chroma.into_rows().for_each(|row| row.as_chunks_mut().0.fill([cb, cr]));
    }
    Ok(picture)
}

/// The bytes of a picture that is copied on its way.
fn copy_bytes(format: PixelFormat, width: usize, height: usize) -> usize {
    Layout::padded(format, width, height).map_or(usize::MAX, |layout| layout.size())
}

/// About the most bytes that one picture takes while it is decoded into `format`, besides its file and its frame.
pub fn jpeg_decoding_memory(job: &DecodeJob, format: PixelFormat, threads: usize) -> usize {
    let (own, frame) = (job.own_format(), &job.frame);
    let strip =
        strip_layout(own, (frame.width, frame.height), 8 * frame.max_factors().1).map_or(0, |strip| strip.size());
    mpp_jpeg::decode::working_memory(job, threads) + 3 * job.data.len() + usize::from(format != own) * threads * strip
}

/// About the most bytes that one picture takes while it is encoded, besides its frame and twice its file.
pub fn jpeg_encoding_memory(job: &EncodeJob, threads: usize) -> usize {
    // At worst a picture is turned, given other colours, and then given fixed chroma.
    mpp_jpeg::encode::working_memory(job, threads)
        + 3 * copy_bytes(PixelFormat::Nv24, job.frame.width, job.frame.height)
}
