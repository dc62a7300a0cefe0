//! Where a frame's picture and the marks on it land in the output.

use mpp_buffer::{FieldOrder, Frame, Layout, Rect};

use super::ProcessorSettings;
use crate::compose::{Mapping, Marks, Walk};
use crate::keys::SettingError;

fn whole(layout: Layout) -> Rect {
    Rect { left: 0, top: 0, width: layout.width(), height: layout.height() }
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
    pub(super) fn placed_marks(&self, mapping: Mapping, output: Layout) -> Result<Marks, SettingError> {
        let (mut marks, from) = (self.marks.clone(), mapping.from);
        let refuse = |key, value: String, Rect { width, height, .. }| {
            Err(SettingError::new(key, value, format!("it lies outside the picture of {width}x{height}")))
        };
        for mask in &mut marks.masks {
            if mask.left >= from.width || mask.top >= from.height {
                return refuse("vpp:masks", mask.to_string(), from);
            }
            *mask = mapping.rect_on_canvas(Rect { left: from.left + mask.left, top: from.top + mask.top, ..*mask });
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
