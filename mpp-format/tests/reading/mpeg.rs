use mpp_format::{Content, Media, Warning};

use crate::build::clip::{PLAIN, REORDERED, Shape, TICKS};
use crate::build::mpeg::*;
use crate::support::{both_ways, expect_refusal, expect_whole, milliseconds, open, read};

#[test]
fn tables_may_be_late_damaged_shared_or_missing() {
    let clip = REORDERED.clip();
    let (ours, radio) = (programme(2, &[(0x1B, VIDEO, &[])]), programme(1, &[(3, SOUND, &[])]));
    let flipped = |section: &[u8], from_end: usize| {
        let mut section = section.to_vec();
        *section.iter_mut().nth_back(from_end).unwrap() ^= 1;
        section
    };
    let silent = programme(1, &[(0x1B, 0x200, &[])]);
    let long = programme(
        2,
        &[(0x06, 0x300, &[0x80, 248].into_iter().chain([0; 248]).collect::<Vec<_>>()), (0x1B, VIDEO, &[])],
    );
    type Tables<'a> = &'a dyn Fn(&mut Transport, usize) -> &mut Transport;
    let cases: [(_, Tables); 9] = [
        ("none", &|stream, _| stream),
        ("no association", &|stream, _| stream.table(TABLE, &ours)),
        ("late", &|stream, number| {
            if number < 15 { stream } else { stream.table(0, &association(&[2])).table(TABLE, &ours) }
        }),
        ("wrong checksums", &|stream, _| {
            stream.table(0, &flipped(&association(&[2]), 0)).table(TABLE, &flipped(&ours, 0))
        }),
        ("a wrong first table", &|stream, number| {
            stream.table(TABLE, &if number == 0 { flipped(&ours, 6) } else { ours.clone() })
        }),
        ("one PID", &|stream, _| stream.table(0, &association(&[1, 2])).table(TABLE, &radio).table(TABLE, &ours)),
        ("one packet", &|stream, _| stream.table(0, &association(&[1, 2])).table(TABLE, &[&radio[..], &ours].concat())),
        ("one not recorded", &|stream, _| {
            stream.table(0, &association(&[1, 2])).table(TABLE, &silent).table(TABLE, &ours)
        }),
        ("two packets", &|stream, _| stream.table(TABLE, &long)),
    ];
    for (name, tables) in cases {
        expect_whole(
            &Transport::default().video(&clip, VIDEO, 0, |stream, number| _ = tables(stream, number)),
            &clip,
            name,
        );
    }
}

#[test]
fn packets_may_be_longer_repeated_or_set_in_rubbish() {
    let (clip, bytes) = (PLAIN.clip(), transport(&PLAIN.clip()));
    let each = |make: fn(&[u8]) -> Vec<u8>| bytes.chunks(188).flat_map(make).collect::<Vec<_>>();
    for (name, bytes) in [
        ("192", each(|packet| [&[0x47, 1, 2, 0x33], packet].concat())),
        ("204", each(|packet| [packet, &[9; 16]].concat())),
        ("twice", each(|packet| packet.repeat(2))),
        ("rubbish", [&[7; 3000], &bytes[..188 * 8], &[7; 1000], &bytes[188 * 8..]].concat()),
    ] {
        expect_whole(&bytes, &clip, name);
    }
    read(&[&bytes[..188 * 9], &bytes[188 * 10..]].concat()).expect_damage("are missing");
}

#[test]
fn the_clock_may_wrap_and_jump_and_the_pid_may_change() {
    let clip = REORDERED.clip();
    expect_whole(&transport_at(&clip, VIDEO, (1 << 33) - 15 * TICKS - 1), &clip, "wrap");
    for (pid, start) in [(0x200, 0), (0x200, 90_000), (0x300, 1 << 31)] {
        for outcome in both_ways(&[transport(&clip), transport_at(&clip, pid, start)].concat()) {
            outcome.expect_repeated(&clip, 2, "joined");
            assert!(matches!(outcome.warnings[..], [Warning::ClockJump { .. }]), "{:?}", outcome.warnings);
        }
    }
}

#[test]
fn the_pid_may_change_before_the_tables_say_so() {
    let clip = Shape { frames: 60, ..REORDERED }.clip();
    for tables_from in [15, 55, 99] {
        let second = Transport::default().video(&clip, 0x200, 0, |stream, number| {
            if number >= tables_from {
                stream.tables(&[(0x1B, 0x200, &[])]);
            }
        });
        read(&[transport(&clip), second].concat()).expect_repeated(&clip, 2, "late tables");
    }
    let beside = Transport::default().video(&clip, VIDEO, 0, |stream, _| {
        stream.tables(&[(0x1B, VIDEO, &[])]).add(0x200, &pes(0xE0, &[0], &clip.access_units()[0]));
    });
    let outcome = read(&beside);
    outcome.expect_whole(&clip, "beside another");
    assert!(matches!(outcome.warnings[..], [Warning::NotRead { .. }]));
}

fn stamped(stamps: impl Fn(u64) -> Vec<u64>) -> Vec<u8> {
    let mut stream = Transport::default();
    stream.tables(&[(0x1B, VIDEO, &[])]);
    for (unit, number) in (Shape { stated_rate: None, ..PLAIN }).clip().access_units().iter().zip(0..) {
        stream.add(VIDEO, &pes(0xE0, &stamps(number), unit));
    }
    stream.bytes
}

