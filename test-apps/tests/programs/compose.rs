//! The flags that turn, fit, mark and tone-map.

use mpp_core::compose::{Canvas, Draw, TextStyle};
use mpp_core::{Colour, ContentLight, Frame, Layout, PixelFormat};
use mpp_format::FrameReader;

use crate::support::{DECODER, ENCODER, Folder, PROCESSOR};

const HDR10: &[u8] = include_bytes!("../../../mpp-core/tests/api/decoder/fixtures/h265_hdr10.265");

fn first_frame(folder: &Folder, name: &str) -> Frame {
    FrameReader::open(folder.path(name)).unwrap().next_frame().unwrap().unwrap()
}

fn bytes(frame: &Frame) -> Vec<u8> {
    frame.read().unwrap().rows().flatten().copied().collect()
}

/// Grey of 2x1 with alpha: opaque white, and white that is a fifth opaque.
fn logo() -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, 2, 1);
    encoder.set_color(png::ColorType::GrayscaleAlpha);
    encoder.write_header().unwrap().write_image_data(&[255, 255, 255, 51]).unwrap();
    file
}

#[test]
fn each_flag_has_its_effect() {
    let folder = Folder::with(&[("in", &[31, 32, 33, 34, 35, 36, 37, 38]), ("a,b.png", &logo())]);
    for (flags, expected) in [
        ("--rotate 90", &[35, 31, 36, 32, 37, 33, 38, 34][..]),
        ("--rotate 270 --scale 2x-1", &[34, 38, 33, 37, 32, 36, 31, 35]),
        ("--mirror --rotate 180", &[35, 36, 37, 38, 31, 32, 33, 34]),
        ("--crop 2x2 --fit 6x2", &[16, 16, 31, 32, 16, 16, 16, 16, 35, 36, 16, 16]),
        ("--mask 1x1+0+0 --mask 9x9+3+1 --mirror", &[34, 33, 32, 16, 16, 37, 36, 35]),
        ("--mask 1x1+0+0 --set vpp:masks=1x1+3+1", &[16, 32, 33, 34, 35, 36, 37, 16]),
        ("--overlay 0,0,a,b.png --overlay 3,1,a,b.png", &[235, 73, 33, 34, 35, 36, 37, 235]),
    ] {
        let arguments = format!("-i in -w 4 -h 2 -f grey {flags} -o -");
        assert_eq!(folder.run(PROCESSOR, &arguments).expect_frames(1), expected, "{flags}");
    }
    for (flags, code, cause) in [
        ("--rotate 45", 2, "--rotate cannot be"),
        ("--fit 4x4 --scale 4x4", 2, "leave one out"),
        ("--mask 4", 2, "--mask cannot be"),
        ("--mask 2x2+4+0", 2, "outside the picture of 4x2"),
        ("--text hello", 2, "X,Y,TEXT"),
        ("--overlay 0,0,in", 1, "cannot use the overlay in"),
        ("--font in", 1, "not a TrueType"),
    ] {
        folder.run(PROCESSOR, &format!("-i in -w 4 -h 2 -f grey {flags}")).expect_failure(code, cause);
    }
}

#[test]
fn a_mask_is_black_in_the_range_that_the_flag_states() {
    let folder = Folder::with(&[("in", &[128; 384])]);
    for (range, black) in [("full", 0), ("limited", 16)] {
        let flags =
            format!("-i in -w 16 -h 16 --range {range} --mask 16x16+0+0 --set rc:mode=fixqp --set rc:qp_init=1");
        folder.run(ENCODER, &format!("{flags} -o out.264")).expect_frames(1);
        assert_eq!(folder.run(DECODER, "-i out.264 -o -").expect_frames(1)[..256], [black; 256]);
    }
}

#[test]
fn marks_on_a_video_that_players_turn_get_a_warning() {
    for (tag, warns) in [(" XTURN=90", true), ("", false)] {
        let y4m = [format!("YUV4MPEG2 W4 H2 F25:1 Cmono{tag}\nFRAME\n").as_bytes(), &[90; 8]].concat();
        let outcome = Folder::with(&[("in", &y4m)]).run(PROCESSOR, "-i in --mask 1x1+0+0 -v q -o out.y4m");
        assert_eq!((outcome.code, outcome.messages.contains("as it is stored")), (Some(0), warns));
    }
}

#[test]
fn text_keeps_its_case_and_commas_and_shows_the_position_in_a_file() {
    let y4m = [&b"YUV4MPEG2 W160 H40 F1:61 Cmono\n"[..], &[&b"FRAME\n"[..], &[90; 6400]].concat().repeat(2)].concat();
    let folder = Folder::with(&[("in", &y4m)]);
    let written = folder.run(PROCESSOR, "-i in --text 0,0,Tür,A --text 4,20,%T -o -").expect_frames(2);
    let mut expected = Frame::allocate(Layout::new(PixelFormat::Grey, 160, 40).unwrap()).unwrap();
    expected.write().unwrap().bytes_mut().fill(90);
    for (left, top, text) in [(0, 0, "Tür,A"), (4, 20, "00:01:01")] {
        Canvas::new(&mut expected).unwrap().text(left, top, text, &TextStyle::default()).unwrap();
    }
    assert!(written[6400..] == bytes(&expected));
}

#[test]
fn hdr_that_gets_8_bits_is_tone_mapped_unless_that_is_turned_off() {
    let folder = Folder::with(&[("in", HDR10)]);
    let original = first_frame(&folder, "in");
    let layout = original.layout().unwrap();
    let mapped = |format| {
        let mut mapped = Frame::allocate(Layout::new(format, layout.width(), layout.height()).unwrap()).unwrap();
        Canvas::new(&mut mapped).unwrap().draw(&original, &Draw::default()).unwrap();
        bytes(&mapped)
    };
    let expected = mapped(PixelFormat::Nv12);
    for flags in ["", "-t h265 --depth 8", "--mask 2x2+0+0", "--tone-map", "--tone-map -t h265"] {
        let outcome = folder.run(ENCODER, &format!("-i in -rc 2 -qc 4 {flags} -o out.mp4"));
        let is_told = outcome.messages.contains("tone-mapped to BT.709");
        assert_eq!(
            (is_told, outcome.messages.matches("warning").count()),
            (!flags.contains("tone"), usize::from(is_told)),
            "{outcome:?}"
        );
        let frame = first_frame(&folder, "out.mp4");
        assert_eq!((frame.colour.transfer, frame.colour.primaries), (Colour::BT709, Colour::BT709), "{flags}");
        assert!(frame.meta.get::<ContentLight>().is_none(), "{flags}");
        let got = folder.run(DECODER, "-i out.mp4 -f nv12 -n 1 -o -").expect_frames(1);
        assert!(
            got.iter().zip(&expected).map(|(a, &b)| usize::from(a.abs_diff(b))).sum::<usize>() < got.len(),
            "{flags}"
        );
    }
    assert!(folder.run(ENCODER, "-i in --set vpp:tone_map=off -o out.mp4").messages.contains("no tone mapping"));
    assert_eq!(first_frame(&folder, "out.mp4").colour, original.colour);
    assert!(folder.run(PROCESSOR, "-i in --tone-map --out-format nv12 -n 1 -o -").expect_frames(1) == expected);
    folder.run(DECODER, "-i in -o still.png").expect_frames(1);
    assert!(bytes(&first_frame(&folder, "still.png")) == mapped(PixelFormat::Rgb888));
}
