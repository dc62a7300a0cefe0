//! The SEI messages that a decoder acts on or passes on: 7.3.2.3 and D.1.

use bytes::Bytes;

use crate::bit_reader::BitReader;
use crate::h264::Sps;
use crate::h264::decode::limits::{MAX_USER_DATA_BYTES, MAX_USER_DATA_MESSAGES};
use crate::{SyntaxError, UserData};

const PICTURE_TIMING: usize = 1;
const REGISTERED_USER_DATA: usize = 4;
const UNREGISTERED_USER_DATA: usize = 5;
const RECOVERY_POINT: usize = 6;
const UUID_BYTES: usize = 16;
/// Two delays of up to 32 bits, then `pic_struct`.
const TIMING_BYTES: usize = 9;

/// `recovery_point()`: D.1.8.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RecoveryPoint {
    /// How far `frame_num` moves on before pictures are right.
    pub recovery_frame_cnt: u16,
    /// The stream was spliced here.
    pub broken_link_flag: bool,
}

/// The messages of one access unit.
#[derive(Debug, Default)]
pub struct Messages {
    pub recovery_point: Option<RecoveryPoint>,
    pub user_data: Vec<UserData>,
    user_data_bytes: usize,
    /// The start of `pic_timing()`, whose layout is known only once a slice names the sequence parameter set.
    timing: Option<[u8; TIMING_BYTES]>,
}

impl Messages {
    /// Takes in the messages of `sei_rbsp()`, up to the first fault.
    pub fn read(&mut self, mut rbsp: &[u8]) -> Result<(), SyntaxError> {
        while rbsp.len() > 1 {
            let kind = read_extended_byte(&mut rbsp, "payloadType")?;
            let size = read_extended_byte(&mut rbsp, "payloadSize")?;
            let payload = rbsp.split_off(..size).ok_or(SyntaxError::Truncated { element: "sei_payload" })?;
            match kind {
                PICTURE_TIMING => self.timing = Some(std::array::from_fn(|at| payload.get(at).copied().unwrap_or(0))),
                REGISTERED_USER_DATA if size > 0 => self.add_user_data(true, payload),
                UNREGISTERED_USER_DATA if size >= UUID_BYTES => self.add_user_data(false, payload),
                RECOVERY_POINT => {
                    let bits = &mut BitReader::new(payload);
                    let recovery_frame_cnt = bits.ue("recovery_frame_cnt", 0..=u16::MAX)?;
                    bits.flag("exact_match_flag")?;
                    let broken_link_flag = bits.flag("broken_link_flag")?;
                    self.recovery_point = Some(RecoveryPoint { recovery_frame_cnt, broken_link_flag });
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn add_user_data(&mut self, registered: bool, payload: &[u8]) {
        if self.user_data.len() == MAX_USER_DATA_MESSAGES || self.user_data_bytes + payload.len() > MAX_USER_DATA_BYTES
        {
            log::debug!("dropping user data past {MAX_USER_DATA_MESSAGES} messages or {MAX_USER_DATA_BYTES} bytes");
            return;
        }
        self.user_data_bytes += payload.len();
        self.user_data.push(UserData { registered, payload: Bytes::copy_from_slice(payload) });
    }

    /// `pic_struct` of Table D-1, if the picture has one.
    pub fn pic_struct(&self, sps: &Sps) -> Option<u8> {
        let vui = sps.vui.as_ref().filter(|vui| vui.pic_struct_present_flag)?;
        let mut bits = BitReader::new(self.timing.as_ref()?);
        if let Some(hrd) = vui.nal_hrd.as_ref().or(vui.vcl_hrd.as_ref()) {
            bits.bits("cpb_removal_delay", u32::from(hrd.cpb_removal_delay_length_minus1) + 1).ok()?;
            bits.bits("dpb_output_delay", u32::from(hrd.dpb_output_delay_length_minus1) + 1).ok()?;
        }
        bits.byte("pic_struct", 4).ok()
    }
}

/// A sum of bytes that ends with the first that is not 255.
fn read_extended_byte(rbsp: &mut &[u8], element: &'static str) -> Result<usize, SyntaxError> {
    let count = rbsp.iter().position(|&byte| byte != 255).ok_or(SyntaxError::Truncated { element })?;
    let value = count.saturating_mul(255).saturating_add(rbsp[count].into());
    *rbsp = &rbsp[count + 1..];
    Ok(value)
}
