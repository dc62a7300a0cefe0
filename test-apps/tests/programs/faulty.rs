//! Streams and pictures that are broken, or claim too much.

use mpp_core::Packet;
use mpp_core::encode::{MarkLongTerm, UseLongTerm};
use png::{BitDepth, ColorType};

use crate::film::pictures;
use crate::support::{DECODER, ENCODER, Folder, Outcome, PROCESSOR, fixture};

fn joined<'a>(packets: impl IntoIterator<Item = &'a Packet>) -> Vec<u8> {
    packets.into_iter().flat_map(Packet::bytes).collect()
}

/// Each program warns of `cause`, and fails on it under `--strict`.
fn expect_said(folder: &Folder, cause: &str) {
    for program in [DECODER, ENCODER, PROCESSOR] {
        let outcome = folder.run(program, "-i in");
        assert!(outcome.code == Some(0) && outcome.messages.contains(cause), "{}", outcome.messages);
        folder.run(program, "-i in --strict").expect_failure(1, cause);
    }
}

#[test]
fn damage_to_a_container_is_said_and_the_frames_after_it_are_read() {
    let last_frame = |folder: &Folder| folder.run(DECODER, "-i in -o -").output.rchunks(48 * 48).next().map(Vec::from);
    let place = |bytes: &[u8], mark: &[u8]| bytes.windows(mark.len()).position(|own| own == mark).unwrap();
    let cluster = b"\x1F\x43\xB6\x75";
    // A cluster's ID, a hole in a cluster, the size of a fragment's run, and the length of a NAL unit.
    for (name, mark, step, change) in [
        ("live.mkv", &cluster[..], 2, &[0xB7][..]),
        ("live.mkv", cluster, 16, &[0; 64]),
        ("fragments.mp4", b"trun", -1, &[0x14]),
        ("fragments.mp4", b"\x65\x88", -4, &[1]),
    ] {
        let mut bytes = fixture(name).repeat(2);
        let (whole, at) = (Folder::with(&[("in", &bytes)]), place(&bytes, mark).strict_add_signed(step));
        bytes[at..][..change.len()].copy_from_slice(change);
        let folder = Folder::with(&[("in", &bytes)]);
        assert!(last_frame(&folder) == last_frame(&whole), "{name} at {at}");
        expect_said(&folder, "the file is damaged");
    }
}

#[test]
fn a_lost_idr_picture_in_a_still_scene_is_said() {
    let still = pictures(30, |config| config.gop.length = 10, |_, frame| frame.write().unwrap().bytes_mut().fill(99));
    expect_said(&Folder::with(&[("in", &joined(still[..10].iter().chain(&still[11..])))]), "lost");
}

#[test]
fn frames_that_a_long_term_reference_heals_are_exact_and_the_loss_is_said() {
    let settings = |config: &mut mpp_core::EncoderConfig| (config.gop.length, config.gop.long_term_frames) = (1000, 1);
    let stream = pictures(60, settings, |number, frame| match number {
        10 => _ = frame.meta.insert(MarkLongTerm(0)),
        30 => _ = frame.meta.insert(UseLongTerm(0)),
        _ => {}
    });
    let folder =
        Folder::with(&[("whole", &joined(&stream)), ("in", &joined(stream[..20].iter().chain(&stream[30..])))]);
    let (whole, outcome) = (folder.run(DECODER, "-i whole -o -").expect_frames(60), folder.run(DECODER, "-i in -o -"));
    assert!(!outcome.messages.contains("is damaged"), "{}", outcome.messages);
    assert!(outcome.expect_frames(50).ends_with(&whole[whole.len() / 2..]));
    expect_said(&folder, "lost");
}

#[test]
fn length_prefixes_with_no_record_are_decoded() {
    let stream = joined(&pictures(30, |_| {}, |_, _| {}));
    let starts: Vec<_> =
        (0..stream.len()).filter(|&at| stream[at..].starts_with(&[0, 0, 0, 1])).chain([stream.len()]).collect();
    let prefixed =
        |unit: &[usize]| [&((unit[1] - unit[0] - 4) as u32).to_be_bytes(), &stream[unit[0] + 4..unit[1]]].concat();
    let folder = Folder::with(&[("in.h264", &starts.windows(2).flat_map(prefixed).collect::<Vec<_>>())]);
    folder.run(DECODER, "-i in.h264 --strict").expect_frames(30);
}

#[test]
fn what_came_before_a_refused_parameter_set_is_kept() {
    let deep = crate::pcm_stream::Shape { depth: 12, ..crate::pcm_stream::USUAL }.stream(2);
    let stream = [joined(&pictures(30, |_| {}, |_, _| {})), deep].concat();
    let folder = Folder::with(&[]);
    folder.run_piped(ENCODER, "-i - -o out.mp4", &stream).expect_failure(1, "kept in \"out.mp4\"");
    folder.run(DECODER, "--strict -i out.mp4").expect_frames(30);
}

fn png_file(side: u32, kind: ColorType, depth: BitDepth, chunks: impl Fn(&mut png::Writer<&mut Vec<u8>>)) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, side, side);
    encoder.set_color(kind);
    encoder.set_depth(depth);
    encoder.set_compression(png::Compression::Balanced);
    encoder.set_filter(png::Filter::NoFilter);
    if kind == ColorType::Indexed {
        encoder.set_palette(&[1, 2, 3, 4][..]);
    }
    chunks(&mut encoder.write_header().unwrap());
    file
}

#[test]
fn png_files_that_are_broken_or_claim_much_are_refused_in_little_memory() {
    let palette = png_file(2, ColorType::Indexed, BitDepth::Eight, |file| file.write_image_data(&[0; 4]).unwrap());
    let claim = png_file(16_384, ColorType::Rgba, BitDepth::Eight, |file| {
        file.write_chunk(png::chunk::IDAT, &[0x78, 1]).unwrap()
    });
    let real = png_file(16_384, ColorType::Grayscale, BitDepth::One, |file| {
        file.write_image_data(&vec![0; 32 << 20]).unwrap()
    });
    for (file, cause) in
        [(palette, "palette"), (claim, "too short for 16384x16384"), (real, "too short for 16384x16384")]
    {
        let folder = Folder::with(&[("in", &file)]);
        for program in [DECODER, ENCODER, PROCESSOR] {
            for input in [format!("exec {program} -i in"), format!("cat in | {program} -i -")] {
                let limited = folder.command("sh", "-c").arg(format!("ulimit -d 150000; {input}")).output();
                Outcome::from(limited.unwrap()).expect_failure(1, cause);
            }
        }
    }
}
