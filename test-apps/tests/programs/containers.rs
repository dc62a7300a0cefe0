//! `mpi_dec_test` on MP4, QuickTime, Matroska and transport streams.

use crate::pcm_stream::USUAL;
use crate::support::{DECODER, ENCODER, Folder, Outcome, fixture};

/// The times of the fixtures' frames after the first, in milliseconds.
pub const TIMES: [i64; 12] = [0, 40, 80, 120, 160, 200, 240, 280, 320, 560, 600, 640];
/// The file, what it adds to the times, and whether it can come from a pipe.
const FILES: [(&str, i64, bool); 8] = [
    ("plain.mp4", 0, false),
    ("index_first.mov", 0, true),
    ("fragments.mp4", 0, true),
    ("index_and_fragments.mp4", 128, true),
    ("colour.mkv", 128, true),
    ("live.mkv", 128, true),
    ("wrapping.ts", 95_443_400, true),
    ("camcorder.m2ts", 1528, true),
];

/// The name says nothing of the content.
fn decode(bytes: &[u8], flags: &str) -> Outcome {
    Folder::with(&[("in", bytes)]).run(DECODER, &format!("-i in -o - {flags}"))
}

fn frames() -> Vec<u8> {
    decode(&fixture("bare.h264"), "").expect_frames(12)
}

#[test]
fn every_container_gives_the_frames_and_their_times() {
    let (folder, frames) = (Folder::with(&[]), frames());
    for (name, start, streams) in FILES {
        let outcome = decode(&fixture(name), "--strict");
        // With no edit list, the muxer has moved the first frame to where the sound starts.
        let from = usize::from(name == "index_and_fragments.mp4");
        assert_eq!(outcome.times()[from..], TIMES.map(|time| start + time)[from..], "{name}");
        assert!(outcome.expect_frames(12) == frames, "{name}");
        assert!(decode(&fixture(name), "-n 24 --mode task").expect_frames(24) == frames.repeat(2), "{name}");
        let piped = folder.run_piped(DECODER, "-i - -o - --strict", &fixture(name));
        match streams {
            true => assert!(piped.expect_frames(12) == frames, "{name}"),
            false => piped.expect_failure(1, "index at the end"),
        }
    }
    assert_eq!(decode(&fixture("jpeg.mov"), "-f nv12").expect_frames(1).len(), frames.len() / 12);
}

/// The first line of the Y4M file that the decoder makes.
fn y4m_header(name: &str, flags: &str) -> String {
    let folder = Folder::with(&[("in", &fixture(name))]);
    assert_eq!(folder.run(DECODER, &format!("-i in -o out.y4m {flags}")).code, Some(0));
    String::from_utf8_lossy(&folder.read("out.y4m")).lines().next().unwrap().to_owned()
}

#[test]
fn y4m_gets_the_rate_the_aspect_ratio_and_the_chroma_location() {
    for (name, flags, tag) in [
        // Its first sample is stretched to where the sound starts.
        ("index_and_fragments.mp4", "", " F25:1 "),
        ("interlaced.mkv", "", " F25:1 Ib "),
        ("interlaced.mkv", "--deinterlace", " F50:1 Ip "),
        ("field_rate.mp4", "", " F25:1 Ib "),
        ("field_rate.mp4", "--deinterlace", " F50:1 Ip "),
        ("live.mkv", "", " A8:9 C420mpeg2"),
        ("wide.mp4", "", " A4:3 "),
        ("wide.mkv", "", " A4:3 "),
        ("jpeg.mov", "", " C420jpeg "),
    ] {
        let header = y4m_header(name, flags);
        assert!(header.contains(tag), "{name} {flags}: {header}");
    }
}

#[test]
fn the_default_track_is_read_and_cover_art_is_passed_over() {
    for name in ["tracks.mov", "tracks.mkv"] {
        assert!(decode(&fixture(name), "--strict").expect_frames(12) == frames(), "{name}");
    }
}

