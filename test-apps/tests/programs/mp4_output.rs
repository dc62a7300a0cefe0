//! The MP4 files of `mpi_enc_test`, as we and others read them.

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

/// Plays to the end, seeks back, and logs what it saw.
const PAGE: &str = r#"<video muted></video><script>
const video = document.querySelector("video");
const event = name => new Promise(done => video.addEventListener(name, done, { once: true }));
const report = text => { console.log("result: " + text); window.close(); };
video.onerror = () => report(video.error.message);
(async () => {
    video.src = "out.mp4";
    await video.play();
    await event("ended");
    const frames = video.getVideoPlaybackQuality().totalVideoFrames;
    video.currentTime = 1.5;
    await event("seeked");
    report(`${video.videoWidth}x${video.videoHeight}, ${video.duration} s, ${frames} frames, at ${video.currentTime}`);
})().catch(report);
</script>"#;

#[test]
#[ignore = "needs Chromium"]
fn chromium_plays_and_seeks() {
    let folder = Folder::with(&[("page.html", PAGE.as_bytes())]);
    folder.run(ENCODER, "-w 320 -h 180 -fps 25 -n 50 -g 0:30 -o out.mp4").expect_frames(50);
    let flags = "120 chromium --headless --no-sandbox --user-data-dir=profile --enable-logging=stderr \
                 --disable-background-networking --disable-component-update --no-proxy-server";
    let mut command = folder.command("timeout", flags);
    command.arg("--host-resolver-rules=MAP * ~NOTFOUND").arg(folder.path("page.html"));
    let outcome = Outcome::from(command.output().unwrap());
    assert!(outcome.messages.contains("result: 320x180, 2 s, 50 frames, at 1.5"), "{}", outcome.messages);
}
