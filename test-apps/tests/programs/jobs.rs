//! Everyday jobs in one command: keeping the sound, cutting, copying, segments and scaling.

use mpp_core::AspectRatio;
use mpp_core::encode::Rotation;
use mpp_format::{FrameReader, Photograph, Sound, SoundCoding, Time};

use crate::containers::TIMES;
use crate::film::{Contents, aac, luma, pictures, top_boxes, write_film};
use crate::support::{DECODER, ENCODER, Folder, PROCESSOR, fixture};

const FRAME_BYTES: usize = 32 * 48;

fn films() -> Folder {
    let folder = Folder::with(&[]);
    ["film.mp4", "film.ts"].into_iter().for_each(|name| write_film(&folder, name, aac(), |_| {}));
    folder
}

/// The numbers of the frames, by their luma.
fn numbers(frames: &[u8]) -> Vec<usize> {
    frames.chunks(FRAME_BYTES).map(|frame| (usize::from(frame[0] + 1 - luma(0))) / 2).collect()
}

fn numbers_in(folder: &Folder, name: &str) -> Vec<usize> {
    numbers(&folder.run(DECODER, &format!("-i {name} -o - --strict")).output)
}

#[test]
fn sound_is_copied_whole_and_in_step() {
    let folder = films();
    let original = Contents::of(folder.read("film.mp4")).heard();
    assert_eq!((original.len(), original[1].1), (188, 0));
    for from in ["film.mp4", "film.ts"] {
        for to in ["out.mp4", "out.ts", "out --container fmp4"] {
            for flags in ["--copy", "", "--deinterlace --scale 16x-1"] {
                let outcome = folder.run(ENCODER, &format!("--strict -i {from} {flags} -o {to}"));
                outcome.expect_frames(if flags.contains("--deinterlace") { 200 } else { 100 });
                let written = Contents::of(folder.read(to.split(' ').next().unwrap()));
                assert!(written.heard() == original, "{from} {flags} {to}");
            }
        }
    }
    folder.run(ENCODER, "--strict -i film.mp4 --no-sound -o out.mp4").expect_frames(100);
    assert_eq!(Contents::of(folder.read("out.mp4")).reader.tracks().len(), 1);
}

#[test]
fn g711_becomes_pcm() {
    let folder = Folder::with(&[]);
    write_film(&folder, "film.mp4", Sound::new(SoundCoding::MuLaw, 8000, 1), |_| {});
    let samples: Vec<_> =
        Contents::of(folder.read("film.mp4")).sound.iter().flat_map(|packet| packet.data.to_vec()).collect();
    assert!(samples.len() == 32 * 2048 && samples.starts_with(&(-32_124_i16).to_le_bytes().repeat(1024)));
}

#[test]
fn a_loss_is_told_even_when_quiet_and_fails_a_strict_run() {
    let folder = films();
    write_film(&folder, "turned.mp4", aac(), |video| video.mirrored = true);
    write_film(&folder, "pcm.mp4", Sound::new(SoundCoding::ALaw, 8000, 1), |_| {});
    write_film(&folder, "wide.mp4", aac(), |video| video.aspect_ratio = Some(AspectRatio { width: 2, height: 1 }));
    folder.run(ENCODER, "-w 32 -h 32 -n 2 --set prep:colortrc=16 -o hdr.h264").expect_frames(2);
    std::fs::write(folder.path("tracks.mkv"), fixture("tracks.mkv")).unwrap();
    for (flags, loss) in [
        ("-i film.mp4 -o out.h264", "the AAC sound is not kept"),
        ("-i film.mp4 -fps 50 -o out.mp4", "-fps gives the frames other times"),
        ("-i pcm.mp4 --copy -o out.ts", "the PCM sound is not kept"),
        ("-i turned.mp4 -o out.ts", "players mirror"),
        ("-i wide.mp4 --copy -o out.ts", "aspect ratio is not kept"),
        ("-i hdr.h264 -o out.mp4", "the input is HDR"),
        ("-i tracks.mkv -o out.mp4", "a track of video is not kept"),
    ] {
        let before = folder.names();
        folder.run(ENCODER, &format!("{flags} --strict")).expect_failure(1, loss);
        assert_eq!(folder.names(), before);
        let outcome = folder.run(ENCODER, &format!("{flags} -v q"));
        assert!(outcome.code == Some(0) && outcome.messages.contains(loss), "{outcome:?}");
    }
}

