//! `MppEncRefCfg`: a reference structure, entry by entry.

use mpp_core::encode::{LongTermRule, PatternStep, ReferTo, ReferencePattern};
use mpp_core::{Coding, EncoderConfig};

use crate::boundary::{Address, Code, Failure, Handle, InOut, Object, Out, Result, Text, status};
use crate::constants::*;
use crate::objects::deinit;

/// An `MppEncRefLtFrmCfg`.
#[repr(C)]
#[derive(Clone, Copy)]
struct LongTermEntry {
    index: i32,
    layer: i32,
    target: Target,
    gap: i32,
    delay: i32,
}

/// An `MppEncRefStFrmCfg`.
#[repr(C)]
#[derive(Clone, Copy)]
struct ShortTermEntry {
    is_no_reference: i32,
    layer: i32,
    target: Target,
    repeat: i32,
}

/// `ref_mode` and `ref_arg`.
#[repr(C)]
#[derive(Clone, Copy)]
struct Target(i32, i32);

/// An `MppEncRefPreset`.
#[repr(C)]
struct Preset {
    name: Text,
    long_term_room: i32,
    short_term_room: i32,
    long_term: Address,
    short_term: Address,
    long_term_count: i32,
    short_term_count: i32,
}

#[derive(Default)]
pub struct References {
    long_term: Vec<LongTermEntry>,
    short_term: Vec<ShortTermEntry>,
    /// How many of each the program has made room for. It may add fewer.
    counts: (usize, usize),
    keeps_pictures: bool,
}

impl Object for References {
    const NAME: &str = "MppEncRefCfg";
    const NULL_CODE: Code = MPP_ERR_VALUE;
}

fn narrow<T: TryFrom<i32>>(field: &str, value: i32) -> Result<T> {
    value.try_into().map_err(|_| Failure::new(MPP_ERR_VALUE, format!("{field} cannot be {value}")))
}

impl Target {
    fn refer_to(self) -> Result<ReferTo> {
        let argument = || narrow("ref_arg", self.1);
        Ok(match self.0 {
            REF_TO_PREV_REF_FRM => ReferTo::Previous,
            REF_TO_PREV_ST_REF => ReferTo::ShortTerm,
            REF_TO_PREV_LT_REF => ReferTo::LongTerm,
            REF_TO_PREV_INTRA => ReferTo::Intra,
            REF_TO_TEMPORAL_LAYER => ReferTo::Layer(argument()?),
            REF_TO_LT_REF_IDX => ReferTo::LongTermIndex(argument()?),
            REF_TO_ST_PREV_N_REF => ReferTo::Back(argument()?),
            mode => return Err(Failure::new(MPP_ERR_VALUE, format!("ref_mode cannot be {mode}"))),
        })
    }

    fn of(refer_to: ReferTo) -> Self {
        match refer_to {
            ReferTo::ShortTerm => Self(REF_TO_PREV_ST_REF, 0),
            ReferTo::LongTerm => Self(REF_TO_PREV_LT_REF, 0),
            ReferTo::Intra => Self(REF_TO_PREV_INTRA, 0),
            ReferTo::Layer(layer) => Self(REF_TO_TEMPORAL_LAYER, layer.into()),
            ReferTo::LongTermIndex(index) => Self(REF_TO_LT_REF_IDX, index.into()),
            ReferTo::Back(count) => Self(REF_TO_ST_PREV_N_REF, count.into()),
            _ => Self(REF_TO_PREV_REF_FRM, 0),
        }
    }
}

impl ShortTermEntry {
    fn step(&self) -> Result<PatternStep> {
        Ok(PatternStep {
            layer: narrow("temporal_id", self.layer)?,
            is_reference: self.is_no_reference == 0,
            refer_to: self.target.refer_to()?,
            count: narrow::<u32>("repeat", self.repeat)? + 1,
        })
    }

    fn of(step: &PatternStep) -> Self {
        let (is_no_reference, target) = ((!step.is_reference).into(), Target::of(step.refer_to));
        Self { is_no_reference, layer: step.layer.into(), target, repeat: step.count as i32 - 1 }
    }
}

impl LongTermEntry {
    fn rule(&self) -> Result<LongTermRule> {
        if self.layer != 0 {
            return Err(Failure::new(MPP_ERR_VALUE, "a long-term entry must be in layer 0"));
        }
        Ok(LongTermRule {
            index: narrow("lt_idx", self.index)?,
            delay: narrow("lt_delay", self.delay)?,
            gap: narrow("lt_gap", self.gap)?,
            refer_to: self.target.refer_to()?,
        })
    }

    fn of(rule: &LongTermRule) -> Self {
        let (gap, delay) = (rule.gap as i32, rule.delay as i32);
        Self { index: rule.index.into(), layer: 0, target: Target::of(rule.refer_to), gap, delay }
    }
}

/// Settings in which only the reference pattern can be at fault.
fn small_config() -> EncoderConfig {
    EncoderConfig::new(Coding::H264, 16, 16)
}

