//! A file or a pipe to write.

use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::Failure;
use crate::messages::quoted;
use crate::stop::Unfinished;

const BUFFER_BYTES: usize = 64 << 10;

/// An output. A regular file gets its new content only at [`finish`](Self::finish), so a failed run leaves it as it
/// was. Pipes and devices are written directly.
#[derive(Debug)]
pub struct Output {
    name: String,
    writer: BufWriter<File>,
    /// The file being written, which is deleted when dropped, and the one that it is to replace.
    replacement: Option<(TempPath, PathBuf)>,
    _unfinished: Option<Unfinished>,
}

impl Output {
    /// Opens a file, or for `-` standard output.
    pub fn create(path: &Path) -> Result<Self, Failure> {
        let name = if path == "-" { "standard output".to_owned() } else { quoted(path) };
        let (file, replacement) = open(path).map_err(Failure::io("write", &name))?;
        let _unfinished = replacement.as_ref().map(|(written, _)| Unfinished::new(written));
        Ok(Self { name, writer: BufWriter::with_capacity(BUFFER_BYTES, file), replacement, _unfinished })
    }

    /// What to call it in a message.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Writes a packet or a line. The reader of a pipe gets it at once.
    pub fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.write_with(|writer| writer.write_all(bytes))
    }

    /// Like [`write`](Self::write), for something that comes in parts.
    pub fn write_with(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        let written = write(&mut self.writer);
        let flushed = written.and_then(|()| if self.replacement.is_none() { self.writer.flush() } else { Ok(()) });
        flushed.map_err(Failure::io("write", &self.name))
    }

    /// Writes over the first bytes of a regular file. Any other output stays as it is.
    pub(crate) fn rewrite_start(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        if self.replacement.is_none() {
            return Ok(());
        }
        let written = self.writer.flush().and_then(|()| self.writer.get_ref().write_all_at(bytes, 0));
        written.map_err(Failure::io("write", &self.name))
    }

    /// Puts the file in its place.
    pub fn finish(mut self) -> Result<(), Failure> {
        self.writer.flush().map_err(Failure::io("write", &self.name))?;
        let Some((written, target)) = self.replacement else { return Ok(()) };
        written.persist(target).map_err(|failed| Failure::io("replace", &self.name)(failed.error))
    }
}

fn open(path: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
    if path == "-" {
        return Ok((io::stdout().as_fd().try_clone_to_owned()?.into(), None));
    }
    // Opening shows whether we may write to it, and changes nothing.
    let (target, permissions) = match File::options().append(true).open(path) {
        Ok(file) => {
            let about = file.metadata()?;
            let is_descriptor =
                ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"].iter().any(|at| path.starts_with(at));
            if !about.is_file() || is_descriptor {
                return Ok((file, None));
            }
            (path.canonicalize()?, Some(about.permissions()))
        }
        Err(error)
            if error.kind() == io::ErrorKind::NotFound && !path.as_os_str().as_encoded_bytes().ends_with(b"/") =>
        {
            match path.read_link() {
                // A link to a file that is not there yet stays a link.
                Ok(target) => return open(&path.with_file_name(target)),
                Err(_) => (std::path::absolute(path)?, None),
            }
        }
        Err(error) => return Err(error),
    };
    let create_new = |path: &Path| File::options().write(true).create_new(true).open(path);
    let folder = target.parent().unwrap_or(&target);
    let (file, written) = tempfile::Builder::new().prefix(".mpp-").make_in(folder, create_new)?.into_parts();
    if let Some(permissions) = permissions {
        file.set_permissions(Permissions::from_mode(permissions.mode() & 0o777))?;
    }
    Ok((file, Some((written, target))))
}
