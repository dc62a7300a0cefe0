//! The frames in a block: RFC 9559, 10.

use mpp_core::Bytes;

use super::ebml::variable;
use crate::fields::{big, from};

pub struct Block {
    /// From the cluster's time.
    pub time: i16,
    pub key: bool,
    /// The sizes of all frames but the last, and the bytes of all.
    sizes: std::vec::IntoIter<usize>,
    data: Option<Bytes>,
}

impl Block {
    /// `None` if its lacing does not fit in it.
    pub fn read(payload: &Bytes) -> Option<Self> {
        let (_, at) = variable(payload)?;
        let (time, flags) = ((big(payload, at, 2) as u16).cast_signed(), *payload.get(at + 2)?);
        let (lacing, mut rest, mut sizes) = (flags >> 1 & 3, from(payload, at + 3), Vec::<usize>::new());
        let count = if lacing == 0 { 0 } else { usize::from(*rest.split_off_first()?) };
        for _ in 0..count {
            let (size, width) = match (lacing, sizes.last()) {
                (1, _) => {
                    rest.iter().position(|&byte| byte < 255).map(|at| (255 * at + usize::from(rest[at]), at + 1))?
                }
                (2, _) => (rest.len() / (count + 1), 0),
                (_, None) => variable(rest).and_then(|(size, width)| Some((size.try_into().ok()?, width)))?,
                (_, Some(&before)) => {
                    let (biased, width) = variable(rest)?;
                    ((before as u64 + biased).checked_sub((1 << (7 * width - 1)) - 1)?.try_into().ok()?, width)
                }
            };
            rest = &rest[width..];
            sizes.push(Some(size).filter(|&size| size <= rest.len())?);
        }
        let data = (sizes.iter().sum::<usize>() <= rest.len()).then(|| payload.slice_ref(rest))?;
        Some(Self { time, key: flags & 0x80 != 0, sizes: sizes.into_iter(), data: Some(data) })
    }
}

impl Iterator for Block {
    type Item = Bytes;

    fn next(&mut self) -> Option<Bytes> {
        match self.sizes.next() {
            Some(size) => Some(self.data.as_mut()?.split_to(size)),
            None => self.data.take(),
        }
    }
}
