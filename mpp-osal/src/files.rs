//! The files that this process has mapped, so that all descriptors of one file are known for what they are.

use std::any::Any;
use std::collections::BTreeMap;
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::sync::{Arc, OnceLock, Weak};

use memmap2::{MmapOptions, MmapRaw};

use crate::dma_heaps::Caching;
use crate::fork::ProcessWide;
use crate::pages::Pages;

/// The device and the inode.
type FileId = (u64, u64);
type Table = BTreeMap<FileId, (Weak<KnownFile>, Weak<Mapping>)>;

/// Each file, with its latest mapping.
static TABLE: ProcessWide<Table> = ProcessWide::new(Table::new());

/// The start of a file in this process's memory.
#[derive(Debug)]
pub(crate) struct Mapping {
    pages: Mapped,
    len: usize,
    writable: bool,
}

#[derive(Debug)]
enum Mapped {
    Own(Pages),
    Imported(MmapRaw),
}

impl Mapping {
    pub fn of_own(pages: Pages, len: usize) -> Self {
        Self { pages: Mapped::Own(pages), len, writable: true }
    }

    pub fn new(file: &File, len: usize, writable: bool) -> io::Result<Self> {
        let map = if writable { MmapOptions::map_raw } else { MmapOptions::map_raw_read_only };
        Ok(Self { pages: Mapped::Imported(map(MmapOptions::new().len(len), file)?), len, writable })
    }

    pub fn start(&self) -> *mut u8 {
        match &self.pages {
            Mapped::Own(pages) => pages.start().as_ptr(),
            Mapped::Imported(mapping) => mapping.as_mut_ptr(),
        }
    }

    pub fn covers(&self, len: usize, writable: bool) -> bool {
        self.len >= len && (self.writable || !writable)
    }
}

/// What all descriptors of one file share. Its holders keep the file open, so no other file can get its number.
#[derive(Debug, Default)]
pub(crate) struct KnownFile {
    id: Option<FileId>,
    pub companion: OnceLock<Arc<dyn Any + Send + Sync>>,
    /// Set for dma-bufs alone.
    pub caching: OnceLock<Caching>,
}

impl KnownFile {
    /// The file, and its latest mapping if that is still in use.
    pub fn find(about: &Metadata) -> (Arc<Self>, Option<Arc<Mapping>>) {
        // Before Linux 5.3 all dma-bufs have one inode, of length 0, and cannot be told apart.
        if about.len() == 0 {
            return (Arc::default(), None);
        }
        let id = (about.dev(), about.ino());
        TABLE.with(|table| {
            let found = table.get(&id).and_then(|(file, mapping)| Some((file.upgrade()?, mapping.upgrade())));
            found.unwrap_or_else(|| {
                let file = Arc::new(Self { id: Some(id), companion: OnceLock::new(), caching: OnceLock::new() });
                table.insert(id, (Arc::downgrade(&file), Weak::new()));
                (file, None)
            })
        })
    }

    /// Lets later imports of the file use `mapping`.
    pub fn offer(&self, mapping: Mapping) -> Arc<Mapping> {
        let mapping = Arc::new(mapping);
        TABLE.with(|table| {
            if let Some((_, latest)) = self.id.and_then(|id| table.get_mut(&id)) {
                *latest = Arc::downgrade(&mapping);
            }
        });
        mapping
    }
}

impl Drop for KnownFile {
    fn drop(&mut self) {
        let Some(id) = self.id else { return };
        TABLE.with(|table| {
            // Another thread may have entered the file anew.
            if table.get(&id).is_some_and(|(file, _)| file.strong_count() == 0) {
                table.remove(&id);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_forgotten_with_its_last_user() {
        let about = std::fs::metadata(env!("CARGO_MANIFEST_PATH")).unwrap();
        let [first, second] = [(); 2].map(|()| KnownFile::find(&about).0);
        let id = first.id.unwrap();
        assert!(Arc::ptr_eq(&first, &second));
        drop(first);
        assert!(TABLE.with(|table| table.contains_key(&id)));
        drop(second);
        assert!(TABLE.with(|table| !table.contains_key(&id)));
    }
}
