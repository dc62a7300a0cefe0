//! A file or a pipe to read.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use mpp_core::camera::Camera;
use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use crate::messages::quoted;
use crate::{Failure, stop};

/// Only headers are read through the buffer. Pictures and packets are longer, and go round it.
const BUFFER_BYTES: usize = 2048;

/// An input that is known not to be empty. A pipe ends at Ctrl-C, and seeks only forwards.
#[derive(Debug)]
pub(crate) struct Input {
    name: String,
    file: File,
    size: Option<u64>,
    /// The bytes that end at `file_position`, of which `consumed` have been given out.
    buffer: Vec<u8>,
    consumed: usize,
    file_position: u64,
}

/// A named pipe would wait for its writer here, where Ctrl-C cannot end the wait. Every read of a pipe polls first.
fn open_without_waiting(path: &Path) -> io::Result<File> {
    File::options().read(true).custom_flags(OFlag::O_NONBLOCK.bits()).open(path)
}

impl Input {
    /// Opens a file, or for `-` standard input.
    pub fn open(path: &Path) -> Result<Self, Failure> {
        if Camera::is_device(path) {
            return Err(Failure::Usage(format!("{} is a camera, which only mpi_enc_test reads", quoted(path))));
        }
        let (name, file) = match path == "-" {
            true => ("standard input".to_owned(), io::stdin().as_fd().try_clone_to_owned().map(File::from)),
            false => (quoted(path), open_without_waiting(path)),
        };
        let file = file.map_err(Failure::io("open", &name))?;
        let size = file.metadata().ok().filter(|about| about.is_file() && path != "-").map(|about| about.len());
        let mut input = Self { name, file, size, buffer: Vec::new(), consumed: 0, file_position: 0 };
        if input.peek(1)?.is_empty() {
            return Err(if stop::requested() { Failure::Stopped } else { Failure::Failed(input.name + " is empty") });
        }
        Ok(input)
    }

    /// What to call it in a message.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The bytes in a regular file. A pipe has no size.
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// How far the next byte is from the start.
    pub fn position(&self) -> u64 {
        self.file_position - (self.buffer.len() - self.consumed) as u64
    }

    fn read_file(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let patience = PollTimeout::try_from(stop::PATIENCE).unwrap_or(PollTimeout::MAX);
        while self.size.is_none() {
            match poll(&mut [PollFd::new(self.file.as_fd(), PollFlags::POLLIN)], patience) {
                _ if stop::requested() => return Ok(0),
                Ok(0) | Err(Errno::EINTR) => {}
                _ => break,
            }
        }
        loop {
            match self.file.read(bytes) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => return result.inspect(|&count| self.file_position += count as u64),
            }
        }
    }

    fn buffered(&mut self, least: usize) -> io::Result<&[u8]> {
        while self.buffer.len() - self.consumed < least {
            let mut more = [0; BUFFER_BYTES];
            let count = self.read_file(&mut more)?;
            if count == 0 {
                break;
            }
            self.buffer.drain(..std::mem::take(&mut self.consumed));
            self.buffer.extend_from_slice(&more[..count]);
        }
        Ok(&self.buffer[self.consumed..])
    }

    /// The next `count` bytes, or all before the end. They stay unread.
    pub fn peek(&mut self, count: usize) -> Result<&[u8], Failure> {
        let there = self.buffered(count).map(<[u8]>::len).map_err(Failure::io("read", &self.name))?;
        Ok(&self.buffer[self.consumed..][..there.min(count)])
    }

    /// Reads what there is, as soon as there is anything. Gives 0 at the end.
    pub fn read_some(&mut self, bytes: &mut [u8]) -> Result<usize, Failure> {
        self.read(bytes).map_err(Failure::io("read", &self.name))
    }

    /// Fills `bytes`, or as many of them as there are before the end.
    pub fn fill(&mut self, bytes: &mut [u8]) -> Result<usize, Failure> {
        let mut filled = 0;
        while filled < bytes.len() {
            match self.read_some(&mut bytes[filled..])? {
                0 => break,
                count => filled += count,
            }
        }
        Ok(filled)
    }

    /// The next `count` bytes, or all before the end. Memory follows the bytes that there are, not the count.
    pub fn read_up_to(&mut self, count: u64) -> Result<Vec<u8>, Failure> {
        let mut bytes = Vec::with_capacity(count.min(1 << 20) as usize);
        self.by_ref().take(count).read_to_end(&mut bytes).map_err(Failure::io("read", &self.name))?;
        Ok(bytes)
    }

    /// The next line with its newline. It lacks that if the input ends, or the line is longer than `limit`.
    pub fn line(&mut self, limit: u64) -> Result<Vec<u8>, Failure> {
        let mut line = Vec::new();
        self.by_ref().take(limit).read_until(b'\n', &mut line).map_err(Failure::io("read", &self.name))?;
        Ok(line)
    }

    /// Goes to a position, and says whether the input reaches that far.
    pub fn go_to(&mut self, position: u64) -> Result<bool, Failure> {
        let reached = self.seek(SeekFrom::Start(position)).map_err(Failure::io("read", &self.name))?;
        Ok(reached == position)
    }

    /// Goes back to the start, and says whether it could. A pipe cannot.
    pub fn restart(&mut self) -> Result<bool, Failure> {
        Ok(self.size.is_some() && self.go_to(0)?)
    }
}

impl Read for Input {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.consumed == self.buffer.len() && bytes.len() >= BUFFER_BYTES {
            self.buffer.clear();
            self.consumed = 0;
            return self.read_file(bytes);
        }
        let count = self.fill_buf()?.read(bytes)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Input {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.buffered(1)
    }

    fn consume(&mut self, count: usize) {
        self.consumed += count;
    }
}

impl Seek for Input {
    /// Stops at the end of the input.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let target = match to {
            SeekFrom::Start(target) => target,
            SeekFrom::Current(step) => self.position().saturating_add_signed(step),
            SeekFrom::End(_) => return Err(io::ErrorKind::Unsupported.into()),
        };
        let buffer_start = self.file_position - self.buffer.len() as u64;
        if (buffer_start..=self.file_position).contains(&target) {
            self.consumed = (target - buffer_start) as usize;
        } else if let Some(size) = self.size {
            self.file_position = self.file.seek(SeekFrom::Start(target.min(size)))?;
            self.buffer.clear();
            self.consumed = 0;
        } else {
            let step = target.checked_sub(self.position());
            let step = step.ok_or_else(|| io::Error::other("it points backwards, which a pipe cannot; give a file"))?;
            io::copy(&mut self.by_ref().take(step), &mut io::sink())?;
        }
        Ok(self.position())
    }
}
