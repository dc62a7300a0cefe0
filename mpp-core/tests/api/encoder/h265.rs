//! What is particular to H.265. The other modules run most of their tests with it too.

use mpp_core::encode::{
    FrameQp, MarkLongTerm, Osd, OsdRegion, PictureType, RegionQp, Roi, RoiRegion, UseLongTerm, WantSquaredError,
};
use mpp_core::{
    Colour, ColourRange, ContentLight, Encoder, Frame, Layout, MasteringDisplay, PixelFormat, Rect, Threading,
};

use super::input::in_layout;
use super::look_ahead::Delayed;
use super::support::*;
use crate::with_pool_sizes;

const DEPTHS: [&str; 2] = ["h265:profile=main", "h265:profile=main10"];

/// A frame of ten bits, whose samples are a function of their place in the buffer's rows.
fn draw_deep(width: usize, height: usize, mut sample: impl FnMut(usize, usize) -> u16) -> Frame {
    let mut frame = Frame::allocate(Layout::new(PixelFormat::Nv12_10, width, height).unwrap()).unwrap();
    for (y, row) in frame.write().unwrap().rows_mut().enumerate() {
        row.as_chunks_mut().0.iter_mut().enumerate().for_each(|(x, word)| *word = sample(x, y).to_le_bytes());
    }
    frame
}

fn words(frame: &Frame) -> Vec<u16> {
    samples(frame).as_chunks().0.iter().map(|&word| u16::from_le_bytes(word)).collect()
}

fn depth(frame: &Frame) -> u8 {
    frame.layout().unwrap().format().bit_depth()
}

fn in_8_bits(frame: &Frame) -> Frame {
    in_layout(frame, Layout::new(PixelFormat::Nv12, whole(frame).width, whole(frame).height).unwrap())
}

#[test]
fn every_coding_tool_changes_the_stream_and_keeps_the_picture() {
    as_h265(|| {
        let mut streams = Vec::new();
        for keys in [
            "",
            "base:preset=fastest",
            "base:preset=quality",
            "rc:gop=1",
            "h265:profile=main10",
            "h265:const_intra=1",
            "h265:scaling_list=1",
            "h265:scaling_list=1 h265:profile=main10",
            "h265:cb_qp_offset=-12",
            "h265:cr_qp_offset=12",
            "h265:dblk_disable=1",
            "h265:dblk_alpha=-6",
            "h265:dblk_beta=6",
            "h265:sao_luma_disable=1",
            "h265:sao_chroma_disable=1",
            "h265:lpf_acs_sli_en=0",
            "h265:lcu_size=32",
            "h265:lcu_size=32 base:preset=quality",
        ] {
            let run = Run::of_scene(&format!("prep:width=96 prep:height=80 rc:mode=fixqp {keys}"), 4);
            let source = scene(96, 80, 3);
            let psnr = luma_psnr(&in_8_bits(&run.verify()[3]), &source, whole(&source));
            assert!(psnr > 32.0 && !streams.contains(&run.stream()), "{keys}: {psnr}");
            streams.push(run.stream());
        }
    });
}

#[test]
fn sizes_that_cut_the_coding_tree_anywhere_work() {
    as_h265(|| {
        let sizes = [(2, 2), (6, 10), (8, 72), (66, 2), (24, 40), (56, 62), (74, 66), (122, 18)];
        let units = DEPTHS.map(|depth| [32, 64].map(|side| format!("{depth} h265:lcu_size={side}")));
        for ((width, height), keys) in
            sizes.into_iter().flat_map(|size| units.iter().flatten().map(move |keys| (size, keys)))
        {
            let run = Run::of_scene(&format!("prep:width={width} prep:height={height} rc:mode=fixqp {keys}"), 3);
            assert_eq!(whole(&run.verify()[2]), Rect { left: 0, top: 0, width, height });
        }
    });
}

