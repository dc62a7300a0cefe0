//! An H.265 Annex B stream. Its last byte also chooses the settings and the size of the pieces.

#![no_main]

libfuzzer_sys::fuzz_target!(|stream: &[u8]| mpp_core_fuzz::check_byte_stream(mpp_core::Coding::H265, stream));
