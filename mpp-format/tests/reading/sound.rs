use mpp_format::{PcmFormat, SoundCoding, Time, Warning};

use crate::build::clip::{PLAIN, Shape, TICKS};
use crate::build::mpeg::{PACK, SOUND, Transport, VIDEO, map, packs, pes};
use crate::build::sound::*;
use crate::build::{matroska, mp4, recorders};
use crate::support::{Outcome, both_ways, drain, milliseconds, open, read};

fn frames(make: impl Fn(usize) -> Vec<u8>) -> Vec<Vec<u8>> {
    (0..24).map(make).collect()
}

/// The second track has these packets, each of so many samples, from `first` on.
#[track_caller]
fn expect_sound(outcome: &Outcome, coding: SoundCoding, packets: &[Vec<u8>], first: i64, samples: i64) {
    outcome.expect_whole(&PLAIN.clip(), "the video");
    assert_eq!(outcome.reader.tracks()[1].sound().map(|sound| sound.coding), Some(coding));
    let given = outcome.of_track(1);
    assert!(given.iter().map(|packet| &packet.data).eq(packets), "{coding}: {} packets", given.len());
    let times: Vec<_> = given.iter().map(|packet| (packet.pts.ticks(), packet.duration.ticks())).collect();
    assert_eq!(
        times,
        Vec::from_iter((0..packets.len() as i64).map(|number| (first + number * samples, samples))),
        "{coding}"
    );
}

/// The sound starts at 100 ms, and is cut into packets without regard to its frames.
fn transport(stream_type: u8, described: &[u8], sound: &[u8]) -> Vec<u8> {
    let mut parts = sound.chunks(sound.len().div_ceil(25));
    Transport::default().video(&PLAIN.clip(), VIDEO, 0, |stream, number| {
        stream.tables(&[(0x1B, VIDEO, &[]), (stream_type, SOUND, described)]);
        if let Some(part) = parts.next() {
            stream.add(SOUND, &pes(0xC0, if number == 0 { &[9000] } else { &[] }, part));
        }
    })
}

#[test]
fn a_transport_streams_sound_is_cut_into_frames() {
    let controlled = |packet: &Vec<u8>| {
        let size = [vec![0xFF; packet.len() / 255], vec![(packet.len() % 255) as u8]].concat();
        [&[0x7F, 0xE0], &size[..], packet].concat()
    };
    let (raw, opus_packets) = (frames(aac), frames(opus));
    let cases: [(_, &[u8], _, _, _, _, &[u8]); 6] = [
        (0x0F, &[], SoundCoding::Aac, raw.clone(), 1024, 2, &AAC_CONFIG),
        (0x03, &[], SoundCoding::Mp2, frames(|number| mpeg(2, number)), 1152, 1, &[]),
        // The table calls it AAC.
        (0x0F, &[], SoundCoding::Mp3, frames(|number| mpeg(3, number)), 1152, 1, &[]),
        (0x81, &[], SoundCoding::Ac3, frames(ac3), 1536, 6, &[0x10, 0x3C, 0]),
        (
            0x06,
            &[0x7A, 0],
            SoundCoding::Eac3,
            frames(|number| eac3(number).repeat(2)),
            1536,
            8,
            &[2, 0, 0x20, 0x0F, 2, 2],
        ),
        (0x06, b"\x05\x04Opus\x7F\x02\x80\x02", SoundCoding::Opus, opus_packets, 960, 2, &opus_head(0)),
    ];
    for (stream_type, described, coding, packets, samples, channels, extra_data) in cases {
        let stream: Vec<_> = match coding {
            SoundCoding::Aac => packets.iter().flat_map(|frame| adts(frame)).collect(),
            SoundCoding::Opus => packets.iter().flat_map(controlled).collect(),
            _ => packets.concat(),
        };
        for outcome in both_ways(&transport(stream_type, described, &stream)) {
            expect_sound(&outcome, coding, &packets, 4800, samples);
            let sound = outcome.reader.tracks()[1].sound().unwrap();
            assert_eq!(
                (sound.sample_rate, sound.channels, &sound.extra_data[..]),
                (48_000, channels, extra_data),
                "{coding}"
            );
        }
    }
}

