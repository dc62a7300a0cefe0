//! Chooses QPs that spend the target rate as evenly in quality as the limits allow.

use super::channel::Channel;
use super::look_ahead::LookAheadRate;
use super::math::log2;
use super::model::{Curve, Model};
use super::reservoir::Reservoir;
use super::{Class, Outcome, Role, qp_offset, quality_offset, quality_qp};
use crate::encode::look_ahead::Forecast;
use crate::encode::{DropMode, EncoderSettings, RateMode};

/// AVBR goes no lower on a still scene, where a lower QP would only code the sensor's noise.
const STILL_QP: f64 = 28.0;

/// After a change of rate, what is over or under it for this long is not made good later.
const TRANSIT_SECONDS: f64 = 0.7;
/// How far the base QP may fall from one group to the next. A finer picture than its references costs more than foreseen.
const BASE_QP_FALL: f64 = 1.5;
/// Added to the first key frame's QP, since nothing says yet whether the scene will last. If it does, the back end soon
/// refines it, but bits that a moving scene has no use for are lost.
const FIRST_KEY_CAUTION: f64 = 7.0;
/// The first P picture's size is only a guess, so its QP is raised, by up to twice this, to this much over the key frame's.
const FIRST_INTER_CAUTION: f64 = 3.0;
/// Any codec can pad by this much.
const LEAST_FILLER_BITS: f64 = 64.0;

/// The state of the rate-controlled modes.
#[derive(Clone, Debug)]
pub(super) struct Steering {
    model: Model,
    /// Takes the place of the model for pictures that have a forecast.
    pub look_ahead: LookAheadRate,
    reservoir: Reservoir,
    channel: Channel,
    /// The seconds that a picture usually stands for.
    period: f64,
    /// The seconds that this one does.
    seconds: f64,
    /// Pictures from one intra picture to the next, if they come regularly.
    gop: Option<u32>,
    skips: bool,
    /// The QP of the last P picture, before the offset of its class.
    base_qp: Option<f64>,
    /// The offset of the last real picture.
    last_offset: f64,
    /// Filler that is due, but too little for a unit of its own.
    filler_due: f64,
    /// The seconds for which the QP is still on its way to a new rate.
    in_transit: f64,
}

impl Steering {
    pub fn new(settings: &EncoderSettings) -> Option<Self> {
        settings.channel_bit_rate()?;
        let (width, height) = settings.input.coded_size();
        let ratio = f64::from(settings.rate.initial_intra_ratio) / 16.0;
        let mut steering = Self {
            model: Model::new(width.div_ceil(16) * height.div_ceil(16), ratio),
            look_ahead: LookAheadRate::default(),
            reservoir: Reservoir::default(),
            channel: Channel::default(),
            period: 0.0,
            seconds: 0.0,
            gop: None,
            skips: false,
            base_qp: None,
            last_offset: 0.0,
            filler_due: 0.0,
            in_transit: 0.0,
        };
        steering.configure(settings);
        Some(steering)
    }

    fn configure(&mut self, settings: &EncoderSettings) {
        self.period = 1.0 / settings.timing.output_rate().per_second();
        self.gop = Some(settings.gop.length).filter(|&length| length > 0 && !settings.gop.refresh.enabled);
        self.skips = settings.rate.drop.mode == DropMode::Skip;
        self.reservoir.configure(settings, self.gop);
        self.channel.configure(settings, settings.channel_bit_rate().map_or(0.0, f64::from));
    }

    pub fn change(&mut self, old: &EncoderSettings, new: &EncoderSettings) {
        let period = self.period;
        self.configure(new);
        if old.timing == new.timing {
            self.period = period;
        }
        let per_picture = |settings: &EncoderSettings| {
            f64::from(settings.target_bit_rate()) / settings.timing.output_rate().per_second()
        };
        // The small steps of a congestion controller must not wipe out a debt each time.
        if log2(per_picture(new) / per_picture(old)).abs() > 0.3 {
            self.in_transit = TRANSIT_SECONDS;
        }
    }

    /// Lets time pass up to the picture at `position`.
    pub fn advance(&mut self, seconds: f64, position: u32) {
        if self.in_transit > 0.0 {
            self.in_transit -= seconds;
            self.reservoir.settle(position, self.period);
            self.model.doubt();
        }
        self.seconds = seconds;
        self.period += (seconds.min(4.0 * self.period) - self.period) * 0.25;
        self.reservoir.advance(seconds);
        self.channel.advance(seconds);
    }

    pub fn base_qp(&self) -> Option<f64> {
        self.base_qp
    }

