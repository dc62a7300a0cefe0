//! A file or a pipe to read.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Chain, Cursor, Read, Seek};
use std::os::fd::AsFd;
use std::path::Path;

use crate::Failure;
use crate::messages::quoted;

/// Enough for any signature that tells kinds of file apart.
const START_BYTES: u64 = 12;
/// Only lines are read through the buffer. Pictures and packets are longer, and go round it.
const BUFFER_BYTES: usize = 512;

/// An input that is known not to be empty.
#[derive(Debug)]
pub struct Input {
    name: String,
    size: Option<u64>,
    reader: Chain<Cursor<Vec<u8>>, BufReader<File>>,
}

impl Input {
    /// Opens a file, or for `-` standard input.
    pub fn open(path: &Path) -> Result<Self, Failure> {
        let (name, file) = match path == "-" {
            true => ("standard input".to_owned(), io::stdin().as_fd().try_clone_to_owned().map(File::from)),
            false => (quoted(path), File::open(path)),
        };
        let file = file.map_err(Failure::io("open", &name))?;
        let size = file.metadata().ok().filter(|about| about.is_file() && path != "-").map(|about| about.len());
        let mut start = Vec::new();
        if (&file).take(START_BYTES).read_to_end(&mut start).map_err(Failure::io("read", &name))? == 0 {
            return Err(Failure::Failed(format!("{name} is empty")));
        }
        Ok(Self { name, size, reader: Cursor::new(start).chain(BufReader::with_capacity(BUFFER_BYTES, file)) })
    }

    /// What to call it in a message.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The bytes in a regular file. A pipe has no size.
    pub fn size(&self) -> Option<u64> {
        self.size
    }

    /// The first few bytes, to recognise the content by.
    pub fn start(&self) -> &[u8] {
        self.reader.get_ref().0.get_ref()
    }

    /// Reads what there is, as soon as there is anything. Gives 0 at the end.
    pub fn read_some(&mut self, bytes: &mut [u8]) -> Result<usize, Failure> {
        loop {
            match self.reader.read(bytes) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => return result.map_err(Failure::io("read", &self.name)),
            }
        }
    }

    /// Fills `bytes`, or as many of them as there are before the end.
    pub(crate) fn fill(&mut self, bytes: &mut [u8]) -> Result<usize, Failure> {
        let mut filled = 0;
        while filled < bytes.len() {
            match self.read_some(&mut bytes[filled..])? {
                0 => break,
                count => filled += count,
            }
        }
        Ok(filled)
    }

    /// The next line with its newline. It lacks that if the input ends, or the line is longer than `limit`.
    pub(crate) fn line(&mut self, limit: u64) -> Result<Vec<u8>, Failure> {
        let mut line = Vec::new();
        (&mut self.reader).take(limit).read_until(b'\n', &mut line).map_err(Failure::io("read", &self.name))?;
        Ok(line)
    }

    /// Goes back to the start, and says whether it could. A pipe cannot.
    pub fn rewind(&mut self) -> Result<bool, Failure> {
        if self.size.is_some() {
            let (start, file) = self.reader.get_mut();
            start.set_position(START_BYTES);
            file.rewind().map_err(Failure::io("rewind", &self.name))?;
        }
        Ok(self.size.is_some())
    }
}
