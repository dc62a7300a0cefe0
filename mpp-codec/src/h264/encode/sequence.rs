//! The parameter sets and coding tools that settings call for.

use super::header_writer::{write_pps, write_sps, write_unit};
use super::{CodingTools, SliceTemplate, level_choice};
use crate::encode::look_ahead::reorder_depth;
use crate::encode::references::{Needs, References};
use crate::encode::video::{Structure, Sweep, appearance, check_even_size, needs_idr};
use crate::encode::{Checked, EncoderSettings, FrameTags, LoopFilter, Profile, SettingError};
use crate::h264::{BitstreamRestriction, FrameCropping, Level, NalType, PicOrderCnt, Pps, Sps, Timing, Vui};

/// Enough bits of `frame_num` for a decoder to notice a loss of some seconds.
const USUAL_LOG2_MAX_FRAME_NUM_MINUS4: u8 = 4;

/// What stays the same from one IDR picture to the next.
#[derive(Clone, Debug)]
pub struct Sequence {
    /// Without its VUI, which depends on the frames.
    pub(super) sps: Sps,
    pub(super) pps: Pps,
    pub(super) level: Level,
    pub(super) structure: Structure,
    pub(super) tools: CodingTools,
}

impl Checked<Sequence> {
    /// Checks the settings of an H.264 stream, which may be a change to those of a `running` encoder.
    pub fn h264(settings: EncoderSettings, running: Option<&Self>) -> Result<Self, SettingError> {
        settings.check_common(2..=16_880)?;
        let setup = match running {
            Some(running) => running.setup.changed(running, &settings)?,
            None => Sequence::new(&settings)?,
        };
        Ok(Self { settings, setup })
    }

    /// The stream's `level_idc`, with 9 for level 1b.
    pub fn level_idc(&self) -> u8 {
        self.setup.level.level_idc
    }

    /// The parameter sets, for frames with these tags.
    pub fn headers(&self, tags: FrameTags) -> Vec<u8> {
        self.setup.headers(self, tags)
    }
}

impl Sequence {
    /// Checks what only H.264 restricts, and works out the rest.
    fn new(settings: &EncoderSettings) -> Result<Self, SettingError> {
        check_even_size(settings)?;
        let most_b_frames = most_b_frames(settings)?;
        let (tools, needs, sweep) = (tools(settings)?, Needs::of(settings, most_b_frames)?, Sweep::new(settings)?);
        let level = level_choice::choose(settings, needs.held(0, most_b_frames))?;
        let fits = |held: usize| held <= 16 && level_choice::passed_limit(&level, settings, held).is_none();
        let (held, searched) = needs.with_choice(settings, settings.preset.references(), most_b_frames, fits);
        let (width, height) = settings.input.coded_size();
        let padding = |side: usize| (side.next_multiple_of(16) - side) as u32 / 2;
        let crop = FrameCropping { right: padding(width), bottom: padding(height), ..Default::default() };
        let mut sps = Sps {
            profile_idc: settings.h264.profile as u8,
            max_num_ref_frames: held as u8,
            pic_width_in_mbs_minus1: width.div_ceil(16) as u16 - 1,
            pic_height_in_map_units_minus1: height.div_ceil(16) as u16 - 1,
            frame_mbs_only_flag: true,
            direct_8x8_inference_flag: true,
            frame_cropping: (crop != FrameCropping::default()).then_some(crop),
            ..Sps::default()
        };
        set_numbering(&mut sps, settings, sweep.as_ref(), most_b_frames)?;
        let pps = Pps {
            entropy_coding_mode_flag: tools.cabac,
            num_ref_idx_default_active_minus1: [searched as u8 - 1, 0],
            weighted_pred_flag: tools.weighted_prediction,
            pic_init_qp_minus26: SliceTemplate::PIC_INIT_QP as i8 - 26,
            chroma_qp_index_offset: tools.chroma_qp_offsets[0],
            second_chroma_qp_index_offset: tools.chroma_qp_offsets[1],
            deblocking_filter_control_present_flag: tools.loop_filter != LoopFilter::On
                || tools.filter_offsets != [0; 2],
            constrained_intra_pred_flag: tools.constrained_intra,
            transform_8x8_mode_flag: tools.transform_8x8,
            pic_scaling_matrix_present_flag: tools.default_scaling_lists,
            ..Pps::default()
        };
        let references = References::new(held, sps.max_frame_num() / 2, searched);
        let blocks = sps.frame_size_in_mbs();
        let structure =
            Structure { needs, sweep, references, blocks, slice_units: blocks, bit_depth: 8, most_b_frames };
        Self { sps, pps, level, structure, tools }.at_level(settings, level)
    }

