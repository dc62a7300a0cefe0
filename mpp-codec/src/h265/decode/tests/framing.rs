//! Every way of cutting a stream into inputs, and the reader of access units.

use super::run::{Run, input, read_units, whole};
use super::stream::*;
use crate::{AccessUnit, Coding, Framing, Input};

fn varied() -> Stream {
    let two_rows = Coded { data: vec![vec![0, 0, 1], vec![5; 9]], ..trail(2, &[0]) };
    let stream = Stream::new(reordering(2)).slices([idr(), idr().dependent_at(3), idr().at(8), two_rows]);
    let stream = stream.slices([coded(TRAIL_N, 1, &[0, 2]), cra(6, &[2]), coded(RASL, 4, &[2, 6]), trail(7, &[6])]);
    stream.end_of_sequence().slices([cra(3, &[]), coded(RASL, 2, &[1, 3])]).recovery_point(4).slices(chain(4..9))
}

fn units() -> Vec<AccessUnit> {
    read_units(&varied().bytes()).into_iter().map(Result::unwrap).collect()
}

#[test]
fn any_cutting_of_sound_or_damaged_bytes_gives_the_same() {
    let (mut rng, original) = (fastrand::Rng::with_seed(6), varied().bytes());
    for round in 0..600 {
        let mut bytes = original.clone();
        for _ in 0..round % 3 * 4 {
            bytes[rng.usize(..original.len())] = [0, 0, 1, 3, rng.u8(..)][rng.usize(..5)];
        }
        let mut run = Run::new(Framing::Split);
        bytes.chunks(rng.usize(1..40)).for_each(|piece| run.push(input(piece)));
        run.push(whole(&[]));
        assert!(run.described() == Run::of(&bytes).described(), "round {round}");
    }
}

#[test]
fn every_framing_gives_the_same() {
    let (expected, units) = (Run::of(&varied().bytes()).described(), units());
    let check = |what: &str, framing, inputs: Vec<Input>| {
        let mut run = Run::new(framing);
        inputs.into_iter().chain([whole(&[])]).for_each(|input| run.push(input));
        assert!(run.described() == expected, "{what}");
    };
    check("pictures", Framing::AccessUnits, units.iter().map(|unit| input(&unit.data)).collect());
    for skipped in [0, 1, 4] {
        check("single units", Framing::NalUnits, varied().units.iter().map(|unit| input(&unit[skipped..])).collect());
    }
    let record = [Input { extra_data: true, ..input(&units[0].record) }];
    let samples = units.iter().map(|unit| input(&unit.to_length_prefixed_without_parameter_sets()));
    check("samples", Framing::AccessUnits, record.into_iter().chain(samples).collect());
}

#[test]
fn a_picture_is_decoded_at_the_next_header() {
    let units = Stream::new(reordering(0)).slices([idr(), idr().at(8), trail(1, &[0])]).units;
    let mut run = Run::new(Framing::Split);
    run.push(input(&units[..5].concat()));
    assert_eq!(run.outputs, []);
    run.push(input(&units[5][..9]));
    assert_eq!(run.outputs, [0]);
}

#[test]
fn the_reader_gives_keys_order_counts_and_the_record() {
    let units = units();
    let pocs = |wanted: fn(&AccessUnit) -> bool| Vec::from_iter(units.iter().filter(|it| wanted(it)).map(|it| it.poc));
    assert_eq!(pocs(|_| true), [0, 2, 1, 6, 4, 7, 3, 2, 4, 5, 6, 7, 8]);
    assert_eq!(pocs(|unit| unit.key), [0, 6, 3, 4]);
    assert_eq!(pocs(|unit| unit.restarts_order), [0, 3]);
    assert_eq!(pocs(|unit| !unit.shown), [2]);
    assert_eq!(pocs(|unit| unit.recovery_frames == Some(4)), [4]);
    assert_eq!(units.iter().flat_map(|unit| unit.data.to_vec()).collect::<Vec<_>>(), varied().bytes());

    let AccessUnit { coding, width, reorder_depth, record, avcc, .. } = &units[0];
    assert_eq!((*coding, *width, *reorder_depth, avcc.len()), (Coding::H265, 64, 2, 0));
    assert_eq!(record[..2], [1, 4]);
    assert_eq!(record[12..26], [120, 0xf0, 0, 0xfc, 0xfd, 0xf8, 0xf8, 0, 0, 0x0f, 3, 0xa0, 0, 1]);
    for length in 1..record.len() {
        let mut run = Run::default();
        run.push(Input { extra_data: true, ..input(&record[..length]) });
        assert_eq!(run.errors[0].to_string(), "the stream is malformed: the data ends inside the hvcC record");
    }
}
