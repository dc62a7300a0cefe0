//! Regions of interest, the on-screen display, motion, user data and each packet's figures.

use std::sync::Arc;

use mpp_core::encode::{
    FrameQp, Motion, Osd, OsdRegion, Palette, RegionQp, Roi, RoiRegion, UserDataSei, WantMotion, WantSquaredError,
};
use mpp_core::{Bytes, Encoder, PictureInfo, Rect, Timeout};

use super::support::*;

fn square(left: usize, top: usize, side: usize) -> Rect {
    Rect { left, top, width: side, height: side }
}

#[test]
fn regions_of_interest_change_the_quality_of_their_own_pixels_for_one_frame() {
    let (better, worse, rest) = (square(16, 16, 48), square(96, 16, 48), square(16, 80, 48));
    let roi = Roi(vec![RoiRegion::new(better, RegionQp::Absolute(12)), RoiRegion::new(worse, RegionQp::Relative(15))]);
    let mut run = Run::new("rc:mode=fixqp rc:qp_init=30");
    let source = run.next_frame();
    run.code(with_meta(source.clone(), roi));
    assert_eq!(run.code(run.next_frame()).average_qp, 30.0);
    let decoded = &run.verify()[0];
    let [better, worse, rest] = [better, worse, rest].map(|area| luma_psnr(decoded, &source, area));
    assert!(better > rest + 6.0 && worse < rest - 5.0, "{better} {rest} {worse}");
}

#[test]
fn eight_regions_can_force_intra() {
    let mut run = Run::new("rc:mode=fixqp");
    let still = draw(WIDTH, HEIGHT, texture);
    let region = |index: usize| {
        RoiRegion::new(square(16 * index + 3, 16 * index + 3, 9), RegionQp::Relative(0)).with_force_intra(true)
    };
    run.code(still.clone());
    run.code(still.clone());
    let plain = run.code(still.clone()).blocks.intra;
    let forced = run.code(with_meta(still, Roi((0..8).map(region).collect()))).blocks.intra;
    assert!(plain < 4 && (8..12).contains(&forced), "{plain} {forced}");
    run.verify();
}

#[test]
fn the_osd_shows_in_the_stream_with_its_palette_and_alpha_and_not_in_the_frame() {
    let mut config = config("rc:mode=fixqp rc:qp_init=10");
    config.input.palette = Palette(Arc::new(std::array::from_fn(|index| match index {
        0 => [235, 128, 128, 0],
        1 => [200, 40, 220, 128],
        index => [index as u8, 60, 190, 255],
    })));
    let region = |index: usize| {
        OsdRegion::new(square(16 * index, 16 * index, 16), vec![[0, 1, 30, 70, 120, 170, 220, 255][index]; 256])
    };
    let (mut run, grey) = (Run::with(config), draw(WIDTH, HEIGHT, |_, _, _| 100));
    run.code(with_meta(grey.clone(), Osd((0..8).map(region).collect())));
    run.code(grey.clone());
    let frames = run.verify();
    for (index, colour) in [(0, [100; 3]), (1, [150, 70, 160]), (2, [30, 60, 190]), (7, [255, 60, 190]), (8, [100; 3])]
    {
        assert_near(pixel(&frames[0], 16 * index + 8, 16 * index + 8), colour, 2);
        assert_near(pixel(&frames[1], 16 * index + 8, 16 * index + 8), [100; 3], 2);
    }
    assert!(samples(&grey).iter().all(|&sample| sample == 100));
}

#[test]
fn every_osd_region_is_drawn_as_far_as_it_lies_in_the_picture() {
    let white = |area: Rect| OsdRegion::new(area, vec![0; area.width * area.height]);
    let mut regions: Vec<_> = (0..9).map(|index| white(square(16 * index, 0, 16))).collect();
    // Only the left half of this one is in the picture, and only that half is white.
    let halves: Vec<u8> = (0..64 * 64).map(|at| if at % 64 < 32 { 0 } else { 7 }).collect();
    regions.push(OsdRegion::new(square(WIDTH - 32, HEIGHT - 16, 64), halves));
    regions.extend([square(usize::MAX, 0, 16), square(0, usize::MAX, 16), square(0, 32, 0)].map(white));
    let mut run = Run::new("rc:mode=fixqp rc:qp_init=10");
    run.code(with_meta(draw(WIDTH, HEIGHT, |_, _, _| 100), Osd(regions)));
    let frames = run.verify();
    for (x, y) in [(8, 8), (8 * 16 + 8, 8), (WIDTH - 28, HEIGHT - 12), (WIDTH - 1, HEIGHT - 1)] {
        assert_near(pixel(&frames[0], x, y), [235, 128, 128], 2);
    }
    assert_near(pixel(&frames[0], 8, 40), [100; 3], 2);
}

