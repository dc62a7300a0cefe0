//! The parameter sets and coding tools that settings call for.

use std::sync::Arc;

use mpp_buffer::{ChromaFormat, Rect};

use super::header_writer::{write_pps, write_sps, write_vps};
use super::level_choice::Level;
use crate::encode::look_ahead::reorder_depth;
use crate::encode::references::{Needs, References};
use crate::encode::video::{Structure, Sweep, appearance, check_even_size, needs_idr};
use crate::encode::{Checked, EncoderSettings, FrameTags, H265Profile, Preset, RateMode, SettingError};
use crate::h265::decode::default_scaling_lists;
use crate::h265::{Deblocking, NalHeader, NalType, Pps, ShortTermEntry, ShortTermSet, Sps, Vui};
use crate::nal::writer::write_unit;

/// A short-term picture goes when this many references have followed it.
const MAX_AGE: u32 = 16;

/// More edges are deblocked than the standard's default would have.
const USUAL_BETA: i8 = 4;

/// The tools that a preset finds worth their time, of those that the headers must name. The engine's `effort.rs` has
/// the rest of each preset, and what each tool saves.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tools {
    /// How many pictures are searched, where the reference structure leaves the choice.
    references: usize,
    pub merge_candidates: u8,
    sign_hiding: bool,
    transform_skip: bool,
}

impl Tools {
    const FAST: Self = Self { references: 1, merge_candidates: 4, sign_hiding: true, transform_skip: true };

    fn of(preset: Preset) -> Self {
        match preset {
            Preset::Fastest => Self { merge_candidates: 2, sign_hiding: false, transform_skip: false, ..Self::FAST },
            Preset::Fast => Self::FAST,
            Preset::Quality => Self { references: 3, merge_candidates: 5, ..Self::FAST },
        }
    }
}

/// What stays the same from one IDR picture to the next.
#[derive(Clone, Debug)]
pub struct Sequence {
    /// Without its VUI, which depends on the frames.
    pub(super) sps: Arc<Sps>,
    pub(super) pps: Arc<Pps>,
    pub(super) level: Level,
    pub(super) is_high_tier: bool,
    pub(super) structure: Structure,
    pub(super) tools: Tools,
}

impl Checked<Sequence> {
    /// Checks the settings of an H.265 stream, which may be a change to those of a `running` encoder.
    pub fn h265(settings: EncoderSettings, running: Option<&Self>) -> Result<Self, SettingError> {
        settings.check_common(2..=16_888)?;
        let new = Sequence::new(&settings)?;
        // Unless an IDR picture comes anyway, the running sequence stays if it still fits.
        let stays = |running: &&Self| {
            let Sequence { level, sps, .. } = &running.setup;
            let held = sps.sps_max_dec_pic_buffering_minus1.into();
            level.passed_limit(&settings, sps, held).is_none() && !needs_idr(running, &settings)
        };
        let setup = running.filter(stays).map_or(new, |running| running.setup.clone());
        Ok(Self { settings, setup })
    }

    /// The parameter sets, for frames with these tags.
    pub fn headers(&self, tags: FrameTags) -> Vec<u8> {
        let rate = self.timing.output_rate();
        let vui = Vui {
            appearance: appearance(self, tags),
            picture_rate: Some((rate.frames, rate.seconds)),
            ..Vui::default()
        };
        let (sps, mut out) = (Sps { vui, ..Sps::clone(&self.setup.sps) }, Vec::new());
        let header = |nal_unit_type| NalHeader { nal_unit_type, ..NalHeader::default() }.to_bytes();
        write_unit(&mut out, &header(NalType::VPS), |bits| write_vps(bits, &sps));
        write_unit(&mut out, &header(NalType::SPS), |bits| write_sps(bits, &sps));
        write_unit(&mut out, &header(NalType::PPS), |bits| write_pps(bits, &self.setup.pps));
        out
    }
}

impl Sequence {
    /// Checks what only H.265 restricts, and works out the rest.
    fn new(settings: &EncoderSettings) -> Result<Self, SettingError> {
        check_even_size(settings)?;
        let (most_b_frames, tools) = (settings.gop.most_b_frames(), Tools::of(settings.preset));
        let (needs, sweep) = (Needs::of(settings, most_b_frames)?, Sweep::new(settings)?);
        let mut sps = picture_format(settings);
        let level = Level::choose(settings, &sps, needs.held(0, most_b_frames))?;
        let fits = |held: usize| level.passed_limit(settings, &sps, held).is_none();
        let (held, searched) = needs.with_choice(settings, tools.references, most_b_frames, fits);

        let is_high_tier = settings.h265.high_tier && level.has_high_tier();
        sps.profile_tier_level = profile_tier_level(sps.bit_depth(), is_high_tier, level.idc);
        sps.sps_max_dec_pic_buffering_minus1 = held as u8;
        sps.sps_max_num_reorder_pics = reorder_depth(most_b_frames) as u8;
        sps.sps_max_sub_layers_minus1 = settings.gop.pattern.cycle.iter().map(|step| step.layer).max().unwrap_or(0);
        sps.sps_temporal_id_nesting_flag = sps.sps_max_sub_layers_minus1 == 0;
        let latest = (1..=searched as i32).map(|back| ShortTermEntry { delta_poc: -back, used_by_curr_pic: true });
        sps.short_term_ref_pic_sets = vec![ShortTermSet { entries: latest.collect(), prediction: None }];
        sps.long_term_ref_pics = (!needs.long_term.is_empty()).then(Vec::new);
        // A decoder that joins a sweep lacks the motion of the picture before.
        sps.sps_temporal_mvp_enabled_flag = sweep.is_none();
        sps.log2_max_pic_order_cnt_lsb = order_count_bits(settings, held, sweep.as_ref())?;

        let pps = picture_set(settings, &sps, tools, searched as u8);
        let blocks = sps.pic_width_in_luma_samples.div_ceil(16) * sps.pic_height_in_luma_samples.div_ceil(16);
        let references = References::new(held, MAX_AGE, searched).nested_if_possible(&settings.gop.pattern);
        let slice_units = sps.size_in_ctbs();
        let structure =
            Structure { needs, sweep, references, blocks, slice_units, bit_depth: sps.bit_depth(), most_b_frames };
        Ok(Self { sps: Arc::new(sps), pps: Arc::new(pps), level, is_high_tier, structure, tools })
    }
}

