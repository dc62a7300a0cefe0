//! Where a frame's picture and the marks on it land in the output.

use mpp_buffer::{FieldOrder, Frame, Layout, Rect};

use super::ProcessorSettings;
use crate::compose::{Mapping, Marks, Mask, Walk};
use crate::keys::SettingError;

fn whole(layout: Layout) -> Rect {
    Rect { left: 0, top: 0, width: layout.width(), height: layout.height() }
}

/// How many pixels a scaling filter spreads a pixel to each side, in the input if it grows and else in the output.
const FILTER_REACH: usize = 2;

fn widened(area: Rect, margin: usize) -> Rect {
    let (left, top) = (area.left.saturating_sub(margin), area.top.saturating_sub(margin));
    Rect { left, top, width: area.left - left + area.width + margin, height: area.top - top + area.height + margin }
}

/// The pixels that show the same part of a scene when its pictures change size.
fn resized(area: Rect, from: (usize, usize), to: (usize, usize)) -> Rect {
    let span = |start: usize, length: usize, from: usize, to: usize| {
        (start * to / from, ((start + length.min(from)) * to).div_ceil(from) - start * to / from)
    };
    let ((left, width), (top, height)) =
        (span(area.left, area.width, from.0, to.0), span(area.top, area.height, from.1, to.1));
    Rect { left, top, width, height }
}

impl ProcessorSettings {
    pub(super) fn mapping(
        &self,
        frame: &Frame,
        input: Layout,
        output: Layout,
        walk: Walk,
        fields: FieldOrder,
    ) -> Mapping {
        let from = self.crop.unwrap_or(whole(input));
        if !self.fit {
            return Mapping::stretched(from, walk, whole(output));
        }
        let mut mapping = Mapping::fitted(from, frame.aspect_ratio, walk, whole(output));
        if fields != FieldOrder::Progressive {
            // Each field's chroma rows must stay in that field.
            mapping.to.top &= !3;
        }
        mapping
    }

    /// Refuses a mark that would not show at all: a mask in the wrong place must not pass for privacy.
    pub(super) fn placed_marks(
        &self,
        (mapping, walk): (Mapping, Walk),
        (input, masked_size): (Layout, Option<(usize, usize)>),
        output: Layout,
    ) -> Result<Marks, SettingError> {
        let (mut marks, from) = (self.marks.clone(), mapping.from);
        let refuse = |key, value: String, Rect { width, height, .. }| {
            Err(SettingError::new(key, value, format!("it lies outside the picture of {width}x{height}")))
        };
        let size = (input.width(), input.height());
        let masked_size = masked_size.unwrap_or(size);
        let is_scaled = walk.turned((from.width, from.height)) != (mapping.to.width, mapping.to.height);
        let margin = if is_scaled && matches!(marks.mask, Mask::Solid(_)) { FILTER_REACH } else { 0 };
        for mask in &mut marks.masks {
            if masked_size == size && (mask.left >= from.width || mask.top >= from.height) {
                return refuse("vpp:masks", mask.to_string(), from);
            }
            let area =
                resized(Rect { left: from.left + mask.left, top: from.top + mask.top, ..*mask }, masked_size, size);
            *mask = widened(mapping.rect_on_canvas(widened(area, margin)), margin);
        }
        let texts = marks.texts.iter().map(|text| ("vpp:text", text.left, text.top));
        let overlays = marks.overlays.iter().map(|overlay| ("an overlay's position", overlay.left, overlay.top));
        let outside = texts.chain(overlays).find(|&(_, left, top)| left >= output.width() || top >= output.height());
        match outside {
            Some((key, left, top)) => refuse(key, format!("{left},{top}"), whole(output)),
            None => Ok(marks),
        }
    }
}
