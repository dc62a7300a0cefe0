//! Rate control: the QP of each picture, and what happens to one that misses its size.
//!
//! It sees only sizes and QPs, and no clock, so it serves any back end and gives the same answers everywhere.
//!
//! Without look-ahead, the QP comes from the sizes of recent pictures and from the error so far. P pictures save up for
//! each intra picture and pay it back afterwards, and an intra picture's QP is lower the more the scene stands still.
//! The first picture's QP is an estimate, so that picture is coded again if the estimate proves far off.
//!
//! The buffer is a plain leaky bucket. After an overload, pictures are marked `over_limit` until it has drained, or
//! until the rate or the buffer's length is changed.

mod channel;
mod clock;
mod limits;
mod look_ahead;
pub(crate) mod math;
mod model;
mod reservoir;
mod rows;
mod steering;
#[cfg(test)]
mod tests;
mod tuning;

use std::collections::VecDeque;
use std::ops::RangeInclusive;

pub(crate) use channel::Channel;
pub(crate) use clock::FrameClock;
pub(crate) use limits::QpLimits;
use limits::{nearest, within};
pub(crate) use look_ahead::Coming;
use model::Curve;
pub(crate) use rows::RowShapes;
pub use rows::{RowControl, RowSize};
use steering::Steering;

use super::look_ahead::Forecast;
use super::{CapAction, DropMode, EncoderSettings, RateMode};

/// The QP of fixed mode if none is set.
const USUAL_FIXED_QP: u8 = 26;
/// How much of a hard limit a picture is planned to fill.
const SAFE_FILL: f64 = 0.85;
/// Added to the guess of a first QP that gets no second try. A picture that is too coarse mends within a few more, but
/// one that is too large starves the next seconds.
const BLIND_MARGIN: f64 = 9.0;
/// How much of its room such a picture may take.
const BLIND_FILL: f64 = 0.5;

/// Pictures of one class are alike in size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Intra,
    VirtualIntra,
    Layer(u8),
    /// A B picture of this depth.
    Bipredicted(u8),
}

/// What rate control must know of the next picture.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Role {
    pub class: Class,
    /// Pictures since the last intra picture.
    pub position: u32,
    /// What the look-ahead says of it, if there is one.
    pub forecast: Option<Forecast>,
    /// The caller's QP.
    pub forced_qp: Option<u8>,
    /// The size of a picture that repeats an earlier one.
    pub skip_bits: f64,
    /// There is one to repeat.
    pub can_skip: bool,
    /// The most that the codec's level allows.
    pub level_bits: f64,
}

/// How to code a picture.
#[derive(Clone, Debug)]
pub(crate) struct Budget {
    pub qp: u8,
    /// The QPs that parts of the picture may have.
    pub qp_range: RangeInclusive<u8>,
    pub expected_bits: f64,
    /// A picture's share of the rate.
    pub usual_bits: f64,
    /// The QP should move within the picture to keep its size in here, if anywhere.
    pub size_range: Option<RangeInclusive<f64>>,
    /// If it comes out too large, it will be coded again rather than kept or lost.
    pub has_another_try: bool,
}

impl Budget {
    /// That of a picture whose size nothing steers.
    pub fn unsteered(qp: u8, qp_range: RangeInclusive<u8>) -> Self {
        Self { qp, qp_range, expected_bits: 0.0, usual_bits: 0.0, size_range: None, has_another_try: false }
    }
}

/// What to do with a frame.
#[derive(Clone, Debug)]
pub(crate) enum Decision {
    Code(Budget),
    /// Code a picture that repeats the last, with this QP.
    Skip(u8),
    Drop,
}

/// How a try at a picture came out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcome {
    pub bits: f64,
    /// The mean of the QPs that rate control chose, without what regions and the back end added.
    pub qp: f64,
    /// The share of its macroblocks that are intra.
    pub intra_share: f64,
    /// The share that moved, if [`RateControl::wants_motion`].
    pub moving_share: Option<f64>,
}

/// What becomes of a try.
#[derive(Clone, Debug)]
pub(crate) enum Review {
    Keep { filler_bits: f64, over_limit: bool, reencodes: u8 },
    Instead(Decision),
}

/// The picture being coded.
#[derive(Clone, Debug)]
struct Attempt {
    role: Role,
    /// `None` for a repeat.
    budget: Option<Budget>,
    reencodes: u8,
}

/// One stream's rate control. For each frame, [`plan`](Self::plan), then [`review`](Self::review) each try.
#[derive(Clone, Debug)]
pub(crate) struct RateControl {
    settings: EncoderSettings,
    /// `None` if there is no rate to hold.
    steering: Option<Steering>,
    attempt: Option<Attempt>,
    /// The mean QP of the last real picture.
    last_qp: Option<f64>,
    /// Frames dropped or skipped since then.
    lost: u32,
    /// A picture over a limit has been logged since the settings last changed.
    warned: bool,
}

