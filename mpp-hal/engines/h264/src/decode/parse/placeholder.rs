//! The records of lost macroblocks.

use crate::deblock::{Facts, Mv, Traits};
use crate::decode::macroblock::{Head, Kind, Macroblock, Motion};
use crate::decode::slice::PictureContext;
use crate::kernels::{Available, WholeMode};

/// The QP that the filter of a sound neighbour sees.
const MIDDLE_QP: i8 = 26;

/// What stands in a lost macroblock's place until the picture is finished. The filter sees only this.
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
