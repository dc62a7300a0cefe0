//! Checks that settings are each in range and fit together.

use std::ops::RangeInclusive;

use super::key_table::TABLE;
use super::{CapAction, DropMode, EncoderSettings, QpBounds, RateMode, SettingError, SliceMode};
use crate::encode::rate::QpLimits;

/// The least that a slice's start code, header and one cheap macroblock need.
const MIN_SLICE_BYTES: u32 = 32;

/// Settings that a controller can run on, with what its codec has worked out from them.
#[derive(Clone, Debug)]
pub struct Checked<Setup> {
    pub(crate) settings: EncoderSettings,
    pub(crate) setup: Setup,
}

impl<Setup> std::ops::Deref for Checked<Setup> {
    type Target = EncoderSettings;

    fn deref(&self) -> &EncoderSettings {
        &self.settings
    }
}

impl EncoderSettings {
    /// The checks that every codec makes before its own. Its pictures' width and height are within `sides`.
    pub(crate) fn check_common(&self, sides: RangeInclusive<usize>) -> Result<(), SettingError> {
        TABLE.check(self)?;
        self.check_input(sides)?;
        self.check_rate()?;
        self.check_qp()?;
        self.check_structure()?;
        self.check_delay()
    }

    /// The refusal of the present value of `key`, unless `holds`.
    pub(crate) fn require(&self, holds: bool, key: &str, reason: impl Into<String>) -> Result<(), SettingError> {
        if holds { Ok(()) } else { Err(self.refusal(key, reason)) }
    }

    pub(crate) fn refusal(&self, key: &str, reason: impl Into<String>) -> SettingError {
        SettingError::new(key, self.get(key).unwrap_or_default(), reason)
    }

    /// The coding's own name for the count of long-term pictures.
    pub(crate) fn long_term_key(&self) -> String {
        format!("{}:max_ltr", if self.coding.is_video() { self.coding.key_group() } else { "h264" })
    }

    fn check_input(&self, sides: RangeInclusive<usize>) -> Result<(), SettingError> {
        let input = &self.input;
        let takes = format!("for {} it takes {} to {}", self.coding, sides.start(), sides.end());
        self.require(sides.contains(&input.width), "prep:width", &takes)?;
        self.require(sides.contains(&input.height), "prep:height", takes)?;
        let format = input.format;
        let deep = format!("{format} has more than 8 bits; convert it to an 8-bit format first");
        self.require(
            format.is_rgb() || format.bit_depth() == 8 || self.coding.encodes_deep_samples(),
            "prep:format",
            deep,
        )?;
        let tall_enough = input.ver_stride.is_none_or(|stride| stride >= input.height);
        let stride_key = if tall_enough { "prep:hor_stride" } else { "prep:ver_stride" };
        input.layout().map_err(|error| self.refusal(stride_key, error.to_string()))?;
        let matrices = "RGB is converted with 1 (BT.709), 4 to 7 (BT.601 and its kin) or 9 (BT.2020)";
        self.require(!format.is_rgb() || input.converts_rgb(), "prep:colorspace", matrices)?;
        let fits = |side| (1..=u32::from(u16::MAX)).contains(&side);
        let ratio_fits = input.aspect_ratio.is_none_or(|ratio| fits(ratio.width) && fits(ratio.height));
        self.require(ratio_fits, "prep:aspect_ratio", "each number is from 1 to 65535")
    }

    fn check_rate(&self) -> Result<(), SettingError> {
        let (timing, rate) = (&self.timing, &self.rate);
        let (input, output) = (timing.input.per_second(), timing.output_rate().per_second());
        let invents = format!("{output:.2} frames a second is over the input's {input:.2}; raise rc:fps_in_num too");
        self.require(timing.variable_input || output <= input, "rc:fps_out_num", invents)?;
        let is_for_video = "JPEG's constant quality is jpeg:q_factor, with fixqp";
        self.require(self.coding.is_video() || rate.mode != RateMode::ConstantQuality, "rc:mode", is_for_video)?;
        if self.channel_bit_rate().is_some() {
            let (min, target, max) = (self.min_bit_rate(), self.target_bit_rate(), self.max_bit_rate());
            self.require(target <= max, "rc:bps_target", format!("it is over rc:bps_max, {max}"))?;
            self.require(target >= min, "rc:bps_target", format!("it is under rc:bps_min, {min}"))?;
        }
        let ratios_in_order = rate.min_intra_ratio.zip(rate.max_intra_ratio).is_none_or(|(min, max)| min <= max);
        self.require(ratios_in_order, "rc:min_i_prop", "it is over rc:max_i_prop")?;
        let has_cap = rate.cap.intra_bits.or(rate.cap.inter_bits).is_some();
        let capping = rate.cap.action != CapAction::Off;
        self.require(!capping || has_cap, "rc:super_mode", "set rc:super_i_thd or rc:super_p_thd too")?;
        let dropping = rate.drop.mode != DropMode::Off;
        let remedy = match rate.effective_mode() {
            RateMode::ConstantQuality => "constant quality has no rate to hold; set rc:bps_max",
            _ => "fixed QP has no rate to hold; choose another rc:mode",
        };
        self.require(!dropping || self.channel_bit_rate().is_some(), "rc:drop_mode", remedy)?;
        let sent = "slices that are handed out as they finish cannot be taken back; clear base:low_delay";
        self.require(!(self.slices.in_parts() && capping), "rc:super_mode", sent)?;
        self.require(!(self.slices.in_parts() && dropping), "rc:drop_mode", sent)
    }

