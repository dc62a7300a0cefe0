//! `mpi_enc_test`.

use std::io::{Read, Write};
use std::process::Stdio;

use crate::support::{DECODER, ENCODER, Folder, Outcome};

const PICTURE: &str = "-w 96 -h 64 -o -";
const FRAME_BYTES: usize = 96 * 64 * 3 / 2;

fn raw_frames(count: usize) -> Vec<u8> {
    (0..count * FRAME_BYTES).map(|at| (at % 96 + at / 96 % 50 + at / FRAME_BYTES * 3 + at * at % 11) as u8).collect()
}

fn y4m(tags: &str, count: usize) -> Vec<u8> {
    let frames = raw_frames(count).chunks(FRAME_BYTES).map(|frame| [b"FRAME\n", frame].concat()).collect::<Vec<_>>();
    [format!("YUV4MPEG2 W96 H64 {tags}\n").into_bytes(), frames.concat()].concat()
}

/// Encodes the test picture. Words of `arguments` such as `$flip=1` are environment variables.
fn encode(arguments: &str) -> Outcome {
    let (variables, flags): (Vec<&str>, Vec<&str>) = arguments.split(' ').partition(|word| word.starts_with('$'));
    let (folder, flags) = (Folder::with(&[]), format!("{PICTURE} -n 6 {}", flags.join(" ")));
    let variables = variables.iter().filter_map(|variable| variable[1..].split_once('='));
    folder.command(ENCODER, &flags).envs(variables).output().unwrap().into()
}

#[test]
fn the_decoder_gives_back_the_reconstruction_in_any_mode_with_any_threads() {
    let folder = Folder::with(&[("in.y4m", &y4m("F25:1", 5))]);
    folder.run(ENCODER, "-i in.y4m -o out.h264 --recon own.yuv -slt sums").expect_frames(5);
    let decoded = folder.run(DECODER, "-i out.h264 -f planar --strict -o -").expect_frames(5);
    assert!(decoded == folder.read("own.yuv") && decoded.len() == 5 * FRAME_BYTES);
    let lengths = String::from_utf8(folder.read("sums"))
        .unwrap()
        .lines()
        .map(|line| line[..8].parse().unwrap())
        .collect::<Vec<usize>>();
    assert_eq!((lengths.len(), lengths.iter().sum()), (5, folder.read("out.h264").len()));
    for (flags, frames) in
        [("--mode task --threads 1", 5), ("--threads 4", 5), ("-s 3", 15), ("-hstride 128 -vstride 70", 5)]
    {
        assert!(
            folder.run(ENCODER, &format!("-i in.y4m -o - {flags}")).expect_frames(frames) == folder.read("out.h264")
        );
    }
}

#[test]
fn y4m_says_what_flags_say_of_a_raw_file_and_a_short_file_is_read_again() {
    let folder = Folder::with(&[("a", &y4m("F30000:1001 XCOLORRANGE=FULL", 3)), ("b.yuv420p", &raw_frames(3))]);
    let by_header = folder.run(ENCODER, "-i a -o - -n 7").expect_frames(7);
    let by_flags = folder.run(ENCODER, &format!("-i b.yuv420p {PICTURE} -n 7 -fps 30000/1001 --range full"));
    assert!(by_header == by_flags.expect_frames(7));
}

#[test]
fn rockchips_flags_and_variables_are_their_keys() {
    let mut streams = vec![encode("").expect_frames(6)];
    for (flags, keys) in [
        ("-rc 1 -bps 90000:80000:95000", "rc:mode=cbr rc:bps_target=90000 rc:bps_min=80000 rc:bps_max=95000"),
        ("-rc 2 -qc 33", "rc:mode=fixqp rc:qp_init=33"),
        ("-qc -1:30:31:28:29", "rc:qp_min=30 rc:qp_max=31 rc:qp_min_i=28 rc:qp_max_i=29"),
        ("-fqc 45:0:47", "rc:fqp_min_i=45 rc:fqp_min_p=47"),
        ("-fps 25:1:0/10:1:0", "rc:fps_in_num=25 rc:fps_out_num=10 rc:gop=20"),
        ("-fps 12:1:1", "rc:fps_in_num=12 rc:fps_in_flex=1 rc:gop=24"),
        ("-g 0:3", "rc:gop=3"),
        ("-g 2", "rc:ref_cfg=layers3"),
        ("-g 4:5:2", "rc:ref_cfg=smart2 rc:gop=5"),
        ("-g 2 $gop_mode=1", "rc:ref_cfg=layers2"),
        ("-sm 1 -bps 200000", "tune:scene_mode=1 rc:bps_target=200000"),
        ("-f yuyv --preset quality", "prep:format=8 base:preset=2"),
        ("$split_mode=2 $split_arg=0x5 $split_out=1", "split:mode=2 split:arg=5 base:low_delay=1"),
        ("$rotation=1 $flip=1", "prep:rotation=1 prep:flip=1"),
        ("$mirroring=1", "prep:mirroring=1"),
        ("$constraint_set=0x100010", "h264:constraint_set=0x100010"),
        ("$sei_mode=0", "h264:sei_mode=0"),
    ] {
        let stream = encode(flags).expect_frames(6);
        assert!(stream == encode(&format!("--set {}", keys.replace(' ', " --set "))).expect_frames(6), "{flags}");
        assert!(!streams.contains(&stream), "{flags}");
        streams.push(stream);
    }
    let ignoring = encode("-l 1 -ini x -tsrc 7 -qpdd 1 -atr_i 2 $osd_mode=1");
    assert!(ignoring.messages.contains("-qpdd has no effect") && ignoring.expect_frames(6) == streams[0]);
}

