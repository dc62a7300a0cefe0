//! The limits that hold for both codecs.

use crate::StreamError;

/// The most memory for the coded data of one access unit.
pub const MAX_ACCESS_UNIT_BYTES: usize = 256 << 20;
/// What the length fields of a record allow. The explicit slice group map of H.264's largest picture fits.
pub const MAX_PARAMETER_SET_BYTES: usize = u16::MAX as usize;
/// The most user-data messages kept for one picture.
pub const MAX_USER_DATA_MESSAGES: usize = 1024;
/// The most user data kept for one picture.
pub const MAX_USER_DATA_BYTES: usize = 16 << 20;

/// Refuses a `value` of `what` that is over `limit`.
pub fn check(what: &'static str, value: u64, limit: u64) -> Result<(), StreamError> {
    if value > limit { Err(StreamError::OverLimit { what, value, limit }) } else { Ok(()) }
}

/// Checks the bytes gathered for one access unit.
pub fn check_access_unit(bytes: usize) -> Result<(), StreamError> {
    check("the size of an access unit in bytes", bytes as u64, MAX_ACCESS_UNIT_BYTES as u64)
}
