//! `scaling_list_data()`: 7.3.4, ranges and defaults from 7.4.5.

use crate::SyntaxError;
use crate::bit_reader::{BitReader, in_range};
use crate::h265::ScalingLists;

const FLAT: u8 = 16;

/// Table 7-6, in scan order.
#[rustfmt::skip]
const DEFAULT_INTRA: [u8; 64] = [
    16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 17, 16, 17, 16, 17, 18,
    17, 18, 18, 17, 18, 21, 19, 20, 21, 20, 19, 21, 24, 22, 22, 24,
    24, 22, 22, 24, 25, 25, 27, 30, 27, 25, 25, 29, 31, 35, 35, 31,
    29, 36, 41, 44, 41, 36, 47, 54, 54, 47, 65, 70, 65, 88, 88, 115,
];
#[rustfmt::skip]
const DEFAULT_INTER: [u8; 64] = [
    16, 16, 16, 16, 16, 16, 16, 16, 16, 16, 17, 17, 17, 17, 17, 18,
    18, 18, 18, 18, 18, 20, 20, 20, 20, 20, 20, 20, 24, 24, 24, 24,
    24, 24, 24, 24, 25, 25, 25, 25, 25, 25, 25, 28, 28, 28, 28, 28,
    28, 33, 33, 33, 33, 33, 41, 41, 41, 41, 54, 54, 54, 71, 71, 91,
];

/// `ScalingList` of one size and `matrixId`, in scan order. A 4x4 one uses the first 16 values.
#[derive(Clone, Copy)]
struct List {
    values: [u8; 64],
    dc: u8,
}

/// By `sizeId`, then `matrixId`.
type Lists = [[List; 6]; 4];

fn default_lists() -> Lists {
    let values = |size, matrix| match (size, matrix) {
        (0, _) => [FLAT; 64],
        (_, 0..3) => DEFAULT_INTRA,
        _ => DEFAULT_INTER,
    };
    std::array::from_fn(|size| std::array::from_fn(|matrix| List { values: values(size, matrix), dc: FLAT }))
}

/// The lists of a sequence that enables scaling and codes none.
pub(in crate::h265) fn default_scaling_lists() -> ScalingLists {
    in_raster_order(&default_lists())
}

pub(super) fn read_scaling_lists(bits: &mut BitReader<'_>) -> Result<ScalingLists, SyntaxError> {
    let mut lists = default_lists();
    for (size, lists) in lists.iter_mut().enumerate() {
        let step = if size == 3 { 3 } else { 1 };
        for matrix in (0..6).step_by(step) {
            lists[matrix] = if bits.flag("scaling_list_pred_mode_flag")? {
                read_list(bits, size)?
            } else {
                // A distance of 0 keeps the default.
                let distance = bits.ue("scaling_list_pred_matrix_id_delta", 0..=(matrix / step) as u8)?;
                lists[matrix - step * usize::from(distance)]
            };
        }
    }
    // 32x32 chroma blocks, which only 4:4:4 has, take the lists of 16x16 ones: equations 7-50 and 7-51.
    for matrix in [1, 2, 4, 5] {
        lists[3][matrix] = lists[2][matrix];
    }
    Ok(in_raster_order(&lists))
}

fn read_list(bits: &mut BitReader<'_>, size: usize) -> Result<List, SyntaxError> {
    let dc = if size > 1 { (bits.se("scaling_list_dc_coef_minus8", -7..=247i16)? + 8) as u8 } else { 8 };
    let (mut values, mut next) = ([FLAT; 64], dc);
    for value in &mut values[..if size == 0 { 16 } else { 64 }] {
        next = next.wrapping_add_signed(bits.se("scaling_list_delta_coef", i8::MIN..=i8::MAX)?);
        *value = in_range("a scaling list's entry", next.into(), 1..=255)?;
    }
    Ok(List { values, dc })
}

fn in_raster_order([lists_4x4, larger @ ..]: &Lists) -> ScalingLists {
    ScalingLists {
        matrices_4x4: lists_4x4.map(unscanned),
        matrices_8x8: larger.map(|lists| lists.map(unscanned)),
        dc: [larger[1], larger[2]].map(|lists| lists.map(|list| list.dc)),
    }
}

/// Undoes the up-right diagonal scan of 6.5.3.
fn unscanned<const COUNT: usize>(list: List) -> [u8; COUNT] {
    let side = COUNT.isqrt();
    let diagonals = (0..2 * side - 1).flat_map(|sum| (0..=sum).map(move |x| (x, sum - x)));
    let mut matrix = [0; COUNT];
    for ((x, y), value) in diagonals.filter(|&(x, y)| x < side && y < side).zip(list.values) {
        matrix[y * side + x] = value;
    }
    matrix
}
