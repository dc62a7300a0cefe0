//! Runs the GOP slots: in order, round and round, each read only when its turn comes.

use std::io;

use crate::soc::register_map::{GopSlot, SLOT_COUNT, SLOTS, Unit};

/// What the slots make of one picture.
#[derive(Debug, PartialEq, Eq)]
pub(in crate::soc) struct Step {
    /// The parameter sets that go before it.
    pub headers: Vec<Unit>,
    pub unit: Unit,
    /// The slot that codes it.
    pub slot: usize,
    /// In a sweep, the intra row.
    pub row: usize,
}

/// A slot that has been read. A later write does not change it.
#[derive(Clone, Copy)]
struct Run {
    slot: usize,
    unit: Unit,
    pictures: usize,
    done: usize,
}

#[derive(Default)]
pub(in crate::soc) struct Scanner {
    next_slot: usize,
    run: Option<Run>,
}

fn pictures_in(slot: GopSlot, rows: usize) -> usize {
    let runs = usize::from(slot.count.max(1));
    match slot.unit() {
        None | Some(Unit::Nothing | Unit::Sps | Unit::Pps) => 0,
        Some(Unit::OneShotIdr) => 1,
        Some(Unit::Idr | Unit::Intra | Unit::Predicted) => runs,
        Some(Unit::Sweep) => runs * rows,
    }
}

/// The mean distance between regular intra pictures, or 0 if there are none.
pub(super) fn intra_period(slots: &[GopSlot; SLOT_COUNT], rows: usize) -> u32 {
    let count = |units: &[Unit]| -> usize {
        let chosen = slots.iter().filter(|slot| slot.unit().is_some_and(|unit| units.contains(&unit)));
        chosen.map(|&slot| pictures_in(slot, rows)).sum()
    };
    let intra = count(&[Unit::Idr, Unit::Intra]);
    (intra + count(&[Unit::Predicted, Unit::Sweep])).checked_div(intra).unwrap_or(0) as u32
}

impl Scanner {
    /// `None` if no slot codes a picture. `rows` is the height in macroblocks.
    pub fn next(&mut self, slots: &[GopSlot; SLOT_COUNT], rows: usize) -> io::Result<Option<Step>> {
        let mut headers = Vec::new();
        for _ in 0..=SLOT_COUNT {
            if let Some(run) = self.run.as_mut().filter(|run| run.done < run.pictures) {
                run.done += 1;
                return Ok(Some(Step { headers, unit: run.unit, slot: run.slot, row: (run.done - 1) % rows }));
            }
            if slots.iter().all(|&slot| slot.unit().is_some() && pictures_in(slot, rows) == 0) {
                break;
            }
            let (index, slot) = (self.next_slot, slots[self.next_slot]);
            let undefined =
                || format!("register {:02X} has the undefined type {:02X}", SLOTS[index].address, slot.code);
            let unit = slot.unit().ok_or_else(|| io::Error::other(undefined()))?;
            if matches!(unit, Unit::Sps | Unit::Pps) {
                headers.extend(std::iter::repeat_n(unit, slot.count.max(1).into()));
            }
            self.run = Some(Run { slot: index, unit, pictures: pictures_in(slot, rows), done: 0 });
            self.next_slot = (index + 1) % SLOT_COUNT;
        }
        Ok(None)
    }
}