#[test]
fn what_a_player_would_show_otherwise_gets_a_warning() {
    for (bytes, warning) in
        [(fixture("trimmed.mp4"), "edit list hides frames"), (fixture("index_first.mov"), "by 90 degrees")]
    {
        let outcome = decode(&bytes, "");
        assert_eq!(outcome.messages.matches(warning).count(), 1, "{}", outcome.messages);
        assert!(outcome.expect_frames(12) == frames());
    }
    assert!(!decode(&fixture("plain.mp4"), "").messages.contains("warning"));
    assert!(decode(&fixture("colour.mkv").repeat(2), "--strict").expect_frames(24) == frames().repeat(2));
}

#[test]
fn a_quicktime_file_need_not_start_with_its_type() {
    let mut bytes = fixture("plain.mp4");
    bytes[4..8].copy_from_slice(b"skip");
    assert!(decode(&bytes, "--strict").expect_frames(12) == frames());
}

#[test]
fn h265_comes_from_containers_too() {
    let frame = decode(&fixture("h265.hevc"), "").expect_frames(1);
    for name in ["h265.mp4", "h265.ts"] {
        assert!(decode(&fixture(name), "--strict").expect_frames(1) == frame, "{name}");
    }
}

#[test]
fn a_program_that_wants_no_sound_does_not_mind_sound_that_is_not_read() {
    let mut stream = fixture("wrapping.ts");
    // The sound moves to a PID that the table does not list.
    for packet in stream.chunks_mut(188).filter(|packet| [packet[1] & 31, packet[2]] == [1, 0]) {
        packet[2] = 9;
    }
    let folder = Folder::with(&[("in", &stream)]);
    assert!(folder.run(ENCODER, "-i in -v q -o out.mp4").messages.contains("sound on PID 265"));
    for (program, flags) in [(DECODER, ""), (ENCODER, "--no-sound -o out.mp4")] {
        let outcome = folder.run(program, &format!("-i in --strict {flags}"));
        assert!(outcome.code == Some(0) && !outcome.messages.contains("warning"), "{outcome:?}");
    }
}

#[test]
fn other_codings_and_containers_are_refused_by_name() {
    for (bytes, name) in [
        (fixture("vp9.webm"), "VP9"),
        (fixture("av1.mp4"), "AV1"),
        (b"DKIF\0\0 \0VP90".to_vec(), "VP9"),
        (b"\x12\0\x0A\x0B\0\0\0".to_vec(), "AV1"),
        (b"\0\0\0\x18ftypheic".to_vec(), "HEIF"),
        (b"\0\0\0\x18ftypavif".to_vec(), "AVIF"),
        (b"FLV\x01\x05\0\0\0\x09".to_vec(), "FLV"),
    ] {
        let folder = Folder::with(&[("in", &bytes)]);
        for program in [DECODER, ENCODER] {
            folder.run(program, "-i in").expect_failure(1, name);
        }
    }
}

#[test]
fn a_file_that_is_cut_short_says_so_and_gives_what_it_has() {
    let frames = frames();
    for (name, ..) in FILES {
        let whole = fixture(name);
        let cut = &whole[..whole.len() * 17 / 20];
        decode(cut, "--strict").expect_failure(1, "");
        let outcome = decode(cut, "");
        assert!(outcome.messages.contains("cut short"), "{name}: {}", outcome.messages);
        match name {
            "plain.mp4" => outcome.expect_failure(1, "cut short"),
            _ => assert!(outcome.code == Some(0) && outcome.output.starts_with(&frames[..frames.len() / 2]), "{name}"),
        }
    }
    decode(&fixture("plain.mp4")[..1000], "").expect_failure(1, "no index");
}

#[test]
fn a_transport_stream_survives_repeats_and_garbage_and_reports_losses() {
    let (stream, frames) = (fixture("wrapping.ts"), frames());
    let twice: Vec<_> = stream.chunks(188).flat_map(|packet| packet.repeat(2)).collect();
    let with_garbage = [&[7; 100], &stream[..188 * 8], &[7; 1000], &stream[188 * 8..]].concat();
    for stream in [twice, with_garbage] {
        assert!(decode(&stream, "--strict").expect_frames(12) == frames);
    }
    decode(&[&stream[..], &[0; 1000]].concat(), "--strict").expect_failure(1, "cut short");
    let video_pid = [1, 1];
    let lost = stream.chunks(188).enumerate().filter(|(_, packet)| [packet[1] & 31, packet[2]] == video_pid).nth(6);
    let at = 188 * lost.unwrap().0;
    decode(&[&stream[..at], &stream[at + 188..]].concat(), "--strict").expect_failure(1, "are missing");
}

