//! Order counts, output order and delay.

use super::run::{Run, input};
use super::stream::{Stream, b, i, idr, p, reordering, sps};
use crate::h264::{PicOrderCnt, SliceHeader, Sps};
use crate::{Framing, Input, Parser, ParserOptions, Stamp, StreamWarning};

/// Puts each picture in as one input, and gives the frames that it brought out.
fn outputs_after_each(run: &mut Run, sps: Sps, headers: &[SliceHeader]) -> Vec<Vec<usize>> {
    let stream = Stream::new(sps).slices(headers.iter().cloned());
    run.push(input(&stream.units[..2].concat()));
    let step = |unit: &Vec<u8>| {
        run.push(input(unit));
        std::mem::take(&mut run.outputs)
    };
    stream.units[2..].iter().map(step).collect()
}

fn counts(sps: Sps, headers: impl IntoIterator<Item = SliceHeader>) -> Vec<[i32; 2]> {
    let run = Run::of(&Stream::new(sps).slices(headers).bytes());
    run.jobs().map(|job| job.pictures.last().unwrap().poc).collect()
}

#[test]
fn type_0_counts_carry_in_both_directions() {
    let headers = [idr(), p(1, 100), p(2, 200), p(3, 44), b(4, 250), p(4, 50).top(), p(4, 51).bottom()];
    assert_eq!(counts(sps(), headers), [[0, 0], [100, 100], [200, 200], [300, 300], [250, 250], [306, 307]]);
}

#[test]
fn type_1_counts_follow_their_cycle() {
    let pic_order_cnt = PicOrderCnt::Type1 {
        delta_pic_order_always_zero_flag: true,
        offset_for_non_ref_pic: -3,
        offset_for_top_to_bottom_field: 1,
        offset_for_ref_frame: vec![6, 10],
    };
    let headers = [idr(), p(1, 0), b(2, 0), p(2, 0), p(3, 0).bottom(), p(3, 0).top()];
    assert_eq!(counts(Sps { pic_order_cnt, ..sps() }, headers), [[0, 1], [6, 7], [3, 4], [16, 17], [22, 23]]);
}

#[test]
fn there_is_no_delay_when_the_stream_or_the_caller_rules_out_reordering() {
    let headers = [idr(), p(1, 2), p(2, 4)];
    let intra_profile = Sps { constraint_flags: 0x10, ..sps() };
    for sps in [reordering(0), Sps { pic_order_cnt: PicOrderCnt::Type2, ..sps() }, intra_profile] {
        assert_eq!(outputs_after_each(&mut Run::default(), sps, &headers), [[0], [1], [2]]);
    }
    let mut run = Run::default();
    run.parser.set_options(ParserOptions { immediate_output: true, ..ParserOptions::default() });
    assert_eq!(outputs_after_each(&mut run, sps(), &[idr(), p(1, 4), b(2, 2)]), [[0], [1], [2]]);
}

#[test]
fn frames_wait_only_as_long_as_the_stream_says() {
    let headers = [idr(), p(1, 6), b(2, 2), b(2, 4), p(2, 12), SliceHeader { idr_pic_id: 1, ..idr() }];
    let outputs = outputs_after_each(&mut Run::default(), reordering(1), &headers);
    assert_eq!(outputs, [&[][..], &[0], &[2], &[3], &[1], &[4]]);
}

#[test]
fn fast_play_shows_only_the_opening_idr_picture_at_once() {
    let mut run = Run::default();
    run.parser.set_options(ParserOptions { fast_play: true, ..ParserOptions::default() });
    let headers = [idr(), p(1, 4), b(2, 2), SliceHeader { idr_pic_id: 1, ..idr() }];
    assert_eq!(outputs_after_each(&mut run, reordering(1), &headers), [&[0][..], &[], &[2], &[1]]);
}

#[test]
fn without_a_promise_frames_wait_until_the_buffer_of_the_level_is_full() {
    // Level 1 holds 396 macroblocks: four frames of 88.
    let sps = Sps { level_idc: 10, pic_width_in_mbs_minus1: 21, max_num_ref_frames: 1, ..sps() };
    let mut run = Run::default();
    let outputs = outputs_after_each(&mut run, sps, &[idr(), p(1, 2), p(2, 4), p(3, 6), p(4, 8), p(5, 10)]);
    assert_eq!(outputs, [&[][..], &[], &[], &[], &[0], &[1]]);
    assert_eq!(run.pictures[0].format.frames_held, 4);
}

