use super::*;

#[test]
fn every_pair_of_formats_gives_the_same_bytes_at_every_level_and_leaves_the_padding() {
    for (&from, &to) in PixelFormat::ALL.iter().flat_map(|from| PixelFormat::ALL.iter().map(move |to| (from, to))) {
        for (width, height) in [(1, 1), (71, 3)] {
            let source = noise(from, width, height, 1);
            let mut expected = noise(to, width, height, 2);
            convert_at(CpuLevel::Scalar, &source, &mut expected).unwrap();
            for level in CpuLevel::supported() {
                let (mut target, mut untouched) = (noise(to, width, height, 3), noise(to, width, height, 3));
                convert_at(level, &source, &mut target).unwrap();
                let mut pixels = untouched.write().unwrap();
                pixels
                    .rows_mut()
                    .zip(expected.read().unwrap().rows())
                    .for_each(|(row, from)| row.copy_from_slice(from));
                assert_eq!(target.read().unwrap().bytes(), pixels.bytes_mut(), "{from} to {to} on {level:?}");
            }
        }
    }
}

#[test]
fn yuv_formats_order_their_samples_as_named() {
    let source = picture(I420, 2, 2, &[1, 2, 3, 4, 50, 60]);
    let forms: [(PixelFormat, &[u8]); 19] = [
        (Nv12, &[1, 2, 3, 4, 50, 60]),
        (Nv21, &[1, 2, 3, 4, 60, 50]),
        (Nv16, &[1, 2, 3, 4, 50, 60, 50, 60]),
        (Nv61, &[1, 2, 3, 4, 60, 50, 60, 50]),
        (I422, &[1, 2, 3, 4, 50, 50, 60, 60]),
        (Nv24, &[1, 2, 3, 4, 50, 60, 50, 60, 50, 60, 50, 60]),
        (I444, &[1, 2, 3, 4, 50, 50, 50, 50, 60, 60, 60, 60]),
        (Yuyv, &[1, 50, 2, 60, 3, 50, 4, 60]),
        (Yvyu, &[1, 60, 2, 50, 3, 60, 4, 50]),
        (Uyvy, &[50, 1, 60, 2, 50, 3, 60, 4]),
        (Vyuy, &[60, 1, 50, 2, 60, 3, 50, 4]),
        (Yuv440Sp, &[1, 2, 3, 4, 50, 60, 50, 60]),
        (Nv12_10, &[4, 0, 8, 0, 12, 0, 16, 0, 200, 0, 240, 0]),
        (Nv15, &[4, 8 << 2, 0, 12, 16 << 2, 0, 200, 0xC0, 3]),
        (P016, &[0, 1, 0, 2, 0, 3, 0, 4, 0, 50, 0, 60]),
        (P216, &[0, 1, 0, 2, 0, 3, 0, 4, 0, 50, 0, 60, 0, 50, 0, 60]),
        (Y216, &[0, 1, 0, 50, 0, 2, 0, 60, 0, 3, 0, 50, 0, 4, 0, 60]),
        (Ayuv, &[60, 50, 1, 255, 60, 50, 2, 255, 60, 50, 3, 255, 60, 50, 4, 255]),
        (Y416, &[1, 2, 3, 4].map(|luma| [0, 50, 0, luma, 0, 60, 255, 255]).concat()),
    ];
    for (format, bytes) in forms {
        assert_eq!(visible(&to(format, &source)), bytes, "to {format}");
        assert_eq!(visible(&to(I420, &picture(format, 2, 2, bytes))), visible(&source), "from {format}");
    }
    assert_eq!(visible(&to(Nv12, &to(Grey, &source))), [1, 2, 3, 4, 128, 128]);
    assert_eq!(visible(&to(I420_10, &to(Grey10, &source)))[6..], [16, 0, 0, 2, 0, 2]);
    assert_eq!(visible(&to(I420_10, &to(Nv12_10, &source)))[6..], [16, 0, 200, 0, 240, 0]);
}

