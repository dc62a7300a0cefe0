//! The work that both interfaces ask for: drawing one image into another, and filling.

use std::num::NonZeroUsize;
use std::sync::Once;

use mpp_core::Colour;
use mpp_core::compose::{Alpha, Blend, BlendMode, Canvas, Draw, Filter, Rgba, Rotation};

use crate::constants::*;
use crate::failure::{Failure, Result, log};
use crate::format::Format;
use crate::image::Image;
use crate::picture::Picture;

/// How many times larger or smaller the chip makes a window.
const LARGEST_RATIO: usize = 16;

/// An `IM_INTER_MODE`. `Auto` stands for librga's default, until the sizes are known.
pub fn filter(mode: i32) -> Result<Filter> {
    match mode {
        IM_INTERP_DEFAULT => Ok(Filter::Auto),
        IM_INTERP_LINEAR => Ok(Filter::Linear),
        IM_INTERP_CUBIC => Ok(Filter::Cubic),
        IM_INTERP_AVERAGE => Ok(Filter::Average),
        _ => Err(Failure::unsupported(format!("interpolation {mode}"))),
    }
}

/// A blend in which both sides have straight colours, or neither. `opacities` are the source's and the other's.
pub fn blend(mode: BlendMode, is_straight: bool, opacities: [u8; 2]) -> Blend {
    let alpha = if is_straight { Alpha::Straight } else { Alpha::Premultiplied };
    let mut blend = Blend::default();
    (blend.mode, blend.source, blend.target) = (mode, alpha, alpha);
    [blend.opacity, blend.target_opacity] = opacities;
    blend
}

/// Applies `MPP_THREADS` to this library's pool.
fn read_environment() {
    static READ: Once = Once::new();
    READ.call_once(|| match mpp_osal::env::number("MPP_THREADS") {
        Ok(count) => NonZeroUsize::new(count.unwrap_or(0) as usize).map_or((), mpp_core::set_pool_threads),
        Err(error) => log("ignored", &error.to_string()),
    });
}

/// Fills the window with 0xAABBGGRR, or draws a border of some thickness inside it.
pub fn fill(target: &Image, colour: u32, thickness: Option<usize>) -> Result<()> {
    read_environment();
    let colour = Rgba(colour.to_le_bytes());
    target.open_as_target()?.0.change(|picture| {
        let mut canvas = Canvas::new(&mut picture.frame)?;
        Ok(match thickness {
            Some(thickness) => canvas.outline(picture.window, thickness, colour),
            None => canvas.fill(picture.window, colour),
        }?)
    })
}

/// One image drawn into another.
pub struct Blit {
    source: Image,
    /// What the source is blended with, in place of the target.
    other: Option<Image>,
    target: Image,
    how: Draw,
}

impl Blit {
    pub fn new(source: Image, other: Option<Image>, target: Image, mut how: Draw) -> Result<Self> {
        let other = other.filter(|_| how.blend.is_some());
        let size = |image: &Image| (image.window.width, image.window.height);
        let ((mut width, mut height), (across, down)) = (size(&source), size(&target));
        if matches!(how.rotation, Rotation::Quarter | Rotation::ThreeQuarters) {
            (width, height) = (height, width);
        }
        let is_too_far = |from: usize, to: usize| from.max(to) > LARGEST_RATIO * from.min(to);
        if is_too_far(width, across) || is_too_far(height, down) {
            let sizes = format!("from {width}x{height} to {across}x{down}");
            return Err(Failure::unsupported(format!("scaling by more than {LARGEST_RATIO}, as {sizes},")));
        }
        for (filter, shrinks) in how.filter.iter_mut().zip([across < width, down < height]) {
            if *filter == Filter::Auto {
                *filter = if shrinks { Filter::Average } else { Filter::Cubic };
            }
        }
        if let Some(other) = other.as_ref().filter(|other| size(other) != size(&target)) {
            let windows = format!("{} and {}", other.window, target.window);
            return Err(Failure::invalid(format!("the third image must have the target's size, not {windows}")));
        }
        Ok(Self { source, other, target, how })
    }

    /// The colour space of an input, if it is YUV.
    fn colour_of(&self, input: &Image) -> Colour {
        let target = self.target.colours;
        let keeps_values = !self.target.format.pixels.is_rgb() && self.other.is_none();
        match input.colours.own {
            Some(own) if target.own.is_some() || !keeps_values => own,
            _ if keeps_values => target.to_yuv,
            _ => target.to_rgb,
        }
    }

    pub fn run(&self) -> Result<()> {
        read_environment();
        let (mut target, written) = self.target.open_as_target()?;
        let open = |input: &Image| {
            let (picture, read) = input.open(self.colour_of(input))?;
            if read.overlaps(&written) || picture.format.has_swapped_pairs() { picture.copy() } else { Ok(picture) }
        };
        let (source, other) = (open(&self.source)?, self.other.as_ref().map(open).transpose()?);
        target.change(|target| match other.as_ref().zip(self.how.blend) {
            Some((other, blend)) => self.composite(&source, other, target, blend),
            None => target.draw(&source, self.how),
        })
    }

    /// Blends the source with `other`, and replaces the target's window by the result.
    fn composite(&self, source: &Picture, other: &Picture, target: &mut Picture, blend: Blend) -> Result<()> {
        let layer = |picture: &Picture, mut how: Draw, mode, opacity| {
            let is_straight = picture.format.has_alpha && blend.source == Alpha::Straight;
            let is_copy = mode == BlendMode::Source && !is_straight && opacity == u8::MAX;
            let mut layer = self::blend(mode, is_straight, [opacity, u8::MAX]);
            layer.target = Alpha::Premultiplied;
            how.blend = (!is_copy).then_some(layer);
            how
        };
        let from_source = |mode| layer(source, self.how, mode, blend.opacity);
        let from_other = |mode| layer(other, Draw::default(), mode, blend.target_opacity);
        match blend.mode {
            BlendMode::TargetOver => {
                target.draw(source, from_source(BlendMode::Source))?;
                target.draw(other, from_other(BlendMode::SourceOver))
            }
            BlendMode::SourceOver => {
                target.draw(other, from_other(BlendMode::Source))?;
                target.draw(source, from_source(BlendMode::SourceOver))
            }
            // These need the lower picture's alpha, for which the target may have no room.
            mode => {
                let mut result = Picture::allocate(Format::RGBA, target.window, Colour::default())?;
                result.draw(other, from_other(BlendMode::Source))?;
                result.draw(source, from_source(mode))?;
                target.draw(&result, Draw::default())
            }
        }
    }
}
