//! An encoder's settings, with the choice of what runs it.

use std::ops::{Deref, DerefMut};

use mpp_buffer::MemoryKind;
use mpp_codec::Coding;
use mpp_codec::encode::{EncoderSettings, Key};
use mpp_hal::soc::SocDevice;
use mpp_hal::{BackendName, Threading};

use crate::Error;

/// What an [`Encoder`](crate::Encoder) is made with. The fields of its settings can be used as its own.
///
/// ```
/// use mpp_core::{Coding, EncoderConfig, encode::RateMode};
///
/// let mut config = EncoderConfig::new(Coding::H264, 1280, 720);
/// config.rate.mode = RateMode::Cbr;
/// config.set("rc:bps_target", "2000000")?;
/// assert_eq!(config.rate.target, Some(2_000_000));
/// # Ok::<(), mpp_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EncoderConfig {
    /// What encodes. It cannot change while the encoder runs.
    pub backend: BackendName,
    /// Which threads do the work. It cannot change either.
    pub threading: Threading,
    /// The memory of the frames that the encoder allocates for its caller. It cannot change either.
    pub memory: MemoryKind,
    /// The core that the SOC back ends drive, which cannot change either. `soc-model` otherwise takes the process's
    /// one model.
    pub soc_device: Option<SocDevice>,
    /// All that decides the stream.
    pub settings: EncoderSettings,
}

impl Deref for EncoderConfig {
    type Target = EncoderSettings;

    fn deref(&self) -> &EncoderSettings {
        &self.settings
    }
}

impl DerefMut for EncoderConfig {
    fn deref_mut(&mut self) -> &mut EncoderSettings {
        &mut self.settings
    }
}

impl EncoderConfig {
    /// The defaults for frames of this size: software on the pool, 30 frames a second, VBR, a key frame every 60.
    /// JPEG has a fixed quality of 80.
    pub fn new(coding: Coding, width: usize, height: usize) -> Self {
        Self {
            backend: BackendName::default(),
            threading: Threading::default(),
            memory: MemoryKind::default(),
            soc_device: None,
            settings: EncoderSettings::new(coding, width, height),
        }
    }

    /// The usual spelling of each key that [`set`](Self::set) and [`get`](Self::get) take.
    pub fn keys() -> impl Iterator<Item = &'static str> {
        Key::all().iter().map(|key| key.names()[0])
    }

    /// Changes the field that has this key. How it fits with the others is checked when an encoder is given them.
    ///
    /// Where "auto" is legal, so are MPP's ways to say it: 0, -1 and 2147483647, unless they are in the key's range.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), Error> {
        Ok(self.settings.set(key, value)?)
    }

    /// The field that has this key, in a form that [`set`](Self::set) takes.
    pub fn get(&self, key: &str) -> Result<String, Error> {
        Ok(self.settings.get(key)?)
    }

    /// Says whether a new encoder would take these settings, and if not, why.
    pub fn check(&self) -> Result<(), Error> {
        Ok(mpp_hal::check_encoder(self.backend, &self.settings, self.soc_device.as_ref())?)
    }

    /// Names the settings that have no effect, unless they had none `before` either.
    pub(super) fn warn_of_idle_keys(&self, before: Option<&Self>) {
        let mut idle = self.idle_keys();
        idle.retain(|entry| before.is_none_or(|before| !before.idle_keys().contains(entry)));
        for keys in idle.chunk_by(|a, b| a.1 == b.1) {
            let names: Vec<_> = keys.iter().map(|(name, _)| *name).collect();
            log::warn!("{}: no effect without {}", names.join(", "), keys[0].1);
        }
    }

    /// Refuses a change to what an encoder is made of.
    pub(super) fn check_change(&self, new: &Self) -> Result<(), Error> {
        Error::unless_same("codec:type", &self.coding, &new.coding)?;
        Error::unless_same("backend", &self.backend, &new.backend)?;
        Error::unless_same("threading", &self.threading, &new.threading)?;
        Error::unless_same("memory", &self.memory, &new.memory)?;
        Error::unless_same("soc_device", &self.soc_device, &new.soc_device)?;
        Error::unless_same("soc:device", &self.soc.window, &new.soc.window)
    }
}
