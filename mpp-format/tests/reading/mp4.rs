use std::time::{Duration, UNIX_EPOCH};

use mpp_core::encode::Rotation;
use mpp_core::{AspectRatio, ColourRange};
use mpp_format::{Time, Warning};

use crate::build::clip::{PLAIN, REORDERED, Shape, TICKS, with_lengths, with_start_codes};
use crate::build::mp4::*;
use crate::build::place;
use crate::support::{both_ways, expect_refusal, expect_whole, milliseconds, open, open_pipe, read};

#[test]
fn tables_that_disagree_are_read_whole() {
    let clip = PLAIN.clip();
    let odd = |change: fn(&mut Track)| {
        let mut track = Track::video(&clip);
        change(&mut track);
        index_first(&[track])
    };
    for (name, bytes) in [
        ("a chunk too many", odd(|track| track.later_chunks = vec![30])),
        ("chunks that claim too many samples", odd(|track| track.chunk_runs[0][1] = u32::MAX)),
        ("chunks that claim too few", odd(|track| track.chunk_runs[0][1] = 7)),
        ("too few durations", odd(|track| track.durations[0][0] = 11)),
        ("too many durations", odd(|track| track.durations = vec![[0, 9], [u32::MAX, TICKS as u32], [5, 1]])),
        ("too few offsets", odd(|track| track.shifts.truncate(4))),
        ("every frame called a key frame", odd(|track| track.keys.clear())),
        ("key frames that are not listed", odd(|track| track.keys.truncate(1))),
    ] {
        expect_whole(&bytes, &clip, name);
    }
}

#[test]
fn frames_that_lack_an_offset_are_not_hidden_by_the_edit_list() {
    let mut track = Track { edits: vec![[1200, TICKS as u32, 1 << 16]], ..Track::video(&REORDERED.clip()) };
    track.shifts = vec![[0, TICKS as u32]];
    assert!(read(&index_first(&[track])).packets.iter().all(|packet| !packet.hidden));
}

#[test]
fn a_warning_about_the_index_outlasts_a_seek() {
    let track = Track { durations: vec![[11, TICKS as u32]], ..Track::video(&PLAIN.clip()) };
    let mut reader = open(&index_first(&[track])).unwrap();
    reader.seek(Time::new(1, 1)).unwrap();
    assert!(matches!(Vec::from_iter(reader.take_warnings())[..], [Warning::Repaired(_)]));
}

#[test]
fn offsets_may_be_negative_in_any_version() {
    let (clip, mut track) = (REORDERED.clip(), Track::video(&REORDERED.clip()));
    track.shifts.iter_mut().for_each(|run| run[1] = run[1].wrapping_sub(TICKS as u32));
    for bytes in [index_first(&[track]), [fragments_header(&clip), fragments(&clip, TICKS).concat()].concat()] {
        expect_whole(&bytes, &clip, "negative offsets");
        assert_eq!(open(&bytes).unwrap().start_time(), Time::ZERO);
    }
}

#[test]
fn samples_with_start_codes_are_put_in_the_tracks_form() {
    let clip = PLAIN.clip();
    let in_one_unit = clip.access_units().iter().map(|unit| with_lengths(&[unit[4..].to_vec()])).collect();
    let short_codes = clip.access_units().iter().map(|unit| unit[1..].to_vec()).collect();
    let in_band = clip.pictures.iter().map(|picture| with_lengths(&clip.units(picture))).collect();
    let (no_record, loose_sets) =
        (video_entry(b"avc1", &[]), video_entry(b"avc1", &atom(b"avcC", &[&with_start_codes(&clip.sets)])));
    for (name, track) in [
        ("under a record", Track { samples: clip.access_units(), ..Track::video(&clip) }),
        ("short codes", Track { samples: short_codes, ..Track::video(&clip) }),
        ("inside a unit", Track { samples: in_one_unit, ..Track::video(&clip) }),
        ("no record", Track { samples: clip.access_units(), entries: vec![no_record.clone()], ..Track::video(&clip) }),
        ("lengths and no record", Track { samples: in_band, entries: vec![no_record], ..Track::video(&clip) }),
        ("start codes in the record", Track { entries: vec![loose_sets], ..Track::video(&clip) }),
    ] {
        let bytes = index_first(&[track]);
        expect_whole(&bytes, &clip, name);
        let outcome = read(&bytes);
        assert!(
            !outcome.reader.video().unwrap().1.extra_data.is_empty()
                || outcome.packets[10].data == clip.access_units()[10]
        );
    }
    // These lengths begin as a start code does.
    let clip = Shape { slice_bytes: 300, ..PLAIN }.clip();
    expect_whole(&index_first(&[Track::video(&clip)]), &clip, "lengths from 256 to 511");
}

