//! Formats, fields, tags and buffers of a camera.

use mpp_core::camera::{CameraConfig, CameraFormat};
use mpp_core::{AspectRatio, Colour, ColourRange, FieldOrder, Frame, PixelFormat};
use mpp_format::FrameReader;

use super::vivid::*;
use crate::support::{ENCODER, PROCESSOR};

fn recorded(vivid: &Vivid, program: &str, flags: &str, name: &str) -> Frame {
    vivid.0.run(program, &format!("-i /dev/video0 -n 1 {flags} -o {name}")).expect_frames(1);
    FrameReader::open(vivid.0.path(name)).unwrap().next_frame().unwrap().unwrap()
}

fn shape(frame: &Frame) -> (usize, usize, FieldOrder, (u32, u32)) {
    let (layout, AspectRatio { width, height }) = (frame.layout().unwrap(), frame.aspect_ratio.unwrap());
    (layout.width(), layout.height(), frame.field_order, (width, height))
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn every_format_comes_with_no_copy_and_is_encoded_in_its_colours() {
    let single = "NV12 YUYV BGR3 NV16 NV24";
    let multi = "NV12 NM12 YUYV UYVY YU12 YV12 YM12 YM21 NV21 NM21 NV16 NM16 NV61 NM61 YVYU VYUY 422P YM16 YM61 NV24 YM24 \
                 YM42 VUYX VUYA BGR3 RGB3 XR24 AR24 BGR4 XB24 AB24 BX24 BA24 RGB4 RX24 RA24 RGBP XR15 AR15 RGBO XB15 AB15 \
                 XR12 AR12 R444 XB12 AB12";
    for (multi_planar, codes) in [(false, single), (true, multi)] {
        let vivid = Vivid::new(multi_planar, WEBCAM);
        for code in codes.split(' ') {
            vivid.set(&format!("-v pixelformat={code}"));
            let frame = vivid.frame();
            assert!(is_drivers(&frame), "{code}");
            expect_bars(&frame, 6, code);
            expect_bars(&recorded(&vivid, ENCODER, "--preset fastest -rc 2 -qc 16", "out.h264"), 8, code);
            assert!(String::from_utf8(vivid.set("-V")).unwrap().contains(&format!("'{code}'")), "{code} was not kept");
        }
    }
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn samples_are_the_drivers_own() {
    let vivid = Vivid::new(true, WEBCAM);
    vivid.set("-c test_pattern=3");
    vivid.set("-v pixelformat=NM12");
    for format in [PixelFormat::Nv12, PixelFormat::Grey, PixelFormat::Grey10, PixelFormat::Grey12] {
        let mut config = CameraConfig::default();
        config.format = CameraFormat::Raw(format);
        let frame = next_frame(&mut vivid.open(config));
        assert!(rows_of(&frame).concat() == vivid.buffers(1), "{format}");
    }
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn frames_may_be_held_in_any_number_and_beyond_the_camera() {
    let vivid = Vivid::new(false, WEBCAM);
    vivid.set("-c osd_text_mode=1");
    let mut camera = vivid.open(CameraConfig::default());
    let held: Vec<_> = (0..12).map(|_| next_frame(&mut camera)).map(|frame| (rows_of(&frame), frame)).collect();
    assert_eq!(held.iter().filter(|(_, frame)| is_drivers(frame)).count(), 5);
    let dma_buf = &held[0].1.buffer().unwrap();
    assert!(dma_buf.fd().is_some() && !dma_buf.is_uncached());
    drop(camera);

    let mut camera = vivid.open(CameraConfig::default());
    assert!((0..20).all(|_| is_drivers(&next_frame(&mut camera))));
    assert!(held.windows(2).all(|pair| pair[0].0 != pair[1].0));
    assert!(held.iter().all(|(rows, frame)| *rows == rows_of(frame)));
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn lone_fields_of_1080i_are_woven() {
    let vivid = Vivid::new(false, HDMI);
    let timings = String::from_utf8(vivid.set("--list-dv-timings")).unwrap();
    let is_1080i = |entry: &&str| entry.contains("Active height: 1080") && entry.contains("interlaced");
    let index = timings.split("Index: ").find(is_1080i).unwrap().lines().next().unwrap();
    // The text names each field.
    vivid.set(&format!("--set-dv-bt-timings index={index} -c osd_text_mode=1"));
    for flags in ["", "-w 1920 -h 1080"] {
        let frame = recorded(&vivid, PROCESSOR, flags, "out.y4m");
        assert_eq!(shape(&frame), (1920, 1080, FieldOrder::TopFirst, (1, 1)));
        let rows = rows_of(&frame);
        assert!(rows[..64].chunks(2).any(|pair| pair[0] != pair[1]));
    }
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn each_way_of_sending_fields_gives_the_same_frame_with_its_order_and_shape() {
    for (standard, height, aspect, usual) in
        [("pal", 576, (59, 54), FieldOrder::TopFirst), ("ntsc", 480, (10, 11), FieldOrder::BottomFirst)]
    {
        let vivid = Vivid::new(true, S_VIDEO);
        // Rows of black and white alternate, and a square shows where each row belongs. The first two carry random data.
        vivid.set(&format!("-s {standard} -c test_pattern=15,show_square=1"));
        vivid.set(&format!("-v pixelformat=NV12,field=interlaced,width=720,height={height}"));
        let expected = vivid.buffers(1);
        assert_ne!(expected[2 * 720..][..720], expected[3 * 720..][..720]);
        let (top, bottom) = (FieldOrder::TopFirst, FieldOrder::BottomFirst);
        let ways = [("interlaced", usual), ("interlaced_tb", top), ("interlaced_bt", bottom), ("seq_tb", top)];
        for (way, order) in ways.into_iter().chain([("seq_bt", bottom), ("alternate", usual)]) {
            vivid.set(&format!("-v field={way},height={}", if way == "alternate" { height / 2 } else { height }));
            let frame = vivid.frame();
            assert_eq!(shape(&frame), (720, height, order, aspect), "{standard} {way}");
            let rows = rows_of(&frame);
            let differing: Vec<_> = (2..rows.len()).filter(|row| rows[*row] != expected[720 * row..][..720]).collect();
            // vivid subsamples chroma within each field or across both, which shows at the square's two edges.
            assert!(
                differing.len() <= 2 && differing.iter().all(|&row| row > height),
                "{standard} {way}: {differing:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn the_shape_of_pixels_follows_the_drivers_scaling_and_reaches_the_file() {
    let vivid = Vivid::new(false, S_VIDEO);
    vivid.set("-s ntsc");
    assert_eq!(shape(&recorded(&vivid, ENCODER, "--preset fastest", "out.mp4")).3, (10, 11));
    vivid.set("-v field=top,height=240");
    assert_eq!(shape(&vivid.frame()), (720, 240, FieldOrder::Progressive, (5, 11)));
    vivid.set("-v field=interlaced,width=360,height=480");
    vivid.set("--set-selection target=compose,width=360,height=480");
    assert_eq!(shape(&vivid.frame()), (360, 480, FieldOrder::BottomFirst, (20, 11)));
}

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn colour_spaces_transfers_matrices_and_ranges_are_kept() {
    let vivid = Vivid::new(false, WEBCAM);
    let tags = |Colour { primaries, transfer, matrix, .. }| [primaries, transfer, matrix];
    // In the order of vivid's menus.
    let spaces = [[6, 6, 6], [1, 1, 1], [1, 13, 6], [2, 4, 6], [9, 1, 9], [11, 17, 1], [7, 7, 7], [4, 6, 6], [5, 6, 5]];
    for (entry, expected) in spaces.into_iter().enumerate() {
        vivid.set(&format!("-c colorspace={entry}"));
        assert_eq!(tags(vivid.frame().colour), expected);
    }
    for (entry, expected) in (1..).zip([1, 13, 4, 7, 8, 17, 16]) {
        vivid.set(&format!("-c colorspace=4,transfer_function={entry}"));
        assert_eq!(tags(vivid.frame().colour), [9, expected, 9]);
    }
    for (entry, expected) in
        [(1, [1, 6]), (2, [1, 1]), (3, [11, 6]), (4, [11, 1]), (6, [1, 9]), (7, [1, 10]), (8, [1, 7])]
    {
        vivid.set(&format!("-c transfer_function=0,y_cbcr_encoding={entry}"));
        assert_eq!(tags(vivid.frame().colour)[1..], expected);
    }
    vivid.set("-c colorspace=5,transfer_function=2,y_cbcr_encoding=1,quantization=1");
    let colour = recorded(&vivid, ENCODER, "--preset fastest", "out.mp4").colour;
    assert_eq!((tags(colour), colour.range), ([11, 13, 6], ColourRange::Full));

    vivid.set("-v pixelformat=BGR3 -c colorspace=2,quantization=2");
    assert_eq!(vivid.buffers(1).iter().min(), Some(&16));
    expect_bars(&vivid.frame(), 2, "limited RGB");
}