#[test]
fn a_cut_is_exact_to_the_frame_in_every_kind_of_input() {
    let folder = films();
    folder.run(DECODER, "-i film.mp4 -o film.y4m").expect_frames(100);
    folder.run(ENCODER, "-i film.mp4 --copy -o film.h264").expect_frames(100);
    let refreshed = pictures(100, |config| config.set("rc:refresh_en", "1").unwrap(), |_, _| {});
    std::fs::write(folder.path("refresh.h264"), refreshed.iter().flat_map(|packet| packet.bytes()).collect::<Vec<_>>())
        .unwrap();
    let (cut, expected) = ("--start 0:03.04 --duration 0.4", Vec::from_iter(76..86));
    for name in ["film.mp4", "film.ts", "film.y4m", "film.h264", "refresh.h264"] {
        for program in [DECODER, PROCESSOR] {
            let frames = folder.run(program, &format!("--strict -i {name} {cut} -o -")).expect_frames(10);
            assert_eq!(numbers(&frames), expected, "{name}");
        }
        if name != "film.mp4" {
            let frames =
                folder.run_piped(DECODER, &format!("--strict -i - {cut} -o -"), &folder.read(name)).expect_frames(10);
            assert_eq!(numbers(&frames), expected, "{name}");
        }
        let twice = folder.run(DECODER, &format!("-i {name} {cut} -n 20 -o -")).expect_frames(20);
        assert_eq!(numbers(&twice), expected.repeat(2), "{name}");
        folder.run(DECODER, &format!("-i {name} --start 4")).expect_failure(1, "ends before 4.000 s");
    }
}

#[test]
fn sound_is_cut_with_the_frames() {
    let folder = films();
    for (flags, frames) in [
        ("--start 1.4 --duration 1", 35..60),
        ("--start 1.4 --duration 1 --copy", 25..60),
        ("-n 30", 0..30),
        ("-n 30 --copy", 0..30),
    ] {
        for name in ["film.mp4", "film.ts"] {
            folder.run(ENCODER, &format!("--strict -i {name} {flags} -o out.mp4")).expect_frames(frames.len());
            assert_eq!(numbers_in(&folder, "out.mp4"), Vec::from_iter(frames.clone()), "{name} {flags}");
            let heard = Contents::of(folder.read("out.mp4")).heard();
            // Packet N starts at (N - 1) * 1024 of 48 kHz, and frame N at N * 1920.
            let expected = |number: u8| {
                Time::new((i64::from(number) - 1) * 1024 - frames.start as i64 * 1920, 48_000).to_ticks(4000)
            };
            assert!(heard.iter().all(|(data, time)| *time == expected(data[0])), "{name} {flags}");
            let (first, last) = (heard[0].1, heard[heard.len() - 1].1 - 160 * frames.len() as i64);
            assert!((-171..=-85).contains(&first) && (-86..0).contains(&last), "{name} {flags}: {first} {last}");
        }
    }
}

#[test]
fn a_copy_keeps_b_frames_and_their_times_in_every_container() {
    for name in ["plain.mp4", "live.mkv", "wrapping.ts", "bare.h264"] {
        let folder = Folder::with(&[("in", &fixture(name))]);
        let frames = folder.run(DECODER, "-i in -o -").expect_frames(12);
        for container in ["mp4", "fmp4", "ts", "raw"] {
            folder.run(ENCODER, &format!("-i in --copy --container {container} -o out")).expect_frames(12);
            let outcome = folder.run(DECODER, "-i out -o - --strict");
            let times: Vec<_> = outcome.times().iter().map(|time| time - outcome.times()[0]).collect();
            let expected = if name == "bare.h264" { (0..12).map(|frame| 40 * frame).collect() } else { TIMES.to_vec() };
            assert!(container == "raw" || times == expected, "{name} {container}: {times:?}");
            assert!(outcome.expect_frames(12) == frames, "{name} {container}");
        }
    }
    let folder = Folder::with(&[("in", &fixture("h265.ts"))]);
    folder.run(ENCODER, "-i in --copy -o out.mp4").expect_frames(1);
    assert!(folder.read("out.mp4").windows(4).any(|kind| kind == b"hvc1"));
    folder.run(ENCODER, "-i in --copy -o out.h264").expect_failure(2, "H.265");
    folder.run(ENCODER, "-i in --copy -bps 1M -o out.mp4").expect_failure(2, "does not go with -bps");
}

