//! Files as frames: reading raw and Y4M ones, encoding, and copying while reading.

use std::io::{Cursor, Read};
use std::sync::atomic::{AtomicBool, Ordering};

use mpp_core::encode::ForceIdr;
use mpp_core::{Coding, ColourRange, EncoderConfig, Frame, Layout, PixelFormat};
use mpp_format::{
    EncodingWriter, Error, FrameOptions, FrameReader, Item, Reader, Source, WriteOptions, write_snapshot,
};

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

#[test]
fn frames_that_are_encoded_and_then_copied_while_read_all_arrive() {
    let folder = tempfile::tempdir().unwrap();
    let [first, second] = ["first.mp4", "second.ts"].map(|name| folder.path().join(name));
    let mut config = EncoderConfig::new(Coding::H264, 16, 16);
    config.set("rc:lookahead", "4").unwrap();
    let mut output = EncodingWriter::create(&first, config, WriteOptions::default()).unwrap();
    for number in 0..9 {
        let mut frame = Frame::allocate(Layout::new(PixelFormat::I420, 48, 32).unwrap()).unwrap();
        frame.write().unwrap().rows_mut().for_each(|row| row.fill(50 + 16 * number));
        frame.pts = 40_000 * i64::from(number);
        output.write(&frame).unwrap();
    }
    output.finish().unwrap();

    let shades =
        |reader: FrameReader| Vec::from_iter(reader.map(|frame| (frame.unwrap().read().unwrap().bytes()[0] - 42) / 16));
    let mut input = FrameReader::open(&first).unwrap();
    input.copy_to(&second, WriteOptions::default()).unwrap();
    assert_eq!(shades(input), Vec::from_iter(0..9));
    assert_eq!(shades(FrameReader::open(&second).unwrap()), Vec::from_iter(0..9));

    let third = folder.path().join("third.mp4");
    let mut input = FrameReader::open(&first).unwrap();
    input.copy_to(&third, WriteOptions::default()).unwrap();
    input.next_frame().unwrap().unwrap();
    input.copy_rest().unwrap();
    assert!(input.next().is_none() && input.check_complete().is_ok());
    assert_eq!(shades(FrameReader::open(&third).unwrap()), Vec::from_iter(0..9));

    let mut late = FrameReader::open(&first).unwrap();
    assert_eq!(late.peek().unwrap().layout().map(|layout| layout.width()), Some(48));
    assert!(matches!(late.copy_to(&second, WriteOptions::default()), Err(Error::Unwritable(_))));
}

fn grey(width: usize, height: usize) -> Frame {
    let mut frame = Frame::allocate(Layout::new(PixelFormat::Nv12, width, height).unwrap()).unwrap();
    frame.write().unwrap().bytes_mut().fill(128);
    frame
}

#[test]
fn a_frames_requests_reach_the_encoder() {
    let folder = tempfile::tempdir().unwrap();
    let (path, config) = (folder.path().join("keys.mp4"), EncoderConfig::new(Coding::H264, 16, 16));
    let mut output = EncodingWriter::create(&path, config, WriteOptions::default()).unwrap();
    for number in 0..4 {
        let mut frame = grey(16, 16);
        if number == 2 {
            frame.meta.insert(ForceIdr);
        }
        output.write(&frame).unwrap();
    }
    output.finish().unwrap();
    let mut reader = Reader::open(&path).unwrap();
    let keys = std::iter::from_fn(|| reader.next_packet().unwrap()).map(|packet| packet.key);
    assert_eq!(Vec::from_iter(keys), [true, false, true, false]);
}

#[test]
fn a_snapshot_is_named_by_the_time_and_has_full_range() {
    let folder = tempfile::tempdir().unwrap();
    let path = write_snapshot(folder.path().join("%Y/%H.jpg"), &grey(33, 17), 90).unwrap();
    let name = path.strip_prefix(&folder).unwrap().to_str().unwrap();
    assert_eq!(name.replace(|letter: char| letter.is_ascii_digit(), "0"), "0000/00.jpg");
    let picture = FrameReader::open(&path).unwrap().next_frame().unwrap().unwrap().read().unwrap();
    assert_eq!((picture.layout().width(), picture.layout().height(), picture.bytes()[0]), (33, 17, 130));
    assert!(write_snapshot(folder.path().join("bad.jpg"), &grey(16, 16), 101).is_err());
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

static IS_LOGGED: AtomicBool = AtomicBool::new(false);

struct Listener;

impl log::Log for Listener {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        IS_LOGGED.fetch_or(record.args().to_string().starts_with("broken: "), Ordering::Relaxed);
    }

    fn flush(&self) {}
}

/// Sends a JPEG picture without a scan, again and again, until something is logged.
struct BrokenCamera(Cursor<Vec<u8>>, usize);

impl Read for BrokenCamera {
    fn read(&mut self, bytes: &mut [u8]) -> std::io::Result<usize> {
        if self.0.position() == self.0.get_ref().len() as u64 && !IS_LOGGED.load(Ordering::Relaxed) {
            self.1 = self.1.checked_sub(1).expect("a warning is logged before the input ends");
            self.0.set_position(0);
        }
        self.0.read(bytes)
    }
}

#[test]
fn warnings_are_logged_before_any_frame_and_still_fail_the_run() {
    log::set_logger(&Listener).unwrap();
    log::set_max_level(log::LevelFilter::Warn);
    let folder = tempfile::tempdir().unwrap();
    let mut picture = std::fs::read(write_snapshot(folder.path().join("a.jpg"), &grey(16, 16), 90).unwrap()).unwrap();
    picture.truncate(picture.windows(2).position(|marker| marker == [0xFF, 0xDA]).unwrap());
    picture.extend([0xFF, 0xD9]);
    let source = Source::stream(BrokenCamera(Cursor::new(picture), 100_000));
    let mut reader = FrameReader::new(source, FrameOptions::default()).unwrap();
    reader.log_warnings("broken");
    let error = reader.next_frame().unwrap_err();
    assert!(matches!(reader.check_complete(), Err(Error::Incomplete { .. })));
    assert!(reader.take_warnings().any(|warning| warning.to_string() == error.to_string()), "{error}");
}
