//! The time stamps, tags and meta that a frame leaves to its pictures.

use mpp_buffer::{AspectRatio, Frame, Layout, Repeat};
use mpp_codec::enhance::Plan;

use crate::Error;

pub(super) struct Origin {
    /// Without pixels. Its meta and its key mark go to the first picture that is made of it.
    frame: Frame,
    pub tag: Option<u64>,
    /// The layout of its pictures, if that is not the plan's.
    pub output: Option<Layout>,
    /// The time to the next frame, or until that is known, from the last.
    period: i64,
}

impl Origin {
    pub fn new(mut frame: Frame, tag: Option<u64>, output: Option<Layout>, before: Option<&mut Self>) -> Self {
        frame.take_buffer();
        let period = before.map_or(0, |before| {
            before.period = frame.pts.checked_sub(before.frame.pts).filter(|&time| time > 0).unwrap_or(before.period);
            before.period
        });
        Self { frame, tag, output, period }
    }

    /// Gives `picture` what it inherits. A second field lies halfway to the next frame.
    pub fn describe(&mut self, mut picture: Frame, plan: &Plan, is_second_field: bool) -> Result<Frame, Error> {
        let (meta, key) = (std::mem::take(&mut self.frame.meta), std::mem::take(&mut self.frame.key));
        let (buffer, layout) = picture.take_buffer().zip(picture.layout()).ok_or(crate::BufferError::NoPixels)?;
        let mut frame = self.frame.clone().with_picture(buffer, layout)?;
        (frame.meta, frame.key, frame.colour, frame.field_order) = (meta, key, picture.colour, picture.field_order);
        if is_second_field {
            [frame.pts, frame.dts] = [frame.pts, frame.dts].map(|time| time.saturating_add(self.period / 2));
        }
        if plan.deinterlaces() {
            frame.repeat = Repeat::None;
        }
        frame.aspect_ratio = scaled(frame.aspect_ratio, plan.input, plan.output);
        Ok(frame)
    }
}

/// The shape of a pixel that keeps the picture's shape. Pixels of no stated shape are shown square.
fn scaled(ratio: Option<AspectRatio>, from: Layout, to: Layout) -> Option<AspectRatio> {
    let stretch = [from.width() * to.height(), from.height() * to.width()].map(|side| side as u64);
    if stretch[0] == stretch[1] {
        return ratio;
    }
    let ratio = ratio.unwrap_or(AspectRatio { width: 1, height: 1 });
    let (width, height) = (u64::from(ratio.width) * stretch[0], u64::from(ratio.height) * stretch[1]);
    let (mut divisor, mut rest) = (width, height);
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    let part = |whole: u64| whole.checked_div(divisor)?.try_into().ok();
    Some(AspectRatio { width: part(width)?, height: part(height)? })
}
