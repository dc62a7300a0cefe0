//! Where decoding starts, which pictures come out, and when.

use super::run::{Run, input, job, whole};
use super::stream::*;
use crate::h265::{NalType, ReferenceSet};
use crate::{Framing, Parser, ParserOptions, StreamError};

/// Two groups, the second with a picture that leads its CRA picture and refers to the first group.
fn open_groups() -> [Coded; 6] {
    [idr(), trail(2, &[0]), cra(6, &[2]), coded(RASL, 4, &[2, 6]), coded(RADL, 5, &[6]), trail(7, &[6])]
}

/// How many pictures are out after each of `pictures`.
fn progress(sequence: Sequence, options: ParserOptions, pictures: &[Coded]) -> Vec<usize> {
    let (stream, mut run) = (Stream::new(sequence).slices(pictures.to_vec()), Run::with(options));
    let outputs = stream.units.iter().map(|unit| {
        run.push(input(unit));
        run.outputs.len()
    });
    outputs.skip(3).collect()
}

#[test]
fn leading_pictures_are_skipped_only_where_decoding_starts() {
    let run = Run::of(&Stream::new(reordering(2)).slices(open_groups()).bytes());
    assert_eq!((&run.outputs[..], run.parser.skipped_pictures()), (&[0, 2, 4, 5, 6, 7][..], 0));

    let run = Run::of(&Stream::new(reordering(2)).slices(open_groups()[1..].to_vec()).bytes());
    assert_eq!((&run.outputs[..], run.parser.skipped_pictures()), (&[5, 6, 7][..], 2));
    assert!(run.damage().iter().all(|damage| damage.is_empty()));

    let mut spliced = open_groups();
    spliced[2].nal.nal_unit_type = BLA;
    assert_eq!(Run::of(&Stream::new(reordering(2)).slices(spliced).bytes()).outputs, [0, 2, 5, 6, 7]);
}

#[test]
fn waiting_pictures_are_discarded_where_the_stream_says() {
    let start = || Stream::new(reordering(1)).slices([idr(), trail(1, &[0])]);
    let outputs = |stream: Stream| {
        let run = Run::of(&stream.bytes());
        (run.outputs.clone(), run.parser.skipped_pictures())
    };
    assert_eq!(outputs(start().end_of_sequence().slices([idr()])), (vec![0, 1, 0], 0));
    assert_eq!(outputs(start().slices([Coded { no_output_of_prior_pics: true, ..idr() }])), (vec![0, 0], 1));
    assert_eq!(outputs(start().end_of_sequence().slices([cra(9, &[])])), (vec![0, 9], 1));
    assert_eq!(outputs(start().unit(NalType::END_OF_BITSTREAM, |_| {}).slices([cra(9, &[])])), (vec![0, 1, 9], 0));
}

#[test]
fn a_hidden_picture_is_still_a_reference() {
    let run = Run::of(
        &Stream::new(reordering(0)).slices([idr(), Coded { hidden: true, ..trail(1, &[0]) }, trail(2, &[1])]).bytes(),
    );
    assert_eq!(run.outputs, [0, 2]);
    assert_eq!(job(&run.pictures[2]).references[0].id, Some(run.pictures[1].id));
}

#[test]
fn pictures_wait_only_as_long_as_the_sequence_says() {
    let (plain, pictures) =
        (ParserOptions::default(), [idr(), trail(1, &[0]), trail(2, &[0, 1]), trail(3, &[0, 1, 2])]);
    assert_eq!(progress(reordering(0), plain, &pictures), [1, 2, 3, 4]);
    assert_eq!(progress(reordering(2), plain, &pictures), [0, 0, 1, 2]);
    assert_eq!(progress(reordering(2), ParserOptions { immediate_output: true, ..plain }, &pictures), [1, 2, 3, 4]);
    assert_eq!(progress(reordering(2), ParserOptions { fast_play: true, ..plain }, &pictures), [1, 1, 1, 2]);

    let overtaken = [idr(), trail(4, &[0]), trail(1, &[0, 4]), trail(2, &[1, 4]), trail(5, &[4])];
    assert_eq!(progress(reordering(2), plain, &overtaken), [0, 0, 1, 2, 3]);
    assert_eq!(progress(Sequence { latency_plus1: 1, ..reordering(2) }, plain, &overtaken), [0, 0, 1, 4, 4]);
}

#[test]
fn order_counts_follow_only_pictures_that_can_be_references() {
    let far_back = coded(TRAIL_N, 8, &[14]);
    let stream =
        Stream::new(reordering(1)).slices([idr(), trail(7, &[0]), trail(14, &[7]), far_back, trail(21, &[14])]);
    assert_eq!(Run::of(&stream.bytes()).outputs, [0, 7, 8, 14, 21]);
}

#[test]
fn lists_have_the_nearest_pictures_first_and_long_term_ones_last() {
    let keeping = |poc, references: &[i32]| Coded { long_term: vec![0], ..trail(poc, references) };
    let pictures = [idr(), keeping(7, &[]), keeping(14, &[7]), keeping(20, &[14]), keeping(17, &[14, 20])];
    let run = Run::of(&Stream::new(reordering(1)).slices(pictures).bytes());
    let lists = |index: usize| {
        let job = job(&run.pictures[index]);
        job.slices[0]
            .ref_lists
            .clone()
            .map(|list| Vec::from_iter(list.iter().map(|&at| job.references[at as usize].poc)))
    };
    assert_eq!(lists(2), [vec![7, 0, 7], vec![]]);
    assert_eq!(lists(4), [[14, 20, 0], [20, 14, 0]]);
    let last = job(&run.pictures[4]).references[2];
    assert_eq!((last.id, last.long_term, last.set), (Some(run.pictures[0].id), true, ReferenceSet::LtCurr));
}

#[test]
fn decoding_starts_at_a_recovery_point() {
    let stream = Stream::new(reordering(0)).slices(chain(3..5)).recovery_point(2).slices(chain(5..9));
    let run = Run::of(&stream.bytes());
    let found: Vec<_> = run.pictures.iter().map(|it| (it.properties.discard, job(it).refreshed_from)).collect();
    let start = Some(run.pictures[0].id);
    assert_eq!(found, [(true, None), (true, None), (false, start), (false, start)]);
    assert_eq!(run.parser.skipped_pictures(), 2);

    let errors = Run::of(&Stream::new(reordering(0)).slices(chain(3..5)).bytes()).errors;
    assert!(matches!(errors[..], [StreamError::NoPictures { reason, .. }] if reason.contains("no key frame")));
}

#[test]
fn other_frames_resume_at_a_key_frame() {
    let units = Stream::new(reordering(2)).slices(open_groups()).units;
    let options = ParserOptions { key_frames_only: true, framing: Framing::AccessUnits, ..ParserOptions::default() };
    let mut run = Run::with(options);
    run.push(whole(&units.concat()));
    assert_eq!((&run.outputs[..], run.parser.skipped_pictures()), (&[0, 6][..], 0));

    let mut run = Run::with(options);
    run.push(input(&units[..5].concat()));
    run.parser.set_options(ParserOptions::default());
    run.push(whole(&units[4..].concat()));
    assert_eq!(run.outputs, [0, 5, 6, 7]);
}

#[test]
fn only_a_late_b_picture_adds_delay() {
    let after =
        |late| progress(reordering(0), ParserOptions::default(), &[idr(), trail(2, &[0]), late, trail(3, &[1])]);
    assert_eq!(after(trail(1, &[0, 2])), [1, 2, 2, 3]);
    assert_eq!(after(trail(1, &[0])), [1, 2, 3, 4]);
}
