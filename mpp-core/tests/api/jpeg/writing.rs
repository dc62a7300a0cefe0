//! What the encoder's files hold.

use mpp_core::encode::{Osd, OsdRegion, Palette, Reconstruction, WantReconstruction};
use mpp_core::jpeg::{self, FrameQuality, JpegInfo, MemoryNeeds, QuantTables};
use mpp_core::{Buffer, BufferError, Colour, ColourRange, Encoder, Error, MemoryKind, PixelFormat, Rect, Timeout};

use super::support::*;
use crate::encoder::support::{assert_near, pixel};

fn first_steps(file: &[u8]) -> &[u8] {
    &file[find_marker(file, 0xDB) + 5..][..64]
}

#[test]
fn every_sampling_and_layout_keeps_a_picture_of_any_size() {
    for (width, height) in [(1, 1), (2, 3), (8, 8), (17, 9), (33, 47), (530, 18)] {
        for (sampling, own) in
            SAMPLINGS.into_iter().zip([PixelFormat::Grey, PixelFormat::Nv12, PixelFormat::Nv16, PixelFormat::Nv24])
        {
            let source = in_format(&picture(width, height), own);
            let keys = |options| format!("jpeg:q_factor=100 jpeg:sampling={sampling} {options}");
            let decoded = OPTIONS.map(|options| samples(&decode(&encode(&source, &keys(options)))));
            assert!(largest_difference(&decoded[0], &samples(&source)) <= 2, "{width}x{height} {sampling}");
            assert!(decoded.iter().all(|each| *each == decoded[0]), "{width}x{height} {sampling}");
        }
    }
}

#[test]
fn every_8_bit_format_gives_the_same_picture() {
    let mut source = draw(34, 18, |component, x, y| [60 + x + y, 110 + x / 2, 140 - y / 2][component] as u8);
    source.colour.range = ColourRange::Full;
    for &format in PixelFormat::ALL.iter().filter(|format| format.is_rgb() || format.bit_depth() == 8) {
        let mut input = in_format(&source, format);
        input.colour = source.colour;
        let decoded = samples(&decode(&encode(&input, "jpeg:q_factor=100")));
        let tolerance = if format.bit_depth() < 8 { 12 } else { 3 };
        assert!(largest_difference(&decoded, &samples(&source)[..decoded.len()]) <= tolerance, "{format}");
    }
}

#[test]
fn quality_scales_the_standard_tables_as_libjpeg_does() {
    let steps = |quality| first_steps(&encode(&picture(8, 8), &format!("jpeg:q_factor={quality}"))).to_vec();
    assert_eq!(steps(70), first_steps(BASELINE));
    assert_eq!(steps(50)[..6], [16, 11, 12, 14, 12, 10]);
    assert_eq!((steps(1), steps(100)), (vec![255; 64], vec![1; 64]));
}

#[test]
fn tables_and_quality_may_change_with_each_picture() {
    let (encoder, source) = (Encoder::new(config(32, 16, "jpeg:q_factor=70")).unwrap(), picture(32, 16));
    let tables = QuantTables { luma: std::array::from_fn(|at| at as u8 + 1), cb: [3; 64], cr: [5; 64] };
    let own = code(&encoder, with_meta(with_meta(source.clone(), tables), WantReconstruction));
    assert_eq!(first_steps(own.data())[..6], [1, 2, 9, 17, 10, 3]);
    assert_eq!(jpeg::inspect(own.data()).unwrap().quant_tables, 3);
    assert!(samples(&decode(own.data())) == samples(&own.meta.get::<Reconstruction>().unwrap().0));
    assert_eq!(first_steps(code(&encoder, with_meta(source.clone(), FrameQuality(100))).data()), [1; 64]);
    assert_eq!(first_steps(code(&encoder, source.clone()).data()), first_steps(BASELINE));

    encoder.set_config(with_keys(encoder.config(), &format!("jpeg:qtable_y={}", ["7"; 64].join(",")))).unwrap();
    assert_eq!(first_steps(code(&encoder, source).data()), [7; 64]);
}

#[test]
fn each_layout_has_its_segments_in_order() {
    let source = picture(48, 16);
    for (keys, expected) in [
        ("", &[0xD8, 0xE0, 0xDB, 0xC0, 0xC4, 0xDA, 0xD9][..]),
        ("jpeg:restart_interval=1", &[0xD8, 0xE0, 0xDB, 0xC0, 0xC4, 0xDD, 0xDA, 0xD0, 0xD1, 0xD9]),
        ("jpeg:layout=ti", &[0xD8, 0xC0, 0xDB, 0xC4, 0xDA, 0xDA, 0xDA, 0xD9]),
    ] {
        assert!(markers(&encode(&source, keys)).iter().map(|marker| marker.1).eq(expected.iter().copied()), "{keys}");
    }
    let file = encode(&source, "jpeg:layout=ti");
    assert!(find_marker(&file, 0xDA) + 10 <= 590);

    // cjpeg writes tables K.3 to K.6 as a segment each.
    let standard: Vec<_> = markers(BASELINE).into_iter().filter(|marker| matches!(marker.1, 0xC4 | 0xDA)).collect();
    let tables = standard.windows(2).flat_map(|pair| &BASELINE[pair[0].0 + 4..pair[1].0]);
    assert!(tables.eq(&file[find_marker(&file, 0xC4) + 4..find_marker(&file, 0xDA)]));
    assert!(config(8, 8, "jpeg:layout=ti jpeg:optimise=1").check().unwrap_err().to_string().contains("jpeg:optimise"));
}

