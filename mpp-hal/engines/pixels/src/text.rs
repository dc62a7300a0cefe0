//! Text: laid out from left to right, rasterised, and blended like any picture.

use ab_glyph::{Font as _, FontRef, Glyph, ScaleFont, point};
use mpp_buffer::{PlaneMut, Rect};
use mpp_codec::compose::{Blend, Draw, Font, Rgba, TextStyle};
use mpp_osal::Solo;
use mpp_osal::scratch::zeroed;

use crate::paint::rgba_form;
use crate::view::{Strip, ViewMut, clipped};
use crate::{Pipeline, PixelError};

const BUILT_IN: &[u8] = include_bytes!("../font/mono.ttf");
/// A glyph of more lines than these across or down is the fault of its font, and could take any memory.
const LARGEST_GLYPH: f32 = 8.0;

fn parsed(font: &Font) -> Result<FontRef<'_>, PixelError> {
    let font = FontRef::try_from_slice(font.file().unwrap_or(BUILT_IN)).ok();
    font.filter(|font| font.height_unscaled() > 0.0).ok_or(PixelError::UnreadableFont)
}

/// Refuses a font that cannot be read.
pub fn check_font(font: &Font) -> Result<(), PixelError> {
    parsed(font).map(drop)
}

/// The glyphs of a text, and its box.
struct Lines {
    glyphs: Vec<Glyph>,
    size: (usize, usize),
    /// The first character that the font lacks.
    missing: Option<char>,
}

/// Leaves out what starts beyond `room`. Glyphs start on whole pixels, so that a clock's digits do not shimmer.
fn lay_out(font: &FontRef<'_>, text: &str, size: usize, room: (usize, usize)) -> Lines {
    // The spare row lets the baseline move to a whole pixel, with neither accents nor an underscore cut off.
    let (font, margin) = (font.as_scaled((size - 1) as f32), (size / 8) as f32);
    let mut lines = Lines { glyphs: Vec::new(), size: (0, 0), missing: None };
    for (line, top) in text.lines().zip((0..room.1).step_by(size)) {
        let (mut x, baseline, mut before) = (margin, top as f32 + font.ascent().ceil(), None);
        for character in line.chars().map(|character| if character == '\t' { ' ' } else { character }) {
            let id = font.glyph_id(character);
            x += before.replace(id).map_or(0.0, |before| font.kern(before, id)).round();
            if x >= room.0 as f32 {
                break;
            }
            lines.missing = lines.missing.or((id.0 == 0).then_some(character));
            lines.glyphs.push(id.with_scale_and_position(font.scale, point(x, baseline)));
            x += font.h_advance(id).round();
        }
        lines.size = (lines.size.0.max((x + margin) as usize), top + size);
    }
    lines
}

/// Adds how much of each pixel the glyphs cover, from 0 to 255.
fn rasterise(font: &FontRef<'_>, glyphs: Vec<Glyph>, mut coverage: PlaneMut<'_>) {
    for outline in glyphs.into_iter().filter_map(|glyph| font.outline_glyph(glyph)) {
        let bounds = outline.px_bounds();
        if bounds.width().max(bounds.height()) > LARGEST_GLYPH * outline.glyph().scale.y {
            continue;
        }
        outline.draw(|x, y, share| {
            let [x, y] =
                [(x, bounds.min.x), (y, bounds.min.y)].map(|(at, start)| (at as isize + start as isize) as usize);
            if x < coverage.width() && y < coverage.height() {
                let pixel = &mut coverage.row_mut(y)[x];
                *pixel = pixel.saturating_add((share * 255.0 + 0.5) as u8);
            }
        });
    }
}

/// The colour, with straight alpha, of a pixel of the box that letters cover by `share`.
fn shade(Rgba(letters): Rgba, Rgba(background): Rgba, share: f32) -> [u8; 4] {
    let front = share * f32::from(letters[3]) / 255.0;
    let back = (1.0 - front) * f32::from(background[3]) / 255.0;
    let colour = |at: usize| (front * f32::from(letters[at]) + back * f32::from(background[at])) / (front + back);
    // With neither, the quotient is not a number, which becomes 0.
    [colour(0), colour(1), colour(2), 255.0 * (front + back)].map(|value| (value + 0.5) as u8)
}

impl Pipeline {
    /// Writes `text` in a box whose top left corner is at `left` and `top`. Gives the part of the box that is in `target`.
    pub fn text(
        &mut self,
        target: ViewMut<'_>,
        (left, top): (usize, usize),
        text: &str,
        style: &TextStyle,
    ) -> Result<Rect, PixelError> {
        let size = style.size.unwrap_or((target.size.1 / 24).clamp(16, *TextStyle::SIZES.end()));
        if !TextStyle::SIZES.contains(&size) {
            return Err(PixelError::TextSize(size));
        }
        let (font, room) =
            (parsed(&style.font)?, (target.size.0.saturating_sub(left), target.size.1.saturating_sub(top)));
        let Lines { glyphs, size: (width, height), missing } = lay_out(&font, text, size, room);
        if let Some(character) = missing.filter(|_| !std::mem::replace(&mut self.has_told_of_missing_letter, true)) {
            log::warn!("the font has no {character:?}, so a box is drawn for it; give a font that has it");
        }
        let Some(area @ Rect { width, height, .. }) = clipped(Rect { left, top, width, height }, target.size) else {
            return Ok(Rect { left, top, width: 0, height: 0 });
        };
        let (mut coverage, mut strip, mut how) = (zeroed(width * height)?, Strip::default(), Draw::default());
        rasterise(&font, glyphs, PlaneMut::new(&mut coverage, width, width, height));
        let shades: [_; 256] = std::array::from_fn(|share| shade(style.colour, style.background, share as f32 / 255.0));
        let mut picture = strip.view(rgba_form(), (width, height))?;
        for (row, shares) in picture.planes[0].reborrow().into_rows().zip(coverage.chunks_exact(width)) {
            row.as_chunks_mut()
                .0
                .iter_mut()
                .zip(shares)
                .for_each(|(pixel, &share)| *pixel = shades[usize::from(share)]);
        }
        (how.to, how.blend) = (Some(area), Some(Blend::default()));
        self.draw(picture.into_view().into(), target, &how, &Solo).map(|()| area)
    }
}
