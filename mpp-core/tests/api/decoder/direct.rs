//! Direct prediction in H.264 streams of a kind that no common encoder writes.

use mpp_codec::BitWriter;
use mpp_core::{Framing, Packet};

use super::support::*;

/// The side of a field, in samples: two macroblocks.
const SIDE: i32 = 32;
/// How far the P field's vectors point, to the right and down.
const MOTION: i32 = 8;

fn intra(x: i32, y: i32) -> i32 {
    16 + (7 * x * x + 13 * y * y + x * y) % 200
}

fn at(field: impl Fn(i32, i32) -> i32, x: i32, y: i32) -> i32 {
    field(x.clamp(0, SIDE - 1), y.clamp(0, SIDE - 1))
}

fn predicted(x: i32, y: i32) -> i32 {
    at(intra, x + MOTION, y + MOTION)
}

/// It lies halfway in time, so each of its vectors is half as long as the colocated one (8.4.1.2.3).
fn bipredicted(x: i32, y: i32) -> i32 {
    (at(intra, x + MOTION / 2, y + MOTION / 2) + at(predicted, x - MOTION / 2, y - MOTION / 2) + 1) / 2
}

fn codes(bits: &mut BitWriter, values: &[u32]) {
    values.iter().for_each(|&value| bits.ue(value));
}

/// A slice header, as far as `bottom_field_flag` (7.3.3).
fn begin(bits: &mut BitWriter, slice_type: u32, frame_num: u32, bottom: bool) {
    codes(bits, &[0, slice_type, 0]);
    bits.put(4, frame_num);
    bits.put(2, 2 + u32::from(bottom));
}

/// The end of a slice header, which turns the deblocking filter off, and four I_PCM macroblocks.
fn raw_field(bits: &mut BitWriter, luma: impl Fn(i32, i32) -> i32) {
    codes(bits, &[0, 1]);
    for macroblock in 0..4 {
        bits.ue(25);
        bits.align(false);
        let sample = |at: i32| luma(macroblock % 2 * 16 + at % 16, macroblock / 2 * 16 + at / 16);
        (0..384).for_each(|at| bits.put(8, if at < 256 { sample(at) as u32 } else { 128 }));
    }
}

/// Two I fields at the times 0 and 1. Then a P field at 4, and as its partner a skipped B field at 2.
fn stream(bottom_first: bool) -> Vec<u8> {
    let sps = nal_unit(0x67, |bits| {
        bits.put(24, 77 << 16 | 30);
        codes(bits, &[0, 0, 0, 0, 2]);
        bits.flag(false);
        codes(bits, &[1, 1]);
        bits.put(5, 0b00100);
    });
    let pps = nal_unit(0x68, |bits| bits.put(16, 0b1100_1110_0011_1100));
    let idr = nal_unit(0x65, |bits| {
        begin(bits, 7, 0, bottom_first);
        bits.ue(0);
        bits.put(4 + 2, 0);
        raw_field(bits, intra);
    });
    let second = nal_unit(0x61, |bits| {
        begin(bits, 7, 0, !bottom_first);
        bits.put(4 + 1, 1 << 1);
        raw_field(bits, |_, _| 235);
    });
    let p = nal_unit(0x61, |bits| {
        begin(bits, 5, 1, bottom_first);
        bits.put(4 + 3, 4 << 3);
        codes(bits, &[0, 1]);
        for difference in [4 * MOTION, 0, 0, 0] {
            codes(bits, &[0, 0]);
            (0..2).for_each(|_| bits.se(difference));
            bits.ue(0);
        }
    });
    let b = nal_unit(0x61, |bits| {
        begin(bits, 6, 1, !bottom_first);
        bits.put(4, 2);
        // Temporal direct prediction. List 0 holds both I fields, and list 1 is modified to hold the P field.
        bits.put(2, 0b01);
        codes(bits, &[1, 0]);
        bits.put(2, 0b01);
        codes(bits, &[0, 0, 3]);
        bits.flag(false);
        codes(bits, &[0, 1, 4]);
    });
    [sps, pps, idr, second, p, b].concat()
}

#[test]
fn a_b_field_takes_its_motion_from_the_other_field_of_its_frame() {
    for (bottom_first, threading) in [false, true].into_iter().flat_map(|order| THREADINGS.map(|way| (order, way))) {
        // The second time, the frames may get the motion stores of the first, where the other field had the motion.
        let bytes = [stream(bottom_first), stream(!bottom_first)].concat();
        let frames = decode(&decoder(|c| (c.framing, c.threading) = (Framing::Split, threading)), [Packet::new(bytes)]);
        assert!(frames.len() == 4 && frames.iter().all(|frame| frame.damage.is_empty()));
        for (frame, bottom_first) in [(&frames[1], bottom_first), (&frames[3], !bottom_first)] {
            for (y, row) in (0..2 * SIDE).zip(frame.read().unwrap().rows()) {
                let field = if (y % 2 == 1) == bottom_first { predicted } else { bipredicted };
                assert_eq!(row, Vec::from_iter((0..SIDE).map(|x| field(x, y / 2) as u8)), "row {y}");
            }
        }
    }
}
