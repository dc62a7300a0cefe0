//! For each register that shapes the stream: its effect, read back out of the stream.

use mpp_core::encode::PictureType;
use mpp_core::{AspectRatio, ColourRange, Frame, Packet};

use super::rig::*;
use crate::encoder::support::*;

const FIXED: &str = "rc:mode=fixqp";

fn parsed(keys: &str, frames: usize) -> Parsed {
    parse(&modelled(keys, frames).packets)
}

#[test]
fn at_a_fixed_qp_the_model_makes_the_stream_of_the_fast_preset() {
    let keys = "rc:mode=fixqp rc:qp_init=30 rc:gop=4 prep:rotation=90 prep:colorrange=full h264:sei_mode=1";
    assert!(modelled(&format!("{keys} base:preset=quality"), 6).stream() == Run::of_scene(keys, 6).stream());
}

#[test]
fn profile_level_entropy_constrained_intra_and_deblocking() {
    for (keys, profile, level, cabac, constrained, filter_off) in [
        ("", 100, 11, true, false, 0),
        ("h264:profile=66 h264:level=42", 66, 42, false, false, 0),
        ("h264:profile=77 h264:const_intra=1", 77, 11, true, true, 0),
        ("h264:profile=110 h264:cabac_en=0", 110, 11, false, false, 0),
        ("h264:profile=122 h264:dblk_disable=1", 122, 11, true, false, 1),
    ] {
        let Parsed { sps, pps, slices, .. } = parsed(keys, 2);
        assert_eq!((u8::from(sps.profile_idc), sps.level_idc), (profile, level), "{keys}");
        assert_eq!((pps.entropy_coding_mode_flag, pps.constrained_intra_pred_flag), (cabac, constrained), "{keys}");
        assert!(slices.iter().all(|slice| slice.disable_deblocking_filter_idc == filter_off), "{keys}");
    }
}

#[test]
fn the_aspect_ratio_is_the_one_set_or_else_the_frames_if_it_has_a_code() {
    let signalled = |keys: &str, width, height| {
        let mut run = Rig::new().run(keys, 0);
        let mut frame = run.next_frame();
        (frame.aspect_ratio, frame.colour.range) = (Some(AspectRatio { width, height }), ColourRange::Full);
        run.code(frame);
        assert_eq!(run.verify()[0].colour.range, ColourRange::Full);
        parse(&run.packets).sps.vui_parameters.unwrap().aspect_ratio_info.and_then(|info| info.get())
    };
    assert_eq!(signalled("prep:aspect_ratio=32:22", 1, 1), Some((16, 11)));
    assert_eq!([signalled("", 2, 1), signalled("", 5, 4)], [Some((2, 1)), None]);
}

#[test]
fn the_gop_slots() {
    for (keys, units) in [
        ("rc:gop=3", "SHDppSHDppSHD"),
        ("rc:gop=1", "SHDSHDSHDSHDSHDSHDSHD"),
        ("rc:gop=0", "SHDpppppp"),
        ("rc:gop=3 h264:header_mode=on-change", "SHDppDppD"),
        ("rc:gop=3 soc:non_idr_intra=1", "SHDppSHmIppSHmI"),
        ("rc:gop=3 rc:refresh_en=1 prep:height=32", "SHDmpppSHmppp"),
    ] {
        let run = modelled(keys, 7);
        assert_eq!(parse(&run.packets).units, units, "{keys}");
        let starts = |packet: &Packet| matches!(unit_types(packet)[0], 5 | 7);
        assert!(run.packets.iter().all(|packet| packet.key == starts(packet)), "{keys}");
    }
    let long = modelled("prep:width=16 prep:height=16 rc:gop=300", 601);
    assert_eq!(long.numbers_of(PictureType::Idr), [0, 300, 600]);
}

