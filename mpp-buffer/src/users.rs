//! Many readers or one writer, with no waiting.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::BufferError;
use crate::sync::AtomicUsize;

const WRITER: usize = usize::MAX;

/// The number of readers, or [`WRITER`].
#[derive(Debug, Default)]
pub(crate) struct Users(AtomicUsize);

impl Users {
    pub fn begin_read(&self) -> Result<(), BufferError> {
        let one_more = |users| (users < WRITER - 1).then(|| users + 1);
        self.0.fetch_update(Acquire, Relaxed, one_more).map(drop).or(Err(BufferError::BeingWritten))
    }

    pub fn end_read(&self) {
        self.0.fetch_sub(1, Release);
    }

    pub fn begin_write(&self) -> Result<(), BufferError> {
        match self.0.compare_exchange(0, WRITER, Acquire, Relaxed) {
            Ok(_) => Ok(()),
            Err(WRITER) => Err(BufferError::BeingWritten),
            Err(_) => Err(BufferError::BeingRead),
        }
    }

    pub fn is_idle(&self) -> bool {
        self.0.load(Relaxed) == 0
    }

    /// The writer may turn into readers.
    pub fn end_write(&self, readers: usize) {
        self.0.store(readers, Release);
    }
}

#[cfg(all(test, loom))]
mod model {
    use super::Users;
    use crate::sync::model::{Data, check};

    fn read((users, data): &(Users, Data)) {
        if users.begin_read().is_ok() {
            data.read();
            users.end_read();
        }
    }

    fn write<const READERS: usize>((users, data): &(Users, Data)) {
        if users.begin_write().is_ok() {
            data.write();
            users.end_write(READERS);
            for _ in 0..READERS {
                data.read();
                users.end_read();
            }
        }
    }

    #[test]
    fn a_writer_is_ordered_with_every_other_user() {
        check([write::<0>, write::<1>, read]);
        check([write::<0>, read, read]);
    }
}