    /// The sequence after a change of settings. Unless an IDR picture comes anyway, this one stays if it still fits.
    fn changed(&self, before: &EncoderSettings, after: &EncoderSettings) -> Result<Self, SettingError> {
        let new = Self::new(after)?;
        let fits = level_choice::passed_limit(&self.level, after, self.sps.max_num_ref_frames.into()).is_none();
        Ok(if fits && !needs_idr(before, after) { self.clone() } else { new })
    }

    /// Sets the level and the constraint flags, which tell level 1b from 1.1 below the High profile: 7.4.2.1.1.
    fn at_level(mut self, settings: &EncoderSettings, level: Level) -> Result<Self, SettingError> {
        let (h264, low_profile) = (&settings.h264, !settings.h264.profile.is_high());
        let flagged_1b = level.name == "1b" && low_profile;
        self.sps.level_idc = if flagged_1b { 11 } else { level.level_idc };
        let tools = &self.tools;
        let fits_main = !tools.transform_8x8 && !tools.default_scaling_lists && low_profile;
        let fits_baseline = fits_main && !tools.cabac && self.structure.most_b_frames == 0;
        let is_baseline = h264.profile == Profile::Baseline;
        // For each flag: its usual value, and whether the other one would be true of the stream.
        let flags = [
            (is_baseline, fits_baseline),
            (low_profile, fits_main),
            (false, fits_baseline),
            (flagged_1b, false),
            (false, matches!(h264.profile, Profile::Main | Profile::High | Profile::High10)),
            (false, matches!(h264.profile, Profile::Main | Profile::High) && self.structure.most_b_frames == 0),
        ];
        for (index, (usual, may_differ)) in flags.into_iter().enumerate() {
            let forced =
                (h264.forced_constraints >> (16 + index) & 1 != 0).then_some(h264.forced_constraints >> index & 1 != 0);
            let value = forced.unwrap_or(usual);
            let untrue = format!("constraint_set{index}_flag would not be true of this stream");
            settings.require(value == usual || may_differ, "h264:constraint_set", untrue)?;
            self.sps.constraint_flags |= u8::from(value) << (7 - index);
        }
        Ok(self)
    }

    /// Both parameter sets in Annex B form.
    fn headers(&self, settings: &EncoderSettings, tags: FrameTags) -> Vec<u8> {
        let vui = (settings.h264.vui != Some(false)).then(|| self.vui(settings, tags));
        let sps = Sps { vui, ..self.sps.clone() };
        let mut out = Vec::new();
        write_unit(&mut out, 3, NalType::SPS, |bits| write_sps(bits, &sps));
        write_unit(&mut out, 3, NalType::PPS, |bits| write_pps(bits, &self.pps));
        out
    }

    fn vui(&self, settings: &EncoderSettings, tags: FrameTags) -> Vui {
        let (timing, rate) = (&settings.timing, settings.timing.output_rate());
        Vui {
            appearance: appearance(settings, tags),
            timing: Some(Timing {
                num_units_in_tick: rate.seconds,
                time_scale: 2 * rate.frames,
                fixed_frame_rate_flag: !timing.variable_input && !timing.variable_output,
            }),
            bitstream_restriction: Some(BitstreamRestriction {
                motion_vectors_over_pic_boundaries_flag: true,
                log2_max_mv_length_horizontal: 13,
                log2_max_mv_length_vertical: (4 * self.level.max_vmv_r).ilog2() as u8,
                max_num_reorder_frames: reorder_depth(self.structure.most_b_frames) as u8,
                max_dec_frame_buffering: self.sps.max_num_ref_frames,
                ..Default::default()
            }),
            ..Vui::default()
        }
    }
}

