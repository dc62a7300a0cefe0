//! Rate control on real pictures. Its long runs are tested against a model of the engine, in mpp-codec.

use mpp_core::encode::PictureType;
use mpp_core::{Coding, EncoderConfig};

use super::support::*;

/// The most bits that ever wait for a channel which takes `per_frame` in each frame.
fn peak_backlog(run: &Run, per_frame: f64) -> f64 {
    let mut waiting = 0.0_f64;
    let levels = run.packets.iter().map(|packet| {
        waiting = (waiting - per_frame).max(0.0) + 8.0 * packet.len() as f64;
        waiting
    });
    levels.fold(0.0, f64::max)
}

pub fn busiest_window(run: &Run, frames: usize) -> f64 {
    (0..=run.packets.len() - frames).map(|start| run.bits(start..start + frames)).fold(0.0, f64::max)
}

fn mean_qp(run: &Run) -> f32 {
    run.stats().iter().map(|stats| stats.average_qp).sum::<f32>() / run.packets.len() as f32
}

#[track_caller]
fn assert_within(value: f64, target: f64, share: f64) {
    assert!((value / target - 1.0).abs() <= share, "{value:.0} is not within {share} of {target}");
}

#[test]
fn cbr_meets_its_rate_and_its_buffer_and_a_new_rate_settles_within_two_seconds() {
    let mut run = Run::of_scene("rc:mode=cbr rc:bps_target=200000 rc:fps_in_num=15 rc:gop=30", 150);
    assert_within(run.bits(0..150), 2e6, 0.03);
    assert!(peak_backlog(&run, 200_000.0 / 15.0) <= 200_000.0);
    for (start, rate) in [(150, 50_000.0), (210, 150_000.0)] {
        run.change(&format!("rc:bps_target={rate}"));
        run.play(60);
        assert_within(run.bits(start + 30..start + 60), 2.0 * rate, 0.1);
    }
    run.verify();
}

#[test]
fn a_buffer_of_one_frame_holds_every_picture_by_moving_the_qp_between_rows() {
    let run = Run::of_scene("prep:height=288 rc:mode=cbr rc:bps_target=600000 rc:buffer_ms=0 rc:gop=20", 45);
    assert!(peak_backlog(&run, 20_000.0) <= 20_000.0);
    assert_within(run.bits(0..45), 45.0 * 20_000.0, 0.1);
    run.verify();
    // With no second try, only the rows can answer a cut.
    let mut run = Run::of_scene(
        "prep:height=576 rc:mode=cbr rc:bps_target=9000000 rc:buffer_ms=0 rc:max_reenc_times=0 rc:qp_min=26",
        3,
    );
    let cut = run.code(noise(WIDTH, 576, 0));
    assert!(cut.average_qp > f32::from(cut.start_qp) + 8.0 && run.bits(3..4) < 1.1 * 300_000.0, "{cut:?}");
    run.verify();
}

#[test]
fn cbr_pads_a_still_picture_up_to_its_lowest_rate() {
    let still = draw(64, 64, texture);
    let bits = |keys: &str| {
        let mut run =
            Run::new(&format!("prep:width=64 prep:height=64 rc:fps_in_num=10 rc:mode=cbr rc:bps_target=100000 {keys}"));
        (0..100).for_each(|_| _ = run.code(still.clone()));
        run.verify();
        run.bits(0..100)
    };
    assert_within(bits(""), 1e6, 0.03);
    assert_within(bits("rc:bps_min=50000"), 5e5, 0.1);
    assert!(bits("rc:bps_min=1") < 1e5);
}

#[test]
fn vbr_stays_between_its_bounds_and_its_quality_levels_are_in_order() {
    let run = Run::of_scene("rc:bps_target=200000 rc:bps_min=150000 rc:bps_max=260000 rc:fps_in_num=15 rc:gop=30", 90);
    assert_within(run.bits(0..90), 6.0 * 200_000.0, 0.12);
    assert!(peak_backlog(&run, 260_000.0 / 15.0) <= 260_000.0);
    run.verify();
    for (quality, lowest, highest) in
        [("worst", 31, 51), ("worse", 28, 46), ("medium", 24, 42), ("better", 20, 39), ("best", 16, 35)]
    {
        // The level replaces the bounds. A rate that is too high reaches one end of it, one too low the other.
        for (rate, end) in [(9_000_000, lowest), (1000, highest)] {
            let keys = format!("prep:height=48 rc:quality={quality} rc:bps_target={rate} rc:qp_min=45 rc:qp_max=45");
            assert_eq!(Run::of_scene(&keys, 6).stats()[5].start_qp, end, "{quality}");
        }
    }
}

