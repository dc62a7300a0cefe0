//! A device's registers, mapped into this process.

use std::fs::File;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use memmap2::{MmapOptions, MmapRaw};

/// 32-bit words of a device or a file. Each access reaches it once, whole and in order.
#[derive(Debug)]
pub struct RegisterWindow(MmapRaw);

impl RegisterWindow {
    /// Maps `words` words from byte `offset` on. Nobody may shorten a regular file while it is mapped.
    pub fn open(path: &Path, offset: u64, words: usize) -> io::Result<Self> {
        let invalid = |reason: String| io::Error::new(io::ErrorKind::InvalidInput, reason);
        if !offset.is_multiple_of(4) {
            return Err(invalid(format!("the offset {offset} is no multiple of 4")));
        }
        // O_SYNC makes a mapping of /dev/mem uncached.
        let file = File::options().read(true).write(true).custom_flags(nix::libc::O_SYNC).open(path)?;
        let (about, bytes) = (file.metadata()?, words.saturating_mul(4));
        let end = offset.saturating_add(bytes as u64);
        if about.is_file() && about.len() < end {
            return Err(invalid(format!("it holds {} bytes, but the registers end at {end}", about.len())));
        }
        MmapOptions::new().offset(offset).len(bytes).map_raw(&file).map(Self)
    }

    fn word(&self, index: usize) -> *mut u32 {
        assert!(index < self.0.len() / 4, "word {index} is outside the window");
        self.0.as_mut_ptr().cast::<u32>().wrapping_add(index)
    }

    /// Reads a word. Panics if it is outside the window.
    pub fn read(&self, index: usize) -> u32 {
        // SAFETY: the word is inside the live mapping, and aligned as the offset is. Writes need `&mut self`.
        unsafe { self.word(index).read_volatile() }
    }

    /// Writes a word. Panics if it is outside the window.
    pub fn write(&mut self, index: usize, value: u32) {
        // SAFETY: the word is inside the live, writable mapping and aligned, and no reference to it exists.
        unsafe { self.word(index).write_volatile(value) }
    }
}
