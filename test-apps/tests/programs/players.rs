//! Our MP4 files and transport streams, as we and other players read them.

use crate::support::{DECODER, ENCODER, Folder, Outcome, fixture};

#[test]
fn mp4_holds_the_pictures_of_the_bare_stream_at_their_times() {
    let folder = Folder::with(&[]);
    let slices = "--set split:mode=2 --set split:arg=4 --set split:out=1";
    for (flags, period) in [("-fps 24000/1001", 1001.0 / 24.0), (slices, 1e3 / 30.0), ("-fps 30:1:0/10", 100.0)] {
        let [bare, mp4] = ["out.h264", "out.mp4"].map(|name| {
            folder.run(ENCODER, &format!("-w 64 -h 48 -n 40 -g 0:35 {flags} -o {name}")).expect_frames(40);
            folder.run(DECODER, &format!("--strict -i {name} -o -"))
        });
        let on_time = |&(frame, time): &(usize, &i64)| (*time as f64 - frame as f64 * period).abs() < 0.51;
        assert_eq!(mp4.times().iter().enumerate().filter(on_time).count(), 40, "{flags}: {:?}", mp4.times());
        assert!(mp4.expect_frames(40) == bare.expect_frames(40), "{flags}");
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn ffmpeg_reads_the_frames_the_rate_the_colour_and_the_rotation() {
    let folder = Folder::with(&[("in.mov", &fixture("index_first.mov"))]);
    folder.run(ENCODER, "-i in.mov -n 75 -fps 25 --range full --recon expected -o out.mp4").expect_frames(75);
    let decoded = folder.run("ffmpeg", "-v warning -noautorotate -i out.mp4 -f rawvideo -");
    assert!(decoded.messages.is_empty() && decoded.output == folder.read("expected"), "{}", decoded.messages);
    let facts = String::from_utf8(folder.run("ffprobe", "-show_streams out.mp4").output).unwrap();
    for fact in ["avg_frame_rate=25/1", "duration=3.000000", "color_range=pc", "rotation=-90"] {
        assert!(facts.lines().any(|line| line == fact), "{fact} is not in {facts}");
    }
}

const CONTAINERS: [&str; 3] = ["mp4", "fmp4", "ts"];

#[track_caller]
fn quietly(outcome: Outcome) -> Vec<u8> {
    assert!(outcome.code == Some(0) && outcome.messages.is_empty(), "{}", outcome.messages);
    outcome.output
}

/// Four seconds at 25 frames a second with B frames and a tone, as `in.mkv`.
fn film(video: &str, sound: &str) -> Folder {
    let (folder, sources) = (Folder::with(&[]), "-f lavfi -i testsrc2=s=320x180:r=25:d=4 -f lavfi -i sine=d=4:r=48000");
    quietly(folder.run("ffmpeg", &format!("-v error {sources} -g 25 -c:v {video} -c:a {sound} in.mkv")));
    folder
}

/// The MD5 of each frame that FFmpeg decodes.
fn ffmpeg_frames(folder: &Folder, input: &str) -> Vec<String> {
    let lines = quietly(folder.run("ffmpeg", &format!("-v error {input} -an -fps_mode passthrough -f framemd5 -")));
    let lines = String::from_utf8(lines).unwrap();
    lines
        .lines()
        .filter(|line| !line.starts_with('#'))
        .map(|line| line.rsplit(' ').next().unwrap().to_owned())
        .collect()
}

/// When FFmpeg's first sample of sound is heard after the first frame, in samples, and all the samples.
fn ffmpeg_sound(folder: &Folder, name: &str) -> (i64, Vec<i16>) {
    let start = |kind| {
        let flags =
            format!("-v error -select_streams {kind} -show_entries frame=pts_time -of default=nw=1:nk=1 {name}");
        let times = String::from_utf8(quietly(folder.run("ffprobe", &flags))).unwrap();
        times.lines().next().unwrap().parse::<f64>().unwrap()
    };
    let bytes = quietly(folder.run("ffmpeg", &format!("-v error -i {name} -f s16le -")));
    (
        ((start("a") - start("v")) * 48e3).round() as i64,
        bytes.as_chunks().0.iter().map(|&sample| i16::from_le_bytes(sample)).collect(),
    )
}

const H264: &str = "libx264 -sc_threshold 0";
const H265: &str = "libx265 -x265-params log-level=none:scenecut=0";

#[test]
#[ignore = "needs FFmpeg"]
fn ffmpeg_plays_and_seeks_with_each_coding_of_sound_in_step() {
    let sounds =
        ["aac", "libopus", "libopus -ac 6", "libmp3lame", "mp2", "ac3", "eac3", "pcm_alaw", "pcm_mulaw", "pcm_s24le"];
    for (sound, video) in sounds.into_iter().zip([H264, H265].into_iter().cycle()) {
        let folder = film(video, sound);
        let (frames, (start, samples)) = (ffmpeg_frames(&folder, "-i in.mkv"), ffmpeg_sound(&folder, "in.mkv"));
        for container in CONTAINERS.into_iter().filter(|&container| container != "ts" || !sound.starts_with("pcm")) {
            folder
                .run(ENCODER, &format!("--strict -i in.mkv --copy --container {container} -o out"))
                .expect_frames(100);
            assert!(ffmpeg_frames(&folder, "-i out") == frames, "{sound} {container}");
            // FFmpeg seeks a transport stream to any packet, and complains until the next key frame.
            let sought =
                ffmpeg_frames(&folder, if container == "ts" { "-v fatal -ss 1.5 -i out" } else { "-ss 1.5 -i out" });
            assert!(
                (50..=64).contains(&sought.len())
                    && sought.ends_with(&frames[if container == "ts" { 50 } else { 100 - sought.len() }..]),
                "{sound} {container}: {}",
                sought.len()
            );
            // A stretch from the middle is found where it belongs, to Matroska's millisecond.
            let (own_start, own) = ffmpeg_sound(&folder, "out");
            let (channels, stretch) = (if sound.ends_with("-ac 6") { 6 } else { 1 }, &samples[48_000..60_000]);
            let is_at = |shift: i64| {
                let own = &own[(48_000 + (start - own_start + shift) * channels) as usize..];
                // FFmpeg has two decoders for MP2, which round differently.
                own.iter().zip(stretch).all(|(own, original)| own.abs_diff(*original) <= 2)
            };
            assert!(
                (-48..=48).any(is_at) && own.len() + 512 >= samples.len(),
                "{sound} {container}: {start} {own_start}"
            );
        }
    }
}

#[test]
#[ignore = "needs FFmpeg"]
fn ffmpeg_seeks_to_recovery_points_and_follows_a_change_of_size() {
    let folder = Folder::with(&[]);
    folder.run(ENCODER, "-w 320 -h 180 -fps 25 -n 100 -g 0:25 --set rc:refresh_en=1 -o out.mp4").expect_frames(100);
    let flags = quietly(folder.run("ffprobe", "-v error -show_entries packet=flags -of csv=p=0 out.mp4"));
    assert!(flags.iter().filter(|&&flag| flag == b'K').count() >= 4);
    assert!(ffmpeg_frames(&folder, "-i out.mp4").ends_with(&ffmpeg_frames(&folder, "-ss 3.9 -i out.mp4")));
    let stream =
        [64, 128, 64].map(|width| folder.run(ENCODER, &format!("-w {width} -h 64 -n 5 -o -")).expect_frames(5));
    std::fs::write(folder.path("in.h264"), stream.concat()).unwrap();
    for container in CONTAINERS {
        let piped = folder.run(ENCODER, &format!("-i in.h264 --copy --container {container} -o -")).expect_frames(15);
        std::fs::write(folder.path("piped"), piped).unwrap();
        folder.run(ENCODER, &format!("-i in.h264 --copy --container {container} -o out")).expect_frames(15);
        let [bare, file, piped] =
            ["in.h264", "out", "piped"].map(|name| ffmpeg_frames(&folder, &format!("-i {name} -autoscale 0")));
        assert!(bare.len() == 15 && file == bare && piped == bare, "{container}");
    }
}

#[test]
#[ignore = "needs FFmpeg, and GStreamer with its Python bindings"]
fn gstreamer_plays_and_seeks() {
    for (video, sound) in [(H264, "aac"), (H265, "libopus"), (H264, "pcm_mulaw")] {
        let folder = film(video, sound);
        std::fs::write(folder.path("seek.py"), include_str!("gstreamer_seek.py")).unwrap();
        let frames = ffmpeg_frames(&folder, "-i in.mkv");
        for container in CONTAINERS.into_iter().filter(|&container| container != "ts" || !sound.starts_with("pcm")) {
            folder.run(ENCODER, &format!("-i in.mkv --copy --container {container} -o out")).expect_frames(100);
            let outcome = folder.run("/usr/bin/python3", "seek.py out 2.5");
            let (text, case) = (
                String::from_utf8(outcome.output).unwrap(),
                format!("{video} {sound} {container}: {}", outcome.messages),
            );
            let told = |title| {
                Vec::from_iter(text.lines().find_map(|line| line.strip_prefix(title)).expect(&case).split_whitespace())
            };
            let [duration, heard] = ["duration", "heard"].map(|title| told(title)[0].parse::<f64>().unwrap());
            assert!(
                told("played") == frames && (duration - 4.0).abs() < 0.15 && heard > 380e3,
                "{case}: {duration} {heard}"
            );
            // It counts a transport stream from the clock, which is 0.7 s ahead of the first frame.
            let (sought, expected) = (told("sought"), if container == "ts" { 56 } else { 38 });
            assert!(
                sought.len().abs_diff(expected) <= 2 && sought == frames[100 - sought.len()..],
                "{case}: {}",
                sought.len()
            );
        }
    }
}

/// Plays to the end, seeks back, and logs what it saw. A browser takes a transport stream through Media Source
/// Extensions, as HLS players do, and fragmented MP4 either way.
const PAGE: &str = r#"<video muted></video><script>
const video = document.querySelector("video");
const event = (name, target = video) => new Promise(done => target.addEventListener(name, done, { once: true }));
const report = text => { console.log("result: " + text); window.close(); };
video.onerror = () => report(video.error.message);
(async () => {
    const type = "TYPE";
    if (type) {
        const source = new MediaSource();
        video.src = URL.createObjectURL(source);
        await event("sourceopen", source);
        const buffer = source.addSourceBuffer(`${type}; codecs="avc1.64000d, mp4a.40.2"`);
        // With frames at the start, it would decode some before the first seek, and count them twice.
        buffer.timestampOffset = 10;
        buffer.appendBuffer(await (await fetch("out")).arrayBuffer());
        await event("updateend", buffer);
        source.endOfStream();
        video.currentTime = video.buffered.start(0);
    } else {
        video.src = "out";
    }
    const start = video.currentTime;
    await video.play();
    await event("ended");
    const [frames, heard] = [video.getVideoPlaybackQuality().totalVideoFrames, video.webkitAudioDecodedByteCount > 0];
    video.currentTime = start + 2.5;
    await event("seeked");
    const [length, at] = [video.duration - start, video.currentTime - start].map(time => time.toFixed(1));
    report(`${video.videoWidth}x${video.videoHeight}, ${length} s, ${frames} frames, heard ${heard}, at ${at}`);
})().catch(report);
</script>"#;

#[test]
#[ignore = "needs FFmpeg and Chromium"]
fn chromium_plays_and_seeks() {
    let folder = film(H264, "aac");
    for (flags, source_type) in [
        ("--container mp4", ""),
        ("--copy --container mp4", ""),
        ("--copy --container fmp4", ""),
        ("--copy --container fmp4", "video/mp4"),
        ("--copy --container ts", "video/mp2t"),
    ] {
        folder.run(ENCODER, &format!("-i in.mkv {flags} -o out")).expect_frames(100);
        std::fs::write(folder.path("page.html"), PAGE.replace("TYPE", source_type)).unwrap();
        let browser = "120 chromium --headless --no-sandbox --user-data-dir=profile --enable-logging=stderr \
                       --disable-background-networking --disable-component-update --no-proxy-server \
                       --allow-file-access-from-files";
        let mut command = folder.command("timeout", browser);
        command.arg("--host-resolver-rules=MAP * ~NOTFOUND").arg(folder.path("page.html"));
        let messages = Outcome::from(command.output().unwrap()).messages;
        let result = messages.lines().find(|line| line.contains("result: ")).unwrap_or(&messages);
        assert!(
            result.contains("result: 320x180, 4.0 s, 100 frames, heard true, at 2.5"),
            "{flags} {source_type}: {result}"
        );
    }
}
