//! Register generation: from an encoder's settings to what a core's registers should read.
//!
//! Every register is written before the first picture, since reset values differ between builds. After that, only what
//! changes is written, just before the frame from which it holds. Addresses are hexadecimal, and those from 52 to 7F are
//! shared by all cores.
//!
//! | Register | From | Notes |
//! | --- | --- | --- |
//! | 00 run | `soc:pause` | |
//! | 01 profile | `h264:profile` | |
//! | 02 level | `h264:level` | Auto: the lowest that fits |
//! | 03 chroma, 04 depth | `prep:format` | 4:2:2 only in profile 122 |
//! | 10 CABAC | `h264:cabac_en` | Auto: on if the profile and the build have it |
//! | 17 constrained intra | `h264:const_intra` | Also on with a sweep, and with random intra blocks in an endless GOP |
//! | 23 deblocking | `h264:dblk_disable` | Always off in a build without it |
//! | 28 skip limit | `soc:skip_limit`, `soc:skip_unit` | |
//! | 29 aspect ratio | `prep:aspect_ratio` | Auto: the frame's, if it is in H.264's Table E-1 |
//! | 32 to 3F GOP slots | `rc:gop`, `rc:refresh_en`, `soc:non_idr_intra`, `h264:header_mode` | See the module `gop` |
//! | 52, 5B random intra | `soc:random_width`, `soc:random_height`, `soc:random_intra` | |
//! | 55 intra QP offset | `rc:qp_ip`, negated | Auto: -4 |
//! | 56 intra QP range | `rc:qp_min_i`, `rc:qp_max_i` | Auto: `rc:qp_min` and `rc:qp_max`, or else 6 to 42 |
//! | 5D interlacing | `soc:interlace` | |
//! | 5F cores off | `soc:disable` | A bit for each core. Cores without a stream are off too. |
//! | 68, 69 crop | `soc:crop_top`, `soc:crop_bottom` | |
//! | 70 I-frame balance | `soc:i_balance`, `rc:max_i_prop`, `soc:i_uncounted`, `soc:i_adjust`, `soc:p_adjust` | Reserved bits keep their state |
//! | 7B lowest QP | `rc:qp_min` | Auto: 6 |
//! | 7F fixed QPs | `rc:mode=fixqp`, `rc:qp_init`, `rc:qp_ip` | |
//! | System 97 | `rc:bps_target` | 0 with a fixed QP |
//! | System EF | `prep:height` | The data path also gets the width, the frame rate and the colour tags |

use std::ops::RangeInclusive;
use std::time::Duration;

use mpp_buffer::{AspectRatio, ChromaFormat, PixelFormat};
use mpp_codec::Appearance;
use mpp_codec::encode::{
    Checked, EncoderSettings, Interlacing, LoopFilter, Preset, Profile, RateMode, Rotation, SettingError, SkipUnit,
};
use mpp_codec::h264::encode::Sequence;

use super::gop::Gop;
use super::refusals::refuse_unserved;
use super::register::{Register, Word};
use super::register_map::*;
use super::{Build, SizeClass, Video};
use crate::refusals::require;

/// The levels that allow interlaced pictures: H.264 Table A-4.
const INTERLACED_LEVELS: RangeInclusive<u8> = 21..=41;

/// What stays the same from one IDR picture to the next. A change restarts the core.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Outline {
    pub words: Vec<Word>,
    pub gop: Gop,
    pub video: Video,
    fixed_qp: bool,
}

/// All that one context wants of the device, but for what each frame's tags add.
#[derive(Debug)]
pub(super) struct Program {
    pub outline: Outline,
    /// The registers that can change between any two pictures.
    pub live: Vec<Word>,
    pub kilobits: u32,
    pub paused: bool,
    pub disabled: bool,
    pub idr_restarts: bool,
    pub timeout: Duration,
    /// Frames reach the data path as they are, since the driver's own steps make only 8-bit 4:2:0.
    pub untouched: bool,
    /// The cropped 8-bit stream, by which the ordinary checks are made and the level is chosen.
    pub stream: Checked<Sequence>,
}

