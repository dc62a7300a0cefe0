//! Pictures and segments that are lost, repeated or out of order.

use mpp_buffer::Damage;

use super::run::{Run, job, read_units};
use super::stream::*;
use crate::{Parser, StreamWarning};

fn run(segments: impl IntoIterator<Item = Coded>) -> Run {
    Run::of(&Stream::new(reordering(0)).slices(segments).bytes())
}

fn addresses(run: &Run, picture: usize) -> Vec<Vec<u32>> {
    job(&run.pictures[picture])
        .slices
        .iter()
        .map(|slice| slice.segments.iter().map(|it| it.address).collect())
        .collect()
}

#[test]
fn the_nearest_picture_stands_in_for_a_lost_one() {
    let run = run([idr(), trail(1, &[0]), trail(3, &[2]), trail(4, &[2, 3])]);
    let (sound, lost) = (Damage::empty(), Damage::LOST_FRAME | Damage::MISSING_REFERENCE);
    assert_eq!(run.damage(), [sound, sound, lost, sound]);
    let (after, stand_in) = (job(&run.pictures[2]), run.pictures[1].id);
    assert_eq!((after.references[0].id, after.references[0].missing), (Some(stand_in), true));
    assert_eq!(after.last_used, [stand_in]);
}

#[test]
fn a_loss_that_may_do_no_harm_is_told_once_and_flags_nothing() {
    let run = run([idr(), trail(2, &[0]), trail(3, &[1, 2]), trail(4, &[1, 3])]);
    assert_eq!((run.damage(), run.warnings), (vec![Damage::empty(); 4], vec![StreamWarning::FramesLost { frames: 1 }]));
}

#[test]
fn a_picture_that_is_only_kept_may_be_missing() {
    let run = run([idr(), Coded { kept: vec![1], ..trail(2, &[0]) }]);
    assert_eq!(run.damage(), [Damage::empty(); 2]);
}

#[test]
fn a_lost_idr_picture_is_noticed_and_keeps_the_order() {
    let changed = chain(1..4).map(|picture| Coded { data: vec![vec![0x33]], ..picture });
    let run = Run::of(&Stream::new(reordering(2)).slices([idr()]).slices(chain(1..5)).slices(changed).bytes());
    assert_eq!(run.outputs, [0, 1, 2, 3, 4, 1, 2, 3]);
    assert!(run.damage()[5].contains(Damage::LOST_FRAME));
}

#[test]
fn repeats_are_dropped_but_idr_pictures_may_be_alike() {
    let [one, two] = [trail(1, &[0]), trail(2, &[1])];
    let run = run([idr(), idr(), one.clone(), one.clone(), two.clone(), one, two.at(8), trail(3, &[2])]);
    assert_eq!(run.outputs, [0, 0, 1, 2, 3]);
    assert_eq!((run.damage(), run.warnings), (vec![Damage::empty(); 5], vec![StreamWarning::PicturesRepeated; 2]));
}

#[test]
fn a_second_first_slice_is_counted_as_lost() {
    let run = run([idr(), trail(1, &[0]), Coded { data: vec![vec![0x33]], ..trail(1, &[0]) }, trail(2, &[1])]);
    assert_eq!((&run.outputs[..], run.parser.lost_slices()), (&[0, 1, 2][..], 1));
}

#[test]
fn segments_are_put_in_order_and_orphans_left_out() {
    let one = || trail(1, &[0]);
    let shuffled = [one().at(8), one().dependent_at(9), one(), one().dependent_at(4), one().dependent_at(12)];
    assert_eq!(addresses(&run([idr()].into_iter().chain(shuffled)), 1), [[0, 4], [8, 9]]);

    let mut stream = Stream::new(reordering(0)).slices([idr(), one(), one().at(4), one().dependent_at(6), one().at(8)]);
    stream.units[5].truncate(7);
    let run = Run::of(&stream.bytes());
    assert_eq!((addresses(&run, 1), run.parser.lost_slices()), (vec![vec![0], vec![8]], 2));
    assert_eq!(read_units(&stream.bytes()).iter().filter(|unit| unit.is_err()).count(), 1);
}

#[test]
fn a_picture_whose_first_slice_is_lost_starts_at_its_second() {
    let run = run([idr(), idr().at(8), trail(1, &[0]).at(8), trail(2, &[1])]);
    assert_eq!((addresses(&run, 1), &run.outputs[..]), (vec![vec![8]], &[0, 1, 2][..]));
}