#[test]
fn noise_and_extremes_are_exact_at_the_lowest_and_highest_qp() {
    as_h265(|| {
        let mut rng = fastrand::Rng::with_seed(1);
        let tools = ["", "h265:scaling_list=1 h265:cb_qp_offset=-12 h265:cr_qp_offset=12 base:preset=quality"];
        for (depth, tools) in DEPTHS.into_iter().flat_map(|depth| tools.map(|tools| (depth, tools))) {
            let mut run = Run::new(&format!("prep:width=72 prep:height=64 rc:gop=4 {depth} {tools}"));
            for (number, qp) in [0, 51, 0, 0, 51, 0, 51, 0].into_iter().enumerate() {
                let source = draw_deep(72, 64, |x, y| match number % 4 {
                    0 => rng.u16(..1024),
                    1 => 1023 * rng.u16(..2),
                    2 => 1023 * ((x / 32 + y / 32) % 2) as u16,
                    _ => 1023 * ((x / 32 + y / 32 + 1) % 2) as u16,
                });
                run.code(with_meta(source.clone(), FrameQp(qp)));
                let decoded = in_8_bits(reconstruction(&run.packets[number]));
                let psnr = luma_psnr(&decoded, &in_8_bits(&source), whole(&source));
                assert!(qp > 0 || psnr > 40.0, "{depth} {tools}: picture {number} has {psnr} dB");
            }
            run.verify();
        }
    });
}

#[test]
fn ten_bits_are_kept_from_any_deep_format_and_with_look_ahead() {
    as_h265(|| {
        let source = draw_deep(72, 40, |x, y| (301 + 5 * (x / 2) + 3 * y) as u16);
        for keys in ["nv12_10", "i420_10", "nv15", "p016", "p016 rc:lookahead=2"] {
            let keys = format!("prep:width=72 prep:height=40 rc:mode=fixqp prep:format={keys}");
            let mut run = Delayed::with(config(&keys));
            let frame = in_layout(&source, run.encoder.new_frame().unwrap().layout().unwrap());
            (0..3).for_each(|_| run.put(with_meta(with_meta(frame.clone(), FrameQp(0)), WantSquaredError)));
            let errors = words(&run.finish()[0]).into_iter().zip(words(&source)).map(|(a, b)| a.abs_diff(b).pow(2));
            let error: u64 = errors.map(u64::from).sum();
            // Eight bits would leave 1.5 for each sample.
            assert!(error < 72 * 60, "{keys}: {error}");
            assert_eq!(stats(&run.packets[0]).squared_error.unwrap().iter().sum::<u64>(), error);
        }
    });
}

#[test]
fn words_of_more_than_ten_bits_count_as_white() {
    as_h265(|| {
        let [held, wild] = [1023, u16::MAX].map(|most| {
            let mut run = Run::new("prep:width=72 prep:height=64 prep:format=nv12_10");
            let mut rng = fastrand::Rng::with_seed(2);
            for _ in 0..3 {
                run.code(draw_deep(72, 64, |_, _| (rng.u16(..) >> rng.u8(..8)).min(most)));
            }
            run.verify();
            run.stream()
        });
        assert!(held == wild);
    });
}

#[test]
fn ten_bits_are_turned_and_drawn_on() {
    as_h265(|| {
        let mut run =
            Run::new("prep:width=64 prep:height=48 prep:format=nv12_10 prep:rotation=90 rc:mode=fixqp rc:qp_init=4");
        let white = OsdRegion::new(Rect { left: 0, top: 48, width: 16, height: 16 }, vec![0; 256]);
        run.code(with_meta(draw_deep(64, 48, |x, y| if x < 16 && y < 16 { 802 } else { 242 }), Osd(vec![white])));
        let decoded = words(&run.verify()[0]);
        for (x, y, expected) in [(40, 8, 802), (8, 8, 242), (8, 56, 940)] {
            assert!(decoded[48 * y + x].abs_diff(expected) <= 2, "{} at {x}, {y}", decoded[48 * y + x]);
        }
    });
}

