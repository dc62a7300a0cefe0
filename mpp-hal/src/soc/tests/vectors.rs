//! The vendor's worked examples, and those that follow from our readings of its table.

use crate::soc::model::Scanner;
use crate::soc::port::Port;
use crate::soc::register::{Access, Fields, Register, Scope};
use crate::soc::register_map::*;
use crate::soc::{Bus, Fault, SocError, SocModel};

/// Just after power-on, with core 1 selected.
fn model() -> SocModel {
    let mut model = SocModel::default();
    model.write(0x92, 1).unwrap();
    model
}

fn after(model: &mut SocModel, address: u8, value: u16) -> u32 {
    model.write(address, value).unwrap();
    model.read(address).unwrap()
}

#[test]
fn the_map_is_the_vendors_table() {
    let of_scope = |scope| {
        let mut rows: Vec<_> = documented().filter(|about| about.scope == scope).collect();
        rows.sort_by_key(|about| about.address);
        let row = |about: &&crate::soc::register::About| match about.access {
            Access::ReadOnly => format!("{:02X}", about.address),
            _ => format!("{:02X}={:X}/{:X}", about.address, about.reset, about.fields),
        };
        rows.iter().filter(|about| !(0x36..=0x3F).contains(&about.address)).map(row).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(of_scope(Scope::Selector), "92=0/7");
    assert_eq!(
        of_scope(Scope::Core),
        "00=1/1 01=7A/FF 02=33/FF 03=1/3 04=0/3 10=0/1 17=0/1 23=0/1 28=8000/FFFF 29=1/FF \
         32=67/FFFF 33=68/FFFF 34=E5/FFFF 35=F41/FFFF"
    );
    assert_eq!(
        of_scope(Scope::Shared),
        "52=703/FFFF 55=7C/7F 56=62A/3F3F 5B=0/1 5D=1/3 5F=0/FE 61 62 63 64 65 68=0/FFFF 69=0/FFFF 70=AFD6/9A07 79 \
         7B=6/3F 7F=0/FFFF"
    );
    assert!(SLOTS.iter().map(|slot| slot.address).eq(0x32..=0x3F) && SLOTS[4..].iter().all(|slot| slot.reset == 0));
    assert_eq!((IntraQpOffset::at_reset().offset, IntraQpRange::at_reset()), (-4, IntraQpRange { min: 6, max: 42 }));
}

#[test]
fn the_flags_of_the_fixed_qps_are_inverted() {
    let mut model = model();
    let reads = [0x0515, 0x8080, 0x7A7A, 0x0000, 0x8015].map(|value| after(&mut model, 0x7F, value));
    assert_eq!(reads, [0x8595, 0x0000, 0xFAFA, 0x8080, 0x0095]);
    let qps = reads.map(FixedQp::from_bits).map(|qp| {
        [(qp.intra_fixed, qp.intra), (qp.inter_fixed, qp.inter)].map(|(fixed, qp)| fixed.then_some(QP_ORIGIN + qp))
    });
    assert_eq!(qps, [[Some(31), Some(47)], [None; 2], [Some(20); 2], [Some(26); 2], [None, Some(47)]]);
    let mut port = Port::new(Box::new(model.clone()));
    for wanted in reads {
        port.select(1).unwrap().write(FixedQp::from_bits(wanted).word()).unwrap();
        assert_eq!(model.read(0x7F).unwrap(), wanted);
    }
}

#[test]
fn writing_back_the_rate_options_reverses_them() {
    assert_eq!([0x8006, 0x8806, 0xAFD6].map(|value| after(&mut model(), 0x70, value)), [0xAFD6, 0xA7D6, 0x8006]);
}

#[test]
fn the_driver_reaches_any_rate_options_and_leaves_the_reserved_bits() {
    let (mut model, mut rng) = (model(), fastrand::Rng::with_seed(7));
    let mut port = Port::new(Box::new(model.clone()));
    for _ in 0..200 {
        let (before, wanted) = (after(&mut model, 0x70, rng.u16(..)), RateOptions::from_bits(rng.u32(..)));
        model.inject(Fault::DropWrites { address: 0x70, count: rng.u32(..4) });
        port.select(1).unwrap().write(wanted.word()).unwrap();
        assert_eq!(model.read(0x70).unwrap(), (before & 0x65F8) | wanted.bits());
        model.inject(Fault::DropWrites { address: 0x70, count: 0 });
    }
}

#[test]
fn a_write_is_tried_four_times() {
    let model = model();
    let write = |lost, address, word| {
        model.reload();
        model.inject(Fault::DropWrites { address, count: lost });
        Port::new(Box::new(model.clone())).select(2)?.write(word)
    };
    let word = MinQp { qp: 20 }.word();
    // The model refuses a read while the selector is at 0.
    assert_eq!([write(3, 0x7B, word), write(3, 0x92, word)], [Ok(()), Ok(())]);
    assert_eq!(write(4, 0x7B, word), Err(SocError::WriteFailed { address: 0x7B, wanted: 20, found: 6, tries: 4 }));
}

#[test]
fn the_selector_reaches_one_core_or_all_and_shared_registers_are_one() {
    let mut model = SocModel::default();
    assert!(model.read(0x01).unwrap_err().to_string().contains("selector at 0"));
    for (address, value) in [(0x01, 66), (0x92, 3), (0x01, 77), (0x7B, 9), (0x61, 0), (0x5F, 0x0B)] {
        model.write(address, value).unwrap();
    }
    for core in 1..=7 {
        model.write(0x92, core).unwrap();
        let reads = [0x01, 0x7B, 0x61, 0x5F].map(|address| model.read(address).unwrap());
        assert_eq!(reads, [if core == 3 { 77 } else { 66 }, 9, 0x2017_1220, 0x0A]);
    }
    assert_eq!(DisabledCores { cores: DisabledCores::bit(1) | DisabledCores::bit(3) }.bits(), 0x000A);
}

fn table(values: &[u16]) -> [GopSlot; SLOT_COUNT] {
    std::array::from_fn(|index| GopSlot::from_bits(values.get(index).copied().unwrap_or(0).into()))
}

/// The next pictures at 720 rows, with S and H for the two parameter sets.
fn scan(scanner: &mut Scanner, slots: &[u16], pictures: usize) -> String {
    let letter = |unit| match unit {
        Unit::Sps => 'S',
        Unit::Pps => 'H',
        Unit::Idr | Unit::OneShotIdr => 'D',
        Unit::Intra => 'I',
        Unit::Sweep => 'r',
        Unit::Predicted | Unit::Nothing => 'p',
    };
    let steps = (0..pictures).filter_map(|_| scanner.next(&table(slots), 45).unwrap());
    steps.flat_map(|step| step.headers.into_iter().chain([step.unit])).map(letter).collect()
}

#[test]
fn slots_run_in_order_and_wrap() {
    let fresh = |slots: &[u16], pictures| scan(&mut Scanner::default(), slots, pictures);
    assert_eq!(fresh(&[0x0067, 0x0068, 0x00E5, 0x0F41], 32), format!("SHD{}", "p".repeat(15)).repeat(2));
    assert_eq!(fresh(&[0x0067, 0x0068, 0x0000, 0x00C1], 90), format!("SH{}", "r".repeat(45)).repeat(2));
    assert_eq!(fresh(&[0x02C1, 0x0245, 0x0267], 93), format!("{}IISSr", "r".repeat(90)));
    assert_eq!([fresh(&[], 3), fresh(&[0x0067], 3)], ["", ""]);
    assert!(Scanner::default().next(&table(&[0x0001]), 45).unwrap_err().to_string().contains("32 has the undefined"));
}

#[test]
fn a_change_counts_when_its_slot_is_next_read() {
    let mut scanner = Scanner::default();
    assert_eq!(scan(&mut scanner, &[0x00E5, 0x0441], 2), "Dp");
    assert_eq!(scan(&mut scanner, &[0x0045, 0x0141], 7), "pppIpIp");
}
