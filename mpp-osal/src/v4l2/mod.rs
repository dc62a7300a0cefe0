//! Capture from a V4L2 device into mapped buffers, through the single-planar or the multi-planar interface.

mod abi;

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::time::Duration;

use abi::BufferRequest;
use memmap2::{MmapOptions, MmapRaw};
use nix::errno::Errno;
use nix::libc;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

const VIDEO_MAJOR: u32 = 81;
const BUFFERS: u32 = 4;
const MOST_FORMATS: u32 = 256;

/// Whether this is a V4L2 device node, under any name. It is not opened.
pub fn is_device(path: &Path) -> bool {
    path.metadata().is_ok_and(|about| about.file_type().is_char_device() && libc::major(about.rdev()) == VIDEO_MAJOR)
}

/// What a driver agreed to deliver, in the numbers of `linux/videodev2.h`.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    /// The four-character code of the pixel format.
    pub code: [u8; 4],
    /// The width and the height.
    pub size: (u32, u32),
    /// From one row to the next, in bytes.
    pub stride: u32,
    /// `enum v4l2_colorspace`.
    pub colorspace: u32,
    /// `enum v4l2_ycbcr_encoding`.
    pub encoding: u32,
    /// `enum v4l2_quantization`.
    pub quantization: u32,
}

/// A capture device. Dropping it stops the stream.
#[derive(Debug)]
pub struct Device {
    buffers: Vec<MmapRaw>,
    file: File,
    /// The type of its buffers.
    kind: u32,
}

impl Device {
    /// Opens a device that can stream video.
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK).open(path)?;
        let mut about = abi::Capability::default();
        abi::querycap(&file, &mut about)?;
        let own = if about.capabilities & abi::CAP_DEVICE_CAPS != 0 { about.device_caps } else { about.capabilities };
        if own & abi::CAP_STREAMING == 0 || own & (abi::CAP_VIDEO_CAPTURE | abi::CAP_VIDEO_CAPTURE_MPLANE) == 0 {
            return Err(io::Error::other(
                "it does not capture video; a camera often has several nodes, so try another",
            ));
        }
        let single = own & abi::CAP_VIDEO_CAPTURE != 0;
        let kind = if single { abi::BUF_TYPE_VIDEO_CAPTURE } else { abi::BUF_TYPE_VIDEO_CAPTURE_MPLANE };
        Ok(Self { buffers: Vec::new(), file, kind })
    }

    /// The four-character codes of the pixel formats that it offers.
    pub fn formats(&self) -> Vec<[u8; 4]> {
        let code = |index| {
            let mut description = abi::FormatDescription::default();
            (description.index, description.kind) = (index, self.kind);
            abi::enum_fmt(&self.file, &mut description).ok().map(|()| description.pixelformat.to_le_bytes())
        };
        (0..MOST_FORMATS).map_while(code).collect()
    }

    /// Asks for a format, at this size or the present one. The driver chooses the nearest that it has.
    pub fn set_format(&self, code: [u8; 4], size: Option<(u32, u32)>) -> io::Result<Format> {
        let mut present = abi::Format::new(self.kind);
        abi::g_fmt(&self.file, &mut present)?;
        let mut format = abi::Format::new(self.kind);
        (format.width, format.height) = size.unwrap_or((present.width, present.height));
        format.pixelformat = u32::from_le_bytes(code);
        abi::s_fmt(&self.file, &mut format)?;
        let [stride, colorspace, encoding, quantization] = format.details();
        let (code, size) = (format.pixelformat.to_le_bytes(), (format.width, format.height));
        Ok(Format { code, size, stride, colorspace, encoding, quantization })
    }

    /// Asks for a rate, as frames and seconds, and gives the one in force. Many drivers neither take nor state one.
    pub fn frame_rate(&self, wanted: Option<(u32, u32)>) -> Option<(u32, u32)> {
        let mut parameters = abi::StreamParameters::default();
        parameters.kind = self.kind;
        let is_set = wanted.is_some_and(|(frames, seconds)| {
            parameters.timeperframe = [seconds, frames];
            abi::s_parm(&self.file, &mut parameters).is_ok()
        });
        if !is_set {
            abi::g_parm(&self.file, &mut parameters).ok()?;
        }
        let [seconds, frames] = parameters.timeperframe;
        (frames > 0 && seconds > 0).then_some((frames, seconds))
    }

    /// Maps the buffers and starts the stream.
    pub fn start(&mut self) -> io::Result<()> {
        let mut request = abi::RequestBuffers::default();
        (request.count, request.kind, request.memory) = (BUFFERS, self.kind, abi::MEMORY_MMAP);
        abi::reqbufs(&self.file, &mut request)?;
        for index in 0..request.count {
            let buffer = abi::buffer_request(&self.file, BufferRequest::Query, self.kind, index)?;
            let mut options = MmapOptions::new();
            self.buffers
                .push(options.offset(buffer.map_offset.into()).len(buffer.length as usize).map_raw(&self.file)?);
            abi::buffer_request(&self.file, BufferRequest::Queue, self.kind, index)?;
        }
        abi::streamon(&self.file, &mut self.kind)
    }

    /// Lends the next picture and its time in microseconds to `take`. Gives `None` at the time-out, at a signal, and
    /// for a picture that the driver marks as broken.
    pub fn capture<T>(&mut self, timeout: Duration, take: impl FnOnce(&[u8], i64) -> T) -> io::Result<Option<T>> {
        let timeout = PollTimeout::try_from(timeout).unwrap_or(PollTimeout::MAX);
        match poll(&mut [PollFd::new(self.file.as_fd(), PollFlags::POLLIN)], timeout) {
            Ok(0) | Err(Errno::EINTR) => return Ok(None),
            ready => ready?,
        };
        let buffer = match abi::buffer_request(&self.file, BufferRequest::Dequeue, self.kind, 0) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(None),
            buffer => buffer?,
        };
        let map = self.buffers.get(buffer.index as usize).ok_or(Errno::EINVAL)?;
        // SAFETY: the mapping is alive, and the driver does not write to a buffer between its dequeue and its queue.
        let bytes = unsafe { std::slice::from_raw_parts(map.as_ptr(), map.len()) };
        let picture = bytes.get(buffer.used).filter(|used| !used.is_empty() && buffer.flags & abi::BUF_FLAG_ERROR == 0);
        let taken = picture.map(|picture| take(picture, buffer.microseconds));
        abi::buffer_request(&self.file, BufferRequest::Queue, self.kind, buffer.index)?;
        Ok(taken)
    }
}
