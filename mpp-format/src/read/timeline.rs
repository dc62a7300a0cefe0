//! Works out the times that a container does not keep: Matroska has no decoding times, AVI, DAV and bare streams no
//! presentation times, and MPEG's streams need not stamp every frame.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::piece::{Event, Order, Unit};
use crate::Time;

/// A picture that waits this long for its turn to be shown has a damaged order count, or its track has stopped.
const MOST_WAITING: usize = 256;
const MOST_DEPTH: usize = 16;
/// A decoding time that is further behind the last is left as it is: the last was probably the wrong one.
const LONGEST_CORRECTION: Time = Time::new(1, 1);

/// What is known of a video track's timing once its first frames have been seen.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pace {
    pub time_base: u32,
    pub period: Time,
    /// The most frames that precede one in decoding order and follow it in display order.
    pub depth: usize,
    /// The container has decoding times, so its stamps are right as they are.
    pub has_decoding_times: bool,
}

/// A picture that has been decoded, so to speak, and not yet shown.
struct Held {
    count: i32,
    /// Its number among the events.
    number: u64,
    pts: Option<Time>,
}

#[derive(Default)]
struct TrackTiming {
    pace: Pace,
    held: Vec<Held>,
    /// The stamps of the held pictures, where stamps say only when some picture is shown.
    slots: BinaryHeap<Reverse<Time>>,
    latest_slot: Option<Time>,
    latest_shown: Option<Time>,
    latest_count: Option<i32>,
    /// Presentation times that have not yet served as decoding times.
    unused: BinaryHeap<Reverse<Time>>,
    is_under_way: bool,
    latest_dts: Option<Time>,
}

/// Events in their order. A picture waits here only until the pictures that are shown before it have come.
#[derive(Default)]
pub struct Timeline {
    /// `None` for sound, whose times are complete.
    timings: Vec<Option<TrackTiming>>,
    waiting: VecDeque<Event>,
    /// The number of the first that waits.
    first: u64,
}

impl Timeline {
    pub fn new(paces: &[Option<Pace>]) -> Self {
        let timing = |pace: &Option<Pace>| pace.map(|pace| TrackTiming { pace, ..TrackTiming::default() });
        Self { timings: paces.iter().map(timing).collect(), ..Self::default() }
    }

    pub fn push(&mut self, mut event: Event) {
        let number = self.first + self.waiting.len() as u64;
        let Event::Unit(Unit { track, piece, order, .. }) = &mut event else { return self.waiting.push_back(event) };
        let (track, order) = (*track, *order);
        let Some(timing) = &mut self.timings[track] else { return self.waiting.push_back(event) };
        timing.pace.has_decoding_times |= piece.dts.is_some();
        let mut stamp = piece.pts;
        if timing.pace.has_decoding_times {
            piece.dts = piece.dts.or(stamp);
        } else if order.is_some() || stamp.is_none() {
            let after_latest = timing.latest_slot.map_or(Time::ZERO, |latest| latest + timing.pace.period);
            let slot = stamp.take().unwrap_or(after_latest);
            timing.latest_slot = timing.latest_slot.max(Some(slot));
            timing.slots.push(Reverse(slot));
            piece.pts = None;
        } else {
            timing.latest_slot = stamp;
        }
        self.waiting.push_back(event);
        let Order { count, restarts } = match order {
            Some(order) => order,
            None if stamp.is_some() => return,
            None => Order { count: 0, restarts: true },
        };
        if restarts {
            // The slot that was just added stays, being the latest.
            self.show(track, 0);
        }
        let Some(timing) = &mut self.timings[track] else { return };
        if restarts {
            timing.latest_count = None;
        } else if timing.latest_count > Some(count) && timing.pace.depth < MOST_DEPTH / 4 {
            // It should have been shown already, so the stream reorders more than it seemed to.
            timing.pace.depth += 1;
        }
        timing.held.push(Held { count, number, pts: stamp });
        let depth = timing.pace.depth;
        self.show(track, depth);
    }