    /// A picture's size by its QP.
    pub fn curve(&self, role: Role) -> Curve {
        role.forecast.map_or(self.model.next(role.class), |forecast| self.look_ahead.curve(role.class, forecast.cost))
    }

    /// Learns from a try at a picture, whether or not it is kept.
    pub fn observe_try(&mut self, role: Role, outcome: &Outcome, missed: bool) {
        match role.forecast {
            Some(forecast) => self.look_ahead.observe_try(role.class, forecast.cost, outcome, missed),
            None => self.model.observe_try(role.class, outcome, missed),
        }
    }

    /// The rate to aim at now.
    fn aim(&self, settings: &EncoderSettings) -> f64 {
        if settings.rate.mode == RateMode::ConstantQuality {
            return self.channel.rate;
        }
        let target = f64::from(settings.target_bit_rate());
        (target * (1.0 - self.model.stillness / 2.0)).max(settings.min_bit_rate().into())
    }

    /// What later pictures need of the window, even if they are only repeats.
    fn reserve(&self, role: Role) -> f64 {
        if self.skips { role.skip_bits } else { 0.0 }
    }

    /// Whether a picture of this size must be dropped.
    pub fn refuses(&self, bits: f64, role: Role) -> bool {
        self.channel.refuses(bits, self.period, self.reserve(role))
    }

    /// Whether the pictures that have been booked overflow the buffer.
    pub fn overflows(&self) -> bool {
        self.channel.overflows()
    }

    /// The size past which a picture breaks a promise.
    pub fn hard_room(&self, role: Role) -> f64 {
        self.channel.room().min(self.channel.window_room(self.period, self.reserve(role))).min(role.level_bits)
    }

    /// The size past which a picture's QP should rise.
    pub fn max_bits(&self, settings: &EncoderSettings, role: Role) -> f64 {
        let usual = self.usual_bits(settings);
        // An anchor spends for its whole group.
        let spends_for = self.period * self.look_ahead.pictures_left().max(1) as f64;
        let by_account = match settings.rate.mode {
            RateMode::ConstantQuality => f64::INFINITY,
            _ => (1.04 * self.reservoir.room(spends_for) * self.aim(settings)).max(0.5 * usual),
        };
        if role.forecast.is_some() {
            return (0.95 * self.hard_room(role)).min(by_account).max(1.0);
        }
        let by_window = self.channel.window_room(self.period, 0.25 * usual).max(self.channel.window_share(self.period));
        let by_ratio = settings.rate.max_intra_ratio.filter(|_| role.class == Class::Intra && self.gop != Some(1));
        let by_ratio = by_ratio.map_or(f64::INFINITY, |ratio| self.intra_bits_at_ratio(usual, ratio));
        // Row control foresees a picture's size only roughly.
        let room = (0.95 * self.hard_room(role).min(by_window)).min(by_account);
        (room - self.kept_for_intra(role)).max(0.5 * room).max(room.min(1.5 * usual)).min(by_ratio).max(1.0)
    }

    /// What a cut must leave for an intra picture that is due before the pictures between could save up for it.
    fn kept_for_intra(&self, role: Role) -> f64 {
        let Some(gop) = self.gop.filter(|&gop| gop > 1) else { return 0.0 };
        let seconds = f64::from(gop.saturating_sub(role.position)) * self.period;
        (0.4 * self.channel.capacity.min(self.channel.rate) - 0.5 * seconds * self.channel.rate).max(0.0)
    }

    /// The size under which the channel would run dry and a picture's QP should fall.
    pub fn min_bits(&self, settings: &EncoderSettings) -> f64 {
        let tight =
            settings.rate.mode == RateMode::Cbr && self.channel.capacity < 4.0 * self.channel.rate * self.period;
        if tight { 0.8 * f64::from(settings.min_bit_rate()) * self.period - self.channel.level } else { 0.0 }
    }

    /// A picture's share of the rate.
    pub fn usual_bits(&self, settings: &EncoderSettings) -> f64 {
        self.aim(settings) * self.period
    }

    /// The intra picture that is `ratio` times its GOP's P pictures, if all together take `usual` each.
    fn intra_bits_at_ratio(&self, usual: f64, ratio: u32) -> f64 {
        let ratio = f64::from(ratio);
        ratio * usual * self.gop.map_or(1.0, |gop| f64::from(gop) / (f64::from(gop) - 1.0 + ratio))
    }

