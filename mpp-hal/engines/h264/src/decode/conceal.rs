//! The pictures that lost macroblocks are painted from.

use mpp_buffer::{MemoryError, PlaneMut};
use mpp_codec::h264::Reference;
use mpp_video::conceal::{Losses, Source};

use super::construct::Sources;
use super::lists::order_count;
use super::slice::PictureContext;
use crate::kernels::Sample;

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
    let past_motion = |column, row| {
        let frames = frames.iter().rev().flatten().filter(|_| !coded.structure.is_field());
        frames.filter_map(|frame| frame.motion.as_ref()?.past_motion(picture.plane, column, row, &frame.spans)).next()
    };
    mpp_video::conceal::conceal(
        losses,
        planes,
        picture.chroma(),
        picture.sps.bit_depth().into(),
        &sources,
        &past_motion,
    )
}
