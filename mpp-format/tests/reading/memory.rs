//! Memory is measured for a whole process, so the test runs itself again, alone.

use std::io::{self, Cursor, Read};
use std::process::Command;

use mpp_format::{Reader, Source};

use crate::build::clip::{PLAIN, Shape};
use crate::build::{mp4, recorders};
use crate::support::{every_container, open, open_pipe};

const ALONE: &str = "MPP_TEST_ALONE";
const ROUNDS: usize = 500;

/// A field of the process's status, in KiB.
fn status(field: &str) -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    status.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse().ok()).unwrap()
}

struct Repeated(Cursor<Vec<u8>>, usize);

impl Read for Repeated {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        if self.0.position() == self.0.get_ref().len() as u64 && self.1 > 1 {
            self.0.set_position(0);
            self.1 -= 1;
        }
        self.0.read(bytes)
    }
}

#[test]
fn memory_follows_neither_the_length_nor_the_claims_of_an_input() {
    if std::env::var_os(ALONE).is_none() {
        let alone = Command::new(std::env::current_exe().unwrap()).arg("memory::").env(ALONE, "1").output().unwrap();
        let said = String::from_utf8_lossy(&alone.stdout);
        return assert!(alone.status.success() && said.contains("1 passed"), "{said}");
    }
    let clip = Shape { frames: 160, slice_bytes: 60, ..PLAIN }.clip();
    let files = every_container(&clip);
    let (resident, mapped) = (status("VmHWM:"), status("VmSize:"));
    // Keeping 50 bytes for each of these frames would fail.
    for (name, bytes) in files {
        let mut reader = Reader::new(Source::stream(Repeated(Cursor::new(bytes), ROUNDS)), Default::default()).unwrap();
        assert_eq!(std::iter::from_fn(|| reader.next_packet().unwrap()).count(), 160 * ROUNDS, "{name}");
        assert!(status("VmHWM:") - resident < 3500, "{name}: {} KiB", status("VmHWM:") - resident);
    }
    let huge = 250_000_000_u32;
    let mut dav = recorders::dav_frames(&clip).remove(0);
    dav[12..16].copy_from_slice(&huge.to_le_bytes());
    for bytes in [
        crate::matroska::huge_block(),
        [mp4::FTYP, &huge.to_be_bytes(), b"moov"].concat(),
        [mp4::fragments_header(&clip), mp4::fragment(1, 0, vec![0x201, 1, 0, huge], &[])].concat(),
        recorders::avi(&[&recorders::avi_video(b"MJPG", &[])], &[&b"00dc"[..], &huge.to_le_bytes()].concat()),
        dav,
    ] {
        for opened in [open(&bytes), open_pipe(&bytes)] {
            assert!(opened.and_then(|reader| reader.video().map(drop)).is_err());
        }
    }
    assert!(status("VmPeak:") - mapped < 150_000 && status("VmHWM:") - resident < 3500);
}
