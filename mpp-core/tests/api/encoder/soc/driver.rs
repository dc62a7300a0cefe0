//! What the driver writes and when, and what it does about faults.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use mpp_core::encode::{ForceIdr, FrameQp, PictureType, UserDataSei};
use mpp_core::soc::{Build, DataPath, Fault, Picture, SizeClass, SocDevice, SocError, SocModel, Video};
use mpp_core::{BackendError, BackendName, Encoder, Error, Packet, Threading, Timeout};

use super::rig::*;
use crate::encoder::support::*;

#[test]
fn it_selects_pauses_sets_every_register_and_runs() {
    let rig = Rig::new();
    assert_eq!(rig.writes(), "92=0001 92=0001 92=0001 92=0001");
    let run = rig.run("rc:mode=fixqp rc:qp_init=31 rc:gop=16", 20);
    assert_eq!(
        rig.writes().replace("92=0001 ", ""),
        "00=0000 01=0064 02=000B 03=0001 04=0000 10=0001 17=0000 23=0000 5D=0000 68=0000 69=0000 29=0000 28=8000 \
         52=0703 5B=0000 55=007C 56=062A 70=8006 7B=0006 7F=0505 32=0067 33=0068 34=00E5 35=0F41 36=0000 37=0000 \
         38=0000 39=0000 3A=0000 3B=0000 3C=0000 3D=0000 3E=0000 3F=0000 97=0000 EF=0090 5F=00FC 00=0001"
    );
    assert!(run.packets[16].data().starts_with(run.encoder.headers().data()));
    assert_eq!(unit_types(&run.encoder.headers()), [7, 8]);
    drop(run);
    assert_eq!(rig.writes().replace("92=0001 ", ""), "00=0000 5F=00FE");
}

#[test]
fn a_live_change_writes_only_what_changed() {
    let rig = Rig::new();
    let mut run = rig.run("rc:bps_target=100000", 2);
    rig.writes();
    for (keys, writes, units) in [
        ("rc:bps_target=150000", "97=0096", "pp"),
        ("soc:skip_limit=9 soc:p_adjust=0", "28=8009 70=8206", "pp"),
        ("base:preset=fastest soc:timeout_ms=50", "", "pp"),
        ("rc:bps_target=900000", "00=0000 02=000D 97=0384 EF=0090 00=0001", "SHDp"),
        ("rc:bps_target=100000", "97=0064", "pp"),
        ("rc:mode=fixqp h264:level=13", "00=0000 7F=0000 97=0000 EF=0090 00=0001", "SHDp"),
        ("rc:qp_init=20", "7F=7A7A", "pp"),
        ("rc:gop=5", "00=0000 35=0441 EF=0090 00=0001", "SHDp"),
        ("prep:height=64", "00=0000 EF=0040 00=0001", "SHDp"),
    ] {
        let before = parse(&run.packets).units;
        run.change(keys);
        run.play(2);
        assert_eq!(rig.writes(), writes, "{keys}");
        assert_eq!(parse(&run.packets).units, before + units, "{keys}");
    }
    run.verify();
}

#[test]
fn an_idr_picture_that_is_asked_for_uses_the_one_shot_slot_and_restarts_the_core_only_if_it_must() {
    for (keys, writes, units) in [
        ("rc:gop=0", "32=0067 33=0068 34=0065 32=0000 33=0000", "SHDppSHDppp"),
        ("rc:gop=3", "", "SHDppSHDppSHD"),
        ("rc:gop=5", "00=0000 EF=0090 00=0001", "SHDppSHDppp"),
        ("rc:gop=5 soc:idr_restarts=0", "", "SHDppppSHDp"),
        ("rc:gop=5 soc:idr_restarts=0 soc:non_idr_intra=1", "34=00E5 34=0045", "SHDppppSHDp"),
        ("rc:gop=0 soc:idr_restarts=0 rc:refresh_en=1 prep:height=48", "34=0065", "SHDmpppSHDmpp"),
    ] {
        let rig = Rig::new();
        let mut run = rig.run(keys, 3);
        rig.writes();
        run.encoder.request_idr();
        run.play(4);
        assert_eq!((&rig.writes()[..], &parse(&run.packets).units[..]), (writes, units), "{keys}");
        run.verify();
    }
    let mut run = Rig::new().run("rc:gop=0", 1);
    run.code(with_meta(run.next_frame(), ForceIdr));
    let ids: Vec<_> = parse(&run.packets).slices.iter().map(|slice| slice.idr_pic_id.unwrap()).collect();
    assert_ne!(ids[0], ids[1]);
}

#[test]
fn it_thins_frames_adds_user_data_and_refuses_what_the_core_cannot_take() {
    let mut run = Rig::new().run("rc:fps_out_num=15", 2);
    run.encoder.put_frame(with_meta(run.next_frame(), FrameQp(20)), Timeout::NoWait).unwrap();
    let error = run.encoder.get_packet(Timeout::WhileBusy).unwrap_err();
    assert!(matches!(error, Error::Frame(_)) && error.to_string().contains("a QP of the frame's own"), "{error}");
    run.code(with_meta(run.next_frame(), UserDataSei(vec![([7; 16], "gate 4".into())])));
    assert_eq!(parse(&run.packets).units, "SHD-mp");
    assert!(run.packets[2].data().windows(6).any(|bytes| bytes == b"gate 4"));
    run.verify();
}

