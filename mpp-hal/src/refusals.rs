//! How a back end refuses settings that it has no use for.

use mpp_codec::encode::{EncoderSettings, SettingError, SocSettings};

/// The refusal of the present value of `key`, unless `holds`.
pub(crate) fn require(
    settings: &EncoderSettings,
    holds: bool,
    key: &str,
    reason: impl Into<String>,
) -> Result<(), SettingError> {
    if holds { Ok(()) } else { Err(SettingError::new(key, settings.get(key)?, reason)) }
}

/// Refuses any of the chosen keys that is not at its default.
pub(crate) fn refuse_changed(
    settings: &EncoderSettings,
    chosen: impl Fn(&str) -> bool,
    reason: &str,
) -> Result<(), SettingError> {
    let Some(key) = settings.changed_keys().find(|key| chosen(key)) else { return Ok(()) };
    let default = EncoderSettings::new(settings.coding, settings.input.width, settings.input.height).get(key)?;
    require(settings, false, key, format!("{reason}; leave it at {default}"))
}

/// Refuses the `soc:` keys, for the back ends that do not drive that core.
pub(crate) fn refuse_soc_keys(settings: &EncoderSettings) -> Result<(), SettingError> {
    if settings.soc == SocSettings::default() {
        return Ok(());
    }
    refuse_changed(settings, |key| key.starts_with("soc:"), "it is for the soc and soc-model back ends")
}
