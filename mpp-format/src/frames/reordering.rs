//! Whether a network camera's frames have to wait for others, as its time stamps show.

use mpp_core::Decoder;

use crate::{Error, Time, Warning};

/// How many frames in order outweigh a stream's own word that it reorders them.
const FRAMES_IN_ORDER: u32 = 50;

/// Many cameras send no B frames and do not say so, which would make a decoder hold up to sixteen frames.
#[derive(Debug)]
pub(super) struct Reordering {
    latest: Option<Time>,
    /// How many more frames must come in order before none waits. `None` once one has not.
    doubts: Option<u32>,
    is_immediate: bool,
}

impl Reordering {
    pub fn new(is_expected: bool) -> Self {
        Self { latest: None, doubts: Some(if is_expected { FRAMES_IN_ORDER } else { 0 }), is_immediate: false }
    }

    /// Call it before the idle decoder gets the picture with this time.
    pub fn note(&mut self, pts: Time, decoder: &Decoder, warnings: &mut Vec<Warning>) -> Result<(), Error> {
        let is_in_order = self.latest.replace(pts) <= Some(pts);
        self.doubts = self.doubts.filter(|_| is_in_order).map(|doubts| doubts.saturating_sub(1));
        if self.is_immediate == (self.doubts == Some(0)) {
            return Ok(());
        }
        if self.is_immediate {
            let cause = "the camera has begun to reorder its pictures, so a few frames may come out of order";
            warnings.push(Warning::StreamSkipped(cause.into()));
        }
        self.is_immediate = !self.is_immediate;
        let mut config = decoder.config();
        config.immediate_output = self.is_immediate;
        Ok(decoder.set_config(config)?)
    }
}

#[cfg(test)]
mod tests {
    use mpp_core::{Coding, DecoderConfig};

    use super::*;

    /// How many of these pictures come out at once, and how many warnings there are.
    fn immediate(is_expected: bool, times: impl Iterator<Item = i64>) -> (usize, usize) {
        let decoder = Decoder::new(DecoderConfig::new(Coding::H264)).unwrap();
        let (mut reordering, mut warnings) = (Reordering::new(is_expected), Vec::new());
        let is_immediate = |&time: &i64| {
            reordering.note(Time::new(time, 25), &decoder, &mut warnings).unwrap();
            decoder.config().immediate_output
        };
        (times.filter(is_immediate).count(), warnings.len())
    }

    #[test]
    fn frames_wait_only_while_the_stream_may_reorder_them() {
        assert_eq!([immediate(false, 0..60), immediate(true, 0..60)], [(60, 0), (11, 0)]);
        let late = || [0, 1, 3, 2].into_iter().chain(4..99);
        assert_eq!([immediate(false, late()), immediate(true, late())], [(3, 1), (0, 0)]);
    }
}
