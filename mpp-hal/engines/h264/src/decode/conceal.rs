//! Stand-ins for macroblocks that were lost.

use mpp_buffer::{MemoryError, PlaneMut};
use mpp_codec::h264::Reference;
use mpp_video::conceal::{Losses, Source};

use super::construct::Sources;
use super::lists::order_count;
use super::macroblock::{Head, Kind, Macroblock, Motion};
use super::slice::PictureContext;
use crate::deblock::{Facts, Mv, Traits};
use crate::kernels::{Available, Sample, WholeMode};

/// The QP that the filter of a sound neighbour sees.
const MIDDLE_QP: i8 = 26;

/// Paints the lost macroblocks of a finished picture, from the first picture of each reference list.
#[cold]
pub(super) fn conceal<T: Sample>(
    picture: &PictureContext<'_>,
    sources: &Sources<'_, T>,
    losses: &Losses,
    planes: [PlaneMut<'_, T>; 3],
) -> Result<(), MemoryError> {
    let (coded, references) = (picture.coded, picture.references);
    let now = order_count(coded.structure, coded.poc);
    let open = |reference: &Reference, span| {
        let source = Source { planes: sources.whole(references.number(reference))?, span };
        Some((source, references.frame(reference).stored.as_deref()))
    };
    let nearest = [0, 1].map(|list| coded.slices.iter().find_map(|slice| slice.ref_lists[list].first()));
    let span = |reference: &Reference| now.saturating_sub(order_count(reference.structure, reference.poc));
    let mut found: Vec<_> = nearest.into_iter().flatten().filter_map(|it| open(it, Some(span(it)))).collect();
    if found.is_empty() {
        found.extend(picture.latest.and_then(|latest| open(&latest, None)));
    }
    let (sources, frames): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    let drift = |column, row| {
        let frames = frames.iter().rev().flatten().filter(|_| !coded.structure.is_field());
        frames.filter_map(|frame| frame.motion.as_ref()?.drift(picture.plane, column, row, &frame.spans)).next()
    };
    mpp_video::conceal::conceal(losses, planes, picture.chroma(), picture.sps.bit_depth().into(), &sources, &drift)
}

/// What stands in a lost macroblock's place until the picture is finished. The filter and later pictures' direct
/// prediction see only this.
#[derive(Clone, Copy)]
pub(super) struct Placeholder {
    /// The number of an earlier picture, if there is one.
    picture: Option<u8>,
    is_field: bool,
}

impl Placeholder {
    pub fn new(picture: &PictureContext<'_>) -> Self {
        let number = picture.latest.map(|latest| picture.references.number(&latest));
        Self { picture: number, is_field: picture.coded.structure.is_field() }
    }

    /// Makes `record` a macroblock of no slice. It moves as its neighbours do, or with no earlier picture continues
    /// their samples.
    pub fn fill(self, record: &mut Macroblock, left: Option<&Macroblock>, top: Option<&Macroblock>) {
        let traits = if self.is_field { Traits::FIELD } else { Traits::empty() };
        (record.head, record.facts) = (Head::SKIPPED, Facts { traits, qp: [MIDDLE_QP; 3], ..Facts::BLANK });
        record.clear_motion();
        if let Some(picture) = self.picture {
            // Only a vector into the same picture spans the right time.
            let moving = [top, left].into_iter().flatten().find(|beside| beside.facts.pictures[0][3] == picture);
            let vector = moving.map_or(Mv::ZERO, |beside| beside.facts.vector(0, 3, 3));
            record.set_motion(0, Motion { reference: 0, vector }, picture);
        } else {
            record.become_intra(Kind::Intra16x16);
            record.head.available.set(Available::LEFT, left.is_some());
            record.head.available.set(Available::TOP, top.is_some());
            (record.head.luma_mode, record.head.chroma_mode) = (WholeMode::Dc, WholeMode::Dc);
        }
    }
}
