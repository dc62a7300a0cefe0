//! A file or a pipe to write, and the rules for replacing a file.

use std::fmt;
use std::fs::{File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::names::name_beside;
use crate::Error;

const BUFFER_BYTES: usize = 256 << 10;

/// The hidden files of all outputs.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Deletes the hidden files of all unfinished outputs, for a process that is about to die. Recordings stay.
pub fn discard_unfinished_files() {
    unfinished().drain(..).for_each(|path| drop(std::fs::remove_file(path)));
}

/// A regular file that an output has made.
struct OwnFile {
    file: File,
    path: PathBuf,
    /// The name that it gets when it is finished.
    target: PathBuf,
    is_recording: bool,
}

enum Sink {
    Own(OwnFile),
    Stream(Box<dyn Write + Send>),
    Closed,
}

/// Where bytes go. A regular file is replaced only by [`finish`](Self::finish), so a failure leaves it as it was.
///
/// What can be made again is written under a hidden name, and deleted if it is not finished. A *recording* cannot be
/// made again. It has its real name from the start, or a visible one beside it if that is taken. Each write goes to the
/// system at once, and whatever happens the file stays. Pipes and devices are written directly.
#[doc(hidden)]
pub struct Output {
    /// What to call it in an error.
    path: Option<PathBuf>,
    sink: Sink,
    buffer: Vec<u8>,
    position: u64,
    /// Where the last write that succeeded ends.
    whole: u64,
}

impl Output {
    /// Opens a file, as a recording if the source is `live`.
    pub fn create(path: impl AsRef<Path>, live: bool) -> Result<Self, Error> {
        let path = path.as_ref();
        let sink = open(path, live).map_err(|cause| Error::Write { path: Some(path.to_owned()), cause })?;
        let path = match &sink {
            Sink::Own(own) if own.is_recording && own.path != own.target => &own.path,
            _ => path,
        };
        Ok(Self::of(Some(path.to_owned()), sink))
    }

    /// An output that can only be written forwards, such as a pipe or a socket.
    pub fn stream(stream: impl Write + Send + 'static) -> Self {
        Self::of(None, Sink::Stream(Box::new(stream)))
    }

    fn of(path: Option<PathBuf>, sink: Sink) -> Self {
        Self { path, sink, buffer: Vec::new(), position: 0, whole: 0 }
    }

    /// Writes a packet or a line. A pipe or a recording gets it at once.
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.write_with(|writer| writer.write_all(bytes))
    }

    /// Like [`write`](Self::write), for something that comes in parts. A file gets all of them or none.
    pub(crate) fn write_with(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let may_wait = matches!(&self.sink, Sink::Own(own) if !own.is_recording);
        let mut parts = Parts(self);
        match write(&mut parts).and_then(|()| if may_wait { Ok(()) } else { parts.flush() }) {
            Ok(()) => self.whole = self.position,
            Err(cause) => {
                self.buffer.clear();
                self.position = self.whole;
                if let Sink::Own(own) = &self.sink {
                    // A reader would take the stump for damage. It is no worse if this fails too.
                    let _ = own.file.set_len(self.whole);
                }
                return Err(self.error(cause));
            }
        }
        Ok(())
    }

    fn error(&self, cause: io::Error) -> Error {
        Error::Write { path: self.path.clone(), cause }
    }

    /// The bytes so far.
    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    pub(crate) fn can_rewrite(&self) -> bool {
        matches!(self.sink, Sink::Own(_))
    }

    /// Writes over the first bytes of a regular file. In a recording, all that they may point to is on disk first.
    pub(crate) fn rewrite_start(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let written = Parts(self).flush().and_then(|()| match &self.sink {
            Sink::Own(own) => own.sync().and_then(|()| own.file.write_all_at(bytes, 0)),
            _ => Ok(()),
        });
        written.map_err(|cause| self.error(cause))
    }

    /// Puts the file in its place. A recording is on disk when this returns.
    pub fn finish(&mut self) -> Result<(), Error> {
        let finished = Parts(self).flush().and_then(|()| match &self.sink {
            Sink::Own(own) => own.put_in_place(),
            _ => Ok(()),
        });
        finished.map_err(|cause| self.error(cause))?;
        if let Sink::Own(own) = std::mem::replace(&mut self.sink, Sink::Closed) {
            unfinished().retain(|path| *path != own.path);
        }
        Ok(())
    }

    /// Ends an output whose job has failed, as dropping it does. Gives the name under which a recording is kept.
    pub fn abandon(&mut self) -> Option<PathBuf> {
        let Sink::Own(own) = std::mem::replace(&mut self.sink, Sink::Closed) else { return None };
        if own.is_recording && self.whole > 0 {
            let _ = own.sync();
            return self.path.clone();
        }
        let _ = std::fs::remove_file(&own.path);
        unfinished().retain(|path| *path != own.path);
        None
    }

    /// Whether it outlives a failure.
    pub(crate) fn is_kept(&self) -> bool {
        !matches!(&self.sink, Sink::Closed | Sink::Own(OwnFile { is_recording: false, .. }))
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.abandon();
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Output").field("path", &self.path).field("position", &self.position).finish()
    }
}

