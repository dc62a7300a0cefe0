//! An open video node, and the one way to call it.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::errno::Errno;
use nix::libc;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use super::sys::*;

const VIDEO_MAJOR: u32 = 81;

/// Whether this is a V4L2 device node, under any name. It is not opened.
pub fn is_device(path: &Path) -> bool {
    path.metadata().is_ok_and(|about| about.file_type().is_char_device() && libc::major(about.rdev()) == VIDEO_MAJOR)
}

/// The character device in `/dev` that has these numbers.
pub fn node_path(major: u32, minor: u32) -> Option<PathBuf> {
    let has_them =
        |about: std::fs::Metadata| about.file_type().is_char_device() && about.rdev() == libc::makedev(major, minor);
    let mut entries = std::fs::read_dir("/dev").ok()?.flatten();
    entries.find(|entry| entry.metadata().is_ok_and(has_them)).map(|entry| entry.path())
}

pub(super) fn open(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK).open(path)
}

/// Makes a request, again if a signal interrupts it.
///
/// # Safety
///
/// `T` must be the type that the request takes, and each address in `argument` must be valid for it.
pub(super) unsafe fn call<T>(file: impl AsFd, request: u32, argument: &mut T) -> io::Result<()> {
    // A request's number holds its argument's size, which on a 32-bit machine is not the one that was generated.
    const SIZE_BITS: u32 = 0x3FFF << 16;
    let request = request & !SIZE_BITS | (size_of::<T>() as u32) << 16;
    loop {
        // SAFETY: the caller's promise covers it.
        match Errno::result(unsafe { libc::ioctl(file.as_fd().as_raw_fd(), request as _, &raw mut *argument) }) {
            Err(Errno::EINTR) => {}
            result => return Ok(result.map(drop)?),
        }
    }
}

/// The events that have come, errors among them. There are none at the time-out and at a signal.
pub(super) fn wait(file: BorrowedFd<'_>, events: PollFlags, timeout: Duration) -> io::Result<PollFlags> {
    let mut files = [PollFd::new(file, events)];
    match poll(&mut files, PollTimeout::try_from(timeout).unwrap_or(PollTimeout::MAX)) {
        Err(Errno::EINTR) => Ok(PollFlags::empty()),
        result => Ok(result.map(|_| files[0].revents().unwrap_or(PollFlags::POLLERR))?),
    }
}

/// What a driver says of itself.
#[derive(Clone, Debug)]
pub struct Identity {
    /// The driver's name.
    pub driver: String,
    /// The device's name.
    pub card: String,
    /// The `V4L2_CAP_` flags of this node.
    pub capabilities: u32,
}

/// One opening of a video node. No call waits, except that closing it or stopping a queue waits for a running job.
///
/// A `kind` is a `V4L2_BUF_TYPE_` of video, and names a queue and its planar interface.
#[derive(Debug)]
pub struct Node(File);

impl AsFd for Node {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Node {
    /// Opens it.
    pub fn open(path: &Path) -> io::Result<Self> {
        open(path).map(Self)
    }

    /// `VIDIOC_QUERYCAP`.
    pub fn identity(&self) -> io::Result<Identity> {
        let mut about = v4l2_capability::default();
        // SAFETY: it is this request's structure, and holds no address.
        unsafe { call(self, VIDIOC_QUERYCAP, &mut about) }?;
        let text = |name: &[u8]| String::from_utf8_lossy(name.split(|&byte| byte == 0).next().unwrap_or(name)).into();
        let has_own = about.capabilities & V4L2_CAP_DEVICE_CAPS != 0;
        let capabilities = if has_own { about.device_caps } else { about.capabilities };
        Ok(Identity { driver: text(&about.driver), card: text(&about.card), capabilities })
    }

    /// `VIDIOC_STREAMON` or `VIDIOC_STREAMOFF`.
    pub fn set_streaming(&self, mut kind: u32, on: bool) -> io::Result<()> {
        // SAFETY: both requests take one integer.
        unsafe { call(self, if on { VIDIOC_STREAMON } else { VIDIOC_STREAMOFF }, &mut kind) }
    }

    /// Waits until a capture queue has a buffer to dequeue or has failed, and until an event is there. Says which.
    pub fn wait(&self, timeout: Duration) -> io::Result<(bool, bool)> {
        let ready = wait(self.as_fd(), PollFlags::POLLIN | PollFlags::POLLPRI, timeout)?;
        Ok((!ready.difference(PollFlags::POLLPRI).is_empty(), ready.contains(PollFlags::POLLPRI)))
    }
}
