//! `mpi_enc_test` on PNG, Y4M and raw files as people have them.

use png::{BitDepth, ColorType};

use crate::support::{DECODER, ENCODER, Folder, PROCESSOR, fixture};
use crate::transcode::mean_difference;

fn flat_png((width, height): (u32, u32), kind: ColorType, depth: BitDepth, pixel: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(kind);
    encoder.set_depth(depth);
    if kind == ColorType::Indexed {
        encoder.set_palette(&[0, 0, 0, 200, 40, 90][..]);
    }
    encoder.write_header().unwrap().write_image_data(&pixel.repeat((width * height) as usize)).unwrap();
    file
}

#[test]
fn png_files_of_every_kind_keep_their_colour() {
    let kinds: [(_, _, &[u8], _); 5] = [
        (ColorType::Rgb, BitDepth::Eight, &[200, 40, 90], [200, 40, 90]),
        (ColorType::Rgba, BitDepth::Sixteen, &[200, 1, 40, 2, 90, 3, 255, 255], [200, 40, 90]),
        (ColorType::Indexed, BitDepth::Eight, &[1], [200, 40, 90]),
        (ColorType::Grayscale, BitDepth::Eight, &[70], [70; 3]),
        (ColorType::GrayscaleAlpha, BitDepth::Eight, &[70, 255], [70; 3]),
    ];
    let joined = kinds.map(|(kind, depth, pixel, _)| flat_png((17, 9), kind, depth, pixel)).concat();
    let folder =
        Folder::with(&[("in", &joined), ("cut", &joined[..60]), ("mixed", &[&joined[..], b"\xFF\xD8"].concat())]);
    for (flags, pixels) in [("-rc 2 -qc 4", 16 * 8), ("-t jpeg -qc 98", 17 * 9)] {
        let outcome = folder.run_piped(ENCODER, &format!("-i - {flags} -o out"), &joined);
        assert_eq!(outcome.messages.contains("cut to 16x8"), pixels == 16 * 8, "{}", outcome.messages);
        outcome.expect_frames(5);
        let decoded = folder.run(DECODER, "-i out -f rgb888 -o -").expect_frames(5);
        assert!(mean_difference(&decoded, &kinds.map(|(.., rgb)| rgb.repeat(pixels)).concat()) < 1.5);
    }
    folder.run(ENCODER, "-i in -n 7").expect_frames(7);
    assert!(folder.run(ENCODER, "-i mixed").messages.contains("something that is not PNG"));
    folder.run(ENCODER, "-i cut").expect_failure(1, "PNG");
}

#[test]
fn y4m_is_read_as_other_programs_write_it() {
    let picture: Vec<u8> = (0..32 * 24).map(|at| (at * 7 % 200) as u8).collect();
    let encode = |tags: &str, mark: &str| {
        let file = [format!("YUV4MPEG2 {tags}\n").into_bytes(), [mark.as_bytes(), &picture].concat().repeat(2)];
        Folder::with(&[]).run_piped(ENCODER, "-i - -o -", &file.concat()).expect_frames(2)
    };
    let expected = encode("W32 H16 F30000:1001", "FRAME\n");
    assert_ne!(expected, encode("W32 H16 F30:1", "FRAME\n"));
    for tags in ["C420", "C420mpeg2 Ip A0:0 XYSCSS=420JPEG", "X Xcomment=W64 XCICP=1 XTURN=7", "XYSCSS=420MPEG2 I?"] {
        assert!(encode(&format!("F30000:1001 {tags}  H16 W32\r"), "FRAME Ip Xtime=1\n") == expected, "{tags}");
    }
    assert!(encode("W32 H16 F30000:1001", " \r\nFRAME\n") == expected);
    encode("W32 H16 F4000000000:133466667", "FRAME\n");
}

#[test]
fn names_may_have_spaces_and_upper_case() {
    let folder = Folder::with(&[("MY CLIP.YUYV", &[128; 32 * 16 * 2])]);
    let run = |program, flags, files: [&str; 4]| {
        folder.command(program, flags).args(files).output().unwrap().status.success()
    };
    assert!(run(ENCODER, "-w 32 -h 16 -v q", ["-i", "MY CLIP.YUYV", "-o", "MY CLIP.MP4"]));
    assert!(run(DECODER, "-v q", ["-i", "MY CLIP.MP4", "-o", "MY CLIP.Y4M"]));
    assert_eq!(&folder.read("MY CLIP.MP4")[4..8], b"ftyp");
    assert!(folder.read("MY CLIP.Y4M").starts_with(b"YUV4MPEG2 W32 H16 F30:1 "));
}

