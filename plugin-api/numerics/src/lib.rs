//! Dense and sparse LU factorisation, and Newton's method. Once made, none of them allocates.
//!
//! [`SparseSolver`] takes any sparse matrix. An implicit Stepper analyses the pattern of its Jacobian `J` once, and then solves `(I − γJ) x = b` in each step:
//!
//! ```
//! use ecell_numerics::{Pattern, SparseLu, SymbolicLu};
//!
//! // A → B at the rate 2 A.
//! let (pattern, jacobian) = (Pattern::new(&[0, 2, 3], &[0, 1, 1]), [-2.0, 2.0, 0.0]);
//! let symbolic = SymbolicLu::complete(pattern).unwrap();
//! let (mut lu, mut x) = (SparseLu::new(&symbolic), [1.0, 0.0]);
//! lu.factorise(&symbolic, 0.5, &jacobian).unwrap();
//! lu.solve(&symbolic, &mut x);
//! assert_eq!(x, [0.5, 0.5]);
//! ```

mod dense;
mod newton;
mod scalar;
mod sparse;

pub use dense::DenseLu;
pub use newton::{Convergence, Linearisation, Newton, NonlinearSystem};
pub use scalar::Scalar;
pub use sparse::{Pattern, SparseLu, SparseSolver, SymbolicLu};

/// A matrix is singular, not finite, or too nearly singular for the pivots on offer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Singular;

impl std::fmt::Display for Singular {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the matrix is singular")
    }
}

impl std::error::Error for Singular {}
