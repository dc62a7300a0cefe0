//! The pictures that lost macroblocks are painted from.

use mpp_buffer::{MemoryError, PlaneMut};
use mpp_codec::h264::Reference;
use mpp_video::conceal::{KeptMotion, Losses, Source};

use super::construct::Sources;
use super::lists::order_count;
use super::macroblock::{Motion, UNUSED};
use super::slice::PictureContext;
use crate::kernels::{Mv, Sample};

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
        Some((source, (references.number(reference), references.frame(reference).stored.as_deref())))
    };
    let nearest = [0, 1].map(|list| coded.slices.iter().find_map(|slice| slice.ref_lists[list].first()));
    let span = |reference: &Reference| now.saturating_sub(order_count(reference.structure, reference.poc));
    let mut found: Vec<_> = nearest.into_iter().flatten().filter_map(|it| open(it, Some(span(it)))).collect();
    if found.is_empty() {
        found.extend(picture.latest.and_then(|latest| open(&latest, None)));
    }
    let (sources, frames): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    let past_motion = |column, row| {
        let frames = frames.iter().rev().filter_map(|&(_, frame)| frame).filter(|_| !coded.structure.is_field());
        frames.filter_map(|frame| frame.motion.as_ref()?.past_motion(picture.plane, column, row, &frame.spans)).next()
    };
    // Direct prediction in later pictures should see this motion, and not that of the placeholders. Nobody has read it,
    // since its rows are not published.
    let replace = |[column, row]: [usize; 2], source: usize, vector: [i32; 2]| {
        let (Some(store), is_field) = (&picture.frame.motion, coded.structure.is_field()) else { return };
        let [x, y] = vector.map(|part| part.clamp(i16::MIN.into(), i16::MAX.into()) as i16);
        // The latest picture is in no list.
        let motion = Motion { reference: if sources[source].span.is_some() { 0 } else { UNUSED }, vector: Mv { x, y } };
        let row = if is_field { picture.frame_row(row) } else { row };
        store.replace(picture.plane, (column, row), is_field, frames[source].0, motion);
    };
    // Other pictures keep motion only if the caller asks for it, which must not change them.
    let is_kept = !coded.structure.is_field() && coded.slices.iter().all(|slice| slice.header.is_reference());
    let store = picture.frame.motion.as_ref().filter(|_| is_kept);
    let own = |column, row| store?.past_motion(picture.plane, column, row, &picture.frame.spans);
    let motion = KeptMotion { past: &past_motion, own: &own, replace: &replace };
    mpp_video::conceal::conceal(losses, planes, picture.chroma(), picture.sps.bit_depth().into(), &sources, motion)
}
