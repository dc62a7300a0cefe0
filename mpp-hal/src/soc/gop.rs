//! Compiles GOP settings into the 14 slots.
//!
//! A slot holds a count and a picture type, and the core finishes one slot's count before it reads the next. In these
//! examples, which are hexadecimal, the value before "then" is written while an IDR picture is owed.
//!
//! | GOP | 32, 33 | 34 | From 35 on |
//! | --- | --- | --- | --- |
//! | `rc:gop=16` | 0067 0068 | 00E5 | 0F41 |
//! | `rc:gop=300` | 0067 0068 | 00E5 | FF41 2C41 |
//! | `rc:gop=16`, `soc:non_idr_intra=1` | 0067 0068 | 00E5, then 0045 | 0F41 |
//! | `rc:gop=0`, endless | 0067 0068, then 0 | 0065, which clears itself | 0141 |
//! | `rc:gop=60`, `rc:refresh_en=1`, 720 rows | 0067 0068 | 0065, which clears itself | 00C1 0F41 |
//!
//! With `h264:header_mode=on-change`, slots 32 and 33 are cleared after the IDR picture.

use mpp_codec::encode::{EncoderSettings, HeaderMode, SettingError};

use super::register_map::{GopSlot, SLOT_COUNT, Unit};
use crate::refusals::require;

/// The two slots of the parameter sets come before it.
const KEY_SLOT: usize = 2;
const LONGEST_RUN: u32 = u8::MAX as u32;

/// The slots of a stream: SPS, PPS, a key picture, perhaps a sweep, and runs of P pictures.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Gop {
    /// What repeats.
    pub steady: [GopSlot; SLOT_COUNT],
    /// The pictures in one round of that.
    round: u32,
}

impl Gop {
    /// `rows` is the height in macroblocks.
    pub fn compile(settings: &EncoderSettings, rows: u32) -> Result<Self, SettingError> {
        let (length, sweeps) = (settings.gop.length, settings.gop.refresh.enabled);
        let key = match (sweeps || length == 0, settings.soc.non_idr_intra) {
            (true, _) => Unit::Nothing,
            (false, true) => Unit::Intra,
            (false, false) => Unit::Idr,
        };
        let no_key_frames = "with a sweep, or with rc:gop 0, there are no regular key frames";
        require(settings, key != Unit::Nothing || !settings.soc.non_idr_intra, "soc:non_idr_intra", no_key_frames)?;
        let joinable = settings.h264.header_mode == HeaderMode::EachIdr && (sweeps || key != Unit::Nothing);
        let headers = if joinable { [Unit::Sps, Unit::Pps] } else { [Unit::Nothing; 2] };
        let mut slots: Vec<GopSlot> =
            headers.into_iter().chain([key]).chain(sweeps.then_some(Unit::Sweep)).map(GopSlot::once).collect();
        let leading = if sweeps { rows } else { u32::from(key != Unit::Nothing) };
        // The core sweeps a row with each picture, so a shorter GOP is stretched.
        let round = length.max(leading).max(1);
        let longest = leading + LONGEST_RUN * (SLOT_COUNT - slots.len()) as u32;
        let too_long = format!("the core's {SLOT_COUNT} GOP slots hold {longest} pictures; 0 is endless");
        require(settings, round <= longest, "rc:gop", too_long)?;
        let run = |first: u32| GopSlot { count: (round - first).min(LONGEST_RUN) as u8, code: Unit::Predicted as u8 };
        slots.extend((leading..round).step_by(LONGEST_RUN as usize).map(run));
        let steady = std::array::from_fn(|index| slots.get(index).copied().unwrap_or(GopSlot::once(Unit::Nothing)));
        Ok(Self { steady, round })
    }

    fn has_key_picture(&self) -> bool {
        self.steady[KEY_SLOT].unit() != Some(Unit::Nothing)
    }

    /// The slots while an IDR picture is owed. It has headers, and stands in for the round's key picture if it has one.
    pub fn opening(&self) -> [GopSlot; SLOT_COUNT] {
        let idr = if self.has_key_picture() { Unit::Idr } else { Unit::OneShotIdr };
        let mut slots = self.steady;
        slots[..=KEY_SLOT].copy_from_slice(&[Unit::Sps, Unit::Pps, idr].map(GopSlot::once));
        slots
    }

    /// Whether the core goes back to the first slot next, after this many pictures from an IDR picture on.
    pub fn wraps_after(&self, pictures: u64) -> bool {
        let one_shots = u64::from(!self.has_key_picture());
        pictures == 0 || (pictures > one_shots && (pictures - one_shots).is_multiple_of(self.round.into()))
    }
}
