//! Intra prediction: 8.3.1.2, 8.3.2.2, 8.3.3 and 8.3.4.
//!
//! A kernel gets the block `around` its own, which starts one sample above and left of it. A mode that needs
//! unavailable samples, as only a damaged stream has, gives some picture and no panic.

use std::array::from_fn;

use mpp_simd::Block;

use super::{Depth, Sample};

bitflags::bitflags! {
    /// The neighbouring samples that prediction may use.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Available: u8 {
        /// Left of the upper half. The halves differ only in MBAFF frames with constrained intra prediction.
        const LEFT_UPPER = 1;
        /// Left of the lower half.
        const LEFT_LOWER = 2;
        /// All of the left.
        const LEFT = 3;
        /// Above.
        const TOP = 4;
        /// Above and to the right.
        const TOP_RIGHT = 8;
        /// The corner.
        const TOP_LEFT = 16;
    }
}

/// `Intra4x4PredMode` and `Intra8x8PredMode`: Tables 8-2 and 8-3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NxnMode(pub u8);

impl NxnMode {
    /// Copies the row above.
    pub const VERTICAL: Self = Self(0);
    /// Copies the column to the left.
    pub const HORIZONTAL: Self = Self(1);
    /// The mean of both.
    pub const DC: Self = Self(2);
}

/// How a whole 16x16 block, or the chroma of a macroblock, is predicted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WholeMode {
    /// Means of the neighbours.
    #[default]
    Dc,
    /// Copies the column to the left.
    Horizontal,
    /// Copies the row above.
    Vertical,
    /// A plane fitted to the neighbours.
    Plane,
}

impl WholeMode {
    /// By `Intra16x16PredMode`.
    pub const LUMA: [Self; 4] = [Self::Vertical, Self::Horizontal, Self::Dc, Self::Plane];
    /// By `intra_chroma_pred_mode`.
    pub const CHROMA: [Self; 4] = [Self::Dc, Self::Horizontal, Self::Vertical, Self::Plane];
}

/// Where a predicted sample comes from, on the line of neighbours that runs up the left, through the corner and along
/// the top.
#[derive(Clone, Copy)]
pub(crate) enum Tap {
    Copy(usize),
    /// The mean of this one and the next.
    Two(usize),
    /// This one, smoothed with those on both sides. The line's ends repeat.
    Three(usize),
    Mean,
}

/// The formulas of all nine modes for a block of `size` 4 or 8. The corner is at index `size`.
pub(crate) const fn tap(size: usize, mode: u8, x: usize, y: usize) -> Tap {
    let corner = size;
    match mode {
        0 => Tap::Copy(corner + 1 + x),
        1 => Tap::Copy(corner - 1 - y),
        2 => Tap::Mean,
        3 => Tap::Three(corner + 2 + x + y),
        4 => Tap::Three(corner + x - y),
        5 if 2 * x + 1 < y => Tap::Three(corner + 1 + 2 * x - y),
        5 if y.is_multiple_of(2) => Tap::Two(corner + x - y / 2),
        5 => Tap::Three(corner + x - y / 2),
        6 if 2 * y + 1 < x => Tap::Three(corner - 1 + x - 2 * y),
        6 if x.is_multiple_of(2) => Tap::Two(corner - 1 + x / 2 - y),
        6 => Tap::Three(corner + x / 2 - y),
        7 if y.is_multiple_of(2) => Tap::Two(corner + 1 + x + y / 2),
        7 => Tap::Three(corner + 2 + x + y / 2),
        _ if x + 2 * y > 2 * size - 3 => Tap::Copy(0),
        _ if x.is_multiple_of(2) => Tap::Two(corner - 2 - y - x / 2),
        _ => Tap::Three(corner - 2 - y - x / 2),
    }
}

fn smoothed(line: &[i32], index: usize) -> i32 {
    (line[index.saturating_sub(1)] + 2 * line[index] + line[(index + 1).min(line.len() - 1)] + 2) >> 2
}

