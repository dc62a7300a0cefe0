//! Which devices a decoder may choose from.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::{Device, V4l2Error, kernel};

/// Which devices a decoder may use, and how.
#[derive(Clone, Debug)]
pub struct DeviceChoice {
    /// Those to choose from.
    pub devices: Devices,
    /// The video node of the only one that will do.
    pub path: Option<PathBuf>,
    /// How long it may take over a request.
    pub timeout: Duration,
}

/// The devices that a decoder may choose from: by default, those of this machine.
#[derive(Clone, Default)]
pub struct Devices(Option<Arc<[Arc<dyn Device>]>>);

impl Devices {
    /// These and no others.
    pub fn of(devices: impl IntoIterator<Item = Arc<dyn Device>>) -> Self {
        Self(Some(devices.into_iter().collect()))
    }

    /// Those that are there now. An error tells of one that may be there, and cannot be reached.
    pub(super) fn find(&self) -> Vec<Result<Arc<dyn Device>, V4l2Error>> {
        self.0.as_ref().map_or_else(kernel::find, |devices| devices.iter().cloned().map(Ok).collect())
    }
}

impl PartialEq for Devices {
    fn eq(&self, other: &Self) -> bool {
        let address = |devices: &Self| devices.0.as_ref().map(|list| Arc::as_ptr(list).addr());
        address(self) == address(other)
    }
}

impl Eq for Devices {}

// The list never changes, so no panic can leave it half changed. A decoder's settings hold it, and promise both.
impl UnwindSafe for Devices {}
impl RefUnwindSafe for Devices {}

impl fmt::Debug for Devices {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Devices")
    }
}