#[test]
fn avbr_falls_on_a_still_scene_and_rises_when_it_moves() {
    let mut rng = fastrand::Rng::with_seed(3);
    let grainy: Vec<_> =
        (0..45).map(|_| draw(WIDTH, HEIGHT, |component, x, y| texture(component, x, y) + rng.u8(..7))).collect();
    let [steady, adaptive] = ["vbr", "avbr"].map(|mode| {
        let mut run = Run::new(&format!("rc:mode={mode} rc:bps_target=200000 rc:fps_in_num=15 rc:gop=0"));
        grainy.iter().for_each(|frame| _ = run.code(frame.clone()));
        run.play(45);
        run
    });
    assert!(adaptive.bits(15..45) < 0.5 * steady.bits(15..45), "{} {}", adaptive.bits(15..45), steady.bits(15..45));
    assert_within(adaptive.bits(60..90), 400_000.0, 0.3);
    adaptive.verify();
}

#[test]
fn the_initial_qp_its_bounds_and_its_step_are_kept() {
    let mut run =
        Run::of_scene("rc:bps_target=3000000 rc:gop=10 rc:qp_init=40 rc:qp_step=3 rc:qp_min=20 rc:qp_min_i=22", 15);
    run.change("rc:bps_target=5000 rc:qp_max=44 rc:qp_max_i=42");
    run.play(20);
    let qps: Vec<u8> = run.stats().iter().map(|stats| stats.start_qp).collect();
    assert_eq!([0, 10, 14, 30, 34].map(|number| qps[number]), [40, 22, 20, 42, 44]);
    assert!(qps.windows(2).all(|pair| pair[0].abs_diff(pair[1]) <= 3), "{qps:?}");
    assert!(run.stats().iter().all(|stats| (20.0..=44.0).contains(&stats.average_qp)));
    run.verify();
    let run = Run::of_scene("rc:bps_target=3000000 rc:fqp_min_i=25 rc:fqp_min_p=30", 3);
    assert!(run.stats().iter().map(|stats| stats.start_qp).eq([25, 30, 30]));
}

#[test]
fn the_intra_offset_and_what_softens_it_are_kept() {
    for (keys, intra) in
        [("", 30), ("rc:qp_ip=6", 24), ("rc:qp_ip=-2", 32), ("rc:qp_ip=7 rc:debreath_en=1 rc:debreath_strength=20", 27)]
    {
        let run = Run::of_scene(&format!("prep:height=48 rc:quality=cqp rc:qp_init=30 rc:gop=2 {keys}"), 4);
        assert!(
            run.stats().iter().map(|stats| stats.average_qp).eq([intra, 30, intra, 30].map(|qp: u8| f32::from(qp)))
        );
        run.verify();
    }
}

#[test]
fn a_lower_output_rate_leaves_frames_out_and_spends_the_rate_on_the_rest() {
    let run = Run::of_scene("rc:mode=cbr rc:bps_target=100000 rc:fps_in_num=12 rc:fps_out_num=8 rc:gop=16", 120);
    assert_eq!(run.numbers_of(PictureType::Thinned).len(), 40);
    assert_eq!(run.numbers_of(PictureType::Idr), [0, 24, 48, 72, 96]);
    assert_within(run.bits(0..120), 1e6, 0.03);
    assert_eq!(run.verify().len(), 80);
}

#[test]
fn variable_rate_input_is_budgeted_by_its_time_stamps() {
    let mut run = Run::new("rc:mode=cbr rc:bps_target=120000 rc:fps_in_flex=1 rc:time_base=1000 rc:gop=0");
    let mut now = 0;
    for gap in [[200; 30].as_slice(), &[50; 80]].concat() {
        let mut frame = run.next_frame();
        now += gap;
        frame.pts = now;
        run.code(frame);
    }
    assert_within(run.bits(0..110), 1.2e6, 0.04);
    assert_within(run.bits(70..110), 240_000.0, 0.2);
    run.verify();
}

#[test]
fn a_picture_over_its_size_limit_is_coded_again_dropped_or_skipped() {
    for mode in ["fixqp", "vbr"] {
        for (action, outcome) in
            [("reencode", PictureType::Predicted), ("drop", PictureType::Dropped), ("skip", PictureType::Skipped)]
        {
            // Noise cannot be made this small within the bounds, so only a re-encode may pass them.
            let passes = u8::from(action == "reencode");
            let keys =
                format!("rc:mode={mode} rc:bps_target=900000 rc:qp_max=36 rc:priority={passes} rc:super_mode={action}");
            let mut run = Run::of_scene(&format!("{keys} rc:super_i_thd=25000 rc:super_p_thd=60000"), 3);
            assert_eq!(run.code(noise(WIDTH, HEIGHT, 1)).picture_type, outcome, "{keys}");
            run.play(3);
            assert!(run.bits(0..1) <= 25_000.0 && busiest_window(&run, 1) <= 60_000.0, "{keys}");
            assert!(run.stats().iter().all(|stats| !stats.over_limit));
            let frames = run.verify();
            assert_eq!(samples(&frames[3]) == samples(&frames[2]), action == "skip");
        }
    }
}

