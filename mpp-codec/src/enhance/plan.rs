//! One job of a processor.

use std::sync::Arc;

use mpp_buffer::{Colour, ColourRange, FieldOrder, Layout, PixelFormat};

use super::VeboxSettings;
use super::state::State;
use crate::compose::{Draw, Mapping, Marks, Rgba};

/// The index of the picture that is made of the previous frame's second field.
pub const PREVIOUS: usize = 0;
/// The index of the picture that is made of this frame, or of its first field.
pub const CURRENT: usize = 1;

/// What a pass works on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The next frame. That of the last pass, denoised, becomes the previous one.
    Next,
    /// The same frame as the last pass, which is undone.
    Again,
    /// What would have become the previous frame.
    Kept,
}

/// The part of a job that VEBOX, or the engine in its place, does.
#[derive(Clone, Debug)]
pub struct Pass {
    /// The parameters.
    pub state: State,
    /// The frame.
    pub source: Source,
    /// The format that it reads.
    pub from: PixelFormat,
    /// The format that it writes.
    pub to: PixelFormat,
    /// The tags of what it reads and of what it writes.
    pub colours: [Colour; 2],
    /// The range of the luma that automatic contrast sees.
    pub inner_range: ColourRange,
    /// Whether anybody reads the noise estimates. Software can save the work.
    pub measures_noise: bool,
    /// Whether anybody reads the film variances.
    pub measures_film: bool,
    /// How a VEBOX back end lays the work out.
    pub vebox: VeboxSettings,
}

/// All that is done to one frame: crop and convert, the pass, then turn, scale and convert, and the marks.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The input's own layout, cropped.
    pub input: Layout,
    /// There is none if the pixel pipeline can do all that is asked.
    pub pass: Option<Pass>,
    /// How the pass's result, or else the input, is drawn on the output. Tone mapping comes before a pass.
    pub draw: Draw,
    /// Whether HDR becomes BT.709.
    pub tone_maps: bool,
    /// From the input before its crop to the output.
    pub mapping: Mapping,
    /// The colour around the picture, if it is fitted.
    pub padding: Option<Rgba>,
    /// With its masks placed on the output.
    pub marks: Arc<Marks>,
    /// Whether the [`PREVIOUS`] and the [`CURRENT`] picture are made.
    pub makes: [bool; 2],
    /// The layout of those pictures.
    pub output: Layout,
    /// Their colour tags.
    pub colour: Colour,
    /// The order of the input's fields.
    pub field_order: FieldOrder,
}

impl Plan {
    /// Whether the pictures are made from fields.
    pub fn deinterlaces(&self) -> bool {
        self.pass.as_ref().is_some_and(|pass| pass.state.functions.deinterlace)
    }

    /// The order of the pictures' fields before they are turned.
    pub fn remaining_fields(&self) -> FieldOrder {
        if self.deinterlaces() { FieldOrder::Progressive } else { self.field_order }
    }

    /// The order of the output's fields. After a quarter turn they are columns, which no tag can say.
    pub fn output_fields(&self) -> FieldOrder {
        let walk = self.draw.walk();
        let changes_parity = walk.from_bottom && self.input.height().is_multiple_of(2);
        match self.remaining_fields() {
            _ if walk.transposed => FieldOrder::Progressive,
            FieldOrder::TopFirst if changes_parity => FieldOrder::BottomFirst,
            FieldOrder::BottomFirst if changes_parity => FieldOrder::TopFirst,
            order => order,
        }
    }

    /// Whether the picture is turned, scaled or moved.
    pub fn reshapes(&self) -> bool {
        let sizes = [self.input, self.output].map(|layout| (layout.width(), layout.height()));
        let to = self.mapping.to;
        self.draw.walk() != Default::default() || sizes != [(to.width, to.height); 2]
    }
}
