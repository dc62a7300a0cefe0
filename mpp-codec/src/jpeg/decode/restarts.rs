//! Gives restart intervals their places in a scan, although markers were lost or spoiled: T.81 E.2.4.

use super::Interval;

/// Turns each interval's `number` from the 0 to 7 of the marker before it into its place. The first has no marker.
///
/// Says whether every marker was the expected one. A marker that the next contradicts is taken for damage, not for a
/// gap.
pub(super) fn number(intervals: &mut Vec<Interval>) -> bool {
    let (mut kept, mut place, mut intact) = (1, 0, true);
    for index in 1..intervals.len() {
        let ahead = |index: usize| intervals.get(index).map(|interval| (interval.number + 8 - place % 8) % 8);
        let (gap, next_gap) = (ahead(index).unwrap_or(0), ahead(index + 1));
        intact &= gap == 0;
        place += match (gap, next_gap) {
            (1.., Some(0)) => continue,
            (0, _) | (_, Some(1)) => 1,
            _ => gap + 1,
        };
        intervals[kept] = Interval { number: place, bytes: intervals[index].bytes.clone() };
        kept += 1;
    }
    intervals.truncate(kept);
    intact
}

#[cfg(test)]
mod tests {
    use super::*;

    fn places(markers: &[u32]) -> (Vec<u32>, bool) {
        let mut intervals = [0].iter().chain(markers).map(|&number| Interval { number, bytes: 0..0 }).collect();
        let intact = number(&mut intervals);
        (intervals.iter().map(|interval| interval.number).collect(), intact)
    }

    #[test]
    fn lost_spoiled_and_stray_markers_leave_the_others_in_their_places() {
        assert_eq!(places(&[0, 1, 2, 3, 4, 5, 6, 7, 0]), ((0..10).collect(), true));
        assert_eq!(places(&[0, 3, 4]), (vec![0, 1, 4, 5], false));
        assert_eq!(places(&[0, 5, 2, 3]), (vec![0, 1, 2, 3, 4], false));
        assert_eq!(places(&[0, 5, 1, 2]), (vec![0, 1, 2, 3], false));
    }
}
