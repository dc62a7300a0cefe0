//! Which of the kernel's dma-heaps memory comes from, and what that means for the CPU's cache.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::sync::Once;

const FOLDER: &str = "/dev/dma_heap";
/// Rockchip's name for the contiguous heap, and then those that mainline kernels give it.
const CONTIGUOUS: [&str; 4] = ["cma", "default_cma_region", "linux,cma", "reserved"];
const SCATTERED: [&str; 1] = ["system"];
/// The other exporters of ordinary pages. A USB camera's buffers are among them.
const PLAIN_PAGES: [&str; 3] = ["udmabuf", "videobuf2_vmalloc", "videobuf2_dma_sg"];

/// What is wanted of a dma-heap. The default is the system heap, which is cached.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct HeapFlags {
    /// The memory is in one piece, for devices without an IOMMU.
    pub contiguous: bool,
    /// The memory lies below 4 GiB.
    pub dma32: bool,
    /// Its user does not synchronise the cache.
    pub uncached: bool,
}

/// How the CPU's cache treats a piece of memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Caching {
    Cached,
    /// It is cached for want of another heap, so its user may have left dirty lines.
    CachedAsFallback,
    /// It is uncached or write-combined, or may be. Reading it is many times slower.
    Uncached,
}

impl Caching {
    /// Judges a dma-buf of somebody else's by its exporter. Drivers, such as a display's, seldom give cached memory.
    pub fn of_import(dma_buf: BorrowedFd<'_>) -> Self {
        let about = fs::read_to_string(format!("/proc/self/fdinfo/{}", dma_buf.as_raw_fd())).unwrap_or_default();
        Self::of_exporter(about.lines().find_map(|line| line.strip_prefix("exp_name:")).unwrap_or_default().trim())
    }

    fn of_exporter(name: &str) -> Self {
        let name = name.trim_end_matches("-dma32");
        let is_cached = PLAIN_PAGES.contains(&name) || SCATTERED.contains(&name) || CONTIGUOUS.contains(&name);
        if is_cached { Self::Cached } else { Self::Uncached }
    }
}

impl HeapFlags {
    /// The heaps to try and their names, best first. Memory that a device cannot reach is worse than cached memory.
    fn choices(self) -> impl Iterator<Item = (Self, String)> {
        let relaxed = |wish: bool| [true, false].into_iter().skip(usize::from(!wish));
        let heaps = relaxed(self.contiguous).flat_map(move |contiguous| {
            relaxed(self.dma32)
                .flat_map(move |dma32| relaxed(self.uncached).map(move |uncached| Self { contiguous, dma32, uncached }))
        });
        heaps.flat_map(|heap| {
            let stems: &[_] = if heap.contiguous { &CONTIGUOUS } else { &SCATTERED };
            let suffix = |is_there, text| if is_there { text } else { "" };
            let (uncached, dma32) = (suffix(heap.uncached, "-uncached"), suffix(heap.dma32, "-dma32"));
            stems.iter().map(move |stem| (heap, format!("{stem}{uncached}{dma32}")))
        })
    }

    /// The best heap that we may use. That there is none is logged once.
    pub(crate) fn open(self) -> Option<(File, Caching)> {
        let mut refusal = None;
        for (heap, name) in self.choices() {
            match File::open(format!("{FOLDER}/{name}")) {
                Ok(file) => return Some((file, self.settle_for(heap, &name))),
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) => drop(refusal.get_or_insert((name, error))),
            }
        }
        static SAID: Once = Once::new();
        SAID.call_once(|| match refusal {
            Some((name, error)) => log::warn!(
                "buffers are memfds, which devices cannot use, since {FOLDER}/{name} cannot be opened: {error}; \
                 let this user read it, as with a udev rule"
            ),
            None => log::info!(
                "buffers are memfds, since {FOLDER} has no heap; only to share them with a device, use a kernel with \
                 CONFIG_DMABUF_HEAPS_SYSTEM and pass that folder to any container"
            ),
        });
        None
    }

    fn settle_for(self, heap: Self, name: &str) -> Caching {
        if self.contiguous && !heap.contiguous {
            static SAID: Once = Once::new();
            SAID.call_once(|| {
                log::warn!(
                    "contiguous buffers come from {FOLDER}/{name}, and are not contiguous; a device without an IOMMU \
                     needs a kernel with CONFIG_DMABUF_HEAPS_CMA, and leave to open that heap"
                );
            });
        }
        match (self.uncached, heap.uncached) {
            (_, true) => Caching::Uncached,
            (true, false) => Caching::CachedAsFallback,
            (false, false) => Caching::Cached,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_cached_heaps_and_plain_pages_count_as_cached() {
        let cached = ["system", "system-dma32", "cma", "linux,cma", "udmabuf", "videobuf2_vmalloc"];
        assert_eq!(cached.map(Caching::of_exporter), [Caching::Cached; 6]);
        let others = ["system-uncached", "system-uncached-dma32", "cma-uncached", "drm", "videobuf2_dma_contig", ""];
        assert_eq!(others.map(Caching::of_exporter), [Caching::Uncached; 6]);
    }
}