#[test]
fn rgb_formats_order_their_fields_as_named() {
    let source = picture(Rgb888, 2, 1, &[255, 0, 0, 0, 255, 0]);
    let forms: [(PixelFormat, &[u8]); 15] = [
        (Bgr888, &[0, 0, 255, 0, 255, 0]),
        (Rgb565, &[0, 0xF8, 0xE0, 0x07]),
        (Bgr565, &[0x1F, 0, 0xE0, 0x07]),
        (Rgb555, &[0, 0x7C, 0xE0, 0x03]),
        (Bgr555, &[0x1F, 0, 0xE0, 0x03]),
        (Rgb444, &[0, 0x0F, 0xF0, 0]),
        (Bgr444, &[0x0F, 0, 0xF0, 0]),
        (Rgb101010, &[0, 0, 0xF0, 0x3F, 0, 0xFC, 0x0F, 0]),
        (Bgr101010, &[0xFF, 3, 0, 0, 0, 0xFC, 0x0F, 0]),
        (Argb8888, &[255, 255, 0, 0, 255, 0, 255, 0]),
        (Abgr8888, &[255, 0, 0, 255, 255, 0, 255, 0]),
        (Bgra8888, &[0, 0, 255, 255, 0, 255, 0, 255]),
        (Rgba8888, &[255, 0, 0, 255, 0, 255, 0, 255]),
        (Rgb10A2, &[0xFF, 3, 0, 0xC0, 0, 0xFC, 0x0F, 0xC0]),
        (Rgba16, &[255, 255, 0, 0, 0, 0, 255, 255, 0, 0, 255, 255, 0, 0, 255, 255]),
    ];
    for (format, bytes) in forms {
        assert_eq!(visible(&to(format, &source)), bytes, "to {format}");
        assert_eq!(visible(&to(Rgb888, &picture(format, 2, 1, bytes))), visible(&source), "from {format}");
    }
}

#[test]
fn primaries_get_the_standards_values_and_colours_come_back() {
    let bars = picture(Rgb888, 4, 1, &[255, 0, 0, 0, 0, 255, 255, 255, 255, 0, 0, 0]);
    for (matrix, range, expected) in [
        (Colour::UNSPECIFIED, ColourRange::Unspecified, [81, 41, 235, 16, 90, 240, 128, 128, 240, 110, 128, 128]),
        (Colour::BT709, ColourRange::Limited, [63, 32, 235, 16, 102, 240, 128, 128, 240, 118, 128, 128]),
        (Colour::BT2020, ColourRange::Limited, [74, 29, 235, 16, 97, 240, 128, 128, 240, 119, 128, 128]),
        (Colour::BT601, ColourRange::Full, [76, 29, 255, 0, 85, 255, 128, 128, 255, 107, 128, 128]),
    ] {
        let through = |format, source: &Frame| {
            let mut yuv = noise(format, source.layout().unwrap().width(), 1, 1);
            yuv.colour = Colour { matrix, range, ..Colour::default() };
            convert(source, &mut yuv).unwrap();
            assert!(yuv.colour.matrix != Colour::UNSPECIFIED && yuv.colour.range != ColourRange::Unspecified);
            yuv
        };
        let got = visible(&through(I444, &bars));
        // Red's luma in BT.601 is 81.48, and rounds either way.
        assert!(got[0].abs_diff(expected[0]) <= 1 && got[1..] == expected[1..], "matrix {matrix}: {got:?}");
        let colours = noise(Rgb888, 5000, 1, 4);
        for (format, tolerance) in [(I444, 2), (I444_10, 1)] {
            let back = visible(&to(Rgb888, &through(format, &colours)));
            assert!(back.iter().zip(visible(&colours)).all(|(back, sent)| back.abs_diff(sent) <= tolerance));
        }
    }
    let mut green_blue_red = picture(I444, 1, 1, &[10, 20, 30]);
    green_blue_red.colour = Colour { matrix: Colour::IDENTITY, range: ColourRange::Full, ..Colour::default() };
    assert_eq!(visible(&to(Rgb888, &green_blue_red)), [30, 10, 20]);
}

#[test]
fn chroma_is_averaged_but_not_across_fields() {
    let odd = picture(I444, 3, 3, &[[0; 9], [10, 20, 90, 30, 40, 70, 2, 4, 8], [7; 9]].concat());
    assert_eq!(visible(&to(I420, &odd))[9..], [25, 80, 3, 8, 7, 7, 7, 7]);
    let mut woven = picture(I444, 1, 4, &[0, 0, 0, 0, 10, 200, 20, 220, 0, 0, 0, 0]);
    woven.field_order = FieldOrder::TopFirst;
    assert_eq!(visible(&to(I420, &woven))[4..6], [15, 210]);
}

#[test]
fn impossible_requests_are_refused() {
    let (mut source, mut small) = (noise(Nv16, 4, 4, 1), noise(Rgb888, 2, 4, 1));
    assert_eq!(convert(&source, &mut small), Err(PixelError::WrongSize { needed: (4, 4), given: (2, 4) }));
    assert!(matches!(convert(&source.clone(), &mut source), Err(PixelError::Buffer(_))));
    source.colour.matrix = 14;
    assert_eq!(convert(&source, &mut noise(Rgb888, 4, 4, 1)), Err(PixelError::UnsupportedMatrix(14)));
}