#[test]
fn the_capabilities_are_the_devices() {
    let capabilities = Rig::new().device.capabilities();
    let (identity, build) = (capabilities.identity, capabilities.build);
    assert_eq!((identity.size_class, identity.product, identity.version), (SizeClass::Hd, 0x5300_0008, 0x2016_0602));
    assert!(build.cores == 7 && !build.ten_bit && !build.chroma_422 && !build.interlaced);
    let mut config = Rig::new().config("prep:width=3840 prep:height=2160");
    assert!(config.check().unwrap_err().to_string().contains("this HD core"));
    let model = SocModel::new(SizeClass::FourK);
    config.soc_device = Some(SocDevice::new(model.clone(), model).unwrap());
    Encoder::new(config).unwrap();
    assert!(BackendName::SocModel.capabilities().self_controlled && BackendName::Soc.capabilities().decodes.is_empty());
    let on_software = crate::encoder::support::config("soc:crop_top=2").check().unwrap_err();
    assert!(on_software.to_string().contains("it is for the soc and soc-model back ends"));
}

fn failure(run: &Run) -> SocError {
    run.encoder.put_frame(run.next_frame(), Timeout::NoWait).unwrap();
    match run.encoder.get_packet(Timeout::Block) {
        Err(Error::Backend(BackendError::Soc(error))) => error,
        other => panic!("{other:?}"),
    }
}

#[test]
fn dropped_writes_are_repeated_a_few_times() {
    let (keys, rig) = ("rc:mode=fixqp rc:qp_init=31 soc:i_adjust=0", Rig::new());
    for address in [0x92, 0x00, 0x01, 0x35, 0x5F, 0x70, 0x7F] {
        rig.model.inject(Fault::DropWrites { address, count: 3 });
    }
    let run = rig.run(keys, 3);
    assert!(run.stream() == modelled(keys, 3).stream());
    assert_eq!(rig.writes().matches("7F=0505").count(), 4);
    rig.model.inject(Fault::DropWrites { address: 0x7F, count: u32::MAX });
    run.change("rc:qp_init=26");
    assert_eq!(failure(&run).to_string(), "register 7F reads 8585, not 8080, after 4 writes");
}

#[test]
fn a_core_that_stops_fails_within_the_time_out_and_works_again_after_a_reload_and_a_reset() {
    for threading in [Threading::Pool, Threading::Shared, Threading::Caller] {
        let rig = Rig::new();
        let mut config = rig.config("soc:timeout_ms=20");
        config.threading = threading;
        let mut run = Run::with(config);
        run.play(2);
        rig.model.inject(Fault::Stop);
        assert_eq!(failure(&run), SocError::Stopped { core: 1, timeout: Duration::from_millis(20) });
        rig.model.reload();
        run.encoder.reset().unwrap();
        let before = joined(&std::mem::take(&mut run.packets));
        run.play(2);
        assert!(run.stream() == before);
    }
}

#[test]
fn the_wait_for_a_stopped_core_holds_up_no_other_context_and_ends_on_reset_or_drop() {
    let rig = Rig::new();
    let run = rig.run("soc:timeout_ms=60000", 0);
    rig.model.inject(Fault::Stop);
    for resets in [true, false] {
        run.encoder.put_frame(run.next_frame(), Timeout::NoWait).unwrap();
        Run::of_scene("", 2).verify();
        Rig::new().run("", 2).verify();
        assert!(run.encoder.get_packet(Duration::from_millis(20).into()).unwrap().is_none());
        resets.then(|| run.encoder.reset().unwrap());
    }
    drop(run);
    rig.model.reload();
    rig.run("", 2).verify();
}

/// Like a real design: the bytes come late, with short start codes and no meta.
struct Late {
    model: SocModel,
    asked: AtomicBool,
}

impl DataPath for Late {
    fn build(&self) -> Build {
        Build::default()
    }

    fn set_bit_rate(&self, core: u8, kilobits: u32) -> io::Result<()> {
        self.model.set_bit_rate(core, kilobits)
    }

    fn start(&self, core: u8, video: &Video) -> io::Result<()> {
        self.model.start(core, video)
    }

    fn send(&self, core: u8, picture: Picture<'_>) -> io::Result<()> {
        self.model.send(core, picture)
    }

    fn receive(&self, core: u8, wait: Duration) -> io::Result<Option<Packet>> {
        if wait.is_zero() || !self.asked.fetch_not(Ordering::Relaxed) {
            return Ok(None);
        }
        assert_eq!(std::thread::current().name(), Some("mpp-device"));
        let shortened = |packet: Packet| {
            units(packet.data()).iter().flat_map(|unit| [&[0, 0, 1], *unit].concat()).collect::<Vec<u8>>()
        };
        Ok(self.model.receive(core, wait)?.map(shortened).map(Packet::new))
    }

    fn stop(&self, core: u8) {
        self.model.stop(core);
    }
}

#[test]
fn a_data_path_of_ones_own_is_waited_for_off_the_pool() {
    let keys = "rc:mode=fixqp rc:qp_init=30 rc:qp_ip=2 rc:gop=2 soc:non_idr_intra=1 soc:timeout_ms=60000";
    let rig = Rig::with_data_path(|model| Late { model, asked: false.into() });
    let run = rig.run(keys, 3);
    let found: Vec<_> =
        run.packets.iter().map(|packet| (stats(packet).picture_type, stats(packet).start_qp, packet.key)).collect();
    assert_eq!(
        found,
        [(PictureType::Idr, 28, true), (PictureType::Predicted, 30, false), (PictureType::Intra, 28, true)]
    );
    let direct = modelled(&format!("{keys} h264:cabac_en=0"), 3).verify();
    assert!(decode(&run.packets).iter().map(samples).eq(direct.iter().map(samples)));
    assert!(matches!(Encoder::new(rig.config(keys)), Err(Error::Backend(BackendError::Soc(SocError::Full(1))))));
}