impl RateControl {
    pub fn new(settings: &EncoderSettings) -> Self {
        let steering = Steering::new(settings);
        Self { settings: settings.clone(), steering, attempt: None, last_qp: None, lost: 0, warned: false }
    }

    pub fn configure(&mut self, settings: &EncoderSettings) {
        let old = &self.settings;
        let same_scene = old.input.coded_size() == settings.input.coded_size();
        let kind = |settings: &EncoderSettings| {
            (settings.rate.effective_mode(), settings.channel_bit_rate().is_some(), settings.delays())
        };
        match &mut self.steering {
            Some(steering) if same_scene && kind(old) == kind(settings) => {
                steering.change(old, settings);
                (self.settings, self.warned) = (settings.clone(), false);
            }
            _ => *self = Self::new(settings),
        }
    }

    /// Whether outcomes should say how much moved.
    pub fn wants_motion(&self) -> bool {
        self.settings.rate.effective_mode() == RateMode::Avbr
    }

    /// About the QP that the offsets of the next forecasts will be added to.
    pub fn base_qp(&self) -> u8 {
        let usual = match self.settings.rate.effective_mode() {
            RateMode::ConstantQuality => quality_qp(&self.settings),
            _ => self.settings.qp.initial.unwrap_or(USUAL_FIXED_QP).into(),
        };
        nearest(self.steering.as_ref().and_then(Steering::base_qp).unwrap_or(usual), &(0..=51))
    }

    /// Takes in the next pictures in coding order, and all the frames that are held, theirs too, in display order.
    pub fn foresee(&mut self, group: VecDeque<(Class, Forecast)>, coming: Vec<Coming>) {
        if let Some(steering) = &mut self.steering {
            steering.look_ahead.start_group(group, coming);
        }
    }

    /// Decides on a frame that stands for `seconds`.
    pub fn plan(&mut self, role: Role, seconds: f64) -> Decision {
        let (limits, cap) = (self.limits(role), self.cap(role));
        let Some(steering) = &mut self.steering else {
            let (qp, qp_range) = if self.settings.rate.effective_mode() == RateMode::ConstantQuality {
                let qp = quality_qp(&self.settings) + quality_offset(&self.settings, role);
                (nearest(qp, &limits.frame), limits.block)
            } else {
                let qp = fixed_qp(&self.settings, role.class, &limits);
                (qp, qp..=qp)
            };
            return self.try_with(role, Budget::unsteered(qp, qp_range), 0);
        };
        steering.advance(seconds, role.position);
        let smallest = steering.curve(role).bits((*limits.block.end()).into());
        if steering.refuses(smallest, role) && self.may_lose() {
            return self.lose(role, self.settings.rate.drop.mode == DropMode::Skip);
        }
        let budget = self.budget(role, &limits, cap);
        self.try_with(role, budget.expect("there is rate control"), 0)
    }

    fn budget(&self, role: Role, limits: &QpLimits, cap: f64) -> Option<Budget> {
        let steering = self.steering.as_ref()?;
        let curve = steering.curve(role);
        let is_blind = self.last_qp.is_none() && !self.may_reencode(0);
        let (margin, fill) = if is_blind { (BLIND_MARGIN, BLIND_FILL) } else { (0.0, 1.0) };
        let max_bits = (fill * steering.max_bits(&self.settings, role)).min(cap);
        let wanted = margin + steering.qp(&self.settings, role, self.last_qp);
        let wanted = wanted.max(curve.qp(SAFE_FILL * max_bits).ceil());
        let first_qp = self.settings.qp.initial.filter(|_| self.last_qp.is_none());
        let mut qp = nearest(first_qp.map_or(wanted, f64::from), &limits.frame);
        let mut qp_range = limits.block.clone();
        if self.settings.rate.cap.overrides_qp && cap.is_finite() && role.forced_qp.is_none() {
            qp = qp.max(nearest(curve.qp(SAFE_FILL * cap).ceil(), &(0..=51)));
            qp_range = *qp_range.start()..=qp.max(*qp_range.end());
        }
        let min_bits = steering.min_bits(&self.settings).min(SAFE_FILL * max_bits);
        let (expected_bits, usual_bits) = (curve.bits(qp.into()), steering.usual_bits(&self.settings));
        Some(Budget {
            qp,
            qp_range,
            expected_bits,
            usual_bits,
            size_range: Some(min_bits..=max_bits),
            has_another_try: false,
        })
    }

