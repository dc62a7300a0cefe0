//! Faults that leave every frame exact: the frames are not flagged, and what is lost is told all the same.

use mpp_core::encode::{MarkLongTerm, UseLongTerm};
use mpp_core::{Damage, DecoderStats, Frame, Packet, StreamWarning};

use super::support::*;
use crate::encoder::support::{HEIGHT, Run, WIDTH, draw, scene};

fn outcome(packets: impl IntoIterator<Item = Packet>) -> (Vec<Frame>, DecoderStats) {
    let decoder = decoder(|_| {});
    (decode(&decoder, packets), decoder.stats())
}

fn flagged_without(packets: &[Packet], lost: std::ops::Range<usize>) -> Vec<i64> {
    let (frames, _) = outcome(edited(packets.to_vec(), |packets| drop(packets.drain(lost))));
    frames.iter().filter(|frame| !frame.damage.is_empty()).map(|frame| frame.pts).collect()
}

#[track_caller]
fn assert_exact_without(packets: &[Packet], lost: std::ops::Range<usize>) {
    let (frames, stats) = outcome(edited(packets.to_vec(), |packets| drop(packets.drain(lost.clone()))));
    assert_eq!(sums(&frames), edited(sums(&outcome(packets.to_vec()).0), |sums| drop(sums.drain(lost.clone()))));
    assert_eq!((stats.damaged_frames, stats.stream_faults), (0, 1));
    let fault = stats.latest_stream_fault;
    assert!(
        matches!(fault, Some(StreamWarning::FramesLost { frames, .. }) if frames as usize == lost.len()),
        "{fault:?}"
    );
}

#[test]
fn a_frame_that_refers_only_to_a_long_term_picture_ends_the_damage() {
    let mut run = Run::new("rc:mode=fixqp rc:gop=60 h264:max_ltr=1");
    for number in 0..20 {
        let mut frame = scene(WIDTH, HEIGHT, number);
        match number {
            3 => drop(frame.meta.insert(MarkLongTerm(0))),
            12 => drop(frame.meta.insert(UseLongTerm(0))),
            _ => {}
        }
        run.code(frame);
    }
    assert_exact_without(&run.packets, 7..12);
    assert_eq!(flagged_without(&run.packets, 7..11), [11]);
}

#[test]
fn smart_p_is_exact_after_its_own_seek_but_not_without_its_idr_picture() {
    let run = Run::of_scene("rc:mode=fixqp rc:ref_cfg=smart5 rc:gop=20", 42);
    assert_exact_without(&run.packets, 1..15);
    assert_eq!(flagged_without(&run.packets, 20..21), Vec::from_iter(21..40));
    assert_eq!(flagged_without(&run.packets, 22..23), [23, 24]);
}

#[test]
fn frames_that_need_a_lost_long_term_picture_are_flagged() {
    let mut run = Run::new("rc:mode=fixqp rc:gop=20 h264:max_ltr=1");
    for number in 0..40 {
        let mut frame = scene(WIDTH, HEIGHT, number);
        match number % 20 {
            0 | 8 | 16 => drop(frame.meta.insert(MarkLongTerm(0))),
            12 => drop(frame.meta.insert(UseLongTerm(0))),
            _ => {}
        }
        run.code(frame);
    }
    // Frame 28 is the first in its group to replace the long-term picture, and frame 32 refers to it alone.
    assert_eq!(flagged_without(&run.packets, 28..32), Vec::from_iter(32..40));
    assert_eq!(flagged_without(&run.packets, 28..29), Vec::from_iter(29..40));
    assert_eq!(flagged_without(&run.packets, 29..30), [30, 31]);
}

#[test]
fn stray_bytes_after_a_slice_are_no_damage_but_zeros_inside_it_are() {
    for entropy in ["h264:cabac_en=0", "h264:cabac_en=1"] {
        let packets = Run::of_scene(&format!("rc:mode=fixqp split:mode=2 split:arg=30 {entropy}"), 4).packets;
        let edit = |edit: &dyn Fn(&[u8]) -> Vec<u8>| {
            let packet = |packet: &Packet| {
                let is_slice = |unit: &[u8]| matches!(unit[0] & 31, 1 | 5);
                let units = nal_units(packet.data()).into_iter();
                let units: Vec<_> = units.map(|unit| if is_slice(unit) { edit(unit) } else { unit.to_vec() }).collect();
                annex_b(&units.iter().map(Vec::as_slice).collect::<Vec<_>>())
            };
            outcome(packets.iter().map(packet))
        };
        let clean = sums(&edit(&<[u8]>::to_vec).0);
        for stray in [&[0xff][..], &[0x12, 0x34, 0x80], &[0, 0, 0, 0, 7, 7], &[9, 0, 0, 2, 9]] {
            let (frames, stats) = edit(&|unit| [unit, stray].concat());
            assert_eq!((&sums(&frames), stats.damaged_frames), (&clean, 0), "{entropy} {stray:?}");
        }
        for cut in 2..12 {
            let (frames, _) = edit(&|unit| [&unit[..unit.len() - cut], &[0, 0, 0, 0, 7]].concat());
            let own = Damage::CORRUPT_DATA | Damage::MISSING_SLICES;
            assert!(frames.iter().all(|frame| frame.damage.intersects(own)), "{entropy} {cut}");
        }
    }
}

#[test]
fn an_idr_picture_that_is_lost_in_a_still_scene_is_told() {
    let mut run = Run::new("rc:mode=fixqp rc:gop=10");
    (0..30).for_each(|_| _ = run.code(draw(WIDTH, HEIGHT, |_, _, _| 128)));
    let sets = edited(nal_units(run.packets[10].data()), |units| units.retain(|unit| unit[0] & 31 != 5));
    let (frames, stats) = outcome(edited(run.packets.clone(), |packets| packets[10] = annex_b(&sets)));
    assert_eq!((frames.len(), stats.latest_stream_fault), (29, Some(StreamWarning::IdrPictureLost)));
    let (frames, stats) = outcome(edited(run.packets.clone(), |packets| drop(packets.remove(10))));
    assert_eq!((frames.len(), stats.latest_stream_fault), (20, Some(StreamWarning::PicturesRepeated)));
}
