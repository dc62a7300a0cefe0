//! Slices by bytes and by macroblocks, and low-delay mode.

use mpp_core::encode::{Partition, Segments};
use mpp_core::{Encoder, Timeout};

use super::support::*;

#[test]
fn no_slice_is_longer_than_its_bytes() {
    for cabac in [0, 1] {
        let run = Run::of_scene(&format!("rc:mode=fixqp split:mode=bytes split:arg=400 h264:cabac_en={cabac}"), 4);
        let stream = run.stream();
        let lengths: Vec<usize> = units(&stream).iter().map(|unit| 4 + unit.len()).collect();
        assert!(lengths.len() > 12 && lengths.iter().all(|&length| length <= 400), "{lengths:?}");
        assert!(lengths.iter().filter(|&&length| length > 280).count() > lengths.len() / 3, "{lengths:?}");
        run.verify();
    }
}

#[test]
fn slices_by_macroblocks_are_counted_exactly() {
    for (size, filter, slices) in [(1, "on", 99), (10, "within-slices", 10), (33, "off", 3), (500, "on", 1)] {
        let run = Run::of_scene(&format!("split:mode=macroblocks split:arg={size} h264:dblk_disable={filter}"), 3);
        assert_eq!(unit_types(&run.packets[2]), vec![1; slices]);
        run.verify();
    }
}

#[test]
fn low_delay_mode_hands_out_each_slice_and_lists_its_units() {
    let (keys, (width, height)) = either(
        ("rc:mode=fixqp split:mode=macroblocks split:arg=9", (WIDTH, HEIGHT)),
        ("rc:mode=fixqp split:mode=macroblocks split:arg=1 prep:width=700 prep:height=16", (700, 16)),
    );
    let (whole, encoder) = (Run::of_scene(keys, 2), Encoder::new(config(&format!("{keys} split:out=3"))).unwrap());
    for (number, expected) in whole.packets.iter().enumerate() {
        encoder.put_frame(scene(width, height, number), Timeout::Block).unwrap();
        // More than the output queue holds.
        let parts = [(); 11].map(|()| encoder.get_packet(Timeout::WhileBusy).unwrap().unwrap());
        assert!(joined(&parts) == expected.data());
        for (index, part) in parts.iter().enumerate() {
            assert_eq!(part.meta.get(), Some(&Partition { first: index == 0, last: index == 10 }));
            assert_eq!((part.end_of_picture, part.key, part.pts), (index == 10, index + number == 0, number as i64));
            let Segments(segments) = part.meta.get().unwrap();
            assert!(segments.iter().map(|segment| segment.unit_type).eq(unit_types(part)));
            assert!(segments.iter().map(|segment| &part.data()[segment.bytes.clone()][4..]).eq(units(part.data())));
        }
    }
}

#[test]
fn a_picture_with_too_many_bins_for_its_bytes_is_padded() {
    // Large levels that are the same in every block have many bins, which cost next to nothing.
    let regular = || draw(WIDTH, HEIGHT, |_, x, y| [40, 200, 90, 160, 10][(x % 4 * 3 + y % 4 * 7 + x * y % 4) % 5]);
    for (keys, is_padded) in [("rc:qp_init=20", true), ("rc:qp_init=20 h264:cabac_en=0", false)] {
        let mut run = Run::new(&format!("rc:mode=2 split:mode=2 split:arg=60 {keys}"));
        run.code(regular());
        run.play(1);
        run.verify();
        let padded: Vec<bool> = run.packets.iter().map(|packet| packet.data().ends_with(&[0, 0, 3, 0, 0, 3])).collect();
        assert_eq!(padded, [is_padded, false], "{keys}");
    }
}

also_for_h265! {
    low_delay_mode_hands_out_each_slice_and_lists_its_units,
}
