//! H.265 pictures that are decided in zones, and stitched into one stream.

use mpp_core::encode::{RegionQp, Roi, RoiRegion};
use mpp_core::{Frame, Packet, Threading};

use super::look_ahead::Delayed;
use super::support::*;
use crate::with_pool_sizes;

const WIDTH: usize = 266;
const HEIGHT: usize = 200;

/// Cells that each move their own way, some of which are new in each frame and best coded as intra blocks. Their sides
/// divide nothing, so the seams meet blocks of every size and kind.
fn patchwork(number: usize) -> Frame {
    draw(WIDTH, HEIGHT, |component, x, y| {
        let cell = (x / 45 * 7919 + y / 37 * 104_729).wrapping_mul(2_654_435_761) >> 11;
        let slope = (cell + number) % 7;
        match (cell / 16 + number) % 9 {
            0 => (30 + 20 * slope + (x * slope + y * (6 - slope) + 40 * component) / 16 % 90) as u8,
            1 if cell.is_multiple_of(2) => texture(component, x * slope / 2 + 500 * number, y * (6 - slope) / 2),
            _ => texture(component, x + cell % 3 * number, y + cell / 4 % 2 * number),
        }
    })
}

fn encode(keys: &str, threading: Threading, frames: impl Iterator<Item = Frame>) -> Delayed {
    let mut config = config(&format!("prep:width={WIDTH} prep:height={HEIGHT} {keys}"));
    config.threading = threading;
    let mut run = Delayed::with(config);
    frames.for_each(|frame| run.put(frame));
    run.finish();
    run
}

#[test]
fn blocks_at_the_seams_decode_exactly_with_every_tool() {
    as_h265(|| {
        for keys in [
            "rc:qp_init=22",
            "rc:qp_init=40",
            "base:preset=fastest",
            "base:preset=quality",
            "h265:lcu_size=32",
            "h265:lcu_size=32 base:preset=quality rc:qp_init=20",
            "h265:const_intra=1 rc:qp_init=24",
            "h265:profile=main10 split:mode=macroblocks split:arg=4",
            "h265:lcu_size=32 split:mode=macroblocks split:arg=18",
            "rc:mode=crf rc:lookahead=4",
        ] {
            let [whole, few, many] = [1, 2, 8].map(|zones| {
                let keys = format!("rc:mode=fixqp rc:qp_init=30 {keys} h265:zones={zones}");
                let run = encode(&keys, Threading::Caller, (0..6).map(patchwork));
                verify(&run.packets);
                run.packets
            });
            let all_differ = |a: &[Packet], b: &[Packet]| a.iter().zip(b).skip(1).all(|(a, b)| a.data() != b.data());
            assert!(all_differ(&whole, &few) && all_differ(&few, &many), "{keys}");
            assert!(10 * joined(&few).len() < 11 * joined(&whole).len(), "{keys}");
        }
    });
}

#[test]
fn no_thread_changes_a_byte_of_any_zone() {
    let stream = |keys, threading| joined(&encode(keys, threading, (0..4).map(patchwork)).packets);
    as_h265(|| {
        let cases = [
            "h265:zones=3 rc:mode=cbr rc:bps_target=2000000",
            "h265:zones=4 h265:lcu_size=32 rc:mode=cbr rc:bps_target=2000000 rc:buffer_ms=100",
            "h265:zones=8 h265:lcu_size=32 split:mode=macroblocks split:arg=27 rc:lookahead=3",
        ];
        let alone = cases.map(|keys| stream(keys, Threading::Caller));
        with_pool_sizes(|threads| {
            for (keys, alone) in cases.into_iter().zip(&alone) {
                assert!(stream(keys, Threading::Pool) == *alone, "{threads} threads, {keys}");
            }
        });
    });
}

#[test]
fn a_new_scene_has_no_seams() {
    as_h265(|| {
        let [whole, cut] = ["h265:zones=1", "h265:zones=4"].map(|keys| {
            let frames = [noise(WIDTH, HEIGHT, 1), patchwork(0), patchwork(1)];
            encode(&format!("rc:mode=fixqp {keys}"), Threading::Caller, frames.into_iter()).packets
        });
        assert!(whole.iter().zip(&cut).map(|(whole, cut)| whole.data() == cut.data()).eq([true, true, false]));
    });
}

#[test]
fn pictures_that_must_have_intra_blocks_or_slices_by_bytes_have_no_seams() {
    as_h265(|| {
        let forced = Roi(vec![RoiRegion::new(whole(&patchwork(0)), RegionQp::Relative(0)).with_force_intra(true)]);
        for (keys, roi) in
            [("rc:refresh_en=1 rc:gop=2", Roi(vec![])), ("split:mode=bytes split:arg=700", Roi(vec![])), ("", forced)]
        {
            let [whole, cut] = [1, 4].map(|zones| {
                // The first GOP has no refresh, so its P picture is a new scene.
                let frames = [noise(WIDTH, HEIGHT, 1), patchwork(0), patchwork(1)].into_iter();
                let frames = frames.map(|frame| with_meta(frame, roi.clone()));
                joined(&encode(&format!("rc:mode=fixqp {keys} h265:zones={zones}"), Threading::Caller, frames).packets)
            });
            assert!(whole == cut, "{keys}");
        }
    });
}

#[test]
fn a_large_picture_has_zones_unasked_unless_it_was_looked_at_ahead() {
    as_h265(|| {
        let frames = [0, 1].map(|number| draw(1600, 944, |component, x, y| texture(component, x / 4 + number, y / 4)));
        for (delay, zones) in [(0, 4), (2, 1)] {
            let [unasked, asked] = [String::new(), format!("h265:zones={zones}")].map(|keys| {
                let keys = format!("prep:width=1600 prep:height=944 rc:mode=crf base:preset=fastest {keys}");
                let run = encode(&format!("{keys} rc:lookahead={delay}"), Threading::Pool, frames.iter().cloned());
                joined(&run.packets)
            });
            assert!(unasked == asked, "a look-ahead of {delay}");
        }
    });
}
