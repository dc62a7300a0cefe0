//! The look-ahead: a pass over small pictures that finds cuts, places B pictures, and gives each block a QP offset and
//! vectors to start from. Blocks are 16x16 samples of the frame, in raster order.
//!
//! A group of eight pictures is halved while prediction leaves its P picture over 70% of its intra cost. A frame is a cut
//! if prediction from the one before leaves over 80%, and a quarter more than it left of that one; or over 70%, and
//! three times as much.
//!
//! Its results depend on neither the CPU level nor the helpers.

mod importance;
mod kernels;
mod search;
mod small;
#[cfg(test)]
mod tests;

use std::mem::take;

use mpp_buffer::Plane;
use mpp_codec::PictureId;
use mpp_codec::encode::look_ahead::{Forecast, Scan, Window, pyramid};
use mpp_osal::scratch::filled;
use mpp_osal::{Helpers, MemoryError};
use mpp_simd::{CpuLevel, dispatch};

use self::importance::{Inheritance, qp_offsets};
use self::search::{Comparison, Link, Means, commonest, intra_costs};
use self::small::Small;
use crate::encode::{Fade, Motion, survey_picture};

/// A frame is a cut if prediction from the one before leaves this share of its intra cost.
const CUT_SHARE: f32 = 0.8;
/// And if that share is this many times the earlier frame's, so that fast motion is no run of cuts.
const CUT_RISE: f32 = 1.25;
/// Textures match by chance, so after a calm scene a lower share and a steeper rise make a cut too.
const CUT_AFTER_CALM: (f32, f32) = (0.7, 3.0);
/// A group is halved while prediction leaves its anchor more than this share of its intra cost.
const ANCHOR_SHARE: f32 = 0.7;
/// The QP offset of a P picture that nothing draws on.
const BASE_OFFSET: f32 = 6.0;
/// What a key frame adds to that.
const KEY_OFFSET: f32 = 0.0;
/// What a B picture adds.
const B_OFFSET: f32 = 2.0;

/// What the look-ahead knows of a picture's blocks.
#[derive(Clone, Copy, Debug)]
pub struct Guide<'a> {
    offsets: &'a [i16],
    links: &'a [Link],
}

impl<'a> Guide<'a> {
    /// The number of blocks.
    pub fn blocks(&self) -> usize {
        self.offsets.len()
    }

    /// What each block adds to the picture's QP, in sixteenths. The mean is zero.
    pub fn qp_offsets(&self) -> &'a [i16] {
        self.offsets
    }

    /// About a block's vectors in the nearest earlier and later reference, in quarter samples.
    #[inline(always)]
    pub fn vectors(&self, block: usize) -> [Motion; 2] {
        self.links[block].vectors
    }
}

/// A frame that has been scanned. The tables have an entry for each block.
#[derive(Debug)]
struct Studied {
    id: PictureId,
    small: Small,
    intra: Vec<u16>,
    /// From the frame before it.
    steps: Vec<Link>,
    /// The commonest of their vectors.
    drift: Motion,
    /// From `references`.
    links: Vec<Link>,
    references: Option<(PictureId, Option<PictureId>)>,
    /// As an anchor: the most frames that the next group was allowed, and how many it got.
    next_group: Option<(usize, usize)>,
    importance: Vec<f32>,
    offsets: Vec<i16>,
    scan: Scan,
}

impl Studied {
    fn new(id: PictureId, columns: usize, rows: usize) -> Result<Self, MemoryError> {
        let count = columns * rows;
        Ok(Self {
            id,
            small: Small::new(columns, rows)?,
            intra: filled(count, 0)?,
            steps: filled(count, Link::default())?,
            links: filled(count, Link::default())?,
            drift: [0; 2],
            references: None,
            next_group: None,
            importance: filled(count, 1.0)?,
            offsets: filled(count, 0)?,
            scan: Scan::default(),
        })
    }

    fn size(&self) -> (usize, usize) {
        (self.small.columns, self.small.rows)
    }
}

