//! Reads and writes settings by their string keys, and checks each against its range. Encoders, decoders and
//! processors each have one [`KeyTable`].

use mpp_osal::env::parse_number;

/// A setting that was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{key} cannot be {value:?}: {reason}")]
#[non_exhaustive]
pub struct SettingError {
    /// The setting's key.
    pub key: String,
    /// The value that was refused.
    pub value: String,
    /// Why, and what would be accepted.
    pub reason: String,
}

impl SettingError {
    /// The refusal of `value` for `key`.
    #[doc(hidden)]
    pub fn new(key: &str, value: impl ToString, reason: impl Into<String>) -> Self {
        Self { key: key.into(), value: value.to_string(), reason: reason.into() }
    }
}

/// A field that a key shows as a number, or as "auto" for `None`.
pub trait Number: Sized {
    /// The number that is shown.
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
pub enum Legal {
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

/// How a key reaches its field in the settings `S`. A `set` that gives `None` has refused the value.
#[derive(Debug)]
pub(crate) enum Access<S> {
    Number {
        legal: Legal,
        /// Numbers that deserve a better reason than the list of legal ones.
        refused: &'static [(i64, &'static str)],
        get: fn(&S) -> Option<i64>,
        set: fn(&mut S, Option<i64>) -> Option<()>,
    },
    Text {
        values: &'static str,
        get: fn(&S) -> String,
        set: fn(&mut S, &str) -> Option<()>,
        /// Whether the field is in range, if its type allows more than the key does.
        is_legal: fn(&S) -> bool,
    },
}

/// The string key of a field of the settings `S`, such as `rc:bps_target`.
#[derive(Debug)]
pub struct Key<S> {
    pub(crate) names: &'static [&'static str],
    pub(crate) access: Access<S>,
}

impl<S: Clone> Key<S> {
    /// A key that takes these numbers, and "auto" if `set` takes `None`. MPP's ways to say "auto" are then legal too:
    /// 0, -1 and 2147483647, unless they are among the numbers.
    pub const fn number(
        names: &'static [&'static str],
        legal: Legal,
        get: fn(&S) -> Option<i64>,
        set: fn(&mut S, Option<i64>) -> Option<()>,
    ) -> Self {
        Self { names, access: Access::Number { legal, refused: &[], get, set } }
    }

    /// A key that takes what `set` does, which `values` says in words.
    pub const fn text(
        names: &'static [&'static str],
        values: &'static str,
        get: fn(&S) -> String,
        set: fn(&mut S, &str) -> Option<()>,
    ) -> Self {
        Self { names, access: Access::Text { values, get, set, is_legal: |_| true } }
    }

    /// Its usual name, then its other spellings.
    pub fn names(&self) -> &'static [&'static str] {
        self.names
    }

    /// The values that it takes, in words. Any settings will do.
    pub(crate) fn describe(&self, settings: &S) -> String {
        match self.access {
            Access::Number { legal, set, .. } if set(&mut settings.clone(), None).is_some() => {
                format!("auto, {}", legal.describe())
            }
            Access::Number { legal, .. } => legal.describe(),
            Access::Text { values, .. } => values.into(),
        }
    }

    fn refusal(&self, settings: &S, name: &str, value: &str) -> SettingError {
        let special = match self.access {
            Access::Number { legal: Legal::Unused(reason), .. } => Some(reason),
            Access::Number { refused, .. } => {
                refused.iter().find(|refused| Some(refused.0) == parse_number(value)).map(|refused| refused.1)
            }
            Access::Text { .. } => None,
        };
        let reason = special.map_or_else(String::new, |reason| format!("{reason}; "));
        SettingError::new(name, value, format!("{reason}it takes {}", self.describe(settings)))
    }

    pub(crate) fn read(&self, settings: &S) -> String {
        match self.access {
            Access::Number { get, .. } => get(settings).map_or_else(|| "auto".into(), |number| number.to_string()),
            Access::Text { get, .. } => get(settings),
        }
    }

    fn write(&self, settings: &mut S, value: &str) -> Option<()> {
        match self.access {
            Access::Number { legal, set, .. } => match legal.number(value) {
                Some(number) if legal.allows(number) => set(settings, Some(number)),
                Some(0 | -1 | 0x7fff_ffff) => set(settings, None),
                None if value.eq_ignore_ascii_case("auto") => set(settings, None),
                _ => None,
            },
            Access::Text { set, is_legal, .. } => set(settings, value).filter(|()| is_legal(settings)),
        }
    }

    fn is_legal(&self, settings: &S) -> bool {
        match self.access {
            Access::Number { legal, get, .. } => get(settings).is_none_or(|number| legal.allows(number)),
            Access::Text { is_legal, .. } => is_legal(settings),
        }
    }
}

/// All the keys of the settings `S`.
#[derive(Debug)]
pub struct KeyTable<S: 'static> {
    /// The keys, in the manual's order.
    pub keys: &'static [Key<S>],
    /// What to say of a name that is none of them.
    pub unknown: fn(&str) -> String,
}

impl<S: Clone> KeyTable<S> {
    /// The usual spelling of each key.
    pub fn names(&self) -> impl Iterator<Item = &'static str> + use<S> {
        self.keys.iter().map(|key| key.names[0])
    }

    fn find(&self, name: &str, value: &str) -> Result<&'static Key<S>, SettingError> {
        let found = self.keys.iter().find(|key| key.names.contains(&name));
        found.ok_or_else(|| SettingError::new(name, value, (self.unknown)(name)))
    }

    /// Changes the field that has this key. After an error the settings are as they were.
    pub fn set(&self, settings: &mut S, name: &str, value: &str) -> Result<(), SettingError> {
        let (key, mut changed) = (self.find(name, value)?, settings.clone());
        key.write(&mut changed, value).ok_or_else(|| key.refusal(settings, name, value))?;
        *settings = changed;
        Ok(())
    }

    /// The field that has this key, in a form that [`set`](Self::set) takes.
    pub fn get(&self, settings: &S, name: &str) -> Result<String, SettingError> {
        Ok(self.find(name, "read")?.read(settings))
    }

    /// Refuses the first typed field whose value its key would not take.
    pub fn check(&self, settings: &S) -> Result<(), SettingError> {
        let illegal = self.keys.iter().find(|key| !key.is_legal(settings));
        illegal.map_or(Ok(()), |key| Err(key.refusal(settings, key.names[0], &key.read(settings))))
    }
}