#[test]
fn a_raw_file_that_does_not_fit_is_told_what_would() {
    let folder = Folder::with(&[("in", &[128; 176 * 144 * 4])]);
    let piped = folder.run_piped(ENCODER, "-i - -w 176 -h 144", &folder.read("in"));
    for outcome in [piped, folder.run(ENCODER, "-i in -w 176 -h 144 -n 1")] {
        assert!(outcome.code == Some(0) && outcome.messages.contains("fit -f yuyv (2 frames)"), "{}", outcome.messages);
    }
    folder.run(ENCODER, "-i in -w 640 -h 480 -f yuyv").expect_failure(1, "-w 176 -h 144 (2 frames)");
    assert!(!folder.run(ENCODER, "-i in -w 176 -h 144 -f yuyv").messages.contains("warning"));
}

#[test]
fn raw_pixels_that_look_like_a_stream_stay_pixels() {
    for start in [[0x47; 4], [0, 0, 0, 1], [0xFF, 0xD8, 0xFF, 0xE0]] {
        let folder = Folder::with(&[("in", &start.repeat(384)), ("in.yuv", &start.repeat(384))]);
        folder.run(ENCODER, "-i in -w 32 -h 16").expect_frames(2);
        folder.run(DECODER, "-i in.yuv -w 32 -h 16").expect_frames(2);
    }
}

#[test]
fn a_coded_stream_is_not_enhanced_as_pixels() {
    let folder = Folder::with(&[("in.h264", &fixture("bare.h264"))]);
    folder.run(PROCESSOR, "-i in.h264 -w 16 -h 16").expect_failure(2, "the input is 48x32");
    assert!(
        folder.run(PROCESSOR, "-i in.h264 -o -").expect_frames(12) == folder.run(DECODER, "-i in.h264 -o -").output
    );
}

#[test]
fn an_output_goes_where_its_link_points() {
    let folder = Folder::with(&[]);
    std::os::unix::fs::symlink("new", folder.path("link")).unwrap();
    folder.run(PROCESSOR, "-w 16 -h 16 -n 1 -o link").expect_frames(1);
    assert!(folder.path("link").is_symlink() && folder.read("new").len() == 384);
    folder.run(PROCESSOR, "-w 16 -h 16 -n 1 -o absent/").expect_failure(1, "cannot write");
}

#[test]
fn mistakes_with_files_and_the_gop_are_named() {
    let folder = Folder::with(&[("in", &[128; 768])]);
    std::fs::hard_link(folder.path("in"), folder.path("link")).unwrap();
    for (program, flags, cause) in [
        (ENCODER, "-o link", "both the input and the output"),
        (ENCODER, "--recon ./in", "both the input and the output"),
        (DECODER, "-slt link", "both the input and the output"),
        (ENCODER, "-o new --recon ./new", "different files"),
        (ENCODER, "-o new.mkv", ".mp4"),
        (ENCODER, "-o new.ts -t jpeg", "cannot hold JPEG"),
        (ENCODER, "-o new --container y4m", "holds frames"),
        (DECODER, "-o new --container mp4", "holds packets"),
        (ENCODER, "-o new.Y4M", "would hold a coded stream"),
        (ENCODER, "-o new.png", "would hold a coded stream"),
        (ENCODER, "--recon new.h264", "would hold uncoded frames"),
        (ENCODER, "-fps 29.97", "30000/1001"),
        (DECODER, "-o new.mp4", "mpi_enc_test"),
        (DECODER, "-o new.jpg", "would hold uncoded frames"),
        (PROCESSOR, "-o new.264", "would hold uncoded frames"),
        (PROCESSOR, "-o new.bmp", "no program writes .bmp"),
    ] {
        folder.run(program, &format!("-i in -w 32 -h 16 {flags}")).expect_failure(2, cause);
    }
    assert_eq!(folder.names(), ["in", "link"]);
    assert!(folder.run(ENCODER, "-i in -w 32 -h 16 -g 30").messages.contains("the GOP is the second field: -g 0:30"));
}