#[test]
fn a_rate_that_cannot_be_met_is_reported_and_dropping_meets_it() {
    let of_noise = |keys: &str| {
        let mut run =
            Run::new(&format!("rc:mode=cbr rc:bps_target=60000 rc:bps_max=60000 rc:fps_in_num=10 rc:qp_max=46 {keys}"));
        (0..50).for_each(|number| _ = run.code(noise(WIDTH, HEIGHT, number)));
        run.verify();
        run
    };
    let over = of_noise("");
    assert!(over.stats()[49].over_limit && over.stats()[49].start_qp == 46 && over.encoder.stats().over_limit > 40);
    for (mode, lost) in [("drop", PictureType::Dropped), ("skip", PictureType::Skipped)] {
        let run = of_noise(&format!("rc:drop_mode={mode}"));
        assert!((60_000.0..=120_000.0).contains(&busiest_window(&run, 20)), "{mode}");
        assert_eq!(run.encoder.stats().lost_frames, run.numbers_of(lost).len() as u64);
    }
    let tolerant = of_noise("rc:drop_mode=drop rc:drop_thd=100");
    assert!((120_001.0..=240_000.0).contains(&busiest_window(&tolerant, 20)));
    let steady = of_noise("rc:drop_mode=drop rc:drop_gap=2");
    assert!(steady.packets.windows(3).all(|three| three.iter().any(|packet| !packet.is_empty())));
}

#[test]
#[ignore = "needs a release build"]
fn noise_in_1080p_stays_under_its_cap_in_every_two_seconds() {
    let pictures: Vec<_> = (0..7).map(|seed| noise(1920, 1080, seed)).collect();
    for keys in ["rc:mode=cbr rc:drop_mode=drop", "rc:mode=vbr rc:drop_mode=skip"] {
        let mut run = Run::new(&format!("prep:width=1920 prep:height=1080 rc:bps_max=4000000 {keys}"));
        pictures.iter().cycle().take(200).for_each(|frame| _ = run.code(frame.clone()));
        let busiest = busiest_window(&run, 60);
        assert!(
            busiest <= 8e6 && run.bits(0..200) > 1e7,
            "{keys}: {busiest} bits in a window, {} in all",
            run.bits(0..200)
        );
        run.verify();
    }
}

#[test]
fn the_settings_that_rockchip_suggests_work_as_written() {
    let automatic = "rc:qp_min=0 rc:qp_max=0 rc:bps_target=150000 rc:gop=120 h264:profile=100";
    for keys in ["rc:mode=cbr rc:qp_init=0 rc:qp_step=16", "rc:mode=vbr rc:quality=medium rc:qp_init=40 rc:qp_step=8"] {
        let run = Run::of_scene(&format!("{automatic} {keys}"), 60);
        assert_within(run.bits(30..60), 150_000.0, 0.3);
        run.verify();
    }
    assert_eq!(mean_qp(&Run::of_scene(&format!("{automatic} rc:quality=cqp rc:qp_init=33 rc:qp_step=0"), 4)), 33.0);
}

#[test]
fn a_picture_is_over_the_limit_whenever_a_plain_leaky_bucket_is() {
    for (coding, rate, keys) in [
        (Coding::H264, 60_000, "rc:qp_max=36"),
        (Coding::H264, 60_000, "rc:qp_max=36 rc:drop_mode=skip rc:drop_gap=1"),
        (Coding::Jpeg, 120_000, "jpeg:qf_min=60"),
    ] {
        let keys = format!("rc:mode=cbr rc:bps_target={rate} rc:bps_min=1000 rc:fps_in_num=10 {keys}");
        let mut run = Run::with(with_keys(EncoderConfig::new(coding, WIDTH, HEIGHT), &keys));
        let (mut waiting, mut over) = (0.0_f64, 0);
        for number in 0..40 {
            let is_burst = (5..9).contains(&number);
            let stats =
                run.code(if is_burst { noise(WIDTH, HEIGHT, number) } else { draw(WIDTH, HEIGHT, |_, _, _| 90) });
            waiting = (waiting - f64::from(rate) / 10.0).max(0.0) + run.bits(number..number + 1);
            let overflows = waiting > f64::from(rate);
            // With dropping, the window is a second limit.
            assert!(stats.over_limit == overflows || (stats.over_limit && keys.contains("drop")), "{keys}: {number}");
            over += u64::from(overflows);
        }
        assert!(over > 10 && run.encoder.stats().over_limit >= over, "{keys}: {over}");
    }
}

also_for_h265! {
    cbr_meets_its_rate_and_its_buffer_and_a_new_rate_settles_within_two_seconds,
    a_buffer_of_one_frame_holds_every_picture_by_moving_the_qp_between_rows,
    cbr_pads_a_still_picture_up_to_its_lowest_rate,
    vbr_stays_between_its_bounds_and_its_quality_levels_are_in_order,
    avbr_falls_on_a_still_scene_and_rises_when_it_moves,
    the_initial_qp_its_bounds_and_its_step_are_kept,
    a_picture_over_its_size_limit_is_coded_again_dropped_or_skipped,
}