#[test]
fn a_short_start_code_is_not_taken_for_a_length() {
    // One of these sizes makes a sample exactly as long as its start code and its header would say.
    for slice_bytes in 150..160 {
        let clip = Shape { slice_bytes, ..PLAIN }.clip();
        let sample = |unit: &Vec<u8>| [&unit[1..], &[0][..usize::from(unit.len() % 2 == 1)]].concat();
        let samples = clip.access_units().iter().map(sample).collect();
        expect_whole(&index_first(&[Track { samples, ..Track::video(&clip) }]), &clip, "a length that fits");
    }
    // As a length, this is followed by what looks like a slice of an IDR picture.
    let (clip, message) = (PLAIN.clip(), [0, 0, 1, 6, 5, 1, 7, 0x80]);
    let samples = clip.access_units().iter().map(|unit| [&message, &unit[..]].concat()).collect();
    expect_whole(&index_first(&[Track { samples, ..Track::video(&clip) }]), &clip, "a message first");
}

#[test]
fn headers_in_a_sample_of_their_own_go_with_the_next_picture() {
    let clip = PLAIN.clip();
    let samples = [vec![with_lengths(&clip.sets)], clip.samples()].concat();
    let track = Track::new(b"vide", 90_000, video_entry(b"avc1", &[]), samples, TICKS as u32);
    let outcome = read(&index_first(&[track]));
    outcome.expect_whole(&clip, "headers apart");
    assert!(outcome.packets[0].data == clip.access_units()[0]);
}

#[test]
fn a_frame_whose_slice_has_become_something_else_is_said() {
    let clip = PLAIN.clip();
    for header in [0x49, 0x51] {
        let mut track = Track::video(&clip);
        track.samples[9] = with_lengths(&[[&[header], &clip.pictures[9].slices[0][1..]].concat()]);
        read(&index_first(&[track])).expect_damage("holds no picture");
    }
}

#[test]
fn a_second_sample_entry_brings_its_extra_data() {
    let (clip, wide) = (PLAIN.clip(), Shape { macroblocks_across: 8, ..PLAIN }.clip());
    let entries = [Track::video(&clip).entries, Track::video(&wide).entries].concat();
    let track =
        Track { entries, later_chunks: vec![10], chunk_runs: vec![[1, 10, 1], [2, 20, 2]], ..Track::video(&clip) };
    let mut outcome = read(&index_last(&[track]));
    let changes = outcome
        .packets
        .iter()
        .enumerate()
        .filter_map(|(number, packet)| Some((number, packet.new_extra_data.clone()?)));
    assert_eq!(Vec::from_iter(changes), [(10, wide.record().into())]);
    for (time, record) in [(Time::ZERO, clip.record()), (Time::new(1, 1), wide.record())] {
        outcome.reader.seek(time).unwrap();
        assert_eq!(outcome.reader.next_packet().unwrap().unwrap().new_extra_data, Some(record.into()));
    }
}

#[test]
fn an_edit_list_delays_and_trims() {
    let edited =
        |edits: &[[u32; 3]]| read(&index_first(&[Track { edits: edits.to_vec(), ..Track::video(&PLAIN.clip()) }]));
    let outcome = edited(&[[500, u32::MAX, 1 << 16], [400, 3 * TICKS as u32, 1 << 16]]);
    let shown = outcome.packets.iter().filter(|packet| !packet.hidden).map(|packet| milliseconds(packet.pts));
    assert!(shown.eq((500..900).step_by(40)) && outcome.packets.len() == 30);
    assert_eq!(milliseconds(outcome.reader.start_time()), 500);
    let outcome = edited(&[[100, 0, 1 << 16], [100, 36_000, 1 << 16]]);
    assert!(outcome.warnings == [Warning::EditsNotFollowed] && outcome.packets.iter().all(|packet| !packet.hidden));
}

#[test]
fn the_description_of_the_picture_is_kept() {
    let clip = PLAIN.clip();
    let boxes = [
        atom(b"avcC", &[&clip.record()]),
        atom(b"pasp", &[&words(&[8, 6])]),
        atom(b"colr", &[b"nclx\0\x09\0\x10\0\x09\x80"]),
        atom(b"mdcv", &[&[7; 24]]),
        atom(b"clli", &[&[1, 2, 3, 4]]),
    ];
    for (matrix, orientation) in [
        ([1, 0, 0, 1], (Rotation::None, false)),
        ([0, 1, -1, 0], (Rotation::Quarter, false)),
        ([-1, 0, 0, -1], (Rotation::Half, false)),
        ([0, -1, 1, 0], (Rotation::ThreeQuarters, false)),
        ([-1, 0, 0, 1], (Rotation::None, true)),
        ([1, 0, 0, -1], (Rotation::Half, true)),
        ([0, 1, 1, 0], (Rotation::ThreeQuarters, true)),
    ] {
        let track = Track { matrix, entries: vec![video_entry(b"avc1", &boxes.concat())], ..Track::video(&clip) };
        let reader = open(&index_last(&[track])).unwrap();
        let (video, track) = (reader.video().unwrap().1, &reader.tracks()[0]);
        assert_eq!((video.rotation, video.mirrored), orientation);
        assert_eq!(video.aspect_ratio, Some(AspectRatio { width: 4, height: 3 }));
        assert_eq!((video.colour.range, video.colour.primaries, video.colour.transfer), (ColourRange::Full, 9, 16));
        let (display, light) = video.hdr.mastering_display.zip(video.hdr.content_light).unwrap();
        assert_eq!((display.primaries, display.min_luminance), ([[0x0707; 2]; 3], 0x0707_0707));
        assert_eq!((light.max_content, light.max_frame_average), (0x0102, 0x0304));
        assert_eq!((track.packet_count, track.language), (Some(30), Some(*b"eng")));
        assert_eq!(reader.creation_time(), Some(UNIX_EPOCH + Duration::from_secs(1000)));
    }
}

