//! Builds files byte by byte, so that a test can make them as odd as it likes.

pub mod clip;
pub mod matroska;
pub mod mp4;
pub mod mpeg;
pub mod recorders;
pub mod sound;

/// Where `pattern` is for the `index`th time.
pub fn place(bytes: &[u8], pattern: &[u8], index: usize) -> usize {
    memchr::memmem::find_iter(bytes, pattern).nth(index).expect("the pattern is there")
}
