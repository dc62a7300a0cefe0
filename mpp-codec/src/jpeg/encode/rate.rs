//! Chooses each picture's quality, for a bit rate or a size. Sizes are in bits.

use std::ops::RangeInclusive;

use crate::encode::rate::Channel;
use crate::encode::rate::math::log2;
use crate::encode::{CapAction, EncoderSettings, RateMode};
use crate::jpeg::quality::{UNSCALED, percent};

const DEFAULT_QUALITY: u8 = 80;

/// After this many tries guided by the model, a search halves what is left, and so ends within seven more.
const GUIDED_TRIES: u8 = 4;

/// Under this share of its size limit, a picture tries the next quality whatever the model says, which is poor where the
/// headers weigh much or the steps are at 255.
const FULL_ENOUGH: f64 = 0.85;

/// The logarithm of a picture's size at this quality, less a term that depends on the picture alone. Sizes go with about
/// the power -0.6 of the steps, and flatten out as those near 1.
fn relative_size(quality: u8) -> f64 {
    -0.6 * log2(f64::from(percent(quality) + 4))
}

/// That term, from one try.
fn complexity(quality: u8, bits: f64) -> f64 {
    log2(bits) - relative_size(quality)
}

/// The tries at one picture.
#[derive(Clone, Debug)]
pub(super) struct Search {
    /// Of the try that is out.
    pub quality: u8,
    pub reencodes: u8,
    /// The qualities that have not been ruled out. The lowest may be known to fit.
    open: RangeInclusive<u8>,
    /// The size to come near, under a bit rate.
    goal: Option<f64>,
    /// The size that no number of tries is too many for.
    cap: f64,
    /// The size that the channel's buffer has room for.
    room: f64,
    /// The time that the picture stands for.
    seconds: f64,
}

impl Search {
    /// The best quality for a picture of this complexity.
    fn choose(&self, complexity: f64) -> u8 {
        let size = |quality: u8| complexity + relative_size(quality);
        let (lowest, limit) = (*self.open.start(), log2(self.cap.min(0.95 * self.room)));
        let highest = self.open.clone().rfind(|&quality| size(quality) <= limit).unwrap_or(lowest);
        let Some(goal) = self.goal.map(log2) else { return highest };
        let miss = |quality: &u8| (size(*quality) - goal).abs();
        (lowest..=highest).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(lowest)
    }

    pub fn is_over_limit(&self, bits: f64) -> bool {
        bits > self.cap.min(self.room)
    }
}

/// One stream's rate control.
#[derive(Clone, Debug, Default)]
pub(super) struct RateControl {
    channel: Channel,
    /// What the stream has spent beyond its target.
    debt: f64,
    /// Of the recent pictures.
    complexity: Option<f64>,
    dropped_in_a_row: u32,
}

impl RateControl {
    /// Takes new settings, which may make pictures of another size.
    pub fn configure(&mut self, settings: &EncoderSettings) {
        (self.debt, self.complexity) = (0.0, None);
        match settings.channel_bit_rate() {
            Some(rate) => self.channel.configure(settings, rate.into()),
            None => self.channel = Channel::default(),
        }
    }

    /// The time in which a debt is paid off.
    fn horizon(settings: &EncoderSettings, seconds: f64) -> f64 {
        let is_constant = settings.rate.effective_mode() == RateMode::Cbr;
        let window = if is_constant { settings.buffer_seconds() } else { settings.rate.window_seconds.into() };
        seconds.max(window / 4.0)
    }

