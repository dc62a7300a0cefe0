//! Film-mode detection: which fields are of one moment.
//!
//! For each field, a pass says whether the field before or the one after fits it better, and how much those two differ.
//! Every phase of the 3:2 and 2:2 cadences predicts both. A phase gains where it is right, and loses all where it is wrong.

/// In the meta of a picture that was made from fields: how they were found to be timed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cadence {
    /// Each field is of its own moment, as far as is known. No field was dropped as a repeat.
    Video,
    /// Film at two fields to a frame. The picture is woven.
    Film22,
    /// Film at three and two fields in turn. The picture is woven.
    Film32,
}

/// A field's place in its frame of film.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    First,
    Middle,
    Last,
}

/// What a field's misfits say.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sign {
    /// Nothing has moved.
    Still,
    /// One neighbour fits much better.
    Is(Role),
    /// Both differ from it.
    Alone,
}

const ROLES: [Role; 7] = [Role::First, Role::Middle, Role::Last, Role::First, Role::Last, Role::First, Role::Last];
/// The first five roles are the cycle of 3:2, and the last two that of 2:2.
const FOLLOWS: [usize; 7] = [1, 2, 3, 4, 0, 6, 5];
/// The points with which a phase is trusted. 2:2 can be right four times running on 3:2 film.
const TRUSTED: u32 = 5;
/// How many times worse one neighbour must fit than the other.
const CLEAR: u64 = 2;
/// A field repeats an earlier one if it differs this many times less than the last did. That is worth so many points.
const REPEAT: (u64, u32) = (64, 3);
/// A misfit this many times smaller than the change around the field is taken for the picture's own detail: in a
/// cadence that is followed, and without one.
const FAINT: (u64, u64) = (3, 8);
/// A sum below one code for this many pixels says nothing.
const PIXELS_PER_CODE: u64 = 4000;

#[derive(Clone, Default)]
pub(super) struct Film {
    /// The points of the phase that gives the last field each role.
    points: [u32; 7],
    /// The last field's role, by its index, in the phase that is followed.
    followed: Option<usize>,
    /// The larger misfit of recent fields.
    motion: u64,
    /// The difference between the last field's neighbours.
    change: u64,
    /// The field after the last would weave with it and leave no combing.
    pub next_fits: bool,
}

impl Film {
    /// The last field's role, unless it counts as video.
    pub fn role(&self) -> Option<Role> {
        self.followed.map(|at| ROLES[at])
    }

    pub fn cadence(&self) -> Cadence {
        self.followed.map_or(Cadence::Video, |at| if at < 5 { Cadence::Film32 } else { Cadence::Film22 })
    }

    /// Steps to a field about which nothing is known.
    pub fn assume(&mut self) {
        let before = self.points;
        FOLLOWS.into_iter().zip(before).for_each(|(next, points)| self.points[next] = points);
        self.followed = self.followed.map(|at| FOLLOWS[at]);
    }

    /// Steps to a field with these misfits of the field before and of the one after, and this difference
    /// between those two.
    pub fn observe(&mut self, misfits: [u32; 2], change: u32, pixels: usize) {
        self.assume();
        let [earlier, later] = misfits.map(u64::from);
        let (worse, floor) = (earlier.max(later), pixels as u64 / PIXELS_PER_CODE + 16);
        let sign = match () {
            () if worse < floor => Sign::Still,
            () if earlier > CLEAR * later => Sign::Is(Role::First),
            () if later > CLEAR * earlier => Sign::Is(Role::Last),
            () => Sign::Alone,
        };
        // Coding noise makes a repeated field differ a little, and makes slight motion look like video.
        let slight = 4 * worse < self.motion;
        let change = u64::from(change);
        self.next_fits = later < floor || FAINT.1 * later < change;
        let is_new = change >= floor && 2 * change > self.change;
        let repeats = self.change >= floor && REPEAT.0 * change < self.change;
        for (at, (points, role)) in self.points.iter_mut().zip(ROLES).enumerate() {
            let still_fits =
                self.followed == Some(at) && FAINT.0 * if role == Role::First { later } else { earlier } < change;
            match sign {
                _ if role == Role::Middle && repeats => *points = points.saturating_add(REPEAT.1),
                _ if role == Role::Middle && is_new && self.followed != Some(at) => *points = 0,
                Sign::Is(seen) if seen == role => *points = points.saturating_add(1),
                _ if role != Role::Middle && still_fits => {}
                Sign::Still | Sign::Alone if role == Role::Middle && slight => *points = points.saturating_add(1),
                Sign::Still => {}
                _ if slight && (role == Role::Middle || sign == Sign::Alone) => {}
                _ => *points = 0,
            }
        }
        (self.motion, self.change) = ((self.motion + worse) / 2, change);
        let best = (0..ROLES.len()).max_by_key(|&at| (self.points[at], Some(at) == self.followed));
        self.followed = best.filter(|&at| self.points[at] >= TRUSTED);
    }
}

#[test]
fn repeats_show_a_cadence_whose_motion_is_too_faint_to_comb() {
    let mut film = Film::default();
    let cycle = [([149, 129], 20_102), ([0, 0], 0), ([588, 585], 12_916), ([708, 567], 12_214), ([17, 44], 3174)];
    let cadences = cycle.repeat(4).into_iter().map(|(misfits, change)| {
        film.observe(misfits, change, 1920 * 1620);
        film.cadence()
    });
    assert_eq!(cadences.skip(6).collect::<Vec<_>>(), [Cadence::Film32; 14]);
    assert_eq!(film.role(), Some(Role::Last));
    film.observe([2312, 2204], 98_319, 640 * 480);
    assert_eq!(film.role(), Some(Role::First), "detail is no reason to let go");
    film.observe([52_000, 50_000], 98_000, 640 * 480);
    assert_eq!(film.role(), None);
}
