//! Files that were cut short or spoiled.

use mpp_core::{Damage, Framing, Packet, Timeout};

use super::support::*;

#[test]
fn wherever_a_file_is_cut_it_is_flagged_and_the_next_is_exact() {
    let mut wrong = Vec::new();
    let (next, decoder) = (encode(&picture(24, 16), "jpeg:sampling=422 jpeg:restart_interval=1"), decoder(|_| {}));
    let (expected, thumbnail) = (samples(&decode(&next)), encode(&picture(8, 8), ""));
    let with_thumbnail =
        [&BASELINE[..2], &segment(0xE1, &[b"Exif\0\0", &thumbnail[..]].concat()), &BASELINE[2..]].concat();
    for (name, file) in [("baseline", BASELINE), ("progressive", PROGRESSIVE_RESTARTS), ("EXIF", &with_thumbnail)] {
        for cut in 0..file.len() {
            let mut outcomes = outcomes(&decoder, [&file[..cut], &next]);
            let last = outcomes.pop().and_then(Result::ok);
            let next_is_exact = last.is_some_and(|last| last.damage.is_empty() && samples(&last) == expected);
            let is_flagged = outcomes.iter().flatten().all(|frame| !frame.damage.is_empty() && size(frame) == (72, 40));
            wrong.extend((!next_is_exact || !is_flagged).then_some((name, cut, next_is_exact)));
        }
    }
    assert_eq!(wrong, []);
}

#[test]
fn a_cut_file_gives_what_it_holds_and_then_grey() {
    let whole = samples(&decode(BASELINE));
    let unended = decode_damaged(&BASELINE[..BASELINE.len() - 2]);
    assert!(unended.damage == Damage::MISSING_SLICES && samples(&unended) == whole);

    let cut = samples(&decode_damaged(&BASELINE[..1350]));
    assert!(cut[..72 * 16] == whole[..72 * 16] && cut[72 * 39..72 * 40] == [128; 72]);

    let coarse = samples(&decode_damaged(&PROGRESSIVE[..PROGRESSIVE.len() - 20]));
    let without_last_scan =
        samples(&decode_damaged(&PROGRESSIVE[..markers(PROGRESSIVE).iter().rev().nth(1).unwrap().0]));
    assert!(coarse[..72 * 16] == whole[..72 * 16] && coarse != whole);
    assert!(coarse[72 * 40 - 8..] == without_last_scan[72 * 40 - 8..]);
}

#[test]
fn a_whole_packet_without_an_end_marker_comes_out_at_once() {
    let decoder = decoder(|config| config.framing = Framing::AccessUnits);
    decoder.put_packet(edited(Packet::new(&BASELINE[..900]), |packet| packet.pts = 7), Timeout::NoWait).unwrap();
    let frame = decoder.get_frame(Timeout::WhileBusy).unwrap().unwrap();
    assert_eq!((frame.damage, frame.pts), (Damage::MISSING_SLICES, 7));
}

#[test]
fn lost_restart_intervals_cost_only_their_own_rows() {
    let file = encode(&picture(32, 96), "jpeg:sampling=grey jpeg:restart_interval=4");
    let frame = decode_damaged(&[&file[..find_marker(&file, 0xD2)], &file[find_marker(&file, 0xD4)..]].concat());
    let expected = edited(samples(&decode(&file)), |samples| samples[3 * 256..5 * 256].fill(128));
    assert!(!frame.damage.is_empty() && samples(&frame) == expected);
}

#[test]
fn spoiled_bytes_never_stop_the_decoder() {
    let (mut dice, decoder) = (fastrand::Rng::with_seed(3), decoder(|config| config.max_pixels = 100_000));
    let mut flagged = 0;
    for _ in 0..3000 {
        let mut file = dice.choice([BASELINE, PROGRESSIVE, PROGRESSIVE_RESTARTS]).unwrap().to_vec();
        for _ in 0..dice.usize(1..6) {
            let (at, any) = (dice.usize(..file.len()), dice.u8(..));
            file[at] = dice.choice([0, 0xFF, any, file[at] ^ 1 << (any % 8)]).unwrap();
        }
        flagged += outcomes(&decoder, [&file[..]]).iter().flatten().filter(|frame| !frame.damage.is_empty()).count();
    }
    assert!(flagged > 1000, "{flagged}");
}
