//! Marking and lists, against results worked out by hand from 8.2.4 and 8.2.5.

use mpp_buffer::Damage;

use super::run::Run;
use super::stream::{Stream, b, i, idr, p, sps};
use crate::PictureId;
use crate::h264::ListModification::{Add, LongTerm, Subtract};
use crate::h264::{Marking, Mmco, PicOrderCnt, Reference, SliceHeader, Sps};

fn parse(sps: Sps, headers: &[SliceHeader]) -> Run {
    Run::of(&Stream::new(sps).slices(headers.iter().cloned()).bytes())
}

/// The last picture's lists, as in "2t 1bL ?0 | 3": frames by number, `L` for long-term, and `?` before a stand-in.
fn last_lists(sps: Sps, headers: &[SliceHeader]) -> String {
    let name = |entry: &Reference| {
        let (missing, long_term) = (["", "?"][usize::from(entry.missing)], ["", "L"][usize::from(entry.long_term)]);
        format!("{missing}{}{}{long_term}", entry.id.unwrap().0, ["", "t", "b"][entry.structure as usize])
    };
    let run = parse(sps, headers);
    let lists = &run.jobs().last().unwrap().pictures.last().unwrap().slices[0].ref_lists;
    let lists = lists.iter().filter(|list| !list.is_empty());
    lists.map(|list| list.iter().map(name).collect::<Vec<_>>().join(" ")).collect::<Vec<_>>().join(" | ")
}

fn forget(back: u32) -> Mmco {
    Mmco::ForgetShortTerm { difference_of_pic_nums_minus1: back - 1 }
}

fn keep(back: u32, long_term_frame_idx: u32) -> Mmco {
    Mmco::MakeLongTerm { difference_of_pic_nums_minus1: back - 1, long_term_frame_idx }
}

fn keep_current(long_term_frame_idx: u32) -> Mmco {
    Mmco::CurrentToLongTerm { long_term_frame_idx }
}

fn with_gaps(pic_order_cnt: PicOrderCnt) -> Sps {
    Sps { gaps_in_frame_num_value_allowed_flag: true, pic_order_cnt, ..sps() }
}

#[test]
fn the_window_slides_and_numbers_wrap() {
    let mut headers: Vec<_> = [idr()].into_iter().chain((1..17).map(|n| p(n % 16, 2 * n))).collect();
    headers.push(p(1, 34).with_lists(5));
    assert_eq!(last_lists(sps(), &headers), "16 15 14 13 ?16");
    let last = parse(sps(), &headers).jobs().last().unwrap().clone();
    assert_eq!((last.live.len(), last.last_used, last.conceal_from), (4, vec![PictureId(13)], Some(PictureId(16))));
    headers[17] = p(1, 34).with_lists(4).modified(&[Subtract(2), Add(1), Subtract(15)]);
    assert_eq!(last_lists(sps(), &headers), "14 16 16 15");
}

#[test]
fn b_lists_run_outwards_by_order_count_and_never_start_alike() {
    let past = [idr(), p(1, 4), p(2, 12), p(3, 8)];
    assert_eq!(last_lists(sps(), &[&past[..], &[b(4, 6).with_lists(4)]].concat()), "1 0 3 2 | 3 2 1 0");
    assert_eq!(last_lists(sps(), &[&past[..], &[b(4, 14)]].concat()), "2 | 3");
}

#[test]
fn long_term_frames_outlast_the_window_until_they_are_dropped() {
    let marking = Marking::Idr { no_output_of_prior_pics_flag: false, long_term_reference_flag: true };
    let mut headers = vec![SliceHeader { marking, ..idr() }, p(1, 2), p(2, 4).marked(&[keep(1, 2)])];
    headers.extend([p(3, 6), p(4, 8), p(5, 10).with_lists(4)]);
    assert_eq!(last_lists(sps(), &headers), "4 3 0L 1L");
    headers.extend([p(6, 12).marked(&[keep_current(0)]), p(7, 14).with_lists(4).modified(&[LongTerm(2)])]);
    assert_eq!(last_lists(sps(), &headers), "1L 5 4 6L");
    let limit = Mmco::LimitLongTerm { max_long_term_frame_idx_plus1: 1 };
    headers.extend([p(8, 16).marked(&[limit, forget(3)]), p(9, 18).with_lists(4)]);
    assert_eq!(last_lists(sps(), &headers), "8 7 6L ?8");
}

#[test]
fn fields_alternate_in_parity_and_a_second_field_sees_the_first() {
    let mut headers = vec![idr().top(), p(0, 1).bottom(), p(1, 8), p(2, 16).top(), p(2, 17).bottom().with_lists(5)];
    assert_eq!(last_lists(sps(), &headers), "1b 2t 0b 1t 0t");
    headers.push(b(3, 12).bottom().with_lists(6));
    assert_eq!(last_lists(sps(), &headers), "1b 1t 0b 0t 2b 2t | 2b 2t 1b 1t 0b 0t");
}

