//! Solves Newton's equations `(M − γJ) x = b`, where `J` is a sparse Jacobian and the diagonal `M` is 1 for differential
//! states and 0 for algebraic unknowns.

mod general;
mod numeric;
mod symbolic;

pub use general::SparseSolver;
pub use numeric::SparseLu;
pub use symbolic::SymbolicLu;

/// Where a square Jacobian may be non-zero: compressed columns that hold the whole diagonal, and no entry twice.
#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    column_starts: &'a [u32],
    rows: &'a [u32],
    algebraic: usize,
}

impl<'a> Pattern<'a> {
    /// `column_starts` has one more number than there are columns. All states are differential.
    #[inline]
    pub fn new(column_starts: &'a [u32], rows: &'a [u32]) -> Self {
        Self { column_starts, rows, algebraic: 0 }
    }

    /// The last `count` states are algebraic unknowns.
    #[inline]
    pub fn with_algebraic(self, count: usize) -> Self {
        Self { algebraic: count, ..self }
    }

    /// The row and the column of each entry.
    #[inline]
    pub fn entries(self) -> impl Iterator<Item = (usize, usize)> + 'a {
        self.column_starts.windows(2).enumerate().flat_map(move |(column, ends)| {
            self.rows[ends[0] as usize..ends[1] as usize].iter().map(move |&row| (row as usize, column))
        })
    }

    fn size(self) -> usize {
        self.column_starts.len().saturating_sub(1)
    }

    fn differential(self) -> usize {
        self.size() - self.algebraic
    }
}
