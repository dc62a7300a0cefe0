//! Measures a video track's frame rate and reordering on its first frames.
//!
//! A plain MP4 file has the mean rate of its index. Other containers are measured on the first 120 frames of a file, or
//! on as few as will do of a pipe. A pause or two is left out of that measure, while frames that come in bursts count
//! by their mean.

use mpp_core::FrameRate;

use super::piece::{Event, Unit};
use super::timeline::Pace;
use super::tracks::Tracks;
use crate::time::USUAL_RATE;
use crate::{Media, Time};

/// More than any frame is out of order.
const WINDOW: usize = 32;
/// In seconds. Frames that are closer were probably stamped as they arrived, in a burst.
const SHORTEST_PERIOD: f64 = 0.004;

/// The frame rate that a period in seconds was rounded from.
pub fn usual_rate(period: f64) -> Option<FrameRate> {
    let rate = Some(period.recip()).filter(|rate| (0.001..=1000.0).contains(rate))?;
    let error = |usual: FrameRate| (usual.per_second() / rate - 1.0).abs();
    let whole = FrameRate::new(rate.round() as u32, 1);
    let ntsc = FrameRate::new((rate * 1.001).round() as u32 * 1000, 1001);
    let nearest = if error(ntsc) < error(whole) { ntsc } else { whole };
    Some(if error(nearest) < 0.002 { nearest } else { FrameRate::new((rate * 1000.0).round() as u32, 1000) })
}

/// The first frames of one track.
pub struct Opening<'a> {
    tracks: &'a Tracks,
    track: usize,
    units: Vec<&'a Unit>,
}

impl<'a> Opening<'a> {
    pub fn of(tracks: &'a Tracks, track: usize) -> Self {
        let units = tracks.events.queue.iter().filter_map(|event| match event {
            Event::Unit(unit) if unit.track == track => Some(unit),
            _ => None,
        });
        Self { tracks, track, units: units.collect() }
    }

    fn has_decoding_times(&self) -> bool {
        self.units.iter().any(|unit| unit.piece.dts.is_some())
    }

    /// The container's word counts for more than the stream's.
    fn stated_rates(&self) -> impl Iterator<Item = FrameRate> {
        let outer = self.tracks.list[self.track].video().and_then(|video| video.frame_rate);
        let rates = outer.into_iter().chain(self.tracks.stated_timing(self.track).frame_rate);
        rates.filter(|rate| (0.001..=1000.0).contains(&rate.per_second()))
    }

    fn seen_depth(&self) -> usize {
        let depth = |index: usize| {
            let own = self.units[index];
            let mut later = 0;
            for pair in self.units[..=index].windows(2).rev().take(WINDOW) {
                later += usize::from(match (pair[0].order, pair[1].order, own.order) {
                    (_, Some(next), _) if next.restarts => break,
                    (Some(earlier), _, Some(own)) => earlier.count > own.count,
                    _ => pair[0].piece.pts > own.piece.pts,
                });
            }
            later
        };
        (0..self.units.len()).map(depth).max().unwrap_or(0).min(WINDOW / 2)
    }

    /// From each frame to the next, in seconds.
    fn periods(&self) -> Vec<f64> {
        let stamp = |(index, unit): (usize, &&Unit)| Some((index, unit.piece.dts.or(unit.piece.pts)?));
        let (indices, mut times): (Vec<_>, Vec<_>) = self.units.iter().enumerate().filter_map(stamp).unzip();
        if !self.has_decoding_times() && !times.is_sorted() {
            // Frames that are shown before the last few may be yet to come.
            times.sort();
            times.truncate(times.len().saturating_sub(self.seen_depth()).max(2));
        }
        let steps = times.windows(2).zip(indices.windows(2)).flat_map(|(times, indices)| {
            let frames = indices[1] - indices[0];
            std::iter::repeat_n((times[1] - times[0]).seconds() / frames as f64, frames)
        });
        steps.collect()
    }