impl Program {
    /// `running` is the program that this one follows, whose level stays if it can.
    pub fn compile(
        settings: &EncoderSettings,
        size_class: SizeClass,
        build: &Build,
        running: Option<&Self>,
    ) -> Result<Self, SettingError> {
        let stream = Checked::h264(stand_in(settings)?, running.map(|running| &running.stream))?;
        refuse_unserved(settings)?;
        check_size(settings, size_class)?;
        let (soc, fixed_qp) = (&settings.soc, settings.rate.effective_mode() == RateMode::FixedQp);
        let (chroma, depth) = sampling(settings, build)?;
        let (interlace, level) = interlacing(settings, build, stream.level_idc())?;
        aspect_is_listed(settings)?;
        let mut words = vec![ProfileIdc { idc: settings.h264.profile as u8 }.word(), level.word()];
        words.extend([chroma.word(), depth.word()]);
        words.extend(tools(settings, build)?);
        words.extend([
            interlace.word(),
            CropTop { rows: soc.crop_top }.word(),
            CropBottom { rows: soc.crop_bottom }.word(),
        ]);
        let gop = Gop::compile(settings, stream.input.coded_size().1.div_ceil(16) as u32)?;
        let (width, height) = settings.input.coded_size();
        let video = Video::new(width, height, settings.timing.output_rate());
        let mut live = vec![skip_limit(settings)?.word()];
        live.extend(random_intra(settings));
        live.extend(quantisers(settings));
        Ok(Self {
            outline: Outline { words, gop, video, fixed_qp },
            live,
            kilobits: if fixed_qp { 0 } else { settings.target_bit_rate() / 1000 },
            paused: soc.paused,
            disabled: soc.disabled,
            idr_restarts: soc.idr_restarts,
            timeout: Duration::from_millis(soc.timeout_ms.into()),
            untouched: chroma.idc != 1 || depth.minus8 != 0,
            stream,
        })
    }

    pub fn words(&self) -> impl Iterator<Item = Word> {
        self.outline.words.iter().chain(&self.live).copied()
    }
}

/// The settings that decide a shared register.
pub(super) fn keys_of(word: Word) -> &'static [&'static str] {
    let table: [(_, &[&str]); 10] = [
        (RandomIntraSize::ABOUT, &["soc:random_width", "soc:random_height"]),
        (IntraQpOffset::ABOUT, &["rc:qp_ip"]),
        (IntraQpRange::ABOUT, &["rc:qp_min_i", "rc:qp_max_i", "rc:qp_min", "rc:qp_max"]),
        (RandomIntra::ABOUT, &["soc:random_intra"]),
        (Interlace::ABOUT, &["soc:interlace"]),
        (CropTop::ABOUT, &["soc:crop_top"]),
        (CropBottom::ABOUT, &["soc:crop_bottom"]),
        (RateOptions::ABOUT, &["rc:max_i_prop", "soc:i_balance", "soc:i_uncounted", "soc:i_adjust", "soc:p_adjust"]),
        (MinQp::ABOUT, &["rc:qp_min"]),
        (FixedQp::ABOUT, &["rc:qp_init", "rc:mode", "rc:qp_ip"]),
    ];
    table.into_iter().find(|(about, _)| *about == word.about).map_or(&[], |(_, keys)| keys)
}

fn is_deep(format: PixelFormat) -> bool {
    !format.is_rgb() && format.bit_depth() > 8
}

