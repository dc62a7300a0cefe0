//! Reading raw and Y4M files.

use mpp_core::{ColourRange, Frame, Layout, PixelFormat};
use mpp_test_apps::{Failure, FrameReader};

use crate::support::Folder;

/// Reads 2x2 frames of I420 twice over, into a padded frame and a tight one.
fn frames_of(file: &[u8]) -> Result<Vec<u8>, Failure> {
    let folder = Folder::with(&[("in", file)]);
    let mut reader = FrameReader::open(&folder.path("in"))?;
    let mut passes = [Vec::new(), Vec::new()];
    for (samples, stride) in passes.iter_mut().zip([8, 2]) {
        let mut frame = Frame::allocate(Layout::with_strides(PixelFormat::I420, 2, 2, stride, stride)?)?;
        while reader.read_into(&mut frame)? {
            samples.extend(frame.read()?.rows().flatten());
            assert_eq!(frame.colour.range == ColourRange::Full, reader.header().is_some());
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
        assert_eq!(frames_of(file.as_bytes()).unwrap(), b"abcdefghijkl", "{file}");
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
        let message = frames_of(file.as_bytes()).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
