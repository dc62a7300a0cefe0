//! The time stamps, tags and meta that a frame leaves to its pictures.

use mpp_buffer::{AspectRatio, ContentLight, Frame, Layout, MasteringDisplay, Repeat};
use mpp_codec::compose::Masked;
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
            before.period = before.period_until(Some(frame.pts));
            before.period
        });
        Self { frame, tag, output, period }
    }

    fn period_until(&self, next: Option<i64>) -> i64 {
        next.and_then(|next| next.checked_sub(self.frame.pts)).filter(|&time| time > 0).unwrap_or(self.period)
    }

    /// The time stamp that its second field will get, if the next frame has this one.
    pub fn second_field_time(&self, next: Option<i64>) -> i64 {
        self.frame.pts.saturating_add(self.period_until(next) / 2)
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
        if !plan.marks.masks.is_empty() {
            frame.meta.insert(Masked::default());
        }
        if plan.tone_maps {
            frame.meta.remove::<MasteringDisplay>();
            frame.meta.remove::<ContentLight>();
        }
        frame.aspect_ratio = if plan.padding.is_some() {
            frame.meta.insert(plan.mapping);
            frame.aspect_ratio.and(Some(AspectRatio { width: 1, height: 1 }))
        } else {
            reshaped(frame.aspect_ratio, plan)
        };
        Ok(frame)
    }
}

/// The shape of a pixel that keeps the picture's shape. Pixels of no stated shape are shown square.
fn reshaped(ratio: Option<AspectRatio>, plan: &Plan) -> Option<AspectRatio> {
    let (walk, to) = (plan.draw.walk(), plan.output);
    let ratio = ratio
        .map(|ratio| walk.turned((ratio.width, ratio.height)))
        .map(|(width, height)| AspectRatio { width, height });
    let from = walk.turned((plan.input.width(), plan.input.height()));
    let stretch = [from.0 * to.height(), from.1 * to.width()].map(|side| side as u64);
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
