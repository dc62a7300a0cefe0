//! The deblocking filter's walk along a row of macroblocks, or of MBAFF pairs: 8.7.

mod general;

use general::Site;
use mpp_buffer::{ChromaFormat, PlaneMut};
use mpp_simd::outlined;

use super::macroblock::{Filtering, Macroblock, Shape};
use super::plan::{Place, Records};
use super::slice::PictureContext;
use crate::deblock::{Facts, filter_macroblock};
use crate::kernels::Kernels;

/// Follows construction down a picture.
pub(super) struct Filter<'a> {
    picture: PictureContext<'a>,
    /// The last row that was constructed, and the one above it.
    rows: [Option<Records>; 2],
}

impl<'a> Filter<'a> {
    pub fn new(picture: PictureContext<'a>) -> Self {
        Self { picture, rows: [None, None] }
    }

    /// Filters the row above one that has just been constructed, and that one too if it is the last.
    pub fn filter_behind<K: Kernels>(
        &mut self,
        kernels: K,
        planes: &mut [PlaneMut<'_, K::Sample>; 3],
        Place { row, hidden }: Place,
        records: Option<Records>,
    ) {
        let (picture, halves) = (self.picture, self.picture.halves());
        let rows = [&records, &self.rows[0], &self.rows[1]]
            .map(|records| records.as_ref().map_or(&[][..], |records| &records[halves..records.len() - halves]));
        for age in (usize::from(row + 1 < picture.rows())..=row.min(1)).rev() {
            let y = 16 * halves * (row - age) - hidden;
            let row = FilterRow { y, chroma: picture.chroma(), row: rows[age], above: rows[age + 1] };
            if halves == 2 || picture.sps.qpprime_y_zero_transform_bypass_flag {
                row.filter_generally(kernels, planes, halves);
            } else {
                row.filter(kernels, planes);
            }
        }
        self.rows = [records, self.rows[0].take()];
    }
}

/// A row to be filtered.
struct FilterRow<'a> {
    /// Its first luma row in the planes.
    y: usize,
    chroma: ChromaFormat,
    row: &'a [Macroblock],
    /// Empty at the top of the picture.
    above: &'a [Macroblock],
}

/// Whether the edge between two macroblocks is filtered.
#[inline(always)]
fn joins(current: &Macroblock, neighbour: &Macroblock) -> bool {
    current.head.filter == Filtering::Everywhere || current.head.slice == neighbour.head.slice
}

#[inline(always)]
fn joined<'a>(current: &Macroblock, neighbour: Option<&'a Macroblock>) -> Option<&'a Facts> {
    neighbour.filter(|neighbour| joins(current, neighbour)).map(|neighbour| &neighbour.facts)
}

/// Whether a macroblock and its neighbours move as one and have no luma residual, as most of a fixed camera's do.
#[inline(always)]
fn is_seamless(current: &Macroblock, left: Option<&Macroblock>, top: Option<&Macroblock>) -> bool {
    let roughness =
        |it: &Macroblock| it.facts.coded | u16::from(it.head.intra) | u16::from(it.head.shape != Shape::Whole);
    let motion = |it: &Macroblock| {
        let [first, second] = it.facts.vectors[0].map(|quads| u64::from(quads[0].bits()));
        (bytemuck::cast::<_, u64>(it.facts.pictures), first | second << 32)
    };
    let (left, top) = (left.unwrap_or(current), top.unwrap_or(current));
    if roughness(current) != 0 {
        return false;
    }
    let [own, before, above] = [motion(current), motion(left), motion(top)];
    (own.0 ^ before.0)
        | (own.0 ^ above.0)
        | (own.1 ^ before.1)
        | (own.1 ^ above.1)
        | u64::from(roughness(left) | roughness(top))
        == 0
}

impl<'a> FilterRow<'a> {
    /// For a picture with neither pairs nor lossless macroblocks.
    #[inline(always)]
    fn filter<K: Kernels>(&self, kernels: K, planes: &mut [PlaneMut<'_, K::Sample>; 3]) {
        let row = self;
        outlined!(kernels, |row, planes| {
            let mut left = None;
            for (x, current) in row.row.iter().enumerate() {
                if current.head.filter != Filtering::Off && !is_seamless(current, left, row.above.get(x)) {
                    let neighbours = [joined(current, left), joined(current, row.above.get(x))];
                    filter_macroblock(kernels, planes, row.chroma, (16 * x, row.y), &current.facts, neighbours);
                }
                left = Some(current);
            }
        });
    }

    /// For any picture. A column holds `halves` macroblocks: two with MBAFF, else one.
    #[inline(always)]
    fn filter_generally<K: Kernels>(&self, kernels: K, planes: &mut [PlaneMut<'_, K::Sample>; 3], halves: usize) {
        let row = self;
        outlined!(kernels, |row, planes, halves| {
            let shift = u32::from(halves == 2);
            for (index, current) in
                row.row.iter().enumerate().filter(|(_, current)| current.head.filter != Filtering::Off)
            {
                let (x, half) = (index >> shift, index & (halves - 1));
                let first = index - half;
                let column = |records: &'a [Macroblock], first: usize| {
                    records.get(first..)?.get(..halves).filter(|pair| joins(current, &pair[0]))
                };
                let left = column(row.row, first.wrapping_sub(halves));
                let top = if half == 1 && !current.is_field() {
                    Some(&row.row[first..index])
                } else {
                    column(row.above, first)
                };
                let site = Site {
                    chroma: row.chroma,
                    x: 16 * x,
                    pair_y: row.y,
                    current: &current.facts,
                    in_pair: halves == 2,
                    bottom: half == 1,
                };
                site.filter(kernels, planes, left, top);
            }
        });
    }
}
