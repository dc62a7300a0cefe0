//! Changes while running, forced IDR pictures and headers.

use mpp_core::encode::{ForceIdr, PictureType};
use mpp_core::{Encoder, Packet, PictureInfo, Timeout};

use super::support::*;

fn headers_and_idr() -> Vec<u8> {
    [header_types(), &[idr_type()]].concat()
}

#[test]
fn size_gop_frame_rate_and_qp_change_with_no_new_context() {
    let mut run = Run::of_scene("rc:mode=fixqp rc:gop=0", 3);
    for keys in ["rc:qp_init=35", "prep:width=98 prep:height=66", "rc:fps_in_num=25", "own:const_intra=1", "rc:gop=2"] {
        run.change(keys);
        run.play(3);
    }
    assert_eq!(run.numbers_of(PictureType::Idr), [0, 6, 9, 12, 15, 17]);
    assert_eq!([2, 3].map(|number| run.stats()[number].average_qp), [26.0, 35.0]);
    let frames = run.verify();
    assert_eq!([5, 6].map(|number| whole(&frames[number]).width), [176, 98]);
    let rate = |number: usize| {
        frames[number].meta.get::<PictureInfo>().unwrap().frame_rate.map(|rate| rate.frames / rate.seconds)
    };
    assert_eq!([rate(8), rate(9)], [Some(30), Some(25)]);
}

#[test]
fn either_side_can_grow_or_shrink_alone() {
    let mut run = Run::of_scene("prep:width=64 prep:height=64", 2);
    for keys in ["prep:height=400", "prep:width=400", "prep:height=48", "prep:width=48"] {
        run.change(keys);
        run.play(2);
    }
    let sizes = run.verify().into_iter().step_by(2).map(|frame| (whole(&frame).width, whole(&frame).height));
    assert!(sizes.eq([(64, 64), (64, 400), (400, 400), (400, 48), (48, 48)]));
}

#[test]
fn a_change_of_bit_rate_needs_no_idr_unless_the_level_must_rise() {
    let mut run = Run::of_scene("rc:mode=cbr rc:bps_target=500000", 2);
    for keys in ["rc:bps_target=50000", "rc:bps_target=550000", "split:mode=2 split:arg=50", "rc:bps_target=5000000"] {
        run.change(keys);
        run.play(2);
    }
    assert_eq!(run.numbers_of(PictureType::Idr), [0, 8]);
    run.verify();
}

#[test]
fn a_frame_rate_can_change_without_an_idr_and_is_signalled_at_the_next() {
    let mut run = Run::of_scene("rc:gop=4 rc:fps_chg_no_idr=1 own:header_mode=on-change", 2);
    run.change("rc:fps_in_num=15");
    run.play(7);
    assert_eq!(run.numbers_of(PictureType::Idr), [0, 4, 8]);
    assert_eq!([unit_types(&run.packets[4]), unit_types(&run.packets[8])], [headers_and_idr(), vec![idr_type()]]);
    let rate = run.verify()[4].meta.get::<PictureInfo>().unwrap().frame_rate.unwrap();
    assert_eq!(rate.frames, 15 * rate.seconds);
}

#[test]
fn changes_queue_with_the_frames() {
    let encoder = Encoder::new(config("rc:mode=fixqp")).unwrap();
    for (number, qp) in ["20", "30", "40", "25"].into_iter().enumerate() {
        encoder.set_config(with_keys(encoder.config(), &format!("rc:qp_init={qp}"))).unwrap();
        if number == 2 {
            encoder.request_idr();
        }
        encoder.put_frame(scene(WIDTH, HEIGHT, number), Timeout::Block).unwrap();
    }
    let packets = [(); 4].map(|()| encoder.get_packet(Timeout::Block).unwrap().unwrap());
    assert_eq!(
        packets.map(|packet| (stats(&packet).start_qp, packet.key)),
        [(20, true), (30, false), (40, true), (25, false)]
    );
}

#[test]
fn a_refused_change_leaves_the_running_settings_as_they_were() {
    let mut run = Run::of_scene("", 2);
    let before = run.encoder.config();
    for keys in [
        "rc:bps_target=90000 prep:width=175",
        "rc:gop=5 rc:qp_min=40 rc:qp_max=30",
        either("h264:level=10", "h265:level=30"),
    ] {
        run.encoder.set_config(with_keys(before.clone(), keys)).unwrap_err();
        assert_eq!(run.encoder.config(), before);
    }
    run.play(2);
    assert!(run.stream() == Run::of_scene("", 4).stream());
}

#[test]
fn every_tail_cut_at_an_idr_decodes_alone() {
    let mut run = Run::of_scene("rc:gop=5", 7);
    run.encoder.request_idr();
    run.play(2);
    run.code(with_meta(run.next_frame(), ForceIdr));
    run.play(6);
    assert_eq!(run.numbers_of(PictureType::Idr), [0, 5, 7, 9, 14]);
    for (number, packet) in run.packets.iter().enumerate() {
        assert_eq!(packet.key, unit_types(packet) == headers_and_idr());
        if packet.key {
            verify(&run.packets[number..]);
        }
    }
}

#[test]
fn headers_come_on_request_and_are_left_out_once_taken() {
    let mut run = Run::new("rc:gop=2");
    let headers = run.encoder.take_headers();
    assert!(
        headers.extra_data && unit_types(&headers) == header_types() && headers.data() == run.encoder.headers().data()
    );
    run.play(3);
    assert_eq!(unit_types(&run.packets[0]), [idr_type()]);
    assert!(run.packets[2].data().starts_with(headers.data()));
    let first = Packet::new(joined([&headers, &run.packets[0]]));
    assert!(samples(&decode([&first])[0]) == samples(reconstruction(&run.packets[0])));

    let mut run = Run::new("");
    run.encoder.take_headers();
    run.change("own:cb_qp_offset=2");
    run.play(1);
    assert_eq!(unit_types(&run.packets[0]), headers_and_idr());
}

also_for_h265! {
    size_gop_frame_rate_and_qp_change_with_no_new_context,
    either_side_can_grow_or_shrink_alone,
    a_change_of_bit_rate_needs_no_idr_unless_the_level_must_rise,
    a_frame_rate_can_change_without_an_idr_and_is_signalled_at_the_next,
    a_refused_change_leaves_the_running_settings_as_they_were,
    every_tail_cut_at_an_idr_decodes_alone,
    headers_come_on_request_and_are_left_out_once_taken,
}
