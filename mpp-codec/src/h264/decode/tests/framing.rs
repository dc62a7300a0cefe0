//! Every way of cutting a stream into inputs, and the reader of access units.

use super::losses::varied;
use super::run::{Run, input};
use super::stream::{Stream, b, i, idr, p, reordering, sps};
use crate::h264::{H264Parser, H264UnitReader};
use crate::{AccessUnit, Event, Framing, Input, Parser, ParserOptions, StreamError, UnitReader};

fn described(run: &Run) -> String {
    format!("{:?}", (&run.pictures, &run.outputs, &run.errors, run.ends))
}

/// Pieces of random sizes, some empty. The end of the stream is on the last of them, or on one more.
fn pieces(mut bytes: &[u8], rng: &mut fastrand::Rng) -> Vec<Input> {
    let (mut inputs, most) = (Vec::new(), 1 << rng.u8(..8));
    while !bytes.is_empty() {
        inputs.push(input(bytes.split_off(..rng.usize(..=most).min(bytes.len())).unwrap()));
    }
    inputs.extend(rng.bool().then(Input::default));
    inputs.last_mut().unwrap().end_of_stream = true;
    inputs
}

fn read_units(inputs: impl IntoIterator<Item = Input>) -> Result<Vec<AccessUnit>, StreamError> {
    let (mut reader, mut units) = (H264UnitReader::new(Framing::Split), Vec::new());
    for input in inputs {
        reader.push(input);
        while let Some(unit) = reader.next_unit()? {
            units.push(unit);
        }
    }
    Ok(units)
}

fn whole(bytes: &[u8]) -> [Input; 1] {
    [Input { end_of_stream: true, ..input(bytes) }]
}

#[test]
fn any_cutting_of_sound_or_damaged_bytes_gives_the_same() {
    let mut rng = fastrand::Rng::with_seed(6);
    let original = varied().bytes();
    for round in 0..300 {
        let mut bytes = original.clone();
        for _ in 0..round % 3 * 8 {
            bytes[rng.usize(..original.len())] = [0, 0, 1, 3, rng.u8(..)][rng.usize(..5)];
        }
        let mut run = Run::new(Framing::Split);
        pieces(&bytes, &mut rng).into_iter().for_each(|piece| run.push(piece));
        assert!(described(&run) == described(&Run::of(&bytes)), "round {round}");
        assert_eq!(read_units(pieces(&bytes, &mut rng)), read_units(whole(&bytes)), "round {round}");
    }
}

#[test]
fn every_framing_gives_the_same() {
    let (stream, mut rng) = (varied(), fastrand::Rng::with_seed(7));
    let (expected, units) = (described(&Run::of(&stream.bytes())), read_units(whole(&stream.bytes())).unwrap());
    let check = |what: &str, framing, inputs: Vec<Input>| {
        let mut run = Run::new(framing);
        inputs.into_iter().for_each(|input| run.push(input));
        if run.ends == 0 {
            run.end();
        }
        assert!(described(&run) == expected, "{what}");
    };
    check("pictures", Framing::AccessUnits, units.iter().map(|unit| input(&unit.data)).collect());
    for skipped in [0, 1, 4] {
        check("single units", Framing::NalUnits, stream.units.iter().map(|unit| input(&unit[skipped..])).collect());
    }
    let record = || vec![Input { extra_data: true, ..input(&units[0].avcc) }];
    let samples: Vec<_> = units.iter().map(AccessUnit::to_length_prefixed).collect();
    check("samples", Framing::AccessUnits, [record(), samples.iter().map(|sample| input(sample)).collect()].concat());
    for _ in 0..20 {
        check("samples in pieces", Framing::Split, [record(), pieces(&samples.concat(), &mut rng)].concat());
    }
    let annex_b = |skipped: usize| units.iter().map(move |unit| input(&unit.data[skipped..]));
    for (framing, skipped) in [(Framing::AccessUnits, 0), (Framing::AccessUnits, 1), (Framing::Split, 0)] {
        check("start codes after a record", framing, record().into_iter().chain(annex_b(skipped)).collect());
    }
    for skipped in [0, 4] {
        check("start codes inside a lone unit", Framing::NalUnits, annex_b(skipped).collect());
        let enclosed =
            annex_b(skipped).map(|unit| input(&[&(unit.data.len() as u32).to_be_bytes(), &unit.data[..]].concat()));
        check("start codes inside a prefixed unit", Framing::AccessUnits, [record(), enclosed.collect()].concat());
    }
    check("samples with no record", Framing::AccessUnits, samples.iter().map(|sample| input(sample)).collect());
    check("joined samples with no record", Framing::Split, vec![input(&samples.concat())]);
    let mut short_prefixes = units[0].avcc.to_vec();
    short_prefixes[4] = 0xfc;
    let mut inputs = vec![Input { extra_data: true, ..input(&short_prefixes) }];
    inputs.extend(stream.units[2..].iter().map(|unit| input(&[&[unit.len() as u8 - 4], &unit[4..]].concat())));
    check("one-byte lengths", Framing::NalUnits, inputs);
}

