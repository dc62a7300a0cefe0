//! Rate control against a model of an engine, whose sizes follow other laws than the ones that it assumes.

use super::math::exp2;
use super::*;
use crate::Coding;

const RATE: f64 = 1e6;

/// The bits of an intra picture and of a P picture at QP 26, in seconds of `RATE` and in periods, at a time.
type Scene = fn(f64) -> (f64, f64);

const STEADY: Scene = |_| (0.3, 1.0);
const FIXED_CAMERA: Scene = |_| (1.5, 0.3);
const STILL: Scene = |_| (0.8, 0.002);
const BURSTS: Scene = |time| (0.5, if time % 7.0 < 2.0 { 3.0 } else { 0.1 });
const CUTS: Scene = |time| [(0.1, 0.4), (1.0, 2.5), (0.4, 1.0)][(time / 3.3) as usize % 3];

struct Simulation {
    settings: EncoderSettings,
    control: RateControl,
    rng: fastrand::Rng,
    /// The steps of QP in which sizes halve.
    slope: f64,
    position: u32,
    time: f64,
    last: (f64, f64),
    /// The bits and the QP of each picture.
    pictures: Vec<(f64, f64)>,
}

fn with_keys(mut settings: EncoderSettings, keys: &str) -> EncoderSettings {
    keys.split_whitespace()
        .filter_map(|pair| pair.split_once('='))
        .for_each(|(key, value)| settings.set(key, value).unwrap());
    settings
}

impl Simulation {
    fn new(keys: &str, slope: f64) -> Self {
        let settings =
            with_keys(EncoderSettings::new(Coding::H264, 1280, 720), &format!("rc:bps_target={RATE} {keys}"));
        let (control, rng) = (RateControl::new(&settings), fastrand::Rng::with_seed(5));
        Self { settings, control, rng, slope, position: 0, time: 0.0, last: (0.0, 0.0), pictures: Vec::new() }
    }

    fn fps(&self) -> f64 {
        self.settings.timing.input.per_second()
    }

    fn change(&mut self, keys: &str) {
        self.settings = with_keys(self.settings.clone(), keys);
        self.control.configure(&self.settings);
    }

    fn code(&mut self, (intra, inter): (f64, f64), budget: &Budget) -> Outcome {
        let (last_intra, last_qp) = self.last;
        let (is_intra, luck) = (self.position == 0 || intra != last_intra, 0.85 + 0.3 * self.rng.f64());
        let intra_bits = |qp: f64| RATE * intra * exp2((26.0 - qp) / (1.3 * self.slope));
        let inter_bits = |qp: f64| RATE / self.fps() * inter * exp2((26.0 - qp) / self.slope);
        // A P picture that is finer than its reference pays for part of the difference.
        let refinement = |qp: f64| 0.5 * (intra_bits(qp) - intra_bits(last_qp)).max(0.0);
        let bits = |qp| 200.0 + luck * if is_intra { intra_bits(qp) } else { inter_bits(qp) + refinement(qp) };
        // Row control comes close to its limit, but not always under it.
        let most = budget
            .size_range
            .as_ref()
            .map_or(f64::INFINITY, |sizes| sizes.end() * (0.9 + 0.2 * self.rng.clone().f64()));
        let qp =
            (budget.qp..*budget.qp_range.end()).find(|&qp| bits(qp.into()) <= most).unwrap_or(*budget.qp_range.end());
        Outcome { bits: bits(qp.into()), qp: qp.into(), intra_share: u8::from(is_intra).into(), moving_share: None }
    }

    fn play(&mut self, scene: Scene, seconds: f64) -> &mut Self {
        for _ in 0..(seconds * self.fps()).round() as usize {
            let class = if self.position == 0 { Class::Intra } else { Class::Layer(0) };
            let position = self.position;
            let role = Role {
                class,
                position,
                forecast: None,
                forced_qp: None,
                skip_bits: 200.0,
                can_skip: true,
                level_bits: 1e9,
            };
            let mut review = Review::Instead(self.control.plan(role, 1.0 / self.fps()));
            while let Review::Instead(Decision::Code(budget)) = review {
                let outcome = self.code(scene(self.time), &budget);
                review = self.control.review(&outcome);
                if let Review::Keep { filler_bits, .. } = review {
                    self.pictures.push((outcome.bits + filler_bits, outcome.qp));
                    self.last = (scene(self.time).0, outcome.qp);
                    self.position = (position + 1).checked_rem(self.settings.gop.length).unwrap_or(position + 1);
                }
            }
            self.time += 1.0 / self.fps();
        }
        self
    }

