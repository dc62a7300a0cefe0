//! Temporal layers, long-term references, smart P, custom patterns and intra refresh.

use mpp_core::encode::{MarkLongTerm, PictureType, UseLongTerm};
use mpp_core::{AccessUnitReader, Framing};

use super::support::*;

const SMALL: &str = "prep:width=96 prep:height=64 rc:mode=fixqp";

#[test]
fn dropping_the_top_layers_leaves_a_valid_stream() {
    for (pattern, cycle) in [
        ("layers2", &[0, 1][..]),
        ("layers3", &[0, 2, 1, 2]),
        ("layers4", &[0, 3, 2, 3, 1, 3, 2, 3]),
        ("0:prev,1:prev*2,2n:prev*2", &[0, 1, 1, 2, 2]),
    ] {
        // Four bits of frame_num wrap several times.
        let keys = format!("{SMALL} rc:ref_cfg={pattern} rc:gop=80 h264:log2_max_frm_num=0 base:preset=quality");
        let run = Run::of_scene(&keys, 90);
        let layers: Vec<u8> = run.stats().iter().map(|stats| stats.layer).collect();
        assert!(layers.iter().eq(cycle.iter().cycle().take(90)), "{pattern}");
        for top in 0..=*cycle.iter().max().unwrap() {
            verify(run.packets.iter().filter(|packet| stats(packet).layer <= top));
        }
    }
}

#[test]
fn layers_have_their_own_qp_and_prefix_units() {
    let keys = "rc:ref_cfg=layers3 rc:hier_qp_en=1 rc:hier_qp_delta=-2,1,4,0 h264:prefix_mode=1 h264:base_layer_pid=9";
    let run = Run::of_scene(&format!("{SMALL} {keys}"), 5);
    assert_eq!(run.stats().iter().map(|stats| stats.start_qp).collect::<Vec<_>>(), [26, 30, 27, 30, 24]);
    for packet in &run.packets[1..] {
        let (prefix, layer) = (units(packet.data())[0], stats(packet).layer);
        assert_eq!((prefix[0] & 31, prefix[1] & 63, prefix[3] >> 5), (14, 9 + layer, layer));
    }
    run.verify();
}

#[test]
fn using_a_long_term_picture_heals_a_decoder_that_lost_pictures() {
    for preset in ["fast", "quality"] {
        let mut run = Run::of_scene(&format!("{SMALL} own:max_ltr=2 base:preset={preset}"), 2);
        assert_eq!(run.code(with_meta(run.next_frame(), MarkLongTerm(1))).long_term_index, Some(1));
        run.play(3);
        run.code(with_meta(run.next_frame(), MarkLongTerm(0)));
        run.play(5);
        assert_eq!(run.code(with_meta(run.next_frame(), UseLongTerm(1))).picture_type, PictureType::VirtualIntra);
        run.play(5);
        run.verify();
        let frames = decode(run.packets[..8].iter().chain(&run.packets[11..]));
        let exact =
            |back: usize| samples(&frames[frames.len() - back]) == samples(reconstruction(&run.packets[18 - back]));
        assert!((1..=6).all(exact) && !exact(7), "{preset}");
    }
}

#[test]
fn asking_for_a_long_term_picture_that_is_gone_gives_an_idr() {
    let mut run = Run::new(&format!("{SMALL} own:max_ltr=2 rc:gop=4"));
    run.code(with_meta(run.next_frame(), MarkLongTerm(1)));
    run.code(with_meta(run.next_frame(), MarkLongTerm(0)));
    assert_eq!(run.code(with_meta(run.next_frame(), UseLongTerm(1))).picture_type, PictureType::VirtualIntra);
    run.play(2);
    assert_eq!(run.code(with_meta(run.next_frame(), UseLongTerm(1))).picture_type, PictureType::Idr);
    run.verify();
}

#[test]
fn marking_every_picture_long_term_outlasts_the_frame_numbers() {
    let mut run = Run::of_scene(&format!("{SMALL} own:max_ltr=3 rc:gop=0 h264:log2_max_frm_num=0"), 3);
    for number in 0..40 {
        run.code(with_meta(run.next_frame(), MarkLongTerm(number % 3)));
    }
    run.play(5);
    run.verify();
}

