//! A heavy channel leaves the threads that it cannot use to others.

use mpp_core::{Coding, Encoder, EncoderConfig, Timeout};

use super::process::alone;
use crate::encoder::support::{noise, with_keys};

#[test]
fn a_tiny_picture_overtakes_a_huge_one_in_a_large_pool() {
    const SLICES: usize = 4096 / 16;
    alone(|| {
        mpp_core::set_pool_threads(32.try_into().unwrap());
        let encoder =
            |width, height, keys| Encoder::new(with_keys(EncoderConfig::new(Coding::H264, width, height), keys));
        // Slices by bytes keep one or two threads busy. Each row of noise fills more than one.
        let heavy = encoder(4096, 4096, "rc:mode=fixqp split:mode=bytes split:arg=20000 split:out=1").unwrap();
        let light = encoder(16, 16, "").unwrap();
        heavy.put_frame(noise(4096, 4096, 1), Timeout::Block).unwrap();
        // By now every thread that wants to help has come.
        for _ in 0..SLICES / 16 {
            heavy.get_packet(Timeout::Block).unwrap();
        }

        light.put_frame(noise(16, 16, 2), Timeout::Block).unwrap();
        light.get_packet(Timeout::Block).unwrap().unwrap();
        let coded_meanwhile = std::iter::from_fn(|| heavy.get_packet(Timeout::NoWait).unwrap()).count();
        assert!(coded_meanwhile < SLICES / 2, "the tiny picture waited for {coded_meanwhile} slices");
    });
}
