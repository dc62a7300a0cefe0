//! A pool as large as a server's. It is a program of its own, since the pool's size is the whole process's.

use std::num::NonZeroUsize;

use mpp_core::{Coding, Decoder, DecoderConfig, Framing, Packet, Timeout, WaitingFor};

#[test]
fn a_decoders_frames_do_not_grow_with_the_pool() {
    mpp_core::set_pool_threads(NonZeroUsize::new(64).unwrap());
    let mut config = DecoderConfig::new(Coding::H264);
    config.framing = Framing::Split;
    let decoder = Decoder::new(config).unwrap();
    let stream = include_bytes!("api/decoder/fixtures/low_delay.264").repeat(3);
    for packet in [Packet::new(stream), Packet::end_of_stream()] {
        decoder.put_packet(packet, Timeout::Block).unwrap();
    }
    // A caller that takes nothing lets the decoder get as far ahead as it will.
    while decoder.waiting_for() == WaitingFor::Work {
        std::thread::yield_now();
    }
    let frames = std::iter::from_fn(|| decoder.get_frame(Timeout::Block).unwrap().filter(|frame| !frame.eos));
    assert_eq!(frames.count(), 90);
    // Eight under way and as many waiting, and a few that the caller or a job that has just ended still holds.
    assert!(decoder.stats().allocations <= 26, "{:?}", decoder.stats());
}
