//! The kernel's stateless video decoders, which [`BackendName::V4l2`](crate::BackendName::V4l2) and
//! [`BackendName::Auto`](crate::BackendName::Auto) use.
//!
//! No real chip has yet given this back end a pixel. docs/v4l2.md says what was tested, and how to check a device.
//!
//! ```
//! for device in mpp_core::v4l2::devices().into_iter().flatten() {
//!     println!("{device}");
//! }
//! ```

pub use mpp_hal::v4l2::{CodecInfo, DeviceInfo, V4l2Error, devices};