    /// The mean rate between two times, as a share of `RATE`.
    fn rate(&self, from: f64, to: f64) -> f64 {
        let pictures = &self.pictures[(from * self.fps()) as usize..(to * self.fps()) as usize];
        pictures.iter().map(|picture| picture.0).sum::<f64>() / (to - from) / RATE
    }

    /// The longest wait for a channel of this rate, in seconds.
    fn backlog(&self, rate: f64) -> f64 {
        let mut waiting = 0.0_f64;
        let levels = self.pictures.iter().map(|(bits, _)| {
            waiting = (waiting - 1.0 / self.fps()).max(0.0) + bits / rate;
            waiting
        });
        levels.fold(0.0, f64::max)
    }
}

#[test]
fn cbr_is_within_3_per_cent_at_every_picture_after_ten_seconds_and_never_overflows() {
    for (index, scene) in [STEADY, FIXED_CAMERA, STILL, BURSTS, CUTS].into_iter().enumerate() {
        for (fps, gop) in [(10, 60), (25, 60), (30, 60), (60, 60), (30, 10), (30, 0), (30, 300), (3, 1)] {
            for slope in [4.0, 5.5, 7.5] {
                let mut run = Simulation::new(&format!("rc:mode=cbr rc:fps_in_num={fps} rc:gop={gop}"), slope);
                run.play(scene, 30.0);
                let case = format!("scene {index}, {fps} fps, GOP {gop}, slope {slope}");
                assert!(run.backlog(RATE) <= 1.0, "{case}: {}", run.backlog(RATE));
                let mut total = 0.0;
                for (count, (bits, _)) in (1..).zip(&run.pictures) {
                    total += bits;
                    let error = total / RATE * run.fps() / f64::from(count) - 1.0;
                    assert!(count < 10 * fps || error.abs() <= 0.03, "{case}: {error} at picture {count}");
                }
            }
        }
    }
}

#[test]
fn a_steady_scene_gets_a_steady_qp() {
    for mode in ["cbr", "vbr"] {
        let mut run = Simulation::new(&format!("rc:mode={mode}"), 5.0);
        run.play(STEADY, 20.0);
        let qps = run
            .pictures
            .iter()
            .enumerate()
            .skip(120)
            .filter(|(number, _)| number % 60 > 0)
            .map(|(_, picture)| picture.1);
        assert!(qps.clone().fold(0.0, f64::max) - qps.fold(51.0, f64::min) <= 3.0, "{mode}");
    }
}

#[test]
fn a_new_rate_settles_within_two_seconds() {
    for mode in ["cbr", "vbr"] {
        for (share, slope, after) in
            [(4.0, 4.0, 8.0), (0.25, 7.5, 7.0), (0.5, 4.0, 3.0), (2.0, 7.5, 20.0), (0.85, 5.0, 9.5)]
        {
            let mut run = Simulation::new(&format!("rc:mode={mode} rc:gop=30"), slope);
            run.play(STEADY, after).change(&format!("rc:bps_target={}", share * RATE));
            let settled = run.play(STEADY, 4.0).rate(after + 2.0, after + 4.0) / share;
            assert!((settled - 1.0).abs() < 0.08, "{mode} to {share}: {settled}");
        }
    }
}

#[test]
fn vbr_lets_the_rate_follow_the_scene_between_its_bounds() {
    let swings: Scene = |time| (0.2, if time % 8.0 < 4.0 { 0.3 } else { 3.0 });
    let mut run = Simulation::new("rc:bps_min=500000 rc:bps_max=1500000", 5.5);
    run.play(swings, 64.0);
    assert!((run.rate(0.0, 64.0) - 1.0).abs() < 0.05, "{}", run.rate(0.0, 64.0));
    assert!(run.backlog(1.5 * RATE) <= 1.0);
    let (calm, busy) = (run.rate(32.0, 36.0), run.rate(36.0, 40.0));
    assert!(calm > 0.45 && busy > 1.5 * calm, "{calm} {busy}");
}