#[test]
fn a_decoder_can_join_at_an_intra_picture_or_a_sweep() {
    for (keys, start, first_exact) in [("soc:non_idr_intra=1", 10, 10), ("rc:refresh_en=1", 11, 19)] {
        let run = modelled(&format!("{keys} rc:gop=10 rc:bps_target=300000"), 22);
        let late: Vec<Frame> = decode(&run.packets[start..]).into_iter().filter(|frame| !frame.discard).collect();
        assert_eq!(late[0].pts, first_exact, "{keys}");
        assert!(late.iter().all(|frame| samples(frame) == samples(reconstruction(&run.packets[frame.pts as usize]))));
    }
}

fn flat(luma: u8) -> Frame {
    draw(WIDTH, HEIGHT, |component, _, _| if component == 0 { luma } else { 128 })
}

fn of_flat_frames(keys: &str, luma: u8, frames: usize) -> Vec<Packet> {
    let mut run = Rig::new().run(&format!("{FIXED} {keys}"), 0);
    (0..frames).for_each(|_| _ = run.code(flat(luma)));
    run.verify();
    run.packets
}

/// Decodes each P picture of a grey scene after white pictures. Only its intra macroblocks come out grey.
fn intra_blocks(keys: &str, frames: usize) -> Vec<Vec<(usize, usize)>> {
    let keys = format!("h264:const_intra=1 h264:dblk_disable=1 {keys}");
    let (grey, white) = (of_flat_frames(&keys, 128, frames), of_flat_frames(&keys, 235, frames));
    let blocks_of = |number: usize| {
        let picture = decode(white[..number].iter().chain([&grey[number]])).pop().unwrap();
        let blocks = (0..HEIGHT / 16).flat_map(|row| (0..WIDTH / 16).map(move |column| (column, row)));
        blocks.filter(|&(column, row)| pixel(&picture, 16 * column + 8, 16 * row + 8)[0] < 180).collect()
    };
    (1..frames).map(blocks_of).collect()
}

#[test]
fn a_sweep_goes_down_a_row_with_each_picture() {
    for (number, blocks) in intra_blocks("rc:refresh_en=1 rc:gop=0", 12).into_iter().enumerate() {
        let rows = (number % 9).saturating_sub(1)..=number % 9;
        assert!(rows.flat_map(|row| (0..11).map(move |column| (column, row))).eq(blocks), "picture {number}");
    }
}

#[test]
fn random_intra_blocks_have_their_size_and_move() {
    assert!(intra_blocks("soc:random_width=4", 3).iter().all(Vec::is_empty));
    let mut pictures = intra_blocks("soc:random_intra=1 soc:random_width=4 soc:random_height=2", 7);
    for blocks in &pictures {
        let (left, top) = blocks[0];
        assert!((top..top + 2).flat_map(|row| (left..left + 4).map(move |column| (column, row))).eq(blocks.clone()));
    }
    pictures.sort();
    pictures.dedup();
    assert_eq!(pictures.len(), 6);
}

#[test]
fn the_skip_limit() {
    for (keys, runs) in [
        ("", vec![99]),
        ("soc:skip_limit=30", vec![30, 30, 30, 6]),
        ("soc:skip_limit=4 soc:skip_unit=rows", vec![44, 44, 9]),
    ] {
        let Parsed { data, .. } = parse(&of_flat_frames(&format!("h264:profile=66 {keys}"), 128, 2));
        // Each mb_skip_run is followed by a P_L0_16x16 with no vector and no residual, or by the stop bit: 7.3.4.
        let (found, between): (Vec<u32>, Vec<&[u32]>) = data[1].chunks(5).map(|codes| (codes[0], &codes[1..])).unzip();
        assert_eq!(found, runs, "{keys}");
        assert!(between.concat().iter().all(|&code| code == 0));
    }
}

#[test]
fn fixed_qps() {
    assert_eq!(parsed("rc:mode=fixqp rc:qp_init=20 rc:gop=2", 3).qps(), [20; 3]);
    assert_eq!(parsed("rc:mode=fixqp rc:qp_init=47 rc:qp_ip=2 rc:gop=2", 3).qps(), [45, 47, 45]);
}