/// Settings that software could code, for a stream of the same size and rate.
fn stand_in(settings: &EncoderSettings) -> Result<EncoderSettings, SettingError> {
    let (soc, mut stream) = (&settings.soc, settings.clone());
    let cut = usize::from(soc.crop_top) + usize::from(soc.crop_bottom);
    for (rows, key) in [(soc.crop_top, "soc:crop_top"), (soc.crop_bottom, "soc:crop_bottom")] {
        require(settings, rows.is_multiple_of(2), key, "rows are cut in pairs, which share their chroma")?;
        let height = settings.input.coded_size().1;
        require(settings, rows == 0 || cut < height, key, format!("{cut} of {height} rows would be cut"))?;
    }
    if let Some(stride) = settings.input.ver_stride {
        require(settings, stride >= settings.input.height, "prep:ver_stride", "it is under prep:height")?;
    }
    match settings.input.rotation {
        Rotation::None | Rotation::Half => stream.input.height -= cut,
        Rotation::Quarter | Rotation::ThreeQuarters => stream.input.width -= cut,
    }
    if is_deep(settings.input.format) {
        let fault = settings.input.layout().err().map(|error| error.to_string());
        require(settings, fault.is_none(), "prep:hor_stride", fault.unwrap_or_default())?;
        (stream.input.format, stream.input.hor_stride) = (PixelFormat::Nv12, None);
    }
    (stream.preset, stream.rate.target) = (Preset::Fast, Some(settings.target_bit_rate()));
    Ok(stream)
}

fn check_size(settings: &EncoderSettings, class: SizeClass) -> Result<(), SettingError> {
    let ((width, height), (widest, tallest)) = (settings.input.coded_size(), class.largest_picture());
    let macroblocks = |width: usize, height: usize| width.div_ceil(16) * height.div_ceil(16);
    let fits = width.max(height) <= widest && macroblocks(width, height) <= macroblocks(widest, tallest);
    let key = if settings.input.width > widest { "prep:width" } else { "prep:height" };
    require(settings, fits, key, format!("this {class} core takes pictures up to {widest}x{tallest}"))
}

/// The stream has the input's depth, and its 4:2:2 if the profile is the one for that.
fn sampling(settings: &EncoderSettings, build: &Build) -> Result<(ChromaIdc, BitDepth), SettingError> {
    let (input, profile) = (&settings.input, settings.h264.profile);
    let (deep, chroma) = (is_deep(input.format), input.format.chroma());
    let wide = chroma == ChromaFormat::Yuv422 && profile == Profile::High422;
    let turns = input.rotation != Rotation::None || input.mirror || input.flip;
    [
        (!deep || build.ten_bit, "prep:format", "this build of the core codes 8 bits"),
        (!deep || input.format.bit_depth() == 10, "prep:format", "the core codes 8 or 10 bits"),
        (!deep || matches!(profile, Profile::High10 | Profile::High422), "h264:profile", "10 bits need 110 or 122"),
        (!deep || wide || chroma == ChromaFormat::Yuv420, "prep:format", "10 bits are 4:2:0, or 4:2:2 in profile 122"),
        (!wide || build.chroma_422, "h264:profile", "it keeps the input's 4:2:2, but this build codes 4:2:0; use 100"),
        (!turns || !(deep || wide), "prep:format", "only an 8-bit 4:2:0 stream can be turned, mirrored or flipped"),
    ]
    .into_iter()
    .try_for_each(|(holds, key, reason)| require(settings, holds, key, reason))?;
    Ok((ChromaIdc { idc: 1 + u8::from(wide) }, BitDepth { minus8: 2 * u8::from(deep) }))
}

/// `level` is the one that a progressive stream would have.
fn interlacing(settings: &EncoderSettings, build: &Build, level: u8) -> Result<(Interlace, LevelIdc), SettingError> {
    let mode = settings.soc.interlacing;
    let register = Interlace { forced: mode == Interlacing::Forced, as_input: mode != Interlacing::Off };
    if mode == Interlacing::Off {
        // Level 1b is 9, for which the register has no meaning.
        return Ok((register, LevelIdc { idc: if level == 9 { 11 } else { level } }));
    }
    require(settings, build.interlaced, "soc:interlace", "this build of the core is progressive")?;
    require(settings, settings.h264.profile != Profile::Baseline, "soc:interlace", "it needs h264:profile 77 or over")?;
    let idc = settings.h264.level.unwrap_or(level.max(*INTERLACED_LEVELS.start()));
    let levels = format!("it needs a level from 21 to 41, and the stream has {idc}");
    require(settings, INTERLACED_LEVELS.contains(&idc), "soc:interlace", levels)?;
    Ok((register, LevelIdc { idc }))
}