#[test]
fn the_motion_data_shows_a_moving_block_and_nothing_else() {
    let picture = |shift: usize| {
        let in_block = move |x: usize, y: usize| (56 + shift..120 + shift).contains(&x) && (40..104).contains(&y);
        draw(WIDTH, HEIGHT, move |component, x, y| {
            texture(component, if in_block(x, y) { x + 700 - shift } else { x }, y)
        })
    };
    let mut run = Run::new("rc:mode=fixqp rc:qp_init=20");
    run.code(picture(0));
    run.code(with_meta(picture(4), WantMotion));
    assert!(run.packets[0].meta.get::<Motion>().is_none());
    let motion: &Motion = run.packets[1].meta.get().unwrap();
    assert_eq!((motion.columns, motion.blocks.len()), (11, 99));
    for (index, block) in motion.blocks.iter().enumerate() {
        match (index % 11, index / 11) {
            (4..=6, 3..=5) => assert_eq!(block.vector, [-16, 0], "macroblock {index}"),
            (3..=7, 2..=6) => {}
            _ => assert!(block.vector == [0, 0] && block.sad < 600, "macroblock {index}: {block:?}"),
        }
    }
    run.verify();
}

#[test]
fn user_data_and_the_info_messages_reach_the_decoder() {
    let payloads = [Bytes::from_static(b"\0\0\0\x01 caf\xc3\xa9"), vec![0; 600].into(), Bytes::new()];
    let mut run = Run::of_scene("own:sei_mode=1", 1);
    run.code(with_meta(
        run.next_frame(),
        UserDataSei(payloads.iter().map(|payload| ([7; 16], payload.clone())).collect()),
    ));
    run.play(1);
    let frames = run.verify();
    let messages = |number: usize| frames[number].meta.get::<PictureInfo>().unwrap().user_data.clone();
    assert!(messages(0).len() == 2 && messages(0)[0][16..].starts_with(b"MPP in Rust") && messages(2).is_empty());
    assert_eq!(messages(1), payloads.map(|payload| [&[7; 16], &payload[..]].concat()));
    assert_eq!(units(run.encoder.info_messages().data()), units(run.packets[0].data())[header_types().len()..][..2]);
}

#[test]
fn each_packet_has_its_qp_block_counts_and_true_squared_error() {
    let mut run = Run::new("prep:width=170 prep:height=138");
    for qp in [0, 51, 33] {
        let source = run.next_frame();
        let stats = run.code(with_meta(with_meta(source.clone(), FrameQp(qp)), WantSquaredError));
        assert_eq!((stats.start_qp, stats.average_qp), (qp, f32::from(qp)));
        assert_eq!(stats.blocks.intra + stats.blocks.inter + stats.blocks.skipped, 99);
        let decoded = run.verify().pop().unwrap();
        assert_eq!(stats.squared_error.unwrap()[0], luma_squared_error(&source, &decoded, whole(&source)));
    }
    assert_eq!(run.code(run.next_frame()).squared_error, None);
}

#[test]
fn measuring_pictures_that_are_no_references_leaves_the_stream_alone() {
    let stream = |measures: bool| {
        let encoder = Encoder::new(config("rc:mode=fixqp rc:ref_cfg=layers2")).unwrap();
        let mut rng = fastrand::Rng::with_seed(1);
        let packets = Vec::from_iter((0..9).map(|number| {
            let grain = if number % 2 == 0 { 8 } else { 120 };
            let frame = draw(WIDTH, HEIGHT, |component, x, y| texture(component, x, y).saturating_add(rng.u8(..grain)));
            encoder
                .put_frame(if measures { with_meta(frame, WantSquaredError) } else { frame }, Timeout::Block)
                .unwrap();
            encoder.get_packet(Timeout::Block).unwrap().unwrap()
        }));
        joined(&packets)
    };
    assert!(stream(true) == stream(false));
}

also_for_h265! {
    measuring_pictures_that_are_no_references_leaves_the_stream_alone,
    regions_of_interest_change_the_quality_of_their_own_pixels_for_one_frame,
    eight_regions_can_force_intra,
    the_osd_shows_in_the_stream_with_its_palette_and_alpha_and_not_in_the_frame,
    the_motion_data_shows_a_moving_block_and_nothing_else,
    user_data_and_the_info_messages_reach_the_decoder,
    each_packet_has_its_qp_block_counts_and_true_squared_error,
}