#[test]
fn qp_limits_and_the_intra_offset() {
    let qps = |keys: &str| parsed(&format!("rc:gop=4 {keys}"), 6).qps();
    assert_eq!(qps("rc:bps_target=20000000 rc:qp_min=30 rc:qp_min_i=28"), [28, 30, 30, 30, 28, 30]);
    assert_eq!(qps("rc:bps_target=1000"), [42, 51, 51, 51, 42, 51]);
    assert_eq!(qps("rc:bps_target=1000 rc:qp_max_i=33")[4], 33);
    let intra = |offset| qps(&format!("rc:bps_target=400000 soc:i_balance=0 rc:qp_ip={offset}"))[4];
    assert!(intra(6) + 3 < intra(-2), "{} and {}", intra(6), intra(-2));
}

#[test]
fn the_bit_rate_and_the_balance_of_intra_pictures() {
    let run = |keys: &str| modelled(&format!("rc:gop=15 rc:qp_max_i=51 rc:bps_target=200000 {keys}"), 60);
    let (usual, even, free, uncounted) =
        (run(""), run("rc:max_i_prop=2"), run("soc:i_balance=0"), run("soc:i_uncounted=1"));
    let ratio = |run: &Run| run.bits(45..46) / (run.bits(46..60) / 14.0);
    let ratios = [&even, &usual, &free].map(ratio);
    assert!(ratios[0] < 3.0 && ratios[0] < ratios[1] && ratios[1] < 7.5 && ratios[1] < ratios[2], "{ratios:?}");
    assert!((0.85..1.15).contains(&(usual.bits(0..60) / 400_000.0)), "{}", usual.bits(0..60));
    assert!(uncounted.bits(0..60) > 1.15 * usual.bits(0..60), "{}", uncounted.bits(0..60));
    let qps = parse(&uncounted.packets).qps();
    assert_eq!(qps[45], qps[44] - 4);
}

#[test]
fn without_adjustment_a_picture_keeps_one_qp() {
    let mean_differs = |keys: &str, flat_rows: usize| {
        let mut run = Rig::new().run(&format!("rc:bps_target=300000 rc:qp_max_i=51 {keys}"), 0);
        for seed in 0..2 {
            let mut rng = fastrand::Rng::with_seed(seed);
            run.code(draw(WIDTH, HEIGHT, |_, x, y| if y < flat_rows { 60 + (x / 4) as u8 } else { rng.u8(96..160) }));
        }
        run.verify();
        let (qps, stats) = (parse(&run.packets).qps(), run.stats());
        [0, 1].map(|number| stats[number].average_qp != qps[number] as f32)
    };
    for (keys, varies) in [("", [true, true]), ("soc:i_adjust=0", [false, true]), ("soc:p_adjust=0", [true, false])] {
        // The offsets are meant to cancel, and in any one picture they may do so exactly.
        let found = [16, 48, 64, 112].map(|flat_rows| mean_differs(keys, flat_rows));
        assert_eq!([0, 1].map(|number| found.iter().any(|differs| differs[number])), varies, "{keys}");
    }
}

#[test]
fn the_crop() {
    let run = modelled("rc:mode=fixqp rc:qp_init=10 soc:crop_top=6 soc:crop_bottom=20", 1);
    assert_eq!(parse(&run.packets).sps.pixel_dimensions().unwrap(), (176, 118));
    let source = scene(WIDTH, HEIGHT, 0);
    let kept = draw(WIDTH, 118, |component, x, y| pixel(&source, x, y + 6)[component]);
    assert!(luma_psnr(&run.verify()[0], &kept, whole(&kept)) > 45.0);
}

#[test]
fn a_paused_or_disabled_core_gives_nothing_and_then_goes_on() {
    for (key, off, on) in [("soc:pause", "00=0000", "00=0001"), ("soc:disable", "5F=00FE", "5F=00FC")] {
        let rig = Rig::new();
        let mut run = rig.run("rc:gop=4", 2);
        rig.writes();
        for (value, write) in [(1, off), (0, on)] {
            run.change(&format!("{key}={value}"));
            run.play(3);
            assert_eq!(rig.writes(), write);
        }
        assert_eq!(parse(&run.packets).units, "SHDp---ppSHD");
        run.verify();
    }
}
