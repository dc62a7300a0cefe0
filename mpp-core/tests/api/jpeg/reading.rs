//! Sound files of every kind, and how their frames come out.

use mpp_core::jpeg::{self, ColourModel, JpegInfo, JpegProcess, MemoryNeeds};
use mpp_core::{
    Buffer, BufferError, ColourRange, Error, Framing, MemoryKind, OutputFormat, Packet, PixelFormat, Threading, Timeout,
};

use super::crafted::{Crafted, EOI, SOI, adobe, codes, steps};
use super::support::*;

const PLAIN: Crafted = Crafted { width: 37, height: 21, factors: &[(2, 2), (1, 1), (1, 1)] };

fn pixels(crafted: &Crafted) -> impl Iterator<Item = (usize, usize)> + Clone + use<> {
    let width = crafted.width;
    (0..width * crafted.height).map(move |at| (at % width, at / width))
}

#[test]
fn baseline_and_progressive_files_have_the_luma_that_djpeg_finds() {
    let baseline = samples(&decode(BASELINE));
    assert_eq!(format!("{:x}\n", md5::compute(&baseline[..72 * 40])), include_str!("fixtures/luma.md5"));
    for file in [PROGRESSIVE, PROGRESSIVE_RESTARTS] {
        let frame = decode(file);
        assert!(samples(&frame) == baseline);
        assert_eq!(frame.meta.get::<JpegInfo>().unwrap().process, JpegProcess::Progressive);
    }
}

#[test]
fn any_sampling_factors_in_any_scans_put_each_block_in_its_place() {
    let mut dice = fastrand::Rng::with_seed(1);
    let layouts: [&[&[usize]]; 4] = [&[&[0, 1, 2]], &[&[0], &[1], &[2]], &[&[2], &[0, 1]], &[&[1, 2], &[0]]];
    for round in 0..400 {
        let factors = [(); 3].map(|()| (dice.usize(1..=2 + round % 3), dice.usize(1..=2 + round % 3)));
        let crafted = Crafted {
            width: dice.usize(1..if round % 8 == 0 { 700 } else { 70 }),
            height: dice.usize(1..70),
            factors: &factors,
        };
        let frame = decode(&crafted.file(&[], dice.choice(layouts).unwrap()));
        let expected = (0..3).flat_map(|index| pixels(&crafted).map(move |(x, y)| (index, x, y)));
        let expected = expected.map(|(index, x, y)| crafted.sample(index, x, y));
        assert!(expected.eq(samples(&in_format(&frame, PixelFormat::I444))), "{factors:?} in round {round}");
    }
}

#[test]
fn the_format_is_as_the_file_is_sampled_and_full_range() {
    for (factors, expected) in [
        (&[(1, 1)][..], PixelFormat::Grey),
        (&[(2, 2), (1, 1), (1, 1)], PixelFormat::Nv12),
        (&[(2, 1), (1, 1), (1, 1)], PixelFormat::Nv16),
        (&[(2, 2), (1, 2), (1, 2)], PixelFormat::Nv16),
        (&[(4, 1), (1, 1), (1, 1)], PixelFormat::Nv16),
        (&[(1, 2), (1, 1), (1, 1)], PixelFormat::Nv24),
        (&[(1, 2), (1, 2), (1, 2)], PixelFormat::Nv24),
    ] {
        let frame = decode(&Crafted { factors, ..PLAIN }.file(&[], &[&[0, 1, 2][..factors.len()]]));
        assert_eq!((format(&frame), size(&frame), frame.colour.range), (expected, (37, 21), ColourRange::Full));
    }
}

#[test]
fn adobes_rgb_and_inks_come_out_as_yuv_or_as_rgb() {
    for (count, transform, model) in [(3, 0, ColourModel::Rgb), (4, 0, ColourModel::Cmyk), (4, 2, ColourModel::Ycck)] {
        let crafted = Crafted { factors: &[(2, 2), (1, 1), (1, 1), (2, 2)][..count], ..PLAIN };
        let file = crafted.file(&adobe(transform), &[&[0, 1, 2, 3][..count]]);
        let as_rgb = decoder(|config| config.output_format = OutputFormat::Fixed(PixelFormat::Rgb888));
        let (native, frame) = (decode(&file), outcomes(&as_rgb, [&file[..]]).remove(0).unwrap());
        assert_eq!((format(&native), native.meta.get::<JpegInfo>().unwrap().colour_model), (PixelFormat::Nv24, model));
        assert!(largest_difference(&samples(&in_format(&native, PixelFormat::Rgb888)), &samples(&frame)) <= 2);
        let rgb = |(x, y)| {
            let [a, b, c, black] =
                [0, 1, 2, 3].map(|at| if at < count { crafted.sample(at, x, y).into() } else { 255.0 });
            let (cb, cr): (f64, f64) = (b - 128.0, c - 128.0);
            let inks = [a + 1.402 * cr, a - 0.3441 * cb - 0.7141 * cr, a + 1.772 * cb]
                .map(|ink| 255.0 - ink.clamp(0.0, 255.0));
            if transform == 2 { inks } else { [a, b, c] }.map(|light| (light * black / 255.0).round() as u8)
        };
        assert!(largest_difference(&samples(&frame), &pixels(&crafted).flat_map(rgb).collect::<Vec<_>>()) <= 1);
    }
}