#[test]
fn a_stream_that_understates_its_reordering_is_soon_in_order() {
    let headers = [idr(), p(1, 4), b(2, 2), p(2, 8), b(3, 6), p(3, 12), b(4, 10)];
    assert_eq!(Run::of(&Stream::new(reordering(0)).slices(headers).bytes()).outputs, [0, 1, 2, 4, 3, 6, 5]);
}

#[test]
fn the_end_of_a_sequence_brings_out_all_frames() {
    let mut run = Run::default();
    run.push(input(&[&Stream::new(sps()).slices([idr(), p(1, 4), b(2, 2)]).bytes()[..], &[0, 0, 1, 10]].concat()));
    assert_eq!(run.outputs, [0, 2, 1]);
}

#[test]
fn key_frames_only_can_be_switched_while_running() {
    let stream = Stream::new(sps()).slices([idr(), p(1, 2), p(2, 4), i(3, 6)]).recovery_point(0, false);
    let stream = stream.slices([i(4, 8).top(), p(4, 9).bottom(), p(5, 10), p(6, 12)]).recovery_point(0, false);
    let stream = stream.slices([i(7, 16), b(8, 14), p(8, 18)]);
    let mut run = Run::default();
    for (index, unit) in stream.units.iter().enumerate() {
        let key_frames_only = (4..10).contains(&index);
        run.parser.set_options(ParserOptions { key_frames_only, ..ParserOptions::default() });
        run.push(input(unit));
        assert!(index != 8 || run.outputs == [0, 1, 2], "a key frame comes out at once");
    }
    run.end();
    let shown = run.outputs.iter().map(|&at| &run.pictures[at].properties).filter(|frame| !frame.discard);
    let shown: Vec<_> = shown.map(|frame| (frame.poc, frame.key)).collect();
    assert_eq!(shown, [(0, true), (2, false), (8, true), (16, true), (18, false)]);
    assert!(run.damage().iter().zip(&run.pictures).all(|(damage, it)| damage.is_empty() != it.properties.discard));
}

#[test]
fn a_frame_has_the_stamp_of_the_input_that_its_first_slice_starts_in() {
    let stream = Stream::new(sps()).slices([idr(), idr().at(8), p(1, 4).top(), p(1, 5).bottom(), b(2, 2)]);
    let mut run = Run::new(Framing::Split);
    for (at, byte) in stream.bytes().into_iter().enumerate() {
        run.push(Input { stamp: Stamp { pts: Some(at as i64), ..Stamp::default() }, ..input(&[byte]) });
    }
    run.end();
    let expected = [2, 4, 6].map(|unit| Some(stream.units[..unit].concat().len() as i64 + 4));
    assert_eq!(run.pictures.iter().map(|picture| picture.stamp.pts).collect::<Vec<_>>(), expected);
}

/// P frames whose order count starts again every `cycle` frames.
fn camera(frames: u16, cycle: u16) -> impl Iterator<Item = SliceHeader> {
    [idr()].into_iter().chain((1..frames).map(move |number| p(number % 16, 2 * (number % cycle))))
}

#[test]
fn a_needless_delay_is_told_once() {
    let warnings = |sps, headers: Vec<_>| Run::of(&Stream::new(sps).slices(headers).bytes()).warnings;
    let held = |frames| [StreamWarning::NeedlessDelay { frames }];
    assert_eq!(warnings(sps(), camera(100, 128).collect()), held(16));
    assert_eq!(warnings(sps(), (0..5).flat_map(|_| camera(10, 128)).collect()), held(10));
    assert_eq!(warnings(sps(), camera(20, 128).collect()), []);
    assert_eq!(warnings(reordering(2), camera(100, 128).collect()), []);
    for reordered in [b(2, 2), p(2, 2)] {
        assert_eq!(warnings(sps(), [idr(), p(1, 4), reordered].into_iter().chain(camera(100, 128)).collect()), []);
    }
}

#[test]
fn a_count_that_wraps_early_is_told_and_frames_keep_their_order() {
    for (sps, cycle, wraps) in [(sps(), 12, 2), (sps(), 20, 1), (reordering(2), 20, 1), (reordering(0), 20, 0)] {
        let run = Run::of(&Stream::new(sps).slices(camera(30, cycle)).bytes());
        assert_eq!(run.outputs, Vec::from_iter(0..30));
        assert_eq!(run.warnings, vec![StreamWarning::OrderCountWrapped; wraps]);
    }
}

#[test]
fn a_frame_that_comes_too_late_for_its_place_is_told() {
    let run = Run::of(&Stream::new(reordering(0)).slices([idr(), p(1, 4), b(2, 2), p(2, 8), b(3, 6)]).bytes());
    assert_eq!((run.outputs, run.warnings), (vec![0, 1, 2, 4, 3], vec![StreamWarning::FrameTooLate]));
}
