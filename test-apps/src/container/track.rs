//! What a container says of its video, and how that is weighed against what the stream says.

use mpp_core::encode::Rotation;
use mpp_core::enhance::Cadence;
use mpp_core::{AspectRatio, Coding, Colour, ColourRange, FieldOrder, Frame, FrameRate, Framing};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Track {
    pub coding: Coding,
    pub framing: Framing,
    pub has_time_stamps: bool,
    pub frame_rate: Option<FrameRate>,
    /// The rate of the first time stamps, for a stream that states none.
    pub measured_rate: Option<FrameRate>,
    pub frames: Option<u64>,
    /// The first time stamp that a player shows, and the first that it no longer does.
    pub shown: (i64, i64),
    pub colour: Colour,
    pub aspect_ratio: Option<AspectRatio>,
    /// How a player turns the picture.
    pub rotation: Rotation,
}

impl Track {
    pub(super) const ALL_TIME: (i64, i64) = (i64::MIN, i64::MAX);

    /// Whole pictures with time stamps, of which nothing else is known.
    pub(super) fn new(coding: Coding) -> Self {
        Self {
            coding,
            framing: Framing::AccessUnits,
            has_time_stamps: true,
            frame_rate: None,
            measured_rate: None,
            frames: None,
            shown: Self::ALL_TIME,
            colour: Colour::default(),
            aspect_ratio: None,
            rotation: Rotation::None,
        }
    }

    /// Whether the frame was trimmed off, and is in the file only because others refer to it.
    pub fn hides(&self, frame: &Frame) -> bool {
        self.shown != Self::ALL_TIME && !(self.shown.0..self.shown.1).contains(&frame.pts)
    }

    /// Fills in the colour that the stream leaves unstated. As in players, the container's aspect ratio overrides.
    pub fn describe(&self, frame: &mut Frame) {
        let (own, outer) = (frame.colour, self.colour);
        let either = |own, outer| if own == Colour::UNSPECIFIED { outer } else { own };
        frame.colour = Colour {
            range: if own.range == ColourRange::Unspecified { outer.range } else { own.range },
            primaries: either(own.primaries, outer.primaries),
            transfer: either(own.transfer, outer.transfer),
            matrix: either(own.matrix, outer.matrix),
        };
        let value = |ratio: AspectRatio| f64::from(ratio.width) / f64::from(ratio.height);
        frame.aspect_ratio = match (frame.aspect_ratio, self.aspect_ratio) {
            // A display size in whole pixels is the stream's ratio, rounded.
            (Some(own), Some(outer)) if (value(own) / value(outer) - 1.0).abs() < 0.005 => Some(own),
            (own, outer) => outer.or(own),
        };
    }

    /// The rate of frames like this one, for which the decoder gives `stated`. The container's counts for more, but
    /// not for interlaced video, where it may be that of the fields.
    pub fn rate_of(&self, frame: &Frame, stated: Option<FrameRate>) -> Option<FrameRate> {
        let is_deinterlaced = frame.meta.get::<Cadence>().is_some();
        let put_out =
            |rate: FrameRate| FrameRate { frames: rate.frames.saturating_mul(1 + u32::from(is_deinterlaced)), ..rate };
        let (outer, measured) = (self.frame_rate.map(put_out), self.measured_rate.map(put_out));
        let has_fields = is_deinterlaced || frame.field_order != FieldOrder::Progressive;
        if has_fields { stated.or(outer) } else { outer.or(stated) }.or(measured)
    }
}

/// Of several video tracks, the least in this order is read. Cover art and thumbnails are JPEG or PNG.
pub(super) fn rank(holds_stills: bool, is_default: bool) -> impl Ord {
    (holds_stills, !is_default)
}

/// The frame rate that a period in seconds was rounded from.
pub(super) fn usual_rate(period: f64) -> Option<FrameRate> {
    let rate = Some(period.recip()).filter(|rate| (0.001..=1000.0).contains(rate))?;
    let error = |usual: FrameRate| (usual.per_second() / rate - 1.0).abs();
    let whole = FrameRate::new(rate.round() as u32, 1);
    let ntsc = FrameRate::new((rate * 1.001).round() as u32 * 1000, 1001);
    let nearest = if error(ntsc) < error(whole) { ntsc } else { whole };
    Some(if error(nearest) < 0.002 { nearest } else { FrameRate::new((rate * 1000.0).round() as u32, 1000) })
}

/// In lowest terms, if they fit and neither is 0.
pub(super) fn aspect_ratio(width: u64, height: u64) -> Option<AspectRatio> {
    let (mut divisor, mut rest) = (width, height);
    while rest > 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    let term = |term: u64| u32::try_from(term.checked_div(divisor)?).ok().filter(|&term| term > 0);
    Some(AspectRatio { width: term(width)?, height: term(height)? })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounded_periods_give_the_usual_rates() {
        let rates = [0.033_366_666, 0.033_333_333, 0.041_708, 0.08, 10.0].map(usual_rate);
        let rates = rates.map(|rate| rate.map(|rate| (rate.frames, rate.seconds)));
        assert_eq!(rates, [(30000, 1001), (30, 1), (24000, 1001), (12500, 1000), (100, 1000)].map(Some));
        assert_eq!([0.0, -1.0, f64::NAN].map(usual_rate), [None; 3]);
    }

    #[test]
    fn a_rounded_aspect_ratio_gives_way_to_the_streams() {
        let mut frame = Frame::default();
        frame.aspect_ratio = aspect_ratio(32, 27);
        Track { aspect_ratio: aspect_ratio(853, 720), ..Track::new(Coding::H264) }.describe(&mut frame);
        assert_eq!(frame.aspect_ratio, Some(AspectRatio { width: 32, height: 27 }));
        assert_eq!([aspect_ratio(0, 0), aspect_ratio(1, 0), aspect_ratio(u64::MAX, 2)], [None; 3]);
    }
}
