//! The bytes of an input.

use std::collections::VecDeque;
use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::path::Path;

use bytes::{Buf, Bytes, BytesMut};

use crate::Error;
#[cfg(feature = "rtsp")]
use crate::rtsp::{Connection, RtspOptions};

/// What is asked for after a seek. Reads double from there while they follow each other.
const SHORTEST_READ: usize = 4 << 10;
const LONGEST_READ: usize = 64 << 10;
const MOST_SPARES: usize = 3;

trait ReadAndSeek: Read + Seek + Send {}

impl<T: Read + Seek + Send> ReadAndSeek for T {}

enum Inner {
    Stream(Box<dyn Read + Send>),
    /// With where the input starts in it, and the bytes from there to the end.
    Seekable(Box<dyn ReadAndSeek>, u64, u64),
}

/// A file, a pipe or a network camera for a reader to read.
///
/// It has a buffer, so what it wraps needs none. It never waits for bytes that it does not need.
pub struct Source {
    inner: Inner,
    /// `filled` unread bytes, and room for more. Packets are split off its front, and so are not copied.
    buffer: BytesMut,
    filled: usize,
    /// Earlier buffers, which serve again once their packets are gone. Fresh memory would cost a fault for each page.
    spares: VecDeque<BytesMut>,
    position: u64,
    read_bytes: usize,
    /// A network camera has no bytes. Its reader takes this.
    #[cfg(feature = "rtsp")]
    pub(crate) camera: Option<Box<Connection>>,
}