    fn try_with(&mut self, role: Role, mut budget: Budget, reencodes: u8) -> Decision {
        budget.has_another_try = self.may_reencode(reencodes) && !self.loses_over_cap(role);
        self.attempt = Some(Attempt { role, budget: Some(budget.clone()), reencodes });
        Decision::Code(budget)
    }

    fn bounds(&self, role: Role) -> QpLimits {
        if role.class == Class::Intra { QpLimits::intra(&self.settings) } else { QpLimits::inter(&self.settings) }
    }

    /// The bounds that are set, narrowed by the step and by the caller's QP.
    fn limits(&self, role: Role) -> QpLimits {
        let (settings, set) = (&self.settings, self.bounds(role));
        // With look-ahead, the step is that of the base QP.
        let steps = self.steering.is_some() && role.forecast.is_none();
        match (role.forced_qp, settings.qp.step.zip(self.last_qp).filter(|_| steps)) {
            (Some(qp), _) => QpLimits { block: qp..=qp, frame: qp..=qp },
            (None, Some((step, last))) => {
                let last = last.round() as u8;
                let block = within(&(last.saturating_sub(step)..=last + step), &set.block);
                QpLimits { frame: within(&block, &set.frame), block }
            }
            (None, None) => set,
        }
    }

    /// The picture's size limit, which may be infinite.
    fn cap(&self, role: Role) -> f64 {
        let cap = &self.settings.rate.cap;
        let bits = if role.class == Class::Intra { cap.intra_bits } else { cap.inter_bits };
        bits.filter(|_| cap.action != CapAction::Off).map_or(f64::INFINITY, f64::from)
    }

    fn may_reencode(&self, reencodes: u8) -> bool {
        reencodes < self.settings.rate.max_reencodes && !self.settings.slices.in_parts()
    }

    fn loses_over_cap(&self, role: Role) -> bool {
        matches!(self.settings.rate.cap.action, CapAction::Drop | CapAction::Skip) && role.class != Class::Intra
    }

    fn may_lose(&self) -> bool {
        self.settings.rate.drop.max_run.is_none_or(|max| self.lost < max)
    }

    fn lose(&mut self, role: Role, by_skipping: bool) -> Decision {
        self.lost = self.lost.saturating_add(1);
        if by_skipping && role.can_skip {
            self.attempt = Some(Attempt { role, budget: None, reencodes: 0 });
            return Decision::Skip(self.last_qp.map_or(USUAL_FIXED_QP, |qp| qp.round() as u8));
        }
        if let Some(steering) = &mut self.steering {
            steering.book_lost(0.0);
        }
        Decision::Drop
    }

    /// Judges the last try.
    pub fn review(&mut self, outcome: &Outcome) -> Review {
        let Some(Attempt { role, budget: Some(budget), reencodes }) = self.attempt.take() else {
            if let Some(steering) = &mut self.steering {
                steering.book_lost(outcome.bits);
            }
            return Review::Keep { filler_bits: 0.0, over_limit: self.overflows(), reencodes: 0 };
        };
        let (rate, cap) = (self.settings.rate, self.cap(role));
        let room = self.steering.as_ref().map_or(f64::INFINITY, |steering| steering.hard_room(role));
        let (over_cap, over_limit) = (outcome.bits > cap, outcome.bits > cap.min(room));
        if let Some(steering) = &mut self.steering {
            steering.observe_try(role, outcome, over_limit);
        }
        if over_cap && self.loses_over_cap(role) && self.may_lose() {
            return Review::Instead(self.lose(role, rate.cap.action == CapAction::Skip));
        }
        if self.may_reencode(reencodes) {
            let smaller = over_limit.then(|| self.smaller(role, &budget, outcome, cap.min(room), over_cap, reencodes));
            let measured = self.first_picture_again(role, &budget, reencodes);
            let measured = measured.filter(|again| !over_limit || again.qp > budget.qp);
            if let Some(budget) = measured.into_iter().chain(smaller.flatten()).max_by_key(|again| again.qp) {
                return Review::Instead(self.try_with(role, budget, reencodes + 1));
            }
        }
        if self.steering.as_ref().is_some_and(|steering| steering.refuses(outcome.bits, role)) && self.may_lose() {
            return Review::Instead(self.lose(role, rate.drop.mode == DropMode::Skip));
        }
        let filler = self.steering.as_mut().map_or(0.0, |steering| steering.book(&self.settings, role, outcome, cap));
        if over_limit && !std::mem::replace(&mut self.warned, true) {
            let (qp, bits, remedy) = (outcome.qp, outcome.bits, self.remedy(role, outcome.qp));
            log::warn!("the rate cannot be met: a picture at QP {qp:.0} takes {bits} bits, over its limit; {remedy}");
        }
        (self.last_qp, self.lost) = (Some(outcome.qp), 0);
        Review::Keep { filler_bits: filler, over_limit: over_limit || self.overflows(), reencodes }
    }

