//! Reads and writes settings by their string keys, and checks each against its range.

use mpp_osal::env::parse_number;

use super::key_table::KEYS;
use super::{EncoderSettings, SettingError};

/// A field that a key shows as a number, or as "auto" for `None`.
pub(super) trait Number: Sized {
    fn to_number(&self) -> Option<i64>;
    /// `number` has passed the key's [`Legal`].
    fn from_number(number: Option<i64>) -> Option<Self>;
}

macro_rules! integers {
    ($($integer:ty),+) => {$(
        impl Number for $integer {
            fn to_number(&self) -> Option<i64> {
                Some(i64::try_from(*self).unwrap_or(i64::MAX))
            }

            fn from_number(number: Option<i64>) -> Option<Self> {
                number?.try_into().ok()
            }
        }
    )+};
}
integers!(u8, i8, u16, u32, u64, usize);

impl Number for bool {
    fn to_number(&self) -> Option<i64> {
        Some((*self).into())
    }

    fn from_number(number: Option<i64>) -> Option<Self> {
        Some(number? != 0)
    }
}

impl<T: Number> Number for Option<T> {
    fn to_number(&self) -> Option<i64> {
        self.as_ref()?.to_number()
    }

    fn from_number(number: Option<i64>) -> Option<Self> {
        number.map_or(Some(None), |_| T::from_number(number).map(Some))
    }
}

/// The numbers that a key takes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Legal {
    /// From the first to the second.
    Range(i64, i64),
    /// These, by number or by name.
    Names(&'static [(i64, &'static str)]),
    /// Only 0, for the reason given.
    Unused(&'static str),
}

impl Legal {
    fn allows(self, number: i64) -> bool {
        match self {
            Self::Range(min, max) => (min..=max).contains(&number),
            Self::Names(names) => names.iter().any(|&(legal, _)| legal == number),
            Self::Unused(_) => number == 0,
        }
    }

    fn describe(self) -> String {
        match self {
            Self::Range(min, max) if max == min + 1 => format!("{min}, {max}"),
            Self::Range(min, max) => format!("{min} to {max}"),
            Self::Names(names) => {
                names.iter().map(|(number, name)| format!("{number} {name}")).collect::<Vec<_>>().join(", ")
            }
            Self::Unused(_) => "0".into(),
        }
    }

    fn number(self, text: &str) -> Option<i64> {
        let named = match self {
            Self::Names(names) => names.iter().find(|(_, name)| name.eq_ignore_ascii_case(text)).map(|name| name.0),
            _ => None,
        };
        parse_number(text).filter(|&number| named.is_none() || self.allows(number)).or(named)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Access {
    Number {
        legal: Legal,
        /// Numbers that deserve a better reason than the list of legal ones.
        refused: &'static [(i64, &'static str)],
        get: fn(&EncoderSettings) -> Option<i64>,
        set: fn(&mut EncoderSettings, Option<i64>) -> Option<()>,
    },
    Text {
        values: &'static str,
        get: fn(&EncoderSettings) -> String,
        set: fn(&mut EncoderSettings, &str) -> Option<()>,
    },
}

/// The string key of a setting, such as `rc:bps_target`.
#[derive(Debug)]
pub struct Key {
    pub(super) names: &'static [&'static str],
    pub(super) access: Access,
}

impl Key {
    /// Every key.
    pub fn all() -> &'static [Self] {
        KEYS
    }

    /// Its usual name, then its other spellings.
    pub fn names(&self) -> &'static [&'static str] {
        self.names
    }

    /// The values that it takes, in words.
    pub fn values(&self) -> String {
        match self.access {
            Access::Number { legal, .. } if self.has_auto() => format!("auto, {}", legal.describe()),
            Access::Number { legal, .. } => legal.describe(),
            Access::Text { values, .. } => values.into(),
        }
    }

    fn has_auto(&self) -> bool {
        let mut scratch = EncoderSettings::new(Default::default(), 0, 0);
        matches!(self.access, Access::Number { set, .. } if set(&mut scratch, None).is_some())
    }

    fn find(name: &str, value: &str) -> Result<&'static Self, SettingError> {
        let found = KEYS.iter().find(|key| key.names.contains(&name));
        found.ok_or_else(|| SettingError::new(name, value, "an encoder has no such key; docs/settings.md lists them"))
    }

    fn refusal(&self, name: &str, value: &str) -> SettingError {
        let special = match self.access {
            Access::Number { legal: Legal::Unused(reason), .. } => Some(reason),
            Access::Number { refused, .. } => {
                refused.iter().find(|refused| Some(refused.0) == parse_number(value)).map(|refused| refused.1)
            }
            Access::Text { .. } => None,
        };
        let reason = special.map_or_else(String::new, |reason| format!("{reason}; "));
        SettingError::new(name, value, format!("{reason}it takes {}", self.values()))
    }

    pub(super) fn read(&self, settings: &EncoderSettings) -> String {
        match self.access {
            Access::Number { get, .. } => get(settings).map_or_else(|| "auto".into(), |number| number.to_string()),
            Access::Text { get, .. } => get(settings),
        }
    }

    /// Refuses a typed field whose value this key would not take.
    pub(super) fn check(&self, settings: &EncoderSettings) -> Result<(), SettingError> {
        match self.access {
            Access::Number { legal, get, .. } => match get(settings) {
                Some(number) if !legal.allows(number) => Err(self.refusal(self.names[0], &number.to_string())),
                _ => Ok(()),
            },
            Access::Text { .. } => Ok(()),
        }
    }
}

impl EncoderSettings {
    /// Changes the field that has this key. How it fits with the others is checked when an encoder is given them.
    ///
    /// Where "auto" is legal, so are MPP's ways to say it: 0, -1 and 2147483647, unless they are in the key's range.
    #[doc(hidden)]
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), SettingError> {
        let entry = Key::find(key, value)?;
        let done = match entry.access {
            Access::Number { legal, set, .. } => match legal.number(value) {
                Some(number) if legal.allows(number) => set(self, Some(number)),
                Some(0 | -1 | 0x7fff_ffff) => set(self, None),
                None if value.eq_ignore_ascii_case("auto") => set(self, None),
                _ => None,
            },
            Access::Text { set, .. } => set(self, value),
        };
        done.ok_or_else(|| entry.refusal(key, value))
    }

    /// The field that has this key, in a form that [`set`](Self::set) takes.
    #[doc(hidden)]
    pub fn get(&self, key: &str) -> Result<String, SettingError> {
        Ok(Key::find(key, "read")?.read(self))
    }
}
