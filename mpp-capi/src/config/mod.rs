//! `MppDecCfg` and `MppEncCfg`: values by string key, and a record of which have changed.

mod functions;
pub mod keys;
pub mod references;

use std::collections::BTreeMap;
use std::fmt;

use keys::{Kind, Side};

use crate::boundary::{Address, Failure, Handle, Object, Result};
use crate::constants::MPP_NOK;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Number(i32),
    Pointer(Address),
    Four([i32; 4]),
    Text(String),
}

/// The form that the core's string keys take.
impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(formatter),
            Self::Pointer(Address(pointer)) => write!(formatter, "{pointer:p}"),
            Self::Four([a, b, c, d]) => write!(formatter, "{a},{b},{c},{d}"),
            Self::Text(text) => text.fmt(formatter),
        }
    }
}

/// Values by the usual spelling of their keys.
#[derive(Clone, Default)]
pub struct Values(pub BTreeMap<String, Value>);

impl Values {
    pub fn of_numbers(numbers: &[(&str, i32)]) -> Self {
        Self(numbers.iter().map(|&(key, number)| (key.into(), Value::Number(number))).collect())
    }

    pub fn set(&mut self, key: &str, value: Value) {
        self.0.insert(key.into(), value);
    }

    pub fn number(&self, key: &str) -> Option<i32> {
        if let Value::Number(number) = self.0.get(key)? { Some(*number) } else { None }
    }

    pub fn pointer(&self, key: &str) -> Option<Address> {
        if let Value::Pointer(address) = self.0.get(key)? { Some(*address) } else { None }
    }

    /// These values, with those of `newer` in place of any with the same key.
    pub fn with(mut self, newer: &Self) -> Self {
        self.0.extend(newer.0.clone());
        self
    }
}

pub struct Config {
    side: Side,
    values: Values,
    changes: Values,
}

impl Object for Config {
    const NAME: &str = "configuration";
}

/// A change to one of these takes the others along.
const GEOMETRY: [&str; 4] = ["prep:width", "prep:height", "prep:hor_stride", "prep:ver_stride"];

impl Config {
    fn new(side: Side) -> Self {
        let values = Values::of_numbers(if side == Side::Encoder { &keys::BARE_ENCODER } else { &[] });
        Self { side, values, changes: Values::default() }
    }

    fn value(&self, key: &str, kind: Kind) -> Value {
        self.values.0.get(key).cloned().unwrap_or_else(|| kind.zero())
    }

    fn set(&mut self, key: &str, kind: Kind, value: Value) {
        if kind == Kind::Tuning {
            log::debug!("{key} tunes Rockchip's chips, and has no effect here");
            return self.values.set(key, value);
        }
        let always_counts = matches!(kind, Kind::Pointer | Kind::Ours) || keys::AUTOMATIC.contains(&key);
        if always_counts || value != self.value(key, kind) {
            self.changes.set(key, value.clone());
        }
        self.values.set(key, value);
    }

    fn on_side<R>(handle: Handle<Self>, side: Side, action: impl FnOnce(&mut Self) -> Result<R>) -> Result<R> {
        handle.try_with(|config| match config.side == side {
            true => action(config),
            false => Err(Failure::new(MPP_NOK, "a decoder takes an MppDecCfg, and an encoder an MppEncCfg")),
        })
    }

    /// What has changed since this was last called.
    pub fn take_changes(handle: Handle<Self>, side: Side) -> Result<Values> {
        Self::on_side(handle, side, |config| {
            let mut changes = std::mem::take(&mut config.changes);
            if GEOMETRY.iter().any(|&key| changes.0.contains_key(key)) {
                GEOMETRY.iter().for_each(|key| changes.set(key, config.value(key, Kind::Number)));
            }
            Ok(changes)
        })
    }

    /// Makes the configuration show a context's values.
    pub fn load(handle: Handle<Self>, side: Side, values: Values) -> Result<()> {
        Self::on_side(handle, side, |config| {
            *config = Self { side, values, changes: Values::default() };
            Ok(())
        })
    }
}
