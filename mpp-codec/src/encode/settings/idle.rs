//! Finds settings that the other settings leave without effect.
//!
//! They are reported and not refused, since programs for MPP set most keys whatever the mode.

use super::{CapAction, DropMode, EncoderSettings, Key, LoopFilter, RateMode, SliceMode};

const FOR_JPEG: &[&str] = &["jpeg:", "prep:format_out", "prep:range_out", "prep:fix_chroma_"];
const FOR_VIDEO: &[&str] = &[
    "tune:",
    "base:preset",
    "prep:chroma_location",
    "rc:quality",
    "rc:qp_",
    "rc:fqp_",
    "rc:gop",
    "rc:lookahead",
    "rc:ref",
    "rc:hier_",
    "rc:debreath_",
    "rc:min_i_prop",
    "rc:max_i_prop",
    "rc:init_ip_ratio",
    "rc:super_p_thd",
    "rc:priority",
];
const FOR_A_BIT_RATE: &[&str] = &[
    "rc:bps_",
    "rc:buffer_ms",
    "rc:stats_time",
    "rc:qp_step",
    "rc:min_i_prop",
    "rc:max_i_prop",
    "rc:init_ip_ratio",
    "tune:",
];
/// The look-ahead weighs pictures against each other itself.
const FOR_NO_DELAY: &[&str] =
    &["rc:qp_ip", "rc:min_i_prop", "rc:max_i_prop", "rc:init_ip_ratio", "rc:debreath_", "rc:hier_", "tune:"];

impl EncoderSettings {
    /// Each key that is not at its default and yet has no effect, with what it needs.
    #[doc(hidden)]
    pub fn idle_keys(&self) -> Vec<(&'static str, &'static str)> {
        let (rate, h264) = (&self.rate, &self.h264);
        let needs: [(&[&str], bool, &str); 20] = [
            (FOR_JPEG, self.coding.key_group() == "jpeg", "JPEG"),
            (&["h264:max_ltr"], self.coding.is_video(), "a video coding"),
            (&["h264:"], self.coding.key_group() == "h264", "H.264"),
            (&["h265:"], self.coding.key_group() == "h265", "H.265"),
            (&["h265:dblk_alpha", "h265:dblk_beta"], !self.h265.no_deblocking, "the deblocking filter"),
            (FOR_VIDEO, self.coding.is_video(), "a video coding"),
            (FOR_A_BIT_RATE, self.channel_bit_rate().is_some(), "an rc:mode that holds a bit rate"),
            (&["rc:crf"], rate.mode == RateMode::ConstantQuality, "rc:mode crf"),
            (&["rc:b_frames", "rc:scene_cut"], self.delays(), "rc:lookahead"),
            (FOR_NO_DELAY, !self.delays() || rate.effective_mode() == RateMode::FixedQp, "an rc:lookahead of 0"),
            (&["rc:quality"], rate.effective_quality().is_some(), "VBR or AVBR"),
            (&["rc:super_", "rc:priority"], rate.cap.action != CapAction::Off, "rc:super_mode"),
            (&["rc:drop_"], rate.drop.mode != DropMode::Off, "rc:drop_mode"),
            (&["base:low_delay", "split:arg"], self.slices.mode != SliceMode::Whole, "split:mode"),
            (&["rc:debreath_"], self.qp.debreath, "rc:debreath_en"),
            (&["rc:hier_"], self.qp.use_layer_offsets, "rc:hier_qp_en"),
            (&["rc:refresh_"], self.gop.refresh.enabled, "rc:refresh_en"),
            (&["h264:dblk_alpha", "h264:dblk_beta"], h264.loop_filter != LoopFilter::Off, "the deblocking filter"),
            (&["h264:base_layer_pid"], h264.prefix_units, "h264:prefix_mode"),
            (&["prep:fix_chroma_"], self.jpeg.fixed_chroma.enabled, "prep:fix_chroma_en"),
        ];
        let unmet = |key: &str| {
            // The count of long-term pictures has H.264's name in every coding.
            let mut unmet =
                needs.iter().filter(|(starts, met, _)| !met && (key, *starts) != ("h264:max_ltr", &["h264:"]));
            unmet.find(|(starts, ..)| starts.iter().any(|start| key.starts_with(start))).map(|need| need.2)
        };
        self.changed_keys().filter_map(|key| Some((key, unmet(key)?))).collect()
    }

    /// The keys that are not at their defaults.
    #[doc(hidden)]
    pub fn changed_keys(&self) -> impl Iterator<Item = &'static str> {
        let defaults = Self::new(self.coding, self.input.width, self.input.height);
        Key::all().iter().filter(move |key| key.read(self) != key.read(&defaults)).map(|key| key.names[0])
    }
}