#[test]
fn a_packet_that_has_two_readings_is_read_like_those_before_it() {
    let units = Stream::new(sps()).slices([idr(), p(1, 2)]).units;
    let record = read_units(whole(&units.concat())).unwrap().remove(0).record;
    let padded = |unit: &[u8], length: usize| [unit, &vec![0x55; length - unit.len()]].concat();
    // The start code and the unit's header also read as the length of what follows.
    let annex_b = [units[2].clone(), padded(&units[3][1..], 4 + 256 + usize::from(units[3][4]))];
    let prefixed = [&units[2], &units[3]].map(|unit| [&[0, 0, 1, 0][..], &padded(&unit[4..], 256)].concat());
    for packets in [annex_b, prefixed] {
        let mut run = Run::new(Framing::AccessUnits);
        run.push(Input { extra_data: true, ..input(&record) });
        packets.iter().for_each(|packet| run.push(input(packet)));
        assert_eq!(run.pictures.iter().map(|picture| picture.properties.poc).collect::<Vec<_>>(), [0, 2]);
    }
}

#[test]
fn the_reader_gives_order_counts_and_recovery_points() {
    let stream = Stream::new(reordering(1)).slices([idr(), p(1, 5).top(), p(1, 4).bottom(), b(2, 2)]);
    let units = read_units(whole(&stream.recovery_point(3, false).slices([p(2, 6), idr()]).bytes())).unwrap();
    let found: Vec<_> =
        units.iter().map(|unit| (unit.poc, unit.restarts_order, unit.key, unit.recovery_frames)).collect();
    let plain = |poc| (poc, false, false, None);
    assert_eq!(found, [(0, true, true, None), plain(4), plain(2), (6, false, true, Some(3)), (0, true, true, None)]);
    assert!(units.iter().all(|unit| unit.reorder_depth == 1 && unit.record == unit.avcc));
    assert_eq!(units[0].to_length_prefixed_without_parameter_sets()[4..], *units[0].nal_units().last().unwrap());
}

#[test]
fn a_picture_is_decoded_at_its_end_mark_or_at_the_next_header() {
    let units = Stream::new(sps()).slices([idr(), idr().at(8), p(1, 2)]).units;
    let mut run = Run::new(Framing::NalUnits);
    units[..3].iter().for_each(|unit| run.push(input(&unit[4..])));
    assert_eq!(run.pictures.len(), 0);
    run.push(Input { end_of_picture: true, ..input(&units[3][4..]) });
    assert_eq!(run.pictures.len(), 1);

    let mut run = Run::new(Framing::Split);
    run.push(input(&[&units[..4].concat(), &units[4][..12]].concat()));
    assert_eq!(run.pictures.len(), 1);
}

#[test]
fn a_long_input_is_parsed_only_as_far_as_asked() {
    let mut parser = H264Parser::new(ParserOptions::default());
    let frames = [idr()].into_iter().chain((1..100).map(|n| p(n % 16, 2 * n)));
    let wide = crate::h264::Sps { pic_width_in_mbs_minus1: 7, ..sps() };
    let stream = Stream::new(sps()).slices(frames).sets(wide);
    parser.push(input(&stream.bytes()));
    assert!(matches!(parser.next_event(), Ok(Some(Event::Decode(_)))));
    // The parameter sets at the far end have not been read, so the first ones are still in force.
    parser.reset();
    parser.push(input(&stream.units[2]));
    assert!(matches!(parser.next_event(), Ok(Some(Event::Decode(picture))) if picture.format.coded_width == 64));
}

#[test]
fn the_reader_gives_frames_with_their_headers_keys_and_sizes() {
    let stream = Stream::new(sps()).slices([idr(), idr().at(8), p(1, 2).top(), p(1, 3).bottom(), i(2, 4)]);
    let stream = stream.unit(0x0c, |bits| bits.put(8, 255)).recovery_point(0, false).slices([i(3, 6)]);
    let units = read_units(whole(&stream.bytes())).unwrap();
    let found: Vec<_> =
        units.iter().map(|unit| (unit.nal_units().count(), unit.key, unit.width, unit.height)).collect();
    assert_eq!(found, [(4, true, 64, 64), (2, false, 64, 64), (2, false, 64, 64), (2, true, 64, 64)]);
    assert_eq!(units.iter().flat_map(|unit| unit.data.to_vec()).collect::<Vec<_>>(), stream.bytes());

    let record = h264_reader::avcc::AvcDecoderConfigurationRecord::try_from(&units[0].avcc[..]).unwrap();
    assert_eq!(record.length_size_minus_one(), 3);
    assert_eq!(record.sequence_parameter_sets().next().unwrap().unwrap(), &stream.units[0][4..]);
    assert_eq!(record.picture_parameter_sets().next().unwrap().unwrap(), &stream.units[1][4..]);
    assert!(matches!(read_units(whole(b"text")), Err(StreamError::NoPictures { .. })));
}

#[test]
fn a_record_that_is_cut_short_is_an_error() {
    let record = read_units(whole(&varied().bytes())).unwrap().remove(0).avcc;
    for length in 1..record.len() - 4 {
        let mut run = Run::default();
        run.push(Input { extra_data: true, ..input(&record[..length]) });
        assert_eq!(run.errors[0].to_string(), "the stream is malformed: the data ends inside the avcC record");
    }
}

#[test]
fn a_unit_that_never_ends_is_dropped_at_the_limit() {
    let mut run = Run::new(Framing::Split);
    run.push(input(&[0, 0, 1, 0x65]));
    let megabyte = input(&vec![0x55; 1 << 20]);
    (0..257).for_each(|_| run.push(megabyte.clone()));
    run.push(Input { end_of_stream: true, ..input(&Stream::new(sps()).slices([idr()]).bytes()) });
    assert!(matches!(run.errors[..], [StreamError::OverLimit { limit: 268_435_456, .. }]));
    assert_eq!(run.outputs, [0]);
}
