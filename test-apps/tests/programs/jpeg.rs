//! JPEG through both programs.

use std::path::PathBuf;

use crate::support::{DECODER, ENCODER, Folder};

#[test]
fn the_name_chooses_jpeg_for_output_and_the_content_for_input() {
    let folder = Folder::with(&[]);
    folder.run(ENCODER, "-w 65 -h 33 -n 3 -qc 90 --recon own.yuv -o clip.mjpeg").expect_frames(3);
    std::fs::rename(folder.path("clip.mjpeg"), folder.path("clip.h264")).unwrap();
    for mode in ["simple", "task"] {
        let again = folder.run(ENCODER, &format!("-w 65 -h 33 -n 3 -t 8 -rc 2 -qc 90 --mode {mode} -o -"));
        assert!(again.expect_frames(3) == folder.read("clip.h264"));
        let planes = folder.run(DECODER, &format!("-i clip.h264 -f planar --mode {mode} -o -")).expect_frames(3);
        assert!(planes.len() == 3 * (65 * 33 + 2 * 33 * 17) && planes == folder.read("own.yuv"));
    }
}

#[test]
fn every_cpu_level_gives_the_same_bytes() {
    let folder = Folder::with(&[]);
    let results = ["scalar", "sse4", "avx2", ""].map(|level| {
        let run = |program, line| folder.command(program, line).env("MPP_CPU", level).output().unwrap().stdout;
        run(ENCODER, "-w 300 -h 70 -n 2 --range limited -o clip.mjpeg");
        (folder.read("clip.mjpeg"), run(DECODER, "-i clip.mjpeg -f rgb888 -o -"))
    });
    assert!(results[0].1.len() == 2 * 300 * 70 * 3 && results.iter().all(|result| *result == results[0]));
}

#[test]
fn a_cut_file_is_a_warning_unless_strict() {
    let file = Folder::with(&[]).run(ENCODER, "-w 64 -h 64 -n 1 -t jpeg -o -").expect_frames(1);
    let folder = Folder::with(&[("cut.jpg", &file[..file.len() - 40])]);
    assert_eq!(folder.run(DECODER, "-i cut.jpg -o -").expect_frames(1).len(), 64 * 96);
    folder.run(DECODER, "-i cut.jpg --strict").expect_failure(1, "damaged");
}

#[test]
fn exifs_orientation_is_reported_and_not_applied() {
    let file = Folder::with(&[]).run(ENCODER, "-w 32 -h 16 -n 1 -t jpeg -o -").expect_frames(1);
    let start = b"\xFF\xD8\xFF\xE1\0\x1EExif\0\0II\x2A\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0\x06\0\0\0";
    let folder = Folder::with(&[("plain.jpg", &file), ("turned.jpg", &[start, &file[2..]].concat())]);
    let [plain, turned] = ["plain", "turned"].map(|name| folder.run(DECODER, &format!("-i {name}.jpg -o -")));
    assert!(turned.messages.contains("by 90 degrees") && !plain.messages.contains("degrees"));
    assert!(turned.expect_frames(1) == plain.expect_frames(1));
}

/// `jpeg/manifest.tsv` starts with the columns file, width, height, process, bits and colour.
#[test]
#[ignore = "needs djpeg, and the corpus in MPP_CORPUS"]
fn the_corpus_is_read_as_djpeg_reads_it_or_refused_by_name() {
    let corpus = PathBuf::from(std::env::var_os("MPP_CORPUS").expect("MPP_CORPUS names the corpus")).join("jpeg");
    let (manifest, mut compared) = (std::fs::read_to_string(corpus.join("manifest.tsv")).unwrap(), 0);
    for row in manifest.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>()) {
        let folder = Folder::with(&[("file", &std::fs::read(corpus.join(row[0])).unwrap())]);
        let ours = folder.run(DECODER, "-i file --strict -f rgb888 -o -");
        match (row[3], row[4]) {
            (process @ ("arithmetic" | "lossless"), _) => ours.expect_failure(1, process),
            (_, "12") => ours.expect_failure(1, "12-bit"),
            _ => {
                let (ours, theirs) =
                    (ours.expect_frames(1), folder.command("djpeg", "-dct int -nosmooth -rgb file").output());
                assert_eq!(ours.len(), 3 * row[1].parse::<usize>().unwrap() * row[2].parse::<usize>().unwrap());
                // Some versions of djpeg refuse inks and DNL.
                if let Some(pixels) = theirs.unwrap().stdout.rchunks_exact(ours.len()).next() {
                    assert!(ours.iter().zip(pixels).all(|(a, b)| a.abs_diff(*b) <= 1), "{}", row[0]);
                    compared += 1;
                }
            }
        }
    }
    assert!(compared > 0);
}

#[test]
fn motion_jpeg_is_recognised_after_rubbish_and_outlives_a_refused_frame() {
    let file = Folder::with(&[]).run(ENCODER, "-w 64 -h 64 -n 1 -t jpeg -o -").expect_frames(1);
    let decode = |parts: &[&[u8]], flags| Folder::with(&[]).run_piped(DECODER, flags, &parts.concat());
    for rubbish in [&b"--part\r\nContent-type: image/jpeg\r\n\r\n"[..], &[0; 1021], &file[700..]] {
        decode(&[rubbish, &file, rubbish, &file], "-i -").expect_frames(2);
    }
    let mut deep = file.clone();
    deep[4 + file.windows(2).position(|marker| marker == [0xFF, 0xC0]).unwrap()] = 12;
    let outcome = decode(&[&file, &deep, &file], "-i -");
    assert!(outcome.messages.contains("12-bit"), "{}", outcome.messages);
    outcome.expect_frames(2);
    decode(&[&file, &deep, &file], "-i - --strict").expect_failure(1, "12-bit");
    decode(&[&file, &deep], "-i -").expect_failure(1, "12-bit");
}
