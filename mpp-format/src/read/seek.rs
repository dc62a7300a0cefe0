//! Seeks by time. A container only has to come near: the key frame is found by reading.
//!
//! Matroska, transport streams, program streams and DAV need no index, since they are searched by bisection. AVI, bare
//! streams and files whose clock starts again are read from their start.

use super::Reader;
use super::piece::Event;
use super::timeline::Timeline;
use crate::{Error, Time};

/// Sound may be stored this much earlier in a file than the video that goes with it.
const INTERLEAVE: Time = Time::new(2, 1);
/// Sound starts this much before the key frame, since its decoders need a run-up: RFC 7845, 4.6.
const RUN_UP: Time = Time::new(80, 1000);
/// The most packets of other tracks that are kept on the way to the key frame.
const MOST_KEPT: usize = 1 << 12;

impl Reader {
    /// Goes to the last key frame that is shown at or before `time`, or else to the start. The sound starts there too,
    /// or a little earlier. `time` is on the packets' time line: see [`Self::start_time`].
    pub fn seek(&mut self, time: Time) -> Result<(), Error> {
        if !self.can_seek() {
            return Err(Error::NeedsSeeking("an input to seek in"));
        }
        let video = self.video().ok().map(|(track, _)| track).filter(|_| time > self.start && !self.gives_pieces());
        let key = video.map(|video| self.last_key(video, time)).transpose()?.flatten();
        self.rewind()?;
        let (Some(video), Some(key)) = (video, key) else { return Ok(()) };
        self.demuxer.skip(&mut self.source, &mut self.tracks, video, key - INTERLEAVE)?;
        for (track, delivery) in self.deliveries.iter_mut().enumerate().filter(|&(track, _)| track != video) {
            delivery.from = Some(if self.tracks.list[track].sound().is_some() { key - RUN_UP } else { key });
        }
        while let Some(event) = self.next_event()? {
            let Event::Unit(unit) = &event else { continue };
            let end = unit.piece.pts.unwrap_or_default() + unit.piece.duration.unwrap_or_default();
            if unit.track == video && unit.piece.key && unit.piece.pts >= Some(key) {
                self.ready.push_back(event);
                break;
            } else if unit.track != video && end > key - RUN_UP && self.ready.len() < MOST_KEPT {
                self.ready.push_back(event);
            }
        }
        Ok(())
    }

    pub(super) fn rewind(&mut self) -> Result<(), Error> {
        self.tracks.reset();
        (self.timeline, self.has_ended) = (Timeline::new(&self.paces), false);
        self.ready.clear();
        for delivery in &mut self.deliveries {
            (delivery.is_fresh, delivery.from) = (true, None);
        }
        self.demuxer.rewind(&mut self.source, &mut self.tracks)
    }

    /// The time of the last key frame at or before `time`, unless that is the first frame of all. It looks ever
    /// further back.
    fn last_key(&mut self, video: usize, time: Time) -> Result<Option<Time>, Error> {
        let mut lead = Time::new(1, 1);
        loop {
            self.rewind()?;
            let has_moved = lead.ticks() < i64::MAX / 4
                && self.demuxer.skip(&mut self.source, &mut self.tracks, video, time - lead)?;
            let (mut key, mut is_first) = (None, !has_moved);
            while let Some(event) = self.next_event()? {
                let Event::Unit(unit) = event else { continue };
                if unit.track != video {
                    continue;
                } else if unit.piece.dts.min(unit.piece.pts) > Some(time) {
                    break;
                } else if unit.piece.key && unit.piece.pts <= Some(time) && !is_first {
                    key = unit.piece.pts;
                }
                is_first = false;
            }
            if key.is_some() || !has_moved {
                return Ok(key);
            }
            lead = Time::new(4 * lead.ticks(), 1);
        }
    }
}
