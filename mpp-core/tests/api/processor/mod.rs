mod colour;
mod filters;
mod geometry;
mod ports;
pub mod support;
mod vebox;