#[test]
fn fields_become_long_term_one_at_a_time() {
    // Seen from a top field of frame 2 (picture number 5), frame 0's top field is number 1.
    let mut headers = vec![idr(), p(1, 4), p(2, 8).top().marked(&[keep(4, 1)]), p(2, 9).bottom().with_lists(5)];
    assert_eq!(last_lists(sps(), &headers), "1b 2t 0b 1t 0tL");
    let half_marked = [&headers[..], &[p(3, 12).with_lists(3)]].concat();
    assert_eq!(last_lists(sps(), &half_marked), "2 1 ?2");

    headers[3] = p(2, 9).bottom().marked(&[keep(4, 1)]);
    assert_eq!(last_lists(sps(), &[&headers[..], &[p(3, 12).with_lists(3)]].concat()), "2 1 0L");

    headers.extend([p(3, 12).top().marked(&[keep_current(0)]), p(3, 13).bottom().marked(&[keep_current(0)])]);
    headers.push(p(4, 16).bottom().with_lists(8).modified(&[LongTerm(2), Subtract(4)]));
    assert_eq!(last_lists(sps(), &headers), "0tL 2t 2b 1b 1t 3bL 3tL 0bL");

    // The same parity is the odd number, and a new holder of an index takes it from both fields of the old one.
    headers[6] = p(4, 16).bottom().marked(&[Mmco::ForgetLongTerm { long_term_pic_num: 1 }, keep_current(1)]);
    headers.push(p(4, 17).top().with_lists(7));
    assert_eq!(last_lists(sps(), &headers), "2t 2b 1t 1b 3tL 4bL ?3t");
}

#[test]
fn a_field_can_be_dropped_without_its_partner() {
    let headers = [idr(), p(1, 4), p(2, 8).top().marked(&[forget(3)]), p(2, 9).bottom().with_lists(4)];
    assert_eq!(last_lists(sps(), &headers), "0b 2t 1t 0t");
}

#[test]
fn intended_gaps_take_places_in_the_window_and_are_no_damage() {
    let type_0 = with_gaps(sps().pic_order_cnt);
    let headers = [idr(), p(1, 2), p(4, 8).with_lists(4).modified(&[Subtract(2)])];
    assert_eq!(last_lists(type_0.clone(), &headers), "1 ?1 ?1 0");
    assert_eq!(parse(type_0.clone(), &headers).damage(), [Damage::empty(); 3]);

    let fields = [idr().top(), p(0, 1).bottom(), p(2, 8).top(), p(2, 9).bottom().with_lists(5)];
    assert_eq!(last_lists(type_0.clone(), &fields), "?0b 1t 0b ?0t 0t");

    // Only frames that have order counts are in the lists of B slices.
    let headers = [idr(), b(2, 4).with_lists(2)];
    assert_eq!(last_lists(type_0, &headers), "0 ?0 | 0 ?0");
    assert_eq!(last_lists(with_gaps(PicOrderCnt::Type2), &headers), "?0 0 | 0 ?0");
}

#[test]
fn the_longest_gap_keeps_long_term_frames_and_order_counts() {
    let sps = Sps { log2_max_frame_num_minus4: 12, ..with_gaps(PicOrderCnt::Type2) };
    let headers = [idr(), p(1, 0).marked(&[keep(1, 0)]), p(0, 0), p(65_535, 0).top().with_lists(8)];
    assert_eq!(last_lists(sps.clone(), &headers), "?2t ?2b ?2t ?2b ?2t ?2b 0tL 0bL");
    let counts: Vec<_> = parse(sps, &headers).pictures.iter().map(|picture| picture.properties.poc).collect();
    assert_eq!(counts, [0, 2, 2 * 65_536, 2 * (65_536 + 65_535)]);
}

#[test]
fn forgetting_all_restarts_numbers_and_counts() {
    let headers = [idr(), p(1, 8), i(2, 20).top().marked(&[Mmco::ForgetAll]), p(0, 1).bottom(), p(1, 4).with_lists(2)];
    assert_eq!(last_lists(sps(), &headers), "2 ?2");
    let run = parse(sps(), &headers);
    let counts: Vec<_> = run.jobs().flat_map(|job| &job.pictures).map(|picture| picture.poc).collect();
    assert_eq!(counts, [[0, 0], [8, 8], [20, 20], [0, 1], [4, 4]]);
    assert_eq!((run.damage(), run.outputs), (vec![Damage::empty(); 4], vec![0, 1, 2, 3]));
}
