//! Formats, strides, turns and colour tags.

use mpp_core::{AspectRatio, Colour, ColourRange, Frame, Layout, PixelFormat, convert};

use super::support::*;

/// `source` in a new frame of this layout, whose padding is noise.
pub fn in_layout(source: &Frame, layout: Layout) -> Frame {
    let mut frame = Frame::allocate(layout).unwrap();
    fastrand::Rng::with_seed(9).fill(frame.write().unwrap().bytes_mut());
    convert(source, &mut frame).unwrap();
    frame.pts = source.pts;
    frame
}

#[test]
fn every_8_bit_format_gives_the_same_picture() {
    let source = draw(64, 48, |component, x, y| [60 + x + y, 110 + x / 2, 140 - y / 2][component] as u8);
    for &format in PixelFormat::ALL.iter().filter(|format| format.is_rgb() || format.bit_depth() == 8) {
        let mut run =
            Run::new(&format!("prep:width=64 prep:height=48 prep:format={format} rc:mode=fixqp rc:qp_init=6"));
        run.code(in_layout(&source, run.encoder.new_frame().unwrap().layout().unwrap()));
        let decoded = &run.verify()[0];
        for (x, y) in [(2, 2), (60, 5), (31, 44)] {
            let [luma, cb, cr] = pixel(&source, x, y);
            let expected = if format == PixelFormat::Grey { [luma, 128, 128] } else { [luma, cb, cr] };
            assert_near(pixel(decoded, x, y), expected, if format.bit_depth() < 8 { 10 } else { 2 });
        }
    }
}

#[test]
fn rgb_is_converted_with_the_matrix_and_range_that_are_signalled() {
    let mut red = Frame::allocate(Layout::new(PixelFormat::Rgb888, WIDTH, HEIGHT).unwrap()).unwrap();
    red.write().unwrap().bytes_mut().iter_mut().step_by(3).for_each(|sample| *sample = 255);
    for (keys, matrix, range, expected) in [
        ("", 6, ColourRange::Limited, [81, 90, 240]),
        ("prep:colorspace=1", 1, ColourRange::Limited, [63, 102, 240]),
        ("prep:colorspace=9", 9, ColourRange::Limited, [74, 97, 240]),
        ("prep:colorspace=5 prep:range=full", 5, ColourRange::Full, [76, 85, 255]),
    ] {
        let mut run = Run::new(&format!("rc:mode=fixqp rc:qp_init=6 {keys}"));
        run.code(red.clone());
        let decoded = &run.verify()[0];
        assert_eq!((decoded.colour.matrix, decoded.colour.range), (matrix, range));
        assert_near(pixel(decoded, 50, 50), expected, 1);
    }
}

#[test]
fn strides_and_their_padding_change_no_byte() {
    let encode = |format, hor_stride, ver_stride| {
        let mut run = Run::new("prep:width=800 prep:height=600 rc:mode=fixqp base:preset=fastest");
        for _ in 0..2 {
            run.code(in_layout(
                &run.next_frame(),
                Layout::with_strides(format, 800, 600, hor_stride, ver_stride).unwrap(),
            ));
        }
        run
    };
    let padded = encode(PixelFormat::Nv12, 832, 608);
    padded.verify();
    assert!(padded.stream() == encode(PixelFormat::Nv12, 800, 600).stream());
    assert!(padded.stream() == encode(PixelFormat::I420, 832, 616).stream());
}

#[test]
fn the_smallest_sizes_work() {
    for (width, height) in [(2, 2), (16, 16), (18, 2), (2, 130)] {
        let run = Run::of_scene(&format!("prep:width={width} prep:height={height} rc:gop=3"), 5);
        assert_eq!(run.verify()[4].layout().map(|layout| (layout.width(), layout.height())), Some((width, height)));
    }
}

#[test]
fn rotation_mirror_and_flip_move_a_corner() {
    let source = draw(WIDTH, HEIGHT, |_, x, y| if x < 16 && y < 16 { 200 } else { 60 });
    for (keys, size, corner) in [
        ("prep:mirroring=1", (176, 144), (170, 5)),
        ("prep:flip=1", (176, 144), (5, 138)),
        ("prep:rotation=1", (144, 176), (138, 5)),
        ("prep:rotation=2", (176, 144), (170, 138)),
        ("prep:rotation=3", (144, 176), (5, 170)),
        ("prep:rotation=90 prep:mirroring=1", (144, 176), (138, 170)),
    ] {
        let mut run = Run::new(&format!("rc:mode=fixqp rc:qp_init=10 prep:aspect_ratio=4:3 {keys}"));
        run.code(source.clone());
        let decoded = &run.verify()[0];
        assert_eq!((whole(decoded).width, whole(decoded).height), size);
        assert_near(pixel(decoded, corner.0, corner.1), [200; 3], 2);
        assert_near(pixel(decoded, 5, 5), [60; 3], 2);
        assert_eq!(decoded.aspect_ratio.unwrap().width, if size.0 == 176 { 4 } else { 3 });
    }
}

#[test]
fn colour_tags_are_the_frames_unless_set_and_a_change_starts_a_sequence() {
    let hdr = Colour { range: ColourRange::Full, primaries: 9, transfer: 16, matrix: 9 };
    let mut run = Run::of_scene("prep:colortrc=18", 1);
    for _ in 0..2 {
        let mut frame = run.next_frame();
        (frame.colour, frame.aspect_ratio) = (hdr, Some(AspectRatio { width: 200_000, height: 700_000 }));
        run.code(frame);
    }
    let frames = run.verify();
    assert_eq!((frames[0].colour.transfer, frames[0].colour.matrix, frames[0].aspect_ratio), (18, 2, None));
    assert_eq!(frames[2].colour, Colour { transfer: 18, ..hdr });
    assert_eq!(frames[2].aspect_ratio, Some(AspectRatio { width: 2, height: 7 }));
    assert!(run.packets.iter().map(|packet| packet.key).eq([true, true, false]));
    assert!(run.packets[1].data().starts_with(run.encoder.headers().data()));
}

also_for_h265! {
    the_smallest_sizes_work,
    rotation_mirror_and_flip_move_a_corner,
    colour_tags_are_the_frames_unless_set_and_a_change_starts_a_sequence,
}