#[test]
fn depth_preset_and_sizes_change_with_no_new_context() {
    as_h265(|| {
        let mut run = Run::of_scene("prep:width=96 prep:height=80", 2);
        for keys in [
            DEPTHS[1],
            "base:preset=quality",
            "prep:width=130",
            DEPTHS[0],
            "base:preset=fastest",
            DEPTHS[1],
            "h265:lcu_size=32",
            "h265:lcu_size=default",
        ] {
            run.change(keys);
            run.play(2);
        }
        assert_eq!(run.numbers_of(PictureType::Idr), [0, 2, 4, 6, 8, 10, 12, 14, 16]);
        assert!(run.verify().iter().step_by(2).map(depth).eq([8, 10, 10, 10, 8, 8, 10, 10, 10]));
    });
}

#[test]
fn every_key_frame_has_the_colour_and_the_static_metadata_of_hdr() {
    as_h265(|| {
        let colour = Colour { range: ColourRange::Limited, primaries: 9, transfer: 16, matrix: 9 };
        let primaries = [[13_250, 34_500], [7500, 3000], [34_000, 16_000]];
        let display =
            MasteringDisplay { primaries, white_point: [15_635, 16_450], max_luminance: 10_000_000, min_luminance: 1 };
        let light = ContentLight { max_content: 1000, max_frame_average: 400 };
        let mut run = Run::new("prep:width=32 prep:height=32 prep:format=nv12_10 rc:gop=2");
        for _ in 0..4 {
            let mut frame = with_meta(with_meta(run.next_frame(), display), light);
            frame.colour = colour;
            run.code(frame);
        }
        for frame in verify(&run.packets[2..]) {
            assert_eq!((depth(&frame), frame.colour), (10, colour));
            assert_eq!((frame.meta.get(), frame.meta.get()), (Some(&display), Some(&light)));
        }
    });
}

#[test]
fn slices_are_counted_in_coding_tree_units_or_in_bytes() {
    as_h265(|| {
        for (side, size, across, slices) in
            [(64, 1, 1, 9), (64, 2, 0, 5), (64, 4, 1, 3), (64, 500, 0, 1), (32, 7, 0, 5)]
        {
            let keys =
                format!("h265:lcu_size={side} split:mode=macroblocks split:arg={size} h265:lpf_acs_sli_en={across}");
            let run = Run::of_scene(&keys, 3);
            assert_eq!(unit_types(&run.packets[2]), vec![1; slices]);
            run.verify();
        }
        let run = Run::of_scene("prep:width=384 rc:mode=fixqp rc:qp_init=36 split:mode=bytes split:arg=900", 3);
        let lengths: Vec<usize> = units(run.packets[0].data())[3..].iter().map(|unit| 4 + unit.len()).collect();
        assert!((3..15).contains(&lengths.len()) && lengths.iter().all(|&length| length <= 900), "{lengths:?}");
        run.verify();
    });
}

#[test]
fn no_thread_changes_a_byte_with_units_of_either_size() {
    // The last unit of a row has only part of its left half, and the last row has eight lines.
    const SIZE: &str = "prep:width=202 prep:height=198 rc:mode=cbr rc:bps_target=600000";
    let encode = |keys: &str, threading| {
        let mut config = config(&format!("{SIZE} {keys}"));
        config.threading = threading;
        let mut run = Delayed::with(config);
        let area = Rect { left: 40, top: 20, width: 70, height: 90 };
        let regions = Roi(vec![RoiRegion::new(area, RegionQp::Relative(-7)).with_force_intra(true)]);
        for number in 0..5 {
            let frame = run.next_frame();
            run.put(if number == 2 { with_meta(frame, regions.clone()) } else { frame });
        }
        run.finish();
        joined(&run.packets)
    };
    as_h265(|| {
        let cases = [
            "split:mode=macroblocks split:arg=8",
            "h265:lcu_size=32 rc:buffer_ms=100",
            "h265:lcu_size=32 split:mode=macroblocks split:arg=14 h265:profile=main10",
            "h265:lcu_size=32 split:mode=macroblocks split:arg=7 h265:lpf_acs_sli_en=0 rc:lookahead=3",
            "h265:lcu_size=32 split:mode=macroblocks split:arg=10 rc:refresh_en=1 rc:refresh_mode=1",
            "h265:lcu_size=32 split:mode=bytes split:arg=700 rc:refresh_en=1",
        ];
        let alone = cases.map(|keys| encode(keys, Threading::Caller));
        with_pool_sizes(|threads| {
            for (keys, alone) in cases.into_iter().zip(&alone) {
                assert!(encode(keys, Threading::Pool) == *alone, "{threads} threads, {keys}");
            }
        });
    });
}

