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
struct Course {
    /// What is added to the track's stamps, and what was before its last jump.
    offset: Time,
    earlier_offset: Time,
    /// The latest time, after the offset.
    latest: Option<Time>,
    /// The latest step forwards.
    step: Time,
    /// How long the latest frame lasts, as far as is known.
    period: Option<Time>,
    at_seam: bool,
}

impl Course {
    fn goes_on_at(&self, time: Time, watches: bool) -> bool {
        let Some(step) = self.latest.map(|latest| time - latest) else { return true };
        let longest = if self.period.is_none() { LONGEST_FIRST_STEP } else { LONGEST_STEP + self.step + self.step };
        let is_onward = if self.at_seam { step > Time::ZERO } else { -step <= LONGEST_STEP_BACK.max(self.step) };
        is_onward && (!watches || step <= longest)
    }
}

/// All tracks take the same offset at a jump, which keeps them in sync.
#[derive(Default)]
pub struct Clock {
    /// The clock is a running one, which may jump anywhere. Otherwise it can only start again at a seam.
    pub is_running: bool,
    courses: Vec<Course>,
    offset: Time,
}

impl Clock {
    pub fn reset(&mut self) {
        *self = Self { is_running: self.is_running, ..Self::default() };
    }

    /// Notes that another recording may start here.
    pub fn mark_seam(&mut self) {
        self.courses.iter_mut().for_each(|course| course.at_seam = true);
    }

    /// Moves a piece's stamps to the joined time line.
    pub fn place(&mut self, track: usize, piece: &mut Piece, events: &mut Events) {
        let Some(stamp) = piece.dts.or(piece.pts) else { return };
        if self.courses.len() <= track {
            self.courses.resize(track + 1, Course::default());
        }
        let mut course = self.courses[track];
        if course.latest.is_none() {
            course.offset = self.offset;
        }
        if (self.is_running || course.at_seam) && !course.goes_on_at(stamp + course.offset, self.is_running) {
            let offset = self.offset_after_jump(&course, stamp, events);
            course.earlier_offset = std::mem::replace(&mut course.offset, offset);
            self.offset = offset;
        }
        let time = stamp + course.offset;
        let step = course.latest.map(|latest| time - latest);
        if let Some(step) = step.filter(|&step| step > Time::ZERO) {
            (course.step, course.period) = (step, Some(step));
        }
        course.period = piece.duration.or(course.period);
        // Reordered pictures leave the latest time as it is.
        if step.is_none_or(|step| step > Time::ZERO || -step > LONGEST_STEP_BACK.max(course.step)) {
            course.latest = Some(time);
        }
        course.at_seam = false;
        self.courses[track] = course;
        piece.pts = piece.pts.map(|pts| pts + course.offset);
        piece.dts = piece.dts.map(|dts| dts + course.offset);
    }

    /// Another track may have met the jump already, or the last stamp may have been the only wrong one.
    fn offset_after_jump(&self, course: &Course, stamp: Time, events: &mut Events) -> Time {
        let lenient = Course { at_seam: false, ..*course };
        let fits = |&offset: &Time| offset != course.offset && lenient.goes_on_at(stamp + offset, self.is_running);
        let earlier = Some(course.earlier_offset).filter(|_| !course.at_seam);
        std::iter::once(self.offset).chain(earlier).find(fits).unwrap_or_else(|| {
            let ends =
                self.courses.iter().filter_map(|course| Some(course.latest? + course.period.unwrap_or_default()));
            let at = ends.max().unwrap_or_default();
            events.warn(Warning::ClockJump { at, by: stamp + course.offset - at });
            at - stamp
        })
    }
}

/// The count with these low bits that is nearest to `near`.
pub fn unwrapped(low: u64, bits: u32, near: i64) -> i64 {
    let spare = i64::BITS - bits;
    near.wrapping_add(low.cast_signed().wrapping_sub(near) << spare >> spare)
}
