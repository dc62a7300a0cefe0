//! The installed libraries, as C programs see them.
//!
//! `cargo test -p mpp-capi` builds and runs the small C programs in `tests/clients`. There is one for each flow of FFmpeg,
//! ffmpeg-rockchip, GStreamer's Rockchip plug-in, PixelPilot, libv4l-rkmpp and rknn, and one for each habit of theirs that
//! the library has to allow for. Those for librga check pixel values, and the code and the log line of each refusal.
//!
//! `.ci/run` adds these checks:
//!
//! - `abi` and `rga` compare each constant, layout, macro and function with what was measured from Rockchip's libraries on
//!   x86-64. `rga` also builds a C++ program.
//! - The program of each flow runs 1,000 times under valgrind, and each of librga's 100 times, with no growth in memory,
//!   mappings or descriptors.
//! - `tests/ffmpeg/prove.sh` runs FFmpeg on the library, and `tests/check-deb.sh` installs and uses the Debian package.
//!   `.ci/aarch64` builds the package for arm64.

mod abi;
mod clients;
mod flows;
mod habits;
mod keys;
mod rga;
mod streams;
