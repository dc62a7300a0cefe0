//! Reads an input as a file and as a pipe, seeks in it, copies it, and checks what holds for every packet.

use std::io::{Cursor, Read};

use mpp_format::{Clip, ClipOptions, Container, Content, Error, FrameOptions, FrameReader, Media, ReadOptions, Reader};
use mpp_format::{Source, Time, WriteOptions, Writer};

/// Gives a few bytes at a time.
struct Trickle(Cursor<Vec<u8>>);

impl Read for Trickle {
    fn read(&mut self, bytes: &mut [u8]) -> std::io::Result<usize> {
        let count = bytes.len().min(173);
        self.0.read(&mut bytes[..count])
    }
}

/// Gives the time of the last packet.
fn drain(reader: &mut Reader, input_bytes: usize) -> Time {
    let (mut last, mut packets) = (Time::ZERO, 0);
    while let Some(packet) = reader.next_packet().expect("damage is a warning") {
        let track = &reader.tracks()[packet.track];
        assert!(!matches!(track.media, Media::Other(_)) && !packet.data.is_empty());
        assert_eq!(packet.pts.time_base(), track.time_base.max(1));
        (last, packets) = (packet.pts, packets + 1);
        assert!(packets <= 2 * input_bytes + 2, "a count has cost more than its bytes");
    }
    reader.take_warnings().for_each(|warning| assert!(!warning.to_string().is_empty()));
    last
}

/// Whatever a reader gives, a writer must take or refuse. `choice` picks the container and the part.
fn copy(reader: Reader, choice: usize) -> Result<(), Error> {
    let (mut part, mut options) = (ClipOptions::default(), WriteOptions::default());
    if choice % 2 == 1 {
        (part.start, part.duration) = (Time::new(3, 2), Some(Time::new(1, 1)));
    }
    options.container = Some([Container::FragmentedMp4, Container::TransportStream, Container::Raw][choice % 3]);
    let mut clip = Clip::new(reader, part)?;
    let mut writer = Writer::stream(std::io::sink(), clip.tracks(), options)?;
    while let Some(packet) = clip.next_packet()? {
        writer.write(packet)?;
    }
    writer.finish()
}

pub fn read(bytes: &[u8], content: Option<Content>) {
    let mut options = ReadOptions::default();
    options.content = content;
    let file = Cursor::new(bytes.to_vec());
    // One way for each input finds more in a given time than all ways for every one.
    let way = bytes.len() % 4;
    let source = if way == 0 { Source::stream(Trickle(file)) } else { Source::seekable(file).unwrap() };
    let Ok(mut reader) = Reader::new(source, options) else { return };
    if way == 3 {
        return drop(copy(reader, bytes.len() / 4));
    }
    _ = reader.video();
    let last = drain(&mut reader, bytes.len());
    if way == 1 {
        for time in [last, last + Time::new(3, 1)] {
            reader.seek(time).expect("a file can seek");
            drain(&mut reader, bytes.len());
        }
    }
}

/// For the formats that hold pictures and no coded stream.
pub fn read_frames(bytes: &[u8], content: Content) {
    let file = Cursor::new(bytes.to_vec());
    let mut source = if bytes.len() % 2 == 0 { Source::stream(Trickle(file)) } else { Source::seekable(file).unwrap() };
    if Content::by_signature(&mut source).ok() != Some(content) {
        return;
    }
    let Ok(mut reader) = FrameReader::new(source, FrameOptions::default()) else { return };
    let frames = std::iter::from_fn(|| reader.next_frame().ok()?).take(bytes.len()).count();
    assert!(frames < bytes.len(), "frames came of no bytes");
}
