//! Which slice group each macroblock is in: 8.2.2.

use std::sync::Arc;

use crate::h264::{SliceGroupMap, SliceGroups, SliceHeader, Sps};

/// `mbToSliceGroupMap` of the picture that `header` belongs to. `groups` was read against `sps`.
pub fn slice_group_map(groups: &SliceGroups, header: &SliceHeader, sps: &Sps) -> Arc<[u8]> {
    let (width, height) = (sps.width_in_mbs() as usize, sps.height_in_map_units() as usize);
    let units = map_units(groups, header.slice_group_change_cycle, width, height);
    // 8.2.2.8.
    if sps.frame_mbs_only_flag || header.structure.is_field() {
        units.into()
    } else if sps.mb_adaptive_frame_field_flag {
        units.iter().flat_map(|&group| [group; 2]).collect()
    } else {
        units.chunks(width).flat_map(|row| [row; 2]).flatten().copied().collect()
    }
}

/// `mapUnitToSliceGroupMap`: 8.2.2.1 to 8.2.2.7.
fn map_units(groups: &SliceGroups, change_cycle: u32, width: usize, height: usize) -> Vec<u8> {
    let (size, count) = (width * height, usize::from(groups.num_slice_groups));
    match &groups.map {
        SliceGroupMap::Interleaved(runs) => {
            let round = runs.iter().zip(0..8).flat_map(|(&run, group)| std::iter::repeat_n(group, run as usize));
            round.cycle().take(size).collect()
        }
        SliceGroupMap::Dispersed => (0..size).map(|at| ((at % width + at / width * count / 2) % count) as u8).collect(),
        SliceGroupMap::Foreground(rectangles) => {
            let mut map = vec![groups.num_slice_groups - 1; size];
            for (group, &(top_left, bottom_right)) in rectangles.iter().enumerate().rev() {
                let (first, last) = (top_left as usize, bottom_right as usize);
                for row in map.chunks_mut(width).take(last / width + 1).skip(first / width) {
                    row[first % width..=last % width].fill(group as u8);
                }
            }
            map
        }
        &SliceGroupMap::Changing {
            slice_group_map_type,
            slice_group_change_direction_flag: reversed,
            slice_group_change_rate,
        } => {
            let in_group_0 = ((change_cycle * slice_group_change_rate) as usize).min(size);
            let group = |rank: usize| u8::from(if reversed { rank < size - in_group_0 } else { rank >= in_group_0 });
            match slice_group_map_type {
                3 => box_out(width, height, in_group_0, reversed),
                4 => (0..size).map(group).collect(),
                _ => (0..size).map(|at| group(at % width * height + at / width)).collect(),
            }
        }
        SliceGroupMap::Explicit(map) => map.clone(),
    }
}

/// 8.2.2.4: group 0 grows in a spiral from the centre.
fn box_out(width: usize, height: usize, mut units_left: usize, counter_clockwise: bool) -> Vec<u8> {
    let mut map = vec![1; width * height];
    let flag = i32::from(counter_clockwise);
    let last = [width as i32 - 1, height as i32 - 1];
    let mut at = last.map(|last| (last + 1 - flag) / 2);
    let (mut low, mut high) = (at, at);
    // The walk goes along x (axis 0) or y (axis 1).
    let (mut axis, mut step) = if counter_clockwise { (1, 1) } else { (0, -1) };
    while units_left > 0 {
        units_left -= usize::from(std::mem::take(&mut map[at[1] as usize * width + at[0] as usize]));
        let bound = if step < 0 { &mut low[axis] } else { &mut high[axis] };
        if at[axis] == *bound {
            *bound = (*bound + step).clamp(0, last[axis]);
            at[axis] = *bound;
            step = if (axis == 0) == counter_clockwise { -step } else { step };
            axis = 1 - axis;
        } else {
            at[axis] += step;
        }
    }
    map
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::h264::PictureStructure;

    fn drawn(num_slice_groups: u8, map: SliceGroupMap, cycle: u32) -> String {
        let units = map_units(&SliceGroups { num_slice_groups, map }, cycle, 4, 3);
        let rows: Vec<String> = units.chunks(4).map(|row| row.iter().map(u8::to_string).collect()).collect();
        rows.join(" ")
    }

    fn changing(slice_group_map_type: u8, slice_group_change_direction_flag: bool) -> SliceGroupMap {
        SliceGroupMap::Changing { slice_group_map_type, slice_group_change_direction_flag, slice_group_change_rate: 1 }
    }

    #[test]
    fn each_map_type_has_its_shape() {
        assert_eq!(drawn(2, SliceGroupMap::Interleaved(vec![3, 2]), 0), "0001 1000 1100");
        assert_eq!(drawn(3, SliceGroupMap::Dispersed, 0), "0120 1201 0120");
        assert_eq!(drawn(3, SliceGroupMap::Foreground(vec![(1, 5), (4, 10)]), 0), "2022 1012 1112");
        assert_eq!(drawn(2, changing(3, false), 5), "1000 1001 1111");
        assert_eq!(drawn(2, changing(3, true), 5), "1101 1001 1001");
        assert_eq!(drawn(2, changing(4, false), 5), "0000 0111 1111");
        assert_eq!(drawn(2, changing(4, true), 5), "1111 1110 0000");
        assert_eq!(drawn(2, changing(5, false), 5), "0011 0011 0111");
        assert_eq!(drawn(2, changing(5, true), 5), "1110 1100 1100");
    }

    #[test]
    fn the_spiral_reaches_every_unit_of_any_picture() {
        for (width, height) in (1..12).flat_map(|width| (1..12).map(move |height| (width, height))) {
            for direction in [false, true] {
                assert_eq!(box_out(width, height, width * height, direction), vec![0; width * height]);
            }
        }
    }

    #[test]
    fn interlaced_frames_give_a_map_unit_two_macroblocks() {
        let groups = SliceGroups { num_slice_groups: 4, map: SliceGroupMap::Explicit(vec![0, 1, 2, 3]) };
        let mut sps = Sps { pic_width_in_mbs_minus1: 1, pic_height_in_map_units_minus1: 1, ..Sps::default() };
        let frame = SliceHeader::default();
        assert_eq!(*slice_group_map(&groups, &frame, &sps), [0, 1, 0, 1, 2, 3, 2, 3]);
        sps.mb_adaptive_frame_field_flag = true;
        assert_eq!(*slice_group_map(&groups, &frame, &sps), [0, 0, 1, 1, 2, 2, 3, 3]);
        let field = SliceHeader { structure: PictureStructure::TopField, ..frame };
        assert_eq!(*slice_group_map(&groups, &field, &sps), [0, 1, 2, 3]);
    }
}