    /// Shows a track's pictures in the order of their counts, until only `keep` are held.
    fn show(&mut self, track: usize, keep: usize) {
        let Some(timing) = &mut self.timings[track] else { return };
        while timing.held.len() > keep
            && let Some(next) = (0..timing.held.len()).min_by_key(|&index| timing.held[index].count)
        {
            let Held { count, number, pts } = timing.held.remove(next);
            let after_latest = timing.latest_shown.map_or(Time::ZERO, |latest| latest + timing.pace.period);
            let pts = pts.or_else(|| timing.slots.pop().map(|slot| slot.0)).unwrap_or(after_latest);
            (timing.latest_shown, timing.latest_count) = (Some(pts), Some(count));
            let waiting = number.checked_sub(self.first).and_then(|index| self.waiting.get_mut(index as usize));
            if let Some(Event::Unit(unit)) = waiting {
                unit.piece.pts = Some(pts);
            }
        }
    }

    /// Settles every time, since no more pictures will come.
    pub fn finish(&mut self) {
        (0..self.timings.len()).for_each(|track| self.show(track, 0));
    }

    /// The earliest presentation time among a track's frames that wait.
    pub fn earliest(&self, track: usize) -> Option<Time> {
        let time = |event: &Event| match event {
            Event::Unit(unit) if unit.track == track => unit.piece.pts,
            _ => None,
        };
        self.waiting.iter().take(MOST_WAITING).filter_map(time).min()
    }

    /// The next event, if its times are settled. A frame then has them all.
    pub fn pop(&mut self) -> Option<Event> {
        if let Event::Unit(unit) = self.waiting.front()?
            && unit.piece.pts.is_none()
        {
            if self.waiting.len() < MOST_WAITING {
                return None;
            }
            self.show(unit.track, 0);
        }
        let mut event = self.waiting.pop_front()?;
        self.first += 1;
        if let Event::Unit(Unit { track, piece, .. }) = &mut event
            && let Some(timing) = &self.timings[*track]
        {
            let pts = piece.pts.unwrap_or_default();
            let earliest = timing.latest_dts.is_none().then(|| self.earliest(*track)).flatten().unwrap_or(pts).min(pts);
            let timing = self.timings[*track].as_mut()?;
            let dts = piece.dts.unwrap_or_else(|| timing.decoding_time(pts, earliest));
            let rising = timing.rising(dts);
            piece.pts = Some(if pts == dts { rising } else { pts });
            (piece.dts, piece.duration) = (Some(rising), piece.duration.or(Some(timing.pace.period)));
        }
        Some(event)
    }
}

impl TrackTiming {
    /// A picture is decoded when the one `depth` places before it in display order is shown.
    fn decoding_time(&mut self, pts: Time, earliest: Time) -> Time {
        let Pace { period, depth, has_decoding_times, .. } = self.pace;
        match self.latest_dts {
            Some(latest) if has_decoding_times => return (latest + period).min(pts),
            Some(latest) if latest - pts > LONGEST_CORRECTION => {
                (self.unused, self.is_under_way, self.latest_dts) = Default::default();
            }
            Some(latest) if latest - pts > Time::new(period.ticks() / 2, period.time_base()) && depth < MOST_DEPTH => {
                self.pace.depth += 1;
            }
            _ => {}
        }
        self.unused.push(Reverse(pts));
        if self.unused.len() > self.pace.depth {
            self.is_under_way = true;
            return self.unused.pop().map_or(pts, |time| time.0);
        }
        match self.latest_dts {
            Some(latest) if self.is_under_way => latest,
            Some(latest) => latest + period,
            None => earliest - period.times(depth as i64),
        }
    }

    /// Muxers need each decoding time to be later than the last.
    fn rising(&mut self, dts: Time) -> Time {
        let time_base = self.pace.time_base;
        let mut dts = Time::new(dts.to_ticks(time_base), time_base);
        if let Some(latest) = self.latest_dts.filter(|&latest| dts <= latest && latest - dts <= LONGEST_CORRECTION) {
            dts = latest + Time::new(1, time_base);
        }
        *self.latest_dts.insert(dts)
    }
}
