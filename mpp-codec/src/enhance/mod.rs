//! Video enhancement: settings, the parameters of a pass, and the controller that turns one into the other.

mod colour;
mod contrast;
mod controller;
mod film;
mod formats;
mod keys;
mod math;
mod noise;
mod placement;
mod plan;
mod settings;
pub mod state;
mod statistics;
mod template;
mod transform;

pub use controller::Controller;
pub use film::Cadence;
pub use formats::surface_format;
pub use plan::{CURRENT, PREVIOUS, Pass, Plan, Source};
pub use settings::{
    ColourSettings, Compression, Curve, Deinterlace, Denoise, Expansion, ProcessorSettings, SkinOutput, Tiling,
    VeboxSettings,
};
pub use statistics::{NOISE_BLOCK, Statistics, variance};
pub use transform::Transform;