/// The longest run of B pictures. What rules them out is refused only if they were asked for by number.
fn most_b_frames(settings: &EncoderSettings) -> Result<usize, SettingError> {
    let (most, h264) = (settings.gop.most_b_frames(), &settings.h264);
    if h264.profile == Profile::Baseline {
        let asked = settings.gop.b_frames.is_some() && most > 0;
        return settings.require(!asked, "rc:b_frames", "B pictures need h264:profile 77 or 100").map(|()| 0);
    }
    let in_order = "it cannot count pictures that are reordered; use 0, or set rc:b_frames to 0";
    settings.require(most == 0 || h264.poc_type != Some(2), "h264:poc_type", in_order).map(|()| most)
}

fn tools(settings: &EncoderSettings) -> Result<CodingTools, SettingError> {
    let h264 = &settings.h264;
    let tools = CodingTools {
        cabac: h264.uses_cabac(),
        cabac_init_idc: h264.cabac_init_idc,
        transform_8x8: h264.uses_transform_8x8(),
        high_profile: h264.profile.is_high(),
        weighted_prediction: h264.profile != Profile::Baseline,
        constrained_intra: h264.constrained_intra,
        default_scaling_lists: h264.default_scaling_lists,
        chroma_qp_offsets: [h264.cb_qp_offset, h264.cr_qp_offset.unwrap_or(h264.cb_qp_offset)],
        loop_filter: h264.loop_filter,
        filter_offsets: [2 * h264.filter_alpha, 2 * h264.filter_beta],
    };
    let needs_main = "CABAC needs h264:profile 77 or 100";
    settings.require(!tools.cabac || h264.profile != Profile::Baseline, "h264:cabac_en", needs_main)?;
    for (used, key, tool) in [
        (tools.transform_8x8, "h264:trans8x8", "the 8x8 transform"),
        (tools.default_scaling_lists, "h264:scaling_list", "a scaling list"),
        (tools.chroma_qp_offsets[0] != tools.chroma_qp_offsets[1], "h264:cr_qp_offset", "an offset other than Cb's"),
    ] {
        settings.require(!used || tools.high_profile, key, format!("{tool} needs h264:profile 100"))?;
    }
    Ok(tools)
}

/// Chooses how pictures are numbered, so that the numbers stay unambiguous with any layers dropped.
fn set_numbering(
    sps: &mut Sps,
    settings: &EncoderSettings,
    sweep: Option<&Sweep>,
    most_b_frames: usize,
) -> Result<(), SettingError> {
    let (h264, pattern) = (&settings.h264, &settings.gop.pattern);
    let droppable = pattern.cycle.iter().filter(|step| step.layer > 0 || !step.is_reference);
    let longest_gap = droppable.clone().map(|step| step.count).sum::<u32>() + 1
        // An anchor follows a B picture from the start of the run before its own.
        + 2 * most_b_frames as u32;
    let bits_minus4 = |count: u32| count.next_power_of_two().ilog2().saturating_sub(4) as u8;
    let spanned = (longest_gap + u32::from(sps.max_num_ref_frames)).max(sweep.map_or(0, |sweep| sweep.pictures));
    let frame_num_bits = h264.log2_max_frame_num_minus4.unwrap_or(USUAL_LOG2_MAX_FRAME_NUM_MINUS4);
    sps.log2_max_frame_num_minus4 = frame_num_bits.max(bits_minus4(2 * spanned + 1));
    let leaves_gaps = droppable.clone().any(|step| step.is_reference);
    sps.gaps_in_frame_num_value_allowed_flag = h264.forbid_gaps.map_or(leaves_gaps, |forbid| !forbid);
    let non_references = droppable.filter(|step| !step.is_reference).count() + most_b_frames;
    if h264.poc_type.map_or(non_references > 0, |poc_type| poc_type == 0) {
        let least = bits_minus4(4 * longest_gap + 1);
        let log2_max_pic_order_cnt_lsb_minus4 = h264.log2_max_poc_lsb_minus4.unwrap_or(frame_num_bits).max(least);
        sps.pic_order_cnt = PicOrderCnt::Type0 { log2_max_pic_order_cnt_lsb_minus4 };
        return Ok(());
    }
    let in_a_row = pattern.cycle.iter().any(|step| !step.is_reference && step.count > 1)
        || pattern.cycle.windows(2).any(|pair| !pair[0].is_reference && !pair[1].is_reference);
    settings.require(!in_a_row, "h264:poc_type", "it cannot count two pictures in a row that are no references; use 0")
}
