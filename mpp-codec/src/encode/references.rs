//! Follows a reference pattern: which pictures are kept, and which each new one refers to.

use super::look_ahead::kept_b_frames;
use super::{EncoderSettings, ReferTo, ReferencePattern, SettingError};
use crate::PictureId;

/// The most reference pictures that a decoder keeps.
const MAX_KEPT: usize = 16;
/// The longest cycle, and the longest wait for a long-term picture.
const MAX_PERIOD: u32 = 10_000;

/// A reference picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kept {
    pub id: PictureId,
    /// Pictures between the IDR picture and this one, in display order.
    pub position: u32,
    /// Reference pictures between the IDR picture and this one, in coding order.
    pub number: u32,
    pub layer: u8,
    /// A B picture's depth in its pyramid, from 1, or else 0.
    pub depth: u8,
    /// The caller's index, if it is long-term.
    pub long_term: Option<u8>,
}

/// The long-term index that the caller gives to one picture, and the one that it is to predict from.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LongTermRequest {
    pub mark: Option<u8>,
    pub use_long_term: Option<u8>,
}

/// A picture's place in a pyramid of B pictures, or as its anchor.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GroupPlace {
    pub position: u32,
    pub depth: u8,
    pub is_reference: bool,
}

/// A picture's place in the structure.
#[derive(Clone, Debug)]
pub struct Placement {
    pub(crate) picture: Kept,
    pub(crate) is_reference: bool,
    /// Those that are shown before it, the nearest first. An IDR picture has none.
    pub(crate) references: Vec<Kept>,
    /// The one that is shown after it, if it is a B picture.
    pub(crate) future: Option<Kept>,
    /// A decoder that has only the long-term pictures can start here: later pictures never reach behind it.
    pub(crate) restarts: bool,
    /// The short-term pictures that make way for this one.
    pub(crate) forgets: Vec<Kept>,
}

/// How many pictures must be kept.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Needs {
    pub short_term: usize,
    /// The long-term indices that the pattern or the caller may use.
    pub long_term: Vec<u8>,
}

impl Needs {
    /// Checks the pattern, and runs it to see how far back it reaches.
    pub fn of(settings: &EncoderSettings, most_b_frames: usize) -> Result<Self, SettingError> {
        let (gop, pattern) = (&settings.gop, &settings.gop.pattern);
        let require = |holds, reason: &str| settings.require(holds, "rc:ref_cfg", reason);
        let starts_well = pattern.cycle.first().is_some_and(|step| step.layer == 0 && step.is_reference);
        require(starts_well, "the cycle must start with a reference in layer 0")?;
        require(pattern.cycle.iter().all(|step| step.layer < 4 && step.count > 0), "layers are 0 to 3, counts over 0")?;
        let waits = pattern.long_term.iter().map(|rule| u64::from(rule.delay) + u64::from(rule.gap));
        let period = waits.chain([pattern.length()]).max().unwrap_or(0);
        require(period <= MAX_PERIOD.into(), "a cycle, or the wait for a long-term picture, is at most 10000")?;
        let mut long_term: Vec<u8> = pattern.long_term.iter().map(|rule| rule.index).collect();
        long_term.extend(0..gop.long_term_frames);
        long_term.sort_unstable();
        long_term.dedup();
        require(long_term.iter().all(|&index| index < 16), "long-term indices are 0 to 15")?;
        let targets = pattern.cycle.iter().map(|step| (step.layer, step.refer_to));
        for (own_layer, target) in targets.chain(pattern.long_term.iter().map(|rule| (0, rule.refer_to))) {
            match target {
                ReferTo::Layer(layer) => require(layer <= own_layer, "a picture cannot refer to a higher layer")?,
                ReferTo::LongTermIndex(index) => require(long_term.contains(&index), "no picture takes that index")?,
                _ => {}
            }
        }
        let room = MAX_KEPT.saturating_sub(long_term.len());
        let pictures = (4 * period as u32 + 64).min(if gop.length == 0 { u32::MAX } else { gop.length });
        let short_term = Self::reach(pattern, pictures, room);
        let too_many = "it needs more than 16 reference pictures at once; make those that last long-term";
        require(short_term <= room, too_many)?;
        // B pictures lie between two anchors.
        let for_b_frames = if most_b_frames > 0 { 1 + kept_b_frames(most_b_frames) } else { 0 };
        Ok(Self { short_term: short_term + for_b_frames, long_term })
    }

    /// The pictures that are held when `extra` more are searched. B pictures keep a second anchor in any case.
    pub fn held(&self, extra: usize, most_b_frames: usize) -> usize {
        self.short_term + self.long_term.len() + extra.saturating_sub((most_b_frames > 0).into())
    }

