//! Machines that mix fast and slow cores.
//!
//! Threads that wait for each other's rows all go at the pace of the slowest. Such work is therefore kept on the cores
//! that are quickest together, and the others are left to work that waits for nobody.

use std::marker::PhantomData;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use nix::libc;

/// A bit for each core, as the kernel's affinity calls take it.
type Mask = [u64; 16];

/// The cores for threads that work in step, with a seat on each.
#[derive(Debug)]
pub struct FastCores {
    mask: Mask,
    /// With the slow ones.
    all: Mask,
    free_seats: AtomicUsize,
}

/// Keeps this thread on the fast cores while it lives.
#[derive(Debug)]
pub struct FastSeat<'a> {
    cores: &'a FastCores,
    /// The thread's own mask, if that was narrowed.
    before: Option<Mask>,
    this_thread: PhantomData<*const ()>,
}

fn cores_in(mask: Mask) -> impl Iterator<Item = usize> {
    (0..64 * mask.len()).filter(move |core| mask[core / 64] >> (core % 64) & 1 != 0)
}

/// The cores that this thread may use. `None` under Miri, and with more than a mask can hold.
fn affinity() -> Option<Mask> {
    let mut mask = Mask::default();
    // SAFETY: the kernel writes at most the given size, and any bits are a valid mask.
    let known = !cfg!(miri) && unsafe { libc::sched_getaffinity(0, size_of::<Mask>(), mask.as_mut_ptr().cast()) } == 0;
    known.then_some(mask)
}

/// Says whether the kernel agreed. It refuses an empty mask.
fn set_affinity(mask: &Mask) -> bool {
    // SAFETY: the kernel reads at most the given size.
    unsafe { libc::sched_setaffinity(0, size_of::<Mask>(), mask.as_ptr().cast()) == 0 }
}

impl FastCores {
    /// Those of the cores that this thread may use, unless none of them is slow or the kernel gives no capacities.
    pub fn find() -> Option<Self> {
        let capacity = |core| {
            let text = std::fs::read_to_string(format!("/sys/devices/system/cpu/cpu{core}/cpu_capacity")).ok()?;
            Some((core, text.trim().parse().ok()?))
        };
        Self::among(&cores_in(affinity()?).map(capacity).collect::<Option<Vec<_>>>()?)
    }

    /// Of cores with these numbers and capacities, those that do most at the pace of their slowest, unless that is all.
    pub fn among(capacities: &[(usize, usize)]) -> Option<Self> {
        let keeping = |pace: usize| capacities.iter().filter(move |&&(_, capacity)| capacity >= pace);
        let pace = capacities.iter().map(|&(_, capacity)| capacity).max_by_key(|&pace| pace * keeping(pace).count())?;
        let (mut mask, mut all, count) = (Mask::default(), Mask::default(), keeping(pace).count());
        for &(core, capacity) in capacities {
            *all.get_mut(core / 64)? |= 1 << (core % 64);
            mask[core / 64] |= u64::from(capacity >= pace) << (core % 64);
        }
        (count < capacities.len()).then(|| Self { mask, all, free_seats: AtomicUsize::new(count) })
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.mask.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Gives a new thread the slow cores too, which it lacks if the one that started it had a seat.
    pub fn admit_new_thread(&self) {
        set_affinity(&self.all);
    }

    /// Moves this thread to them, unless each has a thread already. It gains no core that it could not use before.
    pub fn take_seat(&self) -> Option<FastSeat<'_>> {
        self.free_seats.fetch_update(Relaxed, Relaxed, |free| free.checked_sub(1)).ok()?;
        let narrow = |own: &Mask| set_affinity(&std::array::from_fn(|word| own[word] & self.mask[word]));
        Some(FastSeat { cores: self, before: affinity().filter(narrow), this_thread: PhantomData })
    }
}

impl Drop for FastSeat<'_> {
    fn drop(&mut self) {
        self.before.as_ref().map(set_affinity);
        self.cores.free_seats.fetch_add(1, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_core_is_slow_if_the_others_do_more_without_it() {
        let fast = |capacities: &[usize]| {
            let cores = FastCores::among(&capacities.iter().copied().enumerate().collect::<Vec<_>>());
            cores.map(|cores| cores_in(cores.mask).collect::<Vec<_>>())
        };
        assert_eq!(fast(&[400, 400, 400, 400, 1000, 1000, 1024, 1024]), Some(vec![4, 5, 6, 7]));
        assert_eq!(fast(&[1024, 800, 800, 250, 250]), Some(vec![0, 1, 2]));
        assert_eq!(fast(&[450, 450, 450, 450, 1024, 1024]), None);
        assert_eq!((fast(&[1024; 4]), fast(&[])), (None, None));
    }

    #[test]
    #[cfg_attr(miri, ignore = "Miri has no affinity")]
    fn a_seat_keeps_its_thread_on_the_fast_cores_until_it_is_given_up() {
        let own = affinity().unwrap();
        let first = cores_in(own).next().unwrap();
        let cores = FastCores::among(&[(first, 1024), (first + 1, 100)]).unwrap();
        for _ in 0..2 {
            let seat = cores.take_seat().unwrap();
            assert!(cores_in(affinity().unwrap()).eq([first]) && cores.take_seat().is_none());
            let started = || {
                cores.admit_new_thread();
                cores_in(affinity().unwrap()).any(|core| core == first + 1)
            };
            let has_slow_core = std::thread::scope(|scope| scope.spawn(started).join().unwrap());
            assert!(has_slow_core || !cores_in(own).any(|core| core == first + 1));
            drop(seat);
            assert_eq!(affinity(), Some(own));
        }
    }
}
