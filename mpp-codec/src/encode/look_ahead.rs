//! The jobs with which a back end looks at frames before they are coded, in any video codec.
//!
//! Each frame is scanned once, in display order. When enough of them wait, the back end chooses the next group: a key
//! frame, or a run of B pictures and the P picture after it, which is the group's anchor. What it has found out about
//! each block stays in the back end under the frame's id, for the job that codes the frame.

use super::Preset;
use crate::PictureId;

/// The longest run of B pictures.
pub const MOST_B_FRAMES: usize = 7;

/// A step of the look-ahead.
#[derive(Clone, Debug, PartialEq)]
pub enum LookAheadJob {
    /// Measure the frame that comes with the job against the one before it, which may be of another size.
    Scan {
        /// The id that windows and the job that codes it will name.
        id: PictureId,
        /// The effort.
        preset: Preset,
        /// The bits of the samples that it will be coded with.
        bit_depth: u8,
    },
    /// Choose the next group. No frame comes with the job, and the last group has been coded.
    Choose(Window),
}

/// The frames that wait, all of one size, and the bounds on what becomes of them.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    /// In display order, and never empty. They end before the next key frame. Unless the first is a key frame, it
    /// follows the last group's anchor.
    pub frames: Vec<PictureId>,
    /// The first is a key frame, and so a group by itself.
    pub starts_with_key: bool,
    /// No later picture will refer to these frames, since a key frame or the end of the stream follows.
    pub closed: bool,
    /// The most B pictures in the group, up to [`MOST_B_FRAMES`].
    pub most_b_frames: usize,
    /// About the QP that the group's offsets will be added to.
    pub qp: u8,
}

/// What a step of the look-ahead has found.
#[derive(Clone, Debug, PartialEq)]
pub enum LookAheadResult {
    /// Of a frame.
    Scanned(Scan),
    /// The window's first frames, in display order and at least one. They are coded as [`pyramid`] says.
    Group(Vec<Forecast>),
}

/// How hard a frame is to code. Costs are sums of absolute transformed differences over the small picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Scan {
    /// With intra prediction alone.
    pub intra_cost: u64,
    /// With prediction from the frame before it too.
    pub inter_cost: u64,
    /// It starts a new scene.
    pub is_cut: bool,
}

/// What the look-ahead says of a picture in a group.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Forecast {
    /// All that the picture adds to the stream's QP, for its type, its depth and what later pictures draw from it.
    pub qp_offset: f32,
    /// Its cost as it will be predicted, in the units of a [`Scan`].
    pub cost: u64,
}

/// A picture's place in its group. Positions count in display order from the last group's anchor, which is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PyramidStep {
    /// Its own position.
    pub position: usize,
    /// The nearest earlier picture that is coded before it.
    pub before: usize,
    /// The nearest later one. The anchor has none.
    pub after: Option<usize>,
    /// 0 for the anchor, 1 for the middle B picture, and one more for each halving.
    pub depth: u8,
    /// Other pictures refer to it.
    pub is_reference: bool,
}

/// The pictures of a group in coding order: the anchor, then the middle of the run, then each half in the same way.
pub fn pyramid(b_frames: usize) -> Vec<PyramidStep> {
    fn halve(steps: &mut Vec<PyramidStep>, before: usize, after: usize, depth: u8) {
        if after - before > 1 {
            let position = before.midpoint(after);
            steps.push(PyramidStep { position, before, after: Some(after), depth, is_reference: after - before > 2 });
            halve(steps, before, position, depth + 1);
            halve(steps, position, after, depth + 1);
        }
    }
    let mut steps = vec![PyramidStep { position: b_frames + 1, before: 0, after: None, depth: 0, is_reference: true }];
    halve(&mut steps, 0, b_frames + 1, 1);
    steps
}

/// The most pictures that are coded before one and shown after it, if no run of B pictures is longer than this.
pub(crate) fn reorder_depth(most_b_frames: usize) -> usize {
    (most_b_frames + 1).ilog2() as usize
}

/// The most B pictures that are then kept as references at once.
pub(crate) fn kept_b_frames(most_b_frames: usize) -> usize {
    most_b_frames.checked_ilog2().unwrap_or(0) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bounds_are_those_of_the_deepest_pyramid() {
        let (mut overtaken, mut kept) = (0, 0);
        for b_frames in 0..=MOST_B_FRAMES {
            let steps = pyramid(b_frames);
            for (index, step) in steps.iter().enumerate() {
                overtaken = overtaken.max(steps[..index].iter().filter(|early| early.position > step.position).count());
                kept = kept.max(usize::from(step.depth) * usize::from(step.is_reference));
            }
            assert_eq!((reorder_depth(b_frames), kept_b_frames(b_frames)), (overtaken, kept), "{b_frames}");
        }
    }
}