fn check_damaged_files(rounds: u64) {
    for (name, ..) in FILES {
        for seed in 0..rounds {
            let (mut bytes, mut dice) = (fixture(name), fastrand::Rng::with_seed(seed));
            for _ in 0..dice.u8(1..6) {
                let at = dice.usize(..bytes.len() - 8);
                match dice.u8(..4) {
                    0 => bytes[at..][..dice.usize(1..8)].fill(*dice.choice(&[0, 0xFF]).unwrap()),
                    1 => _ = bytes.remove(at),
                    _ => bytes[at] = dice.u8(..),
                }
            }
            let folder = Folder::with(&[("in", &bytes)]);
            let outcome = folder.run_piped(DECODER, if seed % 3 == 0 { "-i - -v q" } else { "-i in -v q" }, &bytes);
            let others = outcome.messages.lines().filter(|line| !line.starts_with("warning: "));
            let is_clean = matches!(outcome.code, Some(0 | 1)) && others.count() == 1;
            assert!(is_clean, "{name}, seed {seed}: {outcome:?}");
        }
    }
}

#[test]
fn damaged_containers_end_with_one_line_after_their_warnings() {
    check_damaged_files(10);
}

#[test]
#[ignore = "slow: runs the program thousands of times"]
fn many_damaged_containers_end_with_one_line_after_their_warnings() {
    check_damaged_files(500);
}

#[test]
fn a_huge_count_in_a_fragment_is_said_even_when_quiet() {
    let mut bytes = fixture("fragments.mp4");
    let run = bytes.windows(4).position(|kind| kind == b"trun").unwrap();
    bytes[run + 4..][..8].copy_from_slice(&[0, 0, 0, 0, 0, 0xFF, 0xFF, 0xFF]);
    assert!(decode(&bytes, "-v q").messages.contains("the file is damaged"));
    decode(&bytes, "--strict").expect_failure(1, "damaged");
}

#[test]
fn a_last_picture_whose_header_is_damaged_is_a_fault() {
    for last in [&b"\0\0\x01\x61\x80\x01"[..], b"\0\0\x01\xE1\x88"] {
        let stream = [&USUAL.stream(2), last].concat();
        decode(&stream, "--strict").expect_failure(1, "damaged headers");
        let outcome = decode(&stream, "");
        assert!(outcome.messages.contains("skipped parts of the stream: 1"), "{}", outcome.messages);
        outcome.expect_frames(2);
    }
    // Slices ahead of their parameter sets are a late start, and no damage.
    decode(&[USUAL.picture(1, 7), USUAL.stream(2)].concat(), "--strict").expect_frames(2);
}

#[test]
fn info_says_what_a_file_or_a_pipe_holds() {
    let info = |name| {
        let outcome = Folder::with(&[("in", &fixture(name))]).run(DECODER, "-i in --info");
        assert!(outcome.code == Some(0) && outcome.messages.is_empty(), "{outcome:?}");
        String::from_utf8(outcome.output).unwrap()
    };
    assert_eq!(
        info("index_first.mov"),
        "an MP4 file that plays for 0.680 s\n\
         video: H.264, 48x32, 8 bits, 16.67 fps, shown turned by 90 degrees\n\
         sound: AAC, 8000 Hz, 1 channel\n"
    );
    assert_eq!(info("deep.h264"), "a coded stream\nvideo: H.264, 48x32, 10 bits, 25.00 fps\n");
    assert!(info("interlaced.mkv").contains(", interlaced, "));
    assert_eq!(info("tracks.mkv").matches("video that cannot be kept").count(), 2);
    let folder = Folder::with(&[]);
    let piped = folder.run_piped(DECODER, "-i - --info", b"YUV4MPEG2 W2 H2 F50:1\nFRAME\n123456");
    assert_eq!(piped.output, b"video: 2x2, 8 bits, 50.00 fps\n");
    folder.run_piped(DECODER, "-i - --info", &fixture("vp9.webm")).expect_failure(1, "VP9");
    folder.run(DECODER, "-i in --info -o out.y4m").expect_failure(2, "--info");
}
