//! Opens inputs in such a way that Ctrl-C ends a wait for them.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use mpp_format::Source;
use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, poll};

use crate::stop;

/// How long a wait for input lasts before it checks for a request to stop.
const POLL_MILLISECONDS: u8 = 100;

/// A pipe that ends at a request to stop.
struct Pipe(File);

impl Read for Pipe {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        loop {
            match poll(&mut [PollFd::new(self.0.as_fd(), PollFlags::POLLIN)], POLL_MILLISECONDS) {
                _ if stop::requested() => return Ok(0),
                Ok(0) | Err(Errno::EINTR) => {}
                _ => return self.0.read(bytes),
            }
        }
    }
}

/// Opens a file, or for `-` standard input, so that no wait for it outlasts a request to stop.
pub(crate) fn open_source(path: &Path) -> io::Result<Source> {
    if path == "-" {
        return Ok(Source::stream(Pipe(io::stdin().as_fd().try_clone_to_owned()?.into())));
    }
    // A named pipe would wait for its writer here.
    let file = File::options().read(true).custom_flags(OFlag::O_NONBLOCK.bits()).open(path)?;
    if file.metadata()?.is_file() {
        Source::seekable(file).map_err(io::Error::other)
    } else {
        Ok(Source::stream(Pipe(file)))
    }
}
