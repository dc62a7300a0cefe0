//! Chooses the NAL units of an access unit that go into a file.

use mpp_core::AccessUnit;

use crate::nal::{Role, START_CODE, parameter_sets, role};

/// Gives each NAL unit to `put`, but for delimiters and filler. The parameter sets in force come first if
/// `with_sets`, and are left out otherwise.
pub(super) fn for_each_unit(unit: &AccessUnit, with_sets: bool, mut put: impl FnMut(&[u8])) {
    let sets = || parameter_sets(unit.coding, &unit.record);
    if with_sets {
        sets().into_iter().for_each(&mut put);
    }
    let mut has_started = false;
    for nal in unit.nal_units() {
        match role(unit.coding, nal) {
            Role::Delimiter | Role::Filler => {}
            Role::Sequence | Role::PictureSet if !has_started && sets().contains(&nal) => {}
            role => {
                has_started |= role.is_slice();
                put(nal);
            }
        }
    }
}

/// Writes access units with start codes, so that decoding can start at each key frame.
#[derive(Debug, Default)]
pub(super) struct AnnexB {
    /// The parameter sets that were last written.
    record: mpp_core::Bytes,
}

impl AnnexB {
    pub fn append(&mut self, unit: &AccessUnit, out: &mut Vec<u8>) {
        let is_new = self.record != unit.record;
        if is_new {
            self.record = unit.record.clone();
        }
        for_each_unit(unit, unit.key || is_new, |nal| {
            out.extend(START_CODE);
            out.extend_from_slice(nal);
        });
    }
}
