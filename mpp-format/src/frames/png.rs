//! PNG files: one picture, or several that are joined end to end.

use std::borrow::Cow;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};

use mpp_core::{Bytes, Frame, Layout, PixelFormat, Pixels};
use png::Transformations;

use crate::{Error, MediaKind, Photograph, Source, Warning};

/// As for JPEG.
const MOST_PIXELS: u64 = 1 << 28;
/// A picture that is larger than any video needs a byte of file for every [`MOST_PIXELS_IN_A_BYTE`], so that a small
/// file cannot take much memory.
const MOST_UNBACKED_PIXELS: u64 = 8192 * 4352;
const MOST_PIXELS_IN_A_BYTE: u64 = 256;

/// The decoder asks for `Seek`, and does not use it.
struct Forwards<'a>(&'a mut Source);

impl Read for Forwards<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.0.read(bytes)
    }
}

impl BufRead for Forwards<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.0.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        self.0.consume(count);
    }
}

impl Seek for Forwards<'_> {
    fn seek(&mut self, _: SeekFrom) -> io::Result<u64> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// The next picture in RGB888, or `None` at the end. Alpha and the low half of 16-bit samples are left out.
pub(super) fn read(source: &mut Source, warnings: &mut Vec<Warning>) -> Result<Option<Frame>, Error> {
    match source.peek(4)? {
        b"\x89PNG" => {}
        [] => return Ok(None),
        _ => {
            warnings.push(Warning::not_read(MediaKind::Video, "something that is not PNG, after the last picture,"));
            return Ok(None);
        }
    }
    decode(source, PixelFormat::Rgb888, warnings).map(Some).map_err(unreadable)
}

/// Reads the first picture of a PNG file as RGBA8888 with straight alpha, as for a logo that is to be blended over
/// frames.
pub fn read_png(mut source: Source) -> Result<Frame, Error> {
    if source.peek(4)? != b"\x89PNG" {
        return Err(unreadable("it does not start as a PNG file does".into()));
    }
    decode(&mut source, PixelFormat::Rgba8888, &mut Vec::new()).map_err(unreadable)
}

fn unreadable(cause: Box<dyn std::error::Error>) -> Error {
    Error::Damaged(format!("a PNG picture cannot be read: {cause}"))
}

fn decode(
    source: &mut Source,
    format: PixelFormat,
    warnings: &mut Vec<Warning>,
) -> Result<Frame, Box<dyn std::error::Error>> {
    let size = *source.peek(24)?.get(16..).and_then(<[u8]>::first_chunk).ok_or("it is cut short")?;
    let (width, height) = (u64::from_be_bytes(size) >> 32, u64::from_be_bytes(size) & u64::from(u32::MAX));
    let least_bytes = (width * height / MOST_PIXELS_IN_A_BYTE) as usize;
    if width * height > MOST_PIXELS {
        return Err(format!("{width}x{height} is over 268 megapixels").into());
    } else if width * height > MOST_UNBACKED_PIXELS && source.peek(least_bytes)?.len() < least_bytes {
        return Err(format!(
            "it is too short for {width}x{height}; at that size, the limit is {MOST_PIXELS_IN_A_BYTE} pixels a byte"
        )
        .into());
    }
    let mut decoder = png::Decoder::new(Forwards(source));
    decoder.set_transformations(Transformations::normalize_to_color8());
    decoder.set_ignore_text_chunk(true);
    let mut reader = decoder.read_info()?;
    // The decoder would panic on it.
    if reader.info().palette.as_ref().is_some_and(|palette| palette.len() % 3 != 0 || palette.len() > 3 * 256) {
        return Err("its palette is not made of up to 256 whole colours".into());
    }
    let mut samples = vec![0; reader.output_buffer_size().ok_or("it is too large")?];
    let picture = reader.next_frame(&mut samples)?;
    if reader.info().is_animated() {
        warnings.push(Warning::not_read(MediaKind::Video, "what follows the first picture of an animated PNG file"));
    }
    reader.finish()?;
    let mut frame = Frame::allocate(Layout::new(format, picture.width as usize, picture.height as usize)?)?;
    let channels = picture.color_type.samples();
    for (row, source) in frame.write()?.rows_mut().zip(samples.chunks_exact(picture.line_size)) {
        for (pixel, own) in row.chunks_exact_mut(format.bits_per_pixel() / 8).zip(source.chunks_exact(channels)) {
            let (colour, alpha) = pixel.split_at_mut(3);
            colour.copy_from_slice(own.first_chunk().unwrap_or(&[own[0]; 3]));
            if let [alpha] = alpha {
                *alpha = if channels % 2 == 0 { own[channels - 1] } else { 255 };
            }
        }
    }
    let chunk = |chunk: &Option<Cow<'_, [u8]>>| Bytes::copy_from_slice(chunk.as_deref().unwrap_or_default());
    if let Some(photograph) = Photograph::new(chunk(&reader.info().exif_metadata), chunk(&reader.info().icc_profile)) {
        frame.meta.insert(photograph);
    }
    Ok(frame)
}

/// The pixels are RGB888.
pub(super) fn write(writer: &mut dyn Write, pixels: &Pixels, photograph: &Photograph) -> io::Result<()> {
    let side = |pixels: usize| u32::try_from(pixels).map_err(io::Error::other);
    let mut info = png::Info::with_size(side(pixels.layout().width())?, side(pixels.layout().height())?);
    [info.exif_metadata, info.icc_profile] = [&photograph.exif, &photograph.icc_profile]
        .map(|chunk| (!chunk.is_empty()).then_some(Cow::Borrowed(&chunk[..])));
    // The encoder would hide the kind of a failure, and a closed pipe is told by that.
    let mut file = Vec::new();
    let mut encoder = png::Encoder::with_info(&mut file, info)?;
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let mut picture = encoder.write_header()?;
    picture.write_image_data(&pixels.rows().collect::<Vec<_>>().concat())?;
    picture.finish()?;
    writer.write_all(&file)
}