    fn check_qp(&self) -> Result<(), SettingError> {
        let qp = &self.qp;
        let in_order = |bounds: QpBounds, min: &str, max: &str| {
            let holds = bounds.min.zip(bounds.max).is_none_or(|(min, max)| min <= max);
            self.require(holds, min, format!("it is over {max}, {}", bounds.max.unwrap_or_default()))
        };
        in_order(qp.inter, "rc:qp_min", "rc:qp_max")?;
        in_order(qp.intra, "rc:qp_min_i", "rc:qp_max_i")?;
        in_order(qp.inter_frame, "rc:fqp_min_p", "rc:fqp_max_p")?;
        in_order(qp.intra_frame, "rc:fqp_min_i", "rc:fqp_max_i")?;
        let offsets_fit = qp.layer_offsets.iter().all(|offset| offset.unsigned_abs() <= 51);
        self.require(offsets_fit, "rc:hier_qp_delta", "each is from -51 to 51")?;
        // A level of quality replaces the bounds, and takes in the initial QP with them.
        if let (Some(initial), None) = (qp.initial, self.rate.effective_quality()) {
            let fixed = self.rate.effective_mode() == RateMode::FixedQp;
            let bounds = if fixed { QpLimits::inter(self) } else { QpLimits::intra(self) }.frame;
            let outside = format!("it is outside the QP bounds, {} to {}", bounds.start(), bounds.end());
            self.require(bounds.contains(&initial), "rc:qp_init", outside)?;
        }
        Ok(())
    }

    /// Refuses what cannot go with frames that are held and reordered.
    fn check_delay(&self) -> Result<(), SettingError> {
        let (gop, rate) = (&self.gop, &self.rate);
        let long_term = format!("the look-ahead chooses the references itself; clear {}", self.long_term_key());
        let loses = rate.drop.mode != DropMode::Off || matches!(rate.cap.action, CapAction::Drop | CapAction::Skip);
        [
            (self.slices.in_parts(), "slices as they finish are for a stream without delay; clear base:low_delay"),
            (gop.refresh.enabled, "a sweep needs each picture to refer to the last; clear rc:refresh_en"),
            (!gop.pattern.is_plain(), "the look-ahead chooses the references itself; clear rc:ref_cfg"),
            (gop.long_term_frames > 0, &long_term),
            (
                loses,
                "a picture that is planned for cannot be left out; clear rc:drop_mode, and let rc:super_mode reencode",
            ),
        ]
        .into_iter()
        .try_for_each(|(clashes, reason)| self.require(!(clashes && self.delays()), "rc:lookahead", reason))
    }

    fn check_structure(&self) -> Result<(), SettingError> {
        let least = match self.slices.mode {
            SliceMode::Whole => 0,
            SliceMode::Bytes => MIN_SLICE_BYTES,
            SliceMode::Macroblocks => 1,
        };
        self.require(self.slices.size >= least, "split:arg", format!("with this split:mode it is at least {least}"))?;
        if self.gop.refresh.enabled {
            let plain = self.gop.pattern.is_plain() && self.gop.long_term_frames == 0;
            let one_chain = format!(
                "a sweep needs each picture to refer to the last; clear rc:ref_cfg and {}",
                self.long_term_key()
            );
            self.require(plain, "rc:refresh_en", one_chain)?;
            let skips = self.rate.drop.mode == DropMode::Skip || self.rate.cap.action == CapAction::Skip;
            self.require(!skips, "rc:refresh_en", "a skipped picture would break its sweep; drop pictures instead")?;
            self.require(!self.qp.debreath, "rc:refresh_en", "it leaves no key frames for rc:debreath_en to soften")?;
        }
        Ok(())
    }
}
