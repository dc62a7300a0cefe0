//! JPEG (ITU-T T.81): its syntax, the parser of files and streams, and the encoder's controller.

pub mod decode;
pub mod encode;
mod info;
mod quality;
mod syntax;
mod tables;

pub use info::{JpegComponent, JpegInfo, JpegProcess};
pub use quality::{FrameQuality, QuantTables};
pub use syntax::{ColourModel, Component, FrameHeader, HuffmanTable, QuantTable, TableClass, ZIGZAG};
