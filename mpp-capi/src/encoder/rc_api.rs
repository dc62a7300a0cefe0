//! `mpp_rc_api.h`: MPP's rate controls by name. Here both names stand for the one that `rc:mode` steers.

use std::ffi::CStr;

use mpp_core::BackendName;

use super::CEncoder;
use crate::boundary::{Address, Failure, Parameter, Result};
use crate::constants::*;

const NAMES: [&CStr; 2] = [c"default", c"smart"];

/// An `RcApiBrief`.
#[repr(C)]
#[derive(Clone, Copy)]
struct Brief {
    name: Address,
    coding: i32,
}

/// An `RcApiQueryAll`, or with a coding before the count an `RcApiQueryType`.
#[repr(C)]
#[derive(Clone, Copy)]
struct Query<Filter> {
    briefs: Address,
    room: i32,
    filter: Filter,
    count: i32,
}

impl Brief {
    fn new(name: &'static CStr, coding: i32) -> Self {
        Self { name: Address(name.as_ptr().cast_mut().cast()), coding }
    }
}

/// # Safety
///
/// `parameter` must be a `Query<Filter>`, with the room that it states.
unsafe fn answer<Filter: Copy>(parameter: Parameter, matches: fn(Filter, i32) -> bool) -> Result<()> {
    // SAFETY: the caller's promise.
    let query: Query<Filter> = unsafe { parameter.read() }?;
    let codings = BackendName::default().capabilities().encodes.iter().map(|coding| coding.code());
    let wanted = codings.filter(|&coding| matches(query.filter, coding));
    let briefs = wanted.flat_map(|coding| NAMES.map(|name| Brief::new(name, coding)));
    let briefs: Vec<_> = briefs.take(query.room.try_into().unwrap_or(0)).collect();
    // SAFETY: as above.
    unsafe {
        query.briefs.copy_from(briefs.as_ptr().cast(), size_of_val(&briefs[..]))?;
        parameter.write(Query { count: briefs.len() as i32, ..query })
    }
}

impl CEncoder {
    /// Runs one of the four commands that name rate controls.
    pub(super) fn name_rate_controls(&self, command: i32, parameter: Parameter) -> Result<()> {
        // SAFETY: each arm uses the structure that its command takes.
        unsafe {
            match command {
                MPP_ENC_GET_RC_API_ALL => answer(parameter, |(), _| true),
                MPP_ENC_GET_RC_API_BY_TYPE => answer(parameter, |wanted: i32, coding| wanted == coding),
                MPP_ENC_GET_RC_API_CURRENT => {
                    let name = self.persistent.lock().rate_control.unwrap_or(NAMES[0]);
                    parameter.write(Brief::new(name, self.settings.lock().coding().code()))
                }
                _ => {
                    let name = parameter.read::<Brief>()?.name.text();
                    let name = name.as_c_str()?;
                    let unknown = || Failure::new(MPP_NOK, format!("{name:?} is no rate control; there are {NAMES:?}"));
                    let known = NAMES.into_iter().find(|&known| known == name).ok_or_else(unknown)?;
                    self.persistent.lock().rate_control = Some(known);
                    Ok(())
                }
            }
        }
    }
}
