//! What an encoder's syntax writes its bins to.

/// The most contexts that an engine codes with, rounded up so that a mask proves an index.
pub const CONTEXTS: usize = 512;

/// Each context's `pStateIdx << 1 | valMPS`.
pub type States = [u8; CONTEXTS];

/// Where bins go: into a stream, or into a count of their cost.
pub trait Bins {
    /// A bin with a context.
    fn bin(&mut self, context: usize, bin: bool);
    /// The low `count` bits of `value`, at most 16, with no context.
    fn bypass(&mut self, count: u32, value: u32);
    /// The terminating bin, which says whether raw samples or the end of a slice follow.
    fn terminate(&mut self, bin: bool);

    /// An Exp-Golomb suffix of the given order, then a sign: H.264 9.3.2.3.
    #[inline(always)]
    fn escape(&mut self, order: u32, value: u32, negative: bool) {
        let shifted = value + (1 << order);
        let length = shifted.ilog2();
        self.bypass(length - order + 1, (2 << (length - order)) - 2);
        self.bypass(length + 1, (shifted ^ 1 << length) << 1 | u32::from(negative));
    }
}
