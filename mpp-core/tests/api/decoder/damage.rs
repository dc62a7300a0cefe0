//! What cameras and networks do to a stream.

use mpp_core::{Framing, Packet};

use super::support::*;
use crate::with_pool_sizes;

fn with_slice_lost() -> Vec<Packet> {
    edited(LOW_DELAY.packets(), |packets| {
        let units = nal_units(packets[13].data());
        packets[13] = edited(annex_b(&units[..units.len() - 1]), |packet| packet.pts = 13);
    })
}

#[test]
fn a_lost_slice_is_flagged_until_the_next_idr() {
    let decoder = decoder(|_| {});
    let frames = decode(&decoder, with_slice_lost());
    assert_eq!((frames.len(), flagged(&frames, &LOW_DELAY)), (30, Vec::from_iter(13..20)));
    assert_eq!(decoder.stats().damaged_frames, 7);
}

#[test]
fn damage_can_be_hidden() {
    let frames = decode(&decoder(|config| config.hide_damage = true), with_slice_lost());
    assert!(frames.len() == 30 && frames.iter().all(|frame| frame.damage.is_empty()));
}

#[test]
fn after_any_lost_frame_output_is_exact_from_the_next_idr() {
    for lost in 1..15 {
        let frames = decode(&decoder(|_| {}), edited(LOW_DELAY.packets(), |packets| drop(packets.remove(lost))));
        assert_eq!(frames.len(), 29, "without {lost}");
        assert_eq!(flagged(&frames, &LOW_DELAY), Vec::from_iter(lost as i64 + 1..(lost as i64 / 10 + 1) * 10));

        let frames = decode(&decoder(|_| {}), edited(REORDERED.packets(), |packets| drop(packets.remove(lost))));
        assert!(flagged(&frames, &REORDERED).iter().all(|&number| number < 15));
        assert_eq!(sums(&frames[frames.len() - 15..]), REORDERED.sums()[15..], "without {lost}");
    }
}

#[test]
fn a_repeated_packet_does_no_harm() {
    let frames = decode(&decoder(|_| {}), edited(LOW_DELAY.packets(), |packets| packets.insert(4, packets[4].clone())));
    assert!(flagged(&frames, &LOW_DELAY).iter().all(|&number| number < 10));
    assert_eq!(sums(&frames[frames.len() - 20..]), LOW_DELAY.sums()[10..]);
}

#[test]
fn a_viewer_can_join_anywhere() {
    for fixture in [LOW_DELAY, OPEN_GOP, INTRA_REFRESH] {
        let frames = decode(&decoder(|_| {}), fixture.packets().split_off(4));
        assert!(flagged(&frames, &fixture).iter().all(|&number| number < 12));
        assert_eq!(sums(&frames[frames.len() - 10..]), fixture.sums()[20..]);
    }
}

#[test]
fn the_size_may_change_in_the_middle_of_a_picture() {
    let cut = LOW_DELAY.packets()[..6].iter().map(Packet::len).sum::<usize>() - 40;
    let bytes = [&LOW_DELAY.bytes[..cut], REORDERED.bytes].concat();
    let frames = decode(&decoder(|config| config.framing = Framing::Split), [Packet::new(bytes)]);
    assert_eq!(sums(&frames[..5]), LOW_DELAY.sums()[..5]);
    assert!(!frames[5].damage.is_empty());
    assert_eq!(sums(&frames[6..]), REORDERED.sums());
}

/// Buffers are reused in another order at each thread count, so this also shows that no stale memory is seen.
#[test]
fn damaged_input_gives_the_same_frames_with_any_threads() {
    let spoiled = |seed| {
        let mut dice = fastrand::Rng::with_seed(seed);
        let packets = [REORDERED.packets(), LOW_DELAY.packets()].concat().into_iter().map(move |packet| {
            let mut bytes = packet.data().to_vec();
            if packet.pts % 5 != 0 && dice.u8(0..4) == 0 {
                let at = dice.usize(12..bytes.len());
                bytes[at] ^= 1 << dice.u8(0..8);
            }
            Packet::new(bytes)
        });
        let frames = decode(&decoder(|_| {}), packets.clone());
        assert_eq!(decode_sums(&decoder(|_| {}), packets), sums(&frames), "seed {seed}");
        frames.iter().map(|frame| (sum(frame), frame.damage)).collect::<Vec<_>>()
    };
    let mut first = None;
    with_pool_sizes(|threads| {
        let outcome: Vec<_> = (0..8).map(spoiled).collect();
        assert_eq!(*first.get_or_insert_with(|| outcome.clone()), outcome, "on {threads}");
    });
}