fn tools(settings: &EncoderSettings, build: &Build) -> Result<[Word; 3], SettingError> {
    let (h264, gop) = (&settings.h264, &settings.gop);
    require(settings, build.cabac || h264.cabac != Some(true), "h264:cabac_en", "this build of the core lacks CABAC")?;
    // With no intra pictures, an intra block heals nothing if it is predicted from what it should replace.
    let heals = gop.refresh.enabled || (settings.soc.random_intra && gop.length == 0);
    Ok([
        Entropy { cabac: build.cabac && h264.uses_cabac() }.word(),
        ConstrainedIntra { on: h264.constrained_intra || heals }.word(),
        Deblocking { off: !build.deblocking || h264.loop_filter == LoopFilter::Off }.word(),
    ])
}

/// The ratio's code in H.264 Table E-1, or 0 for "unspecified".
pub(super) fn aspect_idc(ratio: Option<AspectRatio>) -> AspectIdc {
    let equal = |AspectRatio { width, height }, &(across, down): &(u16, u16)| {
        height > 0 && u64::from(width) * u64::from(down) == u64::from(height) * u64::from(across)
    };
    let index = ratio.and_then(|ratio| Appearance::SAMPLE_ASPECT_RATIOS.iter().position(|listed| equal(ratio, listed)));
    AspectIdc { idc: index.map_or(0, |index| index as u8 + 1) }
}

/// A ratio that is set must have a code. A frame's own is a hint.
fn aspect_is_listed(settings: &EncoderSettings) -> Result<(), SettingError> {
    let ratio = settings.input.signalled(settings.input.assumed_tags()).1;
    let listed = Appearance::SAMPLE_ASPECT_RATIOS.map(|(width, height)| format!("{width}:{height}")).join(", ");
    let reason = format!("after any rotation, the SOC core takes {listed}");
    require(settings, ratio.is_none() || aspect_idc(ratio).idc != 0, "prep:aspect_ratio", reason)
}

fn skip_limit(settings: &EncoderSettings) -> Result<SkipLimit, SettingError> {
    let (in_macroblocks, count) = (settings.soc.skip_unit == SkipUnit::Macroblocks, settings.soc.skip_limit);
    require(settings, in_macroblocks || count <= 255, "soc:skip_limit", "in rows it takes 0 to 255")?;
    Ok(SkipLimit { in_macroblocks, count })
}

fn random_intra(settings: &EncoderSettings) -> [Word; 2] {
    let soc = &settings.soc;
    let size = RandomIntraSize { width: soc.random_intra_width, height: soc.random_intra_height };
    [size.word(), RandomIntra { on: soc.random_intra }.word()]
}

/// What is not set has the vendor's value, as far as what is set allows.
fn quantisers(settings: &EncoderSettings) -> [Word; 5] {
    let (qp, soc) = (&settings.qp, &settings.soc);
    let (usual_range, usual_min) = (IntraQpRange::at_reset(), MinQp::at_reset().qp);
    let intra = qp.intra.or(&qp.inter.or(&(usual_range.min..=usual_range.max)));
    let fixed = match settings.fixed_qps().map(|qps| qps.map(|qp| qp as i8 - QP_ORIGIN)) {
        Some([intra, inter]) => FixedQp { intra_fixed: true, intra, inter_fixed: true, inter },
        None => FixedQp::at_reset(),
    };
    let options = RateOptions {
        balance: soc.intra_balance,
        intra_uncounted: soc.intra_uncounted,
        intra_adjustment: soc.intra_adjustment,
        inter_adjustment: soc.inter_adjustment,
        intra_scale: settings.rate.max_intra_ratio.map_or(RateOptions::at_reset().intra_scale, |ratio| ratio as u8),
    };
    [
        qp.intra_offset.map_or(IntraQpOffset::at_reset(), |lower| IntraQpOffset { offset: -lower }).word(),
        IntraQpRange { min: *intra.start(), max: *intra.end() }.word(),
        options.word(),
        MinQp { qp: qp.inter.min.unwrap_or(usual_min) }.word(),
        fixed.word(),
    ]
}
