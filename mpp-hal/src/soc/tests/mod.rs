//! Tests on the registers alone. Those of streams are in `mpp-core`.

mod generation;
mod mapped;
mod vectors;