#[test]
fn smart_p_can_be_played_from_the_idr_and_any_virtual_intra_picture() {
    let run = Run::of_scene(&format!("{SMALL} rc:ref_cfg=smart5 rc:gop=20 rc:qp_vi=3"), 22);
    assert_eq!(run.numbers_of(PictureType::VirtualIntra), [5, 10, 15]);
    assert_eq!([4, 5].map(|number| run.stats()[number].start_qp), [26, 23]);
    run.verify();
    let frames = decode(run.packets[..1].iter().chain(&run.packets[15..20]));
    for (frame, packet) in frames.iter().rev().zip(run.packets[15..20].iter().rev()) {
        assert!(samples(frame) == samples(reconstruction(packet)));
    }
}

#[test]
fn a_custom_pattern_refers_where_it_says() {
    // Two scenes take turns, so only a picture that refers two back is cheap.
    let bits = |pattern: &str| {
        let mut run = Run::new(&format!("rc:mode=fixqp rc:ref_cfg={pattern}"));
        for number in 0..8 {
            run.code(draw(WIDTH, HEIGHT, |component, x, y| texture(component, x + 500 * (number % 2), y)));
        }
        run.verify();
        run.bits(2..8)
    };
    let plain = bits("0:short");
    for pattern in ["0:back1", "0:long0,0:long1,lt0@0+2:long0,lt1@1+2:long1"] {
        assert!(bits(pattern) < plain / 5.0, "{pattern}");
    }
}

#[test]
fn a_decoder_that_joins_at_a_recovery_point_is_exact_after_the_sweep() {
    for (keys, sweep) in [
        ("rc:refresh_mode=rows rc:refresh_num=2", 5),
        ("rc:refresh_mode=columns rc:refresh_num=3 h264:cabac_en=0 base:preset=fastest", 4),
        ("rc:refresh_mode=columns base:preset=quality split:mode=2 split:arg=17", 11),
    ] {
        let run = Run::of_scene(&format!("rc:refresh_en=1 rc:gop=12 rc:bps_target=300000 {keys}"), 40);
        assert_eq!(run.numbers_of(PictureType::Idr), [0]);
        assert!(run.packets.iter().enumerate().all(|(number, packet)| packet.key == (number % 12 == 0)));
        assert_eq!(
            unit_types(&run.packets[12])[..header_types().len() + 2],
            [header_types(), &[either(6, 39), 1]].concat()
        );
        assert!(run.stats()[12..24].iter().all(|stats| stats.blocks.intra < 60));
        let mut reader = AccessUnitReader::for_coding(coding(), Framing::AccessUnits).unwrap();
        for (number, packet) in run.packets.iter().enumerate() {
            let unit = reader.read(packet.clone()).next().unwrap().unwrap();
            let recovery_frames = (packet.key && number > 0).then_some(sweep as u32 - 1);
            assert_eq!((unit.key, unit.recovery_frames), (packet.key, recovery_frames), "{keys}");
        }
        run.verify();
        let late = decode(&run.packets[12..]);
        let exact =
            |frame: &mpp_core::Frame| samples(frame) == samples(reconstruction(&run.packets[frame.pts as usize]));
        let shown: Vec<_> = late.iter().filter(|frame| !frame.discard).collect();
        assert_eq!(shown[0].pts, 12 + sweep - 1, "{keys}");
        assert!(shown.into_iter().all(exact), "{keys}");
    }
}

also_for_h265! {
    dropping_the_top_layers_leaves_a_valid_stream,
    using_a_long_term_picture_heals_a_decoder_that_lost_pictures,
    asking_for_a_long_term_picture_that_is_gone_gives_an_idr,
    marking_every_picture_long_term_outlasts_the_frame_numbers,
    smart_p_can_be_played_from_the_idr_and_any_virtual_intra_picture,
    a_custom_pattern_refers_where_it_says,
    a_decoder_that_joins_at_a_recovery_point_is_exact_after_the_sweep,
}
