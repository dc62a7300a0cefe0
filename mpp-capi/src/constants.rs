//! The numbers of the C headers, under their C names. The build script reads them there.

#![allow(dead_code, non_upper_case_globals, reason = "these are all of the headers' constants")]

/// The members of a C enum.
pub struct Names(&'static [(i32, &'static str)]);

impl Names {
    pub fn find(&self, value: i32) -> Option<&'static str> {
        self.0.iter().find(|member| member.0 == value).map(|member| member.1)
    }

    /// The member's name, or else the number.
    pub fn of(&self, value: i32) -> String {
        self.find(value).map_or_else(|| format!("{value:#x}"), String::from)
    }
}

include!(concat!(env!("OUT_DIR"), "/constants.rs"));
