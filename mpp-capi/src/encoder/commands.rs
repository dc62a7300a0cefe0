//! The `MPP_ENC_` commands.

use mpp_core::encode::Palette;
use mpp_core::{Coding, Packet};

use super::structures::{Codec, H264, H265, Jpeg, PaletteCommand, Preparation, Rate, Split, Structure};
use super::{CEncoder, frame_meta};
use crate::boundary::{Handle, Owned, Parameter, Result};
use crate::config::keys::Side;
use crate::config::{Config, Value, Values};
use crate::constants::*;
use crate::context_ops::unknown_command;
use crate::objects::packet::CPacket;

fn single(key: &str, value: Value) -> Values {
    Values([(key.into(), value)].into())
}

enum CodecMember {
    H264,
    H265,
    Jpeg,
}

impl CEncoder {
    pub(super) fn command(&self, command: i32, parameter: Parameter) -> Result<()> {
        if let Some(changes) = self.changes(command, parameter)? {
            return self.settings.lock().change(&self.encoder, changes);
        }
        match command {
            MPP_ENC_SET_IDR_FRAME => self.encoder.request_idr(),
            MPP_ENC_GET_HDR_SYNC => {
                // They count as sent only once the program has them.
                replace_bytes(parameter.handle(), &self.encoder.headers())?;
                self.encoder.take_headers();
            }
            MPP_ENC_GET_SEI_DATA => replace_bytes(parameter.handle(), &self.encoder.info_messages())?,
            MPP_ENC_GET_EXTRA_INFO => self.lend_headers(parameter)?,
            // SAFETY: the command takes an `MppEncOSDData`.
            MPP_ENC_SET_OSD_DATA_CFG => self.persistent.lock().osd = unsafe { frame_meta::read_osd(parameter) }?,
            // SAFETY: the command takes an `MppEncROICfg`.
            MPP_ENC_SET_ROI_CFG => self.persistent.lock().roi = Some(unsafe { frame_meta::read_roi(parameter) }?),
            MPP_ENC_GET_RC_API_ALL
            | MPP_ENC_GET_RC_API_BY_TYPE
            | MPP_ENC_GET_RC_API_CURRENT
            | MPP_ENC_SET_RC_API_CURRENT => self.name_rate_controls(command, parameter)?,
            // Memory is allocated with the first frame.
            MPP_ENC_PRE_ALLOC_BUFF => {}
            _ => self.show(command, parameter)?,
        }
        Ok(())
    }

    /// The member of MPP's union of codec settings that this encoder's commands carry.
    #[deny(clippy::wildcard_enum_match_arm, reason = "a new coding must choose")]
    fn codec_member(&self) -> Result<CodecMember> {
        match self.settings.lock().coding() {
            Coding::H264 => Ok(CodecMember::H264),
            Coding::H265 => Ok(CodecMember::H265),
            Coding::Jpeg => Ok(CodecMember::Jpeg),
            _ => Err(unknown_command("an encoder of this coding")),
        }
    }

    fn command_key(&self, name: &str) -> String {
        self.settings.lock().command_key(name)
    }

    /// The keys that a command changes, if it is one of those that do.
    fn changes(&self, command: i32, parameter: Parameter) -> Result<Option<Values>> {
        // SAFETY: each arm reads the structure that its command takes.
        Ok(Some(unsafe {
            match command {
                MPP_ENC_SET_CFG => Config::take_changes(parameter.handle(), Side::Encoder)?,
                MPP_ENC_SET_PREP_CFG => parameter.read::<Preparation>()?.tidied().changes(),
                MPP_ENC_SET_RC_CFG => parameter.read::<Rate>()?.tidied().changes(),
                MPP_ENC_SET_CODEC_CFG => match self.codec_member()? {
                    CodecMember::H264 => parameter.read::<Codec<H264>>()?.member.tidied().changes(),
                    CodecMember::H265 => parameter.read::<Codec<H265>>()?.member.tidied().changes(),
                    CodecMember::Jpeg => parameter.read::<Codec<Jpeg>>()?.member.changes(),
                },
                MPP_ENC_SET_SPLIT => parameter.read::<Split>()?.changes(),
                MPP_ENC_SET_HEADER_MODE => single(&self.command_key("header_mode"), Value::Number(parameter.number()?)),
                MPP_ENC_SET_SEI_CFG => single(&self.command_key("sei_mode"), Value::Number(parameter.number()?)),
                MPP_ENC_SET_REF_CFG => single("rc:ref_cfg", Value::Pointer(parameter.address())),
                MPP_ENC_SET_OSD_PLT_CFG => single("osd:palette", parameter.read::<PaletteCommand>()?.value()?),
                _ => return Ok(None),
            }
        }))
    }

