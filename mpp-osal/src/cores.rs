//! Machines that mix fast and slow cores.
//!
//! The threads of a wavefront wait for each other's rows, so they all go at the pace of the slowest. Such work is
//! therefore kept on the fast cores. The slow ones are left to work that waits for nobody, such as conversion.
//!
//! The kernel states a `cpu_capacity` for each core. The fast cores are the set that does most together when all go at
//! the pace of its slowest member. With four cores of 1024 and four of 400, that is the four large ones. With two of
//! 1024 and four of 450, all six do more than the two, so none counts as slow.
//!
//! A thread claims a fast core before it works on a wavefront, and its affinity is narrowed to the fast cores until it
//! leaves. That includes the thread of a caller who runs jobs. A helper that finds all of them claimed stays out, and a
//! job that finds them claimed runs alone on any core, so many channels still fill the slow cores.
//!
//! The tests use made-up capacities. This has never run on a machine that has slow cores.

use std::marker::PhantomData;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use nix::libc;

/// A bit for each core, as the kernel's affinity calls take it.
type Mask = [u64; 16];

/// The cores for threads that wait for each other. As many threads can claim them as there are cores.
#[derive(Debug)]
pub struct FastCores {
    mask: Mask,
    /// With the slow ones.
    all: Mask,
    unclaimed: AtomicUsize,
}

/// Keeps this thread on the fast cores while it lives.
#[derive(Debug)]
pub struct FastCoreGuard<'a> {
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

    /// Chooses the fast ones among cores with these numbers and capacities. `None` if all of them are fast.
    pub fn among(capacities: &[(usize, usize)]) -> Option<Self> {
        let keeping = |pace: usize| capacities.iter().filter(move |&&(_, capacity)| capacity >= pace);
        let pace = capacities.iter().map(|&(_, capacity)| capacity).max_by_key(|&pace| pace * keeping(pace).count())?;
        let (mut mask, mut all, count) = (Mask::default(), Mask::default(), keeping(pace).count());
        for &(core, capacity) in capacities {
            *all.get_mut(core / 64)? |= 1 << (core % 64);
            mask[core / 64] |= u64::from(capacity >= pace) << (core % 64);
        }
        (count < capacities.len()).then(|| Self { mask, all, unclaimed: AtomicUsize::new(count) })
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.mask.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Gives a new thread the slow cores too, which it lacks if the one that started it had claimed a fast core.
    pub fn admit_new_thread(&self) {
        set_affinity(&self.all);
    }

    /// Moves this thread to them, unless each has a thread already. It gains no core that it could not use before.
    pub fn try_claim(&self) -> Option<FastCoreGuard<'_>> {
        self.unclaimed.fetch_update(Relaxed, Relaxed, |free| free.checked_sub(1)).ok()?;
        let narrow = |own: &Mask| set_affinity(&std::array::from_fn(|word| own[word] & self.mask[word]));
        Some(FastCoreGuard { cores: self, before: affinity().filter(narrow), this_thread: PhantomData })
    }
}

impl Drop for FastCoreGuard<'_> {
    fn drop(&mut self) {
        self.before.as_ref().map(set_affinity);
        self.cores.unclaimed.fetch_add(1, Relaxed);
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
    fn a_claim_keeps_its_thread_on_the_fast_cores_until_it_is_given_up() {
        let own = affinity().unwrap();
        let first = cores_in(own).next().unwrap();
        let cores = FastCores::among(&[(first, 1024), (first + 1, 100)]).unwrap();
        for _ in 0..2 {
            let claim = cores.try_claim().unwrap();
            assert!(cores_in(affinity().unwrap()).eq([first]) && cores.try_claim().is_none());
            let started = || {
                cores.admit_new_thread();
                cores_in(affinity().unwrap()).any(|core| core == first + 1)
            };
            let has_slow_core = std::thread::scope(|scope| scope.spawn(started).join().unwrap());
            assert!(has_slow_core || !cores_in(own).any(|core| core == first + 1));
            drop(claim);
            assert_eq!(affinity(), Some(own));
        }
    }
}