/// The line of neighbours. Without those above and to the right, the last one above stands in.
#[inline(always)]
fn neighbours<T: Sample, const W: usize, const H: usize, const LENGTH: usize>(
    around: Block<'_, T, W, H>,
    available: Available,
) -> [i32; LENGTH] {
    let size = H - 1;
    let last = if available.contains(Available::TOP_RIGHT) { 2 * size } else { size };
    from_fn(|i| if i < size { around.row(size - i)[0] } else { around.row(0)[(i - size).min(last)] }.into())
}

/// The rounded mean of `count` samples to the left and as many above, of those that are there.
#[inline(always)]
fn mean<K: Depth>(depth: K, left: Option<i32>, top: Option<i32>, count: i32) -> K::Sample {
    match (left, top) {
        (Some(left), Some(top)) => Sample::wrap((left + top + count) >> (count.ilog2() + 1)),
        (Some(sum), None) | (None, Some(sum)) => Sample::wrap((sum + count / 2) >> count.ilog2()),
        (None, None) => depth.grey(),
    }
}

#[inline(never)]
fn predict_from_line<K: Depth, const N: usize>(
    depth: K,
    line: &[i32],
    mode: NxnMode,
    available: Available,
) -> [[K::Sample; N]; N] {
    let sum = |side, from: usize| available.contains(side).then(|| line[from..from + N].iter().sum());
    let mean = mean(depth, sum(Available::LEFT, 0), sum(Available::TOP, N + 1), N as i32);
    from_fn(|y| {
        from_fn(|x| match tap(N, mode.0, x, y) {
            Tap::Copy(i) => Sample::wrap(line[i]),
            Tap::Two(i) => Sample::wrap((line[i] + line[i + 1] + 1) >> 1),
            Tap::Three(i) => Sample::wrap(smoothed(line, i)),
            Tap::Mean => mean,
        })
    })
}

/// The plane of one component: 32 times its value at the block's corner, and its steps across and down.
#[derive(Clone, Copy, Debug)]
pub struct Gradient {
    pub(super) corner: i32,
    pub(super) across: i32,
    pub(super) down: i32,
}

impl Gradient {
    /// Fits a plane (8-116 to 8-121 and 8-141 to 8-146). Index 0 of both sides is the corner.
    #[inline(always)]
    fn fit(top: impl Fn(usize) -> i32, width: usize, left: impl Fn(usize) -> i32, height: usize) -> Self {
        #[inline(always)]
        fn slope(side: &impl Fn(usize) -> i32, length: usize) -> i32 {
            let middle = length / 2;
            let moment: i32 = (1..middle + 1).map(|i| i as i32 * (side(middle + i) - side(middle - i))).sum();
            (if length == 16 { 5 } else { 34 } * moment + 32) >> 6
        }
        let (across, down) = (slope(&top, width), slope(&left, height));
        let centre = 16 * (top(width) + left(height)) + 16;
        Self { corner: centre - across * (width as i32 / 2 - 1) - down * (height as i32 / 2 - 1), across, down }
    }
}

/// Kernels that predict a block from its neighbours.
pub trait IntraKernels: Depth {
    /// A 4x4 block.
    #[inline(never)]
    fn predict_4x4(
        self,
        around: Block<'_, Self::Sample, 9, 5>,
        mode: NxnMode,
        available: Available,
    ) -> [[Self::Sample; 4]; 4] {
        predict_from_line(self, &neighbours::<_, 9, 5, 13>(around, available), mode, available)
    }

    /// An 8x8 block, from filtered neighbours (8.3.2.2.1).
    #[inline(never)]
    fn predict_8x8(
        self,
        around: Block<'_, Self::Sample, 17, 9>,
        mode: NxnMode,
        available: Available,
    ) -> [[Self::Sample; 8]; 8] {
        let raw: [i32; 25] = neighbours(around, available);
        let mut line: [i32; 25] = from_fn(|index| smoothed(&raw, index));
        if !available.contains(Available::TOP_LEFT) {
            (line[7], line[9]) = (smoothed(&raw[..8], 7), smoothed(&raw[9..], 0));
        }
        predict_from_line(self, &line, mode, available)
    }

