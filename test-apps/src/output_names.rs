//! The names of outputs that are refused.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use mpp_format::Container;

use crate::Failure;
use crate::flags::{coding_of_file, extension};
use crate::messages::quoted;

/// Extensions that would promise a kind of file that no program writes.
const UNWRITTEN_KINDS: [&str; 10] = ["mkv", "webm", "m2ts", "avi", "flv", "gif", "bmp", "tif", "tiff", "webp"];

fn check_kind(path: &Path) -> Result<(), Failure> {
    match extension(path) {
        kind if UNWRITTEN_KINDS.contains(&kind.as_str()) => Err(Failure::Usage(format!(
            "no program writes .{kind} files; mpi_enc_test writes .mp4, .ts and .jpg, and the others .y4m and .png"
        ))),
        _ => Ok(()),
    }
}

/// Refuses a name for uncoded frames that promises something else.
pub(crate) fn check_frames_name(path: &Path) -> Result<(), Failure> {
    if matches!(Container::from_path(path), Container::Mp4 | Container::TransportStream)
        || coding_of_file(path).is_some()
    {
        let remedy = "give a name that ends in .y4m, .png or .yuv, or encode with mpi_enc_test -o";
        return Err(Failure::Usage(format!("{} would hold uncoded frames; {remedy}", quoted(path))));
    }
    check_kind(path)
}

/// Refuses a name for a coded stream that promises something else.
pub fn check_stream_name(path: &Path) -> Result<(), Failure> {
    if matches!(Container::from_path(path), Container::Y4m | Container::Png) {
        let remedy = "give a name that ends in .h264, .h265, .mp4, .ts or .jpg, or decode with mpi_dec_test";
        return Err(Failure::Usage(format!("{} would hold a coded stream; {remedy}", quoted(path))));
    }
    check_kind(path)
}

/// Refuses a run in which an output is the input, or two outputs are one file.
pub(crate) fn check_distinct<'a>(
    input: Option<&Path>,
    outputs: impl Iterator<Item = &'a PathBuf>,
) -> Result<(), Failure> {
    let input = input.and_then(|path| identity(path, "/dev/stdin"));
    let mut seen = Vec::new();
    for path in outputs {
        let (name, own) = (quoted(path), identity(path, "/dev/stdout"));
        if own.is_some() && own == input {
            return Err(Failure::Usage(format!("{name} is both the input and the output; give another name")));
        } else if path != "/dev/null" && seen.iter().any(|(other, at)| *other == path || own.is_some() && *at == own) {
            return Err(Failure::Usage(format!("{name} is given for two outputs, which must be different files")));
        }
        seen.push((path, own));
    }
    Ok(())
}

/// What is the same for all names of a file.
#[derive(PartialEq)]
enum Identity {
    Regular { device: u64, inode: u64 },
    ToBeMade(PathBuf),
}

/// `standard` is what `-` stands for. Pipes and devices have none.
fn identity(path: &Path, standard: &str) -> Option<Identity> {
    let Ok(about) = if path == "-" { Path::new(standard) } else { path }.metadata() else {
        let folder = std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?;
        return Some(Identity::ToBeMade(folder.join(path.file_name()?))).filter(|_| path != "-");
    };
    about.is_file().then(|| Identity::Regular { device: about.dev(), inode: about.ino() })
}
