//! A slice's reference lists as one kind of macroblock sees them, with the weights and distances that follow.

use mpp_codec::PictureId;
use mpp_codec::h264::{PictureStructure, PredWeightTable, Reference, Slice, SliceType};

use super::references::References;
use crate::deblock::Facts;

/// The most entries in a list.
const MOST: usize = 32;

/// An entry of a list.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub id: Option<PictureId>,
    pub structure: PictureStructure,
    pub long_term: bool,
    pub poc: i32,
}

/// How predictions are weighted: 8.4.2.3.
pub(super) enum Weights<'a> {
    Default,
    /// `w1` for each pair of references.
    Implicit(Vec<[i16; MOST]>),
    /// The references of a field macroblock in a frame are shifted right by one to index the table.
    Explicit {
        table: &'a PredWeightTable,
        shift: u8,
    },
}

pub(super) struct Lists<'a> {
    pub entries: [Vec<Entry>; 2],
    /// The number of each entry's picture. Negative indices, masked, give [`Facts::NO_PICTURE`].
    pictures: [[u8; 2 * MOST]; 2],
    /// For temporal direct prediction, `DistScaleFactor` of each entry of list 0.
    pub distances: [i16; MOST],
    pub weights: Weights<'a>,
    /// What the macroblocks are part of: the frame, or one of its fields.
    pub structure: PictureStructure,
}

/// `PicOrderCnt` of a frame or of one of its fields.
pub(super) fn order_count(structure: PictureStructure, poc: [i32; 2]) -> i32 {
    if structure.is_field() { poc[usize::from(structure.is_bottom())] } else { poc[0].min(poc[1]) }
}

pub(super) fn field(bottom: bool) -> PictureStructure {
    if bottom { PictureStructure::BottomField } else { PictureStructure::TopField }
}

/// `DistScaleFactor` (8-195 to 8-198), unless both references are at one time.
fn distance_scale(current: i32, first: i32, second: i32) -> Option<i16> {
    let [near, whole] = [current, second].map(|poc| poc.saturating_sub(first).clamp(-128, 127));
    let inverse = (16384 + (whole / 2).abs()).checked_div(whole)?;
    Some(((near * inverse + 32) >> 6).clamp(-1024, 1023) as i16)
}

/// `w1` of 8.4.2.3.1.
#[inline(never)]
fn implicit_weight(current: i32, first: &Entry, second: &Entry) -> i16 {
    let weight = distance_scale(current, first.poc, second.poc).map(|scale| scale >> 2);
    weight.filter(|weight| !first.long_term && !second.long_term && (-64..=128).contains(weight)).unwrap_or(32)
}

/// Encoders often send a table that holds only the default weights.
fn has_weights(table: &PredWeightTable) -> bool {
    table.weights.iter().flatten().any(|entry| entry.luma_weight_flag || entry.chroma_weight_flag)
}

impl<'a> Lists<'a> {
    /// For the macroblocks of `slice` that are part of `structure`. In an MBAFF frame, that may be a field (8.4.2.1).
    pub fn new(slice: &'a Slice, structure: PictureStructure, poc: [i32; 2], references: &References) -> Self {
        let split = structure != slice.header.structure;
        let mut pictures = [[Facts::NO_PICTURE; 2 * MOST]; 2];
        let entries = [0, 1].map(|list| {
            let seen = |index: usize| {
                let reference = *slice.ref_lists[list].get(index >> u8::from(split))?;
                let parity = field(structure.is_bottom() != (index % 2 == 1));
                Some(if split { Reference { structure: parity, ..reference } } else { reference })
            };
            // No index gives "no picture" by mistake, whatever a damaged stream makes of it.
            pictures[list][..2 * MOST - 1].fill(references.number(&seen(0).unwrap_or_default()));
            let entry = |(reference, picture): (Reference, &mut u8)| {
                *picture = references.number(&reference);
                let Reference { id, structure, long_term, poc, .. } = reference;
                Entry { id, structure, long_term, poc: order_count(structure, poc) }
            };
            (0..MOST).map_while(seen).zip(&mut pictures[list]).map(entry).collect::<Vec<_>>()
        });

        let poc = order_count(structure, poc);
        let mut distances = [256; MOST];
        if let (Some(second), false) = (entries[1].first(), slice.header.direct_spatial_mv_pred_flag) {
            for (distance, first) in distances.iter_mut().zip(&entries[0]).filter(|(_, first)| !first.long_term) {
                *distance = distance_scale(poc, first.poc, second.poc).unwrap_or(256);
            }
        }
        let weights = if let Some(table) = slice.header.pred_weight_table.as_ref().filter(|table| has_weights(table)) {
            Weights::Explicit { table, shift: u8::from(split) }
        } else if slice.header.slice_type == SliceType::B && slice.pps.weighted_bipred_idc == 2 {
            let row = |first| {
                std::array::from_fn(|index| {
                    entries[1].get(index).map_or(32, |second| implicit_weight(poc, first, second))
                })
            };
            Weights::Implicit(entries[0].iter().map(row).collect())
        } else {
            Weights::Default
        };
        Self { entries, pictures, distances, weights, structure }
    }

    /// The number of the picture that a reference index stands for.
    #[inline(always)]
    pub fn picture(&self, list: usize, reference: i8) -> u8 {
        self.pictures[list][usize::from(reference.cast_unsigned()) % (2 * MOST)]
    }
}