    /// Starts on a picture that stands for this time. A `forced` quality is the only one tried.
    pub fn begin(&mut self, settings: &EncoderSettings, seconds: f64, forced: Option<u8>) -> Search {
        let (jpeg, bounds, cap) = (&settings.jpeg, settings.jpeg.quality_bounds(), settings.rate.cap);
        let caps = [
            jpeg.max_bytes.map(|bytes| 8.0 * f64::from(bytes)),
            cap.intra_bits.filter(|_| cap.action != CapAction::Off).map(f64::from),
        ];
        let cap = caps.into_iter().flatten().fold(f64::INFINITY, f64::min);
        let stated = jpeg.quality.or(jpeg.tables.as_ref().map(|_| UNSCALED));
        let (mut goal, mut room) = (None, f64::INFINITY);
        if settings.channel_bit_rate().is_some() {
            self.channel.advance(seconds);
            let share = f64::from(settings.target_bit_rate()) * seconds;
            goal = Some((share - self.debt * seconds / Self::horizon(settings, seconds)).max(share / 4.0));
            room = self.channel.room().min(self.channel.window_share(seconds));
        }
        let open = match (forced, goal) {
            (Some(quality), _) => quality..=quality,
            (None, Some(_)) => bounds,
            (None, None) => {
                let highest = stated.or(jpeg.max_bytes.map(|_| *bounds.end())).unwrap_or(DEFAULT_QUALITY);
                highest.min(*bounds.start())..=highest
            }
        };
        let quality = stated.unwrap_or(DEFAULT_QUALITY).clamp(*open.start(), *open.end());
        let mut search = Search { quality, reencodes: 0, open, goal, cap, room, seconds };
        search.quality = self.complexity.map_or(quality, |complexity| search.choose(complexity));
        search
    }

    /// Whether the picture is to be coded again, at the quality that `search` then has.
    pub fn retries(&self, settings: &EncoderSettings, search: &mut Search, bits: f64) -> bool {
        let (tried, (lowest, highest)) = (search.quality, search.open.clone().into_inner());
        let has_tries = search.reencodes < settings.rate.max_reencodes;
        search.open = match search.is_over_limit(bits) {
            true if tried == lowest || (bits <= search.cap && !has_tries) => return false,
            true => lowest..=tried - 1,
            false if search.goal.is_none() => tried..=highest,
            // A bit rate evens out over the next pictures, but the first was a guess.
            false if self.complexity.is_none() && has_tries => lowest..=highest,
            false => return false,
        };
        search.quality = match search.reencodes {
            GUIDED_TRIES.. if search.goal.is_none() || bits > search.cap => {
                (search.open.start() + search.open.end()).div_ceil(2)
            }
            _ if search.goal.is_none() && bits < FULL_ENOUGH * search.cap => {
                search.choose(complexity(tried, bits)).max(highest.min(tried + 1))
            }
            _ => search.choose(complexity(tried, bits)),
        };
        search.reencodes += u8::from(search.quality != tried);
        search.quality != tried
    }

    /// Whether the pictures so far overflow the buffer.
    pub fn overflows(&self) -> bool {
        self.channel.overflows()
    }

    /// Accounts for the last try, and says whether it goes into the stream.
    pub fn finish(&mut self, settings: &EncoderSettings, search: &Search, bits: f64) -> bool {
        // Looking further back holds the quality steadier than the size.
        let weight = if matches!(settings.rate.effective_mode(), RateMode::Vbr | RateMode::Avbr) { 0.5 } else { 1.0 };
        let own = complexity(search.quality, bits);
        self.complexity = Some(self.complexity.map_or(own, |before| before + weight * (own - before)));
        if search.goal.is_none() {
            return true;
        }
        let may_drop = settings.rate.drop.max_run.is_none_or(|most| self.dropped_in_a_row < most);
        let dropped = may_drop && self.channel.refuses(bits, search.seconds, 0.0);
        self.dropped_in_a_row = if dropped { self.dropped_in_a_row + 1 } else { 0 };
        if !dropped {
            self.channel.send(bits, true);
        }
        let (rate, sent) = (f64::from(settings.target_bit_rate()), if dropped { 0.0 } else { bits });
        let most = rate * Self::horizon(settings, search.seconds);
        self.debt = (self.debt + sent - rate * search.seconds).clamp(-most / 2.0, 2.0 * most);
        !dropped
    }
}