    /// Whether the frames so far leave little doubt of the pace, so that a live input need be held no longer.
    pub fn is_steady(&self) -> bool {
        let is_near = |one: f64, other: f64| other > SHORTEST_PERIOD && (one / other - 1.0).abs() < 0.1;
        let is_stated = |period: f64| self.stated_rates().any(|rate| is_near(period, rate.per_second().recip()));
        let Some(first) = self.units.first() else { return false };
        let depth = self.tracks.stated_timing(self.track).reorder_depth;
        match self.periods()[..] {
            // Only a third frame can show whether the second is out of order.
            _ if depth.is_none() && first.piece.dts.is_none() && self.units.len() < 3 => false,
            _ if first.piece.pts.is_none() => true,
            [] => first.piece.dts.and(first.piece.duration).is_some_and(|duration| is_stated(duration.seconds())),
            [only] => is_stated(only),
            [.., before, last] => is_near(before, last),
        }
    }

    /// Time stamps outrank a stated rate, which only takes the rounding and the jitter out of them.
    fn frame_rate(&self) -> Option<FrameRate> {
        let mut periods = self.periods();
        // Muxers stretch the first frame back to where the sound starts, and cameras send it late.
        if periods.len() > 1 {
            periods.remove(0);
        }
        periods.sort_by(f64::total_cmp);
        let Some(&median) = periods.get(periods.len() / 2) else {
            let duration = self.units.first().and_then(|unit| unit.piece.duration);
            return duration.and_then(|duration| usual_rate(duration.seconds())).or(self.stated_rates().next());
        };
        // A pause or two, or a few dropped frames, do not make a steady rate a variable one. Gaps between bursts do.
        let steady: Vec<_> = periods.iter().copied().filter(|period| (period / median - 1.0).abs() < 0.25).collect();
        let (gaps, share) = (periods.len() - steady.len(), steady.iter().sum::<f64>() / periods.iter().sum::<f64>());
        let is_pause = gaps <= 2.min((periods.len() + 2) / 7) && median > SHORTEST_PERIOD;
        let is_near_mean = (share * periods.len() as f64 / steady.len() as f64 - 1.0).abs() < 0.05;
        let counted = if is_pause || is_near_mean && gaps <= periods.len() / 7 { steady } else { periods };
        let (span, frames) = (counted.iter().sum::<f64>(), counted.len() as f64);
        let tick = f64::from(self.tracks.list[self.track].time_base).recip();
        let error = |rate: &FrameRate| (frames / rate.per_second() - span).abs();
        let within = |slack: f64| self.stated_rates().find(|rate| error(rate) <= slack);
        let measured = usual_rate(span / frames);
        let exact = measured.filter(|rate| rate.seconds != 1000 && error(rate) <= tick);
        within(tick.min(0.1 * span)).or(exact).or(within(0.01 * span)).or(measured).or(self.stated_rates().next())
    }

    fn depth(&self) -> usize {
        match (self.tracks.stated_timing(self.track).reorder_depth, self.seen_depth()) {
            (Some(stated), seen) => stated.max(seen),
            (None, 0) => 0,
            // A pyramid of B frames may follow.
            (None, seen) => seen.max(2),
        }
    }
}

/// Settles the frame rate of a video track. `chosen` is the caller's rate for a stream with no time stamps.
pub fn settle(tracks: &mut Tracks, track: usize, chosen: Option<FrameRate>) -> Option<Pace> {
    let (video, opening) = (tracks.list[track].video()?, Opening::of(tracks, track));
    let frame_rate = match video.has_time_stamps {
        true if tracks.measured.contains(&track) => video.frame_rate,
        true => opening.frame_rate(),
        false => chosen.filter(|rate| rate.frames > 0 && rate.seconds > 0).or(opening.stated_rates().next()),
    };
    let (depth, has_decoding_times) = (opening.depth(), opening.has_decoding_times());
    let (rate, described) = (frame_rate.unwrap_or(USUAL_RATE), &mut tracks.list[track]);
    if let Media::Video(video) = &mut described.media {
        video.frame_rate = frame_rate;
        if !video.has_time_stamps {
            described.time_base = rate.frames;
        }
    }
    Some(Pace { time_base: described.time_base, period: Time::period(rate), depth, has_decoding_times })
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
}
