//! Streams that start anywhere, lose or repeat data, or change their shape.

use mpp_buffer::Damage;

use super::run::{Run, input};
use super::stream::{Stream, b, i, idr, p, reordering, sps};
use crate::h264::{ListModification, Mmco, NalHeader, NalType, SliceHeader, Sps};
use crate::{PictureId, StreamWarning};

const SOUND: Damage = Damage::empty();

fn discarded(run: &Run) -> Vec<bool> {
    run.pictures.iter().map(|picture| picture.properties.discard).collect()
}

fn slice_starts(run: &Run) -> Vec<Vec<u32>> {
    let pictures = run.jobs().flat_map(|job| &job.pictures);
    pictures.map(|picture| picture.slices.iter().map(|slice| slice.header.first_mb_in_slice).collect()).collect()
}

#[test]
fn slices_before_the_parameter_sets_are_skipped() {
    let stream = Stream::new(sps()).recovery_point(0, false).slices([p(5, 10), p(6, 12)]).sets(sps());
    let run = Run::of(&stream.slices([p(7, 14), idr(), p(1, 2)]).units[2..].concat());
    assert_eq!(
        (discarded(&run), run.damage()),
        (vec![true, false, false], vec![Damage::MISSING_REFERENCE, SOUND, SOUND])
    );
    assert!(run.errors.is_empty());
}

#[test]
fn the_leading_frames_of_an_open_group_are_discarded_only_at_a_start_or_a_splice() {
    let group = |stream: Stream, at: u16, spliced| {
        let headers = [i(at, 8 * at), b(at + 1, 8 * at - 2), p(at + 1, 8 * at + 4), b(at + 2, 8 * at + 2)];
        stream.recovery_point(0, spliced).slices(headers)
    };
    let run = Run::of(&group(group(group(Stream::new(sps()), 3, false), 5, false), 7, true).bytes());
    let discarded: Vec<_> = (0..12).filter(|&at| discarded(&run)[at]).collect();
    assert_eq!(discarded, [1, 9]);
    assert_eq!((0..12).filter(|&at| run.damage()[at] == Damage::MISSING_REFERENCE).collect::<Vec<_>>(), discarded);
    assert!(run.pictures.iter().all(|picture| picture.properties.key == (picture.id.0 % 4 == 0)));
}

#[test]
fn a_gradual_refresh_ends_after_its_count_of_frames() {
    let stream = Stream::new(reordering(0)).slices([p(13, 0)]).recovery_point(2, false);
    let stream = stream.slices([p(14, 2), p(15, 4), p(0, 6), p(1, 8)]).recovery_point(1, false);
    let run = Run::of(&stream.slices([p(2, 10), p(3, 12)]).bytes());
    assert_eq!(discarded(&run), [true, true, true, false, false, false, false]);
    let refreshed: Vec<_> = run.jobs().map(|job| job.refreshed_from.map(|id| id.0)).collect();
    assert_eq!(refreshed, [None, None, None, Some(1), Some(1), Some(1), Some(5)]);
}

#[test]
fn a_lost_frame_is_flagged_and_the_frame_before_stands_in() {
    let run = Run::of(&Stream::new(sps()).slices([idr(), p(1, 2), p(3, 6), p(4, 8), idr()]).bytes());
    assert_eq!(run.damage(), [SOUND, SOUND, Damage::LOST_FRAME | Damage::MISSING_REFERENCE, SOUND, SOUND]);
    let entry = run.jobs().nth(2).unwrap().pictures[0].slices[0].ref_lists[0][0];
    assert_eq!((entry.id, entry.missing), (Some(PictureId(1)), true));
}

#[test]
fn frames_after_a_lost_idr_picture_do_not_overtake_those_before() {
    let run = Run::of(&Stream::new(sps()).slices([idr(), p(1, 2), p(2, 4), p(3, 6), p(1, 4), b(2, 2)]).bytes());
    assert_eq!(run.outputs, [0, 1, 2, 3, 5, 4]);
    assert!(run.damage()[4].contains(Damage::LOST_FRAME));
}

#[test]
fn a_field_without_a_partner_is_a_flagged_frame() {
    let headers = [idr(), p(1, 4).top(), p(2, 8).top(), p(2, 9).bottom(), b(3, 10).top(), p(3, 13).bottom()];
    let run = Run::of(&Stream::new(sps()).slices(headers).bytes());
    assert_eq!(run.damage(), [SOUND, Damage::MISSING_FIELD, SOUND, Damage::MISSING_FIELD, Damage::MISSING_FIELD]);
}