impl Source {
    /// Opens a file. Anything but a regular file is read as a stream. With the feature `rtsp`, a name that starts with
    /// `rtsp://` opens a network camera with the default options.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        match crate::url::of_camera(path.as_ref()) {
            #[cfg(feature = "rtsp")]
            Some(url) => return Self::rtsp(url, RtspOptions::default()),
            #[cfg(not(feature = "rtsp"))]
            Some(_) => return Err(io::Error::other("a network camera needs mpp-format's feature rtsp").into()),
            None => {}
        }
        let file = File::open(path)?;
        if file.metadata()?.is_file() { Self::seekable(file) } else { Ok(Self::stream(file)) }
    }

    /// Connects to a network camera, as in `rtsp://user:password@host/path`, and waits for its first key frame. It
    /// needs the feature `rtsp`.
    ///
    /// The first connection must succeed, unless [`RtspOptions::wait_for_camera`] is set. One that is lost later is
    /// told to the `log` crate at once, and is made again, with a
    /// [`Warning::Reconnected`](crate::Warning::Reconnected). The source has no bytes: give it to a
    /// [`Reader`](crate::Reader) or a [`FrameReader`](crate::FrameReader).
    #[cfg(feature = "rtsp")]
    pub fn rtsp(url: &str, options: RtspOptions) -> Result<Self, Error> {
        Ok(Self { camera: Some(Connection::open(url, options)?.into()), ..Self::stream(io::empty()) })
    }

    /// Wraps an input that can only be read forwards, such as a pipe or a socket. Readers take it as live.
    pub fn stream(stream: impl Read + Send + 'static) -> Self {
        Self::of(Inner::Stream(Box::new(stream)))
    }

    /// Wraps an input that can seek, such as bytes in a [`Cursor`](std::io::Cursor). It starts where `file` stands now.
    pub fn seekable(mut file: impl Read + Seek + Send + 'static) -> Result<Self, Error> {
        let start = file.stream_position()?;
        let size = file.seek(SeekFrom::End(0))?.saturating_sub(start);
        file.seek(SeekFrom::Start(start))?;
        Ok(Self::of(Inner::Seekable(Box::new(file), start, size)))
    }

    fn of(inner: Inner) -> Self {
        Self {
            inner,
            buffer: BytesMut::new(),
            filled: 0,
            spares: VecDeque::new(),
            position: 0,
            read_bytes: SHORTEST_READ,
            #[cfg(feature = "rtsp")]
            camera: None,
        }
    }

    /// The number of bytes that it had when it was opened. A stream or a camera has no size.
    pub fn size(&self) -> Option<u64> {
        if let Inner::Seekable(_, _, size) = self.inner { Some(size) } else { None }
    }

    /// How many bytes lie between the start and the next byte to be read.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// All that is buffered, which is at least `least` bytes unless the input ends sooner. It stays unread.
    #[inline]
    pub(crate) fn buffered(&mut self, least: usize) -> io::Result<&[u8]> {
        while self.filled < least && self.read_more(least - self.filled)? {}
        Ok(&self.buffer[..self.filled])
    }

    /// The next `count` bytes, or all before the end. They stay unread.
    #[inline]
    pub(crate) fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        self.buffered(count).map(|bytes| &bytes[..bytes.len().min(count)])
    }

    /// Memory follows the bytes that there are, not those that are `wanted`.
    fn read_more(&mut self, wanted: usize) -> io::Result<bool> {
        let in_file = self.size().map_or(0, |size| size.saturating_sub(self.position + self.filled as u64));
        let believed = wanted.min((self.filled + LONGEST_READ).max(in_file.try_into().unwrap_or(usize::MAX)));
        let room = self.buffer.len() - self.filled;
        if room == 0 || room < believed && believed == wanted {
            // Growing by a share of what is held keeps the copying linear for a caller that peeks ever further.
            let length = self.filled + believed + self.read_bytes.max(self.filled / 2);
            self.buffer.truncate(self.filled);
            if !self.buffer.try_reclaim(length - self.filled) {
                self.change_buffer(length);
            }
            self.buffer.resize(length, 0);
        }
        let end = self.buffer.len().min(self.filled + believed.max(self.read_bytes));
        let count = self.inner.read(&mut self.buffer[self.filled..end])?;
        self.filled += count;
        self.read_bytes = LONGEST_READ.min(2 * self.read_bytes);
        Ok(count > 0)
    }

    /// Moves the unread bytes to a buffer with room for `length`.
    fn change_buffer(&mut self, length: usize) {
        let free = self.spares.iter_mut().position(|spare| spare.try_reclaim(length));
        // The slack lets it serve for a longer packet next time.
        let fresh = || BytesMut::with_capacity(length + length.min(LONGEST_READ));
        let mut next = free.and_then(|free| self.spares.remove(free)).unwrap_or_else(fresh);
        next.extend_from_slice(&self.buffer);
        let mut old = std::mem::replace(&mut self.buffer, next);
        old.clear();
        self.spares.push_front(old);
        self.spares.truncate(MOST_SPARES);
    }

    /// The next `count` bytes, or all before the end.
    pub(crate) fn take_bytes(&mut self, count: usize) -> io::Result<Bytes> {
        let count = self.peek(count)?.len();
        self.filled -= count;
        self.position += count as u64;
        Ok(self.buffer.split_to(count).freeze())
    }

    /// Goes to a position, and says whether it could. A stream cannot go back, and no input goes past its end.
    pub(crate) fn go_to(&mut self, position: u64) -> io::Result<bool> {
        match (position.checked_sub(self.position), &mut self.inner) {
            (Some(step), _) if step <= self.filled as u64 => self.consume(step as usize),
            (step, Inner::Seekable(file, start, size)) => {
                // A file that is still being written may have been read past the size that it had.
                self.position = position.min((*size).max(self.position + self.filled as u64));
                file.seek(SeekFrom::Start(*start + self.position))?;
                if step.is_none_or(|step| step - self.filled as u64 > SHORTEST_READ as u64) {
                    self.read_bytes = SHORTEST_READ;
                }
                self.filled = 0;
            }
            (None, Inner::Stream(_)) => {}
            (Some(_), Inner::Stream(_)) => {
                while self.position < position && !self.buffered(1)?.is_empty() {
                    self.consume((position - self.position).min(self.filled as u64) as usize);
                }
            }
        }
        Ok(self.position == position)
    }
}

impl Inner {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        loop {
            let result = match self {
                Self::Stream(stream) => stream.read(bytes),
                Self::Seekable(file, ..) => file.read(bytes),
            };
            if !matches!(&result, Err(error) if error.kind() == io::ErrorKind::Interrupted) {
                return result;
            }
        }
    }
}

impl Read for Source {
    /// Long reads, such as those of raw pictures, go round the buffer.
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.filled == 0 && bytes.len() >= SHORTEST_READ {
            self.read_bytes = SHORTEST_READ;
            return self.inner.read(bytes).inspect(|&count| self.position += count as u64);
        }
        let count = self.fill_buf()?.read(bytes)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Source {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.buffered(1)
    }

    #[inline]
    fn consume(&mut self, count: usize) {
        let count = count.min(self.filled);
        self.buffer.advance(count);
        self.filled -= count;
        self.position += count as u64;
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Source").field("size", &self.size()).field("position", &self.position).finish()
    }
}
