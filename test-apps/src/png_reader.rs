//! Frames from a PNG file, or from several that are joined end to end.

use mpp_core::{Frame, Layout, PixelFormat};
use png::Transformations;

use crate::input::Input;
use crate::{Failure, stop};

/// As for JPEG.
const MOST_PIXELS: u64 = 1 << 28;
/// Deflate packs at most 1,032 bytes into one, and a pixel takes at least a bit.
const MOST_PIXELS_IN_A_BYTE: u64 = 1032 * 8;

/// The next picture in RGB888, or `None` at the end. Alpha and the low half of 16-bit samples are left out.
pub(crate) fn read_png(input: &mut Input) -> Result<Option<Frame>, Failure> {
    match input.peek(4)? {
        b"\x89PNG" => {}
        [] => return Ok(None),
        _ => {
            log::warn!("{} goes on with something that is not PNG, which is not read", input.name());
            return Ok(None);
        }
    }
    match decode(input) {
        Ok(frame) => Ok(Some(frame)),
        Err(_) if stop::requested() => Ok(None),
        Err(cause) => Err(Failure::Failed(format!("{} is a PNG file that cannot be read: {cause}", input.name()))),
    }
}

fn decode(input: &mut Input) -> Result<Frame, Box<dyn std::error::Error>> {
    let most_in_file = input.size().map_or(u64::MAX, |size| size.saturating_mul(MOST_PIXELS_IN_A_BYTE));
    let mut decoder = png::Decoder::new(input);
    decoder.set_transformations(Transformations::normalize_to_color8());
    let (width, height) = decoder.read_header_info()?.size();
    match u64::from(width) * u64::from(height) {
        pixels if pixels > MOST_PIXELS => return Err(format!("{width}x{height} is over 268 megapixels").into()),
        pixels if pixels > most_in_file => return Err(format!("it is too short for {width}x{height}").into()),
        _ => {}
    }
    let mut reader = decoder.read_info()?;
    let mut samples = vec![0; reader.output_buffer_size().ok_or("it is too large")?];
    let picture = reader.next_frame(&mut samples)?;
    if reader.info().is_animated() {
        log::warn!("only the first picture of an animated PNG file is read");
    }
    reader.finish()?;
    let mut frame =
        Frame::allocate(Layout::new(PixelFormat::Rgb888, picture.width as usize, picture.height as usize)?)?;
    let channels = picture.color_type.samples();
    for (row, source) in frame.write()?.rows_mut().zip(samples.chunks_exact(picture.line_size)) {
        for (pixel, own) in row.as_chunks_mut().0.iter_mut().zip(source.chunks_exact(channels)) {
            *pixel = own.first_chunk::<3>().copied().unwrap_or([own[0]; 3]);
        }
    }
    Ok(frame)
}
