//! Keeps the stream's running total near the target, and spreads the cost of intra pictures round them.

use crate::encode::{EncoderSettings, RateMode};

/// How far the mean rate of a CBR stream may be off once it has settled.
const CBR_DRIFT: f64 = 0.025;
/// It has settled after this many lengths of the buffer, or seconds if that is more.
const SETTLING: f64 = 10.0;
/// The longest that P pictures pay for an intra picture, both before it and after.
const SPREAD_SECONDS: f64 = 3.0;

/// All amounts are in seconds of the target rate.
#[derive(Clone, Debug, Default)]
pub(super) struct Reservoir {
    /// What has been spent beyond the target.
    excess: f64,
    elapsed: f64,
    drift: f64,
    settling: f64,
    buffer: f64,
    /// The furthest that the excess may go either way.
    reach: f64,
    /// The time in which an error is made good.
    horizon: f64,
    /// What the last intra picture took beyond its own period.
    intra_cost: f64,
    /// Pictures from one intra picture to the next, if they come regularly.
    gop: Option<u32>,
}

impl Reservoir {
    pub fn configure(&mut self, settings: &EncoderSettings, gop: Option<u32>) {
        let (buffer, window) = (settings.buffer_seconds(), f64::from(settings.rate.window_seconds));
        let headroom = f64::from(settings.max_bit_rate()) / f64::from(settings.target_bit_rate()) - 1.0;
        (self.drift, self.reach, self.horizon) = match settings.rate.mode {
            RateMode::Cbr => (CBR_DRIFT, buffer, (0.75 * window).min(2.0 * buffer)),
            _ => (headroom.clamp(CBR_DRIFT, 0.25), buffer + window, 1.5 * window),
        };
        (self.buffer, self.settling, self.gop) = (buffer, SETTLING * buffer.max(1.0), gop);
    }

    /// Forgets any error, before the picture at `position`.
    pub fn settle(&mut self, position: u32, period: f64) {
        self.excess =
            position.checked_sub(1).or(self.gop.map(|gop| gop - 1)).map_or(0.0, |last| self.planned(last, period));
    }

    /// How far the excess may go by now. It is wide at first, as there is time to make it good.
    fn leeway(&self) -> f64 {
        let settled = self.drift * self.elapsed.max(self.settling);
        (settled + 0.12 * (self.settling - self.elapsed).max(0.0)).min(self.reach)
    }

    /// The lowest excess. What is saved beyond it could never be spent through the buffer.
    fn floor(&self) -> f64 {
        -self.leeway().min(0.6 * self.reach)
    }

    pub fn advance(&mut self, seconds: f64) {
        self.elapsed += seconds;
    }

    /// Books a picture that took `cost` and stands for `seconds`. Gives what is left unspent for good.
    pub fn book(&mut self, cost: f64, seconds: f64, intra: bool) -> f64 {
        if intra {
            self.intra_cost = (cost - seconds).clamp(0.0, self.buffer);
        }
        let excess = self.excess + cost - seconds;
        self.excess = excess.clamp(self.floor(), self.leeway() + 0.5 * self.buffer);
        (self.floor() - excess).max(0.0)
    }

    /// The most that the next picture can take without passing the leeway.
    pub fn room(&self, period: f64) -> f64 {
        self.leeway() - self.excess + period
    }

    /// The excess that should be left after the picture at `position`: a saw's tooth round each intra picture.
    fn planned(&self, position: u32, period: f64) -> f64 {
        let spread = (SPREAD_SECONDS / period).min(self.gop.map_or(f64::INFINITY, |gop| f64::from(gop) - 1.0)).max(1.0);
        let ramp = |pictures: u32| (1.0 - f64::from(pictures) / spread).max(0.0);
        let Some(gop) = self.gop else { return self.intra_cost * ramp(position) };
        // The P pictures must keep a little for themselves.
        let cost = self.intra_cost.min(0.9 * spread * period);
        let saved = (cost / 2.0).min(-0.85 * self.floor());
        (cost - saved) * ramp(position) - saved * ramp((gop - 1).saturating_sub(position))
    }

    /// What the P picture at `position` should take; in a stream of intra pictures, what each should.
    pub fn share(&self, position: u32, period: f64) -> f64 {
        let (before, after) = match self.gop {
            Some(1) => (0.0, 0.0),
            _ => (self.planned(position.max(1) - 1, period), self.planned(position.max(1), period)),
        };
        let share = period + after - before;
        let error = if position == 0 && self.gop != Some(1) { 0.0 } else { self.excess - before };
        // Small errors are made good slowly, for steady quality; those that near the limits, fast.
        let margin = if error > 0.0 { self.leeway() - before } else { before - self.floor() };
        let urgency = (error / margin.clamp(0.1 * self.reach, 0.5 * self.reach)).abs().min(2.0);
        let pictures = (self.horizon / period / (1.0 + 3.0 * urgency * urgency)).max(2.0);
        (share - error / pictures).clamp(share / 4.0, share.max(period) * 3.0)
    }
}
