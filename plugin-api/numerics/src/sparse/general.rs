//! LU factorisation of any sparse matrix: left-looking with threshold partial pivoting (Gilbert and Peierls 1988), with
//! the columns in reverse Cuthill-McKee order.

use crate::Singular;

/// The diagonal stays the pivot while it is this fraction of the largest entry of its column.
const THRESHOLD: f64 = 0.1;
const UNPIVOTED: usize = usize::MAX;

/// Compressed columns.
#[derive(Clone, Default)]
struct Columns {
    ends: Vec<usize>,
    entries: Vec<(usize, f64)>,
}

impl Columns {
    fn column(&self, j: usize) -> &[(usize, f64)] {
        &self.entries[if j == 0 { 0 } else { self.ends[j - 1] }..self.ends[j]]
    }

    fn close(&mut self) {
        self.ends.push(self.entries.len());
    }
}

/// Solves `A x = b` for a square sparse matrix. It allocates when it factorises, and not when it solves.
///
/// ```
/// use ecell_numerics::SparseSolver;
///
/// let mut solver = SparseSolver::new(2, &[(0, 1, 2.0), (1, 0, 4.0), (1, 1, 1.0)]).unwrap();
/// let mut x = [6.0, 7.0];
/// solver.solve(&mut x);
/// assert_eq!(x, [1.0, 3.0]);
/// ```
#[derive(Clone, Default)]
pub struct SparseSolver {
    /// For each step of the elimination: its column, its row, and its pivot.
    pivots: Vec<(usize, usize, f64)>,
    /// By step. `lower` holds rows of `A`, and `upper` earlier steps.
    lower: Columns,
    upper: Columns,
    /// What brings each row's largest entry to 1.
    row_scales: Vec<f64>,
    work: Vec<f64>,
}

/// Breadth first from a node of least degree, and then reversed.
fn ordering(size: usize, entries: &[(usize, usize, f64)]) -> Vec<usize> {
    let mut neighbours = vec![Vec::new(); size];
    for &(row, column, _) in entries {
        neighbours[row].push(column);
        neighbours[column].push(row);
    }
    let mut starts: Vec<_> = (0..size).collect();
    starts.sort_by_key(|&node| neighbours[node].len());
    let (mut order, mut is_seen, mut next) = (Vec::with_capacity(size), vec![false; size], 0);
    for start in starts {
        order.extend((!std::mem::replace(&mut is_seen[start], true)).then_some(start));
        while let Some(&node) = order.get(next) {
            let known = order.len();
            order.extend(neighbours[node].iter().filter(|&&other| !std::mem::replace(&mut is_seen[other], true)));
            order[known..].sort_by_key(|&other| neighbours[other].len());
            next += 1;
        }
    }
    order.reverse();
    order
}

impl SparseSolver {
    /// Factorises the matrix with these entries: a row, a column and a value. Those at one place add up.
    ///
    /// # Panics
    /// If a row or a column is not below `size`.
    pub fn new(size: usize, entries: &[(usize, usize, f64)]) -> Result<Self, Singular> {
        let (mut columns, mut largest) = (vec![Vec::new(); size], vec![0.0_f64; size]);
        for &(row, column, value) in entries {
            value.is_finite().then_some(()).ok_or(Singular)?;
            columns[column].push((row, value));
            largest[row] = largest[row].max(value.abs());
        }
        let row_scales = largest.iter().map(|&largest| if largest > 0.0 { largest.recip() } else { 1.0 }).collect();
        let mut solver = Self { row_scales, work: vec![0.0; size], ..Self::default() };
        let (mut step_of, mut seen_in) = (vec![UNPIVOTED; size], vec![UNPIVOTED; size]);
        let mut rows = Vec::new();
        for (step, column) in ordering(size, entries).into_iter().enumerate() {
            // The rows that the elimination reaches. The pivoted ones, by step, are in an order that suits it.
            let mut is_new = |row: &usize| std::mem::replace(&mut seen_in[*row], step) != step;
            rows.clear();
            rows.extend(columns[column].iter().map(|entry| entry.0).filter(&mut is_new));
            let mut next = 0;
            while let Some(&row) = rows.get(next) {
                if step_of[row] != UNPIVOTED {
                    rows.extend(solver.lower.column(step_of[row]).iter().map(|entry| entry.0).filter(&mut is_new));
                }
                next += 1;
            }
            rows.sort_unstable_by_key(|&row| step_of[row]);
            let row = solver.eliminate(column, &columns[column], &rows, &step_of)?;
            step_of[row] = step;
        }
        Ok(solver)
    }