#[test]
fn the_sample_overlay_regions_and_user_data_can_be_switched_on() {
    let decoded = |variable: &str| {
        let stream = encode(&format!("-rc 2 -qc 40 {variable}")).expect_frames(6);
        Folder::with(&[("s", &stream)]).run(DECODER, "-i s -o - --strict").expect_frames(6)
    };
    let (plain, with_osd) = (decoded(""), decoded("$osd_enable=1"));
    assert!(plain[4 * 96 + 4] < 30 && with_osd[4 * 96 + 4] > 220 && decoded("$roi_enable=1") != plain);
    let stream = encode("$user_data_enable=1").expect_frames(6);
    assert!(String::from_utf8_lossy(&stream).contains("user data of frame 5"));
}

#[test]
fn each_frame_has_a_line_and_a_rate_that_cannot_be_met_is_reported() {
    let layered = encode("-rc 2 -qc 30 -g 3").messages;
    assert!(layered.contains("tid 0 lt 0 qp 30\nchn 0 encoded frame 1 size") && layered.contains("tid 3 qp 30"));
    let starved = encode("-rc 1 -bps 1000 -qc 0:0:20").messages;
    assert!(starved.contains("the rate cannot be met") && starved.contains("over the rate's limit: 6"), "{starved}");
    let dropping = encode("-rc 1 -bps 1000 -qc 0:0:20 --set rc:drop_mode=1");
    assert!(dropping.messages.contains("frame 5 size 0 dropped") && dropping.messages.contains("skipped: 5"));
    dropping.expect_frames(1);
}

#[test]
fn a_pipe_gets_each_packet_before_the_next_frame_is_sent() {
    let (folder, frames) = (Folder::with(&[]), raw_frames(3));
    let mut command = folder.command(ENCODER, "-i - -w 96 -h 64 -slt - --threads 2 -v q");
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    for frame in frames.chunks(FRAME_BYTES) {
        child.stdin.as_mut().unwrap().write_all(frame).unwrap();
        let mut byte = [0];
        while byte != *b"\n" {
            child.stdout.as_mut().unwrap().read_exact(&mut byte).unwrap();
        }
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn bad_input_gives_one_message_and_leaves_the_output_as_it_was() {
    let odd = b"YUV4MPEG2 W3 H2\nFRAME\n0123456789";
    let files: [(&str, &[u8]); 5] =
        [("empty", b""), ("short", b"123"), ("odd", odd), ("good", &y4m("", 1)), ("out", b"old")];
    let folder = Folder::with(&files);
    for (flags, code, cause) in [
        ("", 2, "-w and -h"),
        ("-w 0 -h 64", 2, "prep:width"),
        ("-w 97 -h 64", 2, "96x64 and 98x64"),
        ("-w 96 -h 64 -hstride 90", 2, "cannot hold a row"),
        ("-w 96 -h 64 -t vp8", 2, "VP8"),
        ("-w 96 -h 64 --depth 10", 2, "needs -t h265"),
        ("-w 96 -h 64 -rc 7", 2, "rc:mode"),
        ("-w 96 -h 64 -bps 5000:6000", 2, "under rc:bps_min"),
        ("-w 96 -h 64 -bps 1:2:3:4", 2, "at most 3 fields"),
        ("-w 96 -h 64 -g x", 2, "-g takes numbers"),
        ("-w 96 -h 64 --set h264:profile=88", 2, "Extended"),
        ("-w 96 -h 64 --recon out", 2, "different files"),
        ("-w 96 -h 64 -i good -f mjpeg", 2, "camera"),
        ("-i good -w 48", 2, "the input is 96x64"),
        ("-i odd", 1, "even size"),
        ("-w 96 -h 64 -i missing", 1, "missing"),
        ("-w 96 -h 64 -i empty", 1, "empty"),
        ("-w 96 -h 64 -i short", 1, "short"),
        ("-i good --recon /dev/full", 1, "No space"),
    ] {
        folder.run(ENCODER, &format!("-n 1 -o out {flags}")).expect_failure(code, cause);
        assert_eq!((folder.read("out"), folder.names().len()), (b"old".to_vec(), files.len()), "{flags}");
    }
}

#[test]
fn a_setting_without_effect_is_named_with_what_it_needs() {
    let messages = |flags| Folder::with(&[]).run(ENCODER, &format!("-w 16 -h 16 -n 1 {flags}")).messages;
    for (flags, warning) in [
        ("-rc 2 -bps 5000", "rc:bps_target: no effect without an rc:mode that holds a bit rate"),
        ("-t jpeg -bps 5000", "rc:bps_target: no effect"),
        ("-rc 1 --set rc:quality=best", "rc:quality: no effect without VBR or AVBR"),
        ("--set rc:super_i_thd=9000", "without rc:super_mode"),
        ("--set base:low_delay=1", "without split:mode"),
        ("--set prep:fix_chroma_en=1 --backend soc-model", "without JPEG"),
        ("-t jpeg --set h264:profile=66", "without H.264"),
    ] {
        let messages = messages(flags);
        assert!(messages.contains(warning), "{flags}: {messages}");
    }
    for flags in ["", "-rc 2 -qc 30", "-t jpeg -fps 25 -qc 90", "-t jpeg -rc 1 -bps 90000"] {
        assert!(!messages(flags).contains("no effect"), "{flags}: {}", messages(flags));
    }
}