    /// The pictures that are held and those that are searched, if a preset `wants` to search so many. That never
    /// raises the level, which says what `fits`.
    pub fn with_choice(
        &self,
        settings: &EncoderSettings,
        wants: usize,
        most_b_frames: usize,
        fits: impl Fn(usize) -> bool,
    ) -> (usize, usize) {
        let is_free = settings.gop.pattern.is_plain() && !settings.gop.refresh.enabled && settings.gop.length != 1;
        let extra =
            (0..if is_free { wants } else { 1 }).rfind(|&extra| fits(self.held(extra, most_b_frames))).unwrap_or(0);
        (self.held(extra, most_b_frames), extra + 1)
    }

    /// How many short-term pictures the first `pictures` need, or some number over `limit`.
    fn reach(pattern: &ReferencePattern, pictures: u32, limit: usize) -> usize {
        let mut references = References::new(usize::MAX, u32::MAX, 1);
        let mut reach = 1;
        for position in 0..pictures {
            let placement =
                references.place(pattern, PictureId(position.into()), position == 0, LongTermRequest::default());
            let short_term = references.kept.iter().rev().filter(|kept| kept.long_term.is_none());
            let wanted = placement.references.first().filter(|wanted| wanted.long_term.is_none());
            let depth = wanted.and_then(|wanted| short_term.clone().position(|kept| kept == wanted));
            reach = reach.max(depth.map_or(0, |depth| depth + 1));
            if reach > limit {
                break;
            }
            references.keep(&placement);
            // Only a request for the IDR picture can reach past this many.
            if references.kept.len() > 512 {
                let oldest = references.kept.iter().position(|kept| kept.position > 0 && kept.long_term.is_none());
                references.kept.remove(oldest.unwrap_or(0));
            }
        }
        reach
    }
}

/// The reference pictures that a decoder holds.
#[derive(Clone, Debug)]
pub(crate) struct References {
    /// The oldest first.
    kept: Vec<Kept>,
    capacity: usize,
    /// A short-term picture goes when this many references have followed it, before their numbers can wrap.
    max_age: u32,
    /// How many pictures may be searched where the pattern leaves the choice.
    searched: usize,
    next_position: u32,
    next_number: u32,
    /// The position of the latest picture that restarts.
    barrier: u32,
    /// A picture ends the use of all in higher layers.
    is_nested: bool,
}

impl References {
    pub fn new(capacity: usize, max_age: u32, searched: usize) -> Self {
        Self {
            kept: Vec::new(),
            capacity,
            max_age,
            searched,
            next_position: 0,
            next_number: 0,
            barrier: 0,
            is_nested: false,
        }
    }

    /// Lets each picture end the use of those in higher layers, unless the pattern refers to them later. A picture then
    /// never has to name one that may have been dropped with its layer.
    pub fn nested_if_possible(self, pattern: &ReferencePattern) -> Self {
        let nested = Self { is_nested: true, ..self.clone() };
        let mut trials = [self.clone(), nested.clone()];
        let is_alike = (0..2 * pattern.length() as u32 + 1).all(|position| {
            let [plain, nested] = trials.each_mut().map(|trial| {
                let placement =
                    trial.place(pattern, PictureId(position.into()), position == 0, LongTermRequest::default());
                trial.keep(&placement);
                placement.references
            });
            plain == nested
        });
        if is_alike { nested } else { self }
    }

    /// Whether a picture that is held can still be used once `picture` has come.
    pub fn outlasts(&self, kept: &Kept, picture: &Kept) -> bool {
        !self.is_nested || kept.layer <= picture.layer
    }

    /// The pictures held, the oldest first.
    pub fn kept(&self) -> &[Kept] {
        &self.kept
    }

    /// Pictures since the IDR picture, itself included.
    pub fn position(&self) -> u32 {
        self.next_position
    }

    pub fn holds_long_term(&self, index: u8) -> bool {
        self.kept.iter().any(|kept| kept.long_term == Some(index))
    }

