mod colour;
mod depth;
mod filters;
mod geometry;
mod ports;
pub mod support;
mod vebox;
