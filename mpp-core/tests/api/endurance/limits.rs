//! Each limit, and small inputs that claim much, under caps on memory and processor time.

use mpp_core::{Bytes, Decoder, Error, Framing, Packet, StreamError, Timeout};

use super::crafted::{Claim, LARGEST, SMALL, skipped_slice};
use super::process::{MIB, alone, cap_costs, memory};
use crate::decoder::support::{LOW_DELAY, decoder};

/// Runs `test` with a decoder of byte streams, which may take this much memory.
fn capped(mebibytes: usize, test: impl FnOnce(&Decoder)) {
    alone(|| {
        mpp_core::set_pool_threads(2.try_into().unwrap());
        let decoder = decoder(|config| config.framing = Framing::Split);
        cap_costs(mebibytes * MIB);
        test(&decoder);
    });
}

/// Decodes to the end and resets. Gives the number of frames, and the limits that were named.
fn outcome(decoder: &Decoder, pieces: impl IntoIterator<Item = impl Into<Bytes>>) -> (usize, Vec<u64>) {
    let (mut frames, mut limits) = (0, Vec::new());
    for packet in pieces.into_iter().map(|piece| Packet::new(piece.into())).chain([Packet::end_of_stream()]) {
        decoder.put_packet(packet, Timeout::WhileBusy).unwrap();
        loop {
            match decoder.get_frame(Timeout::WhileBusy) {
                Ok(Some(frame)) => frames += usize::from(!frame.eos),
                Ok(None) | Err(Error::Ended) => break,
                Err(Error::Stream(StreamError::OverLimit { limit, .. })) => limits.push(limit),
                Err(error) => assert!(matches!(error, Error::Stream(_)), "{error}"),
            }
        }
    }
    decoder.reset().unwrap();
    (frames, limits)
}

#[test]
fn the_largest_picture_decodes() {
    capped(320, |decoder| assert_eq!(outcome(decoder, [LARGEST.start(), LARGEST.repeat(1)]), (2, vec![])));
}

#[test]
fn a_larger_picture_or_picture_buffer_is_refused_before_it_is_allocated() {
    capped(48, |decoder| {
        assert_eq!(outcome(decoder, [Claim { rows: 273, ..LARGEST }.start()]), (0, vec![139_264]));
        assert_eq!(outcome(decoder, [Claim { references: 6, ..LARGEST }.start()]), (0, vec![696_320]));
        assert_eq!(outcome(decoder, [LOW_DELAY.bytes]), (30, vec![]));
    });
}

#[test]
fn an_access_unit_that_never_ends_is_dropped_at_its_limit_and_the_stream_goes_on() {
    capped(640, |decoder| {
        let endless = std::iter::repeat_n(Bytes::from(vec![0x55; MIB]), 700);
        let pieces = [SMALL.start().into()].into_iter().chain(endless).chain([LOW_DELAY.bytes.into()]);
        assert_eq!(outcome(decoder, pieces), (30, vec![256 << 20]));
    });
}

#[test]
fn thousands_of_slices_cost_little() {
    capped(96, |decoder| {
        let claim = Claim { columns: 120, rows: 68, ..SMALL };
        let slices = |frame_num, addresses: Vec<u32>| -> Vec<u8> {
            addresses.into_iter().flat_map(|address| skipped_slice(frame_num, address, 1)).collect()
        };
        let (in_order, backwards) = (slices(1, (0..8160).collect()), slices(2, (0..8160).rev().collect()));
        let again_and_again = slices(3, (0..200_000).map(|count| 1 + count % 4000).collect());
        assert_eq!(outcome(decoder, [claim.start(), in_order, backwards, again_and_again]), (4, vec![]));
    });
}

#[test]
fn the_longest_gaps_in_frame_num_cost_little() {
    capped(48, |decoder| {
        for gaps_allowed in [false, true] {
            let claim = Claim { references: 16, gaps_allowed, ..SMALL };
            // Each is 65,535 or 30,000 ahead of the last.
            let frame_nums = (1..=1000).map(|count| 65_535 * count).chain((1..=1000).map(|count| 30_000 * count));
            let pictures = frame_nums.map(|frame_num| claim.repeat(frame_num));
            let (frames, limits) = outcome(decoder, [claim.start()].into_iter().chain(pictures));
            assert!((1000..=2001).contains(&frames) && limits.is_empty(), "{frames} frames");
        }
    });
}

#[test]
fn a_stream_ten_times_as_long_takes_the_same_memory() {
    capped(48, |decoder| {
        let peak_after = |pictures: u32| {
            let pieces = [SMALL.start()].into_iter().chain((1..pictures).map(|number| SMALL.repeat(number)));
            assert_eq!(outcome(decoder, pieces), (pictures as usize, vec![]));
            memory("VmHWM")
        };
        let (short, long) = (peak_after(2000), peak_after(20_000));
        assert!(long <= short + MIB / 2, "from {short} to {long} bytes");
    });
}
