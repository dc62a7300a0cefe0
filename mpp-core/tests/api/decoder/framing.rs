//! The ways a stream can be cut into packets, and how it ends.

use mpp_core::{AccessUnitReader, Error, Framing, Packet, StreamError, Timeout};

use super::support::*;

#[test]
fn no_frame_is_lost_however_the_bytes_are_cut() {
    let mut dice = fastrand::Rng::with_seed(1);
    for (longest, fixture) in [1, 2, 7, 300, 20_000].into_iter().flat_map(|n| [(n, LOW_DELAY), (n, REORDERED)]) {
        for flag_on_last_piece in [false, true] {
            let (mut rest, mut packets) = (fixture.bytes, Vec::new());
            while !rest.is_empty() {
                packets.push(Packet::new(rest.split_off(..dice.usize(0..=longest).min(rest.len())).unwrap()));
            }
            packets.last_mut().unwrap().eos = flag_on_last_piece;
            let decoder = decoder(|config| config.framing = Framing::Split);
            assert_eq!(decode_sums(&decoder, packets), fixture.sums(), "pieces of up to {longest}");
        }
    }
}

#[test]
fn the_last_access_unit_may_carry_the_end_flag() {
    let packets = edited(REORDERED.packets(), |packets| packets[29].eos = true);
    assert_eq!(decode_sums(&decoder(|_| {}), packets), REORDERED.sums());
}

#[test]
fn single_nal_units_give_their_picture_at_the_end_mark() {
    let decoder = decoder(|config| config.framing = Framing::NalUnits);
    for (packet, expected) in LOW_DELAY.packets().iter().zip(LOW_DELAY.sums()) {
        let units = nal_units(packet.data());
        let (last, others) = units.split_last().unwrap();
        assert!(others.iter().all(|unit| exchange(&decoder, Packet::copy_from(unit)).is_empty()));
        let marked = edited(Packet::copy_from(last), |packet| packet.end_of_picture = true);
        assert_eq!(sums(&exchange(&decoder, marked)), [expected]);
    }
}

#[test]
fn an_avcc_record_makes_packets_length_prefixed_and_outlasts_a_reset() {
    let units = nal_units(REORDERED.bytes);
    let [sps, pps] = [7, 8].map(|kind| *units.iter().find(|unit| unit[0] & 31 == kind).unwrap());
    let record = [&[1], &sps[1..4], &[0xFD, 0xE1, 0, sps.len() as u8], sps, &[1, 0, pps.len() as u8], pps].concat();
    let samples = REORDERED.packets().into_iter().map(|packet| {
        let units = nal_units(packet.data()).into_iter().filter(|unit| ![7, 8].contains(&(unit[0] & 31)));
        Packet::new(units.flat_map(|unit| [&(unit.len() as u16).to_be_bytes(), unit].concat()).collect::<Vec<u8>>())
    });
    let decoder = decoder(|_| {});
    assert!(exchange(&decoder, edited(Packet::new(record), |packet| packet.extra_data = true)).is_empty());
    assert_eq!(decode_sums(&decoder, samples.clone()), REORDERED.sums());
    decoder.reset().unwrap();
    assert_eq!(decode_sums(&decoder, samples.skip(15)), REORDERED.sums()[15..]);
}

#[test]
fn input_after_the_end_comes_back_with_an_error_that_names_reset() {
    let decoder = decoder(|_| {});
    decode(&decoder, LOW_DELAY.packets());
    let rejected = decoder.put_packet(Packet::new(&b"late"[..]), Timeout::Block).unwrap_err();
    assert!(rejected.to_string().contains("reset"), "{rejected}");
    assert_eq!(rejected.into_input().data(), b"late");
    assert!(matches!(decoder.get_frame(Timeout::Block), Err(Error::Ended)));

    decoder.reset().unwrap();
    assert_eq!(decode_sums(&decoder, REORDERED.packets()), REORDERED.sums());
}

#[test]
fn a_reset_in_mid_stream_leaves_nothing_of_it() {
    for threading in THREADINGS {
        let decoder = decoder(|config| config.threading = threading);
        for put in 1..=4 {
            REORDERED.packets().into_iter().take(put).for_each(|packet| decoder.put_packet(packet, PATIENCE).unwrap());
            decoder.reset().unwrap();
            assert_eq!((decoder.stream_count(), decoder.stats().buffers_used), (0, 0));
            assert_eq!(decode_sums(&decoder, REORDERED.packets().split_off(15)), REORDERED.sums()[15..]);
            decoder.reset().unwrap();
        }
    }
}

#[test]
fn input_that_is_not_h264_is_an_error_and_still_ends() {
    let decoder = decoder(|config| config.framing = Framing::Split);
    let text = edited(Packet::new(b"not a video at all".repeat(100)), |packet| packet.eos = true);
    decoder.put_packet(text, PATIENCE).unwrap();
    assert!(matches!(decoder.get_frame(PATIENCE), Err(Error::Stream(StreamError::NoPictures { .. }))));
    assert!(decoder.get_frame(PATIENCE).unwrap().unwrap().eos);
    assert_eq!(decoder.status().errors.malformed, 1);
}

#[test]
fn the_reader_gives_what_a_recorder_needs_to_store_the_stream() {
    let (mut reader, mut units) = (AccessUnitReader::new(Framing::Split), Vec::new());
    for packet in REORDERED.bytes.chunks(999).map(Packet::new) {
        units.extend(reader.read(packet).next().map(Result::unwrap));
    }
    units.extend(reader.read(Packet::end_of_stream()).map(Result::unwrap));
    assert!(units.iter().all(|unit| (unit.width, unit.height) == (72, 40)));
    assert!(units.iter().map(|unit| unit.key).eq((0..30).map(|number| number % 15 == 0)));

    let record = edited(Packet::new(units[0].avcc.clone()), |packet| packet.extra_data = true);
    let samples = units.iter().map(|unit| Packet::new(unit.to_length_prefixed()));
    assert_eq!(decode_sums(&decoder(|_| {}), [record].into_iter().chain(samples)), REORDERED.sums());
}
