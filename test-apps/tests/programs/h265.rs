//! `mpi_enc_test` with H.265 output.

use mpp_core::{ContentLight, Frame, MasteringDisplay};
use mpp_format::{FrameReader, Media, Reader, WriteOptions, Writer};

use crate::support::{DECODER, ENCODER, Folder, Outcome, fixture};

const HDR10: &[u8] = include_bytes!("../../../mpp-core/tests/api/decoder/fixtures/h265_hdr10.265");

fn frames(folder: &Folder, name: &str) -> Vec<Frame> {
    let mut reader = FrameReader::open(folder.path(name)).unwrap();
    std::iter::from_fn(|| reader.next_frame().unwrap()).collect()
}

fn is_deep(frame: &Frame) -> bool {
    frame.layout().unwrap().format().bit_depth() > 8
}

fn grading(frame: &Frame) -> Option<(MasteringDisplay, ContentLight)> {
    Some((*frame.meta.get()?, *frame.meta.get()?))
}

fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

#[test]
fn every_container_gives_back_the_reconstruction_at_either_depth() {
    let folder = Folder::with(&[]);
    for (flags, name, bytes) in [
        ("", "out.h265", 1),
        ("--depth 10", "out.hevc", 2),
        ("-t h265 --depth 8 --lookahead 4", "out.ts", 1),
        ("-t 0x1000004 --depth 10 --lookahead 4", "out.mp4", 2),
    ] {
        let outcome = folder.run(ENCODER, &format!("-w 98 -h 66 -n 7 -g 0:5 {flags} --recon own -o {name}"));
        assert!(!outcome.messages.contains("warning"), "{}", outcome.messages);
        outcome.expect_frames(7);
        let decoded = folder.run(DECODER, &format!("-i {name} -f planar --strict -o -")).expect_frames(7);
        assert!(decoded == folder.read("own") && decoded.len() == 7 * 98 * 99 * bytes, "{name}");
    }
    assert!(contains(&folder.read("out.mp4"), b"hvc1") && contains(&folder.read("out.h265"), b"MPP in Rust"));
    let quiet: Outcome =
        folder.command(ENCODER, "-w 32 -h 32 -n 1 -t hevc -o -").env("sei_mode", "0").output().unwrap().into();
    assert!(!contains(&quiet.expect_frames(1), b"MPP in Rust"));
}

#[test]
fn no_cpu_level_or_thread_count_changes_a_byte() {
    let folder = Folder::with(&[("in", &fixture("bare.h264"))]);
    for flags in [
        "-rc 1 -bps 300k",
        "--depth 10 --preset quality --crf 20 --lookahead 4",
        "--preset fastest -rc 2 -qc 12 --set split:mode=bytes --set split:arg=900",
    ] {
        let [plain, rest @ ..] = [("scalar", 1), ("sse4", 5), ("avx2", 3), ("", 2)].map(|(level, threads)| {
            let flags = format!("-i in --scale 264x200 -n 5 -t h265 --threads {threads} {flags} -o -");
            Outcome::from(folder.command(ENCODER, &flags).env("MPP_CPU", level).output().unwrap()).expect_frames(5)
        });
        assert!(rest.iter().all(|stream| *stream == plain), "{flags}");
    }
}

#[test]
fn hdr_stays_hdr_unless_it_gets_8_bits() {
    let folder = Folder::with(&[("in", HDR10)]);
    let original = frames(&folder, "in").remove(0);
    assert!(grading(&original).is_some());
    for (flags, name) in
        [("", "out.h265"), ("--scale 40x32 --lookahead 3", "out.mp4"), ("--set prep:rotation=90", "out.ts")]
    {
        let outcome = folder.run(ENCODER, &format!("-i in -t h265 {flags} -o {name}"));
        assert!(!outcome.messages.contains("warning"), "{}", outcome.messages);
        let last = &frames(&folder, name)[5];
        assert_eq!((is_deep(last), last.colour, grading(last)), (true, original.colour, grading(&original)), "{name}");
    }
    assert!(folder.run(ENCODER, "-i in --depth 8 -o out.h265").messages.contains("warning: the input is HDR"));
    assert!(!is_deep(&frames(&folder, "out.h265")[0]));
}

#[test]
fn what_only_the_container_says_of_hdr_reaches_the_stream() {
    let folder = Folder::with(&[]);
    folder.run(ENCODER, "-w 32 -h 32 -n 2 --depth 10 --set prep:colortrc=16 -o bare.h265").expect_frames(2);
    let mut reader = Reader::open(folder.path("bare.h265")).unwrap();
    let mut tracks = reader.tracks().to_vec();
    let Media::Video(video) = &mut tracks[0].media else { panic!("no video") };
    let (primaries, white_point) = ([[1, 3], [5, 7], [9, 11]], [13, 15]);
    let display =
        MasteringDisplay { primaries, white_point, max_luminance: 17 << 16 | 19, min_luminance: 21 << 16 | 23 };
    let light = ContentLight { max_content: 1000, max_frame_average: 400 };
    (video.hdr.mastering_display, video.hdr.content_light) = (Some(display), Some(light));
    video.hdr.dolby_vision = Some(vec![1, 0, 16, 53, 64].into());
    let mut writer = Writer::create(folder.path("in.mp4"), &tracks, WriteOptions::default()).unwrap();
    std::iter::from_fn(|| reader.next_packet().unwrap()).for_each(|packet| writer.write(packet).unwrap());
    writer.finish().unwrap();

    assert!(folder.run(ENCODER, "-i in.mp4 -t h265 -o out.mp4").messages.contains("Dolby Vision"));
    assert_eq!([b"mdcv", b"clli", b"dvvC"].map(|kind| contains(&folder.read("out.mp4"), kind)), [true, true, false]);
    folder.run(ENCODER, "-i in.mp4 -o out.h265").expect_frames(2);
    assert_eq!(grading(&frames(&folder, "out.h265")[0]), Some((display, light)));
}

#[test]
fn a_change_of_depth_is_followed() {
    let folder = Folder::with(&[("in", &["bare.h264", "deep.h264", "bare.h264"].map(fixture).concat())]);
    folder.run(ENCODER, "-i in -t h265 -o out.mp4").expect_frames(25);
    assert!(frames(&folder, "out.mp4").iter().map(is_deep).eq((0..25).map(|number| number == 12)));
}