impl References {
    pub fn pattern(&self) -> Result<ReferencePattern> {
        let mut cycle = self.short_term.iter().map(ShortTermEntry::step).collect::<Result<Vec<_>>>()?;
        if [cycle.first(), cycle.last()].into_iter().flatten().any(|step| step.layer != 0 || !step.is_reference) {
            return Err(Failure::new(MPP_NOK, "the first and the last short-term entry must be references in layer 0"));
        }
        // The first entry starts with the IDR picture, and the last ends with the picture that takes its place.
        if let [first, .., last] = &mut cycle[..] {
            let opening = PatternStep { count: 1, ..*last };
            (first.count, last.count) = (first.count - 1, last.count - 1);
            cycle.insert(0, opening);
            cycle.retain(|step| step.count > 0);
        }
        let mut config = small_config();
        config.gop.pattern.long_term = self.long_term.iter().map(LongTermEntry::rule).collect::<Result<_>>()?;
        if !cycle.is_empty() {
            config.gop.pattern.cycle = cycle;
        }
        config.check()?;
        if self.keeps_pictures {
            log::debug!("keep_cpb has no effect here: a new reference structure starts with an IDR picture");
        }
        Ok(config.settings.gop.pattern)
    }
}

/// # Safety
///
/// `count` entries must lie at `new`.
unsafe fn add<T: Copy>(entries: &mut Vec<T>, room: usize, count: i32, new: Address) -> Result<()> {
    let count = narrow("the count", count)?;
    if entries.len() + count > room {
        return Err(Failure::new(MPP_ERR_VALUE, format!("mpp_enc_ref_cfg_set_cfg_cnt made room for {room} entries")));
    }
    // SAFETY: the caller's promise.
    entries.extend(unsafe { new.slice::<T>(count) }?);
    Ok(())
}

/// # Safety
///
/// There must be room for `room` entries at `target`.
unsafe fn hand_out<T>(entries: &[T], room: i32, target: Address) -> Result<i32> {
    if entries.len() > narrow("the room", room)? {
        return Err(Failure::new(MPP_ERR_VALUE, format!("the preset has {} entries, not {room}", entries.len())));
    }
    // SAFETY: the caller's promise.
    unsafe { target.copy_from(entries.as_ptr().cast(), size_of_val(entries)) }.map(|()| entries.len() as i32)
}

#[unsafe(no_mangle)]
extern "C" fn mpp_enc_ref_cfg_init(out: Out<Handle<References>>) -> Code {
    status(|| out.fill(|| Ok(Handle::new(References::default()))))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_enc_ref_cfg_deinit(references: InOut<Handle<References>>) -> Code {
    status(|| deinit(references))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_enc_ref_cfg_reset(references: Handle<References>) -> Code {
    status(|| references.with(|references| *references = References::default()))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_enc_ref_cfg_set_cfg_cnt(references: Handle<References>, long_term: i32, short_term: i32) -> Code {
    status(|| {
        let counts = (narrow("lt_cnt", long_term)?, narrow("st_cnt", short_term)?);
        references.with(|own| *own = References { counts, keeps_pictures: own.keeps_pictures, ..References::default() })
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mpp_enc_ref_cfg_add_lt_cfg(references: Handle<References>, count: i32, entries: Address) -> Code {
    // SAFETY: the program vouches for the entries.
    let add = |own: &mut References| unsafe { add(&mut own.long_term, own.counts.0, count, entries) };
    status(|| references.try_with(add))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mpp_enc_ref_cfg_add_st_cfg(references: Handle<References>, count: i32, entries: Address) -> Code {
    // SAFETY: the program vouches for the entries.
    let add = |own: &mut References| unsafe { add(&mut own.short_term, own.counts.1, count, entries) };
    status(|| references.try_with(add))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_enc_ref_cfg_check(references: Handle<References>) -> Code {
    status(|| references.try_with(|references| references.pattern()).map(drop))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_enc_ref_cfg_set_keep_cpb(references: Handle<References>, keep: i32) -> Code {
    status(|| references.with(|references| references.keeps_pictures = keep != 0))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_enc_ref_cfg_show(references: Handle<References>) -> Code {
    status(|| references.try_with(|references| references.pattern()).map(|pattern| log::info!("references: {pattern}")))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn mpp_enc_ref_cfg_get_preset(preset: InOut<Preset>) -> Code {
    status(|| {
        let (preset, mut config) = (preset.get()?, small_config());
        config.set("rc:ref_cfg", &preset.name.read()?)?;
        let ReferencePattern { cycle, long_term } = &config.gop.pattern;
        let closing = cycle.first().map(|first| PatternStep { count: 1, ..*first });
        let short_term: Vec<_> = cycle.iter().chain(&closing).map(ShortTermEntry::of).collect();
        let long_term: Vec<_> = long_term.iter().map(LongTermEntry::of).collect();
        // SAFETY: the program vouches for the room that it states.
        unsafe {
            preset.long_term_count = hand_out(&long_term, preset.long_term_room, preset.long_term)?;
            preset.short_term_count = hand_out(&short_term, preset.short_term_room, preset.short_term)?;
        }
        Ok(())
    })
}