#[test]
fn a_burst_or_one_wrong_stamp_does_not_upset_the_times() {
    let burst = stamped(|number| vec![if number == 0 { 8850 } else { 9000 * number }]);
    assert_eq!(both_ways(&burst).map(|outcome| outcome.rate()), [Some((10, 1)); 2]);
    let outcome = read(&stamped(|number| vec![TICKS * number + (u64::from(number == 7) << 29)]));
    assert!(outcome.packets.iter().map(|packet| milliseconds(packet.pts)).eq((0..1200).step_by(40)));
}

#[test]
fn frames_that_come_in_bursts_or_with_many_gaps_have_their_mean_rate() {
    let rate = |bytes: &[u8]| read(bytes).reader.video().unwrap().1.frame_rate.unwrap().per_second();
    let bursts = stamped(|number| vec![(number + 5) / 10 * 90_000 + (number + 5) % 10 * 90]);
    let gaps = stamped(|number| vec![TICKS * (number + 5 * (number / 8))]);
    let pause = stamped(|number| vec![TICKS * (number + 99 * (number / 20))]);
    assert_eq!([bursts, gaps, pause].map(|bytes| rate(&bytes).round()), [9.0, 16.0, 25.0]);
}

#[test]
fn frames_need_not_have_stamps_or_packets_of_their_own() {
    let clip = REORDERED.clip();
    let units = clip.access_units();
    let packs = units
        .chunks(5)
        .enumerate()
        .flat_map(|(at, units)| [&PACK[..], &pes(0xE0, &stamps(&clip, 5 * at, 0), &units.concat())].concat());
    read(&Vec::from_iter(packs)).expect_whole(&clip, "five frames in a packet");
    // The stamps are in decoding order, as where a bare stream was copied in.
    let packs =
        units.iter().zip(0..).flat_map(|(unit, number)| [&PACK[..], &pes(0xE0, &[TICKS * number], unit)].concat());
    expect_whole(&Vec::from_iter(packs), &clip, "no presentation times");
}

#[test]
fn a_stamp_is_for_the_first_picture_that_starts_in_its_packet() {
    let clip = REORDERED.clip();
    let units = Vec::from_iter(clip.access_units().iter().map(|unit| [&[0, 0, 0, 1, 9, 0xF0], &unit[..]].concat()));
    // Each packet ends within the next picture's first start code.
    let packs = (0..=units.len()).flat_map(|number| {
        let before = number.checked_sub(1).map_or(&[][..], |before| &units[before][8..]);
        let (stamps, own) = units.get(number).map_or((vec![], &[][..]), |unit| (stamps(&clip, number, 0), &unit[..8]));
        [&PACK[..], &pes(0xE0, &stamps, &[before, own].concat())].concat()
    });
    expect_whole(&Vec::from_iter(packs), &clip, "straddling");
}

#[test]
fn a_late_start_is_no_damage() {
    let clip = PLAIN.clip();
    for bytes in [transport(&clip)[1500..].to_vec(), packs(&clip).concat()[1000..].to_vec()] {
        let outcome = read(&bytes);
        assert_eq!(outcome.whole_pictures(&clip), 20);
        assert!(matches!(outcome.warnings[..], [Warning::NotRead { .. }]), "{:?}", outcome.warnings);
    }
}

#[test]
fn a_recorders_header_and_private_data_are_passed_over() {
    let clip = PLAIN.clip();
    let header = [&b"IMKH"[..], &[1; 36]].concat();
    let private = pes(0xBD, &[0], &[0, 2, 0, 0, 1, 0x65, 9, 9]);
    let body: Vec<_> = packs(&clip)
        .iter()
        .flat_map(|pack| [&pack[..14], &map(&[(0x1B, 0xE0)]), &pack[14..], &private].concat())
        .collect();
    for start in [header, vec![0x33; 512]] {
        let bytes = [&start[..], &body, &[0; 5000]].concat();
        expect_whole(&bytes, &clip, "a recorder's");
        assert_eq!(
            open(&bytes).map(|reader| (reader.content(), reader.tracks().len())).unwrap(),
            (Content::ProgramStream, 1)
        );
    }
}

#[test]
fn what_is_not_read_is_named() {
    let (mut stream, old) = (Transport::default(), pes(0xE0, &[0], &[&[0, 0, 1, 0xB3][..], &[9; 999]].concat()));
    stream.tables(&[(2, VIDEO, &[]), (0x83, SOUND, &[]), (6, 0x102, &[0x59, 0])]).add(VIDEO, &old);
    let name = |track: &mpp_format::Track| {
        if let Media::Other(other) = &track.media { other.name.clone() } else { String::new() }
    };
    assert!(open(&stream.bytes).unwrap().tracks().iter().map(name).eq(["MPEG-1 or MPEG-2", "TrueHD", "DVB subtitles"]));
    expect_refusal(open(&stream.bytes), "MPEG-1 or MPEG-2");
    expect_refusal(open(&[&PACK[..], &old].concat()), "MPEG-1 or MPEG-2");
}
