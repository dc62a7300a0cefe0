//! The numeric tables of the standard.

pub mod cabac;
mod cabac_init;
pub mod cavlc;
pub mod deblock;
pub mod quant;
pub mod scan;