    /// The commands that read settings.
    fn show(&self, command: i32, parameter: Parameter) -> Result<()> {
        let values = self.settings.lock().values();
        // SAFETY: each arm writes the structure that its command gives.
        unsafe {
            match command {
                MPP_ENC_GET_CFG => Config::load(parameter.handle(), Side::Encoder, values),
                MPP_ENC_GET_PREP_CFG => parameter.write(Preparation::of(&values).tidied()),
                MPP_ENC_GET_RC_CFG => parameter.write(Rate::of(&values)),
                MPP_ENC_GET_CODEC_CFG => match self.codec_member()? {
                    CodecMember::H264 => parameter.write(Codec::new(MPP_VIDEO_CodingAVC, H264::of(&values).tidied())),
                    CodecMember::H265 => parameter.write(Codec::new(MPP_VIDEO_CodingHEVC, H265::of(&values))),
                    CodecMember::Jpeg => parameter.write(Codec::new(MPP_VIDEO_CodingMJPEG, Jpeg::of(&values))),
                },
                MPP_ENC_GET_SPLIT => parameter.write(Split::of(&values)),
                MPP_ENC_GET_HEADER_MODE => {
                    parameter.set_number(values.number(&self.command_key("header_mode")).unwrap_or(0))
                }
                MPP_ENC_GET_OSD_PLT_CFG => self.show_palette(parameter),
                _ => Err(unknown_command("an encoder")),
            }
        }
    }

    /// Gives the palette's type, and its entries if the program has a place for them.
    ///
    /// # Safety
    ///
    /// `parameter` must be an `MppEncOSDPltCfg`.
    unsafe fn show_palette(&self, parameter: Parameter) -> Result<()> {
        let palette = self.settings.lock().config().input.palette.clone();
        let kind =
            if palette == Palette::default() { MPP_ENC_OSD_PLT_TYPE_DEFAULT } else { MPP_ENC_OSD_PLT_TYPE_USERDEF };
        // SAFETY: the caller's promise.
        unsafe {
            let command = PaletteCommand { change: 0, kind, ..parameter.read()? };
            if !command.entries.is_null() {
                command.entries().write(palette.0.map(u32::from_le_bytes))?;
            }
            parameter.write(command)
        }
    }

    /// The packet stays the encoder's, and keeps its handle from one call to the next.
    fn lend_headers(&self, parameter: Parameter) -> Result<()> {
        let handle = self.persistent.lock().headers.get_or_insert_with(|| Owned::new(CPacket::default())).handle();
        // SAFETY: the command gives an `MppPacket`.
        unsafe { parameter.write(handle) }?;
        let headers = CPacket::owning(self.encoder.take_headers().data().to_vec());
        handle.with(|packet| *packet = headers).or_else(|_| {
            // The program has freed the last one, although it should not have.
            self.persistent.lock().headers = None;
            self.lend_headers(parameter)
        })
    }
}

/// Writes at the position of the program's packet, and sets its length.
fn replace_bytes(packet: Handle<CPacket>, bytes: &Packet) -> Result<()> {
    packet.try_with(|packet| {
        packet.length = 0;
        packet.append(bytes.data())
    })
}