#[test]
fn aac_in_latm_starts_at_its_first_configuration() {
    let element = |(number, frame): (usize, &Vec<u8>)| {
        // One stream with this set-up, whose frames have lengths. Or else, the same as before.
        let config = if number % 5 == 2 { "0 0 1 000000 0000 000 00010 0011 0010 000 000 11111111 0 0" } else { "1" };
        let payload = [frame.len() as u8].into_iter().chain(frame.clone()).map(|byte| format!("{byte:08b}"));
        let bits = config.replace(' ', "") + &payload.collect::<String>();
        let byte = |bits: &[u8]| u8::from_str_radix(&format!("{:0<8}", str::from_utf8(bits).unwrap()), 2).unwrap();
        let bytes: Vec<_> = bits.as_bytes().chunks(8).map(byte).collect();
        [&[0x56, 0xE0, bytes.len() as u8], &bytes[..]].concat()
    };
    let raw = frames(aac);
    for mut outcome in both_ways(&transport(0x11, &[], &raw.iter().enumerate().flat_map(element).collect::<Vec<_>>())) {
        assert!(matches!(std::mem::take(&mut outcome.warnings)[..], [Warning::NotRead { .. }]));
        expect_sound(&outcome, SoundCoding::Aac, &raw[2..], 4800 + 2 * 1024, 1024);
        assert_eq!(outcome.reader.tracks()[1].sound().unwrap().extra_data, AAC_CONFIG[..]);
    }
}

#[test]
fn damaged_sound_is_said_and_costs_only_its_frame() {
    let mut stream = frames(|number| adts(&aac(number)));
    stream[9][1] = 0;
    let outcome = read(&transport(0x0F, &[], &stream.concat()));
    outcome.expect_damage("sound");
    assert_eq!(outcome.of_track(1).len(), 23);
}

fn movie(sound: mp4::Track) -> Vec<u8> {
    mp4::index_first(&[mp4::Track::video(&PLAIN.clip()), sound])
}

#[test]
fn mp4_keeps_its_priming_and_plain_samples_are_gathered() {
    let entry = mp4::sound_entry(b"mp4a", &mp4::esds(0x40, &AAC_CONFIG));
    for samples in [frames(aac), frames(|number| adts(&aac(number)))] {
        let track = mp4::Track {
            edits: vec![[0, 2112, 1 << 16]],
            ..mp4::Track::new(b"soun", 48_000, entry.clone(), samples, 1024)
        };
        for outcome in both_ways(&movie(track)) {
            expect_sound(&outcome, SoundCoding::Aac, &frames(aac), -2112, 1024);
            assert_eq!(outcome.reader.tracks()[1].sound().unwrap().priming, 2112);
            assert!(outcome.of_track(1).iter().map(|packet| packet.hidden).take(3).eq([true, true, false]));
        }
    }
    let entry = mp4::sound_entry(b"Opus", &mp4::atom(b"dOps", &[&[0, 2, 1, 56, 0, 0, 0xBB, 0x80, 0, 0, 0]]));
    let outcome = read(&movie(mp4::Track::new(b"soun", 48_000, entry, frames(opus), 960)));
    assert_eq!(outcome.reader.tracks()[1].sound().unwrap().extra_data, opus_head(312));

    let runs = frames(|number| vec![number as u8; 4096]);
    let track = mp4::Track::new(b"soun", 48_000, mp4::sound_entry(b"sowt", &[]), runs.clone(), 1);
    let outcome = read(&movie(mp4::Track {
        fixed_size: Some([1, 24 * 1024]),
        durations: vec![[24 * 1024, 1]],
        chunk_runs: vec![[1, 24 * 1024, 1]],
        ..track
    }));
    expect_sound(&outcome, SoundCoding::Pcm(PcmFormat::new(16)), &runs, 0, 1024);
}

#[test]
fn matroska_has_its_rounding_undone_and_its_delay_applied() {
    let clip = PLAIN.clip();
    for (codec, private, delay, coding, packets, samples) in [
        ("A_AAC", AAC_CONFIG.to_vec(), 0, SoundCoding::Aac, frames(aac), 1024),
        ("A_OPUS", opus_head(312), 6_500_000, SoundCoding::Opus, frames(opus), 960),
        ("A_AC3", vec![], 0, SoundCoding::Ac3, frames(ac3), 1536),
    ] {
        let blocks = packets
            .iter()
            .zip(0..)
            .flat_map(|(packet, number)| matroska::block(2, number * samples / 48, 0x80, packet));
        let sound = matroska::entry(2, codec, &private, &matroska::number(0x56AA, delay));
        let listed = matroska::tracks(&[&matroska::video(&clip, &[]), &sound]);
        let bytes = matroska::file(&[
            &listed,
            &matroska::cluster(0, &Vec::from_iter(blocks)),
            &matroska::clusters(&clip).concat(),
        ]);
        expect_sound(&read(&bytes), coding, &packets, -i64::from(delay) * 48 / 1_000_000, samples as i64);
    }
}

