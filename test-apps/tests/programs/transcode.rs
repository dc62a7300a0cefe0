//! `mpi_enc_test` on coded input.

use mpp_core::{Coding, Colour, ColourRange, Decoder, DecoderConfig, Framing, Packet, Timeout};

use crate::containers::TIMES;
use crate::pcm_stream::USUAL;
use crate::support::{DECODER, ENCODER, Folder, fixture};

pub fn colour_of(stream: Vec<u8>) -> Colour {
    let mut config = DecoderConfig::new(Coding::H264);
    config.framing = Framing::Split;
    let decoder = Decoder::new(config).unwrap();
    for packet in [Packet::new(stream), Packet::end_of_stream()] {
        decoder.put_packet(packet, Timeout::Block).unwrap();
    }
    decoder.get_frame(Timeout::Block).unwrap().unwrap().colour
}

pub fn mean_difference(one: &[u8], other: &[u8]) -> f64 {
    assert_eq!(one.len(), other.len());
    one.iter().zip(other).map(|(one, other)| f64::from(one.abs_diff(*other))).sum::<f64>() / one.len() as f64
}

#[test]
fn frames_and_their_times_go_through_to_mp4() {
    for name in ["plain.mp4", "fragments.mp4", "live.mkv", "wrapping.ts"] {
        let folder = Folder::with(&[("in", &fixture(name))]);
        folder.run(ENCODER, "-i in -rc 2 -qc 8 -o out.mp4").expect_frames(12);
        let outcome = folder.run(DECODER, "-i out.mp4 -o - --strict");
        // Sound that starts earlier delays them all.
        assert_eq!(outcome.times(), TIMES.map(|time| time + outcome.times()[0]), "{name}");
        let original = folder.run(DECODER, "-i in -o -").expect_frames(12);
        assert!(mean_difference(&outcome.expect_frames(12), &original) < 1.0, "{name}");
        folder.run(ENCODER, "-i in -fps 50 -n 14 -s 2 --threads 1 -o out.mp4").expect_frames(28);
        assert_eq!(folder.run(DECODER, "-i out.mp4").times(), (0..14).map(|frame| 20 * frame).collect::<Vec<_>>());
    }
}

#[test]
fn what_an_edit_list_hides_stays_hidden() {
    let all = Folder::with(&[("in", &fixture("bare.h264"))]).run(DECODER, "-i in -o -").expect_frames(12);
    let whole = fixture("trimmed.mp4");
    let edit = whole.windows(4).position(|kind| kind == b"elst").unwrap() + 12;
    let patched = |at: usize, value: u32| [&whole[..at], &value.to_be_bytes(), &whole[at + 4..]].concat();
    for (bytes, shown) in [(whole.clone(), 2..12), (patched(edit, 200), 2..7)] {
        let folder = Folder::with(&[("in", &bytes)]);
        folder.run(ENCODER, "-i in -rc 2 -qc 8 -o out.mp4").expect_frames(shown.len());
        let outcome = folder.run(DECODER, "-i out.mp4 -o -");
        assert_eq!(outcome.times(), TIMES.map(|time| time - 80)[shown.clone()]);
        let expected = &all[shown.start * all.len() / 12..shown.end * all.len() / 12];
        assert!(mean_difference(&outcome.expect_frames(shown.len()), expected) < 1.0);
    }
    Folder::with(&[("in", &patched(edit + 4, 1 << 30))]).run(ENCODER, "-i in").expect_failure(1, "hides every frame");
}

#[test]
fn range_and_colour_are_kept() {
    let full_709 = Colour { range: ColourRange::Full, primaries: 1, transfer: 1, matrix: 1 };
    let transcode =
        |input: &[u8], frames| Folder::with(&[("in", input)]).run(ENCODER, "-i in -o -").expect_frames(frames);
    assert_eq!(colour_of(transcode(&fixture("bare.h264"), 12)), Colour::default());
    let from_container = transcode(&fixture("colour.mkv"), 12);
    assert_eq!(colour_of(transcode(&from_container, 12)), full_709);
    assert_eq!(colour_of(transcode(&fixture("colour.mp4"), 12)), full_709);
    let from_jpeg = colour_of(transcode(&fixture("jpeg.mov"), 1));
    assert!(from_jpeg.range == ColourRange::Full && [5, 6].contains(&from_jpeg.matrix), "{from_jpeg:?}");
}

#[test]
fn jpeg_shows_the_colours_of_the_video_and_the_other_way_round() {
    // Flat pictures, so that only a wrong range or matrix can make a difference.
    let folder = Folder::with(&[("unstated", &USUAL.stream(2))]);
    folder.run(ENCODER, "-i unstated -rc 2 -qc 4 --range full --set prep:colorspace=1 -o bt709").expect_frames(2);
    let rgb = |name| folder.run(DECODER, &format!("-i {name} -f rgb888 -o -")).expect_frames(2);
    assert!(mean_difference(&rgb("unstated"), &rgb("bt709")) > 5.0);
    for name in ["unstated", "bt709"] {
        folder.run(ENCODER, &format!("-i {name} -qc 98 -o out.mjpeg")).expect_frames(2);
        folder.run(ENCODER, "-i out.mjpeg -rc 2 -qc 4 -o back").expect_frames(2);
        for made in ["out.mjpeg", "back"] {
            assert!(mean_difference(&rgb(name), &rgb(made)) < 2.0, "{name}, {made}");
        }
    }
}

#[test]
fn changes_of_size_and_depth_are_followed() {
    let folder = Folder::with(&[("in", &[USUAL.stream(2), fixture("deep.h264"), fixture("bare.h264")].concat())]);
    folder.run(ENCODER, "-i in -rc 2 -qc 8 -o out.mp4").expect_frames(15);
    let [before, after] = ["in", "out.mp4"].map(|name| folder.run(DECODER, &format!("-i {name} -f nv12 -o -")));
    assert!(mean_difference(&before.expect_frames(15), &after.expect_frames(15)) < 1.0);
    folder.run(ENCODER, "-i in -w 640 -h 480 -o out.mp4").expect_failure(1, "no whole frame");
}

#[test]
fn interlaced_input_is_mentioned_and_keeps_its_frame_rate() {
    let folder = Folder::with(&[("in", &fixture("field_rate.mp4"))]);
    assert!(folder.run(ENCODER, "-i in -o out.h264").messages.contains("warning: the input is interlaced"));
    folder.run(DECODER, "-i out.h264 -o out.y4m").expect_frames(4);
    assert!(folder.read("out.y4m").starts_with(b"YUV4MPEG2 W48 H32 F25:1 Ip "));
}

#[test]
fn a_phones_rotation_is_kept_in_mp4_and_else_mentioned() {
    let folder = Folder::with(&[("in", &fixture("index_first.mov"))]);
    assert!(!folder.run(ENCODER, "-i in -o out.mp4").messages.contains("warning"));
    assert!(folder.run(ENCODER, "-i out.mp4 -o out.h264").messages.contains("--set prep:rotation=90"));
    folder.run(ENCODER, "-i in --set prep:rotation=90 -o turned.mp4").expect_frames(12);
    assert!(!folder.run(ENCODER, "-i turned.mp4 --no-sound -o out.h264").messages.contains("warning"));
}
