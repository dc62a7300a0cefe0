//! What `mpi_dec_test` puts out.

use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use crate::pcm_stream::{CHROMA, I_SLICE, SP_SLICE, Shape, USUAL, luma, nv12};
use crate::support::{DECODER, ENCODER, Folder, Outcome};

fn nine_pictures() -> Folder {
    Folder::with(&[("in.264", &USUAL.stream(9))])
}

#[test]
fn the_frames_are_the_same_however_they_are_decoded() {
    let folder = nine_pictures();
    let ways =
        ["", "--mode task", "--threads 1", "--threads 3", "-bufmode hi", "-bufmode e", "-t 7 -w 1 -h 1 --strict"];
    for way in ways {
        for piece_bytes in ["", "1", "0x100"] {
            let mut command = folder.command(DECODER, &format!("-i in.264 -o - {way}"));
            let outcome = Outcome::from(command.env("reader_buf_size", piece_bytes).output().unwrap());
            assert_eq!(outcome.expect_frames(9), nv12(0..9), "{way}");
        }
    }
}

#[test]
fn flags_choose_the_frames() {
    let folder = nine_pictures();
    let run = |flags| folder.run(DECODER, &format!("-i in.264 -o - {flags}"));
    assert_eq!(run("-n 7 -n 2").expect_frames(2), nv12(0..2));
    assert_eq!(run("-n 20").expect_frames(20), nv12((0..9).cycle().take(20)));
    assert_eq!(run("-s 5").expect_frames(45), nv12(0..9));
    assert_eq!(run("--key-frames").expect_frames(3), nv12([0, 4, 8]));
    assert_eq!(run("--set base:key_frames=1 --set base:fast_out=1").expect_frames(3), nv12([0, 4, 8]));
    assert!(run("-n -1").output.starts_with(&nv12([0])));
}

#[test]
fn each_sampling_is_written_as_rockchips_tool_does_or_planar() {
    let (y, [u, v]) = (luma(0), CHROMA);
    let planar = |chroma_samples, [u, v]: [u16; 2]| [vec![y; 256], vec![u; chroma_samples], vec![v; chroma_samples]];
    for (chroma_format_idc, depth, usual, planes) in [
        (0, 8, vec![y; 256], planar(64, [128; 2])),
        (0, 10, vec![y; 256], planar(64, [512; 2])),
        (1, 10, [vec![y; 256], [u, v].repeat(64)].concat(), planar(64, CHROMA)),
        (2, 8, planar(128, CHROMA).concat(), planar(128, CHROMA)),
        (3, 9, planar(256, CHROMA).concat(), planar(256, CHROMA)),
    ] {
        let folder = Folder::with(&[("in", &Shape { chroma_format_idc, depth, crop: 0, ..USUAL }.stream(1))]);
        for (flags, samples) in [("", usual), ("-f PLANAR", planes.concat())] {
            let bytes = |sample: u16| sample.to_le_bytes().into_iter().take(depth.div_ceil(8) as usize);
            let written = folder.run(DECODER, &format!("-i in -o - {flags}")).expect_frames(1);
            assert_eq!(written, samples.into_iter().flat_map(bytes).collect::<Vec<_>>(), "{chroma_format_idc} {flags}");
        }
    }
    let packed = nine_pictures().run(DECODER, "-i in.264 -n 1 -f 8 -o -").expect_frames(1);
    assert_eq!(packed, [81, 90, 81, 240].repeat(72));
}

#[test]
fn y4m_png_and_checksum_files_hold_the_frames() {
    let folder = nine_pictures();
    folder.run(DECODER, "-i in.264 -n 1 -o out.Y4M -slt sums").expect_frames(1);
    let header = b"YUV4MPEG2 W12 H12 F30:1 Ip A0:0 C420mpeg2\nFRAME\n";
    assert_eq!(folder.read("out.Y4M"), [&header[..], &[81; 144], &[90; 36], &[240; 36]].concat());
    assert_eq!(folder.read("sums"), b"144, b6f6f6f64, 00000000, 72, 10e664e654, 00000000\n");
    folder.run(DECODER, "-i in.264 -o one.png").expect_frames(1);
    folder.run(DECODER, "-i in.264 -n 2 -o p%02d.png").expect_frames(2);
    assert_eq!(folder.names(), ["in.264", "one.png", "out.Y4M", "p00.png", "p01.png", "sums"]);
    let mut pixels = [0; 3 * 144];
    let png = png::Decoder::new(std::io::Cursor::new(folder.read("one.png")));
    png.read_info().unwrap().next_frame(&mut pixels).unwrap();
    assert!(pixels.chunks(3).all(|pixel| matches!(pixel, [254 | 255, 0, 0])), "{pixels:?}");
}