/// What does not depend on the references.
fn picture_format(settings: &EncoderSettings) -> Sps {
    let ((width, height), h265, bit_depth) = (settings.input.coded_size(), &settings.h265, settings.bit_depth());
    Sps {
        chroma_format: ChromaFormat::Yuv420,
        pic_width_in_luma_samples: width.next_multiple_of(8) as u32,
        pic_height_in_luma_samples: height.next_multiple_of(8) as u32,
        conformance_window: Rect { left: 0, top: 0, width, height },
        bit_depth_luma: bit_depth,
        bit_depth_chroma: bit_depth,
        log2_min_cb_size: 3,
        log2_ctb_size: if h265.ctu_size == 32 { 5 } else { 6 },
        log2_min_tb_size: 2,
        log2_max_tb_size: 5,
        max_transform_hierarchy_depth_inter: 1,
        scaling_lists: h265.default_scaling_lists.then(|| Arc::new(default_scaling_lists())),
        sample_adaptive_offset_enabled_flag: !(h265.no_luma_sao && h265.no_chroma_sao),
        strong_intra_smoothing_enabled_flag: true,
        ..Sps::default()
    }
}

/// The general part of `profile_tier_level()`, for progressive frames. A Main stream is one of Main 10 too: A.3.2.
fn profile_tier_level(bit_depth: u8, is_high_tier: bool, level_idc: u8) -> [u8; 12] {
    let (profile, compatible) = if bit_depth > 8 { (H265Profile::Main10, 0x20) } else { (H265Profile::Main, 0x60) };
    [u8::from(is_high_tier) << 5 | profile as u8, compatible, 0, 0, 0, 0xB0, 0, 0, 0, 0, 0, level_idc]
}

/// Enough to tell all short-term pictures apart with any layers dropped, and to count a sweep: C.4 and D.3.8.
fn order_count_bits(settings: &EncoderSettings, held: usize, sweep: Option<&Sweep>) -> Result<u8, SettingError> {
    let droppable = settings.gop.pattern.cycle.iter().filter(|step| step.layer > 0 || !step.is_reference);
    let longest_gap = droppable.map(|step| step.count).sum::<u32>() + 1;
    let spanned = (longest_gap * (held as u32 + MAX_AGE + 1)).max(sweep.map_or(0, |sweep| sweep.pictures));
    let bits = (2 * spanned + 1).next_power_of_two().ilog2().max(8);
    settings.require(bits <= 16, "rc:ref_cfg", "H.265 cannot count so many pictures between references")?;
    Ok(bits as u8)
}

fn picture_set(settings: &EncoderSettings, sps: &Sps, tools: Tools, searched: u8) -> Pps {
    let h265 = &settings.h265;
    // Naming it here saves a byte in most slice headers, which is 0.3% of a still scene.
    let fixed_qp = settings.qp.initial.filter(|_| settings.rate.effective_mode() == RateMode::FixedQp);
    Pps {
        sign_data_hiding_enabled_flag: tools.sign_hiding,
        num_ref_idx_default_active: [if settings.gop.most_b_frames() > 0 { 1 } else { searched }; 2],
        init_qp_minus26: fixed_qp.map_or(0, |qp| qp.cast_signed() - 26),
        constrained_intra_pred_flag: h265.constrained_intra,
        transform_skip_enabled_flag: tools.transform_skip,
        cu_qp_delta_enabled_flag: true,
        diff_cu_qp_delta_depth: sps.log2_ctb_size - 4,
        pps_cb_qp_offset: h265.cb_qp_offset,
        pps_cr_qp_offset: h265.cr_qp_offset.unwrap_or(h265.cb_qp_offset),
        column_boundaries: vec![0, sps.width_in_ctbs()],
        row_boundaries: vec![0, sps.height_in_ctbs()],
        pps_loop_filter_across_slices_enabled_flag: h265.filter_across_slices,
        deblocking: Deblocking {
            disabled: h265.no_deblocking,
            beta_offset_div2: h265.filter_beta.unwrap_or(USUAL_BETA),
            tc_offset_div2: h265.filter_tc,
        },
        scaling_lists: sps.scaling_lists.clone(),
        log2_parallel_merge_level: 2,
        ..Pps::default()
    }
}