fn total(links: &[Link]) -> u64 {
    links.iter().map(|link| u64::from(link.cost)).sum()
}

/// A P picture's reference, or in a fade its weighted copy in `room`. `links` say about how the blocks move.
fn with_fade<'a>(
    level: CpuLevel,
    picture: &Small,
    (reference, links): (&'a Small, &[Link]),
    room: &'a mut Option<Small>,
) -> &'a Small {
    let grid = picture.grid();
    let motion = |index: usize| {
        let link = links[2 * (index / grid.columns * picture.columns + index % grid.columns)];
        link.vectors[0].map(|quarters| quarters / 2)
    };
    let fade = dispatch!(level, kernels => Fade::find(kernels, picture, grid, (reference, &motion), false));
    // Across a cut, the best weights merely flatten the reference.
    let fade = fade.filter(|fade| 2 * i32::from(fade.weights.scales[0]) >= 1 << fade.weights.shift);
    let room = room.as_mut().filter(|room| (room.columns, room.rows) == (picture.columns, picture.rows));
    let Some((fade, room)) = fade.zip(room) else { return reference };
    room.weigh(reference, &fade.weights);
    room
}

/// A picture's place, and those of its references, among the frames that are held.
#[derive(Clone, Copy)]
struct Placed {
    at: usize,
    before: usize,
    after: Option<usize>,
}

/// Why no group was chosen.
#[derive(Debug, thiserror::Error)]
#[error("the look-ahead's window is empty, or names a frame that was not scanned at the size of the others")]
pub struct UnknownFrames;

/// The look-ahead of one stream.
#[derive(Debug)]
pub struct LookAhead {
    level: CpuLevel,
    /// In display order, from the anchor before the latest group on.
    frames: Vec<Studied>,
    spare: Vec<Studied>,
    /// Room for a reference as a fade would leave it.
    faded: Option<Small>,
    /// The last frame of the latest group.
    anchor: Option<PictureId>,
}

impl Default for LookAhead {
    fn default() -> Self {
        Self::new(CpuLevel::current())
    }
}

impl LookAhead {
    /// One that has seen no frame.
    pub fn new(level: CpuLevel) -> Self {
        Self { level, frames: Vec::new(), spare: Vec::new(), faded: None, anchor: None }
    }

    /// Measures the next frame, whose width and height are even and not zero.
    pub fn scan(&mut self, id: PictureId, luma: Plane<'_>, helpers: &dyn Helpers) -> Result<Scan, MemoryError> {
        let (means, size) =
            (Means { level: self.level, helpers }, (luma.width().div_ceil(16), luma.height().div_ceil(16)));
        self.spare.retain(|frame| frame.size() == size);
        if self.faded.as_ref().is_none_or(|faded| (faded.columns, faded.rows) != size) {
            self.faded = Some(Small::new(size.0, size.1)?);
        }
        let mut frame = self.spare.pop().map_or_else(|| Studied::new(id, size.0, size.1), Ok)?;
        (frame.id, frame.references, frame.next_group) = (id, None, None);
        dispatch!(self.level, kernels => frame.small.shrink(kernels, luma));
        intra_costs(means, &frame.small, &mut frame.intra);
        let previous = self.frames.last().filter(|previous| previous.size() == size);
        if let Some(previous) = previous {
            frame.steps.copy_from_slice(&previous.steps);
            let (picture, intra) = (&frame.small, &frame.intra[..]);
            let earlier = with_fade(self.level, picture, (&previous.small, &frame.steps), &mut self.faded);
            let as_before = (earlier, &(|_| previous.drift.map(|quarters| quarters / 2)) as &dyn Fn(_) -> _);
            let scroll =
                dispatch!(self.level, kernels => survey_picture(kernels, picture, picture.grid(), as_before)).scroll;
            let drifts = [scroll.map_or(previous.drift, |scroll| scroll.map(|quarters| 2 * quarters)), [0; 2]];
            Comparison { picture, intra, earlier, later: None, drifts, explores: true }.link(means, &mut frame.steps);
        } else {
            frame.steps.iter_mut().zip(&frame.intra).for_each(|(link, &cost)| *link = Link { cost, ..Link::default() });
        }
        frame.drift = commonest(&frame.steps);
        let intra_cost = frame.intra.iter().map(|&cost| u64::from(cost)).sum();
        let scan = Scan { intra_cost, inter_cost: total(&frame.steps), is_cut: false };
        let share = |scan: &Scan| scan.inter_cost as f32 / scan.intra_cost as f32;
        let passes = |(least, rise): (f32, f32)| {
            previous.is_some_and(|previous| share(&scan) > least.max(rise * share(&previous.scan)))
        };
        let is_cut = passes((CUT_SHARE, CUT_RISE)) || passes(CUT_AFTER_CALM);
        frame.scan = Scan { is_cut, ..scan };
        self.frames.push(frame);
        Ok(Scan { is_cut, ..scan })
    }

