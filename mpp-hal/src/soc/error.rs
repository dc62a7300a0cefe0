//! Why an SOC core cannot be used.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

const ADD_DATA_PATH: &str = "the vendor's is not public, so implement mpp_core::soc::DataPath for your design and set \
                             EncoderConfig::soc_device (docs/soc.md), or use the soc-model back end";

/// Why an SOC core cannot be opened, or has failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SocError {
    /// No register window was named.
    #[error("there is no device: set soc:device to the core's register window, such as /dev/uio0")]
    NoDevice,
    /// Neither a register window nor a data path was given.
    #[error("{}. There is no data path either: {ADD_DATA_PATH}", Self::NoDevice)]
    NoDeviceOrDataPath,
    /// There is a register window, but no way for pictures.
    #[error("there is no data path to carry pictures to the core: {ADD_DATA_PATH}. At soc:device, {probe}")]
    NoDataPath {
        /// What the registers said.
        probe: String,
    },
    /// The register window cannot be mapped.
    #[error("cannot map the registers in {path:?}: {reason}")]
    Window {
        /// The device or file.
        path: PathBuf,
        /// The cause.
        reason: String,
    },
    /// The size class is none that the vendor lists.
    #[error("no SOC core answers: register 63 gives the size class {0:02X}, not 20, 40 or 80")]
    NoCore(u8),
    /// Every time-shared core has a context.
    #[error("each of the device's {0} time-shared cores has an encoder; drop one first")]
    Full(u8),
    /// A register would not take its value.
    #[error("register {address:02X} reads {found:04X}, not {wanted:04X}, after {tries} writes")]
    WriteFailed {
        /// The register.
        address: u8,
        /// What it should read.
        wanted: u16,
        /// What it does.
        found: u32,
        /// How often it was written.
        tries: u32,
    },
    /// A picture did not come back in time.
    #[error("core {core} gave no picture within {timeout:?} (soc:timeout_ms); if it has stopped, reload the FPGA")]
    Stopped {
        /// The time-shared core.
        core: u8,
        /// How long the driver waited.
        timeout: Duration,
    },
    /// The bus failed.
    #[error("the bus failed: {0}")]
    Bus(String),
    /// The data path failed.
    #[error("the data path failed: {0}")]
    DataPath(String),
}

impl SocError {
    pub(super) fn of_bus(error: io::Error) -> Self {
        Self::Bus(error.to_string())
    }

    pub(super) fn of_data_path(error: io::Error) -> Self {
        Self::DataPath(error.to_string())
    }
}