/// Gathers short writes. Unlike a `BufWriter`, it never tries again what has failed.
struct Parts<'a>(&'a mut Output);

impl Sink {
    fn write_at(&mut self, bytes: &[u8], position: u64) -> io::Result<()> {
        match self {
            Self::Own(own) => own.file.write_all_at(bytes, position),
            Self::Stream(stream) => stream.write_all(bytes).and_then(|()| stream.flush()),
            Self::Closed if bytes.is_empty() => Ok(()),
            Self::Closed => Err(io::Error::other("it has been closed")),
        }
    }
}

impl Write for Parts<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.buffer.len() + bytes.len() > BUFFER_BYTES {
            self.flush()?;
        }
        match bytes.len() {
            ..BUFFER_BYTES => self.0.buffer.extend_from_slice(bytes),
            _ => self.0.sink.write_at(bytes, self.0.position)?,
        }
        self.0.position += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let Output { sink, buffer, position, .. } = &mut *self.0;
        sink.write_at(buffer, *position - buffer.len() as u64)?;
        buffer.clear();
        Ok(())
    }
}

impl OwnFile {
    fn sync(&self) -> io::Result<()> {
        if self.is_recording { self.file.sync_all() } else { Ok(()) }
    }

    fn put_in_place(&self) -> io::Result<()> {
        self.sync()?;
        if self.path != self.target {
            std::fs::rename(&self.path, &self.target)?;
        }
        if let Some(folder) = self.target.parent().filter(|_| self.is_recording) {
            // Not every file system can sync a folder.
            let _ = File::open(folder).and_then(|folder| folder.sync_all());
        }
        Ok(())
    }
}

fn open(path: &Path, is_recording: bool) -> io::Result<Sink> {
    // Opening shows whether we may write to it, and changes nothing.
    let (target, permissions) = match File::options().append(true).open(path) {
        Ok(file) => {
            let about = file.metadata()?;
            let is_descriptor =
                ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|at| path.starts_with(at));
            if !about.is_file() || is_descriptor {
                return Ok(Sink::Stream(Box::new(file)));
            }
            (path.canonicalize()?, Some(about.permissions()))
        }
        Err(error)
            if error.kind() == io::ErrorKind::NotFound && !path.as_os_str().as_encoded_bytes().ends_with(b"/") =>
        {
            match path.read_link() {
                // A link to a file that is not there yet stays a link.
                Ok(target) => return open(&path.with_file_name(target), is_recording),
                Err(_) => (std::path::absolute(path)?, None),
            }
        }
        Err(error) => return Err(error),
    };
    let name = |attempt: u32| match attempt {
        _ if !is_recording => target.with_file_name(format!(".mpp-{}-{attempt}", std::process::id())),
        0 => target.clone(),
        _ => name_beside(&target, attempt),
    };
    let (mut hidden, mut attempt) = (unfinished(), 0);
    let file = loop {
        match File::options().write(true).create_new(true).open(name(attempt)) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => attempt += 1,
            file => break file?,
        }
    };
    hidden.extend((!is_recording).then(|| name(attempt)));
    if let Some(permissions) = permissions {
        // FAT, as on a camera's card, has none to keep.
        let _ = file.set_permissions(Permissions::from_mode(permissions.mode() & 0o777));
    }
    Ok(Sink::Own(OwnFile { file, path: name(attempt), target, is_recording }))
}
