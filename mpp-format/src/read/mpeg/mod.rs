//! MPEG's transport and program streams: ITU-T H.222.0.

mod choice;
mod packet;
mod pes;
mod program;
mod streams;
mod tables;
mod transport;

pub use self::packet::{PROBE_BYTES, find_packets};
pub use self::program::{HIKVISION, ProgramStream, pack_header_bytes};
pub use self::transport::TransportStream;
