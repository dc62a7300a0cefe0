//! Network cameras. A thread for each receives its frames, and connects again when they stop.

mod address;
mod gaps;
mod gate;
mod pictures;
mod queue;
mod session;
mod supervisor;

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::RecvTimeoutError;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use mpp_core::Bytes;

use self::address::Address;
use self::queue::{Inbox, queue};
use crate::{Error, Media, Time, Warning};

/// How long a wait lasts before it looks for a request to stop.
const POLL_PERIOD: Duration = Duration::from_millis(50);

/// How a network camera's packets travel. It needs the feature `rtsp`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RtspTransport {
    /// They travel within the RTSP connection, where none is lost and firewalls let them pass.
    #[default]
    Tcp,
    /// They travel in datagrams, which may be lost.
    Udp,
}

/// Choices for [`Source::rtsp`](crate::Source::rtsp). They need the feature `rtsp`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RtspOptions {
    /// How the packets travel.
    pub transport: RtspTransport,
    /// A connection has failed if it takes this long to be made, or gives no picture for this long. The default is 10
    /// seconds.
    pub timeout: Duration,
    /// Whether a camera that is down at the start is waited for, as one is that is lost later. By default the first
    /// connection must succeed.
    ///
    /// An unknown host and an unknown path are waited for too, since names may not resolve yet at boot, and a relay has no
    /// stream while its camera is down. So a mistyped URL shows only in the `log` crate, which is told why the wait goes
    /// on. A malformed URL, and a wrong password, transport or coding, are still errors at once.
    pub wait_for_camera: bool,
    /// A camera that is away for this long ends the input with an error. By default there is no limit.
    pub give_up_after: Option<Duration>,
    /// A flag with which another thread ends the input after what has been received, even while the camera is away.
    /// Without one, a [`FrameReader`](crate::FrameReader) uses [`FrameOptions::stop`](crate::FrameOptions::stop), but only
    /// this flag can end the wait for the first connection, since there is no reader yet. That gives [`Error::Stopped`].
    pub stop: Option<Arc<AtomicBool>>,
}

impl Default for RtspOptions {
    fn default() -> Self {
        Self {
            transport: RtspTransport::Tcp,
            timeout: Duration::from_secs(10),
            wait_for_camera: false,
            give_up_after: None,
            stop: None,
        }
    }
}

/// A picture in start-code form, a JPEG picture, or a frame of sound.
pub(crate) struct Received {
    /// Its place in the latest list of streams.
    pub stream: usize,
    pub data: Bytes,
    pub key: bool,
    /// Counted from the start of this connection.
    pub stamp: Time,
    pub arrival: Instant,
}

pub(crate) enum Message {
    /// The streams of a new connection. A key frame follows.
    Connected(Vec<Media>),
    Received(Received),
    Warning(Warning),
    /// The connection has failed for this reason, and another will be tried.
    Lost(String),
    /// Nothing follows.
    Failed(Error),
}

/// The reader's end of a camera's thread.
pub(crate) struct Connection {
    /// What [`Self::open`] waited for.
    first: Option<Message>,
    messages: Inbox,
    pub stop: Option<Arc<AtomicBool>>,
    is_closed: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Connection {
    /// Waits for the first key frame.
    pub fn open(url: &str, options: RtspOptions) -> Result<Self, Error> {
        let address = Address::parse(url).map_err(|cause| io::Error::new(io::ErrorKind::InvalidInput, cause))?;
        let ((outbox, messages), is_closed) = (queue(), Arc::<AtomicBool>::default());
        let (stop, closed) = (options.stop.clone(), Arc::clone(&is_closed));
        let work = move || supervisor::run(&address, &options, &outbox, &closed);
        let thread = Some(mpp_core::spawn_thread("mpp-rtsp", work)?);
        let mut connection = Self { first: None, messages, stop, is_closed, thread };
        connection.first = match connection.next().ok_or(Error::Stopped)? {
            Message::Failed(error) => return Err(error),
            message => Some(message),
        };
        Ok(connection)
    }

    /// Waits for the next message, or for the end.
    pub fn next(&mut self) -> Option<Message> {
        while self.first.is_none() {
            if self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed)) {
                self.is_closed.store(true, Ordering::Relaxed);
            }
            match self.messages.receive() {
                Err(RecvTimeoutError::Timeout) => {}
                message => return message.ok(),
            }
        }
        self.first.take()
    }
}

impl Drop for Connection {
    /// Waits for the thread to end the session, since cameras have only a few to give.
    fn drop(&mut self) {
        self.is_closed.store(true, Ordering::Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