    /// Fills rows with one plane, or with two that are `INTERLEAVED`.
    #[inline(never)]
    fn fill_planes<const INTERLEAVED: bool>(self, planes: [Gradient; 2], to: &mut [[Self::Sample; 16]]) {
        for (y, row) in (0..).zip(to) {
            *row = from_fn(|x| {
                let (plane, x) = if INTERLEAVED { (planes[x % 2], x / 2) } else { (planes[0], x) };
                self.clip((plane.corner + plane.across * x as i32 + plane.down * y) >> 5)
            });
        }
    }

    /// A 16x16 block.
    #[inline(always)]
    fn predict_16x16(
        self,
        around: Block<'_, Self::Sample, 17, 17>,
        mode: WholeMode,
        available: Available,
        to: &mut [[Self::Sample; 16]; 16],
    ) {
        let (top, left) =
            (|x: usize| -> i32 { around.row(0)[x].into() }, |y: usize| -> i32 { around.row(y)[0].into() });
        match mode {
            WholeMode::Vertical => *to = [*around.run(1, 0); 16],
            WholeMode::Horizontal => *to = from_fn(|y| [around.row(y + 1)[0]; 16]),
            WholeMode::Dc => {
                let left = available.contains(Available::LEFT).then(|| (1..17).map(left).sum());
                let top = available.contains(Available::TOP).then(|| (1..17).map(top).sum());
                *to = [[mean(self, left, top, 16); 16]; 16];
            }
            WholeMode::Plane => self.fill_planes::<false>([Gradient::fit(top, 16, left, 16); 2], to),
        }
    }

    /// The `H` rows of interleaved chroma: 8 in 4:2:0 and 16 in 4:2:2. `AROUND` is `H + 1`.
    #[inline(always)]
    fn predict_chroma<const H: usize, const AROUND: usize>(
        self,
        around: Block<'_, Self::Sample, 18, AROUND>,
        mode: WholeMode,
        available: Available,
        to: &mut [[Self::Sample; 16]; H],
    ) {
        let top = |component: usize| move |x: usize| -> i32 { around.row(0)[2 * x + component].into() };
        let left = |component: usize| move |y: usize| -> i32 { around.row(y)[component].into() };
        match mode {
            WholeMode::Vertical => *to = [*around.run(2, 0); H],
            WholeMode::Horizontal => {
                for (y, row) in to.iter_mut().enumerate() {
                    row.as_chunks_mut::<2>().0.fill(*around.run(0, y + 1));
                }
            }
            WholeMode::Dc => {
                for (y, rows) in to.as_chunks_mut::<4>().0.iter_mut().enumerate() {
                    let side = if 8 * y < H { Available::LEFT_UPPER } else { Available::LEFT_LOWER };
                    let mut row = [self.grey(); 16];
                    for (x, block) in row.as_chunks_mut::<8>().0.iter_mut().enumerate() {
                        let mut pair = [self.grey(); 2];
                        for (component, value) in pair.iter_mut().enumerate() {
                            let left = (1..5).map(|i| left(component)(4 * y + i)).sum();
                            let top = (1..5).map(|i| top(component)(4 * x + i)).sum();
                            let left = available.contains(side).then_some(left);
                            let top = available.contains(Available::TOP).then_some(top);
                            // A block that touches one side alone prefers that side (8.3.4.2 and 8.3.4.3).
                            *value = match (x, y) {
                                (1, 0) => mean(self, None, top.or(left), 4),
                                (0, 1..) => mean(self, left.or(top), None, 4),
                                _ => mean(self, left, top, 4),
                            };
                        }
                        block.as_chunks_mut::<2>().0.fill(pair);
                    }
                    *rows = [row; 4];
                }
            }
            WholeMode::Plane => {
                self.fill_planes::<true>(
                    [Gradient::fit(top(0), 8, left(0), H), Gradient::fit(top(1), 8, left(1), H)],
                    to,
                );
            }
        }
    }
}
