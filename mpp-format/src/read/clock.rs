//! Joins the parts of a recording whose clock jumps.

use super::piece::{Events, Piece};
use crate::{Time, Warning};

/// A longer step forwards is a jump, unless the steps before were nearly as long.
const LONGEST_STEP: Time = Time::new(10, 1);
/// With no step before it to judge by, this allows for time-lapse recordings.
const LONGEST_FIRST_STEP: Time = Time::new(3600, 1);
/// Presentation times step back where pictures are reordered, and cameras' stamps jitter.
const LONGEST_STEP_BACK: Time = Time::new(1, 2);

#[derive(Clone, Copy, Default)]
struct TrackClock {
    /// What is added to the track's stamps, and what was before its last jump.
    offset: Time,
    earlier_offset: Time,
    /// The latest time, after the offset.
    latest: Option<Time>,
    /// The latest step forwards.
    step: Time,
    /// How long the latest frame lasts, as far as is known.
    period: Option<Time>,
    at_discontinuity: bool,
}

impl TrackClock {
    fn goes_on_at(&self, time: Time, watches: bool) -> bool {
        let Some(step) = self.latest.map(|latest| time - latest) else { return true };
        let longest = if self.period.is_none() { LONGEST_FIRST_STEP } else { LONGEST_STEP + self.step + self.step };
        let is_onward =
            if self.at_discontinuity { step > Time::ZERO } else { -step <= LONGEST_STEP_BACK.max(self.step) };
        is_onward && (!watches || step <= longest)
    }
}

/// All tracks take the same offset at a jump, which keeps them in sync.
#[derive(Default)]
pub struct Clock {
    /// The clock is a running one, which may jump anywhere. Otherwise it can only start again at a discontinuity.
    pub is_running: bool,
    clocks: Vec<TrackClock>,
    offset: Time,
}

impl Clock {
    pub fn reset(&mut self) {
        *self = Self { is_running: self.is_running, ..Self::default() };
    }

    /// Notes that another recording may start here.
    pub fn mark_discontinuity(&mut self) {
        self.clocks.iter_mut().for_each(|clock| clock.at_discontinuity = true);
    }

    /// Moves a piece's stamps to the joined time line.
    pub fn place(&mut self, track: usize, piece: &mut Piece, events: &mut Events) {
        let Some(stamp) = piece.dts.or(piece.pts) else { return };
        if self.clocks.len() <= track {
            self.clocks.resize(track + 1, TrackClock::default());
        }
        let mut clock = self.clocks[track];
        if clock.latest.is_none() {
            clock.offset = self.offset;
        }
        if (self.is_running || clock.at_discontinuity) && !clock.goes_on_at(stamp + clock.offset, self.is_running) {
            let offset = self.offset_after_jump(&clock, stamp, events);
            clock.earlier_offset = std::mem::replace(&mut clock.offset, offset);
            self.offset = offset;
        }
        let time = stamp + clock.offset;
        let step = clock.latest.map(|latest| time - latest);
        if let Some(step) = step.filter(|&step| step > Time::ZERO) {
            (clock.step, clock.period) = (step, Some(step));
        }
        clock.period = piece.duration.or(clock.period);
        // Reordered pictures leave the latest time as it is.
        if step.is_none_or(|step| step > Time::ZERO || -step > LONGEST_STEP_BACK.max(clock.step)) {
            clock.latest = Some(time);
        }
        clock.at_discontinuity = false;
        self.clocks[track] = clock;
        piece.pts = piece.pts.map(|pts| pts + clock.offset);
        piece.dts = piece.dts.map(|dts| dts + clock.offset);
    }

    /// Another track may have met the jump already, or the last stamp may have been the only wrong one.
    fn offset_after_jump(&self, clock: &TrackClock, stamp: Time, events: &mut Events) -> Time {
        let lenient = TrackClock { at_discontinuity: false, ..*clock };
        let fits = |&offset: &Time| offset != clock.offset && lenient.goes_on_at(stamp + offset, self.is_running);
        let earlier = Some(clock.earlier_offset).filter(|_| !clock.at_discontinuity);
        std::iter::once(self.offset).chain(earlier).find(fits).unwrap_or_else(|| {
            let ends = self.clocks.iter().filter_map(|clock| Some(clock.latest? + clock.period.unwrap_or_default()));
            let at = ends.max().unwrap_or_default();
            events.warn(Warning::ClockJump { at, by: stamp + clock.offset - at });
            at - stamp
        })
    }
}

/// The count with these low bits that is nearest to `near`.
pub fn unwrapped(low: u64, bits: u32, near: i64) -> i64 {
    let spare = i64::BITS - bits;
    near.wrapping_add(low.cast_signed().wrapping_sub(near) << spare >> spare)
}