    /// The more pictures inherit from an intra picture, the more its quality is worth.
    fn usual_intra_offset(&self, settings: &EncoderSettings, qp: f64) -> f64 {
        let ratio = self.model.intra.bits(qp) / self.model.average.bits(qp);
        let dependants = ratio.min(self.gop.map_or(f64::INFINITY, f64::from));
        let fixed_camera = if settings.rate.surveillance && self.gop != Some(1) { 2.0 } else { 0.0 };
        (1.5 * log2(dependants)).clamp(0.0, 8.0) + fixed_camera
    }

    /// The QP for a picture, before any bounds.
    pub fn qp(&self, settings: &EncoderSettings, role: Role, last_qp: Option<f64>) -> f64 {
        if let Some(forecast) = role.forecast {
            return self.foreseen_base_qp(settings, role, forecast) + f64::from(forecast.qp_offset);
        }
        if settings.rate.mode == RateMode::ConstantQuality {
            let usual = if self.gop == Some(1) { self.model.intra } else { self.model.lately };
            let is_known = self.model.has_seen_inter() || self.gop == Some(1);
            let by_cap = if is_known { usual.qp(self.channel_share()) } else { 0.0 };
            return quality_qp(settings).max(by_cap) + quality_offset(settings, role);
        }
        let aim = self.aim(settings);
        let share = aim * self.reservoir.share(role.position, self.period);
        if self.gop == Some(1) {
            return self.model.intra.qp(share.min(self.channel_share()));
        }
        if role.class == Class::Intra {
            return self.intra_qp(settings, aim * self.period);
        }
        let (average, lately) = (self.model.average, self.model.lately);
        let mut qp = average.qp(share).max(STILL_QP * self.model.stillness);
        if settings.rate.mode != RateMode::Cbr {
            qp = qp.min(lately.qp(f64::from(settings.min_bit_rate()) / aim * share));
        }
        qp = qp.max(lately.qp(self.channel_share()));
        if let Some(last) = last_qp {
            // A picture that is finer than its reference pays for the difference, which the model does not foresee.
            let reference = if role.position == 1 { last } else { last - self.last_offset };
            if !self.model.has_seen_inter() {
                qp = (last + FIRST_INTER_CAUTION).clamp(qp, qp + 2.0 * FIRST_INTER_CAUTION);
            }
            qp =
                if (qp - reference).abs() < 0.7 { reference } else { qp.max(reference - 1.0 - (reference - qp) / 5.0) };
        }
        qp + qp_offset(settings, role.class, 0.0)
    }

    /// The base QP for a picture that the look-ahead has seen: the one that spends the rate, or as much higher as the
    /// buffer needs for the frames in sight.
    fn foreseen_base_qp(&self, settings: &EncoderSettings, role: Role, forecast: Forecast) -> f64 {
        let wanted = match (role.class, self.base_qp) {
            (Class::Bipredicted(_), Some(of_anchor)) => of_anchor,
            _ if settings.rate.mode == RateMode::ConstantQuality => quality_qp(settings),
            (Class::Intra, _) => self.key_base_qp(settings, role, forecast),
            _ => self.anchor_base_qp(settings, role),
        };
        let step = settings.qp.step.map_or(f64::INFINITY, f64::from);
        let fall =
            if self.in_transit > 0.0 || !self.look_ahead.has_seen_inter() { 3.0 * BASE_QP_FALL } else { BASE_QP_FALL };
        let wanted = match self.base_qp {
            Some(last) => wanted.clamp(last - step.min(fall.max((last - wanted) / 3.0)), last + step),
            None => wanted,
        };
        let mut higher = (0..60).map(|steps| wanted + f64::from(steps) / 2.0);
        higher.find(|&qp| self.look_ahead.fits(qp, &self.channel, self.period)).unwrap_or(wanted + 30.0)
    }

    /// The mean P or B picture to come. CBR must follow the frames in sight more closely than VBR.
    fn mean_inter(&self, settings: &EncoderSettings) -> Curve {
        self.look_ahead.mean_inter(if settings.rate.mode == RateMode::Cbr { 0.7 } else { 0.4 })
    }

    fn anchor_base_qp(&self, settings: &EncoderSettings, role: Role) -> f64 {
        let share = self.aim(settings) * self.reservoir.share(role.position, self.period);
        self.mean_inter(settings).qp(share).max(STILL_QP * self.model.stillness)
    }

    fn key_base_qp(&self, settings: &EncoderSettings, role: Role, forecast: Forecast) -> f64 {
        let (intra, offset, aim) = (self.curve(role), f64::from(forecast.qp_offset), self.aim(settings));
        if self.gop == Some(1) {
            return intra.qp(aim * self.reservoir.share(0, self.period)) - offset;
        }
        let (inter, pictures) = (self.mean_inter(settings), self.pictures_per_key());
        let gop_bits = |qp: f64| intra.bits(qp + offset).min(self.channel.capacity) + (pictures - 1.0) * inter.bits(qp);
        let fitting = (0..70).map(f64::from).find(|&qp| gop_bits(qp) <= pictures * aim * self.period).unwrap_or(70.0);
        let fitting = fitting.max(STILL_QP * self.model.stillness);
        self.base_qp.map_or(fitting, |base| (base + fitting) / 2.0)
    }