#[test]
fn segments_start_at_key_frames_and_share_out_the_sound() {
    let folder = films();
    let original: Vec<_> = Contents::of(folder.read("film.ts")).sound.into_iter().map(|packet| packet.data).collect();
    for (flags, kind) in [("--copy", "mp4"), ("--copy", "ts"), ("-g 0:25", "mp4"), ("--copy --no-sound", "h264")] {
        folder
            .run(ENCODER, &format!("--strict -i film.ts {flags} --segment 1.5 -o part%02d.{kind}"))
            .expect_frames(100);
        let names = [0, 1, 2].map(|number| format!("part{number:02}.{kind}"));
        assert_eq!(
            names.each_ref().map(|name| numbers_in(&folder, name)),
            [0..50, 50..75, 75..100].map(Vec::from_iter)
        );
        let sound = names.iter().flat_map(|name| Contents::of(folder.read(name)).sound).map(|packet| packet.data);
        assert!(kind == "h264" || sound.collect::<Vec<_>>() == original, "{flags} {kind}");
    }
    let mut command = folder.command(ENCODER, "-i film.mp4 --copy --segment 2 -o %Y/%m%d-%H%M%S.mp4");
    assert!(command.env("TZ", "UTC0").output().unwrap().status.success());
    assert_eq!(["2001/0909-014640.mp4", "2001/0909-014642.mp4"].map(|name| numbers_in(&folder, name).len()), [50; 2]);
    folder.run(ENCODER, "-i film.mp4 --copy --segment 2 -o y%Y.mp4").expect_frames(100);
    assert_eq!(["y2001.mp4", "y2001.new.mp4"].map(|name| numbers_in(&folder, name)[0]), [0, 50]);
    folder.run(ENCODER, "-i film.mp4 --segment 2 -o out.mp4").expect_failure(2, "needs a counter");
}

#[test]
fn a_finished_mp4_is_plain_unless_it_is_a_pipe_or_asked_otherwise() {
    let folder = films();
    assert_eq!(top_boxes(&folder.read("film.mp4")), ["ftyp", "mdat", "moov"]);
    let piped = folder.run(ENCODER, "-i film.ts --copy --container mp4 -o -").expect_frames(100);
    folder.run(ENCODER, "-i film.ts --copy --container fmp4 -o out.mp4").expect_frames(100);
    for file in [piped, folder.read("out.mp4")] {
        assert_eq!(top_boxes(&file), [&["ftyp", "moov"][..], &["moof", "mdat"].repeat(4)].concat());
    }
}

#[test]
fn mp4_has_an_entry_for_each_size_and_no_filler() {
    let folder = Folder::with(&[]);
    let [small, large] =
        [32, 64].map(|width| folder.run(ENCODER, &format!("-w {width} -h 32 -n 3 -o -")).expect_frames(3));
    let filler = [&[0, 0, 0, 1, 12][..], &[0xFF; 5000], &[0x80]].concat();
    std::fs::write(folder.path("in"), [&small[..], &filler, &large, &small].concat()).unwrap();
    let frames = folder.run(DECODER, "-i in -o -").expect_frames(9);
    for (container, kind, count) in [("mp4", b"avc1", 3), ("fmp4", b"avc3", 1)] {
        folder.run(ENCODER, &format!("-i in --copy --container {container} -o out")).expect_frames(9);
        assert!(folder.run(DECODER, "-i out --strict -o -").expect_frames(9) == frames);
        // A plain file still has the header that it grew with.
        assert_eq!(folder.read("out").windows(4).filter(|own| own == kind).count(), count);
        assert!(!folder.read("out").windows(100).any(|bytes| bytes == [0xFF; 100]));
    }
}

#[test]
fn the_description_of_the_pictures_survives_a_chain_of_programs() {
    let folder = Folder::with(&[]);
    write_film(&folder, "in.mp4", aac(), |video| {
        (video.rotation, video.mirrored) = (Rotation::Quarter, true);
        (video.colour.primaries, video.colour.transfer, video.colour.matrix) = (1, 1, 1);
    });
    let decoded = folder.run(DECODER, "-i in.mp4 -n 2 --container y4m -o -").expect_frames(2);
    let mut scaled = folder.run_piped(PROCESSOR, "-i - --scale 16x32 --container y4m -o -", &decoded).expect_frames(2);
    let siting = scaled.windows(5).position(|tag| tag == b"mpeg2").unwrap();
    scaled[siting..][..5].copy_from_slice(b"paldv");
    folder.run_piped(ENCODER, "-i - --strict -o out.mp4", &scaled).expect_frames(2);
    let mut reader = FrameReader::open(folder.path("out.mp4")).unwrap();
    let (frame, shown) = (reader.peek().unwrap(), reader.presentation());
    assert_eq!((frame.aspect_ratio, frame.colour.matrix), (Some(AspectRatio { width: 2, height: 1 }), 1));
    assert_eq!((shown.rotation, shown.mirrored, shown.chroma_location), (Rotation::Quarter, true, Some(2)));
    folder.run(ENCODER, "-i in.mp4 -n 2 -o out.mp4").expect_frames(2);
    let [before, after] = ["in.mp4", "out.mp4"].map(|name| Contents::of(folder.read(name)).reader.creation_time());
    assert!(before.is_some() && before == after);
}