    /// Chooses the next group, and forgets the frames that it does not need.
    pub fn choose(&mut self, window: &Window, helpers: &dyn Helpers) -> Result<Vec<Forecast>, UnknownFrames> {
        self.keep_for(window)?;
        let means = Means { level: self.level, helpers };
        // The first frame is now the key frame or the last anchor.
        let last = window.frames.len() - usize::from(window.starts_with_key);
        let (order, first_group) = self.arrange(means, window, last);
        self.weigh(window, &order, last);
        let group = if window.starts_with_key { 0..=0 } else { 1..=first_group };
        self.anchor = Some(self.frames[*group.end()].id);
        let forecast = |frame: &mut Studied| {
            let (by_kind, cost) = match frame.references.filter(|_| !window.starts_with_key) {
                None => (KEY_OFFSET, frame.scan.intra_cost),
                Some((_, later)) => (if later.is_some() { B_OFFSET } else { 0.0 }, total(&frame.links)),
            };
            Forecast { qp_offset: BASE_OFFSET + by_kind + qp_offsets(&frame.importance, &mut frame.offsets), cost }
        };
        Ok(self.frames[group].iter_mut().map(forecast).collect())
    }

    /// What is known of a picture of the latest group.
    pub fn guide(&self, id: PictureId) -> Option<Guide<'_>> {
        let frame = self.frames.iter().find(|frame| frame.id == id)?;
        Some(Guide { offsets: &frame.offsets, links: &frame.links })
    }

    /// Drops the frames up to the window's end that are neither in it nor its anchor.
    fn keep_for(&mut self, window: &Window) -> Result<(), UnknownFrames> {
        let last = window.frames.last().ok_or(UnknownFrames)?;
        let anchor = if window.starts_with_key { None } else { Some(self.anchor.ok_or(UnknownFrames)?) };
        let unused =
            |frame: &mut Studied| frame.id.0 < last.0 && Some(frame.id) != anchor && !window.frames.contains(&frame.id);
        self.spare.extend(self.frames.extract_if(.., unused));
        let held = |(index, id): (usize, &PictureId)| {
            self.frames.get(index).is_some_and(|frame| frame.id == *id && frame.size() == self.frames[0].size())
        };
        anchor.iter().chain(&window.frames).enumerate().all(held).then_some(()).ok_or(UnknownFrames)
    }

    /// Divides the frames up to `last` into groups, but for a rest that is too short to judge. Returns their pictures
    /// in coding order, and the length of the first group.
    fn arrange(&mut self, means: Means<'_>, window: &Window, last: usize) -> (Vec<Placed>, usize) {
        let (mut order, mut anchor, mut first_group) = (Vec::new(), 0, None);
        while anchor < last && (anchor == 0 || window.closed || anchor + window.most_b_frames < last) {
            let length = self.group_length(means, anchor, (window.most_b_frames + 1).min(last - anchor));
            for step in pyramid(length - 1) {
                let after = step.after.map(|after| anchor + after);
                let placed = Placed { at: anchor + step.position, before: anchor + step.before, after };
                self.link(means, placed);
                order.push(placed);
            }
            first_group.get_or_insert(length);
            anchor += length;
        }
        (order, first_group.unwrap_or(0))
    }

    /// The longest group of up to `most` frames whose anchor is still well predicted.
    fn group_length(&mut self, means: Means<'_>, anchor: usize, most: usize) -> usize {
        if let Some((_, length)) = self.frames[anchor].next_group.filter(|&(allowed, _)| allowed == most) {
            return length;
        }
        let mut length = most;
        while length > 1 {
            self.link(means, Placed { at: anchor + length, before: anchor, after: None });
            let frame = &self.frames[anchor + length];
            if total(&frame.links) as f32 <= ANCHOR_SHARE * frame.scan.intra_cost as f32 {
                break;
            }
            // In a group whose length is a power of two, each B picture lies midway between its references.
            length = length.next_power_of_two() / 2;
        }
        self.frames[anchor].next_group = Some((most, length));
        length
    }

    /// Searches a picture in its references, from the sum of the motion between them, unless that has been done.
    fn link(&mut self, means: Means<'_>, Placed { at, before, after }: Placed) {
        let references = Some((self.frames[before].id, after.map(|after| self.frames[after].id)));
        if std::mem::replace(&mut self.frames[at].references, references) == references {
            return;
        }
        let mut links = take(&mut self.frames[at].links);
        let frame = &self.frames[at];
        links.copy_from_slice(&frame.steps);
        if before + 1 < at || after.is_some() {
            let mut drifts = [frame.drift, [0; 2]];
            for (list, sign, between) in [(0, 1, before + 1..at), (1, -1, at + 1..after.unwrap_or(at) + 1)] {
                for other in &self.frames[between] {
                    let add = |[x, y]: Motion, [right, down]: Motion| {
                        [x.wrapping_add(sign * right), y.wrapping_add(sign * down)]
                    };
                    drifts[list] = add(drifts[list], other.drift);
                    for (link, step) in links.iter_mut().zip(&other.steps) {
                        link.vectors[list] = add(link.vectors[list], step.vectors[0]);
                    }
                }
            }
            let (mut earlier, later) = (&self.frames[before].small, after.map(|after| &self.frames[after].small));
            if later.is_none() {
                earlier = with_fade(self.level, &frame.small, (earlier, &links), &mut self.faded);
            }
            let comparison =
                Comparison { picture: &frame.small, intra: &frame.intra, earlier, later, drifts, explores: false };
            comparison.link(means, &mut links);
        }
        self.frames[at].links = links;
    }

    /// Finds the importance of all blocks, from the window's end back to its start.
    fn weigh(&mut self, window: &Window, order: &[Placed], last: usize) {
        let inheritance = Inheritance::new(window.qp.min(51), self.frames[0].small.columns);
        self.frames[..=last].iter_mut().for_each(|frame| frame.importance.fill(1.0));
        if !window.closed {
            let Studied { steps, intra, importance, .. } = &mut self.frames[last];
            inheritance.foresee(steps, intra, importance);
        }
        // The frames that are in no group yet count as a run of P pictures.
        let rest = (order.len() + 1..=last).map(|at| Placed { at, before: at - 1, after: None });
        for Placed { at, before, after } in order.iter().copied().chain(rest).rev() {
            let dependants = [Some(before).filter(|&before| before > 0 || window.starts_with_key), after];
            for (list, heir) in dependants.into_iter().enumerate() {
                let Some(Ok([frame, heir])) = heir.map(|heir| self.frames.get_disjoint_mut([at, heir])) else {
                    continue;
                };
                let links = if at > order.len() { &frame.steps } else { &frame.links };
                inheritance.hand_on((links, &frame.intra, &frame.importance), list, &mut heir.importance);
            }
        }
    }
}