#[test]
fn tables_made_for_the_picture_shorten_its_scan() {
    let scan_bytes = |keys| {
        let file = encode(&picture(160, 96), keys);
        file.len() - find_marker(&file, 0xDA)
    };
    assert!(scan_bytes("jpeg:optimise=1") < scan_bytes("") * 99 / 100);
}

#[test]
fn the_picture_is_turned_and_then_drawn_on() {
    let source = draw(64, 32, |_, x, y| if x < 16 && y < 16 { 200 } else { 60 });
    for sampling in &SAMPLINGS[1..] {
        let mut config = config(64, 32, &format!("jpeg:q_factor=95 prep:rotation=90 jpeg:sampling={sampling}"));
        config.input.palette = Palette([[220, 40, 170, 255]; 256].into());
        let region = OsdRegion::new(Rect { left: 0, top: 32, width: 16, height: 16 }, vec![1; 256]);
        let file = code(&Encoder::new(config).unwrap(), with_meta(source.clone(), Osd(vec![region])));
        let decoded = in_format(&decode(file.data()), PixelFormat::Nv12);
        assert_eq!(size(&decoded), (32, 64));
        for (x, y, expected) in [(24, 8, [200; 3]), (8, 8, [60; 3]), (8, 40, [220, 40, 170]), (24, 40, [60; 3])] {
            assert_near(pixel(&decoded, x, y), expected, 2);
        }
    }
}

#[test]
fn a_snapshot_expands_limited_range_and_an_encoder_does_if_it_is_stated() {
    let mut video = draw(32, 16, |component, x, _| if component > 0 { 128 } else { [16, 235][x / 16] });
    let ends = |file: &[u8]| [4, 20].map(|x| pixel(&decode(file), x, 4)[0]);
    assert_eq!(ends(jpeg::snapshot(&video, 100).unwrap().data()), [0, 255]);
    assert_eq!(ends(jpeg::snapshot(&in_format(&video, PixelFormat::Nv15), 100).unwrap().data()), [0, 255]);
    assert_eq!(ends(&encode(&video, "jpeg:q_factor=100")), [16, 235]);
    assert_eq!(ends(&encode(&video, "jpeg:q_factor=100 prep:range=limited")), [0, 255]);
    video.colour.range = ColourRange::Full;
    assert_eq!(ends(jpeg::snapshot(&video, 100).unwrap().data()), [16, 235]);

    let mut red = draw(16, 16, |component, _, _| [63, 102, 240][component]);
    red.colour.matrix = Colour::BT709;
    assert_near(pixel(&decode(jpeg::snapshot(&red, 100).unwrap().data()), 4, 4), [76, 85, 255], 1);
}

#[test]
fn a_snapshot_does_not_show_what_a_mask_hides() {
    let video = draw(32, 16, |component, _, _| if component > 0 { 128 } else { 235 });
    let mask = |index| Osd(vec![OsdRegion::new(Rect { left: 0, top: 0, width: 16, height: 16 }, vec![index; 256])]);
    for format in [PixelFormat::Nv12, PixelFormat::Nv15, PixelFormat::Rgb888] {
        let file = jpeg::snapshot(&with_meta(in_format(&video, format), mask(7)), 100).unwrap();
        let shown = in_format(&decode(file.data()), PixelFormat::Nv12);
        assert!(pixel(&shown, 4, 4)[0] <= 16 && pixel(&shown, 20, 4)[0] >= 254, "{format}");
    }

    // In the default palette, entry 4 is transparent.
    let mut encoder = config(32, 16, "prep:rotation=90");
    encoder.input.palette = Palette([[16, 128, 128, 255]; 256].into());
    let shown = decode(jpeg::snapshot_as(&with_meta(video, mask(4)), 100, &encoder.input).unwrap().data());
    assert_eq!((size(&shown), pixel(&shown, 4, 4)[0], pixel(&shown, 4, 20)[0]), ((16, 32), 0, 255));
}

#[test]
fn needs_are_known_beforehand_and_a_small_buffer_gives_the_size_needed() {
    let (config, source) = (config(48, 32, "jpeg:q_factor=100 jpeg:sampling=422"), noise(48, 32, 1));
    let (needs, encoder) = (MemoryNeeds::to_encode(&config).unwrap(), Encoder::new(config).unwrap());
    let code_into = |size| {
        let task = encoder.input().dequeue().unwrap().unwrap();
        task.with_output(Buffer::new(MemoryKind::Heap, size).unwrap()).enqueue(source.clone()).unwrap();
        encoder.get_packet(Timeout::WhileBusy)
    };
    let Err(Error::Buffer(BufferError::TooSmall { needed, size: 100 })) = code_into(100) else { panic!() };
    let packet = code_into(needed).unwrap().unwrap();
    assert!(packet.len() == needed && needed <= needs.file.bytes && packet.key);
    assert_eq!(packet.meta.get::<JpegInfo>(), Some(&edited(needs.file, |file| file.bytes = needed)));
    assert_eq!(Some(needs.frame), encoder.new_frame().unwrap().layout());
}

#[test]
fn fixed_chroma_replaces_the_colours_and_leaves_the_luma() {
    let (source, keys) = (scene(32, 16, 0), "prep:fix_chroma_en=1 prep:fix_chroma_u=90 prep:fix_chroma_v=200");
    let [tinted, plain] =
        [keys, ""].map(|keys| samples(&in_format(&decode(&encode(&source, keys)), PixelFormat::I420)));
    assert_eq!(tinted[..512], plain[..512]);
    assert!(largest_difference(&tinted[512..], &[[90; 128], [200; 128]].concat()) <= 1);
}
