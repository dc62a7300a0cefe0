//! Quality chosen for a size or a bit rate.

use mpp_core::Encoder;
use mpp_core::encode::PacketStats;
use mpp_core::jpeg::JpegInfo;

use super::support::*;

#[test]
fn a_size_gets_about_the_highest_quality_that_fits() {
    for limit in [1500, 4000, 9000] {
        let encoder = Encoder::new(config(176, 144, &format!("jpeg:max_bytes={limit}"))).unwrap();
        for source in [scene(176, 144, 0), noise(176, 144, 0), scene(176, 144, 1)] {
            let packet = code(&encoder, source.clone());
            let quality = packet.meta.get::<JpegInfo>().unwrap().quality.unwrap();
            let is_over = packet.meta.get::<PacketStats>().unwrap().over_limit;
            assert!(is_over == (packet.len() > limit) && (!is_over || quality == 1));
            let better = encode(&source, &format!("jpeg:q_factor={}", quality + 1)).len();
            assert!(
                better > limit || packet.len() >= limit * 85 / 100,
                "{better} bytes at {quality} + 1 fit in {limit}"
            );
        }
    }
}

#[test]
fn a_bit_rate_is_met_across_a_change_of_scene() {
    for (mode, rate, tolerance) in [("cbr", 1_500_000, 0.03), ("cbr", 3_000_000, 0.03), ("vbr", 2_000_000, 0.08)] {
        let encoder = Encoder::new(config(176, 144, &format!("rc:mode={mode} rc:bps_target={rate}"))).unwrap();
        let sources = [scene(176, 144, 0), noise(176, 144, 0)];
        let bytes: usize = (0..120).map(|number| code(&encoder, sources[number / 60].clone()).len()).sum();
        let share = 8.0 * bytes as f64 / 4.0 / f64::from(rate);
        assert!((share - 1.0).abs() < tolerance, "{mode} at {rate}: {share}");
    }
}

#[test]
fn the_quality_stays_within_its_bounds() {
    for (rate, expected) in [(20_000, 40), (90_000_000, 60)] {
        let keys = format!("rc:mode=cbr rc:bps_target={rate} jpeg:qf_min=40 jpeg:qf_max=60");
        let packet = code(&Encoder::new(config(176, 144, &keys)).unwrap(), scene(176, 144, 0));
        assert_eq!(packet.meta.get::<JpegInfo>().unwrap().quality, Some(expected));
    }
}