#[test]
fn a_size_change_goes_on_in_a_raw_file_and_is_refused_in_y4m() {
    let folder = Folder::with(&[("in", &[USUAL.stream(2), Shape { crop: 0, ..USUAL }.stream(2)].concat())]);
    for buffers in ["i", "e"] {
        let written = folder.run(DECODER, &format!("-i in -o - -bufmode {buffers}")).expect_frames(4);
        assert_eq!(written.len(), 2 * 216 + 2 * 384);
    }
    folder.run(DECODER, "-i in -o out.y4m").expect_failure(1, "from 12x12 in i420 to 16x16");
    assert_eq!(folder.names(), ["in"]);
}

#[test]
fn damage_is_a_warning_or_with_strict_a_failure() {
    let [first, second, third] = [0, 1, 4].map(|number| USUAL.picture(number, I_SLICE));
    let folder = Folder::with(&[("in", &[&USUAL.headers(), &first, &second[..100], &third].concat())]);
    let outcome = folder.run(DECODER, "-i in -o -");
    assert!(outcome.messages.contains("warning: \"in\": frame 1 is damaged"), "{}", outcome.messages);
    assert!(outcome.expect_frames(3).ends_with(&nv12([4])));
    assert_eq!(folder.run(DECODER, "-i in -v q").messages.lines().count(), 1);
    folder.run(DECODER, "-i in --strict").expect_failure(1, "frame 1 is damaged");
}

#[test]
fn a_stream_of_sp_slices_is_refused_by_name() {
    let switching = (1..4).flat_map(|number| USUAL.picture(number, SP_SLICE));
    let folder = Folder::with(&[("in", &USUAL.stream(1).into_iter().chain(switching).collect::<Vec<_>>())]);
    folder.run(DECODER, "-i in").expect_failure(1, "SP");
}

#[test]
fn a_replaced_file_keeps_its_mode_and_its_link_and_a_full_disk_is_reported() {
    let folder = nine_pictures();
    std::fs::write(folder.path("old"), "old").unwrap();
    std::fs::set_permissions(folder.path("old"), PermissionsExt::from_mode(0o640)).unwrap();
    std::os::unix::fs::symlink("old", folder.path("link")).unwrap();
    folder.run(DECODER, "-i in.264 -o link").expect_frames(9);
    assert_eq!(folder.read("old"), nv12(0..9));
    assert_eq!(folder.path("old").metadata().unwrap().permissions().mode() & 0o777, 0o640);
    folder.run(DECODER, "-i in.264 -o /dev/full -s 3").expect_failure(1, "No space left");
}

#[test]
fn a_pipe_gets_frames_as_they_come_and_may_close() {
    let folder = Folder::with(&[]);
    let mut command = folder.command(DECODER, "-i - -o - -v q");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut input, mut output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    input.write_all(&USUAL.stream(9)).unwrap();
    let mut first = [0; 216];
    output.read_exact(&mut first).unwrap();
    assert_eq!(first[..], nv12([0]));
    drop((output, input));
    let outcome = Outcome::from(child.wait_with_output().unwrap());
    assert!(outcome.code == Some(0) && !outcome.messages.contains("error"), "{outcome:?}");
}

#[test]
fn with_auto_the_closing_line_names_the_back_end() {
    // No device takes JPEG, so the machine's own make no difference.
    let folder = Folder::with(&[]);
    folder.run(ENCODER, "-w 64 -h 48 -n 1 -o in.jpg").expect_frames(1);
    let messages = |flags| folder.run(DECODER, &format!("-i in.jpg -v q {flags}")).messages;
    assert!(messages("--backend auto").ends_with(", back end soft\n"));
    assert!(!messages("").contains("back end"));
}
