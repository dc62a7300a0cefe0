//! `mpi_vpp_test`.

use std::process::Command;

use crate::support::{Folder, PROCESSOR};

/// A Y4M file in which a bright bar moves by the `times` of the fields.
fn moving_bar(times: &[usize]) -> Vec<u8> {
    let mut file = b"YUV4MPEG2 W128 H32 F30:1 It C420jpeg\n".to_vec();
    for fields in times.chunks_exact(2) {
        file.extend(b"FRAME\n");
        file.extend(
            (0..32 * 128).map(|at| if (at % 128 + 1000 - 4 * fields[at / 128 % 2]) % 32 < 16 { 200 } else { 50 }),
        );
        file.extend([128; 32 * 64]);
    }
    file
}

fn first_line(bytes: &[u8]) -> &str {
    str::from_utf8(bytes.split(|&byte| byte == b'\n').next().unwrap()).unwrap()
}

#[test]
fn fields_double_the_rate_and_film_lowers_it() {
    let telecined: Vec<_> = (0..24).flat_map(|time| vec![time; 2 + time % 2]).collect();
    let folder = Folder::with(&[("in.y4m", &moving_bar(&telecined))]);
    folder.run(PROCESSOR, "-i in.y4m --deinterlace --scale 64x32 -o out.y4m").expect_frames(60);
    assert!(first_line(&folder.read("out.y4m")).starts_with("YUV4MPEG2 W64 H32 F60:1 Ip A2:1 C420jpeg"));
    assert_eq!(folder.run(PROCESSOR, "-i in.y4m --film -o out.y4m --stats stats").code, Some(0));
    assert!(first_line(&folder.read("out.y4m")).contains(" F24:1 Ip"));
    let lines = String::from_utf8(folder.read("stats")).unwrap();
    // Until the cadence is found, there is a picture for each frame of video.
    assert!((24..=25).contains(&lines.lines().count()));
    let last = lines.lines().last().unwrap();
    assert!(last.contains(r#", "field": 57, "cadence": "3:2", "#) && last.ends_with("0]}"), "{last}");
}

#[test]
fn the_bytes_are_the_same_in_every_mode_and_at_every_cpu_level() {
    let folder = Folder::with(&[]);
    let flags = "-w 200 -h 72 -n 6 -o - --deinterlace --denoise 60 --skin 5 --auto-contrast --colours 99,128,200,128,128,150 \
                 --hue -20 --gamut compress --set vpp:expansion=advanced --crop 196x64+2+4 --scale 90x70 --out-format yuyv";
    let expected = folder.run(PROCESSOR, flags).expect_frames(6);
    assert_eq!(expected.len(), 6 * 90 * 70 * 2);
    assert!(folder.run(PROCESSOR, &format!("{flags} --mode task -s 2 --threads 3")).expect_frames(12) == expected);
    for level in ["scalar", "sse2", "avx2"] {
        let outcome =
            crate::support::Outcome::from(folder.command(PROCESSOR, flags).env("MPP_CPU", level).output().unwrap());
        assert!(outcome.expect_frames(6) == expected, "{level}");
    }
}

#[test]
fn ten_bits_stay_ten_at_every_cpu_level_unless_the_back_end_has_only_eight() {
    let mut file = b"YUV4MPEG2 W100 H32 F30:1 It C420p10\n".to_vec();
    for time in 0..3 {
        file.extend(b"FRAME\n");
        let sample = |at: usize| (at % 100 + at / 100 + 9 * time) % 40 * 25 + at * at % 23;
        file.extend((0..100 * 48).flat_map(|at| (sample(at) as u16).to_le_bytes()));
    }
    let (folder, flags) = (Folder::with(&[("in.y4m", &file)]), "-i in.y4m --deinterlace --denoise 60 -o out.y4m");
    let outcome = folder.run(PROCESSOR, flags);
    assert!(!outcome.messages.contains("warning"), "{}", outcome.messages);
    outcome.expect_frames(6);
    let expected = folder.read("out.y4m");
    assert!(first_line(&expected).contains(" C420p10"));
    for level in ["scalar", "sse4"] {
        assert!(folder.command(PROCESSOR, flags).env("MPP_CPU", level).output().unwrap().status.success());
        assert!(folder.read("out.y4m") == expected, "{level}");
    }
    let flags = format!("{flags} --backend vebox-model");
    assert!(folder.run(PROCESSOR, &flags).messages.contains("the depth beyond 8 bits"));
    folder.run(PROCESSOR, &format!("{flags} --out-format i420_10")).expect_failure(2, "take 8-bit");
}

#[test]
fn bad_command_lines_name_their_fault_and_leave_the_output_alone() {
    let folder = Folder::with(&[("in.y4m", &moving_bar(&[0, 1])), ("out", b"earlier")]);
    for (flags, cause) in [
        ("--hue 200", "--hue cannot be \"200\": it takes -180 to 180"),
        ("--crop 200x8+0+0", "outside the picture of 128x32"),
        ("--set vpp:demosaic=1", "demosaic is not supported"),
        ("-w 64", "the input is 128x32"),
        ("--stats out", "different files"),
        ("--dump-batch -", "needs --backend vebox-model"),
    ] {
        folder.run(PROCESSOR, &format!("-i in.y4m -o out {flags}")).expect_failure(2, cause);
    }
    folder.run(PROCESSOR, "-i in.y4m -o out --backend soc-model").expect_failure(1, "cannot enhance video");
    assert_eq!(folder.read("out"), b"earlier");
}

#[test]
fn film_that_starts_after_the_header_gets_a_warning() {
    let telecined = (0..16).flat_map(|time| vec![time; 2 + time % 2]);
    let folder = Folder::with(&[("in.y4m", &moving_bar(&[0; 70].into_iter().chain(telecined).collect::<Vec<_>>()))]);
    assert_eq!(folder.run(PROCESSOR, "-i in.y4m --film -o out.y4m").messages.matches("25% fast").count(), 1);
}

#[test]
#[ignore = "needs FFmpeg and the corpus"]
fn real_film_comes_back_exact_and_clean_footage_stays_clean() {
    let footage = std::path::PathBuf::from(std::env::var_os("MPP_CORPUS").unwrap()).join("footage");
    let clips = footage.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let clips: Vec<_> = clips.filter(|path| path.extension().is_some_and(|end| end == "h264")).collect();
    assert!(!clips.is_empty());
    for (clip, (width, height)) in clips.iter().flat_map(|clip| [(clip, (320, 180)), (clip, (640, 480))]) {
        let filtered = |graph: &str| {
            let graph = format!("trim=end_frame=108,scale={width}:{height},format=nv12{graph}");
            let mut ffmpeg = Command::new("ffmpeg");
            ffmpeg.args(["-v", "error", "-i"]).arg(clip).args(["-vf", &graph, "-fps_mode", "passthrough"]);
            ffmpeg.args(["-f", "rawvideo", "-"]).output().unwrap().stdout
        };
        let (clean, size) = (filtered(""), width * height * 3 / 2);
        let folder = Folder::with(&[("2:2", &clean), ("3:2", &filtered(",telecine=pattern=23"))]);
        let run = |flags: &str| folder.run(PROCESSOR, &format!("-w {width} -h {height} -o - {flags}")).output;
        for cadence in ["3:2", "2:2"] {
            let restored = run(&format!("-i {cadence} --film"));
            assert!(restored.ends_with(&clean[10 * size..]), "{clip:?} at {width} in {cadence}");
        }
        let denoised = run("-i 2:2 --denoise auto");
        let squares: f64 = clean.iter().zip(&denoised).map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2)).sum();
        let psnr = 10.0 * (255.0 * 255.0 * clean.len() as f64 / squares).log10();
        assert!(denoised.len() == clean.len() && psnr > 42.0, "{clip:?}: {psnr}");
    }
}
