//! Reads a file whole, and compares it with the clip that it was made of.

use std::io::{Cursor, Read};

use mpp_format::{Error, Reader, Source, Time, TrackPacket, Warning};

use crate::build::clip::Clip;
use crate::build::{matroska, mp4, mpeg, recorders};

/// A pipe that gives a few bytes at a time.
struct Trickle(Cursor<Vec<u8>>);

impl Read for Trickle {
    fn read(&mut self, bytes: &mut [u8]) -> std::io::Result<usize> {
        let count = bytes.len().min(61);
        self.0.read(&mut bytes[..count])
    }
}

pub fn open(bytes: &[u8]) -> Result<Reader, Error> {
    Reader::new(Source::seekable(Cursor::new(bytes.to_vec()))?, Default::default())
}

pub fn open_pipe(bytes: &[u8]) -> Result<Reader, Error> {
    Reader::new(Source::stream(Trickle(Cursor::new(bytes.to_vec()))), Default::default())
}

/// The clip in every container that can come from a pipe.
pub fn every_container(clip: &Clip) -> [(&'static str, Vec<u8>); 8] {
    [
        ("MP4", mp4::index_first(&[mp4::Track::video(clip)])),
        ("fragments", mp4::fragmented(clip)),
        ("Matroska", matroska::plain(clip)),
        ("TS", mpeg::transport(clip)),
        ("PS", mpeg::packs(clip).concat()),
        ("DAV", recorders::dav_frames(clip).concat()),
        ("AVI", recorders::plain_avi(clip)),
        ("bare", clip.access_units().concat()),
    ]
}

pub struct Outcome {
    pub reader: Reader,
    pub packets: Vec<TrackPacket>,
    pub warnings: Vec<Warning>,
}

pub fn drain(mut reader: Reader) -> Outcome {
    let packets = std::iter::from_fn(|| reader.next_packet().unwrap()).collect();
    Outcome { warnings: reader.take_warnings().collect(), reader, packets }
}

pub fn read(bytes: &[u8]) -> Outcome {
    drain(open(bytes).unwrap())
}

/// As a file and as a pipe.
pub fn both_ways(bytes: &[u8]) -> [Outcome; 2] {
    [read(bytes), drain(open_pipe(bytes).unwrap())]
}

pub fn milliseconds(time: Time) -> i64 {
    time.to_ticks(1000)
}

impl Outcome {
    pub fn of_track(&self, track: usize) -> Vec<&TrackPacket> {
        self.packets.iter().filter(|packet| packet.track == track).collect()
    }

    pub fn video(&self) -> Vec<&TrackPacket> {
        self.of_track(self.reader.video().unwrap().0)
    }

    pub fn rate(&self) -> Option<(u32, u32)> {
        self.reader.video().unwrap().1.frame_rate.map(|rate| (rate.frames, rate.seconds))
    }

    /// Each video packet's slices, read in the form that the track promises.
    pub fn slices(&self) -> Vec<Vec<Vec<u8>>> {
        let is_prefixed = !self.reader.video().unwrap().1.extra_data.is_empty();
        let slices = |packet: &&TrackPacket| {
            let (mut rest, mut units) = (&packet.data[..], Vec::new());
            while let Some((prefix, after)) = rest.split_first_chunk() {
                assert!(is_prefixed || *prefix == [0, 0, 0, 1]);
                let to_next_code = || memchr::memmem::find(after, &[0, 0, 0, 1]).unwrap_or(after.len());
                let unit;
                (unit, rest) =
                    after.split_at(if is_prefixed { u32::from_be_bytes(*prefix) as usize } else { to_next_code() });
                units.extend(matches!(unit[0] & 31, 1 | 5).then(|| unit.to_vec()));
            }
            units
        };
        self.video().iter().map(slices).collect()
    }

    /// How many of the clip's pictures came out whole.
    pub fn whole_pictures(&self, clip: &Clip) -> usize {
        let slices = self.slices();
        clip.pictures.iter().filter(|picture| slices.contains(&picture.slices)).count()
    }

    /// The clip is all there, `times` over, with its key frames and its times, and no damage is reported.
    #[track_caller]
    pub fn expect_repeated(&self, clip: &Clip, times: usize, name: &str) {
        assert!(!self.warnings.iter().any(Warning::is_damage), "{name}: {:?}", self.warnings);
        let (video, slices, count) = (self.video(), self.slices(), clip.pictures.len());
        assert_eq!(video.len(), times * count, "{name}");
        for (number, packet) in video.iter().enumerate() {
            let picture = &clip.pictures[number % count];
            let shown = 40 * (picture.shown as usize + number / count * count) as i64;
            assert!(slices[number] == picture.slices, "{name}: picture {number}");
            let given =
                (packet.key, milliseconds(packet.pts - self.reader.start_time()), milliseconds(packet.duration));
            assert_eq!(given, (picture.key, shown, 40), "{name}: picture {number}");
            assert!(
                packet.dts <= packet.pts && (number == 0 || video[number - 1].dts < packet.dts),
                "{name}: picture {number}"
            );
        }
    }

    #[track_caller]
    pub fn expect_whole(&self, clip: &Clip, name: &str) {
        self.expect_repeated(clip, 1, name);
    }

    #[track_caller]
    pub fn expect_damage(&self, cause: &str) {
        let is_it = |warning: &Warning| warning.is_damage() && warning.to_string().contains(cause);
        assert!(self.warnings.iter().any(is_it), "{cause}: {:?}", self.warnings);
    }
}

#[track_caller]
pub fn expect_whole(bytes: &[u8], clip: &Clip, name: &str) {
    for outcome in both_ways(bytes) {
        outcome.expect_whole(clip, name);
    }
}

#[track_caller]
pub fn expect_refusal(opened: Result<Reader, Error>, cause: &str) {
    let error = opened.and_then(|reader| reader.video().map(drop)).expect_err(cause).to_string();
    assert!(error.contains(cause), "{cause}: {error}");
}
