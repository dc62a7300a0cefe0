//! The `MPP_DEC_` commands.

use mpp_core::ProcessorConfig;
use mpp_core::{BackendName, Coding, DecoderConfig, OutputFormat};

use super::{CDecoder, settings};
use crate::boundary::{Failure, Handle, Parameter, Result};
use crate::config::keys::{DEVICE_IN_USE, Side};
use crate::config::{Config, Values};
use crate::constants::*;
use crate::context_ops::unknown_command;
use crate::objects::frame::{CFrame, pixel_format};
use crate::objects::group::{OWN_TYPE, group_of};

/// The commands that set one key, and what a null parameter means to each.
const SWITCHES: [(i32, &str, i32); 12] = [
    (MPP_DEC_SET_PRESENT_TIME_ORDER, "base:sort_pts", 1),
    (MPP_DEC_SET_PARSER_SPLIT_MODE, "base:split_parse", 0),
    (MPP_DEC_SET_PARSER_FAST_MODE, "base:fast_parse", 0),
    (MPP_DEC_SET_OUTPUT_FORMAT, "base:out_fmt", MPP_FMT_YUV420SP),
    (MPP_DEC_SET_DISABLE_ERROR, "base:disable_error", 1),
    (MPP_DEC_SET_IMMEDIATE_OUT, "base:fast_out", 0),
    (MPP_DEC_SET_ENABLE_DEINTERLACE, "base:enable_vproc", 1),
    (MPP_ENABLE_DEINTERLACE, "base:enable_vproc", 1),
    (MPP_DEC_SET_ENABLE_FAST_PLAY, "base:enable_fast_play", 0),
    (MPP_DEC_SET_ENABLE_MVC, "base:enable_mvc", 0),
    (MPP_DEC_SET_DISABLE_DPB_CHECK, "base:disable_dpb_chk", 1),
    (MPP_DEC_SET_CODEC_MODE, "base:codec_mode", 0),
];

/// The keys that a command changes, if it is one of those that do.
fn changes(command: i32, parameter: Parameter) -> Result<Option<Values>> {
    if command == MPP_DEC_SET_CFG {
        return Config::take_changes(parameter.handle(), Side::Decoder).map(Some);
    }
    let switch = SWITCHES.iter().find(|switch| switch.0 == command);
    Ok(switch.map(|&(_, key, if_null)| Values::of_numbers(&[(key, parameter.number().unwrap_or(if_null))])))
}

/// Settings can be given before the context has a kind. They wait in `early`.
pub fn control_before_init(early: &mut Values, command: i32, parameter: Parameter) -> Result<()> {
    if command == MPP_DEC_GET_CFG {
        return Config::load(
            parameter.handle(),
            Side::Decoder,
            Values::of_numbers(Side::Decoder.numbers()).with(early),
        );
    }
    let changes = changes(command, parameter)?;
    let changes = changes.ok_or_else(|| Failure::new(MPP_NOK, "there is no such command before mpp_init"))?;
    let mut own = changes.clone();
    own.0.retain(|key, _| !ProcessorConfig::keys().any(|other| other == key));
    settings::apply(&mut DecoderConfig::new(Coding::default()), &own, false)?;
    early.0.extend(changes.0);
    Ok(())
}

impl CDecoder {
    pub(super) fn command(&self, command: i32, parameter: Parameter) -> Result<()> {
        if let Some(changes) = changes(command, parameter)? {
            return self.change(&changes);
        }
        match command {
            MPP_DEC_GET_CFG => {
                let in_use = self.decoder.status().backend == BackendName::V4l2;
                let status = Values::of_numbers(&[(DEVICE_IN_USE, in_use.into())]);
                Config::load(parameter.handle(), Side::Decoder, status.with(&self.settings.lock().values))?;
            }
            MPP_DEC_SET_EXT_BUF_GROUP => {
                let group = parameter.handle().non_null().map(group_of).transpose()?;
                self.settings.lock().buffer_type = group.as_ref().map_or(OWN_TYPE, |group| group.kind);
                self.decoder.set_buffer_group(group.map(|group| group.group));
            }
            MPP_DEC_SET_INFO_CHANGE_READY => self.decoder.info_change_ready(),
            MPP_DEC_SET_FRAME_INFO => self.set_frame_info(parameter.handle())?,
            MPP_CODEC_GET_FRAME_INFO => {
                let layout =
                    self.decoder.frame_info().ok_or_else(|| Failure::new(MPP_NOK, "no picture has come yet"))?;
                parameter.handle::<CFrame>().with(|frame| frame.set_layout(layout))?;
            }
            MPP_DEC_GET_STREAM_COUNT => parameter.set_number(self.decoder.stream_count() as i32)?,
            MPP_DEC_GET_VPUMEM_USED_COUNT => parameter.set_number(self.decoder.stats().buffers_used as i32)?,
            _ => return Err(unknown_command("a decoder")),
        }
        Ok(())
    }

    /// The frame gets the strides and the buffer size that such pictures will have.
    fn set_frame_info(&self, frame: Handle<CFrame>) -> Result<()> {
        let (format, width, height) = frame.with(|frame| (frame.format, frame.width, frame.height))?;
        let format = match self.decoder.config().output_format {
            OutputFormat::Fixed(format) => format,
            _ => pixel_format(format)?,
        };
        let layout = self.decoder.set_frame_info(format, width as usize, height as usize)?;
        frame.with(|frame| frame.set_layout(layout))
    }
}
