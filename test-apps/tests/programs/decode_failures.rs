//! How `mpi_dec_test` refuses.

use crate::pcm_stream::USUAL;
use crate::support::{DECODER, Folder};

#[test]
fn bad_input_gets_one_message_and_leaves_the_old_output() {
    let mut noise = vec![0; 100_000];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    let folder = Folder::with(&[
        ("empty", b""),
        ("text", b"This is no video."),
        ("noise", &noise),
        ("headers", &USUAL.headers()),
        ("movie", b"\0\0\0\x18ftypisom\0\0\0\x01"),
        ("out", b"old"),
    ]);
    let before = folder.names();
    for (input, cause) in [
        ("missing", "No such file"),
        (".", "Is a directory"),
        ("empty", "is empty"),
        ("-", "standard input is empty"),
        ("text", "H.264"),
        ("noise -n 5", "H.264"),
        ("headers -s 2 --mode task", "H.264"),
        ("movie", "no index"),
    ] {
        let outcome = folder.run(DECODER, &format!("-o out -i {input}"));
        outcome.expect_failure(1, cause);
        assert_eq!(outcome.messages.lines().count(), 1, "{}", outcome.messages);
        assert_eq!((folder.read("out"), folder.names()), (b"old".to_vec(), before.clone()));
    }
    folder.run(DECODER, "-i text -o nowhere/out").expect_failure(1, "cannot write \"nowhere/out\"");
}

#[test]
fn a_wrong_command_line_is_a_usage_error() {
    let folder = Folder::with(&[("in", &USUAL.stream(1))]);
    for (arguments, cause) in [
        ("", "-i <FILE>"),
        ("-i in -frames 3", "frames"),
        ("-i in stray", "stray"),
        ("-i in -n", "-n"),
        ("-i in -s 0", "-s"),
        ("-i in --threads 0", "--threads"),
        ("-i in -bufmode x", "'-bufmode <MODE>'"),
        ("-i in -f yuv", "nv12"),
        ("-i in -t av1", "AV1"),
        ("-i in --backend gpu", "soft"),
        ("-i in --set rc:gop=1", "rc:gop"),
        ("-i in --set base:split_parse=0", "base:split_parse"),
        ("-i - -s 2", "pipe"),
        ("-i in -o ./in", "both the input and the output"),
    ] {
        folder.run(DECODER, arguments).expect_failure(2, cause);
    }
}

#[test]
fn help_has_examples_and_the_version_names_the_cpu_level() {
    let folder = Folder::with(&[]);
    for (flag, expected) in
        [("-help", "Examples:"), ("--help", " -slt <FILE>"), ("--version", "scalar; back ends: soft")]
    {
        let ended = folder.command(DECODER, flag).env("MPP_CPU", "scalar").output().unwrap();
        assert!(ended.status.success() && String::from_utf8(ended.stdout).unwrap().contains(expected), "{flag}");
    }
}
