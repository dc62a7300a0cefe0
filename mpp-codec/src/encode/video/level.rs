//! Chooses a stream's level, in any video codec.

use std::fmt::Display;

use crate::encode::{EncoderSettings, SettingError};

/// One limit of a level: the key that sets the quantity, its name in messages, the stream's value and the limit.
pub(crate) type Limit = (&'static str, &'static str, f64, f64);

/// The key that makes a stream exceed a level, and the reason for refusing it.
pub(crate) type Excess = (&'static str, String);

/// The first of the `limits` of the level with this `name` that the stream exceeds.
pub(crate) fn first_excess(name: impl Display, limits: &[Limit]) -> Option<Excess> {
    let &(key, what, needed, limit) = limits.iter().find(|&&(_, _, needed, limit)| needed > limit)?;
    Some((key, format!("the stream has {needed:.0} {what}, and level {name} allows {limit:.0}")))
}

/// A codec's levels, and how the settings name them.
pub(crate) struct Levels<L: 'static> {
    /// From the lowest to the highest.
    pub all: &'static [L],
    /// The key that sets the level.
    pub key: &'static str,
    /// A level's value for that key.
    pub number: fn(&L) -> u8,
    /// Puts the list of those values into a sentence.
    pub describe: fn(&str) -> String,
}

impl<L: Copy> Levels<L> {
    /// The level whose number is `set`, or else the lowest in which the stream has no `excess`.
    pub fn choose(
        &self,
        settings: &EncoderSettings,
        set: Option<u8>,
        excess: impl Fn(&L) -> Option<Excess>,
    ) -> Result<L, SettingError> {
        let (Self { all, key, number, describe }, highest) = (self, &self.all[self.all.len() - 1]);
        if let Some((key, reason)) = excess(highest) {
            return Err(settings.refusal(key, reason));
        }
        let lowest = all.iter().find(|level| excess(level).is_none()).unwrap_or(highest);
        let Some(set) = set else { return Ok(*lowest) };
        let Some(level) = all.iter().find(|level| number(level) == set) else {
            let numbers: Vec<_> = all.iter().map(|level| number(level).to_string()).collect();
            return Err(settings.refusal(key, describe(&numbers.join(", "))));
        };
        match excess(level) {
            Some((_, reason)) => Err(settings.refusal(key, format!("{reason}; use {} or auto", number(lowest)))),
            None => Ok(*level),
        }
    }
}