#[test]
fn recorders_sound_is_found_though_nothing_lists_it() {
    let (clip, law) = (PLAIN.clip(), frames(|number| vec![number as u8; 320]));
    let after_each = |pictures: Vec<Vec<u8>>, wrap: &dyn Fn(u64, &[u8]) -> Vec<u8>| -> Vec<u8> {
        let sound = |number: usize| law.get(number).map(|run| wrap(number as u64, run)).unwrap_or_default();
        pictures.into_iter().enumerate().flat_map(|(number, picture)| [picture, sound(number)].concat()).collect()
    };
    // The stamps jitter by 3 ms.
    let program = after_each(packs(&clip), &|number, run| {
        [&PACK[..], &map(&[(0x90, 0xC0)]), &pes(0xC0, &[TICKS * number + number % 2 * 270], run)].concat()
    });
    let dav = after_each(recorders::dav_frames(&clip), &|number, run| {
        recorders::dav_frame(0xF0, 40 * number + number % 2 * 3, &[0x83, 1, 0x0E, 2], run)
    });
    for outcome in [program, dav].iter().flat_map(|bytes| both_ways(bytes)) {
        expect_sound(&outcome, SoundCoding::ALaw, &law, 0, 320);
    }
}

#[test]
fn avis_chunks_need_not_hold_whole_frames() {
    let packets = frames(|number| mpeg(3, number));
    let sound: Vec<_> = packets.concat().chunks(125).flat_map(|part| recorders::chunk(b"01wb", &[part])).collect();
    let streams = [recorders::avi_video(b"H264", &[]), recorders::avi_sound(0x55, 4000)].concat();
    let bytes = recorders::avi(&[&streams], &[sound, recorders::video_chunks(&PLAIN.clip().access_units())].concat());
    expect_sound(&read(&bytes), SoundCoding::Mp3, &packets, 0, 1152);
}

/// 12 s, with a frame of AC-3 for each 32 ms from picture `from` on, stored 400 ms early.
fn long_transport(from: usize, start: u64) -> Vec<u8> {
    let mut next = from as u64 * 5 / 4;
    Transport::default().video(&Shape { frames: 300, ..PLAIN }.clip(), VIDEO, start, |stream, number| {
        stream.tables(&[(0x1B, VIDEO, &[]), (0x81, SOUND, &[])]);
        while next < 375 && 32 * next < 40 * number as u64 + 400 {
            stream.add(SOUND, &pes(0xBD, &[start + 2880 * next], &ac3(next as usize)));
            next += 1;
        }
    })
}

#[test]
fn sound_that_starts_late_is_found_in_a_file_and_told_of_in_a_pipe() {
    let [file, pipe] = both_ways(&long_transport(200, 0));
    assert_eq!((file.of_track(0).len(), file.of_track(1).len(), file.warnings), (300, 125, vec![]));
    assert!(pipe.of_track(1).is_empty() && matches!(pipe.warnings[..], [Warning::NotRead { .. }]));
}

#[test]
fn sound_stays_in_sync_across_a_jump_of_the_clock() {
    let outcome = read(&[long_transport(0, 0), long_transport(0, 1 << 30)].concat());
    let (video, sound) = (outcome.of_track(0), outcome.of_track(1));
    assert_eq!((video.len(), sound.len()), (600, 750));
    assert_eq!((milliseconds(video[300].pts), milliseconds(sound[375].pts)), (12_000, 12_000));
}

#[test]
fn a_seek_brings_the_sound_and_an_ignored_track_stays_away() {
    let clip = Shape { frames: 300, ..PLAIN }.clip();
    let sound = mp4::Track::new(b"soun", 48_000, mp4::sound_entry(b"ac-3", &[]), (0..375).map(ac3).collect(), 1536);
    // All the sound of this one lies after the video.
    for bytes in [long_transport(0, 0), mp4::index_last(&[mp4::Track::video(&clip), sound])] {
        let mut reader = open(&bytes).unwrap();
        reader.seek(Time::new(81, 10)).unwrap();
        let mut outcome = drain(reader);
        assert_eq!([0, 1].map(|track| milliseconds(outcome.of_track(track)[0].pts)), [8000, 7904]);
        assert_eq!(outcome.of_track(1).len(), 128);
        assert!(outcome.packets.windows(2).all(|pair| milliseconds(pair[0].dts - pair[1].dts) < 1500));
        outcome.reader.ignore_track(1);
        outcome.reader.seek(Time::ZERO).unwrap();
        assert_eq!(drain(outcome.reader).packets.len(), 300);
    }
}