#[test]
fn chroma_location_that_only_the_container_states_is_copied_or_told_of() {
    let folder = Folder::with(&[]);
    write_film(&folder, "in.mp4", aac(), |video| video.chroma_location = Some(2));
    folder.run(ENCODER, "-i in.mp4 --copy --strict -o out.mp4").expect_frames(100);
    assert_eq!(Contents::of(folder.read("out.mp4")).reader.video().unwrap().1.chroma_location, Some(2));
    folder.run(ENCODER, "-i in.mp4 --copy --strict -o out.ts").expect_failure(1, "chroma siting");
}

#[test]
fn a_side_of_minus_one_keeps_the_shape() {
    let folder = Folder::with(&[]);
    for (flags, size) in
        [("--scale 32x-1", "W32 H18"), ("--scale -1x72", "W128 H72"), ("--crop 32x32+0+0 --scale 16x-1", "W16 H16")]
    {
        let file = folder.run(PROCESSOR, &format!("-w 64 -h 36 -n 1 {flags} --container y4m -o -")).expect_frames(1);
        assert!(file.starts_with(format!("YUV4MPEG2 {size} F25:1 Ip A0:0 ").as_bytes()), "{flags}");
    }
    folder.run(PROCESSOR, "-w 64 -h 36 -n 1 --scale -1x-1").expect_failure(2, "--scale");
}

#[test]
fn a_photograph_keeps_its_exif_and_each_frame_can_be_a_file() {
    let folder = Folder::with(&[]);
    folder.run(ENCODER, "-w 32 -h 16 -n 3 -o f%02d.jpg").expect_frames(3);
    let all = folder.run(ENCODER, "-w 32 -h 16 -n 3 -t jpeg -o -").expect_frames(3);
    assert!(
        folder.names() == ["f00.jpg", "f01.jpg", "f02.jpg"]
            && folder.names().iter().flat_map(|name| folder.read(name)).eq(all)
    );
    let exif = |orientation| {
        [&b"II\x2A\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0"[..], &[orientation], b"\0\0\0\0\0\0\0notes"].concat()
    };
    let photograph = [&b"\xFF\xD8\xFF\xE1\0\x27Exif\0\0"[..], &exif(6), &folder.read("f00.jpg")[2..]].concat();
    std::fs::write(folder.path("in.jpg"), photograph).unwrap();
    for (program, flags, name, orientation) in [
        (ENCODER, "--scale 16x-1", "out.jpg", 6),
        (ENCODER, "--set prep:rotation=90", "out.jpg", 1),
        (DECODER, "", "out.png", 6),
    ] {
        folder.run(program, &format!("--strict -i in.jpg {flags} -o {name}")).expect_frames(1);
        let frame = FrameReader::open(folder.path(name)).unwrap().peek().unwrap();
        assert_eq!(frame.meta.get::<Photograph>().unwrap().exif, exif(orientation), "{flags}");
    }
    for (program, name) in [(ENCODER, "masked.jpg"), (crate::support::PROCESSOR, "masked.png")] {
        let outcome = folder.run(program, &format!("-i in.jpg --mask 4x4+0+0 -o {name}"));
        assert!(outcome.messages.contains("thumbnail"), "{outcome:?}");
        let frame = FrameReader::open(folder.path(name)).unwrap().peek().unwrap();
        let kept = &frame.meta.get::<Photograph>().unwrap().exif;
        assert!(!kept.ends_with(b"notes") && kept[19] == 6, "{name}: {kept:?}");
    }
    folder.run(ENCODER, "-i in.jpg -o out.mp4").expect_frames(1);
    assert_eq!(Contents::of(folder.read("out.mp4")).reader.video().unwrap().1.rotation, Rotation::Quarter);
}