#[test]
fn segments_may_come_in_any_order_with_fill_bytes_and_the_height_last() {
    let (frame, all, fill) = (PLAIN.frame(0xC1), PLAIN.scan(&[0, 1, 2]), &[0xFF; 5][..]);
    let (no_height, lines) = (Crafted { height: 0, ..PLAIN }.frame(0xC1), segment(0xDC, &[0, 21]));
    let (comment, expected) =
        (segment(0xFE, &[0xFF, 0xD9, 0xFF, 0xDA]), samples(&decode(&PLAIN.file(&[], &[&[0, 1, 2]]))));
    for parts in [
        &[SOI, &frame, &codes(), &comment, &steps(), &all, EOI][..],
        &[SOI, fill, &codes(), fill, &frame, &steps(), fill, &all, fill, EOI],
        &[SOI, &steps(), &frame, &codes(), &PLAIN.scan(&[0]), &codes(), &comment, &steps(), &PLAIN.scan(&[1, 2]), EOI],
        &[SOI, &steps(), &codes(), &no_height, &all, &lines, EOI],
        // The tables may have a file of their own.
        &[SOI, &steps(), &codes(), EOI, SOI, &frame, &all, EOI],
    ] {
        assert!(samples(&decode(&parts.concat())) == expected);
    }
}

#[test]
fn a_webcams_frame_needs_no_huffman_tables() {
    let file = encode(&picture(40, 24), "jpeg:sampling=422");
    let bare = [&file[..find_marker(&file, 0xC4)], &file[find_marker(&file, 0xDA)..]].concat();
    let frames = outcomes(&decoder(|_| {}), [PROGRESSIVE, &bare]);
    assert!(samples(frames[1].as_ref().unwrap()) == samples(&decode(&file)));
}

#[test]
fn thumbnails_and_rubbish_are_no_frames_in_pieces_of_any_size() {
    let tiff = b"Exif\0\0MM\0\x2A\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    let photo = PLAIN.file(&segment(0xE1, &[tiff, BASELINE].concat()), &[&[0, 1, 2]]);
    let rubbish = b"\r\n--boundary\r\n\xFF\xD9\xFF\0\xFF\xD8 \xFF\xFF";
    let stream = [rubbish, &photo[..], rubbish, PROGRESSIVE, &[0; 300], &photo, rubbish].concat();
    let expected = [&photo, PROGRESSIVE, &photo].map(|file| samples(&decode(file)));
    for piece in [1, 2, 3, 7, 100, 1000, stream.len()] {
        let frames: Vec<_> = outcomes(&decoder(|_| {}), stream.chunks(piece)).into_iter().map(Result::unwrap).collect();
        assert!(frames.iter().map(samples).eq(expected.clone()), "in pieces of {piece}");
        assert!(frames.iter().all(|frame| frame.damage.is_empty()));
        assert_eq!((size(&frames[0]), frames[0].meta.get::<JpegInfo>().unwrap().orientation), ((37, 21), Some(6)));
    }
}

#[test]
fn other_processes_are_refused_by_name() {
    let (decoder, header) = (decoder(|_| {}), find_marker(BASELINE, 0xC0));
    for (code, bits, name) in [
        (0xC9, 8, "arithmetic"),
        (0xCA, 8, "arithmetic"),
        (0xC3, 8, "lossless"),
        (0xC1, 12, "12-bit"),
        (0xC5, 8, "hierarchical"),
    ] {
        let file = edited(BASELINE.to_vec(), |file| (file[header + 1], file[header + 4]) = (code, bits));
        expect_refusal(&decoder, &file, name);
    }
}

