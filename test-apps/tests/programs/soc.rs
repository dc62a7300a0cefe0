//! `mpi_enc_test` on the SOC back ends.

use crate::support::{DECODER, ENCODER, Folder};

const PICTURE: &str = "-w 96 -h 64 -n 3 -rc 2 -qc 31";

#[test]
fn the_model_encodes_and_its_traffic_is_traced() {
    let folder = Folder::with(&[]);
    let on_model = |flags: &str| folder.run(ENCODER, &format!("{PICTURE} --backend soc-model {flags}"));
    on_model("-o out.h264 --recon own.yuv --trace-registers trace").expect_frames(3);
    assert!(folder.run(DECODER, "-i out.h264 -f planar --strict -o -").expect_frames(3) == folder.read("own.yuv"));
    let trace = String::from_utf8(folder.read("trace")).unwrap();
    for lines in ["W codec 7F 0505\nR codec 7F 00008585\n", "W system 97 0000\n", "R codec 79 0000001F\n"] {
        assert!(trace.contains(lines), "{trace}");
    }
    assert!(trace.ends_with("W codec 5F 00FE\nR codec 5F 000000FE\n"), "{trace}");
    assert!(on_model("-o - -s 7 --mode task").expect_frames(21) == folder.read("out.h264"));
    on_model("-s 8").expect_failure(1, "7 time-shared cores");
}

#[test]
fn what_is_missing_or_cannot_be_done_is_named() {
    let folder = Folder::with(&[("zeros", &[0; 1024])]);
    for (flags, code, cause) in [
        ("--backend soc", 1, "there is no device: set soc:device"),
        ("--backend soc --trace-registers trace", 1, "There is no data path either"),
        ("--backend soc --set soc:device=absent", 1, "cannot map the registers in \"absent\": No such file"),
        ("--backend soc --set soc:device=zeros --set soc:stride=8", 1, "the registers end at 2044"),
        ("--backend soc --set soc:device=zeros", 1, "there is no data path"),
        ("--backend soc-model -g 1", 2, "rc:ref_cfg cannot be"),
        ("--set soc:pause=1", 2, "it is for the soc and soc-model back ends"),
        ("--trace-registers trace", 2, "needs --backend soc-model"),
    ] {
        folder.run(ENCODER, &format!("{PICTURE} -o out.h264 {flags}")).expect_failure(code, cause);
    }
    assert_eq!(folder.names(), ["zeros"]);
}
