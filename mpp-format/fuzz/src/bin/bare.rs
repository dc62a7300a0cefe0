//! Recognition by content, and the streams that are in no container.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| mpp_format_fuzz::read(bytes, None));
