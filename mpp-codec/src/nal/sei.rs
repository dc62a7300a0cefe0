//! The SEI messages that a decoder acts on or passes on: 7.3.2.3 and D.1. Both codecs number them alike.

use bytes::{Buf, Bytes};
use mpp_buffer::{ContentLight, FieldOrder, MasteringDisplay};

use super::limits::{MAX_USER_DATA_BYTES, MAX_USER_DATA_MESSAGES};
use super::parameter_sets::HdrMetadata;
use super::{ParameterSets, Syntax, rbsp};
use crate::bit_reader::BitReader;
use crate::{FrameProperties, SyntaxError, UserData};

const PICTURE_TIMING: usize = 1;
const REGISTERED_USER_DATA: usize = 4;
pub(crate) const UNREGISTERED_USER_DATA: usize = 5;
pub(crate) const RECOVERY_POINT: usize = 6;
pub(crate) const MASTERING_DISPLAY: usize = 137;
pub(crate) const CONTENT_LIGHT: usize = 144;
const ALTERNATIVE_TRANSFER: usize = 147;
const UUID_BYTES: usize = 16;
/// Two delays of up to 32 bits, then `pic_struct`.
const TIMING_BYTES: usize = 9;

/// `recovery_point()`: D.1.8.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RecoveryPoint {
    /// How far H.264's `frame_num`, or H.265's order count, moves on before pictures are right.
    pub count: i32,
    /// The stream was spliced here.
    pub broken_link_flag: bool,
}

/// The messages of one access unit.
#[derive(Debug, Default)]
pub struct Messages {
    pub recovery_point: Option<RecoveryPoint>,
    user_data: Vec<UserData>,
    user_data_bytes: usize,
    /// The start of `pic_timing()`, whose layout is known only once a slice names the sequence parameter set.
    timing: Option<[u8; TIMING_BYTES]>,
    hdr: HdrMetadata,
}

impl Messages {
    /// Takes in the messages of a unit, up to the first fault, and leaves its payload in `rbsp`. Those that are about
    /// the whole sequence go to `sets`.
    pub fn read<S: Syntax>(
        &mut self,
        unit: &[u8],
        sets: &mut ParameterSets<S>,
        rbsp: &mut Vec<u8>,
    ) -> Result<(), SyntaxError> {
        rbsp::unescape(&unit[S::HEADER_BYTES..], rbsp);
        for_each_message(rbsp, |kind, mut payload| {
            let size = payload.len();
            match kind {
                PICTURE_TIMING => self.timing = Some(std::array::from_fn(|at| payload.get(at).copied().unwrap_or(0))),
                REGISTERED_USER_DATA if size > 0 => self.add_user_data(true, payload),
                UNREGISTERED_USER_DATA if size >= UUID_BYTES => self.add_user_data(false, payload),
                RECOVERY_POINT => {
                    let bits = &mut BitReader::new(payload);
                    let count = S::read_recovery_count(bits)?;
                    bits.flag("exact_match_flag")?;
                    self.recovery_point =
                        Some(RecoveryPoint { count, broken_link_flag: bits.flag("broken_link_flag")? });
                }
                MASTERING_DISPLAY if size >= 24 => {
                    let mut point = || [payload.get_u16(), payload.get_u16()];
                    let (primaries, white_point) = ([point(), point(), point()], point());
                    let (max_luminance, min_luminance) = (payload.get_u32(), payload.get_u32());
                    sets.hdr.mastering_display =
                        Some(MasteringDisplay { primaries, white_point, max_luminance, min_luminance });
                }
                CONTENT_LIGHT if size >= 4 => {
                    let (max_content, max_frame_average) = (payload.get_u16(), payload.get_u16());
                    sets.hdr.content_light = Some(ContentLight { max_content, max_frame_average });
                }
                ALTERNATIVE_TRANSFER => sets.hdr.transfer = payload.first().copied(),
                _ => {}
            }
            Ok(())
        })
    }

    fn add_user_data(&mut self, registered: bool, payload: &[u8]) {
        if self.user_data.len() == MAX_USER_DATA_MESSAGES || self.user_data_bytes + payload.len() > MAX_USER_DATA_BYTES
        {
            log::debug!("dropping user data past {MAX_USER_DATA_MESSAGES} messages or {MAX_USER_DATA_BYTES} bytes");
            return;
        }
        let mut copy = Vec::new();
        if copy.try_reserve_exact(payload.len()).is_err() {
            return log::warn!("there is no memory for {} bytes of user data, so they are dropped", payload.len());
        }
        copy.extend_from_slice(payload);
        self.user_data_bytes += payload.len();
        self.user_data.push(UserData { registered, payload: Bytes::from(copy) });
    }

    /// Gives the messages so far, and those of the sequence, to a picture that starts.
    pub fn take<S: Syntax>(&mut self, sets: &ParameterSets<S>) -> Self {
        Self { hdr: sets.hdr, ..std::mem::take(self) }
    }

    /// The start of `pic_timing()`, if the picture has one.
    pub fn timing(&self) -> Option<BitReader<'_>> {
        self.timing.as_ref().map(|bytes| BitReader::new(bytes))
    }

    /// Adds what a frame passes on to its caller.
    pub fn describe(mut self, properties: &mut FrameProperties) {
        properties.user_data.append(&mut self.user_data);
        properties.mastering_display = self.hdr.mastering_display;
        properties.content_light = self.hdr.content_light;
        properties.colour.transfer = self.hdr.transfer.unwrap_or(properties.colour.transfer);
    }
}

/// Hands the type and payload of each message of `sei_rbsp()` to `take`, up to the first fault.
pub fn for_each_message(
    mut rbsp: &[u8],
    mut take: impl FnMut(usize, &[u8]) -> Result<(), SyntaxError>,
) -> Result<(), SyntaxError> {
    while rbsp.len() > 1 {
        let kind = read_extended_byte(&mut rbsp, "payloadType")?;
        let size = read_extended_byte(&mut rbsp, "payloadSize")?;
        take(kind, rbsp.split_off(..size).ok_or(SyntaxError::Truncated { element: "sei_payload" })?)?;
    }
    Ok(())
}

/// A sum of bytes that ends with the first that is not 255.
fn read_extended_byte(rbsp: &mut &[u8], element: &'static str) -> Result<usize, SyntaxError> {
    let count = rbsp.iter().position(|&byte| byte != 255).ok_or(SyntaxError::Truncated { element })?;
    let value = count.saturating_mul(255).saturating_add(rbsp[count].into());
    *rbsp = &rbsp[count + 1..];
    Ok(value)
}

/// The field order and the repeated fields that a frame's `pic_struct` stands for: Table D-1.
pub fn shown_fields(pic_struct: u8) -> Option<(FieldOrder, u8)> {
    Some(match pic_struct {
        0 => (FieldOrder::Progressive, 0),
        3 => (FieldOrder::TopFirst, 0),
        4 => (FieldOrder::BottomFirst, 0),
        5 => (FieldOrder::TopFirst, 1),
        6 => (FieldOrder::BottomFirst, 1),
        7 => (FieldOrder::Progressive, 2),
        8 => (FieldOrder::Progressive, 4),
        _ => return None,
    })
}