#[test]
fn the_direct_way_from_rgb_is_within_rounding_of_the_equations() {
    let ranges = [ColourRange::Limited, ColourRange::Full];
    let colours = [1, 4, 6, 7, 9].map(|matrix| ranges.map(|range| Colour { matrix, range, ..Colour::default() }));
    let formats = [(Bgra8888, [2, 1, 0]), (Argb8888, [1, 2, 3]), (Rgb888, [0, 1, 2])];
    for (colour, (format, places)) in
        colours.concat().into_iter().flat_map(|colour| formats.map(|format| (colour, format)))
    {
        let (source, mut yuv) = (noise(format, 200, 40, 5), noise(I420, 200, 40, 1));
        yuv.colour = colour;
        convert(&source, &mut yuv).unwrap();
        let (equations, pixels) = (crate::convert::Affine::rgb_to_yuv(colour, 8, 8).unwrap(), visible(&source));
        let exact = |at: usize| equations.apply(places.map(|byte| f64::from(pixels[pixels.len() / 8000 * at + byte])));
        let chroma = |plane: usize, sample: usize| {
            [0, 1, 200, 201].map(|at| exact(sample / 100 * 400 + sample % 100 * 2 + at)[plane] / 4.0).iter().sum()
        };
        let chroma = [1, 2].into_iter().flat_map(|plane| (0..2000).map(move |sample| chroma(plane, sample)));
        let wanted = (0..8000).map(|at| exact(at)[0]).chain(chroma);
        let errors = Vec::from_iter(wanted.zip(visible(&yuv)).map(|(wanted, got)| (f64::from(got) - wanted).abs()));
        for errors in [&errors[..8000], &errors[8000..]] {
            // Rounding alone leaves 0.289.
            let rms = (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt();
            let worst = errors.iter().copied().fold(0.0, f64::max);
            assert!(rms < 0.295 && worst < 0.55, "{format} to {colour:?}: {rms} {worst}");
        }
    }
}

#[test]
fn chroma_from_rgb_is_not_rounded_upwards() {
    let source = noise(Rgb888, 200, 40, 5);
    let mean = |frame: &Frame| {
        let samples = visible(&to(Y416, frame));
        samples.as_chunks::<8>().0.iter().map(|pixel| f64::from(u16::from_le_bytes([pixel[0], pixel[1]]))).sum::<f64>()
            / 8000.0
    };
    for format in [Nv12, Yuyv, Vyuy, Yuv411Sp, Nv12_10] {
        let codes = (mean(&to(format, &source)) - mean(&source)) / f64::from(1 << (16 - format.bit_depth()));
        assert!(codes.abs() < 0.1, "{format}: {codes}");
    }
}

#[test]
fn white_of_full_range_stays_white_at_another_depth() {
    let mut white = picture(I444, 1, 1, &[255, 128, 128]);
    white.colour.range = ColourRange::Full;
    assert!(visible(&to(Rgba16, &white)).chunks(2).all(|word| word[0] > 250 && word[1] == 255));
    assert_eq!(visible(&to(Rgb10A2, &white)), [255; 4]);
}

#[test]
fn drawing_keeps_alpha_and_converting_does_not() {
    let source = picture(Rgba8888, 1, 1, &[10, 20, 30, 170]);
    for format in [Argb8888, Bgra8888, Rgb10A2, Rgba16, Ayuv, Y416] {
        let (mut there, mut back) = (noise(format, 1, 1, 1), noise(Abgr8888, 1, 1, 1));
        draw_at(CpuLevel::current(), &source, &mut there, &Draw::default());
        draw_at(CpuLevel::current(), &there, &mut back, &Draw::default());
        assert_eq!((visible(&back)[0], visible(&to(Abgr8888, &there))[0]), (170, 255), "{format}");
    }
}

#[test]
fn yuv_is_converted_only_in_what_both_sides_state() {
    let tags = |matrix, range| Colour { matrix, range, ..Colour::default() };
    let mut blue = picture(I444, 1, 1, &[41, 240, 110]);
    blue.colour = tags(Colour::BT601, ColourRange::Limited);
    for (colour, expected) in [
        (Colour::default(), [41, 240, 110]),
        (tags(5, ColourRange::Limited), [41, 240, 110]),
        (tags(Colour::BT709, ColourRange::Unspecified), [32, 240, 118]),
        (tags(Colour::UNSPECIFIED, ColourRange::Full), [29, 255, 108]),
    ] {
        let mut target = noise(I444, 1, 1, 1);
        target.colour = colour;
        draw_at(CpuLevel::current(), &blue, &mut target, &Draw::default());
        assert_eq!(visible(&target), expected, "{colour:?}");
    }
}
