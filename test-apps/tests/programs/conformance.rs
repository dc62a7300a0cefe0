//! The decoder against a corpus of streams with known checksums.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::support::DECODER;

/// The MD5 of a stream's planar frames, unless decoding fails.
fn decoded_md5(stream: &Path, threads: &str, cpu: &str) -> Option<String> {
    let mut command = Command::new(DECODER);
    command.args(["-v", "q", "-f", "planar", "-o", "-", "--threads", threads, "-i"]).arg(stream).env("MPP_CPU", cpu);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut md5 = md5::Context::new();
    std::io::copy(child.stdout.as_mut().unwrap(), &mut md5).unwrap();
    child.wait().unwrap().success().then(|| format!("{:x}", md5.finalize()))
}

/// Words in the rows of the streams whose tools the decoder refuses.
const REFUSED: [&str; 3] = ["ext_precision", "bypass_align", "p16le"];

/// Each coding's `manifest.tsv` has a `file` and an `md5` column. A damaged stream has `-`, and must merely get to its
/// end.
fn check_corpus(variable: &str, coding: &str, threads: &str, cpu: &str) {
    let folder = PathBuf::from(std::env::var(variable).expect(variable)).join(coding);
    let manifest = std::fs::read_to_string(folder.join("manifest.tsv")).unwrap();
    let mut rows = manifest.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    let titles = rows.next().unwrap();
    let [file, md5] = ["file", "md5"].map(|wanted| titles.iter().position(|&title| title == wanted).unwrap());
    let streams: Vec<_> = rows.collect();
    let is_wrong = |row: &&Vec<&str>| {
        let is_refused = REFUSED.iter().any(|word| row.iter().any(|cell| cell.contains(word)));
        decoded_md5(&folder.join(row[file]), threads, cpu).map_or(!is_refused, |got| row[md5] != "-" && row[md5] != got)
    };
    let wrong: Vec<_> = streams.iter().filter(is_wrong).map(|row| row[file]).collect();
    assert!(!streams.is_empty() && wrong.is_empty(), "{} of {} are wrong: {wrong:#?}", wrong.len(), streams.len());
}

#[test]
#[ignore = "needs the corpus in MPP_CORPUS"]
fn every_stream_is_exact_with_vectors_on_several_threads() {
    check_corpus("MPP_CORPUS", "h264", "3", "");
    check_corpus("MPP_CORPUS", "h265", "3", "");
}

#[test]
#[ignore = "needs the corpus in MPP_CORPUS"]
fn every_stream_is_exact_with_plain_kernels_on_one_thread() {
    check_corpus("MPP_CORPUS", "h264", "1", "scalar");
    check_corpus("MPP_CORPUS", "h265", "1", "scalar");
}

#[test]
#[ignore = "needs the files that releases wrote in MPP_RELEASED"]
fn every_file_that_a_release_wrote_is_exact() {
    check_corpus("MPP_RELEASED", "h264", "2", "");
}
