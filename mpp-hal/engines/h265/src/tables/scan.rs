//! The orders in which coefficients are coded (6.5.3 to 6.5.5), and the contexts that follow from their places.

/// `scanIdx`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scan {
    Diagonal,
    Horizontal,
    Vertical,
}

impl Scan {
    pub const ALL: [Self; 3] = [Self::Diagonal, Self::Horizontal, Self::Vertical];

    /// That of a block that is small enough to follow its intra mode: 7.4.9.11.
    #[inline(always)]
    pub fn of_small_block(mode: u8) -> Self {
        match mode {
            6..=14 => Self::Vertical,
            22..=30 => Self::Horizontal,
            _ => Self::Diagonal,
        }
    }

    /// The column and row of item `index` of a square whose side is `size`.
    const fn place(self, size: usize, mut index: usize) -> (usize, usize) {
        match self {
            Self::Horizontal => (index % size, index / size),
            Self::Vertical => (index / size, index % size),
            Self::Diagonal => {
                let mut diagonal: usize = 0;
                loop {
                    let first = diagonal.saturating_sub(size - 1);
                    let length = diagonal + 1 - 2 * first;
                    if index < length {
                        return (first + index, diagonal - first - index);
                    }
                    (index, diagonal) = (index - length, diagonal + 1);
                }
            }
        }
    }
}

/// `ctxOffset` and `ctxShift` of the last coefficient's prefixes: 9.3.4.2.3.
#[inline(always)]
pub fn last_contexts(log2_size: u32, is_luma: bool) -> (u32, u32) {
    if is_luma { (3 * (log2_size - 2) + (log2_size - 1) / 4, (log2_size + 1) / 4) } else { (15, log2_size - 2) }
}

/// What is added to [`ScanOrder::significance`] in the first sub-block and in others, and the DC's context: 9.3.4.2.5.
#[inline(always)]
pub fn significance_offsets(log2_size: u32, is_luma: bool, scan: Scan) -> ([u8; 2], u8) {
    let dc_context = if is_luma { 0 } else { 27 };
    let offsets = match (log2_size, is_luma) {
        (2, _) => [dc_context; 2],
        (3, true) if scan == Scan::Diagonal => [9, 12],
        (3, true) => [15, 18],
        (_, true) => [21, 24],
        (3, false) => [36; 2],
        (_, false) => [39; 2],
    };
    (offsets, dc_context)
}

/// All that one scan of one size of block needs.
pub struct ScanOrder {
    /// The sub-blocks in order, each as eight times its row plus its column.
    pub sub_blocks: [u8; 64],
    /// The inverse of `sub_blocks`.
    pub sub_block_indices: [u8; 64],
    /// The coefficients of a sub-block in order, each as the block's side times its column, plus its row.
    pub positions: [u8; 16],
    /// The index in a sub-block of the coefficient at four times its row plus its column.
    pub indices: [u8; 16],
    /// For each column of a sub-block and each set of its rows, a bit for each of their indices.
    pub columns: [[u16; 16]; 4],
    /// `sigCtx` before its offsets (9.3.4.2.5), by `prevCsbf` and then by index.
    pub significance: [[u8; 16]; 4],
}

impl ScanOrder {
    const EMPTY: Self = Self {
        sub_blocks: [0; 64],
        sub_block_indices: [0; 64],
        positions: [0; 16],
        indices: [0; 16],
        columns: [[0; 16]; 4],
        significance: [[0; 16]; 4],
    };

    const fn new(scan: Scan, size: usize) -> Self {
        /// Table 9-50.
        const OF_4X4: [u8; 16] = [0, 1, 4, 5, 2, 3, 4, 5, 6, 6, 8, 8, 7, 7, 8, 8];
        const BY_DIAGONAL: [u8; 7] = [2, 1, 1, 0, 0, 0, 0];
        const BY_LINE: [u8; 4] = [2, 1, 0, 0];
        let (mut order, mut index) = (Self::EMPTY, 0);
        while index < size * size / 16 {
            let (x, y) = scan.place(size / 4, index);
            (order.sub_blocks[index], order.sub_block_indices[8 * y + x]) = ((8 * y + x) as u8, index as u8);
            index += 1;
        }
        index = 0;
        while index < 16 {
            let (x, y) = scan.place(4, index);
            (order.positions[index], order.indices[4 * y + x]) = ((size * x + y) as u8, index as u8);
            let contexts =
                if size == 4 { [OF_4X4[4 * y + x]; 4] } else { [BY_DIAGONAL[x + y], BY_LINE[y], BY_LINE[x], 2] };
            let mut pattern = 0;
            while pattern < 16 {
                order.significance[pattern % 4][index] = contexts[pattern % 4];
                order.columns[x][pattern] |= (pattern as u16 >> y & 1) << index;
                pattern += 1;
            }
            index += 1;
        }
        order
    }

    /// `prevCsbf` of the sub-block at `place`, given a bit for the place of each that is coded.
    #[inline(always)]
    pub fn pattern(coded: u64, place: u32) -> usize {
        (((coded & !0x0101_0101_0101_0101) >> 1 >> place & 1) + 2 * (coded >> 8 >> place & 1)) as usize
    }

    /// The position of the first coefficient of the sub-block at `place`.
    #[inline(always)]
    pub fn corner(place: u32, log2_size: u32) -> u16 {
        ((place % 8 * 4) << log2_size | (place / 8 * 4)) as u16
    }

    #[inline(always)]
    pub fn of(scan: Scan, log2_size: u32) -> &'static Self {
        static ORDERS: [ScanOrder; 12] = {
            let (mut orders, mut index) = ([ScanOrder::EMPTY; 12], 0);
            while index < 12 {
                orders[index] = ScanOrder::new(Scan::ALL[index / 4], 4 << (index % 4));
                index += 1;
            }
            orders
        };
        &ORDERS[4 * scan as usize + (log2_size as usize - 2) % 4]
    }
}