#[test]
fn any_format_comes_in_the_callers_buffer_whose_size_is_known_beforehand() {
    for wanted in [PixelFormat::Nv12, PixelFormat::I420, PixelFormat::Yuyv, PixelFormat::Rgb888, PixelFormat::Grey] {
        let decoder =
            decoder(|own| (own.framing, own.output_format) = (Framing::AccessUnits, OutputFormat::Fixed(wanted)));
        let needed = MemoryNeeds::to_decode(&decoder.config(), BASELINE).unwrap().frame.size();
        let decode_into = |buffer: &Buffer| {
            let task = decoder.input().dequeue().unwrap().unwrap();
            task.with_output(buffer.clone()).enqueue(Packet::new(BASELINE)).unwrap();
            decoder.get_frame(Timeout::WhileBusy)
        };
        let [small, fitting] = [100, needed].map(|size| Buffer::new(MemoryKind::Heap, size).unwrap());
        assert!(
            matches!(decode_into(&small), Err(Error::Buffer(BufferError::TooSmall { needed: said, .. })) if said == needed)
        );
        let frame = decode_into(&fitting).unwrap().unwrap();
        assert!(frame.buffer().unwrap().same_as(&fitting) && frame.colour.range == ColourRange::Full);
        assert!(samples(&frame) == samples(&in_format(&decode(BASELINE), wanted)), "{wanted}");
    }
}

#[test]
fn a_picture_of_many_strips_is_converted_as_a_whole_one_would_be() {
    let tall = Crafted { width: 2901, height: 73, factors: &[(1, 3), (1, 1), (1, 1)] }.file(&[], &[&[0, 1, 2]]);
    let [plain, restarts] = ["", "jpeg:restart_interval=50"].map(|keys| encode(&noise(1101, 193, 2), keys));
    for (file, wanted) in [(tall, PixelFormat::I420), (plain, PixelFormat::Rgb888), (restarts, PixelFormat::Yuyv)] {
        let expected = samples(&in_format(&decode(&file), wanted));
        crate::with_pool_sizes(|_| {
            let decoder = decoder(|config| config.output_format = OutputFormat::Fixed(wanted));
            assert!(samples(outcomes(&decoder, [&file[..]])[0].as_ref().unwrap()) == expected, "{wanted}");
        });
    }
}

#[test]
fn a_file_is_described_without_decoding() {
    let info = jpeg::inspect(BASELINE).unwrap();
    let sizes: Vec<_> = info.components.iter().map(|own| (own.samples, own.lines)).collect();
    assert_eq!(sizes, [(72, 40), (36, 20), (36, 20)]);
    assert_eq!((info.precision, info.quant_tables, info.interleaved, info.is_grey()), (8, 2, true, false));
    assert_eq!((info.bytes, decode(BASELINE).meta.get()), (BASELINE.len(), Some(&info)));
    assert!(jpeg::inspect(b"GIF89a").unwrap_err().to_string().contains("no JPEG picture"));
}

#[test]
fn threads_change_no_byte_in_either_direction() {
    let source = noise(720, 400, 1);
    for keys in ["", "jpeg:restart_interval=45", "jpeg:restart_interval=7 jpeg:layout=separate jpeg:optimise=1"] {
        let mut results = Vec::new();
        crate::with_pool_sizes(|_| {
            let file = encode(&source, keys);
            let holed = [&file[..file.len() / 2], &file[file.len() / 2 + 9000..]].concat();
            let decoder = decoder(|config| config.threading = Threading::Pool);
            let frames =
                crate::decoder::support::decode(&decoder, [Packet::new([&file[..], &holed, BASELINE].concat())]);
            assert!(frames.iter().map(|frame| frame.damage.is_empty()).eq([true, false, true]));
            results.push((file, frames.iter().map(samples).collect::<Vec<_>>()));
        });
        assert!(results.iter().all(|result| *result == results[0]), "{keys}");
    }
}

#[test]
fn a_preview_that_a_multi_picture_index_lists_is_no_frame() {
    let with_index = |offset: usize| {
        // A big-endian TIFF directory with one entry, the list of two pictures: CIPA DC-007.
        let directory = b"MPF\0MM\0\x2A\0\0\0\x08\0\x01\xB0\x02\0\x07\0\0\0\x20\0\0\0\x1A\0\0\0\0";
        let index = [&directory[..], &[0; 24], &(offset as u32).to_be_bytes(), &[0; 4]].concat();
        [&BASELINE[..2], &segment(0xE2, &index), &BASELINE[2..]].concat()
    };
    // Offsets count from the TIFF header, which is at byte 10.
    let (photograph, preview) = (with_index(with_index(0).len() - 10), encode(&picture(8, 8), ""));
    let frames = outcomes(&decoder(|_| {}), [&photograph[..], &preview, &preview]);
    assert_eq!(frames.into_iter().map(|frame| size(&frame.unwrap())).collect::<Vec<_>>(), [(72, 40), (8, 8)]);
}