#[test]
fn a_short_buffer_is_kept() {
    for milliseconds in [0, 100, 300] {
        let mut run = Simulation::new(&format!("rc:mode=cbr rc:buffer_ms={milliseconds}"), 5.0);
        run.play(STEADY, 12.0);
        assert!(run.backlog(RATE) <= (f64::from(milliseconds) / 1000.0).max(1.0 / 30.0), "{milliseconds}");
        assert!((run.rate(0.0, 12.0) - 1.0).abs() < 0.03, "{milliseconds}: {}", run.rate(0.0, 12.0));
    }
}

#[test]
fn the_settings_that_weigh_intra_pictures_move_their_size() {
    let ratio = |keys: &str, number: usize| {
        let mut run = Simulation::new(&format!("rc:mode=cbr {keys}"), 5.5);
        run.play(|_| (0.15, 1.0), 6.0);
        run.pictures[number].0 / (run.rate(0.1, 1.9) * RATE / 30.0)
    };
    let usual = ratio("", 120);
    assert!((4.5..8.0).contains(&usual), "{usual}");
    assert!(ratio("rc:max_i_prop=3", 120) < 3.3 && ratio("rc:min_i_prop=12", 120) > 10.0);
    assert!(ratio("tune:scene_mode=1", 120) > 1.1 * usual && ratio("rc:qp_ip=-3", 120) < 0.7 * usual);
    assert!(ratio("rc:init_ip_ratio=32", 0) < 0.5 * ratio("rc:init_ip_ratio=640", 0));
}

#[test]
fn a_longer_measuring_time_gives_a_steadier_qp() {
    let swing = |seconds: u32| {
        let mut run = Simulation::new(&format!("rc:bps_max=4000000 rc:gop=0 rc:stats_time={seconds}"), 5.5);
        let qps = run.play(BURSTS, 42.0).pictures[840..].iter().map(|picture| picture.1);
        qps.clone().fold(0.0, f64::max) - qps.fold(51.0, f64::min)
    };
    assert!(swing(20) < 0.6 * swing(1), "{} {}", swing(20), swing(1));
}

#[test]
fn a_busy_first_picture_does_not_starve_the_next_seconds() {
    let highest_qp = |keys: &str| {
        let mut run = Simulation::new(&format!("rc:mode=cbr {keys}"), 5.5);
        run.play(|_| (1.6, 4.0), 1.9);
        assert!(run.backlog(RATE) <= 1.05, "{keys}: {}", run.backlog(RATE));
        run.pictures.iter().map(|picture| picture.1).fold(0.0, f64::max)
    };
    let usual = highest_qp("");
    for keys in ["rc:qp_step=2", "split:mode=2 split:arg=80 base:low_delay=1", "rc:max_reenc_times=0"] {
        assert!(highest_qp(keys) <= usual + 3.0, "{keys}: QP {}, not {usual}", highest_qp(keys));
    }
}

#[test]
fn the_remedy_for_an_overflow_names_what_held_the_qp() {
    let role = Role {
        class: Class::Layer(0),
        position: 1,
        forecast: None,
        forced_qp: None,
        skip_bits: 0.0,
        can_skip: true,
        level_bits: 1e9,
    };
    for (keys, qp, key) in [
        ("rc:qp_step=4", 24.0, "rc:qp_step"),
        ("rc:qp_max=30", 30.0, "rc:qp_max"),
        ("", 51.0, "rc:drop_mode"),
        ("", 30.0, "rc:max_reenc_times"),
        ("split:mode=2 split:arg=80 base:low_delay=1", 51.0, "base:low_delay"),
    ] {
        let control = RateControl { last_qp: Some(20.0), ..Simulation::new(keys, 5.5).control };
        assert!(control.remedy(role, qp).contains(key), "{keys}: {}", control.remedy(role, qp));
    }
}