#[test]
fn any_run_of_units_can_come_twice() {
    let headers = [idr(), p(1, 4), b(2, 2), p(2, 8), b(3, 6), p(3, 10)].map(|first| [first.clone(), first.at(8)]);
    let units = Stream::new(sps()).slices(headers.concat()).units;
    let expected = format!("{:?}", Run::of(&units.concat()).pictures);
    for (start, end) in (3..units.len()).flat_map(|start| (start..=units.len()).map(move |end| (start, end))) {
        let run = Run::of(&[&units[..end], &units[start..]].concat().concat());
        assert!(format!("{:?}", run.pictures) == expected, "units {start} to {end}");
    }
    let cut_then_whole = [&units[..4].concat(), &units[4][..12], &units[4..].concat()].concat();
    assert!(format!("{:?}", Run::of(&cut_then_whole).pictures) == expected);
    let mut run = Run::default();
    [&units[..4], &units[3..4], &units[4..6], &units[4..6]].iter().for_each(|units| run.push(input(&units.concat())));
    assert_eq!(slice_starts(&run), [[0, 8], [0, 8]]);
}

#[test]
fn a_file_of_one_frame_can_be_joined_to_itself() {
    let file = Stream::new(sps()).slices([idr(), idr().at(8)]).bytes();
    assert_eq!(slice_starts(&Run::of(&file.repeat(3))), [[0, 8]; 3]);
}

#[test]
fn slices_in_any_order_are_sorted_and_parameter_sets_may_come_between() {
    let stream = Stream::new(sps()).slices([idr().at(9), idr()]).sets(sps()).slices([idr().at(4), p(1, 2).at(3)]);
    assert_eq!(slice_starts(&Run::of(&stream.bytes())), [vec![0, 4, 9], vec![3]]);
}

#[test]
fn a_redundant_picture_is_used_only_for_one_that_is_lost() {
    let spare = |header| SliceHeader { redundant_pic_cnt: 1, ..header };
    let headers = [idr(), spare(idr()), spare(idr().at(8)), spare(p(1, 2)), spare(p(1, 2).at(8))];
    let run = Run::of(&Stream::new(sps()).slices(headers).bytes());
    assert_eq!((slice_starts(&run), run.damage()), (vec![vec![0], vec![0, 8]], vec![SOUND, Damage::LOST_FRAME]));
}

#[test]
fn partitions_join_only_their_own_slice() {
    let nal = NalHeader { nal_ref_idc: 1, nal_unit_type: NalType::PARTITION_A };
    let partition =
        |stream: Stream, header, slice_id| stream.unit(header, |bits| [slice_id, 0, 9].map(|it| bits.ue(it))[0]);
    let stream = Stream::new(sps()).slices([idr(), SliceHeader { nal, ..p(1, 2) }]);
    let stream = partition(partition(stream, 0x23, 0), 0x24, 0).slices([SliceHeader { nal, ..p(1, 2).at(4) }]);
    let run = Run::of(&partition(partition(stream, 0x24, 4), 0x23, 8).bytes());
    let slices = run.jobs().flat_map(|job| &job.pictures[0].slices);
    let parts: Vec<_> = slices.map(|it| (it.partitioned, it.partition_b.is_some(), it.partition_c.is_some())).collect();
    assert_eq!(parts, [(false, false, false), (true, true, true), (true, false, true)]);
}

#[test]
fn a_long_term_picture_heals_a_loss_unless_it_may_have_been_replaced() {
    let keep = |header: SliceHeader| header.marked(&[Mmco::CurrentToLongTerm { long_term_frame_idx: 0 }]);
    let after = |before: &[SliceHeader], frame_num| {
        let healer = p(frame_num, 40).modified(&[ListModification::LongTerm(0)]);
        let run = Run::of(&Stream::new(sps()).slices([idr()]).slices(before.to_vec()).slices([healer]).bytes());
        (run.damage().pop().unwrap(), run.warnings)
    };
    let healed = |frames| (SOUND, vec![StreamWarning::FramesLost { frames }]);
    let once = [keep(p(1, 2)), p(2, 4), p(3, 6)];
    assert_eq!(after(&once, 9), healed(5));
    // An IDR picture may be among the lost.
    let superseded = (Damage::LOST_FRAME | Damage::MISSING_REFERENCE, vec![]);
    assert_eq!(after(&once, 2), superseded);
    // The next long-term picture is due at 7.
    let regularly = [&once[..], &[keep(p(4, 8))]].concat();
    assert_eq!(after(&regularly, 7), healed(2));
    assert_eq!(after(&regularly, 8), superseded);
    // It did not come then, so it may come at any time.
    let late = [&regularly[..], &[p(5, 10), p(6, 12), p(7, 14)]].concat();
    assert_eq!(after(&late, 9), (Damage::LOST_FRAME, vec![]));
    // The pace is known in the next group too, unless the stream has left it.
    assert_eq!(after(&[&regularly[..], &[idr(), keep(p(1, 3))]].concat(), 5), superseded);
    assert_eq!(after(&[&late[..], &[idr(), keep(p(1, 3))]].concat(), 5).0, SOUND);
}