    /// Where the next picture would stand. Unless it is `idr`, some picture must be held.
    pub fn place(
        &self,
        pattern: &ReferencePattern,
        id: PictureId,
        idr: bool,
        long_term_request: LongTermRequest,
    ) -> Placement {
        let (position, number) = if idr { (0, 0) } else { (self.next_position, self.next_number) };
        let step = pattern.step(position);
        let rule = pattern.long_term.iter().find(|rule| rule.applies(position));
        let long_term = long_term_request.mark.or(rule.map(|rule| rule.index));
        let in_base = long_term.is_some() || long_term_request.use_long_term.is_some();
        let (layer, is_reference) = if in_base { (0, true) } else { (step.layer, step.is_reference) };
        let picture = Kept { id, position, number, layer, depth: 0, long_term };
        if idr {
            let (references, forgets) = Default::default();
            return Placement { picture, is_reference, references, future: None, restarts: true, forgets };
        }
        let by_pattern = rule.map_or(step.refer_to, |rule| rule.refer_to);
        let target = long_term_request.use_long_term.map_or(by_pattern, ReferTo::LongTermIndex);
        let usable = (self.kept.iter().rev().copied())
            .filter(|kept| kept.layer <= layer && (kept.long_term.is_some() || kept.position >= self.barrier));
        let mut short_term = usable.clone().filter(|kept| kept.long_term.is_none());
        let found = match target {
            ReferTo::Previous => None,
            ReferTo::ShortTerm => short_term.next(),
            ReferTo::Back(count) => short_term.nth(count.into()),
            ReferTo::LongTerm => usable.clone().find(|kept| kept.long_term.is_some()),
            ReferTo::Intra => usable.clone().find(|kept| kept.position == 0),
            ReferTo::Layer(layer) => usable.clone().find(|kept| kept.layer == layer),
            ReferTo::LongTermIndex(index) => usable.clone().find(|kept| kept.long_term == Some(index)),
        };
        let references: Vec<Kept> = match found {
            Some(found) => vec![found],
            None => {
                let mut latest = usable.enumerate().take(self.searched);
                let recent = |(order, kept): &(usize, Kept)| *order == 0 || kept.position >= self.barrier;
                latest.by_ref().take_while(recent).map(|(_, kept)| kept).collect()
            }
        };
        let leaps = found.is_some_and(|found| found.long_term.is_some()) && layer == 0 && is_reference;
        let restarts = leaps && (long_term_request.use_long_term.is_some() || long_term.is_none());
        let forgets = if is_reference { self.making_way_for(&picture) } else { Vec::new() };
        Placement { picture, is_reference, references, future: None, restarts, forgets }
    }

    /// The same for a picture that is not IDR in a stream with B pictures, which has no layers or long-term pictures.
    pub fn place_in_group(&self, id: PictureId, GroupPlace { position, depth, is_reference }: GroupPlace) -> Placement {
        let picture = Kept { id, position, number: self.next_number, layer: 0, depth, long_term: None };
        let kept = self.kept.iter().copied();
        let anchors: Vec<Kept> = kept.clone().rev().filter(|kept| kept.depth == 0).collect();
        let (earlier, later) = kept.clone().partition::<Vec<_>, _>(|kept| kept.position < position);
        let future = later.into_iter().min_by_key(|kept| kept.position);
        let (references, needed_anchors): (Vec<Kept>, _) = match future {
            None => (anchors.iter().copied().take(self.searched).collect(), self.searched.max(2) - 1),
            Some(_) => (earlier.into_iter().max_by_key(|kept| kept.position).into_iter().collect(), anchors.len()),
        };
        // The pyramid is coded depth first, so a B picture is done with once another as shallow has come.
        let is_done = |kept: &Kept| match kept.depth {
            0 => !anchors.iter().take(needed_anchors).any(|anchor| anchor == kept),
            own => own >= depth,
        };
        let forgets = kept.filter(|kept| is_reference && is_done(kept)).collect();
        Placement { picture, is_reference, references, future, restarts: false, forgets }
    }

    /// For a short-term picture, this is the sliding window of H.264 8.2.5.3.
    fn making_way_for(&self, picture: &Kept) -> Vec<Kept> {
        let replaces = picture.long_term.is_some_and(|index| self.holds_long_term(index));
        let excess = (self.kept.len() + usize::from(!replaces)).saturating_sub(self.capacity);
        let too_old = |kept: &Kept| picture.long_term.is_some() && picture.number - kept.number >= self.max_age;
        let short_term = self.kept.iter().filter(|kept| kept.long_term.is_none()).enumerate();
        short_term.take_while(|(order, kept)| *order < excess || too_old(kept)).map(|(_, kept)| *kept).collect()
    }

    /// Takes in a picture that has gone into the stream.
    pub fn keep(&mut self, placement: &Placement) {
        let picture = placement.picture;
        let mut held = std::mem::take(&mut self.kept);
        held.retain(|kept| {
            let replaced = kept.long_term.is_some() && kept.long_term == picture.long_term;
            picture.position > 0 && !replaced && !placement.forgets.contains(kept) && self.outlasts(kept, &picture)
        });
        held.extend(placement.is_reference.then_some(picture));
        self.kept = held;
        if placement.future.is_none() {
            self.next_position = picture.position + 1;
        }
        self.next_number = picture.number + u32::from(placement.is_reference);
        if placement.restarts {
            self.barrier = picture.position;
        }
    }
}