    fn overflows(&self) -> bool {
        self.steering.as_ref().is_some_and(Steering::overflows)
    }

    /// Another try at a picture that was over `limit`, unless its QP can rise no further.
    fn smaller(
        &self,
        role: Role,
        last: &Budget,
        outcome: &Outcome,
        limit: f64,
        capped: bool,
        tries: u8,
    ) -> Option<Budget> {
        let mut limits = self.limits(role);
        if capped && self.settings.rate.cap.overrides_qp && role.forced_qp.is_none() {
            limits = QpLimits { block: *limits.block.start()..=51, frame: *limits.frame.start()..=51 };
        }
        let curve = Curve::through(role.class, outcome.bits, outcome.qp);
        let aim = (0..=tries).fold(limit.max(1.0), |aim, _| aim * SAFE_FILL);
        let qp = nearest(curve.qp(aim).ceil().max(f64::from(last.qp) + 1.0), &limits.frame);
        let size_range = Some(0.0..=aim / SAFE_FILL);
        (qp > last.qp).then(|| Budget {
            qp,
            qp_range: limits.block,
            expected_bits: curve.bits(qp.into()),
            size_range,
            ..*last
        })
    }

    /// The first QP was a guess. Once its picture has been measured, a far better one is worth a second try.
    fn first_picture_again(&self, role: Role, last: &Budget, tries: u8) -> Option<Budget> {
        let guessed = self.last_qp.is_none() && tries == 0;
        let better = guessed.then(|| self.budget(role, &self.limits(role), self.cap(role)))??;
        (better.qp.abs_diff(last.qp) > 2).then_some(better)
    }

    /// What would have let a picture of this QP fit.
    fn remedy(&self, role: Role, qp: f64) -> &'static str {
        let (highest, bound) = (*self.limits(role).block.end(), *self.bounds(role).block.end());
        match f64::from(highest) - qp < 2.0 {
            _ if role.forced_qp.is_some() => "the frame's own QP is too low",
            true if highest < bound => "raise the rate or rc:qp_step",
            true if highest < 51 => "raise the rate or rc:qp_max",
            _ if self.settings.slices.in_parts() => "raise the rate or rc:buffer_ms, or clear base:low_delay",
            true => "raise the rate, or set rc:drop_mode",
            false => "raise the rate or rc:max_reenc_times, or set rc:drop_mode",
        }
    }
}

fn fixed_qp(settings: &EncoderSettings, class: Class, limits: &QpLimits) -> u8 {
    nearest(f64::from(settings.qp.initial.unwrap_or(USUAL_FIXED_QP)) + qp_offset(settings, class, 0.0), &limits.frame)
}

/// The base QP of constant quality.
fn quality_qp(settings: &EncoderSettings) -> f64 {
    f64::from(settings.rate.crf) + if settings.delays() { tuning::LOOK_AHEAD_QP_OFFSET } else { tuning::LIVE_QP_OFFSET }
}

/// What a picture adds to it.
fn quality_offset(settings: &EncoderSettings, role: Role) -> f64 {
    let intra_offset = if settings.gop.length == 1 { 0.0 } else { tuning::LIVE_INTRA_OFFSET };
    role.forecast.map_or_else(|| qp_offset(settings, role.class, intra_offset), |forecast| forecast.qp_offset.into())
}

/// The QPs of intra and of P pictures in fixed mode.
pub(crate) fn fixed_qps(settings: &EncoderSettings) -> [u8; 2] {
    [(Class::Intra, QpLimits::intra(settings)), (Class::Layer(0), QpLimits::inter(settings))]
        .map(|(class, limits)| fixed_qp(settings, class, &limits))
}

/// What a class adds to the QP. `usual` is the intra offset if none is set.
fn qp_offset(settings: &EncoderSettings, class: Class, usual: f64) -> f64 {
    let qp = &settings.qp;
    match class {
        Class::Intra => {
            let softening = if qp.debreath { f64::from(qp.debreath_strength) / 35.0 } else { 0.0 };
            -qp.intra_offset.map_or(usual, f64::from) * (1.0 - softening)
        }
        Class::VirtualIntra => -f64::from(qp.virtual_intra_offset),
        Class::Layer(layer) if qp.use_layer_offsets => qp.layer_offsets[usize::from(layer)].into(),
        Class::Layer(_) | Class::Bipredicted(_) => 0.0,
    }
}