#[test]
fn a_lost_idr_picture_is_told_from_repeats_where_it_can_be() {
    let units = Stream::new(sps()).slices([idr(), p(1, 2), p(2, 4), p(3, 6)]).units;
    let then = |more: &[usize]| {
        let run = Run::of(&[units.concat(), more.iter().flat_map(|&at| units[at].clone()).collect()].concat());
        (run.pictures.len(), run.warnings)
    };
    assert_eq!(then(&[0, 1, 3, 4, 5]), (7, vec![StreamWarning::IdrPictureLost]));
    assert_eq!(then(&[0, 1, 5]), (5, vec![StreamWarning::IdrPictureLost]));
    assert_eq!(then(&[3, 4, 5]), (4, vec![StreamWarning::PicturesRepeated]));
    for harmless in [&[3][..], &[3, 3], &[4, 5], &[1, 5]] {
        assert_eq!(then(harmless), (4, vec![]));
    }
    let with_own_sets = Stream::new(sps()).slices([idr()]).sets(sps()).slices([p(1, 2)]).units;
    let run = Run::of(&[&with_own_sets[..], &with_own_sets[3..]].concat().concat());
    assert_eq!((run.pictures.len(), run.warnings), (2, vec![]));
}

#[test]
fn a_group_that_begins_unlike_the_last_is_not_dropped_where_it_is_like_it() {
    let units = Stream::new(sps()).slices([idr(), p(1, 2), p(2, 4), p(3, 6), p(1, 3)]).units;
    assert_eq!(Run::of(&[units.concat(), units[4..6].concat()].concat()).pictures.len(), 7);
}

#[test]
fn the_size_can_change_in_the_middle_of_a_picture() {
    let wide = Sps { pic_width_in_mbs_minus1: 7, ..sps() };
    let stream = Stream::new(sps()).slices([idr(), p(1, 2)]).sets(wide).slices([p(1, 2).at(20), idr(), p(1, 2)]);
    let run = Run::of(&stream.bytes());
    let widths: Vec<_> = run.outputs.iter().map(|&at| run.pictures[at].format.coded_width).collect();
    assert_eq!(widths, [64, 64, 128, 128, 128]);
    assert_eq!(run.damage(), [SOUND, SOUND, Damage::MISSING_REFERENCE, SOUND, SOUND]);
}

#[test]
fn a_reset_drops_pictures_and_keeps_parameter_sets() {
    let units = Stream::new(sps()).slices([idr(), p(1, 2), p(2, 4).top()]).units;
    let mut run = Run::default();
    run.push(input(&units.concat()));
    run.reset();
    run.push(input(&units[2..4].concat()));
    run.end();
    assert_eq!((run.damage(), run.outputs), (vec![SOUND; 4], vec![2, 3]));
}

/// A stream with every kind of unit and most kinds of header.
pub fn varied() -> Stream {
    let keep = Mmco::MakeLongTerm { difference_of_pic_nums_minus1: 1, long_term_frame_idx: 1 };
    let stream = Stream::new(reordering(2)).message(5, &[0; 40]).slices([idr(), idr().at(5), p(1, 8).with_lists(2)]);
    let stream = stream.slices([b(2, 4).top(), b(2, 5).bottom(), p(2, 12).marked(&[keep]), p(5, 20).with_lists(4)]);
    let stream = stream.unit(0x09, |bits| bits.put(3, 7)).recovery_point(1, false).slices([i(6, 24).bottom()]);
    let stream = stream.slices([p(6, 25).top().with_lists(9), p(7, 30).marked(&[Mmco::ForgetAll]), b(1, 2)]);
    stream.sets(Sps { pic_width_in_mbs_minus1: 5, ..sps() }).slices([idr(), p(1, 2).at(7), p(1, 2), p(2, 4).top()])
}

#[test]
fn mutated_streams_keep_every_promise_and_the_next_idr_picture_is_sound() {
    let fresh = SliceHeader { idr_pic_id: 777, ..idr() };
    let (original, tail) = (varied().bytes(), Stream::new(sps()).slices([fresh, p(1, 4), b(2, 2)]).bytes());
    let mut rng = fastrand::Rng::with_seed(5);
    for round in 0..4000 {
        let mut bytes = original.clone();
        for _ in 0..rng.usize(1..12) {
            let at = rng.usize(..bytes.len());
            let end = (at + rng.usize(..30)).min(bytes.len() - 1).max(at);
            match rng.u8(..8) {
                0 => drop(bytes.drain(at..end)),
                1 => drop(bytes.splice(at..at, original[rng.usize(..original.len())..].to_vec())),
                2 => bytes[at..end].fill(0),
                3 => rng.fill(&mut bytes[at..end]),
                _ => bytes[at] ^= 1 << rng.u8(..8),
            }
        }
        let run = Run::of(&[bytes, tail.clone()].concat());
        let first = run.pictures.len() - 3;
        assert_eq!((&run.damage()[first..], &discarded(&run)[first..]), (&[SOUND; 3][..], &[false; 3][..]), "{round}");
        assert_eq!((&run.outputs[first..], run.ends), (&[first, first + 2, first + 1][..], 1), "{round}");
    }
}