    /// Adds a column to both factors, and gives the row of its pivot.
    fn eliminate(
        &mut self,
        column: usize,
        entries: &[(usize, f64)],
        rows: &[usize],
        step_of: &[usize],
    ) -> Result<usize, Singular> {
        let Self { pivots, lower, upper, row_scales, work } = self;
        entries.iter().for_each(|&(row, value)| work[row] += value * row_scales[row]);
        let (pivoted, free) = rows.split_at(rows.partition_point(|&row| step_of[row] != UNPIVOTED));
        let mut magnitude = rows.iter().fold(0.0, |most, &row| work[row].abs().max(most));
        for &row in pivoted {
            let value = std::mem::take(&mut work[row]);
            magnitude = magnitude.max(value.abs());
            upper.entries.push((step_of[row], value));
            lower.column(step_of[row]).iter().for_each(|&(other, multiplier)| work[other] -= multiplier * value);
        }
        let best = *free.iter().max_by(|&&a, &&b| work[a].abs().total_cmp(&work[b].abs())).ok_or(Singular)?;
        if work[best].abs() <= 4.0 * f64::EPSILON * magnitude || !work[best].is_finite() {
            return Err(Singular);
        }
        let row = if work[column].abs() >= THRESHOLD * work[best].abs() { column } else { best };
        let pivot = std::mem::take(&mut work[row]);
        let others = free.iter().filter(|&&other| other != row);
        lower.entries.extend(others.map(|&other| (other, std::mem::take(&mut work[other]) / pivot)));
        lower.close();
        upper.close();
        pivots.push((column, row, pivot));
        Ok(row)
    }

    /// Replaces the right-hand side `x` by the solution.
    pub fn solve(&mut self, x: &mut [f64]) {
        x.iter_mut().zip(&self.row_scales).for_each(|(x, scale)| *x *= scale);
        for (step, &(_, row, _)) in self.pivots.iter().enumerate() {
            self.work[step] = x[row];
            self.lower.column(step).iter().for_each(|&(other, multiplier)| x[other] -= multiplier * self.work[step]);
        }
        for (step, &(column, _, pivot)) in self.pivots.iter().enumerate().rev() {
            x[column] = self.work[step] / pivot;
            self.upper.column(step).iter().for_each(|&(earlier, value)| self.work[earlier] -= value * x[column]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_solves(size: usize, entries: &[(usize, usize, f64)]) {
        let wanted: Vec<_> = (0..size).map(|i| 2.0 + (i as f64).sin()).collect();
        let mut x = vec![0.0; size];
        entries.iter().for_each(|&(row, column, value)| x[row] += value * wanted[column]);
        SparseSolver::new(size, entries).unwrap().solve(&mut x);
        assert!(x.iter().zip(&wanted).all(|(got, wanted)| (got - wanted).abs() < 1e-8));
    }

    #[test]
    fn a_lattice_is_solved() {
        const SIDE: usize = 60;
        let mut entries: Vec<_> = (0..SIDE * SIDE).map(|i| (i, i, 4.0)).collect();
        for (i, j) in (0..SIDE).flat_map(|i| (1..SIDE).map(move |j| (i, j))) {
            for (a, b) in [(i * SIDE + j, i * SIDE + j - 1), (j * SIDE + i, (j - 1) * SIDE + i)] {
                entries.extend([(a, b, -1.0), (b, a, -1.0)]);
            }
        }
        assert_solves(SIDE * SIDE, &entries);
    }

    #[test]
    fn rows_of_any_scale_and_order_are_solved() {
        for size in 2..40 {
            let row = |i: usize| {
                let scale = 10_f64.powi((i * 7 % 41) as i32 - 20);
                [(i + 1, 3.0), (i * i + 2, 1.0), (5 * i, -1.5)].map(|(column, value)| (i, column % size, value * scale))
            };
            assert_solves(size, &(0..size).flat_map(row).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_singular_matrix_is_refused() {
        let dependent = [(0, 0, 0.1), (0, 1, 0.3), (1, 0, 0.7), (1, 1, 2.1)];
        for entries in [&dependent[..], &dependent[..2], &[(0, 0, f64::NAN), (1, 1, 1.0)]] {
            assert!(SparseSolver::new(2, entries).is_err());
        }
    }
}
