#![no_main]

use mpp_format::Content;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| mpp_format_fuzz::read_frames(bytes, Content::Png));
