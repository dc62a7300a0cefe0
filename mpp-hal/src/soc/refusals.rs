//! The settings that the core has no register for.

use mpp_codec::encode::{EncoderSettings, LoopFilter, Quality, RateMode, SettingError};

use crate::refusals::{refuse_changed, require};

/// Keys, and beginnings of keys, that become registers, that the driver serves, or that are hints.
const SERVED: &[&str] = &[
    "codec:",
    "base:",
    "prep:",
    "osd:",
    "soc:",
    "rc:fps_in_num",
    "rc:fps_in_denom",
    "rc:fps_out_num",
    "rc:fps_out_denom",
    "rc:time_base",
    "rc:mode",
    "rc:quality",
    "rc:bps_",
    "rc:max_i_prop",
    "rc:qp_min",
    "rc:qp_max",
    "rc:qp_ip",
    "rc:gop",
    "rc:refresh_en",
    "rc:refresh_num",
    "split:out",
    "h264:profile",
    "h264:level",
    "h264:cabac_en",
    "h264:trans8x8",
    "h264:const_intra",
    "h264:dblk_disable",
    "h264:header_mode",
    "h264:sei_mode",
];

/// Those that only say what a fixed QP is.
const SERVED_WITH_FIXED_QP: &[&str] = &["rc:qp_init", "rc:fqp_"];

/// Refuses what no build of the core can do. A key that is added later is refused until it is served.
pub(super) fn refuse_unserved(settings: &EncoderSettings) -> Result<(), SettingError> {
    let (rate, h264) = (&settings.rate, &settings.h264);
    let fixed = rate.effective_mode() == RateMode::FixedQp;
    let served = || SERVED.iter().chain(if fixed { SERVED_WITH_FIXED_QP } else { &[] });
    refuse_changed(
        settings,
        |key| !served().any(|start| key.starts_with(start)),
        "the SOC core has no register for it",
    )?;
    let usual_transform = h264.transform_8x8.is_none_or(|used| used == h264.profile.is_high());
    [
        (
            fixed || matches!(rate.mode, RateMode::Cbr | RateMode::Vbr),
            "rc:mode",
            "the SOC core holds a bit rate or a fixed QP",
        ),
        (
            rate.quality.is_none_or(|quality| quality == Quality::ConstantQp),
            "rc:quality",
            "the SOC core has no highest QP for P pictures; use rc:qp_min",
        ),
        (
            fixed || settings.qp.inter.max.is_none_or(|max| max == 51),
            "rc:qp_max",
            "the SOC core has a highest QP only for intra macroblocks; use rc:qp_max_i",
        ),
        (settings.input.chroma_location.is_none(), "prep:chroma_location", "the SOC core has no register for it"),
        (rate.max_intra_ratio.is_none_or(|ratio| ratio <= 7), "rc:max_i_prop", "the SOC core takes 1 to 7"),
        (rate.max_intra_ratio.is_none() || settings.soc.intra_balance, "rc:max_i_prop", "it needs soc:i_balance"),
        (settings.gop.refresh.per_picture.is_none_or(|rows| rows == 1), "rc:refresh_num", "the SOC core sweeps by 1"),
        (h264.level != Some(99), "h264:level", "the SOC core has no code for level 1b; use 11"),
        (usual_transform, "h264:trans8x8", "the SOC core has no register for it; choose by h264:profile"),
        (h264.loop_filter != LoopFilter::WithinSlices, "h264:dblk_disable", "the SOC core takes 0 on, 1 off"),
    ]
    .into_iter()
    .try_for_each(|(holds, key, reason)| require(settings, holds, key, reason))
}
