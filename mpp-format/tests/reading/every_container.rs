//! What holds whatever the container.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use mpp_core::{AccessUnitReader, Coding, Framing, Packet};
use mpp_format::{Error, Reader, Source, Time};

use crate::build::clip::{PLAIN, REORDERED, Shape};
use crate::build::{matroska, mp4, mpeg, recorders};
use crate::support::{both_ways, drain, every_container, milliseconds, open, open_pipe, read};

/// Counts the bytes that are read, and gives at most `most` at a time.
struct Counted {
    file: Cursor<Vec<u8>>,
    count: Arc<AtomicUsize>,
    most: usize,
}

impl Counted {
    fn new(bytes: Vec<u8>, most: usize) -> (Self, Arc<AtomicUsize>) {
        let count = Arc::new(AtomicUsize::new(0));
        (Self { file: Cursor::new(bytes), count: count.clone(), most }, count)
    }
}

impl Read for Counted {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let most = bytes.len().min(self.most);
        self.file.read(&mut bytes[..most]).inspect(|&count| _ = self.count.fetch_add(count, Ordering::Relaxed))
    }
}

impl Seek for Counted {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

#[test]
fn the_frames_their_times_and_the_rate_come_from_files_and_pipes() {
    for shape in [PLAIN, REORDERED, Shape { stated_rate: None, ..PLAIN }, Shape { stated_rate: None, ..REORDERED }] {
        let clip = shape.clip();
        // A bare stream that states no rate has none.
        for (name, bytes) in
            every_container(&clip).into_iter().filter(|(name, _)| shape.stated_rate.is_some() || *name != "bare")
        {
            for outcome in both_ways(&bytes) {
                outcome.expect_whole(&clip, name);
                let video = outcome.reader.video().unwrap().1;
                assert_eq!((video.width, video.height, outcome.rate()), (64, 32, Some((25, 1))), "{name}");
                assert_eq!((outcome.warnings, video.has_time_stamps), (vec![], name != "bare"), "{name}");
            }
        }
    }
}

#[test]
fn a_file_says_how_long_it_plays() {
    for (name, bytes) in every_container(&PLAIN.clip()) {
        let expected = Some(1200).filter(|_| !["fragments", "bare"].contains(&name));
        assert_eq!(open(&bytes).unwrap().duration().map(milliseconds), expected, "{name}");
    }
}

#[test]
fn time_stamps_outrank_a_stated_rate() {
    let clip = Shape { stated_rate: Some(300), ..PLAIN }.clip();
    let entry = matroska::video(&clip, &matroska::number(0x23_E383, 1_000_000));
    let overstated = matroska::file(&[&matroska::tracks(&[&entry]), &matroska::clusters(&clip).concat()]);
    for (name, bytes) in every_container(&clip).into_iter().take(7).chain([("DefaultDuration", overstated)]) {
        assert_eq!(both_ways(&bytes).map(|outcome| outcome.rate()), [Some((25, 1)); 2], "{name}");
    }
}

#[test]
fn h265_is_read_from_every_container() {
    let stream = include_bytes!("../../../mpp-core/tests/api/decoder/fixtures/h265_open_gop.265");
    let mut whole = Packet::new(&stream[..]);
    whole.eos = true;
    let mut cutter = AccessUnitReader::for_coding(Coding::H265, Framing::Split).unwrap();
    let units: Vec<_> = cutter.read(whole).map(Result::unwrap).collect();
    let (record, frames) = (&units[0].record[..], Vec::from_iter(units.iter().map(|unit| unit.data.to_vec())));
    let samples: Vec<_> = units.iter().map(|unit| unit.to_length_prefixed()).collect();
    let numbered = |frames: &[Vec<u8>], wrap: &dyn Fn(u64, &[u8]) -> Vec<u8>| -> Vec<u8> {
        frames.iter().zip(0..).flat_map(|(frame, number)| wrap(number, frame)).collect()
    };
    let entry = mp4::video_entry(b"hvc1", &mp4::atom(b"hvcC", &[record]));
    let blocks = numbered(&samples, &|number, sample| matroska::block(1, 40 * number, 0, sample));
    let listed = matroska::tracks(&[&matroska::entry(1, "V_MPEGH/ISO/HEVC", record, &[])]);
    // The table has the wrong coding, and the program stream has no map.
    let mut transport = mpeg::Transport::default();
    transport.tables(&[(0x1B, mpeg::VIDEO, &[])]);
    for (frame, number) in frames.iter().zip(0..) {
        transport.add(mpeg::VIDEO, &mpeg::pes(0xE0, &[3600 * number], frame));
    }
    for (bytes, expected) in [
        (mp4::index_first(&[mp4::Track::new(b"vide", 25, entry, samples.clone(), 1)]), &samples),
        (matroska::file(&[&listed, &matroska::cluster(0, &blocks)]), &samples),
        (transport.bytes, &frames),
        (
            numbered(&frames, &|number, frame| [&mpeg::PACK[..], &mpeg::pes(0xE0, &[3600 * number], frame)].concat()),
            &frames,
        ),
        (
            numbered(&frames, &|number, frame| recorders::dav_frame(0xFD, 40 * number, &[0x81, 0, 12, 25], frame)),
            &frames,
        ),
        (recorders::avi(&[&recorders::avi_video(b"hevc", &[])], &recorders::video_chunks(&frames)), &frames),
        (stream.to_vec(), &frames),
    ] {
        let outcome = read(&bytes);
        let name = outcome.reader.content();
        assert_eq!((outcome.reader.video().unwrap().1.coding, &outcome.warnings), (Coding::H265, &vec![]), "{name}");
        assert!(outcome.packets.iter().map(|packet| &packet.data).eq(expected), "{name}");
        assert!(outcome.packets.iter().map(|packet| packet.key).eq(units.iter().map(|unit| unit.key)), "{name}");
    }
}

#[test]
fn a_seek_goes_to_the_key_frame_at_or_before_its_time() {
    let clip = Shape { frames: 200, ..REORDERED }.clip();
    for (name, bytes) in every_container(&clip) {
        let mut outcome = read(&bytes);
        let all = outcome.packets.clone();
        for (time, first) in
            [(4000, 100), (3999, 90), (7777, 190), (90_000, 190), (400, 10), (399, 0), (-5, 0), (5210, 130)]
        {
            outcome.reader.seek(outcome.reader.start_time() + Time::new(time, 1000)).unwrap();
            outcome = drain(outcome.reader);
            assert!(outcome.packets == all[first..], "{name} at {time} ms: {:?}", outcome.packets.first());
            assert_eq!(outcome.warnings, [], "{name}");
        }
        assert!(matches!(open_pipe(&bytes).unwrap().seek(Time::ZERO), Err(Error::NeedsSeeking(_))), "{name}");
    }
}

#[test]
fn a_seek_in_a_long_file_reads_little_of_it() {
    let clip = Shape { frames: 2000, slice_bytes: 6000, ..PLAIN }.clip();
    for (name, bytes) in every_container(&clip).into_iter().take(6) {
        let (size, (file, count)) = (bytes.len(), Counted::new(bytes, usize::MAX));
        let mut reader = Reader::new(Source::seekable(file).unwrap(), Default::default()).unwrap();
        count.store(0, Ordering::Relaxed);
        reader.seek(reader.start_time() + Time::new(70_100, 1000)).unwrap();
        let packet = reader.next_packet().unwrap().unwrap();
        assert_eq!(milliseconds(packet.pts - reader.start_time()), 70_000, "{name}");
        assert!(packet.data.ends_with(&clip.pictures[1750].slices[1]), "{name}");
        assert!(count.load(Ordering::Relaxed) < size / 2, "{name}: {count:?} of {size}");
    }
}

#[test]
fn a_seek_brings_parameter_sets_that_were_sent_only_once() {
    let clip = PLAIN.clip();
    let slices = clip.pictures.iter().flat_map(|picture| picture.slices.clone());
    let units: Vec<_> = clip.sets.iter().cloned().chain(slices).collect();
    let mut reader = open(&crate::build::clip::with_start_codes(&units)).unwrap();
    reader.seek(Time::new(1, 1)).unwrap();
    assert!(reader.next_packet().unwrap().unwrap().data == clip.access_units()[20]);
}

#[test]
fn a_pipe_is_read_no_further_than_a_packet_needs() {
    let clip = Shape { slice_bytes: 2000, ..PLAIN }.clip();
    for (name, bytes) in every_container(&clip) {
        let (pipe, count) = Counted::new(bytes.clone(), 1);
        let mut reader = Reader::new(Source::stream(pipe), Default::default()).unwrap();
        // Where a frame has no length, only the next shows its end. Where sound may come unannounced, it is waited for.
        let (opening, ahead) = match name {
            "MP4" | "fragments" => (1, 0),
            "Matroska" => (2, 0),
            "TS" | "AVI" | "bare" => (3, usize::from(name != "AVI")),
            _ => (13, usize::from(name == "PS")),
        };
        for number in 0..25 {
            reader.next_packet().unwrap().unwrap();
            let last = &clip.pictures[(number + ahead).max(opening - 1)].slices[1];
            let end = crate::build::place(
                &bytes,
                &last[..6],
                (number + ahead).max(opening - 1) / if last[0] == 0x65 { 20 } else { 10 },
            );
            assert!(count.load(Ordering::Relaxed) <= end + 2400, "{name}: picture {number} took {count:?}, not {end}");
        }
    }
}

#[test]
fn a_file_that_is_cut_short_says_so_and_gives_what_it_has() {
    let clip = PLAIN.clip();
    for (name, bytes) in every_container(&clip).into_iter().take(7) {
        for outcome in both_ways(&bytes[..bytes.len() - 1000]) {
            outcome.expect_damage("cut short");
            assert!(outcome.whole_pictures(&clip) >= 26, "{name}");
        }
    }
}

#[test]
fn reading_goes_on_after_a_hole_and_says_so() {
    let clip = Shape { frames: 50, ..PLAIN }.clip();
    for (name, bytes) in every_container(&clip).into_iter().take(7) {
        for (filler, at) in [0, 0xFF, 0x55].into_iter().flat_map(|filler| (4..12).map(move |at| (filler, at * 997))) {
            let mut bytes = bytes.clone();
            bytes[at..][..700].fill(filler);
            for outcome in both_ways(&bytes) {
                let name = format!("{name} with {filler:#x} at {at}: {:?}", outcome.warnings);
                assert!(outcome.warnings.iter().any(|warning| warning.is_damage()), "{name}");
                assert!(outcome.video().len() >= 30, "{name}");
                assert!(outcome.packets.last().unwrap().data.ends_with(&clip.pictures[49].slices[1]), "{name}");
            }
        }
    }
}

#[test]
fn no_frame_vanishes_in_silence_when_one_bit_is_wrong() {
    let clip = Shape { frames: 12, gop: 4, slice_bytes: 20, ..PLAIN }.clip();
    let mut dice = fastrand::Rng::with_seed(1);
    let mut silent = Vec::new();
    for (name, bytes) in every_container(&clip).into_iter().skip(1).take(6) {
        // The first and the last frame can pass for a recording's ragged ends.
        let [from, to] = [(4, 0), (10, 2)].map(|(number, index)| {
            crate::build::place(&bytes, &clip.pictures[number].slices[0][..5], index * usize::from(number == 10))
        });
        for at in from - 30..to {
            let mut bytes = bytes.clone();
            bytes[at] ^= 1 << dice.u8(..8);
            let outcome = read(&bytes);
            if outcome.video().len() < 12 && outcome.warnings.is_empty() {
                silent.push((name, at, bytes[at - 6..=at].to_vec()));
            }
        }
    }
    assert!(silent.is_empty(), "{silent:02x?}");
}
