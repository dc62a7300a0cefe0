//! Reading raw and Y4M files.

use std::io::Cursor;

use mpp_core::{ColourRange, Frame, Layout, PixelFormat};
use mpp_format::{Error, FrameOptions, FrameReader, Item, Source};

/// Reads 2x2 frames of I420 twice over, into a padded frame and a tight one.
fn frames_of(file: &str) -> Result<Vec<u8>, Error> {
    let mut options = FrameOptions::default();
    options.raw = Some(Layout::new(PixelFormat::I420, 2, 2)?);
    let mut reader = FrameReader::new(Source::seekable(Cursor::new(file.to_owned()))?, options)?;
    let mut passes = [Vec::new(), Vec::new()];
    for (samples, stride) in passes.iter_mut().zip([8, 2]) {
        let blank = |_| Ok(Frame::allocate(Layout::with_strides(PixelFormat::I420, 2, 2, stride, stride)?)?);
        while let Some(Item::Frame(frame)) = reader.next_item_in(blank)? {
            samples.extend(frame.read()?.rows().flatten());
            assert_eq!(frame.colour.range == ColourRange::Full, file.starts_with("YUV4MPEG2"));
        }
        assert!(reader.rewind()?);
    }
    assert_eq!(passes[0], passes[1]);
    Ok(passes[0].clone())
}

#[test]
fn whole_frames_are_read_and_a_cut_one_is_dropped() {
    let y4m = "YUV4MPEG2 W2 H2 XCOLORRANGE=FULL\nFRAME\nabcdefFRAME Ip\nghijkl";
    for file in ["abcdefghijkl", "abcdefghijklmno", y4m, &format!("{y4m}FRA"), &format!("{y4m}FRAME\nmn")] {
        assert_eq!(frames_of(file).unwrap(), b"abcdefghijkl", "{file}");
    }
}

#[test]
fn a_file_without_sound_frames_is_refused() {
    for (file, cause) in [
        ("abc", "3 bytes where a frame of 2x2 in i420 takes 6"),
        ("YUV4MPEG2 W2 H2", "does not end"),
        ("YUV4MPEG2 W0 H2\n", "cannot be 0x2"),
        ("YUV4MPEG2 W2 H2\n", "no whole frame"),
        ("YUV4MPEG2 W2 H2 XCOLORRANGE=FULL\nFRAME\nabcdefghFRAME\nabcdefgh", "no FRAME line after 1 frames"),
    ] {
        let message = frames_of(file).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