    /// The pictures over which an intra picture's cost is weighed.
    fn pictures_per_key(&self) -> f64 {
        self.gop.map_or(f64::INFINITY, f64::from).min(6.0 / self.period).max(2.0)
    }

    /// The most that pictures can go on taking without filling the buffer or the window.
    fn channel_share(&self) -> f64 {
        let Channel { rate, capacity, level, .. } = self.channel;
        let pictures = (0.4 * capacity / rate / self.period).max(1.0);
        let drain = rate * self.period;
        let by_buffer = drain + (0.75 * capacity - drain / 2.0 - level).max(-0.25 * capacity) / pictures;
        by_buffer.max(drain / 4.0).min(0.97 * self.channel.window_share(self.period))
    }

    fn intra_qp(&self, settings: &EncoderSettings, usual: f64) -> f64 {
        let Model { intra, average, .. } = self.model;
        let offset = |qp| qp_offset(settings, Class::Intra, self.usual_intra_offset(settings, qp));
        let pictures = self.pictures_per_key();
        let gop_bits = |qp: f64| intra.bits(qp + offset(qp)) + (pictures - 1.0) * average.bits(qp);
        let fitting = (0..60).map(f64::from).find(|&qp| gop_bits(qp) <= pictures * usual).unwrap_or(60.0);
        let fitting = fitting.max(STILL_QP * self.model.stillness);
        let base = self.base_qp.map_or(fitting, |base| (base + fitting) / 2.0);
        let caution = if self.model.has_seen_inter() { 0.0 } else { FIRST_KEY_CAUTION };
        let qp = base + offset(base) + caution;
        let by_ratio = settings.rate.min_intra_ratio.map(|ratio| intra.qp(self.intra_bits_at_ratio(usual, ratio)));
        by_ratio.map_or(qp, |by_ratio| qp.min(by_ratio.floor()))
    }

    /// Books a frame that was dropped, or repeated in `bits`.
    pub fn book_lost(&mut self, bits: f64) {
        self.channel.send(bits, false);
        self.reservoir.book(bits / self.channel.rate, self.seconds, false);
    }

    /// Books a picture that is kept, and gives the filler bits that must follow it.
    pub fn book(&mut self, settings: &EncoderSettings, role: Role, outcome: &Outcome, cap: f64) -> f64 {
        let (aim, intra) = (self.aim(settings), role.class == Class::Intra);
        self.last_offset = if intra { 0.0 } else { qp_offset(settings, role.class, 0.0) };
        let span =
            f64::from(settings.rate.window_seconds) * if settings.rate.mode == RateMode::Cbr { 0.75 } else { 1.5 };
        let span = span.min(3.0 * settings.buffer_seconds()) / self.period;
        if let Some(forecast) = role.forecast {
            // The plan counts, not what bounds or the picture's own size made of it.
            if role.class == Class::Layer(0) || (intra && self.base_qp.is_none()) || self.gop == Some(1) {
                self.base_qp = Some(self.foreseen_base_qp(settings, role, forecast).clamp(0.0, 60.0));
            }
            if role.class == Class::Layer(0) {
                self.model.observe_motion(outcome);
            }
            self.look_ahead.book(outcome, span);
        } else if !intra {
            self.model.observe_inter(outcome, self.last_offset, span);
            self.base_qp = Some(outcome.qp - self.last_offset);
        }
        let unspent = aim * self.reservoir.book(outcome.bits / aim, self.seconds, intra);
        let mut filler = 0.0;
        if settings.rate.mode == RateMode::Cbr {
            let allowed_gap = (aim - f64::from(settings.min_bit_rate())) * self.seconds;
            let room = self.hard_room(role).min(self.channel.window_share(self.period)).min(cap) - outcome.bits;
            self.filler_due += (unspent - allowed_gap).min(room - self.filler_due - 1.0).max(0.0);
            if (LEAST_FILLER_BITS..=room).contains(&self.filler_due) {
                filler = 8.0 * (self.filler_due / 8.0).floor();
            }
            self.filler_due = (self.filler_due - filler).min(LEAST_FILLER_BITS);
        }
        self.channel.send(outcome.bits + filler, true);
        filler
    }
}
