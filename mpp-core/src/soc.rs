//! SOC Technologies' H.264 encoder core: what a design must supply, and a model to develop against.
//!
//! The driver has only ever run on the model. docs/soc.md says how to connect a real core.
//!
//! ```
//! use mpp_core::soc::{SocDevice, SocModel};
//! use mpp_core::{BackendName, Coding, Encoder, EncoderConfig, Timeout};
//!
//! // For a real core: a `MappedBus` or a `Bus` of your own, and your `DataPath`.
//! let (bus, data_path) = { let model = SocModel::default(); (model.clone(), model) };
//! let mut config = EncoderConfig::new(Coding::H264, 320, 240);
//! config.backend = BackendName::Soc;
//! config.soc_device = Some(SocDevice::traced(bus, data_path, |access| println!("{access}"))?);
//! config.soc.skip_limit = 20;
//!
//! let encoder = Encoder::new(config)?;
//! encoder.put_frame(encoder.new_frame()?, Timeout::WhileBusy)?;
//! assert!(encoder.get_packet(Timeout::WhileBusy)?.is_some_and(|packet| packet.key));
//! # Ok::<(), mpp_core::Error>(())
//! ```

pub use mpp_codec::encode::{Interlacing, SkipUnit, SocSettings, WindowSettings};
pub use mpp_hal::soc::{
    Bank, Build, Bus, DataPath, Fault, Identity, MappedBus, Picture, RegisterAccess, SizeClass, SocCapabilities,
    SocDevice, SocError, SocModel, Video,
};