#[test]
fn cover_art_and_video_that_is_not_read_are_passed_over() {
    let clip = PLAIN.clip();
    let other = |kind| Track::new(b"vide", 25, video_entry(kind, &[]), vec![vec![1; 9]], 1);
    let outcome = read(&index_first(&[other(b"jpeg"), other(b"vp09"), Track::video(&clip)]));
    outcome.expect_whole(&clip, "the third track");
    expect_refusal(open(&index_first(&[other(b"jpeg"), other(b"av01")])), "its video is AV1");
}

#[test]
fn an_index_at_the_end_needs_a_file_and_is_found_after_a_wrong_size() {
    let (clip, bytes) = (PLAIN.clip(), index_last(&[Track::video(&PLAIN.clip())]));
    expect_refusal(open_pipe(&bytes), "index at the end");
    expect_refusal(open(&bytes[..3000]), "no index");
    expect_refusal(open(&[FTYP, b"\0\0\0\0....\0\0\0\x05moov\0\0\0\0mvhd"].concat()), "no index");
    expect_refusal(open(&bytes[..bytes.len() - 9]), "cut short");
    for size in [0, 8, 777, u32::MAX] {
        read(&[FTYP, &words(&[size]), &bytes[FTYP.len() + 4..], b"a maker's trailer"].concat())
            .expect_whole(&clip, "mdat");
    }
}

#[test]
fn a_header_may_be_sent_again_and_files_may_be_joined() {
    let clip = REORDERED.clip();
    let (header, parts) = (fragments_header(&clip), fragments(&clip, 0));
    expect_whole(
        &[&header[..], &parts[0], &header, &parts[1], &header[FTYP.len()..], &parts[2]].concat(),
        &clip,
        "again",
    );
    for joined in [
        fragmented(&clip).repeat(2),
        [fragmented(&clip), parts.concat()].concat(),
        index_first(&[Track::video(&clip)]).repeat(2),
    ] {
        for outcome in both_ways(&joined) {
            outcome.expect_repeated(&clip, 2, "joined");
            assert!(matches!(outcome.warnings[..], [Warning::ClockJump { .. }]));
        }
    }
    read(&index_last(&[Track::video(&clip)]).repeat(2)).expect_repeated(&clip, 2, "joined, with each index at the end");
}

#[test]
fn a_damaged_fragment_costs_no_other() {
    let (clip, bytes) = (PLAIN.clip(), fragmented(&PLAIN.clip()));
    for (kind, step, cause) in [
        (b"trun", 1, "header of a fragment"),
        (b"traf", 1, "header of a fragment"),
        (b"moof", 1, "no box starts"),
        (b"moof", -4, "no box starts"),
        (b"trun", 12, "damaged"),
    ] {
        let mut bytes = bytes.clone();
        let at = place(&bytes, kind, 1).strict_add_signed(step);
        bytes[at] ^= 0x80;
        for outcome in both_ways(&bytes) {
            outcome.expect_damage(cause);
            assert_eq!(outcome.whole_pictures(&clip), 20, "{cause}");
        }
    }
}

#[test]
fn a_wrong_length_of_a_nal_unit_is_said() {
    let (clip, mut bytes) = (PLAIN.clip(), fragmented(&PLAIN.clip()));
    let at = place(&bytes, b"mdat", 1) + 4;
    bytes[at] ^= 1;
    let outcome = read(&bytes);
    outcome.expect_damage("length of a NAL unit");
    assert_eq!((outcome.packets.len(), outcome.whole_pictures(&clip)), (30, 29));
}

/// Each would take minutes if its count were believed.
#[test]
fn counts_that_no_bytes_bear_out_cost_nothing() {
    let clip = PLAIN.clip();
    let empty_runs = fragment(9, 0, vec![1, u32::MAX, 0], &[]).repeat(400);
    expect_whole(&[fragments_header(&clip), empty_runs, fragments(&clip, 0).concat()].concat(), &clip, "empty runs");
    let samples = vec![vec![0xFF, 0xD8]];
    let track =
        Track { fixed_size: Some([2, u32::MAX]), ..Track::new(b"vide", 25, video_entry(b"jpeg", &[]), samples, 1) };
    for mut outcome in both_ways(&index_first(&[track])) {
        outcome.expect_damage("cut short");
        assert!(
            outcome.packets.len() == 1
                && outcome.reader.seek(Time::new(i64::MAX, 1)).is_ok() == outcome.reader.can_seek()
        );
    }
}
