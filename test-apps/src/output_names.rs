//! What the name of an output asks for, and the names that are refused.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::flags::{coding_of_file, extension};
use crate::messages::quoted;
use crate::{Failure, Mp4Writer};

/// Extensions that would promise a kind of file that no program writes.
const UNWRITTEN_KINDS: [&str; 11] = ["mkv", "webm", "ts", "m2ts", "avi", "flv", "gif", "bmp", "tif", "tiff", "webp"];

fn check_kind(path: &Path) -> Result<(), Failure> {
    match extension(path) {
        kind if UNWRITTEN_KINDS.contains(&kind.as_str()) => Err(Failure::Usage(format!(
            "no program writes .{kind} files; mpi_enc_test writes .mp4 and .jpg, and the others .y4m and .png"
        ))),
        _ => Ok(()),
    }
}

/// Refuses a name for uncoded frames that promises something else.
pub(crate) fn check_frames_name(path: &Path) -> Result<(), Failure> {
    if Mp4Writer::is_named(path) || coding_of_file(path).is_some() {
        let remedy = "give a name that ends in .y4m, .png or .yuv, or encode with mpi_enc_test -o";
        return Err(Failure::Usage(format!("{} would hold uncoded frames; {remedy}", quoted(path))));
    }
    check_kind(path)
}

/// Refuses a name for a coded stream that promises something else.
pub fn check_stream_name(path: &Path) -> Result<(), Failure> {
    let refusal = if ["y4m", "png"].contains(&extension(path).as_str()) {
        "would hold a coded stream; give a name that ends in .h264, .mp4 or .jpg, or decode with mpi_dec_test"
    } else if ["jpg", "jpeg"].contains(&extension(path).as_str()) && numbered(path, 0).is_some() {
        "would be one file with all the pictures; only PNG files are numbered, by mpi_dec_test"
    } else {
        return check_kind(path);
    };
    Err(Failure::Usage(format!("{} {refusal}", quoted(path))))
}

/// The path with `number` in place of the last `%d` or `%04d` in its file name, if it has one. In `50%discount` and
/// `my%20dog`, the `d` starts a word.
pub(crate) fn numbered(path: &Path, number: u64) -> Option<PathBuf> {
    let name = path.file_name()?.as_bytes();
    let with_number_at = |at: usize| {
        let rest = name[at..].strip_prefix(b"%")?;
        let (digits, rest) = rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_digit()).count());
        let starts_word =
            |after: &&[u8]| !digits.starts_with(b"0") && after.first().is_some_and(u8::is_ascii_alphabetic);
        let after = rest.strip_prefix(b"d").filter(|after| !starts_word(after))?;
        let width = if digits.is_empty() { 0 } else { usize::from(str::from_utf8(digits).ok()?.parse::<u8>().ok()?) };
        Some([&name[..at], format!("{number:0width$}").as_bytes(), after].concat())
    };
    Some(path.with_file_name(OsStr::from_bytes(&(0..name.len()).rev().find_map(with_number_at)?)))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_pattern_in_the_file_name_is_numbered() {
        let name = |path: &[u8]| Some(numbered(Path::new(OsStr::from_bytes(path)), 7)?.as_os_str().as_bytes().to_vec());
        for (pattern, expected) in [
            (&b"a/x%04d.png"[..], &b"a/x0007.png"[..]),
            (b"%d.png", b"7.png"),
            (b"%02dL 100%.png", b"07L 100%.png"),
            (b"\xFF%d.png", b"\xFF7.png"),
        ] {
            assert_eq!(name(pattern).unwrap(), expected);
        }
        for plain in ["%d/x.png", "100% red.png", "50%discount.png", "my%20dog.png"] {
            assert_eq!(name(plain.as_bytes()), None, "{plain}");
        }
    }
}