#[test]
fn a_long_term_picture_outlasts_the_order_counts() {
    as_h265(|| {
        let mut run = Run::new("prep:width=16 prep:height=16 rc:mode=fixqp rc:gop=0 h265:max_ltr=2");
        for index in [0, 1] {
            run.code(with_meta(run.next_frame(), MarkLongTerm(index)));
            run.play(255);
        }
        for index in [0, 1] {
            assert_eq!(
                run.code(with_meta(run.next_frame(), UseLongTerm(index))).picture_type,
                PictureType::VirtualIntra
            );
        }
        run.verify();
    });
}

#[test]
fn the_level_is_the_lowest_that_fits_in_the_tier() {
    as_h265(|| {
        const FULL_HD: &str = "prep:width=1920 prep:height=1080";
        for (size, keys, profile_and_tier, level) in [
            ("", "rc:fps_in_num=15 rc:bps_target=60000", 1, 30),
            ("", "h265:tier=high h265:profile=main10", 2, 60),
            ("", "h265:level=153 h265:tier=high", 0x21, 153),
            ("", "rc:fps_in_num=100 split:mode=2 split:arg=1", 1, 90),
            ("", "prep:width=1280 prep:height=720", 1, 93),
            ("", "prep:width=4096 prep:height=16", 1, 120),
            ("", "prep:width=7680 prep:height=4320 rc:mode=fixqp", 1, 180),
            (FULL_HD, "", 1, 120),
            (FULL_HD, "rc:fps_in_num=60 rc:bps_target=8000000", 1, 123),
            (FULL_HD, "rc:bps_target=25000000", 1, 150),
            (FULL_HD, "rc:bps_target=25000000 h265:tier=high", 0x21, 120),
            (FULL_HD, "h265:max_ltr=5", 1, 150),
        ] {
            let headers = Encoder::new(config(&format!("{size} {keys}"))).unwrap().headers();
            // Three bytes of emulation prevention lie between the two: 7.3.3.
            let sps = units(headers.data())[1];
            assert_eq!((sps[3], sps[17]), (profile_and_tier, level), "{keys}");
        }
    });
}

#[test]
fn a_refusal_names_the_key_and_what_would_do() {
    as_h265(|| {
        for (keys, message) in [
            ("prep:width=175", "the nearest are 174x144 and 176x144"),
            ("prep:width=16384 prep:height=16384", "level 6.2 allows 35651584"),
            ("h265:level=30", "760320 samples a second, and level 1 allows 552960; use 60 or auto"),
            ("h265:level=41", "the levels, times 30, are 30, 60, 63"),
            ("h265:max_ltr=15", "17 pictures in memory"),
            ("h265:max_ltr=1 rc:lookahead=8", "clear h265:max_ltr"),
            ("prep:width=3840 prep:height=2160 split:mode=2 split:arg=1", "2040 slices in a picture"),
        ] {
            let error = config(keys).check().unwrap_err().to_string();
            assert!(error.contains(message), "{keys}: {error}");
        }
    });
}
