//! What the name of an output asks for: a counter or the time.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use jiff::ZonedDateTime;
use jiff::fmt::strtime::{BrokenDownTime, Config};

use crate::Error;

/// The path with `number` in place of the last `%d` or `%04d` in its file name, if it has one. In `50%discount` and
/// `my%20dog`, the `d` starts a word.
#[doc(hidden)]
pub fn numbered(path: &Path, number: u64) -> Option<PathBuf> {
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

/// Whether its fields are those of `strftime`, in which `%d` is the day.
pub(crate) fn has_time_fields(path: &Path) -> bool {
    path.as_os_str().as_bytes().windows(2).any(|field| matches!(field, b"%Y" | b"%H" | b"%s"))
}

/// The path with its `strftime` fields filled in, in the system's time zone. A `%` that starts no field stays.
fn timed(path: &Path, time: SystemTime) -> Result<PathBuf, Error> {
    let (mut name, lenient) = (String::new(), Config::new().lenient(true));
    let fill = |time: ZonedDateTime| {
        BrokenDownTime::from(&time).format_with_config(&lenient, path.as_os_str().as_bytes(), &mut name)
    };
    match ZonedDateTime::try_from(time).and_then(fill) {
        Ok(()) => Ok(name.into()),
        Err(cause) => {
            Err(Error::Write { path: Some(path.to_owned()), cause: std::io::Error::other(cause.to_string()) })
        }
    }
}

/// The same, and makes the folders that have fields in their names.
pub(crate) fn timed_with_folders(pattern: &Path, time: SystemTime) -> Result<PathBuf, Error> {
    let name = timed(pattern, time)?;
    if let Some(folder) = name.parent().filter(|_| name.parent() != pattern.parent()) {
        std::fs::create_dir_all(folder).map_err(|cause| Error::Write { path: Some(folder.to_owned()), cause })?;
    }
    Ok(name)
}

/// `x.new.mp4`, `x.new2.mp4` and so on, for `x.mp4`.
pub(super) fn name_beside(path: &Path, attempt: u32) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(if attempt > 1 { format!(".new{attempt}") } else { ".new".to_owned() });
    if let Some(extension) = path.extension() {
        name.extend([OsStr::new("."), extension]);
    }
    path.with_file_name(name)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_counter_is_the_last_such_field_of_the_file_name() {
        let name = |path: &str| numbered(Path::new(path), 7);
        assert_eq!(name("a%d/100%d-%04d.png"), Some("a%d/100%d-0007.png".into()));
        assert_eq!(name("%d.png"), Some("7.png".into()));
        for plain in ["a%d/b.png", "%999d.png", "50%discount.png", "my%20dog.png"] {
            assert_eq!(name(plain), None, "{plain}");
        }
        let odd = numbered(Path::new(OsStr::from_bytes(b"\xFF%d")), 7).unwrap();
        assert_eq!(odd.as_os_str().as_bytes(), b"\xFF7");
    }

    #[test]
    fn time_fields_are_filled_in() {
        let time = SystemTime::UNIX_EPOCH + Duration::from_secs(1_000_000_000);
        assert_eq!(timed(Path::new("%Y%m/é %s.mp4"), time).unwrap(), Path::new("200109/é 1000000000.mp4"));
    }
}
